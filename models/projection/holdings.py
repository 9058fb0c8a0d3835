"""A live scheme's assets along each path. They are brought back to the same shares at each valuation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import exprel

from fundline.models.arrays import Floats, Number
from fundline.models.asset_classes import ASSET_CLASSES, LDI, LDI_TERM
from fundline.models.projection.actual_scheme import LiveCourse, LiveScheme
from fundline.models.projection.expectations import Expected
from fundline.models.projection.investment import Earned, earned
from fundline.models.projection.markets import moving_curves
from fundline.models.projection.outlooks import Levels
from fundline.models.projection.revaluation import ProjectedMeasure
from fundline.models.scenarios.paths import Paths, Start

_WIPED_OUT = -0.999


@dataclass(frozen=True, eq=False)
class Setting:
    """A basis at each valuation on each path."""

    expected: Expected
    asset_mva: Number = 1.0
    liability_mva: Number = 1.0


@dataclass(frozen=True, eq=False)
class OnBasis:
    scheme: LiveScheme
    setting: Callable[[Paths], Setting]


@dataclass(frozen=True, eq=False)
class Holdings:
    market_value: float
    allocation: Mapping[str, float]  # of all but the annuities
    durations: Mapping[str, float] = field(default_factory=dict)  # of the bonds that state one
    ldi_gilts: Mapping[str, float] = field(default_factory=dict)  # what each 1 of LDI with durations is exposed to
    hedges: tuple[float, float] | None = None  # of interest and of inflation, for LDI with hedge ratios
    annuities: float = 0.0
    insured: tuple[str, ...] = ()
    hedged: OnBasis | None = None  # the liability that those last two follow

    def follows_curves(self, name: str, paths: Paths) -> bool:
        """The curves know nothing of credit, so corporate bonds take any returns that are given for them."""
        return name in self.durations and not (ASSET_CLASSES[name].has_credit_spread and name in paths.returns)

    def earned(self, start: Start, paths: Paths) -> Earned:
        nominal, real = moving_curves(start, paths)
        cash = paths.return_on("cash").T if LDI in self.allocation else 0.0

        def bond(name: str, duration: float) -> Floats:
            linked = ASSET_CLASSES[name].is_index_linked
            return (real.growth(duration) * (1 + paths.inflation.T) if linked else nominal.growth(duration)) - 1

        def returns(name: str) -> Number:
            if name == LDI:
                return cash + sum(held * (bond(kind, LDI_TERM) - cash) for kind, held in self.ldi_gilts.items())
            return bond(name, self.durations[name]) if self.follows_curves(name, paths) else paths.return_on(name).T

        # Geared LDI could lose more than the whole fund.
        whole = np.maximum(sum(share * returns(name) for name, share in self.allocation.items()), _WIPED_OUT)
        return earned({"fund": 1.0}, lambda _: whole, 1, "yearly")

    def gains(self, start: Start, paths: Paths, fund: Earned) -> tuple[Floats, Number]:
        """What hedges and annuities add by each year's end, beyond the fund's growth; and the annuities' values."""
        gains = np.zeros(fund.growth.shape)
        if self.hedged is None:
            return gains, 0.0
        course, expected = self.hedged.scheme.along(paths), self.hedged.setting(paths).expected
        if self.hedges:
            over_cash = moving_curves(start, paths)[0].first_year - (1 + paths.return_on("cash").T)
            for date in range(paths.years):
                gains[date] = self._hedging(course, expected, date, over_cash[date])
        if self.annuities:
            insured = ProjectedMeasure("liability", statuses=self.insured)
            values = course.measured(expected, [insured])[insured]
            received = course.paid(ProjectedMeasure("benefits", statuses=self.insured)) * fund.growth_of_flows
            gains += self.annuities / values[0] * (values[1:] + received - values[:-1] * fund.growth)
            return gains, self.annuities / values[0] * values
        return gains, 0.0

    def _hedging(self, course: LiveCourse, expected: Expected, date: int, over_cash: Floats) -> Floats:
        """The opening liability is valued again with the closing yields, and then with prices as they turn out."""
        assert self.hedged and self.hedges
        scheme = self.hedged.scheme
        years = scheme.outlined.reach(date)
        opening, closing = course.outlooks(expected, date), course.lived.outlooks(expected, date + 1, years - 1)

        def after_a_year(first: Levels | None, then: Levels | None) -> Levels | None:
            return first and then and Levels(first.times, np.vstack([first.logs[:1], first.logs[1] + then.logs]))

        discounted = replace(
            opening,
            interest=after_a_year(opening.interest, closing.interest),
            pre_retirement=after_a_year(opening.pre_retirement, closing.pre_retirement),
        )
        salaries = opening.salaries.logs.copy()  # they keep their expected margin over prices
        for name in list(opening.prices)[-1:]:
            salaries[-years:] += closing.prices[name].logs[-years:] - opening.prices[name].logs[-years:]
        priced = replace(discounted, prices=closing.prices, salaries=Levels(opening.salaries.times, salaries))
        liability = ProjectedMeasure("liability", scheme.actives_leave)
        before, between, after = (course.at(liability, date, each) for each in (opening, discounted, priced))
        # Hedges are kept up through the year, so the two changes share the whole in proportion to their logs.
        from_yields, from_prices = np.log(between / before), np.log(after / between)
        mean = before * exprel(from_yields + from_prices) * expected.interest.growth(date, 1)[0]
        gain: Floats = self.hedges[0] * (from_yields * mean + before * over_cash) + self.hedges[1] * from_prices * mean
        return gain
