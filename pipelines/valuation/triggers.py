"""Tests a scheme's triggers against a month's figures.

A trigger watches one figure and has one test. It is breached if the figure is "below" or "above" a limit, or if the
figure's "fall" or "rise" since last month is more than a limit. The user names each trigger in the scheme's settings:

    [triggers.sharp_fall]
    measure = "funding_level"
    fall = 0.05

Ratios and their differences are held as decimals, so this limit is five percentage points. If the funding level goes
from 0.92 to 0.85, the *reading* is a fall of 0.07. The *margin* is 0.05 - 0.07 = -0.02, which is a breach.

A figure is a published number. It is identified by its measure (such as "liability"), its basis, and any part (such as
"pensioner"). A `Term` is a number that carries its formula and inputs, and `record` makes a term into a new figure.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from fundline.models.lineage.nodes import Figure
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, call
from fundline.pipelines.schemes.assumptions import Assumptions

TESTS_OF_MOVEMENT = ("fall", "rise")
# The unit of the difference between two values, where it is not the unit of the values themselves. A unit
# only says how a number is shown: 0.05 in "points" is shown as five percentage points.
_UNIT_OF_DIFFERENCE = {"ratio": "points", "date": "years"}


@dataclass(frozen=True)
class TriggerResult:
    """The result of testing one trigger in one month."""

    name: str
    test: str  # below, above, fall or rise
    watched: Figure
    reading: Term  # what is compared with the limit: the watched figure itself, or its fall or rise
    limit: Term
    margin: Term  # how far the reading is on the safe side of the limit
    unit: str  # the unit of the reading and of the limit

    @property
    def breached(self) -> bool:
        return self.margin.value < 0


def watched_figure(figures: Iterable[Figure], name: str, assumptions: Assumptions) -> Figure | None:
    """Finds the figure that the trigger called `name` watches, or returns None if it is not among `figures`.

    A trigger that names no basis watches the figure that has no basis, or else the one on the solvency basis. For the
    cover on winding up, it watches the figure on the basis for winding up.
    """
    trigger = assumptions.scheme_settings.triggers[name]
    on_main_basis = None
    for figure in figures:
        if figure.measure != trigger.measure or figure.part != trigger.part:
            continue
        if figure.basis == trigger.basis:
            return figure
        if trigger.basis is None and figure.basis == assumptions.scheme_settings.main_basis_for(trigger.measure):
            on_main_basis = figure
    return on_main_basis


def evaluate_trigger(
    record: Recorder, name: str, assumptions: Assumptions, watched: Figure, last_month: Term | None
) -> TriggerResult:
    """Tests the trigger called `name`, and records its reading, its limit and the margin between them.

    `last_month` is the watched figure a month ago. Only a test of a fall or a rise needs it. A scheme's first month has
    no such figure, so the caller must skip those tests then.
    """
    test = assumptions.scheme_settings.triggers[name].test
    limit = assumptions.term(f"triggers.{name}.{test}")
    reading = Term.naming(watched.measure, watched, watched.value)
    unit = watched.unit

    if test in TESTS_OF_MOVEMENT:
        assert last_month
        last_month = last_month.named("last_month")
        reading = last_month - reading if test == "fall" else reading - last_month
        # For an amount of money, a limit between 0 and 1 is a proportion of last month's amount: a fall from 200m to
        # 188m reads as 0.06. If last month's amount was nil, there is no proportion to take. The reading then stays in
        # money, so a limit of 0.05 is breached by any move in that direction of over 0.05 of a pound or dollar.
        limit_is_relative = unit == record.currency and 0 < limit.value < 1
        if limit_is_relative and last_month.value != 0:
            reading = reading / call("abs", abs, last_month)  # abs(last_month), with the formula kept for tracing
            unit = "ratio"
        else:
            unit = _UNIT_OF_DIFFERENCE.get(unit, unit)

    reading = record("trigger_reading", reading, part=name, unit=unit)
    limit = record("trigger_limit", limit, part=name, unit=unit)
    margin = record(
        "trigger_margin", _margin(test, reading, limit), part=name, unit=_UNIT_OF_DIFFERENCE.get(unit, unit)
    )
    return TriggerResult(name=name, test=test, watched=watched, reading=reading, limit=limit, margin=margin, unit=unit)


def _margin(test: str, reading: Term, limit: Term) -> Term:
    """How far a reading is on the safe side of its limit. The margin is negative in a breach."""
    if test == "below":
        return reading - limit
    if test == "above" or test in TESTS_OF_MOVEMENT:
        return limit - reading
    raise ValueError(f"{test} is not a test that a trigger can have.")
