"""A recovery plan: the contributions that clear a deficit within a given number of years.

    yearly contributions = max(liability - assets - outperformance_value, 0) / recovery_annuity

Outperformance is the yearly return that the fund is assumed to earn over the discount rate until the plan ends. It is
a `Forward`: one rate for all time, or an array of the rate in force in each month. Times are in years from the
valuation date. An `Index` gives the growth of 1 from that date, and its `logs` are the log of that growth at each of
the `MONTHLY` times. `Flows` are the expected benefit payments, each with its term and its present value.
"""

from dataclasses import replace

import numpy as np

from fundline.models.arrays import Floats, Number
from fundline.models.economy.index import MONTHLY, Forward, Index
from fundline.models.liabilities.flows import Flows
from fundline.models.liabilities.values import Liabilities
from fundline.models.lineage.terms import call


def blended_interest(liabilities: Liabilities, years: float) -> Index:
    """The interest at which the whole liability unwinds over the next `years`.

    If the basis has one discount rate, the liability unwinds at that rate. If it has a separate rate before retirement,
    the blended rate lies between the two, and drifts as members retire. Call the pre-retirement rate's excess over the
    post-retirement rate the margin. Each year's growth is then the growth at the post-retirement rate, multiplied by

        1 + the interest that the margin adds in the year / the mean liability over the year
    """
    basis = liabilities.basis
    pre_retirement = basis.pre_retirement
    if pre_retirement is None:
        return basis.interest

    log_margin = pre_retirement.logs - basis.interest.logs  # cumulative, at each month
    year_ends = np.arange(np.ceil(years) + 1)
    extra_log_growth = [0.0]
    before = liabilities.past_service
    for year_end in year_ends[1:]:
        # `before` is the liability with no margin before this year's start, and `after` has none before its end.
        # Both are valued at the valuation date, so their difference is the interest that this year's margin adds.
        margin_to_year_end = np.interp(np.minimum(MONTHLY, year_end), MONTHLY, log_margin)
        without_margin = replace(basis, pre_retirement=Index(MONTHLY, pre_retirement.logs - margin_to_year_end))
        after = replace(liabilities, basis=without_margin).past_service

        share_of_year_unpaid = np.clip(before.terms - year_end + 1, 0, 1)  # for each payment
        mean_liability = before.values @ share_of_year_unpaid
        if mean_liability:
            extra_log_growth.append(np.log1p((after.value - before.value) / mean_liability))
        else:
            extra_log_growth.append(0.0)
        before = after
    return Index(MONTHLY, basis.interest.logs + np.interp(MONTHLY, year_ends, np.cumsum(extra_log_growth)))


def outperformance_by_month(expected_returns: Floats, interest: Index) -> Floats:
    """The expected return less the discount rate, in each month. `expected_returns` has one rate for each year."""
    return np.repeat(expected_returns - interest.yearly_rates(), 12)


def outperformance_value(flows: Flows, interest: Index, years: float, outperformance: Forward) -> float:
    """How much less is needed today if the fund earns more than the discount rate until the plan ends.

    It is the sum over payments of present value * (1 - growth at interest / growth at interest plus outperformance).
    Growth runs until the payment is made or the plan ends, whichever is sooner.
    """
    years_invested = np.minimum(flows.terms, years)
    growth_at_interest = interest.at(years_invested)
    growth_of_fund = interest.plus(outperformance).at(years_invested)
    return float(flows.values @ (1 - growth_at_interest / growth_of_fund))


def outperformance_with_reserves(
    liabilities: Liabilities, interest: Index, years: float, outperformance: Forward
) -> float:
    """The `outperformance_value` of the whole liability, since the assets that back reserves earn the extra return too.

    Reserves that are shares of the benefits are taken to be spent as the benefits are paid. The others are taken to be
    held until the plan ends.
    """
    flows, reserves = liabilities.past_service, liabilities.reserves
    fixed_reserves = reserves.fixed_total / reserves.mva_factor
    share_reserves = reserves.before_mva(flows) - fixed_reserves
    on_benefits = outperformance_value(flows, interest, years, outperformance)
    saving_over_plan = 1 - float(interest.at(years) / interest.plus(outperformance).at(years))
    return on_benefits * (1 + share_reserves / flows.value) + fixed_reserves * saving_over_plan


def recovery_annuity(interest: Index, years: float, outperformance: Forward, increase: float) -> float:
    """The present value of 1 a year for `years`, paid monthly in advance and increased at each anniversary.

    It is the sum over payment times t of (1 + increase) ^ floor(t) / 12 / growth to t at interest plus outperformance.
    """
    payment_times = MONTHLY[: round(years * 12)]
    yearly_amounts = (1 + increase) ** np.floor(payment_times)
    growth_of_fund = interest.plus(outperformance).at(payment_times)
    return float(np.sum(yearly_amounts / growth_of_fund) / 12)


def recovery_contributions(deficit: Number, annuity: Number) -> Number:
    """The yearly contributions at the start of the plan: max(deficit, 0) / annuity.

    The deficit may be a `Term`, a number that carries its formula. `call` then shows the max as `positive_part(...)`.
    """
    return call("positive_part", lambda amount: max(amount, 0.0), deficit) / annuity
