"""The only way to a scheme's files. Asking for data that a check refused raises the refusal."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import cached_property
from pathlib import Path

from fundline.checks.columns import ASSETS, CASHFLOWS, Table
from fundline.checks.findings import Finding, Refusal, findings_of
from fundline.models.dates import month_end
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.demography import DemographicTables
from fundline.pipelines.schemes.extract import Extract, extract_of, extract_table
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.schemes.movements import DatedExtract, Movements, reconciled
from fundline.pipelines.schemes.statements import Ledger, Statements
from fundline.pipelines.settings.skeleton import unedited
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.paths import Workspace


class SchemeData:
    def __init__(self, workspace: Workspace, folder: SchemeFolder, markets: Callable[[str], Market]) -> None:
        self.scheme, self.folder, self.tables = str(folder.scheme), folder, DemographicTables(folder)
        self._workspace, self._markets = workspace, markets
        self._extracts: dict[date, Extract | Refusal] = {}
        self._vetted: set[Assumptions] = set()
        self.movements: dict[date, Movements] = {}  # up to each extract reconciled so far

    @cached_property
    def assumptions(self) -> Assumptions:
        """Before any dated change."""
        if self.scheme.lower() == "index.html":
            name = self._workspace.name_of(self.folder.path)
            raise Refusal(Finding("has the name of the firm's report", "Rename it.", name))
        self.tables.lives(self.folder.assumptions)
        return self.folder.assumptions

    def assumptions_at(self, month: date) -> Assumptions:
        if (found := self.folder.assumptions_at(month)) not in self._vetted:
            if not found.scheme.bases:
                raise Refusal(Finding("has no basis", "Add a table such as [bases.gilts].", self.assumptions.file.name))
            for basis in found.scheme.bases:
                self.tables.lives(found, basis)
            self._vetted.add(found)
        return found

    @cached_property
    def span(self) -> tuple[date, date]:
        """The months in which it is due. All, if its files do not say, so that their refusal is met in each."""
        try:
            until = self.assumptions.scheme.until
            return month_end(min(self.extract_files)), month_end(until or date.max)
        except Refusal:
            return date.min, date.max

    def findings(self, month: date) -> list[Finding]:
        """Of the scheme's own data that is in force then."""
        warnings: list[Finding] = []

        def extract() -> None:
            if (first := min(self.extract_files)) > month:
                remedy = f"Add an earlier extract, or start from {first:%Y-%m}."
                folder = f"schemes/{self.scheme}/{self.extract_folder}"
                raise Refusal(Finding(f"has no extract before {first}", remedy, folder))
            warnings.extend(self.extract(month).warnings)

        steps = (
            lambda: (self.assumptions, self.assumptions_at(month)),
            lambda: warnings.extend(self.placeholders),
            extract,
            lambda: warnings.extend(self.statements.at(month).warnings),
            lambda: self.ledger,
        )
        return list(dict.fromkeys([*findings_of(*steps), *warnings]))

    @property
    def placeholders(self) -> list[Finding]:
        return unedited("scheme.toml", self.assumptions.scheme.name, self.assumptions.file.name)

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

    @cached_property
    def ledger(self) -> Ledger | None:
        return Ledger(*read) if (read := self.optional(CASHFLOWS)) else None

    def optional(self, table: Table) -> tuple[InputFile, Reading] | None:
        path = self._workspace.table(self.scheme, table.name)
        return self.folder.table(path, table) if path else None

    @cached_property
    def statements(self) -> Statements:
        path = self._workspace.table(self.scheme, ASSETS.name) or self.folder.path / "assets.csv"
        return Statements(*self.folder.table(path, ASSETS), self.folder)

    def read_extract(self, at: date, afresh: bool = False) -> DatedExtract:
        table = extract_table(self.assumptions, at)
        return DatedExtract(*self.folder.table(self.extract_files[at], table, at, afresh=afresh), at)

    def reconciled(self, later: DatedExtract) -> tuple[Movements | None, list[Finding]]:
        before = max((day for day in self.extract_files if day < later.date), default=None)
        if before is None or self.assumptions.scheme.projections:
            return None, []
        try:
            movements, findings = reconciled(self.read_extract(before), later, self.folder.intake)
        except Refusal:
            problem = f"is not reconciled with the extract of {before}, which cannot be read under today's rules"
            return None, [Finding(problem, "Mend that one.", later.file.name, severity="warning", kind="plausibility")]
        if movements:
            self.movements[later.date] = movements
        return movements, self.folder.decided(findings)

    def _checked_extract(self, at: date) -> Extract:
        dated, lives = self.read_extract(at), self.tables.lives(self.assumptions)
        movements, findings = self.reconciled(dated)
        # An extract's warnings reach every report of the scheme.
        reading = replace(dated.reading, warnings=(*self.placeholders, *dated.reading.warnings, *findings))
        extract = extract_of(dated.file, reading, at, self.assumptions, lives, self.market, self.folder.implausible)
        extract.movements = movements
        return extract
