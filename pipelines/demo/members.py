"""Invents the members of the demonstration's schemes, as extracts: tables with a row for each member at a date."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import polars as pl

from fundline.models.arrays import Floats
from fundline.models.dates import years_since

_AGE_RANGES = {"active": (24, 60), "deferred": (35, 60), "pensioner": (61, 90), "dependant": (62, 94)}
_MEDIAN_PENSIONS = {"deferred": 3200, "pensioner": 7800, "dependant": 3900}
_MEDIAN_SALARY = 41_000
_YOUNGEST_ENTRY_AGE = 21
_DAYS_IN_A_YEAR = 365.25
_FIRST_LEAVING_DAY = date(1991, 1, 1)  # earlier leavers have other rights to revaluation
_YEARS_OF_SERVICE = 15  # for a member who has left
_AGE_AT_END_OF_SERVICE = 60  # for a pensioner, or the member whom a dependant survives
_GMP_AGE_OF_MEN = 65
_GMP_SHARE = 0.25  # of the pension earned before April 1997
_GMP_REVALUATION = 0.045  # roughly, from a pensioner's present age to GMP age


def invented_mortality(ages: Floats) -> Floats:
    """Return the chance of dying within a year at each age, from a force of mortality that follows Makeham's law."""
    force_of_mortality = 0.0003 + 1.2e-5 * 1.107**ages
    return 1 - np.exp(-force_of_mortality)


def invent_members(
    counts: Mapping[str, int],
    tranches: Sequence[str],
    extract_date: date,
    random: np.random.RandomState,
    age_ranges: Mapping[str, tuple[int, int]] = _AGE_RANGES,
) -> pl.DataFrame:
    """Return an extract with as many members of each status as `counts` says.

    Active members have a salary and a date of joining. The others have a pension, split at random among `tranches`.
    `age_ranges` has the youngest and oldest ages of any status that is not to have the usual ones.
    """
    groups = []
    for status, count in counts.items():
        age_range = age_ranges.get(status, _AGE_RANGES[status])
        groups.append(_invent_group(status, count, age_range, tranches, extract_date, random))
    members = pl.concat(groups, how="diagonal")
    member_id = pl.format("INVENTED-{}", pl.int_range(1, pl.len() + 1))
    return members.select(member_id.alias("member_id"), pl.all())


def _invent_group(
    status: str,
    count: int,
    age_range: tuple[int, int],
    tranches: Sequence[str],
    extract_date: date,
    random: np.random.RandomState,
) -> pl.DataFrame:
    """Return the rows of the members of one status, without their ids."""
    youngest, oldest = age_range
    ages = youngest + (oldest - youngest) * random.beta(2, 2.4, count)  # humped, a little below the middle of the range
    columns = {
        "sex": pl.Series(random.choice(["M", "F"], count)),
        "date_of_birth": _dates_before(extract_date, ages),
    }
    if status == "active":
        service = (ages - _YOUNGEST_ENTRY_AGE) * random.uniform(low=0.05, high=0.9, size=count)
        columns["date_joined"] = _dates_before(extract_date, service)
        columns["salary"] = pl.Series(random.lognormal(np.log(_MEDIAN_SALARY), sigma=0.35, size=count))
    else:
        pensions = random.lognormal(np.log(_MEDIAN_PENSIONS[status]), sigma=0.6, size=count)
        shares = random.dirichlet([3] * len(tranches), count)  # (members, tranches); each row adds up to 1
        for position, tranche in enumerate(tranches):
            columns[f"pension_{tranche}"] = pl.Series(pensions * shares[:, position])
    return pl.DataFrame(columns).select(pl.lit(status).alias("status"), pl.all())


def _dates_before(day: date, years: Floats) -> pl.Series:
    return pl.Series(np.datetime64(day) - (years * _DAYS_IN_A_YEAR).astype("timedelta64[D]"))


def with_service_history(
    members: pl.DataFrame, tranche_ends: Mapping[str, date], extract_date: date, random: np.random.RandomState
) -> pl.DataFrame:
    """Give deferred members dates of leaving, and share each `pension_main` among the periods in which it was earned.

    `tranche_ends` has the day on which each tranche's period ends, in order. All service ends by the last.
    """
    age = years_since(pl.col("date_of_birth"), extract_date)
    longest_deferment = pl.min_horizontal(age - 28, years_since(pl.lit(_FIRST_LEAVING_DAY), extract_date))
    years_deferred = longest_deferment * pl.Series(random.uniform(0.02, 1, len(members)))
    years_closed = (extract_date - max(tranche_ends.values())).days / _DAYS_IN_A_YEAR  # negative if still open
    years_deferred = years_deferred.clip(years_closed)
    years_retired = (age - _AGE_AT_END_OF_SERVICE).clip(years_closed)
    is_deferred = pl.col("status") == "deferred"
    years_since_service = pl.when(is_deferred).then(years_deferred).otherwise(years_retired)

    pensions = {}
    earlier_share = pl.lit(0.0)
    for tranche, end in tranche_ends.items():
        years_since_end = max((extract_date - end).days / _DAYS_IN_A_YEAR, 0)
        share_by_end = 1 - ((years_since_end - years_since_service) / _YEARS_OF_SERVICE).clip(0, 1)
        pensions[f"pension_{tranche}"] = pl.col("pension_main") * (share_by_end - earlier_share)
        earlier_share = share_by_end
    date_left = pl.lit(extract_date) - pl.duration(days=(years_deferred * _DAYS_IN_A_YEAR).cast(pl.Int64))
    return members.with_columns(date_left=pl.when(is_deferred).then(date_left), **pensions).drop("pension_main")


def with_gmp(members: pl.DataFrame, extract_date: date) -> pl.DataFrame:
    """Make a part of each `pension_pre97` into `pension_gmp`, with the GMP at GMP age for pensioners still under it."""
    gmp = _GMP_SHARE * pl.col("pension_pre97")
    years_to_gmp_age = _GMP_AGE_OF_MEN - years_since(pl.col("date_of_birth"), extract_date)
    is_under_gmp_age = (pl.col("status") == "pensioner") & (pl.col("sex") == "M") & (years_to_gmp_age > 0)
    return members.with_columns(
        pension_pre97=pl.col("pension_pre97") - gmp,
        pension_gmp=gmp,
        at_gmp_age_gmp=pl.when(is_under_gmp_age & (gmp > 0)).then(gmp * (1 + _GMP_REVALUATION) ** years_to_gmp_age),
    )
