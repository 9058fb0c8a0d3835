"""What a page carries of the lineage, so that a number can be opened with no network and no workspace."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

from fundline.pipelines.store.nodes import Nodes, Place, Row, working
from fundline.pipelines.store.paths import Store
from fundline.reports.derivations import Derivation, Derivations, named
from fundline.reports.figures import shown

INPUTS_LISTED = 150  # the firm's totals have one for each scheme


def with_inputs(store: Store, places: Sequence[Place], ids: Iterable[str]) -> Nodes:
    """Those figures and their own inputs only: all that many months or schemes rest on would be too much."""
    nodes = Nodes(store, places, ids)
    nodes.add(places, {below for id in nodes for below in nodes[id]["inputs"].values()} - set(nodes))
    return nodes


def derivations(shown_ids: Iterable[str], whole: Nodes, others: Nodes) -> Derivations:
    """All the way down for the figures that are in `whole`, and one step for those in `others`."""
    ids = list(shown_ids)
    rows, queue = dict[str, Row](), [id for id in ids if id in whole]
    for id in queue:
        if id not in rows and id in whole:
            rows[id] = whole[id]
            queue += islice(rows[id]["inputs"].values(), INPUTS_LISTED)
    wanted = [*(id for id in ids if id not in rows), *(id for id in queue if id not in rows)]
    near = {id: others[id] for id in wanted if id in others}
    below = (each for id in ids if id in near for each in near[id]["inputs"].values())
    far = {id: others[id] for id in below if id in others}
    known, opened = far | near | rows, {*rows, *ids}
    return {id: _derivation(row, known, id in opened) for id, row in known.items()}


def _derivation(node: Row, known: Mapping[str, Row], opened: bool) -> Derivation:
    listed = islice(node["inputs"].items(), INPUTS_LISTED if opened else 0)
    inputs = [(name, id) for name, id in listed if id in known]
    more = len(node["inputs"]) - len(inputs)
    if node["kind"] == "source":
        place = node["file"] and f"{node['file']}, {node['location']}"
        return Derivation(node["label"], node["value"], place, node["sha256"], None, None, inputs, more)
    title, about = named(node)
    formula, filled = (node["formula"], working(node, known)) if opened else (None, None)
    value = shown(node["value"], node["unit"])
    return Derivation(title, value, about, None, formula, filled if filled != formula else None, inputs, more)
