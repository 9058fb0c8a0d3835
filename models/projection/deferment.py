"""Revaluation in deferment along many paths. It is the slowest step, so results are kept in tables for reuse.

A deferred pension is revalued from the member's leaving service until the pension's starting. It grows with prices,
within any cap and floor compounded over that whole period. The formula is `Indexation.compound`, as in the monthly
valuation. `Outlooks` holds each path's prices: as they have been up to one valuation, and as the basis then expects
them. Times are in years from the extract, which is the membership data.
"""

from collections.abc import Callable

import numpy as np

from fundline.models.arrays import Floats, Ints
from fundline.models.liabilities.growth_periods import Period
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.without_growth import SinceLeaving
from fundline.models.projection.outlooks import Levels, Outlooks


class GrowthTable:
    """One rule's growth over the periods that have been asked for. `factors` has shape (periods, paths)."""

    def __init__(self, paths: int) -> None:
        self.factors: Floats = np.empty((0, paths))
        # A period is held as one complex number, first + last * i, so that periods can be sorted and searched.
        self._periods = np.empty(0, np.complex128)

    def rows_for(self, period: Period, growth: Callable[[Period], Floats]) -> Ints:
        """The row of `factors` for each period. `growth` is first used to add rows for any periods that are new."""
        wanted = np.round(period.first, 8) + 1j * np.round(period.last, 8)
        known_count = len(self._periods)
        distinct, first_seen, positions = np.unique(
            np.append(self._periods, wanted), return_index=True, return_inverse=True
        )
        is_new = first_seen >= known_count
        if is_new.any():
            new = distinct[is_new]
            factors = np.broadcast_to(growth(Period(new.real, new.imag)), (len(new), self.factors.shape[1]))
            self.factors = np.concatenate([self.factors, factors])
            self._periods = np.append(self._periods, new)
        rows: Ints = np.where(is_new, known_count + np.cumsum(is_new) - 1, first_seen)[positions[known_count:]]
        return rows


def compound_revaluation(rule: Indexation, prices: Levels, start: Floats, end: Floats, outlooks: Outlooks) -> Floats:
    """The revaluation over each period, by an index within compound limits. Shape (periods, paths).

    The statutory orders are of this kind, over periods that run from one September to another.
    """
    return _within_limits(rule, prices.growth(start, end), start, end, outlooks)


def past_leavers_revaluation(
    rule: Indexation, past: SinceLeaving, start_years: Ints, ends: Floats, outlooks: Outlooks
) -> Floats:
    """The revaluation from the extract to each of the times `ends`, for members who left before. Shape (ends, paths).

    It is the revaluation from leaving to the end / the revaluation from leaving to the extract, each within the rule's
    cap and floor. `past` gives the inflation and the years from leaving to the extract, by year of starting.

    For example, the cap is 2.5% a year, and prices have risen by 5% in the four years since leaving. They rise by 12%
    more in the two years until the pension starts, which makes 1.176 in all. Six years' cap is 1.025 ^ 6 = 1.160,
    so the result is 1.160 / 1.05 = 1.104. That is more than two years' cap, because the past left some cap unused.
    """
    past_inflation = past.inflation[start_years]
    years_since_leaving = past.years[start_years]
    price_growth = past_inflation[:, None] * outlooks.prices[str(rule.index)].at(ends)
    since_leaving = _within_limits(rule, price_growth, -years_since_leaving, ends, outlooks)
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
