"""Text to numbers. Whatever could be read two ways becomes null, with the reason, for the contract to refuse."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import polars as pl

_CURRENCY = r"(?:[A-Z]{0,2}\$|[£€]|[A-Z]{3})"
TWO_WAYS = r"^-?[1-9]\d{0,2}\.\d{3}$"  # one and a bit, or over a thousand


@dataclass(frozen=True, eq=False)
class Parsed:
    values: pl.Series
    # By problem and remedy, the cells that have it. The remedy's {where} is the place for a setting.
    doubts: dict[tuple[str, str], pl.Series] = field(default_factory=dict)
    caution: tuple[str, str] | None = None


def unambiguous(number: float) -> str:
    text = str(int(number)) if float(number).is_integer() else str(number)
    return text + "0" * bool(re.match(TWO_WAYS, text))


def only(condition: pl.Series | pl.Expr, values: pl.Series) -> pl.Series:
    return pl.select(pl.when(condition).then(values)).to_series()


class Numbers:
    """A column read both ways: with a decimal point, and with a decimal comma."""

    def __init__(self, text: pl.Series, percent: bool) -> None:
        """With `percent`, 5% is 0.05."""
        self._text, self._percent = text, percent
        self._plain = text.cast(pl.Float64, strict=False)
        self.is_plain = self._plain.null_count() == text.null_count()

    @cached_property
    def _readings(self) -> dict[str, pl.Series]:
        bare = (
            self._text.str.replace_all("\u2212", "-")
            .str.replace(rf"^{_CURRENCY}\s*-$|^-\s*{_CURRENCY}$", "0")  # as accountants write nil
            .str.replace(rf"^(-?)\s*{_CURRENCY}\s*|\s*{_CURRENCY}$", "$1")
            .str.replace(rf"^\(\s*{_CURRENCY}?\s*([\d.,\s']+)\)$|^([\d.,]+)-$", "-${1}${2}")
        )
        if self._percent:
            bare = bare.str.replace(r"\s*%$", "")
        size = pl.when(self._text.str.ends_with("%")).then(100).otherwise(1)

        def read(decimal: str, thousands: str) -> pl.Series:
            gap = rf"[{thousands}\s'\u2019]"
            fits = bare.str.contains(rf"^[+-]?([1-9]\d{{0,2}}({gap}\d{{3}})+|\d*)([{decimal}]\d*)?([eE][+-]?\d+)?$")
            digits = bare.str.replace_all(gap, "").str.replace(decimal, ".", literal=True)
            return pl.select(pl.when(fits).then(digits.cast(pl.Float64, strict=False) / size)).to_series()

        return {".": read(".", ","), ",": read(",", ".")}

    def mark(self, money_between_commas: bool = False) -> str | None:
        """The decimal mark that the column itself shows."""
        point, comma = self._readings.values()
        by_point, by_comma = (
            (one.is_not_null() & other.is_null()).any() for one, other in ((point, comma), (comma, point))
        )
        if by_point or by_comma:
            return "." if by_point else ","
        # Nobody gives pounds or dollars with a decimal comma, or many amounts to three decimal places.
        grouped = self._text.str.contains(",", literal=True)
        signed = (grouped & self._text.str.contains("[£$]")).any()
        return "." if signed or (money_between_commas and grouped.sum() >= 3) else None

    def among_typed(self, stated: str | None) -> Parsed:
        """For a workbook's column, in which no cell that is a number can be read two ways."""
        if self.is_plain and not self._text.str.contains(TWO_WAYS).any():
            return Parsed(self._plain)
        point, comma = self._readings.values()
        mark = stated or ("," if (comma.is_not_null() & point.is_null()).any() else self.mark())
        either = point.fill_null(comma)
        parsed = self.parsed(lambda: mark, point_is_usual=False)
        return replace(
            parsed,
            values=parsed.values.fill_null(only(point.is_null() | comma.is_null(), either)),
            doubts={key: each & comma.is_not_null() for key, each in parsed.doubts.items()},
        )

    def parsed(self, mark: Callable[[], str | None], point_is_usual: bool) -> Parsed:
        """Unless a point is usual, a lone 1.234 is in doubt, as 1,234 always is."""
        if self.is_plain and point_is_usual:
            return Parsed(self._plain)
        if known := mark():
            return Parsed(self._readings[known])
        point, comma = self._readings.values()
        certain = (point == comma) | (~self._text.str.contains(",|€|EUR") & point_is_usual)
        doubt = "could have a decimal mark or a thousands separator", 'Set decimal_mark = "." or "," {where}.'
        return Parsed(only(certain, point), {doubt: ~certain & point.is_not_null()})
