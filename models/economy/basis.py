"""The economic assumptions on which cash flows are projected and discounted."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from fundline.models.dates import months_between
from fundline.models.economy.curves import SpotCurve, expected_prices
from fundline.models.economy.index import MONTHLY, Forward, Index

RPI_REFORM = date(2030, 1, 31)  # the RPI is aligned with the CPIH from the next month


@dataclass(frozen=True)
class Basis:
    """What is expected from the valuation date on."""

    interest: Index
    prices: Index  # the index to which the market's bonds are linked: in the UK, the RPI
    salaries: Index
    pre_retirement: Index | None = None  # interest until a pension starts, where that differs
    cpi_gap: Forward = 0.0
    inflation_volatility: float = 0.0
    expense_loading: float = 0.0

    @classmethod
    def stated(cls, discount: Forward, inflation: Forward, salary_growth: Forward) -> "Basis":
        return cls(Index.growing(discount), Index.growing(inflation), Index.growing(salary_growth))

    @classmethod
    def on_curves(
        cls,
        nominal: SpotCurve,
        real: SpotCurve,
        premium: Forward,
        real_salary_growth: Forward,
        inflation_premium: Forward = 0.0,
    ) -> "Basis":
        prices = expected_prices(nominal, real).plus(-inflation_premium)
        return cls(nominal.interest().plus(premium), prices, prices.plus(real_salary_growth))

    def shifted(self, discount: float = 0.0, inflation: float = 0.0, salary_growth: float = 0.0) -> "Basis":
        """Salaries move with inflation."""
        return replace(
            self,
            interest=self.interest.plus(discount),
            pre_retirement=self.pre_retirement and self.pre_retirement.plus(discount),
            prices=self.prices.plus(inflation),
            salaries=self.salaries.plus(inflation + salary_growth),
        )

    def a_month_on(self) -> "Basis":
        """As it would be if the month went as expected."""
        gap = self.cpi_gap
        return replace(
            self,
            interest=self.interest.a_month_on,
            pre_retirement=self.pre_retirement and self.pre_retirement.a_month_on,
            prices=self.prices.a_month_on,
            salaries=self.salaries.a_month_on,
            cpi_gap=np.append(gap[1:], gap[-1]) if isinstance(gap, np.ndarray) else gap,
        )

    def discounting_as(self, other: "Basis") -> "Basis":
        return replace(self, interest=other.interest, pre_retirement=other.pre_retirement)


def cpi_gap(before_2030: float, after_2030: float, at: date) -> Forward:
    return np.where(MONTHLY[:-1] * 12 + 0.5 < months_between(at, RPI_REFORM), before_2030, after_2030)
