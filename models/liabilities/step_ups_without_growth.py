"""What a projection needs to work out the step-ups of a guaranteed minimum pension (GMP) on each path.

`gmp_step_up.py` has the rule. At GMP age it compares the pension that is being paid with the revalued GMP, and which of
them is the greater depends on the path. So both amounts are given here with no growth in prices, each with the period
over which it grows (see `growth_periods.py`).

A commencement is one way in which the pension of a cell of similar members can start. A step-up's source is the
commencement whose pension steps up.
"""

from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats, Ints, sums_by
from fundline.models.liabilities.gmp_step_up import StepUps
from fundline.models.liabilities.growth_periods import COUNTING_OUTLOOK, COUNTING_RISES, Period, picked
from fundline.models.liabilities.pension_pieces import PieceDater
from fundline.models.liabilities.ppf import PpfEntry
from fundline.models.liabilities.tranche_payments import TranchePayments


class StepUpTerms(NamedTuple):
    """Some step-ups. The amounts are for each 1 of pension that starts at the source."""

    step_up: Ints  # the position among the commencements
    source: Ints
    paid: Floats  # the pension that is compared with the GMP
    gmp: Floats  # with any revaluation at a fixed rate. It is nil for a pensioner whose GMP is not given.
    increased: Period  # of the pension, up to GMP age
    revalued: Period  # of the GMP


class StepUpsWithoutGrowth(StepUps):
    """The step-ups of one tranche of GMP."""

    def __init__(self, valuer: TranchePayments) -> None:
        number = valuer.rules.tranches.index(valuer.tranche)
        super().__init__(valuer.tranche, number, valuer.cells, valuer.commencements)
        self._valuer = valuer

        commencements, source = valuer.commencements, self._source
        start_year = commencements.year[source].astype(np.float64)
        missed = commencements.first_increases.missed[source] if commencements.first_increases else 0.0
        by_gmp_age = self._level_at_gmp_age(valuer.growth(COUNTING_OUTLOOK), COUNTING_RISES)
        self._increased = Period(start_year + missed, np.log(by_gmp_age))

        self._fixed_revaluation = np.zeros(len(source))
        self._revalued = Period(start_year.copy(), start_year.copy())
        if exits := commencements.exits:
            is_new = source >= self._in_payment_count
            cell = self._cell[is_new]
            retiring = picked(exits.birthdays, cell, commencements.year[source[is_new]])
            of_gmp_age = picked(exits.late_from, cell, 0)
            fixed, period = PieceDater(valuer, exits).revaluation(cell, retiring, of_gmp_age, np.ones(1, np.bool_))
            self._fixed_revaluation[is_new] = fixed
            self._revalued.first[is_new], self._revalued.last[is_new] = period

    def terms(self, before_reduction: Floats, ppf_entry: PpfEntry | None) -> StepUpTerms:
        """One step-up for each source, and one for each share of a pensioner whose own GMP is given.

        `before_reduction` is each commencement's pension before any reduction for being early, for each 1 after it.
        If the scheme enters the Pension Protection Fund, only the step-ups before `ppf_entry` count.
        """
        source = self._source
        of_pensioners = self.step_up - self._first
        cell_pension = self._valuer.amounts.pension[self._cell[of_pensioners]]
        for_each_one = np.divide(1, cell_pension, out=np.zeros(len(cell_pension)), where=cell_pension > 0)
        own_share = self._own_pension * for_each_one
        share_of_others = 1 - sums_by(of_pensioners, own_share, len(source))

        position = np.append(np.arange(len(source)), of_pensioners)
        share = self._share_stepping_up(self._valuer.growth(COUNTING_OUTLOOK, ppf_entry))[position]
        return StepUpTerms(
            step_up=self._first + position,
            source=source[position],
            paid=share * np.append(share_of_others, own_share),
            gmp=share * np.append(before_reduction[source] * self._fixed_revaluation, self._own_gmp * for_each_one),
            increased=Period(*(reading[position] for reading in self._increased)),
            revalued=Period(*(reading[position] for reading in self._revalued)),
        )
