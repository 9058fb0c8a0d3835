"""Reads a .toml file into a model, with errors that name the key."""

import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from datetime import date
from functools import cache
from typing import Annotated, Any, Generic, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import PydanticCustomError

from fundline.checks.findings import Finding, Refusal, suggestion
from fundline.models.arrays import Scale
from fundline.pipelines.settings.mistakes import MANUAL, syntax_remedy, unknown_key_remedy
from fundline.pipelines.settings.rates import rate, share
from fundline.pipelines.workspace.input_file import InputFile

_YEARS, _DAY = "^(0|[1-9][0-9]{0,2})$", r"^\d{4}-\d\d-\d\d$"


def _whole_number(key: str) -> str:
    if not re.fullmatch(_YEARS, key):
        raise ValueError("should be a whole number of years")
    return key


def from_year_1(by_year: dict[str, Any]) -> dict[str, Any]:
    if "0" in by_year:
        raise ValueError("has a year 0; the first year is 1")
    return by_year


def _day(key: str) -> str:
    if re.fullmatch(_DAY, key):
        with suppress(ValueError):
            return str(date.fromisoformat(key))
    raise ValueError("should be a date, such as 2024-03-31")


def written_as(pattern: str, **as_a_number: float) -> WithJsonSchema:
    """Tells editors what a validator accepts. With limits, it may be a number too."""
    return WithJsonSchema({"type": ["number", "string"] if as_a_number else "string", "pattern": pattern} | as_a_number)


Rate = Annotated[float, BeforeValidator(rate)]
Share = Annotated[float, BeforeValidator(share)]

A = TypeVar("A")
B = TypeVar("B")
# A single value or a table. Told apart by shape, so that an error speaks only of the form that was given.
OneOrTable = Annotated[
    Annotated[A, Tag("[one]")] | Annotated[B, Tag("[table]")],
    Discriminator(lambda given: "[table]" if isinstance(given, dict | BaseModel) else "[one]"),
]
Points = Annotated[dict[Annotated[str, AfterValidator(_whole_number), written_as(_YEARS)], A], Field(min_length=1)]
ByYear = OneOrTable[Rate, Annotated[Points[Rate], AfterValidator(from_year_1)]]
Name = Annotated[str, Field(pattern=r"^[^.]+$")]
Day = Annotated[str, AfterValidator(_day), written_as(_DAY)]


class TomlTable(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        known = _keys(cls)
        for key in given if isinstance(given, dict) else ():
            if key not in known:
                context = {"key": key, "remedy": suggestion(key, known)}
                raise PydanticCustomError("unknown_key", "is not a known key", context)
        return given


@cache
def _keys(model: type[TomlTable]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]


class BySex(TomlTable, Generic[A]):
    male: A
    female: A


def women_and_men(given: A | BySex[A]) -> tuple[A, A]:
    return (given.female, given.male) if isinstance(given, BySex) else (given, given)


def scale(given: float | Mapping[str, float]) -> Scale:
    if not isinstance(given, Mapping):
        return Scale.level(given)
    points = sorted(given, key=int)
    return Scale(tuple(map(int, points)), tuple(given[point] for point in points))


def overridden(base: object, changes: object, whole: Collection[str] = ()) -> Any:
    """Tables are merged key by key, apart from those named in `whole` and any that names a new `table`."""
    if not isinstance(base, dict) or not isinstance(changes, dict) or "table" in changes:
        return changes
    return base | {
        key: each if key in whole else overridden(base.get(key), each, whole) for key, each in changes.items()
    }


S = TypeVar("S", bound=TomlTable)


def read_settings(file: InputFile, model: type[S]) -> S:
    return validated(file, read_toml(file), model)


def read_toml(file: InputFile) -> dict[str, Any]:
    try:
        return tomllib.loads(text := file.text())
    except tomllib.TOMLDecodeError as error:
        remedy, line = syntax_remedy(str(error), text)
        raise Refusal(Finding(f"is not valid TOML: {error}", remedy, file.name, values=line)) from None


_PATTERNS = {
    r"^[A-Z]{3}$": 'should be three capital letters, such as "GBP"',
    r"^[^.]+$": "should be a name without a dot",
    _DAY: "should be a date, such as 2024-03-31",
    r"^\d{4}-(0[1-9]|1[0-2])$": 'should be a month, such as "2024-03"',
    r"^[a-z0-9_-]{1,60}$": "should be named with up to 60 small letters, digits, _ and -",
    r"^(tcp|tls)://.+:\d+$": 'should be an address, such as "tcp://10.0.0.1:8786"',
    r"\S": "should be some words",
}
Place = Callable[[str], tuple[str, str]]  # from a key, to the file that sets it and its key there


def validated(file: InputFile, document: dict[str, Any], model: type[S], place: Place | None = None) -> S:
    try:
        return model.model_validate(document)
    except ValidationError as invalid:
        raise Refusal(
            *(_finding(model, place or (lambda key: (file.name, key)), error) for error in invalid.errors())
        ) from None


def _finding(model: type[TomlTable], place: Place, error: Mapping[str, Any]) -> Finding:
    path = [str(part) for part in error["loc"] if part not in ("[key]", "[one]", "[table]")]
    problem, remedy, given = error["msg"], f"Correct it; {MANUAL} lists every key.", error["input"]
    if error["type"] == "unknown_key":
        path.append(error["ctx"]["key"])
        remedy = unknown_key_remedy(model, path, error["ctx"]["remedy"])
    elif error["type"] == "missing":
        problem, remedy = "is missing", f"Add it; {MANUAL} says what it takes."
    elif error["type"] == "string_pattern_mismatch":
        problem = _PATTERNS.get(error["ctx"]["pattern"], problem)
    elif error["type"] in ("int_type", "float_type", "bool_type", "date_type") and isinstance(given, str):
        remedy = "Write it without quotation marks, as in 65, 0.5, true or 2021-12-31."
    elif error["type"] in ("model_type", "dict_type"):
        problem = "should be a table, such as { key = value }"
    problem = problem.removeprefix("Value error, ").removeprefix("Input ").removeprefix("String ")
    values = () if isinstance(given, dict) else (str(given),)
    file, key = place(".".join(path))
    return Finding(f"{key} {problem}".strip(), remedy, file, values=values)
