"""How far each class of members' benefits is covered by the assets, if the scheme winds up."""

from collections.abc import Iterator, Mapping, Sequence

from fundline.models.arrays import Number
from fundline.models.lineage.terms import call, total


def cover(assets: Number, ranks: Sequence[Mapping[str, Number]]) -> Iterator[tuple[str, Number]]:
    """Yields the name of each class of members, with the share of its benefits that the assets meet.

    `ranks` is the priority order. Each rank gives the value of the benefits of one or more classes, which rank
    equally, and is paid in full before the next. So for every class in a rank,

        cover = (assets - benefits of the earlier ranks) / benefits of the rank, kept between 0 and 1
    """
    assets_left = assets
    for benefits_by_class in ranks:
        benefits_of_rank = total(benefits_by_class.values())
        for name in benefits_by_class:
            yield name, call("between_0_and_1", _between_0_and_1, assets_left / benefits_of_rank)
        assets_left = assets_left - benefits_of_rank


def _between_0_and_1(share: float) -> float:
    return min(max(share, 0.0), 1.0)
