"""Chooses the derivations to embed in a report's page, so that a reader can click on a number and see its working.

A number's *lineage* is the graph of everything that it was computed from. Each *node* of the graph is a *figure*, with
its formula and inputs, or a *source*, which is an input value with its file and cell. A *derivation* is one node as the
page displays it.

The page carries the derivations itself, so it needs no network and no other file. To keep the page small, only the
figures of its own month are followed all the way to their sources. Other figures, such as earlier months' points on a
chart, are followed for one step.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

from fundline.pipelines.store.nodes import Nodes, Row, formula_with_values
from fundline.pipelines.store.paths import BatchPlace, Store
from fundline.reports.derivations import Derivation, Derivations, title_and_subject
from fundline.reports.figures import plain_value

_MOST_INPUTS_LISTED = 150  # for one node; the firm's totals have an input for each scheme


def listed_inputs(node: Row) -> dict[str, str]:
    """The ids of a node's inputs by name, up to the number that a page lists."""
    return dict(islice(node["inputs"].items(), _MOST_INPUTS_LISTED))


def load_with_direct_inputs(store: Store, places: Sequence[BatchPlace], ids: Iterable[str]) -> Nodes:
    """Loads the nodes with these ids, and their direct inputs, from the stored batches of schemes in `places`.

    It goes no deeper, because the whole lineage of many months would be too large.
    """
    nodes = Nodes(store, places, only=ids)
    input_ids: set[str] = set()
    for id in nodes:
        input_ids.update(nodes[id]["inputs"].values())
    nodes.add(places, only=input_ids - set(nodes))
    return nodes


def page_derivations(shown_ids: Iterable[str], own_lineage: Nodes, other_nodes: Nodes) -> Derivations:
    """The derivations for a page that shows the figures with these ids.

    A figure in `own_lineage` is followed all the way down. One in `other_nodes` is given only its direct inputs.
    """
    ids = list(shown_ids)
    followed: dict[str, Row] = {}
    queue = [id for id in ids if id in own_lineage]
    for id in queue:  # the queue grows as the loop goes
        if id not in followed and id in own_lineage:
            followed[id] = own_lineage[id]
            queue += listed_inputs(followed[id]).values()

    # Add the other nodes that the page shows or that its own lineage leads to, and the direct inputs of those it shows.
    from_elsewhere = {id: other_nodes[id] for id in [*ids, *queue] if id not in followed and id in other_nodes}
    inputs_from_elsewhere = {}
    for id in ids:
        if id in from_elsewhere:
            for input_id in from_elsewhere[id]["inputs"].values():
                if input_id in other_nodes:
                    inputs_from_elsewhere[input_id] = other_nodes[input_id]

    carried = inputs_from_elsewhere | from_elsewhere | followed
    ids_with_working = {*followed, *ids}
    return {id: _derivation(node, carried, with_working=id in ids_with_working) for id, node in carried.items()}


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
    title, where = title_and_subject(node)
    return Derivation(
        title=title,
        value=plain_value(node["value"], node["unit"]),
        where=where,
        sha256=None,
        formula=formula,
        working=working if working != formula else None,  # a formula with no numbers to fill in is not shown twice
        inputs=inputs,
        inputs_left_out=inputs_left_out,
    )
