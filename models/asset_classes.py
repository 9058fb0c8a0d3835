"""The asset classes in which a fund can be held. This is the only place where a class is declared.

The input columns, the market series, the settings' schemas, stresses, projections and reports all follow from
`ASSET_CLASSES`. Other code should test an asset class's `kind`, and not its name.

Scenarios also have returns on currency-hedged overseas equities, for the experiments of Head et al. No fund can hold
those, so they are not declared here.
"""

from dataclasses import dataclass
from typing import Literal, get_args

# The kind decides how an asset class earns its return, and what a stress does to its value:
#   equity, property  It earns the rise in its return index. A stress states the move in equities or in property.
#   bond              It earns the rise in its return index. If there is no such index, or the statement gives a
#                     duration, it is priced on its yield curve. A stress changes its price by moving that curve.
#   cash              It earns the rise in its return index or, without one, the nominal curve's shortest rate.
#   ldi, insured      Its value depends on the scheme's own liabilities or hedges, so it has no index.
Kind = Literal["equity", "property", "bond", "cash", "ldi", "insured"]
Curve = Literal["nominal", "real", "corporate"]
# Head et al. (1999) define their valuation methods for these four asset classes only.
BasicClass = Literal["equities", "fixed_gilts", "index_linked_gilts", "cash"]

CASH = "cash"
LDI = "ldi"
ANNUITIES = "insured_annuities"
# An LDI fund may state its durations to interest and to inflation. It is then modelled as holding enough fixed and
# index-linked gilts of this term, in years, to have those durations.
LDI_TERM = 20.0


@dataclass(frozen=True)
class AssetClass:
    """One asset class, with all that is needed to give it a return, stress it and project it."""

    name: str  # as written in statements and settings
    title: str  # as printed in reports
    kind: Kind
    counts_as: BasicClass | None = None  # its stand-in, where a method or scenario has only the basic classes
    return_series: str | None = None  # the market series that is its total return index
    curve: Curve | None = None  # the curve on which a bond is priced
    other_spellings: tuple[str, ...] = ()  # also accepted in a statement

    def __post_init__(self) -> None:
        if self.kind not in get_args(Kind):
            raise ValueError(f"The kind of asset class {self.name} must be one of: {', '.join(get_args(Kind))}.")
        if self.is_market_priced and self.counts_as not in get_args(BasicClass):
            raise ValueError(f"Asset class {self.name} needs counts_as, one of: {', '.join(get_args(BasicClass))}.")
        if self.is_market_priced and not self.return_series:
            raise ValueError(f"Asset class {self.name} needs return_series, the name of its total return index.")
        if self.kind == "bond" and self.curve not in get_args(Curve):
            raise ValueError(f"Asset class {self.name} is a bond, so it needs a curve: {', '.join(get_args(Curve))}.")
        if self.kind != "bond" and self.curve:
            raise ValueError(f"Asset class {self.name} is not a bond, so it cannot have a curve.")

    @property
    def is_market_priced(self) -> bool:
        """Whether the class earns the same return in every fund."""
        return self.kind not in ("ldi", "insured")

    @property
    def is_index_linked(self) -> bool:
        """Whether the class is a bond whose payments rise with prices."""
        return self.curve == "real"

    @property
    def has_credit_spread(self) -> bool:
        """Whether the class is a bond that yields more than the government's, for the risk of default."""
        return self.curve == "corporate"


# Reports list the classes in this order.
_DECLARED = (
    AssetClass(
        name="equities",
        title="Equities",
        kind="equity",
        counts_as="equities",
        return_series="equity_total_return_index",
        other_spellings=("equity",),
    ),
    AssetClass(
        name="overseas_equities",
        title="Overseas equities",
        kind="equity",
        counts_as="equities",
        return_series="overseas_equity_total_return_index",
        other_spellings=("overseas_equity",),
    ),
    AssetClass(
        name="property",
        title="Property",
        kind="property",
        counts_as="equities",
        return_series="property_total_return_index",
    ),
    AssetClass(
        name="fixed_gilts",
        title="Fixed gilts",
        kind="bond",
        counts_as="fixed_gilts",
        return_series="fixed_gilts_total_return_index",
        curve="nominal",
    ),
    AssetClass(
        name="index_linked_gilts",
        title="Index-linked gilts",
        kind="bond",
        counts_as="index_linked_gilts",
        return_series="index_linked_gilts_total_return_index",
        curve="real",
    ),
    AssetClass(
        name="corporate_bonds",
        title="Corporate bonds",
        kind="bond",
        counts_as="fixed_gilts",
        return_series="corporate_bonds_total_return_index",
        curve="corporate",
    ),
    AssetClass(
        name=CASH,
        title="Cash",
        kind="cash",
        counts_as="cash",
        return_series="cash_total_return_index",
        other_spellings=(
            *("cash_at_bank", "cash_and_cash_equivalents", "cash_deposits", "overdraft", "bank_overdraft"),
            *("net_current_assets", "net_current_liabilities", "net_current_assets/(liabilities)"),
        ),
    ),
    AssetClass(
        name=LDI,
        title="Liability-driven investment (LDI)",
        kind="ldi",
        other_spellings=("liability_driven_investment",),
    ),
    AssetClass(
        name=ANNUITIES,
        title="Insured annuities",
        kind="insured",
        other_spellings=("annuities", "buy_in"),
    ),
)

ASSET_CLASSES = {declared.name: declared for declared in _DECLARED}

MARKET_CLASSES = tuple(declared.name for declared in _DECLARED if declared.is_market_priced)
EQUITIES = tuple(declared.name for declared in _DECLARED if declared.kind == "equity")
BONDS = tuple(declared.name for declared in _DECLARED if declared.kind == "bond")
FIXED_INTEREST = tuple(name for name in BONDS if not ASSET_CLASSES[name].is_index_linked)
RETURN_SERIES = {declared.name: declared.return_series for declared in _DECLARED if declared.return_series}


def basic_class(name: str) -> BasicClass:
    """The one of Head et al.'s four classes that an asset class counts as."""
    declared = ASSET_CLASSES.get(name)
    if declared is None or declared.counts_as is None:
        raise ValueError(f"{name} is not one of the asset classes that the market prices: {', '.join(MARKET_CLASSES)}.")
    return declared.counts_as


def pricing_curve(name: str) -> Curve:
    """The curve on which a class of bonds is priced."""
    declared = ASSET_CLASSES.get(name)
    if declared is None or declared.curve is None:
        raise ValueError(f"{name} is not one of the classes of bonds: {', '.join(BONDS)}.")
    return declared.curve
