"""Refunds of contributions along many paths, where the pension that they replace is a career average.

A member who leaves before vesting is refunded a multiple of the pension earned (see `liabilities/refunds.py`). So each
refund is split by when its pension was earned. With S as the index of salaries and R as that of revaluation in service,

    refund = the sum over its parts of: amount on level salaries * S(when earned) * R(when refunded) / R(when earned)

Times are in years from the extract, which is the membership data. R is read on its own clock, which
`liabilities/growth_periods.py` explains. `Outlooks` holds each path's prices, salaries and interest at one valuation.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.birthdays import Moments
from fundline.models.liabilities.growth_periods import career_reading
from fundline.models.liabilities.refunds import Refunds
from fundline.models.liabilities.without_growth import NO_GROWTH, TrancheWithoutGrowth
from fundline.models.projection.compressed_benefits import Arrays, Listed, Valuer
from fundline.models.projection.growth_tables import GrowthTables
from fundline.models.projection.kernels import share_of, weighted_sum
from fundline.models.projection.outlooks import Outlooks
from fundline.models.projection.path_growth import PathGrowth, levels_after_rises


class _Dates(NamedTuple):
    refunded: Floats
    reading_when_refunded: Floats
    earned: Floats  # the middle of the year of service, or 0 for the pension in the extract
    reading_when_earned: Floats


def refunds_by_service(tranche: TrancheWithoutGrowth, refunds: Refunds, until: float) -> Arrays:
    """The arrays of a `CareerRefunds` stream, for service up to `until`."""
    rule = tranche.tranche.career_average
    assert rule
    # Service is cut at the end of each year, and at each rise. The first part is the service before the extract.
    until = min(until, refunds.times[refunds.amounts.any(axis=0)].max())
    year_starts = np.arange(np.ceil(until))
    rises = year_starts + (rule.on.years_after(tranche.at) if rule.on else 0.0)
    cuts = np.unique(np.minimum(np.concatenate([year_starts, rises, [until]]), until))
    middles = (cuts[:-1] + cuts[1:]) / 2
    earned = np.append(0.0, np.floor(middles) + 0.5)
    rises_so_far = np.append(0.0, np.searchsorted(rises, middles))

    accrued = [tranche.accrued(Outlook(NO_GROWTH), cut, refunds.times) for cut in cuts]
    up_to_each_cut = [(refunds.amounts * share_of(pensions, accrued[-1])).sum(axis=0) for pensions in accrued]
    amounts = np.diff(up_to_each_cut, axis=0, prepend=0.0)  # (parts of service, times)
    dates = _Dates(
        refunded=refunds.times,
        reading_when_refunded=career_reading(rule, tranche.at, Moments.exactly(refunds.times)),
        earned=earned[:, None],
        reading_when_earned=(rises_so_far if rule.on else earned)[:, None],
    )
    times = np.column_stack([column.ravel() for column in np.broadcast_arrays(*dates)])
    return {"refunds": Listed.of(times, amounts.ravel())}


@dataclass(frozen=True, eq=False)
class CareerRefunds:
    """The stream of one tranche's refunds. Its one array, "refunds", is a `Listed` whose times are `_Dates`."""

    growth: PathGrowth
    status = "active"
    built_in_growth = 1.0

    def valuer(self, arrays: Arrays, tables: GrowthTables) -> Valuer:
        return partial(self._value, arrays)

    def _value(self, arrays: Arrays, outlooks: Outlooks) -> Floats:
        """The value on each path of the refunds that `outlooks` counts as due. Shape (paths,)."""
        listed: Listed = arrays["refunds"]
        origin, rule = self.growth.origin, self.growth.tranche.career_average
        assert rule
        is_due = outlooks.due(origin + _Dates(*listed.times.T).refunded) > 0
        if not is_due.any():
            return np.zeros(outlooks.path_count)
        dates = _Dates(*listed.times[is_due].T)
        levels = levels_after_rises(self.growth.yearly_rises(rule, outlooks, int(listed.times.max()) + 1))
        factors = outlooks.salaries.at(origin + dates.earned)
        factors *= levels.at(dates.reading_when_refunded) / levels.at(dates.reading_when_earned)
        factors *= outlooks.discount(origin + dates.refunded, before_retirement=True)
        return weighted_sum(listed.amounts[is_due, 0], factors)
