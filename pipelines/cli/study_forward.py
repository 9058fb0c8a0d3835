"""fundline study forward"""

from argparse import Namespace

from fundline.checks.findings import UsageError
from fundline.models.projection.experiments import EXPERIMENTS
from fundline.models.scenarios.paths import CLASSES, HEDGED, STANDS_FOR
from fundline.models.scenarios.published import APPENDIX_G
from fundline.models.scenarios.sets import MODEL_NAMES
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.cli.study import finish
from fundline.pipelines.studies.forward import PATHS, YEARS, Experiment, forward_test
from fundline.pipelines.studies.scenario_policy import with_changes
from fundline.pipelines.studies.scenario_source import scenario_source
from fundline.pipelines.studies.study import study_context

_MODELS = {name[0]: model for model, name in MODEL_NAMES.items()}


def execute(arguments: Namespace) -> int:
    experiment = _experiment(arguments)
    study, found = forward_test(experiment)
    with study_context(arguments.workspace) as at:
        finish(at, study, arguments)
    if arguments.json:
        print_json(
            {
                method: {
                    name + measure.removeprefix("statistic"): term.value
                    for measure, terms in own.items()
                    for name, term in terms.items()
                }
                for method, own in found.items()
            }
        )
        return 0
    size = f"{experiment.paths:,} paths of {experiment.years:,} years"
    print(f"Experiment {experiment.name}: {size} from {experiment.source.description}")
    kinds = {"median": "median", "low": "2.5%", "high": "97.5%", "paper": "paper"}
    rows = (
        [label * (kind == "median"), shown, *(f"{term.value:.1f}" for term in own[kind].values())]
        for label, own in study.content["methods"].items()
        for kind, shown in kinds.items()
        if own[kind]
    )
    print_table(("", "", *study.content["headings"].values()), rows, 2)
    return 0


def _experiment(arguments: Namespace) -> Experiment:
    letter, number = arguments.experiment[:-1], int(arguments.experiment[-1])
    source = scenario_source(arguments, default_model=_MODELS.get(letter, "wilkie"))
    if letter and source.model not in (None, _MODELS[letter]):
        problem = f"experiment {arguments.experiment} is on the {MODEL_NAMES[_MODELS[letter]]} model"
        raise UsageError(f"{problem}; for another, give its number alone: --experiment {number}")
    policy = with_changes(EXPERIMENTS[number], arguments, dict.fromkeys((*CLASSES, *STANDS_FOR)))
    if source.model == "cairns" and {HEDGED, "overseas_equities"} & set(policy.allocation):
        raise UsageError("the Cairns model has no overseas equities; use the Wilkie model, as in W7 and W8")
    paths, years = source.size(arguments.paths, arguments.years, PATHS, YEARS)
    name = f"{MODEL_NAMES[source.model][0] if source.model else ''}{number}"
    as_published = policy == EXPERIMENTS[number]
    table = name if as_published and years == YEARS and name in APPENDIX_G else None
    return Experiment(name if as_published else f"{name}-changed", policy, source, paths, years, table)
