"""Labels for the fields in `benefits.py`, each of which is one of a scheme's rules.

One label says how a projection allows for the rule. The other, `set_by`, names the setting that supplies the rule.

The funding study and the back tests project a scheme along paths of future inflation and salary growth. They start
from the amounts that this package expects with no growth, and apply each path's growth to those amounts. So the type
of every field in `benefits.py` is wrapped in one of three words, which leave the type itself unchanged:

    InAmounts[float]     The rule changes only who is paid, when, or how much before any growth. A projection gets it
                         with the amounts, and needs no code of its own.
    AlongPaths[float]    The effect of the rule depends on future prices or salaries, and `models/projection` has code
                         that applies it on each path.
    NotProjected[float]  A projection cannot follow the rule, and refuses a scheme that sets it to other than its
                         default. A field with no wrapper is treated in the same way.
"""

from dataclasses import Field
from enum import Enum, auto
from typing import Annotated, Any, TypeVar, get_args

T = TypeVar("T")


class _Reach(Enum):
    IN_AMOUNTS = auto()
    ALONG_PATHS = auto()
    NOT_PROJECTED = auto()


InAmounts = Annotated[T, _Reach.IN_AMOUNTS]
AlongPaths = Annotated[T, _Reach.ALONG_PATHS]
NotProjected = Annotated[T, _Reach.NOT_PROJECTED]


def is_projected(rule: Field[Any]) -> bool:
    """Whether a field is marked `InAmounts` or `AlongPaths`, so that a projection allows for its rule."""
    declared = get_args(rule.type)
    return _Reach.IN_AMOUNTS in declared or _Reach.ALONG_PATHS in declared


def set_by(key: str) -> dict[str, str]:
    """The `metadata` for a field that is set by a key of scheme.toml with a different name from the field's.

    A key in a table within the field's own table is written with a dot, as in "ill_health.prospective_service".
    """
    return {"key": key}


def settings_key(rule: Field[Any]) -> str:
    """The key of scheme.toml that sets a field. It is the field's own name, unless `set_by` gave another."""
    return str(rule.metadata.get("key", rule.name))
