"""What a projection is worth on one basis at one date. Each value is worked out when it is first wanted."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from fundline.models.dates import INSTANT
from fundline.models.economy.basis import Basis
from fundline.models.economy.outlook import AT_EXTRACT, Experience, Outlook
from fundline.models.liabilities.demographic_projection import Projects
from fundline.models.liabilities.flows import Flows

WORKING_LIFE = 100  # years: longer than any


@dataclass(frozen=True, eq=False)
class Liabilities:
    projection: Projects
    basis: Basis
    experience: Experience = AT_EXTRACT
    actives_leave: bool = False
    _shifted: dict[object, "Liabilities"] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def outlook(self) -> Outlook:
        return Outlook(self.basis, self.experience)

    @cached_property
    def past_service(self) -> Flows:
        return self.with_service(0)

    @cached_property
    def on_leaving(self) -> "Liabilities":
        """The current unit method: each year pays for the rise in what actives would get on leaving."""
        return self if self.actives_leave else replace(self, actives_leave=True)

    @cached_property
    def accrual_cost(self) -> float:
        """Of the next year's service."""
        return self._cost_of_service(1)

    @cached_property
    def future_service(self) -> float:
        return self._cost_of_service(WORKING_LIFE)

    def shifted(self, **shifts: float) -> "Liabilities":
        if (key := tuple(shifts.items())) not in self._shifted:
            self._shifted[key] = replace(self, basis=self.basis.shifted(**shifts))
        return self._shifted[key]

    def salary_value(self, years: int = 1) -> float:
        return sum(payroll.value(self.outlook, years) for payroll in self.projection.payrolls())

    def member_contributions(self) -> float:
        """The value of the next year's."""
        return sum(each.value(self.outlook, 1) * each.member_contribution_rate for each in self.projection.payrolls())

    def with_service(self, years: float) -> Flows:
        return self.projection.flows(self.outlook, self.outlook.now + years, self.actives_leave)

    def _cost_of_service(self, years: int) -> float:
        cost = self.with_service(years).value - self.past_service.value
        return cost if abs(cost) > 1e-12 * self.past_service.value else 0.0


_NO_GROWTH = Basis.stated(0.0, 0.0, 0.0)


def benefits_paid(projection: Projects, experience: Experience, start: float, end: float) -> float:
    """From `start` up to but not including `end`. Before the extract, benefits run at their level then."""
    flows = projection.flows(Outlook(_NO_GROWTH, experience, since=start), max(end, 0.0))
    paid = flows.amounts[flows.terms + experience.years < end - INSTANT].sum()
    return float(paid + projection.in_payment() * (min(end, 0.0) - min(start, 0.0)))


def salaries_paid(projection: Projects, experience: Experience, start: float, end: float) -> float:
    return sum(payroll.paid(experience.salaries, start, end) for payroll in projection.payrolls())
