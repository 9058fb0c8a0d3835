"""Says which months have been signed off. This is the only place where that is decided.

An actuary signs off a month either for one scheme or for the whole firm, and the firm's sign-off covers every scheme.
After that, the month's figures can be changed only by a restatement, which is a run that gives a reason.
The month stays signed off after a restatement, but its new figures bear no signature until someone signs again.
`pipelines/audit/sign_off.py` records a sign-off.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime

from fundline.pipelines.store import warehouse
from fundline.pipelines.store.paths import Store, run_number
from fundline.pipelines.store.valuation_record import FIRM, ValuationRecord

_SIGN_OFFS = """
    SELECT scheme, date, signed_by, recorded_at, run FROM history.sign_offs JOIN history.runs USING (run)
    WHERE date BETWEEN ? AND ?
"""


@dataclass(frozen=True)
class SignOff:
    scheme: str  # the scheme's id, or the marker `FIRM` if the month was signed off for the whole firm
    month: date
    signed_by: str
    signed_at: datetime  # UTC
    run: int  # the number of the run that recorded it


class SignOffs:
    """The sign-offs of a range of months."""

    def __init__(self, sign_offs: Iterable[SignOff]) -> None:
        self._by_scheme_and_month: dict[tuple[str, date], list[SignOff]] = defaultdict(list)
        for sign_off in sign_offs:
            self.add(sign_off)

    def add(self, sign_off: SignOff) -> None:
        self._by_scheme_and_month[sign_off.scheme, sign_off.month].append(sign_off)

    def covering(self, scheme: str, month: date) -> list[SignOff]:
        """The sign-offs that cover a scheme's month, oldest first: the scheme's own, and the whole firm's."""
        sign_offs: list[SignOff] = []
        for signed_for in {scheme, FIRM}:
            sign_offs += self._by_scheme_and_month.get((signed_for, month), [])
        return sorted(sign_offs, key=lambda sign_off: sign_off.run)

    def of_figures(self, record: ValuationRecord) -> list[SignOff]:
        """The sign-offs of a record's own figures, oldest first. Any made before its run were of other figures."""
        published_in = run_number(record.run)
        return [sign_off for sign_off in self.covering(record.scheme, record.date) if sign_off.run > published_in]

    def is_signed(self, scheme: str, month: date) -> bool:
        signed = self._by_scheme_and_month
        return (scheme, month) in signed or (FIRM, month) in signed


def read_sign_offs(store: Store, first: date, last: date) -> SignOffs:
    """The sign-offs of the months from `first` to `last`, inclusive."""
    return SignOffs(
        SignOff(
            scheme=row["scheme"],
            month=row["date"],
            signed_by=row["signed_by"],
            signed_at=row["recorded_at"],
            run=run_number(row["run"]),
        )
        for row in warehouse.rows(store, _SIGN_OFFS, first, last)
    )
