"""Reads a .toml file into a model, with errors that name the key."""

import tomllib
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from fundline.checks.findings import Finding, Refusal, suggestion
from fundline.pipelines.readers.files import InputFile
from fundline.pipelines.settings.rates import rate, share

Rate = Annotated[float, BeforeValidator(rate)]
Share = Annotated[float, BeforeValidator(share)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                context = {"key": key, "remedy": suggestion(key, cls.model_fields)}
                raise PydanticCustomError("unknown_key", "is not a known key", context)
        return given


S = TypeVar("S", bound=Section)


def read_settings(file: InputFile, model: type[S]) -> S:
    try:
        return model.model_validate(tomllib.loads(file.text()))
    except tomllib.TOMLDecodeError as error:
        raise Refusal(Finding(f"is not valid TOML: {error}", "Correct that line.", file.name)) from None
    except ValidationError as invalid:
        raise Refusal(*(_finding(file, error) for error in invalid.errors())) from None


def _finding(file: InputFile, error: Mapping[str, Any]) -> Finding:
    path = [str(part) for part in error["loc"] if part != "[key]"]
    problem, remedy, given = (
        error["msg"],
        "Correct it; docs/configuration.md lists every key.",
        error["input"],
    )
    if error["type"] == "unknown_key":
        path, remedy = [*path, error["ctx"]["key"]], error["ctx"]["remedy"]
    elif error["type"] == "missing":
        problem, remedy = "is missing", "Add it."
    elif error["type"] in ("model_type", "dict_type"):
        problem = "should be a table, such as { key = value }"
    problem = problem.removeprefix("Value error, ").removeprefix("Input ").removeprefix("String ")
    values = () if isinstance(given, dict) else (str(given),)
    return Finding(f"{'.'.join(path)} {problem}".strip(), remedy, file.name, values=values)
