"""A model's parameters: a named set, or a user's changes to one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator

from fundline.checks.findings import Finding, gate, suggestion
from fundline.checks.scenarios import explosions
from fundline.models.lineage.nodes import Source
from fundline.models.scenarios.parameters import PARAMETERS
from fundline.models.scenarios.sets import CALIBRATED, DEFAULT_SET, MODELS, PARAMETER_SETS
from fundline.pipelines.settings.rates import decimal
from fundline.pipelines.settings.toml_model import TomlTable, read_settings
from fundline.pipelines.workspace.input_file import InputFile

OUR_CALIBRATION = "our own calibration to tables F.1 and F.2 of Head et al."
_TRIAL = 64, 500  # paths and years


class ParameterFile(TomlTable):
    model: Literal["wilkie", "cairns"]
    based_on: str = DEFAULT_SET
    parameters: dict[str, Annotated[float, BeforeValidator(decimal)]]


@dataclass(frozen=True)
class ParameterSet:
    model: str
    description: str
    sources: Mapping[str, Source]
    file: InputFile | None = None

    @property
    def values(self) -> dict[str, float]:
        return {name: float(str(source.value)) for name, source in self.sources.items()}

    @property
    def node(self) -> Source:
        return Source("parameters", self.description, inputs=self.sources)


def initial_set(model: str) -> ParameterSet:
    """Before calibration."""
    sources = {name: Source(f"{name}: {each.origin}", repr(each.value)) for name, each in PARAMETERS[model].items()}
    return ParameterSet(model, "the standard parameters, some not checked against a source", sources)


def named_set(model: str, name: str) -> ParameterSet:
    initial = initial_set(model)
    if name != DEFAULT_SET:
        return initial
    ours = {key: Source(f"{key}: {OUR_CALIBRATION}", repr(value)) for key, value in CALIBRATED[model].items()}
    return ParameterSet(model, OUR_CALIBRATION, {**initial.sources, **ours})


def own_set(file: InputFile) -> ParameterSet:
    """Refuses parameters that are unknown, or that would make the model explode."""
    given = read_settings(file, ParameterFile)
    gate(_faults(given, file.name))
    own = {name: Source(name, repr(value), file.cite(f"parameters.{name}")) for name, value in given.parameters.items()}
    sources = {**named_set(given.model, given.based_on).sources, **own}
    chosen = ParameterSet(given.model, f"the parameters in {file.name}", sources, file)
    with np.errstate(all="ignore"):
        gate(explosions(MODELS[given.model](chosen.values, 0, None).paths(0, *_TRIAL), file.name))
    return chosen


def _faults(given: ParameterFile, file: str) -> list[Finding]:
    known, sets, faults = PARAMETERS[given.model], PARAMETER_SETS[given.model], []
    if given.based_on not in sets:
        faults.append(Finding("based_on is not one of the model's sets", suggestion(given.based_on, sets), file))
    for name, value in given.parameters.items():
        if name not in known:
            nearest = suggestion(name, map(str.lower, known))
            remedy = " ".join(word.upper() if word[:-1].upper() in known else word for word in nearest.split())
            faults.append(Finding(f"parameters.{name} is not one of the model's", remedy, file))
        elif not known[name].limits[0] <= value <= known[name].limits[1]:
            low, high = known[name].limits
            problem = f"parameters.{name} is outside {low:g} to {high:g}, where the model would explode or mean nothing"
            faults.append(Finding(problem, "Correct it. Rates are decimals.", file, values=(f"{value:g}",)))
    return faults
