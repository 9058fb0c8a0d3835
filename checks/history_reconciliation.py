"""Checks that a fund's records add up: each year with the year before, and the holdings with the transactions.

The tables are declared in histories.py, and have already passed the checks declared there. Each problem is reported as
a *finding*. They are small, so they are checked a row at a time.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from fundline.checks.findings import Finding
from fundline.models.assets.holdings import QUANTITY_TOLERANCE
from fundline.models.dates import months_between

Row = dict[str, Any]  # a row's values by column, with its number in the file under "row"
# The columns of the history that are values at a date. The others are flows over the year to that date.
BALANCES = ("market_value", "book_value", "equity_market_value", "equity_book_value", "liability")

_LOWEST_LIKELY_RETURN, _HIGHEST_LIKELY_RETURN = -0.6, 1.0
_ADD_MISSING_DEALS = "Add the missing purchases, sales or splits to the transactions, or correct the holdings."


def _error_in_cell(row: Row, column: str, problem: str, remedy: str) -> Finding:
    return Finding(problem, remedy, column=column, rows=(row["row"],))


def history_faults(rows: Sequence[Row]) -> Iterator[Finding]:
    """Generates a finding for each fault in a fund's yearly history. The rows must be in order of date."""
    columns_in_use = [column for column in rows[0] if any(row[column] is not None for row in rows)]
    can_reconcile_book_value = {"book_value", "income", "realised_gains"} <= set(columns_in_use)

    blanks = list(_blank_cells(rows, columns_in_use))
    yield from blanks
    if not blanks:
        for opening, closing in pairwise(rows):
            months = months_between(opening["date"], closing["date"])
            if abs(months - 12) > 0.5:
                yield _not_a_year_apart(opening, closing, months)
                continue
            yield from _implausible_return(opening, closing)
            if can_reconcile_book_value:
                yield from _unreconciled_book_value(opening, closing)
            yield from _equities_above_fund(closing, columns_in_use)

    if "book_value" in columns_in_use and len(rows) > 1 and not can_reconcile_book_value:
        problem = "book values cannot be reconciled without income and realised_gains"
        yield Finding(problem, "Add those columns.", severity="warning", kind="plausibility")


def _blank_cells(rows: Sequence[Row], columns_in_use: list[str]) -> Iterator[Finding]:
    """Generates an error for each blank in a column that is needed or in use. The first row needs no flows."""
    columns = dict.fromkeys([*columns_in_use, "contributions", "benefits"])
    for row in rows:
        for column in columns:
            is_needed = column in BALANCES or row is not rows[0]
            if is_needed and row[column] is None:
                yield _error_in_cell(row, column, "is blank", "Fill it in, with 0 for none.")


def _not_a_year_apart(opening: Row, closing: Row, months: float) -> Finding:
    fault = "leaves a gap" if months > 12 else "is under a year on"
    problem = f"{fault}: {closing['date']} is {months:.0f} months after {opening['date']}"
    return _error_in_cell(closing, "date", problem, "Give one row for every year, at the same time of year.")


def _new_money(row: Row) -> float:
    """The year's contributions, less its benefits and expenses."""
    new_money: float = row["contributions"] - row["benefits"] - (row.get("expenses") or 0)
    return new_money


def _implausible_return(opening: Row, closing: Row) -> Iterator[Finding]:
    """Generates a finding if a year's values and flows imply an unlikely return. Flows are taken at mid-year:

    return = (closing value - opening value - new money) / (opening value + new money / 2)
    """
    new_money = _new_money(closing)
    mean_fund = opening["market_value"] + new_money / 2
    if mean_fund <= 0:
        remedy = "Check that all amounts are in the same units."
        yield _error_in_cell(closing, "benefits", "is over twice the opening fund", remedy)
        return
    implied_return = (closing["market_value"] - opening["market_value"] - new_money) / mean_fund
    if not _LOWEST_LIKELY_RETURN < implied_return < _HIGHEST_LIKELY_RETURN:
        problem = f"implies a return of {implied_return:.0%} in the year"
        finding = _error_in_cell(closing, "market_value", problem, "Check the units, and any transfer in or out.")
        yield replace(finding, severity="warning", kind="plausibility")


def _unreconciled_book_value(opening: Row, closing: Row) -> Iterator[Finding]:
    """Generates an error unless closing book value = opening book value + new money + income + realised gains."""
    stated = closing["book_value"]
    expected = opening["book_value"] + _new_money(closing) + closing["income"] + closing["realised_gains"]
    # Six amounts may each have been rounded to a whole number, which can move the sum by up to 3. That allowance is
    # capped at 0.2%, in case the amounts are in millions.
    rounding = min(3, 0.002 * abs(expected))
    tolerance = max(1e-4 * abs(expected), rounding)
    if abs(stated - expected) > tolerance:
        problem = f"does not reconcile at {closing['date']}: it is {stated:,.2f}, and the flows give {expected:,.2f}"
        remedy = (
            "Each book value is the last plus contributions, income and realised gains, less benefits and expenses."
        )
        yield _error_in_cell(closing, "book_value", problem, remedy)


def _equities_above_fund(row: Row, columns_in_use: list[str]) -> Iterator[Finding]:
    """Generates an error if the equities' market or book value is over one and a half times the whole fund's."""
    for fund_column in ("market_value", "book_value"):
        equity_column = f"equity_{fund_column}"
        equities = row.get(equity_column) or 0
        if fund_column in columns_in_use and equities > 1.5 * row[fund_column]:
            yield _error_in_cell(row, equity_column, "is far above that of the whole fund", "Check the units.")


def dealing_faults(deals: Sequence[Row]) -> Iterator[Finding]:
    """Generates an error for each sale of more than is held. The deals must be in order of date."""
    quantities: dict[str, float] = defaultdict(float)
    for deal in deals:
        security = deal["security"]
        before = quantities[security]
        after = _quantity_after(before, deal)
        if after < 0:
            problem = f"sells more of {security} than the {before:,.10g} that are held"
            remedy = "Add the earlier purchases and splits, with the opening lots at cost."
            yield _error_in_cell(deal, "quantity", problem, remedy)
            after = 0
        quantities[security] = after


def unreconciled_holdings(holdings: Sequence[Row], deals: Sequence[Row]) -> Iterator[Finding]:
    """Generates an error wherever the quantity held at a date is not what the deals up to that date leave.

    The holdings and the deals must both be in order of date. A bond need not be sold at maturity.
    """
    holdings_by_date = defaultdict(list)
    for holding in holdings:
        holdings_by_date[holding["date"]].append(holding)
    maturities = {holding["security"]: holding.get("maturity") for holding in holdings}
    securities_dealt_in = {deal["security"] for deal in deals}

    expected: dict[str, float] = defaultdict(float)  # the quantity of each security that the deals so far leave
    later_deals = deque(deals)
    for day, listed in holdings_by_date.items():
        while later_deals and later_deals[0]["date"] <= day:
            deal = later_deals.popleft()
            expected[deal["security"]] = _quantity_after(expected[deal["security"]], deal)

        for holding in listed:
            # Cash and property may be listed without the deals that bought them.
            needs_deals = holding["asset_class"] not in ("cash", "property")
            if needs_deals or holding["security"] in securities_dealt_in:
                yield from _wrong_quantity(holding, expected[holding["security"]])

        should_be_listed = {security for security, quantity in expected.items() if quantity}
        for security in sorted(should_be_listed - {holding["security"] for holding in listed}):
            maturity = maturities.get(security)
            if maturity is None or maturity > day:
                problem = f"has no {security} at {day}, though the transactions leave {expected[security]:,.10g}"
                yield Finding(problem, _ADD_MISSING_DEALS)


def _wrong_quantity(holding: Row, expected: float) -> Iterator[Finding]:
    """Generates an error if a holding's quantity is not the expected one, or if it has a value and no quantity."""
    quantity = holding.get("quantity") or 0
    differs = abs(quantity - expected) > QUANTITY_TOLERANCE * expected
    has_value_only = holding["market_value"] and not quantity
    if differs or has_value_only:
        problem = (
            f"of {holding['security']} at {holding['date']} is not the {expected:,.10g} that the transactions give"
        )
        yield _error_in_cell(holding, "quantity", problem, _ADD_MISSING_DEALS)


def _quantity_after(quantity_before: float, deal: Row) -> float:
    """The quantity of a security that is held after a deal. A sale of all but a rounding error leaves none."""
    quantity: float = deal["quantity"]
    if deal["type"] == "buy":
        return quantity_before + quantity
    if deal["type"] == "split":
        return quantity_before * quantity
    if deal["type"] == "sell":
        sells_all = abs(quantity_before - quantity) <= QUANTITY_TOLERANCE * quantity
        return 0.0 if sells_all else quantity_before - quantity
    raise ValueError(f"{deal['type']} is not a type of deal.")
