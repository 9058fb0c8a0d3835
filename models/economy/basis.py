"""The economic basis: the assumptions on which cash flows are projected and discounted.

An `Index` is the growth of 1 through time, and its `plus` adds a margin to every year's rate of growth. A `Forward` is
a yearly rate: either one number for all time, or an array of the rate in force in each future month.
"""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.dates import months_between
from fundline.models.economy.curves import SpotCurve, expected_prices
from fundline.models.economy.index import MONTHLY, Forward, Index, a_month_later

RPI_REFORM = date(2030, 1, 31)  # the RPI is aligned with the CPIH from the next month


@dataclass(frozen=True)
class Basis:
    """What interest, prices and salaries are expected to do. Each index is 1 at the valuation date."""

    interest: Index  # the growth of 1 at the discount rate
    prices: Index  # the index to which the market's bonds are linked: in the UK, the RPI
    salaries: Index
    pre_retirement: Index | None = None  # interest until a pension starts, where that differs
    cpi_gap: Forward = 0.0  # the yearly rise in `prices` less the yearly rise in the CPI
    inflation_volatility: float = 0.0  # the standard deviation of a year's log growth in prices, for caps and floors
    expense_loading: float = 0.0  # the reserve for expenses, as a share of the value of the benefits
    # Each of these is set only if its discount rate is the CPI's expected rise plus that margin.
    cpi_margin: Forward | None = None
    pre_retirement_cpi_margin: Forward | None = None

    @classmethod
    def stated(cls, discount: Forward, inflation: Forward, salary_growth: Forward) -> "Basis":
        """Return the basis with three stated yearly rates, which takes nothing from the market."""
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
        """Return the basis that follows the market's nominal and real curves. In each future year:

        discount rate = the nominal forward rate + premium
        inflation     = the inflation that the two curves imply - inflation_premium
        salary growth = inflation + real_salary_growth
        """
        prices = expected_prices(nominal, real).plus(-inflation_premium)
        return cls(interest=nominal.interest().plus(premium), prices=prices, salaries=prices.plus(real_salary_growth))

    @property
    def has_cpi_margin(self) -> bool:
        """Whether either discount rate is set from the CPI, and so moves with inflation and not with yields."""
        return self.cpi_margin is not None or self.pre_retirement_cpi_margin is not None

    def cpi_plus(self, margin: Forward) -> Index:
        """Return the growth of 1 at a rate that in each year is inflation - cpi_gap + margin."""
        return self.prices.plus(margin - self.cpi_gap)

    def shifted(
        self, discount: float = 0.0, inflation: float = 0.0, salary_growth: float = 0.0, yields: float = 0.0
    ) -> "Basis":
        """Return the basis with each amount added to every year's rate.

        `discount` moves every discount rate. `inflation` also moves salaries, and any discount rate that is set from
        the CPI. `yields` moves the other discount rates.
        """

        def moved(interest: Index, cpi_margin: Forward | None) -> Index:
            return interest.plus(discount + (yields if cpi_margin is None else inflation))

        margin_after, margin_before = self.cpi_margin, self.pre_retirement_cpi_margin
        return replace(
            self,
            interest=moved(self.interest, margin_after),
            pre_retirement=moved(self.pre_retirement, margin_before) if self.pre_retirement else None,
            prices=self.prices.plus(inflation),
            salaries=self.salaries.plus(inflation + salary_growth),
            cpi_margin=None if margin_after is None else margin_after + discount,
            pre_retirement_cpi_margin=None if margin_before is None else margin_before + discount,
        )

    def a_month_on(self) -> "Basis":
        """Return the basis as it would be a month later, if the rates expected for each future month did not change."""
        margin_after, margin_before = self.cpi_margin, self.pre_retirement_cpi_margin
        return replace(
            self,
            interest=self.interest.a_month_on,
            pre_retirement=self.pre_retirement.a_month_on if self.pre_retirement else None,
            prices=self.prices.a_month_on,
            salaries=self.salaries.a_month_on,
            cpi_gap=a_month_later(self.cpi_gap),
            cpi_margin=None if margin_after is None else a_month_later(margin_after),
            pre_retirement_cpi_margin=None if margin_before is None else a_month_later(margin_before),
        )

    def months_on(self, months: float) -> "Basis":
        """Return the basis as it would be after a month, or a part of one. Margins move to the nearest month."""
        if months == 1:
            return self.a_month_on()
        return replace(
            self.a_month_on() if months >= 0.5 else self,
            interest=self.interest.seen_from(months / 12),
            pre_retirement=self.pre_retirement.seen_from(months / 12) if self.pre_retirement else None,
            prices=self.prices.seen_from(months / 12),
            salaries=self.salaries.seen_from(months / 12),
        )

    def discounting_as(self, other: "Basis") -> "Basis":
        """Return this basis with the other's discount rates, both before and after retirement.

        A rate that is set from the CPI takes only the other's margin, since the rest of that rate is inflation.
        """

        def chosen(own: Index, own_margin: Forward | None, others: Index, others_margin: Forward | None) -> Index:
            if own_margin is None or others_margin is None:
                return others
            return own if np.array_equal(own_margin, others_margin) else self.cpi_plus(others_margin)

        pre_retirement = other.pre_retirement
        if self.pre_retirement and pre_retirement:
            pre_retirement = chosen(
                self.pre_retirement, self.pre_retirement_cpi_margin, pre_retirement, other.pre_retirement_cpi_margin
            )
        return replace(
            self,
            interest=chosen(self.interest, self.cpi_margin, other.interest, other.cpi_margin),
            pre_retirement=pre_retirement,
            cpi_margin=other.cpi_margin,
            pre_retirement_cpi_margin=other.pre_retirement_cpi_margin,
        )


def rate_months_on(rate: Forward, months: float) -> Forward:
    """Return a yearly rate as seen after a month, or a part of one, if the rate for each future date did not change.

    After a share s of a month, month k has 1 + rate = (1 + rate[k]) ^ (1 - s) * (1 + rate[k + 1]) ^ s.
    """
    if months == 1 or not isinstance(rate, np.ndarray):
        return a_month_later(rate)
    blended: Floats = np.expm1((1 - months) * np.log1p(rate) + months * np.log1p(a_month_later(rate)))
    return blended


def yearly_rates_months_on(from_year_1: Floats, from_year_2: Floats, months: float) -> Index:
    """Return the growth of 1 at rates by year, as seen from some months into year 1.

    Both arrays have shape (HORIZON,). After one month, the first 11 months have year 1's rate and the twelfth has
    year 2's. The next 11 have year 2's, and so on.
    """
    months_to_middle = np.arange(12) + 0.5 + months
    rates = np.where(months_to_middle < 12, from_year_1[:, None], from_year_2[:, None])  # (HORIZON, 12)
    return Index.growing(rates.ravel())


def cpi_gap(before_2030: float, after_2030: float, at: date) -> Forward:
    """Return the yearly gap between RPI and CPI inflation in each month after the valuation date `at`.

    A month takes `before_2030` if its middle falls before the reform of the RPI. The shape is (HORIZON * 12,).
    """
    month_starts = MONTHLY[:-1]  # in years
    months_to_middle = month_starts * 12 + 0.5
    return np.where(months_to_middle < months_between(at, RPI_REFORM), before_2030, after_2030)
