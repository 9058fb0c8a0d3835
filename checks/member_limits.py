"""Plausibility limits on the members of an extract that has already passed the checks for outright errors.

Each member is given *measurements*, such as age at entry, and each `Limit` bounds one of them. A measurement is null
for the members to whom it does not apply. Users waive a limit by its measurement's name, so those names must not
change. A `judge` is the function that compares measurements with limits, and a *finding* reports the rows that break
one.
"""

from collections.abc import Iterator
from datetime import date

import polars as pl

from fundline.checks.contracts import is_repeated
from fundline.checks.findings import Finding
from fundline.checks.member_data_use import data_doubts
from fundline.checks.member_rules import (
    IS_ACTIVE,
    IS_DEPENDANT,
    IS_NOT_YET_RETIRED,
    IS_PENSIONER,
    is_in_section,
    pension_columns,
)
from fundline.checks.plausibility import Judge, Limit, implausible_rows
from fundline.models.dates import years_since
from fundline.models.liabilities.benefits import Benefits
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.optional_columns import optional_column

_OUTLIER_MULTIPLE = 25  # an amount over this many times the median for the member's status is queried
_MEDIAN_SAMPLE_SIZE = 20_000
_FEWEST_FOR_A_MEDIAN = 10

_BORN = "date_of_birth"
_CORRECT = "Correct it in the file."
_CONFIRM = "Confirm it with the administrator."
_CHECK_UNITS = "Check that it is a yearly amount in whole units of the scheme's currency."

# Each limit starts with the name of its measurement, which `_age_and_salary_measurements` defines.
MEMBER_LIMITS = (
    Limit("age", high=120, severity="error", problem="the member is over 120", remedy=_CORRECT, column=_BORN),
    Limit(
        "member_age",
        low=14,
        severity="error",
        problem="a member other than a dependant is under 14",
        remedy=_CORRECT,
        column=_BORN,
    ),
    Limit(
        "spouse_age",
        low=14,
        high=120,
        severity="error",
        problem="the spouse is under 14 or over 120",
        remedy=_CORRECT,
        column="spouse_date_of_birth",
    ),
    Limit(
        "entry_age",
        low=14,
        severity="error",
        problem="the active joined before age 14",
        remedy=_CORRECT,
        column="date_joined",
    ),
    Limit(
        "active_salary",
        high=5e7,
        severity="error",
        problem="the salary is over 50 million",
        remedy=_CHECK_UNITS,
        column="salary",
    ),
    Limit(
        "average_share",
        low=0.2,
        high=5,
        severity="error",
        problem="is under a fifth, or over five times, the salary",
        remedy=_CHECK_UNITS,
        column="final_average_salary",
    ),
    Limit("age", high=105, severity="warning", problem="the member is over 105", remedy=_CONFIRM, column=_BORN),
    Limit(
        "years_late",
        high=10,
        severity="warning",
        problem="is over ten years late in retiring",
        remedy=_CONFIRM,
        column=_BORN,
    ),
    Limit(
        "pensioner_age", low=50, severity="warning", problem="the pensioner is under 50", remedy=_CONFIRM, column=_BORN
    ),
    Limit(
        "dependant_age",
        low=23,
        severity="warning",
        problem="a dependant under 23 is valued for life",
        remedy=_CONFIRM,
        column=_BORN,
    ),
    Limit(
        "active_salary",
        low=3e3,
        high=1e6,
        severity="warning",
        problem="the salary is outside 3,000 to a million",
        remedy=_CHECK_UNITS,
        column="salary",
    ),
    Limit(
        "years_in_table",
        low=0,
        severity="warning",
        problem="the member or spouse is below the mortality table's first age, so its first rate is used",
        remedy="Use a table that starts younger, if the difference matters.",
        column=_BORN,
    ),
    Limit(
        "years_left_in_table",
        low=0,
        severity="warning",
        problem="the member is past the mortality table's last age, so is assumed to die within a year",
        remedy="Use a table that runs to a higher age.",
        column=_BORN,
    ),
)
_MANGLED_ID = Limit(
    "mangled_id",
    high=0,
    severity="warning",
    problem="looks like a long number that a spreadsheet has rounded",
    remedy="Ask for the ids as text.",
    column="member_id",
)
_SAME_PERSON = Limit(
    "same_person",
    high=0,
    severity="warning",
    problem="another row has the same birth date, sex, status and amounts, so may be the same person",
    remedy=_CONFIRM,
    column=_BORN,
)


def demography_key(demography: Demography) -> tuple[object, ...]:
    """The parts of the demographic assumptions that these checks depend on.

    Two sets of assumptions that agree in these parts give the same findings, so the result can be a cache key.
    """
    table_ages = [table.ages for table in demography.mortality]
    return (*table_ages, demography.before_retirement, demography.anyone_married, demography.husband_older_by)


def implausible_members(
    members: pl.DataFrame, extract_date: date, benefits: Benefits, demography: Demography, judge: Judge
) -> list[Finding]:
    """A finding for each limit that any member of the extract breaks."""
    measurements = _age_and_salary_measurements(members, extract_date, benefits, demography)
    limits = [limit for limit in MEMBER_LIMITS if limit.column in members.columns]
    limits += _pension_limits(benefits)
    further_checks = (
        *_data_use_checks(members, benefits, demography),
        *_outlier_checks(members, benefits),
        *_identity_checks(members, benefits),
    )
    for limit, measurement in further_checks:
        limits.append(limit)
        measurements[limit.measurement] = measurement

    with_ages = members.lazy().with_columns(age=years_since(pl.col(_BORN), extract_date))
    return implausible_rows(with_ages.with_columns(**measurements), limits, judge)


def _age_and_salary_measurements(
    members: pl.DataFrame, extract_date: date, benefits: Benefits, demography: Demography
) -> dict[str, pl.Expr]:
    """The measurements that `MEMBER_LIMITS` bound. They are worked out from `age`, the member's exact age in years."""
    age = pl.col("age")
    service = years_since(pl.col("date_joined"), extract_date)
    retirement_age = _retirement_age(members, benefits)
    female_ages, male_ages = (table.ages for table in demography.mortality)
    last_age_in_table = _by_sex(for_women=female_ages[-1], for_men=male_ages[-1])
    return {
        "member_age": pl.when(IS_NOT_YET_RETIRED | IS_PENSIONER).then(age),
        "spouse_age": years_since(optional_column(members, "spouse_date_of_birth", pl.Date), extract_date),
        "entry_age": pl.when(IS_ACTIVE).then(age - service),
        "years_late": pl.when(IS_NOT_YET_RETIRED).then(age - retirement_age),
        "pensioner_age": pl.when(IS_PENSIONER).then(age),
        "dependant_age": pl.when(IS_DEPENDANT).then(age),
        "active_salary": pl.when(IS_ACTIVE).then("salary"),
        "average_share": pl.when(IS_ACTIVE).then(optional_column(members, "final_average_salary") / pl.col("salary")),
        "years_in_table": _years_above_first_age_in_table(retirement_age, benefits, demography),
        "years_left_in_table": last_age_in_table + 1 - age,
    }


def _by_sex(*, for_women: int, for_men: int) -> pl.Expr:
    return pl.when(pl.col("sex") == "M").then(for_men).otherwise(for_women)


def _retirement_age(members: pl.DataFrame, benefits: Benefits) -> pl.Expr:
    """The member's own retirement age if the extract gives one, and otherwise the section's retirement age."""
    section_ages = []
    for section in benefits.sections:
        for_women, for_men = section.retirement_age
        section_ages.append(pl.when(is_in_section(section)).then(_by_sex(for_women=for_women, for_men=for_men)))
    return pl.coalesce(optional_column(members, "retirement_age"), *section_ages)


def _years_above_first_age_in_table(retirement_age: pl.Expr, benefits: Benefits, demography: Demography) -> pl.Expr:
    """The youngest age at which a member's valuation needs a rate of mortality, less the table's first age.

    If spouses' pensions are valued, the same difference is worked out for the assumed spouse, and the smaller is
    returned. A negative result means that the table starts too late.
    """
    age = pl.col("age")
    first_female_age, first_male_age = (table.ages[0] for table in demography.mortality)
    age_once_retired = pl.when(IS_NOT_YET_RETIRED).then(pl.max_horizontal(age, retirement_age)).otherwise(age)
    youngest_age_needed = age if demography.before_retirement else age_once_retired
    for_member = youngest_age_needed - _by_sex(for_women=first_female_age, for_men=first_male_age)

    has_spouses_pensions = any(section.spouse_fraction for section in benefits.sections)
    if not (demography.proportion_married and has_spouses_pensions):
        return for_member
    # The member's own age when the spouse, who is of the other sex, reaches the first age of the spouse's table.
    age_gap = demography.husband_older_by
    age_when_spouse_enters_table = _by_sex(for_women=first_male_age - age_gap, for_men=first_female_age + age_gap)
    for_spouse = pl.when(IS_NOT_YET_RETIRED | IS_PENSIONER).then(age_once_retired - age_when_spouse_enters_table)
    return pl.min_horizontal(for_member, for_spouse)


def _pension_limits(benefits: Benefits) -> Iterator[Limit]:
    """Generates the limits on each tranche of pension, whose column serves as its own measurement."""
    for column in pension_columns(benefits):
        yield Limit(
            column,
            high=1e7,
            severity="error",
            problem="the pension is over 10 million",
            remedy=_CHECK_UNITS,
            column=column,
        )
        yield Limit(
            column,
            high=5e5,
            severity="warning",
            problem="the pension is over 500,000",
            remedy=_CHECK_UNITS,
            column=column,
        )


def _data_use_checks(
    members: pl.DataFrame, benefits: Benefits, demography: Demography
) -> Iterator[tuple[Limit, pl.Expr]]:
    """Generates a limit and its measurement for each kind of data that is ignored, or is blank and assumed."""
    for number, doubt in enumerate(data_doubts(members, benefits, demography)):
        limit = Limit(
            f"doubt {number}",
            high=0,
            severity="warning",
            problem=doubt.problem,
            remedy=doubt.remedy,
            column=doubt.column,
            check=f"unused_{doubt.column}",
        )
        yield limit, doubt.affects


def _outlier_checks(members: pl.DataFrame, benefits: Benefits) -> Iterator[tuple[Limit, pl.Expr]]:
    """Generates a limit and its measurement for total pensions, and for salaries, that are far above the median."""

    def outlier_check(name: str, amount: pl.Expr, quoted_column: str | None) -> tuple[Limit, pl.Expr]:
        limit = Limit(
            f"{name}_outlier",
            high=_OUTLIER_MULTIPLE,
            severity="warning",
            problem=f"the {name} is over {_OUTLIER_MULTIPLE} times the median for the member's status",
            remedy=_CONFIRM,
            column=quoted_column,
        )
        return limit, amount / _median_for_status(members, amount)

    tranches = pension_columns(benefits)  # a lump-sum scheme has none
    yield outlier_check("pension", pl.sum_horizontal(0, *tranches), tranches[0] if tranches else None)
    yield outlier_check("salary", pl.when(IS_ACTIVE).then("salary"), "salary")


def _median_for_status(members: pl.DataFrame, amount: pl.Expr) -> pl.Expr:
    """The median positive amount among members of the same status, or null if there are too few of them.

    A large extract is sampled at even intervals.
    """
    interval = len(members) // _MEDIAN_SAMPLE_SIZE + 1
    sample = members.gather_every(interval).select("status", amount=amount).filter(pl.col("amount") > 0)
    statuses = sample.group_by("status").agg(count=pl.len(), median=pl.median("amount"))
    medians = statuses.filter(pl.col("count") >= _FEWEST_FOR_A_MEDIAN).sort("status").select("status", "median")
    by_status = [pl.when(pl.col("status") == status).then(median) for status, median in medians.rows()]
    return pl.coalesce(pl.lit(None, pl.Float64), *by_status)


def _identity_checks(members: pl.DataFrame, benefits: Benefits) -> Iterator[tuple[Limit, pl.Expr]]:
    """Generates a limit and its measurement for ids such as 1.23E+11, and for people who seem to be listed twice."""
    yield _MANGLED_ID, pl.col("member_id").str.contains("E+", literal=True)
    details = pl.struct(_BORN, "status", "sex", "date_joined", "salary", *pension_columns(benefits))
    yield _SAME_PERSON, is_repeated(members, details) & pl.col(_BORN).is_not_null()
