"""The forward tests of Head et al., on many paths."""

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
from fundline.pipelines.studies import scenario_policy as shared
from fundline.pipelines.studies.model_scheme import model_scheme
from fundline.pipelines.studies.scenario_source import ScenarioSource
from fundline.pipelines.studies.study import Study

PATHS, YEARS = 400, 1000
PERCENTILES = {"statistic": 50.0, "statistic_low": 2.5, "statistic_high": 97.5}
_FEWEST_FOR_A_RANGE = 40
_YEARS_DRAWN = 100
_METHODS_DRAWN = ("mva", "bond_yields", "bond_yields_plus")  # as in figure 8.12
_RECORD = Recorder(None, PAPER_PERIOD[1], None)  # simulated years have no dates, so the figures take the paper's


@dataclass(frozen=True)
class Experiment:
    name: str
    policy: Policy
    source: ScenarioSource
    paths: int
    years: int
    table: str | None  # of appendix G, if this is the experiment that it reports


Found = dict[str, dict[str, dict[str, Term]]]  # by method, measure and statistic


def sampled(experiment: Experiment) -> dict[tuple[str, str], Floats]:
    """Each path's statistics, by method and name."""
    scheme = model_scheme("forward")

    def work(paths: Paths) -> dict[tuple[str, str], Floats]:
        methods = project(scheme, paths, experiment.policy).methods
        return {(name, key): each for name, results in methods.items() for key, each in statistics(results).items()}

    try:
        return in_batches(work, experiment.source.scenarios, experiment.paths, experiment.years)
    except TooLarge as error:
        raise Refusal(Finding(error.problem, error.remedy)) from None


def forward_test(experiment: Experiment) -> tuple[Study, Found]:
    samples, source = sampled(experiment), experiment.source
    for (method, name), each in samples.items():
        if not np.isfinite(each).all():
            problem = f"{name} under {method} is not a finite number on {(~np.isfinite(each)).sum():,} paths"
            raise Refusal(Finding(problem, "Give scenarios of at least five years, or make them less extreme."))
    policy = shared.policy_figures(experiment.policy, _RECORD, f"experiment {experiment.name}")
    size = {
        name: _RECORD("simulated", Term.naming(name, Source(name, str(count)), count), name)
        for name, count in (("paths", experiment.paths), ("years", experiment.years))
    }
    inputs: dict[str, Node] = {
        "scenarios": source.node,
        "scheme": shared.model_scheme_node("forward"),
        "policy": shared.policy_node(policy),
    }
    sizes = {name: term.node for name, term in size.items()}
    found = {method: _percentiles(method, samples, inputs | sizes) for method in METHODS}
    content: dict[str, Any] = {
        "name": experiment.name,
        "scenarios": source.description,
        "policy": policy,
        "size": size,
        "headings": {name: shared.heading(name) for name in FORWARD_COLUMNS},
        "table": experiment.table,
        "methods": {shared.LABELS[method]: _rows(method, found[method], experiment.table) for method in METHODS},
        "first_path": _first_path(experiment, inputs),
    }
    warnings = source.stand_ins(experiment.policy.allocation)
    if experiment.paths < _FEWEST_FOR_A_RANGE:
        problem = f"with fewer than {_FEWEST_FOR_A_RANGE} paths, the ranges are too narrow"
        warnings.append(Finding(problem, "Use more paths.", severity="warning"))
    results = [term for own in found.values() for terms in own.values() for term in terms.values()]
    return Study("forward", _RECORD.date, content, None, experiment.name, results, source.files, warnings), found


def _percentiles(
    method: str, samples: Mapping[tuple[str, str], Floats], inputs: Mapping[str, Node]
) -> dict[str, dict[str, Term]]:
    record = replace(_RECORD, basis=method)

    def figure(measure: str, name: str) -> Term:
        formula = f"percentile {PERCENTILES[measure]:g} over the paths of {name}, for scheme and policy on scenarios"
        value = float(np.percentile(samples[method, name], PERCENTILES[measure]))
        return record(measure, Term(value, formula, inputs), name, unit="index")

    return {measure: {name: figure(measure, name) for name in STATISTICS} for measure in PERCENTILES}


def _rows(method: str, found: Mapping[str, Mapping[str, Term]], table: str | None) -> dict[str, Any]:
    record = replace(_RECORD, basis=method)
    median, low, high = (
        {name: shared.as_printed(record, measure, name, found[measure][name]) for name in FORWARD_COLUMNS}
        for measure in PERCENTILES
    )
    row = APPENDIX_G[table].get(method) if table else None
    paper = shared.published(record, f"table {table}", FORWARD_COLUMNS, row, "index") if row else {}
    # The paper rounds to one decimal place.
    outside = [
        name for name, each in paper.items() if not low[name].value - 0.05 <= each.value <= high[name].value + 0.05
    ]
    return {"median": median, "low": low, "high": high, "paper": paper, "outside": outside}


def _first_path(experiment: Experiment, inputs: Mapping[str, Node]) -> dict[str, dict[str, dict[int, Term]]]:
    path = experiment.source.scenarios.paths(0, 1, min(experiment.years, _YEARS_DRAWN))
    methods = project(model_scheme("forward"), path, experiment.policy, _METHODS_DRAWN).methods

    def series(measure: str, method: str) -> dict[int, Term]:
        record, formula = replace(_RECORD, basis=method), "scheme under policy, along the first path of scenarios"
        values = enumerate(getattr(methods[method], measure)[0])
        return {year: record(measure, Term(value, formula, inputs), f"year {year}") for year, value in values}

    measures = ("funding_level", "contribution_rate")
    return {measure: {shared.LABELS[method]: series(measure, method) for method in methods} for measure in measures}
