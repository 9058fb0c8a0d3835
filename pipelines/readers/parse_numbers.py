"""Parses a column of text as numbers, however they are written: 1234.5, £1,234.50, 1.234,50 EUR, (1,234) or 5%.

The difficulty is the *decimal mark*, since 1,234 is over a thousand in Britain and a little over one in Germany. Each
column is read both ways, and its other cells usually show which is meant. If nothing does, the cell is left null and
marked with a `Doubt`, which gives the reason. A later check reports the doubt as an error.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import polars as pl

from fundline.pipelines.readers.parsed import Doubt, ParsedColumn, null_unless
from fundline.pipelines.readers.unit_words import Units, is_only_units, units_of_heading

_CURRENCY = r"(?:[A-Z]{0,2}\$|[£€]|[A-Z]{3})"  # $, A$, US$, £, € or GBP
_UNICODE_MINUS = "\u2212"
_ACCOUNTANTS_NIL = rf"^{_CURRENCY}\s*-$|^-\s*{_CURRENCY}$"  # "£ -" or "- €"
_CURRENCY_AT_EITHER_END = rf"^(-?)\s*{_CURRENCY}\s*|\s*{_CURRENCY}$"  # in "-£12" or "12 EUR"; captures the minus
_ACCOUNTANTS_NEGATIVE = rf"^\(\s*{_CURRENCY}?\s*([\d.,\s']+)\)$|^([\d.,]+)-$"  # "(£1,200)" or "1,200-"
_WORDS_AFTER_NUMBER = r"^(.*?\d\)?)\s*([(/]?\s*(?:\pL{2}|[a-df-zA-DF-Z£$€]).*)$"  # "£950" and "pm"; not 1 and "e5"
_PER_CENT_SIGN = r"\s*%$"
_POINT_COULD_BE_EITHER = r"^-?[1-9]\d{0,2}\.\d{3}$"  # 1.234: one and a bit, or over a thousand
_HINT_OF_DECIMAL_COMMA = ",|€|EUR"

MOST_KINDS_OF_UNIT = 50  # a column with more different words than this holds something other than units

_UNKNOWN_MARK = Doubt("could have a decimal mark or a thousands separator", 'Set decimal_mark = "." or "," {where}.')


def unambiguous_text(number: float) -> str:
    """A number as text that can be read only one way. So 1.234 is written 1.2340, and 7.0 is written 7."""
    text = str(int(number)) if float(number).is_integer() else str(number)
    if re.match(_POINT_COULD_BE_EITHER, text):
        return text + "0"
    return text


def words_after_numbers(text: pl.Series) -> pl.Series:
    """What follows the number in each cell, such as the "pm" of "£950 pm", or null if nothing does."""
    return text.str.extract(_WORDS_AFTER_NUMBER, 2)


def units_after_number(words: str) -> Units:
    """The units that follow a number, such as the "m" of "1.2m". Words that are not just units state nothing."""
    # Straight after a number, a single letter is a scale, as it is in brackets in a heading.
    spelt_out = re.sub(r"^(k|m[nm]?|bn?|p)\b(?![./ ] ?[acfmqw]\b)", r"(\1)", words, flags=re.IGNORECASE)
    units = units_of_heading(spelt_out)
    is_of_money = units.is_certain and not units.rate_per and not units.returns
    return replace(units, words=words) if is_of_money and is_only_units(spelt_out) else Units()


class _BothWays(NamedTuple):
    """A column's values under each decimal mark, with null for the cells that make no sense under that mark.

    cell        with_point   with_comma
    1,234.50    1234.5       null          needs a point
    12,5        null         12.5          needs a comma
    1,234       1234         1.234         could be either
    1234        1234         1234          is the same either way
    """

    with_point: pl.Series
    with_comma: pl.Series

    @property
    def some_cell_needs_point(self) -> bool:
        return (self.with_point.is_not_null() & self.with_comma.is_null()).any()

    @property
    def some_cell_needs_comma(self) -> bool:
        return (self.with_comma.is_not_null() & self.with_point.is_null()).any()


class NumberColumn:
    """A column of text that should hold numbers. If `allow_percent` is set, 5% is read as 0.05.

    If `is_amount` is set, units may follow a number. A scale is applied here, so "1.2m" is 1,200,000. A period is left
    for units.py, so "£950 pm" is 950.
    """

    def __init__(self, text: pl.Series, *, allow_percent: bool, is_amount: bool = False) -> None:
        self._text = text
        self._allow_percent = allow_percent
        self._is_amount = is_amount
        # Most columns are plain digits with a decimal point, which a cast reads far faster than any pattern does.
        self._plain_values = text.cast(pl.Float64, strict=False)
        self.is_plain = self._plain_values.null_count() == text.null_count()

    def decimal_mark(self, *, is_money_in_csv: bool = False) -> str | None:
        """The decimal mark that the column's own cells show, "." or ",", or None if they do not show it.

        Set `is_money_in_csv` for amounts of money in a file whose cells are separated by commas.
        """
        if self._both_ways.some_cell_needs_point:
            return "."
        if self._both_ways.some_cell_needs_comma:
            return ","
        # Any remaining comma is ambiguous, as in 1,234. It is taken to separate thousands if the amount is in pounds or
        # dollars, which never have a decimal comma, or if several amounts of money would otherwise have three decimals.
        has_comma = self._text.str.contains(",", literal=True)
        in_pounds_or_dollars = (has_comma & self._text.str.contains("[£$]")).any()
        if in_pounds_or_dollars or (is_money_in_csv and has_comma.sum() >= 3):
            return "."
        return None

    def parse(self, find_decimal_mark: Callable[[], str | None], *, point_is_usual: bool) -> ParsedColumn:
        """Reads the column with the mark that `find_decimal_mark` gives, which is called only if it is needed.

        If the mark is not known, 1,234 is in doubt. So is 1.234, unless a decimal point is usual in this kind of file.
        """
        if self.is_plain and point_is_usual:
            return ParsedColumn(self._plain_values)
        decimal_mark = find_decimal_mark()
        with_point, with_comma = self._both_ways
        if decimal_mark:
            return ParsedColumn({".": with_point, ",": with_comma}[decimal_mark])
        may_assume_point = ~self._text.str.contains(_HINT_OF_DECIMAL_COMMA) & point_is_usual
        is_certain = (with_point == with_comma) | may_assume_point
        return ParsedColumn(
            null_unless(is_certain, with_point), {_UNKNOWN_MARK: ~is_certain & with_point.is_not_null()}
        )

    def parse_from_workbook(self, stated_mark: str | None) -> ParsedColumn:
        """Reads a workbook's column, in which true numbers may be mixed with numbers that were typed as text.

        A true number comes with a decimal point, whatever mark the text beside it has, and can be read only one way. So
        any cell that has only one reading takes it, and the decimal mark decides the others. In a column of 12.5
        (a true number), "7,25" and "1,234", the first two have one reading each. "7,25" shows that the text has decimal
        commas, so the third is 1.234.
        """
        if self.is_plain and not self._text.str.contains(_POINT_COULD_BE_EITHER).any():
            return ParsedColumn(self._plain_values)
        if stated_mark:
            decimal_mark: str | None = stated_mark
        elif self._both_ways.some_cell_needs_comma:
            decimal_mark = ","
        else:
            decimal_mark = self.decimal_mark()
        parsed = self.parse(lambda: decimal_mark, point_is_usual=False)

        with_point, with_comma = self._both_ways
        only_reading = null_unless(with_point.is_null() | with_comma.is_null(), with_point.fill_null(with_comma))
        # A cell in doubt always has a reading with a point. The doubt stands only if it has one with a comma too.
        doubts = {doubt: in_doubt & with_comma.is_not_null() for doubt, in_doubt in parsed.doubts.items()}
        return ParsedColumn(parsed.values.fill_null(only_reading), doubts)

    @cached_property
    def _both_ways(self) -> _BothWays:
        numbers, scales = _without_units(self._text) if self._is_amount else (self._text, 1.0)
        bare = (
            numbers.str.replace_all(_UNICODE_MINUS, "-")
            .str.replace(_ACCOUNTANTS_NIL, "0")
            .str.replace(_CURRENCY_AT_EITHER_END, "$1")
            .str.replace(_ACCOUNTANTS_NEGATIVE, "-${1}${2}")
        )
        if self._allow_percent:
            bare = bare.str.replace(_PER_CENT_SIGN, "")
        divisor = pl.when(self._text.str.ends_with("%")).then(100).otherwise(1)
        return _BothWays(
            with_point=_read_with_marks(bare, divisor, decimal=".", thousands=",") * scales,
            with_comma=_read_with_marks(bare, divisor, decimal=",", thousands=".") * scales,
        )


def _without_units(text: pl.Series) -> tuple[pl.Series, pl.Series | float]:
    """The cells less any units that follow their numbers, and the scale that each cell states."""
    words = words_after_numbers(text)
    distinct = words.drop_nulls().unique(maintain_order=True).head(MOST_KINDS_OF_UNIT)
    units = {each: units_after_number(each) for each in distinct}
    scale_of = {each: stated.scale or 1.0 for each, stated in units.items() if stated}
    if not scale_of:
        return text, 1.0
    scales = words.replace_strict(scale_of, default=None, return_dtype=pl.Float64)
    numbers = text.str.extract(_WORDS_AFTER_NUMBER, 1).zip_with(scales.is_not_null(), text)
    return numbers, scales.fill_null(1.0)


def _read_with_marks(bare: pl.Series, divisor: pl.Expr, *, decimal: str, thousands: str) -> pl.Series:
    """Parses text from which currency and per cent signs have been removed. A cell that does not fit gives null."""
    group_separator = rf"[{thousands}\s'\u2019]"  # a space or an apostrophe may also separate thousands
    whole_part = rf"([1-9]\d{{0,2}}({group_separator}\d{{3}})+|\d*)"  # 1,234,567 or 1234567
    fraction = rf"([{decimal}]\d*)?"  # .50
    exponent = r"([eE][+-]?\d+)?"  # E-03
    fits = bare.str.contains(f"^[+-]?{whole_part}{fraction}{exponent}$")
    digits = bare.str.replace_all(group_separator, "").str.replace(decimal, ".", literal=True)
    return pl.select(pl.when(fits).then(digits.cast(pl.Float64, strict=False) / divisor)).to_series()
