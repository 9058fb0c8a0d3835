"""Tracks a scheme against the plan that was agreed: its formal valuation, schedule of contributions and target.

docs/plan.md gives the method. Two projections are made. The *plan* runs from the formal valuation's signed figures,
and stays the same from month to month. The *outlook* runs from this month's figures, and says when the scheme would
reach full funding and its target. On the plan's basis, Fundline's values of benefits are multiplied by the
*calibration*, the signed liability over Fundline's own at that date, so that like is compared with like.

`record(name, term)` makes a `Term`, a number that carries its formula and inputs, into a figure that can be traced.
"""

from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from functools import cached_property
from typing import Any

from fundline.checks.findings import Finding, Refusal
from fundline.models.dates import anniversary, calendar_time, month_end, months_between
from fundline.models.funding.expected_course import PLAN_HORIZON
from fundline.models.lineage.nodes import Node
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.settings.plan import why_not_projected
from fundline.pipelines.valuation.agreed_payments import AgreedPayments
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.contributions_due import ContributionsDue
from fundline.pipelines.valuation.formal_valuation import KEY, FormalValuation
from fundline.pipelines.valuation.plan_projection import FundingPath, Outperformance, PlanProjection, Position
from fundline.pipelines.valuation.plan_start import assets_on, buy_in_on
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation

_DAY = timedelta(days=1)
_FEWEST_YEARS_CHARTED, _MOST_YEARS_CHARTED = 3, 20  # after the month


class AgreedPlan:
    """A scheme's plan as it stands at one month end. The scheme must have one: see `FundingSettings.has_plan`."""

    def __init__(self, scheme: SchemeValuation, month: date) -> None:
        self._scheme = scheme
        self._month = month
        self._assumptions = scheme.scheme_data.assumptions_at(month)
        self._funding = self._assumptions.scheme_settings.funding
        self._basis = self._assumptions.scheme_settings.plan_basis
        self._record = scheme.recorder(month, self._basis)
        self._payments = AgreedPayments(scheme.scheme_data.folder, known_on=month)
        self._formal: FormalValuation | None = None
        if self._funding.valuation and self._funding.valuation.date <= month:
            self._formal = FormalValuation(scheme, self._record)

    def steps(self) -> dict[str, Callable[[], list[Term]]]:
        """The functions that give the month's figures, by subject. One can refuse, and the others still be given."""
        steps = {"outlook for full funding": self._outlook_figures}
        if self._formal:
            steps["funding expected under the plan"] = self._plan_figures
        if self._contributions:
            steps["contributions due"] = self._contributions.figures
        return steps

    def description(self) -> dict[str, Any]:
        """What the report says of the plan in words. Dates that it draws on a chart are in ISO form."""
        target = self._funding.target
        description: dict[str, Any] = {
            "basis": self._basis,
            "valuation_date": _in_words(self._formal.date) if self._formal else None,
            "agreed_on": str(self._formal.agreed_on) if self._formal else None,
            "outperformance_until": _in_words(self._outperformance.until) if self._outperformance else None,
            "schedule_has_changed": self._schedule_has_changed,
            "target": None,
            "known": None,
            "unknown": [],
        }
        if target:
            has_passed = target.date <= self._month
            description["target"] = {"basis": target.basis, "date": _in_words(target.date), "has_passed": has_passed}
        if self._contributions:
            known = self._contributions.known_period
            description["known"] = _period_in_words(*known) if known else None
            description["unknown"] = [_period_in_words(*period) for period in self._contributions.unknown_periods]
        return description

    @cached_property
    def _contributions(self) -> ContributionsDue | None:
        """The contributions since the formal valuation, or else since the schedule began."""
        if self._formal:
            return ContributionsDue(self._scheme, self._payments, self._formal.date, self._month)
        if self._payments.schedule:
            return ContributionsDue(self._scheme, self._payments, self._payments.schedule.first_day - _DAY, self._month)
        return None

    @cached_property
    def _outperformance(self) -> Outperformance | None:
        if not self._formal or not self._assumptions.value(f"{KEY}.outperformance"):
            return None
        until_key = f"{KEY}.outperformance_until"
        rate = self._assumptions.term(f"{KEY}.outperformance")
        return Outperformance(rate, self._assumptions.value(until_key), self._assumptions.source(until_key))

    # The plan, from the formal valuation

    @cached_property
    def _agreed_payments(self) -> AgreedPayments:
        assert self._formal
        return AgreedPayments(self._scheme.scheme_data.folder, known_on=self._formal.agreed_on)

    @property
    def _schedule_has_changed(self) -> bool:
        if not self._formal:
            return False
        as_agreed = self._scheme.scheme_data.folder.assumptions_at(self._formal.agreed_on).scheme_settings.funding
        return as_agreed.scheduled != self._funding.scheduled

    @cached_property
    def _plan(self) -> FundingPath:
        assert self._formal
        valuation = self._formal.own_valuation
        start = Position(valuation, buy_in_on(self._scheme, valuation), self._formal.calibration)
        payments = self._agreed_payments
        return PlanProjection(start, self._formal.assets, payments, self._outperformance, exact_on=[self._month]).path

    def _plan_figures(self) -> list[Term]:
        """The funding that the plan expects this month, how far the scheme is from that, and the plan's course."""
        record = self._record
        plan = self._plan
        assets = record("plan_assets", plan.assets_on(self._month), remarks=self._warnings_of_late_schedule())
        liability = record("plan_liability", plan.liability_on(self._month))
        level = record("plan_funding_level", assets / liability)
        actual_assets, actual_liability = self._calibrated_balance
        actual_level = record("calibrated_funding_level", actual_assets / actual_liability)
        on_assets = record("ahead_of_plan", actual_assets - assets, part="assets")
        on_liability = record("ahead_of_plan", liability - actual_liability, part="liability")
        figures = [
            record("plan_surplus", assets - liability),
            record("calibrated_surplus", actual_assets - actual_liability),
            record("ahead_of_plan", on_assets + on_liability),
            record("funding_level_ahead", actual_level - level),
        ]
        fully_funded_on = plan.first_day_at(1.0)
        if fully_funded_on:
            reached = _month_reached(fully_funded_on, "1", {"projection": plan.source})
            figures.append(record("plan_full_funding_date", reached))
        return figures + self._levels_to_chart("plan_funding_level", plan)

    def _warnings_of_late_schedule(self) -> tuple[Finding, ...]:
        if self._agreed_payments.schedule or not self._payments.schedule:
            return ()
        problem = "the schedule of contributions is in a later table than the formal valuation, so the plan has none"
        remedy = f"Move [{KEY}] to the dated table that has the schedule, or repeat it there."
        return (Finding(problem, remedy, self._assumptions.file.name, severity="warning", kind="plausibility"),)

    # The outlook, from this month

    @cached_property
    def _calibration(self) -> Term | None:
        """The calibration, or None if there is none. If it is refused, the plan's own figures give the warning."""
        with suppress(Refusal):
            return self._formal.calibration if self._formal else None
        return None

    def _position(self, basis: str) -> Position:
        valuation: BasisValuation = self._scheme.basis_valuation(basis, self._month)
        calibration = self._calibration if basis == self._basis else None
        return Position(valuation, buy_in_on(self._scheme, valuation), calibration)

    @cached_property
    def _calibrated_balance(self) -> tuple[Term, Term]:
        """This month's assets and liability on the plan's basis. A buy-in is calibrated, as its benefits are."""
        valuation, buy_in, calibration = self._position(self._basis)
        assets = assets_on(self._scheme, valuation)
        if calibration is None:
            return assets, valuation.liability
        if buy_in:
            assets += buy_in.value * (calibration - 1)
        liability = valuation.liability * calibration
        return self._record("calibrated_assets", assets), self._record("calibrated_liability", liability)

    @cached_property
    def _outlook(self) -> PlanProjection:
        assets, _ = self._calibrated_balance
        exact_on = [self._funding.target.date] if self._funding.target else []
        return PlanProjection(self._position(self._basis), assets, self._payments, self._outperformance, exact_on)

    def _outlook_figures(self) -> list[Term]:
        if reason := why_not_projected(self._assumptions.scheme_settings.bases[self._basis]):
            remedy = f"Add [{KEY}], with the basis on which the schedule was agreed."
            raise Refusal(
                Finding(f"the solvency basis is {self._basis}, {reason}", remedy, self._assumptions.file.name)
            )
        path = self._outlook.path
        reached_on = path.first_day_at(1.0)
        figures = self._timing(self._record, "full_funding", reached_on, "1", {"projection": path.source})
        if self._schedule_end and (level := path.level_on(self._schedule_end)):
            figures.append(self._record("funding_level_at_schedule_end", level))
        return figures + self._target_figures() + self._levels_to_chart("projected_funding_level", path)

    @cached_property
    def _schedule_end(self) -> date | None:
        """The end of the last month in which a fixed amount can fall due, or None if it is past or never comes."""
        last_days = [line.on or line.ends for line in self._funding.scheduled.values() if line.rate is None]
        if not last_days or None in last_days:
            return None
        last_month = month_end(max(day for day in last_days if day))
        return last_month if last_month > self._month else None

    def _target_figures(self) -> list[Term]:
        """When the target would be reached, and the funding level and the shortfall that are expected at its date."""
        target = self._funding.target
        if not target:
            return []
        record = self._scheme.recorder(self._month, target.basis)
        path = self._outlook.path
        if target.basis != self._basis:
            path = self._outlook.measured_on(self._position(target.basis))
        level = record("target_level", self._assumptions.term("funding.target.level"))
        inputs = {"projection": path.source, "target_level": level.node}
        figures = self._timing(record, "target", path.first_day_at(target.level), "target_level", inputs)

        day = max(target.date, self._month)  # once the date has passed, the target is already due
        expected_level = path.level_on(day)
        if expected_level:
            cited_date = {"date": self._assumptions.source("funding.target.date")}
            expected_level = Term(expected_level.value, expected_level.formula, {**expected_level.inputs, **cited_date})
            expected_level = record("funding_level_at_target", expected_level)
            figures.append(record("funding_level_ahead_of_target", expected_level - level))
        return figures

    def _timing(self, record: Recorder, goal: str, day: date | None, level: str, inputs: dict[str, Node]) -> list[Term]:
        """The years to a goal, and its month if it is reached. The years are always given, for triggers to watch."""
        remarks = self._warnings_of_endless_contributions()
        if day is None:
            never = Term(PLAN_HORIZON, f"{PLAN_HORIZON} (projection never reaches a funding level of {level})", inputs)
            return [record(f"years_to_{goal}", never, remarks=remarks)]
        years = months_between(self._month, day) / 12
        wait = Term(years, f"years until projection reaches a funding level of {level}", inputs)
        return [
            record(f"years_to_{goal}", wait, remarks=remarks),
            record(f"{goal}_date", _month_reached(day, level, inputs)),
        ]

    def _warnings_of_endless_contributions(self) -> tuple[Finding, ...]:
        if not self._funding.deficit_contributions:
            return ()
        file, key = self._assumptions.place("funding.deficit_contributions")
        problem = f"{key} has no end date, so the plan's projections take it to be paid for ever"
        remedy = "Give it as a line of funding.schedule, with its dates."
        return (Finding(problem, remedy, file, severity="warning", kind="plausibility"),)

    # The chart

    @cached_property
    def _years_to_chart(self) -> int:
        """The years after the month that the chart shows: enough to reach full funding and the schedule's end."""
        days = [self._outlook.path.first_day_at(1.0), self._schedule_end]
        with suppress(Refusal):
            days.append(self._plan.first_day_at(1.0) if self._formal else None)
        years = [months_between(self._month, day) // 12 + 1 for day in days if day]
        return int(min(max([*years, _FEWEST_YEARS_CHARTED]), _MOST_YEARS_CHARTED))

    def _levels_to_chart(self, measure: str, path: FundingPath) -> list[Term]:
        """A path's funding level on its first day, and at the month's anniversaries. The part is the day."""
        first_day = path.days[0]
        years = range(first_day.year - self._month.year, self._years_to_chart + 1)
        days = {first_day, *(anniversary(self._month, year) for year in years)}
        levels = {day: path.level_on(day) for day in sorted(days) if day >= first_day}
        return [self._record(measure, level, part=str(day)) for day, level in levels.items() if level]


def _month_reached(day: date, level: str, inputs: dict[str, Node]) -> Term:
    """The middle of the month in which a level is reached, as a year and a fraction: 2027.96 is December 2027."""
    middle_of_month = calendar_time(month_end(day)) - 1 / 24
    return Term(middle_of_month, f"the month in which projection reaches a funding level of {level}", inputs)


def _in_words(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def _period_in_words(after: date, until: date) -> str:
    return f"{_in_words(after + _DAY)} to {_in_words(until)}"
