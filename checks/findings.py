"""Findings, which are how every reader and check tells the user of a problem in their data.

A finding says what is wrong, where it is and how to mend it. An *error* stops any figure being made from the data, by
raising a `Refusal`. A *warning* lets the figures through and is shown beside them. A *note* only records something,
such as a correction that the actuary has made in decisions.toml.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any, Literal

Severity = Literal["error", "warning", "note"]
# Data that breaks its table's declared rules (its contract) must be corrected. Implausible data may be right.
Kind = Literal["contract", "plausibility"]

# One problem may affect millions of rows. A finding counts them all, but lists at most this many rows:
CASES_KEPT = 100_000  # in memory
CASES_STORED = 1000  # in the warehouse, which is the database of published results
CASES_SHOWN = 10  # in a message

# Stands in a remedy for the codes in a file's cells. A cell may hold anything, even a name, so they are kept apart.
ANY_CODE = {"CODE": "MEANING"}
_ANY_CODE_AS_TOML = 'CODE = "MEANING"'


@dataclass(frozen=True)
class Finding:
    """One problem, and the rows that have it.

    Members' data may go only in `values`, `members` and `codes`, because the other fields are logged and reported.
    """

    problem: str
    remedy: str
    file: str | None = None
    sheet: str | None = None
    column: str | None = None
    rows: tuple[int, ...] = ()  # numbered as a spreadsheet numbers them
    values: tuple[str, ...] = ()  # what was found, usually one value for each of `rows`
    count: int = 1  # how many rows have the problem, which may be more than `rows` lists
    severity: Severity = "error"
    kind: Kind = "contract"
    check: str | None = None  # the name by which the finding can be waived; a breach of contract has none
    decision: str | None = None  # the entry of decisions.toml that the finding records, such as "waive[2]"
    members: tuple[str, ...] = ()  # the member's id in each of `rows`
    source: object = field(default=None, compare=False)  # the same entry, as `fundline trace` shows it
    codes: str = ""  # the file's own codes as entries of TOML, which the terminal shows in place of `ANY_CODE`

    @property
    def place(self) -> str:
        """Where the problem is, as in "members.xlsx, sheet Actives, rows 4, 9, column salary"."""
        parts = []
        if self.file:
            parts.append(self.file)
        if self.sheet:
            parts.append(f"sheet {self.sheet}")
        if self.rows:
            noun = "row" if self.count == 1 else "rows"
            numbers = ", ".join(str(row) for row in self.rows[:CASES_SHOWN])
            if self.count > CASES_SHOWN:
                numbers += f" and {self.count - CASES_SHOWN:,} more"
            parts.append(f"{noun} {numbers}")
        if self.column:
            parts.append(f"column {self.column}")
        return ", ".join(parts)

    def message(self) -> str:
        """The finding in full. It shows members' values, so it is for the terminal and never for a log."""
        place = f"{self.place}: " if self.place else ""
        lines = [f"{self.severity}: {place}{self.problem}", *self._lines_of_values()]
        if self.severity != "note":
            remedy = self.remedy.replace(_ANY_CODE_AS_TOML, self.codes) if self.codes else self.remedy
            lines.append(f"    remedy: {remedy}")
        if self.check and self.severity == "error":
            lines.append(f'    If it is right as it is, waive check "{self.check}" in decisions.toml.')
        return "\n".join(lines)

    def _lines_of_values(self) -> list[str]:
        """The first few values: a line for each if they belong to particular rows, and otherwise one line for all."""
        values = [repr(value) if value else "blank" for value in self.values[:CASES_SHOWN]]
        if len(self.rows) != len(self.values):
            return [f"    found: {', '.join(values)}"] if values else []
        member_ids = self.members or ("",) * len(values)
        lines = []
        for row, value, member_id in zip(self.rows, values, member_ids, strict=False):
            whose = f" (member {member_id})" if member_id else ""
            lines.append(f"    row {row}: {value}{whose}")
        return lines

    def to_json(self) -> dict[str, Any]:
        """The fields as a dictionary that JSON can hold, with `source` set to None."""
        stored = vars(self) | {"source": None}
        if not self.codes:  # published findings are hashed in this form, which must not change
            del stored["codes"]
        return stored

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Finding":
        """Rebuilds a finding that `to_json` wrote, turning JSON's lists back into tuples."""
        tuples = {name: tuple(stored.get(name, ())) for name in ("rows", "values", "members")}
        return cls(**(stored | tuples))

    def to_store(self) -> "Finding":
        """A smaller copy for the warehouse, with fewer rows listed, and no members' ids or codes."""
        rows, values = self.rows[:CASES_STORED], self.values[:CASES_STORED]
        return replace(self, rows=rows, values=values, members=(), source=None, codes="")


def with_rows(finding: Finding, faulty_rows: Any, quoted_column: str | None = None) -> Finding:
    """A copy of the finding that lists the rows that have the problem, their members' ids and their values.

    `faulty_rows` is a polars frame with a `row` column. The values are taken from its `quoted_column`, if it has one.
    """
    listed = faulty_rows.head(CASES_KEPT)

    def text_of_first_present(*columns: str | None) -> tuple[str, ...]:
        for column in columns:
            if column in listed.columns:
                return tuple(listed[column].cast(str).fill_null(""))
        return ()

    return replace(
        finding,
        rows=tuple(listed["row"]),
        values=text_of_first_present(quoted_column),
        count=len(faulty_rows),
        members=text_of_first_present("member_id", "member_id as written"),
    )


class Refusal(Exception):
    """Raised for data from which no figure may be made. Its text is safe to log: it holds no member's values."""

    def __init__(self, *findings: Finding) -> None:
        super().__init__("; ".join(f"{finding.place}: {finding.problem}" for finding in errors(findings)))
        self.findings = findings

    def __reduce__(self) -> tuple[object, ...]:
        """Tells pickle to rebuild a refusal from its findings, so that a worker process can send one back."""
        return Refusal, self.findings


class UsageError(Exception):
    """Raised when a command's options are wrong in a way that the command-line parser cannot see."""


def errors(findings: Iterable[Finding]) -> list[Finding]:
    """The findings that are errors, leaving out warnings and notes."""
    return [finding for finding in findings if finding.severity == "error"]


def refuse_on_error(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Raises a `Refusal` if any finding is an error. Otherwise returns the warnings and notes, without repeats."""
    distinct = tuple(dict.fromkeys(findings))
    if errors(distinct):
        raise Refusal(*distinct)
    return distinct


def collect_refusals(*steps: Callable[[], object]) -> list[Finding]:
    """Runs every step, and returns the findings of the steps that raise a `Refusal`, without repeats.

    One run can then name all that is wrong, and not only the first thing.
    """
    findings: list[Finding] = []
    for step in steps:
        try:
            step()
        except Refusal as refusal:
            findings += refusal.findings
    return list(dict.fromkeys(findings))


def suggestion(given: str, known: Iterable[str]) -> str:
    """The remedy for a name that is not known: the nearest known name if one is close, or else a list of them all."""
    choices = list(known)
    nearest = get_close_matches(given.lower(), choices, n=1)
    return f"Did you mean {nearest[0]}?" if nearest else f"Use one of: {', '.join(choices)}."
