"""Who is paid, and how far, if the scheme winds up."""

from collections.abc import Iterator, Mapping, Sequence

from fundline.models.arrays import Number
from fundline.models.lineage.terms import call, total


def cover(assets: Number, ranks: Sequence[Mapping[str, Number]]) -> Iterator[tuple[str, Number]]:
    """The share of each class's benefits that is met. Each rank is paid in full before the next."""
    for benefits in ranks:
        owed = total(benefits.values())
        for name in benefits:
            yield name, call("between_0_and_1", lambda share: min(max(share, 0.0), 1.0), assets / owed)
        assets = assets - owed
