"""What the tables under [benefits] in scheme.toml have in common, so that a new key needs only its own line.

The valuation takes the benefits as "rules": the dataclasses in `models/liabilities/benefits.py`, such as `Section` and
`Tranche`. A table of settings is turned into rules by copying each key to the matching field. A key that holds a number
declares in its type the unit in which reports print it.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, fields
from functools import cache
from typing import Any, TypeVar, cast, get_args, get_type_hints

from fundline.models.arrays import Scale
from fundline.models.liabilities.benefits import Ages, RateOrScale, Shares
from fundline.models.liabilities.rule_fields import settings_key
from fundline.pipelines.settings.toml_model import TomlTable, scale, women_and_men

Rules = TypeVar("Rules")


@dataclass(frozen=True)
class Unit:
    """Marks the type of a key with the unit of its value, as in `Annotated[int, Unit("years")]`."""

    name: str


class BenefitTable(TomlTable):
    """A table under [benefits]."""

    def rule(self) -> object:
        """Converts this table to its rules. A table must define this if it is copied whole into one field."""
        raise NotImplementedError(f"{type(self).__name__} needs a method `rule`, to put it in the description.")

    def as_rules(self, rules_class: type[Rules], used: Collection[str] = (), **worked_out: object) -> Rules:
        """Makes an instance of `rules_class`, such as a `Tranche`, by copying each key to the field that it sets.

        A key with no value leaves the field's default. If a field needs more than a copy, pass its value as a keyword,
        and list in `used` any other keys that went into that value. Any other key with no field raises `TypeError`.
        """
        field_by_key = _fields_by_key(cast(type, rules_class))
        values = dict(worked_out)
        for key, value in self._keys_and_values(_opened_tables(cast(type, rules_class))):
            if key in used:
                continue
            if key not in field_by_key:
                raise TypeError(f"The key {key} of {type(self).__name__} sets no field of {rules_class.__name__}.")
            field_name, field_type = field_by_key[key]
            if value is not None and field_name not in worked_out:
                values[field_name] = _as_field_value(value, field_type)
        return rules_class(**values)

    def _keys_and_values(self, opened_tables: Collection[str]) -> Iterator[tuple[str, Any]]:
        """Generates each key with its value. The `opened_tables` are given key by key, as "final_average.years" is."""
        for key, value in self:
            if key not in opened_tables:
                yield key, value
            elif value is not None:
                for inner_key, inner_value in value:
                    yield f"{key}.{inner_key}", inner_value

    @classmethod
    def unit(cls, key: str) -> str:
        """The unit of a key that holds a number, or a table of numbers. Raises `TypeError` if its type gives none."""
        declared = cls.model_fields[key]
        for unit in _units_within([*declared.metadata, declared.annotation]):
            return unit.name
        raise TypeError(f"The type of the key {key} of {cls.__name__} needs a Unit, for reports to print it in.")


def keys_that_set(field_types: Collection[object], rules_classes: Iterable[type]) -> set[str]:
    """The keys that set any field of the `rules_classes` whose type is one of the `field_types`."""
    keys = set()
    for rules_class in rules_classes:
        for key, (_, field_type) in _fields_by_key(rules_class).items():
            if any(_may_hold(field_type, wanted) for wanted in field_types):
                keys.add(key)
    return keys


@cache
def _fields_by_key(rules_class: Any) -> dict[str, tuple[str, Any]]:
    """The name and type of each field of a class of rules, by the key that sets it."""
    types = get_type_hints(rules_class)
    return {settings_key(field): (field.name, types[field.name]) for field in fields(rules_class)}


@cache
def _opened_tables(rules_class: Any) -> frozenset[str]:
    """The inner tables, such as final_average, whose keys each set a field of their own in a class of rules."""
    return frozenset(key.partition(".")[0] for key in _fields_by_key(rules_class) if "." in key)


@cache
def _may_hold(field_type: Any, wanted: Any) -> bool:
    return field_type in (wanted, wanted | None)


def _as_field_value(value: Any, field_type: Any) -> object:
    """Converts a key's value for its field: to nested rules, a `Scale` by age or year, a pair by sex, or not at all."""
    if isinstance(value, BenefitTable):
        return value.rule()
    if _may_hold(field_type, Scale):
        return scale(value)
    if _may_hold(field_type, RateOrScale) and isinstance(value, dict):
        return scale(value)
    if _may_hold(field_type, Ages) or _may_hold(field_type, Shares):
        return women_and_men(value)
    return value


def _units_within(annotations: Iterable[object]) -> Iterator[Unit]:
    """Generates each `Unit` in some annotations, however deeply it is nested in unions and tables."""
    for annotation in annotations:
        if isinstance(annotation, Unit):
            yield annotation
        else:
            yield from _units_within(get_args(annotation))
