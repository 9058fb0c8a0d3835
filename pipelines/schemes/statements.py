"""A scheme's asset statements, as its assets.csv gives them.

Each amount is handed on as a `Term`: a number that keeps track of its inputs. Its `Source` cites the row, and carries
any warnings on the file as remarks for the report. A `Finding` is an error or a warning, and an error is raised as a
`Refusal`.
"""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import Any

from fundline.checks.columns import ASSETS
from fundline.checks.findings import Finding, Refusal, refuse_on_error
from fundline.checks.schemes import implausible_statements, repeated_statements
from fundline.models.asset_classes import ASSET_CLASSES
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.readers.waivers import decision_sources
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.workspace.input_file import InputFile

Row = dict[str, Any]  # a row's values by column, with its number in the file under "row"
# The optional columns of a statement that say how a holding responds to the market, such as its duration.
_EXPOSURE_COLUMNS = [column.name for column in ASSETS.columns if column.rare]


@dataclass(frozen=True)
class Statement:
    """What the fund held on one date."""

    date: date
    holdings: dict[str, Term]  # the market value of each asset class that is held
    exposures: dict[tuple[str, str], Term]  # any duration or hedge that is stated, by asset class and column
    warnings: tuple[Finding, ...]

    def duration(self, asset_class: str) -> float | None:
        """Return the duration in years that is stated for an asset class, or None if there is none."""
        stated = self.exposures.get((asset_class, "duration"))
        return stated.value if stated else None


class Statements:
    """All of a scheme's asset statements. An error in one statement stops only the months that use that statement."""

    def __init__(self, file: InputFile, reading: Reading, folder: SchemeFolder) -> None:
        self.file = file
        self.warnings = reading.warnings  # these are about the file as a whole
        self.rows: dict[date, list[Row]] = defaultdict(list)
        for row in reading.frame.iter_rows(named=True):
            self.rows[row["date"]].append(row)
        self.dates = sorted(self.rows)
        self._sheet = reading.sheet
        self._folder = folder
        self.findings_by_date = self._implausible_changes(reading, folder)
        for day, finding in repeated_statements(self.rows).items():
            self.findings_by_date.setdefault(day, []).extend(self.decided(finding))
        self._statement_dated = cache(self._build_statement)

    def _implausible_changes(self, reading: Reading, folder: SchemeFolder) -> dict[date, list[Finding]]:
        """Compare each statement's total with the one before. Return the findings by date, after any waivers."""
        if len(self.dates) <= 1:
            return {}

        def check() -> dict[str, dict[str, Any]]:
            """Return the findings as JSON, so that the folder's `intake` can store them for later runs to reuse."""
            findings = implausible_statements(reading.frame, folder.intake.judge)
            return {str(day): finding.to_json() for day, finding in findings.items()}

        by_date = {}
        for day, as_json in folder.intake.remembered(("statements", reading.key), check).items():
            finding = replace(Finding.from_json(as_json), file=self.file.name)
            by_date[date.fromisoformat(day)] = folder.decided([finding])
        return by_date

    def decided(self, finding: Finding) -> list[Finding]:
        """Return a finding about some of the file's rows, with the file named and any waiver applied."""
        return self._folder.decided([replace(finding, file=self.file.name, sheet=self._sheet)])

    def date_at(self, month: date) -> date:
        """Return the date of the latest statement on or before a month's end. Refuse if there is none."""
        if month < self.dates[0]:
            problem = f"has no statement before {self.dates[0]}"
            remedy = "Add an earlier statement, or run later months."
            raise Refusal(Finding(problem, remedy, self.file.name, kind="plausibility"))
        return self.dates[bisect_right(self.dates, month) - 1]

    def at(self, month: date) -> Statement:
        """Return the latest statement on or before a month's end. Refuse if there is none, or if it has an error."""
        return self._statement_dated(self.date_at(month))

    def _build_statement(self, day: date) -> Statement:
        warnings = refuse_on_error([*self.warnings, *self.findings_by_date.get(day, ())])
        rows_by_class = {row["asset_class"]: row for row in self.rows[day] if row["market_value"] > 0}
        holdings = {}
        exposures = {}
        for name in ASSET_CLASSES:  # in their declared order, whatever the order in the file
            if name not in rows_by_class:
                continue
            row = rows_by_class[name]
            holdings[name] = cell_term(
                self.file, row, "market_value", name=f"stated[{name}]", label=f"{name} at {day}", remarks=warnings
            )
            for column in _EXPOSURE_COLUMNS:
                if row.get(column) is not None:
                    label = f"{column} of {name} at {day}"
                    exposures[name, column] = cell_term(
                        self.file, row, column, name=column, label=label, remarks=warnings
                    )
        return Statement(day, holdings, exposures, warnings)


def cell_term(file: InputFile, row: Row, column: str, name: str, label: str, remarks: tuple[Finding, ...]) -> Term:
    """Return the number in one cell, as a term that cites its row.

    `name` stands for the number in formulas, and `label` describes it to someone who traces a figure back to it.
    """
    number = row[column]
    source = Source(
        label,
        value=f"{number:g}" if column in _EXPOSURE_COLUMNS else f"{number:.2f}",
        citation=file.cite(f"row {row['row']}"),
        content=f"{file.name} {number}",
        inputs=decision_sources(remarks),
        remarks=remarks,
    )
    return Term.naming(name, source, number)
