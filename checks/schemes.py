"""What is plausible in a scheme's statements and results."""

from dataclasses import replace
from datetime import date

import polars as pl

from fundline.checks.findings import Finding
from fundline.checks.plausibility import Judge, Limit, breaches


def implausible_statements(assets: pl.DataFrame, judge: Judge) -> dict[date, Finding]:
    """By the date of the statement in doubt."""
    statements = assets.group_by("date").agg(pl.col("row").min(), total=pl.col("market_value").sum()).sort("date")
    measured = statements.with_columns(growth=pl.col("total") / pl.col("total").shift())
    remedy = "Check that both statements list the whole fund, in the same units."
    limits = (
        Limit("growth", 0.1, 10, "error", "the fund is ten times larger or smaller than last stated", remedy),
        Limit("growth", 0.7, 1.4, "warning", "the fund is down 30% or up 40% on the last statement", remedy),
    )
    return {
        day: replace(limit.finding(), column="market_value", rows=(row,), values=(f"{total:,.2f} in total",))
        for limit, rows in breaches(measured, limits, judge)
        for day, row, total in rows.select("date", "row", "total").iter_rows()
    }


_FRESH = "Add a newer one."
RESULT_LIMITS = (
    Limit("extract_age", None, 36, "warning", "the membership extract is over three years old", _FRESH),
    Limit("statement_age", None, 12, "warning", "the asset statement is over a year old", _FRESH),
    Limit(
        "accrued_benefits_index",
        0.25,
        4,
        "warning",
        "assets are under a quarter, or over four times, the accrued benefits",
        "Check that the extract is complete, and that assets and pensions are in the same units.",
    ),
)


def implausible_results(results: pl.DataFrame, judge: Judge) -> list[list[Finding]]:
    """For each row of `results`, which has a column for each of RESULT_LIMITS."""
    found: list[list[Finding]] = [[] for _ in range(len(results))]
    for limit, rows in breaches(results.with_row_index("position"), RESULT_LIMITS, judge):
        for position in rows["position"]:
            found[position].append(Finding(limit.problem, limit.remedy, severity="warning", kind="plausibility"))
    return found
