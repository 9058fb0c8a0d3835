"""Lineage is the record of what each published number was worked out from. It is a tree, and these are its nodes.

A `Figure` is a number with its formula and inputs. Its inputs are other figures, or `Source`s such as a cell in a file.
Each node's id is a hash of its content and of its inputs' ids, so the same inputs always give the same id, and a
change to any input gives a new id to every node that depends on that input.
"""

import hashlib
import json
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, lru_cache
from types import MappingProxyType
from typing import Any

# Raise this with any change that can alter a figure's value or meaning.
CALCULATION_VERSION = 4
_as_json = json.JSONEncoder(default=str, check_circular=False).encode
_date_as_text = lru_cache(maxsize=1024)(str)


def content_id(*parts: object) -> str:
    """A hash, 20 characters long, of the arguments written as JSON."""
    return hashlib.sha256(_as_json(parts).encode()).hexdigest()[:20]


@dataclass(frozen=True)
class Citation:
    """Where in a user's files a value was read."""

    file: str
    sha256: str  # the file's hash, under which Fundline keeps a copy of the file
    location: str  # a sheet and cells, some rows, or a key of the settings


@dataclass(frozen=True, eq=False)
class Source:
    """An input that is not a figure: a value read from a file, a default, or a named group of other nodes.

    Its id leaves out the citation. So if the same value reappears in next month's file, no figure's id changes.
    """

    label: str
    value: str | None = None
    citation: Citation | None = None
    content: str | None = None  # JSON that goes into the id, where `value` is only a summary, as for a curve
    cells: str | None = None  # JSON that lists each cell read, where there are several
    inputs: Mapping[str, "Node"] = field(default_factory=dict, repr=False)
    remarks: tuple[Hashable, ...] = ()  # notes for the reader of any figure that depends on this source

    @cached_property
    def id(self) -> str:
        return content_id(self.label, self.value, self.content, _edges(self))

    @cached_property
    def estimate(self) -> bool:
        """Whether the source rests on a figure that is an estimate."""
        return any(node.estimate for node in self.inputs.values())


@dataclass(eq=False, slots=True)
class Figure:
    """One number, with what it measures and how it was worked out.

    Never change a figure once it is made. The class is not frozen only because that is slower, and a large firm's
    month makes millions of figures.
    """

    scheme: str | None  # None for the firm's and the market's figures
    date: date
    basis: str | None  # the name of the valuation basis; None if the figure does not depend on one
    measure: str  # what kind of number it is, such as "liability"; see measures.py
    part: str | None  # distinguishes figures of one measure, as "pensioner" does; None for the total
    value: float
    unit: str
    formula: str
    inputs: Mapping[str, "Node"] = field(repr=False)  # left out of `repr`, because the whole tree is too large to print
    estimate: bool = False  # whether it rests on a roll-forward, or on data that is not yet published
    remarks: tuple[Hashable, ...] = ()  # notes for the reader of this figure, or of any that depends on it
    currency: str | None = None  # of the scheme, or of the market
    # A label for an intermediate result, such as a rate under a stress. A figure that has one is shown when a user
    # traces another figure's working, but is not listed among the results.
    scenario: str | None = None
    id: str = field(init=False)

    def __post_init__(self) -> None:
        edges = []
        for name, node in self.inputs.items():
            edges.append(name + node.id)
        self.id = figure_id(CALCULATION_VERSION, self, edges)


def figure_id(version: int, figure: Any, edges: list[str]) -> str:
    """The id of a figure under a version of the calculation.

    `figure` is a `Figure`, or a stored row with the same attributes. `edges` has, for each input, its name followed
    by its id. The value goes into the id, to nine significant figures, so that a new number never has an old id.
    """
    inputs = "\0".join(edges)
    text = (
        f"{version}\0{figure.scheme}\0{_date_as_text(figure.date)}\0{figure.basis!s}\0{figure.measure}\0{figure.part!s}"
        f"\0{figure.unit}\0{figure.currency}\0{figure.scenario!s}\0{figure.formula}\0{figure.value:.8e}\0{inputs}"
    )
    return hashlib.sha256(text.encode()).hexdigest()[:20]


@dataclass(frozen=True, eq=False, slots=True)
class StoredFigure:
    """Stands for a figure that an earlier run has saved. Its inputs were saved with it, so it lists none here."""

    id: str
    estimate: bool
    inputs = MappingProxyType[str, "Node"]({})
    remarks = ()


Node = Figure | Source | StoredFigure


def _edges(node: Node) -> list[tuple[str, str]]:
    """The name and id of each of a node's inputs."""
    return [(name, input_node.id) for name, input_node in node.inputs.items()]


def nodes_beneath(roots: Iterable[Node], apart_from: Iterable[Node] = ()) -> list[Node]:
    """The roots and every node that they rest on. Each node is listed once, and those nearest the roots come first.

    Pass an earlier result as `apart_from` to get only the nodes that it lacks.
    """
    ids_seen = {node.id for node in apart_from}
    new_roots = {root.id: root for root in roots if root.id not in ids_seen}
    ids_seen.update(new_roots)
    queue = list(new_roots.values())
    for node in queue:  # the queue grows as it is read
        for input_node in node.inputs.values():
            if input_node.id not in ids_seen:
                ids_seen.add(input_node.id)
                queue.append(input_node)
    return queue
