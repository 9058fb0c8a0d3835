"""`fundline study calibrate` fits a stochastic model of the economy to tables F.1 and F.2 of Head et al. (1999).

Table F.1 gives the means and standard deviations of the paper's simulated real returns, and F.2 their correlations.

With --parameters the command fits nothing, and shows how well that set of parameters agrees with the tables.
"""

from argparse import Namespace
from pathlib import Path
from typing import Any

from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.cli.study import publish_study
from fundline.pipelines.settings.defaults import DEFAULT_SEED
from fundline.pipelines.studies.calibration import calibrate, calibration_study
from fundline.pipelines.studies.scenario_source import parameter_set
from fundline.pipelines.studies.study import study_context
from fundline.pipelines.workspace.progress import say

# Each statistic has the paper's value, the model's value, and the model's 2.5% and 97.5% points.
_COLUMNS = ("paper", "ours", "low", "high")


def execute(arguments: Namespace) -> int:
    seed = DEFAULT_SEED if arguments.seed is None else arguments.seed
    parameters = parameter_set(arguments)
    # The `variant` distinguishes this study's report from the reports of other calibrations.
    if arguments.parameters:
        variant = f"{parameters.model}-{Path(arguments.parameters).stem}"
    else:
        say("Calibrating")
        variant = parameters.model
        parameters = calibrate(parameters.model, seed)
    study = calibration_study(parameters, seed, variant, fitted=not arguments.parameters)
    with study_context(arguments.workspace) as context:
        publish_study(context, study, arguments)

    statistics = study.content["fit"]
    if arguments.json:
        fit = [_statistic_as_json(statistic) for statistic in statistics]
        print_json({"model": parameters.model, "seed": seed, "parameters": parameters.values, "fit": fit})
    else:
        print(", ".join(f"{name} {value:g}" for name, value in parameters.values.items()), end="\n\n")
        rows = [_table_row(statistic) for statistic in statistics]
        print_table(("", "", "paper", "ours", "2.5%", "97.5%", ""), rows, left_aligned_columns=2)
    return 0


def _statistic_as_json(statistic: dict[str, Any]) -> dict[str, Any]:
    values = {column: statistic[column].value for column in _COLUMNS}
    return {"statistic": statistic["kind"], "of": statistic["name"], **values}


def _table_row(statistic: dict[str, Any]) -> list[str]:
    number_format = ".2f" if statistic["kind"] == "correlation" else ".2%"
    values = [format(statistic[column].value, number_format) for column in _COLUMNS]
    return [statistic["kind"], statistic["name"], *values, statistic["outside"] or ""]
