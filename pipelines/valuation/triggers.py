"""Tests a scheme's triggers against its figures."""

from collections.abc import Iterable
from dataclasses import dataclass

from fundline.models.lineage.nodes import Figure
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, call
from fundline.pipelines.schemes.assumptions import Assumptions


@dataclass(frozen=True)
class TriggerResult:
    name: str
    test: str
    watched: Figure
    reading: Term
    limit: Term
    margin: Term
    unit: str  # of the reading and the limit

    @property
    def breached(self) -> bool:
        return self.margin.value < 0


def watched(figures: Iterable[Figure], name: str, assumptions: Assumptions) -> Figure | None:
    """With no basis named, the figure that has none, or else that of the solvency basis."""
    trigger, found = assumptions.scheme.triggers[name], None
    for figure in figures:
        if (figure.measure, figure.part) == (trigger.measure, trigger.part):
            if figure.basis == trigger.basis:
                return figure
            if trigger.basis is None and figure.basis == assumptions.scheme.solvency:
                found = figure
    return found


def tested(record: Recorder, name: str, assumptions: Assumptions, now: Figure, before: Term | None) -> TriggerResult:
    """`before` is last month's, for a fall or a rise."""
    test, unit = assumptions.scheme.triggers[name].test, now.unit
    limit, reading = assumptions.term(f"triggers.{name}.{test}"), Term.naming(now.measure, now, now.value)
    if before:
        earlier = before.named("last_month")
        reading = earlier - reading if test == "fall" else reading - earlier
        if unit == record.currency and 0 < limit.value < 1 and before.value:
            reading, unit = reading / call("abs", abs, earlier), "ratio"
        elif unit in ("ratio", "date"):
            unit = "points" if unit == "ratio" else "years"
    reading, limit = (
        record("trigger_reading", reading, name, unit=unit),
        record("trigger_limit", limit, name, unit=unit),
    )
    margin = reading - limit if test == "below" else limit - reading
    apart = {"ratio": "points", "date": "years"}.get(unit, unit)
    return TriggerResult(name, test, now, reading, limit, record("trigger_margin", margin, name, unit=apart), unit)
