"""Plausibility limits on a scheme's asset statements, and on the results of its monthly valuation.

Each `Limit` bounds one named number, called a *measurement*. A `judge` is the function that compares measurements with
limits, and a *finding* is the error or warning that reports a breach.
"""

from dataclasses import replace
from datetime import date

import polars as pl

from fundline.checks.findings import Finding
from fundline.checks.plausibility import Judge, Limit, breaches

_CHECK_BOTH = "Check that both statements list the whole fund, in the same units."
# "growth" is a statement's total divided by the total of the statement before.
_STATEMENT_LIMITS = (
    Limit(
        "growth",
        low=0.1,
        high=10,
        severity="error",
        problem="the fund is ten times larger or smaller than last stated",
        remedy=_CHECK_BOTH,
    ),
    Limit(
        "growth",
        low=0.7,
        high=1.4,
        severity="warning",
        problem="the fund is down 30% or up 40% on the last statement",
        remedy=_CHECK_BOTH,
    ),
)

_ADD_NEWER = "Add a newer one."
# The two ages are in months. "accrued_benefits_index" is the assets divided by the accrued benefits.
RESULT_LIMITS = (
    Limit(
        "extract_age",
        high=36,
        severity="warning",
        problem="the membership extract is over three years old",
        remedy=_ADD_NEWER,
    ),
    Limit(
        "statement_age",
        high=12,
        severity="warning",
        problem="the asset statement is over a year old",
        remedy=_ADD_NEWER,
    ),
    Limit(
        "accrued_benefits_index",
        low=0.25,
        high=4,
        severity="warning",
        problem="assets are under a quarter, or over four times, the accrued benefits",
        remedy="Check that the extract is complete, and that assets and pensions are in the same units.",
    ),
)


def implausible_statements(assets: pl.DataFrame, judge: Judge) -> dict[date, Finding]:
    """A finding for each asset statement whose total is far from the previous total, keyed by the statement's date.

    `assets` is the scheme's assets table, with a row for each date and asset class.
    """
    statements = assets.group_by("date").agg(pl.col("row").min(), total=pl.col("market_value").sum()).sort("date")
    measured = statements.with_columns(growth=pl.col("total") / pl.col("total").shift())
    findings = {}
    for limit, rows in breaches(measured, _STATEMENT_LIMITS, judge):
        for day, first_row, total in rows.select("date", "row", "total").iter_rows():
            findings[day] = replace(
                limit.finding(), column="market_value", rows=(first_row,), values=(f"{total:,.2f} in total",)
            )
    return findings


def implausible_results(results: pl.DataFrame, judge: Judge) -> list[list[Finding]]:
    """A list of warnings for each row of `results`, in the same order.

    `results` has a row for each valuation of a scheme, and a column for each measurement in `RESULT_LIMITS`.
    """
    warnings: list[list[Finding]] = [[] for _ in range(len(results))]
    for limit, rows in breaches(results.with_row_index("position"), RESULT_LIMITS, judge):
        for position in rows["position"]:
            warnings[position].append(Finding(limit.problem, limit.remedy, severity="warning", kind="plausibility"))
    return warnings
