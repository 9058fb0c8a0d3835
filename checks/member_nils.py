"""Finds pensions that are nil, or are placeholders such as 999999, where a member must have earned a true amount.

An administrator's system often prints 0.00 for a pension that it has not worked out. One such member among many is a
query, and gets a warning. Many of one status are a fault in the extract, and are an error.

A *section* is a group of members with its own benefit rules. A *tranche* is a slice of pension with its own increases,
and the *accruing* tranche is the one in which active members are still earning pension.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from fundline.checks.findings import Finding, with_rows
from fundline.checks.member_rules import IS_ACTIVE, is_in_section, pension_columns, periods_of_accrual, total_of
from fundline.models.liabilities.benefits import Benefits, Section
from fundline.models.liabilities.optional_columns import has_values, optional_column
from fundline.models.liabilities.past_service import (
    SERVICE_COLUMN,
    pensionable_service,
    service_by_period,
    years_since_joining,
)

NOMINAL_PENSION = 0.01  # a system that cannot hold nil may hold a penny
_NEW_JOINERS_SERVICE = 0.25  # years, with which a nil pension is not queried
_YEARS_BETWEEN_RENEWALS = 1  # pensions may be worked out only once a year, so until then a nil is no error
_FEWEST_FOR_A_PATTERN = 3
_SHARE_OF_A_SMALL_SCHEME = 0.05  # fewer members than make a pattern are still an error if they are this much of all
_NINES = (99_999.0, 99_999.99, 999_999.0, 999_999.99, 9_999_999.0, 9_999_999.99)
_LEAST_CERTAIN_PLACEHOLDER = 999_999  # a true salary or pension could be 99,999

_USE_FORMULA = (
    "Ask the administrator for the pensions. If nil means that the pension is not given, add "
    '`nil_pensions = "not_given"` under [files.members] in scheme.toml, to work it out from service and salary.'
)
_FIND_AMOUNTS = (
    "If the amounts are in another column, name that column under [files.members] in scheme.toml. "
    "Otherwise ask the administrator for them."
)


@dataclass(frozen=True)
class _Gap:
    """One way in which members of a status lack an amount."""

    check: str
    status: str
    column: str
    problem: str
    remedy: str
    is_queried: pl.Expr  # which of the members of the status who have the nil are queried
    is_unexplained: pl.Expr | None = None  # those queried who count towards an error; by default, all of them
    tolerated_share: float = 0.05  # of the status
    needs_pattern: bool = False  # whether one or two members are never an error, however small the scheme


def missing_amounts(members: pl.DataFrame, extract_date: date, benefits: Benefits) -> list[Finding]:
    """A finding for each way in which members have nil or a placeholder, where they should have an amount."""
    findings = list(_placeholders(members, benefits))
    for gap, with_nil in _gaps(members, extract_date, benefits):
        queried = with_nil.filter(gap.is_queried, status=gap.status)
        if queried.is_empty():
            continue
        unexplained = queried if gap.is_unexplained is None else queried.filter(gap.is_unexplained)
        finding = Finding(
            gap.problem,
            gap.remedy,
            column=gap.column,
            severity="error" if _are_too_many(unexplained, members, gap) else "warning",
            kind="plausibility",
            check=gap.check,
        )
        findings.append(with_rows(finding, queried, gap.column))
    return findings


def _rows_where(members: pl.DataFrame, conditions: list[pl.Expr]) -> Iterator[pl.DataFrame]:
    """Generates the members who meet each condition. All the conditions are tested in one pass."""
    tests = (condition.alias(str(position)) for position, condition in enumerate(conditions))
    for is_met in members.lazy().select(tests).collect():
        yield members[is_met.arg_true()] if is_met.any() else members.clear()


def _are_too_many(unexplained: pl.DataFrame, members: pl.DataFrame, gap: _Gap) -> bool:
    """Whether the members are too many to be odd cases, such as a leaver who is waiting for a refund."""
    count = _head_count(unexplained)
    share_of_status = count / _head_count(members.filter(status=gap.status))
    if count >= _FEWEST_FOR_A_PATTERN:
        return share_of_status > gap.tolerated_share
    if gap.needs_pattern:
        return False
    is_much_of_scheme = count > _SHARE_OF_A_SMALL_SCHEME * _head_count(members)
    return is_much_of_scheme and (gap.status == "active" or share_of_status == 1)


def _head_count(members: pl.DataFrame) -> float:
    if has_values(members, "head_count"):
        return float(members["head_count"].fill_null(1).sum())
    return len(members)


def _gaps(members: pl.DataFrame, extract_date: date, benefits: Benefits) -> Iterator[tuple[_Gap, pl.DataFrame]]:
    """Generates each gap that follows from a nil which some members have, with those members.

    Nils are quick to find, and most extracts have none. Only members who have one are looked at any further.
    """
    nils: list[tuple[pl.Expr, Iterator[_Gap]]] = []
    for section in benefits.sections:
        is_active = IS_ACTIVE & is_in_section(section)
        if not section.lump_sum:
            has_nil = is_active & _is_nil_in_all([tranche.column for tranche in section.tranches])
            nils.append((has_nil, _nil_pensions(members, extract_date, section)))
            periods = periods_of_accrual(section, extract_date)
            if periods and len(section.tranches) > 1:
                has_nil = is_active & _is_nil_only_in(periods[-1].tranche.column, section)
                nils.append((has_nil, _nil_accruing_pensions(members, extract_date, section)))
        if has_values(members, SERVICE_COLUMN):
            has_nil = benefit_rests_on_service(section) & (pl.col(SERVICE_COLUMN) == 0)
            nils.append((has_nil, _nil_service(members, extract_date)))
    if columns := pension_columns(benefits):
        nils.append((_is_nil_in_all(columns), _leavers_gaps(members, extract_date, columns[0])))

    for with_nil, (_, gaps) in zip(_rows_where(members, [has_nil for has_nil, _ in nils]), nils, strict=True):
        if not with_nil.is_empty():
            yield from ((gap, with_nil) for gap in gaps)


def _is_nil_in_all(columns: list[str]) -> pl.Expr:
    """True for the members who have nil in some of these columns, and nil or a blank in every other."""
    is_nil = [pl.col(column) <= NOMINAL_PENSION for column in columns]
    return pl.any_horizontal(is_nil) & pl.all_horizontal(each.fill_null(True) for each in is_nil)


def _is_nil_only_in(column: str, section: Section) -> pl.Expr:
    """True for the members who have nil or a blank in one column, and some pension in the section's tranches."""
    given = total_of([tranche.column for tranche in section.tranches])
    return (pl.col(column) <= NOMINAL_PENSION).fill_null(True) & (given > NOMINAL_PENSION)


def _nil_service(members: pl.DataFrame, extract_date: date) -> Iterator[_Gap]:
    """Generates the gap of actives whose benefit is worked out from service that is given as nil."""
    time_served = years_since_joining(members, extract_date)
    yield _Gap(
        "nil_service",
        "active",
        SERVICE_COLUMN,
        "is nil for an active who is not known to be a new joiner, so their past service is valued at nil",
        "Ask the administrator for the service. To count it from the date of joining, ignore this column.",
        is_queried=(time_served > _NEW_JOINERS_SERVICE).fill_null(True),
        is_unexplained=(time_served > _YEARS_BETWEEN_RENEWALS).fill_null(True),
        tolerated_share=0.05 if has_values(members, "date_joined") else 0.25,
    )


def benefit_rests_on_service(section: Section) -> pl.Expr:
    """True for a section's actives whose benefit is worked out from service: a lump sum, or a pension not given."""
    in_section = IS_ACTIVE & is_in_section(section)
    if section.lump_sum:
        return in_section
    return in_section & pl.all_horizontal(pl.col(tranche.column).is_null() for tranche in section.tranches)


def _nil_pensions(members: pl.DataFrame, extract_date: date, section: Section) -> Iterator[_Gap]:
    """Generates the gaps of actives whose pension is given as nil in every tranche."""
    periods = periods_of_accrual(section, extract_date)
    has_formula = bool(periods) and not any(period.tranche.career_average for period in periods)
    remedy = _USE_FORMULA if has_formula else _FIND_AMOUNTS
    column = periods[-1].tranche.column if periods else section.tranches[0].column

    service = pensionable_service(members, extract_date)
    if periods:  # a member who joined after accrual closed, for life cover alone, has earned nothing
        is_known = service.is_not_null()
        by_period = [years for _, years in service_by_period(members, section, extract_date)]
        service = pl.when(is_known).then(pl.sum_horizontal(by_period))
        yield _Gap(
            "nil_pension",
            "active",
            column,
            "an active with past service has a pension of nil, so that service is valued at nil",
            remedy,
            is_queried=service > _NEW_JOINERS_SERVICE,
            is_unexplained=service > max(_YEARS_BETWEEN_RENEWALS, section.vesting_years or 0),
        )
    yield _Gap(
        "nil_pension",
        "active",
        column,
        "an active who is not known to be a new joiner has a pension of nil, so any past service is valued at nil",
        remedy,
        is_queried=service.is_null() if periods else (service > _NEW_JOINERS_SERVICE).fill_null(True),
        tolerated_share=0.25,
    )


def _nil_accruing_pensions(members: pl.DataFrame, extract_date: date, section: Section) -> Iterator[_Gap]:
    """Generates the gap of actives who have nothing in the accruing tranche, and too little in the others.

    A tranche may be too new to have any pension in it. The others then come to about what the formula gives, so an
    active is queried only if they come to under half of that, or are nothing but GMP.
    """
    periods = periods_of_accrual(section, extract_date)
    accruing = periods[-1].tranche.column
    given = total_of([tranche.column for tranche in section.tranches])
    beyond_gmp = pl.sum_horizontal(pl.lit(0.0), *(tranche.column for tranche in section.tranches if not tranche.gmp))
    by_period = service_by_period(members, section, extract_date)
    share_of_salary = pl.sum_horizontal(period.accrual * years for period, years in by_period)
    in_tranche = pl.sum_horizontal(years for period, years in by_period if period.tranche == periods[-1].tranche.name)
    has_earned_some = (in_tranche > _YEARS_BETWEEN_RENEWALS) | pensionable_service(members, extract_date).is_null()
    is_too_little = (given < share_of_salary * optional_column(members, "salary") / 2) | (beyond_gmp == 0)
    yield _Gap(
        "nil_accruing_pension",
        "active",
        accruing,
        "an active has no pension in the accruing tranche, and the other tranches are too small to be all of it",
        _FIND_AMOUNTS,
        is_queried=has_earned_some & is_too_little,
        tolerated_share=0.5,
        needs_pattern=True,
    )


def _leavers_gaps(members: pl.DataFrame, extract_date: date, column: str) -> Iterator[_Gap]:
    """Generates the gaps of deferreds, pensioners and dependants who have nil, unless their pension has stopped."""
    has_stopped = (optional_column(members, "pension_ends", pl.Date) <= extract_date).fill_null(False)
    for status, noun in (("deferred", "deferred member"), ("pensioner", "pensioner"), ("dependant", "dependant")):
        yield _Gap(
            "nil_pension",
            status,
            column,
            f"a {noun} has a pension of nil in every tranche, and is valued at nil",
            _FIND_AMOUNTS,
            is_queried=~has_stopped,
            tolerated_share=0.1,
        )


def _placeholders(members: pl.DataFrame, benefits: Benefits) -> Iterator[Finding]:
    """Generates a finding for each column of amounts that holds a row of nines, which stands for "not known"."""
    columns = ("salary", *pension_columns(benefits))
    are_large = [pl.col(column) >= min(_NINES) for column in columns]
    for column, large in zip(columns, _rows_where(members, are_large), strict=True):
        if large.is_empty():
            continue
        is_used = IS_ACTIVE if column == "salary" else pl.lit(True)
        rows = large.filter(pl.col(column).is_in(_NINES), is_used)
        if rows.is_empty():
            continue
        is_certain = len(rows) >= _FEWEST_FOR_A_PATTERN or (rows[column] >= _LEAST_CERTAIN_PLACEHOLDER).any()
        finding = Finding(
            "is all nines, so looks like a placeholder for an amount that is not known",
            "Ask the administrator for the amount, and record it as a correction in decisions.toml.",
            column=column,
            severity="error" if is_certain else "warning",
            kind="plausibility",
            check="placeholder",
        )
        yield with_rows(finding, rows, column)
