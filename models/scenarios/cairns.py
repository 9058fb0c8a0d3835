"""A stochastic investment model with the properties that appendix F of Head et al. (1999) lists for Cairns's.

The nominal curve is Cairns's own. The paper gives no equations for the rest, so they are ours. The two curves are in
`term_structures.py`. Two random factors drive each curve: one reverts to its mean fast, and the other slowly.
`parameters.py` gives the meaning of each parameter, such as QSD.

Arrays have a column for each path. Growth has a row for each year. Yields have a row for each date (the start, and
then the end of each year), which is one row more. `Paths` has a row for each path, so the results are transposed.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.economy.curves import GILT_TERM
from fundline.models.scenarios.paths import OpeningMarket, Paths
from fundline.models.scenarios.shocks import autoregressive, correlated, normal_shocks, within_blocks
from fundline.models.scenarios.term_structures import (
    LONGEST_BOND,
    LONGEST_TERM,
    Factors,
    GaussianInterest,
    LogGrowth,
    PositiveInterest,
    par_bond,
)

LOWEST_FORWARD = 1e-4  # the model cannot start from a forward rate that is not positive

# The kinds of shock, by their place along the first axis of the shocks.
_KINDS_OF_SHOCK = 7
_NOMINAL_CURVE = slice(0, 2)
_LONG_YIELDS = 1  # the nominal curve's second shock, which moves its slow factor
_REAL_CURVE = slice(2, 4)
_PRICES, _EQUITIES, _WAGES = 4, 5, 6

_SLOW_FACTOR = 1  # its place among a curve's two factors


class _Bonds(NamedTuple):
    """The bonds that are priced on one curve. On the real curve, all three are in real terms."""

    bill_growth: Floats  # what 1 becomes in a one-year bill, by date of purchase and path
    par_yield: Floats  # on the gilt, by date and path; convertible half-yearly, as gilts are quoted
    gilt_growth: Floats  # what 1 becomes in that gilt, by year and path


@dataclass(frozen=True)
class Cairns:
    """The Cairns model as a source of paths. Given an opening market, its curves are fitted to that market."""

    parameters: Mapping[str, float]
    seed: int
    opening_market: OpeningMarket | None = None

    def paths(self, first: int, last: int, years: int) -> Paths:
        shocks = normal_shocks(self.seed, first, last, years, _KINDS_OF_SHOCK)
        # Shocks are drawn for whole blocks of paths, so the paths that were asked for are then picked out.
        return self.paths_from(shocks).part(*within_blocks(first, last), years)

    def curves(self, years: int) -> tuple[PositiveInterest, GaussianInterest]:
        """The models of the nominal and the real curve, for a projection of so many years."""
        p = self.parameters
        nominal = Factors(
            speeds=(p["ALPHA1"], p["ALPHA2"]), volatilities=(p["SIGMA1"], p["SIGMA2"]), correlation=p["RHO"]
        )
        real = Factors(speeds=(p["RALPHA1"], p["RALPHA2"]), volatilities=(p["RSIGMA1"], p["RSIGMA2"]))
        if self.opening_market is None:
            return PositiveInterest(nominal, _at_force(p["BETA"])), GaussianInterest(real, _at_force(p["RBETA"]))

        # Each model is made to reproduce the month's curve while its factors are at nil.
        dates = np.arange(years + LONGEST_TERM + 1, dtype=np.float64)
        nominal_forwards = np.maximum(np.diff(self.opening_market.nominal.log_growth(dates)), LOWEST_FORWARD)
        nominal_logs = np.append(0.0, np.cumsum(nominal_forwards))
        # The real model takes its convexity off the growth that it is given, so the convexity is added here to cancel.
        convexity = GaussianInterest(real, _at_force(0)).convexity(len(dates) - 1)
        real_logs = self.opening_market.real.log_growth(dates) + convexity
        return (
            PositiveInterest(nominal, _through_years(nominal_logs), fitted=True),
            GaussianInterest(real, _through_years(real_logs)),
        )

    def paths_from(self, shocks: Floats) -> Paths:
        """The paths that follow from standard normal shocks, which are by kind, year and path.

        With each Z a standard normal shock, the factors of growth in a year are:

            prices    nominal cash growth / real cash growth * exp(QSD * Z - QSD^2 / 2)
            salaries  price growth * exp(WMU + WSD * Z)
            equities  nominal cash growth * exp(EMU + ESD * Z - ESD^2 / 2)

        The Z for prices has correlation QC with the shock to long yields, and the Z for equities has correlation -EC.
        """
        p = self.parameters
        nominal, real = self._bonds(shocks)
        cash_growth = nominal.bill_growth[:-1]  # a bill that is bought at the last date matures too late to count

        price_surprise = p["QSD"] * correlated(p["QC"], shocks[_LONG_YIELDS], shocks[_PRICES])
        price_growth = cash_growth / real.bill_growth[:-1] * np.exp(price_surprise - p["QSD"] ** 2 / 2)
        salary_growth = price_growth * np.exp(p["WMU"] + p["WSD"] * shocks[_WAGES])

        equity_surprise = p["ESD"] * correlated(-p["EC"], shocks[_LONG_YIELDS], shocks[_EQUITIES])
        equity_growth = cash_growth * np.exp(p["EMU"] + equity_surprise - p["ESD"] ** 2 / 2)
        median_dividend_yield = p["YMU"]
        if self.opening_market and self.opening_market.dividend_yield:
            median_dividend_yield = self.opening_market.dividend_yield
        dividend_yield = median_dividend_yield * np.exp(autoregressive(p["YA"], -p["YE"] * equity_surprise))

        growth_by_class = {
            "equities": equity_growth,
            "fixed_gilts": nominal.gilt_growth,
            "index_linked_gilts": real.gilt_growth * price_growth,
            "cash": cash_growth,
        }
        return Paths(
            steps_a_year=1,
            inflation=(price_growth - 1).T,
            salary_growth=(salary_growth - 1).T,
            returns={name: (growth - 1).T for name, growth in growth_by_class.items()},
            dividend_yield=dividend_yield.T,
            gilt_yield=nominal.par_yield.T,
            real_yield=real.par_yield.T,
            cash_return=(nominal.bill_growth - 1).T,
        )

    def _bonds(self, shocks: Floats) -> tuple[_Bonds, _Bonds]:
        """Prices the nominal and the real bonds along each path.

        The gilts have a term of 15 years if there is an opening market, and otherwise of 25 years.
        """
        years = shocks.shape[1]
        nominal_curve, real_curve = self.curves(years)
        nominal_factors = nominal_curve.factors.moved_by(shocks[_NOMINAL_CURVE])
        real_factors = real_curve.factors.moved_by(shocks[_REAL_CURVE])
        if self.opening_market:
            # There are no term premiums, so that interest and inflation are on average what the curves imply.
            nominal_factors += nominal_curve.factors.moved_by(nominal_curve.risk_neutral_means(years))
            term = GILT_TERM
        else:
            nominal_factors[_SLOW_FACTOR] += self.parameters["MU"]
            real_factors[_SLOW_FACTOR] += self.parameters["RMU"]
            term = LONGEST_BOND
        nominal = _bonds_at(nominal_curve.prices(nominal_factors, term))
        real = _bonds_at(real_curve.prices(real_factors, term))
        if self.opening_market:
            nominal.par_yield[0] = self.opening_market.nominal.par_yield()
            real.par_yield[0] = self.opening_market.real.par_yield()
        return nominal, real


def floors_forward_rates(opening_market: OpeningMarket) -> bool:
    """Whether the model would raise any of a market's nominal forward rates for the next century to its floor."""
    forwards = np.diff(opening_market.nominal.log_growth(np.arange(101)))
    return bool((forwards < LOWEST_FORWARD).any())


def _bonds_at(prices: Floats) -> _Bonds:
    """The bill and the par gilt that follow from zero-coupon prices, by term from one year, date and path."""
    yearly_coupon, gilt_growth = par_bond(prices)
    one_year_price = prices[0]
    half_yearly_yield = 2 * (np.sqrt(1 + yearly_coupon) - 1)  # a yearly coupon of 4.04% is quoted as 4%
    return _Bonds(bill_growth=1 / one_year_price, par_yield=half_yearly_yield, gilt_growth=gilt_growth)


def _at_force(force: float) -> LogGrowth:
    """Growth at a constant force of interest."""
    return lambda times: force * times


def _through_years(logs: Floats) -> LogGrowth:
    """Growth whose log is given at each whole year, with a constant force in between."""
    return lambda times: np.interp(times, np.arange(len(logs)), logs)
