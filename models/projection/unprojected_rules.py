"""Refuses to project a scheme along paths if it has a benefit rule that the projection would leave out.

A scheme's benefits are described by nested dataclasses: a section, its tranches, and so on. Each field is one rule, and
declares whether projections allow for it (see `liabilities/rule_fields.py`). A rule that they do not allow for must be
left at its default value.
"""

from collections.abc import Iterable, Iterator
from dataclasses import fields, is_dataclass
from typing import Any

from fundline.models.arrays import Scale
from fundline.models.liabilities.benefits import Section
from fundline.models.liabilities.rule_fields import is_projected, settings_key


class UnprojectedRules(ValueError):
    """A scheme has rules that a projection cannot follow. `keys` are the keys of scheme.toml that set them."""

    def __init__(self, keys: list[str]) -> None:
        super().__init__(keys)
        self.keys = keys

    def __str__(self) -> str:
        return f"a projection along paths cannot follow {', '.join(self.keys)}"


def check_rules_are_projected(sections: Iterable[Section]) -> None:
    """Raises `UnprojectedRules` if any section sets a rule that projections do not allow for."""
    keys: list[str] = []
    for section in sections:
        table = "benefits" if section.name is None else f"benefits.sections.{section.name}"
        keys += _unprojected_keys(section, table)
    if keys:
        raise UnprojectedRules(keys)


def _unprojected_keys(rules: Any, table: str) -> Iterator[str]:
    """Generates the scheme.toml key of each unprojected rule that is set in a dataclass, or in any nested within it.

    `table` is the name of the table in scheme.toml that the dataclass was read from.
    """
    for rule in fields(rules):
        key = f"{table}.{settings_key(rule)}"
        value = getattr(rules, rule.name)
        if not is_projected(rule):
            if value != rule.default:
                yield key
        elif _is_part_of_description(value):
            yield from _unprojected_keys(value, key)
        elif isinstance(value, tuple):
            # Parts that come several at a time, as tranches do, are written in tables under their names.
            for position, part in enumerate(value):
                if _is_part_of_description(part):
                    yield from _unprojected_keys(part, f"{key}.{getattr(part, 'name', position)}")


def _is_part_of_description(value: object) -> bool:
    """Whether a value is a dataclass of further rules. A `Scale` is a dataclass too, but holds only numbers."""
    return is_dataclass(value) and not isinstance(value, Scale)
