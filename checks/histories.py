"""The contracts for a fund's history, its holdings and its transactions."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import polars as pl

from fundline.checks.columns import InputColumn, Rule, Table
from fundline.checks.findings import Finding
from fundline.models.asset_classes import FIXED_INTEREST, MARKET_CLASSES
from fundline.models.assets.holdings import ROUNDING
from fundline.models.dates import months_between

Row = dict[str, Any]
BALANCES = ("market_value", "book_value", "equity_market_value", "equity_book_value", "liability")


def _extra(name: str, meaning: str, minimum: float | None = 0, *aliases: str, unit: str = "currency") -> InputColumn:
    return InputColumn(
        name, "number", meaning, unit, blank=True, optional=True, rare=True, minimum=minimum, aliases=aliases
    )


def _day(name: str, meaning: str) -> InputColumn:
    return InputColumn(name, "date", meaning, blank=True, optional=True, rare=True)


def _price(whole: str) -> pl.Expr:
    return pl.when(pl.col(whole) > 0).then(pl.col(whole) / pl.col("quantity"))


def _a_share(whole: str, **most: float) -> Iterator[Rule]:
    """Each is limited to a multiple of the price, which finds pence among pounds."""
    for name, multiple in most.items():
        yield Rule(
            name,
            pl.col(name) <= multiple * _price(whole),
            "is too large for the share's price",
            f"Give it for one share, in the units of {whole}.",
        )


_MARKET_VALUE = InputColumn("market_value", "number", "Of the whole fund", "currency", aliases=("market", "mv"))
_POSITIVE = Rule("market_value", pl.col("market_value") > 0, "is not positive", "Give the whole fund's value.")
_SECURITY = InputColumn("security", "text", "Its name or code", aliases=("isin", "sedol", "ticker"))

HISTORY = Table(
    "history",
    (
        InputColumn(
            "date", "date", "A year end; flows are for the year to it", whole_months=True, aliases=("year end",)
        ),
        _MARKET_VALUE,
        _extra("book_value", "At cost, with gains once they are realised", 0, "book", "cost"),
        InputColumn(
            "contributions", "number", "Paid in; flows may be blank in the first row", "currency", True, minimum=0
        ),
        InputColumn("benefits", "number", "Paid out", "currency", True, minimum=0, aliases=("benefits paid",)),
        _extra("expenses", "Paid out too"),
        _extra("income", "Dividends, interest and rent", None, "investment income"),
        _extra("realised_gains", "Net of losses", None, "realized gains"),
        _extra("disposals", "The book value of what was sold"),
        _extra("equity_market_value", "For methods II.a and II.b on the equities alone"),
        _extra("equity_book_value", "Likewise"),
        _extra("equity_income", "Likewise", 0, "dividends"),
        _extra("equity_realised_gains", "Likewise", None, "equity realized gains"),
        _extra("equity_disposals", "Likewise"),
        _extra("liability", "For the test of how often to take market values"),
    ),
    key=("date",),
    rules=(_POSITIVE,),
)

MONTH_ENDS = Table(
    "month_ends",
    (InputColumn("date", "date", "A month end", whole_months=True), _MARKET_VALUE),
    key=("date",),
    rules=(_POSITIVE,),
)

HOLDINGS = Table(
    "holdings",
    (
        InputColumn("date", "date", "Each date of the history", whole_months=True),
        _SECURITY,
        InputColumn("asset_class", "code", "Asset class", choices=MARKET_CLASSES, aliases=("class",)),
        InputColumn("market_value", "number", "Of the holding, without accrued interest", "currency", minimum=0),
        _extra("quantity", "Shares, or a bond's par value", 0, "shares", "nominal", unit=""),
        _extra("earnings", "After tax, for the last year", None, "eps", unit="currency a share"),
        _extra("dividend", "For the last year", 0, "dps", unit="currency a share"),
        InputColumn("coupon", "rate", "A bond's yearly coupon", "", True, True, minimum=0, maximum=0.3, rare=True),
        replace(_extra("coupons_a_year", "2 if it is blank", 1, unit=""), type="whole number", maximum=12),
        _day("maturity", "Or the earliest call date"),
        _day("sale_date", "When method VI.d takes a share to be sold"),
        _extra("sale_price", "And for what", unit="currency a share"),
    ),
    key=("date", "security"),
    rules=(
        Rule("maturity", pl.col("maturity") >= pl.col("date"), "has passed", "Remove a bond once it is repaid."),
        Rule("sale_date", pl.col("sale_date") >= pl.col("date"), "has passed", "Give a later date, or none."),
        Rule("quantity", (pl.col("quantity") > 0) | (pl.col("market_value") == 0), "is nil", "Correct it."),
        Rule(
            "quantity",
            ~pl.col("asset_class").is_in(FIXED_INTEREST) | (_price("market_value").is_between(0.03, 3)),
            "gives the bond a price far from par",
            "Give its par value, in the units of its market value.",
        ),
        *_a_share("market_value", dividend=0.4, earnings=2, sale_price=50),
    ),
)

TRANSACTIONS = Table(
    "transactions",
    (
        InputColumn("date", "date", "Of the deal; those of one day are taken in the file's order"),
        _SECURITY,
        InputColumn("type", "code", "A repayment is a sale", choices=("buy", "sell", "split")),
        InputColumn("quantity", "number", "Shares or par value; of a split, the shares that each one becomes"),
        _extra("amount", "The cost of a purchase, without accrued interest", 0, "cost", "consideration"),
        _extra(
            "earnings", "At purchase; else as in the holdings of the year before", None, "eps", unit="currency a share"
        ),
        _extra("dividend", "Likewise", 0, "dps", unit="currency a share"),
    ),
    rules=(
        *_a_share("amount", dividend=0.4, earnings=2),
        Rule("quantity", pl.col("quantity") > 0, "is not positive", "Give a sale as type sell, with no minus sign."),
        Rule(
            "amount",
            (pl.col("type") != "buy") | (pl.col("amount").fill_null(0) > 0),
            "is needed for a purchase",
            "Give its cost.",
        ),
    ),
)


def _at(row: Row, column: str, problem: str, remedy: str, doubt: bool = False) -> Finding:
    finding = Finding(problem, remedy, column=column, rows=(row["row"],))
    return replace(finding, severity="warning", kind="plausibility") if doubt else finding


def history_faults(rows: Sequence[Row]) -> Iterator[Finding]:
    """`rows` are in order of date."""
    given = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    blanks = [
        _at(row, name, "is blank", "Fill it in, with 0 for none.")
        for row in rows
        for name in dict.fromkeys([*given, "contributions", "benefits"])
        if row[name] is None and (name in BALANCES or row is not rows[0])
    ]
    yield from blanks
    for before, row in () if blanks else pairwise(rows):
        if abs((months := months_between(before["date"], row["date"])) - 12) > 0.5:
            gap = "leaves a gap" if months > 12 else "is under a year on"
            problem = f"{gap}: {row['date']} is {months:.0f} months after {before['date']}"
            yield _at(row, "date", problem, "Give one row for every year, at the same time of year.")
        else:
            yield from _faults_of_year(before, row, given)
    if "book_value" in given and len(rows) > 1 and not {"income", "realised_gains"} <= set(given):
        problem = "book values cannot be reconciled without income and realised_gains"
        yield Finding(problem, "Add those columns.", severity="warning", kind="plausibility")


def _faults_of_year(before: Row, row: Row, given: list[str]) -> Iterator[Finding]:
    new_money = row["contributions"] - row["benefits"] - (row.get("expenses") or 0)
    if (invested := before["market_value"] + new_money / 2) <= 0:
        yield _at(row, "benefits", "is over twice the opening fund", "Check that all amounts are in the same units.")
    elif not -0.6 < (earned := (row["market_value"] - before["market_value"] - new_money) / invested) < 1:
        problem = f"implies a return of {earned:.0%} in the year"
        yield _at(row, "market_value", problem, "Check the units, and any transfer in or out.", doubt=True)
    if {"book_value", "income", "realised_gains"} <= set(given):
        due = before["book_value"] + new_money + row["income"] + row["realised_gains"]
        # Six amounts may each have been rounded to a whole number.
        if abs(row["book_value"] - due) > max(1e-4 * abs(due), min(3, 0.002 * abs(due))):
            problem = (
                f"does not reconcile at {row['date']}: it is {row['book_value']:,.2f}, and the flows give {due:,.2f}"
            )
            remedy = (
                "Each book value is the last plus contributions, income and realised gains, less benefits and expenses."
            )
            yield _at(row, "book_value", problem, remedy)
    for name in ("market_value", "book_value"):
        if name in given and (row.get(f"equity_{name}") or 0) > 1.5 * row[name]:
            yield _at(row, f"equity_{name}", "is far above that of the whole fund", "Check the units.")


def dealing_faults(deals: Sequence[Row]) -> Iterator[Finding]:
    """`deals` are in order of date."""
    held = defaultdict[str, float](float)
    for deal in deals:
        was = held[deal["security"]]
        held[deal["security"]] = now = _after(was, deal)
        if now < 0:
            problem = f"sells more of {deal['security']} than the {was:,.10g} that are held"
            yield _at(deal, "quantity", problem, "Add the earlier purchases and splits, with the opening lots at cost.")
            held[deal["security"]] = 0


def unreconciled_holdings(holdings: Sequence[Row], deals: Sequence[Row]) -> Iterator[Finding]:
    """Both are in order of date. A bond need not be sold at maturity."""
    held, dealt, done = defaultdict[str, float](float), {deal["security"] for deal in deals}, 0
    by_date, maturities = defaultdict(list), {row["security"]: row.get("maturity") for row in holdings}
    for row in holdings:
        by_date[row["date"]].append(row)
    remedy = "Add the missing purchases, sales or splits to the transactions, or correct the holdings."
    for day, rows in by_date.items():
        while done < len(deals) and (deal := deals[done])["date"] <= day:
            held[deal["security"]], done = _after(held[deal["security"]], deal), done + 1
        for row in rows:
            due, quantity = held[row["security"]], row.get("quantity") or 0
            has_lots = row["security"] in dealt or row["asset_class"] not in ("cash", "property")
            if has_lots and (abs(quantity - due) > ROUNDING * due or (row["market_value"] and not quantity)):
                yield _at(
                    row,
                    "quantity",
                    f"of {row['security']} at {day} is not the {due:,.10g} that the transactions give",
                    remedy,
                )
        for name in sorted({name for name, due in held.items() if due} - {row["security"] for row in rows}):
            if not ((maturity := maturities.get(name)) and maturity <= day):
                yield Finding(f"has no {name} at {day}, though the transactions leave {held[name]:,.10g}", remedy)


def _after(held: float, deal: Row) -> float:
    quantity: float = deal["quantity"]
    if deal["type"] == "sell":
        return 0.0 if abs(held - quantity) <= ROUNDING * quantity else held - quantity
    return held * quantity if deal["type"] == "split" else held + quantity
