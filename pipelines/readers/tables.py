"""Finds a declared table in a file, parses it and holds it to its contract."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from fundline.checks.columns import Table
from fundline.checks.contracts import as_written
from fundline.checks.findings import Finding, Refusal, cases, errors, gate
from fundline.pipelines.readers import truncation_and_units
from fundline.pipelines.readers.amendments import amended
from fundline.pipelines.readers.body import body_below
from fundline.pipelines.readers.headings import locate, match
from fundline.pipelines.readers.parse_cells import CellParser, code
from fundline.pipelines.readers.sheets import Sheet, read_sheets
from fundline.pipelines.settings.decisions import Amendment
from fundline.pipelines.settings.file_layout import AS_USUAL, GONE, TIMES_A_YEAR, Layout
from fundline.pipelines.workspace.input_file import InputFile


@dataclass(frozen=True, eq=False)
class Reading:
    """A table that met its contract. Its frame has the `row` of each record in the file."""

    table: str
    frame: pl.DataFrame
    sheet: str | None = None
    warnings: tuple[Finding, ...] = ()
    key: str | None = None  # in the store

    @cached_property
    def rows(self) -> str:
        first, last = (
            (self.frame["row"].min(), self.frame["row"].max()) if "row" in self.frame else (1, len(self.frame))
        )
        return f"{self.sheet + ', ' if self.sheet else ''}rows {first!s}-{last!s}"


class BrokenTable(Refusal):
    """`sound` is what could be read, with each faulty cell blank: for further checks, and never for a figure."""

    def __init__(self, findings: Iterable[Finding], sound: pl.DataFrame) -> None:
        super().__init__(*findings)
        self.sound = sound


def read_table(
    file: InputFile,
    table: Table,
    layout: Layout = AS_USUAL,
    amendments: Sequence[Amendment] = (),
    sheets: list[Sheet] | None = None,
) -> Reading:
    sheets = sheets or read_sheets(file, layout.encoding)
    sheet, header = locate(file.name, table, sheets, layout)
    headings = match(table, sheet.top[header], layout, sheet.top[header + 1 :])
    body = body_below(sheet, header, table, headings.positions)
    every_row = headings.as_written(body.cells)
    written, decided = amended(every_row, table, amendments, layout.decimal_mark)
    written, gone = _without_former_members(written, layout)
    cells, lacking = CellParser(table, written, sheet, layout), {each.column for each in errors(headings.findings)}
    findings = [*headings.findings, *body.findings, *body.uneven_rows(), *decided, *gone]
    findings += [each for each in cells.findings() if each.column is None or each.column not in lacking]
    findings += [*truncation_and_units.cut_short(file, sheet, body), *truncation_and_units.mixed_currencies(cells)]
    findings += truncation_and_units.other_units([] if layout.per else sheet.top[:header])
    findings += truncation_and_units.unread_sheets([] if layout.sheet else sheets, sheet)
    if body.totals:
        whole = cells if written is every_row else CellParser(table, every_row, sheet, layout)
        findings += truncation_and_units.against_totals(table, whole, body, headings.positions)

    yearly = (pl.col(name) * TIMES_A_YEAR[period] for name, period in layout.per.items() if name in headings.positions)
    frame = cells.parsed().with_columns(yearly)
    findings = [replace(finding, file=file.name, sheet=sheet.name) for finding in findings]
    if faults := errors(findings):
        for fault in (each for each in faults if each.column in frame.columns and each.column != "member_id"):
            frame = frame.with_columns(pl.when(~pl.col("row").is_in(fault.rows)).then(str(fault.column)))
        raise BrokenTable(findings, frame)
    return Reading(table.name, frame, sheet.name, tuple(findings))


def placed(file: InputFile, sheet: str | None, findings: list[Finding]) -> tuple[Finding, ...]:
    """Refuses on any error, and returns the warnings, all marked with where they are."""
    return gate(replace(finding, file=file.name, sheet=sheet) for finding in findings)


def under_contract(file: InputFile, sheet: Sheet, table: Table, written: pl.DataFrame) -> pl.DataFrame:
    """For a publisher's layout, whose reader has found the cells itself."""
    cells = CellParser(table, written, sheet)
    placed(file, sheet.name, cells.findings())
    return cells.parsed()


def _without_former_members(written: pl.DataFrame, layout: Layout) -> tuple[pl.DataFrame, list[Finding]]:
    findings, status = [], as_written("status")
    for fate in GONE:
        own = [given for given, meaning in layout.codes.get("status", {}).items() if meaning.lower() == fate]
        if (
            own
            and status in written
            and (gone := code(written[status]).is_in(code(pl.Series(own)).implode()).fill_null(False)).any()
        ):
            problem = f"the member has {fate}, by the scheme's own code, and is not valued"
            findings.append(
                cases(Finding(problem, "None is needed.", severity="note", check=fate), written.filter(gone), status)
            )
            written = written.filter(~gone)
    return written, findings
