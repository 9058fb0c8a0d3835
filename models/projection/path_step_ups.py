"""The step-ups of a guaranteed minimum pension (GMP) along many paths. `liabilities/gmp_step_up.py` has the rule.

With X as the pension that is being paid at GMP age, and G as the revalued GMP, two more pensions start at that age: G
on the GMP's increases, and -min(X, G) on the earlier increases. Which of X and G is less depends on the path. So they
are summed only over members for whom both grow alike, and whose G is nearly the same share of their X.

A step-up's source is the pension that steps up. Years count as in the source's stream (see `pension_streams.py`), which
has these two arrays for its step-ups:

step_ups          a `Listed` whose times are `_Dates`. Its amounts are X, G, and the part of X for which G is not given.
                  Each is multiplied by the total of the payments that are expected on 1 of pension from GMP age.
step_up_payments  (year of GMP age, year of payment): the payments that are expected on X from GMP age
"""

from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats, Ints
from fundline.models.liabilities.growth_periods import Period
from fundline.models.liabilities.step_ups_without_growth import StepUpTerms
from fundline.models.projection.compressed_benefits import Arrays, Listed
from fundline.models.projection.kernels import share_of, weighted_pairs
from fundline.models.projection.outlooks import Outlooks
from fundline.models.projection.path_growth import PathGrowth

_BAND_WIDTH = 0.02  # of G / X


class _Dates(NamedTuple):
    start: Floats  # the year in which the source starts
    step_up: Floats  # the year of GMP age
    increased_from: Floats
    increased_to: Floats
    revalued_from: Floats
    revalued_to: Floats


class StepUpUnits(NamedTuple):
    """The units of pension that start in each year, for each 1 of X before growth. Shapes are (years, paths).

    A unit is 1 a year at the stream's origin, and gets every increase from then on.
    """

    as_gmp: Floats
    as_before_gmp_age: Floats


def listed_step_ups(terms: StepUpTerms, start_year: Ints, weights: Floats) -> Listed:
    """Sums some step-ups. `start_year` is by commencement, and `weights` has a factor on each step-up's amounts."""
    years = start_year.astype(np.float64)
    dates = _Dates(years[terms.source], years[terms.step_up], *terms.increased, *terms.revalued)
    amounts = np.column_stack([terms.paid, terms.gmp, terms.paid * (terms.gmp == 0)]) * weights[:, None]
    band = np.ceil(share_of(terms.gmp, terms.paid) / _BAND_WIDTH)
    return Listed(np.column_stack(dates), amounts, band).summed()


def step_up_units(arrays: Arrays, growth_to_start: Floats, growth: PathGrowth, outlooks: Outlooks) -> StepUpUnits:
    """The two pensions of the step-ups. `growth_to_start` is the growth of the sources, by their year of starting.

    For example, a source of 1,000 rises by 2% a year for five years, to X = 1,104, and G is 1,311. If the GMP's own
    increases have come to 1.15 since the origin, and the earlier ones to 1.104, the units are 1.311 / 1.15 and -1.
    """
    listed: Listed = arrays["step_ups"]
    dates = _Dates(*listed.times.T)
    paid, gmp, without_gmp = np.hsplit(listed.amounts, 3)  # each is a column, to go with a row of paths
    earlier = growth.schedule(outlooks, before_gmp_age=True)

    increased = growth.increases_over(Period(dates.increased_from, dates.increased_to), earlier, outlooks).by_pension()
    revalued = growth.revaluation(Period(dates.revalued_from, dates.revalued_to), outlooks).by_pension()
    at_gmp_age = gmp * revalued + without_gmp * increased
    replaced = np.minimum(paid * increased, at_gmp_age)

    totals = arrays["step_up_payments"].sum(axis=1)
    step_up_year = dates.step_up.astype(np.int64)
    since_origin = Period(np.zeros(len(step_up_year)), dates.increased_to)

    def in_units(pensions: Floats, before_gmp_age: bool) -> Floats:
        unit = growth.increases_over(since_origin, growth.schedule(outlooks, before_gmp_age), outlooks)
        return weighted_pairs(
            1 / totals[step_up_year],
            total_rows=step_up_year,
            first=growth_to_start,
            first_rows=dates.start.astype(np.int64),
            second=pensions / unit.by_pension(),
            second_rows=np.arange(len(pensions)),
            count=len(totals),
        )

    return StepUpUnits(in_units(at_gmp_age, before_gmp_age=False), -in_units(replaced, before_gmp_age=True))
