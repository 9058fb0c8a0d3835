"""What is left of the members' benefits after transfers out and other settlements.

A cash flow file says how much was paid, and not to whom. So until the next extract of members, a settlement is taken
from all the members of a status in proportion. If deferred members' benefits are worth 4m and a transfer releases 0.5m,
then 87.5% of every deferred pension remains, with the spouses' pensions and the cash that go with it.
"""

from collections.abc import Mapping
from types import MappingProxyType

from fundline.models.arrays import Number
from fundline.models.liabilities.benefits import STATUSES

# The share of the benefits that remains, by status in the extract. A status that is not listed keeps all its benefits.
# The status is None for supplied cash flows that are not divided by status.
SharesRemaining = Mapping[str | None, float]
Statuses = tuple[str | None, ...]

NONE_SETTLED: SharesRemaining = MappingProxyType({})
EVERYONE: Statuses = (*STATUSES, None)
_LIKELIEST_FIRST: tuple[Statuses, ...] = (("deferred",), ("active", "deferred"))


def statuses_that_transfer(value_by_status: Mapping[str, float], amount: float) -> Statuses:
    """The members from whom a transfer is taken, where nothing says who they were.

    They are the deferred members. If those members' benefits are not worth more than `amount`, they are all who have
    not retired, and failing that they are everyone.
    """
    for statuses in _LIKELIEST_FIRST:
        if sum(value for status, value in value_by_status.items() if status in statuses) > amount:
            return statuses
    return EVERYONE


def share_kept(released: Number, liability: Number) -> Number:
    """The share of some members' benefits that one settlement leaves: 1 - liability released / their liability."""
    return 1 - released / liability


def released_on_other_basis(released: Number, funding_liability: Number, liability: Number) -> Number:
    """The same share of another basis's liability: liability released / the funding basis's liability * liability."""
    return released / funding_liability * liability
