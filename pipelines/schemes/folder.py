"""A scheme's own files, read in its layouts and with its actuary's decisions."""

import os
from bisect import bisect_right
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date
from functools import cache, cached_property, partial
from pathlib import Path

from fundline.checks.assumptions import PROJECTIONS
from fundline.checks.columns import Table
from fundline.checks.findings import Finding
from fundline.checks.member_limits import checked_against, implausible_members
from fundline.models.liabilities.demography import Demography
from fundline.pipelines.intake import Intake
from fundline.pipelines.publishers import uss
from fundline.pipelines.readers.sheets import read_sheets
from fundline.pipelines.readers.tables import Reading, read_table
from fundline.pipelines.readers.waivers import SchemeDecider
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.settings.decisions import Amendment
from fundline.pipelines.settings.file_layout import Layout
from fundline.pipelines.settings.layers import Layer, firm_layers, merged, scheme_layers
from fundline.pipelines.workspace.input_file import InputFile


class SchemeFolder:
    def __init__(
        self,
        settings: Path,
        intake: Intake,
        name_of: Callable[[Path], str] = str,
        scheme: str | None = None,
        firm: InputFile | None = None,
    ) -> None:
        """Without `firm`, it is that of any workspace that holds the scheme."""
        self.path, self.intake, self.scheme = settings.parent, intake, scheme
        self._settings, self.name_of, self._firm = settings, name_of, firm
        self.paths: dict[str, Path] = {}  # of each file asked for, whether or not it is there
        self._in_force = cache(self._merged)

    @cached_property
    def firm_folder(self) -> Path:
        return Path(os.path.abspath(self.path)).parent.parent  # noqa: PTH100 - a scheme's folder may be a link

    @cached_property
    def _layers(self) -> list[Layer]:
        firm, beside = self._firm, self.firm_folder / "fundline.toml"
        if not firm and beside.is_file() and self.path.resolve().parent == (self.firm_folder / "schemes").resolve():
            firm = InputFile.read(beside)
        return [*(firm_layers(firm) if firm else ()), *scheme_layers(self.open(self._settings))]

    @cached_property
    def changes(self) -> list[date]:
        """The days from which one set of assumptions or another is in force."""
        return sorted({layer.since for layer in self._layers})

    @property
    def assumptions(self) -> Assumptions:
        """Before any dated change. The benefits and the files' layouts are the same in all."""
        return self._in_force(date.min)

    def assumptions_at(self, day: date) -> Assumptions:
        return self._in_force(self.changes[bisect_right(self.changes, day) - 1])

    def _merged(self, since: date) -> Assumptions:
        in_force = [layer for layer in self._layers if layer.since <= since]
        return Assumptions(in_force, merged(in_force, self._layers))

    @cached_property
    def decider(self) -> SchemeDecider:
        return SchemeDecider(self.path, self.open, self.intake.has)

    def open(self, path: Path, at: date | None = None) -> InputFile:
        self.paths[name := self.name_of(path)] = path
        return self.intake.keep(self.intake.open(path, name), self.scheme, at)

    def table(
        self, path: Path, table: Table, at: date | None = None, layout: Layout | None = None, afresh: bool = False
    ) -> tuple[InputFile, Reading]:
        """`afresh` passes over what the store remembers, so that a refusal comes with what could be read."""
        file, amendments = self.open(path, at), self.decider.amendments(path)
        layout = layout or self.assumptions.scheme.files.of(table.name, at)
        reader = partial(read_scheme_table, table=table, at=at, layout=layout, amendments=amendments)
        context = (table.name, at and self.assumptions.benefits, at, layout, [(each.key, each) for each in amendments])
        reading = reader(file) if afresh else self.intake.table(file, reader, context)
        # A total that is wrong may be read past, but nothing is published on it unless it is waived.
        found = (
            replace(each, severity="error") if each.check == "total" and self.scheme else each
            for each in reading.warnings
        )
        return file, replace(reading, warnings=tuple(self.decided(found)))

    def implausible(self, file: InputFile, reading: Reading, at: date, demography: Demography) -> list[Finding]:
        check = partial(
            implausible_members, reading.frame, at, self.assumptions.benefits, demography, self.intake.judge
        )
        context = ("members", reading.key, checked_against(demography))
        found = self.intake.findings(context, check) if reading.key else check()
        return self.decided(replace(each, file=file.name, sheet=reading.sheet) for each in found)

    def decided(self, findings: Iterable[Finding]) -> list[Finding]:
        return self.decider.decided(findings, self.paths)


def read_scheme_table(
    file: InputFile, table: Table, at: date | None, layout: Layout, amendments: Iterable[Amendment] = ()
) -> Reading:
    sheets = read_sheets(file, layout.encoding)
    if table is PROJECTIONS and not amendments and uss.is_cash_flows(sheets[0]):
        return uss.cash_flows(file, sheets[0], at)
    return read_table(file, table, layout, list(amendments), sheets)
