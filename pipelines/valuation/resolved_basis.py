"""A basis once its settings have been turned into rates at one date. `bases.py` makes one.

A `Term` is a number that carries its formula and inputs, and a `Source` lists the inputs of the basis. An MVA is a
market value adjustment.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING

from fundline.models.economy.basis import Basis
from fundline.models.economy.index import Forward
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.valuation.expected_returns import ExpectedReturns
from fundline.pipelines.valuation.reserves import CitedReserve

if TYPE_CHECKING:
    from fundline.pipelines.valuation.buy_in import BuyIn

# Converts the assets' market value to their value by an asset valuation method, such as smoothing. The recorder says
# which basis and which date are meant.
AssetValuer = Callable[[Recorder, Assumptions, Term], Term]


@dataclass(frozen=True)
class FixedConditions:
    """The economic conditions of an earlier month end, in which a basis measures the scheme's maturity."""

    date: date
    label: str  # such as "in the conditions of 2023-03-31"
    resolve: Callable[[], "ResolvedBasis"]  # sets the basis on that month's market, and refuses if data is missing


@dataclass(frozen=True)
class ResolvedBasis:
    """One of a scheme's bases at one date: its rates, and how it values the assets."""

    basis: Basis
    source: Source  # cites every setting and market figure that the rates came from
    actives_leave: bool  # whether actives are valued as if they left service at the valuation date
    assumptions: Assumptions  # the settings from which the basis was set
    # Takes the same basis from some months before, which are a month at most, and the number of those months. Returns
    # this market's rates with the premiums and rates by year that were then expected, or None if these are the same.
    with_premiums_expected_by: Callable[["ResolvedBasis", float], Basis | None]
    years_from: date | None = None  # when year 1 started, if that is not as the settings say
    # The rates that can change while the settings do not, by their keys: those by year, and a variable premium.
    moving_rates: Mapping[str, Forward] = field(default_factory=dict)
    inflation_premium: float = 0.0  # what the basis takes off the inflation that the market implies
    asset_mva: Term | None = None  # Method 0 multiplies the assets by this
    liability_mva: Term | None = None  # Methods 1 and 1a divide the liabilities by this
    illustrations: tuple[Term, ...] = ()  # figures that are published only to describe the basis, such as spot rates
    asset_method: Callable[[Term], Term] | None = None  # converts market value to, say, a smoothed value
    expected_returns: ExpectedReturns | None = None  # None unless the scheme's settings have [returns]
    reserves: tuple[CitedReserve, ...] = ()
    maturity_conditions: FixedConditions | None = None  # None if maturity is measured on these rates themselves
    buy_in: Callable[[], "BuyIn | None"] = lambda: None  # gives any insured annuities, which the basis values afresh

    @property
    def revalues_assets(self) -> bool:
        """Whether the basis takes the assets at something other than market value."""
        return bool(self.asset_mva or self.asset_method)
