"""What a check has to say."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any, Literal

Severity = Literal["error", "warning", "note"]
Kind = Literal["contract", "plausibility"]

CASES_KEPT = 100_000
CASES_STORED = 1000
CASES_SHOWN = 10


@dataclass(frozen=True)
class Finding:
    """One problem, and the rows that have it. Members' data may go in `values` and `members`, and nowhere else."""

    problem: str
    remedy: str
    file: str | None = None
    sheet: str | None = None
    column: str | None = None
    rows: tuple[int, ...] = ()
    values: tuple[str, ...] = ()
    count: int = 1
    severity: Severity = "error"
    kind: Kind = "contract"
    check: str | None = None  # the name by which it can be waived; a breach of contract has none
    decision: str | None = None  # the key in decisions.toml of what it records
    members: tuple[str, ...] = ()  # the id in each row
    source: object = field(default=None, compare=False)  # the decision, as a node of lineage

    @property
    def place(self) -> str:
        rows = ", ".join(map(str, self.rows[:CASES_SHOWN]))
        if self.count > CASES_SHOWN:
            rows += f" and {self.count - CASES_SHOWN:,} more"
        parts = (
            self.file,
            self.sheet and f"sheet {self.sheet}",
            self.rows and f"{'row' if self.count == 1 else 'rows'} {rows}",
            self.column and f"column {self.column}",
        )
        return ", ".join(part for part in parts if part)

    def message(self) -> str:
        """For the terminal only, since it shows values."""
        lines = [f"{self.severity}: {self.place + ': ' if self.place else ''}{self.problem}"]
        shown = [repr(value) if value else "blank" for value in self.values[:CASES_SHOWN]]
        if len(self.rows) == len(self.values):
            whose = [f" (member {each})" * bool(each) for each in self.members[:CASES_SHOWN]] or [""] * len(shown)
            lines += [
                f"    row {row}: {value}{member}" for row, value, member in zip(self.rows, shown, whose, strict=False)
            ]
        elif shown:
            lines.append(f"    found: {', '.join(shown)}")
        if self.severity != "note":
            lines.append(f"    remedy: {self.remedy}")
        if self.check and self.severity == "error":
            lines.append(f'    If it is right as it is, waive check "{self.check}" in decisions.toml.')
        return "\n".join(lines)

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"source": None}

    @classmethod
    def from_json(cls, kept: dict[str, Any]) -> "Finding":
        return cls(**kept | {name: tuple(kept.get(name, ())) for name in ("rows", "values", "members")})

    def to_store(self) -> "Finding":
        return replace(self, rows=self.rows[:CASES_STORED], values=self.values[:CASES_STORED], members=(), source=None)


def cases(finding: Finding, frame: Any, shown: str | None = None) -> Finding:
    """The finding, for the rows of a polars frame, with the values in one of its columns."""
    kept = frame.head(CASES_KEPT)

    def text(*names: str | None) -> tuple[str, ...]:
        name = next((name for name in names if name in kept.columns), None)
        return tuple(kept[name].cast(str).fill_null("")) if name else ()

    members = text("member_id", "member_id as written")
    return replace(finding, rows=tuple(kept["row"]), values=text(shown), count=len(frame), members=members)


class Refusal(Exception):
    """Data from which no figure may be made. Its text is safe to log: it holds no member's values."""

    def __init__(self, *findings: Finding) -> None:
        super().__init__("; ".join(f"{finding.place}: {finding.problem}" for finding in errors(findings)))
        self.findings = findings

    def __reduce__(self) -> tuple[object, ...]:
        return Refusal, self.findings


class UsageError(Exception):
    """Options that are wrong in a way that the parser cannot see."""


def errors(findings: Iterable[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.severity == "error"]


def gate(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Refuse if there is an error; otherwise hand back the warnings."""
    distinct = tuple(dict.fromkeys(findings))
    if errors(distinct):
        raise Refusal(*distinct)
    return distinct


def findings_of(*steps: Callable[[], object]) -> list[Finding]:
    """Tries every step, so that one run names all that is wrong and not only the first thing."""
    findings: list[Finding] = []
    for step in steps:
        try:
            step()
        except Refusal as refusal:
            findings += refusal.findings
    return list(dict.fromkeys(findings))


def suggestion(given: str, known: Iterable[str]) -> str:
    choices = list(known)
    nearest = get_close_matches(given.lower(), choices, n=1)
    return f"Did you mean {nearest[0]}?" if nearest else f"Use one of: {', '.join(choices)}."
