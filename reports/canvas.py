"""Axes and marks in SVG. Styles are attributes, so that a chart looks the same in a page, a PDF and Word."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from html import escape

from markupsafe import Markup

from fundline.reports.figures import MINUS, PublishedFigure, symbol_of

INK, QUIET, GRID, ACCENT = "#1c2530", "#56616e", "#d9dee4", "#14507a"
# Okabe and Ito's hues, darkened to read on white. Each has its own dashes, for a page printed in grey.
STROKES = (
    (ACCENT, ""),
    ("#b8560f", "7 3"),
    ("#00795a", "2 3"),
    ("#a8487f", "9 3 2 3"),
    (INK, "4 4"),
    ("#8a6d00", "13 4"),
)
SECOND = STROKES[1][0]
FONTS = ("Arial", "Helvetica", "Liberation Sans", "DejaVu Sans")  # the first that the machine has
LETTER = 6.6  # the mean width of one
WIDE, NARROW = 760, 370
_MOST_LABELS = 7
Place = date | float


def position(place: Place) -> float:
    """Dates are counted in months."""
    return place.year * 12 + place.month - 1 if isinstance(place, date) else place


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: dict[float, str]
    power: float = 1.0

    @classmethod
    def spanning(cls, values: Iterable[float], like: PublishedFigure | None = None, steps: int = 5) -> "Axis":
        """Round steps, labelled in the unit of a figure."""
        low, high = min(listed := list(values)), max(listed)
        if high - low <= 1e-9 * abs(high):
            low, high = (low - abs(low) / 20, high + abs(high) / 20) if high else (0, 1)
        rough = max((high - low) / steps, 1 if like and like.unit == "count" else 0)
        power = 10 ** math.floor(math.log10(rough))
        step = next(power * multiple for multiple in (1, 2, 5, 10) if power * multiple >= rough)
        ticks = [step * each for each in range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)]
        label = _labeller(like, max(map(abs, ticks)))
        return cls(ticks[0], ticks[-1], {tick: MINUS * (tick < 0) + label(abs(tick)) for tick in ticks})

    @classmethod
    def along(cls, places: Sequence[Place], labels: int = _MOST_LABELS) -> "Axis":
        """From the first to the last exactly."""
        low, high = min(map(position, places)), max(map(position, places))
        if not isinstance(places[0], date):
            ticks = cls.spanning((low, high), steps=labels).ticks
            return cls(low, high, {tick: text for tick, text in ticks.items() if low <= tick <= high})
        yearly = len({position(each) % 12 for each in places}) == 1 and high > low
        steps = (1, 2, 3, 6, 12, 24, 60, 120, 240)[4 * yearly :]
        step = next((each for each in steps if (high - low) / each < labels), 600)
        days = {month: date(month // 12, month % 12 + 1, 1) for month in range(int(high), int(low) - 1, -step)}
        return cls(low, high, {month: format(day, "%Y" if yearly else "%b %Y") for month, day in days.items()})

    @classmethod
    def of_roots(cls, high: float, like: PublishedFigure) -> "Axis":
        """From nil. It spreads out the small values, where a few are far larger."""
        power = 10 ** math.floor(math.log10(high or 1))
        steps = [power * each for each in (0.05, 0.1, 0.2, 0.5, 1, 2, 3, 5, 7, 10)]
        last, label = next(each for each in steps if each >= high), _labeller(like, high)
        return cls(0, last, {0: label(0)} | {each: label(each) for each in steps if last / 60 < each <= last}, 0.5)

    def share(self, value: float) -> float:
        if self.power != 1:
            return float((value / self.high) ** self.power)
        return (value - self.low) / (self.high - self.low) if self.high > self.low else 0.5


def _labeller(like: PublishedFigure | None, largest: float) -> Callable[[float], str]:
    if like and like.unit in ("ratio", "rate", "points"):
        return lambda tick: f"{100 * tick:g}{'%' * (like.unit != 'points')}"
    if not like or not like.is_money:
        return lambda tick: f"{tick:,g}"
    scale, suffix = next((each for each in ((1e9, "bn"), (1e6, "m"), (1e3, "k")) if largest >= each[0]), (1, ""))
    return lambda tick: f"{symbol_of(like.unit)}{tick / scale:,g}{suffix}" if tick else "0"


def plain(text: str) -> str:
    """Quarto expands `{{< >}}` even in raw HTML."""
    return escape(" ".join("".join(each if each.isprintable() else " " for each in text).split())).replace(
        "{", "&#123;"
    )


class Canvas:
    def __init__(self, across: Axis, up: Axis, size: tuple[int, int], inset: float = 12) -> None:
        self.across, self.up, (self.width, self.height), self._inset = across, up, size, inset
        self.left = round(max(map(len, up.ticks.values()), default=0) * LETTER) + 16
        self.right, self.top, self.bottom = self.width - 24, 14.0, self.height - 42
        self.parts: list[str] = []

    def x(self, place: Place) -> float:
        return self.left + self._inset + self.across.share(position(place)) * (self.right - self.left - 2 * self._inset)

    def y(self, value: float) -> float:
        return self.bottom - self.up.share(value) * (self.bottom - self.top)

    def key(self, entries: Iterable[tuple[str, str]]) -> None:
        """Each label after a sample of its stroke. It takes its room from the plot, so is drawn first."""
        x, y = (start := self.left * (self.width == WIDE) + 0.0), 10.0
        for label, stroke in entries:
            if x + (room := 48 + len(label) * LETTER) > self.width and x > start:
                x, y = start, y + 17
            self.line([(x, y), (x + 28, y)], stroke)
            self.text(x + 34, y + 4, label, "start")
            x, self.top = x + room + 6, y + 20

    def frame(self, across: str = "", up: str = "") -> None:
        if up:
            self.text(0, self.top, up, "start")
            self.top += 16
        for tick, label in self.up.ticks.items():
            self.rule(tick, f'stroke="{GRID}"')
            self.text(self.left - 8, self.y(tick) + 4, label, "end")
        for tick, label in self.across.ticks.items():
            self.text(self.x(tick), self.bottom + 18, label)
        if across:
            self.text((self.left + self.right) / 2, self.height - 4, across)

    def rule(self, value: float, stroke: str) -> None:
        self.line([(self.left, self.y(value)), (self.right, self.y(value))], stroke)

    def line(self, points: Iterable[tuple[float, float]], stroke: str, fill: str = "none") -> None:
        path = " L".join(f"{x:.1f},{y:.1f}" for x, y in points)
        self.parts.append(f'<path d="M{path}" fill="{fill}" {stroke}/>')

    def text(self, x: float, y: float, text: str, anchor: str = "middle", of: PublishedFigure | None = None) -> None:
        figure = f' data-figure="{of.id}"' if of else ""
        place = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"'
        self.parts.append(f'<text {place} fill="{INK if of else QUIET}"{figure}>{plain(text)}</text>')

    def mark(self, shape: str, attributes: str, figure: PublishedFigure, label: str) -> None:
        title = plain(f"{label}: {figure.text}")
        self.parts.append(f'<{shape} {attributes} data-figure="{figure.id}"><title>{title}</title></{shape}>')

    def drawn(self, description: str, kind: str | None = None) -> Markup:
        """A chart of the kind `wide` gives way on a phone to its `narrow` twin."""
        opening = (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {self.width} {self.height}" font-size="12" '
            f'font-family="{", ".join(FONTS)}, sans-serif" role="group" aria-label="{plain(description)}">'
        )
        size = f"chart {kind or ('wide' if self.width == WIDE else 'narrow')}"
        return Markup("\n".join(["```{=html}", f'<div class="{size}">{opening}', *self.parts, "</svg></div>", "```"]))


def stroke(number: int, width: float = 1.8) -> str:
    colour, dashes = STROKES[number % len(STROKES)]
    return f'stroke="{colour}" stroke-width="{width}"' + f' stroke-dasharray="{dashes}"' * bool(dashes)
