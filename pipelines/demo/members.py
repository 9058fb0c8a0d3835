"""Invented members."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import polars as pl

from fundline.models.arrays import Floats
from fundline.models.dates import years_since

_AGES = {"active": (24, 60), "deferred": (35, 60), "pensioner": (61, 90), "dependant": (62, 94)}
_TYPICAL_PENSION = {"deferred": 3200, "pensioner": 7800, "dependant": 3900}


def invented_mortality(ages: Floats) -> Floats:
    """Makeham's law."""
    return 1 - np.exp(-(0.0003 + 1.2e-5 * 1.107**ages))


def invent_members(
    counts: Mapping[str, int], tranches: Sequence[str], at: date, random: np.random.RandomState
) -> pl.DataFrame:
    def ago(years: Floats) -> pl.Series:
        return pl.Series(np.datetime64(at) - (years * 365.25).astype("timedelta64[D]"))

    groups = []
    for status, count in counts.items():
        youngest, oldest = _AGES[status]
        ages = youngest + (oldest - youngest) * random.beta(2, 2.4, count)
        group = {"sex": pl.Series(random.choice(["M", "F"], count)), "date_of_birth": ago(ages)}
        if status == "active":
            group["date_joined"] = ago((ages - 21) * random.uniform(0.05, 0.9, count))
            group["salary"] = pl.Series(random.lognormal(np.log(41_000), 0.35, count))
        else:
            pension = random.lognormal(np.log(_TYPICAL_PENSION[status]), 0.6, count)
            for tranche, share in zip(tranches, random.dirichlet([3] * len(tranches), count).T, strict=True):
                group[f"pension_{tranche}"] = pl.Series(pension * share)
        groups.append(pl.DataFrame(group).select(pl.lit(status).alias("status"), pl.all()))
    members = pl.concat(groups, how="diagonal")
    return members.select(pl.format("INVENTED-{}", pl.int_range(1, pl.len() + 1)).alias("member_id"), pl.all())


def years_later(
    members: pl.DataFrame, years: int, at: date, inflation: float, random: np.random.RandomState
) -> pl.DataFrame:
    """The survivors, with pensions and salaries increased."""
    ages = members.select(years_since(pl.col("date_of_birth"), at)).to_series().to_numpy()
    alive = random.uniform(size=len(members)) > years * invented_mortality(ages - years / 2)
    return members.filter(alive).with_columns(
        pl.col("^pension_.*$") * inflation, pl.col("salary") * inflation * 1.01**years
    )
