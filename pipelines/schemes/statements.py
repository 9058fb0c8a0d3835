"""A scheme's asset statements and cash flows, as terms that cite their rows."""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import Any

from fundline.checks.columns import ASSETS, CASHFLOWS
from fundline.checks.findings import Finding, Refusal, gate
from fundline.checks.schemes import implausible_statements
from fundline.models.asset_classes import ASSET_CLASSES
from fundline.models.dates import month_end
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.readers.waivers import sources_of
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.workspace.input_file import InputFile

Row = dict[str, Any]
_EXPOSURES = [column.name for column in ASSETS.columns if column.rare]


@dataclass(frozen=True)
class Statement:
    date: date
    holdings: dict[str, Term]
    exposures: dict[tuple[str, str], Term]  # by class and column
    warnings: tuple[Finding, ...]

    def duration(self, asset_class: str) -> float | None:
        stated = self.exposures.get((asset_class, "duration"))
        return stated.value if stated else None


class Statements:
    def __init__(self, file: InputFile, reading: Reading, folder: SchemeFolder) -> None:
        self.file, self.warnings = file, reading.warnings
        self.rows: dict[date, list[Row]] = defaultdict(list)
        for row in reading.frame.iter_rows(named=True):
            self.rows[row["date"]].append(row)
        self.dates = sorted(self.rows)

        def judged() -> dict[str, Row]:
            found = implausible_statements(reading.frame, folder.intake.judge)
            return {str(day): each.to_json() for day, each in found.items()}

        doubts = folder.intake.remembered(("statements", reading.key), judged) if len(self.dates) > 1 else {}
        self.doubts = {
            date.fromisoformat(day): folder.decided([replace(Finding.from_json(each), file=file.name)])
            for day, each in doubts.items()
        }
        self._dated = cache(self._statement)

    def date_at(self, month: date) -> date:
        """Of the latest by the month's end."""
        if month < self.dates[0]:
            problem, remedy = (
                f"has no statement before {self.dates[0]}",
                "Add an earlier statement, or run later months.",
            )
            raise Refusal(Finding(problem, remedy, self.file.name, kind="plausibility"))
        return self.dates[bisect_right(self.dates, month) - 1]

    def at(self, month: date) -> Statement:
        return self._dated(self.date_at(month))

    def _statement(self, day: date) -> Statement:
        warnings = gate([*self.warnings, *self.doubts.get(day, ())])
        given = {row["asset_class"]: row for row in self.rows[day] if row["market_value"] > 0}
        held = {name: given[name] for name in ASSET_CLASSES if name in given}
        holdings = {
            name: cell(self.file, f"stated[{name}]", f"{name} at {day}", row, "market_value", warnings)
            for name, row in held.items()
        }
        exposures = {
            (name, column): cell(self.file, column, f"{column} of {name} at {day}", row, column, warnings)
            for name, row in held.items()
            for column in _EXPOSURES
            if row.get(column) is not None
        }
        return Statement(day, holdings, exposures, warnings)


class Ledger:
    """cashflows.csv"""

    def __init__(self, file: InputFile, reading: Reading) -> None:
        self.file, self.warnings, rows = file, gate(reading.warnings), reading.frame.to_dicts()
        self.given = {each.name: [row for row in rows if row[each.name] is not None] for each in CASHFLOWS.columns[1:]}
        self.spans = {
            column: (month_end(min(days)), month_end(max(days)))
            for column, given in self.given.items()
            if (days := [row["date"] for row in given])
        }

    def paid(self, column: str, after: date, month: date) -> Term | None:
        """None if the file does not speak for the period."""
        first, last = self.spans.get(column, (date.max, date.min))
        if not first <= month <= last:
            return None
        file, given = self.file, self.given[column]
        if rows := [row for row in given if after < row["date"] <= month]:
            # Rows can be identical, so each is told apart by its place in the period.
            entries = (
                cell(file, f"{column}[{at}]", f"{column} on {row['date']}, entry {at}", row, column, self.warnings)
                for at, row in enumerate(rows, 1)
            )
            return Term.of(total(entries))
        problem = f"has months with no {column}, which are taken to be nil"
        gap = Finding(problem, "Add the missing rows, with 0 if nothing was paid.", file.name, severity="warning")
        silent = not any(month_end(row["date"]) == month for row in given)
        nothing = Source(
            f"no {column} after {after} up to {month}",
            "0",
            file.cite(f"rows {given[0]['row']}-{given[-1]['row']}"),
            file.name,
            inputs=sources_of(self.warnings),
            remarks=(*self.warnings, *[gap] * silent),
        )
        return Term.naming(column, nothing, 0.0)


def cell(file: InputFile, name: str, label: str, row: Row, column: str, remarks: tuple[Finding, ...]) -> Term:
    source = Source(
        label,
        f"{row[column]:g}" if column in _EXPOSURES else f"{row[column]:.2f}",
        file.cite(f"row {row['row']}"),
        f"{file.name} {row[column]}",
        inputs=sources_of(remarks),
        remarks=remarks,
    )
    return Term.naming(name, source, row[column])
