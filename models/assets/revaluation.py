"""What the asset valuation methods that work security by security have in common.

Such a method puts its own value on some of the fund's securities, which is what "revalue" means here. Everything else
in the fund stays at market value.

Amounts are `Term`s: numbers that carry their formula and inputs, for the audit trail. A `Source` is an input that says
where in the user's file the holdings were read. `context.record_figure` keeps a step of the working under a name, and
returns its value unchanged.
"""

from collections.abc import Callable
from typing import NamedTuple

from fundline.models.assets.history import FundYear, MethodContext, Values
from fundline.models.assets.holdings import Holding, MissingInput
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term, total

_ROLLED_FORWARD = "Since the last holdings, the securities are rolled forward, and new money counts at market value."


class Revaluation(NamedTuple):
    """The total value that a method puts on some of a date's holdings, and which holdings those are."""

    value: Term
    holdings: list[Holding]


def with_securities_revalued(
    context: MethodContext,
    revalue: Callable[[list[Holding], FundYear], Revaluation],
    assumed_return: Callable[[FundYear], Term],
) -> Values:
    """Generate the fund's value at each date, with the method's value in place of some securities' market value.

        value = the fund's market value - those securities' market value + the method's value of them

    `revalue` is given all the holdings at a date. A period after the last accounts may have no list of holdings, and a
    market shock (a period of length nil) never has one. The securities are then rolled forward: the method's value
    earns `assumed_return` for the period, and their market value earns the returns of their asset classes.
    """
    securities = context.securities()
    method_value: Term | None = None
    market_values: dict[str, Term] = {}  # of the revalued securities, by asset class
    for year in context.years:
        if year.date in securities.holdings and year.length > 0:
            value, revalued_holdings = revalue(list(securities.holdings[year.date].values()), year)
            source = securities.holdings_sources[year.date]
            method_value = Term(value.value, value.formula, {**value.inputs, "holdings": source})
            market_values = _market_values_by_class(revalued_holdings, source)
        elif method_value is not None and year.growth is not None:  # only periods after the accounts have `growth`
            method_value = method_value * (1 + assumed_return(year))
            market_values = {name: opening * year.growth(name) for name, opening in market_values.items()}
            if year.length > 0:
                context.note(_ROLLED_FORWARD)
        else:
            raise MissingInput(f"holdings at {year.date}")
        method_value = context.record_figure("revalued_securities", year, method_value)
        for asset_class, market_value in market_values.items():
            figure = context.record_figure("securities_at_market", year, market_value)
            market_values[asset_class] = figure.named(f"{asset_class}[{year.label}]")
        yield year["market_value"] - total(market_values.values()) + method_value


def _market_values_by_class(holdings: list[Holding], source: Source) -> dict[str, Term]:
    """Return the total market value of the holdings in each asset class, in the order in which the classes appear."""
    market_values = {}
    for asset_class in dict.fromkeys(holding.asset_class for holding in holdings):
        amount = sum(holding.market_value for holding in holdings if holding.asset_class == asset_class)
        formula = f"market value of the same {asset_class} in holdings"
        market_values[asset_class] = Term(amount, formula, {"holdings": source})
    return market_values
