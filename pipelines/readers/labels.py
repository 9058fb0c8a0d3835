"""Collects a table's *labels*, which are the prose around it: its titles, its footnotes and any sheet of notes."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fundline.pipelines.readers.amount_groups import unread_columns
from fundline.pipelines.readers.body import filled_cells
from fundline.pipelines.readers.places import Surroundings
from fundline.pipelines.readers.records import Records
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.source_columns import SourceColumn
from fundline.pipelines.readers.unit_words import units_of_heading

_NAME_OF_NOTES = re.compile(
    r"(?i)note|cover|read ?me|info|about|\bkey\b|guid|legend|defin|dictionary|field|spec|content|front|intro|instruct"
)
_NUMBER = re.compile(r"[£$€(-]*\d[\d,]{2,}(\.\d+)?\)?|\d+\.\d+")
_NAME_OF_A_FACT = re.compile(r"(?i)currency|units?|date|as at|valuation date")  # these may also head a column
_A_SENTENCE = re.compile(r"(?i)\b(all|are|amounts in|values in|figures|as at|as of)\b")
_MOST_ROWS_OF_NOTES = 500
_COLUMNS_OF_LABELS = ("asset_class", "fund", "manager", "date")


class Label(NamedTuple):
    text: str
    place: str  # for messages, such as "the title"
    column: SourceColumn | None = None  # set if it describes just one column, as in a list of fields
    is_name: bool = False  # whether it is the name of a sheet or a file
    is_near: bool = False  # whether it stands within the table, over just some of its rows


def labels_of(records: Records, surroundings: Surroundings) -> Iterator[Label]:
    """Generates the titles, footnotes and notes of a table."""
    columns = records.columns
    for cells in records.sheet.top_rows[: records.header]:
        yield from _in_row(cells, "the title", columns)
    # A title that is set to the right, or that shares the row of headings, looks like a band or a heading.
    empty_columns = [column for column, cells in unread_columns(records) if not cells.count()]
    over_columns = [text for column in columns for text in column.labels[: None if column in empty_columns else -1]]
    over_nothing = [text for column in empty_columns if not column.is_headed for text in column.all_labels]
    for text in dict.fromkeys([*filter(_A_SENTENCE.search, over_columns), *over_nothing]):
        yield Label(text, "the title")

    # The corner of a table often gives the units of all of it, as in "Asset class (£m)".
    for place in (place for name in _COLUMNS_OF_LABELS for place in records.sources.get(name, ())):
        for text in columns[place].all_labels[-1:]:
            units = units_of_heading(text)
            if units.scale or units.currency:
                yield Label(text, f"the heading of {columns[place].by_letter}")

    for note in records.body.note_warnings:
        yield from _in_row(list(note.values), "the note below the table", columns)
    for totals in records.body.totals:
        yield from (
            Label(text, "the row of totals") for text in filled_cells(totals).values() if "total" in text.lower()
        )
    other_names = [sheet.name for sheet in surroundings.other_sheets if sheet.name]
    for sheet in filter(_is_of_notes, surroundings.other_sheets):
        for cells in sheet.rows.head(_MOST_ROWS_OF_NOTES).to_list():
            if not any(_is_about_sheet(cells, name) for name in other_names if name != sheet.name):
                yield from _in_row(cells, f"the sheet {sheet.name!r}", columns)


def _in_row(cells: list[str], place: str, columns: Sequence[SourceColumn]) -> Iterator[Label]:
    """The labels in a row. A row that starts with one of the table's headings describes that column."""
    texts = [text for text in cells if text]
    for column in columns if texts else ():
        heading = column.name
        others = [text for text in texts if text.lower() != heading.lower()]
        is_listed = others and heading.lower() in (text.lower() for text in texts[:2])
        is_a_code = re.search(r"[_\d]|^[A-Z]{3,}$", heading)  # such as PEN_AMT, which other prose would not hold
        starts_so = len(texts) == 1 and re.match(rf"(?i:the )?{re.escape(heading)}\b(?! and\b|,)", texts[0])
        if (is_listed and not _NAME_OF_A_FACT.fullmatch(heading)) or (is_a_code and starts_so):
            yield Label(" ".join(others), place, column)
            return
    if len(texts) == 2 or any(text.endswith(":") for text in texts):  # a fact and its name, as in "Units", "£000"
        texts = [" ".join(texts)]
    yield from (Label(text, place) for text in texts)


def _is_of_notes(sheet: Sheet) -> bool:
    """Whether a sheet is about the workbook. The title of a sheet with a table of its own is about that table."""
    numbers = sum(bool(_NUMBER.fullmatch(text)) for cells in sheet.top_rows for text in cells)
    if _NAME_OF_NOTES.search(sheet.name or ""):
        return numbers <= 5
    return numbers <= 1 and all(sum(map(bool, cells)) <= 3 for cells in sheet.top_rows)


def _is_about_sheet(cells: list[str], sheet_name: str) -> bool:
    """Whether a row of notes is about a sheet, as is "The Summary tab is in £000", or an entry in a list of sheets."""
    name = re.escape(sheet_name)
    pattern = rf"(?i)^\W*{name}\W*?[:|]|\b{name}\W+(sheet|tab|worksheet)\b|\b(sheet|tab|worksheet)\W+{name}\b"
    return bool(re.search(pattern, "|".join(cells)))
