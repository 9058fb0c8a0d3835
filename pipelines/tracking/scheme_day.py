"""Estimates one scheme's position on one day, and tests its triggers.

A day is valued with the monthly run's own code, so the estimate for a month's last day is that month's figure. A day
does less than a month, though. It has the fund, the balance sheet on each basis and the LDI's collateral, and it has a
solvency index or a measure of risk only if a trigger watches one.

A *figure* is a number that cites its inputs. Those are other figures, or sources such as a cell in a file, and a *node*
is either of the two. Any node can carry *remarks*, which include warnings and markers of the market data used.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from functools import cache, partial

from fundline.checks.findings import Finding, Refusal, collect_refusals, errors, refuse_on_error
from fundline.models.dates import previous_month_end
from fundline.models.lineage.nodes import Figure, nodes_beneath
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.observations import Observations, ObservationUsed
from fundline.pipelines.market.usage_digest import ANY_SERIES
from fundline.pipelines.runtime.isolation import isolated
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.settings.monitoring import TriggerSettings
from fundline.pipelines.valuation.balance_sheet import balance_sheet
from fundline.pipelines.valuation.experience import extract_age
from fundline.pipelines.valuation.impossible_results import impossible_results
from fundline.pipelines.valuation.ldi_figures import ldi_figures
from fundline.pipelines.valuation.ldi_warnings import warnings_on_ldi_settings
from fundline.pipelines.valuation.outcome import Outcome
from fundline.pipelines.valuation.risk import risk_figures
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation
from fundline.pipelines.valuation.solvency import Solvency
from fundline.pipelines.valuation.triggers import TESTS_OF_MOVEMENT, TriggerResult, evaluate_trigger, watched_figure

_POSITION_MEASURES = ("assets", "allocation", "liability", "surplus", "funding_level", "statement_age", "extract_age")
LDI_MEASURES = ("ldi_leverage", "ldi_headroom", "collateral_call", "ldi_hedge_kept")
_SOLVENCY_MEASURES = (
    "vested_benefits_index",
    "accrued_benefits_index",
    "retrenchment_benefits_index",
    "present_value_index",
)
_RISK_MEASURES = ("duration", "pv01", "ie01")
# The measures that a trigger can watch from day to day. Flows such as the contributions are left out, because a limit
# that is set for a whole month says nothing of the first few days.
DAILY_MEASURES = frozenset((*_POSITION_MEASURES, *LDI_MEASURES, *_SOLVENCY_MEASURES, *_RISK_MEASURES))


def value_days(scheme_data: SchemeData, market: Observations, days: Iterable[date]) -> Iterator[Outcome]:
    """Values a scheme on each day in turn. An error goes into its day's outcome, and the other days go on."""
    # Making the tracker can raise an error, so it is made on the first call of this cached function, inside `isolated`.
    get_tracker = cache(partial(SchemeTracker, scheme_data))
    for day in days:
        with isolated(scheme_data.scheme_id) as faults:
            refuse_on_error([*market.file_findings, *scheme_data.findings(day)])
            outcome = get_tracker().outcome(day)
        if faults:
            outcome = Outcome(scheme_data.scheme_id, day, findings=tuple(faults))
        yield outcome


class SchemeTracker:
    """Estimates one scheme on any day. The days of one month share the figures of the month end before them."""

    def __init__(self, scheme_data: SchemeData) -> None:
        self._scheme_data = scheme_data
        self._scheme = SchemeValuation(scheme_data)
        self._month_end_figures = cache(self._figures_to_compare)

    def outcome(self, day: date) -> Outcome:
        """The day's figures, warnings and triggers. Raises a `Refusal` if the day cannot be estimated."""
        scheme_data = self._scheme_data
        settings = scheme_data.assumptions_at(day).scheme_settings
        figures = self._position(day, list(settings.bases))
        remarks: list[object] = [*self._scheme.buy_ins.warnings(day), *warnings_on_ldi_settings(self._scheme, day)]
        try:
            figures += _dated(day, ldi_figures(self._scheme, day))
        except Refusal as refusal:  # as in a month, the balance sheet does not wait for these figures
            remarks += _remarks_on_omission("the LDI's leverage could not be worked out", refusal, day)
        for trigger in settings.triggers.values():
            figures += self._figures_on_demand(day, trigger.measure, trigger.basis or settings.solvency)
        figures = list({figure.id: figure for figure in figures}.values())

        triggers, remarks_on_triggers = self._test_triggers(day, figures)
        remarks += remarks_on_triggers
        remarks += self._scheme.checks.remarks(day)
        remarks += impossible_results(self._scheme, day)
        for result in triggers:
            figures += _dated(day, [result.reading, result.limit, result.margin])
        nodes = nodes_beneath(figures)
        remarks = list(dict.fromkeys([*remarks, *(remark for node in nodes for remark in node.remarks)]))
        findings = [remark for remark in remarks if isinstance(remark, Finding)]
        return Outcome(
            scheme=scheme_data.scheme_id,
            date=day,
            findings=refuse_on_error([*self._scheme.market.observations.file_findings, *findings]),
            figures=figures,
            nodes=nodes,
            triggers=triggers,
            market_data_used=[remark for remark in remarks if isinstance(remark, ObservationUsed)],
            extract_date=scheme_data.extract(day).date,
            statement_date=self._scheme.fund(day).statement.date,
            description={"name": settings.name, "currency": settings.currency, "solvency_basis": settings.solvency},
        )

    def _position(self, day: date, bases: Sequence[str]) -> list[Figure]:
        """The fund's holdings, the age of the data, and the balance sheet on each of the bases."""
        scheme = self._scheme
        extract = self._scheme_data.extract(day)
        fund = scheme.fund(day)
        # Try every step that needs market data first, so that one refusal names all that is missing.
        steps: list[Callable[[], object]] = [
            partial(scheme.experience_since, extract, day),
            partial(fund.allocation, day),
        ]
        steps += [partial(scheme.resolved_basis, name, day) for name in bases]
        refuse_on_error(collect_refusals(*steps))

        market_value = fund.market_value(day)
        results = [
            market_value,
            *fund.holdings(day).values(),
            *fund.allocation(day).values(),
            fund.statement_age(day),
            extract_age(extract, scheme.recorder(day)),
        ]
        for name in bases:
            valuation = scheme.basis_valuation(name, day)
            results += balance_sheet(valuation, market_value)
            results += valuation.liability_by_status.values()
        return _dated(day, results)

    def _figures_on_demand(self, day: date, measure: str, basis: str) -> list[Figure]:
        """The figures of a measure that is worked out only when a trigger watches it. For any other there are none."""
        settings = self._scheme_data.assumptions_at(day).scheme_settings
        results: list[Term] = []
        if measure in _SOLVENCY_MEASURES and basis == settings.solvency:
            market_value = self._scheme.fund(day).market_value(day)
            results = Solvency(self._scheme.basis_valuation(basis, day)).indices(market_value.named("market_value"))
        elif measure in _RISK_MEASURES and basis in settings.bases:
            results = risk_figures(self._scheme.basis_valuation(basis, day))
        # The parts of a PV01 or an IE01 are among the inputs of its total.
        nodes = nodes_beneath(figure for figure in _dated(day, results) if figure.measure == measure)
        figures = [node for node in nodes if isinstance(node, Figure) and node.date == day and not node.scenario]
        return [figure for figure in figures if figure.measure == measure]

    # Triggers

    def _test_triggers(self, day: date, figures: list[Figure]) -> tuple[list[TriggerResult], list[object]]:
        """Tests each trigger that can be tested on the day. Returns the results, and remarks on the other triggers."""
        assumptions = self._scheme_data.assumptions_at(day)
        results = []
        remarks: list[object] = []

        def warn(problem: str, remedy: str) -> None:
            remarks.append(Finding(problem, remedy, assumptions.file.name, severity="warning", kind="plausibility"))

        for name, trigger in assumptions.scheme_settings.triggers.items():
            if trigger.measure not in DAILY_MEASURES:
                problem = f"trigger {name} is not tested daily, since {trigger.measure} is worked out only for a month"
                warn(problem, "`fundline run` tests it. `fundline manual tracking` lists the daily measures.")
                continue
            watched = watched_figure(figures, name, assumptions)
            if watched is None:
                problem = f"trigger {name} is not tested daily, since the scheme has no such daily figure"
                warn(problem, "Check its basis and part against the mart daily_figures.")
                continue
            try:
                last_month = self._last_months_figure(trigger, watched) if trigger.test in TESTS_OF_MOVEMENT else None
            except Refusal as refusal:
                remarks += _remarks_on_omission(f"trigger {name} is not tested daily", refusal, day)
                continue
            results.append(evaluate_trigger(self._scheme.recorder(day), name, assumptions, watched, last_month))
        return results, remarks

    def _last_months_figure(self, trigger: TriggerSettings, watched: Figure) -> Term:
        """The watched figure at the previous month end, from which a fall or a rise is measured. Refuses if none."""
        last_month = previous_month_end(watched.date)
        basis = trigger.basis
        if watched.basis and not basis:  # the figure is on the solvency basis, which may have been another last month
            basis = self._scheme_data.assumptions_at(last_month).scheme_settings.solvency
        for figure in self._month_end_figures(last_month, watched.measure, basis):
            if (figure.measure, figure.basis, figure.part) == (watched.measure, basis, watched.part):
                return Term.naming(figure.measure, figure, figure.value)
        raise Refusal(Finding("last month has no such figure", "It is tested once a month end has that figure."))

    def _figures_to_compare(self, month: date, measure: str, basis: str | None) -> list[Figure]:
        """A month end's figures, as far as they are needed to find one measure on one basis."""
        settings = self._scheme_data.assumptions_at(month).scheme_settings
        if measure in LDI_MEASURES:
            return _dated(month, ldi_figures(self._scheme, month))
        if measure in _POSITION_MEASURES:
            return self._position(month, [name for name in settings.bases if name == basis])
        return self._figures_on_demand(month, measure, basis or settings.solvency)


def _remarks_on_omission(omission: str, refusal: Refusal, day: date) -> list[object]:
    """A warning of what a refusal has left out, and a mark that has the day valued again if market data arrives."""
    error = errors(refusal.findings)[0]
    warning = Finding(f"{omission}: {error.problem}", error.remedy, error.file, severity="warning", kind="plausibility")
    return [warning, ObservationUsed(ANY_SERIES, day)]


def _dated(day: date, results: Iterable[Term]) -> list[Figure]:
    """The figures of those results that belong to the day."""
    nodes = [result.node for result in results]
    return [node for node in nodes if isinstance(node, Figure) and node.date == day]
