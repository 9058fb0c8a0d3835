"""Charts of figures over time: lines, and fans of percentiles. Templates reach them through `plots.py`.

Each point shows a *figure*, which is one published number with an id. `description` is the text for a reader who cannot
see the chart, `across` is the title of its horizontal axis, and `rules` are horizontal reference lines. The decorator
`at_both_widths` supplies `width`, and draws each chart once for a page and once for a phone.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from functools import lru_cache
from itertools import groupby

from markupsafe import Markup

from fundline.reports.axes import Axis, XValue, as_number
from fundline.reports.canvas import ACCENT, INK, WIDE, Canvas, at_both_widths, series_colour, series_stroke
from fundline.reports.figures import PublishedFigure

# The figures of one line: either at their own dates, or by the date or number at which each is to be drawn.
Series = Iterable[PublishedFigure] | Mapping[XValue, PublishedFigure]
# Horizontal lines, such as a trigger's limit, by label. A line whose label is empty is solid, and is not in the key.
Rules = Mapping[str, PublishedFigure | float]
_Points = dict[XValue, PublishedFigure]  # a series, in order from left to right

_HEIGHT = 300
_SMALL_HEIGHT = 210
_MOST_DOTS = 40  # on a wide chart's line; with more, a dot shows only under the pointer
_MONTHS_LABELLED_BY_YEAR = 48
_MOST_YEARS_LABELLED = 6
_X_TITLE_HEIGHT = 18
_RULE_DASHES = ("1 3", "6 2 1 2", "10 5")
_LIMIT_DASHES = ("none", "1 2", "8 2 1 2", "12 3")
_LIMIT_COLOUR = "#a3261b"  # the red in which reports print a breach
_MEDIAN_STROKE = series_stroke(0, thickness=2.2)


@at_both_widths
def lines(
    description: str,
    series: Mapping[str, Series],
    across: str = "",
    rules: Rules | None = None,
    small: bool = False,
    step: float | Mapping[str, float] | None = None,
    limits: Mapping[str, Series] | None = None,
    height: int | None = None,
    negated: bool = False,
    *,
    width: int,
) -> Markup:
    """A chart with a line for each series, by label. An estimate, rolled forward from earlier data, has a hollow dot.

    Give `step` to break a line wherever a point is missing. It is the distance between neighbouring points, in months
    if they are dated, and may be given by label for just some of the series. `height` is in pixels.

    `limits` has each trigger's limit in every month in which it applied, by label. Each is drawn as a stepped line, so
    that a month is seen against the limit of its own time. `negated` changes every figure's sign, so that a surplus
    below nil can be drawn as a deficit above it.
    """
    rules = rules or {}
    points_by_label = _each_in_order(series)
    if not points_by_label:
        return Markup()
    if negated:
        points_by_label = {label: _negated(points) for label, points in points_by_label.items()}
    limits_by_label = _each_in_order(limits or {})

    height = height or (_SMALL_HEIGHT if small else _HEIGHT)
    canvas = _canvas_for([*points_by_label.values(), *limits_by_label.values()], rules, width, height)
    if not across:
        canvas.bottom += _X_TITLE_HEIGHT  # the plot takes the room that a title would have had
    series_key = [(label, series_stroke(number)) for number, label in enumerate(points_by_label)]
    limits_key = [(label, _limit_stroke(number)) for number, label in enumerate(limits_by_label)]
    canvas.draw_key(series_key + limits_key + _rules_key(rules))
    canvas.draw_axes(across)
    _draw_rules(canvas, rules)
    for number, (label, points) in enumerate(limits_by_label.items()):
        _draw_limit(canvas, label, points, _limit_stroke(number))
    for number, (label, points) in enumerate(points_by_label.items()):
        own_step = step.get(label) if isinstance(step, Mapping) else step
        for stretch in _unbroken_stretches(points, own_step):
            canvas.draw_line(_pixels(canvas, stretch), series_stroke(number))
        has_room_for_dots = not small and len(points) <= _MOST_DOTS * width / WIDE
        _draw_dots(canvas, label, points, series_colour(number), visible=has_room_for_dots)
    return canvas.markup(description, "small" if small else None)


@at_both_widths
def fan(
    description: str, percentiles: Mapping[str, Series], across: str = "", rules: Rules | None = None, *, width: int
) -> Markup:
    """A fan chart of an odd number of series, by label, from the lowest percentile to the highest.

    The middle series is a line. The others are paired from the outside in, and the band between each pair is shaded.
    """
    rules = rules or {}
    points_by_label = {label: _in_order(figures) for label, figures in percentiles.items()}
    labels = list(points_by_label)
    band_count = len(labels) // 2
    median_label = labels[band_count]
    bands = [(labels[number], labels[-1 - number]) for number in range(band_count)]  # widest first

    bands_key = []
    for number, (low, high) in enumerate(bands):
        opacity = 0.16 + 0.4 * number / band_count  # an inner band looks darker, since it lies over the outer ones
        bands_key.append((f"{low} to {high}", f'stroke="{ACCENT}" stroke-width="10" stroke-opacity="{opacity}"'))

    canvas = _canvas_for(points_by_label.values(), rules, width, _HEIGHT)
    canvas.draw_key([(median_label, _MEDIAN_STROKE), *reversed(bands_key), *_rules_key(rules)])
    canvas.draw_axes(across)
    for low, high in bands:
        lower_edge = _pixels(canvas, points_by_label[low])
        upper_edge = _pixels(canvas, points_by_label[high])
        canvas.draw_line([*lower_edge, *reversed(upper_edge)], 'fill-opacity="0.2"', fill=ACCENT)
    _draw_rules(canvas, rules)
    canvas.draw_line(_pixels(canvas, points_by_label[median_label]), _MEDIAN_STROKE)
    for label, points in points_by_label.items():
        _draw_dots(canvas, label, points, ACCENT, visible=False)
    return canvas.markup(description)


def _in_order(series: Series) -> _Points:
    points = series if isinstance(series, Mapping) else {figure.date: figure for figure in series}
    return {x: points[x] for x in sorted(points, key=as_number)}


def _each_in_order(series: Mapping[str, Series]) -> dict[str, _Points]:
    """The points of each series that has any, by label."""
    points_by_label = {label: _in_order(figures) for label, figures in series.items()}
    return {label: points for label, points in points_by_label.items() if points}


def _negated(points: _Points) -> _Points:
    return {x: replace(figure, value=-figure.value) for x, figure in points.items()}


def _canvas_for(all_series: Iterable[_Points], rules: Rules, width: int, height: int) -> Canvas:
    """A canvas whose axes cover every point and rule."""
    xs: list[XValue] = []
    figures: list[PublishedFigure] = []
    for points in all_series:
        xs += points.keys()
        figures += points.values()
    values = [figure.value for figure in figures] + [_level_of(rule) for rule in rules.values()]
    y_axis = Axis.spanning(values, sample=figures[0], steps=4 if height <= _SMALL_HEIGHT else 5)
    return Canvas(_x_axis(xs, width), y_axis, width, height)


def _x_axis(xs: list[XValue], width: int) -> Axis:
    """A narrow chart has room for few dates, so one that spans several years is labelled with the years alone."""
    axis = Axis.from_first_to_last(xs, most_labels=7 if width == WIDE else 4)
    if width == WIDE or not isinstance(xs[0], date) or axis.high - axis.low < _MONTHS_LABELLED_BY_YEAR:
        return axis
    years = range(math.ceil(axis.low / 12), int(axis.high) // 12 + 1)
    labelled = years[:: math.ceil(len(years) / _MOST_YEARS_LABELLED)]
    return replace(axis, ticks={12 * year: str(year) for year in labelled})  # each is at its January


def _unbroken_stretches(points: _Points, step: float | None) -> list[_Points]:
    """Splits a series wherever two neighbouring points are not `step` apart. With no `step`, it is left whole."""
    if not step:
        return [points]
    # While the points are `step` apart, a point's position less `step` times its number stays the same.
    offsets = {x: as_number(x) - step * number for number, x in enumerate(points)}
    return [{x: points[x] for x in stretch} for _, stretch in groupby(points, key=offsets.get)]


def _pixels(canvas: Canvas, points: _Points) -> list[tuple[float, float]]:
    return [(canvas.x(x), canvas.y(figure.value)) for x, figure in points.items()]


def _draw_dots(canvas: Canvas, label: str, points: _Points, colour: str, visible: bool) -> None:
    """Draws a dot for each figure. Even one that is not `visible` gives the figure's value under the pointer."""
    for x, figure in points.items():
        place = f'cx="{canvas.x(x):.1f}" cy="{canvas.y(figure.value):.1f}" r="3"'
        if not visible:
            place += ' opacity="0"'
        fill = "#fff" if figure.estimate else colour
        paint = f'stroke="{colour}" stroke-width="1.5" fill="{fill}"'
        canvas.draw_mark("circle", place, paint, figure, f"{label}, {_place_in_words(x)}")


def _limit_stroke(number: int) -> str:
    dashes = _LIMIT_DASHES[number % len(_LIMIT_DASHES)]
    return f'stroke="{_LIMIT_COLOUR}" stroke-width="1.2" stroke-dasharray="{dashes}"'


def _draw_limit(canvas: Canvas, label: str, points: _Points, stroke: str) -> None:
    """Draws a limit as steps, with a gap for any month in which it did not apply.

    A step is a spell of months with one limit. It carries the id of the limit in the last of those months.
    """
    for stretch in _unbroken_stretches(points, step=1):
        previous_y = None
        for value, months in groupby(stretch, key=lambda month: points[month].value):
            spell = list(months)
            left, right = _ends_of_spell(canvas, spell[0], spell[-1])
            y = canvas.y(value)
            place = f'd="M{left:.1f},{previous_y or y:.1f} V{y:.1f} H{right:.1f}"'
            title = f"{label}, from {_place_in_words(spell[0])}"
            canvas.draw_mark("path", place, f'fill="none" {stroke}', points[spell[-1]], title)
            previous_y = y


def _ends_of_spell(canvas: Canvas, first: XValue, last: XValue) -> tuple[float, float]:
    """The pixels half a month before and after a spell, so that no month's point lies just where the limit changes."""
    start, end = as_number(first), as_number(last)
    left = canvas.left if start == canvas.x_axis.low else canvas.x(start - 0.5)
    right = canvas.right if end == canvas.x_axis.high else canvas.x(end + 0.5)
    return left, right


@lru_cache(maxsize=1024)
def _place_in_words(x: XValue) -> str:
    return f"{x:%B %Y}" if isinstance(x, date) else f"{x:g}"


def _level_of(rule: PublishedFigure | float) -> float:
    return rule.value if isinstance(rule, PublishedFigure) else rule


def _rule_stroke(number: int) -> str:
    return f'stroke="{INK}" stroke-width="1" stroke-dasharray="{_RULE_DASHES[number % len(_RULE_DASHES)]}"'


def _rules_key(rules: Rules) -> list[tuple[str, str]]:
    return [(label, _rule_stroke(number)) for number, label in enumerate(rules) if label]


def _draw_rules(canvas: Canvas, rules: Rules) -> None:
    for number, (label, rule) in enumerate(rules.items()):
        canvas.draw_level(_level_of(rule), _rule_stroke(number) if label else f'stroke="{INK}"')
