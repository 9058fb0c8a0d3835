"""Makes the figures that compare months, out of figures that are already published.

A *figure* is a number with its formula and inputs, and a `Term` is such a number while it is being worked out. The
formulas made here are plain arithmetic on the names of their inputs, so that `fundline verify` can work them out again.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from math import fsum
from typing import cast

from fundline.models.lineage.comparison_measures import COMPARISON_MEASURES
from fundline.models.lineage.nodes import Figure, StoredFigure
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.reporting.published_months import FIGURE_COLUMNS
from fundline.reports.figures import PublishedFigure


class FigureMaker:
    """Makes one scheme's comparisons for one month, and lists them in `made` so that they can be stored."""

    def __init__(self, scheme: str, month: date, currency: str | None) -> None:
        self._record = Recorder(scheme, month, currency)
        self.made: list[Figure] = []

    def __call__(
        self, measure: str, term: Term, part: str | None = None, basis: str | None = None, day: date | None = None
    ) -> PublishedFigure:
        """Makes a term into a figure, which is dated at the month's end unless a `day` is given."""
        record = replace(self._record, basis=basis, date=day or self._record.date)
        figure = cast(Figure, record(measure, term, part, unit=COMPARISON_MEASURES[measure].unit).node)
        self.made.append(figure)
        return PublishedFigure(*(getattr(figure, name) for name in FIGURE_COLUMNS))


def named(name: str, figure: PublishedFigure) -> Term:
    """A term that stands for a figure, and appears in formulas as `name`."""
    return Term.naming(name, StoredFigure(figure.id, figure.estimate), figure.value)


def month_name(figure: PublishedFigure) -> str:
    """What a formula calls one month's figure among those of other months, such as "Jan_2024"."""
    return f"{figure.date:%b_%Y}"


def sum_of(figures: Mapping[str, PublishedFigure]) -> Term:
    """The sum of figures, which are given by their names in the formula. It is added as `fundline change` adds it."""
    inputs = {name: StoredFigure(figure.id, figure.estimate) for name, figure in figures.items()}
    return Term(fsum(figure.value for figure in figures.values()), " + ".join(figures), inputs)
