"""A chart of labelled points, each placed by two figures. Templates reach it through `plots.py`.

A *figure* is one published number, with an id. Lengths are in pixels, and y is measured down from the top. The
decorator `at_both_widths` supplies `width`, and draws the chart once for a page and once for a phone.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

from markupsafe import Markup

from fundline.reports.axes import Axis
from fundline.reports.canvas import ACCENT, SECOND_COLOUR, Canvas, at_both_widths
from fundline.reports.figures import PublishedFigure
from fundline.reports.labels import LINE_HEIGHT, text_width

_HEIGHT = 340
_SQUARE_ROOT_HEIGHT = 440
_POINT_RADIUS = 4.0  # the room around a point that no label may cover
_MOST_LABELS_AT_A_POINT = 3


class _Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    def overlaps(self, other: "_Box") -> bool:
        overlaps_across = self.left < other.right and other.left < self.right
        overlaps_down = self.top < other.bottom and other.top < self.bottom
        return overlaps_across and overlaps_down


@at_both_widths
def scatter(
    description: str,
    points: Mapping[str, tuple[PublishedFigure, PublishedFigure]],
    across: str,
    up: str,
    marked: Collection[str] = (),
    roots: bool = False,
    *,
    width: int,
) -> Markup:
    """A chart of `points` by label, each of which is a pair of figures: its x value and its y value.

    `description` is the text for a reader who cannot see the chart, and `across` and `up` are the titles of its axes.
    Points whose labels are `marked` are diamonds, and have the first claim on room for a label. With `roots`, the
    horizontal axis has a square-root scale.
    """
    if not points:
        return Markup()
    canvas = _canvas_for(list(points.values()), roots, width)
    canvas.draw_axes(across, up)

    labels_by_pixel: dict[tuple[int, int], list[str]] = defaultdict(list)
    marked_first = sorted(points, key=lambda label: label not in marked)
    for label in marked_first:
        x_figure, y_figure = points[label]
        x, y = canvas.x(x_figure.value), canvas.y(y_figure.value)
        labels_by_pixel[round(x), round(y)].append(label)
        if label in marked:
            diamond = f'd="M{x:.1f},{y - 7:.1f} l7,7 l-7,7 l-7,-7 z"'
            canvas.draw_mark("path", diamond, f'fill="{SECOND_COLOUR}"', y_figure, label)
        else:
            ring = f'cx="{x:.1f}" cy="{y:.1f}" r="3.5"'
            canvas.draw_mark("circle", ring, f'fill="#fff" stroke="{ACCENT}" stroke-width="1.5"', y_figure, label)
    _draw_labels(canvas, labels_by_pixel)
    return canvas.markup(description)


def _canvas_for(
    points: list[tuple[PublishedFigure, PublishedFigure]], has_square_root_scale: bool, width: int
) -> Canvas:
    """A canvas whose axes cover nil and every point."""
    x_sample, y_sample = points[0]
    x_values = [0, *(x_figure.value for x_figure, _ in points)]
    y_values = [0, *(y_figure.value for _, y_figure in points)]
    y_axis = Axis.spanning(y_values, y_sample)
    if has_square_root_scale:
        return Canvas(Axis.square_root(max(x_values), x_sample), y_axis, width, _SQUARE_ROOT_HEIGHT)
    return Canvas(Axis.spanning(x_values, x_sample), y_axis, width, _HEIGHT)


def _draw_labels(canvas: Canvas, labels_by_pixel: Mapping[tuple[int, int], list[str]]) -> None:
    """Labels each point at the first place beside it that is free. A point with no free place is left unlabelled."""
    radius = _POINT_RADIUS
    occupied = [_Box(x - radius, y - radius, x + radius, y + radius) for x, y in labels_by_pixel]
    for (x, y), labels in labels_by_pixel.items():
        text = ", ".join(labels[:_MOST_LABELS_AT_A_POINT])
        if len(labels) > _MOST_LABELS_AT_A_POINT:
            text += "\u2026"
        for box in _places_beside(x, y, text_width(text)):
            is_on_canvas = canvas.left <= box.left and box.right <= canvas.width and box.bottom <= canvas.bottom + 6
            if is_on_canvas and not any(box.overlaps(other) for other in occupied):
                occupied.append(box)
                canvas.draw_text(box.left, box.top + 11, text, anchor="start")  # its baseline is near the box's foot
                break


def _places_beside(x: int, y: int, length: float) -> list[_Box]:
    """The places at which the label of a point might go, best first."""
    top_left_corners = (
        (x + 9, y - 7),  # to the right
        (x - 9 - length, y - 7),  # to the left
        (x - length / 2, y - 21),  # above
        (x + 5, y - 20),  # above and to the right
        (x - length / 2, y + 7),  # below
    )
    return [_Box(left, top, left + length, top + LINE_HEIGHT) for left, top in top_left_corners]
