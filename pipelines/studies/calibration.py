"""Calibrates a scenario model to tables F.1 and F.2 of Head et al. (1999), and reports how well a model fits them.

This is `fundline study calibrate`. The paper gives no parameters for its Wilkie and Cairns models, but it prints
statistics of their output. Table F.1 has the means and standard deviations of the real returns on each asset class, of
real salary growth and of inflation. Table F.2 has the correlations between the real returns. The least-squares fitting
is in `models/scenarios/calibration.py`.

Each number in the report is recorded as a figure: a `Term` (a number with its formula and inputs) that is stored so
that it can be traced. A `Source` is an input that is not a figure. A `part` is a label that distinguishes figures of
the same measure, such as "mean of equities".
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
from fundline.pipelines.studies.scenario_parameters import OUR_CALIBRATION, ParameterSet, standard_set
from fundline.pipelines.studies.scenario_source import model_source
from fundline.pipelines.studies.study import Study

# Every figure needs a date, and simulated years have none. So these figures are dated at the paper's last valuation.
_, _LAST_VALUATION = PAPER_PERIOD
_record_figure = Recorder(scheme=None, date=_LAST_VALUATION, currency=None)
# Calibration uses the first `PATHS` paths. The model is judged on the next 256, which the calibration has not seen.
_UNSEEN_PATHS = range(PATHS, PATHS + 256)


def calibrate(model: str, seed: int) -> ParameterSet:
    """Fits the model to the paper's tables. Each fitted parameter can be traced to the tables and the seed."""
    standard = standard_set(model)
    tables = Source("Head et al., tables F.1 and F.2", content=repr(TARGETS[model]))
    calibration = Source(
        label=OUR_CALIBRATION,
        value=f"least squares on {PATHS} paths of {YEARS} years",
        inputs={"targets": tables, "from": model_source(standard, seed).node},
    )
    fitted_values = calibrated(model, seed)  # only some parameters are fitted; the rest keep their standard values
    fitted = {name: Source(name, repr(value), inputs={"fit": calibration}) for name, value in fitted_values.items()}
    return replace(standard, description=OUR_CALIBRATION, sources={**standard.sources, **fitted})


def calibration_study(chosen: ParameterSet, seed: int, variant: str, fitted: bool) -> Study:
    """Simulates a model with the `chosen` parameters, and returns a study that compares its statistics with the paper.

    The study also lists each parameter beside its value before calibration. `variant` goes in the report's file name.
    `fitted` is True if the parameters have just been calibrated, and False if the user named them.
    """
    model = chosen.model
    source = model_source(chosen, seed)
    paths = source.scenarios.paths(first=_UNSEEN_PATHS.start, last=_UNSEEN_PATHS.stop, years=YEARS)
    samples = statistics(model, paths)  # a row for each statistic in `TARGETS`, and a column for each path
    comparisons = [
        _comparison(statistic, target, sample, scenarios=source.node)
        for (statistic, target), sample in zip(TARGETS[model].items(), samples, strict=True)
    ]
    standard = standard_set(model)
    parameters = [
        {
            "name": name,
            "meaning": parameter.meaning,
            "origin": parameter.origin,
            # The report calls a standard value "initial", since calibration starts from it.
            "initial": _parameter_figure(standard, name, part=f"initial {name}"),
            "value": _parameter_figure(chosen, name, part=name),
        }
        for name, parameter in PARAMETERS[model].items()
    ]
    content = {
        "model": MODEL_NAMES[model],
        "scenarios": source.description,
        "fitted": "fitted" if fitted else None,  # the report's template reads this as yes or no
        "fit": comparisons,
        "parameters": parameters,
    }
    return Study("calibrate", _LAST_VALUATION, content, variant=variant, files=source.files)


def _parameter_figure(parameters: ParameterSet, name: str, part: str) -> Term:
    """Records one parameter's value as a figure that can be traced to where the value came from."""
    term = Term.naming(name, parameters.sources[name], parameters.values[name])
    return _record_figure("model_parameter", term, part=part)


def _comparison(statistic: Statistic, target: float, sample: Floats, scenarios: Node) -> dict[str, object]:
    """Gives the report's row for one statistic: the paper's value, our mean, and the range of 95% of our paths.

    `target` is the paper's value, and `sample` has the statistic on each of our paths. The paper's value comes from a
    single path, so the row is marked "outside" only if that value lies beyond the range.
    """
    kind, name = statistic  # such as ("deviation", "cash") or ("correlation", "equities with cash")
    part = f"{kind} of {name}"
    unit = "number" if kind == "correlation" else "rate"
    table = "F.2" if kind == "correlation" else "F.1"
    printed = Source(f"Head et al., table {table}: {part}", f"{target:g}")
    low, high = map(float, np.percentile(sample, [2.5, 97.5]))

    def figure(measure: str, value: float, summary: str) -> Term:
        paths = f"paths {_UNSEEN_PATHS[0]} to {_UNSEEN_PATHS[-1]} of scenarios, each of {YEARS} years"
        formula = f"{summary} of the {part}, over {paths}"
        return _record_figure(measure, Term(value, formula, {"scenarios": scenarios}), part=part, unit=unit)

    return {
        "kind": kind,
        "name": name,
        "paper": _record_figure("published_statistic", Term.naming("printed", printed, target), part=part, unit=unit),
        "ours": figure("model_statistic", float(np.mean(sample)), summary="mean"),
        "low": figure("model_statistic_low", low, summary="percentile 2.5"),
        "high": figure("model_statistic_high", high, summary="percentile 97.5"),
        "outside": None if low <= target <= high else "outside",
    }
