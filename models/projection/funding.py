"""A live scheme's funding along each path: with contributions reviewed each year, and with the chosen ones held."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fundline.models.arrays import Floats, Number
from fundline.models.projection.expectations import Expected
from fundline.models.projection.fund import Target, accumulate
from fundline.models.projection.holdings import Holdings, OnBasis
from fundline.models.projection.kernels import running_product, share_of, summed
from fundline.models.projection.revaluation import ProjectedMeasure
from fundline.models.scenarios.paths import Paths, Start

POLICIES = ("held", "reviewed")
# What each solvency index divides the assets by: values on the basis, and lump sums as they would be paid.
INDICES: dict[str, tuple[ProjectedMeasure, ...]] = {
    "vested_benefits_index": (ProjectedMeasure("pensions", leaving=True), ProjectedMeasure("resignation")),
    "accrued_benefits_index": (ProjectedMeasure("pensions"), ProjectedMeasure("accrued")),
    "retrenchment_benefits_index": (ProjectedMeasure("pensions", leaving=True), ProjectedMeasure("retrenchment")),
    "present_value_index": (ProjectedMeasure("liability"),),
}


@dataclass(frozen=True)
class Terms:
    """On which the scheme is funded. Amounts are yearly."""

    rate: float | None  # the chosen share of salaries; None if nobody accrues, when the amount is what is chosen
    deficit_contributions: float
    deficit_years: float  # for which those are paid
    deficit_increase: float
    spread_years: int  # over which a review spreads a deficit
    expenses: float = 0.0  # at today's prices
    members_rate: float = 0.0  # which no surplus reduces
    membership_growth: float = 0.0


@dataclass(frozen=True, eq=False)
class FundingProjection:
    start: Start
    funding: OnBasis
    solvency: OnBasis
    holdings: Holdings
    terms: Terms
    indices: tuple[str, ...]

    def __call__(self, paths: Paths) -> dict[str, Floats]:
        """Each array has a row for each path. Those of a policy are named like `held funding_level`."""
        terms, setting, leaving = self.terms, self.funding.setting(paths), self.funding.scheme.actives_leave
        wanted = (
            ProjectedMeasure("liability", leaving),
            ProjectedMeasure("accrual_cost", leaving),
            ProjectedMeasure("salary_value"),
        )
        for_indices = [measure for name in self.indices for measure in INDICES[name]]
        course, shared = self.funding.scheme.along(paths), self.solvency is self.funding
        values = course.measured(setting.expected, [*wanted, *for_indices * shared])
        liability, accrual = (values[each] / setting.liability_mva for each in wanted[:2])
        salary_value, prices = values[wanted[2]], running_product(1 + paths.inflation.T)
        solvency, mva = course, setting.liability_mva
        if not shared:
            solvency, own = self.solvency.scheme.along(paths), self.solvency.setting(paths)
            values, mva = solvency.measured(own.expected, for_indices), own.liability_mva

        fund, payments = self.holdings.earned(self.start, paths), solvency.payments
        timing = fund.growth if payments.in_advance else fund.growth_of_flows
        expenses, salaries = terms.expenses * prices, payments.salaries * timing
        gains, annuities = self.holdings.gains(self.start, paths, fund)
        flows = gains - payments.benefits * timing
        years = np.arange(paths.years)[:, None]
        recovering = (
            np.clip(terms.deficit_years - years, 0, 1) * (1 + terms.deficit_increase) ** years * fund.growth_of_flows
        )
        running = terms.expenses * np.sqrt(prices[:-1] * prices[1:]) * fund.growth_of_flows
        chosen = (terms.rate or 0.0) * salaries + terms.deficit_contributions * recovering - running

        # A review asks for the expenses as well, and never for a refund.
        standard, asset_mva = share_of(accrual, salary_value), setting.asset_mva
        least = np.minimum(terms.members_rate * salary_value - accrual - expenses, 0.0)
        target = Target(liability, self._annuity(setting.expected, paths), asset_mva, least)
        opening = self.holdings.market_value
        reviewed, paid = accumulate(opening, target, flows + standard[:-1] * salaries, fund.growth)
        held = _accumulated(opening, flows + chosen, fund.growth)

        # White's funding rate: the one that, held all along, leaves the scheme just fully funded.
        unit = _accumulated(0.0, recovering if terms.rate is None else salaries, fund.growth)[-1]
        short = (liability / asset_mva - held)[-1]
        contributions = np.maximum(accrual + paid + expenses, 0.0)
        found = {
            "funding_rate": (terms.deficit_contributions if terms.rate is None else terms.rate) + short / unit,
            "liability": liability,
            "saleable": held - annuities,
            "surplus": (held * asset_mva - liability)[1],
            "contribution_rate": share_of(contributions, salary_value),
            "contributions": contributions / prices,
            "inflation": _yearly_rate(1 + paths.inflation.T),
            "salary_growth": _yearly_rate(1 + paths.salary_growth.T),
            "fund_return": _yearly_rate(fund.growth),
        }
        for policy, assets in zip(POLICIES, (held, reviewed), strict=True):
            found[f"{policy} funding_level"] = assets * asset_mva / liability
            for name in self.indices:
                found[f"{policy} {name}"] = _index(assets, INDICES[name], values, mva)
        return {name: each.T for name, each in found.items()}

    def _annuity(self, expected: Expected, paths: Paths) -> Floats:
        """`payroll_annuity`, at each valuation."""
        annuities, years = np.empty((paths.years + 1, paths.count)), self.terms.spread_years - 1
        for date in range(len(annuities)):
            interest = (expected.pre_retirement or expected.interest).growth(date, years)
            growth = expected.salaries.growth(date, years) * (1 + self.terms.membership_growth)
            annuities[date] = summed(running_product(growth / interest))
        return annuities


def _accumulated(opening: float, flows: Floats, growth: Floats) -> Floats:
    assets = np.full((len(flows) + 1, flows.shape[1]), opening)
    for year in range(len(flows)):
        assets[year + 1] = assets[year] * growth[year] + flows[year]
    return assets


def _yearly_rate(growth: Floats) -> Floats:
    rates: Floats = running_product(growth)[-1] ** (1 / len(growth)) - 1
    return rates


def _index(
    assets: Floats, parts: tuple[ProjectedMeasure, ...], values: Mapping[ProjectedMeasure, Floats], mva: Number
) -> Floats:
    benefits = values[parts[0]] / mva + sum(values[each] for each in parts[1:])
    index: Floats = np.divide(assets, benefits, out=np.full(assets.shape, np.inf), where=benefits > 0)
    return index
