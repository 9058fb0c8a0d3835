"""The contracts for the tables that smoothed asset values need: a fund's history, its holdings and its transactions.

A *contract* is a table's columns and the rules that each row obeys. The checks that follow a fund from one row to the
next are in history_reconciliation.py. Codes such as II.a name Jackson and Hamilton's asset valuation methods, which are
listed in docs/asset-values.md.
"""

import polars as pl

from fundline.checks.declarations import InputColumn, Rule, Table, rare_column
from fundline.models.asset_classes import FIXED_INTEREST, MARKET_CLASSES

_PER_SHARE = "currency a share"


def _optional_number(
    name: str, meaning: str, *, unit: str = "currency", may_be_negative: bool = False, aliases: tuple[str, ...] = ()
) -> InputColumn:
    """A column of numbers that only some methods need."""
    minimum = None if may_be_negative else 0
    return rare_column(name, "number", meaning, unit=unit, minimum=minimum, aliases=aliases)


def _price(value_column: str) -> pl.Expr:
    """The price of one share, or of one unit of par value: value / quantity. It is null if the value is nil."""
    value = pl.col(value_column)
    return pl.when(value > 0).then(value / pl.col("quantity"))


def _in_line_with_price(column: str, *, value_column: str, times_price: float) -> Rule:
    """The rule that an amount per share is at most `times_price` times the share's price.

    It catches an amount that is given in pence when the value is in pounds.
    """
    return Rule(
        column,
        holds=pl.col(column) <= times_price * _price(value_column),
        problem="is too large for the share's price",
        remedy=f"Give it for one share, in the units of {value_column}.",
    )


_FUND_VALUE = InputColumn(
    "market_value", "number", "Market value of the whole fund", unit="currency", aliases=("market", "mv")
)
_FUND_VALUE_IS_POSITIVE = Rule(
    "market_value", holds=pl.col("market_value") > 0, problem="is not positive", remedy="Give the whole fund's value."
)
_SECURITY = InputColumn("security", "text", "The security's name or code", aliases=("isin", "sedol", "ticker"))

HISTORY = Table(
    "history",
    columns=(
        InputColumn(
            "date",
            "date",
            "A year end; the row's flows are for the year to that date",
            whole_months=True,
            aliases=("year end",),
        ),
        _FUND_VALUE,
        _optional_number(
            "book_value", "Value of the fund at cost, with gains once they are realised", aliases=("book", "cost")
        ),
        InputColumn(
            "contributions",
            "number",
            "Contributions paid in; this and the other flows may be blank in the first row",
            unit="currency",
            blank=True,
            minimum=0,
        ),
        InputColumn(
            "benefits",
            "number",
            "Benefits paid out",
            unit="currency",
            blank=True,
            minimum=0,
            aliases=("benefits paid",),
        ),
        _optional_number("expenses", "Expenses paid out"),
        _optional_number(
            "income", "Dividends, interest and rent", may_be_negative=True, aliases=("investment income",)
        ),
        _optional_number(
            "realised_gains", "Gains realised, net of losses", may_be_negative=True, aliases=("realized gains",)
        ),
        _optional_number("disposals", "The book value of what was sold"),
        _optional_number("equity_market_value", "Market value of the equities alone, for methods II.a and II.b"),
        _optional_number("equity_book_value", "Book value of the equities alone, for methods II.a and II.b"),
        _optional_number(
            "equity_income", "Dividends on the equities, for methods II.a and II.b", aliases=("dividends",)
        ),
        _optional_number(
            "equity_realised_gains",
            "Gains realised on equities, net of losses, for methods II.a and II.b",
            may_be_negative=True,
            aliases=("equity realized gains",),
        ),
        _optional_number("equity_disposals", "Book value of the equities sold, for methods II.a and II.b"),
        _optional_number("liability", "The scheme's liability, for the test of how often to take market values"),
    ),
    key=("date",),
    rules=(_FUND_VALUE_IS_POSITIVE,),
)

MONTH_ENDS = Table(
    "month_ends",
    columns=(InputColumn("date", "date", "A month end", whole_months=True), _FUND_VALUE),
    key=("date",),
    rules=(_FUND_VALUE_IS_POSITIVE,),
)

_IS_FIXED_INTEREST = pl.col("asset_class").is_in(FIXED_INTEREST)

HOLDINGS = Table(
    "holdings",
    columns=(
        InputColumn(
            "date", "date", "The date of the holding; list the holdings at each date of the history", whole_months=True
        ),
        _SECURITY,
        InputColumn("asset_class", "code", "Asset class", choices=MARKET_CLASSES, aliases=("class",)),
        InputColumn(
            "market_value",
            "number",
            "Market value of the holding, without accrued interest",
            unit="currency",
            minimum=0,
        ),
        _optional_number("quantity", "Number of shares, or a bond's par value", unit="", aliases=("shares", "nominal")),
        _optional_number(
            "earnings", "Earnings after tax, for the last year", unit=_PER_SHARE, may_be_negative=True, aliases=("eps",)
        ),
        _optional_number("dividend", "Dividend for the last year", unit=_PER_SHARE, aliases=("dps",)),
        rare_column("coupon", "rate", "A bond's yearly coupon", minimum=0, maximum=0.3),
        rare_column(
            "coupons_a_year",
            "whole number",
            "How many times a year a bond pays its coupon; 2 if blank",
            minimum=1,
            maximum=12,
        ),
        rare_column("maturity", "date", "A bond's maturity date, or its earliest call date"),
        rare_column("sale_date", "date", "When method VI.d takes a share to be sold"),
        _optional_number("sale_price", "The price at which method VI.d takes a share to be sold", unit=_PER_SHARE),
    ),
    key=("date", "security"),
    rules=(
        Rule(
            "maturity",
            holds=pl.col("maturity") >= pl.col("date"),
            problem="has passed",
            remedy="Remove a bond once it is repaid.",
        ),
        Rule(
            "sale_date",
            holds=pl.col("sale_date") >= pl.col("date"),
            problem="has passed",
            remedy="Give a later date, or none.",
        ),
        Rule(
            "quantity",
            holds=(pl.col("quantity") > 0) | (pl.col("market_value") == 0),
            problem="is nil",
            remedy="Correct it.",
        ),
        Rule(
            "quantity",
            holds=~_IS_FIXED_INTEREST | _price("market_value").is_between(0.03, 3),
            problem="gives the bond a price far from par",
            remedy="Give its par value, in the units of its market value.",
        ),
        _in_line_with_price("dividend", value_column="market_value", times_price=0.4),
        _in_line_with_price("earnings", value_column="market_value", times_price=2),
        _in_line_with_price("sale_price", value_column="market_value", times_price=50),
    ),
)

TRANSACTIONS = Table(
    "transactions",
    columns=(
        InputColumn("date", "date", "The date of the deal; one day's deals are taken in the file's order"),
        _SECURITY,
        InputColumn("type", "code", "The kind of deal; a bond's repayment is a sale", choices=("buy", "sell", "split")),
        InputColumn(
            "quantity", "number", "Shares or par value dealt in; for a split, the shares that each one becomes"
        ),
        _optional_number(
            "amount", "The cost of a purchase, without accrued interest", aliases=("cost", "consideration")
        ),
        _optional_number(
            "earnings",
            "Earnings at purchase; if blank, as in the holdings of the year before",
            unit=_PER_SHARE,
            may_be_negative=True,
            aliases=("eps",),
        ),
        _optional_number(
            "dividend",
            "Dividend at purchase; if blank, as in the holdings of the year before",
            unit=_PER_SHARE,
            aliases=("dps",),
        ),
    ),
    rules=(
        _in_line_with_price("dividend", value_column="amount", times_price=0.4),
        _in_line_with_price("earnings", value_column="amount", times_price=2),
        Rule(
            "quantity",
            holds=pl.col("quantity") > 0,
            problem="is not positive",
            remedy="Give a sale as type sell, with no minus sign.",
        ),
        Rule(
            "amount",
            holds=(pl.col("type") != "buy") | (pl.col("amount").fill_null(0) > 0),
            problem="is needed for a purchase",
            remedy="Give its cost.",
        ),
    ),
)
