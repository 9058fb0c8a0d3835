"""An actual scheme's funding along each path, which is the calculation behind `fundline study funding`.

Each path is followed under two policies. With contributions `held`, the chosen ones are paid whatever happens. With
contributions `reviewed`, each yearly valuation sets them afresh. Inside this module, arrays have a row for each
valuation, or for each year between them, and a column for each path. `Paths` and the results have a row for each path,
so arrays are transposed on the way in and on the way out.

A solvency index is the assets divided by one measure of the benefits. An MVA is a market value adjustment, which some
bases apply to the assets or to the liability. It is 1 for any other basis.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fundline.models.arrays import Floats, Number
from fundline.models.projection.actual_scheme import ActualScheme
from fundline.models.projection.basis_resetting import ResetBasis, SchemeOnBasis
from fundline.models.projection.expectations import ProjectedBasis
from fundline.models.projection.fund import Target, accumulate, accumulate_flows, growth_of_payments
from fundline.models.projection.holdings import Holdings
from fundline.models.projection.insured_benefits import NOTHING_INSURED, InsuredBenefits
from fundline.models.projection.kernels import running_product, share_of, sum_of_rows
from fundline.models.projection.measures import ProjectedMeasure
from fundline.models.projection.scheme import Payments, Values
from fundline.models.scenarios.paths import OpeningMarket, Paths, Scenarios

POLICIES = ("held", "reviewed")
# Each solvency index divides the assets by the sum of these measures. The first is a present value on the solvency
# basis. The second, if there is one, is the lump sums that would be paid on the day.
INDICES: dict[str, tuple[ProjectedMeasure, ...]] = {
    "vested_benefits_index": (ProjectedMeasure("pensions", leaving=True), ProjectedMeasure("resignation")),
    "accrued_benefits_index": (ProjectedMeasure("pensions"), ProjectedMeasure("accrued")),
    "retrenchment_benefits_index": (ProjectedMeasure("pensions", leaving=True), ProjectedMeasure("retrenchment")),
    "present_value_index": (ProjectedMeasure("liability"),),
}
_RUN_OFF = 0.001  # a funding level means nothing once the liability is below this share of its opening value
_THIN_PAYROLL = 0.2  # a rate of salaries means little once the payroll is below this share of its opening value


@dataclass(frozen=True)
class FundingTerms:
    """The terms on which a scheme is funded. Amounts and rates of increase are yearly."""

    rate: float | None  # the chosen share of salaries; None if nobody accrues, when only an amount is chosen
    deficit_contributions: float  # in the first year
    deficit_years: float  # how long deficit contributions are paid for
    deficit_increase: float
    spread_years: int  # the period over which a review spreads a deficit
    expenses: float = 0.0  # at the opening prices
    members_rate: float = 0.0  # the share of salaries that members pay, which no surplus reduces
    membership_growth: float = 0.0
    # Each year's share of `deficit_contributions`, if an agreed schedule takes the place of a steady amount.
    deficit_pattern: tuple[float, ...] = ()

    def deficit_schedule(self, years: int) -> Floats:
        """Each year's deficit contributions for each 1 of the first year's rate, as a column. A part year pays part."""
        if self.deficit_pattern:
            return np.append(self.deficit_pattern, np.zeros(years))[:years, None]
        elapsed = np.arange(years)[:, None]
        share_of_year = np.clip(self.deficit_years - elapsed, 0, 1)
        schedule: Floats = share_of_year * (1 + self.deficit_increase) ** elapsed
        return schedule


@dataclass(frozen=True, eq=False)
class _Liabilities:
    """All that the projection of the fund needs to know of the benefits, along a batch of paths."""

    basis: ResetBasis  # the funding basis
    values: Values  # on the funding basis, after any market value adjustment, and with any reserves
    payments: Payments  # on the demographic assumptions of the solvency basis
    index_benefits: dict[str, Floats]  # the benefits by which each solvency index divides the assets


@dataclass(frozen=True, eq=False)
class FundingProjection:
    """A scheme, its fund and its terms of funding. Call it with a batch of paths to project them."""

    start: OpeningMarket  # the yield curves in the month from which the scheme is projected
    funding: SchemeOnBasis  # for the funding level and the contributions
    solvency: SchemeOnBasis  # for the solvency indices, and the benefits that are paid
    holdings: Holdings
    terms: FundingTerms
    indices: tuple[str, ...]  # the names of the solvency indices to project
    insured: InsuredBenefits | None = None  # what any insured annuities cover

    def __call__(self, paths: Paths) -> dict[str, Floats]:
        """Projects the scheme along the paths. Each result has a row for each path.

        These have a column for each valuation:
            liability                  on the funding basis
            held funding_level         and likewise for `reviewed`, and for each solvency index under each policy
            saleable                   the assets other than annuities, with contributions held
            contributions              those that a review calls for, at the opening prices
            contribution_rate          those that a review calls for, as a share of salaries
        These have one number for each path:
            funding_rate               the level contribution rate that leaves the scheme just fully funded at the end
            surplus                    after one year, with contributions held
            inflation, salary_growth, fund_return      each as a compound yearly rate over the whole projection
        """
        terms = self.terms
        liabilities = self._liabilities(paths)
        values, payments = liabilities.values, liabilities.payments
        asset_mva = liabilities.basis.asset_mva
        prices = running_product(1 + paths.inflation.T)
        fund = self.holdings.earned(self.start, paths)
        gains = self.holdings.hedging_gains(self.start, paths)
        opening_assets = self.holdings.market_value

        # The assets that are followed below leave out any insured annuities, and so need only meet what is uninsured.
        insured = self.insured.along(paths) if self.insured else NOTHING_INSURED
        uninsured_liability = values.liability - insured.on_funding_basis

        # Each year's cash flows, with what they earn by its end.
        payment_growth = growth_of_payments(payments, fund)
        salaries = payments.salaries * payment_growth
        gains_less_benefits = gains - (payments.benefits - insured.paid) * payment_growth
        deficit_schedule = terms.deficit_schedule(paths.years) * fund.growth_of_flows
        expenses = terms.expenses * np.sqrt(prices[:-1] * prices[1:]) * fund.growth_of_flows  # at mid-year prices

        # Contributions held. If nobody accrues, the funding rate is a yearly amount of deficit contributions.
        net_contributions = (terms.rate or 0.0) * salaries + terms.deficit_contributions * deficit_schedule - expenses
        held_assets = accumulate_flows(opening_assets, gains_less_benefits + net_contributions, fund.growth)
        final_shortfall = (uninsured_liability / asset_mva - held_assets)[-1]
        if terms.rate is None:
            funding_rate = _rate_to_clear(final_shortfall, terms.deficit_contributions, deficit_schedule, fund.growth)
        else:
            funding_rate = _rate_to_clear(final_shortfall, terms.rate, salaries, fund.growth)

        # Contributions reviewed. A review adds the expenses to the contributions, so the two cancel in the fund.
        reviewed_expenses = terms.expenses * prices
        standard_rate = share_of(values.accrual_cost, values.salary_value)
        reviewed_flows = gains_less_benefits + standard_rate[:-1] * salaries
        target = self._review_target(liabilities, uninsured_liability, reviewed_expenses, paths)
        reviewed_assets, deficit_payments = accumulate(opening_assets, target, reviewed_flows, fund.growth)
        contributions = np.maximum(values.accrual_cost + deficit_payments + reviewed_expenses, 0.0)

        results = {
            "funding_rate": funding_rate,
            "liability": values.liability,
            "saleable": held_assets,
            "surplus": (held_assets * asset_mva - uninsured_liability)[1],
            "contribution_rate": share_of(contributions, values.salary_value),
            "contributions": contributions / prices,
            "inflation": _compound_rate(1 + paths.inflation.T),
            "salary_growth": _compound_rate(1 + paths.salary_growth.T),
            "fund_return": _compound_rate(fund.growth),
        }
        for policy, assets in (("held", held_assets), ("reviewed", reviewed_assets)):
            results[f"{policy} funding_level"] = (assets * asset_mva + insured.on_funding_basis) / values.liability
            for name, benefits in liabilities.index_benefits.items():
                results[f"{policy} {name}"] = _cover(assets + insured.on_solvency_basis, benefits)
        return {name: array.T for name, array in results.items()}

    def _liabilities(self, paths: Paths) -> _Liabilities:
        """Values the benefits on the funding and solvency bases, in one pass if the two are the same basis."""
        actives_leave = self.funding.scheme.actives_leave
        liability = ProjectedMeasure("liability", actives_leave)
        accrual_cost = ProjectedMeasure("accrual_cost", actives_leave)
        salary_value = ProjectedMeasure("salary_value")
        for_funding = [liability, accrual_cost, salary_value]
        for_indices = [measure for name in self.indices for measure in INDICES[name]]
        # A reserve that is a share is sized on the value of all the benefits, with actives leaving if the index does.
        for_reserves = {name: ProjectedMeasure("liability", INDICES[name][0].leaving) for name in self.indices}
        if self.solvency.scheme.reserves:
            for_indices += for_reserves.values()

        basis = self.funding.reset_basis(paths)
        scheme_on_paths = self.funding.scheme.along(paths)
        if self.solvency is self.funding:
            solvency_basis = basis
            solvency_on_paths = scheme_on_paths
            on_funding = on_solvency = scheme_on_paths.measured(basis.expected, for_funding + for_indices)
        else:
            solvency_basis = self.solvency.reset_basis(paths)
            solvency_on_paths = self.solvency.scheme.along(paths)
            on_funding = scheme_on_paths.measured(basis.expected, for_funding)
            on_solvency = solvency_on_paths.measured(solvency_basis.expected, for_indices)

        before_mva = Values(on_funding[liability], on_funding[accrual_cost], on_funding[salary_value])
        values = before_mva.divided_by_mva(basis.liability_mva)
        benefits = {name: _index_benefits(name, on_solvency, solvency_basis.liability_mva) for name in self.indices}
        if self.funding.scheme.reserves:
            reserves = _reserves(self.funding.scheme, values.liability, actives_leave)
            values = replace(values, liability=values.liability + reserves)
        if self.solvency.scheme.reserves:
            for name, measure in for_reserves.items():
                value = on_solvency[measure] / solvency_basis.liability_mva
                benefits[name] = benefits[name] + _reserves(self.solvency.scheme, value, measure.leaving)
        return _Liabilities(basis, values, solvency_on_paths.payments, benefits)

    def _review_target(
        self, liabilities: _Liabilities, uninsured_liability: Floats, expenses: Floats, paths: Paths
    ) -> Target:
        """What each review aims at. A surplus can stop the employer's contributions, but is never refunded.

        If accrual costs 20, expenses are 2 and members pay 5, then the employer's share is 17. So the least payment for
        the deficit is -17.
        """
        values, basis = liabilities.values, liabilities.basis
        members_contributions = self.terms.members_rate * values.salary_value
        least_payment = np.minimum(members_contributions - values.accrual_cost - expenses, 0.0)
        annuity = self._payroll_annuity(basis.expected, paths)
        return Target(uninsured_liability, annuity, basis.asset_mva, least_payment)

    def _payroll_annuity(self, projected_basis: ProjectedBasis, paths: Paths) -> Floats:
        """At each valuation, the value of an annuity-due for the spreading period that grows with the payroll.

        Over three years, with payroll growing at 4% and interest at 6%, it is 1 + 1.04/1.06 + (1.04/1.06) ^ 2 = 2.94.
        """
        annuities = np.empty((paths.years + 1, paths.count))
        later_payments = self.terms.spread_years - 1
        discount_rate = projected_basis.pre_retirement or projected_basis.interest
        for date in range(len(annuities)):
            interest = discount_rate.growth(date, later_payments)
            payroll_growth = projected_basis.salaries.growth(date, later_payments) * (1 + self.terms.membership_growth)
            annuities[date] = sum_of_rows(running_product(payroll_growth / interest))
        return annuities

    def years_until_run_off(self) -> int:
        """The years to the last projected valuation before the liability has all but gone, on the central path."""
        scheme = self.funding.scheme
        measure = ProjectedMeasure("liability")
        on_central_path = scheme.along(scheme.anchor.path).measured(scheme.anchor.expected, [measure])
        liability = on_central_path[measure][:, 0]
        valuations_before_run_off = _leading_count(liability > _RUN_OFF * liability[0])
        return valuations_before_run_off - 1  # the first of them is at year 0

    def count_valuations_with_payroll(self) -> int:
        """Counts the valuations before the payroll, ignoring general increases, falls to a fifth of its first value."""
        return _leading_count(self.funding.scheme.outlined.payroll > _THIN_PAYROLL)

    def largest_error(self, scenarios: Scenarios, liabilities: Floats) -> float:
        """The largest proportional gap between a projected liability and a full valuation by the monthly run's code.

        `liabilities` are the projected ones, by path and valuation. The gap is measured after one year, half way and
        at the end, each time on the paths with the least, the middle and the greatest liability.
        """
        scheme = self.funding.scheme
        measure = ProjectedMeasure("liability", scheme.actives_leave)
        years = liabilities.shape[1] - 1
        errors = []
        for date in sorted({1, (years + 1) // 2, years}):
            ranked = np.argsort(liabilities[:, date], kind="stable")
            least_middle_and_greatest = ranked[[0, len(ranked) // 2, -1]]
            for number in least_middle_and_greatest.tolist():
                path = scenarios.paths(number, number + 1, years)
                basis = self.funding.reset_basis(path)
                in_full = scheme.along(path).in_full(measure, basis.expected, year=date, path=0)
                liability_mva = np.broadcast_to(basis.liability_mva, (years + 1, 1))[date, 0]
                in_full /= liability_mva
                in_full += scheme.reserves_at(date, in_full, scheme.actives_leave)
                errors.append(abs(liabilities[number, date] / in_full - 1))
        return float(max(errors))


def _reserves(scheme: ActualScheme, liability: Floats, leaving: bool) -> Floats:
    """The named reserves that go with a liability, by valuation and path."""
    reserves = np.empty(liability.shape)
    for year, by_path in enumerate(liability):
        reserves[year] = scheme.reserves_at(year, by_path, leaving)
    return reserves


def _rate_to_clear(final_shortfall: Floats, chosen_rate: float, flows_per_unit: Floats, growth: Floats) -> Floats:
    """The level rate that would have left no shortfall at the last valuation, by path.

    It is the chosen rate + the final shortfall / the accumulated value of `flows_per_unit`. Those flows are the
    contributions that a rate of 1 would bring in each year.

    For example, a chosen rate of 20% leaves a shortfall of 3m, and the salaries accumulate to 150m. The level rate is
    20% + 3 / 150 = 22%.
    """
    rate: Floats = chosen_rate + final_shortfall / accumulate_flows(0.0, flows_per_unit, growth)[-1]
    return rate


def _compound_rate(growth: Floats) -> Floats:
    """The level yearly rate that gives the same growth over all the years, by path."""
    rates: Floats = running_product(growth)[-1] ** (1 / len(growth)) - 1
    return rates


def _index_benefits(index: str, values: Mapping[ProjectedMeasure, Floats], liability_mva: Number) -> Floats:
    """The benefits that a solvency index covers. Lump sums are at face value, so take no market value adjustment."""
    on_basis, *lump_sums = INDICES[index]
    benefits: Floats = values[on_basis] / liability_mva + sum(values[lump_sum] for lump_sum in lump_sums)
    return benefits


def _cover(assets: Floats, benefits: Floats) -> Floats:
    """The assets over the benefits, which is infinite once no benefits are left."""
    cover: Floats = np.divide(assets, benefits, out=np.full(assets.shape, np.inf), where=benefits > 0)
    return cover


def _leading_count(conditions: Number) -> int:
    """How many of an array of conditions are true before the first that is false."""
    return int(np.count_nonzero(np.logical_and.accumulate(conditions)))
