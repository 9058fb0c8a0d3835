"""Chooses the derivations to embed in a report's page, so that a reader can click on a number and see its working.

A number's *lineage* is the graph of everything that it was computed from. Each *node* of the graph is a *figure*, with
its formula and inputs, or a *source*, which is an input value with its file and cell. A *derivation* is one node as the
page displays it.

The page carries the derivations itself, so it needs no network and no other file. To keep the page small, only the
figures of its own month are followed all the way to their sources. Other figures, such as earlier months' points on a
chart, are followed for one step. A *comparison*, such as a sum over months, is followed down to the months' figures.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

from fundline.models.lineage.working import number_in_working
from fundline.pipelines.store.nodes import Nodes, Row, number_of, rows_beneath
from fundline.pipelines.store.paths import BatchPlace, Store
from fundline.pipelines.store.payments import StoredPayments
from fundline.reports.derivations import Derivation, Derivations, title_and_subject
from fundline.reports.figures import plain_value
from fundline.reports.payments import LiabilityPayments

_MOST_INPUTS_LISTED = 150  # for one node; the firm's totals have an input for each scheme
# A sum's working shows every month's value. Only the latest few months are links, since each link adds to the page.
_MONTHS_LINKED_IF_PRINTED = 12
_MONTHS_LINKED_OTHERWISE = 3
# This follows the scheme and date of a comparison, and tells `fundline verify` which of a page's figures are such.
COMPARISON_MARK = ", worked out for this report"


def listed_inputs(node: Row) -> Mapping[str, str]:
    """The ids of a node's inputs by name, up to the number that a page lists."""
    inputs: Mapping[str, str] = node["inputs"]
    if len(inputs) <= _MOST_INPUTS_LISTED:
        return inputs
    return dict(islice(inputs.items(), _MOST_INPUTS_LISTED))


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


def page_derivations(
    shown_ids: Iterable[str], own_lineage: Mapping[str, Row], other_nodes: Mapping[str, Row]
) -> Derivations:
    """The derivations for a page that shows the figures with these ids.

    A figure in `own_lineage` is followed all the way down. One in `other_nodes` is given only its direct inputs.
    """
    return _PublishedNodes(own_lineage, other_nodes).derivations(list(shown_ids))


class SchemeDerivations:
    """The derivations for the pages of one scheme's month, which may show comparisons as well as published figures.

    The pages have most of their nodes in common, and each is worked out once. `earlier` has the figures of other months
    that may be shown, with their direct inputs, and each input of a comparison that is in neither `own` nor
    `comparisons`. `own` has all the month's figures and everything beneath them.
    """

    def __init__(
        self,
        own: Mapping[str, Row],
        earlier: Mapping[str, Row],
        comparisons: Mapping[str, Row],
        payments: StoredPayments,
    ) -> None:
        self._own = own
        self._earlier = earlier
        self._comparisons = comparisons
        self._published = _PublishedNodes(own, earlier)
        self._stored_payments = payments
        self._payments: dict[str, LiabilityPayments] = {}  # by the liability's id

    def of_page(self, shown_ids: Sequence[str]) -> Derivations:
        """The derivations for a page that shows the figures with these ids."""
        derivations = self._with_comparisons(shown_ids)
        self._add_payments(derivations)
        return derivations

    def _with_comparisons(self, shown_ids: Sequence[str]) -> dict[str, Derivation]:
        """The derivations of the published figures and the comparisons that a page shows, and of what they rest on."""
        compared = rows_beneath(shown_ids, self._comparisons)
        linked_ids = _months_linked(compared, set(shown_ids))
        own_linked_ids = [id for id in linked_ids if id in self._own]
        derivations = self._published.derivations([*shown_ids, *own_linked_ids])
        for id in linked_ids:
            if id not in derivations:
                derivations[id] = _derivation(self._earlier[id])

        carried_ids = derivations.keys() | compared.keys()
        for id, node in compared.items():
            inputs = [(name, input_id) for name, input_id in listed_inputs(node).items() if input_id in carried_ids]
            derivation = _derivation(node, inputs, lineages=(compared, self._own, self._earlier))
            derivations[id] = derivation._replace(where=f"{derivation.where}{COMPARISON_MARK}")
        return derivations

    def _add_payments(self, derivations: dict[str, Derivation]) -> None:
        """Gives each of the month's liabilities its payments, and each part of a liability a link to the whole."""
        for id, derivation in derivations.items():
            whole_id = self._stored_payments.whole_of(id)
            if id in self._stored_payments and derivation.formula:
                if id not in self._payments:
                    self._payments[id] = self._stored_payments.of(id, self._own)
                derivations[id] = derivation._replace(payments=self._payments[id])
            elif whole_id in derivations:
                derivations[id] = derivation._replace(whole=whole_id)


def _months_linked(compared: Mapping[str, Row], printed_ids: set[str]) -> list[str]:
    """The ids of the published figures to which these comparisons have links."""
    linked_ids = []
    for id, node in compared.items():
        most = _MONTHS_LINKED_IF_PRINTED if id in printed_ids else _MONTHS_LINKED_OTHERWISE
        published_inputs = [input_id for input_id in node["inputs"].values() if input_id not in compared]
        linked_ids += published_inputs[-most:]
    return linked_ids


class _PublishedNodes:
    """A month's `own` lineage, which a page follows to its sources, and `other` nodes, which it follows for a step."""

    def __init__(self, own: Mapping[str, Row], other: Mapping[str, Row]) -> None:
        self._own = own
        self._other = other
        self._own_derivations: dict[str, Derivation] = {}  # by id; they are the same on every page

    def derivations(self, shown_ids: Sequence[str]) -> dict[str, Derivation]:
        """The derivations for a page that shows the figures with these ids."""
        own, ids_beyond = self._follow_to_sources(shown_ids)
        shown_others = {id: self._other[id] for id in shown_ids if id not in own and id in self._other}
        input_ids = [id for node in shown_others.values() for id in node["inputs"].values() if id in self._other]

        # A node that is in both lineages is taken from the page's own, if the page reaches it there.
        carried_ids = dict.fromkeys([*input_ids, *shown_others, *ids_beyond, *own])
        derivations = {}
        for id in carried_ids:
            if id in own:
                derivations[id] = own[id]
            elif id in shown_others:
                node = shown_others[id]
                inputs = [(name, input_id) for name, input_id in listed_inputs(node).items() if input_id in carried_ids]
                derivations[id] = _derivation(node, inputs, lineages=(self._other,))
            else:
                derivations[id] = _derivation(self._other[id])
        return derivations

    def _follow_to_sources(self, ids: Sequence[str]) -> tuple[dict[str, Derivation], list[str]]:
        """The derivation of each own node at or beneath these ids, and the ids of the other nodes met on the way."""
        derivations: dict[str, Derivation] = {}
        ids_beyond = []
        queue = [id for id in ids if id in self._own]
        for id in queue:  # the queue grows as the loop goes
            if id in derivations:
                continue
            if id in self._own:
                derivations[id] = self._own_derivation(id)
                queue += [input_id for _, input_id in derivations[id].inputs]
            else:
                ids_beyond.append(id)
        return derivations, ids_beyond

    def _own_derivation(self, id: str) -> Derivation:
        if id not in self._own_derivations:
            node = self._own[id]
            inputs = [
                (name, input_id)
                for name, input_id in listed_inputs(node).items()
                if input_id in self._own or input_id in self._other
            ]
            self._own_derivations[id] = _derivation(node, inputs, lineages=(self._own, self._other))
        return self._own_derivations[id]


def _derivation(
    node: Row, inputs: Sequence[tuple[str, str]] | None = None, lineages: Sequence[Mapping[str, Row]] = ()
) -> Derivation:
    """One node as the page displays it. Without `inputs`, it has neither a formula nor any links.

    `inputs` has the name and id of each input that is to be a link. The values of any others come from `lineages`.
    """
    links = inputs or ()
    inputs_left_out = len(node["inputs"]) - len(links)
    if node["kind"] == "source":
        where = f"{node['file']}, {node['location']}" if node["file"] else None
        return Derivation(
            node["label"], node["value"], where, node["sha256"], None, _number(node), links, inputs_left_out
        )

    title, subject = title_and_subject(node)
    formula = None if inputs is None else node["formula"]
    return Derivation(
        title=title,
        value=plain_value(node["value"], node["unit"]),
        where=subject,  # a figure has no file, so the page shows its scheme, date and basis in that place
        sha256=None,
        formula=formula,
        number=number_in_working(node["value"]),
        inputs=links,
        inputs_left_out=inputs_left_out,
        numbers_left_out=_numbers_left_out(node, dict(links), lineages) if formula and inputs_left_out else (),
        stored=node,
    )


def _numbers_left_out(
    figure: Row, linked: Mapping[str, str], lineages: Sequence[Mapping[str, Row]]
) -> list[tuple[str, str]]:
    """The name and number of each input that a figure's formula names, but that is not among those `linked`."""
    numbers = []
    for name, id in figure["inputs"].items():
        if name in linked or name not in figure["formula"]:
            continue
        node = next((lineage[id] for lineage in lineages if id in lineage), None)
        number = _number(node) if node else None
        if number:
            numbers.append((name, number))
    return numbers


def _number(node: Row) -> str | None:
    """A node's value as a formula's working shows it, or None if it is not a number."""
    number = number_of(node)
    return None if number is None else number_in_working(number)
