"""Plausibility limits on a scheme's asset statements, and on the results of its monthly valuation.

Each `Limit` bounds one named number, called a *measurement*. A `judge` is the function that compares measurements with
limits, and a *finding* is the error or warning that reports a breach.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import Any

import polars as pl

from fundline.checks.expectations import Expectation, expectations_from, untested_error, untested_warning, verdict_on
from fundline.checks.findings import Finding
from fundline.checks.plausibility import Limit
from fundline.checks.suites import ASSET_STATEMENTS
from fundline.checks.validating import Validate
from fundline.models.asset_classes import ASSET_CLASSES, LDI
from fundline.models.dates import months_between

Rows = Sequence[Mapping[str, Any]]  # the rows of one statement, each with its number in the file under "row"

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

# These are priced every day, so they never keep their value to the penny. Cash, property and annuities may.
_DAILY_PRICED = {LDI, *(name for name, declared in ASSET_CLASSES.items() if declared.kind in ("equity", "bond"))}
# How far a statement may be from its estimate, as a share of the estimate: after a year, at the least, and at the most.
_DRIFT_IN_A_YEAR, _LEAST_DRIFT, _MOST_DRIFT = 0.05, 0.03, 0.10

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


def implausible_statements(
    assets: pl.DataFrame, own: Sequence[Expectation], validate: Validate
) -> list[tuple[date, Finding]]:
    """The findings, each with its date, on statements whose totals move too far or that fail the firm's expectations.

    `assets` is the scheme's assets table, with a row for each holding at each date.
    """
    value = pl.col("market_value")
    by_class = {name: value.filter(pl.col("asset_class") == name).sum() for name in ASSET_CLASSES}
    statements = assets.group_by("date").agg(pl.col("row").min(), total=value.sum(), **by_class).sort("date")
    shares = {f"{name}_share": pl.col(name) / pl.col("total") for name in ASSET_CLASSES}
    measured = statements.with_columns(month="date", growth=pl.col("total") / pl.col("total").shift(), **shares)
    expectations = [*expectations_from(ASSET_STATEMENTS, _STATEMENT_LIMITS), *own]
    verdict = verdict_on(ASSET_STATEMENTS, measured, expectations, validate)

    of_every_date = list(verdict.mistakes)
    for expectation in verdict.untested:
        is_for_this_scheme = str(expectation.file).startswith("schemes/")
        chooses_no_row = ASSET_STATEMENTS.table(measured).filter(expectation.is_chosen).is_empty()
        untested = untested_error if is_for_this_scheme and chooses_no_row else untested_warning
        of_every_date.append(untested(expectation))
    findings = [(day, finding) for day in measured["date"] for finding in of_every_date]
    for expectation, positions in verdict.failures:
        for position in positions:
            statement = measured.row(position, named=True)
            found = f"{statement['total']:,.2f} in total"
            if expectation.file:
                found = ", ".join(f"{column} {statement[column]}" for column in expectation.columns) or found
            finding = replace(expectation.limit.finding(), column="market_value", rows=(statement["row"],))
            findings.append((statement["date"], replace(finding, values=(found,))))
    return findings


def repeated_statements(rows_by_date: Mapping[date, Rows]) -> dict[date, Finding]:
    """A warning for each statement that repeats the one before, wholly or in a holding that is priced every day."""
    findings = {}
    for earlier, later in pairwise(sorted(rows_by_date)):
        before = [(row["asset_class"], row["market_value"]) for row in rows_by_date[earlier] if row["market_value"]]
        held = [row for row in rows_by_date[later] if row["market_value"]]
        repeats = [row for row in held if (row["asset_class"], row["market_value"]) in before]
        if len(repeats) == len(held) == len(before):
            problem = f"the statement at {later} is identical to the one at {earlier}"
        else:
            repeats = [row for row in repeats if row["asset_class"] in _DAILY_PRICED]
            names = ", ".join(dict.fromkeys(row["asset_class"] for row in repeats))
            problem = f"the statement at {later} has exactly the same value as at {earlier} for {names}"
        if repeats:
            remedy = "Check that old values were not copied forward."
            findings[later] = _statement_warning("repeated", problem, remedy, repeats)
    return findings


def allowed_drift(months: float) -> float:
    """How far a statement may be from an estimate rolled forward for some months: 5% * sqrt(years), from 3% to 10%.

    A fund's managers stray from their indices at random, so the error grows with the square root of time.
    """
    drift: float = _DRIFT_IN_A_YEAR * (months / 12) ** 0.5
    return min(max(drift, _LEAST_DRIFT), _MOST_DRIFT)


def far_from_estimate(rows: Rows, estimates: Mapping[str, float], estimated_from: date) -> Finding | None:
    """A warning if a statement's total is far from the estimate. `estimates` has the value of each asset class."""
    day = rows[0]["date"]
    stated: dict[str, float] = {}
    for row in rows:
        stated[row["asset_class"]] = stated.get(row["asset_class"], 0.0) + row["market_value"]
    stated_total, estimated_total = sum(stated.values()), sum(estimates.values())
    difference = stated_total / estimated_total - 1
    if abs(difference) <= allowed_drift(months_between(estimated_from, day)):
        return None
    furthest = max(ASSET_CLASSES, key=lambda name: abs(stated.get(name, 0.0) - estimates.get(name, 0.0)))
    problem = (
        f"the statement at {day} comes to {stated_total:,.0f}, which is {abs(difference):.1%} "
        f"{'above' if difference > 0 else 'below'} the {estimated_total:,.0f} estimated from the one at "
        f"{estimated_from}. The largest difference is in {furthest}: {stated.get(furthest, 0.0):,.0f} against "
        f"{estimates.get(furthest, 0.0):,.0f}"
    )
    remedy = "Check that both statements list the whole fund, and that cashflows.csv has any large payment in between."
    return _statement_warning("estimate", problem, remedy, rows)


def _statement_warning(check: str, problem: str, remedy: str, rows: Rows) -> Finding:
    return Finding(
        problem,
        f'{remedy} If the statement is right, waive check "{check}" in decisions.toml.',
        column="market_value",
        rows=tuple(row["row"] for row in rows),
        values=tuple(f"{row['market_value']:,.2f}" for row in rows),
        count=len(rows),
        severity="warning",
        kind="plausibility",
        check=check,
    )


def implausible_results(results: pl.DataFrame) -> list[list[Finding]]:
    """A list of warnings for each row of `results`, in the same order.

    `results` has a row for each valuation of a scheme, and a column for each measurement in `RESULT_LIMITS`. The
    results differ every month, so asking Great Expectations would cost every run the seconds that it takes to start.
    """
    warnings: list[list[Finding]] = [[] for _ in range(len(results))]
    for limit in RESULT_LIMITS:
        for position in results.select(limit.is_breached).to_series().arg_true():
            warnings[position].append(Finding(limit.problem, limit.remedy, severity="warning", kind="plausibility"))
    return warnings
