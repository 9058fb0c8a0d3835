"""Jackson and Hamilton's classes IV and V, and smoothing within a corridor: market value, less what is held back."""

from collections.abc import Callable
from itertools import pairwise

from fundline.models.assets.history import Values, Working, Year, investment_return, market_yield
from fundline.models.assets.holdings import Lacks
from fundline.models.assets.write_ups import deferred, resting_on
from fundline.models.lineage.terms import Term, greater, lesser, total


def market_value(work: Working) -> Values:
    return (year["market_value"] for year in work.years)


def market_with_lower_interest(work: Working) -> Values:
    return (resting_on(each, work.given("interest_change")) for each in market_value(work))


def less_selling_expenses(work: Working) -> Values:
    return (each * (1 - work.given("selling_expenses")) for each in market_value(work))


def _less_account(work: Working, withheld: Callable[[Term, Year, Year], Term], cap: Term | None = None) -> Values:
    """The account opens at nil and is never overdrawn, so the value is never above market value."""
    account = work.figure("adjustment_account", work.years[0], 0)
    yield work.years[0]["market_value"] - account
    for before, year in work.periods():
        closing = greater(account + withheld(account, before, year), 0)
        account = work.figure(
            "adjustment_account", year, lesser(closing, cap * year["market_value"]) if cap else closing
        )
        yield year["market_value"] - account


def _interest_gain(work: Working, account: Term, before: Year, year: Year) -> tuple[Term, Term]:
    """With the adjusted value on which interest is required."""
    invested = year.invested(before["market_value"] - account)
    required = year.share_of(work.interest(before)) * invested
    return work.figure("interest_gain", year, investment_return(before, year) - required), invested


def _mean_yield(work: Working) -> Term:
    if work.setting("mean_yield"):
        return work.given("mean_yield")
    periods = [(before, year) for before, year in pairwise(work.as_given or work.years) if year.length == 1]
    if not periods or sum(market_yield(*each).value for each in periods) <= 0:
        raise Lacks(f"the setting mean_yield, since the history has {'a negative one' if periods else 'no whole year'}")
    yields = (work.figure("market_yield", year, market_yield(before, year)) for before, year in periods)
    return work.figure("mean_yield", periods[-1][1], total(yields) / len(periods))


def beyond_a_band(work: Working) -> Values:
    """The band is around the mean yield, and both are on market values."""
    means: list[Term] = []

    def withheld(account: Term, before: Year, year: Year) -> Term:
        means[:] = means or [_mean_yield(work)]
        usual = year.share_of(means[0]) * year.invested(before["market_value"])
        usual, band = work.figure("mean_return", year, usual), work.given("band")
        earned = work.figure("investment_return", year, investment_return(before, year))
        return greater(earned - (1 + band) * usual, 0) + lesser(earned - (1 - band) * usual, 0)

    return _less_account(work, withheld)


def graded(work: Working, variable: bool) -> Values:
    """With the paper's range of 0.10, the share that is withheld rises as 5(y - i)."""

    def withheld(account: Term, before: Year, year: Year) -> Term:
        gain, invested = _interest_gain(work, account, before, year)
        if gain.value <= 0:
            return gain
        excess = (
            greater(gain / invested - year.share_of(account / before["market_value"]), 0)
            if variable
            else gain / invested
        )
        excess, width = work.figure("excess_yield", year, excess), work.given("range")
        return invested * (excess**2 / (2 * width) if excess.value <= width.value else excess - width / 2)

    return _less_account(work, withheld)


def full(work: Working) -> Values:
    return _less_account(work, lambda *period: _interest_gain(work, *period)[0], work.given("cap"))


def towards_an_optimum(work: Working) -> Values:
    def withheld(account: Term, before: Year, year: Year) -> Term:
        gain, _ = _interest_gain(work, account, before, year)
        fullness = account / year["market_value"] / work.given("optimum")
        return gain if gain.value <= 0 else gain * greater(1 - fullness ** work.given("power"), 0)

    return _less_account(work, withheld)


def at_least_book(work: Working, values: Values) -> Values:
    return (greater(value, year["book_value"]) for year, value in zip(work.years, values, strict=True))


def smoothed(work: Working) -> Values:
    """Returns above or below those expected are recognised over some years."""
    yield work.years[0]["market_value"]
    gains, corridor = list[Term](), work.given("corridor")
    for before, year in work.periods():
        expected = year.share_of(work.interest(before)) * year.invested(before["market_value"])
        gains.append(work.figure("interest_gain", year, investment_return(before, year) - expected))
        market = year["market_value"]
        value = market - work.figure("adjustment_account", year, deferred(work, gains))
        yield lesser(greater(value, (1 - corridor) * market), (1 + corridor) * market)
