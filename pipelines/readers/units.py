"""Puts a table's amounts into Fundline's units: yearly, in whole units of the scheme's currency."""

import polars as pl

from fundline.checks.declarations import Table
from fundline.checks.findings import Finding
from fundline.pipelines.readers import truncation_and_units
from fundline.pipelines.readers.parse_cells import CellParser
from fundline.pipelines.readers.places import Surroundings
from fundline.pipelines.readers.records import Records
from fundline.pipelines.settings.file_layout import TIMES_A_YEAR, Layout


def in_standard_units(
    cells: CellParser, records: Records, table: Table, layout: Layout, surroundings: Surroundings
) -> tuple[pl.DataFrame, list[Finding]]:
    """Returns the parsed table with its amounts in Fundline's units, and the findings about its units."""
    frame = cells.parsed().with_columns(
        pl.col(column) * TIMES_A_YEAR[period]
        for column, period in layout.per.items()
        if column in records.headings.positions
    )
    findings = list(truncation_and_units.mixed_currencies(cells))
    if not layout.per:
        findings += truncation_and_units.other_units_in_title(records.sheet.top_rows[: records.header])
    return frame, findings
