"""The kinds of chart. Each mark is a figure, and `description` is what stands for the chart if it cannot be seen."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from datetime import date
from functools import wraps
from itertools import accumulate, groupby
from textwrap import shorten

from markupsafe import Markup

from fundline.reports.canvas import (
    ACCENT,
    GRID,
    INK,
    LETTER,
    NARROW,
    QUIET,
    SECOND,
    STROKES,
    WIDE,
    Axis,
    Canvas,
    Place,
    position,
    stroke,
)
from fundline.reports.figures import PublishedFigure

# Figures at their own dates, or by the date or number at which each is drawn.
Series = Iterable[PublishedFigure] | Mapping[Place, PublishedFigure]
Rules = Mapping[str, PublishedFigure | float]  # level lines, by label
_HOLLOW = f'fill="#f6dfcd" stroke="{SECOND}"'
_MOST_MARKS = 40  # beyond which points show only under the pointer


def _at_both_widths(draw: Callable[..., Markup]) -> Callable[..., Markup]:
    @wraps(draw)
    def both(*given: object, **named: object) -> Markup:
        widths = (NARROW,) if named.get("small") else (WIDE, NARROW)
        return Markup("\n\n").join(draw(*given, **named, width=width) for width in widths)

    return both


def _points(series: Series) -> dict[Place, PublishedFigure]:
    points = series if isinstance(series, Mapping) else {each.date: each for each in series}
    return {place: points[place] for place in sorted(points, key=position)}


def _canvas(drawn: Iterable[dict[Place, PublishedFigure]], rules: Rules, width: int, small: bool = False) -> Canvas:
    points = [point for each in drawn for point in each.items()]
    values = [*(figure.value for _, figure in points), *map(_level, rules.values())]
    across = Axis.along([place for place, _ in points], 7 if width == WIDE else 4)
    return Canvas(across, Axis.spanning(values, points[0][1], 4 if small else 5), (width, 210 if small else 300))


def _level(rule: PublishedFigure | float) -> float:
    return rule.value if isinstance(rule, PublishedFigure) else rule


def _rule_stroke(number: int) -> str:
    return f'stroke="{INK}" stroke-width="1"' + f' stroke-dasharray="{("1 3", "6 2 1 2", "10 5")[number % 3]}"'


def _rule_key(rules: Rules) -> list[tuple[str, str]]:
    return [(label, _rule_stroke(number)) for number, label in enumerate(rules) if label]


def _draw_rules(canvas: Canvas, rules: Rules) -> None:
    for number, (label, rule) in enumerate(rules.items()):
        canvas.rule(_level(rule), _rule_stroke(number) if label else f'stroke="{INK}"')


def _dots(canvas: Canvas, label: str, points: dict[Place, PublishedFigure], colour: str, shown: bool) -> None:
    for place, figure in points.items():
        paint = f'stroke="{colour}" stroke-width="1.5" fill="{"#fff" if figure.estimate else colour}"'
        circle = f'cx="{canvas.x(place):.1f}" cy="{canvas.y(figure.value):.1f}" r="3"'
        when = f"{place:%B %Y}" if isinstance(place, date) else f"{place:g}"
        canvas.mark("circle", f"{circle} {paint}" + ' opacity="0"' * (not shown), figure, f"{label}, {when}")


@_at_both_widths
def lines(
    description: str,
    series: Mapping[str, Series],
    across: str = "",
    rules: Rules | None = None,
    small: bool = False,
    step: float | None = None,
    *,
    width: int,
) -> Markup:
    """By label. A line breaks where its points are over `step` apart, in months if they are dated."""
    drawn, rules = {label: points for label, each in series.items() if (points := _points(each))}, rules or {}
    if not drawn:
        return Markup()
    canvas = _canvas(drawn.values(), rules, width, small)
    canvas.key([*((label, stroke(number)) for number, label in enumerate(drawn)), *_rule_key(rules)])
    canvas.frame(across)
    _draw_rules(canvas, rules)
    for number, (label, points) in enumerate(drawn.items()):
        runs = groupby(enumerate(points), lambda each: step and position(each[1]) - step * each[0])
        for _, run in runs:
            canvas.line([(canvas.x(place), canvas.y(points[place].value)) for _, place in run], stroke(number))
        shown = len(points) <= _MOST_MARKS * width / WIDE and not small
        _dots(canvas, label, points, STROKES[number % len(STROKES)][0], shown)
    return canvas.drawn(description, "small" if small else None)


@_at_both_widths
def fan(
    description: str, percentiles: Mapping[str, Series], across: str = "", rules: Rules | None = None, *, width: int
) -> Markup:
    """An odd number of series by label, from the lowest to the highest. The middle one is a line."""
    drawn, rules = {label: _points(each) for label, each in percentiles.items()}, rules or {}
    canvas, labels = _canvas(drawn.values(), rules, width), list(drawn)
    middle = len(labels) // 2
    bands = [(labels[at], labels[-1 - at], 0.16 + 0.4 * at / middle) for at in range(middle)]
    key = [(f"{low} to {high}", f'stroke="{ACCENT}" stroke-width="10" opacity="{shade}"') for low, high, shade in bands]
    canvas.key([(labels[middle], stroke(0, 2.2)), *key[::-1], *_rule_key(rules)])
    canvas.frame(across)

    def path(label: str) -> list[tuple[float, float]]:
        return [(canvas.x(place), canvas.y(figure.value)) for place, figure in drawn[label].items()]

    for low, high, _ in bands:
        canvas.line([*path(low), *path(high)[::-1]], 'opacity="0.2"', ACCENT)
    _draw_rules(canvas, rules)
    canvas.line(path(labels[middle]), stroke(0, 2.2))
    for label, points in drawn.items():
        _dots(canvas, label, points, ACCENT, shown=False)
    return canvas.drawn(description)


@_at_both_widths
def bars(
    description: str,
    figures: Mapping[str, PublishedFigure],
    across: str = "",
    marked: Collection[str] = (),
    *,
    width: int,
) -> Markup:
    """By label, of which as many are shown as fit. Those `marked` are hollow, in the second colour."""
    if not figures:
        return Markup()
    up, count = (
        Axis.spanning([0, *(each.value for each in figures.values())], next(iter(figures.values()))),
        len(figures),
    )
    fit = int((width - 70) / (max(map(len, figures)) * LETTER + 10)) or 1
    every = next(each for each in (1, 2, 5, 10, 20, 50, count) if count / each <= fit)
    ticks = {float(at): label for at, label in enumerate(figures) if not (at + 1) % every or (not at and every > 2)}
    canvas = Canvas(Axis(-0.5, count - 0.5, ticks), up, (width, 300), inset=0)
    canvas.top += 8
    canvas.frame(across)
    thick = (canvas.x(1) - canvas.x(0)) * 0.8
    for at, (label, figure) in enumerate(figures.items()):
        top, foot = sorted((canvas.y(figure.value), canvas.y(0)))
        paint = _HOLLOW if label in marked else f'fill="{ACCENT}"'
        box = f'x="{canvas.x(at) - thick / 2:.1f}" y="{top:.1f}" width="{thick:.1f}" height="{foot - top:.1f}"'
        canvas.mark("rect", f"{box} {paint}", figure, label)
        if len(figure.text) * LETTER < thick and count <= 12:
            canvas.text(canvas.x(at), top - 5, figure.text, of=figure)
    return canvas.drawn(description)


@_at_both_widths
def waterfall(
    description: str,
    steps: Mapping[str, PublishedFigure],
    whole: Mapping[str, PublishedFigure] | None = None,
    *,
    width: int,
) -> Markup:
    """A row for each. With the `whole` after them, each step starts where the last ended; without, all start at nil."""
    if not steps:
        return Markup()
    starts = [0.0, *accumulate(each.value * bool(whole) for each in steps.values())]
    rows = [*zip(steps.items(), starts, strict=False), *((each, 0.0) for each in (whole or {}).items())]
    across = Axis.spanning([0, *(start + figure.value for (_, figure), start in rows)], rows[0][0][1], 4)
    across = across if width == WIDE else replace(across, ticks={0.0: "0"})
    labels = {
        -float(at): label if width == WIDE else shorten(label, 26, placeholder="\u2026")
        for at, ((label, _), _) in enumerate(rows)
    }
    canvas = Canvas(across, Axis(0.5 - len(rows), 0.5, labels), (width, 26 * len(rows) + 44), inset=width / 50)
    canvas.bottom, canvas.right = canvas.bottom + 14, canvas.right - 48
    canvas.frame()
    for tick in across.ticks:
        canvas.line(
            [(canvas.x(tick), canvas.top), (canvas.x(tick), canvas.bottom)], f'stroke="{GRID if tick else INK}"'
        )
    for at, ((label, figure), start) in enumerate(rows):
        (left, right), y = sorted((canvas.x(start), end := canvas.x(start + figure.value))), canvas.y(-at)
        paint = _HOLLOW if figure.value < 0 else f'fill="{INK if at >= len(steps) else ACCENT}"'
        canvas.mark(
            "rect",
            f'x="{left:.1f}" y="{y - 8:.1f}" width="{max(right - left, 1):.1f}" height="16" {paint}',
            figure,
            label,
        )
        if whole and at < len(steps):
            canvas.line([(end, y + 8), (end, y + 18)], f'stroke="{QUIET}"')
        canvas.text(canvas.width - 8, y + 4, figure.text, "end", figure)
    return canvas.drawn(description)


def scatter(
    description: str,
    points: Mapping[str, tuple[PublishedFigure, PublishedFigure]],
    across: str,
    up: str,
    marked: Collection[str] = (),
    roots: bool = False,
) -> Markup:
    """By label. Those `marked` are diamonds; the rest are named if there is room. `roots` is for the scale across."""
    if not points:
        return Markup()
    first = next(iter(points.values()))
    xs, ys = ([0, *(each[at].value for each in points.values())] for at in (0, 1))
    scale = Axis.of_roots(max(xs), first[0]) if roots else Axis.spanning(xs, first[0])
    canvas = Canvas(scale, Axis.spanning(ys, first[1]), (WIDE, 440 if roots else 340))
    canvas.frame(across, up)
    spots: dict[tuple[int, int], list[str]] = {}
    for label in sorted(points, key=lambda label: label not in marked):
        x, y = canvas.x(points[label][0].value), canvas.y(points[label][1].value)
        spots.setdefault((round(x), round(y)), []).append(label)
        if label in marked:
            canvas.mark(
                "path", f'd="M{x:.1f},{y - 7:.1f} l7,7 l-7,7 l-7,-7 z" fill="{SECOND}"', points[label][1], label
            )
        else:
            ring = f'cx="{x:.1f}" cy="{y:.1f}" r="3.5" fill="#fff" stroke="{ACCENT}" stroke-width="1.5"'
            canvas.mark("circle", ring, points[label][1], label)
    taken = [(x - 4.0, y - 4.0, x + 4.0, y + 4.0) for x, y in spots]
    for (x, y), labels in spots.items():
        text = ", ".join(labels[:3]) + "\u2026" * (len(labels) > 3)
        room = len(text) * LETTER * 0.9
        beside = ((x + 9, y - 6), (x - 9 - room, y - 6), (x - room / 2, y - 20), (x + 5, y - 19), (x - room / 2, y + 7))
        for left, top in beside:
            box = (left, top, left + room, top + 12)
            clear = not any(box[0] < r and l < box[2] and box[1] < b and t < box[3] for l, t, r, b in taken)  # noqa: E741
            if clear and canvas.left <= left and box[2] <= canvas.width and box[3] <= canvas.bottom + 6:
                taken.append(box)
                canvas.text(left, top + 10, text, "start")
                break
    return canvas.drawn(description, "scrolled")
