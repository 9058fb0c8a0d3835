"""The asset valuation methods that value each security from what it cost.

They are in classes I to III of Jackson and Hamilton (1968), appendix II, whose codes the docstrings give.
A lot is what remains of one purchase after any sales. Each method values the fund's lots one by one, and generates the
value of the whole fund at each date of its past accounts. A security that has no transactions counts at market value.

A method's `context` contains those accounts, the securities and the method's settings. Its results are `Term`s: numbers
that carry their formula and inputs, for the audit trail. In the text of a formula, "holdings" and "transactions" are
the user's files of those names.
"""

from collections.abc import Callable
from typing import NamedTuple

from fundline.models.asset_classes import EQUITIES, FIXED_INTEREST
from fundline.models.assets.bonds import Bond
from fundline.models.assets.history import FundYear, MethodContext, Values, citing
from fundline.models.assets.holdings import Holding, Lot, MissingInput
from fundline.models.assets.revaluation import Revaluation, with_securities_revalued
from fundline.models.assets.spreading import moving_average_weights
from fundline.models.lineage.terms import Term

_DAYS_IN_A_YEAR = 365

# Gives the value of one lot, from the lot, the fund's whole holding of that security, and the year of the valuation.
LotRule = Callable[[Lot, Holding, FundYear], float]


def _valued_by_lot(context: MethodContext, description: str, lot_value: LotRule, *settings: Term) -> Values:
    """Generate the fund's value at each date, with every lot counted at its `lot_value`.

    `description` says in words how a lot is valued, and `settings` are the settings that `lot_value` uses. Both are
    only for the audit trail.
    """
    securities = context.securities()

    def revalue(holdings: list[Holding], year: FundYear) -> Revaluation:
        holdings_with_lots = [holding for holding in holdings if securities.has_transactions(holding.security)]
        sale_rule = context.setting("lots")  # which lots a sale comes from: "first_in", "last_in" or "average"
        lot_values = []
        for holding in holdings_with_lots:
            for lot in securities.lots(holding.security, year.date, sale_rule):
                lot_values.append(lot_value(lot, holding, year))
        formula = f"sum over the lots of transactions, sold {sale_rule.replace('_', ' ')}, of {description}"
        value = Term(sum(lot_values), formula, {"transactions": securities.transactions_sources[year.date]})
        return Revaluation(citing(value, *settings), holdings_with_lots)

    def income_yield(year: FundYear) -> Term:
        """The return in a period that has no holdings. A value based on cost grows only as income is reinvested."""
        previous = context.years[context.years.index(year) - 1]
        return year["income"] / previous["market_value"]

    return with_securities_revalued(context, revalue, assumed_return=income_yield)


class _LotAtYearEnd(NamedTuple):
    """A lot as it stood at one valuation date."""

    year: FundYear
    holding: Holding  # the fund's whole holding of the security at that date
    shares: float  # the number of shares in the lot at that date, after any splits


def _year_ends_since_purchase(context: MethodContext, lot: Lot, latest: FundYear) -> list[_LotAtYearEnd]:
    """Return a lot's position at each valuation date after its purchase, up to and including `latest`."""
    securities = context.securities()
    security = lot.purchase.security
    year_ends = []
    for year in context.years:
        # A period of no length is a sudden shock, which is not a valuation date.
        if lot.purchase.date < year.date <= latest.date and year.length > 0:
            holding = securities.holdings.get(year.date, {}).get(security)
            if holding is None:
                raise MissingInput(f"the holding of {security} at {year.date}")
            shares = lot.units * securities.shares_per_unit(security, year.date)
            year_ends.append(_LotAtYearEnd(year, holding, shares))
    return year_ends


def cost_by_lot(context: MethodContext) -> Values:
    """Method I.e: each lot is worth its cost."""
    return _valued_by_lot(context, "cost", lambda lot, holding, year: lot.cost)


def cost_plus_retained_earnings(context: MethodContext) -> Values:
    """Method II.c: a lot of shares is worth its cost, plus the earnings that the company has retained since.

        value = cost + the sum over periods of (earnings - dividend) * shares * years held in the period

    Other securities stay at cost.
    """

    def lot_value(lot: Lot, holding: Holding, year: FundYear) -> float:
        if holding.asset_class not in EQUITIES:
            return lot.cost
        retained = []
        for year_end in _year_ends_since_purchase(context, lot, year):
            retained_per_share = year_end.holding.required("earnings") - year_end.holding.required("dividend")
            years_since_purchase = (year_end.year.date - lot.purchase.date).days / _DAYS_IN_A_YEAR
            years_held = min(year_end.year.length, years_since_purchase)
            retained.append(retained_per_share * year_end.shares * years_held)
        return lot.cost + sum(retained)

    return _valued_by_lot(context, "cost, plus shares' earnings less dividends since purchase in holdings", lot_value)


def cost_in_line_with(context: MethodContext, column: str) -> Values:
    """Methods II.d and II.e: a lot of shares moves in line with its "earnings" or "dividend", as `column` says.

        value = cost * max(amount per share now, 0) / amount per share at purchase, allowing for splits

    A share whose earnings turn negative is thus worth nothing. Other securities stay at cost.
    """

    def lot_value(lot: Lot, holding: Holding, year: FundYear) -> float:
        if holding.asset_class not in EQUITIES:
            return lot.cost
        securities = context.securities()
        # A unit is one share as it was before any split, so amounts per unit can be compared between dates.
        per_unit_at_purchase = securities.per_unit_at_purchase(lot, column)
        if per_unit_at_purchase <= 0:
            raise MissingInput(f"positive {column} for {holding.security} when it was bought on {lot.purchase.date}")
        per_share_now = max(holding.required(column), 0)
        shares_per_unit = securities.shares_per_unit(holding.security, holding.date)
        return lot.cost * per_share_now * shares_per_unit / per_unit_at_purchase

    return _valued_by_lot(context, f"cost, times shares' {column} in holdings over that at purchase", lot_value)


def amortised_bonds(context: MethodContext) -> Values:
    """Method II.f: a lot of fixed-interest bonds is worth its par value times the price at its yield on purchase.

    Its value thus runs from cost at purchase to par at maturity. Other securities stay at cost.
    """

    def lot_value(lot: Lot, holding: Holding, year: FundYear) -> float:
        if holding.asset_class not in FIXED_INTEREST:
            return lot.cost
        bond = Bond.from_holding(holding)
        par_value = lot.units
        purchase_yield = bond.redemption_yield(lot.purchase.date, price=lot.cost / par_value)
        if purchase_yield is None:
            raise MissingInput(f"a cost near the par value for {holding.security}, bought on {lot.purchase.date}")
        return par_value * bond.price(year.date, purchase_yield)

    return _valued_by_lot(context, "cost, with bonds in holdings at their yield on purchase", lot_value)


def bonds_at_par(context: MethodContext) -> Values:
    """Method II.g: a lot of fixed-interest bonds is worth its par value. Other securities stay at cost."""

    def lot_value(lot: Lot, holding: Holding, year: FundYear) -> float:
        return lot.units if holding.asset_class in FIXED_INTEREST else lot.cost  # a bond's units are its par value

    return _valued_by_lot(context, "cost, with bonds in holdings at par", lot_value)


def average_of_prices(context: MethodContext) -> Values:
    """Method III.a: a lot is worth the mean of its cost and its market values at the valuation dates since.

    The mean is a moving one, over at most `years` years, in which the cost counts as one year.
    """
    years = context.required_setting("years")
    equal_weights = [1.0] * int(years.value)

    def lot_value(lot: Lot, holding: Holding, year: FundYear) -> float:
        values = [lot.cost]
        lengths = [1.0]
        for year_end in _year_ends_since_purchase(context, lot, year):
            values.append(year_end.holding.market_value * year_end.shares / year_end.holding.required("quantity"))
            lengths.append(year_end.year.length)
        weights = moving_average_weights(lengths, equal_weights)
        return sum(weight * value for weight, value in zip(weights, values, strict=True))

    # The last word of the description is the name of the setting `years`.
    description = "the mean of cost and the values in holdings since, over at most years"
    return _valued_by_lot(context, description, lot_value, years)
