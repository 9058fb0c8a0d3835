"""Reads a declared table from a file: finds it, parses it, and checks it against its contract.

The *contract* is the table's declared columns and rules. Each problem is reported as a *finding*, and any error raises
a `Refusal`.

`read_table` is the entry point for a scheme's own files, such as extracts and asset statements. A `Layout` is what the
user's settings say about the file, such as its own headings and codes. A *part* is one sheet of the table. The
package's docstring lists the steps.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from typing import NamedTuple

import polars as pl

from fundline.checks.contracts import as_written
from fundline.checks.declarations import Table
from fundline.checks.findings import Finding, Refusal, errors, refuse_on_error, with_rows
from fundline.pipelines.readers.amendments import amendments_by_sheet, apply_amendments
from fundline.pipelines.readers.grouped_rows import with_each_members_amounts
from fundline.pipelines.readers.hidden import hidden_findings
from fundline.pipelines.readers.joining import stacked
from fundline.pipelines.readers.member_values import with_extra_service, with_service_in_years, without_unknowns
from fundline.pipelines.readers.parse_cells import CellParser, normalised_codes
from fundline.pipelines.readers.part_time import with_part_time
from fundline.pipelines.readers.parts import SheetPart, find_parts, part_on
from fundline.pipelines.readers.places import SheetAccount, Surroundings
from fundline.pipelines.readers.reading import BrokenTable, Reading
from fundline.pipelines.readers.records import Records
from fundline.pipelines.readers.set_aside import without_rows_set_aside
from fundline.pipelines.readers.sheets import Sheet, read_sheets
from fundline.pipelines.readers.totals import wrong_totals
from fundline.pipelines.readers.truncation import cut_short
from fundline.pipelines.readers.units import in_standard_units
from fundline.pipelines.readers.unread_cells import (
    pointing_to_unused,
    with_unread_cells_heeded,
    without_columns_queried,
)
from fundline.pipelines.readers.unread_sheets import has_content, unread_sheet_findings
from fundline.pipelines.settings.decisions import Amendment
from fundline.pipelines.settings.file_layout import DEPARTED_STATUSES, STANDARD_LAYOUT, Layout, where_set
from fundline.pipelines.workspace.input_file import InputFile

__all__ = ["BrokenTable", "Reading", "parse_or_refuse", "read_table", "refuse_on_error_in"]


class _PartRead(NamedTuple):
    frame: pl.DataFrame  # with each faulty cell blank
    findings: list[Finding]


def read_table(
    file: InputFile,
    table: Table,
    layout: Layout = STANDARD_LAYOUT,
    amendments: Sequence[Amendment] = (),
    sheets: list[Sheet] | None = None,
    *,
    currency: str | None = None,
    at: date | None = None,
    is_one_of_several: bool = False,
    may_be_waived: bool = False,
    title_is_waived: bool = False,
) -> Reading:
    """Reads a table from a file, or raises a `Refusal` that names everything wrong with it.

    `amendments` are the actuary's corrections and exclusions. Pass `sheets` if the file has been opened already.
    `currency` is the scheme's, and `at` is an extract's date. `is_one_of_several` says that other files hold more of
    the table. With `may_be_waived`, errors that a waiver can lift are returned among the warnings, and the caller must
    apply the waivers and refuse any that remain. With `title_is_waived`, units in titles and notes are not followed.
    """
    if layout.open_questions:
        remedy = f"Settle each in the settings, and then remove open_questions {where_set(table.name)}."
        raise Refusal(*(Finding(f"has an open question: {ask}", remedy, file.name) for ask in layout.open_questions))
    sheets = sheets or read_sheets(file, layout.encoding)
    parts = find_parts(file.name, table, sheets, layout, is_one_of_several)
    used = [part.records.sheet for part in parts]
    unread = [sheet for sheet in sheets if sheet not in used and not layout.ignores_sheet(sheet.name)]
    unread = [sheet for sheet in unread if has_content(sheet)]
    # A sheet of notes still says what the units are, even if it is listed as ignored.
    surroundings = Surroundings(file, [sheet for sheet in sheets if sheet not in used], currency, at, title_is_waived)

    # A part with headings and no rows, such as the actives of a closed scheme, is sound if there are other parts.
    filled_parts = [part for part in parts if not part.records.text.is_empty()] or parts[:1]
    own_amendments = amendments_by_sheet({part.name: part.records.text for part in filled_parts}, amendments)
    read = [_read_part(part, table, own_amendments[part.name], surroundings) for part in filled_parts]
    findings = [finding for part in read for finding in part.findings]
    if len(filled_parts) == 1:
        frame, sheet_name = read[0].frame, filled_parts[0].name
    else:
        named = zip(filled_parts, read, strict=True)
        frame, sheet_name = stacked([rows.with_columns(sheet=pl.lit(part.name)) for part, (rows, _) in named]), None
    read_alone = partial(_read_alone, table=table, layout=layout, surroundings=surroundings)
    findings += unread_sheet_findings(file.name, unread, table, layout, frame, read_alone)

    if any(not (may_be_waived and error.check) for error in errors(findings)):
        raise BrokenTable(findings, readable_cells=frame)
    account = tuple(_account_of(sheet, parts, unread, layout) for sheet in sheets)
    return Reading(table.name, frame, sheet_name, warnings=tuple(findings), account=account)


def _read_part(part: SheetPart, table: Table, amendments: Sequence[Amendment], surroundings: Surroundings) -> _PartRead:
    """Amends, parses and checks the records on one sheet."""
    records, layout = part.records, part.layout
    sheet, body = records.sheet, records.body
    text, amendment_findings = apply_amendments(records.text, table, amendments, layout.decimal_mark)
    text, former_member_notes = _without_former_members(without_rows_set_aside(text), layout)
    text, unread_findings = with_unread_cells_heeded(text, records, table, layout)
    text, unknown_notes = without_unknowns(table, text, sheet, layout)
    cells = CellParser(table, text, sheet, layout)
    converted, unit_findings = in_standard_units(cells, records, table, layout, surroundings)
    frame, service_findings = with_service_in_years(converted, layout)
    frame, part_time_findings = with_part_time(frame, records, table, layout)
    frame, extra_service_notes = with_extra_service(frame, table)
    frame, head_count_findings = with_each_members_amounts(frame, table, layout.amounts)

    findings = [
        *records.findings,
        *amendment_findings,
        *former_member_notes,
        *unread_findings,
        *unknown_notes,
        *service_findings,
        *part_time_findings,
        *extra_service_notes,
        *(_cell_findings(cells, converted, records) if len(text) or part.pattern is None else ()),
        *head_count_findings,
        *cut_short(surroundings.file, sheet, body),
        *unit_findings,
        *hidden_findings(sheet, text),
        *wrong_totals(records, table, layout),
    ]
    findings = [
        replace(finding, file=surroundings.file.name, sheet=sheet.name, remedy=part.redirected(finding.remedy, table))
        for finding in pointing_to_unused(without_columns_queried(findings), records, table)
    ]
    if errors(head_count_findings):
        raise Refusal(*findings)  # no amount is known for certain, so further checks of the cells would mislead
    return _PartRead(
        _with_faulty_cells_blank(frame, [error for error in errors(findings) if not error.check]), findings
    )


def _read_alone(sheet: Sheet, table: Table, layout: Layout, surroundings: Surroundings) -> pl.DataFrame | None:
    """The cells that can be read on a sheet that is not in use, or None if it lacks a column that the table needs."""
    part = part_on(surroundings.file.name, sheet, table, layout, is_shared=True)
    if part is None or any(not name.startswith("pension_") for name in part.records.missing_columns):
        return None
    with suppress(Refusal):
        return _read_part(part, table, (), surroundings).frame
    return None


def _account_of(sheet: Sheet, parts: Sequence[SheetPart], unread: Sequence[Sheet], layout: Layout) -> SheetAccount:
    for part in parts:
        if part.records.sheet is sheet:
            return SheetAccount(sheet.name, "used", len(part.records.text), tuple(part.records.column_uses))
    if layout.ignores_sheet(sheet.name):
        return SheetAccount(sheet.name, "ignored")
    return SheetAccount(sheet.name, "unread" if sheet in unread else "empty")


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


def _cell_findings(cells: CellParser, converted: pl.DataFrame, records: Records) -> list[Finding]:
    """The findings about cells, leaving out any column whose heading is already reported as missing or repeated."""
    reported_columns = {error.column for error in errors(records.findings) if error.column is not None}
    findings = [finding for finding in cells.findings(converted) if finding.column not in reported_columns]
    return [cells.with_codes_to_map(finding) for finding in findings]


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
