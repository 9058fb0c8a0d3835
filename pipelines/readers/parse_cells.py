"""Parses a table's cells from their text, and holds them to its contract."""

from collections.abc import Mapping
from datetime import date
from functools import cache, partial

import polars as pl

from fundline.checks.columns import InputColumn, Rule, Table
from fundline.checks.contracts import as_written, breaches_of_contract
from fundline.checks.findings import Finding
from fundline.models.asset_classes import ASSET_CLASSES
from fundline.pipelines.readers.parse_dates import parse_dates
from fundline.pipelines.readers.parse_numbers import Numbers, Parsed
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.settings.file_layout import AS_USUAL, Layout, where_set

_BLANKS = [spelling for word in ("null", "n/a", "na", "none") for spelling in (word, word.upper(), word.title())]
_BLANKS += ["-", "\\N", "(null)", "<null>"]
_SPELLINGS = {
    **{"m": "M", "male": "M", "f": "F", "female": "F", "y": "yes", "true": "yes", "n": "no", "false": "no"},
    **{f"{status}s": status for status in ("active", "deferred", "pensioner", "dependant")},
    "dependent": "dependant",
    **{spelling: declared.name for declared in ASSET_CLASSES.values() for spelling in declared.other_spellings},
}
_USUAL_WINDOW = pl.lit(date(1970, 1, 1)), pl.lit(date.today())
_GARBLED = r"\x{FFFD}|[\x{80}-\x{17F}\x{2010}-\x{2122}]{3}"
NO_SHEET = Sheet(None, lambda count: pl.Series())


def code(text: pl.Series) -> pl.Series:
    return text.str.to_lowercase().str.replace_all(r"[\s-]+", "_")


def codes(column: InputColumn, text: pl.Series, own: Mapping[str, str]) -> pl.Series:
    """In lower case, with the file's own codes and the usual spellings of a choice made one."""
    if column.choices and not own and text.is_in(column.choices).all():
        return text
    distinct = text.drop_nulls().unique()
    mapping = dict(
        zip(
            code(pl.Series(list(own), dtype=pl.String)),
            code(pl.Series(list(own.values()), dtype=pl.String)),
            strict=True,
        )
    )
    usual = {spelling: choice for spelling, choice in _SPELLINGS.items() if choice in column.choices}
    return text.replace(distinct, code(distinct).replace(mapping).replace(usual))


def blanked(text: pl.Series) -> pl.Series:
    """NULL, N/A and their like."""
    if text.dtype != pl.String or not (blank := text.is_in(_BLANKS)).any():
        return text
    return text.set(blank.fill_null(False), None)


class CellParser:
    """`written` has `row`, and each column that is present under its name as written: text, or already typed."""

    def __init__(self, table: Table, written: pl.DataFrame, sheet: Sheet = NO_SHEET, layout: Layout = AS_USUAL) -> None:
        self._table, self._sheet, self._layout = table, sheet, layout
        self._present = [column for column in table.columns if as_written(column.name) in written]
        self.frame = written.with_columns(blanked(written[as_written(column.name)]) for column in self._present)
        self._numbers = {
            column: Numbers(text, column.type == "rate")
            for column in self._present
            if column.dtype == pl.Float64 and (text := self.frame[as_written(column.name)]).dtype == pl.String
        }
        self._file_mark = cache(self._mark_of_other_columns)
        self._doubts: list[Rule] = []
        self._cautions: list[Finding] = []
        for column in self._present:
            parsed = self._parse(column, self.frame[as_written(column.name)])
            self.frame = self.frame.with_columns(parsed.values.alias(column.name))
            for (problem, remedy), cells in parsed.doubts.items():
                if cells.any():
                    self.frame = self.frame.with_columns(cells.alias(name := f"doubt {len(self._doubts)}"))
                    self._doubts.append(
                        Rule(
                            column.name,
                            ~pl.col(name).fill_null(False),
                            problem,
                            remedy.format(where=where_set(table.name)),
                        )
                    )
            if parsed.caution:
                self._cautions.append(Finding(*parsed.caution, column=column.name, severity="warning"))

    @property
    def decorated(self) -> list[str]:
        """The columns of numbers that are more than plain digits."""
        return [column.name for column, numbers in self._numbers.items() if not numbers.is_plain]

    def findings(self) -> list[Finding]:
        return [*self._cautions, *breaches_of_contract(self._table, self.frame, self._doubts)]

    def parsed(self) -> pl.DataFrame:
        """With every column but the rare ones, whether the file has it or not."""
        absent = (column for column in self._table.columns if column not in self._present and not column.rare)
        frame = self.frame.select(pl.exclude("^.* as written$", r"^doubt \d+$"))
        return frame.with_columns(pl.lit(None, column.dtype).alias(column.name) for column in absent)

    def number(self, column: InputColumn, text: str) -> float | None:
        """Another cell of that column, such as its total."""
        numbers = Numbers(pl.Series([text]), False)
        value: float | None = numbers.parsed(lambda: numbers.mark() or self._mark(column), False).values[0]
        return value

    def _parse(self, column: InputColumn, text: pl.Series) -> Parsed:
        sheet, layout = self._sheet, self._layout
        if text.dtype != pl.String:
            return Parsed(text.cast(column.dtype))
        if column.type == "date":
            window = partial(self._window, column)
            return parse_dates(text, window, layout.date_order, sheet.epoch or layout.excel_epoch, column.whole_months)
        if column in self._numbers:
            if sheet.epoch:  # a workbook: its numbers have a point, whatever the text beside them has
                return self._numbers[column].among_typed(layout.decimal_mark)
            usual = sheet.separator is None or (layout.decimal_mark or (sheet.separator == "," and ".")) == "."
            return self._numbers[column].parsed(partial(self._mark, column), usual)
        if column.type == "text" and text.str.starts_with('="').any():  # a way to keep leading zeros from Excel
            text = text.str.replace(r'^="(.*)"$', "$1")
        values = codes(column, text, layout.codes.get(column.name, {})) if column.type == "code" else text
        if not sheet.encoding_guessed:
            return Parsed(values)
        doubt = "is not in UTF-8, and does not look Western European", 'Set encoding, such as "cp1251", {where}.'
        return Parsed(values, {doubt: text.str.contains(_GARBLED)})

    def _window(self, column: InputColumn) -> tuple[pl.Series, pl.Series]:
        earliest, latest = self._table.windows.get(column.name, _USUAL_WINDOW)
        bounds = self.frame.with_columns(earliest=earliest, latest=latest)
        return bounds["earliest"], bounds["latest"]

    def _mark(self, column: InputColumn) -> str | None:
        money = column.unit.startswith("currency") and self._sheet.separator == ","
        return self._layout.decimal_mark or self._numbers[column].mark(money) or self._file_mark()

    def _mark_of_other_columns(self) -> str | None:
        marks = {numbers.mark() for numbers in self._numbers.values()} - {None}
        return marks.pop() if len(marks) == 1 else None
