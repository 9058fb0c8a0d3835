"""The record that a run keeps of one scheme in one month: one row of the stored `valuations` table.

A record holds no figures. It says whether there are any, and which batch of schemes they are stored with. It also has
four hashes, two of the valuation's inputs and two of its results. A later run compares those hashes to find which
months need valuing again and which results have changed.
"""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fundline.checks.findings import Finding
from fundline.pipelines.store.paths import BatchPlace

FIRM = ""  # stands in place of a scheme's id, for the firm's index: its totals over all schemes


@dataclass(frozen=True, slots=True)
class ValuationRecord:
    """What became of one scheme in one month, in one run.

    The month was either published, or held back because its data had errors, or withdrawn because the scheme should no
    longer be valued for it. A month that is held back keeps any figures that an earlier run published.
    """

    scheme: str
    date: datetime.date  # the month's last day
    published: bool
    # A hash of all the results: the figures with their lineage (all that they were computed from), the findings and the
    # report's words.
    lineage_hash: str
    # A hash of the scheme's own data and settings for the month. None makes the next run value the month again.
    inputs_hash: str | None
    # JSON: for each market series that was used, the first and last months used and a hash of their observations.
    market_hash: str | None
    findings: Sequence[Finding] = ()  # the errors and warnings
    name: str | None = None  # the scheme's full name
    currency: str | None = None
    basis: str | None = None  # the scheme's solvency basis
    extract_date: datetime.date | None = None
    statement_date: datetime.date | None = None
    breaches: Sequence[dict[str, Any]] = ()  # a row of the `breaches` table for each trigger that is breached
    measurements: dict[str, float] | None = None  # the figures that are checked for plausibility, by measure
    opening_surplus: float | None = None  # on the solvency basis, at the start of the month's analysis of change
    withdrawn: bool = False
    # A hash of just the figures' values and the report's words. It is unchanged if new inputs give the same results.
    values_hash: str | None = None
    reason: str | None = None  # the reason given for a restatement
    run: str = ""  # the run and the batch are blank until the record has been added to a run
    batch: str = ""

    @classmethod
    def withdrawal(cls, scheme: str, date: datetime.date) -> "ValuationRecord":
        """The record that takes a scheme's month out of the published figures."""
        return cls(scheme, date, published=False, lineage_hash="", inputs_hash=None, market_hash=None, withdrawn=True)

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> "ValuationRecord":
        """The record in a row of the `valuations` table. Findings and breaches are stored apart, and are left empty."""
        return cls(
            scheme=row["scheme"],
            date=row["date"],
            run=row["run"],
            batch=row["batch"],
            published=row["published"],
            withdrawn=row["withdrawn"],
            lineage_hash=row["fingerprint"],
            values_hash=row["digest"],
            inputs_hash=row["stamp"],
            market_hash=row["market"],
            name=row["name"],
            currency=row["currency"],
            basis=row["basis"],
            extract_date=row["extract_date"],
            statement_date=row["statement_date"],
            reason=row["reason"],
        )

    def to_row(self) -> dict[str, Any]:
        """The record's row of the `valuations` table, but for the column "run", which is added to all rows at once."""
        return {
            "scheme": self.scheme,
            "date": self.date,
            "batch": self.batch,
            "published": self.published,
            "withdrawn": self.withdrawn,
            "fingerprint": self.lineage_hash,
            "digest": self.values_hash,
            "stamp": self.inputs_hash,
            "market": self.market_hash,
            "name": self.name,
            "currency": self.currency,
            "basis": self.basis,
            "extract_date": self.extract_date,
            "statement_date": self.statement_date,
            "reason": self.reason,
        }

    @property
    def place(self) -> BatchPlace:
        """The batch whose files hold the record's figures."""
        return BatchPlace(self.run, self.batch)

    @property
    def key(self) -> tuple[str, datetime.date]:
        """The scheme and month, by which records are looked up."""
        return self.scheme, self.date
