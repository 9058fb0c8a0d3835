"""Any scheme along many paths: valued in outline, and scaled so that one path agrees with its values in full."""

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
from fundline.models.projection.compressed_benefits import Arrays, Outline, Stream, Sums, combined
from fundline.models.projection.expectations import Expected
from fundline.models.projection.outlooks import Lived, Outlooks
from fundline.models.projection.revaluation import LUMP_SUMS, PAID, Members, ProjectedMeasure, in_full
from fundline.models.projection.scheme import Payments, Values
from fundline.models.projection.workforce import Workforce
from fundline.models.scenarios.paths import Paths

LONGEST = 60  # years


@dataclass(frozen=True, eq=False)
class Past:
    """What is known at the start."""

    experience: Experience
    history: Mapping[str, Index]  # each index that the benefits follow, up to the extract
    cpi_gap: Floats  # by which the CPI will lag the paths' inflation, by year

    def along(self, paths: Paths) -> Lived:
        return Lived.along(paths, self.experience, self.history, self.cpi_gap)


@dataclass(frozen=True, eq=False)
class Anchor:
    """The path on which outlines are made to agree with values in full."""

    path: Paths
    expected: Expected
    opening: Basis


class Outlined:
    """A scheme's members, with its entrants and turnover, on one set of demographic assumptions."""

    def __init__(self, members: Members, workforce: Workforce, start: float, years: int) -> None:
        self.members, self.workforce = members, workforce
        self.joining, self.payroll = workforce.joining(members.payrolls(), start, years)
        self._present = Outliner(members, start)
        self._entrants = workforce.entrants and Outliner(workforce.entrants, 0.0, start)
        self._gone, self._group = cache(self._who_have_gone), cache(self._of_a_group)
        self._joined = cache(self._who_have_joined)
        own = [self._present.settled, self._present.accruing(years + 1, False), self._present.salaries(years)]
        own += [self._entrants.accruing(years + 1, False)] if self._entrants else []
        self._reach = [max((each.shape[-1] for by in o.values() for each in by.values()), default=0) for o in own]

    def reach(self, date: int) -> int:
        """Years from that valuation to the last payment."""
        return max(max(self._reach[:3]) - date, *self._reach[3:], 1) + 1

    def present(self, measure: ProjectedMeasure, date: int, outlooks: Outlooks, as_assumed: bool = False) -> Floats:
        """For the members in the extract. `as_assumed` leaves out the turnover."""
        group = partial(self._staying if as_assumed else self._group, self._present, date)
        value = self._measured(group, measure, outlooks)
        if measure.kind in ("liability", "pensions", "benefits"):
            value += _value(self._present.settled, measure, outlooks)
        return value

    def entrants(self, measure: ProjectedMeasure, date: int, outlooks: Outlooks) -> Floats | float:
        if self._entrants is None or measure.statuses is not None:
            return 0.0
        return self._measured(partial(self._joined, date), measure, outlooks)

    def _measured(
        self, outline: Callable[[str, bool], Outline], measure: ProjectedMeasure, outlooks: Outlooks
    ) -> Floats:
        kind = "liability" if measure.kind == "pensions" else measure.kind
        value = _value(outline(kind, measure.leaving), measure, outlooks)
        return (
            value - _value(outline("liability", measure.leaving), measure, outlooks)
            if kind == "accrual_cost"
            else value
        )

    def _staying(self, group: Outliner, years: int, kind: str, leaving: bool) -> Outline:
        if kind in LUMP_SUMS:
            return group.lump_sums(years, kind)
        if kind in ("salary_value", "salaries"):
            return group.salaries(years)
        return group.accruing(years + (kind != "liability"), leaving)

    def _of_a_group(self, group: Outliner, years: int, kind: str, leaving: bool) -> Outline:
        staying, workforce = self._staying(group, years, kind, leaving), self.workforce
        if not workforce.turnover:
            return staying
        years += kind == "benefits"
        share = workforce.staying(years) * (1 - workforce.turnover / 2 * (kind == "salaries"))
        gone = self._gone(group, years) if kind in ("liability", "accrual_cost", "benefits") else {}
        return combined([(share, 0, staying), (1.0, 0, gone)])

    def _who_have_gone(self, group: Outliner, years: int) -> Outline:
        if not years:
            return {}
        share, when = self.workforce.leavers(years)[-1]
        return combined([(1.0, 0, self._gone(group, years - 1)), (share, 0, group.accruing(when, True))])

    def _who_have_joined(self, date: int, kind: str, leaving: bool) -> Outline:
        joined = range(1, date + 1)
        return combined((self.joining[at], at, self._group(self._entrants, date - at, kind, leaving)) for at in joined)


def _value(outline: Outline, measure: ProjectedMeasure, outlooks: Outlooks) -> Floats:
    value = np.zeros(outlooks.salaries.logs.shape[1])
    for stream, arrays in outline.items():
        wanted = measure.statuses is None or stream.status in (*measure.statuses, None)
        lump_sum = isinstance(stream, Sums) and stream.average_years is not None
        if wanted and not (lump_sum and measure.kind == "pensions"):
            value += outlooks.kept((stream, id(arrays)), partial(_with_value, stream, arrays, outlooks))[1]
    return value


def _with_value(stream: Stream, arrays: Arrays, outlooks: Outlooks) -> tuple[Arrays, Floats]:
    """The arrays are kept with their value, so that nothing else can take their id."""
    return arrays, stream.value(arrays, outlooks)


class LiveScheme:
    def __init__(self, outlined: Outlined, past: Past, anchor: Anchor, actives_leave: bool = False) -> None:
        self.outlined, self.past, self.anchor, self.actives_leave = outlined, past, anchor, actives_leave
        self._anchored, self.scale = past.along(anchor.path), cache(self._scale)

    def along(self, paths: Paths) -> "LiveCourse":
        return LiveCourse(self, paths)

    def _scale(self, measure: ProjectedMeasure, date: int) -> float:
        """Of the present members, with no turnover."""
        if measure.kind == "benefits" and measure.statuses is not None:
            return self.scale(ProjectedMeasure("benefits"), date)
        anchor, lived, outlined = self.anchor, self._anchored, self.outlined
        basis = anchor.expected.basis(date, 0) if date else anchor.opening
        full = in_full(outlined.members, Workforce(), np.zeros(0), lived, 0, date, basis, measure)
        outlooks = (
            lived.in_year(date) if measure.kind in PAID else lived.outlooks(anchor.expected, date, outlined.reach(date))
        )
        outline = outlined.present(measure, date, outlooks, as_assumed=True).item() * _loading(measure, anchor.expected)
        return full / outline if full > 0 and outline > 0 else float(full > 0 or bool(outlined.workforce.turnover))


def _loading(measure: ProjectedMeasure, expected: Expected) -> float:
    return 1 + expected.expense_loading * (measure.kind in ("liability", "pensions", "accrual_cost"))


class LiveCourse:
    def __init__(self, scheme: LiveScheme, paths: Paths) -> None:
        self._scheme, self._years, self.lived = scheme, paths.years, scheme.past.along(paths)

    @cached_property
    def payments(self) -> Payments:
        yearly = all(each.payments_per_year == 1 for each in self._scheme.outlined.members.payrolls())
        in_advance = yearly and self.lived.start % 1 == 0
        return Payments(self.paid(ProjectedMeasure("benefits")), self.paid(ProjectedMeasure("salaries")), in_advance)

    def paid(self, measure: ProjectedMeasure) -> Floats:
        return np.array([self.at(measure, date, self.lived.in_year(date)) for date in range(self._years)])

    def values(self, rates: Rates) -> Values:
        expected, leaving = Expected.at_rates(rates).like(self._scheme.anchor.opening), self._scheme.actives_leave
        measures = (
            ProjectedMeasure("liability", leaving),
            ProjectedMeasure("accrual_cost", leaving),
            ProjectedMeasure("salary_value"),
        )
        return Values(*self.measured(expected, measures).values())

    def measured(self, expected: Expected, measures: Iterable[ProjectedMeasure]) -> dict[ProjectedMeasure, Floats]:
        """By valuation and path."""
        found = {measure: list[Floats]() for measure in measures}
        for date in range(self._years + 1):
            outlooks = self.outlooks(expected, date)
            for measure, values in found.items():
                values.append(self.at(measure, date, outlooks))
        return {measure: np.array(values) for measure, values in found.items()}

    def outlooks(self, expected: Expected, date: int) -> Outlooks:
        return self.lived.outlooks(expected, date, self._scheme.outlined.reach(date))

    def at(self, measure: ProjectedMeasure, date: int, outlooks: Outlooks) -> Floats:
        scheme, outlined = self._scheme, self._scheme.outlined
        if isinstance(outlined.members, SuppliedFlows):  # its benefits are vested only if it has no actives
            measure = measure._replace(leaving=False)
        present = outlined.present(measure, date, outlooks) * scheme.scale(measure, date)
        return (present + outlined.entrants(measure, date, outlooks)) * _loading(measure, scheme.anchor.expected)

    def in_full(self, measure: ProjectedMeasure, expected: Expected, date: int, path: int) -> float:
        outlined = self._scheme.outlined
        basis = expected.basis(date, path)
        return in_full(outlined.members, outlined.workforce, outlined.joining, self.lived, path, date, basis, measure)
