"""The methods that value each security from what it cost. Whatever has no lots counts at market value."""

from collections.abc import Callable, Iterable

from fundline.models.asset_classes import EQUITIES, FIXED_INTEREST
from fundline.models.assets.bonds import Bond
from fundline.models.assets.history import Values, Working, Year, moving_weights
from fundline.models.assets.holdings import Holding, Lacks, Lot
from fundline.models.assets.write_ups import resting_on
from fundline.models.lineage.terms import Term, total

# For a date's holdings: the value that the method puts on some, and which those are.
Revalue = Callable[[Iterable[Holding], Year], tuple[Term, list[Holding]]]


def revalued(work: Working, revalue: Revalue, earns: Callable[[Year], Term]) -> Values:
    """Past the last holdings, what was revalued `earns` that rate, and its market value follows its classes."""
    securities, own, at_market = work.securities(), None, dict[str, Term]()
    for year in work.years:
        if year.date in securities.holdings and year.length:
            value, held = revalue(securities.holdings[year.date].values(), year)
            listed = {"holdings": securities.sources[year.date]}
            own = Term(value.value, value.formula, {**value.inputs, **listed})
            at_market = {
                name: Term(
                    sum(each.market_value for each in held if each.asset_class == name),
                    f"market value of the same {name} in holdings",
                    listed,
                )
                for name in dict.fromkeys(each.asset_class for each in held)
            }
        elif own and year.growth:
            own, at_market = (
                own * (1 + earns(year)),
                {name: each * year.growth(name) for name, each in at_market.items()},
            )
            if year.length:
                work.note(
                    "Since the last holdings, the securities are rolled forward, and new money counts at market value."
                )
        else:
            raise Lacks(f"holdings at {year.date}")
        own = work.figure("revalued_securities", year, own)
        at_market = {
            name: work.figure("securities_at_market", year, each).named(f"{name}[{year.label}]")
            for name, each in at_market.items()
        }
        yield year["market_value"] - total(at_market.values()) + own


def _by_lot(work: Working, what: str, value: Callable[[Lot, Holding, Year], float], *settings: Term) -> Values:
    securities = work.securities()

    def revalue(holdings: Iterable[Holding], year: Year) -> tuple[Term, list[Holding]]:
        held = [each for each in holdings if securities.dealt_in(each.security)]
        lots = ((lot, each) for each in held for lot in securities.lots(each.security, year.date, work.setting("lots")))
        amount = sum(value(lot, each, year) for lot, each in lots)
        formula = f"sum over the lots of transactions, sold {work.setting('lots').replace('_', ' ')}, of {what}"
        return resting_on(Term(amount, formula, {"transactions": securities.dealings[year.date]}), *settings), held

    def income_yield(year: Year) -> Term:
        """Cost grows only as income is reinvested."""
        return year["income"] / work.years[work.years.index(year) - 1]["market_value"]

    return revalued(work, revalue, income_yield)


def cost_by_lot(work: Working) -> Values:
    return _by_lot(work, "cost", lambda lot, held, year: lot.cost)


def _since_purchase(work: Working, lot: Lot, year: Year) -> list[tuple[Year, Holding, float]]:
    """Each valuation date so far, with the holding then and the lot's shares in it."""
    securities, name, found = work.securities(), lot.purchase.security, []
    for each in (each for each in work.years if lot.purchase.date < each.date <= year.date and each.length):
        if name not in securities.holdings.get(each.date, {}):
            raise Lacks(f"the holding of {name} at {each.date}")
        found.append((each, securities.holdings[each.date][name], lot.units * securities.splits(name, each.date)))
    return found


def retained_earnings(work: Working) -> Values:
    def value(lot: Lot, held: Holding, year: Year) -> float:
        retained = (
            (then.needed("earnings") - then.needed("dividend"))
            * shares
            * min(each.length, (each.date - lot.purchase.date).days / 365)
            for each, then, shares in (_since_purchase(work, lot, year) if held.asset_class in EQUITIES else ())
        )
        return lot.cost + sum(retained)

    return _by_lot(work, "cost, plus shares' earnings less dividends since purchase in holdings", value)


def in_proportion_to(work: Working, name: str) -> Values:
    """Earnings or dividend. A share whose earnings turn negative is worth nothing."""

    def value(lot: Lot, held: Holding, year: Year) -> float:
        if held.asset_class not in EQUITIES:
            return lot.cost
        securities = work.securities()
        if (then := securities.at_purchase(lot, name)) <= 0:
            raise Lacks(f"positive {name} for {held.security} when it was bought on {lot.purchase.date}")
        return lot.cost * max(held.needed(name), 0) * securities.splits(held.security, held.date) / then

    return _by_lot(work, f"cost, times shares' {name} in holdings over that at purchase", value)


def amortised(work: Working) -> Values:
    def value(lot: Lot, held: Holding, year: Year) -> float:
        if held.asset_class not in FIXED_INTEREST:
            return lot.cost
        bond, bought = Bond.of(held), lot.purchase.date
        if (rate := bond.yield_at(bought, lot.cost / lot.units)) is None:
            raise Lacks(f"a cost near the par value for {held.security}, bought on {bought}")
        return lot.units * bond.price(year.date, rate)

    return _by_lot(work, "cost, with bonds in holdings at their yield on purchase", value)


def at_par(work: Working) -> Values:
    def value(lot: Lot, held: Holding, year: Year) -> float:
        return lot.units if held.asset_class in FIXED_INTEREST else lot.cost

    return _by_lot(work, "cost, with bonds in holdings at par", value)


def average_of_prices(work: Working) -> Values:
    years = work.given("years")

    def value(lot: Lot, held: Holding, year: Year) -> float:
        since = _since_purchase(work, lot, year)
        values = [lot.cost, *(then.market_value * shares / then.needed("quantity") for _, then, shares in since)]
        weights = moving_weights([1.0, *(each.length for each, _, _ in since)], [1.0] * int(years.value))
        return sum(weight * each for weight, each in zip(weights, values, strict=True))

    return _by_lot(work, "the mean of cost and the values in holdings since, over at most years", value, years)
