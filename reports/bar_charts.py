"""Charts of bars: upright ones side by side, and a waterfall of changes. Templates reach them through `plots.py`.

Each bar shows a *figure*, which is one published number with an id. `description` is the text for a reader who cannot
see the chart. The decorator `at_both_widths` supplies `width`, and draws each chart once for a page and once for a
phone. Lengths are in pixels.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from markupsafe import Markup

from fundline.reports.axes import Axis
from fundline.reports.canvas import (
    ACCENT,
    GREY,
    GRID,
    INK,
    SECOND_COLOUR,
    WIDE,
    Canvas,
    at_both_widths,
    side_label_lines,
)
from fundline.reports.figures import PublishedFigure
from fundline.reports.labels import LINE_HEIGHT, text_width

_HOLLOW = f'fill="#f6dfcd" stroke="{SECOND_COLOUR}"'

_BARS_HEIGHT = 300
_BAR_SHARE = 0.8  # the fraction of its slot that an upright bar fills; the rest is the gap between bars
_MOST_BARS_WITH_VALUES = 12
_MARGINS = 70  # roughly the total width to the left and right of the plot, for judging how many labels fit
_LABEL_GAP = 10

_LEAST_ROW_HEIGHT = 22  # in a waterfall; every row is higher if any label is wrapped
_ROW_BAR_HEIGHT = 16


class _WaterfallRow(NamedTuple):
    label: str
    figure: PublishedFigure
    start: float  # the value at which its bar begins
    is_total: bool

    @property
    def end(self) -> float:
        return self.start + self.figure.value


@at_both_widths
def bars(
    description: str,
    figures: Mapping[str, PublishedFigure],
    across: str = "",
    marked: Collection[str] = (),
    *,
    width: int,
) -> Markup:
    """A chart with an upright bar for each figure, by label. `across` is the title of the horizontal axis.

    The bars whose labels are `marked` are hollow, in the second colour.
    """
    if not figures:
        return Markup()
    first_figure = next(iter(figures.values()))
    y_axis = Axis.spanning([0, *(figure.value for figure in figures.values())], sample=first_figure)
    # The bars stand at 0, 1, 2 and so on.
    x_axis = Axis(low=-0.5, high=len(figures) - 0.5, ticks=_labels_that_fit(list(figures), width))
    canvas = Canvas(x_axis, y_axis, width, _BARS_HEIGHT, inset=0)
    canvas.top += 8  # room for a value above the tallest bar
    canvas.draw_axes(across)

    bar_width = (canvas.x(1) - canvas.x(0)) * _BAR_SHARE
    for number, (label, figure) in enumerate(figures.items()):
        centre = canvas.x(number)
        top, bottom = sorted((canvas.y(figure.value), canvas.y(0)))
        box = f'x="{centre - bar_width / 2:.1f}" y="{top:.1f}" width="{bar_width:.1f}" height="{bottom - top:.1f}"'
        paint = _HOLLOW if label in marked else f'fill="{ACCENT}"'
        canvas.draw_mark("rect", box, paint, figure, label)
    for number, figure in enumerate(figures.values()):
        if len(figures) <= _MOST_BARS_WITH_VALUES and text_width(figure.text) < bar_width:
            top = min(canvas.y(figure.value), canvas.y(0))
            canvas.draw_value(canvas.x(number), top - 5, figure)
    return canvas.markup(description)


def _labels_that_fit(labels: list[str], width: int) -> dict[float, str]:
    """The labels to print, by their bars' numbers: all of them if they fit, or else every second, fifth and so on."""
    room_for_one = max(map(text_width, labels)) + _LABEL_GAP
    most_that_fit = int((width - _MARGINS) / room_for_one) or 1
    interval = next(every for every in (1, 2, 5, 10, 20, 50, len(labels)) if len(labels) / every <= most_that_fit)
    ticks = {}
    for number, label in enumerate(labels):
        is_at_interval = (number + 1) % interval == 0
        is_first_and_has_room = number == 0 and interval > 2
        if is_at_interval or is_first_and_has_room:
            ticks[float(number)] = label
    return ticks


@at_both_widths
def waterfall(
    description: str,
    steps: Mapping[str, PublishedFigure],
    whole: Mapping[str, PublishedFigure] | None = None,
    *,
    width: int,
) -> Markup:
    """A chart with a horizontal bar for each of the `steps`, by label. A negative step's bar is hollow.

    `whole` has one entry: the label and figure of the steps' total. If it is given, each step starts where the previous
    step ended, and the total is drawn below them. Without `whole`, every step starts at nil.
    """
    if not steps:
        return Markup()
    rows = _waterfall_rows(steps, whole or {})
    canvas = _waterfall_canvas(rows, width)
    canvas.draw_axes()
    for tick in canvas.x_axis.ticks:
        colour = INK if tick == 0 else GRID
        canvas.draw_line([(canvas.x(tick), canvas.top), (canvas.x(tick), canvas.bottom)], f'stroke="{colour}"')

    half_bar = _ROW_BAR_HEIGHT / 2
    for number, row in enumerate(rows):
        y = canvas.y(-number)
        left, right = sorted((canvas.x(row.start), canvas.x(row.end)))
        bar_length = max(right - left, 1)  # so that the smallest step can still be seen
        box = f'x="{left:.1f}" y="{y - half_bar:.1f}" width="{bar_length:.1f}" height="{_ROW_BAR_HEIGHT}"'
        canvas.draw_mark("rect", box, _waterfall_paint(row), row.figure, row.label)
    for number, row in enumerate(rows):
        if whole and not row.is_total:  # a thread from the end of this bar down to the next
            end = canvas.x(row.end)
            thread = [(end, canvas.y(-number) + half_bar), (end, canvas.y(-number - 1) - half_bar)]
            canvas.draw_line(thread, f'stroke="{GREY}"')
    for number, row in enumerate(rows):
        canvas.draw_value(canvas.width - 2, canvas.y(-number) + 4, row.figure, anchor="end")
    return canvas.markup(description)


def _waterfall_rows(steps: Mapping[str, PublishedFigure], totals: Mapping[str, PublishedFigure]) -> list[_WaterfallRow]:
    rows = []
    start = 0.0
    for label, figure in steps.items():
        rows.append(_WaterfallRow(label, figure, start, is_total=False))
        if totals:
            start += figure.value
    for label, figure in totals.items():
        rows.append(_WaterfallRow(label, figure, start=0.0, is_total=True))
    return rows


def _waterfall_canvas(rows: list[_WaterfallRow], width: int) -> Canvas:
    """A canvas with the rows at 0, -1, -2 and so on down its vertical axis, and room for their values on the right."""
    x_axis = Axis.spanning([0, *(row.end for row in rows)], sample=rows[0].figure, steps=4)
    labels = [row.label for row in rows]
    if width != WIDE:
        x_axis = replace(x_axis, ticks={0.0: "0"})
    most_lines = max(len(side_label_lines(label, width)) for label in labels)
    row_height = max(_LEAST_ROW_HEIGHT, most_lines * LINE_HEIGHT + 6)
    y_axis = Axis(low=0.5 - len(rows), high=0.5, ticks={-float(number): label for number, label in enumerate(labels)})
    canvas = Canvas(x_axis, y_axis, width, height=row_height * len(rows) + 44, inset=width / 50)
    canvas.bottom += 14  # the horizontal axis has no title
    canvas.right = width - round(max(text_width(row.figure.text) for row in rows)) - _LABEL_GAP
    return canvas


def _waterfall_paint(row: _WaterfallRow) -> str:
    if row.figure.value < 0:
        return _HOLLOW
    return f'fill="{INK if row.is_total else ACCENT}"'
