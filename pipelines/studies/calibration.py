"""A scenario model's fit to tables F.1 and F.2 of Head et al."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.lineage.nodes import Node, Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.models.scenarios.calibration import PATHS, TARGETS, YEARS, calibrated, statistics
from fundline.models.scenarios.parameters import PARAMETERS
from fundline.models.scenarios.published import PAPER_PERIOD
from fundline.models.scenarios.sets import MODEL_NAMES
from fundline.pipelines.studies.scenario_parameters import OUR_CALIBRATION, ParameterSet, initial_set
from fundline.pipelines.studies.scenario_source import modelled
from fundline.pipelines.studies.study import Study

_RECORD = Recorder(None, PAPER_PERIOD[1], None)
_FIT = PATHS, PATHS + 256  # paths that the calibration has not seen


def calibrate(model: str, seed: int) -> ParameterSet:
    initial = initial_set(model)
    how = f"least squares on {PATHS} paths of {YEARS} years"
    tables = Source("Head et al., tables F.1 and F.2", content=repr(TARGETS[model]))
    fit = Source(OUR_CALIBRATION, how, inputs={"targets": tables, "from": modelled(initial, seed).node})
    found = {name: Source(name, repr(value), inputs={"fit": fit}) for name, value in calibrated(model, seed).items()}
    return replace(initial, description=OUR_CALIBRATION, sources={**initial.sources, **found})


def fit_of(chosen: ParameterSet, seed: int, variant: str, fitted: bool) -> Study:
    model, source, initial = chosen.model, modelled(chosen, seed), initial_set(chosen.model)
    samples = statistics(model, source.scenarios.paths(*_FIT, YEARS))
    fit = [
        _compared(*statistic, target, each, {"scenarios": source.node})
        for (statistic, target), each in zip(TARGETS[model].items(), samples, strict=True)
    ]

    def parameter(of: ParameterSet, name: str, part: str) -> Term:
        return _RECORD("model_parameter", Term.naming(name, of.sources[name], of.values[name]), part)

    parameters = [
        {
            "name": name,
            "meaning": each.meaning,
            "origin": each.origin,
            "initial": parameter(initial, name, f"initial {name}"),
            "value": parameter(chosen, name, name),
        }
        for name, each in PARAMETERS[model].items()
    ]
    content = {
        "model": MODEL_NAMES[model],
        "scenarios": source.description,
        "fitted": "fitted" if fitted else None,
        "fit": fit,
        "parameters": parameters,
    }
    return Study("calibrate", _RECORD.date, content, variant=variant, files=source.files)


def _compared(kind: str, name: str, target: float, sample: Floats, inputs: Mapping[str, Node]) -> dict[str, object]:
    part, unit = f"{kind} of {name}", "number" if kind == "correlation" else "rate"
    over = f"of the {part}, over paths {_FIT[0]} to {_FIT[1] - 1} of scenarios, each of {YEARS} years"
    low, high = map(float, np.percentile(sample, [2.5, 97.5]))
    printed = Source(f"Head et al., table {'F.2' if kind == 'correlation' else 'F.1'}: {part}", f"{target:g}")
    return {
        "kind": kind,
        "name": name,
        "paper": _RECORD("published_statistic", Term.naming("printed", printed, target), part, unit=unit),
        "ours": _RECORD("model_statistic", Term(float(np.mean(sample)), f"mean {over}", inputs), part, unit=unit),
        "low": _RECORD("model_statistic_low", Term(low, f"percentile 2.5 {over}", inputs), part, unit=unit),
        "high": _RECORD("model_statistic_high", Term(high, f"percentile 97.5 {over}", inputs), part, unit=unit),
        "outside": None if low <= target <= high else "outside",
    }
