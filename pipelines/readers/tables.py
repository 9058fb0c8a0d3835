"""Finds a declared table in a file, parses it and holds it to its contract."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import polars as pl

from fundline.checks.columns import Table
from fundline.checks.contracts import as_written
from fundline.checks.findings import Finding, Refusal, cases, errors, gate
from fundline.pipelines.readers.amendments import amended
from fundline.pipelines.readers.body import Body, body_below
from fundline.pipelines.readers.cells import Cells, code
from fundline.pipelines.readers.files import InputFile
from fundline.pipelines.readers.headings import locate, match
from fundline.pipelines.readers.sheets import Sheet, read_sheets
from fundline.pipelines.settings.decisions import Amendment
from fundline.pipelines.settings.layout import AS_USUAL, TIMES_A_YEAR, Layout

GONE = ("died", "exited")  # what a scheme's own codes may stand for, beside the four statuses


@dataclass(frozen=True, eq=False)
class Reading:
    """A table that met its contract. Its frame has the `row` of each record in the file."""

    table: str
    frame: pl.DataFrame
    sheet: str | None = None
    warnings: tuple[Finding, ...] = ()

    @property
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
    sheet, written, body, positions, findings = as_text(file, table, layout, sheets)
    every_row = written
    written, decided = amended(written, table, amendments)
    written, gone = _without_former_members(written, layout)
    cells = Cells(table, written, sheet, layout)
    findings += [*decided, *gone, *cells.findings(), *_cut_short(file, sheet, body)]
    if body.totals:
        whole = cells if written is every_row else Cells(table, every_row, sheet, layout)
        findings += _against_totals(table, whole, body, positions)
    frame = cells.parsed().with_columns(
        pl.col(name) * TIMES_A_YEAR[period] for name, period in layout.per.items() if name in positions
    )
    findings = [replace(finding, file=finding.file or file.name, sheet=sheet.name) for finding in findings]
    if faults := errors(findings):
        for fault in (each for each in faults if each.column in frame.columns and each.column != "member_id"):
            frame = frame.with_columns(pl.when(~pl.col("row").is_in(fault.rows)).then(str(fault.column)))
        raise BrokenTable(findings, frame)
    return Reading(table.name, frame, sheet.name, tuple(findings))


def as_text(
    file: InputFile, table: Table, layout: Layout, sheets: list[Sheet] | None = None
) -> tuple[Sheet, pl.DataFrame, Body, dict[str, int], list[Finding]]:
    """The table's columns as written, with where they were found and what was amiss on the way."""
    sheet, header = locate(file.name, table, sheets or read_sheets(file, layout.encoding), layout)
    headings = match(table, sheet.top[header], layout)
    placed(file, sheet.name, headings.findings)
    types = {column.name: column.dtype for column in table.columns}
    amounts, dates = (
        {at for name, at in headings.positions.items() if types[name] == each} for each in (pl.Float64, pl.Date)
    )
    body = body_below(sheet, header, amounts, dates)
    written = body.cells.select("row", **{as_written(name): str(at) for name, at in headings.positions.items()})
    return sheet, written, body, headings.positions, [*headings.findings, *body.findings]


def placed(file: InputFile, sheet: str | None, findings: list[Finding]) -> tuple[Finding, ...]:
    """Refuses on any error, and returns the warnings, all marked with where they are."""
    return gate(replace(finding, file=file.name, sheet=sheet) for finding in findings)


def under_contract(file: InputFile, sheet: Sheet, table: Table, written: pl.DataFrame) -> pl.DataFrame:
    """For a publisher's layout, whose reader has found the cells itself."""
    cells = Cells(table, written, sheet)
    placed(file, sheet.name, cells.findings())
    return cells.parsed()


def _without_former_members(written: pl.DataFrame, layout: Layout) -> tuple[pl.DataFrame, list[Finding]]:
    findings, status = [], as_written("status")
    for fate in GONE:
        own = [given for given, meaning in layout.codes.get("status", {}).items() if meaning == fate]
        if own and (gone := code(written[status]).is_in(code(pl.Series(own)).implode()).fill_null(False)).any():
            problem = f"the member has {fate}, by the scheme's own code, and is not valued"
            findings.append(
                cases(Finding(problem, "None is needed.", severity="note", check=fate), written.filter(gone), status)
            )
            written = written.filter(~gone)
    return written, findings


def _against_totals(table: Table, cells: Cells, body: Body, positions: dict[str, int]) -> Iterator[Finding]:
    row, labelled = int(str(body.totals["row"])), any(str(text)[0].isalpha() for text in body.totals.values() if text)
    for column in (each for each in table.columns if each.name in positions and each.dtype == pl.Float64):
        text, amounts = body.totals[str(positions[column.name])], cells.frame[column.name]
        total, added = cells.number(column, text) if text else None, float(amounts.sum())
        if total is not None and abs(total - added) > 0.5 + 0.005 * amounts.count():  # each may have been rounded
            yield Finding(
                "is taken to be a total, but is not that of the rows above",
                "Check that no row is missing, and that this one is not a record.",
                column=column.name,
                rows=(row,),
                values=(f"{text} against {added:,.2f}",),
                severity="warning" if labelled else "error",
                check="total" if labelled else None,
            )


def _cut_short(file: InputFile, sheet: Sheet, body: Body) -> Iterator[Finding]:
    """A cut inside the last number shows only as a missing line end and fewer decimals than every other row's."""
    last = body.cells[:, -1]
    if sheet.separator and file.data[-1:].isdigit() and not body.totals and last[-1:].count() and last.count() > 10:
        decimals = last.drop_nulls().str.extract(r"[.,](\d+)$").str.len_bytes().fill_null(0)
        if decimals[:-1].n_unique() == 1 and decimals[-1] < decimals[0]:
            problem = "ends with fewer decimals than every row above, so the file seems to be cut short"
            yield Finding(problem, "Ask for it again.", rows=(body.cells["row"][-1],), values=(last[-1],))
