"""How far the assets cover the benefits of each class of members, such as the pensioners, if the scheme winds up.

A `Number` here is a float or a `Term` (a number that carries its formula and inputs, for the audit trail).
"""

from collections.abc import Iterator, Mapping, Sequence

from fundline.models.arrays import Number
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
            # `call` applies the function. For a term, it also writes `name` into the formula that the user sees.
            share_met = call(name="between_0_and_1", function=_between_0_and_1, argument=assets_left / benefits_of_rank)
            yield member_class, share_met
        assets_left = assets_left - benefits_of_rank


def _between_0_and_1(share: float) -> float:
    return min(max(share, 0.0), 1.0)
