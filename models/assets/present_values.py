"""Jackson and Hamilton's class VI, White's method, and Wills and Ripps's accumulated value."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date

import numpy as np

from fundline.models.arrays import Number
from fundline.models.asset_classes import EQUITIES, FIXED_INTEREST
from fundline.models.assets.bonds import Bond
from fundline.models.assets.by_security import revalued
from fundline.models.assets.history import Values, Working, Year
from fundline.models.assets.holdings import Holding, Lacks
from fundline.models.assets.returns import closing_fund
from fundline.models.dates import month_end, month_ends, months_between
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term, total


def annuity(rate: Number, years: Number) -> Number:
    """Of 1 at the end of each year."""
    return (1 - (1 + rate) ** -years) / rate if abs(Term.of(rate).value) > 1e-12 else years


def _interest(work: Working) -> Callable[[Year], Term]:
    return lambda year: (1 + work.given("interest")) ** year.length - 1


def perpetuity(work: Working) -> Values:
    if (interest := work.given("interest")).value <= 0:
        raise Lacks("a rate of interest above nil")
    first = work.years[0]
    if "income" not in first.items:
        work.note("It opens at market value, since the first row has no income.")
    value = first["income"] / interest if "income" in first.items else first["market_value"]
    yield value
    for _, year in work.periods():
        if year.length:
            value = (year["income"] if year.length == 1 else year["income"] / year.length) / interest
        yield value


def accumulated(work: Working) -> Values:
    first = work.years[0]
    opening = first[f"{work.setting('start') or ('book' if 'book_value' in first.items else 'market')}_value"]
    yield (value := work.figure("accumulation", first, total([opening, *work.dated("adjustments", None, first)])))
    for before, year in work.periods():
        grown = closing_fund(
            value, (1 + (work.setting("rate") or work.interest(before))) ** year.length - 1, year.new_money
        )
        yield (value := work.figure("accumulation", year, total([grown, *work.dated("adjustments", before, year)])))


def _of(holdings: Iterable[Holding], classes: Sequence[str]) -> list[Holding]:
    return [each for each in holdings if each.asset_class in classes]


def _bonds(work: Working, year: Year, held: list[Holding], rate: Term, measure: str) -> Term:
    value = sum(each.needed("quantity") * Bond.of(each).price(year.date, rate.value) for each in held)
    inputs = {"holdings": work.securities().sources[year.date], **rate.inputs}
    return work.figure(
        measure, year, Term(value, f"coupons and repayments of those in holdings, at {rate.formula}", inputs)
    )


def _sum(work: Working, year: Year, measure: str, what: str, amounts: Iterable[float]) -> Term:
    listed = {"holdings": work.securities().sources[year.date]}
    return work.figure(measure, year, Term(sum(amounts), f"sum of the {what} of shares in holdings", listed))


def _dividends(work: Working, year: Year, shares: list[Holding]) -> Term:
    amounts = (each.needed("quantity") * each.needed("dividend") for each in shares)
    return _sum(work, year, "dividends", "yearly dividends", amounts)


def bond_proceeds(work: Working) -> Values:
    def revalue(holdings: Iterable[Holding], year: Year) -> tuple[Term, list[Holding]]:
        bonds = _of(holdings, FIXED_INTEREST)
        return _bonds(work, year, bonds, work.given("interest"), "bonds_value"), bonds

    return revalued(work, revalue, _interest(work))


def growing_dividends(work: Working) -> Values:
    def revalue(holdings: Iterable[Holding], year: Year) -> tuple[Term, list[Holding]]:
        shares, interest, growth = _of(holdings, EQUITIES), work.given("interest"), work.given("dividend_growth")
        if growth.value >= interest.value:
            raise Lacks("a dividend_growth below the rate of interest")
        return _dividends(work, year, shares) * (1 + growth) / (interest - growth), shares

    return revalued(work, revalue, _interest(work))


def dividends_and_sale(work: Working) -> Values:
    """A holding's own sale date and price stand before the method's term and growth."""

    def revalue(holdings: Iterable[Holding], year: Year) -> tuple[Term, list[Holding]]:
        shares, interest, value = _of(holdings, EQUITIES), work.given("interest"), 0.0
        used = [interest]
        for each in shares:
            if each.sale_date:
                term, proceeds = (
                    months_between(year.date, each.sale_date) / 12,
                    each.needed("sale_price") * each.needed("quantity"),
                )
            elif (years := work.setting("years")) and (growth := work.setting("price_growth")):
                term, proceeds, used = (
                    years.value,
                    each.market_value * (1 + growth.value) ** years.value,
                    [interest, years, growth],
                )
            else:
                raise Lacks(f"the settings years and price_growth, or sale_date and sale_price of {each.security}")
            dividends = each.needed("quantity") * each.needed("dividend")
            value += dividends * annuity(interest.value, term) + proceeds * (1 + interest.value) ** -term
        inputs = {name: node for each in used for name, node in each.inputs.items()}
        return Term(value, "level dividends and the sale of each share in holdings, at interest", inputs), shares

    return revalued(work, revalue, _interest(work))


def exponential_trend(levels: Sequence[float]) -> tuple[float, float]:
    """By least squares on the logs of monthly levels: the line's last value, and its yearly growth."""
    slope, last = np.polyfit(np.arange(1 - len(levels), 1) / 12, np.log(levels), 1)
    return float(np.exp(last)), float(np.expm1(slope))


def _trend(work: Working, year: Year) -> tuple[Term, Term]:
    """White's adjustment factor, and the trend's growth."""
    years, end = work.given("trend_years"), month_end(year.date)
    months = month_ends(date(end.year - int(years.value), end.month, 1), end)[1:]
    levels = {str(month): work.share_index(month) for month in months}
    index = Source(
        f"share prices from {months[0]:%Y-%m} to {end:%Y-%m}", inputs={day: each.node for day, each in levels.items()}
    )
    line, growth = exponential_trend([each.value for each in levels.values()])
    inputs = {"index": index, **years.inputs}
    on_trend = work.figure("trend_value", year, Term(line, "the exponential trend of index over trend_years", inputs))
    return (
        work.figure("trend_adjustment", year, on_trend / levels[str(end)].named("index_now")),
        work.figure("trend_growth", year, Term(growth, "the yearly growth of that trend of index", inputs)),
    )


def white(work: Working) -> Values:
    def revalue(holdings: Iterable[Holding], year: Year) -> tuple[Term, list[Holding]]:
        holdings, parts = list(holdings), []
        for kind, key, measure in zip(
            FIXED_INTEREST,
            ("government_rate", "other_bond_rate"),
            ("government_bonds_value", "bonds_value"),
            strict=True,
        ):
            if bonds := _of(holdings, [kind]):
                parts.append(_bonds(work, year, bonds, work.given(key), measure))
        if shares := _of(holdings, EQUITIES):
            rate, years, (adjustment, growth) = work.given("share_rate"), work.given("years"), _trend(work, year)
            net = (1 + rate) / (1 + work.given("dividend_growth")) - 1
            factor = work.figure("dividend_annuity", year, annuity(net, years))
            discount = work.figure(
                "sale_discount", year, ((1 + (work.setting("price_growth") or growth)) / (1 + rate)) ** years
            )
            market = _sum(work, year, "shares_at_market", "market values", (each.market_value for each in shares))
            parts.append(
                work.figure(
                    "shares_value", year, _dividends(work, year, shares) * factor + market * adjustment * discount
                )
            )
        return Term.of(total(parts)), _of(holdings, (*FIXED_INTEREST, *EQUITIES))

    return revalued(work, revalue, _interest(work))
