"""Adds to a page's derivations the payments and discount factors behind the liabilities of its own month."""

from fundline.pipelines.store.nodes import Nodes
from fundline.pipelines.store.payments import StoredPayments
from fundline.reports.derivations import Derivations


def with_payments(derivations: Derivations, stored: StoredPayments, nodes: Nodes) -> Derivations:
    """Gives each liability its payments, and each part of a liability a link to the whole.

    `stored` and `nodes` are of the batch in which the page's month was published.
    """
    extended = dict(derivations)
    for id, derivation in derivations.items():
        if id in stored and derivation.formula:
            extended[id] = derivation._replace(payments=stored.of(id, nodes))
        elif stored.whole_of(id) in derivations:
            extended[id] = derivation._replace(whole=stored.whole_of(id))
    return extended
