"""Draws the parts of a chart in SVG: its key, grid, lines, text and marks. It also holds the reports' colours.

Charts are drawn here, and not by a library, since each mark (a dot or a bar) shows a *figure*, which is one published
number, and must carry the id by which that figure is traced. Styles are written as attributes, and not as CSS, so that
a chart looks the same in a page, a PDF and Word. Lengths are in pixels, and y is measured down from the top.

An element's *paint* is the attributes that it can inherit, such as its colour. Elements that are drawn one after
another with the same paint share it, which keeps a page small. `opacity` is not inherited, so is never part of a paint.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple

from markupsafe import Markup

from fundline.reports.axes import Axis, XValue, as_number
from fundline.reports.figures import PublishedFigure
from fundline.reports.labels import LINE_HEIGHT, TEXT_SIZE, text_width, wrapped
from fundline.reports.text import svg_text

INK = "#1c2530"  # for text
GREY = "#56616e"  # for lesser text
GRID = "#d9dee4"
ACCENT = "#14507a"
SECOND_COLOUR = "#b8560f"

FONTS = ("Arial", "Helvetica", "Liberation Sans", "DejaVu Sans")  # the first that the machine has is used
WIDE = 760  # the width of a chart in a page or in print
NARROW = 360  # its width on a phone

# The room around the plot, which is the area within the axes.
_LABEL_GAP = 8  # between the labels of the horizontal axis, and between the plot and those of the vertical axis
_MOST_FOR_LABELS = 0.44  # the fraction of the width that the vertical axis's labels may take
_RIGHT_MARGIN = 24
_TOP_MARGIN = 14.0
_BOTTOM_MARGIN = 42
_LEAST_FOR_PLOT = 0.45  # the fraction of the height that the key and titles must leave; the chart grows if need be
_TO_BASELINE = 4  # text is placed by its baseline, which lies this far below its middle

# An entry in a key is a sample of a line, and then its label.
_KEY_SAMPLE_LENGTH = 26
_KEY_LABEL_INDENT = 31
_KEY_ENTRY_GAP = 12
_KEY_ROW_HEIGHT = 17

_NEEDLESS_DECIMAL = re.compile(r"\.0(?!\d)")


class _Element(NamedTuple):
    tag: str
    paint: str
    attributes: str  # its own, such as its place
    content: str = ""

    def svg(self, paint: str = "") -> str:
        opening = f"{self.tag} {self.attributes} {paint}".rstrip()
        return f"<{opening}>{self.content}</{self.tag}>" if self.content else f"<{opening}/>"


class _LineStyle(NamedTuple):
    colour: str
    dashes: str  # the lengths of dashes and gaps in turn; empty for a solid line


# Okabe and Ito's hues, darkened to read on white. Each has its own dashes, for a page printed in grey.
_LINE_STYLES = (
    _LineStyle(ACCENT, ""),
    _LineStyle(SECOND_COLOUR, "7 3"),
    _LineStyle("#00795a", "2 3"),
    _LineStyle("#a8487f", "9 3 2 3"),
    _LineStyle(INK, "4 4"),
    _LineStyle("#8a6d00", "13 4"),
)


def series_colour(number: int) -> str:
    """The colour of a chart's series, counting from 0."""
    return _LINE_STYLES[number % len(_LINE_STYLES)].colour


def series_stroke(number: int, thickness: float = 1.8) -> str:
    """The SVG attributes that give a chart's series, counting from 0, its colour and dashes."""
    colour, dashes = _LINE_STYLES[number % len(_LINE_STYLES)]
    stroke = f'stroke="{colour}" stroke-width="{thickness}"'
    if dashes:
        stroke += f' stroke-dasharray="{dashes}"'
    return stroke


def at_both_widths(draw: Callable[..., Markup]) -> Callable[..., Markup]:
    """Makes a function draw its chart twice, supplying its `width`: wide, and narrow for the page to show on a phone.

    A chart that is asked for with `small=True` is only drawn narrow.
    """

    @wraps(draw)
    def draw_both(*arguments: object, **keywords: object) -> Markup:
        widths = (NARROW,) if keywords.get("small") else (WIDE, NARROW)
        return Markup("\n\n").join(draw(*arguments, **keywords, width=width) for width in widths)

    return draw_both


def side_label_lines(label: str, width: int) -> tuple[str, ...]:
    """The lines of a label of the vertical axis, on a chart of this width."""
    return wrapped(label, _MOST_FOR_LABELS * width)


class Canvas:
    """One chart, while it is being drawn.

    `left`, `right`, `top` and `bottom` are the edges of its plot. `inset` keeps the first and last points away from the
    left and right edges. Wherever a method takes a `stroke`, that is the SVG attributes of a line. No text is cut: a
    long label is wrapped, and one at the edge is moved inwards.
    """

    def __init__(self, x_axis: Axis, y_axis: Axis, width: int, height: int, inset: float = 12) -> None:
        self.x_axis = x_axis
        self.y_axis = y_axis
        self.width = width
        self.height = height
        label_lines = [line for label in y_axis.ticks.values() for line in side_label_lines(label, width)]
        self.left = round(max(map(text_width, label_lines), default=0)) + _LABEL_GAP + 2
        self.right = width - _RIGHT_MARGIN
        self.top = _TOP_MARGIN
        self.bottom = height - _BOTTOM_MARGIN
        self._inset = inset
        self._elements: list[_Element] = []

    def x(self, value: XValue) -> float:
        """The pixel, from the left, at which a date or number lies."""
        length = self.right - self.left - 2 * self._inset
        return self.left + self._inset + self.x_axis.fraction_along(as_number(value)) * length

    def y(self, value: float) -> float:
        """The pixel, from the top, at which a value lies."""
        return self.bottom - self.y_axis.fraction_along(value) * (self.bottom - self.top)

    def draw_key(self, entries: Iterable[tuple[str, str]]) -> None:
        """Draws a key above the plot, from a label and a stroke for each entry.

        The key takes its room from the plot, so it must be drawn first.
        """
        row_start = self.left if self.width == WIDE else 0
        x: float = row_start
        y = 10.0
        next_row = y
        for label, stroke in entries:
            lines = wrapped(label, self.width - row_start - _KEY_LABEL_INDENT)
            entry_width = _KEY_LABEL_INDENT + max(map(text_width, lines))
            if x + entry_width > self.width and x > row_start:
                x, y = row_start, next_row
            self.draw_line([(x, y), (x + _KEY_SAMPLE_LENGTH, y)], stroke)
            self._draw_lines(x + _KEY_LABEL_INDENT, y + _TO_BASELINE, lines, anchor="start")
            x += entry_width + _KEY_ENTRY_GAP
            next_row = max(next_row, y + (len(lines) - 1) * LINE_HEIGHT + _KEY_ROW_HEIGHT)
            self.top = next_row + 3

    def draw_axes(self, x_title: str = "", y_title: str = "") -> None:
        """Draws a grid line at each tick of the vertical axis, the labels of both axes, and their titles."""
        if y_title:
            lines = wrapped(y_title, self.width)
            self._draw_lines(0, self.top, lines, anchor="start")
            self.top += len(lines) * LINE_HEIGHT + 2
        shortfall = max(round(_LEAST_FOR_PLOT * self.height - (self.bottom - self.top)), 0)
        self.bottom += shortfall
        self.height += shortfall

        for tick in self.y_axis.ticks:
            self.draw_level(tick, f'stroke="{GRID}"')
        for tick, label in self.y_axis.ticks.items():
            lines = side_label_lines(label, self.width)
            first_baseline = self.y(tick) + _TO_BASELINE - (len(lines) - 1) * LINE_HEIGHT / 2
            self._draw_lines(self.left - _LABEL_GAP, first_baseline, lines, anchor="end")
        for centre, label in self._x_labels_that_fit():
            lines = wrapped(label, self.width)  # a label that needs this is the only one that fits
            self._draw_lines(centre, self.bottom + 18, lines, anchor="middle")
            self.height += (len(lines) - 1) * LINE_HEIGHT
        if x_title:
            lines = wrapped(x_title, self.width)
            self._draw_lines((self.left + self.right) / 2, self.height - 4, lines, anchor="middle")
            self.height += (len(lines) - 1) * LINE_HEIGHT

    def draw_level(self, value: float, stroke: str) -> None:
        """Draws a horizontal line across the plot, at a value on the vertical axis."""
        self._add("path", stroke, f'd="M{self.left},{self.y(value):.1f}H{self.right}"')

    def draw_line(self, pixels: Iterable[tuple[float, float]], stroke: str, fill: str = "none") -> None:
        path = " ".join(f"{x:.1f},{y:.1f}" for x, y in pixels)
        self._add("path", f'fill="{fill}" {stroke}', f'd="M{path}"')

    def draw_text(self, x: float, y: float, text: str, anchor: str = "middle") -> None:
        """Draws a label. `anchor` says which part of it is at `x`: its "start", "middle" or "end"."""
        self._add_text(x, y, text, anchor)

    def draw_value(self, x: float, y: float, figure: PublishedFigure, anchor: str = "middle") -> None:
        """Prints a figure's value, with its id."""
        self._add_text(x, y, figure.text, anchor, figure)

    def draw_mark(self, shape: str, place: str, paint: str, figure: PublishedFigure, label: str) -> None:
        """Draws an SVG shape that stands for a figure. It carries the id, and shows the value under the pointer."""
        tooltip = svg_text(f"{label}: {figure.text}")
        self._add(shape, paint, place, f"<title>{tooltip}</title>", figure)

    def markup(self, description: str, css_class: str | None = None) -> Markup:
        """The finished chart, as a block of raw HTML for a report's Markdown.

        Its class is "wide" or "narrow" unless another is given. On a phone, a wide chart gives way to its narrow twin.
        """
        if css_class is None:
            css_class = "wide" if self.width == WIDE else "narrow"
        svg_tag = (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {self.width} {self.height}" '
            f'font-size="{TEXT_SIZE}" font-family="{",".join(FONTS)},sans-serif" fill="{GREY}" '
            f'role="group" aria-label="{svg_text(description)}">'
        )
        chart = f'<div class="chart {css_class}">{svg_tag}\n{_sharing_paints(self._elements)}\n</svg></div>'
        return Markup(f"```{{=html}}\n{chart}\n```")

    def _x_labels_that_fit(self) -> list[tuple[float, str]]:
        """The centre and text of the horizontal axis's labels: all, or every second or third from the last."""
        ticks = sorted(self.x_axis.ticks.items(), reverse=True)
        labels = [(self._centre_within(self.x(tick), label), label) for tick, label in ticks]
        for interval in range(1, len(labels)):
            gaps = [
                right - left - (text_width(right_label) + text_width(left_label)) / 2
                for (right, right_label), (left, left_label) in pairwise(labels[::interval])
            ]
            if min(gaps) >= _LABEL_GAP:
                return labels[::interval]
        return labels[:1]

    def _centre_within(self, x: float, text: str) -> float:
        """The nearest place to `x` at which centred text is wholly on the chart."""
        half_width = min(text_width(text), self.width) / 2
        return min(max(x, half_width), self.width - half_width)

    def _draw_lines(self, x: float, first_baseline: float, lines: Sequence[str], anchor: str) -> None:
        for number, line in enumerate(lines):
            self.draw_text(x, first_baseline + number * LINE_HEIGHT, line, anchor)

    def _add_text(self, x: float, y: float, text: str, anchor: str, figure: PublishedFigure | None = None) -> None:
        if anchor == "middle":
            x = self._centre_within(x, text)
        paint = "" if anchor == "start" else f'text-anchor="{anchor}"'
        if figure:  # a value is darker than a label
            paint += f' fill="{INK}"'
        self._add("text", paint.lstrip(), f'x="{x:.1f}" y="{y:.1f}"', svg_text(text), figure)

    def _add(self, tag: str, paint: str, place: str, content: str = "", figure: PublishedFigure | None = None) -> None:
        attributes = _NEEDLESS_DECIMAL.sub("", place)
        if figure:
            attributes += f' data-figure="{figure.id}"'
        self._elements.append(_Element(tag, paint, attributes, content))


def _sharing_paints(elements: Iterable[_Element]) -> str:
    """The elements as SVG, in which neighbours that have the same paint are in a group that states it once."""
    parts = []
    for paint, neighbours in groupby(elements, key=attrgetter("paint")):
        alike = list(neighbours)
        if paint and len(alike) > 1:
            parts += [f"<g {paint}>", *(element.svg() for element in alike), "</g>"]
        else:
            parts += [element.svg(paint) for element in alike]
    return "".join(parts)
