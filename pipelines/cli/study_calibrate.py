"""`fundline study calibrate` fits a stochastic model of the economy.

The history model is fitted to the workspace's market data. Wilkie's and Cairns's are fitted to two tables of Head et
al. (1999): F.1 gives the means and standard deviations of the paper's simulated real returns, and F.2 their
correlations.

With --parameters the command fits nothing, and shows how well that set of parameters agrees with the data or tables.
"""

from argparse import Namespace
from pathlib import Path
from typing import Any

from fundline.checks.findings import UsageError
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.cli.study import plain_values, publish_study
from fundline.pipelines.cli.study_output import print_cautions
from fundline.pipelines.settings.defaults import DEFAULT_SEED
from fundline.pipelines.studies.calibration import calibrate, calibration_study
from fundline.pipelines.studies.cautions import with_cautions
from fundline.pipelines.studies.history_calibration import history_study
from fundline.pipelines.studies.history_record import RecordedMarket
from fundline.pipelines.studies.scenario_parameters import ParameterSet
from fundline.pipelines.studies.scenario_source import parameter_set
from fundline.pipelines.studies.study import study_context
from fundline.pipelines.workspace.progress import say
from fundline.reports.titles import in_words

# After the value that it is to match, each statistic has the model's value, and the model's 2.5% and 97.5% points.
_MODEL_COLUMNS = ("ours", "low", "high")


def execute(arguments: Namespace) -> int:
    seed = DEFAULT_SEED if arguments.seed is None else arguments.seed
    parameters = parameter_set(arguments)
    if parameters.model == "history":
        _calibrate_to_history(arguments, parameters, seed)
    elif arguments.first or arguments.last:
        raise UsageError("--from and --to choose months of history, so they need --model history")
    else:
        _calibrate_to_paper(arguments, parameters, seed)
    return 0


def _calibrate_to_paper(arguments: Namespace, parameters: ParameterSet, seed: int) -> None:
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

    if arguments.json:
        print_json(_fit_as_json(parameters, seed, study.content["fit"], target="paper"))
    else:
        print(", ".join(f"{name} {value:g}" for name, value in parameters.values.items()), end="\n\n")
        _print_fit(study.content["fit"], target="paper")


def _calibrate_to_history(arguments: Namespace, named: ParameterSet, seed: int) -> None:
    if arguments.first and arguments.last and arguments.first > arguments.last:
        raise UsageError("--from is after --to")
    with study_context(arguments.workspace) as context:
        market = RecordedMarket(context.data)
        months = market.months(arguments.first, arguments.last)
        variant = f"{months[0]:%Y-%m}-to-{months[-1]:%Y-%m}"
        chosen = None
        if arguments.parameters:
            chosen = named
            variant += f"-{Path(arguments.parameters).stem}"
        study, parameters = history_study(market, months, chosen, seed, variant)
        study = with_cautions(study)
        publish_study(context, study, arguments)

    content = study.content
    if arguments.json:
        results = _fit_as_json(parameters, seed, content["fit"], target="history")
        print_json(results | {name: plain_values(content[name]) for name in ("first", "last", "largest_move")})
    else:
        # These lines can be saved as a file for --parameters.
        print(f'# The history model, with {parameters.description}\nmodel = "history"\n[parameters]')
        print("\n".join(f"{name} = {value!r}" for name, value in parameters.values.items()), end="\n\n")
        _print_fit(content["fit"], target="history")
        _print_largest_move(content["largest_move"])
    print_cautions(study)


def _fit_as_json(parameters: ParameterSet, seed: int, statistics: list[dict[str, Any]], target: str) -> dict[str, Any]:
    """Return a fit for --json. `target` is the key of the value that each statistic is to match."""
    fit = []
    for statistic in statistics:
        values = {column: statistic[column].value for column in (target, *_MODEL_COLUMNS)}
        fit.append({"statistic": statistic["kind"], "of": statistic["name"], **values})
    return {"model": parameters.model, "seed": seed, "parameters": parameters.values, "fit": fit}


def _print_fit(statistics: list[dict[str, Any]], target: str) -> None:
    rows = []
    for statistic in statistics:
        number_format = ".2f" if statistic["kind"] == "correlation" else ".2%"
        values = [format(statistic[column].value, number_format) for column in (target, *_MODEL_COLUMNS)]
        rows.append([statistic["kind"], in_words(statistic["name"]), *values, statistic["outside"] or ""])
    print_table(("", "", target, "ours", "2.5%", "97.5%", ""), rows, left_aligned_columns=2)


def _print_largest_move(move: dict[str, Any]) -> None:
    change = move["change"].value
    direction = "rise" if change > 0 else "fall"
    in_points = f"a {direction} of {100 * abs(change):.2f} points"
    print(f"\nThe real yield's largest move in a calendar year was {in_points}, in {move['year']}.")
    if move["in_sample"] is not None:
        place = "in" if move["in_sample"] else "outside"
        print(f"That year is {place} the period to which the history model was fitted.")
    rows = []
    for model in move["models"]:
        deviations = model["deviations_from_mean"]
        chance = model["chance"].value
        rows.append(
            [
                model["model"],
                f"{model['deviation'].value:.2%}",
                f"{deviations.value:.1f}" if deviations else "",
                f"1 in {1 / chance:,.0f}" if chance else f"none of {model['paths'].value:,.0f} paths",
                f"{model['furthest'].value:+.2%}",
            ]
        )
    headings = ("model", "deviation", "deviations from mean", "chance in one year", "furthest path")
    print_table(headings, rows, left_aligned_columns=1)
