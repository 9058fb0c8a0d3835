"""Charts as inline SVG. Each mark is a figure, and no user's text goes into one."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from markupsafe import Markup

from fundline.models.lineage.measures import BANDS
from fundline.reports.figures import PublishedFigure

WIDTH, HEIGHT = 760, 300
LEFT, RIGHT, TOP, BOTTOM = 62, 28, 30, 42
_MAX_LABELS = 7


@dataclass(frozen=True)
class _Axis:
    ticks: list[float]

    @classmethod
    def spanning(cls, low: float, high: float) -> "_Axis":
        rough = (high - low) / 5
        power = 10 ** math.floor(math.log10(rough))
        step = next(power * multiple for multiple in (1, 2, 5, 10) if power * multiple >= rough)
        return cls([step * each for each in range(math.floor(low / step), math.ceil(high / step) + 1)])

    def y(self, value: float) -> float:
        share = (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        return HEIGHT - BOTTOM - share * (HEIGHT - TOP - BOTTOM)

    def rule(self, value: float, style: str) -> str:
        y = self.y(value)
        return f'<line class="{style}" x1="{LEFT}" x2="{WIDTH - RIGHT}" y1="{y:.1f}" y2="{y:.1f}"/>'

    def drawn(self, label: Callable[[float], str]) -> list[str]:
        return [self.rule(tick, "grid") + _text(LEFT - 8, self.y(tick) + 4, label(tick), "end") for tick in self.ticks]


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{text}</text>'


def _mark(shape: str, attributes: str, figure: PublishedFigure, label: str) -> str:
    return f'<{shape} {attributes} data-figure="{figure.id}"><title>{label}: {figure.text}</title></{shape}>'


def _svg(description: str, parts: list[str]) -> Markup:
    opening = f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="group" aria-label="{description}">'
    return Markup("\n".join(["```{=html}", f'<div class="chart">{opening}', *parts, "</svg></div>", "```"]))


def _month(figure: PublishedFigure) -> int:
    return figure.date.year * 12 + figure.date.month - 1


def index_history(history: Sequence[Mapping[str, PublishedFigure]]) -> Markup:
    """Both indices by month. A line breaks where a month was not published."""
    lines = {
        name: {_month(month[measure]): month[measure] for month in history if measure in month}
        for name, measure in (("vested", "vested_benefits_index"), ("accrued", "accrued_benefits_index"))
    }
    values = [1.0, *(figure.value for line in lines.values() for figure in line.values())]
    axis = _Axis.spanning(max(min(values) - 0.03, 0), max(values) + 0.03)
    months = [_month(month["assets"]) for month in history]
    first, span = months[0], months[-1] - months[0]

    def x(month: int) -> float:
        return LEFT + 12 + (WIDTH - LEFT - RIGHT - 24) * ((month - first) / span if span else 0.5)

    parts = [*axis.drawn(lambda tick: f"{tick:.0%}"), axis.rule(1.0, "par")]
    step = next((each for each in (1, 2, 3, 6, 12, 24, 60) if span / each < _MAX_LABELS), 120)
    for month in range(months[-1], first - 1, -step):
        day = date(month // 12, month % 12 + 1, 1)
        parts.append(_text(x(month), HEIGHT - BOTTOM + 20, f"{day:%b %Y}"))
    for place, (name, series) in enumerate(each for each in lines.items() if each[1]):
        points = series.items()
        path = " ".join(
            f"{'L' if month - 1 in series else 'M'}{x(month):.1f},{axis.y(figure.value):.1f}"
            for month, figure in points
        )
        key = LEFT + place * 220
        parts.append(f'<path class="{name}" d="{path} M{key},10 h34"/>')
        parts.append(_text(key + 42, 14, f"{name.capitalize()} benefits index", "start"))
        for month, figure in points:
            style = f"{name} {'hollow' if figure.estimate else 'solid'}"
            circle = f'class="{style}" cx="{x(month):.1f}" cy="{axis.y(figure.value):.1f}" r="3.5"'
            parts.append(_mark("circle", circle, figure, f"{figure.date:%B %Y}"))
    return _svg("The solvency indices by month. The table below has the same figures.", parts)


def cash_flow_bars(flows: Sequence[PublishedFigure]) -> Markup:
    """A bar for each single year."""
    years = {int(str(figure.part)): figure for figure in flows if str(figure.part).isdecimal()}
    if not years:
        return Markup()
    highest, symbol = max(figure.value for figure in years.values()), flows[0].symbol
    scale, suffix = next((each for each in ((1e9, "bn"), (1e6, "m"), (1e3, "k")) if highest >= each[0]), (1, ""))
    axis, width = _Axis.spanning(0, highest), (WIDTH - LEFT - RIGHT) / max(years)
    parts = axis.drawn(lambda tick: f"{symbol}{tick / scale:g}{suffix}" if tick else "0")
    for year, figure in years.items():
        left, top = LEFT + (year - 1) * width, axis.y(figure.value)
        box = f'class="bar" x="{left + 1:.1f}" y="{top:.1f}" width="{width - 2:.1f}" height="{axis.y(0) - top:.1f}"'
        parts.append(_mark("rect", box, figure, f"Year {year}"))
    for year in (1, *range(10, max(years) + 1, 10)):
        parts.append(_text(LEFT + (year - 0.5) * width, HEIGHT - BOTTOM + 18, str(year)))
    parts.append(_text((LEFT + WIDTH - RIGHT) / 2, HEIGHT - 4, "Year from the valuation date"))
    return _svg("Expected benefit payments by year. The table below has the same figures.", parts)


def band_bars(counts: Sequence[PublishedFigure]) -> Markup:
    """Schemes by band of funding level. Those in deficit have the second colour."""
    highest = max(figure.value for figure in counts)
    axis, width = _Axis.spanning(0, max(highest, 5)), (WIDTH - LEFT - RIGHT) / len(counts)
    parts = axis.drawn(lambda tick: f"{tick:,.0f}")
    for place, figure in enumerate(counts):
        left, top, band = LEFT + place * width, axis.y(figure.value), str(figure.part)
        style = "bar short" if BANDS[band] < 1 else "bar"
        box = (
            f'class="{style}" x="{left + 6:.1f}" y="{top:.1f}" width="{width - 12:.1f}" height="{axis.y(0) - top:.1f}"'
        )
        parts.append(_mark("rect", box, figure, f"Schemes funded {band}"))
        parts.append(f'<g data-figure="{figure.id}">{_text(left + width / 2, top - 5, figure.text)}</g>')
        parts.append(_text(left + width / 2, HEIGHT - BOTTOM + 18, band))
    parts.append(_text((LEFT + WIDTH - RIGHT) / 2, HEIGHT - 4, "Funding level"))
    return _svg("The number of schemes in each band of funding level.", parts)
