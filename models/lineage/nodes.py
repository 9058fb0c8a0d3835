"""The nodes of a lineage: figures, and the sources they rest on."""

import hashlib
import json
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from types import MappingProxyType
from typing import Any

# Raise this with any change that can alter a figure's value or meaning.
CALCULATION_VERSION = 2
_as_json = json.JSONEncoder(default=str, check_circular=False).encode


def content_id(*parts: object) -> str:
    return hashlib.sha256(_as_json(parts).encode()).hexdigest()[:20]


@dataclass(frozen=True)
class Citation:
    file: str
    sha256: str
    location: str


@dataclass(frozen=True, eq=False)
class Source:
    """Something read from a file, a default, or a named group of other nodes.

    Its id leaves out the citation, so a value that reappears in next month's file restates nothing.
    """

    label: str
    value: str | None = None
    citation: Citation | None = None
    content: str | None = None  # JSON: what identifies a source that is more than its `value`
    cells: str | None = None  # JSON: each cell read, where there are several
    inputs: Mapping[str, "Node"] = field(default_factory=dict, repr=False)
    remarks: tuple[Hashable, ...] = ()  # what a reader of any figure above this should be told

    @cached_property
    def id(self) -> str:
        return content_id(self.label, self.value, self.content, _edges(self))

    @cached_property
    def estimate(self) -> bool:
        return any(node.estimate for node in self.inputs.values())


@dataclass(eq=False, slots=True)
class Figure:
    """Never changed once made. It is not frozen only because a firm's month makes millions."""

    scheme: str | None
    date: date
    basis: str | None
    measure: str
    part: str | None
    value: float
    unit: str
    formula: str
    inputs: Mapping[str, "Node"] = field(repr=False)  # as a tree, a lineage is too large to print
    estimate: bool = False
    remarks: tuple[Hashable, ...] = ()
    currency: str | None = None  # of the scheme, or of the market
    scenario: str | None = None  # marks working that is traced but not listed, such as a rate under a stress
    id: str = field(init=False)

    def __post_init__(self) -> None:
        self.id = figure_id(CALCULATION_VERSION, self, [name + below.id for name, below in self.inputs.items()])


def figure_id(version: int, of: Any, edges: list[str]) -> str:
    """`edges` has each input's name and id, joined. With the value in it, no new number can have an old id."""
    inputs = "\0".join(edges)
    text = (
        f"{version}\0{of.scheme}\0{of.date}\0{of.basis}\0{of.measure}\0{of.part}\0{of.unit}"
        f"\0{of.currency}\0{of.scenario}\0{of.formula}\0{of.value:.8e}\0{inputs}"
    )
    return hashlib.sha256(text.encode()).hexdigest()[:20]


@dataclass(frozen=True, eq=False, slots=True)
class Stored:
    """A figure that is in the store already, with all that it rests on."""

    id: str
    estimate: bool
    inputs = MappingProxyType[str, "Node"]({})
    remarks = ()


Node = Figure | Source | Stored


def _edges(node: Node) -> list[tuple[str, str]]:
    return [(name, below.id) for name, below in node.inputs.items()]


def beneath(roots: Iterable[Node]) -> list[Node]:
    """The roots and everything they rest on, each once, nearest first."""
    found = {root.id: root for root in roots}
    queue = list(found.values())
    for node in queue:
        for below in node.inputs.values():
            if below.id not in found:
                found[below.id] = below
                queue.append(below)
    return queue
