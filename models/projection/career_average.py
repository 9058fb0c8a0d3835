"""Moves a career-average pension from the growth on which it was outlined to the growth of each path.

An outline holds the monthly valuation's expected pensions, to which each path then applies its own growth (see
`compressed_benefits.py`). A career average depends on the pay of every year, and so cannot be scaled by one factor. It
is outlined with no revaluation and with salaries growing at a usual rate. Each path then corrects the part that is
earned in each year, by how far its own salaries have outgrown revaluation by then. That takes these arrays:

leaving            (year of leaving,): the pensions of the members who leave in each year
earned             (year of service, year of leaving): the part of them that is earned in each year after the extract
earned_after_rise  the same shape: the part of `earned` that comes after the year's rise, if revaluation has a date
at_once            (year of leaving,): the part of `leaving` that starts to be paid in that year
granted            the same shape: the part of `at_once` that is for prospective service, on the salary at leaving

Revaluation here is the increase given to earned pension while the member is in service. The extract is the membership
data, and a tranche is a slice of pension with its own rules. An outlook gives prices and salaries through time.
"""

from functools import partial

import numpy as np

from fundline.models.arrays import Floats, Ints, sums_by
from fundline.models.economy.basis import Basis
from fundline.models.economy.index import YEARLY
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.birthdays import Moments
from fundline.models.liabilities.growth_periods import career_reading
from fundline.models.liabilities.pension_pieces import Dates, Pieces
from fundline.models.liabilities.without_growth import TrancheWithoutGrowth
from fundline.models.projection.compressed_benefits import Arrays
from fundline.models.projection.growth_tables import Factors
from fundline.models.projection.kernels import running_product, share_of, weighted_sum
from fundline.models.projection.outlooks import Outlooks
from fundline.models.projection.path_growth import PathGrowth, levels_after_rises

# The yearly factor by which salaries usually outgrow revaluation. Members of all ages share one correction, and the
# nearer a path is to this factor, the less that matters.
USUAL_OUTGROWTH = 1.025
USUAL_SALARIES = Outlook(Basis.stated(discount=0.0, inflation=0.0, salary_growth=USUAL_OUTGROWTH - 1))


def earned_by_year(
    tranche: TrancheWithoutGrowth, pieces: Pieces, leaving_year: Ints, granted: Floats, *, until: float, offset: float
) -> dict[str, Floats]:
    """The arrays of a career average, for some pieces of pension. Service counts up to the time `until`.

    Each piece has a whole year of leaving, and members leave `offset` into that year. `granted` is the pension for
    prospective service that the pieces include, by commencement.

    The total for each year of leaving is shared among the years of service in proportion to accrual * pay. If members
    who leave at time 2 have earned 810 since the extract, 400 of it is for year 0, and 400 * 1.025 = 410 is for year 1.
    """
    years = tranche.leaving_years
    service = np.minimum(years + offset, until)
    without_new_service = tranche.accrued(USUAL_SALARIES, until=0.0, times=service)
    share_since = 1 - share_of(without_new_service, tranche.accrued(USUAL_SALARIES, until, service))
    since_extract = pieces.pension * share_since[tranche.cell[pieces.commencement], leaving_year]
    earned_since = sums_by(leaving_year, since_extract, len(years))

    with_grant = np.flatnonzero(granted)
    year_granted = tranche.start_year[with_grant]
    counted_as_earned = granted[with_grant] * share_since[tranche.cell[with_grant], year_granted]
    earned_since -= sums_by(year_granted, counted_as_earned, len(years))

    def accrual_in_each_year(after: float) -> Floats:
        """The pension that is earned on usual pay from `after` into each year of service, by year of leaving."""
        opening, closing = (np.minimum(years[:, None] + into_year, service) for into_year in (after, 1.0))
        share_of_salary = tranche.share_of_salary_earned(closing) - tranche.share_of_salary_earned(opening)
        accrual: Floats = share_of_salary * USUAL_OUTGROWTH ** years[:, None]
        return accrual

    in_whole_years = accrual_in_each_year(after=0.0)
    scale = share_of(earned_since, in_whole_years.sum(axis=0))
    arrays = {"leaving": sums_by(leaving_year, pieces.pension, len(years)), "earned": in_whole_years * scale}
    starts_at_once = tranche.start_year[pieces.commencement] == leaving_year
    arrays["at_once"] = sums_by(leaving_year, pieces.pension * starts_at_once, len(years))
    arrays["granted"] = sums_by(year_granted, granted[with_grant], len(years))
    rule = tranche.tranche.career_average
    if rule and rule.on:
        arrays["earned_after_rise"] = accrual_in_each_year(after=rule.on.years_after(tranche.at)) * scale
    return arrays


def growth_in_service(arrays: Arrays, leaving_years: Ints, dates: Dates, growth: PathGrowth) -> Factors:
    """What each 1 of some pieces of outlined pension has grown to by the time that their members leave.

    With R as the index of revaluation and S as the index of salaries, both in the middle of year of service k:

        pay over usual(k) = S / (R * USUAL_OUTGROWTH ^ (k + 0.5))
        growth = R at the time of leaving * (1 + the sum over k of share earned in k * (pay over usual(k) - 1))

    If revaluation falls on a date, R is the level before or after that year's rise, for the pension earned before or
    after it. `dates.career` gives the time of leaving on the clock of R (see `liabilities/growth_periods.py`).

    For example, salaries rise by 5% a year and revaluation is 2%. A pension is all earned in year 1, and its member
    leaves at time 3. Pay over usual is (1.05 / (1.02 * 1.025)) ^ 1.5 = 1.0065, and growth is 1.02 ^ 3 * 1.0065 = 1.068.
    That takes out the outline's 1.025 ^ 1.5, and puts in 1.5 years of salary growth and then 1.5 years of revaluation.
    """
    rule = growth.tranche.career_average
    assert rule
    year_count = max(len(arrays.get("leaving", ())), int(dates.career.max())) + 1
    readings, rows = np.unique(dates.career, return_inverse=True)

    def levels_on_leaving(outlooks: Outlooks) -> Floats:
        levels = levels_after_rises(growth.yearly_rises(rule, outlooks, year_count))
        return levels.at(readings) * np.ones(outlooks.path_count)

    revalued = Factors(levels_on_leaving, rows)
    if "earned" not in arrays:  # the members are not in service
        return revalued
    if not arrays["granted"].any():
        return revalued.times(Factors(partial(_correction_for_pay, arrays, growth), leaving_years))

    # Prospective service follows salaries up to leaving, with no revaluation. Only pensions that start then have any.
    years = YEARLY[: len(arrays["leaving"])]
    readings_by_year = career_reading(rule, growth.at, Moments.around(years, np.inf))
    share_granted = share_of(arrays["granted"], arrays["at_once"])[:, None]

    def corrections(outlooks: Outlooks) -> Floats:
        """By year of leaving for the pensions that start later, and then for those that start at once."""
        for_pay = _correction_for_pay(arrays, growth, outlooks)
        salaries = outlooks.salaries.at(growth.origin + years) / USUAL_OUTGROWTH ** years[:, None]
        on_leaving = levels_after_rises(growth.yearly_rises(rule, outlooks, year_count)).at(readings_by_year)
        if_at_once = (1 - share_granted) * for_pay + share_granted * salaries / on_leaving
        return np.vstack([for_pay, if_at_once])

    return revalued.times(Factors(corrections, leaving_years + len(years) * (dates.start == leaving_years)))


def _correction_for_pay(arrays: Arrays, growth: PathGrowth, outlooks: Outlooks) -> Floats:
    """1 + the sum over years of service of share earned * (pay over usual - 1). Shape (years of leaving, paths)."""
    rule = growth.tranche.career_average
    assert rule
    years = YEARLY[: len(arrays["leaving"])]
    rises = growth.yearly_rises(rule, outlooks, len(years))
    opening_level = running_product(rises)[:-1]  # of revaluation, at the start of each year
    pay = outlooks.salaries.at(growth.origin + years + 0.5) / USUAL_OUTGROWTH ** (years[:, None] + 0.5)
    if rule.on:
        after_rise = arrays["earned_after_rise"]
        parts = [(arrays["earned"] - after_rise, opening_level), (after_rise, opening_level * rises)]
    else:
        parts = [(arrays["earned"], opening_level * np.sqrt(rises))]
    correction = np.ones(pay.shape)
    for earned, level in parts:
        correction += weighted_sum(share_of(earned, arrays["leaving"] - arrays["granted"]).T, pay / level - 1)
    return correction
