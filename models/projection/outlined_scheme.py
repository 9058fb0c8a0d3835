"""A scheme's members in outline, with new entrants and turnover, and the value of that outline on each path.

An outline is the expected amounts by year, before any growth (see `compress.py`). It is divided into streams, each of
which is one kind of benefit. The scheme is valued once a year, and `year` counts those valuations from 0.

A measure is the quantity wanted, such as the liability or a year's benefits. `Outlooks` holds each path's prices,
salaries and interest as seen from one valuation. The extract is the membership data, and turnover is resignation beyond
what the demographic assumptions expect.
"""

from collections.abc import Callable
from functools import cache, partial
from threading import Lock

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.economy.basis import Basis
from fundline.models.projection.compress import Outliner
from fundline.models.projection.compressed_benefits import (
    Arrays,
    Outline,
    SinglePayments,
    Stream,
    Valuer,
    WeightedOutline,
    combined,
    years_spanned,
)
from fundline.models.projection.full_valuation import FullValuation, Members
from fundline.models.projection.growth_tables import GrowthTables
from fundline.models.projection.measures import LUMP_SUMS, MeasureKind, ProjectedMeasure
from fundline.models.projection.outlooks import Outlooks, PathExperience
from fundline.models.projection.workforce import Workforce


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
        self._resigned = cache(self._new_of_resigned)
        self._of_all_entrants = cache(self._new_of_all_entrants)
        self._valuers = _Valuers()

        self._years_of_present_members = max(
            _years_spanned(self._present.of_inactive_members),
            _years_spanned(self._present.accruing(years + 1, leaving=False, valuation=years)),
            _years_spanned(self._present.salaries(years)),
        )
        self._years_of_entrants = 0
        if self._entrants:
            self._years_of_entrants = _years_spanned(self._entrants.accruing(years + 1, leaving=False, valuation=years))

    def years_to_last_payment(self, year: int) -> int:
        """A number of years from a valuation that is enough to take in the last payment."""
        return max(self._years_of_present_members - year, self._years_of_entrants, 1) + 1

    def in_full(self, path_experience: PathExperience, path: int, year: int, basis: Basis) -> FullValuation:
        """The same members, entrants and turnover at one valuation on one path, by the monthly run's code."""
        return FullValuation(self.members, self.workforce, self.joining, path_experience, path, year, basis)

    def of_present_members(
        self, measure: ProjectedMeasure, year: int, outlooks: Outlooks, turnover: bool = True
    ) -> Floats:
        """The measure for the members of the extract, with or without the turnover. Shape (paths,)."""
        outline_of = self._with_turnover if turnover else _without_turnover
        value = self._measured(partial(outline_of, self._present, year), measure, outlooks)
        if measure.kind in ("liability", "pensions", "benefits"):
            value += self._valuers.value(self._present.of_inactive_members, measure, outlooks)
        return value

    def of_entrants(self, measure: ProjectedMeasure, year: int, outlooks: Outlooks) -> Floats | float:
        """The measure for all the entrants who have joined by a valuation."""
        if self._entrants is None:
            return 0.0
        return self._measured(partial(self._of_all_entrants, year), measure, outlooks)

    def _measured(
        self, outline_for: Callable[[MeasureKind, bool], Outline], measure: ProjectedMeasure, outlooks: Outlooks
    ) -> Floats:
        """A measure on each path. `outline_for` gives the outline for a kind of measure, and whether actives leave."""
        # "pensions" uses the liability's outline, and its lump sums are left out when it is valued.
        kind = "liability" if measure.kind == "pensions" else measure.kind
        value = self._valuers.value(outline_for(kind, measure.leaving), measure, outlooks)
        if kind == "accrual_cost":  # the value with one more year's service, less the value without it
            return value - self._valuers.value(outline_for("liability", measure.leaving), measure, outlooks)
        return value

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
            terms.append(WeightedOutline(self._of_resigned(group, years_of_turnover, years)))
        return combined(terms)

    def _of_resigned(self, group: Outliner, years: int, valuation: int) -> Outline:
        """The outline, for one valuation, of the benefits of a group's members who resigned in its first `years`."""
        # Unless the scheme enters the Pension Protection Fund at each valuation, one outline serves for them all.
        return self._resigned(group, years, valuation if group.enters_ppf else 0)

    def _new_of_resigned(self, group: Outliner, years: int, valuation: int) -> Outline:
        if not years:
            return {}
        share, time_of_resigning = self.workforce.resignations(years)[-1]
        in_earlier_years = WeightedOutline(self._of_resigned(group, years - 1, valuation))
        in_latest_year = WeightedOutline(group.accruing(time_of_resigning, leaving=True, valuation=valuation), share)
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
    """The years that an outline covers."""
    return max(map(years_spanned, outline.values()), default=0)


def _without_turnover(group: Outliner, years: int, kind: MeasureKind, leaving: bool) -> Outline:
    """The outline that a measure needs of a group's actives, `years` after its first valuation, if nobody resigns."""
    if kind in LUMP_SUMS:
        return group.lump_sums_on_leaving(years, kind)
    if kind in ("salary_value", "salaries"):
        return group.salaries(years)
    if kind == "liability":
        return group.accruing(years, leaving, valuation=years)
    if kind in ("accrual_cost", "benefits"):  # these take in the coming year's service
        return group.accruing(years + 1, leaving, valuation=years)
    raise ValueError(f"{kind} is not a measure that has an outline.")


class _Valuers:
    """Values outlines. Each stream's arrays are prepared once, and then serve every valuation and batch of paths."""

    def __init__(self) -> None:
        self._lock = Lock()
        # Outlines share arrays, so each valuer is kept under the `id` of its arrays. The arrays are kept with it,
        # because Python may give the `id` of a discarded object to a new one.
        self._prepared: dict[tuple[Stream, int], tuple[Arrays, Valuer]] = {}

    def value(self, outline: Outline, measure: ProjectedMeasure, outlooks: Outlooks) -> Floats:
        """The total value of the streams of an outline that count towards a measure. Shape (paths,)."""
        total = np.zeros(outlooks.path_count)
        for stream, valuer in self._of(outline).items():
            is_lump_sum = isinstance(stream, SinglePayments) and stream.is_lump_sum
            if not (measure.kind == "pensions" and is_lump_sum):
                total += outlooks.cached(valuer, partial(valuer, outlooks))
        return total

    def _of(self, outline: Outline) -> dict[Stream, Valuer]:
        """The valuer of each stream. Those that are prepared together share their tables of growth."""
        tables = GrowthTables()
        with self._lock:  # no other thread may read a table while periods are being added to it
            for stream, arrays in outline.items():
                if (stream, id(arrays)) not in self._prepared:
                    self._prepared[stream, id(arrays)] = (arrays, stream.valuer(arrays, tables))
            return {stream: self._prepared[stream, id(arrays)][1] for stream, arrays in outline.items()}
