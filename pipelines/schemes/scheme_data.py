"""All the checked data of one of a firm's schemes: its assumptions, extracts, asset statements and cash flows.

A valuation gets a scheme's data only from here. Each file is read when it is first needed. Asking for data in which
a check found an error raises a `Refusal`, so no result can be calculated from it. A `Finding` is one error or warning.
An extract is the list of members at a date, or the cash flows that a scheme supplies in place of that list. The
workspace is the firm's folder, which holds every scheme's folder and the market data.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import cache, cached_property
from pathlib import Path

from fundline.checks.assumptions import PROJECTIONS
from fundline.checks.columns import CASHFLOWS
from fundline.checks.declarations import Table
from fundline.checks.expectations import Expectation
from fundline.checks.findings import Finding, Refusal, collect_refusals, refuse_on_error
from fundline.checks.suites import EXTRACT_SUMMARIES
from fundline.models.dates import month_end
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.demography import DemographicTables
from fundline.pipelines.schemes.extract import Extract, build_extract
from fundline.pipelines.schemes.extract_files import extract_files
from fundline.pipelines.schemes.file_account import FileAccount
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.schemes.ledger import Ledger
from fundline.pipelines.schemes.missing_parts import missing_parts
from fundline.pipelines.schemes.movements import DatedExtract, Movements, reconciled
from fundline.pipelines.schemes.own_suites import own_expectations, unexpected_in_extract
from fundline.pipelines.schemes.scaled_flows import scalings_in, too_large_for_fund
from fundline.pipelines.schemes.statement_files import statement_files
from fundline.pipelines.schemes.statements import Statements, read_statements
from fundline.pipelines.settings.skeleton import unedited_warnings
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.paths import Workspace


class SchemeData:
    """One scheme's data, for any month. `markets` returns the market of a currency."""

    def __init__(self, workspace: Workspace, folder: SchemeFolder, markets: Callable[[str], Market]) -> None:
        self.scheme_id = str(folder.scheme_id)  # the scheme's name, which is the name of its folder
        self.folder = folder
        self.demographic_tables = DemographicTables(folder)
        self.movements: dict[date, Movements] = {}  # by the date of each extract that has been reconciled so far
        self.account = FileAccount(workspace, self)  # what becomes of each file in the scheme's folder
        self._workspace = workspace
        self._markets = markets
        self._extracts: dict[tuple[date, Assumptions], Extract | Refusal] = {}  # by date, and by the benefits to value
        self._reconciled_readings = cache(self._reconciled_reading)
        self._checked_assumptions: set[Assumptions] = set()

    @cached_property
    def assumptions(self) -> Assumptions:
        """The assumptions before any dated change."""
        if self.scheme_id.lower() == "index.html":
            name = self._workspace.name_of(self.folder.path)
            raise Refusal(Finding("has the name of the firm's report", "Rename it.", name))
        self.demographic_tables.demographic_basis(self.folder.assumptions)  # called only to refuse a faulty table now
        return self.folder.assumptions

    def assumptions_at(self, month: date) -> Assumptions:
        """Return the assumptions in force at a month's end. Refuse if they have no basis or name a faulty table."""
        assumptions = self.folder.assumptions_at(month)
        if assumptions not in self._checked_assumptions:
            if not assumptions.scheme_settings.bases:
                raise Refusal(Finding("has no basis", "Add a table such as [bases.gilts].", self.assumptions.file.name))
            for basis in assumptions.scheme_settings.bases:
                self.demographic_tables.demographic_basis(assumptions, basis)
            self._checked_assumptions.add(assumptions)
        return assumptions

    @cached_property
    def span(self) -> tuple[date, date]:
        """The first and last months in which the scheme is to be valued: from its first extract to its `until` date.

        If its files are refused, the span is all time, so that the refusal is reported whichever month is run.
        """
        try:
            last_day = self.assumptions.scheme_settings.until or date.max
            return month_end(min(self.extract_files)), month_end(last_day)
        except Refusal:
            return date.min, date.max

    def findings(self, month: date) -> list[Finding]:
        """Return every error and warning in the scheme's own data for a month, without raising a refusal."""
        warnings: list[Finding] = []
        # Each step loads one kind of data. If a step is refused, its errors are collected and the next step still runs.
        refused = collect_refusals(
            lambda: (self.assumptions, self.assumptions_at(month)),
            lambda: warnings.extend(self.placeholder_warnings),
            lambda: warnings.extend(self._extract_warnings(month)),
            lambda: warnings.extend(self.statements.at(month).warnings),
            lambda: self.ledger,
        )
        return list(dict.fromkeys([*refused, *self.account.errors_at(month), *warnings]))  # each only once, in order

    def _extract_warnings(self, month: date) -> tuple[Finding, ...]:
        """Return the warnings on the extract in force in a month. Refuse a month before the first extract."""
        first = min(self.extract_files)
        if first > month:
            remedy = f"Add an earlier extract, or start from {first:%Y-%m}."
            folder = f"schemes/{self.scheme_id}/{self.extract_folder}"
            raise Refusal(Finding(f"has no extract before {first}", remedy, folder))
        return self.extract(month).warnings

    @property
    def placeholder_warnings(self) -> list[Finding]:
        """A warning if scheme.toml still has the name that `fundline init` gave it, and otherwise an empty list."""
        return unedited_warnings("scheme.toml", self.assumptions.scheme_settings.name, self.assumptions.file.name)

    def market(self) -> Market:
        """Return the market of the scheme's currency."""
        return self._markets(self.assumptions.scheme_settings.currency)

    @property
    def extract_folder(self) -> str:
        """The name of the scheme's subfolder that holds its extracts."""
        return "projections" if self.assumptions.scheme_settings.projections else "members"

    @cached_property
    def extract_files(self) -> dict[date, list[Path]]:
        """The files of each extract, by its date."""
        return extract_files(
            self._workspace, self.scheme_id, self.extract_folder, self.assumptions.scheme_settings.files
        )

    def extract(self, on: date, benefits_on: date | None = None) -> Extract:
        """Return the latest extract on or before a day, checked and ready to value under the benefits then in force.

        Pass `benefits_on` to value it under the benefits of another day, though never one before the extract's own.
        For a day before any extract, the first extract is returned. It is needed to estimate the cash flows since an
        asset statement that is older still.
        """
        extract_date = max((day for day in self.extract_files if day <= on), default=min(self.extract_files))
        to_value = self.folder.benefits_at(max(benefits_on or on, extract_date))
        key = (extract_date, to_value)
        if key not in self._extracts:
            is_first_check = all(day != extract_date for day, _ in self._extracts)  # a later one repeats only a part
            suites = [EXTRACT_SUMMARIES] if is_first_check else []
            try:
                with self.folder.intake.keeping_results(suites, self.scheme_id, extract_date):
                    self._extracts[key] = self._checked_extract(extract_date, to_value)
            except Refusal as refusal:
                self._extracts[key] = refusal  # kept, so that the file is not checked again for each month
        extract = self._extracts[key]
        if isinstance(extract, Refusal):
            raise Refusal(*extract.findings)
        return extract

    def _checked_extract(self, extract_date: date, to_value: Assumptions) -> Extract:
        as_read, movements = self._reconciled_readings(extract_date)
        extract = build_extract(
            as_read.file,
            as_read.reading,
            extract_date,
            as_read.assumptions,
            self.demographic_tables.demographic_basis(as_read.assumptions),
            market=self.market,
            check=self.folder.check_members,
            to_value=to_value,
        )
        extract.movements = movements
        return extract

    def _reconciled_reading(self, extract_date: date) -> tuple[DatedExtract, Movements | None]:
        """Read an extract, and add to its warnings those from comparing it with the extract before."""
        as_read = self.read_extract(extract_date)
        movements, movement_findings = self.reconcile_with_previous(as_read)
        unexpected = unexpected_in_extract(as_read, self.own_expectations, self.folder)
        # Any warning of an unedited scheme.toml is added to the extract's warnings, which every report shows.
        warnings = (*self.placeholder_warnings, *as_read.reading.warnings, *movement_findings, *unexpected)
        return replace(as_read, reading=replace(as_read.reading, warnings=warnings)), movements

    def read_extract(self, at: date, afresh: bool = False) -> DatedExtract:
        """Read the extract dated `at`, without checking its plausibility. `afresh` ignores any stored reading."""

        def read(assumptions: Assumptions) -> tuple[InputFile, Reading]:
            if assumptions.scheme_settings.projections:
                return self.folder.table(self.extract_files[at], PROJECTIONS, at, afresh=afresh)
            return self.folder.members(self.extract_files[at], assumptions.benefits, at, afresh)

        (file, reading), assumptions = self.folder.read_under_own_benefits(at, read)
        return DatedExtract(file, reading, at, assumptions)

    def reconcile_with_previous(self, later: DatedExtract) -> tuple[Movements | None, list[Finding]]:
        """Compare an extract of members with the one before it, if any. Return the movements and the findings."""
        earlier_date = max((day for day in self.extract_files if day < later.date), default=None)
        if self.assumptions.scheme_settings.projections:
            return None, []
        if earlier_date is None:
            return None, self.folder.decided(missing_parts(later, earlier=None))
        try:
            earlier = self.read_extract(earlier_date)
            movements, findings = reconciled(earlier, later, self.folder.intake)
        except Refusal:
            problem = f"is not reconciled with the extract of {earlier_date}, which cannot be read under today's rules"
            warning = Finding(problem, "Mend that one.", later.file.name, severity="warning", kind="plausibility")
            return None, [warning, *self.folder.decided(missing_parts(later, earlier=None))]
        findings = [*missing_parts(later, earlier), *findings]
        if movements:
            self.movements[later.date] = movements
        return movements, self.folder.decided(findings)

    @cached_property
    def own_expectations(self) -> list[Expectation]:
        """What the firm has added to the suites that test the scheme's statements and extracts."""
        return own_expectations(self._workspace, self.folder)

    @cached_property
    def statement_files(self) -> list[Path]:
        """The paths of the scheme's asset statements."""
        return statement_files(self._workspace, self.scheme_id, self.folder.assumptions.scheme_settings.files)

    @cached_property
    def statements(self) -> Statements:
        """The scheme's asset statements. If their file is missing, the refusal asks for assets.csv."""
        return read_statements(self.statement_files, self.folder, self.own_expectations)

    @cached_property
    def ledger(self) -> Ledger | None:
        """The scheme's actual cash flows, or None if it has no file of them."""
        cash_flows = self.optional_table(CASHFLOWS)
        if cash_flows is None:
            return None
        file, reading = cash_flows
        if scalings_in(reading):
            funds = [sum(row["market_value"] for row in rows) for rows in self.statements.rows.values()]
            refuse_on_error(too_large_for_fund(reading, max(funds)))
        return Ledger(file, reading, self.folder.decided)

    def optional_table(self, table: Table) -> tuple[InputFile, Reading] | None:
        """Read a table that a scheme need not have. Return its file and what was read, or None if there is no file."""
        path = self._workspace.table_file(self.scheme_id, table.name)
        return self.folder.table(path, table) if path else None
