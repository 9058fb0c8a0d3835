"""`fundline study forward` funds the model scheme of Head et al. (1999) along simulated paths, under each method.

An experiment is named as in the paper: W for the Wilkie model or C for the Cairns model, and then a digit for the
policy on investment and contributions. The *methods* are the paper's valuation methods. The results are statistics of
the funding level and the contribution rate. Each is a `Term`: a number that carries its formula and inputs.
"""

from argparse import Namespace

from fundline.checks.findings import UsageError
from fundline.models.lineage.terms import Term
from fundline.models.projection.experiments import EXPERIMENTS
from fundline.models.scenarios.paths import CLASSES, HEDGED, STANDS_FOR
from fundline.models.scenarios.published import APPENDIX_G
from fundline.models.scenarios.sets import MODEL_NAMES
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.cli.study import publish_study
from fundline.pipelines.studies.forward import PATHS, YEARS, Experiment, forward_test
from fundline.pipelines.studies.scenario_policy import policy_with_options
from fundline.pipelines.studies.scenario_source import scenario_source
from fundline.pipelines.studies.study import Study, study_context

_MODELS_BY_LETTER = {name[0]: model for model, name in MODEL_NAMES.items()}
_OVERSEAS_EQUITIES = (HEDGED, "overseas_equities")  # with the currency hedged, and unhedged
_ROW_TITLES = {"median": "median", "low": "2.5%", "high": "97.5%", "paper": "paper"}


def execute(arguments: Namespace) -> int:
    experiment = _chosen_experiment(arguments)
    study, results_by_method = forward_test(experiment)
    with study_context(arguments.workspace) as context:
        publish_study(context, study, arguments)
    if arguments.json:
        print_json({method: _results_as_json(results) for method, results in results_by_method.items()})
    else:
        size = f"{experiment.paths:,} paths of {experiment.years:,} years"
        print(f"Experiment {experiment.name}: {size} from {experiment.source.description}")
        _print_statistics(study)
    return 0


def _chosen_experiment(arguments: Namespace) -> Experiment:
    """Return the experiment that --experiment names, with any changes that the other options make to it."""
    letter = arguments.experiment[:-1]
    number = int(arguments.experiment[-1])
    named_model = _MODELS_BY_LETTER[letter] if letter else None
    source = scenario_source(arguments, default_model=named_model or "wilkie")
    # The source of the simulated paths is a stochastic model or a file. For a file, its `model` is None.
    if named_model and source.model and source.model != named_model:
        problem = f"experiment {arguments.experiment} is on the {MODEL_NAMES[named_model]} model"
        raise UsageError(f"{problem}; for another, give its number alone: --experiment {number}")

    # A policy may invest in any class that a model simulates, or that can borrow a simulated class's returns.
    asset_classes = list(dict.fromkeys((*CLASSES, *STANDS_FOR)))
    policy = policy_with_options(EXPERIMENTS[number], arguments, asset_classes)
    if source.model == "cairns" and any(name in policy.allocation for name in _OVERSEAS_EQUITIES):
        raise UsageError("the Cairns model has no overseas equities; use the Wilkie model, as in W7 and W8")
    paths, years = source.paths_and_years(arguments.paths, arguments.years, default_paths=PATHS, default_years=YEARS)

    model_letter = MODEL_NAMES[source.model][0] if source.model else ""
    name = f"{model_letter}{number}"
    has_papers_policy = policy == EXPERIMENTS[number]
    # The paper's appendix G gives its results for each experiment. They are shown only if this run is comparable.
    is_papers_experiment = has_papers_policy and years == YEARS and name in APPENDIX_G
    return Experiment(
        name=name if has_papers_policy else f"{name}-changed",
        policy=policy,
        source=source,
        paths=paths,
        years=years,
        table=name if is_papers_experiment else None,
    )


def _results_as_json(statistics_by_measure: dict[str, dict[str, Term]]) -> dict[str, float]:
    """Flatten one method's results into one dictionary.

    The measures "statistic", "statistic_low" and "statistic_high" are the median and the 2.5% and 97.5% points over the
    paths. For a statistic called NAME, they get the keys NAME, NAME_low and NAME_high.
    """
    values = {}
    for measure, statistics in statistics_by_measure.items():
        suffix = measure.removeprefix("statistic")
        for name, statistic in statistics.items():
            values[name + suffix] = statistic.value
    return values


def _print_statistics(study: Study) -> None:
    """Print the median and the 2.5% and 97.5% points of each method's statistics, and any values from the paper."""
    rows = []
    for method, results in study.content["methods"].items():
        for kind, title in _ROW_TITLES.items():
            if results[kind]:
                cells = [f"{statistic.value:.1f}" for statistic in results[kind].values()]
                rows.append([method if kind == "median" else "", title, *cells])
    print_table(("", "", *study.content["headings"].values()), rows, left=2)
