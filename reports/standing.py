"""What a monthly report says of its own standing: draft or signed, whether it is an estimate, and what it is for."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


class Signature(NamedTuple):
    """One person's sign-off of the figures that a report shows for its month."""

    name: str
    date: datetime.date  # in UTC
    covers_report: bool  # false if the signer cannot have read these words, since they were written afterwards


@dataclass(frozen=True)
class Standing:
    """The variable `standing` of every monthly template. A study's template has none."""

    signatures: Sequence[Signature]  # oldest first; a draft has none
    is_estimate: bool  # whether the funding level is rolled forward from an earlier extract or asset statement
    purpose: str | None  # the firm's own words, which replace the template's
    limits: str | None

    @property
    def is_signed(self) -> bool:
        return bool(self.signatures)

    def titled(self, title: str) -> str:
        """A title such as "Valuation report", with "(estimate)" after it if the month is rolled forward."""
        return f"{title} (estimate)" if self.is_estimate else title
