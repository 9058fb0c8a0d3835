"""Reads the amounts of *grouped* rows, each of which stands for the number of members in its `head_count`.

A row with a head count of 40 and a pension of 8,000 may mean 8,000 each, or 200 each. Nothing in a file shows which, so
the user must say, with the key `amounts` of the extract's layout. Once read, a table always has each member's amounts.
"""

import polars as pl

from fundline.checks.declarations import YEARLY_AMOUNT, Table
from fundline.checks.findings import Finding
from fundline.pipelines.settings.file_layout import GroupAmounts, where_set

HEAD_COUNT = "head_count"


def head_counts(frame: pl.DataFrame) -> pl.Series:
    """The number of members for whom each row stands. A blank is 1, as is every row of a table with no head counts."""
    if HEAD_COUNT not in frame:
        return pl.ones(len(frame), eager=True)
    return frame[HEAD_COUNT].fill_null(1.0)


def with_each_members_amounts(
    frame: pl.DataFrame, table: Table, amounts: GroupAmounts | None
) -> tuple[pl.DataFrame, list[Finding]]:
    """Returns a parsed table with each member's amounts in every row, and any error or note about its head counts."""
    where = where_set(table.name)
    if HEAD_COUNT not in frame:
        if amounts is None:
            return frame, []
        problem = f"has no column {HEAD_COUNT}, so amounts {where} would be ignored"
        return frame, [Finding(problem, f"Remove the key, or give the column's heading as columns.{HEAD_COUNT} there.")]

    counts = head_counts(frame)
    frame = frame.with_columns(counts)
    is_grouped = (counts > 0) & (counts != 1)  # a count of nil or less is an error of its own
    if amounts == "each" or not is_grouped.any():
        return frame, []
    if amounts is None:
        problem = "some rows stand for groups, and nothing says whether their amounts are each member's or the group's"
        return frame, [Finding(problem, f'Set amounts = "each" or amounts = "total" {where}.', column=HEAD_COUNT)]

    amount_columns = [column.name for column in table.columns if column.unit == YEARLY_AMOUNT]
    divided = frame.with_columns(
        pl.when(counts > 0).then(pl.col(name) / counts) for name in amount_columns if name in frame
    )
    problem = "each row's amounts are totals, and are divided by its head count to give each member's"
    return divided, [Finding(problem, "None is needed.", column=HEAD_COUNT, severity="note")]
