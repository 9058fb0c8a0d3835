"""Turns a `Term`, which is a number with its working, into a published `Figure`.

To "record" a term is to make it a figure, labelled with its scheme, date, basis and measure. The measure says what kind
of number it is, and must be declared in `measures.py` or a module like it. Recording saves nothing to disk. A recorder
is called like a function:

    record = Recorder(scheme="acme", date=month, currency="GBP", basis="gilts")
    funding_level = record("funding_level", assets / liability)
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from datetime import date
from operator import attrgetter

from fundline.models.lineage.asset_measures import ASSET_MEASURES
from fundline.models.lineage.measures import MEASURES, MONEY
from fundline.models.lineage.nodes import Figure
from fundline.models.lineage.projection_measures import PROJECTION_MEASURES
from fundline.models.lineage.scenario_measures import SCENARIO_MEASURES
from fundline.models.lineage.terms import Term

STUDY_MEASURES = ASSET_MEASURES | SCENARIO_MEASURES | PROJECTION_MEASURES
_EVERY_MEASURE = STUDY_MEASURES | MEASURES
_is_estimate = attrgetter("estimate")


@dataclass(frozen=True, slots=True)
class Recorder:
    """Makes the figures of one scheme (or of the firm or the market) at one date, on one basis or none."""

    scheme: str | None  # None for the totals of all the firm's schemes, and for the market's figures
    date: date
    currency: str | None
    basis: str | None = None
    scenario: str | None = None  # labels intermediate results, which appear in a trace but not among the results

    def __call__(
        self,
        measure: str,
        number: Term | float,
        part: str | None = None,
        *,
        estimate: bool = False,
        unit: str | None = None,
        remarks: tuple[Hashable, ...] = (),
    ) -> Term:
        """Makes a figure of a declared measure, and returns it as a term for use in later formulas.

        `part` distinguishes figures of one measure: part="pensioner" gives the term `liability[pensioner]`.
        The figure is an estimate if `estimate` is set or any input is one. `unit` is for measures whose unit varies.
        `remarks` are notes for the reader of this figure, or of any figure that depends on it.
        """
        term = number if isinstance(number, Term) else Term.of(number)
        value = float(term.value)
        if not math.isfinite(value):
            raise ArithmeticError(f"{measure} at {self.date} is not a finite number")
        unit = unit or _EVERY_MEASURE[measure].unit
        if unit == MONEY:
            unit = self.currency or "amount"
        estimate = estimate or any(map(_is_estimate, term.inputs.values()))
        figure = Figure(
            self.scheme,
            self.date,
            self.basis,
            measure,
            part,
            value,
            unit,
            term.formula,
            term.inputs,
            estimate,
            remarks,
            self.currency,
            self.scenario,
        )
        name = measure if part is None else f"{measure}[{part}]"
        return Term(figure.value, name, {name: figure})

    def labelled(self, scenario: str | None) -> "Recorder":
        """This recorder, for the intermediate results of a scenario."""
        return Recorder(self.scheme, self.date, self.currency, self.basis, scenario)
