"""Ages an invented extract by a year, so that the next extract agrees with the last and with the scheme's rules.

Pensions rise, and members retire and die much as the valuation assumes. Every member of the earlier extract is
accounted for, since those who have died are listed as deceased.
"""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from fundline.models.dates import year_before, years_since
from fundline.models.economy.september_rates import HEADLINE_RATES, SEPTEMBER
from fundline.pipelines.demo.members import invented_mortality

_SHARE_COMMUTED = 0.2
_SHARE_MARRIED_AT_DEATH = 0.5
_HUSBAND_OLDER_BY = "3y"
_STATUS = pl.col("status")
_PENSIONS = pl.col("^pension_.*$")


def year_later(
    members: pl.DataFrame,
    extract_date: date,
    benefits: Mapping[str, Any],
    rpi: Mapping[date, float],
    random: np.random.RandomState,
) -> pl.DataFrame:
    """Return the extract at `extract_date`, given the `members` a year earlier.

    `benefits` is that table of the scheme's settings. Its pensions must rise on 1 April, by September's index, and
    it must have no actives.
    """
    members = _with_increases(members, extract_date, benefits["tranches"], rpi)
    members = _with_retirements(members, extract_date, benefits["retirement_age"])
    return _with_deaths(members, extract_date, benefits["spouse_fraction"], random)


def _with_increases(
    members: pl.DataFrame, extract_date: date, tranches: Mapping[str, Any], rpi: Mapping[date, float]
) -> pl.DataFrame:
    """Add a year's increases to pensions in payment, and its revaluation to deferred pensions."""
    order_rate = HEADLINE_RATES[extract_date.year - 1]
    year_of_increase = extract_date.year if extract_date >= date(extract_date.year, 4, 1) else extract_date.year - 1
    september = date(year_of_increase - 1, SEPTEMBER, 30)
    inflation = {"rpi": rpi[september] / rpi[year_before(september)] - 1, "cpi": HEADLINE_RATES[september.year]}

    for name, rules in tranches.items():
        rule = rules["increase"]
        increase = rule["fixed"] if "fixed" in rule else min(inflation[rule["index"]], rule["cap"])
        rise = pl.when(_STATUS == "deferred").then(order_rate).otherwise(increase)
        members = members.with_columns(pl.col(f"pension_{name}") * (1 + rise))
    return members


def _with_retirements(members: pl.DataFrame, extract_date: date, retirement_age: int) -> pl.DataFrame:
    """Retire the deferred members who have reached the age. Each gives up a part of the pension for cash."""
    retires = (_STATUS == "deferred") & (years_since(pl.col("date_of_birth"), extract_date) >= retirement_age)
    return members.with_columns(
        _PENSIONS * pl.when(retires).then(1 - _SHARE_COMMUTED).otherwise(1),
        status=pl.when(retires).then(pl.lit("pensioner")).otherwise(_STATUS),
        date_left=pl.when(~retires).then("date_left"),
    )


def _with_deaths(
    members: pl.DataFrame, extract_date: date, spouse_fraction: float, random: np.random.RandomState
) -> pl.DataFrame:
    """Mark a year's deaths, and add a dependant for each pensioner who leaves a spouse."""
    ages = members.select(years_since(pl.col("date_of_birth"), extract_date)).to_series().to_numpy()
    dies = pl.Series(random.uniform(size=len(members)) < invented_mortality(ages - 1))
    is_married = pl.Series(random.uniform(size=len(members)) < _SHARE_MARRIED_AT_DEATH)

    was_a_man = pl.col("sex") == "M"
    age_gap = pl.when(was_a_man).then(pl.lit(_HUSBAND_OLDER_BY)).otherwise(pl.lit(f"-{_HUSBAND_OLDER_BY}"))
    spouses = members.filter(dies & is_married, _STATUS == "pensioner").with_columns(
        _PENSIONS * spouse_fraction,
        member_id=pl.col("member_id") + "-S",
        status=pl.lit("dependant"),
        sex=pl.when(was_a_man).then(pl.lit("F")).otherwise(pl.lit("M")),
        date_of_birth=pl.col("date_of_birth").dt.offset_by(age_gap),
    )
    members = members.with_columns(status=pl.when(dies).then(pl.lit("deceased")).otherwise(_STATUS))
    return pl.concat([members, spouses])


def with_monthly_pensions(members: pl.DataFrame, count: int) -> pl.DataFrame:
    """Make an administrator's slip: give the last `count` pensioners' pensions for a month, and not for a year."""
    is_pensioner = _STATUS == "pensioner"
    has_slip = is_pensioner & (is_pensioner.cum_sum(reverse=True) <= count)
    return members.with_columns(_PENSIONS / pl.when(has_slip).then(12).otherwise(1))
