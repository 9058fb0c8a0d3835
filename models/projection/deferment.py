"""Revaluation in deferment along many paths. It is the slowest step, so results are kept in tables for reuse.

A deferred pension is revalued from the member's leaving service until the pension's starting. It grows with prices,
within any cap and floor compounded over that whole period. The formula is `Indexation.compound`, as in the monthly
valuation. `Outlooks` holds each path's prices: as they have been up to one valuation, and as the basis then expects
them. Times are in years from the extract, which is the membership data.
"""

import numpy as np

from fundline.models.arrays import Floats, Ints
from fundline.models.economy.index import HORIZON, YEARLY
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.without_growth import SinceLeaving
from fundline.models.projection.outlooks import Outlooks

_NOT_WORKED_OUT = -1


class RevaluationTable:
    """One rule's revaluation from a year of leaving to a year of starting, for the pairs that have been asked for.

    Years count from the time `origin`, and members leave `offset` into their year of leaving. `factors` has a row for
    each pair of years, and a column for each path.
    """

    def __init__(self, rule: Indexation, origin: float, offset: float, paths: int) -> None:
        self._rule = rule
        self._origin = origin
        self._offset = offset
        self._row_of_pair = np.full((HORIZON, HORIZON), _NOT_WORKED_OUT, np.int32)
        self.factors: Floats = np.empty((0, paths))

    def rows_for(self, leaving_years: Ints, start_years: Ints, outlooks: Outlooks) -> Ints:
        """The row of `factors` for each pair of years. Rows are first added for any pairs that are new."""
        is_new = self._row_of_pair[leaving_years, start_years] == _NOT_WORKED_OUT
        if is_new.any():
            self._add_rows(leaving_years[is_new], start_years[is_new], outlooks)
        return self._row_of_pair[leaving_years, start_years].astype(np.int64)

    def _add_rows(self, leaving_years: Ints, start_years: Ints, outlooks: Outlooks) -> None:
        prices = outlooks.prices[str(self._rule.index)]
        start_times = self._origin + np.arange(start_years.max() + 1)
        leaving_times = start_times + self._offset
        price_growth = prices.at(start_times)[start_years] / prices.at(leaving_times)[leaving_years]
        factors = _within_limits(
            self._rule, price_growth, leaving_times[leaving_years], start_times[start_years], outlooks
        )
        self._row_of_pair[leaving_years, start_years] = len(self.factors) + np.arange(len(factors))
        self.factors = np.concatenate([self.factors, factors])


def past_leavers_revaluation(rule: Indexation, past: SinceLeaving, start_years: Ints, outlooks: Outlooks) -> Floats:
    """The revaluation from the extract to each of `start_years`, for members who left before. Shape (years, paths).

    It is the revaluation from leaving to starting / the revaluation from leaving to the extract, each within the rule's
    cap and floor. `past` gives the inflation and the years from leaving to the extract, by year of starting.

    For example, the cap is 2.5% a year, and prices have risen by 5% in the four years since leaving. They rise by 12%
    more in the two years until the pension starts, which makes 1.176 in all. Six years' cap is 1.025 ^ 6 = 1.160,
    so the result is 1.160 / 1.05 = 1.104. That is more than two years' cap, because the past left some cap unused.
    """
    past_inflation = past.inflation[start_years]
    years_since_leaving = past.years[start_years]
    start_times = YEARLY[start_years]
    price_growth = past_inflation[:, None] * outlooks.prices[str(rule.index)].at(start_times)
    since_leaving = _within_limits(rule, price_growth, -years_since_leaving, start_times, outlooks)
    return since_leaving / rule.compound(past_inflation, years_since_leaving)[:, None]


def _within_limits(rule: Indexation, price_growth: Floats, start: Floats, end: Floats, outlooks: Outlooks) -> Floats:
    """The price growth over each period, held within the rule's compound limits. Shape (periods, paths).

    Where inflation is still uncertain, the cap and floor are valued as options by Black's formula. That formula is
    slow, so it is not used for periods that are already over.
    """
    years = (end - start)[:, None]
    factors = rule.compound(price_growth, years)
    variance = outlooks.variance(start, end)
    if variance is not None and rule.limited:
        uncertain = variance[:, 0] > 0
        factors[uncertain] = rule.compound(price_growth[uncertain], years[uncertain], variance[uncertain])
    return factors
