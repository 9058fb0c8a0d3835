"""A basis as it will be set at each valuation along each path."""

from dataclasses import dataclass, field, replace

import numpy as np

from fundline.models.arrays import Floats, Number
from fundline.models.economy.basis import Basis
from fundline.models.economy.index import HORIZON, Forward, Index
from fundline.models.economy.methods import Rates


def each_year(rate: Forward) -> Floats:
    means: Floats = np.broadcast_to(rate, HORIZON * 12).reshape(HORIZON, 12).mean(axis=1)
    return means


def rolled(by_year: Floats, date: int, years: int) -> Floats:
    """As a column, from that date on. The last goes on for ever."""
    return by_year[np.minimum(np.arange(date, date + years), len(by_year) - 1), None]


@dataclass(frozen=True, eq=False)
class Forwards:
    """Each year's rate: the market's forward rate, if it follows one, plus margins."""

    by_term: Floats = field(default_factory=lambda: np.zeros(HORIZON))  # counted afresh from each valuation
    by_path: Number = 0.0  # by valuation and path, like `shift`
    market: Floats | None = None  # counted from the start
    shift: Number = 0.0  # in the market's force of growth

    def growth(self, date: int, years: int) -> Floats:
        """By year from a valuation, and path. One column stands for all if they agree."""
        shift, margin = (each[date] if np.ndim(each) else each for each in (self.shift, self.by_path))
        market = 1.0 if self.market is None else (1 + rolled(self.market, date, years)) * np.exp(shift)
        growth: Floats = market + rolled(self.by_term, 0, years) + margin
        return growth


@dataclass(frozen=True, eq=False)
class Expected:
    interest: Forwards
    prices: Forwards
    salaries: Forwards
    pre_retirement: Forwards | None = None
    cpi_gap: Floats = field(default_factory=lambda: np.zeros(HORIZON))  # by year from the start
    inflation_volatility: float = 0.0
    expense_loading: float = 0.0

    @classmethod
    def at_rates(cls, rates: Rates) -> "Expected":
        return cls(
            Forwards(by_path=rates.discount), Forwards(by_path=rates.inflation), Forwards(by_path=rates.salary_growth)
        )

    def like(self, basis: Basis) -> "Expected":
        """With all that a basis assumes besides its rates."""
        return replace(
            self,
            cpi_gap=each_year(basis.cpi_gap),
            inflation_volatility=basis.inflation_volatility,
            expense_loading=basis.expense_loading,
        )

    def price_growth(self, index: str, date: int, years: int) -> Floats:
        return self.prices.growth(date, years) - rolled(self.cpi_gap, date, years) * (index == "cpi")

    def basis(self, date: int, path: int) -> Basis:
        def index(forwards: Forwards) -> Index:
            growth = forwards.growth(date, HORIZON)
            return Index.growing(np.repeat(growth[:, min(path, growth.shape[1] - 1)] - 1, 12))

        return Basis(
            index(self.interest),
            index(self.prices),
            index(self.salaries),
            index(self.pre_retirement) if self.pre_retirement else None,
            np.repeat(rolled(self.cpi_gap, date, HORIZON), 12),
            self.inflation_volatility,
            self.expense_loading,
        )
