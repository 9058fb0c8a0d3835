"""What can be measured of a scheme at a valuation, and each measure in full, by the monthly run's code."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.dates import INSTANT
from fundline.models.economy.basis import Basis
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.demographic_projection import Projection
from fundline.models.liabilities.supplied import SuppliedFlows
from fundline.models.projection.outlooks import Lived
from fundline.models.projection.workforce import Workforce

Members = Projection | SuppliedFlows
Kind = Literal[
    "liability",
    "pensions",  # the liability without lump-sum sections
    "accrual_cost",
    "salary_value",
    "resignation",  # these three are the lump sums that would be paid on the day
    "retrenchment",
    "accrued",
    "benefits",  # these two are paid in the year that follows
    "salaries",
]
LUMP_SUMS, PAID = ("resignation", "retrenchment", "accrued"), ("benefits", "salaries")
STILL = Basis.stated(0.0, 0.0, 0.0)


class ProjectedMeasure(NamedTuple):
    kind: Kind
    leaving: bool = False  # with the actives taken to leave
    statuses: tuple[str, ...] | None = None  # at the extract's date, for the liability and benefits of some


def in_full(
    members: Members,
    workforce: Workforce,
    joining: Floats,
    lived: Lived,
    path: int,
    date: int,
    basis: Basis,
    measure: ProjectedMeasure,
) -> float:
    """For one path, at one valuation."""

    def groups() -> Iterator[tuple[float, Members, int, float]]:
        yield 1.0, members, 0, 0.0
        for joined in np.flatnonzero(joining[: date + 1] * (measure.statuses is None)).tolist():
            assert workforce.entrants
            time = lived.start + joined
            yield joining[joined] * lived.salaries.at(np.array([time]))[0, path], workforce.entrants, joined, time

    paid, value = measure.kind in PAID, 0.0
    for size, group, joined, since in groups():
        years, experience = date + paid - joined, lived.experience(path, date + paid, since)
        outlook = Outlook(STILL, experience, experience.years - 1) if paid else Outlook(basis, experience)
        staying = workforce.staying(years) / (1 - workforce.turnover) * (1 - workforce.turnover / 2)
        staying = staying if measure.kind == "salaries" else workforce.staying(years)
        value += size * staying * _of_those_staying(group, outlook, measure)
        for share, when in workforce.leavers(years) if measure.kind in ("liability", "pensions", "benefits") else ():
            value += size * share * _value(group, outlook, outlook.now - years + when, measure._replace(leaving=True))
    return float(value)


def _of_those_staying(group: Members, outlook: Outlook, measure: ProjectedMeasure) -> float:
    now = outlook.now
    if measure.kind in LUMP_SUMS:
        sections = group.lump_sums if isinstance(group, Projection) else []
        return float(sum(each.on_leaving(outlook, now, measure.kind).sum() for each in sections))
    if measure.kind == "salary_value":
        return sum(each.value(outlook, 1) for each in group.payrolls())
    if measure.kind == "salaries":
        due = (each.due(now - 1, 1) for each in group.payrolls())
        return float(sum(amounts @ outlook.salaries.at(days) for days, amounts in due))
    if measure.kind == "accrual_cost":
        return _value(group, outlook, now + 1, measure) - _value(group, outlook, now, measure)
    return _value(group, outlook, now, measure)


def _value(group: Members, outlook: Outlook, until: float, measure: ProjectedMeasure) -> float:
    flows = group.flows(outlook, until, measure.leaving)
    if measure.kind == "benefits":
        return float(flows.amounts[(flows.terms > -1 - INSTANT) & (flows.terms < -INSTANT)].sum())
    if measure.kind == "pensions":
        return sum(value for part, value in flows.parts.items() if part.tranche != "lump_sum")
    if measure.statuses is not None:
        return sum(value for part, value in flows.parts.items() if part.status in (*measure.statuses, None))
    return float(flows.values[flows.terms > -INSTANT].sum())
