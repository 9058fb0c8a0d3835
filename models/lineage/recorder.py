"""Turns a term into a figure."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from datetime import date

from fundline.models.lineage.asset_measures import ASSET_MEASURES
from fundline.models.lineage.measures import MEASURES, MONEY
from fundline.models.lineage.nodes import Figure
from fundline.models.lineage.projection_measures import PROJECTION_MEASURES
from fundline.models.lineage.scenario_measures import SCENARIO_MEASURES
from fundline.models.lineage.terms import Term

STUDY_MEASURES = ASSET_MEASURES | SCENARIO_MEASURES | PROJECTION_MEASURES
_EVERY_MEASURE = STUDY_MEASURES | MEASURES


@dataclass(frozen=True)
class Recorder:
    """Makes the figures of one scheme (or of the firm or the market) at one date, on one basis or none."""

    scheme: str | None
    date: date
    currency: str | None
    basis: str | None = None
    scenario: str | None = None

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
        """The new figure, as a term for later formulas. It is an estimate if any input is."""
        term = Term.of(number)
        if not math.isfinite(term.value):
            raise ArithmeticError(f"{measure} at {self.date} is not a finite number")
        unit = unit or _EVERY_MEASURE[measure].unit
        figure = Figure(
            self.scheme,
            self.date,
            self.basis,
            measure,
            part,
            float(term.value),
            (self.currency or "amount") if unit == MONEY else unit,
            term.formula,
            term.inputs,
            estimate or any(node.estimate for node in term.inputs.values()),
            remarks,
            self.currency,
            self.scenario,
        )
        return Term.naming(measure if part is None else f"{measure}[{part}]", figure, figure.value)
