"""The asset valuation methods that discount what the investments will pay, or accumulate what was paid in.

Four are class VI of Jackson and Hamilton (1968), appendix II, whose codes the docstrings give. The other two are
White's discounted proceeds, and Wills and Ripps's accumulated value. Each method generates the value of the whole fund
at each date of its history (its past accounts). A security that a method does not cover counts at market value.
The formulas use:

    i  the valuation rate of interest        t     the period's length in years
    D  a year's dividends, at today's rate   a(n)  the value of 1 at the end of each of n years

Words such as `dividend_growth` are the method's settings. A method's `context` contains the settings, the history and
the securities. Amounts are `Term`s: numbers that carry their formula and inputs, for the audit trail. In the text of a
formula, "holdings" is the user's file of holdings. `context.record_figure` keeps a step of the working under a name
(its measure), and returns its value unchanged.
"""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Number
from fundline.models.asset_classes import ASSET_CLASSES, EQUITIES, FIXED_INTEREST
from fundline.models.assets.bonds import Bond
from fundline.models.assets.history import FundYear, MethodContext, Values, citing
from fundline.models.assets.holdings import Holding, MissingInput
from fundline.models.assets.returns import closing_fund
from fundline.models.assets.revaluation import Revaluation, with_securities_revalued
from fundline.models.dates import month_end, month_ends, months_between
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term, total

_NEGLIGIBLE_RATE = 1e-12
_GOVERNMENT_BONDS = [name for name in FIXED_INTEREST if not ASSET_CLASSES[name].has_credit_spread]
_OTHER_BONDS = [name for name in FIXED_INTEREST if ASSET_CLASSES[name].has_credit_spread]


def annuity(rate: Number, years: Number) -> Number:
    """Return the present value of 1 at the end of each year: (1 - (1 + rate)^-years) / rate, or `years` at 0%."""
    if abs(Term.of(rate).value) > _NEGLIGIBLE_RATE:
        return (1 - (1 + rate) ** -years) / rate
    return years


def perpetuity(context: MethodContext) -> Values:
    """Method VI.a: the value is (the period's income / t) / i. A market shock, for which t = 0, changes nothing."""
    interest = context.required_setting("interest")
    if interest.value <= 0:
        raise MissingInput("a rate of interest above nil")
    first = context.years[0]
    if "income" in first.items:
        value = first["income"] / interest
    else:
        context.note("It opens at market value, since the first row has no income.")
        value = first["market_value"]
    yield value
    for _, year in context.periods():
        if year.length > 0:
            yearly_income = year["income"] if year.length == 1 else year["income"] / year.length
            value = yearly_income / interest
        yield value


def accumulated_value(context: MethodContext) -> Values:
    """Wills and Ripps's method: the opening value and all new money are accumulated at `rate`, or else at i.

        value = previous value * (1 + rate)^t + new money * (1 + rate)^(t / 2) + adjustments

    New money is contributions less benefits and expenses. The value opens at book or market value, as `start` says.
    The default is book value, if the history has one.
    """
    first = context.years[0]
    default_start = "book" if "book_value" in first.items else "market"
    start = context.setting("start") or default_start
    opening_value = first[f"{start}_value"]
    adjustments = context.judgements_within("adjustments", previous=None, year=first)
    value = context.record_figure("accumulation", first, total([opening_value, *adjustments]))
    yield value
    for previous, year in context.periods():
        rate = context.setting("rate") or context.interest_after(previous)
        period_return = (1 + rate) ** year.length - 1
        accumulated = closing_fund(value, period_return, year.new_money)
        adjustments = context.judgements_within("adjustments", previous, year)
        value = context.record_figure("accumulation", year, total([accumulated, *adjustments]))
        yield value


def _with_present_values(context: MethodContext, revalue: Callable[[list[Holding], FundYear], Revaluation]) -> Values:
    """Generate the fund's value at each date, with the securities that `revalue` covers at their present values.

    If the latest period has no list of holdings yet, the last present values are rolled forward at i.
    """

    def interest_for_period(year: FundYear) -> Term:
        return (1 + context.required_setting("interest")) ** year.length - 1

    return with_securities_revalued(context, revalue, assumed_return=interest_for_period)


def _in_classes(holdings: Iterable[Holding], asset_classes: Sequence[str]) -> list[Holding]:
    return [holding for holding in holdings if holding.asset_class in asset_classes]


def _value_of_bonds(context: MethodContext, year: FundYear, bonds: list[Holding], rate: Term, measure: str) -> Term:
    """Record and return the sum over the bonds of par value * the price at a yield of `rate`."""
    value = sum(bond.required("quantity") * Bond.from_holding(bond).price(year.date, rate.value) for bond in bonds)
    formula = f"coupons and repayments of those in holdings, at {rate.formula}"
    inputs = {"holdings": context.securities().holdings_sources[year.date], **rate.inputs}
    return context.record_figure(measure, year, Term(value, formula, inputs))


def _total_for_shares(
    context: MethodContext, year: FundYear, measure: str, description: str, amounts: list[float]
) -> Term:
    """Record and return the sum of one amount for each shareholding. `description` names them in the formula."""
    formula = f"sum of the {description} of shares in holdings"
    inputs = {"holdings": context.securities().holdings_sources[year.date]}
    return context.record_figure(measure, year, Term(sum(amounts), formula, inputs))


def _yearly_dividends(holding: Holding) -> float:
    return holding.required("quantity") * holding.required("dividend")


def _total_dividends(context: MethodContext, year: FundYear, shares: list[Holding]) -> Term:
    amounts = [_yearly_dividends(holding) for holding in shares]
    return _total_for_shares(context, year, measure="dividends", description="yearly dividends", amounts=amounts)


def bond_proceeds(context: MethodContext) -> Values:
    """Method VI.b: fixed-interest bonds are worth their coupons and repayments, discounted at i."""

    def revalue(holdings: list[Holding], year: FundYear) -> Revaluation:
        bonds = _in_classes(holdings, FIXED_INTEREST)
        value = _value_of_bonds(context, year, bonds, context.required_setting("interest"), measure="bonds_value")
        return Revaluation(value, bonds)

    return _with_present_values(context, revalue)


def growing_dividends(context: MethodContext) -> Values:
    """Method VI.c: shares are worth D * (1 + g) / (i - g), where g is `dividend_growth`."""

    def revalue(holdings: list[Holding], year: FundYear) -> Revaluation:
        shares = _in_classes(holdings, EQUITIES)
        interest = context.required_setting("interest")
        growth = context.required_setting("dividend_growth")
        if growth.value >= interest.value:
            raise MissingInput("a dividend_growth below the rate of interest")
        value = _total_dividends(context, year, shares) * (1 + growth) / (interest - growth)
        return Revaluation(value, shares)

    return _with_present_values(context, revalue)


class _Sale(NamedTuple):
    """The assumed sale of one shareholding."""

    years_ahead: float
    proceeds: float
    settings: list[Term]  # the settings that were used, which `citing` adds to the audit trail


def _assumed_sale(context: MethodContext, holding: Holding, year: FundYear) -> _Sale:
    """Return the sale at a holding's own date and price, if it has them.

    Otherwise the holding is sold after `years` years, for its market value * (1 + price_growth)^years.
    """
    if holding.sale_date:
        years_ahead = months_between(year.date, holding.sale_date) / 12
        proceeds = holding.required("sale_price") * holding.required("quantity")
        return _Sale(years_ahead, proceeds, settings=[])
    years = context.setting("years")
    growth = context.setting("price_growth")
    if years is None or growth is None:
        raise MissingInput(f"the settings years and price_growth, or sale_date and sale_price of {holding.security}")
    proceeds = holding.market_value * (1 + growth.value) ** years.value
    return _Sale(years.value, proceeds, settings=[years, growth])


def dividends_and_sale(context: MethodContext) -> Values:
    """Method VI.d: a shareholding that is to be sold in n years is worth D * a(n) + proceeds * (1 + i)^-n."""

    def revalue(holdings: list[Holding], year: FundYear) -> Revaluation:
        shares = _in_classes(holdings, EQUITIES)
        interest = context.required_setting("interest")
        settings_used = [interest]
        amount = 0.0
        for holding in shares:
            sale = _assumed_sale(context, holding, year)
            value_of_dividends = _yearly_dividends(holding) * annuity(interest.value, sale.years_ahead)
            value_of_sale = sale.proceeds * (1 + interest.value) ** -sale.years_ahead
            amount += value_of_dividends + value_of_sale
            settings_used += sale.settings
        value = Term(amount, "level dividends and the sale of each share in holdings, at interest")
        return Revaluation(citing(value, *settings_used), shares)

    return _with_present_values(context, revalue)


def white_discounted_proceeds(context: MethodContext) -> Values:
    """White's method: fixed-interest bonds and shares are worth their proceeds, each kind at its own rate.

    Bonds are discounted at `government_rate` or `other_bond_rate`. `_white_value_of_shares` has the formula for shares.
    """

    def revalue(holdings: list[Holding], year: FundYear) -> Revaluation:
        government_bonds = _in_classes(holdings, _GOVERNMENT_BONDS)
        other_bonds = _in_classes(holdings, _OTHER_BONDS)
        shares = _in_classes(holdings, EQUITIES)
        values = []
        if government_bonds:
            rate = context.required_setting("government_rate")
            values.append(_value_of_bonds(context, year, government_bonds, rate, measure="government_bonds_value"))
        if other_bonds:
            rate = context.required_setting("other_bond_rate")
            values.append(_value_of_bonds(context, year, other_bonds, rate, measure="bonds_value"))
        if shares:
            values.append(_white_value_of_shares(context, year, shares))
        return Revaluation(Term.of(total(values)), _in_classes(holdings, (*FIXED_INTEREST, *EQUITIES)))

    return _with_present_values(context, revalue)


def _white_value_of_shares(context: MethodContext, year: FundYear, shares: list[Holding]) -> Term:
    """Record and return the value of growing dividends for n = `years` years, and then of a sale at the trend price.

        value = D * a(n) + market value * trend adjustment * ((1 + price_growth) / (1 + share_rate))^n

    The annuity is at the net rate (1 + share_rate) / (1 + dividend_growth) - 1. The trend adjustment is the share price
    index's level on its fitted trend / its actual level. If `price_growth` is not set, prices grow at the trend's rate.
    """
    rate = context.required_setting("share_rate")
    years = context.required_setting("years")
    trend = _share_price_trend(context, year)
    net_rate = (1 + rate) / (1 + context.required_setting("dividend_growth")) - 1
    dividend_annuity = context.record_figure("dividend_annuity", year, annuity(net_rate, years))
    price_growth = context.setting("price_growth") or trend.growth
    sale_discount = context.record_figure("sale_discount", year, ((1 + price_growth) / (1 + rate)) ** years)
    market_values = [holding.market_value for holding in shares]
    market_value = _total_for_shares(
        context, year, measure="shares_at_market", description="market values", amounts=market_values
    )
    value_of_dividends = _total_dividends(context, year, shares) * dividend_annuity
    value_of_sale = market_value * trend.adjustment * sale_discount
    return context.record_figure("shares_value", year, value_of_dividends + value_of_sale)


class _Trend(NamedTuple):
    """What White's method takes from the exponential trend of a share price index."""

    adjustment: Term  # the trend's latest level, over the index's actual level
    growth: Term  # the trend's yearly rate of growth


def _share_price_trend(context: MethodContext, year: FundYear) -> _Trend:
    """Fit and record the trend of the share price index, over the month ends of the last `trend_years` years."""
    trend_years = context.required_setting("trend_years")
    last_month = month_end(year.date)
    start = date(last_month.year - int(trend_years.value), last_month.month, 1)
    months = month_ends(start, last_month)[1:]  # without the opening month, so that there are twelve for each year
    levels = [context.share_index(month) for month in months]
    # The audit trail groups all the monthly levels into one input, which the formulas below call "index".
    index = Source(
        f"share prices from {months[0]:%Y-%m} to {last_month:%Y-%m}",
        inputs={str(month): level.node for month, level in zip(months, levels, strict=True)},
    )
    inputs = {"index": index, **trend_years.inputs}

    fitted_level, fitted_growth = _fit_exponential_trend([level.value for level in levels])
    trend_value = Term(fitted_level, "the exponential trend of index over trend_years", inputs)
    trend_value = context.record_figure("trend_value", year, trend_value)
    growth = Term(fitted_growth, "the yearly growth of that trend of index", inputs)
    return _Trend(
        adjustment=context.record_figure("trend_adjustment", year, trend_value / levels[-1].named("index_now")),
        growth=context.record_figure("trend_growth", year, growth),
    )


def _fit_exponential_trend(monthly_levels: Sequence[float]) -> tuple[float, float]:
    """Fit log(level) = a + b * time by least squares, and return the trend's last level and its yearly growth.

    Time is in years from the last month, so these are exp(a) and exp(b) - 1.
    """
    times = np.arange(1 - len(monthly_levels), 1) / 12
    slope, intercept = np.polyfit(times, np.log(monthly_levels), 1)
    return float(np.exp(intercept)), float(np.expm1(slope))
