"""Chooses the derivations to embed in a report's page, so that a reader can click on a number and see its working.

A number's *lineage* is the graph of everything that it was computed from. Each *node* of the graph is a *figure*, with
its formula and inputs, or a *source*, which is an input value with its file and cell. A *derivation* is one node as the
page displays it.

The page carries the derivations itself, so it needs no network and no other file. To keep the page small, only the
figures of its own month are followed all the way to their sources. Other figures, such as earlier months' points on a
chart, are followed for one step. A *comparison*, such as a sum over months, is followed down to the months' figures.
"""

from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

from fundline.pipelines.store.nodes import Nodes, Row, formula_with_values
from fundline.pipelines.store.paths import BatchPlace, Store
from fundline.reports.derivations import Derivation, Derivations, title_and_subject
from fundline.reports.figures import plain_value

_MOST_INPUTS_LISTED = 150  # for one node; the firm's totals have an input for each scheme
# A sum's working shows every month's value. Only the latest few months are links, since each link adds to the page.
_MONTHS_LINKED_IF_PRINTED = 12
_MONTHS_LINKED_OTHERWISE = 3
# This follows the scheme and date of a comparison, and tells `fundline verify` which of a page's figures are such.
COMPARISON_MARK = ", worked out for this report"


def listed_inputs(node: Row) -> dict[str, str]:
    """The ids of a node's inputs by name, up to the number that a page lists."""
    return dict(islice(node["inputs"].items(), _MOST_INPUTS_LISTED))


def load_with_direct_inputs(
    store: Store, places: Sequence[BatchPlace], ids: Iterable[str], without_inputs: Iterable[str] = ()
) -> Nodes:
    """Loads from the store the nodes with these ids, their direct inputs, and any that are wanted `without_inputs`.

    A run stores its schemes in batches, and `places` says which runs and batches to look in. This goes no deeper than
    the direct inputs, because the whole lineage of many months would be too large.
    """
    nodes = Nodes(store, places, only=ids)
    input_ids = set(without_inputs)
    for id in nodes:
        input_ids.update(nodes[id]["inputs"].values())
    nodes.add(places, only=input_ids - set(nodes))
    return nodes


def page_derivations(shown_ids: Iterable[str], own_lineage: Nodes, other_nodes: Nodes) -> Derivations:
    """The derivations for a page that shows the figures with these ids.

    A figure in `own_lineage` is followed all the way down. One in `other_nodes` is given only its direct inputs.
    """
    shown = list(shown_ids)
    own_nodes, ids_reached = _follow_to_sources(shown, own_lineage)
    # Other nodes are needed where the page shows them, and where one of its own figures has them as an input.
    other_ids = [id for id in [*shown, *ids_reached] if id not in own_nodes and id in other_nodes]
    input_ids = []
    for id in shown:
        if id not in own_nodes and id in other_nodes:
            input_ids += [input_id for input_id in other_nodes[id]["inputs"].values() if input_id in other_nodes]

    # A node that is in both lineages is taken from the page's own.
    carried = {id: other_nodes[id] for id in [*input_ids, *other_ids]} | own_nodes
    ids_with_working = {*own_nodes, *shown}
    return {id: _derivation(node, carried, with_working=id in ids_with_working) for id, node in carried.items()}


def derivations_with_comparisons(
    shown_ids: Sequence[str], own_lineage: Nodes, other_nodes: Nodes, comparisons: Nodes
) -> Derivations:
    """The derivations for a scheme's page, which may show comparisons as well as published figures.

    `other_nodes` must have each input of a comparison that is in neither `comparisons` nor `own_lineage`.
    """
    compared = comparisons.beneath(shown_ids)
    printed = set(shown_ids)
    linked_ids = []
    for id, node in compared.items():
        most = _MONTHS_LINKED_IF_PRINTED if id in printed else _MONTHS_LINKED_OTHERWISE
        published_inputs = [input_id for input_id in node["inputs"].values() if input_id not in compared]
        linked_ids += published_inputs[-most:]

    own_linked_ids = [id for id in linked_ids if id in own_lineage]
    derivations = dict(page_derivations([*shown_ids, *own_linked_ids], own_lineage, other_nodes))
    for id in linked_ids:
        if id not in derivations:
            derivations[id] = _derivation(other_nodes[id], carried={}, with_working=False)

    every_node = ChainMap[str, Row](compared, own_lineage, other_nodes)  # type: ignore[arg-type]  # it is only read
    carried_ids = derivations.keys() | compared.keys()
    for id, node in compared.items():
        derivation = _derivation(node, every_node, with_working=True)
        inputs = [(name, input_id) for name, input_id in derivation.inputs if input_id in carried_ids]
        derivations[id] = derivation._replace(
            where=f"{derivation.where}{COMPARISON_MARK}",
            inputs=inputs,
            inputs_left_out=len(node["inputs"]) - len(inputs),
        )
    return derivations


def _follow_to_sources(ids: Sequence[str], lineage: Nodes) -> tuple[dict[str, Row], list[str]]:
    """Every node of `lineage` that is at or beneath these ids, and the ids of all the inputs met on the way."""
    nodes: dict[str, Row] = {}
    queue = [id for id in ids if id in lineage]
    for id in queue:  # the queue grows as the loop goes
        if id not in nodes and id in lineage:
            nodes[id] = lineage[id]
            queue += listed_inputs(nodes[id]).values()
    return nodes, queue


def _derivation(node: Row, carried: Mapping[str, Row], with_working: bool) -> Derivation:
    """One node as the page displays it. `carried` has all the nodes that the page will contain.

    If `with_working` is set, the derivation has the node's formula and links to its inputs. Otherwise it has neither.
    """
    inputs = []
    if with_working:
        inputs = [(name, id) for name, id in listed_inputs(node).items() if id in carried]
    inputs_left_out = len(node["inputs"]) - len(inputs)

    if node["kind"] == "source":
        return Derivation(
            title=node["label"],
            value=node["value"],
            where=f"{node['file']}, {node['location']}" if node["file"] else None,
            sha256=node["sha256"],
            formula=None,
            working=None,
            inputs=inputs,
            inputs_left_out=inputs_left_out,
        )

    formula = node["formula"] if with_working else None
    working = formula_with_values(node, carried) if with_working else None
    title, subject = title_and_subject(node)
    return Derivation(
        title=title,
        value=plain_value(node["value"], node["unit"]),
        where=subject,  # a figure has no file, so the page shows its scheme, date and basis in that place
        sha256=None,
        formula=formula,
        working=working if working != formula else None,  # a formula with no numbers to fill in is not shown twice
        inputs=inputs,
        inputs_left_out=inputs_left_out,
        stored=node,
    )
