"""The asset valuation methods that start from the fund's market value, and hold some of its gains back.

They are the methods in classes IV and V of Jackson and Hamilton (1968), appendix II, whose codes the docstrings give.
Smoothing within a corridor is here too. Each method generates one value for each date of the fund's history, which is
its past accounts. The formulas use:

    M  market value                          A  the adjustment account, deducted from M
    N  the period's new money                I  the period's investment return, M - M' - N
    i  the valuation rate of interest        t  the period's length in years
    K  the mean amount invested, at the adjusted value: M' - A' + N / 2
    G  the interest gain, I - t * i * K, which is negative for a loss

A prime, as in M', marks the value at the start of the period. Words such as `band` are the method's settings.

Every method of class V gives the value M - A, where A = max(A' + transfer, 0). They differ in the transfer.

A method's `context` contains the history and the settings. Amounts are `Term`s: numbers that carry their formula and
inputs, for the audit trail. `greater`, `lesser` and `total` are max, min and sum for terms. `context.record_figure`
keeps a step of the working under a name, and returns its value unchanged.
"""

from collections.abc import Callable
from functools import cache
from itertools import pairwise

from fundline.models.assets.history import FundYear, MethodContext, Values, citing, investment_return, market_yield
from fundline.models.assets.holdings import MissingInput
from fundline.models.assets.spreading import unrecognised_gains
from fundline.models.lineage.terms import Term, greater, lesser, total

# Gives a period's transfer to the account, from the opening account, the previous year and this year.
TransferRule = Callable[[Term, FundYear, FundYear], Term]


def market_value(context: MethodContext) -> Values:
    """Method IV.a: the value is M."""
    for year in context.years:
        yield year["market_value"]


def market_with_lower_interest(context: MethodContext) -> Values:
    """Method IV.b: the value is M, and the liabilities are valued at a lower rate of interest.

    The basis adds the negative `interest_change` to its discount rate. Here `citing` only lists it in the audit trail.
    """
    for value in market_value(context):
        yield citing(value, context.required_setting("interest_change"))


def less_selling_expenses(context: MethodContext) -> Values:
    """Method IV.c: the value is M * (1 - selling_expenses)."""
    for value in market_value(context):
        yield value * (1 - context.required_setting("selling_expenses"))


def _market_value_less_account(context: MethodContext, transfer: TransferRule, cap: Term | None = None) -> Values:
    """Generate M - A at each date, where A = max(A' + transfer, 0), and is at most cap * M if there is a cap.

    The account opens at nil and is never overdrawn, so the value is never above market value.
    """
    first = context.years[0]
    account = context.record_figure("adjustment_account", first, 0)
    yield first["market_value"] - account
    for previous, year in context.periods():
        closing = greater(account + transfer(account, previous, year), 0)
        if cap is not None:
            closing = lesser(closing, cap * year["market_value"])
        account = context.record_figure("adjustment_account", year, closing)
        yield year["market_value"] - account


def _adjusted_amount_invested(account: Term, previous: FundYear, year: FundYear) -> Term:
    """Return K = M' - A' + N / 2, the amount on which the fund must earn the valuation rate."""
    return year.mean_invested(previous["market_value"] - account)


def _interest_gain(context: MethodContext, invested: Term, previous: FundYear, year: FundYear) -> Term:
    """Record and return I - t * i * invested: the period's return in excess of the valuation rate."""
    required_return = year.pro_rata(context.interest_after(previous)) * invested
    return context.record_figure("interest_gain", year, investment_return(previous, year) - required_return)


def _mean_yield(context: MethodContext) -> Term:
    """Return the setting `mean_yield`, or else the arithmetic mean of the yields in the history's whole years."""
    if context.setting("mean_yield"):
        return context.required_setting("mean_yield")
    history = context.actual_years or context.years  # when a test alters the history, the real one gives the yields
    whole_years = [(previous, year) for previous, year in pairwise(history) if year.length == 1]
    if not whole_years:
        raise MissingInput("the setting mean_yield, since the history has no whole year")
    if sum(market_yield(previous, year).value for previous, year in whole_years) <= 0:
        raise MissingInput("the setting mean_yield, since the history has a negative one")
    yields = [
        context.record_figure("market_yield", year, market_yield(previous, year)) for previous, year in whole_years
    ]
    _, last_year = whole_years[-1]
    return context.record_figure("mean_yield", last_year, total(yields) / len(yields))


def adjustment_beyond_a_band(context: MethodContext) -> Values:
    """Methods V.a to V.c: the account takes only the part of the return that is outside a band around the mean.

        E = t * mean yield * (M' + N / 2)
        transfer = max(I - (1 + band) * E, 0) + min(I - (1 - band) * E, 0)

    The mean yield and the mean return E are both on market values, and not on adjusted values.
    """

    @cache
    def mean_yield() -> Term:
        # This is put off until a period needs it, since a history of one date has no yields.
        return _mean_yield(context)

    def transfer(account: Term, previous: FundYear, year: FundYear) -> Term:
        mean_return = year.pro_rata(mean_yield()) * year.mean_invested(previous["market_value"])
        mean_return = context.record_figure("mean_return", year, mean_return)
        band = context.required_setting("band")
        actual_return = context.record_figure("investment_return", year, investment_return(previous, year))
        above_band = greater(actual_return - (1 + band) * mean_return, 0)
        below_band = lesser(actual_return - (1 - band) * mean_return, 0)
        return above_band + below_band

    return _market_value_less_account(context, transfer)


def graded_adjustment(context: MethodContext, allows_for_account: bool) -> Values:
    """Methods V.d and V.f: the account bears all of a loss, and takes a share of a gain that rises with its size.

    The excess yield e is G / K under V.d. V.f sets `allows_for_account`, which makes e = max(G / K - t * A' / M', 0),
    so that a fuller account takes less.

        transfer = G                         if G <= 0
                   K * e^2 / (2 * range)     if e <= range
                   K * (e - range / 2)       otherwise

    With the paper's range of 0.10, V.d transfers the fraction 5e of a gain within the range.
    """

    def transfer(account: Term, previous: FundYear, year: FundYear) -> Term:
        invested = _adjusted_amount_invested(account, previous, year)
        gain = _interest_gain(context, invested, previous, year)
        if gain.value <= 0:
            return gain
        excess_yield = gain / invested
        if allows_for_account:
            excess_yield = greater(excess_yield - year.pro_rata(account / previous["market_value"]), 0)
        excess_yield = context.record_figure("excess_yield", year, excess_yield)
        grading_range = context.required_setting("range")
        if excess_yield.value <= grading_range.value:
            return invested * (excess_yield**2 / (2 * grading_range))
        return invested * (excess_yield - grading_range / 2)

    return _market_value_less_account(context, transfer)


def full_adjustment(context: MethodContext) -> Values:
    """Method V.e: the transfer is the whole gain or loss G, but the account is at most cap * M."""

    def transfer(account: Term, previous: FundYear, year: FundYear) -> Term:
        invested = _adjusted_amount_invested(account, previous, year)
        return _interest_gain(context, invested, previous, year)

    return _market_value_less_account(context, transfer, cap=context.required_setting("cap"))


def adjustment_towards_an_optimum(context: MethodContext) -> Values:
    """Method V.g: the account bears all of a loss, and takes less of a gain as it nears its `optimum` share of M.

        transfer = G                                            if G <= 0
                   G * max(1 - (A' / M / optimum)^power, 0)     otherwise

    Once the account has reached the optimum, a gain goes wholly into the value.
    """

    def transfer(account: Term, previous: FundYear, year: FundYear) -> Term:
        invested = _adjusted_amount_invested(account, previous, year)
        gain = _interest_gain(context, invested, previous, year)
        fullness = account / year["market_value"] / context.required_setting("optimum")
        if gain.value <= 0:
            return gain
        return gain * greater(1 - fullness ** context.required_setting("power"), 0)

    return _market_value_less_account(context, transfer)


def at_least_book_value(context: MethodContext, adjusted_values: Values) -> Values:
    """Method V.h: the value is the greater of book value and the value under another method of class V."""
    for year, adjusted_value in zip(context.years, adjusted_values, strict=True):
        yield greater(adjusted_value, year["book_value"])


def smoothed_within_a_corridor(context: MethodContext) -> Values:
    """Generate market values in which each gain or loss against the valuation rate is recognised over several years.

        gain = I - t * i * (M' + N / 2)
        value = M - the gains that are not yet recognised, kept between (1 - corridor) * M and (1 + corridor) * M

    Unlike the methods of class V, this one can give a value above market value.
    """
    yield context.years[0]["market_value"]
    corridor = context.required_setting("corridor")
    gains: list[Term] = []
    for previous, year in context.periods():
        gains.append(_interest_gain(context, year.mean_invested(previous["market_value"]), previous, year))
        market = year["market_value"]
        account = context.record_figure("adjustment_account", year, unrecognised_gains(context, gains))
        lowest, highest = (1 - corridor) * market, (1 + corridor) * market
        yield lesser(greater(market - account, lowest), highest)
