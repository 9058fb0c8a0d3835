"""Follows a scheme's triggers back through its published months: their limits then, and how long a breach has lasted.

A trigger's name is the user's, and may be given to another test at any time. So an earlier month counts only if the
trigger then put the same test to the same figure. Its limit may have been different.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from fundline.models.dates import previous_month_end
from fundline.models.lineage.terms import Term
from fundline.pipelines.reporting.comparison_figures import FigureMaker, month_name, named
from fundline.pipelines.reporting.published_months import PublishedMonths
from fundline.reports.comparisons import TriggerHistory, TriggerTest
from fundline.reports.figures import PublishedFigure


def trigger_tests(months: PublishedMonths, described: Mapping[date, Sequence[Sequence[Any]]]) -> Iterator[TriggerTest]:
    """Every test of a trigger, earliest first. `described` has the "triggers" of each month's description."""
    for month, figures in months.figures.items():
        for name, test, measure, basis, part in described[month]:
            yield TriggerTest(
                name,
                test,
                measure,
                basis,
                part,
                is_on_solvency_basis=basis == months.records[month].basis,
                reading=figures("trigger_reading", part=name),
                limit=figures("trigger_limit", part=name),
                margin=figures("trigger_margin", part=name),
            )


def trigger_history(now: TriggerTest, tests: Sequence[TriggerTest], make: FigureMaker) -> TriggerHistory:
    """The history of the trigger whose latest test is `now`. `tests` has those of every trigger and month."""
    by_month = {tested.margin.date: tested for tested in tests if _is_same_trigger(tested, now)}
    readings = {month: tested.reading for month, tested in by_month.items()}
    limits = {month: tested.limit for month, tested in by_month.items()}

    margins: list[PublishedFigure] = []
    month = now.margin.date
    while month in by_month and by_month[month].margin.value < 0:
        margins.insert(0, by_month[month].margin)
        month = previous_month_end(month)
    if not margins:
        return TriggerHistory(readings, limits)

    inputs = {month_name(margin): named("margin", margin).node for margin in margins}
    count = Term(len(margins), " + ".join(f"({name} < 0)" for name in inputs), inputs)
    return TriggerHistory(
        readings,
        limits,
        breached_since=margins[0].date,
        months_breached=make("months_in_breach", count, part=now.name),
        at_least=month not in by_month,
    )


def _is_same_trigger(earlier: TriggerTest, now: TriggerTest) -> bool:
    follows_solvency_basis = earlier.is_on_solvency_basis and now.is_on_solvency_basis
    has_same_basis = earlier.basis == now.basis or follows_solvency_basis
    has_same_test = (earlier.name, earlier.test, earlier.limit.unit) == (now.name, now.test, now.limit.unit)
    return has_same_test and has_same_basis and (earlier.measure, earlier.part) == (now.measure, now.part)
