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
_REAL_SALARY_GROWTH = 0.01
_DAYS_IN_A_YEAR = 365.25


def invented_mortality(ages: Floats) -> Floats:
    """Return the chance of dying within a year at each age, from a force of mortality that follows Makeham's law."""
    force_of_mortality = 0.0003 + 1.2e-5 * 1.107**ages
    return 1 - np.exp(-force_of_mortality)


def invent_members(
    counts: Mapping[str, int], tranches: Sequence[str], extract_date: date, random: np.random.RandomState
) -> pl.DataFrame:
    """Return an extract with as many members of each status as `counts` says.

    Active members have a salary and a date of joining. The others have a pension, split at random among `tranches`.
    """
    groups = [_invent_group(status, count, tranches, extract_date, random) for status, count in counts.items()]
    members = pl.concat(groups, how="diagonal")
    member_id = pl.format("INVENTED-{}", pl.int_range(1, pl.len() + 1))
    return members.select(member_id.alias("member_id"), pl.all())


def _invent_group(
    status: str, count: int, tranches: Sequence[str], extract_date: date, random: np.random.RandomState
) -> pl.DataFrame:
    """Return the rows of the members of one status, without their ids."""
    youngest, oldest = _AGE_RANGES[status]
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


def later_extract(
    members: pl.DataFrame, years: int, extract_date: date, price_ratio: float, random: np.random.RandomState
) -> pl.DataFrame:
    """Return the extract that follows `members` after some years. Some have died, and nobody has changed status.

    `price_ratio` is the later price index over the earlier. Pensions rise by it, and salaries by 1% a year more.
    """
    ages = members.select(years_since(pl.col("date_of_birth"), extract_date)).to_series().to_numpy()
    # This approximation uses the rate at the middle of the period for every year of it.
    chance_of_death = years * invented_mortality(ages - years / 2)
    survives = random.uniform(size=len(members)) > chance_of_death
    return members.filter(survives).with_columns(
        pl.col("^pension_.*$") * price_ratio,
        pl.col("salary") * price_ratio * (1 + _REAL_SALARY_GROWTH) ** years,
    )
