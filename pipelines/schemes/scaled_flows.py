"""Checks cash flows that were scaled up on their file's word against the size of the fund.

A fund may be of any size, so a file of cash flows cannot itself show that its title of "£000" is out of date. But a
thousand times the true payments would be more than the fund.
"""

import polars as pl

from fundline.checks.findings import Finding
from fundline.pipelines.readers.reading import Reading
from fundline.pipelines.readers.unit_findings import SCALED
from fundline.pipelines.settings.file_layout import setting

_LARGEST_SHARE_OF_FUND = 0.25  # for one row. A monthly payment is usually over a thousandth of this


def scalings_in(cash_flows: Reading) -> list[Finding]:
    """The notes that record a scale which was taken from the file's own words."""
    return [note for note in cash_flows.warnings if note.check == SCALED]


def too_large_for_fund(cash_flows: Reading, largest_fund: float) -> list[Finding]:
    """An error for each scale that makes a payment over a quarter of the largest value that the fund has had."""
    largest = cash_flows.frame.select(pl.col("^(contributions|benefits|expenses|transfers_out)$").max())
    payments = {column: amount for column, amount in largest.row(0, named=True).items() if amount}
    if max(payments.values(), default=0.0) <= _LARGEST_SHARE_OF_FUND * largest_fund:
        return []
    remedy = (
        f"If the amounts are in whole units already, add {setting('cashflows', 'scale', dict.fromkeys(payments, 1))}. "
        f"If the file is right, add {setting('cashflows', 'scale', 'as_stated')}."
    )
    return [
        Finding(f"{note.problem}, but a payment is then over a quarter of the fund", remedy, note.file, note.sheet)
        for note in scalings_in(cash_flows)
    ]
