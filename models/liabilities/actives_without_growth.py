"""Splits the pensions of a tranche's active members by when they leave service.

A tranche is a part of the pension with its own rules, and a cell is the total of similar members at one whole age.
`Exits` gives each pension that is expected to start, as a sum over the ways of leaving. To find one term of that sum,
it is run with the accrued pension of every other leaver set to nil. So no rule of `exits.py` is repeated here.

An entry is the position of a pension among `exits.starts`. Its pieces (see `pension_pieces.py`) are for the members who

    stay until their last day of service, which is at retirement age unless they are made to leave sooner
    withdraw in each earlier year, and keep a deferred pension
    are still in service when the pension starts, such as in ill health. This piece is what the others leave over.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats, Ints, sums_by
from fundline.models.liabilities.accrual import PensionOnLeaving
from fundline.models.liabilities.benefits import ACTIVE
from fundline.models.liabilities.birthdays import Moments
from fundline.models.liabilities.decrements import share_before
from fundline.models.liabilities.exits import Exits, Growth, ServiceCounted, StartingPensions
from fundline.models.liabilities.growth_periods import picked
from fundline.models.liabilities.pension_pieces import PieceDater, Pieces
from fundline.models.liabilities.service import WITHDRAWAL
from fundline.models.liabilities.tranche_payments import TranchePayments

_ROUNDING_ERROR = 1e-12  # as a share of a pension


class _Accrued(NamedTuple):
    """Some moments of leaving, and the pensions that have been earned by them. Shapes are (cells, moments)."""

    moments: Moments
    pensions: Floats


class _Recorded:
    """A `PensionOnLeaving` that keeps what it gave for the last day of service, and for the exits of each year."""

    def __init__(self, pension: PensionOnLeaving) -> None:
        self._pension = pension
        self.on_last_day: _Accrued | None = None
        self.on_exits: _Accrued | None = None

    def accrued(self, moments: Moments) -> Floats:
        accrued = _Accrued(moments, self._pension.accrued(moments))
        if moments.is_spread:
            self.on_exits = accrued
        elif _is_last_day(moments):
            self.on_last_day = accrued
        return accrued.pensions

    def prospective(self, times: Floats) -> Floats:
        return self._pension.prospective(times)


@dataclass(frozen=True, eq=False)
class _OnlySome:
    """A `PensionOnLeaving` with given amounts for the last day of service and for each year's exits, and no others."""

    on_last_day: Floats  # (cells, 1)
    on_exits: Floats  # (cells, years)

    def accrued(self, moments: Moments) -> Floats:
        if moments.is_spread:
            return self.on_exits
        return self.on_last_day if _is_last_day(moments) else np.zeros_like(self.on_exits)

    def prospective(self, times: Floats) -> Floats:
        return np.zeros_like(self.on_exits)


@dataclass(frozen=True, eq=False)
class _OnlyGranted:
    """A `PensionOnLeaving` with nothing but the service that is granted in ill health or on death."""

    pension: PensionOnLeaving

    def accrued(self, moments: Moments) -> Floats:
        return np.zeros_like(self.pension.accrued(moments))

    def prospective(self, times: Floats) -> Floats:
        return self.pension.prospective(times)


def _is_last_day(moments: Moments) -> bool:
    """A cell has one last day, whereas it has a birthday and some exits in every year."""
    return bool(moments.time.shape[-1] == 1)


class _Withdrawals(NamedTuple):
    """For each 1 of pension that has been earned by a year of withdrawing, the share that starts at an entry."""

    entry: Ints
    year: Ints
    share: Floats


class ActivesPieces:
    """Splits one tranche's pensions. `growth` must have no revaluation, and only the fixed part of any late uplift."""

    def __init__(self, valuer: TranchePayments, exits: Exits, growth: Growth) -> None:
        self._valuer = valuer
        self._exits = exits
        self._growth = growth
        self._years = exits.decrements.years
        self._is_active = exits.decrements.groups.status[exits.starts.cell] == ACTIVE
        self._nobody = _OnlySome(np.zeros((len(exits.decrements.age), 1)), np.zeros(exits.decrements.alive.shape))
        # Dating every withdrawal is slow, and a valuation asks about at most two times of entering the PPF.
        self._unit_withdrawals = lru_cache(3)(self._date_withdrawals)

    def split(
        self, pension: PensionOnLeaving, service: ServiceCounted, ppf_time: float | None
    ) -> tuple[StartingPensions, list[Pieces]]:
        """The pension at each entry, and the actives' pieces. `ppf_time` is when the scheme enters the PPF, if ever."""
        exits = self._exits
        dater = PieceDater(self._valuer, exits, ppf_time)
        recorded = _Recorded(pension)
        total = exits.starting_pensions(recorded, self._growth, service)
        last_day, on_exits = recorded.on_last_day, recorded.on_exits
        assert last_day
        if on_exits is None:  # nobody leaves early
            return total, [self._of_stayers(dater, total.paid, last_day.moments)]

        of_stayers = self._starting(_OnlySome(last_day.pensions, self._nobody.on_exits), service)
        pieces = [self._of_stayers(dater, of_stayers, last_day.moments)]
        share_counted = share_before(self._years, service.until if service.leaving else np.inf)
        pieces.append(self._of_withdrawals(on_exits.pensions * (share_counted == 1), ppf_time))
        for year in np.flatnonzero((share_counted > 0) & (share_counted < 1)).tolist():  # a year that is cut short
            in_year = _OnlySome(self._nobody.on_last_day, on_exits.pensions * (self._years == year))
            entry, amounts = self._of_actives(self._starting(in_year, service))
            pieces.append(self._leaving_in(dater, entry, amounts, on_exits.moments, np.full(len(entry), year)))

        remainder = total.paid.copy()
        for part in pieces:
            remainder -= sums_by(part.commencement - self._valuer.cells.in_payment_count, part.pension, len(remainder))
        entry, amounts = self._of_actives(remainder * (np.abs(remainder) > _ROUNDING_ERROR * total.paid))
        pieces.append(self._leaving_in(dater, entry, amounts, self._usual_exits, exits.starts.year[entry]))
        return total, pieces

    def granted(self, pension: PensionOnLeaving, service: ServiceCounted) -> Floats:
        """The part of the pension at each entry that is for service which was never worked."""
        return self._starting(_OnlyGranted(pension), service)

    def _starting(self, pension: PensionOnLeaving, service: ServiceCounted) -> Floats:
        return self._exits.starting_pensions(pension, self._growth, service).paid

    def _of_actives(self, pensions: Floats) -> tuple[Ints, Floats]:
        """The entries at which actives have some of the pensions, and those pensions."""
        entry = np.flatnonzero(pensions * self._is_active)
        return entry, pensions[entry]

    def _of_stayers(self, dater: PieceDater, pensions: Floats, last_day: Moments) -> Pieces:
        entry, amounts = self._of_actives(pensions)
        cell = self._exits.starts.cell[entry]
        return dater.pieces(entry, amounts, picked(last_day, cell, 0), is_revalued=~self._exits.ages.is_late[cell])

    def _leaving_in(self, dater: PieceDater, entry: Ints, pensions: Floats, moments: Moments, year: Ints) -> Pieces:
        """The pieces for exits in given years. `moments` has each cell's exits in every year."""
        exits = self._exits
        cell = exits.starts.cell[entry]
        is_revalued = year < np.minimum(exits.starts.year[entry], exits.ages.late_from[cell])
        return dater.pieces(entry, pensions, picked(moments, cell, year), is_revalued)

    def _of_withdrawals(self, earned: Floats, ppf_time: float | None) -> Pieces:
        """The pieces for members who withdraw with the pensions `earned`, by cell and year of withdrawing."""
        cell, year, unit = self._unit_withdrawals(ppf_time)
        return unit._replace(pension=unit.pension * earned[cell, year])

    def _date_withdrawals(self, ppf_time: float | None) -> tuple[Ints, Ints, Pieces]:
        """The cell and the year of each withdrawal, and its piece for each 1 of pension earned by then."""
        entry, year, share = self._withdrawals
        if ppf_time is not None:  # nobody is in service after that time
            is_in_time = year <= ppf_time
            entry = entry[is_in_time]
            year = year[is_in_time]
            share = share[is_in_time]
        dater = PieceDater(self._valuer, self._exits, ppf_time)
        return self._exits.starts.cell[entry], year, self._leaving_in(dater, entry, share, self._usual_exits, year)

    @cached_property
    def _withdrawals(self) -> _Withdrawals:
        """Every withdrawal, if nobody is made to leave.

        For example, nobody dies, 10% of a cell withdraw in year 1, and the rest retire in year 2. The cell's entry at
        retirement age then has a share of 0.1 for year 1.
        """
        exits = self._exits
        found = [_Withdrawals(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
        for year in np.flatnonzero(exits.decrements.exit_probability[WITHDRAWAL].any(axis=0)).tolist():
            unit = _OnlySome(self._nobody.on_last_day, self._nobody.on_exits + (self._years == year))
            shares = self._starting(unit, ServiceCounted(np.inf))
            entry, share = self._of_actives(shares * (exits.starts.year > year))
            found.append(_Withdrawals(entry, np.full(len(entry), year), share))
        return _Withdrawals(*(np.concatenate(column) for column in zip(*found, strict=True)))

    @cached_property
    def _usual_exits(self) -> Moments:
        """The moments at which each year's exits lose their link to salary, if nobody is made to leave."""
        recorded = _Recorded(self._nobody)
        self._starting(recorded, ServiceCounted(np.inf))
        assert recorded.on_exits
        return recorded.on_exits.moments
