"""The parameters with which a scenario model is run: a named set, or a user's file of changes to one.

Each value is held as a `Source`, which says where it came from, so that a study's results can be traced to it.
`models/scenarios/parameters.py` gives each parameter's meaning. `models/scenarios/sets.py` says what each named set is
calibrated to.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator

from fundline.checks.findings import Finding, Refusal, refuse_on_error, suggestion
from fundline.checks.scenarios import explosion_errors
from fundline.models.lineage.nodes import Source
from fundline.models.scenarios.history import CORRELATIONS, correlations_are_possible
from fundline.models.scenarios.parameters import PARAMETERS
from fundline.models.scenarios.sets import CALIBRATED, DEFAULT_SET, MODELS, PARAMETER_SETS, SHIPPED_HISTORY
from fundline.pipelines.settings.rates import decimal
from fundline.pipelines.settings.toml_file import read_settings
from fundline.pipelines.settings.toml_model import TomlTable
from fundline.pipelines.workspace.input_file import InputFile

OUR_CALIBRATION = "our own calibration to tables F.1 and F.2 of Head et al."
# A user's parameters are tried on this many paths and years, to see whether the model explodes (grows without limit).
_TRIAL_PATHS = 64
_TRIAL_YEARS = 500


class ParameterFile(TomlTable):
    """The TOML file that is given with --parameters. It names a model and a set, and overrides some values."""

    model: Literal["history", "wilkie", "cairns"]
    based_on: str = DEFAULT_SET
    parameters: dict[str, Annotated[float, BeforeValidator(decimal)]]


@dataclass(frozen=True)
class ParameterSet:
    """A value for every parameter of one model."""

    model: str
    description: str
    sources: Mapping[str, Source]  # by parameter; each holds the value as text
    file: InputFile | None = None  # the user's file of parameters, if there is one

    @property
    def values(self) -> dict[str, float]:
        return {name: float(str(source.value)) for name, source in self.sources.items()}

    @property
    def files(self) -> tuple[InputFile, ...]:
        """The user's files, of which a copy is kept with a study."""
        return (self.file,) if self.file else ()

    @property
    def node(self) -> Source:
        """The whole set as a single input, to which a study's results are traced."""
        return Source("parameters", self.description, inputs=self.sources)


def standard_set(model: str) -> ParameterSet:
    """The model's standard parameters, which are its values before calibration."""
    sources = {
        name: Source(f"{name}: {parameter.origin}", repr(parameter.value))
        for name, parameter in PARAMETERS[model].items()
    }
    return ParameterSet(model, "the standard parameters, some not checked against a source", sources)


def named_set(model: str, name: str) -> ParameterSet:
    """One of the model's `PARAMETER_SETS`: our calibration, which is the default, or else the standard parameters."""
    standard = standard_set(model)
    if model == "history":
        first, last = SHIPPED_HISTORY
        description = f"our own calibration to Bank of England and ONS data from {first:%B %Y} to {last:%B %Y}"
        return ParameterSet(model, description, standard.sources)
    if name != DEFAULT_SET:
        return standard
    fitted = {key: Source(f"{key}: {OUR_CALIBRATION}", repr(value)) for key, value in CALIBRATED[model].items()}
    return ParameterSet(model, OUR_CALIBRATION, {**standard.sources, **fitted})


def read_parameter_set(file: InputFile) -> ParameterSet:
    """Reads a user's file of parameters. Refuses any that is unknown or out of range, and a set that explodes."""
    settings = read_settings(file, ParameterFile)
    refuse_on_error(list(_faults(settings, file.name)))
    sources = dict(named_set(settings.model, settings.based_on).sources)
    for name, value in settings.parameters.items():
        sources[name] = Source(name, repr(value), file.cite(f"parameters.{name}"))
    parameters = ParameterSet(settings.model, f"the parameters in {file.name}", sources, file)
    if settings.model == "history" and not correlations_are_possible(parameters.values):
        problem = f"no four shocks can have the correlations {', '.join(CORRELATIONS)} that result"
        raise Refusal(Finding(problem, "Bring the correlations that you changed nearer to nil.", file.name))

    make_model = MODELS[settings.model]
    scenarios = make_model(parameters.values, 0, None)  # with seed 0, and no market to start from
    with np.errstate(all="ignore"):  # an explosion may overflow
        trial = scenarios.paths(first=0, last=_TRIAL_PATHS, years=_TRIAL_YEARS)
        refuse_on_error(explosion_errors(trial, file.name))
    return parameters


def _faults(settings: ParameterFile, file: str) -> Iterator[Finding]:
    """An error for each name in the file that the model does not know, and each value that is beyond its limits."""
    known_parameters = PARAMETERS[settings.model]
    known_sets = PARAMETER_SETS[settings.model]
    if settings.based_on not in known_sets:
        yield Finding("based_on is not one of the model's sets", suggestion(settings.based_on, known_sets), file)
    for name, value in settings.parameters.items():
        if name not in known_parameters:
            remedy = _parameter_suggestion(name, known_parameters)
            yield Finding(f"parameters.{name} is not one of the model's", remedy, file)
            continue
        low, high = known_parameters[name].limits
        if not low <= value <= high:
            problem = f"parameters.{name} is outside {low:g} to {high:g}, where the model would explode or mean nothing"
            yield Finding(problem, "Correct it. Rates are decimals.", file, values=(f"{value:g}",))


def _parameter_suggestion(name: str, known: Collection[str]) -> str:
    """Suggests what a misspelt parameter should be: "QMUU" gives "Did you mean QMU?".

    Parameters' names are in capitals, but `suggestion` matches only names in lower case. So it is given those, and
    answers "Did you mean qmu?". Each word of its answer that is a parameter is then put back into capitals.
    """
    words = []
    for word in suggestion(name, map(str.lower, known)).split():
        is_parameter = word[:-1].upper() in known  # [:-1] drops the "?", "," or "." that follows a name
        words.append(word.upper() if is_parameter else word)
    return " ".join(words)
