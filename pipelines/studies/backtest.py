"""The back tests of Head et al. (1999), for `fundline study backtest`.

A back test puts a scheme at the start of the workspace's market history, and funds it through that history under each
of the paper's valuation methods. This module runs the projection, and records its results as figures for the report.

A figure is a stored `Term`: a number that keeps its formula and inputs so that it can be traced. A `Node` is one such
input, and a `Recorder` makes figures. Here a figure's `basis` holds the name of the valuation method. The statistics
are the means and variances of the funding level and contribution rate: see `models/projection/statistics.py`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from fundline.checks.findings import Finding
from fundline.models.arrays import Floats
from fundline.models.economy.methods import METHODS
from fundline.models.lineage.nodes import Node
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.models.projection.engine import MethodResults, Policy, project
from fundline.models.projection.scheme import ProjectedScheme
from fundline.models.projection.statistics import statistics
from fundline.models.scenarios.published import APPENDIX_E, BACK_COLUMNS
from fundline.pipelines.studies.market_history import MarketHistory, markets_to_date
from fundline.pipelines.studies.paper_tables import METHOD_LABELS, as_printed, heading, published_figures
from fundline.pipelines.studies.scenario_policy import policy_figures, policy_node
from fundline.pipelines.studies.study import Study

_MEASURES_CHARTED = ("funding_level", "contribution_rate", "standardised_level")


@dataclass(frozen=True)
class SchemeUnderTest:
    """The scheme that is put at the start of the history: the paper's model scheme, or one from the workspace."""

    scheme: ProjectedScheme
    node: Node  # stands for the scheme among the inputs of each figure
    # The model scheme has no id, name or month.
    id: str | None = None
    name: str | None = None
    month: date | None = None  # the month from which the scheme's members are taken
    entrants: bool = True  # whether new members join


@dataclass(frozen=True)
class BackTest:
    """One back test to be run."""

    name: str
    policy: Policy  # how the scheme is invested and funded
    tested: SchemeUnderTest
    dates: Sequence[date]  # the valuation dates, a year apart
    table: int | None  # the number of the paper's table of results in appendix E, if this repeats its test exactly
    warnings: Sequence[Finding] = ()


class _BackTestStudy(Study):
    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """The study's findings without those about missing months, since a back test can run on yearly data."""
        return tuple(finding for finding in super().findings if finding.check != "gap")


@dataclass(frozen=True)
class _ResultRecorder:
    """Records a projection's results as figures, each of which rests on the market up to its own date."""

    record: Recorder
    formula: str
    inputs: Mapping[str, Node]  # the inputs of every figure, other than the market
    markets: Mapping[date, Node]  # for each valuation, the market up to then

    def series(self, measure: str, method: str, values: Floats) -> list[Term]:
        """A figure for each valuation at which a measure has a finite value."""
        figures = []
        for (day, market), value in zip(self.markets.items(), values, strict=True):
            if np.isfinite(value):
                record = replace(self.record, date=day, basis=method)
                figures.append(record(measure, Term(value, self.formula, {**self.inputs, "market": market})))
        return figures

    def statistics(self, method: str, results: MethodResults) -> dict[str, Term]:
        """A figure for each of a method's statistics that has a finite value."""
        record = replace(self.record, basis=method)
        inputs = {**self.inputs, "market": self.markets[self.record.date]}
        figures = {}
        for name, (value,) in statistics(results).items():  # history is a single path, so there is one value
            if np.isfinite(value):
                figures[name] = record("statistic", Term(value, f"{name} of {self.formula}", inputs), part=name)
        return figures


def back_test(test: BackTest, history: MarketHistory) -> tuple[Study, dict[str, dict[str, Term]]]:
    """Runs a back test. Returns the study, and its statistics by method and name.

    A statistic that the period or the scheme cannot give is left out.
    """
    dates = test.dates
    years = history.years(dates)
    path = history.path(years)
    run = project(test.tested.scheme, path, test.policy)

    monthly = path.steps_a_year > 1
    record = Recorder(scheme=test.tested.id, date=dates[-1], currency=None)
    policy = policy_figures(test.policy, record, origin=f"test {test.name}")
    recorder = _ResultRecorder(
        record,
        formula=f"scheme under policy through market, in {'monthly' if monthly else 'yearly'} steps",
        inputs={"scheme": test.tested.node, "policy": policy_node(policy)},
        markets=markets_to_date(dates, years),
    )
    series: dict[str, dict[str, list[Term]]] = {measure: {} for measure in _MEASURES_CHARTED}
    by_method = {}
    for method, results in run.methods.items():
        for measure in _MEASURES_CHARTED:
            (values,) = getattr(results, measure)  # history is a single path
            series[measure][METHOD_LABELS[method]] = recorder.series(measure, method, values)
        by_method[method] = recorder.statistics(method, results)

    content: dict[str, Any] = {
        "name": test.name,
        "scheme": test.tested.name,
        "members_at": test.tested.month,
        "entrants": "entrants" if test.tested.entrants else None,
        "first": dates[0],
        "monthly": "monthly" if monthly else None,
        "policy": policy,
        "headings": {name: heading(name) for name in BACK_COLUMNS},
        "methods": {
            METHOD_LABELS[method]: _table_rows(record, method, by_method[method], test.table) for method in METHODS
        },
        "series": series,
        # This is the premium that Method 4 adds to the gilt yield.
        "premium": recorder.series("premium", method="bond_yields_plus", values=run.premium[0]),
        "years": [{"date": day, **year.yields, **year.growth} for day, year in zip(dates, years, strict=True)],
        "sources": _sources(history),
    }
    warnings = [*test.warnings, *history.warnings()]
    if "MC" not in by_method["mva"]:  # MC is the mean contribution rate; any method would show that it is missing
        problem = "the scheme has no salaries at some valuations, so there are no statistics of its contribution rate"
        warnings.append(Finding(problem, "Use --new-entrants, or a shorter period.", severity="warning"))
    study = _BackTestStudy(
        name="backtest",
        date=dates[-1],
        content=content,
        scheme=test.tested.id,
        variant=_variant(test, monthly),
        results=[figure for figures in by_method.values() for figure in figures.values()],
        warnings=warnings,
    )
    return study, by_method


def _table_rows(
    record: Recorder, method: str, figures: Mapping[str, Term], table: int | None
) -> dict[str, dict[str, Term]]:
    """Gives one method's two rows of results: ours and the paper's. The paper's row is empty if it printed none."""
    record = replace(record, basis=method)
    ours = {name: as_printed(record, "statistic", name, figures[name]) for name in BACK_COLUMNS if name in figures}
    paper = {}
    if table is not None and method in APPENDIX_E[table]:
        row = APPENDIX_E[table][method]
        paper = published_figures(record, f"appendix E, test {table}", BACK_COLUMNS, row, unit="number")
    return {"ours": ours, "paper": paper}


def _sources(history: MarketHistory) -> list[list[str]]:
    """A row for each series and file that the history used, with the first and last month taken from that file."""
    return [
        [series, file, f"{min(months):%Y-%m}", f"{max(months):%Y-%m}"]
        for (series, file), months in sorted(history.series.months_used.items())
    ]


def _variant(test: BackTest, monthly: bool) -> str:
    """The part of the report's file name that distinguishes this back test from others."""
    variant = f"{test.name}-{test.dates[0]:%Y-%m}-to-{test.dates[-1]:%Y-%m}"
    if monthly:
        variant += "-monthly"
    if test.tested.id and test.tested.entrants:
        variant += "-entrants"
    return variant
