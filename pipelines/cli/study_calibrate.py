"""fundline study calibrate"""

from argparse import Namespace
from pathlib import Path

from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.cli.study import finish
from fundline.pipelines.settings.defaults import DEFAULT_SEED
from fundline.pipelines.studies.calibration import calibrate, fit_of
from fundline.pipelines.studies.scenario_source import parameter_set
from fundline.pipelines.studies.study import study_context
from fundline.pipelines.workspace.progress import say

_COLUMNS = ("paper", "ours", "low", "high")


def execute(arguments: Namespace) -> int:
    seed, chosen = DEFAULT_SEED if arguments.seed is None else arguments.seed, parameter_set(arguments)
    if arguments.parameters:
        variant = f"{chosen.model}-{Path(arguments.parameters).stem}"
    else:
        say("Calibrating")
        variant, chosen = chosen.model, calibrate(chosen.model, seed)
    study = fit_of(chosen, seed, variant, fitted=not arguments.parameters)
    with study_context(arguments.workspace) as at:
        finish(at, study, arguments)
    fit = study.content["fit"]
    if arguments.json:
        listed = [
            {"statistic": row["kind"], "of": row["name"]} | {key: row[key].value for key in _COLUMNS} for row in fit
        ]
        print_json({"model": chosen.model, "seed": seed, "parameters": chosen.values, "fit": listed})
        return 0
    print(", ".join(f"{name} {value:g}" for name, value in chosen.values.items()), end="\n\n")
    rows = (
        [row["kind"], row["name"]]
        + [format(row[key].value, ".2f" if row["kind"] == "correlation" else ".2%") for key in _COLUMNS]
        + [row["outside"] or ""]
        for row in fit
    )
    print_table(("", "", "paper", "ours", "2.5%", "97.5%", ""), rows, 2)
    return 0
