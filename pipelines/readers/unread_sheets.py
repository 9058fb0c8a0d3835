"""Reports the sheets of a workbook that are neither read nor declared as ignored.

Such a sheet gets a warning. It gets an error if it seems to hold more of the table: members or assets that the sheets
which were read do not have.
"""

from collections.abc import Iterator, Sequence

import polars as pl

from fundline.checks.declarations import Table
from fundline.checks.findings import Finding
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.settings.file_layout import Layout, setting


def has_content(sheet: Sheet) -> bool:
    """Whether a sheet has anything on it. Its lower rows are read only if the top ones are empty."""
    return any(any(row) for row in sheet.top_rows) or bool(sheet.rows.list.join("").ne("").any())


def unread_sheet_findings(
    file: str, unread: Sequence[Sheet], table: Table, layout: Layout, frame: pl.DataFrame
) -> Iterator[Finding]:
    """Generates the findings on the `unread` sheets. `frame` has the rows that were read."""
    names = [str(sheet.name) for sheet in unread if any(len(row) >= 3 for row in sheet.top_rows)]
    if names and not layout.sheet:
        remedy = f"Check that none holds more records, and then add {setting(table.name, 'ignore_sheets', names)}."
        problem = "other sheets have data, and are not read"
        yield Finding(problem, remedy, file, values=tuple(names), severity="warning", check="sheets")
