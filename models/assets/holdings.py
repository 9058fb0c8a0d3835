"""A fund's securities, and the lots in which they were bought."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from datetime import date as Day  # a holding has a field named date
from functools import cached_property
from math import prod

from fundline.models.lineage.nodes import Source

ROUNDING = 1e-6  # of a quantity


class Lacks(Exception):
    """What a method needs, and has not been given."""


@dataclass(frozen=True)
class Holding:
    date: date
    security: str
    asset_class: str
    market_value: float
    quantity: float | None = None  # shares, or a bond's par value
    earnings: float | None = None  # a year, for each share
    dividend: float | None = None
    coupon: float | None = None
    coupons_a_year: float | None = None
    maturity: Day | None = None
    sale_date: Day | None = None
    sale_price: float | None = None

    def needed(self, name: str) -> float:
        if (found := getattr(self, name)) is None:
            raise Lacks(f"{name} of {self.security} at {self.date}")
        return float(found)


@dataclass(frozen=True)
class Transaction:
    date: date
    security: str
    type: str
    quantity: float  # of a split, the shares that each one becomes
    amount: float | None = None
    earnings: float | None = None
    dividend: float | None = None


@dataclass(frozen=True)
class Lot:
    purchase: Transaction
    splits_before: float
    left: float = 1.0  # the share that is still held

    @property
    def cost(self) -> float:
        return (self.purchase.amount or 0.0) * self.left

    @property
    def units(self) -> float:
        """Shares as they were before any split."""
        return self.purchase.quantity / self.splits_before * self.left


@dataclass(frozen=True, eq=False)
class Securities:
    holdings: Mapping[date, Mapping[str, Holding]]
    sources: Mapping[date, Source]
    transactions: Sequence[Transaction] | None = None  # in order of date
    dealings: Mapping[date, Source] = field(default_factory=dict)  # those up to each date of holdings

    @cached_property
    def _by_security(self) -> dict[str, list[Transaction]]:
        if self.transactions is None:
            raise Lacks("a transactions file")
        found = defaultdict(list)
        for each in self.transactions:
            found[each.security].append(each)
        return found

    def dealt_in(self, security: str) -> bool:
        return bool(self._by_security.get(security))

    def splits(self, security: str, by: date) -> float:
        """The shares that one has become."""
        return prod(each.quantity for each in self._by_security[security] if each.type == "split" and each.date <= by)

    def lots(self, security: str, at: date, rule: str) -> list[Lot]:
        lots, splits = list[Lot](), 1.0
        for each in (each for each in self._by_security[security] if each.date <= at):
            if each.type == "split":
                splits *= each.quantity
            elif each.type == "buy":
                lots.append(Lot(each, splits))
            else:
                lots = _after_selling(lots, each.quantity / splits, rule)
        return lots

    def at_purchase(self, lot: Lot, name: str) -> float:
        """Earnings or dividend for each unit: as the transaction gives it, or else the holdings of the year before."""
        bought, security = lot.purchase.date, lot.purchase.security
        if (given := getattr(lot.purchase, name)) is not None:
            return float(given * lot.splits_before)
        days = [day for day, held in self.holdings.items() if 0 <= (bought - day).days < 366 and security in held]
        if not days or (given := getattr(self.holdings[max(days)][security], name)) is None:
            raise Lacks(f"{name} of {security} when it was bought on {bought}")
        return float(given * self.splits(security, max(days)))


def _after_selling(lots: list[Lot], units: float, rule: str) -> list[Lot]:
    if rule == "average":
        kept = 1 - units / sum(lot.units for lot in lots)
        return [replace(lot, left=lot.left * kept) for lot in lots if kept > ROUNDING]
    order, left = 1 if rule == "first_in" else -1, []
    for lot in lots[::order]:
        sold = min(units, lot.units)
        units -= sold
        if (kept := 1 - sold / lot.units) > ROUNDING:
            left.append(replace(lot, left=lot.left * kept))
    return left[::order]
