"""`fundline study forward` simulates the funding of the model scheme of Head et al. (1999), along many economic paths.

An experiment is named as in the paper, such as W1. The letter is W for the Wilkie model or C for the Cairns model, and
the digit chooses the policy on investment and contributions. The letter may be left out. The paths then come from the
model or file that the other options name, or else from the Wilkie model.

The scheme is valued by each of the paper's valuation *methods*. A *statistic* sums up one path in one number: MF1, for
example, is the mean funding level over the years. The results are each statistic's median over the paths, and its 2.5%
and 97.5% points. Each result is a `Term`: a number that carries its formula and inputs.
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
from fundline.pipelines.cli.study_output import KEY_TO_STATISTICS, print_cautions
from fundline.pipelines.studies.cautions import with_cautions
from fundline.pipelines.studies.forward import PATHS, YEARS, Experiment, forward_test
from fundline.pipelines.studies.scenario_policy import policy_with_options
from fundline.pipelines.studies.scenario_source import scenario_source
from fundline.pipelines.studies.study import Study, study_context

_MODELS_BY_LETTER = {"W": "wilkie", "C": "cairns"}
_LETTERS_BY_MODEL = {model: letter for letter, model in _MODELS_BY_LETTER.items()}
# `HEDGED` is the name of the asset class of overseas equities with the currency hedged.
_OVERSEAS_EQUITIES = (HEDGED, "overseas_equities")
_ROW_TITLES = {"median": "median", "low": "2.5%", "high": "97.5%", "paper": "paper"}


def execute(arguments: Namespace) -> int:
    experiment = _chosen_experiment(arguments)
    study, results_by_method = forward_test(experiment)
    study = with_cautions(study)
    with study_context(arguments.workspace) as context:
        publish_study(context, study, arguments)
    if arguments.json:
        print_json({method: _results_as_json(results) for method, results in results_by_method.items()})
    else:
        size = f"{experiment.paths:,} paths of {experiment.years:,} years"
        print(f"Experiment {experiment.name}: {size} from {experiment.source.description}")
        _print_statistics(study)
    print_cautions(study)
    return 0


def _chosen_experiment(arguments: Namespace) -> Experiment:
    """Return the experiment that --experiment names, with any changes that the other options make to it."""
    letter = arguments.experiment[:-1]  # "W" for "W1", and "" for "1"
    number = int(arguments.experiment[-1])
    named_model = _MODELS_BY_LETTER[letter] if letter else None
    source = scenario_source(arguments, default_model=named_model or "wilkie")
    # The source of the simulated paths is a stochastic model or a file. For a file, its `model` is None.
    if source.model == "history":
        raise UsageError(
            "the history model starts from a month's market, so is for `study funding`; use wilkie or cairns"
        )
    if named_model and source.model and source.model != named_model:
        problem = f"experiment {arguments.experiment} is on the {MODEL_NAMES[named_model]} model"
        raise UsageError(f"{problem}; for another, give its number alone: --experiment {number}")

    # A policy may invest in the asset classes that a model simulates, which are `CLASSES`. It may also invest in the
    # keys of `STANDS_FOR`, which can borrow a simulated class's returns, as property borrows those of equities.
    asset_classes = list(dict.fromkeys((*CLASSES, *STANDS_FOR)))
    policy = policy_with_options(EXPERIMENTS[number], arguments, asset_classes)
    if source.model == "cairns" and any(name in policy.allocation for name in _OVERSEAS_EQUITIES):
        raise UsageError("the Cairns model has no overseas equities; use the Wilkie model, as in W7 and W8")
    paths, years = source.paths_and_years(arguments.paths, arguments.years, default_paths=PATHS, default_years=YEARS)

    model_letter = _LETTERS_BY_MODEL[source.model] if source.model else ""
    name = f"{model_letter}{number}"
    has_papers_policy = policy == EXPERIMENTS[number]
    # The paper's appendix G has a table of results for each experiment, under the experiment's name. That table is
    # shown beside our results only if this run is comparable.
    is_papers_experiment = has_papers_policy and years == YEARS and name in APPENDIX_G
    return Experiment(
        name=name if has_papers_policy else f"{name}-changed",
        policy=policy,
        source=source,
        paths=paths,
        years=years,
        papers_table=name if is_papers_experiment else None,
    )


def _results_as_json(statistics_by_measure: dict[str, dict[str, Term]]) -> dict[str, float]:
    """Flatten one method's results into one dictionary, with keys such as "MF1", "MF1_low" and "MF1_high".

    The results come grouped under three labels, called measures: "statistic" has every statistic's median over the
    paths, "statistic_low" has the 2.5% points, and "statistic_high" has the 97.5% points.
    """
    values = {}
    for measure, statistics in statistics_by_measure.items():
        suffix = measure.removeprefix("statistic")  # "", "_low" or "_high"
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
    print_table(("", "", *study.content["headings"].values()), rows, left_aligned_columns=2)
    print(KEY_TO_STATISTICS)
