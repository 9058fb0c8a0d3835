"""Revaluation in deferment along many paths. It is the costliest step, so tranches share what they can of it."""

import numpy as np

from fundline.models.arrays import Floats, Ints
from fundline.models.economy.index import HORIZON
from fundline.models.liabilities.indexation import Indexation
from fundline.models.projection.outlooks import Outlooks


class Deferments:
    """One rule's revaluation between whole years from `origin`, with each time of leaving `offset` later."""

    def __init__(self, rule: Indexation, origin: float, offset: float, paths: int) -> None:
        self._rule, self._origin, self._offset = rule, origin, offset
        self._rows = np.full((HORIZON, HORIZON), -1, np.int32)
        self.factors: Floats = np.empty((0, paths))

    def rows(self, leaving: Ints, starting: Ints, outlooks: Outlooks) -> Ints:
        """Those of `factors` for each pair of years."""
        if (new := self._rows[leaving, starting] < 0).any():
            left, started = leaving[new], starting[new]
            self._rows[left, started] = len(self.factors) + np.arange(len(left))
            prices, years = outlooks.prices[str(self._rule.index)], self._origin + np.arange(started.max() + 1)
            rise = prices.at(years)[started] / prices.at(years + self._offset)[left]
            times = years[left] + self._offset, years[started]
            self.factors = np.concatenate([self.factors, compounded(self._rule, rise, *times, outlooks)])
        return self._rows[leaving, starting].astype(np.int64)


def compounded(rule: Indexation, rise: Floats, start: Floats, end: Floats, outlooks: Outlooks) -> Floats:
    """Black's formula is kept for the periods that are still uncertain."""
    years, variance = (end - start)[:, None], outlooks.variance(start, end)
    factors = rule.compound(rise, years)
    if variance is not None and rule.limited:
        uncertain = variance[:, 0] > 0
        factors[uncertain] = rule.compound(rise[uncertain], years[uncertain], variance[uncertain])
    return factors
