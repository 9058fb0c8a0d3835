"""What the scheme promises."""

from dataclasses import dataclass

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.economy.index import Index


@dataclass(frozen=True)
class Indexation:
    """Prices, held between a floor and a cap. A fixed rate is both its own floor and cap."""

    floor: float = -1.0
    cap: float = np.inf

    @property
    def follows_prices(self) -> bool:
        return self.floor < self.cap

    def year_by_year(self, prices: Index) -> Floats:
        """The level after each whole year, with the limits applied to each year's increase."""
        return np.append(1.0, np.cumprod(1 + np.clip(prices.yearly_rates(), self.floor, self.cap)))

    def compound(self, price_growth: Floats, years: Floats) -> Floats:
        """Growth over `years`, with the limits compounded over the whole period."""
        return np.clip(price_growth, (1 + self.floor) ** years, (1 + self.cap) ** years)


@dataclass(frozen=True)
class Tranche:
    name: str
    revaluation: Indexation
    increase: Indexation

    @property
    def column(self) -> str:
        return f"pension_{self.name}"


@dataclass(frozen=True)
class Benefits:
    tranches: tuple[Tranche, ...]
    retirement_age: int
    accrual: float = 0.0
    accruing_tranche: str | None = None
    payments_per_year: int = 12
    spouse_fraction: float = 0.0

    @property
    def accrual_by_tranche(self) -> Floats:
        return np.array([self.accrual * (tranche.name == self.accruing_tranche) for tranche in self.tranches])

    @property
    def follow_prices(self) -> bool:
        return any(each.revaluation.follows_prices or each.increase.follows_prices for each in self.tranches)
