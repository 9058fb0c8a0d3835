"""Works out everything that is published of one scheme for one month.

A figure is a published number that cites its inputs. Those inputs are other figures, or sources such as a setting or a
cell in a file, and a "node" is either of the two. This module lists only the final results, as `Term`s, and finds every
other node by following the results' inputs. Any node can carry remarks: warnings, notes for the report, or markers of
the market data used. The month's `Outcome` gathers all the nodes and their remarks.

Data that cannot be used raises a `Refusal`, so that nothing is published for the month. Hedge ratios, stresses,
the analysis of change and triggers are optional: if one lacks its data, it is left out with a warning.
"""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import cached_property, partial
from typing import Any

from fundline.checks.findings import Finding, Refusal, collect_refusals, errors, refuse_on_error
from fundline.models.dates import previous_month_end
from fundline.models.lineage.nodes import Figure, Node, nodes_beneath
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.observations import ObservationUsed
from fundline.pipelines.market.usage_digest import ANY_SERIES
from fundline.pipelines.valuation.agreed_plan import AgreedPlan
from fundline.pipelines.valuation.analysis_of_change import AnalysisOfChange
from fundline.pipelines.valuation.balance_sheet import balance_sheet, basis_results
from fundline.pipelines.valuation.basis_summary import basis_summary
from fundline.pipelines.valuation.description import assumption_figures, describe, membership_figures
from fundline.pipelines.valuation.experience import extract_age
from fundline.pipelines.valuation.hedging import hedge_ratios
from fundline.pipelines.valuation.impossible_results import impossible_results
from fundline.pipelines.valuation.ldi_figures import ldi_figures
from fundline.pipelines.valuation.ldi_warnings import warnings_on_ldi_settings
from fundline.pipelines.valuation.outcome import Outcome
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation
from fundline.pipelines.valuation.solvency import Solvency
from fundline.pipelines.valuation.stresses import stress_figures
from fundline.pipelines.valuation.triggers import TESTS_OF_MOVEMENT, TriggerResult, evaluate_trigger, watched_figure


class SchemeMonth:
    """The valuation of one scheme at one month end. Call `outcome` to carry it out."""

    def __init__(self, scheme: SchemeValuation, month: date) -> None:
        self._scheme = scheme
        self._month = month
        self._last_month = previous_month_end(month)
        self._assumptions = scheme.scheme_data.assumptions_at(month)
        self._record = scheme.recorder(month)
        self._remarks_on_omissions: list[Finding | ObservationUsed] = []
        self._has_last_month = self._last_month >= scheme.history.first_month

    def outcome(self) -> Outcome:
        """The month's figures, warnings and triggers. Raises a `Refusal` if the month must be held back."""
        scheme = self._scheme
        month = self._month
        nodes = nodes_beneath(result.node for result in self._results())
        figures = self._listed_figures(nodes)
        triggers = self._trigger_results(figures)
        triggers_nodes = nodes_beneath([trigger.margin.node for trigger in triggers], apart_from=nodes)
        nodes += triggers_nodes
        figures += self._listed_figures(triggers_nodes)

        remarks = self._distinct_remarks(nodes)
        findings = [remark for remark in remarks if isinstance(remark, Finding)]
        notes = [remark for remark in remarks if isinstance(remark, str)]
        market_data_used = [remark for remark in remarks if isinstance(remark, ObservationUsed)]
        return Outcome(
            scheme=scheme.scheme_data.scheme_id,
            date=month,
            findings=refuse_on_error([*scheme.market.observations.file_findings, *findings]),
            figures=figures,
            nodes=nodes,
            triggers=triggers,
            market_data_used=market_data_used,
            extract_date=scheme.scheme_data.extract(month).date,
            statement_date=scheme.fund(month).statement.date,
            description=self._description(notes, triggers),
            payments={
                name: scheme.basis_valuation(name, month).payment_schedule()
                for name in self._assumptions.scheme_settings.bases
            },
        )

    def _listed_figures(self, nodes: Iterable[Node]) -> list[Figure]:
        """Picks out this month's figures. Sources, other months' figures and intermediate figures are left out.

        An intermediate figure is one that is labelled with a scenario, such as a step in the analysis of change.
        """
        return [node for node in nodes if isinstance(node, Figure) and node.date == self._month and not node.scenario]

    def _distinct_remarks(self, nodes: list[Node]) -> list[object]:
        remarks: list[object] = [remark for node in nodes for remark in node.remarks]
        remarks += self._remarks_on_omissions
        remarks += self._scheme.checks.remarks(self._month)
        remarks += impossible_results(self._scheme, self._month)
        return list(dict.fromkeys(remarks))

    def _description(self, notes: list[str], triggers: list[TriggerResult]) -> dict[str, Any]:
        """The words that the month's report needs, as opposed to its numbers."""
        trigger_rows = [
            (trigger.name, trigger.test, trigger.watched.measure, trigger.watched.basis, trigger.watched.part)
            for trigger in triggers
        ]
        scheme_description = describe(self._assumptions, self._scheme.scheme_data.demographic_tables.titles)
        if self._plan:
            scheme_description["plan"] = self._plan.description()
        return scheme_description | {"notes": notes, "triggers": trigger_rows, "conditions": self._fixed_conditions()}

    def _fixed_conditions(self) -> dict[str, str]:
        """The date in words, for each basis that measures maturity in the economic conditions of a fixed date."""
        dates = {}
        for name in self._assumptions.scheme_settings.bases:
            conditions = self._scheme.resolved_basis(name, self._month).maturity_conditions
            if conditions:
                dates[name] = f"{conditions.date.day} {conditions.date:%B %Y}"
        return dates

    # Results

    @cached_property
    def _plan(self) -> AgreedPlan | None:
        has_plan = self._assumptions.scheme_settings.funding.has_plan
        return AgreedPlan(self._scheme, self._month) if has_plan else None

    def _results(self) -> list[Term]:
        """The month's final results, in the order in which they are published."""
        scheme = self._scheme
        month = self._month
        assumptions = self._assumptions
        settings = assumptions.scheme_settings
        extract = scheme.scheme_data.extract(month)
        fund = scheme.fund(month)

        # Try every step that needs market data first, so that one refusal names all that is missing.
        steps: list[Callable[[], object]] = [
            partial(scheme.experience_since, extract, month),
            partial(fund.allocation, month),
        ]
        steps += [partial(scheme.resolved_basis, name, month) for name in settings.bases]
        refuse_on_error(collect_refusals(*steps))

        market_value = fund.market_value(month)
        holdings = fund.holdings(month)
        results = [
            market_value,
            *holdings.values(),
            *fund.allocation(month).values(),
            fund.statement_age(month),
            extract_age(extract, self._record),
        ]
        results_by_basis = {}
        for name in settings.bases:
            results_by_basis[name] = basis_results(
                scheme.basis_valuation(name, month),
                market_value,
                assumptions,
                is_solvency_basis=name == settings.solvency,
            )
            results += results_by_basis[name]
            results += basis_summary(scheme.basis_valuation(name, month))
        self._warn_of_restarting_rates()
        self._remarks_on_omissions += scheme.buy_ins.warnings(month)
        results += membership_figures(self._record, extract)
        results += assumption_figures(self._record, assumptions)

        results += self._optional_figures(
            "hedge ratios", partial(hedge_ratios, scheme, month, holdings, results_by_basis)
        )
        results += self._optional_figures("LDI's leverage", partial(ldi_figures, scheme, month))
        self._remarks_on_omissions += warnings_on_ldi_settings(scheme, month)
        if self._plan:
            for subject, work_out in self._plan.steps().items():
                results += self._optional_figures(subject, work_out)
        for name in settings.stresses:
            results += self._optional_figures(
                f"stress {name}", partial(stress_figures, scheme, month, assumptions, name)
            )
        if self._has_last_month:
            results += self._optional_figures("analysis of change", self._analyses_of_change)
        return results

    def _warn_of_restarting_rates(self) -> None:
        """Warns of each basis that has rates by year, and does not say from when the years count."""
        for name, basis in self._assumptions.scheme_settings.bases.items():
            if not basis.rates_by_year or basis.years_from is not None:
                continue
            problem = (
                f"bases.{name} gives {' and '.join(basis.rates_by_year)} by year, and year 1 starts afresh each month, "
                "so the whole liability on that basis never reaches the later years' rates"
            )
            remedy = (
                f"Set bases.{name}.years_from to the date on which year 1 starts, or to false if it should restart."
            )
            file, _ = self._assumptions.place(f"bases.{name}.{basis.rates_by_year[0]}")
            self._warn(problem, remedy, file)

    def _analyses_of_change(self) -> list[Term]:
        """The analysis of change on each basis that last month had too.

        If the scheme has switched its solvency basis, a further analysis runs from the old one to the new.
        """
        closing_settings = self._assumptions.scheme_settings
        opening_settings = self._scheme.scheme_data.assumptions_at(self._last_month).scheme_settings
        figures = []
        for name in closing_settings.bases:
            if name in opening_settings.bases:
                figures += self._analysis_of_change(name)
        if closing_settings.solvency != opening_settings.solvency:
            figures += self._analysis_of_change(closing_settings.solvency, opening_basis=opening_settings.solvency)
        return figures

    def _analysis_of_change(self, basis: str, opening_basis: str | None = None) -> list[Term]:
        def analyse() -> list[Term]:
            return AnalysisOfChange(self._scheme, basis, self._month, opening_basis).figures()

        return self._optional_figures("analysis of change", analyse)

    def _optional_figures(self, subject: str, work_out: Callable[[], list[Term]]) -> list[Term]:
        """Returns the figures from `work_out`, or warns and returns none if it refuses.

        This is for figures that need more data than the valuation does, and must not hold it back.
        """
        try:
            return work_out()
        except Refusal as refusal:
            error = errors(refusal.findings)[0]
            self._warn(f"the {subject} could not be worked out: {error.problem}", error.remedy, error.file)
            # This remark has the month valued again when any market data arrives, since that may be what was missing.
            self._remarks_on_omissions.append(ObservationUsed(ANY_SERIES, self._month))
            return []

    def _warn(self, problem: str, remedy: str, file: str | None) -> None:
        self._remarks_on_omissions.append(Finding(problem, remedy, file, severity="warning", kind="plausibility"))

    # Triggers

    def _trigger_results(self, figures: list[Figure]) -> list[TriggerResult]:
        """Tests each of the scheme's triggers that can be tested this month."""
        results = []
        for name, trigger in self._assumptions.scheme_settings.triggers.items():
            watched = watched_figure(figures, name, self._assumptions)
            if watched is None:
                self._warn_of_missing_figure(name, trigger.measure)
                continue
            last_months_figure = None
            if trigger.test in TESTS_OF_MOVEMENT:
                last_months_figure = self._last_months_figure(name, watched)
                if last_months_figure is None:
                    continue
            results.append(evaluate_trigger(self._record, name, self._assumptions, watched, last_months_figure))
        return results

    def _warn_of_missing_figure(self, trigger_name: str, measure: str) -> None:
        needs_last_month = measure.endswith(("_change", "_return"))
        if needs_last_month and not self._has_last_month:
            return  # such a figure is not expected in a scheme's first month
        problem = f"trigger {trigger_name} is not tested, since the scheme has no such figure this month"
        remedy = "Check its basis and part against `fundline figures`; or set it to false for this scheme."
        self._warn(problem, remedy, self._assumptions.file.name)

    def _last_months_figure(self, trigger_name: str, watched: Figure) -> Term | None:
        """Works out last month's value of the figure that a trigger watches.

        Returns None in the scheme's first month. Returns None with a warning if last month has no such figure.
        """
        if not self._has_last_month:
            return None

        def search_last_month() -> list[Term]:
            last_month = SchemeMonth(self._scheme, self._last_month)
            basis = self._assumptions.scheme_settings.triggers[trigger_name].basis
            if not basis and watched.basis:
                # The figure is on the scheme's main basis for that measure, which may have been another last month.
                basis = last_month._assumptions.scheme_settings.main_basis_for(watched.measure)
            for figure in last_month._figures_cheapest_first(basis):
                if (figure.measure, figure.basis, figure.part) == (watched.measure, basis, watched.part):
                    return [Term.naming(figure.measure, figure, figure.value)]
            raise Refusal(Finding("last month has no such figure", "It is tested once two months in a row have it."))

        matches = self._optional_figures(f"trigger {trigger_name}", search_last_month)
        return matches[0] if matches else None

    def _figures_cheapest_first(self, basis: str | None) -> Iterator[Figure]:
        """Generates the month's figures, starting with the ones that triggers most often watch.

        A search that stops early then avoids working out all the other figures.
        """
        market_value = self._scheme.fund(self._month).market_value(self._month)
        yield from self._listed_figures([market_value.node])
        if basis is not None and basis in self._assumptions.scheme_settings.bases:
            valuation = self._scheme.basis_valuation(basis, self._month)
            yield from self._listed_figures(figure.node for figure in balance_sheet(valuation, market_value))
            indices = Solvency(valuation).indices(market_value.named("market_value"))
            yield from self._listed_figures(index.node for index in indices)
        yield from self._listed_figures(nodes_beneath(result.node for result in self._results()))
