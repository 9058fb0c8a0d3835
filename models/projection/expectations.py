"""A valuation basis as it will be set at each valuation along each path.

A `Basis` holds the assumptions of one valuation. `ProjectedBasis` holds them for every valuation on every path of a
batch. A `date` is the number of a yearly valuation, counting from 0 at the start of the projection. `HORIZON` is the
number of future years for which a basis gives rates.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from fundline.models.arrays import Floats, Number
from fundline.models.economy.basis import Basis
from fundline.models.economy.index import HORIZON, Forward, Index
from fundline.models.economy.index_names import FOLLOWS_CPI, SECTION_148
from fundline.models.economy.methods import Rates


def yearly_means(rate: Forward) -> Floats:
    """The mean in each future year of a rate that is one number, or is given for each month."""
    means: Floats = np.broadcast_to(rate, HORIZON * 12).reshape(HORIZON, 12).mean(axis=1)
    return means


def rates_from(by_year: Floats, date: int, years: int) -> Floats:
    """The rates for so many years from a date, as a column. The last rate in `by_year` goes on for ever."""
    wanted = np.minimum(np.arange(date, date + years), len(by_year) - 1)
    return by_year[wanted, None]


def _at_date(number: Number, date: int) -> Number:
    """One valuation's row of an array that is by valuation and path. A single number serves for every valuation."""
    return number[date] if np.ndim(number) else number


@dataclass(frozen=True, eq=False)
class Forwards:
    """One assumption, such as the discount rate, for each future year as it is seen from each valuation.

    At valuation d, the growth assumed for the year that starts t years later is

        (1 + market[d + t]) * exp(shift[d]) + by_term[t] + by_path[d]

    So the assumption is the market's forward rate, shifted along the path, plus two margins. For an assumption that
    does not track the market, the first term is 1, and `by_term` or `by_path` is the whole rate.

    For example, take the year that starts one year after valuation 2. The opening market's rate for year 3 is 4%, the
    path has shifted it by 0.01, and the margin is 0.5%. The growth is 1.04 * exp(0.01) + 0.005 = 1.0555.
    """

    by_term: Floats = field(default_factory=lambda: np.zeros(HORIZON))  # by year, counted afresh from each valuation
    by_path: Number = 0.0  # by valuation and path
    market: Floats | None = None  # the opening market's forward rates, by year from the start of the projection
    shift: Number = 0.0  # the change in the market's force of growth, by valuation and path
    restarts: bool = True  # if not, `by_term` counts from the start of the projection, so is read at d + t

    def growth(self, date: int, years: int) -> Floats:
        """1 plus the rate assumed at a valuation, by year from then and path. Paths that agree share one column."""
        market_growth: Number = 1.0
        if self.market is not None:
            market_growth = (1 + rates_from(self.market, date, years)) * np.exp(_at_date(self.shift, date))
        first_year = 0 if self.restarts else date
        growth: Floats = market_growth + rates_from(self.by_term, first_year, years) + _at_date(self.by_path, date)
        return growth

    def index(self, date: int, path: int) -> Index:
        """The growth that is assumed at one valuation on one path, as an index that is 1 at that valuation."""
        growth = self.growth(date, HORIZON)
        column = min(path, growth.shape[1] - 1)  # there is only one column if all the paths agree
        return Index.growing(np.repeat(growth[:, column] - 1, 12))


@dataclass(frozen=True, eq=False)
class ProjectedBasis:
    """The economic assumptions at every valuation on every path."""

    interest: Forwards
    prices: Forwards
    salaries: Forwards
    pre_retirement: Forwards | None = None  # the discount rate before retirement, where that differs
    # How far CPI inflation is below the growth in `prices`, by year from the start.
    cpi_gap: Floats = field(default_factory=lambda: np.zeros(HORIZON))
    inflation_volatility: float = 0.0  # for valuing caps and floors on increases
    expense_loading: float = 0.0  # as a share of the value of the benefits

    @classmethod
    def at_rates(cls, rates: Rates) -> "ProjectedBasis":
        """Assumptions that are the same for every future year. Each rate is one number, or by valuation and path."""
        return cls(
            interest=Forwards(by_path=rates.discount),
            prices=Forwards(by_path=rates.inflation),
            salaries=Forwards(by_path=rates.salary_growth),
        )

    def with_other_assumptions_of(self, basis: Basis) -> "ProjectedBasis":
        """A copy that keeps these rates, and takes its CPI gap, volatility and expense loading from the basis."""
        return replace(
            self,
            cpi_gap=yearly_means(basis.cpi_gap),
            inflation_volatility=basis.inflation_volatility,
            expense_loading=basis.expense_loading,
        )

    def price_growth(self, index: str, date: int, years: int) -> Floats:
        """1 plus the rise in a price index that is assumed at a valuation, by year from then and path."""
        if index == SECTION_148:
            return self.salaries.growth(date, years)
        growth = self.prices.growth(date, years)
        if index in FOLLOWS_CPI:
            return growth - rates_from(self.cpi_gap, date, years)
        return growth

    def basis(self, date: int, path: int) -> Basis:
        """The assumptions at one valuation on one path, in the form that the monthly run's valuation takes."""
        return Basis(
            interest=self.interest.index(date, path),
            prices=self.prices.index(date, path),
            salaries=self.salaries.index(date, path),
            pre_retirement=self.pre_retirement.index(date, path) if self.pre_retirement else None,
            cpi_gap=np.repeat(rates_from(self.cpi_gap, date, HORIZON), 12),
            inflation_volatility=self.inflation_volatility,
            expense_loading=self.expense_loading,
        )
