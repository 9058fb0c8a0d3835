"""Reads the files in one scheme's folder, in the layouts that its settings describe.

Every file is opened through an `Intake`, which in a monthly run archives the file and remembers what was read from
it. The actuary's decisions, in the folder's decisions.toml, correct or exclude rows and waive the checks' findings.
A finding is an error or a warning about the data. A workspace is a firm's folder, which holds all its schemes. An
extract is a file of membership data at a date.
"""

import os
import re
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import date
from functools import cache, cached_property, partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from fundline.checks.assumptions import PROJECTIONS
from fundline.checks.declarations import InputColumn, Table
from fundline.checks.findings import Finding, Refusal, errors, refuse_on_error
from fundline.checks.member_limits import demography_key, implausible_members
from fundline.checks.member_rules import pension_columns
from fundline.checks.members import MEMBERS, member_columns, members_table
from fundline.models.dates import counted_date
from fundline.models.liabilities.benefits import Benefits
from fundline.models.liabilities.demography import Demography
from fundline.pipelines.intake import Intake
from fundline.pipelines.publishers.cash_flows import as_projections
from fundline.pipelines.readers.joining import joined, repeated_members
from fundline.pipelines.readers.places import Part, SheetAccount, located
from fundline.pipelines.readers.sheets import read_sheets
from fundline.pipelines.readers.tables import BrokenTable, Reading, read_table
from fundline.pipelines.readers.waivers import SchemeDecider
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.conventions import unstated_conventions
from fundline.pipelines.settings.decisions import Amendment
from fundline.pipelines.settings.file_layout import Layout
from fundline.pipelines.settings.layers import Layer, firm_layers, merged, scheme_layers
from fundline.pipelines.workspace.input_file import InputFile

T = TypeVar("T")


class _Contract(NamedTuple):
    """What a table must be like. Its rules are slow to make, and a file that was read before does not need them."""

    name: str
    columns: Sequence[InputColumn]
    in_full: Callable[[], Table]


class SchemeFolder:
    """One scheme's settings at any date, and the tables in its folder."""

    def __init__(
        self,
        settings: Path,
        intake: Intake,
        name_of: Callable[[Path], str] = str,
        scheme: str | None = None,
        firm: InputFile | None = None,
    ) -> None:
        """Open the folder that holds the scheme.toml at `settings`.

        `name_of` gives the name by which a path is cited. `scheme` is the scheme's name in a workspace, or None if it
        is being valued alone. `firm` is fundline.toml; by default, the enclosing workspace's is read.
        """
        self.path = settings.parent
        self.intake = intake
        self.name_of = name_of
        self.scheme_id = scheme
        self.paths: dict[str, Path] = {}  # each file that has been asked for, by name, even if it is missing
        # For each file that has been read, the name of its table and what became of its sheets and columns.
        self.accounts: dict[str, tuple[str, tuple[SheetAccount, ...]]] = {}
        self._parts: dict[str, tuple[Part, ...]] = {}  # the parts of each table, by the name of its first file
        self._settings_path = settings
        self._firm_file = firm
        self._assumptions_from = cache(self._merge_assumptions)

    @cached_property
    def firm_folder(self) -> Path:
        """The folder two levels up, which is the workspace if the scheme is in one."""
        return Path(os.path.abspath(self.path)).parent.parent  # noqa: PTH100 - a scheme's folder may be a link

    @cached_property
    def layers(self) -> list[Layer]:
        """The firm's layers of settings, then the scheme's. A layer is a file's undated part, or one dated change."""
        firm_file = self._firm_file or self._workspace_settings()
        inherited = firm_layers(firm_file) if firm_file else []
        return [*inherited, *scheme_layers(self.open(self._settings_path))]

    def _workspace_settings(self) -> InputFile | None:
        """Return the fundline.toml of the workspace in whose `schemes` folder this scheme lies, if there is one."""
        path = self.firm_folder / "fundline.toml"
        if path.is_file() and self.path.resolve().parent == (self.firm_folder / "schemes").resolve():
            return InputFile.read(path)
        return None

    @cached_property
    def change_dates(self) -> list[date]:
        """The days, in order, on which a set of assumptions comes into force. The first is `date.min`."""
        return sorted({layer.since for layer in self.layers})

    @property
    def assumptions(self) -> Assumptions:
        """The assumptions before any dated change. The files' layouts are the same at every date."""
        return self._assumptions_from(date.min)

    def assumptions_at(self, day: date) -> Assumptions:
        """Return the assumptions in force on a day. All days between two changes get the same object."""
        latest_change = self.change_dates[bisect_right(self.change_dates, day) - 1]
        return self._assumptions_from(latest_change)

    @cached_property
    def benefit_changes(self) -> list[Layer]:
        """The dated tables that change the benefits, in order."""
        return [layer for layer in self.layers if layer.prefix and layer.has("benefits")]

    def benefits_at(self, day: date) -> Assumptions:
        """Return the assumptions as they stood when the benefits in force on a day came in.

        All days between two changes of benefits get the same object, whatever else changes.
        """
        changes = (layer.since for layer in self.benefit_changes if layer.since <= counted_date(day))
        return self._assumptions_from(max(changes, default=date.min))

    def read_under_own_benefits(self, at: date, read: Callable[[Assumptions], T]) -> tuple[T, Assumptions]:
        """Call `read` for an extract dated `at`. Return its result, and the assumptions that it was given.

        Those have the benefits in force at the extract's date. But nothing has yet been earned in a tranche that is
        added on that very day, so an extract with no column for the tranche is read under the day before's benefits.
        """
        on_the_day = self.benefits_at(at)
        try:
            return read(on_the_day), on_the_day
        except Refusal as refusal:
            earlier = (layer.since for layer in self.benefit_changes if layer.since < counted_date(at))
            day_before = self._assumptions_from(max(earlier, default=date.min))
            new_columns = set(pension_columns(on_the_day.benefits)) - set(pension_columns(day_before.benefits))
            if not any(finding.column in new_columns and not finding.rows for finding in refusal.findings):
                raise
        return read(day_before), day_before

    def _merge_assumptions(self, day: date) -> Assumptions:
        in_force = [layer for layer in self.layers if layer.since <= day]
        return Assumptions(in_force, merged(in_force, self.layers))

    @cached_property
    def decider(self) -> SchemeDecider:
        """The object that applies the scheme's decisions.toml."""
        return SchemeDecider(self.path, self.open, self.intake.has)

    def open(self, path: Path, at: date | None = None) -> InputFile:
        """Open a file, and note it as one of the scheme's inputs. `at` is the date of an extract."""
        name = self.name_of(path)
        self.paths[name] = path
        return self.intake.keep(self.intake.open(path, name), self.scheme_id, at)

    def table(
        self,
        paths: Path | Sequence[Path],
        table: Table,
        at: date | None = None,
        layout: Layout | None = None,
        afresh: bool = False,
    ) -> tuple[InputFile, Reading]:
        """Read one or more files as a table, with the actuary's decisions applied. Return the first file too.

        `at` is the date of an extract. `layout` is by default the one in the scheme's settings. `afresh` ignores any
        result that the intake remembers, because only a fresh refusal comes with the rows that could be read.
        """
        paths = [paths] if isinstance(paths, Path) else paths
        return self._joined_table(paths, _Contract(table.name, table.columns, lambda: table), at, layout, afresh)

    def members(
        self, paths: Sequence[Path], benefits: Benefits, at: date, afresh: bool = False
    ) -> tuple[InputFile, Reading]:
        """Read an extract of members as `table` would, under the contract that some benefits set."""
        contract = _Contract(MEMBERS.name, member_columns(benefits), partial(members_table, benefits, at))
        return self._joined_table(paths, contract, at, layout=None, afresh=afresh)

    def _joined_table(
        self, paths: Sequence[Path], table: _Contract, at: date | None, layout: Layout | None, afresh: bool
    ) -> tuple[InputFile, Reading]:
        readings: list[tuple[InputFile, Reading]] = []
        refusals: list[Refusal] = []
        for path in paths:
            try:
                readings.append(self._table_in_file(path, table, at, layout, afresh, len(paths) > 1))
            except Refusal as refusal:
                refusals.append(refusal)
        if refusals:
            raise refusals[0] if len(paths) == 1 else Refusal(*(each for one in refusals for each in one.findings))

        file, _ = readings[0]
        reading = joined(readings)
        self._parts[file.name] = reading.parts
        refuse_on_error(repeated_members(file, reading))
        return file, reading

    def _table_in_file(
        self,
        path: Path,
        table: _Contract,
        at: date | None,
        layout: Layout | None,
        afresh: bool,
        is_one_of_several: bool,
    ) -> tuple[InputFile, Reading]:
        file = self.open(path, at)
        amendments = self.decider.amendments(path)
        settings = self.assumptions.scheme_settings
        layout = layout or settings.files.layout_for(table.name, at)

        title_is_waived = self.decider.waives("title", path)

        def reader(file: InputFile) -> Reading:
            return read_scheme_table(
                file, table.in_full(), at, layout, amendments, settings.currency, is_one_of_several, title_is_waived
            )

        benefits = self.benefits_at(at).benefits if at else None  # they decide the rules that an extract must meet
        columns = [column.name for column in table.columns]
        decisions = [(amendment.key, amendment) for amendment in amendments]
        # The intake reuses an earlier reading only if the file and this context are both unchanged. The file's name is
        # in the context, since it can say what the file holds.
        place = (path.parts[-2:], is_one_of_several)
        context = (table.name, columns, benefits, at, layout, decisions, settings.currency, place, title_is_waived)
        try:
            reading = reader(file) if afresh else self.intake.table(file, reader, context)
        except Refusal as refusal:
            refusal.findings = tuple(self._for_layout_in_force(finding, table.name, at) for finding in refusal.findings)
            raise
        self.accounts[file.name] = (table.name, reading.account)

        findings = []
        for finding in reading.warnings:
            # A total row that does not add up is only a warning when a scheme is valued alone. In a workspace, where
            # results are published, it is an error unless the actuary waives it.
            if finding.check == "total" and self.scheme_id:
                finding = replace(finding, severity="error")
            findings.append(self._for_layout_in_force(finding, table.name, at))
        findings = self.decided(findings)
        if any(error.check != "total" for error in errors(findings)):  # a wrong total stops only what uses the table
            raise BrokenTable(findings, readable_cells=reading.frame)
        return file, replace(reading, warnings=tuple(findings))

    def _for_layout_in_force(self, finding: Finding, table: str, at: date | None) -> Finding:
        """Point a remedy at the dated layout, such as [files.members_from.2024-03-31], if the extract has one."""
        key = self.assumptions.scheme_settings.files.key(table, at)
        if not key.startswith("members_from"):
            return finding
        return replace(finding, remedy=re.sub(r"\[files\.members(?=[].])", f"[files.{key}", finding.remedy))

    def check_members(
        self, file: InputFile, reading: Reading, at: date, benefits: Benefits, demography: Demography
    ) -> list[Finding]:
        """Return the findings on members whose data is well formed but unlikely, with any waivers applied.

        `benefits` are those under which the file was read.
        """
        check = partial(implausible_members, reading.frame, at, benefits, demography, self.intake.judge)
        # Only a reading that the intake remembers has a key, under which its findings can be remembered too.
        context = ("members", reading.key, demography_key(demography))
        findings = self.intake.findings(context, check) if reading.key else check()
        findings = [self._for_layout_in_force(each, reading.table, at) for each in reading.located(file, findings)]
        assumptions = self.assumptions_at(counted_date(at))
        findings += unstated_conventions(assumptions, reading.frame, at, demography, self.intake, reading.key)
        return self.decided(findings)

    def decided(self, findings: Iterable[Finding]) -> list[Finding]:
        """Return the findings after the actuary's decisions. A waived one becomes a note that gives the reason."""
        placed = [each for one in findings for each in located([one], self._parts.get(str(one.file), ()))]
        return self.decider.apply_waivers(placed, self.paths)


def read_scheme_table(
    file: InputFile,
    table: Table,
    at: date | None,
    layout: Layout,
    amendments: Iterable[Amendment] = (),
    currency: str | None = None,
    is_one_of_several: bool = False,
    title_is_waived: bool = False,
) -> Reading:
    """Read a file as the given table. Cash flows may also be in a publisher's layout.

    Errors that can be waived are returned among the warnings, for the caller to waive or refuse.
    """
    sheets = read_sheets(file, layout.encoding)
    notes: list[Finding] = []
    if table is PROJECTIONS:
        sheets, layout, notes = as_projections(file.name, sheets, layout, at)
    reading = read_table(
        file,
        table,
        layout,
        list(amendments),
        sheets,
        currency=currency,
        at=at,
        is_one_of_several=is_one_of_several,
        may_be_waived=True,
        title_is_waived=title_is_waived,
    )
    return replace(reading, warnings=(*reading.warnings, *notes))
