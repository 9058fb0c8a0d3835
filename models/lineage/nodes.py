"""The two kinds of node in a lineage: figures, and the sources they rest on."""

import hashlib
import json
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

# Raise this with any change that can alter a figure's value or meaning.
CALCULATION_VERSION = 2


def content_id(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()[:20]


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
    inputs: Mapping[str, "Node"] = field(default_factory=dict)
    remarks: tuple[Hashable, ...] = ()  # what a reader of any figure above this should be told

    @cached_property
    def id(self) -> str:
        return content_id(self.label, self.value, self.content, _edges(self))

    @cached_property
    def estimate(self) -> bool:
        return any(node.estimate for node in self.inputs.values())


@dataclass(frozen=True, eq=False)
class Figure:
    scheme: str | None
    date: date
    basis: str | None
    measure: str
    part: str | None
    value: float
    unit: str
    formula: str
    inputs: Mapping[str, "Node"]
    estimate: bool = False
    remarks: tuple[Hashable, ...] = ()
    currency: str | None = None  # of the scheme, or of the market
    id: str = field(init=False)

    def __post_init__(self) -> None:
        # With the value in the id, no change of code can put a new number behind an old id.
        name = (self.scheme, self.date, self.basis, self.measure, self.part, self.unit, self.currency)
        working = (self.formula, _edges(self), f"{self.value:.8e}")
        object.__setattr__(self, "id", content_id(CALCULATION_VERSION, name, working))


Node = Figure | Source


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
