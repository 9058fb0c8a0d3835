"""Reads a service table or a salary scale for one sex, from a file that may hold both sexes' tables."""

from dataclasses import replace

import polars as pl

from fundline.checks.declarations import Table
from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.publishers import rate_words as words
from fundline.pipelines.readers.headings import normalised_heading
from fundline.pipelines.readers.sheets import ROW_OF_TEXT, Sheet, read_sheets
from fundline.pipelines.readers.tables import Reading, read_table
from fundline.pipelines.settings.file_layout import Layout, matches
from fundline.pipelines.workspace.input_file import InputFile


def read_for_sex(file: InputFile, table: Table, layout: Layout, sex: str) -> Reading:
    """Reads a table from the sheets, columns and rows that are for `sex` or for both sexes.

    If the file has the table only for the other sex, that is read, and the frame's `sex` says so.
    """
    sheets = read_sheets(file, layout.encoding)
    holding = [sheet for sheet in sheets if _header_of(sheet, table, layout) is not None]
    own = [sheet for sheet in holding if words.sex_named(sheet.name or "") == sex]
    if own and layout.sheet and words.sex_named(layout.sheet) not in (None, sex):
        own = [sheet for sheet in own if words.without_sex(str(sheet.name)) == words.without_sex(layout.sheet)]
        if len(own) != 1:
            problem = f"has tables for {words.PEOPLE[sex]}, but files.tables.sheet would give them the other sex's"
            raise Refusal(Finding(problem, "Give each sex's table a file of its own.", file.name))
        layout = layout.model_copy(update={"sheet": own[0].name})
    if own and not layout.sheet:
        sheets = holding = own
    holding = [sheet for sheet in holding if not sheet.name or matches(sheet.name, layout.sheet or "*")]

    views = {sheet: _SheetForSex(sheet, table, layout, sex) for sheet in holding}
    for view in views.values():
        layout = view.layout
    reading = read_table(file, table, layout, sheets=[views[each].sheet if each in views else each for each in sheets])
    stated = next((view.sex for view in views.values() if view.sex), None)
    return replace(reading, frame=reading.frame.with_columns(sex=pl.lit(stated, pl.String)))


def _header_of(sheet: Sheet, table: Table, layout: Layout) -> int | None:
    """The position of the row that has a heading for ages and another of the table's headings, for either sex."""
    own_headings = [heading for heading in layout.columns.values() if isinstance(heading, str)]
    known = {_bare(text) for text in (*own_headings, *(column.name for column in table.columns), "x")}
    for position, row in enumerate(sheet.top_rows):
        if len({_bare(cell) for cell in row if cell} & known) > 1:
            return position
    return None


def _bare(heading: str) -> str:
    return normalised_heading(words.without_sex(heading).strip("()[] ,"))


class _SheetForSex:
    """A sheet with the other sex's columns and rows left empty, so that every row keeps its number."""

    def __init__(self, sheet: Sheet, table: Table, layout: Layout, sex: str) -> None:
        self._wanted = sex
        self.layout = layout
        self.sex = words.sex_named(sheet.name or "")  # whose rates the sheet then says that it holds
        self._rows: list[list[str]] = sheet.rows.to_list()
        self._header = _header_of(sheet, table, layout) or 0
        for title in self._rows[: self._header]:
            self.sex = self.sex or words.sex_named(" ".join(title))
        self._choose_rows()
        self._choose_columns(table)
        rows = pl.Series(self._rows, dtype=ROW_OF_TEXT)
        is_unchanged = self._rows == sheet.rows.to_list()
        self.sheet = (
            sheet if is_unchanged else Sheet(sheet.name, lambda count: rows[:count], sheet.separator, sheet.epoch)
        )

    def _choose_rows(self) -> None:
        headings = [normalised_heading(cell) for cell in self._rows[self._header]]
        position = next((headings.index(name) for name in ("sex", "gender") if name in headings), None)
        if position is None:
            return
        records = self._rows[self._header + 1 :]
        sexes = [words.sex_named("".join(row[position : position + 1])) for row in records]
        if not any(sexes):
            return
        self.sex = self._wanted if self._wanted in sexes else next(filter(None, sexes))
        for row, sex in zip(records, sexes, strict=True):
            if sex not in (None, self.sex):
                row[:] = [""] * len(row)
        self._empty_column(position)

    def _choose_columns(self, table: Table) -> None:
        headings = self._rows[self._header]
        columns = dict(self.layout.columns)
        for column in table.columns:
            named = columns.get(column.name, column.name)
            if not isinstance(named, str):
                continue
            by_sex = {
                sex: position
                for position, heading in enumerate(headings)
                if (sex := words.sex_named(heading)) and _bare(heading) == _bare(named)
            }
            if not by_sex:
                continue
            self.sex = self._wanted if self._wanted in by_sex else next(iter(by_sex))
            columns[column.name] = headings[by_sex.pop(self.sex)]
            for position in by_sex.values():
                self._empty_column(position)
        self.layout = self.layout.model_copy(update={"columns": columns})

    def _empty_column(self, position: int) -> None:
        for row in self._rows[self._header :]:
            if position < len(row):
                row[position] = ""
