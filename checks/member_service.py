"""Checks an extract's column of pensionable service against each active's age and date of joining.

Service is in years. Administrators also give it in months or days, or write 12 years and 6 months as 12.06. Only the
actives whose benefit is worked out from their service are checked, since nobody else's value depends on the column.
"""

from collections.abc import Iterator
from datetime import date

import polars as pl

from fundline.checks.findings import Finding, Severity, with_rows
from fundline.checks.member_ages import AGE, with_ages
from fundline.checks.member_nils import benefit_rests_on_service
from fundline.checks.member_rules import is_in_section, periods_of_accrual
from fundline.models.liabilities.benefits import Benefits
from fundline.models.liabilities.optional_columns import has_values
from fundline.models.liabilities.past_service import SERVICE_COLUMN, service_by_period, years_since_joining

_SERVICE = pl.col(SERVICE_COLUMN)
_TIME_SERVED = pl.col("years_since_joining")
_YOUNGEST_ENTRY_AGE = 14
_LONGEST_POSSIBLE = AGE - _YOUNGEST_ENTRY_AGE
# The range of the usual active's service, as a multiple of the years since joining or else of the longest possible
# service, that shows the column to be in each unit.
_UNITS = {"months": (2, 13), "days": (60, 370)}
_MULTIPLE_BEYOND_TRANSFERS = 4  # transfers in cannot give the usual active this multiple of their years since joining
# For each way of writing service as two numbers: the largest part after the point, and how many different such parts
# must be seen. Decimal years would give that many, all so small, less than once in 20,000 extracts.
_TWO_PART_FORMS = {"months": (0.11, 5), "days": (0.365, 10)}


def doubtful_service(members: pl.DataFrame, extract_date: date, benefits: Benefits) -> Iterator[Finding]:
    """Generates the findings on the column of pensionable service, if the extract has one."""
    if not has_values(members, SERVICE_COLUMN):
        return
    is_used = pl.any_horizontal(benefit_rests_on_service(section) for section in benefits.sections)
    actives = (
        with_ages(members, extract_date)
        .with_columns(years_since_joining=years_since_joining(members, extract_date))
        .filter(is_used, _SERVICE > 0)
        .collect()
    )
    if actives.is_empty():
        return
    other_unit = _other_unit(actives) or _two_part_form(actives)
    if other_unit:
        yield other_unit
        return

    is_impossible = _SERVICE > _LONGEST_POSSIBLE
    confirm = "Confirm it with the administrator."
    limits: tuple[tuple[str, Severity, str, pl.Expr], ...] = (
        ("service", "error", f"is longer than the time since the member was {_YOUNGEST_ENTRY_AGE}", is_impossible),
        (
            "long_service",
            "warning",
            "is over a year longer than the time since joining, which only a transfer in or added years explain",
            ~is_impossible & (_SERVICE > _TIME_SERVED + 1),
        ),
        (
            "short_service",
            "warning",
            "is under a quarter of the time since joining, so may be only a part of the member's service",
            (_TIME_SERVED > 2) & (_SERVICE < _TIME_SERVED / 4),
        ),
    )
    for check, severity, problem, is_doubtful in limits:
        rows = actives.filter(is_doubtful)
        if not rows.is_empty():
            yield _finding(rows, check, problem, confirm, severity)
    yield from _service_shared_among_periods(actives, extract_date, benefits)


def _finding(rows: pl.DataFrame, check: str, problem: str, remedy: str, severity: Severity = "error") -> Finding:
    finding = Finding(problem, remedy, column=SERVICE_COLUMN, severity=severity, kind="plausibility", check=check)
    return with_rows(finding, rows, SERVICE_COLUMN)


def _other_unit(actives: pl.DataFrame) -> Finding | None:
    """An error if most actives' service is too long to be in years. It names the unit that would fit, if one does."""
    is_too_long = (_SERVICE > _LONGEST_POSSIBLE) | (_SERVICE > _MULTIPLE_BEYOND_TRANSFERS * (_TIME_SERVED + 0.25))
    too_long = actives.filter(is_too_long)
    if 2 * len(too_long) <= len(actives):
        return None
    multiple = too_long.select((_SERVICE / _TIME_SERVED.fill_null(_LONGEST_POSSIBLE)).median()).item()
    problem = "is too long to be in years, given the members' ages and dates of joining"
    for unit, (least, most) in _UNITS.items():
        if least < multiple <= most:
            remedy = f'If it is in {unit}, add `service_in = "{unit}"` under [files.members] in scheme.toml.'
            return _finding(too_long, "service", f"{problem}, and looks like {unit}", remedy)
    return _finding(too_long, "service", problem, "Ask the administrator what unit it is in.")


def _two_part_form(actives: pl.DataFrame) -> Finding | None:
    """An error if the digits after the point are always small enough to be a count of months, or of days."""
    parts = actives.select((_SERVICE % 1).round(6).unique()).filter(_SERVICE > 0).to_series()
    for unit, (largest, fewest) in _TWO_PART_FORMS.items():
        if len(parts) >= fewest and (parts <= largest).all():
            problem = f"never has more than {largest} after the point, so looks like years and {unit}"
            remedy = f'If so, add `service_in = "years_and_{unit}"` under [files.members] in scheme.toml.'
            return _finding(actives, "service", problem, remedy)
    return None


def _service_shared_among_periods(actives: pl.DataFrame, extract_date: date, benefits: Benefits) -> Iterator[Finding]:
    """Generates a warning if service had to be shared among periods of accrual, and the dates do not show how."""
    for section in benefits.sections:
        if len(periods_of_accrual(section, extract_date)) < 2:
            continue
        by_period = service_by_period(actives, section, extract_date)
        spans_periods = pl.sum_horizontal(years > 0 for _, years in by_period) > 1
        differs_from_dates = ((_SERVICE - _TIME_SERVED).abs() > 1).fill_null(True)
        rows = actives.filter(is_in_section(section), spans_periods, differs_from_dates)
        if not rows.is_empty():
            problem = (
                "spans a change of accrual, and is shared among the periods in proportion to the member's time in each"
            )
            yield _finding(rows, "shared_service", problem, "Ask for the pension in each tranche.", "warning")
