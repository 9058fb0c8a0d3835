"""What a scheme's benefits and salaries are worth on one basis at one date. This is the last step of a valuation.

The members are those of an extract, which may be some months old. `Experience` is what prices and salaries have done
since the extract's date, and its length sets the valuation date. `Flows` are expected payments with their present
values. A `LiabilitySource` is the members' projected benefits, or cash flows that were supplied in their place.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

from fundline.models.dates import INSTANT
from fundline.models.economy.basis import Basis
from fundline.models.economy.outlook import AT_EXTRACT, Experience, Outlook
from fundline.models.liabilities.demographic_projection import LiabilitySource
from fundline.models.liabilities.flows import Flows
from fundline.models.liabilities.reserves import NO_RESERVES, Reserves
from fundline.models.liabilities.without_growth import NO_GROWTH

WORKING_LIFE = 100  # years: longer than any member's future service
_ROUNDING_ERROR = 1e-12  # a cost of service below this share of the liability counts as nil


@dataclass(frozen=True, eq=False)
class Liabilities:
    """One valuation. Each of its values is worked out when it is first wanted, and then kept."""

    projection: LiabilitySource
    basis: Basis
    experience: Experience = AT_EXTRACT
    actives_leave: bool = False  # whether actives are taken to leave as soon as the service being valued ends
    reserves: Reserves = NO_RESERVES  # these are held on top of the flows, and are no part of them
    _shifted: dict[object, "Liabilities"] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def outlook(self) -> Outlook:
        """The economy as it has been since the extract, joined to what the basis expects."""
        return Outlook(self.basis, self.experience)

    @cached_property
    def past_service(self) -> Flows:
        """The benefits for service up to the valuation date. Their value, with any reserves, is the liability."""
        return self.with_service(0)

    @property
    def value_with_reserves(self) -> float:
        """The liability before any market value adjustment: the value of past service, plus the reserves."""
        return self.past_service.value + self.reserves.before_mva(self.past_service)

    @cached_property
    def if_actives_leave(self) -> "Liabilities":
        """This valuation by the current unit method: each year pays for the rise in what actives get on leaving."""
        return self if self.actives_leave else replace(self, actives_leave=True)

    @cached_property
    def accrual_cost(self) -> float:
        """The value of the benefits that the next year's service will earn."""
        return self._cost_of_service(1)

    @cached_property
    def future_service_cost(self) -> float:
        """The value of the benefits that all the present members' future service will earn."""
        return self._cost_of_service(WORKING_LIFE)

    def on_basis(self, basis: Basis) -> "Liabilities":
        """This valuation on another basis."""
        return Liabilities(self.projection, basis, self.experience, self.actives_leave, self.reserves)

    def shifted(self, **shifts: float) -> "Liabilities":
        """This valuation with amounts added to the yearly rates of `discount`, `inflation` or `salary_growth`."""
        key = tuple(shifts.items())
        if key not in self._shifted:
            self._shifted[key] = self.on_basis(self.basis.shifted(**shifts))
        return self._shifted[key]

    def salary_value(self, years: int = 1) -> float:
        """The value of the present members' salaries for the next `years`."""
        return sum(payroll.value(self.outlook, years) for payroll in self.projection.payrolls())

    def member_contributions(self) -> float:
        """The value of the contributions that members will pay in the next year."""
        payrolls = self.projection.payrolls()
        return sum(payroll.value(self.outlook, 1) * payroll.member_contribution_rate for payroll in payrolls)

    def with_service(self, years: float) -> Flows:
        """The benefits for service up to `years` after the valuation date."""
        return self.projection.flows(self.outlook, self.outlook.now + years, self.actives_leave)

    def _cost_of_service(self, years: int) -> float:
        cost = self.with_service(years).value - self.past_service.value
        return cost if abs(cost) > _ROUNDING_ERROR * self.past_service.value else 0.0


def benefits_paid(projection: LiabilitySource, experience: Experience, start: float, end: float) -> float:
    """The benefits expected to have been paid from `start` up to but not including `end`, in years from the extract.

    Before the extract, benefits are taken to have run at their level on its date.
    """
    # Only past payments are wanted, so the basis does not matter. Their terms count from the valuation date, so adding
    # `experience.years` gives their times from the extract.
    flows = projection.flows(Outlook(NO_GROWTH, experience, since=start), until=max(end, 0.0))
    since_extract = flows.amounts[flows.terms + experience.years < end - INSTANT].sum()
    years_before_extract = min(end, 0.0) - min(start, 0.0)
    return float(since_extract + projection.in_payment() * years_before_extract)


def salaries_paid(projection: LiabilitySource, experience: Experience, start: float, end: float) -> float:
    """The salaries expected to have been paid from `start` to `end`, in years from the extract."""
    return float(sum(payroll.paid(experience.salaries, start, end) for payroll in projection.payrolls()))
