"""An actual scheme along many paths of the economy, as opposed to the model scheme of Head et al.

The scheme is valued once a year on each path, and `year` counts those valuations from 0. For speed it is valued in
outline: from its expected amounts by year, to which each path's growth is applied (see `outlined_scheme.py`). Each
value is then multiplied by a ratio near 1, which makes it agree with a valuation in full by the monthly run's code on
one central path. That path is the `Anchor`.

A measure is the quantity wanted, such as the liability or a year's benefits. `Outlooks` holds each path's prices,
salaries and interest as seen from one valuation. The extract is the membership data, and turnover is resignation beyond
what the demographic assumptions expect.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from fundline.models.arrays import Floats, Number
from fundline.models.economy.basis import Basis
from fundline.models.economy.index import Index
from fundline.models.economy.methods import Rates
from fundline.models.economy.outlook import Experience
from fundline.models.liabilities.reserves import NO_RESERVES, Reserves
from fundline.models.liabilities.supplied import SuppliedFlows
from fundline.models.projection.expectations import ProjectedBasis
from fundline.models.projection.full_valuation import FullValuation
from fundline.models.projection.measures import PAID, ProjectedMeasure
from fundline.models.projection.outlined_scheme import OutlinedScheme
from fundline.models.projection.outlooks import Outlooks, PathExperience
from fundline.models.projection.scheme import Payments, Values
from fundline.models.scenarios.paths import Paths

LONGEST_PROJECTION = 60  # years for which a scheme can be projected


@dataclass(frozen=True, eq=False)
class KnownAtStart:
    """What is known of prices and salaries at the first valuation."""

    experience: Experience  # from the date of the extract of members to that valuation
    history: Mapping[str, Index]  # each index that the benefits follow, up to the extract
    cpi_gap: Floats  # how far CPI inflation will be below the paths' inflation, by year

    def along(self, paths: Paths) -> PathExperience:
        """Prices and salaries as they were up to the first valuation, and then along each path."""
        return PathExperience.along(paths, self.experience, self.history, self.cpi_gap)


@dataclass(frozen=True, eq=False)
class Anchor:
    """The one central path on which the scheme is valued both in outline and in full, to correct the outline.

    An outline is slightly wrong, because it groups payments by year. So for each measure and year, the ratio of the two
    values on this path scales the outline's value of the extract's members on every path. Entrants are not scaled.

    For example, the liability at year 5 on this path is 100m in outline and 101m in full, so its scale is 1.01. A path
    on which the outline gives 120m at year 5 then has a liability of 121.2m.
    """

    path: Paths
    expected: ProjectedBasis  # the basis at each valuation along that path
    opening: Basis  # the basis of the first valuation, exactly as the monthly run has it


def _expense_factor(measure: ProjectedMeasure, projected_basis: ProjectedBasis) -> float:
    """1 + the basis's loading for expenses, if the measure is a value of benefits. Otherwise it is 1."""
    if measure.kind in ("liability", "pensions", "accrual_cost"):
        return 1 + projected_basis.expense_loading
    return 1.0


class ActualScheme:
    """An actual scheme on one basis, ready to be followed along any paths."""

    def __init__(
        self,
        outlined: OutlinedScheme,
        known_at_start: KnownAtStart,
        anchor: Anchor,
        actives_leave: bool = False,
        reserves: Reserves = NO_RESERVES,
        own_benefits: OutlinedScheme | None = None,
    ) -> None:
        """If `outlined` is at the level of the Pension Protection Fund, `own_benefits` outlines the scheme's own."""
        self._on_own_benefits = ActualScheme(own_benefits, known_at_start, anchor) if own_benefits else self
        self.outlined = outlined
        self.known_at_start = known_at_start
        self.anchor = anchor
        self.actives_leave = actives_leave
        self.reserves = reserves  # the basis's named reserves, which are in no measure
        self._tranches_share = cache(self._work_out_tranches_share)
        self._along_anchor = known_at_start.along(anchor.path)
        self._in_full_on_anchor = cache(self._new_in_full_on_anchor)
        self.scale = cache(self._scale)

    def along(self, paths: Paths) -> "ActualSchemeAlongPaths":
        """The scheme along paths that have yearly steps."""
        return ActualSchemeAlongPaths(self, paths)

    def for_measure(self, measure: ProjectedMeasure) -> "ActualScheme":
        """The scheme to measure. Whatever level a basis values, members earn and are paid the scheme's own benefits."""
        return self._on_own_benefits if measure.kind in ("accrual_cost", "benefits") else self

    def years_to_last_payment(self, year: int) -> int:
        """A number of years from a valuation that is enough to take in the last payment of any measure."""
        return max(scheme.outlined.years_to_last_payment(year) for scheme in (self, self._on_own_benefits))

    def reserves_at(self, year: int, liability: Number, leaving: bool) -> Number:
        """The named reserves at a valuation, by path. `leaving` says whether `liability` takes the actives to leave.

        `liability` has any loading and market value adjustment, and no reserves. Amounts and head counts stay as they
        opened. Named tranches are taken to be the same share of the liability as they are on the anchor's path.
        """
        benefits = liability / (1 + self.reserves.expense_loading)
        reserves = self.reserves.fixed_total
        for reserve in self.reserves.rules:
            covered = self._tranches_share(reserve.tranches, leaving, year) if reserve.tranches else 1.0
            reserves = reserves + reserve.share_of(benefits * covered)
        return reserves

    def _new_in_full_on_anchor(self, year: int) -> FullValuation:
        basis = self.anchor.expected.basis(year, path=0) if year else self.anchor.opening
        return self.outlined.in_full(self._along_anchor, path=0, year=year, basis=basis)

    def _work_out_tranches_share(self, tranches: tuple[str, ...], leaving: bool, year: int) -> float:
        in_full = self._in_full_on_anchor(year)
        liability = ProjectedMeasure("liability", leaving)
        whole = in_full.of_all_members(liability)
        return in_full.of_all_members(liability, tranches) / whole if whole else 0.0

    def _scale(self, measure: ProjectedMeasure, year: int) -> float:
        """Value in full / value in outline, on the anchor's path, for the present members with no turnover.

        `Anchor` has an example.
        """
        anchor = self.anchor
        path_experience = self._along_anchor
        outlined = self.outlined
        in_full = self._in_full_on_anchor(year).of_present_members(measure)
        if measure.kind in PAID:
            outlooks = path_experience.in_year(year)
        else:
            outlooks = path_experience.outlooks(anchor.expected, year, outlined.years_to_last_payment(year))
        unloaded = outlined.of_present_members(measure, year, outlooks, turnover=False).item()
        in_outline = unloaded * _expense_factor(measure, anchor.expected)
        if in_full > 0 and in_outline > 0:
            return in_full / in_outline
        # One of the two values is nil, so there is no ratio.
        if in_full > 0:
            return 1.0  # the outline is left unscaled
        if outlined.workforce.turnover:
            return 1.0  # both values ignore the turnover, which may still give rise to a benefit
        return 0.0  # nothing is due in full, so nothing is due on any path


class ActualSchemeAlongPaths:
    """An actual scheme along some paths. Results have a row for each valuation or year, and a column for each path."""

    def __init__(self, scheme: ActualScheme, paths: Paths) -> None:
        self._scheme = scheme
        self._years = paths.years
        self.path_experience = scheme.known_at_start.along(paths)

    @cached_property
    def payments(self) -> Payments:
        """The benefits and salaries that are paid in each year."""
        payrolls = self._scheme.outlined.members.payrolls()
        paid_yearly = all(payroll.payments_per_year == 1 for payroll in payrolls)
        valued_on_pay_days = self.path_experience.start % 1 == 0
        return Payments(
            benefits=self.paid(ProjectedMeasure("benefits")),
            salaries=self.paid(ProjectedMeasure("salaries")),
            in_advance=paid_yearly and valued_on_pay_days,
        )

    def paid(self, measure: ProjectedMeasure) -> Floats:
        """The "benefits" or "salaries" that are paid in the year after each valuation but the last."""
        by_year = [self.measured_at(measure, year, self.path_experience.in_year(year)) for year in range(self._years)]
        return np.array(by_year)

    def values(self, rates: Rates) -> Values:
        """The liability, cost of accrual and value of salaries, at `rates` and the basis's other assumptions."""
        projected_basis = ProjectedBasis.at_rates(rates).with_other_assumptions_of(self._scheme.anchor.opening)
        liability = ProjectedMeasure("liability", self._scheme.actives_leave)
        accrual_cost = ProjectedMeasure("accrual_cost", self._scheme.actives_leave)
        salary_value = ProjectedMeasure("salary_value")
        values = self.measured(projected_basis, [liability, accrual_cost, salary_value])
        return Values(values[liability], values[accrual_cost], values[salary_value])

    def measured(
        self, projected_basis: ProjectedBasis, measures: Iterable[ProjectedMeasure]
    ) -> dict[ProjectedMeasure, Floats]:
        """Each measure at every valuation, on the assumptions that `projected_basis` sets for that valuation."""
        by_year: dict[ProjectedMeasure, list[Floats]] = {measure: [] for measure in measures}
        for year in range(self._years + 1):
            outlooks = self.outlooks(projected_basis, year)
            for measure, values in by_year.items():
                values.append(self.measured_at(measure, year, outlooks))
        return {measure: np.array(values) for measure, values in by_year.items()}

    def outlooks(self, projected_basis: ProjectedBasis, year: int) -> Outlooks:
        """Each path's economy as it has been up to a valuation, joined to what the basis then expects."""
        return self.path_experience.outlooks(projected_basis, year, self._scheme.years_to_last_payment(year))

    def measured_at(self, measure: ProjectedMeasure, year: int, outlooks: Outlooks) -> Floats:
        """A measure at one valuation: (present members * scale + entrants) * expense factor. Shape (paths,)."""
        scheme = self._scheme.for_measure(measure)
        outlined = scheme.outlined
        # A scheme that supplies cash flows has vested benefits only if it has no actives, so nobody is left to leave.
        if isinstance(outlined.members, SuppliedFlows):
            measure = measure._replace(leaving=False)
        present_members = outlined.of_present_members(measure, year, outlooks) * scheme.scale(measure, year)
        entrants = outlined.of_entrants(measure, year, outlooks)
        return (present_members + entrants) * _expense_factor(measure, scheme.anchor.expected)

    def in_full(self, measure: ProjectedMeasure, projected_basis: ProjectedBasis, year: int, path: int) -> float:
        """A measure at one valuation on one path, by the monthly run's code. It shows the error of the outline."""
        outlined = self._scheme.for_measure(measure).outlined
        basis = projected_basis.basis(year, path)
        return outlined.in_full(self.path_experience, path, year, basis).of_all_members(measure)
