"""A fund's securities, its transactions in them, and the lots in which they were bought.

A lot is what remains of one purchase after any later sales. The asset valuation methods that work security by
security start from these records. Amounts are in the fund's currency.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from datetime import date as Day  # within `Holding`, the field named `date` hides the type
from functools import cached_property
from math import prod

from fundline.models.lineage.nodes import Source

QUANTITY_TOLERANCE = 1e-6  # a fraction of a quantity that is small enough to count as nothing
_DAYS_IN_A_LEAP_YEAR = 366


class MissingInput(Exception):
    """Raised when an asset valuation method needs something that it has not been given.

    The text completes the sentence "The method lacks ...".
    """


@dataclass(frozen=True)
class Holding:
    """The fund's position in one security at one date: a row of the holdings file."""

    date: date
    security: str
    asset_class: str
    market_value: float
    quantity: float | None = None  # the number of shares, or a bond's par value
    earnings: float | None = None  # the yearly amount for each share
    dividend: float | None = None  # the yearly amount for each share
    coupon: float | None = None  # the yearly amount for each 1 of par value
    coupons_a_year: float | None = None
    maturity: Day | None = None
    sale_date: Day | None = None  # when a share is assumed to be sold
    sale_price: float | None = None  # the price at which each share is assumed to be sold

    def required(self, column: str) -> float:
        """Return the number in an optional column, or raise `MissingInput` if it was left blank."""
        number = getattr(self, column)
        if number is None:
            raise MissingInput(f"{column} of {self.security} at {self.date}")
        return float(number)


@dataclass(frozen=True)
class Transaction:
    """A purchase, sale or share split: a row of the transactions file."""

    date: date
    security: str
    type: str  # buy, sell or split
    quantity: float  # for a split, the number of shares that each old share becomes
    amount: float | None = None  # the whole cost of a purchase
    earnings: float | None = None  # the yearly amount for each share, at the time of a purchase
    dividend: float | None = None  # the yearly amount for each share, at the time of a purchase


@dataclass(frozen=True)
class Lot:
    """The part of one purchase that the fund still holds.

    Quantities are counted in units, so that splits do not change them. A unit is one share as it was before the
    security's first split, or 1 of a bond's par value.
    """

    purchase: Transaction
    shares_per_unit: float  # the number of shares that one unit had become by the date of the purchase
    fraction_held: float = 1.0

    @property
    def cost(self) -> float:
        """What was paid for the part that is still held."""
        return (self.purchase.amount or 0.0) * self.fraction_held

    @property
    def units(self) -> float:
        """The number of units that are still held."""
        return self.purchase.quantity / self.shares_per_unit * self.fraction_held


@dataclass(frozen=True, eq=False)
class Securities:
    """A fund's holdings at each valuation date, and the transactions that led to them."""

    holdings: Mapping[date, Mapping[str, Holding]]  # by date, and then by security
    holdings_sources: Mapping[date, Source]  # for the audit trail: where in the file each date's holdings were read
    transactions: Sequence[Transaction] | None = None  # in order of date
    # For the audit trail: where in the file the transactions up to each date of holdings were read.
    transactions_sources: Mapping[date, Source] = field(default_factory=dict)

    @cached_property
    def _transactions_by_security(self) -> dict[str, list[Transaction]]:
        if self.transactions is None:
            raise MissingInput("a transactions file")
        by_security = defaultdict(list)
        for transaction in self.transactions:
            by_security[transaction.security].append(transaction)
        return by_security

    def _transactions_up_to(self, security: str, day: date) -> list[Transaction]:
        return [transaction for transaction in self._transactions_by_security[security] if transaction.date <= day]

    def has_transactions(self, security: str) -> bool:
        """Return whether the transactions file has any row for a security."""
        return bool(self._transactions_by_security.get(security))

    def shares_per_unit(self, security: str, day: date) -> float:
        """Return the number of shares that one original share has become, through the splits up to a day."""
        transactions = self._transactions_up_to(security, day)
        return prod(transaction.quantity for transaction in transactions if transaction.type == "split")

    def lots(self, security: str, day: date, rule: str) -> list[Lot]:
        """Return the lots of a security that are still held at the end of a day, oldest first.

        `rule` says which lots a sale comes from: "first_in", "last_in", or "average" for all of them in proportion.
        """
        lots: list[Lot] = []
        shares_per_unit = 1.0
        for transaction in self._transactions_up_to(security, day):
            if transaction.type == "split":
                shares_per_unit *= transaction.quantity
            elif transaction.type == "buy":
                lots.append(Lot(transaction, shares_per_unit))
            elif transaction.type == "sell":
                lots = _lots_after_sale(lots, transaction.quantity / shares_per_unit, rule)
            else:
                raise ValueError(f"{transaction.type} is not a type of transaction.")
        return lots

    def per_unit_at_purchase(self, lot: Lot, column: str) -> float:
        """Return the yearly "earnings" or "dividend" on one unit, as it stood when a lot was bought.

        The purchase's own row is used if it gives the amount. Otherwise the amount comes from the security's latest
        holding in the year up to the purchase.
        """
        purchase = lot.purchase
        per_share = getattr(purchase, column)
        if per_share is not None:
            return float(per_share * lot.shares_per_unit)
        holding = self._latest_holding_within_a_year(purchase.security, purchase.date)
        if holding is None or getattr(holding, column) is None:
            raise MissingInput(f"{column} of {purchase.security} when it was bought on {purchase.date}")
        return holding.required(column) * self.shares_per_unit(purchase.security, holding.date)

    def _latest_holding_within_a_year(self, security: str, day: date) -> Holding | None:
        for holdings_date in sorted(self.holdings, reverse=True):
            is_recent = 0 <= (day - holdings_date).days < _DAYS_IN_A_LEAP_YEAR
            if is_recent and security in self.holdings[holdings_date]:
                return self.holdings[holdings_date][security]
        return None


def _lots_after_sale(lots: list[Lot], units_sold: float, rule: str) -> list[Lot]:
    """Return what remains of the lots after a sale. The lots are oldest first, both before and after."""
    if rule == "average":
        return _sell_in_proportion(lots, units_sold)
    if rule == "first_in":
        return _sell_in_order(lots, units_sold)
    if rule == "last_in":
        newest_first = _sell_in_order(lots[::-1], units_sold)
        return newest_first[::-1]
    raise ValueError(f"{rule} is not a rule for choosing the lots that are sold.")


def _sell_in_proportion(lots: list[Lot], units_sold: float) -> list[Lot]:
    """Return the lots that remain when the same fraction of every lot is sold."""
    fraction_kept = 1 - units_sold / sum(lot.units for lot in lots)
    if fraction_kept <= QUANTITY_TOLERANCE:
        return []
    return [replace(lot, fraction_held=lot.fraction_held * fraction_kept) for lot in lots]


def _sell_in_order(lots: list[Lot], units_to_sell: float) -> list[Lot]:
    """Return the lots that remain when each is sold out before the next is touched."""
    remaining = []
    for lot in lots:
        units_sold = min(units_to_sell, lot.units)
        units_to_sell -= units_sold
        fraction_kept = 1 - units_sold / lot.units
        if fraction_kept > QUANTITY_TOLERANCE:
            remaining.append(replace(lot, fraction_held=lot.fraction_held * fraction_kept))
    return remaining
