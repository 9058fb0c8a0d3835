"""How a report's template looks up a published figure, and how a figure is printed.

A *figure* is one published number, with an id by which it can be traced. It is named by its measure (such as
"liability"), its basis if it has one, and its part (such as "active") unless it is a total. Firms' own templates use
the attributes and methods of `PublishedFigure` and `Figures`.
"""

import calendar
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from enum import Enum
from functools import cached_property, lru_cache
from typing import NamedTuple

from markupsafe import Markup

MINUS = "\u2212"  # the typographical sign, which is wider than a hyphen

# Matches a figure in a report's Markdown, as `PublishedFigure.markup` writes it:
#     [£12.3m]{.number data-figure="ID" data-value="12345678.9" data-unit="GBP" title="..."}
# Users' text cannot match, since its punctuation is escaped.
FIGURE_MARKUP = re.compile(
    r'\[(?<!\\\[)(?P<text>[^][]*)\]\{(?P<classes>[ .a-z]+) data-figure="(?P<id>\w+)" '
    r'data-value="(?P<value>[^"]+)" data-unit="(?P<unit>\w+)" title="[^"]*"\}'
)

# The unit of money is a currency's code, or "amount" where there is no currency.
_CURRENCY_SYMBOLS = {"GBP": "£", "USD": "US$", "AUD": "A$", "EUR": "€", "amount": ""}
_NUMBER_FORMATS = {  # by unit
    "rate": ".2%",
    "factor": ".3f",
    "count": ",.0f",
    "index": ",.1f",
    "number": ",.2f",
    "whole": ".0f",
    "multiple": "g",
}
_STATED_MEASURES = ("assumption", "method_setting", "trigger_limit")  # amounts that a user set, which are not scaled
_ROUNDING_ERROR = 1e-9
_DIGIT_ABOVE_NIL = re.compile("[1-9]")


class MoneyScale(NamedTuple):
    """A way of printing money. MoneyScale(1e6, "m", 1) prints 12,345,678 as 12.3m."""

    size: float
    suffix: str
    decimals: int


class Sign(Enum):
    """A way of showing a figure's sign. Each value is the class that marks such a figure in a report's source."""

    MINUS = ""  # a minus before a negative number, and nothing before a positive one
    PLUS_OR_MINUS = ".signed"
    BRACKETS = ".bracketed"  # round a negative number
    NONE = ".unsigned"  # the words beside the figure give its sign

    @staticmethod
    @lru_cache
    def among(classes: str) -> "Sign":
        """The way in which a figure with these classes, such as ".number .unsigned", shows its sign."""
        return next((sign for sign in Sign if sign.value in classes.split()), Sign.MINUS)

    def shown_in(self, text: str) -> str:
        """A number's text, which starts with a minus if the number is negative, with its sign shown in this way."""
        is_negative = text.startswith(MINUS)
        size = text.removeprefix(MINUS)
        if self is Sign.NONE:
            return size
        if self is Sign.BRACKETS and is_negative:
            return f"({size})"
        if self is Sign.PLUS_OR_MINUS and not is_negative and _shows_more_than_nil(text):
            return f"+{size}"
        return text


WHOLE_UNITS = MoneyScale(size=1, suffix="", decimals=0)
HALF_A_PENNY = 0.005  # a smaller amount of money counts as nil


def is_money(unit: str) -> bool:
    return unit in _CURRENCY_SYMBOLS or unit.isupper()


def currency_symbol(unit: str) -> str:
    """What is printed before an amount: the currency's symbol, or else its code and a non-breaking space."""
    return _CURRENCY_SYMBOLS.get(unit, f"{unit}\u00a0")


def magnitude(amount: float) -> tuple[float, str]:
    """The largest of a billion, a million, a thousand and one that an amount reaches, with its suffix."""
    for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if amount >= size:
            return size, suffix
    return 1, ""


def money_text(value: float, unit: str, scale: MoneyScale | None = None) -> str:
    """An amount of money as text, such as "£12.3m". If no scale is given, it has three significant digits."""
    # An amount that the scale would round to nothing gets a scale of its own, so that a small deficit is not lost.
    if scale is None or (scale.suffix and round(value / scale.size, scale.decimals) == 0):
        scale = _scale_for_three_figures(value)
    digits = f"{abs(value) / scale.size:,.{scale.decimals}f}"
    return _with_sign(value, f"{currency_symbol(unit)}{digits}{scale.suffix}")


def _scale_for_three_figures(value: float) -> MoneyScale:
    rounded = float(f"{abs(value):.3g}")  # rounded first, so that 999,999 is 1.00m and not 1,000k
    size, suffix = magnitude(rounded)
    if not suffix or rounded >= 100 * size:
        return MoneyScale(size, suffix, decimals=0)
    if rounded >= 10 * size:
        return MoneyScale(size, suffix, decimals=1)
    return MoneyScale(size, suffix, decimals=2)


def _with_sign(value: float, unsigned_text: str) -> str:
    """Puts a minus before the text of a negative value, unless the value has been rounded to nil."""
    if value < 0 and _shows_more_than_nil(unsigned_text):
        return MINUS + unsigned_text
    return unsigned_text


def _shows_more_than_nil(text: str) -> bool:
    return _DIGIT_ABOVE_NIL.search(text) is not None


@dataclass(frozen=True)
class PublishedFigure:
    """A figure as a template sees it: its value, and the id by which it can be traced."""

    id: str
    date: date
    basis: str | None
    measure: str
    part: str | None
    value: float
    unit: str
    estimate: bool  # whether it was rolled forward from earlier data
    currency: str | None

    @property
    def is_money(self) -> bool:
        return is_money(self.unit)

    @property
    def is_nil(self) -> bool:
        """Whether the value is so small that it is printed as nil."""
        return self.unit != "month" and not _shows_more_than_nil(self.text)

    @cached_property
    def text(self) -> str:
        """The value as a report prints it, such as "£12.3m", "96.4%" or "March 2031"."""
        size = abs(self.value)
        if self.is_money:
            return money_text(self.value, self.unit, WHOLE_UNITS if self.measure in _STATED_MEASURES else None)
        if self.unit == "date":
            year, month = _year_and_month(size)
            return f"{calendar.month_name[month]} {year}"
        if self.unit == "month":
            return calendar.month_name[int(size)]
        return _with_sign(self.value, self._unsigned_text(size))

    def _unsigned_text(self, size: float) -> str:
        if self.unit == "ratio":
            return _ratio_text(size, is_for_trigger=self.measure.startswith("trigger_"))
        if self.unit == "points":
            return _points_text(size, is_for_trigger=self.measure.startswith("trigger_"))
        if self.unit in ("years", "months"):
            return f"{size:.0f}" if size.is_integer() else f"{size:.1f}"
        if self.unit == "fraction":
            return _fraction_text(size)
        if self.unit in _NUMBER_FORMATS:
            return format(size, _NUMBER_FORMATS[self.unit])
        raise ValueError(f"a report cannot print {self.measure}, since its unit {self.unit!r} is not known")

    def markup(self, sign: Sign = Sign.MINUS) -> Markup:
        """The figure as Markdown: its printed text, tagged with its id and its unrounded, signed value."""
        classes = ".number"
        hint = f"fundline trace {self.id}"
        if self.estimate:
            classes += " .estimate"
            hint = f"Estimate. {hint}"
        if self.measure in _STATED_MEASURES:
            classes += " .stated"
        if sign is not Sign.MINUS:
            classes += f" {sign.value}"
        text = sign.shown_in(self.text).replace("$", r"\$")  # a bare dollar sign would start mathematics
        data = f'data-figure="{self.id}" data-value="{float(self.value)!r}" data-unit="{self.unit}"'
        return Markup(f'[{text}]{{{classes} {data} title="{hint}"}}')


def _ratio_text(size: float, is_for_trigger: bool) -> str:
    """A percentage to one decimal place, or to two if rounding might hide a shortfall or a breach of a limit."""
    text = f"{size:.1%}"
    is_under_one = size < 1 - _ROUNDING_ERROR
    if is_under_one and (is_for_trigger or text == "100.0%"):
        return f"{min(size, 0.9999):.2%}"  # never "100.00%"
    if is_for_trigger:
        return f"{size:.2%}"
    return text


def _points_text(size: float, is_for_trigger: bool) -> str:
    """Percentage points to one decimal place, or to two if rounding might hide a small move or a breach of a limit."""
    points = 100 * size
    is_small_move = 0.005 <= points < 0.05
    decimals = 2 if is_for_trigger or is_small_move else 1
    return f"{points:.{decimals}f} points"


def _fraction_text(size: float) -> str:
    """A rate of accrual: as "1/60" if it is one over a whole number, or else as a percentage."""
    if not size:
        return "0%"
    if abs(1 / size - round(1 / size)) < _ROUNDING_ERROR:
        return f"1/{1 / size:.0f}"
    return f"{size:.3%}"


def _year_and_month(time: float) -> tuple[int, int]:
    """The year and month, from 1 to 12, of a time in years. 2031.0 is the start of January 2031."""
    return int(time), int(time % 1 * 12) + 1


class Figures:
    """One month's figures: either a scheme's figures and the market figures it used, or the firm's in one currency.

    Call the object to get a figure that must exist, as in `figures("liability", basis="gilts", part="active")`.
    """

    def __init__(self, figures: Iterable[PublishedFigure]) -> None:
        self._figures = {(figure.measure, figure.basis, figure.part): figure for figure in figures}

    def __call__(self, measure: str, basis: str | None = None, part: str | None = None) -> PublishedFigure:
        return self._figures[measure, basis, part]

    def get(self, measure: str, basis: str | None = None, part: str | None = None) -> PublishedFigure | None:
        """A figure that may not be there. If it is not, the result is None, which a template prints as a dash."""
        return self._figures.get((measure, basis, part))

    def on_bases(self, measure: str, bases: Iterable[str]) -> list[PublishedFigure | None]:
        """The total of a measure on each of some bases, with None for a basis that has no such figure."""
        return [self.get(measure, basis) for basis in bases]

    def on_any_basis(self, measure: str, part: str | None = None) -> bool:
        """Whether there is a figure of this measure and part, whatever its basis."""
        return any(figure.part == part for figure in self._of_measure(measure))

    def more_than_nil(self, measure: str, part: str | None = None) -> bool:
        """Whether a figure of this measure and part is printed as more than nil, on any basis."""
        return any(figure.part == part and not figure.is_nil for figure in self._of_measure(measure))

    def parts_on_any_basis(self, measure: str) -> list[str]:
        """The name of each part of a measure that any basis has."""
        return list(dict.fromkeys(figure.part for figure in self._of_measure(measure) if figure.part))

    def is_alike_on(self, measure: str, bases: Iterable[str]) -> bool:
        """Whether the parts of a measure are printed alike on each of these bases."""
        columns = [{figure.part: figure.text for figure in self.parts(measure, basis)} for basis in bases]
        return all(column == columns[0] for column in columns)

    def parts(self, measure: str, basis: str | None = None) -> list[PublishedFigure]:
        """The figure of each part of a measure on a basis, without the total."""
        return [figure for figure in self._of_measure(measure) if figure.basis == basis and figure.part]

    def _of_measure(self, measure: str) -> list[PublishedFigure]:
        return self._by_measure.get(measure, [])

    @cached_property
    def _by_measure(self) -> dict[str, list[PublishedFigure]]:
        by_measure: dict[str, list[PublishedFigure]] = {}
        for figure in self._figures.values():
            by_measure.setdefault(figure.measure, []).append(figure)
        return by_measure


def plain_value(value: float, unit: str) -> str:
    """A value as plain text, for a terminal, a message or a derivation. It has more digits than a report prints."""
    if unit == "date":
        year, month = _year_and_month(value)
        return f"{year}-{month:02}"
    if unit in ("ratio", "rate"):
        return f"{value:.2%}"
    if unit == "points":
        return f"{100 * value:.2f} points"
    if unit.isupper():  # a currency's code
        return f"{round(value):,} {unit}"
    return f"{value:,.6g}"
