"""How far the assets cover the benefits of each class of members, such as the pensioners, if the scheme winds up.

A `Number` here is a float or a `Term` (a number that carries its formula and inputs, for the audit trail).
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from fundline.models.arrays import Floats, Number
from fundline.models.lineage.terms import call, total


def cover(assets: Number, ranks: Sequence[Mapping[str, Number]]) -> Iterator[tuple[str, Number]]:
    """Generates the name of each class of members, with the share of its benefits that the assets meet.

    `ranks` is the priority order. Each rank gives the value of the benefits of one or more classes, which rank
    equally, and is paid in full before the next. So for every class in a rank,

        cover = (assets - benefits of the earlier ranks) / benefits of the rank, kept between 0 and 1

    The caller must leave out any class whose benefits are nil, so that nothing is divided by nil. A rank that is left
    with no classes is passed over.
    """
    assets_left = assets
    for benefits_by_class in ranks:
        benefits_of_rank = total(benefits_by_class.values())
        for member_class in benefits_by_class:
            yield member_class, share_met(assets_left, benefits_of_rank)
        assets_left = assets_left - benefits_of_rank


def share_met(assets: Number, benefits: Number) -> Number:
    """The share of some benefits that the assets meet: assets / benefits, kept between 0 and 1."""
    # `call` applies the function. For a term, it also writes `name` into the formula that the user sees.
    return call(name="between_0_and_1", function=_between_0_and_1, argument=assets / benefits)


def statutory_cover(first: Number, share_of_first: Number, rest: Number, share_of_rest: Number) -> Number:
    """The share of one class's benefits that is met in the UK's statutory order.

    Everyone's benefits up to the level of the Pension Protection Fund (PPF) rank `first`, and then the `rest`. Suppose
    that the assets meet all of the first rank and 40% of the second. A class with 90 in the first and 10 in the second
    has a cover of (90 * 1 + 10 * 0.4) / 100 = 94%.
    """
    return (first * share_of_first + rest * share_of_rest) / (first + rest)


def excess_by_status(ppf_level: Floats, own: Floats, statuses: pl.Series) -> dict[str, float]:
    """For each status, the sum over its members of max(PPF-level value - value of the scheme's own benefits, 0).

    The three arguments have shape (members,). Nobody has a claim on the scheme for more than its own benefits, and
    one member's excess cannot be set against another's shortfall.
    """
    members = pl.DataFrame({"status": statuses, "excess": np.maximum(ppf_level - own, 0.0)})
    return {status: float(members.filter(status=status)["excess"].to_numpy().sum()) for status in statuses.unique()}


def _between_0_and_1(share: float) -> float:
    return min(max(share, 0.0), 1.0)
