"""Refuses to project a scheme along paths if it has a benefit rule that the projection would leave out.

Each field of the description of the benefits declares how it reaches a projection: see `liabilities/rule_fields.py`.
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
    """Raises `UnprojectedRules` if any section sets a rule that does not declare that it reaches a projection."""
    keys: list[str] = []
    for section in sections:
        table = "benefits" if section.name is None else f"benefits.sections.{section.name}"
        keys += _unprojected_keys(section, table)
    if keys:
        raise UnprojectedRules(keys)


def _unprojected_keys(rules: Any, table: str) -> Iterator[str]:
    """Yields the keys at fault in one part of the description, such as a section, and in the parts within it."""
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
    return is_dataclass(value) and not isinstance(value, Scale)
