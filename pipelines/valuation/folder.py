"""A scheme's own files, read in its layouts and with its actuary's decisions."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date
from functools import cached_property, partial
from pathlib import Path

from fundline.checks.assumptions import PROJECTIONS
from fundline.checks.columns import Table
from fundline.checks.findings import Finding
from fundline.checks.member_limits import implausible_members
from fundline.models.liabilities.demography import Demography
from fundline.pipelines.decisions import SchemeDecider
from fundline.pipelines.publishers import uss
from fundline.pipelines.readers.files import InputFile
from fundline.pipelines.readers.intake import Intake
from fundline.pipelines.readers.sheets import read_sheets
from fundline.pipelines.readers.tables import Reading, read_table
from fundline.pipelines.settings.decisions import Amendment
from fundline.pipelines.settings.layout import Layout
from fundline.pipelines.valuation.assumptions import Assumptions


class SchemeFolder:
    def __init__(
        self, settings: Path, intake: Intake, name_of: Callable[[Path], str] = str, scheme: str | None = None
    ) -> None:
        self.path, self.intake, self.scheme = settings.parent, intake, scheme
        self._settings, self._name_of = settings, name_of
        self._paths: dict[str, Path] = {}

    @cached_property
    def assumptions(self) -> Assumptions:
        return Assumptions(self.open(self._settings))

    @cached_property
    def decider(self) -> SchemeDecider:
        return SchemeDecider(self.path, self.open)

    def open(self, path: Path, at: date | None = None) -> InputFile:
        self._paths[name := self._name_of(path)] = path
        return self.intake.keep(InputFile.read(path, name), self.scheme, at)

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
        found = implausible_members(reading.frame, at, self.assumptions.benefits, demography, self.intake.judge)
        return self.decided(replace(each, file=file.name, sheet=reading.sheet) for each in found)

    def decided(self, findings: Iterable[Finding]) -> list[Finding]:
        return self.decider.decided(findings, self._paths)


def read_scheme_table(
    file: InputFile, table: Table, at: date | None, layout: Layout, amendments: Iterable[Amendment] = ()
) -> Reading:
    sheets = read_sheets(file, layout.encoding)
    if table is PROJECTIONS and not amendments and uss.is_cash_flows(sheets[0]):
        return uss.cash_flows(file, sheets[0], at)
    return read_table(file, table, layout, list(amendments), sheets)
