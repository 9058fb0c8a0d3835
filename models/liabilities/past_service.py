"""Each active's service up to the extract's date, from the column `pensionable_service` or the date of joining.

Pensionable service is the service that earns benefits. It is shorter than the time since joining for a part-timer or
after a break, and longer after a transfer in. Where the extract does not give it, it is the time since joining.
"""

from datetime import date

import polars as pl

from fundline.models.dates import years_since
from fundline.models.liabilities.benefits import EarlierAccrual, Section
from fundline.models.liabilities.optional_columns import has_values, optional_column

SERVICE_COLUMN = "pensionable_service"


def years_since_joining(members: pl.DataFrame, at: date) -> pl.Expr:
    """The exact years from each member's date of joining, or null if there is no such date."""
    return years_since(optional_column(members, "date_joined", pl.Date), at)


def pensionable_service(members: pl.DataFrame, at: date) -> pl.Expr:
    """The years that earn benefits: those that the extract gives, or else the years since joining."""
    if not has_values(members, SERVICE_COLUMN):
        return years_since_joining(members, at)
    return pl.col(SERVICE_COLUMN).cast(pl.Float64).fill_null(years_since_joining(members, at))


def years_of_membership(members: pl.DataFrame, at: date) -> pl.Expr:
    """The years that count for vesting a pension and for the age at entry: those since joining, or else the service."""
    if not has_values(members, SERVICE_COLUMN):
        return years_since_joining(members, at)
    return years_since_joining(members, at).fill_null(pl.col(SERVICE_COLUMN))


def service_by_period(members: pl.DataFrame, section: Section, at: date) -> list[tuple[EarlierAccrual, pl.Expr]]:
    """Each period in which pension accrued, in order, with each member's pensionable service in it.

    Service that the extract gives is shared among the periods in proportion to the member's time in each. So 6 years,
    for a member who spent 8 years in one period and 4 in the next, count as 4 and 2. With no date of joining, the
    service is taken to be unbroken, and to end when accrual did.
    """
    periods = [period for period in section.accrual_periods if period.accrual]
    time_in_each = _time_in_periods(years_since_joining(members, at).fill_null(0), section, at)
    if not (periods and has_values(members, SERVICE_COLUMN)):
        return list(zip(periods, time_in_each, strict=True))

    given = pl.col(SERVICE_COLUMN).cast(pl.Float64)
    time_in_all = pl.sum_horizontal(time_in_each)
    lengths = _time_in_periods(pl.lit(float("inf")), section, at)
    services = []
    for position, time in enumerate(time_in_each):
        before_later_periods = (given - pl.sum_horizontal(pl.lit(0.0), *lengths[position + 1 :])).clip(0)
        unbroken = pl.min_horizontal(before_later_periods, lengths[position])
        in_proportion = given * time / time_in_all
        services.append(
            pl.when(given.is_null()).then(time).when(time_in_all > 0).then(in_proportion).otherwise(unbroken)
        )
    return list(zip(periods, services, strict=True))


def _time_in_periods(years: pl.Expr, section: Section, at: date) -> list[pl.Expr]:
    """How much of the last `years` before `at` falls in each period in which pension accrued."""
    times = []
    for period in section.accrual_periods:
        years_since_end = pl.select(years_since(pl.lit(period.until), at)).item() if period.until < at else 0.0
        time_since_end = years.clip(upper_bound=years_since_end)
        if period.accrual:
            times.append(years - time_since_end if years_since_end else years)
        years = time_since_end
    return times
