"""An actual scheme along many paths of the economy, as opposed to the model scheme of Head et al.

The scheme is valued once a year on each path, and `year` counts those valuations from 0. For speed it is valued in
outline: from its expected amounts by year, to which each path's growth is applied (see `compressed_benefits.py`). Each
value is then multiplied by a ratio near 1, which makes it agree with a valuation in full by the monthly run's code on
one central path. That path is the `Anchor`.

An outline is divided into streams, each of which is one kind of benefit. A measure is the quantity wanted, such as the
liability or a year's benefits. `Outlooks` holds each path's prices, salaries and interest as seen from one valuation.
The extract is the membership data, and turnover is resignation beyond what the demographic assumptions expect.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.economy.basis import Basis
from fundline.models.economy.index import Index
from fundline.models.economy.methods import Rates
from fundline.models.economy.outlook import Experience
from fundline.models.liabilities.supplied import SuppliedFlows
from fundline.models.projection.compress import Outliner
from fundline.models.projection.compressed_benefits import (
    Arrays,
    Outline,
    SinglePayments,
    Stream,
    WeightedOutline,
    combined,
)
from fundline.models.projection.expectations import ProjectedBasis
from fundline.models.projection.full_valuation import Members, measured_in_full
from fundline.models.projection.measures import LUMP_SUMS, PAID, MeasureKind, ProjectedMeasure
from fundline.models.projection.outlooks import Outlooks, PathExperience
from fundline.models.projection.scheme import Payments, Values
from fundline.models.projection.workforce import Workforce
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


class OutlinedScheme:
    """A scheme's members in outline, with its entrants and turnover, on one set of demographic assumptions.

    `joining` is the number of groups of entrants that join at each valuation. `payroll` is each year's salaries as a
    share of the first year's, before general increases. Both have shape (years + 1,).
    """

    def __init__(self, members: Members, workforce: Workforce, start: float, years: int) -> None:
        """`start` is the first valuation's time in years from the extract, and `years` is the length of the study.

        Raises `UnprojectedRules` if the scheme has a benefit rule that a projection cannot follow.
        """
        self.members = members
        self.workforce = workforce
        self.joining, self.payroll = workforce.recruitment(members.payrolls(), start, years)
        self._present = Outliner(members, start)
        self._entrants = Outliner(workforce.entrants, start=0.0, origin=start) if workforce.entrants else None
        # Each `_new_` method builds an outline. These cached forms build each outline only once.
        self._with_turnover = cache(self._new_with_turnover)
        self._of_resigned = cache(self._new_of_resigned)
        self._of_all_entrants = cache(self._new_of_all_entrants)

        self._years_of_present_members = max(
            _years_spanned(self._present.of_inactive_members),
            _years_spanned(self._present.accruing(years + 1, leaving=False)),
            _years_spanned(self._present.salaries(years)),
        )
        self._years_of_entrants = 0
        if self._entrants:
            self._years_of_entrants = _years_spanned(self._entrants.accruing(years + 1, leaving=False))

    def years_to_last_payment(self, year: int) -> int:
        """A number of years from a valuation that is enough to take in the last payment."""
        return max(self._years_of_present_members - year, self._years_of_entrants, 1) + 1

    def of_present_members(
        self, measure: ProjectedMeasure, year: int, outlooks: Outlooks, turnover: bool = True
    ) -> Floats:
        """The measure for the members of the extract, with or without the turnover. Shape (paths,)."""
        outline_of = self._with_turnover if turnover else _without_turnover
        value = _measured(partial(outline_of, self._present, year), measure, outlooks)
        if measure.kind in ("liability", "pensions", "benefits"):
            value += _value(self._present.of_inactive_members, measure, outlooks)
        return value

    def of_entrants(self, measure: ProjectedMeasure, year: int, outlooks: Outlooks) -> Floats | float:
        """The measure for all the entrants who have joined by a valuation.

        It is nil if the measure is limited to certain statuses, because entrants had no status at the extract's date.
        """
        if self._entrants is None or measure.statuses is not None:
            return 0.0
        return _measured(partial(self._of_all_entrants, year), measure, outlooks)

    def _new_with_turnover(self, group: Outliner, years: int, kind: MeasureKind, leaving: bool) -> Outline:
        """A group's outline `years` after its first valuation, covering both the stayers and those who resigned.

        With turnover of 10%, the liability's outline after two years is 0.81 * the outline if all stay, + 0.10 * the
        outline if all leave after half a year, + 0.09 * the outline if all leave after a year and a half.
        """
        if_all_stay = _without_turnover(group, years, kind, leaving)
        turnover = self.workforce.turnover
        if not turnover:
            return if_all_stay
        # The benefits paid in the coming year include those of the members who will resign in it.
        years_of_turnover = years + 1 if kind == "benefits" else years
        share_staying = self.workforce.share_staying(years_of_turnover)
        if kind == "salaries":  # those who resign in the coming year are paid for half of it
            share_staying *= 1 - turnover / 2
        terms = [WeightedOutline(if_all_stay, share_staying)]
        if kind in ("liability", "accrual_cost", "benefits"):
            terms.append(WeightedOutline(self._of_resigned(group, years_of_turnover)))
        return combined(terms)

    def _new_of_resigned(self, group: Outliner, years: int) -> Outline:
        """The outline of the benefits of a group's members who have resigned in its first `years`."""
        if not years:
            return {}
        share, time_of_resigning = self.workforce.resignations(years)[-1]
        in_earlier_years = WeightedOutline(self._of_resigned(group, years - 1))
        in_latest_year = WeightedOutline(group.accruing(time_of_resigning, leaving=True), weight=share)
        return combined([in_earlier_years, in_latest_year])

    def _new_of_all_entrants(self, year: int, kind: MeasureKind, leaving: bool) -> Outline:
        """The outline of all the entrants who have joined by a valuation.

        Each year's cohort is a multiple of one standard group of entrants, with its amounts delayed to that year.

        If 4 groups join at valuation 1 and 5 at valuation 2, the outline at valuation 3 is 4 * a group's outline after
        two years, delayed by one year, + 5 * a group's outline after one year, delayed by two.
        """
        cohorts = []
        for year_joined in range(1, year + 1):
            of_one_group = self._with_turnover(self._entrants, year - year_joined, kind, leaving)
            cohorts.append(WeightedOutline(of_one_group, weight=self.joining[year_joined], delay=year_joined))
        return combined(cohorts)


def _years_spanned(outline: Outline) -> int:
    """The years that an outline covers, which is the length of the longest last axis among its arrays."""
    return max((array.shape[-1] for arrays in outline.values() for array in arrays.values()), default=0)


def _without_turnover(group: Outliner, years: int, kind: MeasureKind, leaving: bool) -> Outline:
    """The outline that a measure needs of a group's actives, `years` after its first valuation, if nobody resigns."""
    if kind in LUMP_SUMS:
        return group.lump_sums_on_leaving(years, kind)
    if kind in ("salary_value", "salaries"):
        return group.salaries(years)
    if kind == "liability":
        return group.accruing(years, leaving=leaving)
    if kind in ("accrual_cost", "benefits"):  # these take in the coming year's service
        return group.accruing(years + 1, leaving=leaving)
    raise ValueError(f"{kind} is not a measure that has an outline.")


def _measured(
    outline_for: Callable[[MeasureKind, bool], Outline], measure: ProjectedMeasure, outlooks: Outlooks
) -> Floats:
    """A measure on each path. `outline_for` gives the outline for a kind of measure, and whether actives leave."""
    # "pensions" uses the liability's outline, from which `_value` leaves out the lump sums.
    kind = "liability" if measure.kind == "pensions" else measure.kind
    value = _value(outline_for(kind, measure.leaving), measure, outlooks)
    if kind == "accrual_cost":  # the value with one more year's service, less the value without it
        return value - _value(outline_for("liability", measure.leaving), measure, outlooks)
    return value


def _value(outline: Outline, measure: ProjectedMeasure, outlooks: Outlooks) -> Floats:
    """The total value of the streams of an outline that count towards a measure. Shape (paths,)."""
    path_count = outlooks.salaries.logs.shape[1]
    total = np.zeros(path_count)
    for stream, arrays in outline.items():
        is_lump_sum = isinstance(stream, SinglePayments) and stream.salary is not None
        if measure.kind == "pensions" and is_lump_sum:
            continue
        if measure.covers(stream.status):
            # Measures share arrays, so each value is cached under the `id` of its arrays. The cache also holds the
            # arrays themselves, because Python may give the `id` of a discarded object to a new one.
            _, value = outlooks.cached((stream, id(arrays)), partial(_arrays_and_value, stream, arrays, outlooks))
            total += value
    return total


def _arrays_and_value(stream: Stream, arrays: Arrays, outlooks: Outlooks) -> tuple[Arrays, Floats]:
    return arrays, stream.value(arrays, outlooks)


def _expense_factor(measure: ProjectedMeasure, projected_basis: ProjectedBasis) -> float:
    """1 + the basis's loading for expenses, if the measure is a value of benefits. Otherwise it is 1."""
    if measure.kind in ("liability", "pensions", "accrual_cost"):
        return 1 + projected_basis.expense_loading
    return 1.0


class ActualScheme:
    """An actual scheme on one basis, ready to be followed along any paths."""

    def __init__(
        self, outlined: OutlinedScheme, known_at_start: KnownAtStart, anchor: Anchor, actives_leave: bool = False
    ) -> None:
        self.outlined = outlined
        self.known_at_start = known_at_start
        self.anchor = anchor
        self.actives_leave = actives_leave
        self._along_anchor = known_at_start.along(anchor.path)
        self.scale = cache(self._scale)

    def along(self, paths: Paths) -> "ActualSchemeAlongPaths":
        """The scheme along paths that have yearly steps."""
        return ActualSchemeAlongPaths(self, paths)

    def _scale(self, measure: ProjectedMeasure, year: int) -> float:
        """Value in full / value in outline, on the anchor's path, for the present members with no turnover.

        `Anchor` has an example.
        """
        if measure.kind == "benefits" and measure.statuses is not None:
            return self.scale(ProjectedMeasure("benefits"), year)  # payments in full are not split by status
        anchor = self.anchor
        path_experience = self._along_anchor
        outlined = self.outlined
        in_full = measured_in_full(
            measure,
            outlined.members,
            workforce=Workforce(),
            joining=np.zeros(0),
            path_experience=path_experience,
            path=0,
            year=year,
            basis=anchor.expected.basis(year, path=0) if year else anchor.opening,
        )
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
        return self.path_experience.outlooks(projected_basis, year, self._scheme.outlined.years_to_last_payment(year))

    def measured_at(self, measure: ProjectedMeasure, year: int, outlooks: Outlooks) -> Floats:
        """A measure at one valuation: (present members * scale + entrants) * expense factor. Shape (paths,)."""
        scheme, outlined = self._scheme, self._scheme.outlined
        # A scheme that supplies cash flows has vested benefits only if it has no actives, so nobody is left to leave.
        if isinstance(outlined.members, SuppliedFlows):
            measure = measure._replace(leaving=False)
        present_members = outlined.of_present_members(measure, year, outlooks) * scheme.scale(measure, year)
        entrants = outlined.of_entrants(measure, year, outlooks)
        return (present_members + entrants) * _expense_factor(measure, scheme.anchor.expected)

    def in_full(self, measure: ProjectedMeasure, projected_basis: ProjectedBasis, year: int, path: int) -> float:
        """A measure at one valuation on one path, by the monthly run's code. It shows the error of the outline."""
        outlined = self._scheme.outlined
        return measured_in_full(
            measure,
            outlined.members,
            workforce=outlined.workforce,
            joining=outlined.joining,
            path_experience=self.path_experience,
            path=path,
            year=year,
            basis=projected_basis.basis(year, path),
        )
