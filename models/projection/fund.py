"""The contributions that each yearly valuation calls for, and the fund that they build up along each path.

Arrays have a row for each valuation, or for each year between them, and a column for each path. No year follows the
last valuation, so `[:-1]` picks the valuations that open a year. The standard rate is the cost of accrual as a share of
salaries.
"""

from dataclasses import dataclass

import numpy as np

from fundline.models.arrays import Floats, Number
from fundline.models.economy.methods import Rates
from fundline.models.liabilities.member_kernels import compiled
from fundline.models.projection.investment import FundGrowth
from fundline.models.projection.kernels import discounted
from fundline.models.projection.scheme import Payments


@dataclass(frozen=True)
class ContributionRule:
    """A rule for contributions: the standard rate, plus a share of any deficit, or less that share of a surplus.

    The share is either a fixed `factor`, or what spreads the deficit over the salaries of `spread_years`.
    """

    spread_years: int | None = None
    factor: float | None = None
    barriers: tuple[float, float] | None = None  # a low and a high funding level; any gap beyond is settled at once

    def __post_init__(self) -> None:
        if (self.spread_years is None) == (self.factor is None):
            raise ValueError("amortise either over a term or by a factor")

    def spreading_annuity(self, rates: Rates) -> Number:
        """The number by which a deficit is divided to give a year's payment.

        It is 1 / factor, or else an annuity-due for the spreading period that grows with salaries, at the given rates.
        """
        if self.spread_years is None:
            return 1 / self.factor if self.factor else np.inf
        yearly_discount = (1 + rates.salary_growth) / (1 + rates.discount)
        return present_value(np.ones(self.spread_years), yearly_discount)


def present_value(amounts: Floats, yearly_discount: Number) -> Floats:
    """The sum of amounts[t] * yearly_discount ** t from t = 0, for a discount factor or an array of them."""
    return discounted(amounts, np.ravel(yearly_discount)).reshape(np.shape(yearly_discount))


@dataclass(frozen=True, eq=False)
class Target:
    """What the contributions aim at. Each field is by valuation and path, or is one number for all."""

    liability: Floats
    annuity: Number  # a deficit is divided by this to give a year's payment
    asset_mva: Number = 1.0  # the market value adjustment: the value that the valuation places on each 1 of assets
    least_payment: Number = -np.inf  # negative: it limits what a surplus takes off the contributions
    barriers: tuple[float, float] | None = None  # as in `ContributionRule`


def growth_of_payments(payments: Payments, fund: FundGrowth) -> Floats:
    """What 1 of a year's benefits or salaries would have become in the fund by that year's end."""
    return fund.growth if payments.in_advance else fund.growth_of_flows


def net_flows(standard_rate: Floats, payments: Payments, fund: FundGrowth) -> Floats:
    """Each year's contributions at the standard rate less its benefits, with what they earn by the year's end."""
    return (standard_rate[:-1] * payments.salaries - payments.benefits) * growth_of_payments(payments, fund)


def accumulate_flows(opening: float, flows: Floats, growth: Floats) -> Floats:
    """The assets at each valuation if contributions never change: A(t + 1) = A(t) * growth(t) + flows(t)."""
    assets = np.full((len(flows) + 1, flows.shape[1]), opening)
    for year in range(len(flows)):
        assets[year + 1] = assets[year] * growth[year] + flows[year]
    return assets


def accumulate(opening: Number, target: Target, flows: Floats, growth: Floats) -> tuple[Floats, Floats]:
    """The market value A at each valuation, and the payment P that is then made for the deficit.

    With L as the liability, and the flows valued at the year's end:

        V = A(t) * asset_mva, which is the assessed value of the assets
        B = V, raised or lowered if need be to lie between low barrier * L and high barrier * L
        P(t) = (B - V) + max((L - B) / annuity, least payment)
        A(t + 1) = (A(t) + P(t)) * growth(t) + flows(t)

    A surplus makes P negative. P is worked out on the assessed value, but is paid into the fund with no adjustment.

    For example, V is 70, L is 100, the low barrier is 0.75 and the annuity is 10. Then B is 75, so 5 is paid at once to
    reach the barrier, and a tenth of the other 25 is paid as well: P = 7.5.
    """
    assets = np.empty(target.liability.shape)
    payments = np.empty(target.liability.shape)
    assets[0] = opening
    low_barrier, high_barrier = target.barriers or (-np.inf, np.inf)

    def rows(number: Number) -> Floats:
        """An array as the compiled loop needs it. One number becomes one row, which serves for every valuation."""
        if np.ndim(number):
            return np.ascontiguousarray(number)
        return np.full((1, len(assets[0])), number)

    _fill_assets_and_payments(
        assets,
        payments,
        liabilities=rows(target.liability),
        annuities=rows(target.annuity),
        asset_mvas=rows(target.asset_mva),
        least_payments=rows(target.least_payment),
        low_barrier=low_barrier,
        high_barrier=high_barrier,
        flows=rows(flows),
        growth=rows(growth),
    )
    return assets, payments


@compiled
def _fill_assets_and_payments(
    assets: Floats,
    payments: Floats,
    liabilities: Floats,
    annuities: Floats,
    asset_mvas: Floats,
    least_payments: Floats,
    low_barrier: float,
    high_barrier: float,
    flows: Floats,
    growth: Floats,
) -> None:
    """The loop of `accumulate`. It fills in `payments`, and `assets` after the first row."""
    dates, paths = assets.shape
    for date in range(dates):
        # The remainder picks the date's own row, or the only row of an array that has just one.
        annuity = annuities[date % len(annuities)]
        asset_mva = asset_mvas[date % len(asset_mvas)]
        least_payment = least_payments[date % len(least_payments)]
        for path in range(paths):
            liability = liabilities[date, path]
            asset_value = assets[date, path] * asset_mva[path]
            within_barriers = asset_value
            if low_barrier != -np.inf:
                within_barriers = min(max(asset_value, low_barrier * liability), high_barrier * liability)
            spread_payment = max(np.divide(liability - within_barriers, annuity[path]), least_payment[path])
            payments[date, path] = spread_payment + (within_barriers - asset_value)
        if date < len(flows):
            for path in range(paths):
                invested = assets[date, path] + payments[date, path]
                assets[date + 1, path] = invested * growth[date, path] + flows[date, path]
