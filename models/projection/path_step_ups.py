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
from fundline.models.projection.growth_tables import GrowthTables
from fundline.models.projection.kernels import compiled_for_paths, share_of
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


class PathStepUps:
    """The step-ups in a stream's arrays, ready to be followed along any paths."""

    def __init__(self, arrays: Arrays, growth: PathGrowth, tables: GrowthTables) -> None:
        listed: Listed = arrays["step_ups"]
        dates = _Dates(*listed.times.T)
        totals = arrays["step_up_payments"].sum(axis=1)
        self._year_count = len(totals)
        step_up_year = dates.step_up.astype(np.int64)
        self._amounts = np.ascontiguousarray(listed.amounts / totals[step_up_year, None])

        since_origin = Period(np.zeros(len(step_up_year)), dates.increased_to)
        self._factors = [
            growth.increases_over(Period(dates.increased_from, dates.increased_to), tables, before_gmp_age=True),
            growth.revaluation(Period(dates.revalued_from, dates.revalued_to), tables),
            growth.increases_over(since_origin, tables),
            growth.increases_over(since_origin, tables, before_gmp_age=True),
        ]
        rows_of_factors = [factors.rows for factors in self._factors]
        self._rows = np.column_stack([step_up_year, dates.start.astype(np.int64), *rows_of_factors])

    def units(self, growth_to_start: Floats, outlooks: Outlooks) -> StepUpUnits:
        """The two pensions of the step-ups. `growth_to_start` is the growth of the sources, by their year of starting.

        For example, a source of 1,000 rises by 2% a year for five years, to X = 1,104, and G is 1,311. If the GMP's own
        increases have come to 1.15 since the origin, and the earlier ones to 1.104, the units are 1.311 / 1.15 and -1.
        """
        increased, revalued, gmp_unit, earlier_unit = (factors.table(outlooks) for factors in self._factors)
        by_year = (self._year_count, outlooks.path_count)
        units = StepUpUnits(np.zeros(by_year), np.zeros(by_year))
        _add_units(*units, self._amounts, self._rows, growth_to_start, increased, revalued, gmp_unit, earlier_unit)
        return units


@compiled_for_paths
def _add_units(
    as_gmp: Floats,
    as_before_gmp_age: Floats,
    amounts: Floats,
    rows: Ints,
    growth_to_start: Floats,
    increased: Floats,
    revalued: Floats,
    gmp_unit: Floats,
    earlier_unit: Floats,
) -> None:
    """Adds each step-up to the two tables of units. `rows` has its year, and then its row in each table of growth."""
    for step_up in range(len(rows)):
        paid, gmp, without_gmp = amounts[step_up]
        year, start, increased_row, revalued_row, gmp_unit_row, earlier_unit_row = rows[step_up]
        for path in range(as_gmp.shape[1]):
            increase = increased[increased_row, path]
            at_gmp_age = gmp * revalued[revalued_row, path] + without_gmp * increase
            replaced = min(paid * increase, at_gmp_age)
            growth = growth_to_start[start, path]
            as_gmp[year, path] += growth * at_gmp_age / gmp_unit[gmp_unit_row, path]
            as_before_gmp_age[year, path] -= growth * replaced / earlier_unit[earlier_unit_row, path]
