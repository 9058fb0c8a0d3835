"""Moves a career-average pension from the growth on which it was outlined to the growth of each path.

An outline holds the monthly valuation's expected pensions, to which each path then applies its own growth (see
`compressed_benefits.py`). A career average depends on the pay of every year, and so cannot be scaled by one factor. It
is outlined with no revaluation and with salaries growing at a usual rate. Each path then corrects the part that is
earned in each year, by how far its own salaries have outgrown revaluation by then.

Revaluation here is the increase given to earned pension while the member is in service. The extract is the membership
data, and a tranche is a slice of pension with its own rules. An outlook gives prices and salaries through time.
"""

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.economy.basis import Basis
from fundline.models.economy.index import YEARLY
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.without_growth import TrancheWithoutGrowth
from fundline.models.projection.kernels import running_product, share_of, weighted_sum
from fundline.models.projection.outlooks import Outlooks

# The yearly factor by which salaries usually outgrow revaluation. Members of all ages share one correction, and the
# nearer a path is to this factor, the less that matters.
USUAL_OUTGROWTH = 1.025
USUAL_SALARIES = Outlook(Basis.stated(discount=0.0, inflation=0.0, salary_growth=USUAL_OUTGROWTH - 1))


def earned_by_year(tranche: TrancheWithoutGrowth, pensions: Floats, until: float, offset: float) -> Floats:
    """The pension that is earned after the extract, by year of service and year of leaving. Shape (years, years).

    `pensions` has a column for each whole year of leaving, and members leave `offset` into that year. Service counts up
    to the time `until`.

    The total for each year of leaving is shared among the years of service in proportion to pay. If members who leave
    at time 2 have earned 810 since the extract, 400 of it is for year 0, and 400 * 1.025 = 410 is for year 1.
    """
    years = tranche.leaving_years
    service = np.minimum(years + offset, until)
    without_new_service = tranche.accrued_on_leaving(USUAL_SALARIES, until=0.0, times=service)
    with_new_service = tranche.accrued_on_leaving(USUAL_SALARIES, until=until, times=service)
    share_earned_before = share_of(without_new_service, with_new_service)
    earned_since = (pensions * (1 - share_earned_before)).sum(axis=0)

    share_of_year_worked = np.clip(service - years[:, None], 0, 1)
    pay = share_of_year_worked * USUAL_OUTGROWTH ** years[:, None]
    earned: Floats = share_of(pay, pay.sum(axis=0)) * earned_since
    return earned


def growth_in_service(
    share_earned: Floats, revaluation: Floats, outlooks: Outlooks, origin: float, offset: float
) -> Floats:
    """What each 1 of outlined pension has grown to by each year of leaving. Shape (years, paths).

    With R as the index of revaluation and S as the index of salaries, both in the middle of year of service k:

        pay over usual(k) = S / (R * USUAL_OUTGROWTH ^ (k + 0.5))
        growth = R at the time of leaving * (1 + the sum over k of share earned in k * (pay over usual(k) - 1))

    `share_earned` is by year of service and year of leaving. `revaluation` is the growth in R in each year, by path.
    Years count from the time `origin`, and members leave `offset` into their year of leaving.

    For example, salaries rise by 5% a year and revaluation is 2%. A pension is all earned in year 1, and its member
    leaves at time 3. Pay over usual is (1.05 / (1.02 * 1.025)) ^ 1.5 = 1.0065, and growth is 1.02 ^ 3 * 1.0065 = 1.068.
    That takes out the outline's 1.025 ^ 1.5, and puts in 1.5 years of salary growth and then 1.5 years of revaluation.
    """
    year_starts = origin + YEARLY[: len(revaluation)]
    opening_level = running_product(revaluation)[:-1]  # R at the start of each year
    usual_pay = opening_level * np.sqrt(revaluation) * USUAL_OUTGROWTH ** (year_starts[:, None] - origin + 0.5)
    pay_over_usual = outlooks.salaries.at(year_starts + 0.5) / usual_pay
    growth: Floats = opening_level * revaluation**offset * (1 + weighted_sum(share_earned.T, pay_over_usual - 1))
    return growth
