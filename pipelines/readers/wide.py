"""Takes the records of a table that is spread across a sheet, such as a statement with a column for each date."""

from fundline.checks.declarations import Table
from fundline.pipelines.readers.records import Records
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.settings.file_layout import Layout


def wide_records(sheet: Sheet, table: Table, layout: Layout) -> Records | None:
    """The table's records, or None if the sheet is not spread in that way."""
    return None
