"""The only way to a scheme's files. Asking for data that a check refused raises the refusal."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path

import polars as pl

from fundline.checks.columns import ASSETS, CASHFLOWS
from fundline.checks.findings import Finding, Refusal, gate
from fundline.checks.schemes import implausible_statements
from fundline.models.assets.returns import ASSET_CLASSES
from fundline.models.dates import month_end
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.decisions import sources_of
from fundline.pipelines.market.figures import Market
from fundline.pipelines.readers.files import InputFile
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.store.archive import Archive
from fundline.pipelines.valuation.assumptions import Assumptions
from fundline.pipelines.valuation.extract import Extract, extract_of, extract_table
from fundline.pipelines.valuation.folder import SchemeFolder
from fundline.pipelines.valuation.lives import Tables
from fundline.pipelines.valuation.movements import Dated, Movements, reconciled
from fundline.pipelines.workspace import Workspace


@dataclass(frozen=True)
class Statement:
    date: date
    holdings: dict[str, Term]
    warnings: tuple[Finding, ...]


class Records:
    def __init__(self, workspace: Workspace, scheme: str, archive: Archive, markets: Callable[[str], Market]) -> None:
        self.scheme = scheme
        self._workspace, self._markets = workspace, markets
        self.folder = SchemeFolder(workspace.scheme(scheme) / "scheme.toml", archive, workspace.name_of, scheme)
        self.tables = Tables(self.folder)
        self._extracts: dict[date, Extract | Refusal] = {}
        self.movements: dict[date, Movements] = {}  # up to each extract reconciled so far

    @cached_property
    def assumptions(self) -> Assumptions:
        folder = self._workspace.scheme(self.scheme)
        if self.scheme.lower() == "index.html":
            raise Refusal(Finding("has the name of the firm's report", "Rename it.", self._workspace.name_of(folder)))
        found = self.folder.assumptions
        if not found.scheme.bases:
            raise Refusal(Finding("has no basis", "Add a table such as [bases.gilts].", found.file.name))
        for basis in (None, *found.scheme.bases):
            self.tables.lives(found, basis)
        return found

    def market(self) -> Market:
        return self._markets(self.assumptions.scheme.currency)

    @property
    def extract_folder(self) -> str:
        return "projections" if self.assumptions.scheme.projections else "members"

    @cached_property
    def extract_files(self) -> dict[date, Path]:
        return self._workspace.extracts(self.scheme, self.extract_folder)

    def extract(self, on: date) -> Extract:
        """The latest by that day; or the first, to estimate cash flows since an even earlier statement."""
        at = max((day for day in self.extract_files if day <= on), default=min(self.extract_files))
        if at not in self._extracts:
            try:
                self._extracts[at] = self._checked_extract(at)
            except Refusal as refusal:
                self._extracts[at] = refusal
        if isinstance(found := self._extracts[at], Refusal):
            raise Refusal(*found.findings)
        return found

    def statement(self, month: date) -> Statement:
        """The latest by the month's end."""
        file, reading, doubts = self.assets
        rows = reading.frame.filter(pl.col("date") <= month).filter(pl.col("date") == pl.col("date").max())
        if rows.is_empty():
            problem = f"has no statement before {reading.frame['date'].min()!s}"
            raise Refusal(
                Finding(problem, "Add an earlier statement, or run later months.", file.name, kind="plausibility")
            )
        day = rows["date"][0]
        warnings = gate([*reading.warnings, *doubts.get(day, ())])
        held = rows.filter(pl.col("market_value") > 0).rows_by_key("asset_class", named=True, unique=True)
        return Statement(
            day,
            {
                name: _cell(file, f"stated[{name}]", f"{name} at {day}", held[name], "market_value", warnings)
                for name in ASSET_CLASSES
                if name in held
            },
            warnings,
        )

    def cash_flow(self, column: str, after: date, month: date) -> Term | None:
        """What cashflows.csv gives for the period; None if the file does not speak for it."""
        if self.cashflows is None:
            return None
        file, reading = self.cashflows
        given = reading.frame.filter(pl.col(column).is_not_null())
        days = given["date"].sort()
        if days.is_empty() or not month_end(days[0]) <= month <= month_end(days[-1]):
            return None
        rows = given.filter(pl.col("date").is_between(after, month, closed="right")).to_dicts()
        if rows:
            # Rows can be identical, so each is told apart by its place in the period.
            return Term.of(
                total(
                    _cell(
                        file,
                        f"{column}[{number}]",
                        f"{column} on {row['date']}, entry {number}",
                        row,
                        column,
                        reading.warnings,
                    )
                    for number, row in enumerate(rows, 1)
                )
            )
        problem = f"has months with no {column}, which are taken to be nil"
        gap = Finding(problem, "Add the missing rows, with 0 if nothing was paid.", file.name, severity="warning")
        silent = given.filter(pl.col("date").dt.month_end() == month).is_empty()
        where = file.cite(f"rows {given['row'][0]}-{given['row'][-1]}")
        nothing = Source(
            f"no {column} after {after} up to {month}",
            "0",
            where,
            file.name,
            inputs=sources_of(reading.warnings),
            remarks=(*reading.warnings, *[gap] * silent),
        )
        return Term.naming(column, nothing, 0.0)

    @cached_property
    def cashflows(self) -> tuple[InputFile, Reading] | None:
        path = self._workspace.table(self.scheme, CASHFLOWS.name)
        found = self.folder.table(path, CASHFLOWS) if path else None
        gate(found[1].warnings if found else ())
        return found

    @cached_property
    def assets(self) -> tuple[InputFile, Reading, dict[date, list[Finding]]]:
        path = self._workspace.table(self.scheme, ASSETS.name) or self._workspace.scheme(self.scheme) / "assets.csv"
        file, reading = self.folder.table(path, ASSETS)
        doubts = implausible_statements(reading.frame, self.folder.intake.judge).items()
        return file, reading, {day: self.folder.decided([replace(each, file=file.name)]) for day, each in doubts}

    def read_extract(self, at: date, afresh: bool = False) -> Dated:
        table = extract_table(self.assumptions, at)
        return Dated(*self.folder.table(self.extract_files[at], table, at, afresh=afresh), at)

    def reconciled(self, later: Dated) -> tuple[Movements | None, list[Finding]]:
        before = max((day for day in self.extract_files if day < later.date), default=None)
        if before is None or self.assumptions.scheme.projections:
            return None, []
        try:
            movements, findings = reconciled(self.read_extract(before), later, self.folder.intake.judge)
        except Refusal:
            problem = f"is not reconciled with the extract of {before}, which cannot be read under today's rules"
            return None, [Finding(problem, "Mend that one.", later.file.name, severity="warning", kind="plausibility")]
        if movements:
            self.movements[later.date] = movements
        return movements, self.folder.decided(findings)

    def _checked_extract(self, at: date) -> Extract:
        dated, lives = self.read_extract(at), self.tables.lives(self.assumptions)
        movements, findings = self.reconciled(dated)
        reading = replace(dated.reading, warnings=(*dated.reading.warnings, *findings))
        extract = extract_of(dated.file, reading, at, self.assumptions, lives, self.market, self.folder.implausible)
        extract.movements = movements
        return extract


def _cell(
    file: InputFile, name: str, label: str, row: dict[str, float], column: str, remarks: tuple[Finding, ...]
) -> Term:
    source = Source(
        label,
        f"{row[column]:.2f}",
        file.cite(f"row {row['row']}"),
        f"{file.name} {row[column]}",
        inputs=sources_of(remarks),
        remarks=remarks,
    )
    return Term.naming(name, source, row[column])
