"""Everything that is published of one scheme for one month."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import partial

from fundline.checks.findings import Finding, Refusal, errors, findings_of, gate
from fundline.models.dates import previous_month_end
from fundline.models.lineage.nodes import Figure, Node, beneath
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.observations import ObservationUsed
from fundline.pipelines.market.usage_digest import ANY
from fundline.pipelines.valuation.analysis_of_change import AnalysisOfChange
from fundline.pipelines.valuation.balance_sheet import balance_sheet, basis_results
from fundline.pipelines.valuation.description import assumption_figures, describe, membership_figures
from fundline.pipelines.valuation.experience import extract_age
from fundline.pipelines.valuation.hedging import hedge_ratios
from fundline.pipelines.valuation.outcome import Outcome
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation
from fundline.pipelines.valuation.solvency import Solvency
from fundline.pipelines.valuation.stresses import stress_figures
from fundline.pipelines.valuation.triggers import TriggerResult, tested, watched


class SchemeMonth:
    def __init__(self, scheme: SchemeValuation, month: date) -> None:
        self._scheme, self._month, self._before, records = scheme, month, previous_month_end(month), scheme.records
        self._assumptions, self._record = records.assumptions_at(month), scheme.recorder(month)
        self._remarks: list[object] = []
        self._has_past = self._before >= max(min(records.extract_files), records.statements.dates[0])

    def outcome(self) -> Outcome:
        scheme, month, records = self._scheme, self._month, self._scheme.records
        nodes = beneath(result.node for result in self._results())
        triggers = list(self._triggers(self._own(nodes)))
        if triggers:
            nodes = beneath([*nodes, *(each.margin.node for each in triggers)])
        remarks = dict.fromkeys([*(remark for node in nodes for remark in node.remarks), *self._remarks])
        findings = (each for each in remarks if isinstance(each, Finding))
        return Outcome(
            records.scheme,
            month,
            findings=gate([*scheme.market.observations.file_findings, *findings]),
            figures=self._own(nodes),
            nodes=nodes,
            triggers=triggers,
            market=[each for each in remarks if isinstance(each, ObservationUsed)],
            extract_date=records.extract(month).date,
            statement_date=scheme.fund(month).statement.date,
            description=describe(self._assumptions, records.tables.titles)
            | {
                "notes": [each for each in remarks if isinstance(each, str)],
                "triggers": [
                    (each.name, each.test, each.watched.measure, each.watched.basis, each.watched.part)
                    for each in triggers
                ],
            },
        )

    def _own(self, nodes: Iterable[Node]) -> list[Figure]:
        return [node for node in nodes if isinstance(node, Figure) and node.date == self._month and not node.scenario]

    def _results(self) -> list[Term]:
        scheme, month, assumptions, record = self._scheme, self._month, self._assumptions, self._record
        settings, extract, fund = assumptions.scheme, scheme.records.extract(month), scheme.fund(month)
        bases = (partial(scheme.basis, name, month) for name in settings.bases)
        gate(findings_of(lambda: scheme.since(extract, month), lambda: fund.shares(month), *bases))
        assets, holdings = fund.market_value(month), fund.holdings(month)
        results = [
            assets,
            *holdings.values(),
            *fund.shares(month).values(),
            fund.age(month),
            extract_age(extract, record),
        ]
        by_basis = {
            name: basis_results(scheme.valued(name, month), assets, assumptions, name == settings.solvency)
            for name in settings.bases
        }
        results += [each for own in by_basis.values() for each in own]
        results += [*membership_figures(record, extract), *assumption_figures(record, assumptions)]

        def of_liability(measure: str, basis: str) -> Term:
            return next(each for each in by_basis[basis] if each.formula == measure)

        results += self._if_possible("hedge ratios", lambda: hedge_ratios(scheme, month, holdings, of_liability))
        for name in settings.stresses:
            results += self._if_possible(f"stress {name}", partial(stress_figures, scheme, month, assumptions, name))
        if self._has_past:
            results += self._if_possible("analysis of change", self._changes)
        return results

    def _changes(self) -> list[Term]:
        """On each basis that last month had too; and from the old solvency basis to any new one."""
        now, was = self._assumptions.scheme, self._scheme.records.assumptions_at(self._before).scheme
        pairs: list[tuple[str, str | None]] = [(name, None) for name in now.bases if name in was.bases]
        pairs += [(now.solvency, was.solvency)] * (now.solvency != was.solvency)
        return [
            each for pair in pairs for each in self._if_possible("analysis of change", partial(self._change, *pair))
        ]

    def _change(self, basis: str, opening_basis: str | None) -> list[Term]:
        return AnalysisOfChange(self._scheme, basis, self._month, opening_basis).figures()

    def _if_possible(self, what: str, work: Callable[[], list[Term]]) -> list[Term]:
        """For what needs more data than the valuation does, and must not hold it back."""
        try:
            return work()
        except Refusal as refusal:
            fault = errors(refusal.findings)[0]
            self._warn(f"the {what} could not be worked out: {fault.problem}", fault.remedy, fault.file)
            self._remarks.append(ObservationUsed(ANY, self._month))
            return []

    def _warn(self, problem: str, remedy: str, file: str | None) -> None:
        self._remarks.append(Finding(problem, remedy, file, severity="warning", kind="plausibility"))

    def _triggers(self, figures: list[Figure]) -> Iterator[TriggerResult]:
        assumptions = self._assumptions
        for name, trigger in assumptions.scheme.triggers.items():
            before = None
            if (now := watched(figures, name, assumptions)) is None:
                if self._has_past or not trigger.measure.endswith(("_change", "_return")):
                    problem = f"trigger {name} is not tested, since the scheme has no such figure this month"
                    remedy = "Check its basis and part against `fundline figures`; or set it to false for this scheme."
                    self._warn(problem, remedy, assumptions.file.name)
                continue
            if trigger.test in ("fall", "rise"):
                found = (
                    self._if_possible(f"trigger {name}", partial(self._last_month, now, trigger.basis))
                    if self._has_past
                    else []
                )
                if not found:
                    continue
                (before,) = found
            yield tested(self._record, name, assumptions, now, before)

    def _last_month(self, like: Figure, named_basis: str | None) -> list[Term]:
        before = SchemeMonth(self._scheme, self._before)
        basis = named_basis or (like.basis and before._assumptions.scheme.solvency)
        for figure in before._soonest(basis):
            if (figure.measure, figure.basis, figure.part) == (like.measure, basis, like.part):
                return [Term.naming(figure.measure, figure, figure.value)]
        raise Refusal(Finding("last month has no such figure", "It is tested once two months in a row have it."))

    def _soonest(self, basis: str | None) -> Iterator[Figure]:
        """The month's figures, with those that are most often watched ahead of the work for the rest."""
        scheme, month, settings = self._scheme, self._month, self._assumptions.scheme
        assets = scheme.fund(month).market_value(month)
        yield from self._own([assets.node])
        if basis in settings.bases:
            yield from self._own(each.node for each in balance_sheet(scheme.valued(basis, month), assets))
            indices = Solvency(scheme.valued(basis, month)).indices(assets.named("market_value"))
            yield from self._own(each.node for each in indices)
        yield from self._own(beneath(result.node for result in self._results()))
