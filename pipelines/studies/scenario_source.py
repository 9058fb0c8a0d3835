"""Turns a study's command-line options into its scenarios: a model with parameters and a seed, or a user's file.

The scenarios are the economic paths along which a scheme is projected. They come with a `Source`, which describes them
for a user who traces one of the study's results back to its inputs.
"""

from argparse import Namespace
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from fundline.checks.findings import Finding, Refusal, UsageError
from fundline.models.lineage.nodes import Source
from fundline.models.scenarios.cairns import LOWEST_FORWARD, floors_forward_rates
from fundline.models.scenarios.paths import STANDS_FOR, GivenScenarios, OpeningMarket, Paths, Scenarios
from fundline.models.scenarios.sets import DEFAULT_SET, MODEL_NAMES, MODELS, PARAMETER_SETS
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.settings.defaults import DEFAULT_SEED
from fundline.pipelines.studies.scenario_file import read_scenarios
from fundline.pipelines.studies.scenario_parameters import ParameterSet, named_set, read_parameter_set
from fundline.pipelines.workspace.input_file import InputFile

_YIELD_TOLERANCE = 0.0025  # a file's opening yields may differ from the market's yields by this much without a warning


@dataclass(frozen=True)
class ScenarioSource:
    """A study's scenarios, with the record of where they came from."""

    scenarios: Scenarios
    node: Source  # stands for the scenarios when a figure is traced; its remarks are the warnings on them
    model: str | None = None  # None for paths from a file
    files: tuple[InputFile, ...] = ()  # the user's files, of which a copy is kept with the study

    @property
    def description(self) -> str:
        return str(self.node.value)

    def paths_and_years(
        self, paths: int | None, years: int | None, default_paths: int, default_years: int
    ) -> tuple[int, int]:
        """Returns the numbers of paths and of years to project. `paths` and `years` are None unless the user set them.

        For a file, the defaults are all of its paths, and all of its years up to `default_years`. Asking for more than
        the file contains is refused.
        """
        if not isinstance(self.scenarios, GivenScenarios):
            return paths or default_paths, years or default_years
        in_file = self.scenarios.whole
        paths = paths or in_file.count
        years = years or min(in_file.years, default_years)
        if paths > in_file.count or years > in_file.years:
            problem = f"has only {in_file.count:,} paths of {in_file.years:,} years"
            raise Refusal(Finding(problem, "Ask for no more with --paths and --years.", self.files[0].name))
        return paths, years

    def missing_returns_warnings(self, classes: Iterable[str]) -> list[Finding]:
        """Warns of each asset class that has no returns in the scenarios, and so is given those of a similar class."""
        returns = self.scenarios.paths(first=0, last=1, years=1).returns
        warnings = []
        for name in classes:
            if name not in returns:
                problem = f"the scenarios have no returns on {name}, so those on {STANDS_FOR[name]} are used"
                remedy = "Give its own returns, if the difference matters."
                warnings.append(Finding(problem, remedy, severity="warning"))
        return warnings


def scenario_source(
    arguments: Namespace, opening_market: OpeningMarket | None = None, default_model: str = "wilkie"
) -> ScenarioSource:
    """Returns the scenarios that the options ask for. Pass `opening_market` if the paths are to start from one."""
    if arguments.scenarios:
        for option in ("model", "parameters", "seed"):
            if getattr(arguments, option) is not None:
                raise UsageError(f"--{option} has no effect on the paths in --scenarios; leave one out")
        return _file_source(InputFile.read(arguments.scenarios), opening_market)
    seed = DEFAULT_SEED if arguments.seed is None else arguments.seed
    return model_source(parameter_set(arguments, default_model), seed, opening_market)


def workspace_scenario_source(arguments: Namespace, opening_market: OpeningMarket, data: FirmData) -> ScenarioSource:
    """Returns the scenarios that the options ask for, or else those of the model that fundline.toml names.

    --model, --parameters and --scenarios each put that setting aside, so they mean the same in every workspace.
    """
    if arguments.model or arguments.parameters or arguments.scenarios:
        return scenario_source(arguments, opening_market)
    model = data.firm.scenarios.model
    if model is None:
        problem = (
            "scenarios.model is not set, so the paths come from the Wilkie model,"
            " whose real yields move half as much as the UK's have"
        )
        remedy = 'Add a [scenarios] table with model = "history", or with model = "wilkie" to keep these paths.'
        warning = Finding(problem, remedy, data.settings_file.name, severity="warning")
        source = scenario_source(arguments, opening_market)
        return replace(source, node=replace(source.node, remarks=(*source.node.remarks, warning)))
    source = scenario_source(arguments, opening_market, default_model=model)
    cited_model = Source("model", MODEL_NAMES[model], data.settings_file.cite("scenarios.model"))
    return replace(source, node=replace(source.node, inputs={**source.node.inputs, "model": cited_model}))


def parameter_set(arguments: Namespace, default_model: str = "wilkie") -> ParameterSet:
    """The parameters that --model and --parameters ask for. The second names either a set or a TOML file."""
    name = arguments.parameters or DEFAULT_SET
    model = arguments.model or default_model
    if name.lower().endswith(".toml"):
        from_file = read_parameter_set(InputFile.read(Path(name)))
        if arguments.model not in (None, from_file.model):
            raise UsageError(f"{name} is for the {MODEL_NAMES[from_file.model]} model, not the {MODEL_NAMES[model]}")
        return from_file
    if name not in PARAMETER_SETS[model]:
        raise UsageError(f"--parameters should be a .toml file, or for that model: {', '.join(PARAMETER_SETS[model])}")
    return named_set(model, name)


def model_source(parameters: ParameterSet, seed: int, opening_market: OpeningMarket | None = None) -> ScenarioSource:
    """The scenarios that a model simulates with these parameters and this seed."""
    model = parameters.model
    warnings = []
    if model == "cairns" and opening_market and floors_forward_rates(opening_market):
        floor = f"{LOWEST_FORWARD:.2%}"
        problem = f"the Cairns model needs positive rates, so the curve's forward rates are floored at {floor}"
        warnings.append(Finding(problem, "Use --model wilkie for a market near or below zero.", severity="warning"))
    title = MODEL_NAMES[model]
    node = Source(
        "scenarios",
        f"the {title} model, with {parameters.description} and seed {seed}",
        inputs={"model": Source("model", title), "parameters": parameters.node, "seed": Source("seed", str(seed))},
        remarks=tuple(warnings),
    )
    make_model = MODELS[model]
    return ScenarioSource(make_model(parameters.values, seed, opening_market), node, model, parameters.files)


def _file_source(file: InputFile, opening_market: OpeningMarket | None) -> ScenarioSource:
    """The scenarios in a user's file."""
    paths, reading = read_scenarios(file)
    warnings = list(reading.warnings)
    if opening_market:
        warnings += _opening_yield_warnings(paths, opening_market, file.name)
    node = Source(
        "scenarios",
        f"the paths in {file.name}",
        citation=file.cite(reading.location),
        content=file.sha256,
        remarks=tuple(warnings),
    )
    return ScenarioSource(GivenScenarios(paths), node, files=(file,))


def _opening_yield_warnings(paths: Paths, opening_market: OpeningMarket, file: str) -> Iterator[Finding]:
    """Warns if any path in a file starts at a nominal or real yield that differs from the opening market's yield."""
    for column, curve in (("gilt_yield", opening_market.nominal), ("real_yield", opening_market.real)):
        opening_yields = getattr(paths, column)[:, 0]
        if abs(opening_yields - curve.par_yield()).max() > _YIELD_TOLERANCE:
            problem = f"does not open at the month's {curve.par_yield():.2%}, so only its changes move the curve"
            yield Finding(problem, "Check that the file is for this month.", file, column=column, severity="warning")
