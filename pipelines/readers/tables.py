"""Reads a declared table from a file: finds it, parses it, and checks it against its contract.

The *contract* is the table's declared columns and rules. Each problem is reported as a *finding*, and any error raises
a `Refusal`.

`read_table` is the entry point for a scheme's own files, such as extracts and asset statements. A `Layout` is what the
user's settings say about the file, such as its own headings and codes. The package's docstring lists the steps.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from fundline.checks.contracts import as_written
from fundline.checks.declarations import Table
from fundline.checks.findings import Finding, Refusal, errors, refuse_on_error, with_rows
from fundline.pipelines.readers import truncation_and_units
from fundline.pipelines.readers.amendments import apply_amendments
from fundline.pipelines.readers.body import body_below
from fundline.pipelines.readers.grouped_rows import with_each_members_amounts
from fundline.pipelines.readers.headings import Headings, find_header, match_headings
from fundline.pipelines.readers.parse_cells import CellParser, normalised_codes
from fundline.pipelines.readers.sheets import Sheet, read_sheets
from fundline.pipelines.settings.decisions import Amendment
from fundline.pipelines.settings.file_layout import DEPARTED_STATUSES, STANDARD_LAYOUT, TIMES_A_YEAR, Layout
from fundline.pipelines.workspace.input_file import InputFile


@dataclass(frozen=True, eq=False)
class Reading:
    """A table that has been read from a file and has met its contract."""

    table: str  # the name of its contract, such as "members"
    frame: pl.DataFrame  # the parsed values, with the `row` of each record in the file
    sheet: str | None = None
    warnings: tuple[Finding, ...] = ()  # the findings that are not errors: warnings and notes
    key: str | None = None  # the key under which this reading is cached between runs, or None if it is not cached

    @cached_property
    def location(self) -> str:
        """Where the records are in the file, for a citation, as in "Members, rows 2-1205"."""
        if "row" in self.frame:
            rows = f"rows {self.frame['row'].min()!s}-{self.frame['row'].max()!s}"
        else:
            rows = f"rows 1-{len(self.frame)}"
        return f"{self.sheet}, {rows}" if self.sheet else rows


class BrokenTable(Refusal):
    """The refusal of a table that was found in its file, but has errors.

    `readable_cells` is the table with each faulty cell blank. It may be used for further checks, but must never be
    valued.
    """

    def __init__(self, findings: Iterable[Finding], readable_cells: pl.DataFrame) -> None:
        super().__init__(*findings)
        self.readable_cells = readable_cells


def read_table(
    file: InputFile,
    table: Table,
    layout: Layout = STANDARD_LAYOUT,
    amendments: Sequence[Amendment] = (),
    sheets: list[Sheet] | None = None,
) -> Reading:
    """Reads a table from a file, or raises a `Refusal` that names everything wrong with it.

    `amendments` are the actuary's corrections and exclusions. Pass `sheets` if the file has been opened already.
    """
    sheets = sheets or read_sheets(file, layout.encoding)
    sheet, header = find_header(file.name, table, sheets, layout)
    headings = match_headings(table, sheet.top_rows[header], layout, rows_below=sheet.top_rows[header + 1 :])
    body = body_below(sheet, header, table, headings.positions)

    original_text = headings.name_columns(body.cells)
    text, amendment_findings = apply_amendments(original_text, table, amendments, layout.decimal_mark)
    text, former_member_notes = _without_former_members(text, layout)
    cells = CellParser(table, text, sheet, layout)
    frame = _with_yearly_amounts(cells.parsed(), layout, headings)
    frame, head_count_findings = with_each_members_amounts(frame, table, layout.amounts)

    findings = [
        *headings.findings,
        *body.note_warnings,
        *body.uneven_row_errors(),
        *amendment_findings,
        *former_member_notes,
        *_cell_findings(cells, headings),
        *head_count_findings,
        *truncation_and_units.cut_short(file, sheet, body),
        *truncation_and_units.mixed_currencies(cells),
    ]
    # A user who has stated the amounts' periods, or named the sheet, needs no warning about them.
    if not layout.per:
        findings += truncation_and_units.other_units_in_title(sheet.top_rows[:header])
    if not layout.sheet:
        findings += truncation_and_units.unread_sheets(sheets, sheet)
    if body.totals:
        # The file's totals are of its rows as they were sent, before any was corrected or left out.
        original_cells = cells if text is original_text else CellParser(table, original_text, sheet, layout)
        findings += truncation_and_units.wrong_totals(table, original_cells, body, headings.positions, layout.amounts)
    findings = [replace(finding, file=file.name, sheet=sheet.name) for finding in findings]

    if errors(head_count_findings):
        raise Refusal(*findings)  # no amount is known for certain, so further checks of the cells would mislead
    if errors(findings):
        raise BrokenTable(findings, readable_cells=_with_faulty_cells_blank(frame, errors(findings)))
    return Reading(table.name, frame, sheet.name, warnings=tuple(findings))


def _without_former_members(text: pl.DataFrame, layout: Layout) -> tuple[pl.DataFrame, list[Finding]]:
    """Removes the members whose status the user's settings map to "died" or "exited", with a note of each kind."""
    status_column = as_written("status")
    notes: list[Finding] = []
    if status_column not in text:
        return text, notes
    for fate in DEPARTED_STATUSES:
        codes = [code for code, meaning in layout.codes.get("status", {}).items() if meaning.lower() == fate]
        if not codes:
            continue
        codes_for_fate = normalised_codes(pl.Series(codes)).implode()
        has_gone = normalised_codes(text[status_column]).is_in(codes_for_fate).fill_null(False)
        if has_gone.any():
            problem = f"the member has {fate}, by the scheme's own code, and is not valued"
            note = Finding(problem, "None is needed.", severity="note", check=fate)
            notes.append(with_rows(note, text.filter(has_gone), status_column))
            text = text.filter(~has_gone)
    return text, notes


def _cell_findings(cells: CellParser, headings: Headings) -> list[Finding]:
    """The findings about cells, leaving out any column whose heading is already reported as missing or repeated."""
    reported_columns = {error.column for error in errors(headings.findings) if error.column is not None}
    return [finding for finding in cells.findings() if finding.column not in reported_columns]


def _with_yearly_amounts(frame: pl.DataFrame, layout: Layout, headings: Headings) -> pl.DataFrame:
    """Multiplies up the columns that the user's settings say are given by the month, the week or the like."""
    return frame.with_columns(
        pl.col(column) * TIMES_A_YEAR[period] for column, period in layout.per.items() if column in headings.positions
    )


def _with_faulty_cells_blank(frame: pl.DataFrame, faults: list[Finding]) -> pl.DataFrame:
    """Blanks each cell that an error names. Members' ids are kept, so that further findings can say whose row it is."""
    for fault in faults:
        if fault.column and fault.column in frame.columns and fault.column != "member_id":
            is_sound = ~pl.col("row").is_in(fault.rows)
            frame = frame.with_columns(pl.when(is_sound).then(pl.col(fault.column)))
    return frame


def refuse_on_error_in(file: InputFile, sheet: str | None, findings: list[Finding]) -> tuple[Finding, ...]:
    """Marks findings with their file and sheet. Raises a `Refusal` if any is an error, and otherwise returns them."""
    return refuse_on_error(replace(finding, file=file.name, sheet=sheet) for finding in findings)


def parse_or_refuse(file: InputFile, sheet: Sheet, table: Table, written: pl.DataFrame) -> pl.DataFrame:
    """Parses cells that a publisher's reader has found for itself, and refuses any breach of the table's contract.

    `written` has `row`, and the text of each column under a name such as "age as written".
    """
    cells = CellParser(table, written, sheet)
    refuse_on_error_in(file, sheet.name, cells.findings())
    return cells.parsed()
