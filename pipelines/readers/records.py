"""Takes a table's records from one sheet, as text: one row for each record, and one column for each declared column."""

from dataclasses import dataclass

import polars as pl

from fundline.checks.declarations import Table
from fundline.checks.findings import Finding
from fundline.pipelines.readers.body import Body, body_below
from fundline.pipelines.readers.headings import Headings, header_of, match_headings, normalised_heading
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.settings.file_layout import Layout


@dataclass(frozen=True, eq=False)
class Records:
    """A table's records on one sheet, before they are parsed."""

    sheet: Sheet
    header: int  # the position of the row of headings, counting from 0
    headings: Headings
    body: Body
    text: pl.DataFrame  # `row`, and a column such as "salary as written" for each declared column that the sheet has
    findings: list[Finding]
    # For each of the sheet's columns, its heading, and the declared column that it is read as, "ignored" or "unused".
    column_uses: list[tuple[str, str]]

    @property
    def missing_columns(self) -> list[str]:
        """The declared columns that are reported as missing."""
        return [str(finding.column) for finding in self.findings if finding.problem == "is missing"]


def records_of(sheet: Sheet, table: Table, layout: Layout) -> Records | None:
    """The table's records on a sheet, or None if the sheet has no row of headings for the table."""
    from fundline.pipelines.readers.wide import wide_records  # imported here, because it imports this module

    wide = wide_records(sheet, table, layout)
    if wide:
        return wide
    header = header_of(table, sheet, layout)
    if header is None:
        return None
    headings = match_headings(table, sheet.top_rows[header], layout, rows_below=sheet.top_rows[header + 1 :])
    body = body_below(sheet, header, table, headings.positions)
    findings = [*headings.findings, *body.note_warnings, *body.uneven_row_errors()]
    uses = _column_uses(sheet.top_rows[header], headings, layout)
    return Records(sheet, header, headings, body, headings.name_columns(body.cells), findings, uses)


def _column_uses(row: list[str], headings: Headings, layout: Layout) -> list[tuple[str, str]]:
    names = {position: name for name, position in headings.positions.items()}
    ignored = {normalised_heading(text) for text in layout.ignore}
    uses = []
    for position, heading in enumerate(row):
        if heading:
            otherwise = "ignored" if normalised_heading(heading) in ignored else "unused"
            uses.append((heading, names.get(position, otherwise)))
    return uses
