"""From the command line's options to scenarios and their lineage."""

from argparse import Namespace
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from fundline.checks.findings import Finding, Refusal, UsageError
from fundline.models.lineage.nodes import Source
from fundline.models.scenarios.cairns import LOWEST_FORWARD
from fundline.models.scenarios.paths import STANDS_FOR, Given, Paths, Scenarios, Start
from fundline.models.scenarios.sets import DEFAULT_SET, MODEL_NAMES, MODELS, PARAMETER_SETS
from fundline.pipelines.settings.defaults import DEFAULT_SEED
from fundline.pipelines.studies.scenario_file import read_scenarios
from fundline.pipelines.studies.scenario_parameters import ParameterSet, named_set, own_set
from fundline.pipelines.workspace.input_file import InputFile

_SAME_YIELD = 0.0025


@dataclass(frozen=True)
class ScenarioSource:
    scenarios: Scenarios
    node: Source  # its remarks are the warnings on it
    model: str | None = None
    files: tuple[InputFile, ...] = ()  # to archive with a study

    @property
    def description(self) -> str:
        return str(self.node.value)

    def size(self, paths: int | None, years: int | None, default_paths: int, default_years: int) -> tuple[int, int]:
        """A file has its own defaults: all of its paths, and its years up to the usual number."""
        if not isinstance(self.scenarios, Given):
            return paths or default_paths, years or default_years
        whole = self.scenarios.whole
        if (paths or 0) > whole.count or (years or 0) > whole.years:
            problem = f"has only {whole.count:,} paths of {whole.years:,} years"
            raise Refusal(Finding(problem, "Ask for no more with --paths and --years.", self.files[0].name))
        return paths or whole.count, years or min(whole.years, default_years)

    def stand_ins(self, classes: Iterable[str]) -> list[Finding]:
        """A warning for each class that earns another's returns."""
        held = self.scenarios.paths(0, 1, 1).returns
        return [stand_in(name, "the scenarios have") for name in classes if name not in held]


def stand_in(asset_class: str, lacking: str) -> Finding:
    problem = f"{lacking} no returns on {asset_class}, so those on {STANDS_FOR[asset_class]} are used"
    return Finding(problem, "Give its own returns, if the difference matters.", severity="warning")


def scenario_source(arguments: Namespace, start: Start | None = None, default_model: str = "wilkie") -> ScenarioSource:
    if arguments.scenarios:
        for option in ("model", "parameters", "seed"):
            if getattr(arguments, option) is not None:
                raise UsageError(f"--{option} has no effect on the paths in --scenarios; leave one out")
        return _from_file(InputFile.read(arguments.scenarios), start)
    chosen = parameter_set(arguments, default_model)
    return modelled(chosen, DEFAULT_SEED if arguments.seed is None else arguments.seed, start)


def parameter_set(arguments: Namespace, default_model: str = "wilkie") -> ParameterSet:
    name, model = arguments.parameters or DEFAULT_SET, arguments.model or default_model
    if name.lower().endswith(".toml"):
        own = own_set(InputFile.read(Path(name)))
        if arguments.model not in (None, own.model):
            raise UsageError(f"{name} is for the {MODEL_NAMES[own.model]} model, not the {MODEL_NAMES[model]}")
        return own
    if name not in PARAMETER_SETS[model]:
        raise UsageError(f"--parameters should be a .toml file, or for that model: {', '.join(PARAMETER_SETS[model])}")
    return named_set(model, name)


def modelled(chosen: ParameterSet, seed: int, start: Start | None = None) -> ScenarioSource:
    model = MODEL_NAMES[chosen.model]
    inputs = {"model": Source("model", model), "parameters": chosen.node, "seed": Source("seed", str(seed))}
    remarks = tuple(_not_positive(start)) if start and chosen.model == "cairns" else ()
    description = f"the {model} model, with {chosen.description} and seed {seed}"
    node = Source("scenarios", description, inputs=inputs, remarks=remarks)
    files = (chosen.file,) if chosen.file else ()
    return ScenarioSource(MODELS[chosen.model](chosen.values, seed, start), node, chosen.model, files)


def _from_file(file: InputFile, start: Start | None) -> ScenarioSource:
    paths, reading = read_scenarios(file)
    remarks = (*reading.warnings, *(_other_start(paths, start, file.name) if start else ()))
    node = Source("scenarios", f"the paths in {file.name}", file.cite(reading.rows), file.sha256, remarks=remarks)
    return ScenarioSource(Given(paths), node, files=(file,))


def _not_positive(start: Start) -> Iterator[Finding]:
    if any(start.nominal.log_growth(year + 1) - start.nominal.log_growth(year) < LOWEST_FORWARD for year in range(100)):
        problem = (
            f"the Cairns model needs positive rates, so the curve's forward rates are floored at {LOWEST_FORWARD:.2%}"
        )
        yield Finding(problem, "Use --model wilkie for a market near or below zero.", severity="warning")


def _other_start(paths: Paths, start: Start, file: str) -> Iterator[Finding]:
    for column, curve in (("gilt_yield", start.nominal), ("real_yield", start.real)):
        if abs(getattr(paths, column)[:, 0] - curve.par_yield()).max() > _SAME_YIELD:
            problem = f"does not open at the month's {curve.par_yield():.2%}, so only its changes move the curve"
            yield Finding(problem, "Check that the file is for this month.", file, column=column, severity="warning")
