"""Plausibility limits on the members of an extract that has already passed the checks for outright errors.

Each member is given *measurements*, such as age at entry, and each `Limit` bounds one of them. A measurement is null
for the members to whom it does not apply. Users waive a limit by its measurement's name, so those names must not
change. A `judge` is the function that compares measurements with limits, and a *finding* reports the rows that break
one.
"""

import math
from collections.abc import Iterator
from datetime import date

import polars as pl

from fundline.checks.contracts import is_repeated
from fundline.checks.findings import Finding
from fundline.checks.member_ages import AGE, retirement_age, with_ages
from fundline.checks.member_data_use import data_doubts
from fundline.checks.member_nils import missing_amounts
from fundline.checks.member_rules import (
    IS_ACTIVE,
    IS_DEPENDANT,
    IS_NOT_YET_RETIRED,
    IS_PENSIONER,
    is_in_section,
    pension_columns,
    total_pension,
)
from fundline.checks.member_service import doubtful_service
from fundline.checks.mortality_coverage import table_measurements, tables_key, unused_tables
from fundline.checks.pensions_at_stake import Convention, convention_warnings
from fundline.checks.plausibility import Judge, Limit, implausible_rows
from fundline.models.dates import years_since
from fundline.models.liabilities.benefits import Benefits, Section, Tranche
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.optional_columns import optional_column

_OUTLIER_MULTIPLE = 25  # an amount over this many times the median for the member's status is queried
_MEDIAN_SAMPLE_SIZE = 20_000
_FEWEST_FOR_A_MEDIAN = 10
_OLDEST_CHILD = 23  # the usual age at which the pension of a child in education stops
_START_OF_CALENDARS = (date(1899, 12, 30), date(1900, 1, 1))  # what spreadsheets and databases show for day 0 or 1

_BORN = "date_of_birth"
_CORRECT = "Correct it in the file."
_CONFIRM = "Confirm it with the administrator."
_CHECK_UNITS = "Check that it is a yearly amount in whole units of the scheme's currency."

# Each limit starts with the name of its measurement, which `_age_and_salary_measurements` or
# `table_measurements` defines.
MEMBER_LIMITS = (
    Limit(
        "placeholder_birth",
        high=0,
        severity="error",
        problem="is the first day of a computer's calendar, so looks like a placeholder for a date that is not known",
        remedy="Ask the administrator for the date, and record it as a correction in decisions.toml.",
        column=_BORN,
    ),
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
    """The parts of the demographic assumptions that the checks of members depend on.

    Two sets of assumptions that agree in these parts give the same findings, so the result can be a cache key.
    """
    by_section = tuple((name, demography_key(lives)) for name, lives in sorted(demography.by_section.items()))
    marriage = (demography.anyone_married, demography.husband_older_by)
    retirement = (demography.retire_at, tuple(sorted(demography.deferred_retirement)))
    return (tables_key(demography), marriage, retirement, by_section)


def implausible_members(
    members: pl.DataFrame, extract_date: date, benefits: Benefits, demography: Demography, judge: Judge
) -> list[Finding]:
    """A finding for each limit that any member of the extract breaks, and for each table of mortality left unused."""
    measurements = _age_and_salary_measurements(members, extract_date, benefits)
    measurements |= table_measurements(members, extract_date, benefits, demography)
    limits = [limit for limit in MEMBER_LIMITS if limit.column in members.columns]
    limits += _pension_limits(benefits)
    further_checks = (
        *_data_use_checks(members, extract_date, benefits, demography),
        *_outlier_checks(members, benefits),
        *_identity_checks(members, benefits),
    )
    for limit, measurement in further_checks:
        limits.append(limit)
        measurements[limit.measurement] = measurement

    return [
        *implausible_rows(with_ages(members, extract_date).with_columns(**measurements), limits, judge),
        *missing_amounts(members, extract_date, benefits),
        *doubtful_service(members, extract_date, benefits),
        *_children_valued_for_life(members, extract_date, benefits),
        *unused_tables(members, extract_date, benefits, demography),
    ]


def _age_and_salary_measurements(members: pl.DataFrame, extract_date: date, benefits: Benefits) -> dict[str, pl.Expr]:
    """The measurements that `MEMBER_LIMITS` bound, apart from those of the mortality tables."""
    service = years_since(pl.col("date_joined"), extract_date)
    retires_at = pl.coalesce(
        pl.when(is_in_section(section)).then(retirement_age(members, section)) for section in benefits.sections
    )
    retired_ill = (optional_column(members, "ill_health", pl.String) == "yes").fill_null(False)
    return {
        "placeholder_birth": pl.col(_BORN).is_between(*_START_OF_CALENDARS),
        "member_age": pl.when(IS_NOT_YET_RETIRED | IS_PENSIONER).then(AGE),
        "spouse_age": years_since(optional_column(members, "spouse_date_of_birth", pl.Date), extract_date),
        "entry_age": pl.when(IS_ACTIVE).then(AGE - service),
        "years_late": pl.when(IS_NOT_YET_RETIRED).then(AGE - retires_at),
        "pensioner_age": pl.when(IS_PENSIONER & ~retired_ill).then(AGE),
        "active_salary": pl.when(IS_ACTIVE).then("salary"),
        "average_share": pl.when(IS_ACTIVE).then(optional_column(members, "final_average_salary") / pl.col("salary")),
    }


def _children_valued_for_life(members: pl.DataFrame, extract_date: date, benefits: Benefits) -> list[Finding]:
    """A warning if any dependant who is young enough to be a child has a pension with no end."""

    def has_no_end(section: Section, tranche: Tranche) -> pl.Expr:
        is_past_childrens_age = (section.children_until or 0) <= AGE
        return is_past_childrens_age & optional_column(members, "pension_ends", pl.Date).is_null()

    valued_for_life = Convention(
        "dependant_age",
        has_no_end,
        problem=(
            f"dependants under {_OLDEST_CHILD} are valued for life, as neither the column pension_ends "
            "nor benefits.children_until stops their pensions"
        ),
        remedy="Give each child's last day in pension_ends, or set children_until to the age at which they stop.",
        lists_rows=True,
    )
    young_dependants = with_ages(members, extract_date).filter(IS_DEPENDANT, AGE < _OLDEST_CHILD).collect()
    if young_dependants.is_empty():
        return []
    return convention_warnings(young_dependants, extract_date, benefits, [valued_for_life])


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
    members: pl.DataFrame, extract_date: date, benefits: Benefits, demography: Demography
) -> Iterator[tuple[Limit, pl.Expr]]:
    """Generates a limit and its measurement for each kind of data that is ignored, or is blank and assumed."""
    for number, doubt in enumerate(data_doubts(members, extract_date, benefits, demography)):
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
    """Generates a limit and its measurement for total pensions, and for salaries, that are far above the median.

    The medians of a large extract are those of a sample, which is taken at even intervals.
    """
    sample = members.gather_every(len(members) // _MEDIAN_SAMPLE_SIZE + 1)

    def outlier_check(name: str, amount: pl.Expr, quoted_column: str | None) -> tuple[Limit, pl.Expr]:
        limit = Limit(
            f"{name}_outlier",
            high=_OUTLIER_MULTIPLE,
            severity="warning",
            problem=f"the {name} is over {_OUTLIER_MULTIPLE} times the median for the member's status",
            remedy=_CONFIRM,
            column=quoted_column,
        )
        return limit, amount / _median_for_status(sample, amount)

    tranches = pension_columns(benefits)  # a lump-sum scheme has none
    yield outlier_check("pension", total_pension(benefits), tranches[0] if tranches else None)
    yield outlier_check("salary", pl.when(IS_ACTIVE).then("salary"), "salary")


def _median_for_status(members: pl.DataFrame, amount: pl.Expr) -> pl.Expr:
    """The median positive amount among members of the same status, or null if there are too few of them."""
    amounts = members.select("status", amount=amount).filter(pl.col("amount") > 0)
    statuses = amounts.group_by("status").agg(count=pl.len(), median=pl.median("amount"))
    medians = statuses.filter(pl.col("count") >= _FEWEST_FOR_A_MEDIAN).sort("status").select("status", "median")
    by_status = [pl.when(pl.col("status") == status).then(median) for status, median in medians.rows()]
    return pl.coalesce(pl.lit(None, pl.Float64), *by_status)


def _identity_checks(members: pl.DataFrame, benefits: Benefits) -> Iterator[tuple[Limit, pl.Expr]]:
    """Generates a limit and its measurement for ids such as 1.23E+11, and for people who seem to be listed twice."""
    yield _MANGLED_ID, pl.col("member_id").cast(pl.Binary).bin.contains(b"E+")  # bytes are quicker to search
    amounts = ("salary", *pension_columns(benefits))
    details = pl.struct(_BORN, "status", "sex", "date_joined", *amounts)
    # The day of birth is multiplied by a number with many decimals, so that different people seldom share a digest.
    digest = pl.col(_BORN).to_physical() * math.pi
    for amount in amounts:  # `sum_horizontal` adds in no fixed order, so might round two equal rows differently
        digest += pl.col(amount).fill_null(0)
    yield _SAME_PERSON, is_repeated(members, details, digest) & pl.col(_BORN).is_not_null()
