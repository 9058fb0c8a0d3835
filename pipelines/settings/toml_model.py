"""The parts from which every settings file is described: the base class of its tables, and the types of its values.

Each table of a .toml file is a pydantic model whose fields are the table's keys. A validator reports a mistake by
raising `ValueError`. Its message is printed after the key's name, so it reads like "should be a date".
"""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import date
from functools import cache
from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import PydanticCustomError

from fundline.checks.findings import suggestion
from fundline.models.arrays import Scale
from fundline.pipelines.settings.rates import rate, share

_WHOLE_YEARS = "^(0|[1-9][0-9]{0,2})$"
_ISO_DATE = r"^\d{4}-\d\d-\d\d$"

A = TypeVar("A")
B = TypeVar("B")


class TomlTable(BaseModel):
    """A table of settings. It cannot be changed once read, and it refuses any key that is not one of its fields."""

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        known = _keys_of(cls)
        for key in table:
            if key not in known:
                context = {"key": key, "remedy": suggestion(key, known)}
                raise PydanticCustomError("unknown_key", "is not a known key", context)
        return table


@cache
def _keys_of(model: type[TomlTable]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]


def _check_whole_years(key: str) -> str:
    if not re.fullmatch(_WHOLE_YEARS, key):
        raise ValueError("should be a whole number of years")
    return key


def check_no_year_0(by_year: dict[str, Any]) -> dict[str, Any]:
    if "0" in by_year:
        raise ValueError("has a year 0; the first year is 1")
    return by_year


def _check_date(key: str) -> str:
    if re.fullmatch(_ISO_DATE, key):
        with suppress(ValueError):
            return str(date.fromisoformat(key))
    raise ValueError("should be a date, such as 2024-03-31")


def written_as(pattern: str, **as_a_number: float) -> WithJsonSchema:
    """Return an annotation that tells editors what a validator accepts: text that matches `pattern`.

    Pass `minimum` and `maximum` if the value may also be written as a number.
    """
    json_type = ["number", "string"] if as_a_number else "string"
    return WithJsonSchema({"type": json_type, "pattern": pattern} | as_a_number)


def _check_false(given: object) -> object:
    if given is not False:
        raise ValueError("should be a table, or false to drop an inherited one")
    return given


def _one_or_table(value: object) -> str:
    return "[table]" if isinstance(value, dict | BaseModel) else "[one]"


Rate = Annotated[float, BeforeValidator(rate)]  # a yearly rate, written as 0.05 or "5%"
Share = Annotated[float, BeforeValidator(share)]  # from 0 to 1, written as 0.8 or "80%"
Name = Annotated[str, Field(pattern=r"^[^.]+$")]  # a name that the user chooses; a dot would split its dotted key
Day = Annotated[str, AfterValidator(_check_date), written_as(_ISO_DATE)]  # a date used as a key, so held as text
# OneOrTable[A, B] is a single value of type A or a table of type B. `_one_or_table` picks one of the two tagged
# forms by the value's shape, so that an error message mentions only the form that the user wrote.
OneOrTable = Annotated[Annotated[A, Tag("[one]")] | Annotated[B, Tag("[table]")], Discriminator(_one_or_table)]
# TableOrFalse[B] is a table of type B, or false, which drops an inherited table.
TableOrFalse = OneOrTable[Annotated[Literal[False], BeforeValidator(_check_false)], B]
# Points[A] gives a value of type A at some whole ages or years, as in { 55 = 20, 65 = 16 }.
_YearsKey = Annotated[str, AfterValidator(_check_whole_years), written_as(_WHOLE_YEARS)]
Points = Annotated[dict[_YearsKey, A], Field(min_length=1)]
# One rate for all years, or rates for some years counted from 1, as in { 1 = 0.03, 10 = 0.02 }.
ByYear = OneOrTable[Rate, Annotated[Points[Rate], AfterValidator(check_no_year_0)]]


class BySex(TomlTable, Generic[A]):
    """A setting that differs between men and women."""

    male: A
    female: A


def women_and_men(given: A | BySex[A]) -> tuple[A, A]:
    """Return a setting's value for women and its value for men, whether or not it was given by sex."""
    if isinstance(given, BySex):
        return given.female, given.male
    return given, given


def scale(given: float | Mapping[str, float]) -> Scale:
    """Convert one number, or a table of numbers by age or year, to a `Scale`, which interpolates between them."""
    if not isinstance(given, Mapping):
        return Scale.level(given)
    points = sorted(given, key=int)
    return Scale(tuple(int(point) for point in points), tuple(given[point] for point in points))


def overridden(base: object, changes: object, whole: Collection[str] = ()) -> Any:
    """Return the settings `base` with `changes` laid over them, as when a basis changes the scheme's mortality.

    Tables are merged key by key. But a table replaces the old one outright if its key is in `whole`, if it gives new
    bands for `by_pension`, if either table is by age, or if it has the key "table": a new mortality table does not
    inherit the adjustments made to the old one.
    """
    if not isinstance(base, dict) or not isinstance(changes, dict):
        return changes
    if "table" in changes or _is_by_age(base) or _is_by_age(changes):
        return changes
    result = dict(base)
    for key, change in changes.items():
        is_replaced = key in whole or (key == "by_pension" and not only_adjusts_bands(base.get(key), change))
        result[key] = change if is_replaced else overridden(base.get(key), change, whole)
    return result


def only_adjusts_bands(bands: object, changes: object) -> bool:
    """Whether changes to `by_pension`, as parsed TOML, name no new band and no new mortality table."""
    if not isinstance(bands, dict) or not isinstance(changes, dict):
        return False
    return changes.keys() <= bands.keys() and not _names_a_table(changes)


def _names_a_table(settings: object) -> bool:
    return isinstance(settings, dict) and ("table" in settings or any(map(_names_a_table, settings.values())))


def _is_by_age(table: dict[str, Any]) -> bool:
    """Whether a table gives numbers by age or year. A section or tranche that is named 1997 is not such a number."""
    return any(key.isdecimal() and not isinstance(value, dict) for key, value in table.items())
