"""Calibrates a scenario model to tables F.1 and F.2 of Head et al. (1999), and reports how well a model fits them.

This is `fundline study calibrate`. The fitting itself is in `models/scenarios/calibration.py`.
"""

from dataclasses import replace

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.lineage.nodes import Node, Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.models.scenarios.calibration import PATHS, TARGETS, YEARS, Statistic, calibrated, statistics
from fundline.models.scenarios.parameters import PARAMETERS
from fundline.models.scenarios.published import PAPER_PERIOD
from fundline.models.scenarios.sets import MODEL_NAMES
from fundline.pipelines.studies.scenario_parameters import OUR_CALIBRATION, ParameterSet, initial_set
from fundline.pipelines.studies.scenario_source import model_source
from fundline.pipelines.studies.study import Study

_RECORD = Recorder(None, PAPER_PERIOD[1], None)  # simulated years have no dates, so the figures take the paper's
_UNSEEN_PATHS = range(PATHS, PATHS + 256)  # the fit is judged on paths that the calibration has not used


def calibrate(model: str, seed: int) -> ParameterSet:
    """Fits the model to the paper's tables. Each fitted parameter can be traced to the tables and the seed."""
    initial = initial_set(model)
    tables = Source("Head et al., tables F.1 and F.2", content=repr(TARGETS[model]))
    fit = Source(
        OUR_CALIBRATION,
        f"least squares on {PATHS} paths of {YEARS} years",
        inputs={"targets": tables, "from": model_source(initial, seed).node},
    )
    fitted = {name: Source(name, repr(value), inputs={"fit": fit}) for name, value in calibrated(model, seed).items()}
    return replace(initial, description=OUR_CALIBRATION, sources={**initial.sources, **fitted})


def calibration_study(chosen: ParameterSet, seed: int, variant: str, fitted: bool) -> Study:
    """The study that sets a model's statistics beside the paper's, and lists its parameters.

    `variant` goes in the report's file name. `fitted` says whether the parameters have just been calibrated.
    """
    model = chosen.model
    source = model_source(chosen, seed)
    samples = statistics(model, source.scenarios.paths(_UNSEEN_PATHS.start, _UNSEEN_PATHS.stop, YEARS))
    fit = [
        _comparison(statistic, target, sample, source.node)
        for (statistic, target), sample in zip(TARGETS[model].items(), samples, strict=True)
    ]
    initial = initial_set(model)
    parameters = [
        {
            "name": name,
            "meaning": parameter.meaning,
            "origin": parameter.origin,
            "initial": _parameter_figure(initial, name, part=f"initial {name}"),
            "value": _parameter_figure(chosen, name, part=name),
        }
        for name, parameter in PARAMETERS[model].items()
    ]
    content = {
        "model": MODEL_NAMES[model],
        "scenarios": source.description,
        "fitted": "fitted" if fitted else None,
        "fit": fit,
        "parameters": parameters,
    }
    return Study("calibrate", _RECORD.date, content, variant=variant, files=source.files)


def _parameter_figure(parameters: ParameterSet, name: str, part: str) -> Term:
    return _RECORD("model_parameter", Term.naming(name, parameters.sources[name], parameters.values[name]), part)


def _comparison(statistic: Statistic, target: float, sample: Floats, scenarios: Node) -> dict[str, object]:
    """The report's row for one statistic: the paper's value, our mean, and the range that holds 95% of our paths."""
    kind, name = statistic
    part = f"{kind} of {name}"
    unit = "number" if kind == "correlation" else "rate"
    table = "F.2" if kind == "correlation" else "F.1"
    printed = Source(f"Head et al., table {table}: {part}", f"{target:g}")
    low, high = map(float, np.percentile(sample, [2.5, 97.5]))

    def figure(measure: str, value: float, summary: str) -> Term:
        paths = f"paths {_UNSEEN_PATHS[0]} to {_UNSEEN_PATHS[-1]} of scenarios, each of {YEARS} years"
        formula = f"{summary} of the {part}, over {paths}"
        return _RECORD(measure, Term(value, formula, {"scenarios": scenarios}), part, unit=unit)

    return {
        "kind": kind,
        "name": name,
        "paper": _RECORD("published_statistic", Term.naming("printed", printed, target), part, unit=unit),
        "ours": figure("model_statistic", float(np.mean(sample)), "mean"),
        "low": figure("model_statistic_low", low, "percentile 2.5"),
        "high": figure("model_statistic_high", high, "percentile 97.5"),
        "outside": None if low <= target <= high else "outside",
    }
