"""Tells the user when a table is read from rows or a sheet that the workbook hides.

A filter is often left on by accident, so hidden rows are read like any others. But the sender may have hidden them in
order to leave them out, and someone who opens the workbook to check a total will not see them.
"""

import polars as pl

from fundline.checks.findings import Finding, with_rows
from fundline.pipelines.readers.sheets import Sheet


def hidden_findings(sheet: Sheet, records: pl.DataFrame) -> list[Finding]:
    """The warnings for a hidden sheet and for hidden rows. `records` has the `row` of each record that was read."""
    findings = []
    if sheet.hidden:
        problem = "the sheet is hidden in the workbook, and is read like any other"
        remedy = "Unhide it, and check that it is meant to be used."
        findings.append(Finding(problem, remedy, severity="warning", kind="plausibility", check="hidden_sheet"))
    if sheet.hidden_rows:
        hidden_numbers = pl.Series(sheet.hidden_rows, dtype=pl.Int64) + 1
        hidden_records = records.filter(pl.col("row").is_in(hidden_numbers.implode()))
        if len(hidden_records):
            problem = "the row is hidden or filtered out in the workbook, and is read like any other"
            remedy = "Unhide the rows and clear any filter, to check that they belong. Delete any that do not."
            warning = Finding(problem, remedy, severity="warning", kind="plausibility", check="hidden_rows")
            findings.append(with_rows(warning, hidden_records))
    return findings
