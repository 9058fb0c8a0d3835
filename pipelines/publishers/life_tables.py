"""Reads the Office for National Statistics' national life tables."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from fundline.checks.assumptions import MORTALITY
from fundline.checks.contracts import as_written
from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.readers.sheets import Sheet, cell_at
from fundline.pipelines.readers.tables import Reading, parse_or_refuse
from fundline.pipelines.workspace.input_file import InputFile

_LIFE_TABLE_PERIOD = re.compile(r"\d{4}-\d{2,4}")  # "2021-2023" or "2021-23"


class _LifeTablePlace(NamedTuple):
    """Where one sex's table is on a sheet of national life tables."""

    label: str  # "males" or "females"
    header: int  # the position of the row of headings; all positions count from 0
    age_position: int
    qx_position: int


def life_table_sheets(sheets: list[Sheet]) -> dict[str, Sheet]:
    """The sheets of a workbook of national life tables by period, such as "2021-2023". Any other file has none."""
    sheets_by_period = {}
    for sheet in sheets:
        name = str(sheet.name).strip()
        if _LIFE_TABLE_PERIOD.fullmatch(name):
            sheets_by_period[name] = sheet
    first_sheet = next(iter(sheets_by_period.values()), None)
    if first_sheet is None or not list(_life_tables_on(first_sheet)):
        return {}
    return sheets_by_period


def read_life_table(file: InputFile, sheet: Sheet, sex: str) -> Reading:
    """Reads the rates of mortality for one sex, "male" or "female", from one period's sheet."""
    for place in _life_tables_on(sheet):
        if place.label == f"{sex}s":
            written = sheet.rows_below(place.header).select(
                "row",
                cell_at(place.age_position).alias(as_written("age")),
                cell_at(place.qx_position).alias(as_written("qx")),
            )
            rates = parse_or_refuse(file, sheet, MORTALITY, written.drop_nulls(as_written("qx")))
            return Reading(MORTALITY.name, rates, sheet.name)
    remedy = "Use the workbook as the ONS publishes it."
    raise Refusal(Finding(f"has no table for {sex}s", remedy, file.name, sheet.name))


def _life_tables_on(sheet: Sheet) -> Iterator[_LifeTablePlace]:
    """Generates the place of each table. They stand side by side, each labelled a row or two above its headings."""
    for header, row in enumerate(sheet.top_rows):
        headings = [cell.lower() for cell in row]
        qx_positions = [position for position, heading in enumerate(headings) if heading == "qx"]
        labels = []
        for row_above in sheet.top_rows[max(header - 2, 0) : header]:
            labels += [cell.lower() for cell in row_above if cell.lower() in ("males", "females")]
        for label, qx_position in zip(labels, qx_positions, strict=False):
            # A table's ages are in the nearest column of ages to the left of its rates.
            age_positions = [position for position in range(qx_position) if headings[position] in ("age", "x")]
            yield _LifeTablePlace(label, header, max(age_positions, default=0), qx_position)
