"""What is plausible in a scheme's own records."""

from datetime import date

import polars as pl

from fundline.checks.findings import Finding
from fundline.checks.plausibility import Judge, Limit, breaches, implausible_rows
from fundline.models.dates import years_since
from fundline.models.liabilities.benefits import Benefits
from fundline.models.liabilities.mortality import Demography

_CORRECT, _CONFIRM = "Correct it in the file.", "Confirm it with the administrator."
_YEARLY = "Check that it is a yearly amount in whole units of the scheme's currency."
_BORN = "date_of_birth"

MEMBER_LIMITS = (
    Limit("age", None, 120, "error", "the member is over 120", _CORRECT, _BORN),
    Limit("member_age", 14, None, "error", "a member other than a dependant is under 14", _CORRECT, _BORN),
    Limit("entry_age", 14, None, "error", "the active joined before age 14", _CORRECT, "date_joined"),
    Limit("active_salary", None, 5e7, "error", "the salary is over 50 million", _YEARLY, "salary"),
    Limit("age", None, 105, "warning", "the member is over 105", _CONFIRM, _BORN),
    Limit("years_late", None, 10, "warning", "is over ten years late in retiring", _CONFIRM, _BORN),
    Limit("pensioner_age", 50, None, "warning", "the pensioner is under 50", _CONFIRM, _BORN),
    Limit("dependant_age", 23, None, "warning", "a dependant under 23 is valued for life", _CONFIRM, _BORN),
    Limit("active_salary", 3e3, 1e6, "warning", "the salary is outside 3,000 to a million", _YEARLY, "salary"),
    Limit(
        "years_in_table",
        0,
        None,
        "warning",
        "the member or spouse is below the mortality table's first age, so its first rate is used",
        "Use a table that starts younger, if the difference matters.",
        _BORN,
    ),
    Limit(
        "years_left_in_table",
        0,
        None,
        "warning",
        "the member is past the mortality table's last age, so is assumed to die within a year",
        "Use a table that runs to a higher age.",
        _BORN,
    ),
)


def implausible_members(
    members: pl.DataFrame, at: date, benefits: Benefits, demography: Demography, judge: Judge
) -> list[Finding]:
    age, male = pl.col("age"), pl.col("sex") == "M"

    def among(statuses: list[str], measurement: pl.Expr) -> pl.Expr:
        return pl.when(pl.col("status").is_in(statuses)).then(measurement)

    def by_sex(for_men: int, for_women: int) -> pl.Expr:
        return pl.when(male).then(for_men).otherwise(for_women)

    men, women, gap = demography.male, demography.female, demography.husband_older_by
    at_retirement = among(["active", "deferred"], age.clip(benefits.retirement_age)).fill_null(age)
    years_in_table = (age if demography.before_retirement else at_retirement) - by_sex(men.first_age, women.first_age)
    if benefits.spouse_fraction * demography.proportion_married:
        spouse = at_retirement - by_sex(women.first_age + gap, men.first_age - gap)
        years_in_table = pl.min_horizontal(years_in_table, among(["active", "deferred", "pensioner"], spouse))
    measured = members.with_columns(age=years_since(pl.col(_BORN), at)).with_columns(
        member_age=among(["active", "deferred", "pensioner"], age),
        entry_age=among(["active"], age - years_since(pl.col("date_joined"), at)),
        years_late=among(["active", "deferred"], age - benefits.retirement_age),
        pensioner_age=among(["pensioner"], age),
        dependant_age=among(["dependant"], age),
        active_salary=among(["active"], pl.col("salary")),
        years_in_table=years_in_table,
        years_left_in_table=by_sex(men.last_age, women.last_age) + 1 - age,
    )
    limits = list(MEMBER_LIMITS)
    for column in (tranche.column for tranche in benefits.tranches):
        limits.append(Limit(column, None, 1e7, "error", "the pension is over 10 million", _YEARLY, column))
        limits.append(Limit(column, None, 5e5, "warning", "the pension is over 500,000", _YEARLY, column))
    return implausible_rows(measured, limits, judge)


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
        day: Finding(
            limit.problem,
            limit.remedy,
            column="market_value",
            rows=(row,),
            values=(f"{total:,.2f} in total",),
            severity=limit.severity,
            kind="plausibility",
        )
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
