"""Shows how one member's pension in a tranche can start, as a table of factors. It is for a member's trace.

    starting pension = share * chance * pension * growth in service * revaluation * late uplift * factor * PPF share

A member is valued as shares of a few cells, each of one whole age. A commencement is one way in which a cell's pension
can start (see `commencements.py`). No rule of `exits.py` is repeated here. Instead it is run on a pension of 1, for one
way of leaving service at a time: first with nothing else, which gives the chance, and then with each factor alone.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from fundline.models.arrays import Floats, Number, sums_by
from fundline.models.liabilities.accrual import Accrual
from fundline.models.liabilities.benefits import ACTIVE
from fundline.models.liabilities.birthdays import Moments
from fundline.models.liabilities.cells import Cells
from fundline.models.liabilities.exits import Exits, ServiceCounted
from fundline.models.liabilities.factor_tables import merged, product
from fundline.models.liabilities.revaluation import NO_REVALUATION, Revaluation
from fundline.models.liabilities.tranche_growth import TrancheGrowth
from fundline.models.liabilities.tranche_payments import TranchePayments

IN_PAYMENT = "in payment"
RETIREMENT_AGE = "retirement age"
ILL_HEALTH = "ill health"
DEATH = "death"
CASH_ON_DEATH = "death in deferment"
STEP_UP = "GMP age"
FACTORS = ("chance", "pension", "growth_in_service", "revaluation", "late_uplift", "factor", "ppf_share")


def causes(tranche: TranchePayments) -> list[str]:
    """The cause of each commencement, in words."""
    commencements = tranche.commencements
    counts = {IN_PAYMENT: tranche.cells.in_payment_count}
    exits = commencements.exits
    if exits:
        counts[RETIREMENT_AGE] = len(exits.at_retirement_age.cell)
        counts["early retirement"] = len(exits.early.cell)
        counts["early from deferment"] = len(exits.from_deferment.cell)
        counts[ILL_HEALTH] = len(exits.in_ill_health.cell)
        counts[DEATH] = len(exits.on_death.cell)
        counts[CASH_ON_DEATH] = len(exits.cash_on_death.cell)
    counts[STEP_UP] = len(commencements.stepping_up)
    return [cause for cause, count in counts.items() for _ in range(count)]


def cell_shares(cells: Cells) -> Floats:
    """The share of the section's one member that is in each cell."""
    _, cell, share = cells.placements(np.zeros(1, np.int64))
    return sums_by(cell, share, len(cells))


def start_factors(tranche: TranchePayments, growth: TrancheGrowth, service: ServiceCounted) -> pl.DataFrame:
    """A row for each way in which a pension can start, other than a step-up of GMP.

    The columns are `commencement`, `share`, the `FACTORS` and `starting_pension`, with two that say how the member left
    service. `left_at` is the age, or null for a row that merges all who left before the year of the start. `is_granted`
    marks the pension for service that was never worked.
    """
    commencements, cells = tranche.commencements, tranche.cells
    cell = commencements.cell
    tables = [_pensions_in_payment(tranche)]
    if commencements.exits:
        tables += _new_pensions(tranche, commencements.exits, growth, service)
    table = pl.concat(tables, how="diagonal").filter(pl.col("pension") != 0)

    position = table["commencement"].to_numpy()
    share = cell_shares(cells)[cell[position]]
    ppf_share = commencements.share_of_compensation(growth.ppf_entry) if growth.ppf_entry else np.ones(len(cells))
    # Each year of withdrawal is listed for a retirement at the usual age. For other causes they would be too many.
    left = table["left"].to_numpy()
    is_listed = (np.array(causes(tranche))[position] == RETIREMENT_AGE) | (left >= commencements.year[position])
    is_listed &= cells.groups.status[cell[position]] == ACTIVE
    table = table.with_columns(
        share=share,
        pension=table["pension"] / share,
        ppf_share=ppf_share[cell[position]],
        left_at=pl.Series(np.where(is_listed, cells.age[cell[position]] + left, np.nan)).fill_nan(None),
    )
    table = merged(table, by=("commencement", "is_granted", "left_at", "share"), factors=FACTORS)
    return table.with_columns(starting_pension=product(("share", *FACTORS)))


class _WayOut(NamedTuple):
    """One way of leaving service, or else the service that is granted in ill health and on death."""

    kind: Literal["last day", "around birthday", "on birthday", "granted"]
    year: int = 0


@dataclass(frozen=True, eq=False)
class _OnlyOneWay:
    """A `PensionOnLeaving` that is nil for all but those who leave in one way. `amount` gives their pension."""

    way: _WayOut
    amount: Callable[[Moments], Floats]

    def accrued(self, moments: Moments) -> Floats:
        columns = np.arange(moments.time.shape[-1])
        kind = "last day" if len(columns) == 1 else "on birthday"  # a cell has a birthday in every year
        if moments.is_spread:
            kind = "around birthday"
        pension: Floats = self.amount(moments) * ((kind == self.way.kind) & (columns == self.way.year))
        return pension

    def prospective(self, times: Floats) -> Floats:
        return self.amount(Moments.exactly(times)) * (self.way.kind == "granted")


@dataclass(frozen=True, eq=False)
class _PartOfGrowth:
    """A `Growth` with only the revaluation, or only the uplift for lateness, or neither."""

    revaluation: Revaluation = NO_REVALUATION
    uplift_from: TrancheGrowth | None = None

    def uplift(self, moments: Moments) -> Floats:
        return self.uplift_from.uplift(moments) if self.uplift_from else np.ones(1)


def _pensions_in_payment(tranche: TranchePayments) -> pl.DataFrame:
    """The cells whose pensions are being paid already, for which every other factor is 1."""
    pensions = tranche.amounts.pension[tranche.cells.in_payment_slice]
    return pl.DataFrame({"commencement": np.arange(len(pensions)), "pension": pensions}).with_columns(
        left=np.nan, is_granted=False, chance=1.0, growth_in_service=1.0, revaluation=1.0, late_uplift=1.0, factor=1.0
    )


def _new_pensions(
    tranche: TranchePayments, exits: Exits, growth: TrancheGrowth, service: ServiceCounted
) -> Iterator[pl.DataFrame]:
    """Generates the factors for each way of leaving service. Pensions are the cells', and `left` is a time."""
    accrual = tranche.accrual(tranche.amounts, exits, growth, service)
    cell, year = exits.starts
    commencement = tranche.cells.in_payment_count + np.arange(len(cell))
    leavers_ratio = np.ones(len(cell))
    if tranche.leavers_extras:
        leavers_ratio = tranche.leavers_ratio(tranche.leavers_extras, growth)[commencement]

    times_of_leaving: dict[_WayOut, Number] = {
        _WayOut("last day"): exits.last_day(service).time[cell, 0],
        _WayOut("granted"): year,
    }
    for birthday in range(len(exits.decrements.years)):
        time = min(birthday, service.until) if service.leaving else birthday
        times_of_leaving[_WayOut("around birthday", birthday)] = time
        times_of_leaving[_WayOut("on birthday", birthday)] = birthday

    in_full = exits.in_full()
    for way, left in times_of_leaving.items():
        factors = _factors(way, exits, in_full, accrual, growth, service)
        if factors:
            factors["revaluation"] *= leavers_ratio
            labels = {"commencement": commencement, "left": left + np.zeros(len(cell))}
            yield pl.DataFrame({**labels, "is_granted": way.kind == "granted", **factors})


def _factors(
    way: _WayOut, exits: Exits, in_full: Exits, accrual: Accrual, growth: TrancheGrowth, service: ServiceCounted
) -> dict[str, Floats]:
    """The factors at each of `exits.starts` for those who leave in one way. It is empty if nobody does.

    `in_full` is from `exits.in_full()`.
    """
    no_growth = _PartOfGrowth()

    def one(moments: Moments) -> Floats:
        return np.ones((len(exits.decrements.age), moments.time.shape[-1]))

    def granted(moments: Moments) -> Floats:
        return accrual.prospective(moments.time)

    def starting(amount: Callable[[Moments], Floats], on: Exits = in_full, part: _PartOfGrowth = no_growth) -> Floats:
        return on.starting_pensions(_OnlyOneWay(way, amount), part, service).paid

    chance = starting(one)
    if not chance.any():
        return {}
    is_granted = way.kind == "granted"
    earned = starting(granted if is_granted else accrual.before_growth)
    grown = starting(granted if is_granted else accrual.accrued)
    return {
        "chance": chance,
        "pension": _for_each(earned, chance),
        "growth_in_service": _for_each(grown, earned),
        "revaluation": _for_each(starting(one, part=_PartOfGrowth(revaluation=growth.revaluation)), chance),
        "late_uplift": _for_each(starting(one, part=_PartOfGrowth(uplift_from=growth)), chance),
        "factor": _for_each(starting(one, on=exits), chance),
    }


def _for_each(amounts: Floats, units: Floats) -> Floats:
    """The amount for each 1 of `units`, or nil where there are none."""
    ratios: Floats = np.divide(amounts, units, out=np.zeros(len(units)), where=units != 0)
    return ratios
