"""What is plausible in a membership extract."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from fundline.checks.contracts import repeated
from fundline.checks.findings import Finding
from fundline.checks.members import ACTIVE, AVERAGE, BORN, DEFERRED, PENSIONER, SPOUSE_BORN, within
from fundline.checks.plausibility import Judge, Limit, implausible_rows
from fundline.models.dates import years_since
from fundline.models.liabilities.benefits import Benefits
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.entitlements import given, has

_SPOUSE = ("married", "spouse_sex", SPOUSE_BORN, "spouse_fraction")
_CORRECT, _CONFIRM = "Correct it in the file.", "Confirm it with the administrator."
_YEARLY = "Check that it is a yearly amount in whole units of the scheme's currency."
OUTLIER = 25
MEMBER_LIMITS = (
    Limit("age", None, 120, "error", "the member is over 120", _CORRECT, BORN),
    Limit("member_age", 14, None, "error", "a member other than a dependant is under 14", _CORRECT, BORN),
    Limit("spouse_age", 14, 120, "error", "the spouse is under 14 or over 120", _CORRECT, SPOUSE_BORN),
    Limit("entry_age", 14, None, "error", "the active joined before age 14", _CORRECT, "date_joined"),
    Limit("active_salary", None, 5e7, "error", "the salary is over 50 million", _YEARLY, "salary"),
    Limit("average_share", 0.2, 5, "error", "is under a fifth, or over five times, the salary", _YEARLY, AVERAGE),
    Limit("age", None, 105, "warning", "the member is over 105", _CONFIRM, BORN),
    Limit("years_late", None, 10, "warning", "is over ten years late in retiring", _CONFIRM, BORN),
    Limit("pensioner_age", 50, None, "warning", "the pensioner is under 50", _CONFIRM, BORN),
    Limit("dependant_age", 23, None, "warning", "a dependant under 23 is valued for life", _CONFIRM, BORN),
    Limit("active_salary", 3e3, 1e6, "warning", "the salary is outside 3,000 to a million", _YEARLY, "salary"),
    Limit(
        "years_in_table",
        0,
        None,
        "warning",
        "the member or spouse is below the mortality table's first age, so its first rate is used",
        "Use a table that starts younger, if the difference matters.",
        BORN,
    ),
    Limit(
        "years_left_in_table",
        0,
        None,
        "warning",
        "the member is past the mortality table's last age, so is assumed to die within a year",
        "Use a table that runs to a higher age.",
        BORN,
    ),
)


def checked_against(people: Demography) -> tuple[object, ...]:
    """All that the checks take from the assumptions."""
    ages = (table.ages for table in people.mortality)
    return (*ages, people.before_retirement, people.proportion_married > 0, people.husband_older_by)


def implausible_members(
    members: pl.DataFrame, at: date, benefits: Benefits, demography: Demography, judge: Judge
) -> list[Finding]:
    age, male, waiting = pl.col("age"), pl.col("sex") == "M", ACTIVE | DEFERRED

    def by_sex(for_women: int, for_men: int) -> pl.Expr:
        return pl.when(male).then(for_men).otherwise(for_women)

    usual_ages = (pl.when(within(section)).then(by_sex(*section.retirement_age)) for section in benefits.sections)
    retiring = pl.coalesce(given(members, "retirement_age"), *usual_ages)
    (women, men), gap = (table.ages for table in demography.mortality), demography.husband_older_by
    at_retirement = pl.when(waiting).then(pl.max_horizontal(age, retiring)).otherwise(age)
    years_in_table = (age if demography.before_retirement else at_retirement) - by_sex(women[0], men[0])
    if demography.proportion_married and any(section.spouse_fraction for section in benefits.sections):
        spouse = at_retirement - by_sex(men[0] - gap, women[0] + gap)
        years_in_table = pl.min_horizontal(years_in_table, pl.when(waiting | PENSIONER).then(spouse))
    measurements = {
        "member_age": pl.when(waiting | PENSIONER).then(age),
        "spouse_age": years_since(given(members, SPOUSE_BORN, pl.Date), at),
        "entry_age": pl.when(ACTIVE).then(age - years_since(pl.col("date_joined"), at)),
        "years_late": pl.when(waiting).then(age - retiring),
        "pensioner_age": pl.when(PENSIONER).then(age),
        "dependant_age": pl.when(pl.col("status") == "dependant").then(age),
        "active_salary": pl.when(ACTIVE).then("salary"),
        "average_share": pl.when(ACTIVE).then(given(members, AVERAGE) / pl.col("salary")),
        "years_in_table": years_in_table,
        "years_left_in_table": by_sex(women[-1], men[-1]) + 1 - age,
    }
    limits = [limit for limit in MEMBER_LIMITS if limit.column in members.columns]
    for column in (f"pension_{name}" for name in benefits.tranche_names):
        limits.append(Limit(column, None, 1e7, "error", "the pension is over 10 million", _YEARLY, column))
        limits.append(Limit(column, None, 5e5, "warning", "the pension is over 500,000", _YEARLY, column))
    for number, (column, doubt, problem, remedy) in enumerate(_doubts(members, benefits, demography)):
        measurements[f"doubt {number}"] = doubt
        limits.append(Limit(f"doubt {number}", None, 0, "warning", problem, remedy, column, f"unused_{column}"))
    amounts = [f"pension_{name}" for name in benefits.tranche_names]
    for name, amount, shown in (
        ("pension", pl.sum_horizontal(0, *amounts), next(iter(amounts), None)),
        ("salary", pl.when(ACTIVE).then("salary"), "salary"),
    ):
        measurements[f"{name}_outlier"] = amount / _typical(members, amount)
        problem = f"the {name} is over {OUTLIER} times the median for the member's status"
        limits.append(Limit(f"{name}_outlier", None, OUTLIER, "warning", problem, _CONFIRM, shown))
    measurements["mangled_id"] = pl.col("member_id").str.contains("E+", literal=True)
    problem = "looks like a long number that a spreadsheet has rounded"
    limits.append(Limit("mangled_id", None, 0, "warning", problem, "Ask for the ids as text.", "member_id"))
    person = pl.struct(BORN, "status", "sex", "date_joined", "salary", *amounts)
    measurements["same_person"] = repeated(members, person) & pl.col(BORN).is_not_null()
    problem = "another row has the same birth date, sex, status and amounts, so may be the same person"
    limits.append(Limit("same_person", None, 0, "warning", problem, _CONFIRM, BORN))
    measured = members.lazy().with_columns(age=years_since(pl.col(BORN), at)).with_columns(**measurements)
    return implausible_rows(measured, limits, judge)


def _typical(members: pl.DataFrame, amount: pl.Expr) -> pl.Expr:
    """The median for each status that has enough members, from an even sample of a large extract."""
    sample = (
        members.gather_every(len(members) // 20_000 + 1).select("status", amount=amount).filter(pl.col("amount") > 0)
    )
    medians = sample.group_by("status").agg(pl.len(), pl.median("amount")).filter(pl.col("len") >= 10).sort("status")
    return pl.coalesce(
        pl.lit(None, pl.Float64),
        *(pl.when(pl.col("status") == status).then(median) for status, _, median in medians.rows()),
    )


def _doubts(
    members: pl.DataFrame, benefits: Benefits, demography: Demography
) -> Iterator[tuple[str, pl.Expr, str, str]]:
    """Data that is given and not used, or used and not given."""
    for column in (column for column in _SPOUSE if has(members, column)):
        problem = "is used only for pensioners; others have the spouse assumed at retirement, and dependants none"
        yield column, ~PENSIONER & pl.col(column).is_not_null(), problem, "Leave it blank for them."
    married, fraction = given(members, "married", pl.String) == "yes", given(members, "spouse_fraction")
    married = married.fill_null(
        pl.when(pl.any_horizontal(given(members, each).is_not_null() for each in _SPOUSE[1:3])).then(True)
    )
    if has(members, "spouse_fraction") and not demography.proportion_married:
        problem = "is not used, as the pensioner is not marked as married and nobody is assumed to be"
        yield "spouse_fraction", PENSIONER & (fraction > 0) & married.is_null(), problem, "Add a married column."
    for section in benefits.sections:
        if any(has(members, column) for column in _SPOUSE) and not section.spouse_fraction:
            problem = "a pensioner has a spouse, but neither the extract nor the rules give a spouse_fraction"
            yield "status", within(section) & PENSIONER & married & fraction.is_null(), problem, "Give one, if only 0."
        if section.accruing:
            others = pl.any_horizontal(pl.col(tranche.column).is_not_null() for tranche in section.tranches)
            problem = "an active has other pensions but none in the accruing tranche, so it is taken as nil"
            nil = within(section) & ACTIVE & others & pl.col(section.accruing.column).is_null()
            yield section.accruing.column, nil, problem, "Give the pension earned in it, or 0."
        ages = [tranche.retirement_age for tranche in section.tranches]
        if has(members, "retirement_age") and ages and all(ages):
            later = pl.col("retirement_age") > max(max(each) for each in ages if each)
            problem = "is not used, as every tranche has an earlier age of its own"
            yield "retirement_age", within(section) & (ACTIVE | DEFERRED) & later, problem, "Check the tranches' ages."
    if guaranteed := [within(section) for section in benefits.sections if section.guarantee_years]:
        undated = PENSIONER & pl.any_horizontal(guaranteed) & given(members, "date_retired", pl.Date).is_null()
        problem = "a pensioner has no date_retired, so their guarantee is taken to run from retirement age"
        yield "status", undated, problem, "Give the date."
    if has(members, AVERAGE) and (final := [within(each) for each in benefits.sections if not each.average_years]):
        unused = ACTIVE & pl.any_horizontal(final) & pl.col(AVERAGE).is_not_null()
        yield AVERAGE, unused, "is not used, as the rules have no final_average", "Check the rules in scheme.toml."
