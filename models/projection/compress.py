"""Draws outlines from the monthly run's own projection of a scheme."""

from collections.abc import Iterator
from functools import cache
from typing import cast

import numpy as np

from fundline.models.arrays import Floats, sums_by
from fundline.models.dates import INSTANT
from fundline.models.economy.basis import Basis
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.demographic_projection import Projection
from fundline.models.liabilities.pensions import Pensions
from fundline.models.liabilities.supplied import SuppliedFlows
from fundline.models.projection.compressed_benefits import Arrays, Outline, Sums
from fundline.models.projection.tranches import TrancheOutliner

_STILL = Basis.stated(0.0, 0.0, 0.0)


class Outliner:
    """`start` is the first valuation's time on the projection's clock, and `origin` that clock's start on the study's.

    Each `years` counts from the first valuation.
    """

    def __init__(self, projection: Projection | SuppliedFlows, start: float, origin: float = 0.0) -> None:
        self._projection, self._start, self._outlook = projection, start, Outlook(_STILL)
        self._sums = cache(lambda _, *terms: Sums(origin + start, *terms))
        sections = projection.sections if isinstance(projection, Projection) else []
        self._lump_sums = projection.lump_sums if isinstance(projection, Projection) else []
        self._tranches = [
            TrancheOutliner(each, number, origin, self._outlook)
            for each in sections
            if isinstance(each, Pensions)
            for number in range(len(each.section.tranches))
        ]
        self.accruing, self._supplied = cache(self._accruing), cache(self._supplied_parts)
        self.settled: Outline = {stream: arrays for each in self._tranches for stream, arrays in each.settled()}

    def _accruing(self, years: float, leaving: bool) -> Outline:
        """All but the settled pensions, for service up to then. With `leaving`, actives all leave then."""
        until, outlook, projection = self._start + years, self._outlook, self._projection
        if isinstance(projection, SuppliedFlows):
            return dict(self._with_accrual(projection, until))
        outline: Outline = {stream: arrays for each in self._tranches for stream, arrays in each.active(until, leaving)}
        for each in self._lump_sums:
            for flows in each.flows(outlook, until, leaving):
                stream = self._sums(each, "active", None, each.section.average_years)
                outline[stream] = self._by_year(flows.terms, flows.amounts)
        for number, flows in enumerate(projection.life_cover(outlook, until)):
            outline[self._sums(number, "active", None, 0)] = self._by_year(flows.terms, flows.amounts)
        return outline

    def lump_sums(self, years: int, benefit: str) -> Outline:
        """What would be paid on that day."""
        time, outline = self._start + years, Outline()
        for each in self._lump_sums:
            amount = each.on_leaving(self._outlook, time, benefit).sum(keepdims=True)
            outline[self._sums(each, "active", None, each.section.average_years)] = self._by_year([time], amount)
        return outline

    def salaries(self, years: int) -> Outline:
        """Of the year that starts then."""
        days, amounts = zip(*(each.due(self._start + years, 1) for each in self._projection.payrolls()), strict=True)
        return {self._sums("pay", "active", None, 0): self._by_year(np.concatenate(days), np.concatenate(amounts))}

    def _by_year(self, times: Floats | list[float], amounts: Floats) -> dict[str, Floats]:
        terms = np.subtract(times, self._start)
        terms, amounts = terms[terms > -INSTANT], amounts[terms > -INSTANT]
        years = (terms + INSTANT).astype(np.int64)
        return {"amounts": sums_by(years, amounts, 1), "moments": sums_by(years, amounts * (terms - years), 1)}

    def _supplied_parts(self, until: float) -> list[dict[str, Floats]]:
        parts = cast(SuppliedFlows, self._projection).by_part(self._outlook, until)
        return [self._by_year(flows.terms, flows.amounts) for flows in parts]

    def _with_accrual(self, supplied: SuppliedFlows, until: float) -> Iterator[tuple[Sums, Arrays]]:
        steps = [self._supplied(float(year)) for year in range(int(np.ceil(until)))] + [self._supplied(until)]
        for number, (status, index) in enumerate(supplied.parts):
            arrays = steps[-1][number]
            by_step = np.zeros((len(steps), len(arrays["amounts"])))
            for row, step in zip(by_step, steps, strict=True):
                row[: len(step[number]["amounts"])] = step[number]["amounts"]
            yield self._sums(number, status, index), arrays | {"accrued": np.diff(by_step, axis=0)}
