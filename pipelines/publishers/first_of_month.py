"""Finds the true dates of monthly values that are dated on the first of each month.

Many websites date January's closing price 1 January. Other files mean what they say, so that the value on 1 January is
December's close. Taking one for the other puts every return a month out, so the dates are moved only if the file or the
user's `first_of_month` setting says which is meant. Otherwise they stay, and checks/market.py refuses the months.
"""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from fundline.checks.columns import MONTHLY_SERIES, YEARLY_SERIES
from fundline.checks.findings import Finding
from fundline.checks.market import FIRST_OF_MONTH_REMEDY, LATEST_FIRST_BUSINESS_DAY
from fundline.pipelines.publishers.claims import IN_ITS_TABLE, Claim, claim_among, contradiction
from fundline.pipelines.publishers.labels import Label
from fundline.pipelines.publishers.observed import name_column_of, note, with_fault

# The check of a warning that concerns only the month in its row, and is shown only with that month's results.
MONTH_TO_DATE = "month_to_date"

_WORDS = {
    "close": r"(month|period) ?end|end (of )?(the )?(month|period)|eom|monthly (close|closing|averages?)|^open$",
    "open": r"(start|beginning|opening) (of )?(the )?(month|period)|(month|period) start|first (\w+ )?day",
}
_LONGEST_MONTH = 31
# How far a month may open from the last close, as a share of how far it then moves, for its row to span the month.
_OPENING_GAP = 0.5


def is_dated_on_firsts(days: pl.Series) -> bool:
    """Whether some dates are monthly firsts, or first business days. An export may end with the day it was made."""
    days = days.drop_nulls().unique().sort()
    if len(days) > 2 and not _starts_its_month(days)[-1]:
        days = days.head(-1)
    months = days.dt.month_start()
    is_monthly = len(days) == 1 or (months.diff().dt.total_days() <= _LONGEST_MONTH).any()
    return not days.is_empty() and is_monthly and _starts_its_month(days).all()


def _starts_its_month(days: pl.Series) -> pl.Series:
    """For distinct dates in order, whether each is the first in its month, and could be its first business day."""
    return (days.dt.day() <= LATEST_FIRST_BUSINESS_DAY) & days.dt.month_start().is_first_distinct()


def opens_at_last_close(prices: pl.DataFrame) -> bool:
    """Whether each row of `date`, `open` and `close` spans a month, since it opens about where the row before closed.

    A row for a single day would open near its own close, and a month's move away from the close of the row before.
    """
    prices = prices.drop_nulls().unique("date").sort("date")
    prices = prices.filter(_starts_its_month(prices["date"]))
    gaps = prices.select(
        opening=(pl.col("open") - pl.col("close").shift()).abs(),
        moving=(pl.col("close") - pl.col("open")).abs(),
    ).drop_nulls()
    return bool(gaps["opening"].sum() < _OPENING_GAP * float(gaps["moving"].sum()))


def with_true_dates(
    observations: pl.DataFrame, name: str, use: str, setting: str | None, labels: Sequence[Label]
) -> tuple[pl.DataFrame, list[Finding]]:
    """Moves one series or curve to the month ends that it means, if it is dated on firsts. Also returns any findings.

    `use` is Fundline's name for it. `labels` has one that reads "Open" if a column of opening prices spans each month.
    """
    is_named = (pl.col(name_column_of(observations)) == name).fill_null(False)
    rows = observations.filter(is_named)
    if use in (*MONTHLY_SERIES, *YEARLY_SERIES) or not is_dated_on_firsts(rows["date"]):
        return observations, []  # a statistic such as the RPI belongs to its month, whichever day it is given
    claim = claim_among(labels, _WORDS)
    meaning = setting or (claim.answer if claim else None)
    if claim and claim.answer != meaning:
        problem = f"{name} is its month's {claim.answer}, as the file shows, but fundline.toml says its {setting}"
        fault = contradiction(claim.label, problem, f'Set `first_of_month = "{claim.answer}"` {IN_ITS_TABLE}.')
        return with_fault(observations, name, fault), []
    if meaning is None:
        problem = f"{name} is dated on the first of each month, and the file does not show which month each value ends"
        is_monthly = rows["date"].n_unique() > 1
        return observations, [Finding(problem, FIRST_OF_MONTH_REMEDY, severity="warning")] if is_monthly else []

    day = pl.col("date")
    days = rows["date"].drop_nulls().unique().sort()
    firsts = days.filter(_starts_its_month(days))
    findings = [] if setting or not claim else [_inferred(name, claim)]
    if meaning == "open":
        true_date = day.dt.month_start().dt.offset_by("-1d")
    else:
        true_date = day.dt.month_end()
        if firsts[-1] == days[-1]:
            findings.append(_may_be_unfinished(name, rows.filter(day == days[-1])["row"][0]))
        else:  # the export was made during its last month, which therefore has no close
            firsts = firsts.filter(firsts < days[-1].replace(day=1))
    is_moved = is_named & day.is_in(firsts.implode())
    return observations.with_columns(date=pl.when(is_moved).then(true_date).otherwise(day)), findings


def _inferred(name: str, claim: Claim) -> Finding:
    month = "its own month" if claim.answer == "close" else "the month before"
    finding = note(f"{name} is dated on firsts, and each value is taken to end {month}", claim.label.text)
    if "average" in claim.label.text.lower():
        remedy = "These are monthly averages. Export month-end values if you can."
        return replace(finding, remedy=remedy, severity="warning")
    return finding


def _may_be_unfinished(name: str, row: int) -> Finding:
    problem = f"{name} ends with a month that is dated on its first day, and that may not have been over"
    remedy = "Check that the file was exported after that month ended."
    return Finding(problem, remedy, rows=(row,), severity="warning", kind="plausibility", check=MONTH_TO_DATE)
