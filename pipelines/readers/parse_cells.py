"""Parses each column of a table from its text, and checks the result against the table's contract.

The *contract* is the table's declared columns and rules. A *doubt* is a parser's reason for not reading a cell, such as
"could be day first or month first".

Dates and numbers have parsers of their own. This module chooses the parser for each column, tells it what the file and
the user's settings say, and deals with text and codes itself.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import cached_property, partial

import polars as pl

from fundline.checks.contracts import NOT_RECOGNISED, as_written, breaches_of_contract
from fundline.checks.declarations import DateRange, InputColumn, Rule, Table
from fundline.checks.findings import ANY_CODE, Finding
from fundline.models.asset_classes import ASSET_CLASSES
from fundline.pipelines.readers.parse_dates import parse_dates
from fundline.pipelines.readers.parse_numbers import NumberColumn
from fundline.pipelines.readers.parsed import Doubt, ParsedColumn
from fundline.pipelines.readers.sheets import NO_SHEET, Sheet
from fundline.pipelines.settings.file_layout import STANDARD_LAYOUT, Layout, setting, toml_entries, where_set

_WORDS_FOR_BLANK = [
    *("null", "NULL", "Null", "(null)", "<null>"),
    *("n/a", "N/A", "na", "NA", "Na"),
    *("none", "NONE", "None", "-", "\\N"),
]
_LONGEST_WORD_FOR_BLANK = max(map(len, _WORDS_FOR_BLANK))
# Usual spellings of a code, in lower case with underscores, and the standard code that each one means.
_USUAL_SPELLINGS = {
    "m": "M",
    "male": "M",
    "f": "F",
    "female": "F",
    "y": "yes",
    "true": "yes",
    "n": "no",
    "false": "no",
    **dict.fromkeys(("actives", "active_member", "contributor", "contributing", "in_service"), "active"),
    **dict.fromkeys(("deferreds", "deferred_member", "deferred_pensioner"), "deferred"),
    **dict.fromkeys(("preserved", "preserved_member", "preserved_pensioner"), "deferred"),
    **dict.fromkeys(("pensioners", "pensioner_member", "retired", "retiree", "retired_member"), "pensioner"),
    **dict.fromkeys(("dependants", "dependent", "dependents", "dependant_pensioner"), "dependant"),
    **dict.fromkeys(("spouse", "spouse_pensioner", "reversionary_pensioner"), "dependant"),
    **dict.fromkeys(("widow", "widower", "widow(er)", "widow/er", "widow/widower"), "dependant"),
    **{spelling: declared.name for declared in ASSET_CLASSES.values() for spelling in declared.other_spellings},
}
_USUAL_DATE_RANGE = DateRange(earliest=pl.lit(date(1970, 1, 1)), latest=pl.lit(date.today()))

_NIL = r"^[^1-9]*0[^1-9]*$|^(?i:nil)$|^\W+$"  # "0", "£0.00", "Nil" or "£ -"
_TEXT_AS_FORMULA = r'^="(.*)"$'  # ="007", which is a way to stop Excel dropping leading zeros; captures the text
# A character that could not be decoded, or three accented letters or symbols in a row, as in "Èâàíîâ".
_GARBLED_TEXT = r"\x{FFFD}|[\x{80}-\x{17F}\x{2010}-\x{2122}]{3}"
_WRONG_ENCODING = Doubt(
    "is not in UTF-8, and does not look Western European", 'Set encoding, such as "cp1251", {where}.'
)
_MOST_CODES_QUOTED = 12  # a column with more unknown codes is unlikely to be of codes at all
_WORKING_COLUMNS = ("^.* as written$", r"^doubt \d+$")  # such as "salary as written" and "doubt 0"


def normalised_codes(text: pl.Series) -> pl.Series:
    """Codes in lower case with underscores, so that "Index-linked gilts" becomes "index_linked_gilts"."""
    return text.str.to_lowercase().str.replace_all(r"[\s-]+", "_")


def with_blanks_as_null(text: pl.Series) -> pl.Series:
    """Replaces NULL, N/A and other words for a blank with null. A column that is not text is returned as it is."""
    if text.dtype != pl.String or (text.str.len_bytes() > _LONGEST_WORD_FOR_BLANK).all():
        return text
    means_blank = text.is_in(_WORDS_FOR_BLANK)
    if not means_blank.any():
        return text
    return text.set(means_blank.fill_null(False), None)


def _trimmed(text: pl.Series) -> pl.Series:
    return text.str.strip_chars().replace("", None) if text.dtype == pl.String else text


def is_more_than_nil(text: pl.Series) -> pl.Series:
    """Whether each cell holds anything but a blank or a nil amount."""
    return (~with_blanks_as_null(text).str.contains(_NIL)).fill_null(False)


def _are_all_choices(column: InputColumn, text: pl.Series) -> bool:
    """Whether a column has a list of codes, and every cell is blank or is exactly one of them."""
    return bool(column.choices) and text.to_frame(column.name).select(column.is_a_choice.all()).item()


def standard_codes(column: InputColumn, text: pl.Series, files_own_codes: Mapping[str, str]) -> pl.Series:
    """Translates a file's codes into standard ones, first by the user's mapping and then by the usual spellings."""
    if not files_own_codes and _are_all_choices(column, text):
        return text
    in_file = normalised_codes(pl.Series(list(files_own_codes), dtype=pl.String))
    meanings = normalised_codes(pl.Series(list(files_own_codes.values()), dtype=pl.String))
    users_mapping = dict(zip(in_file, meanings, strict=True))
    usual_mapping = {spelling: choice for spelling, choice in _USUAL_SPELLINGS.items() if choice in column.choices}
    # A long column has few distinct codes, so only those are translated.
    distinct = text.drop_nulls().unique()
    return text.replace(distinct, normalised_codes(distinct).replace(users_mapping).replace(usual_mapping))


class CellParser:
    """Parses a table's cells on construction. `findings` then says what is wrong, and `parsed` gives the table.

    `written` has each record's `row` number, and a column such as "salary as written" for each column of the table that
    the file has. Those columns hold text, unless they come already typed from a frame in memory. Set `trim` if the
    text may still have spaces around it.

    `frame` is the working copy. It has the text, the parsed values beside it, and a column for each doubt that a parser
    raised, which is true for the cells that could not be read for that reason.
    """

    def __init__(
        self,
        table: Table,
        written: pl.DataFrame,
        sheet: Sheet = NO_SHEET,
        layout: Layout = STANDARD_LAYOUT,
        *,
        trim: bool = False,
    ) -> None:
        self._table = table
        self._sheet = sheet
        self._layout = layout
        self._present = [column for column in table.columns if as_written(column.name) in written]
        self._doubt_rules: list[Rule] = []
        self._warnings: list[Finding] = []
        cells = {column: written[as_written(column.name)] for column in self._present}
        self._standard = [column for column, text in cells.items() if self._has_standard_codes(column, text)]
        untidy = [text for column, text in cells.items() if column not in self._standard]
        self.frame = written.with_columns(with_blanks_as_null(_trimmed(text) if trim else text) for text in untidy)

        # These are all made before any is parsed, because one column may show the decimal mark of another.
        self._number_columns: dict[InputColumn, NumberColumn] = {}
        for column in self._present:
            text = self.frame[as_written(column.name)]
            if column.dtype == pl.Float64 and text.dtype == pl.String:
                self._number_columns[column] = NumberColumn(
                    text, allow_percent=column.type == "rate", is_amount=column.unit.startswith("currency")
                )

        for column in self._present:
            self._add_parsed_column(column, self._parse(column))

    def findings(self, converted: pl.DataFrame | None = None) -> list[Finding]:
        """The parsers' warnings, and an error for each breach of the table's contract.

        Pass the table as `converted` to Fundline's units, so that the rules compare amounts that are alike.
        """
        frame = self.frame
        if converted is not None:
            frame = frame.with_columns(column for column in converted if column.name in frame)
        return [*self._warnings, *breaches_of_contract(self._table, frame, self._doubt_rules)]

    def with_codes_to_map(self, finding: Finding) -> Finding:
        """If a finding is of codes that are not recognised, adds to its remedy the setting that maps them."""
        column = next((each for each in self._present if each.name == finding.column and each.choices), None)
        if column is None or finding.problem != NOT_RECOGNISED:
            return finding
        unknown = self.frame.filter(~pl.col(column.name).is_in(column.choices))[as_written(column.name)]
        codes = unknown.cast(pl.String).unique(maintain_order=True).to_list()
        to_map = dict.fromkeys(codes, "MEANING") if len(codes) <= _MOST_CODES_QUOTED else {}
        so_far = self._layout.codes.get(column.name, {})
        line = setting(self._table.name, ("codes", column.name), so_far | ANY_CODE)
        remedy = f"{finding.remedy} To keep the file's codes, {'write' if so_far else 'add'} {line}, "
        remedy += "with one of those for each MEANING."
        if column.name == "status":
            remedy += ' A code for those who are owed nothing more means "died" or "exited", and they are not valued.'
        return replace(finding, remedy=remedy, codes=toml_entries(to_map))

    def parsed(self) -> pl.DataFrame:
        """The `row` numbers and parsed values. A missing column is all null, or left out if declared `rare`."""
        absent = [column for column in self._table.columns if column not in self._present and not column.rare]
        values = self.frame.select(pl.exclude(*_WORKING_COLUMNS))
        return values.with_columns(pl.lit(None, column.dtype).alias(column.name) for column in absent)

    @property
    def formatted_number_columns(self) -> list[str]:
        """The names of the columns of numbers that have more than plain digits, such as a currency sign."""
        return [column.name for column, numbers in self._number_columns.items() if not numbers.is_plain]

    def parse_total(self, column: InputColumn, text: str) -> float | None:
        """Parses a column's total, or returns None. An ambiguous total is read with the column's decimal mark."""
        total = NumberColumn(pl.Series([text]), allow_percent=False, is_amount=column.unit.startswith("currency"))
        parsed = total.parse(lambda: total.decimal_mark() or self._decimal_mark(column), point_is_usual=False)
        value: float | None = parsed.values[0]
        return value

    def _has_standard_codes(self, column: InputColumn, text: pl.Series) -> bool:
        """Whether a column holds only Fundline's own codes, and so needs neither tidying nor translating."""
        if text.dtype != pl.String or self._layout.codes.get(column.name):
            return False
        return set(column.choices).isdisjoint(_WORDS_FOR_BLANK) and _are_all_choices(column, text)

    def _add_parsed_column(self, column: InputColumn, parsed: ParsedColumn) -> None:
        """Adds a column's values to the frame, and turns each of its doubts into a rule that those cells break."""
        self.frame = self.frame.with_columns(parsed.values.alias(column.name))
        for doubt, is_in_doubt in parsed.doubts.items():
            if not is_in_doubt.any():
                continue
            flag = f"doubt {len(self._doubt_rules)}"
            self.frame = self.frame.with_columns(is_in_doubt.alias(flag))
            remedy = doubt.remedy.format(where=where_set(self._table.name))
            rule = Rule(column.name, holds=~pl.col(flag).fill_null(False), problem=doubt.problem, remedy=remedy)
            self._doubt_rules.append(rule)
        if parsed.warning:
            problem, remedy = parsed.warning
            self._warnings.append(Finding(problem, remedy, column=column.name, severity="warning"))

    def _parse(self, column: InputColumn) -> ParsedColumn:
        text = self.frame[as_written(column.name)]
        if text.dtype != pl.String:  # already typed
            return ParsedColumn(text.cast(column.dtype))
        if column.type == "date":
            return parse_dates(
                text,
                possible_dates=partial(self._possible_dates, column),
                order=self._layout.date_order,
                epoch=self._sheet.epoch or self._layout.excel_epoch,
                whole_months=column.whole_months,
            )
        if column in self._number_columns:
            return self._parse_numbers(column)
        return self._parse_text_or_codes(column, text)

    def _parse_numbers(self, column: InputColumn) -> ParsedColumn:
        numbers = self._number_columns[column]
        is_workbook = self._sheet.epoch is not None  # only a workbook has an epoch, from which its dates count
        if is_workbook:
            return numbers.parse_from_workbook(self._layout.decimal_mark)
        return numbers.parse(partial(self._decimal_mark, column), point_is_usual=self._decimal_point_is_usual())

    def _parse_text_or_codes(self, column: InputColumn, text: pl.Series) -> ParsedColumn:
        if column in self._standard:
            values = text
        elif column.type == "code":
            values = standard_codes(column, text, self._layout.codes.get(column.name, {}))
        else:
            if text.str.starts_with('="').any():
                text = text.str.replace(_TEXT_AS_FORMULA, "$1")
            values = text
        if self._sheet.encoding_guessed:
            return ParsedColumn(values, {_WRONG_ENCODING: text.str.contains(_GARBLED_TEXT)})
        return ParsedColumn(values)

    def _possible_dates(self, column: InputColumn) -> tuple[pl.Series, pl.Series]:
        """The earliest and the latest that each row's date can be, given the columns that have been parsed so far."""
        earliest, latest = self._table.possible_dates.get(column.name, _USUAL_DATE_RANGE)
        unparsed = [
            pl.lit(None, each.dtype).alias(each.name) for each in self._table.columns if each.name not in self.frame
        ]
        bounds = self.frame.with_columns(unparsed).with_columns(earliest=earliest, latest=latest)
        return bounds["earliest"], bounds["latest"]

    def _decimal_point_is_usual(self) -> bool:
        """Whether 1.234 can be taken at face value. It cannot in a file that may use decimal commas."""
        if self._sheet.separator is None:  # not delimited text, but Parquet or the like
            return True
        if self._layout.decimal_mark:
            return self._layout.decimal_mark == "."
        return self._sheet.separator == ","

    def _decimal_mark(self, column: InputColumn) -> str | None:
        """A column's decimal mark, taken from the user's settings, or else its own cells, or else the other columns."""
        is_money_in_csv = column.unit.startswith("currency") and self._sheet.separator == ","
        return (
            self._layout.decimal_mark
            or self._number_columns[column].decimal_mark(is_money_in_csv=is_money_in_csv)
            or self._decimal_mark_of_file
        )

    @cached_property
    def _decimal_mark_of_file(self) -> str | None:
        """The decimal mark that the file's columns of numbers show, or None if they show none or disagree."""
        marks = {numbers.decimal_mark() for numbers in self._number_columns.values()} - {None}
        return marks.pop() if len(marks) == 1 else None
