"""The problems that are open in a workspace, such as a run that failed or a scheme that is held back.

A problem is *open* from when it is first seen until it clears. It is sent once as it opens and once as it clears,
however often it is seen between. store/alerts/problems.json lists those that are open.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from fundline.checks.findings import Finding, errors
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.alerting.messages import Message, new_message
from fundline.pipelines.store import recorded, warehouse
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.valuation_record import ValuationRecord

Kind = Literal[
    "run_failed", "held_back", "needs_decision", "tracking_failed", "refresh_failed", "refresh_stale", "overdue"
]

_HELD_BACK = "FROM history.latest_attempts WHERE NOT published AND scheme <> '' ORDER BY date DESC, scheme"


@dataclass(frozen=True)
class Problem:
    """Something that a person should know of. None of its words may be a member's data, or an address."""

    kind: Kind
    subject: str  # tells it from the other problems of its kind
    summary: str  # such as "acme is held back for 2024-12"
    detail: str  # the cause, in whole sentences
    scheme: str | None = None
    date: str | None = None  # the last day of the month that it concerns
    since: str | None = None  # when it opened

    @property
    def key(self) -> tuple[str, str]:
        return self.kind, self.subject

    @property
    def id(self) -> str:
        """A problem that clears and comes back has a new id."""
        return content_id(self.kind, self.subject, self.since)

    @property
    def text(self) -> str:
        return f"{self.summary}. {self.detail}"

    def message(self, firm: str | None) -> Message:
        return new_message(self.kind, self.id, firm, self.text, {"scheme": self.scheme, "date": self.date, "new": True})

    def message_of_clearing(self, firm: str | None) -> Message:
        details = {"scheme": self.scheme, "date": self.date, "new": False, "clears": self.id}
        return new_message("cleared", content_id("cleared", self.id), firm, f"Cleared: {self.summary}.", details)


def alerts_folder(store: Store) -> Path:
    return store.root / "alerts"


def read_json(path: Path, default: Any) -> Any:
    """The content of one of the alerts' own files. If the file is lost, the worst result is a repeated alert."""
    with suppress(FileNotFoundError, ValueError):
        return json.loads(path.read_bytes())
    return default


def open_problems(store: Store) -> list[Problem]:
    """The problems that are open, oldest first."""
    return [Problem(**fields) for fields in read_json(alerts_folder(store) / "problems.json", [])]


def findings_in_words(findings: Sequence[Finding]) -> str:
    """The first finding with its remedy, and a count of the rest. The values that a finding quotes are left out."""
    first, *others = dict.fromkeys(findings)
    place = f"{first.place}: " if first.place else ""
    words = f"{place}{first.problem}. {first.remedy}"
    return f"{words} It is the first of {len(others) + 1:,} errors." if others else words


def decisions_needed(warnings: Sequence[Finding]) -> list[Problem]:
    """A problem for each warning of something that only a person may do, such as withdrawing a scheme's figures."""
    summaries = {f"{warning.place} {warning.problem}": warning.remedy for warning in warnings}
    return [Problem("needs_decision", summary, summary, remedy) for summary, remedy in summaries.items()]


def held_back_problems(store: Store) -> list[Problem]:
    """A problem for each scheme and month whose last run was stopped by errors, the latest months first."""
    records = [ValuationRecord.from_row(row) for row in warehouse.rows(store, _HELD_BACK)]
    problems = []
    for record in recorded.with_findings(store, records):
        faults = errors(record.findings)
        problems.append(
            Problem(
                kind="held_back",
                subject=f"{record.scheme} {record.date}",
                summary=f"{record.scheme} is held back for {record.date:%Y-%m}",
                detail=findings_in_words(faults) if faults else "`fundline status` says why.",
                scheme=record.scheme,
                date=str(record.date),
            )
        )
    return problems
