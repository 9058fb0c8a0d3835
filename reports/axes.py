"""A chart's axis: the range of values that it covers, and the round values, or ticks, at which it is labelled.

A `sample` is any one of the published numbers (figures) on the chart. It is used only for its unit, such as a currency
or a ratio, which decides how the ticks are written.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from fundline.reports.figures import MINUS, PublishedFigure, currency_symbol, magnitude

XValue = date | float  # where a point lies across a chart: at a date, or at a number such as a year of a projection

_ROUNDING_ERROR = 1e-9
# The numbers of months that may lie between the ticks of an axis of dates.
_STEPS_UNDER_A_YEAR = (1, 2, 3, 6)
_STEPS_OF_YEARS = (12, 24, 60, 120, 240)
_LONGEST_STEP = 600
_SQUARE_ROOT_TICKS = (0.05, 0.1, 0.2, 0.5, 1, 2, 3, 5, 7, 10)  # as multiples of a power of ten


def as_number(x: XValue) -> float:
    """A value along an axis as a number. A date is counted in months, from January of the year 0."""
    if isinstance(x, date):
        return x.year * 12 + x.month - 1
    return x


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: dict[float, str]  # each tick's label, keyed by the tick's value
    is_square_root: bool = False

    @classmethod
    def spanning(cls, values: Iterable[float], sample: PublishedFigure | None = None, steps: int = 5) -> "Axis":
        """An axis that covers the values in about `steps` round steps. Its labels are in the unit of `sample`."""
        values = list(values)
        low, high = min(values), max(values)
        if high - low <= _ROUNDING_ERROR * abs(high):  # the values are all the same, so make room around them
            if high == 0:
                low, high = 0, 1
            else:
                low, high = low - abs(low) / 20, high + abs(high) / 20

        least_step = (high - low) / steps
        if sample and sample.unit == "count":
            least_step = max(least_step, 1)
        step = _round_step(least_step)
        first = math.floor(low / step + _ROUNDING_ERROR)
        last = math.ceil(high / step - _ROUNDING_ERROR)
        ticks = [step * number for number in range(first, last + 1)]
        largest = max(map(abs, ticks))
        return cls(ticks[0], ticks[-1], {tick: _tick_label(tick, sample, largest) for tick in ticks})

    @classmethod
    def from_first_to_last(cls, xs: Sequence[XValue], most_labels: int) -> "Axis":
        """An axis that runs exactly from the least of some dates or numbers to the greatest."""
        numbers = [as_number(x) for x in xs]
        low, high = min(numbers), max(numbers)
        if not isinstance(xs[0], date):
            round_ticks = cls.spanning((low, high), steps=most_labels).ticks
            return cls(low, high, {tick: label for tick, label in round_ticks.items() if low <= tick <= high})

        months_of_the_year = {number % 12 for number in numbers}
        is_yearly = len(months_of_the_year) == 1 and high > low
        steps = _STEPS_OF_YEARS if is_yearly else _STEPS_UNDER_A_YEAR + _STEPS_OF_YEARS
        step = next((months for months in steps if (high - low) / months < most_labels), _LONGEST_STEP)
        ticks: dict[float, str] = {}
        for tick in range(int(high), int(low) - 1, -step):  # backwards, so that the latest month always has a label
            month = date(tick // 12, tick % 12 + 1, 1)
            ticks[tick] = f"{month:%Y}" if is_yearly else f"{month:%b %Y}"
        return cls(low, high, ticks)

    @classmethod
    def square_root(cls, highest: float, sample: PublishedFigure) -> "Axis":
        """An axis from nil on a square-root scale, which spreads out small values where a few others are far larger."""
        power_of_ten = 10 ** math.floor(math.log10(highest or 1))
        round_values = [power_of_ten * multiple for multiple in _SQUARE_ROOT_TICKS]
        high = next(value for value in round_values if value >= highest)
        ticks = [0, *(value for value in round_values if high / 60 < value <= high)]  # any lower would crowd the 0
        return cls(0, high, {tick: _tick_label(tick, sample, highest) for tick in ticks}, is_square_root=True)

    def fraction_along(self, value: float) -> float:
        """How far along the axis a value lies, from 0 at the low end to 1 at the high end."""
        if self.is_square_root:
            return float((value / self.high) ** 0.5)
        if self.high > self.low:
            return (value - self.low) / (self.high - self.low)
        return 0.5


def _round_step(least_step: float) -> float:
    """The smallest number that is 1, 2 or 5 times a power of ten, and is not less than `least_step`."""
    power_of_ten: float = 10 ** math.floor(math.log10(least_step))
    return next(power_of_ten * multiple for multiple in (1, 2, 5, 10) if power_of_ten * multiple >= least_step)


def _tick_label(tick: float, sample: PublishedFigure | None, largest: float) -> str:
    """A tick's value in the unit of `sample`. Money is on the scale that suits the axis's `largest` value."""
    sign = MINUS if tick < 0 else ""
    size = abs(tick)
    if sample and sample.unit in ("ratio", "rate"):
        return f"{sign}{100 * size:g}%"
    if sample and sample.unit == "points":
        return f"{sign}{100 * size:g}"
    if sample and sample.is_money and size:
        scale, suffix = magnitude(largest)
        return f"{sign}{currency_symbol(sample.unit)}{size / scale:,g}{suffix}"
    return f"{sign}{size:,g}"
