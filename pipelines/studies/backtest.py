"""The back tests of Head et al., on the workspace's market."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from fundline.checks.findings import Finding
from fundline.models.economy.methods import METHODS
from fundline.models.lineage.nodes import Node
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.models.projection.engine import Policy, project
from fundline.models.projection.scheme import ProjectedScheme
from fundline.models.projection.statistics import statistics
from fundline.models.scenarios.published import APPENDIX_E, BACK_COLUMNS
from fundline.pipelines.studies import scenario_policy as shared
from fundline.pipelines.studies.market_history import History, nodes_to_date
from fundline.pipelines.studies.study import Study

_DRAWN = ("funding_level", "contribution_rate", "standardised_level")


@dataclass(frozen=True)
class BackTestResult:
    """A scheme that is put at the start of the history."""

    scheme: ProjectedScheme
    node: Node
    id: str | None = None
    name: str | None = None
    month: date | None = None
    entrants: bool = True


@dataclass(frozen=True)
class BackTest:
    name: str
    policy: Policy
    tested: BackTestResult
    dates: Sequence[date]
    table: int | None  # of appendix E, if this is the test that it reports
    warnings: Sequence[Finding] = ()


class _Study(Study):
    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """Yearly data is no fault here."""
        return tuple(each for each in super().findings if each.check != "gap")


def back_test(test: BackTest, history: History) -> tuple[Study, dict[str, dict[str, Term]]]:
    """With the statistics by method. One that the period or the scheme cannot give is left out."""
    dates, tested = test.dates, test.tested
    years, record = history.years(dates), Recorder(tested.id, dates[-1], None)
    path = history.path(years)
    run = project(tested.scheme, path, test.policy)
    policy = shared.policy_figures(test.policy, record, f"test {test.name}")
    given = {"scheme": tested.node, "policy": shared.policy_node(policy)}
    markets = nodes_to_date(dates, years)
    formula = f"scheme under policy through market, in {'monthly' if path.steps_a_year > 1 else 'yearly'} steps"

    def dated(measure: str, method: str, values: Sequence[float]) -> list[Term]:
        return [
            replace(record, date=day, basis=method)(measure, Term(value, formula, given | {"market": market}))
            for day, market, value in zip(dates, markets, values, strict=True)
            if np.isfinite(value)
        ]

    series: dict[str, dict[str, list[Term]]] = {measure: {} for measure in _DRAWN}
    found: dict[str, dict[str, Term]] = {}
    for method, results in run.methods.items():
        for measure, own in series.items():
            own[shared.LABELS[method]] = dated(measure, method, getattr(results, measure)[0])
        found[method] = {
            name: replace(record, basis=method)(
                "statistic", Term(each[0], f"{name} of {formula}", given | {"market": markets[-1]}), name
            )
            for name, each in statistics(results).items()
            if np.isfinite(each[0])
        }
    content: dict[str, Any] = {
        "name": test.name,
        "scheme": tested.name,
        "members_at": tested.month,
        "entrants": "entrants" if tested.entrants else None,
        "first": dates[0],
        "monthly": "monthly" if path.steps_a_year > 1 else None,
        "policy": policy,
        "headings": {name: shared.heading(name) for name in BACK_COLUMNS},
        "methods": {
            shared.LABELS[each]: _rows(replace(record, basis=each), found[each], test.table) for each in METHODS
        },
        "series": series,
        "premium": dated("premium", "bond_yields_plus", run.premium[0]),
        "years": [{"date": day, **year.yields, **year.growth} for day, year in zip(dates, years, strict=True)],
        "sources": [
            [*key, f"{min(own):%Y-%m}", f"{max(own):%Y-%m}"] for key, own in sorted(history.series.used.items())
        ],
    }
    variant = f"{test.name}-{dates[0]:%Y-%m}-to-{dates[-1]:%Y-%m}" + "-monthly" * (path.steps_a_year > 1)
    variant += "-entrants" * bool(tested.id and tested.entrants)
    results_kept = [term for own in found.values() for term in own.values()]
    warnings = [*test.warnings, *history.warnings()]
    if "MC" not in found["mva"]:
        problem = "the scheme has no salaries at some valuations, so there are no statistics of its contribution rate"
        warnings.append(Finding(problem, "Use --new-entrants, or a shorter period.", severity="warning"))
    return _Study("backtest", dates[-1], content, tested.id, variant, results_kept, (), warnings), found


def _rows(record: Recorder, found: Mapping[str, Term], table: int | None) -> dict[str, dict[str, Term]]:
    ours = {name: shared.as_printed(record, "statistic", name, found[name]) for name in BACK_COLUMNS if name in found}
    row = None if table is None else APPENDIX_E[table].get(str(record.basis))
    paper = shared.published(record, f"appendix E, test {table}", BACK_COLUMNS, row, "number") if row else {}
    return {"ours": ours, "paper": paper}
