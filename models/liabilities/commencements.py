"""Every way in which a tranche's pension can come into payment, and how much does."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fundline.models.arrays import Floats, Ints, Number
from fundline.models.liabilities.accrual import Accrual
from fundline.models.liabilities.annuities import Annuities, Annuity
from fundline.models.liabilities.benefits import DEPENDANT, Section, Tranche
from fundline.models.liabilities.cells import Cells
from fundline.models.liabilities.decrements import Decrements, halved, passed
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.member_groups import ASSUMED
from fundline.models.liabilities.service import CAUSES, ILL_HEALTH, RETIREMENT, WITHDRAWAL

Revaluation = Callable[[Floats, Floats], Floats]  # from one time to another


class Commencements:
    """In order: pensions in payment, then those that start at retirement age, early, and on a member's death.

    Tranches with the same timing share one of these.
    """

    def __init__(
        self,
        section: Section,
        tranche: Tranche,
        cells: Cells,
        careers: Decrements | None,
        demography: Demography,
        calendar_time: float,
    ) -> None:
        self._section, self._careers, self._married = section, careers, demography.proportion_married
        self._tranche = tranche
        paid, kinds = np.arange(cells.waiting, len(cells)), cells.kinds
        groups: list[tuple[Ints, Ints]] = [(paid, np.zeros_like(paid))]
        widows = (paid[:0], paid[:0])
        if careers:
            self.deferral = careers.deferral(tranche)
            groups.append((np.arange(cells.waiting), self.deferral))
            self._only_at_retirement = careers.exits is None and not section.death.spouse_fraction
            if not self._only_at_retirement:
                self._find_other_starts(careers)
                groups.append(self._early)
                widows = self._widowed

        def known(stated: Ints, assumed: Number) -> Floats:
            return np.where(stated == ASSUMED, assumed, stated)

        married = known(kinds.married, self._married) * (kinds.status != DEPENDANT)
        reversion = known(kinds.spouse_fraction, section.spouse_fraction) * married
        spouse_male = known(kinds.spouse_male, 1.0 - kinds.male)
        gap = known(kinds.spouse_older_by, (spouse_male - kinds.male) * demography.husband_older_by)

        cell, time = (np.concatenate(each) for each in zip(*groups, strict=True))
        retiring = cell < cells.waiting
        commuted = retiring * demography.proportion_commuted * bool(section.commutation_factor and not tranche.gmp)
        guarantee = np.where(retiring, section.guarantee_years, known(kinds.guarantee, 0)[cell])
        spouse = (reversion[cell], spouse_male[cell], gap[cell])
        members = Annuity(time, kinds.male[cell], cells.age[cell], 1 - commuted, guarantee, *spouse)
        spouses = Annuity(widows[1], spouse_male[widows[0]], (cells.age + gap)[widows[0]])
        self.annuities = Annuities([members, spouses], demography, calendar_time)
        self.cell, self.time = np.append(cell, widows[0]), np.append(time, widows[1])
        self.cash = np.zeros(len(self.cell))  # for each 1 of pension before commutation
        self.cash[: len(cell)] = retiring * tranche.cash_multiple
        if section.commutation_factor:
            self.cash[: len(cell)] += commuted * section.commutation_factor.at(cells.age[cell] + time)
        self.pays_cash = bool(self.cash.any())

    def _find_other_starts(self, careers: Decrements) -> None:
        waiting = careers.times < self.deferral[:, None]
        self._exits = (np.zeros((len(CAUSES), 1, 1)) if careers.exits is None else careers.exits) * waiting
        if self._tranche.gmp:  # it is never paid early
            self._exits[WITHDRAWAL] = self._exits.sum(axis=0)
            self._exits[[ILL_HEALTH, RETIREMENT]] = 0
        self._deaths = careers.deaths * waiting * self._section.death.spouse_fraction * self._married
        self._early: Any = np.nonzero(self._exits[ILL_HEALTH] + self._exits[RETIREMENT])
        self._widowed: Any = np.nonzero(halved(self._deaths))

    def increases_missed(self, cells: Cells, years_to_increase: float, proportionate: bool) -> Floats:
        """With increases on a fixed date: how many more each pension misses than if it truly started at its `time`."""
        paid = len(cells) - cells.waiting
        missed = np.full(len(self.time), (1.0 if proportionate else 0.5) - years_to_increase)
        missed[:paid] = np.maximum(cells.kinds.increase_missed[cells.waiting :], 0)
        if self._section.payments_per_year == 1:  # exactly one increase falls between any two payments
            missed[paid:] = years_to_increase == 0
        elif self._careers and not proportionate:
            # Both of a member's cells stand for retirement on the true birthday, before or after the increase.
            older = cells.before_birthday[: cells.waiting]
            exact = self._careers.kinds.increase_first - 1 + older
            retiring = self._careers.kinds.retiring_at(self._section, self._tranche)
            missed[paid : len(cells)] = exact * (self._careers.age - older < retiring)
        missed[self.time == 0] = np.maximum(missed[self.time == 0], 0)
        return missed

    def pensions(self, accrual: Accrual, revaluation: Revaluation, until: float, leaving: bool) -> Floats:
        """The expected amount of each start but those in payment. With `leaving`, actives leave at `until`."""
        careers = self._careers
        assert careers
        times, rows, due = careers.times, np.arange(len(careers.age)), self.deferral[:, None].astype(np.float64)
        # Whoever has not left by another cause leaves here.
        left = np.minimum(np.minimum(careers.ends[:, None], due), until if leaving else np.inf)
        on_leaving, reaching = accrual.pension(left), careers.alive[rows, self.deferral]
        if self._only_at_retirement:
            return (on_leaving * revaluation(left, due))[:, 0] * reaching

        happened = passed(times, until)
        exits = self._exits * happened if leaving else self._exits
        gone, retired = exits.sum(axis=0), exits[ILL_HEALTH] + exits[RETIREMENT]
        served = np.minimum(times, until) if leaving else times
        rest, built = 1 - gone.sum(axis=1, keepdims=True), accrual.pension(served)
        # The pensions not in payment just before each birthday, in service or deferred.
        held = rest * np.where(times <= left, built, on_leaving * revaluation(left, times))
        held += built * np.cumsum(gone[:, ::-1], axis=1)[:, ::-1]
        held += (exits[WITHDRAWAL] * built) @ np.triu(revaluation(served[:, None], times), 1)

        # Service that was never worked is a cost of the year in which it is granted.
        section, prospective = self._section, accrual.prospective(served) * happened
        reduced = (1 - section.early_retirement_reduction) ** np.maximum(due - times, 0)
        early = built * (exits[ILL_HEALTH] + exits[RETIREMENT] * reduced)
        early += prospective * self._exits[ILL_HEALTH] * section.ill_health_service
        widowed = self._deaths / 2 * (held - retired * built)
        widowed[:, 1:] += self._deaths[:, :-1] / 2 * held[:, 1:]
        share = section.death.prospective_service * section.death.spouse_fraction * self._married
        widowed += prospective * halved(careers.deaths_in_service) * share
        at_retirement = held[rows, self.deferral] * reaching
        return np.concatenate([at_retirement, (early * careers.alive)[self._early], widowed[self._widowed]])
