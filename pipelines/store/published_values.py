"""Keeps the published values of a month that is worked out again and differs only in the last digits of arithmetic.

Two processors can round the same sum differently in its sixteenth digit. That matters, since a figure's id is a hash of
its value to nine digits, and of its inputs' ids. A residual of £0.00000005 has no digit that they agree on, and any
value may lie just where rounding turns. No way of rounding avoids that, so the values themselves are compared. If every
figure agrees with the published one, each takes its published value, and the ids and hashes come out as they were.

A *node* is a figure, or a source such as a cell in a file. A stored node is a `Row`, a dictionary by column name.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter
from typing import cast

import polars as pl

from fundline.models.lineage.nodes import Figure, Node, Source, nodes_beneath
from fundline.models.lineage.terms import Term
from fundline.pipelines.store.nodes import Nodes, Row
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.recorded import read_figures
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.valuation.outcome import Outcome

TOLERANCE = 1e-9  # the relative difference within which the same inputs count as giving the same value
# Once an input has changed, a small move may be real. This is a penny in £100bn.
_TOLERANCE_FOR_MONEY_ON_NEW_INPUTS = 1e-13
_NAME = ("scheme", "basis", "measure", "part", "currency")  # what tells a figure from the others of its month


@dataclass(frozen=True)
class Tolerance:
    """Says how far a figure may be from a stored one, and still count as the same.

        allowed = relative tolerance * max(|value|, the largest liability that has the same unit, 1)

    The liability is included because a surplus is a small difference between large amounts. It affects only figures
    whose unit is a currency.
    """

    largest_liability: Mapping[str, float]  # by unit
    for_money: float = TOLERANCE

    @classmethod
    def among(cls, figures: Iterable[Row]) -> "Tolerance":
        """The tolerance for the stored figures of one valuation."""
        largest: dict[str, float] = {}
        for row in figures:
            if row["measure"] == "liability":
                largest[row["unit"]] = max(largest.get(row["unit"], 0.0), abs(row["value"]))
        return cls(largest)

    def allowed(self, stored: Row) -> float:
        size = abs(float(stored["value"]))
        if stored["unit"] in self.largest_liability:
            return self.for_money * max(size, self.largest_liability[stored["unit"]], 1.0)
        return TOLERANCE * max(size, 1.0)

    def agrees(self, figure: Figure, stored: Row) -> bool:
        is_close = abs(figure.value - float(stored["value"])) <= self.allowed(stored)
        return is_close and figure.unit == str(stored["unit"])


def is_same_number(first: str | None, second: str | None) -> bool:
    """Whether two sources' values are numbers that differ by no more than the last digits of arithmetic."""
    try:
        return math.isclose(float(str(first)), float(str(second)), rel_tol=_TOLERANCE_FOR_MONEY_ON_NEW_INPUTS)
    except ValueError:
        return False


def with_published_values(outcome: Outcome, store: Store, published: ValuationRecord | None) -> Outcome:
    """The outcome with the values of the `published` record, if they all agree. Otherwise the outcome as it is."""
    if published is None or outcome.held_back or outcome.lineage_hash == published.lineage_hash:
        return outcome
    rows = _published_rows(store, published)
    figures = _figures_by_name(outcome)
    if rows.keys() != figures.keys():
        return outcome
    pairs = [(figure, rows[name]) for name, figure in figures.items()]
    tolerance = Tolerance.among(rows.values())
    if not all(tolerance.agrees(figure, row) for figure, row in pairs):
        return outcome

    counterparts = _counterparts(pairs, Nodes(store, [published.place]))
    kept = _rebuilt(outcome, counterparts, tolerance)
    has_same_inputs = [figure.id for figure in kept.figures] == [row["id"] for _, row in pairs]
    if has_same_inputs:
        return kept
    tolerance = replace(tolerance, for_money=_TOLERANCE_FOR_MONEY_ON_NEW_INPUTS)
    if all(tolerance.agrees(figure, row) for figure, row in pairs):
        return _rebuilt(outcome, counterparts, tolerance)
    return outcome


def gives_published_figures(outcome: Outcome, store: Store, published: ValuationRecord) -> bool:
    """Whether the outcome agrees with every figure of the `published` record. It may have further figures too."""
    rows = _published_rows(store, published)
    figures = _figures_by_name(outcome)
    tolerance = Tolerance.among(rows.values())
    return all(name in figures and tolerance.agrees(figures[name], row) for name, row in rows.items())


def _published_rows(store: Store, published: ValuationRecord) -> dict[tuple[str | None, ...], Row]:
    rows = read_figures(store, [published], where=pl.col("date") == published.date)
    return {tuple(row[label] for label in _NAME): row for row in rows.iter_rows(named=True)}


def _figures_by_name(outcome: Outcome) -> dict[tuple[str | None, ...], Figure]:
    return {tuple(getattr(figure, label) for label in _NAME): figure for figure in outcome.figures}


def _counterparts(pairs: Iterable[tuple[Figure, Row]], stored: Nodes) -> dict[str, Row]:
    """The stored node that has the same place in the working as each new node, by the new node's id."""
    counterparts: dict[str, Row] = {}
    queue: list[tuple[Node, str]] = [(figure, row["id"]) for figure, row in pairs]
    for node, stored_id in queue:  # the queue grows as it is read
        if node.id in counterparts or stored_id not in stored:
            continue
        row = stored[stored_id]
        counterparts[node.id] = row
        queue += [(below, row["inputs"][name]) for name, below in node.inputs.items() if name in row["inputs"]]
    return counterparts


def _rebuilt(outcome: Outcome, counterparts: Mapping[str, Row], tolerance: Tolerance) -> Outcome:
    """The outcome with each node made again from its inputs upwards, at its counterpart's value if the two agree."""
    fresh = {node.id: node for node in outcome.nodes}
    input_ids = {id: [below.id for below in node.inputs.values()] for id, node in fresh.items()}
    rebuilt: dict[str, Node] = {}  # by the id that the node had before
    for id in TopologicalSorter(input_ids).static_order():
        inputs = {name: rebuilt[below.id] for name, below in fresh[id].inputs.items()}
        rebuilt[id] = _rebuilt_node(fresh[id], inputs, counterparts.get(id), tolerance)

    def figure_for(node: Node) -> Figure:
        return cast(Figure, rebuilt[node.id])

    def term_for(term: Term) -> Term:
        figure = figure_for(term.node)
        return Term.naming(term.formula, figure, figure.value)

    triggers = [
        replace(
            trigger,
            watched=figure_for(trigger.watched),
            reading=term_for(trigger.reading),
            margin=term_for(trigger.margin),
        )
        for trigger in outcome.triggers
    ]
    figures = [figure_for(figure) for figure in outcome.figures]
    return replace(outcome, figures=figures, nodes=nodes_beneath(rebuilt[id] for id in fresh), triggers=triggers)


def _rebuilt_node(node: Node, inputs: Mapping[str, Node], stored: Row | None, tolerance: Tolerance) -> Node:
    if isinstance(node, Figure):
        if stored and stored["kind"] == "figure" and tolerance.agrees(node, stored):
            return replace(node, inputs=inputs, value=stored["value"])
        return replace(node, inputs=inputs)
    if isinstance(node, Source):
        # A source that is worked out from others, such as a price index between two months, has last digits too.
        is_worked_out = bool(node.inputs) and node.citation is None
        if stored and stored["kind"] == "source" and is_worked_out and is_same_number(node.value, stored["value"]):
            return replace(node, inputs=inputs, value=stored["value"])
        return replace(node, inputs=inputs)
    return node
