"""Sorts a tranche's pensions by when their members leave service and when they start."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import cast

import numpy as np
from scipy.sparse import csr_array

from fundline.models.arrays import Floats, Ints, sums_by
from fundline.models.economy.basis import Basis
from fundline.models.economy.index import YEARLY
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.accrual import Accrual
from fundline.models.liabilities.benefits import ACTIVE, DEFERRED, STATUSES
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.pensions import Pensions
from fundline.models.projection.compressed_benefits import USUAL_OUTGROWTH, Arrays, Timing, TranchePensions
from fundline.models.projection.kernels import share_of

_OUTGROWING = Outlook(Basis.stated(0.0, 0.0, USUAL_OUTGROWTH - 1))


@dataclass(frozen=True)
class _OnlyOnLeavingAt:
    """In place of an `Accrual`: a pension of 1 for those who leave then."""

    time: float
    cells: int

    def pension(self, times: Floats) -> Floats:
        return np.where(times == self.time, np.ones((self.cells, 1)), 0.0)

    def prospective(self, times: Floats) -> Floats:
        return 0 * self.pension(times)


def _unrevalued(start: Floats, end: Floats) -> Floats:
    return np.ones(np.broadcast(start, end).shape)


class TrancheOutliner:
    def __init__(self, pensions: Pensions, number: int, origin: float, still: Outlook) -> None:
        """`still` is an outlook with no growth."""
        self._pensions, self._number, self._origin, self._still = pensions, number, origin, still
        section, cells, self._starts = pensions.section, pensions.cells, pensions.starts[number]
        self._tranche = tranche = section.tranches[number]
        self._status, self._in_payment = cells.kinds.status[self._starts.cell], len(cells) - cells.waiting
        self._payments = np.einsum("apy,p->ay", self._starts.annuities.coefficients, pensions.days.sum(axis=1))
        level = replace(tranche, career_average=tranche.career_average and Indexation())
        self._section = replace(
            section, tranches=tuple(level if each is tranche else each for each in section.tranches)
        )
        self._amounts = (
            cells.amounts if section.average_years else replace(cells.amounts, on_salary=cells.amounts.pensions)
        )
        self._stream = cache(self._new_stream)

    def settled(self) -> Iterator[tuple[TranchePensions, Arrays]]:
        """Those of every status but the actives."""
        own = self._amounts.pensions[self._number].copy()
        if self._tranche.revaluation is None:  # at the fixed rate for each member's date of leaving
            for number, _, cells, extra in self._pensions.leavers_extra(self._still):
                own += sums_by(cells, extra, len(own)) * (number == self._number)
        amounts = own[self._starts.cell]
        if self._pensions.careers:
            amounts[self._in_payment :] *= self._chances[self._in_payment :, 0]
        for status in range(DEFERRED, len(STATUSES)):
            if (held := amounts * (self._status == status)).any():
                yield self._stream(status, 0.0), self._arrays(held[:, None])

    def active(self, until: float, leaving: bool) -> Iterator[tuple[TranchePensions, Arrays]]:
        careers, starts, serving = self._pensions.careers, self._starts, self._status == ACTIVE
        if not (careers and serving.any()):
            return
        accrual, times = self._accrual(until), careers.times
        amounts = np.pad(starts.pensions(accrual, _unrevalued, until, leaving), (self._in_payment, 0)) * serving
        if not amounts.any():
            return
        built, cell = accrual.pension(times), np.where(serving, starts.cell, 0)
        by_leaving = self._chances * built[cell] * serving[:, None] * (times <= until - 0.5 if leaving else 1)
        # What that leaves is for service granted on leaving, or is held by those who are made to leave.
        rest = amounts - by_leaving.sum(axis=1)
        rest[np.abs(rest) < 1e-12 * amounts] = 0
        made_to = (starts.time >= until) & leaving
        year, offset = divmod(round(min(until, times[-1]), 9), 1)
        forced = np.zeros(by_leaving.shape)
        forced[:, int(year)] = rest * made_to
        by_leaving[np.arange(len(rest)), starts.time] += rest * ~made_to
        # Those who leave part way through a year are kept apart, since salaries and revaluation differ.
        for own, held in ({0.0: by_leaving, offset: forced} if offset else {0.0: by_leaving + forced}).items():
            if held.any():
                arrays = self._arrays(held)
                if self._tranche.career_average:
                    served = np.minimum(times + own, until)
                    before = share_of(self._accrual(0.0).pension(served), accrual.pension(served))
                    worked = np.clip(served - times[:, None], 0, 1) * USUAL_OUTGROWTH ** times[:, None]
                    arrays["earned"] = share_of(worked, worked.sum(axis=0)) * (held * (1 - before[cell])).sum(axis=0)
                yield self._stream(ACTIVE, round(own, 6)), arrays

    def _accrual(self, until: float) -> Accrual:
        assert self._pensions.careers
        outlook = _OUTGROWING if self._tranche.career_average else self._still
        return Accrual(self._section, self._number, self._pensions.careers, self._amounts, outlook, until)

    @cached_property
    def _chances(self) -> Floats:
        """By start and year of leaving: the pension that starts, for each 1 held on leaving then."""
        careers = self._pensions.careers
        assert careers
        probes = (cast(Accrual, _OnlyOnLeavingAt(time, len(careers.age))) for time in careers.times)
        chances = np.column_stack([self._starts.pensions(each, _unrevalued, np.inf, False) for each in probes])
        return np.pad(chances, ((self._in_payment, 0), (0, 0)))

    def _arrays(self, by_leaving: Floats) -> dict[str, Floats]:
        amounts = by_leaving.sum(axis=1)
        starts, rows = self._starts, np.flatnonzero(amounts)
        time = starts.time[rows]

        def by_start(weights: Floats, columns: Ints, table: Floats) -> Floats:
            sums: Floats = csr_array((weights, (time, columns)), shape=(time.max() + 1, len(table))) @ table
            return sums

        arrays = {
            "left": by_start(np.ones(len(rows)), rows, by_leaving).T,
            "paid": by_start(amounts[rows], starts.annuities.of_pension[rows], self._payments),
            "cash": sums_by(time, (amounts * starts.cash)[rows]),
        }
        return arrays | ({"earned": np.zeros((by_leaving.shape[1],) * 2)} if self._tranche.career_average else {})

    def _new_stream(self, status: int, offset: float) -> TranchePensions:
        pensions, tranche = self._pensions, self._tranche
        timing = Timing(tuple(pensions.days[0]), pensions.reference, tuple(pensions.before_increase))
        indexed = tranche.revaluation and tranche.revaluation.index
        fixed = YEARLY[:0] if indexed else pensions.revaluation(tranche, self._still)(np.zeros(1), YEARLY)
        missed, increase = 0.0, pensions.section.increase_date
        if increase and (new := (self._status == status) & (self._starts.time > 0)).any():
            missed = float(pensions.missed[self._starts][new].mean())
        since = self._since_leaving() if status == DEFERRED else None
        years = pensions.section.average_years
        return TranchePensions(self._origin, offset, STATUSES[status], tranche, timing, years, fixed, missed, since)

    def _since_leaving(self) -> tuple[Floats, Floats] | None:
        """The means for those who retire in each year. A compound cap leaves them more room, or less."""
        cells = self._pensions.cells
        if not (cells.leavers and (past := cells.leavers.since_leaving(self._tranche))):
            return None
        deferral, dated = self._starts.deferral, cells.members.pensions[self._number].filled()[cells.leavers.rows]
        deferred = self._amounts.pensions[self._number] * (cells.kinds.status == DEFERRED)
        whole = sums_by(deferral, deferred[: cells.waiting])
        years, means = np.flatnonzero(whole), []
        for each in (np.log(past[0]), past[1]):
            around = cells.around(cells.leavers.rows)
            sums = np.sum([sums_by(deferral[cell], dated * share * each, len(whole)) for cell, share in around], axis=0)
            means.append(np.interp(YEARLY, years, sums[years] / whole[years]))
        return np.exp(means[0]), means[1]
