"""The forward tests of Head et al. (1999), for `fundline study forward`.

A forward test funds the paper's model scheme along simulated paths, under each of its valuation methods. The paper had
one path. This runs many, and records the median of each statistic with the range that holds 95% of the paths. The
statistics are the means and variances of the funding level and contribution rate: see `projection/statistics.py`.

To record a number is to store it as a figure: a `Term`, which keeps its formula and inputs so that it can be traced. A
`Node` is one such input. A figure is named by its measure, its basis and its part. Here the basis holds the name of the
valuation method, and the part usually holds the name of the statistic.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fundline.checks.findings import Finding, Refusal
from fundline.models.arrays import Floats
from fundline.models.economy.methods import METHODS
from fundline.models.lineage.nodes import Node, Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.models.projection.batches import TooLarge, in_batches
from fundline.models.projection.engine import Policy, project
from fundline.models.projection.statistics import STATISTICS, statistics
from fundline.models.scenarios.paths import Paths
from fundline.models.scenarios.published import APPENDIX_G, FORWARD_COLUMNS, PAPER_PERIOD
from fundline.pipelines.studies.model_scheme import model_scheme, model_scheme_node
from fundline.pipelines.studies.paper_tables import METHOD_LABELS, as_printed, heading, published_figures
from fundline.pipelines.studies.scenario_policy import policy_figures, policy_node
from fundline.pipelines.studies.scenario_source import ScenarioSource
from fundline.pipelines.studies.study import Study

PATHS = 400  # by default
YEARS = 1000  # by default, as in the paper
# The percentile over the paths that each measure records.
PERCENTILES = {"statistic": 50.0, "statistic_low": 2.5, "statistic_high": 97.5}
_PAPERS_ROUNDING = 0.05  # its tables have one decimal place
_YEARS_CHARTED = 100
_METHODS_CHARTED = ("mva", "bond_yields", "bond_yields_plus")  # as in the paper's figure 8.12
# Every figure needs a date, and simulated years have none. So these figures are dated at the paper's last valuation.
_, _LAST_VALUATION = PAPER_PERIOD
_record_figure = Recorder(scheme=None, date=_LAST_VALUATION, currency=None)

Samples = dict[tuple[str, str], Floats]  # each path's value, by method and statistic
MethodFigures = dict[str, dict[str, Term]]  # one method's figures, by the measures in PERCENTILES and by statistic


@dataclass(frozen=True)
class Experiment:
    """One forward test to be run."""

    name: str
    policy: Policy
    source: ScenarioSource
    paths: int
    years: int
    papers_table: str | None  # the name of any table in the paper's appendix G for the same experiment, such as "W1"


def forward_test(experiment: Experiment) -> tuple[Study, dict[str, MethodFigures]]:
    """Runs a forward test. Returns the study, and the percentiles of its statistics by method."""
    source = experiment.source
    samples = _simulate(experiment)
    _refuse_unless_finite(samples)

    policy = policy_figures(experiment.policy, _record_figure, origin=f"experiment {experiment.name}")
    size = {"paths": _size_figure("paths", experiment.paths), "years": _size_figure("years", experiment.years)}
    inputs: dict[str, Node] = {
        "scenarios": source.node,
        "scheme": model_scheme_node("forward"),
        "policy": policy_node(policy),
    }
    inputs_with_size = inputs | {name: figure.node for name, figure in size.items()}
    by_method = {method: _percentile_figures(method, samples, inputs_with_size) for method in METHODS}
    content: dict[str, Any] = {
        "name": experiment.name,
        "scenarios": source.description,
        "policy": policy,
        "size": size,
        "headings": {name: heading(name) for name in FORWARD_COLUMNS},
        "table": experiment.papers_table,
        "methods": {
            METHOD_LABELS[method]: _table_rows(method, by_method[method], experiment.papers_table) for method in METHODS
        },
        "first_path": _first_path_figures(experiment, inputs),
    }

    warnings = source.missing_returns_warnings(experiment.policy.allocation)
    every_percentile: list[Term] = []
    for figures in by_method.values():
        for by_statistic in figures.values():
            every_percentile += by_statistic.values()
    study = Study(
        name="forward",
        date=_LAST_VALUATION,
        content=content,
        variant=experiment.name,
        results=every_percentile,
        files=source.files,
        warnings=warnings,
    )
    return study, by_method


def _simulate(experiment: Experiment) -> Samples:
    """Projects every path, and keeps only its statistics. Refuses if even the statistics would not fit in memory."""
    scheme = model_scheme("forward")

    def statistics_of_batch(paths: Paths) -> Samples:
        samples = {}
        for method, results in project(scheme, paths, experiment.policy).methods.items():
            for name, values in statistics(results).items():
                samples[method, name] = values
        return samples

    try:
        return in_batches(statistics_of_batch, experiment.source.scenarios, experiment.paths, experiment.years)
    except TooLarge as error:
        raise Refusal(Finding(error.problem, error.remedy)) from None


def _refuse_unless_finite(samples: Samples) -> None:
    for (method, name), values in samples.items():
        bad_paths = (~np.isfinite(values)).sum()
        if bad_paths:
            problem = f"{name} under {method} is not a finite number on {bad_paths:,} paths"
            raise Refusal(Finding(problem, "Give scenarios of at least five years, or make them less extreme."))


def _size_figure(name: str, count: int) -> Term:
    """Records the number of paths, or of years, that were simulated."""
    return _record_figure("simulated", Term.naming(name, Source(name, str(count)), count), part=name)


def _percentile_figures(method: str, samples: Samples, inputs: Mapping[str, Node]) -> MethodFigures:
    """Records the median and the ends of the range of each of one method's statistics."""
    record = replace(_record_figure, basis=method)
    figures: MethodFigures = {measure: {} for measure in PERCENTILES}
    for measure, percentile in PERCENTILES.items():
        for name in STATISTICS:
            value = float(np.percentile(samples[method, name], percentile))
            formula = f"percentile {percentile:g} over the paths of {name}, for scheme and policy on scenarios"
            figures[measure][name] = record(measure, Term(value, formula, inputs), part=name, unit="index")
    return figures


def _table_rows(method: str, figures: MethodFigures, table: str | None) -> dict[str, Any]:
    """One method's rows in the table of results, and the names of the paper's statistics that lie outside our range."""
    record = replace(_record_figure, basis=method)

    def row(measure: str) -> dict[str, Term]:
        return {name: as_printed(record, measure, name, figures[measure][name]) for name in FORWARD_COLUMNS}

    low, high = row("statistic_low"), row("statistic_high")
    paper = {}
    if table and method in APPENDIX_G[table]:
        paper = published_figures(record, f"table {table}", FORWARD_COLUMNS, APPENDIX_G[table][method], unit="index")
    outside = []
    for name, printed in paper.items():
        if not low[name].value - _PAPERS_ROUNDING <= printed.value <= high[name].value + _PAPERS_ROUNDING:
            outside.append(name)
    return {"median": row("statistic"), "low": low, "high": high, "paper": paper, "outside": outside}


def _first_path_figures(experiment: Experiment, inputs: Mapping[str, Node]) -> dict[str, dict[str, dict[int, Term]]]:
    """Records the early years of the first path for the report's charts, by measure, method and year."""
    path = experiment.source.scenarios.paths(first=0, last=1, years=min(experiment.years, _YEARS_CHARTED))
    results = project(model_scheme("forward"), path, experiment.policy, _METHODS_CHARTED).methods
    formula = "scheme under policy, along the first path of scenarios"

    def series(measure: str, method: str) -> dict[int, Term]:
        record = replace(_record_figure, basis=method)
        values = getattr(results[method], measure)[0]  # the only path
        return {
            year: record(measure, Term(value, formula, inputs), part=f"year {year}")
            for year, value in enumerate(values)
        }

    return {
        measure: {METHOD_LABELS[method]: series(measure, method) for method in results}
        for measure in ("funding_level", "contribution_rate")
    }
