"""How a template finds a figure, and how a figure is printed."""

import calendar
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from markupsafe import Markup

_SYMBOLS = {"GBP": "£", "USD": "US$", "AUD": "A$", "EUR": "€", "amount": ""}  # the last has no currency
_LAYOUTS = {
    "ratio": ".1%",
    "rate": ".2%",
    "factor": ".3f",
    "count": ",.0f",
    "index": ",.1f",
    "number": ",.2f",
    "whole": ".0f",
    "multiple": "g",
}
MINUS = "\u2212"
_STATED = ("assumption", "method_setting", "trigger_limit")  # amounts that were set, and are not rounded
# A figure in a document's source. Users' text cannot match, since its punctuation is escaped.
FIGURE = re.compile(
    r'(?<!\\)\[(?P<text>[^][]*)\]\{(?P<classes>[ .a-z]+) data-figure="(?P<id>\w+)" '
    r'data-value="(?P<value>[^"]+)" data-unit="(?P<unit>\w+)" title="[^"]*"\}'
)


class MoneyScale(NamedTuple):
    size: float
    suffix: str
    decimals: int


_AS_STATED = MoneyScale(1, "", 0)


def is_money(unit: str) -> bool:
    return unit in _SYMBOLS or unit.isupper()


def symbol_of(unit: str) -> str:
    return _SYMBOLS.get(unit, f"{unit}\u00a0")


def _signed(value: float, digits: str) -> str:
    return MINUS + digits if value < 0 and any(digit in digits for digit in "123456789") else digits


def money(value: float, unit: str, scale: MoneyScale | None = None) -> str:
    """With no scale, to three significant figures."""
    # What would round to nothing keeps its own scale, so that a small deficit is not lost.
    if scale is None or (scale.suffix and not round(value / scale.size, scale.decimals)):
        rounded = float(f"{abs(value):.3g}")
        size, suffix = next((each for each in ((1e9, "bn"), (1e6, "m"), (1e3, "k")) if rounded >= each[0]), (1, ""))
        scale = MoneyScale(size, suffix, (rounded < 100 * size) + (rounded < 10 * size) if suffix else 0)
    return _signed(value, f"{symbol_of(unit)}{abs(value) / scale.size:,.{scale.decimals}f}{scale.suffix}")


@dataclass(frozen=True)
class PublishedFigure:
    id: str
    date: date
    basis: str | None
    measure: str
    part: str | None
    value: float
    unit: str
    estimate: bool
    currency: str | None

    @property
    def is_money(self) -> bool:
        return is_money(self.unit)

    @property
    def text(self) -> str:
        size = abs(self.value)
        if self.is_money:
            return money(self.value, self.unit, _AS_STATED if self.measure in _STATED else None)
        if self.unit == "date":
            return f"{calendar.month_name[int(size % 1 * 12) + 1]} {int(size)}"
        if self.unit == "month":
            return calendar.month_name[int(size)]
        if self.unit == "points":
            digits = f"{100 * size:.1f} points"
        elif self.unit in _LAYOUTS:
            digits = format(size, _LAYOUTS[self.unit])
            # A shortfall, or a breach, must not be rounded away.
            if self.unit == "ratio" and (
                self.measure.startswith("trigger_") or (digits == "100.0%" and size < 1 - 1e-9)
            ):
                digits = f"{min(size, 0.9999) if size < 1 - 1e-9 else size:.2%}"
        elif self.unit in ("years", "months"):
            digits = f"{size:.1f}".removesuffix(".0" if size.is_integer() else "")
        else:  # a fraction
            whole = size and abs(1 / size - round(1 / size)) < 1e-9
            digits = f"1/{1 / size:.0f}" if whole else f"{size:.3%}"
        return _signed(self.value, digits)

    def markup(self) -> Markup:
        classes, hint = (".number .estimate", "Estimate. ") if self.estimate else (".number", "")
        classes += " .stated" * (self.measure in _STATED)
        text = self.text.replace("$", r"\$")
        about = f'data-figure="{self.id}" data-value="{float(self.value)!r}" data-unit="{self.unit}"'
        return Markup(f'[{text}]{{{classes} {about} title="{hint}fundline trace {self.id}"}}')


class Figures:
    """One scheme's figures for one month, with the market's that it used; or the firm's in one currency."""

    def __init__(self, figures: Iterable[PublishedFigure]) -> None:
        self._figures = {(figure.measure, figure.basis, figure.part): figure for figure in figures}

    def __call__(self, measure: str, basis: str | None = None, part: str | None = None) -> PublishedFigure:
        return self._figures[measure, basis, part]

    def get(self, measure: str, basis: str | None = None, part: str | None = None) -> PublishedFigure | None:
        """None prints as a dash."""
        return self._figures.get((measure, basis, part))

    def on_any_basis(self, measure: str, part: str | None = None) -> bool:
        return any(key[0] == measure and key[2] == part for key in self._figures)

    def parts(self, measure: str, basis: str | None = None) -> list[PublishedFigure]:
        return [figure for key, figure in self._figures.items() if key[:2] == (measure, basis) and key[2]]


def shown(value: float, unit: str) -> str:
    """As plain text, for a terminal or a message."""
    if unit == "date":
        return f"{int(value)}-{int(value % 1 * 12) + 1:02}"
    if unit in ("ratio", "rate"):
        return f"{value:.2%}"
    if unit == "points":
        return f"{100 * value:.2f} points"
    return f"{round(value):,} {unit}" if unit.isupper() else f"{value:,.6g}"
