"""Finds the rows of an asset statement that are sums of other rows, by their arithmetic alone.

Such a row may have any name, and the settings may have given it a class. It may also be a real holding, as in a fund
that is split 50:30:20. So it is reported and is never dropped: the user says which it is.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fundline.checks.findings import Finding
from fundline.models.asset_classes import ASSET_CLASSES
from fundline.pipelines.settings.file_layout import setting

TOTAL_CODE = "total"  # what the settings give as the class of a row that is a total
_NEARLY = 0.02  # how much of a total may be accrued income or charges that the rows leave out
_SIZE_OF_A_TOTAL = (0.75, 1.5)  # against the sum of the rows, if one of them is missing or has the wrong sign

# "Total equities" or "Northgate sub-total", but not "Total Return Fund"
TOTAL_LABEL = re.compile(
    r"^((grand|scheme|fund) )?(sub-? ?)?totals?\b(?! return)|\b(sub-? ?)?totals?:?$", re.IGNORECASE
)
# Other usual names of a total. A pooled fund's one row may have such a name too, so the name alone settles nothing.
NAME_OF_A_TOTAL = re.compile(
    r"^((closing|ending|net|gross|overall|fund|scheme|portfolio|account|policy|plan) )*"
    r"(n\.?a\.?v\.?|aum|net assets?( value)?|gross assets?( value)?|assets under management|net worth"
    r"|(closing|ending|net|overall|fund|scheme|portfolio|account|policy|plan) (market )?(value|valuation)"
    r"|(closing|ending) balance|balance (carried forward|c/f)|value of (the )?(fund|portfolio|investments|policy))"
    r"( (of the|attributable|available|at|as at|as of)\b.*)?( ?\(.*\))?:?$",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Entry:
    """What is needed of a row to tell whether it is a total."""

    index: int  # its place in the frame
    row: int
    labels: tuple[str, ...]  # the cells that name it, as they are written
    asset_class: str | None
    fund: str | None
    manager: str | None
    written: str | None
    value: float | None
    accrued: float  # the income that is shown beside its value
    is_labelled_total: bool

    @property
    def is_named_like_a_total(self) -> bool:
        return any(NAME_OF_A_TOTAL.search(label) for label in self.labels)


def rounding_allowed(total: float, count: int) -> float:
    """How far some values may be from their total. Each may have been rounded to a whole number, if that is little."""
    return min(0.5 + 0.5 * count, 0.001 * abs(total)) + 0.005 * count


def possible_totals(holdings: Sequence[Entry]) -> Iterator[Finding]:
    """Generates a finding for each holding that is, or is nearly, the sum of all the others or of those beside it."""
    held = [entry for entry in holdings if entry.value]
    for position, entry in enumerate(held):
        above, below = held[:position][::-1], held[position + 1 :]
        others = [*above, *below]
        is_exact = is_certain = is_near = False
        for rows, count, gap, is_a_group in _sums_beside(entry, above, below):
            if gap <= rounding_allowed(entry.value or 0, count):
                is_exact |= _could_be_total_of(entry, rows[:count])
                is_certain |= is_a_group and bool(entry.fund) and not _is_round(entry)
            elif is_a_group and entry.fund and gap <= _NEARLY * abs(entry.value or 0):
                is_near = True
        # Two holdings are often simply equal, but the only other row of a statement may well be its total.
        is_twin = len(others) == 1 and position == 1 and bool(entry.fund) and entry.value == others[0].value
        rivals = [other for other in others if other.is_named_like_a_total or other.manager != entry.manager]
        rest = sum(other.value or 0 for other in others if other not in rivals) if entry.is_named_like_a_total else 0
        if rest:
            least, most = _SIZE_OF_A_TOTAL
            holds_back = is_exact or least < (entry.value or 0) / rest < most
            yield possible_total(entry, "has a name that totals often have", holds_back)
        elif is_exact or is_near or is_twin:
            how = "is nearly" if is_near and not is_exact else "is"
            yield possible_total(entry, f"{how} the sum of the rows beside it", holds_back=is_certain)


def _sums_beside(
    entry: Entry, above: list[Entry], below: list[Entry]
) -> Iterator[tuple[list[Entry], int, float, bool]]:
    """Generates each run of two rows or more that a row could be the total of. `above` is in order upwards.

    A run is the first so many of some rows. With it come its sum's distance from the row's value, and whether it is a
    whole group: one that reaches an end of the statement, or has all the adjoining rows of a class or a manager.
    """
    value = entry.value or 0
    for rows, only_whole in ((above, False), (below, False), ([*above, *below], True)):
        clean = accrued = 0.0
        is_one_class = is_one_manager = True
        for count, row in enumerate(rows, 1):
            clean += row.value or 0
            accrued += row.accrued
            is_one_class &= row.asset_class == rows[0].asset_class
            is_one_manager &= row.manager == rows[0].manager
            gap = min(abs(value - clean), abs(value - clean - accrued))
            is_last = count == len(rows)
            if count < 2 or gap > _NEARLY * abs(value) or (only_whole and not is_last):
                continue
            ends_class = not is_last and is_one_class and rows[count].asset_class != row.asset_class
            ends_manager = not is_last and is_one_manager and rows[count].manager != row.manager
            yield rows, count, gap, is_last or ends_class or ends_manager


def _is_round(entry: Entry) -> bool:
    """Whether an amount is so round, or so small, that it may equal a sum by chance."""
    value = entry.value or 0
    return value % 1000 == 0 or (value % 1 == 0 and abs(value) < 100_000)


def _could_be_total_of(entry: Entry, rows: Sequence[Entry]) -> bool:
    """Whether an exact sum is worth a word. A round amount of plain "cash" is no total of equities and gilts."""
    kinds = {ASSET_CLASSES[row.asset_class].kind for row in (entry, *rows) if row.asset_class in ASSET_CLASSES}
    return bool(entry.fund) or not _is_round(entry) or len(kinds) == 1


def possible_total(entry: Entry, evidence: str, holds_back: bool) -> Finding:
    """The finding on a row that is added, but may be a total. A row with no known class is refused in any case."""
    if entry.fund:
        remedy = (
            f"If it is a total, add {setting('assets', ('codes', 'asset_class', entry.fund), TOTAL_CODE)}, "
            "in place of any class that it has there."
        )
    else:
        remedy = 'If it is a total, start its name with "Total".'
    is_unknown = entry.asset_class not in ASSET_CLASSES
    return Finding(
        f"{evidence}, so may be a subtotal or a total, which would be counted twice",
        remedy,
        rows=(entry.row,),
        values=(str(entry.written),),
        severity="error" if is_unknown and holds_back else "warning",
        kind="plausibility",
        check="total" if holds_back else "subtotal",
    )
