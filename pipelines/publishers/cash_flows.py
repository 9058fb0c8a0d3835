"""Prepares projected cash flows in a publisher's layout, such as the USS's, for the one reader of tables.

Publishers name each year by its end, and head the payments with a sentence:

    Year to         Expected cash flows (£bn) in relation to benefits accrued at 31 March 2020
    31 March 2021   2.24

Here the years are numbered from 1, and the headings are added to the user's `Layout`. `read_table` does the rest, so
scales, settings and decisions apply as they do to any other table.
"""

import re
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import polars as pl

from fundline.checks.assumptions import PROJECTIONS
from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.publishers.claims import claim_among, mentions
from fundline.pipelines.publishers.grids import position_of
from fundline.pipelines.publishers.labels import labels_around
from fundline.pipelines.publishers.observed import note
from fundline.pipelines.readers.parse_dates import parse_dates
from fundline.pipelines.readers.sheets import ROW_OF_TEXT, Sheet
from fundline.pipelines.settings.file_layout import Layout, setting

# The checks of the notes through which schemes/supplied_inflation.py learns what the file says of inflation.
NO_INDEX_COLUMN = "no_index_column"
IN_REAL_TERMS = "real_terms"

_YEAR_HEADING = r"^((scheme|financial|projection|calendar) )?(year|period)( (to|end|ending|ended))?( \d\d? [a-z]+)?$"
_PAYMENTS_HEADING = r"cash ?flows?|payments?|benefits?|outgo"
_FUTURE_SERVICE = r"to be accrued|future service|accrual|accruing"
_NOT_PAYMENTS = r"discounted|present values?|pv|cumulative|net|contributions?|assets?"
_REAL_OR_NOMINAL = {
    "real": r"real|(cpi|rpi) basis|(today'?s|constant|\d{4}) (money|prices|terms)|uninflated",
    "nominal": "nominal",
}
_TWO_YEARS = re.compile(r"(\d{4}) ?[/-] ?(\d\d|\d{4})")  # the year 2020/21
_DAYS_ASTRAY = 7  # how far a year's end may be from the anniversary of the file's date


class Prepared(NamedTuple):
    """A file's sheets and layout as `read_table` is to see them, and notes of what was inferred."""

    sheets: list[Sheet]
    layout: Layout
    notes: list[Finding]


def as_projections(file: str, sheets: list[Sheet], layout: Layout, at: date | None) -> Prepared:
    """Prepares each sheet that has a column of years and one of payments. `at` is the date of the projection."""
    prepared = []
    notes: list[Finding] = []
    for sheet in sheets:
        is_unwanted = layout.ignores_sheet(sheet.name) or (
            layout.sheet and sheet.name and sheet.name.lower() != layout.sheet.lower()
        )
        found = None if is_unwanted else _find_columns(sheet, layout.for_part(sheet.name))
        if found:
            header, year_position, payments_position = found
            try:
                layout, column_notes = _with_headings(layout, sheet.top_rows[header], year_position, payments_position)
                numbered, year_notes = _with_years_numbered(sheet, header, year_position, payments_position, layout, at)
            except Refusal as refusal:
                raise Refusal(*(replace(each, file=file, sheet=sheet.name) for each in refusal.findings)) from None
            found_notes = [*column_notes, *year_notes, *_inflation_notes(sheet, header, payments_position, layout)]
            notes += [replace(finding, file=file, sheet=sheet.name) for finding in found_notes]
            sheet = numbered
        prepared.append(sheet)
    return Prepared(prepared, layout, notes)


def _position_of(column: str, row: list[str], layout: Layout) -> int | None:
    heading = layout.columns.get(column, column)
    return position_of(heading, row) if isinstance(heading, str) else None


def _find_columns(sheet: Sheet, layout: Layout) -> tuple[int, int, int] | None:
    """The positions of the row of headings, of the years, and of the payments for past service."""
    for header, row in enumerate(sheet.top_rows):
        wanted = {position: text for position, text in enumerate(row) if text not in layout.ignore}
        years = [position for position, text in wanted.items() if mentions(_YEAR_HEADING, text)]
        payments = [
            position
            for position, text in wanted.items()
            if mentions(_PAYMENTS_HEADING, text) and not mentions(f"{_FUTURE_SERVICE}|{_NOT_PAYMENTS}", text)
        ]
        # A heading is inferred only for the one column of payments, and only if it leaves no amounts unexplained.
        explained = [*years, *payments, *(_position_of(column.name, row, layout) for column in PROJECTIONS.columns)]
        others = [text for position, text in wanted.items() if text and position not in explained]
        if not all(mentions(_FUTURE_SERVICE, text) for text in others) and not mentions("accrued", " ".join(row)):
            payments = []
        positions = []
        for column, candidates in (("year", years), ("payments", payments)):
            position = _position_of(column, row, layout)
            if position is None and len(candidates) == 1 and column not in layout.columns:
                position = candidates[0]
            positions.append(position)
        year_position, payments_position = positions
        if year_position is not None and payments_position is not None:
            return header, year_position, payments_position
    return None


def _with_headings(layout: Layout, row: list[str], year: int, payments: int) -> tuple[Layout, list[Finding]]:
    """Adds the file's headings to a layout, and an index for payments that are headed as real.

    A publisher gives no payroll, so its column of accrual cannot be used.
    """
    inferred = {name: row[at] for name, at in (("year", year), ("payments", payments)) if position_of(name, row) != at}
    inferred = {name: heading for name, heading in inferred.items() if name not in layout.columns}
    if "payments" not in inferred:
        return layout.model_copy(update={"columns": inferred | layout.columns}), []
    values = layout.values
    if mentions(_REAL_OR_NOMINAL["real"], row[payments]) and _position_of("index", row, layout) is None:
        values = {"index": "rpi" if mentions("rpi", row[payments]) else "cpi"} | values
    declared = [_position_of(column.name, row, layout) for column in PROJECTIONS.columns]
    accrual = [text for at, text in enumerate(row) if mentions(_FUTURE_SERVICE, text) and at not in declared]
    accrual = [text for text in accrual if text not in layout.ignore]
    notes = (
        [note("the payments for future service are not used, since there is no payroll", *accrual)] if accrual else []
    )
    changes = {"columns": inferred | layout.columns, "ignore": layout.ignore + accrual, "values": values}
    return layout.model_copy(update=changes), notes


def _with_years_numbered(
    sheet: Sheet, header: int, position: int, payments_position: int, layout: Layout, at: date | None
) -> tuple[Sheet, list[Finding]]:
    """Numbers the years from 1, where they are given as dates, as calendar years or in the form 2020/21.

    A first row of nil for the year that has just ended is left out.
    """
    rows: list[list[str]] = sheet.rows.to_list()
    texts = {index: row[position] for index, row in enumerate(rows) if index > header and position < len(row)}
    ends = _year_ends(texts, sheet, layout)
    if not ends:
        return sheet, []
    first = min(ends)
    if at and ends[first][0] == at.year and not re.search("[1-9]", "".join(rows[first][payments_position:][:1])):
        rows[first] = [""] * len(rows[first])
        del ends[first]
    first_year, first_day = next(iter(ends.values()), (0, None))
    if at and (first_year != at.year + 1 or (first_day and abs((first_day - at).days - 365) > _DAYS_ASTRAY)):
        problem = f"does not start a year after its date, {at}"
        remedy = "Name it for the valuation date, which is a year before its first year ends."
        raise Refusal(Finding(problem, remedy, rows=(first + 1,), values=(texts[first],)))

    notes = []
    previous_year = first_year
    for index, (year, day) in ends.items():
        if day and first_day and day.month != first_day.month:
            remedy = "Give one total for each year, ending on the same date in each."
            raise Refusal(Finding("is not the end of a year", remedy, rows=(index + 1,), values=(texts[index],)))
        if year == previous_year + 1 - 100:  # a spreadsheet turns the two-digit year after 29 into 1930
            year += 100
            notes = [note("years in the wrong century are taken to follow on from the years before them")]
        previous_year = year
        rows[index][position] = str(year - first_year + 1)
    numbered = pl.Series(rows, dtype=ROW_OF_TEXT)
    return replace(sheet, read_rows=lambda count: numbered[:count], read_regular_columns=lambda header: None), notes


def _year_ends(texts: dict[int, str], sheet: Sheet, layout: Layout) -> dict[int, tuple[int, date | None]]:
    """For each row that names a year, the calendar year in which that ends, and its last day if that is given."""
    ends: dict[int, tuple[int, date | None]] = {}
    dated = {
        index: text
        for index, text in texts.items()
        if re.search(r"\d", text) and not re.fullmatch(r"[\d.]{1,4}|\d+\.0+", text)
    }
    dated = {index: text for index, text in dated.items() if not _spans_two_years(text)}
    # Payments run on for decades, so a two-digit year is in this century.
    century = pl.Series([date(2000, 1, 1)] * len(dated)), pl.Series([date(2099, 12, 31)] * len(dated))
    column = pl.Series(list(dated.values()), dtype=pl.String)
    epoch = sheet.epoch or layout.excel_epoch
    days: dict[int, date | None] = {}
    if dated:
        parsed = parse_dates(column, lambda: century, layout.date_order, epoch, whole_months=True)
        days = dict(zip(dated, parsed.values, strict=True))
    if dated and not any(days.values()) and all(re.fullmatch(r"\d\d?\W\d\d?\W\d{4}", text) for text in dated.values()):
        remedy = f"If the day is first, add {setting(PROJECTIONS.name, 'date_order', 'dmy')}."
        raise Refusal(Finding("has years whose ends could be day first or month first", remedy, values=(column[0],)))
    for index, text in texts.items():
        if re.fullmatch(r"(19|2[01])\d\d", text):
            ends[index] = int(text), None
        elif _spans_two_years(text):
            ends[index] = int(text[:4]) + 1, None
        elif day := days.get(index):
            ends[index] = day.year, day
    return ends


def _spans_two_years(text: str) -> bool:
    years = _TWO_YEARS.fullmatch(text)
    return years is not None and str(int(years[1]) + 1).endswith(years[2])


def _inflation_notes(sheet: Sheet, header: int, payments_position: int, layout: Layout) -> list[Finding]:
    """Notes of whether the payments are in real terms, and of whether the file says which index they follow."""
    labels = labels_around(sheet, header, payments_position)
    notes = []
    claim = claim_among(labels, _REAL_OR_NOMINAL)
    if claim and claim.answer == "real":
        notes.append(replace(note("says that its payments are in real terms", claim.label.text), check=IN_REAL_TERMS))
    has_index = _position_of("index", sheet.top_rows[header], layout) is not None
    if not has_index and "index" not in layout.for_part(sheet.name).values:
        problem = "has no index column, so its payments all follow the index in [projections], or are fixed if none is"
        notes.append(replace(note(problem, labels[0].text), check=NO_INDEX_COLUMN))
    return notes
