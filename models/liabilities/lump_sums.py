"""A lump-sum section's cash flows, and each of its members' values, on any basis at any date.

The members are projected once, a block at a time, before any economic basis is chosen. Their expected benefits are
added up by the time of payment, on a grid of steps half a month apart. Exits fall in the middle of each month, which is
an odd-numbered step. A retirement at retirement age is shared between the two steps on either side of its exact time.
For example, a retirement in 2.3 years is at step 55.2, so 80% of it is paid at step 55 and 20% at step 56.

Each benefit is a multiple of pensionable salary, and is taken to be earned evenly over the service up to its payment.
If a member with 10 years of service is paid a multiple of 3 in 5 years' time, each of the 15 years earns 0.2, and the
multiple for past service is 2.

Granted service is future service that the rules credit on death or ill health.

Times are in years from the date of the extract of members. An `Outlook` is the economy as it has been since that date,
joined to what a basis expects.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from fundline.models.arrays import Floats, Ints, sums_by
from fundline.models.dates import INSTANT, calendar_time
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities import lump_sum_benefits
from fundline.models.liabilities.benefits import LumpSum, Section
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.flows import BenefitFlows, Part
from fundline.models.liabilities.lump_sum_members import DEATH, MemberBlock, MonthlyExits, member_blocks
from fundline.models.liabilities.service import ILL_HEALTH, RETIREMENT, WITHDRAWAL
from fundline.models.liabilities.settlements import NONE_SETTLED, SharesRemaining

_STEPS_A_YEAR = 24
_CAUSE_NAMES = {WITHDRAWAL: "withdrawal", ILL_HEALTH: "ill health", RETIREMENT: "early retirement", DEATH: "death"}


class LumpSumFactors(NamedTuple):
    """One member's expected lump sums by one cause: chance * salary * multiple * service. Shapes are (times,)."""

    cause: str
    times: Floats
    chance: Floats
    salary: Floats  # pensionable salary on leaving
    multiple: Floats  # for each year of service
    service: Floats  # the years up to the valuation date, or 1 if the multiple is for all of them


@dataclass(frozen=True, eq=False)
class _ExpectedBenefits:
    """A block of members' benefits. Each array has shape (members, months + 2).

    There is a column for each month's exits, and then one for each of the two steps around retirement age. The three
    multiples are of pensionable salary, and already include the chance of leaving then.
    """

    step: Ints  # at which the benefit is paid
    for_past_service: Floats  # the multiple for the service before the extract
    for_each_year: Floats  # the multiple for each year of service since the extract
    for_granted_service: Floats  # the multiple for service that is granted on death or ill health
    growing_salary: Floats  # the part of pensionable salary to which general increases are still to be applied
    earned_salary: Floats  # the rest of pensionable salary, which was earned before the extract


class LumpSums:
    """The benefits of one lump-sum section's members, under one set of demographic assumptions.

    `payroll` is the salaries expected in each month from the extract, and `salaries_of_the_dying` is the yearly
    salaries of those who die in service in each month. Both are before general increases.
    """

    def __init__(self, section: Section, members: pl.DataFrame, demography: Demography, at: date) -> None:
        """`members` is the table `Entitlements.frame`, and `at` is the extract's date."""
        assert section.lump_sum
        self.section = section
        self._rules: LumpSum = section.lump_sum
        self._member_count = len(members)
        self._blocks = list(member_blocks(members, section, demography, calendar_time(at)))
        months = max(block.months for block in self._blocks)
        self._step_times = np.arange(2 * months + 2) / _STEPS_A_YEAR
        # Totals of multiple * salary. The first axis is the multiple: for past service, for each year since the
        # extract, and for granted service. The second is the salary: growing, and earned. The third is the step.
        self._totals = np.zeros((3, 2, len(self._step_times)))
        self.payroll = np.zeros(months)
        self.salaries_of_the_dying = np.zeros(months)
        for block in self._blocks:
            exits = block.monthly_exits()
            self._add_benefits(self._expected_benefits(block, exits))
            self._add_salaries(block, exits)

    def flows(
        self, outlook: Outlook, until: float, leaving: bool, remaining: SharesRemaining = NONE_SETTLED
    ) -> Iterator[BenefitFlows]:
        """Generates the section's cash flows, for service up to `until`. With `leaving`, all members resign then."""
        times = self._step_times
        on_growing_salary, on_earned_salary = self._totals[:, 0], self._totals[:, 1]
        benefits = on_growing_salary * self._general_increases(outlook, times) + on_earned_salary
        for_past_service, for_each_year, for_granted_service = benefits
        within_service = times < until - INSTANT
        amounts = for_past_service + for_each_year * np.minimum(times, until) + for_granted_service * within_service
        amounts = amounts * outlook.due(times)  # drops the payments that have already been made
        if leaving:
            on_resigning = self.on_leaving(outlook, until, "resignation").sum()
            amounts = np.append(amounts * within_service, on_resigning)
            times = np.append(times, until)
        amounts = amounts * remaining.get("active", 1.0)
        values = amounts * outlook.discount_before_retirement(times)
        part = Part(section=self.section.name, status="active", tranche="lump_sum")
        yield BenefitFlows.of_lump_sums(times - outlook.now, amounts, values, part)

    def member_values(self, outlook: Outlook, leaving: bool) -> Floats:
        """The value of each member's service up to the valuation date. With `leaving`, they all resign on that date."""
        if leaving:
            return self.on_leaving(outlook, outlook.now, "resignation")
        discount = outlook.discount_before_retirement(self._step_times) * outlook.due(self._step_times)
        increases = self._general_increases(outlook, self._step_times)
        values = np.zeros(self._member_count)
        for block in self._blocks:
            benefits = self._expected_benefits(block, block.monthly_exits())
            multiple = benefits.for_past_service + benefits.for_each_year * outlook.now
            salary = benefits.growing_salary * increases[benefits.step] + benefits.earned_salary
            values[block.rows] = (multiple * salary * discount[benefits.step]).sum(axis=1)
        return values

    def on_leaving(self, outlook: Outlook, time: float, benefit: str) -> Floats:
        """Each member's benefit if they left at `time`, times the chance that they are still in service then.

        `benefit` must be "resignation", "retrenchment" or "accrued". Nothing is discounted. Shape (members,).
        """
        amounts = np.zeros(self._member_count)
        for block in self._blocks:
            in_service, salary, multiple = self._factors_on_leaving(block, outlook, time, benefit)
            amounts[block.rows] = (in_service * multiple * salary)[:, 0]
        return amounts

    def factors_by_cause(self, outlook: Outlook, leaving: bool) -> Iterator[LumpSumFactors]:
        """Generates the factors of the lump sums for past service, by cause. The section must have just one member."""
        (block,) = self._blocks
        if leaving:
            chance, salary, multiple = self._factors_on_leaving(block, outlook, outlook.now, "resignation")
            yield LumpSumFactors("leaving now", np.array([outlook.now]), chance[0], salary[0], multiple[0], np.ones(1))
            return

        exits = block.monthly_exits()
        for cause, name in _CAUSE_NAMES.items():
            # The benefits of a member who is sure to leave by this cause, in any month, give its multiples.
            is_cause = np.zeros_like(exits.exit_probability)
            is_cause[cause] = 1
            sure = exits._replace(exit_probability=is_cause, stay_probability=np.ones((1, 1)))
            benefits = self._expected_benefits(block, sure)
            times = self._step_times[benefits.step[0]]
            salary = (benefits.growing_salary * self._general_increases(outlook, times) + benefits.earned_salary)[0]
            multiple = benefits.for_each_year[0]
            service = np.full(len(times), block.service.item() + outlook.now)
            chance = exits.exit_probability[cause, 0]
            yield LumpSumFactors(name, times[:-2], chance, salary[:-2], multiple[:-2], service[:-2])

        # The last two columns are the steps that share retirement age, and are the same whatever the cause.
        chance = (exits.stay_probability * _retirement_steps(block)[1])[0]
        whole_multiple = np.full(2, multiple[-2:].sum())
        yield LumpSumFactors("reaching retirement age", times[-2:], chance, salary[-2:], whole_multiple, service[-2:])

    def _factors_on_leaving(
        self, block: MemberBlock, outlook: Outlook, time: float, benefit: str
    ) -> tuple[Floats, Floats, Floats]:
        """The chance of being in service at `time`, with the salary and the multiple then. Shapes are (members, 1)."""
        leaving_time = np.minimum(block.years_to_retirement, time)
        steps, shares = _retirement_steps(block)
        # A retirement is shared between two steps. The member remains to the extent that those steps are to come.
        not_yet_retired = (shares * (steps / _STEPS_A_YEAR >= time - INSTANT)).sum(axis=1, keepdims=True)
        in_service = block.stay_probability(leaving_time) * not_yet_retired
        growing_salary, earned_salary = self._pensionable_salary(block, leaving_time)
        salary = growing_salary * self._general_increases(outlook, leaving_time) + earned_salary
        return in_service, salary, self._multiple_on_leaving(block, leaving_time, benefit)

    def _multiple_on_leaving(self, block: MemberBlock, times: Floats, benefit: str) -> Floats:
        rules = self._rules
        if benefit == "accrued":
            return lump_sum_benefits.accrued(rules, block, times)
        on_resignation = lump_sum_benefits.on_withdrawal(rules, rules.resignation, block, times)
        if benefit == "resignation":
            return on_resignation
        if benefit == "retrenchment":  # retrenchment never gives less than resigning would
            return np.maximum(on_resignation, lump_sum_benefits.on_withdrawal(rules, rules.retrenchment, block, times))
        raise ValueError(f"{benefit} is not one of the benefits on leaving: resignation, retrenchment, accrued.")

    def _expected_benefits(self, block: MemberBlock, exits: MonthlyExits) -> _ExpectedBenefits:
        """Multiplies the benefit on each exit by its chance, and spreads it evenly over the service that earns it."""
        exit_steps = np.broadcast_to(2 * np.arange(block.months) + 1, exits.mid_months.shape)
        retirement_steps, retirement_shares = _retirement_steps(block)
        step = np.hstack([exit_steps, retirement_steps])
        times = np.hstack([exits.mid_months, block.years_to_retirement, block.years_to_retirement])

        full_multiple = lump_sum_benefits.on_retirement(self._rules, block, block.years_to_retirement)
        at_retirement_age = exits.stay_probability * retirement_shares * full_multiple
        on_retirement = lump_sum_benefits.on_retirement(self._rules, block, exits.mid_months)
        multiple = np.hstack([self._before_retirement_age(block, exits, on_retirement), at_retirement_age])

        service_at_payment = block.service + step / _STEPS_A_YEAR
        service_at_payment[:, -2:] = block.service + block.years_to_retirement  # the two columns for retirement age
        for_each_year = multiple / np.maximum(service_at_payment, INSTANT)
        growing_salary, earned_salary = self._pensionable_salary(block, times)
        return _ExpectedBenefits(
            step=step,
            for_past_service=for_each_year * block.service,
            for_each_year=for_each_year,
            # No service is granted at retirement age, so the last two columns are nil.
            for_granted_service=np.pad(self._for_granted_service(block, exits, on_retirement), ((0, 0), (0, 2))),
            growing_salary=growing_salary,
            earned_salary=earned_salary,
        )

    def _before_retirement_age(self, block: MemberBlock, exits: MonthlyExits, on_retirement: Floats) -> Floats:
        """The expected multiple for service worked, on each month's exits. Shape (members, months).

        A member who withdraws gets the benefit on resignation. Every other cause gives `on_retirement`.
        """
        rules = self._rules
        chance = exits.exit_probability
        on_resignation = lump_sum_benefits.on_withdrawal(rules, rules.resignation, block, exits.mid_months)
        multiple: Floats = chance[WITHDRAWAL] * on_resignation
        multiple += (chance[ILL_HEALTH] + chance[RETIREMENT] + chance[DEATH]) * on_retirement
        return multiple

    def _for_granted_service(self, block: MemberBlock, exits: MonthlyExits, on_retirement: Floats) -> Floats:
        """The expected multiple for service granted on each month's ill health and deaths. Shape (members, months)."""
        rules = self._rules
        section = self.section
        times = exits.mid_months
        on_ill_health = lump_sum_benefits.with_granted_service(rules, section.ill_health_service, block, times)
        on_death = lump_sum_benefits.with_granted_service(rules, section.death.prospective_service, block, times)
        chance = exits.exit_probability
        multiple: Floats = chance[ILL_HEALTH] * (on_ill_health - on_retirement)
        multiple += chance[DEATH] * (on_death - on_retirement)
        return multiple

    def _add_benefits(self, benefits: _ExpectedBenefits) -> None:
        multiples = (benefits.for_past_service, benefits.for_each_year, benefits.for_granted_service)
        for row, multiple in enumerate(multiples):
            for column, salary in enumerate((benefits.growing_salary, benefits.earned_salary)):
                amounts = (multiple * salary).ravel()
                self._totals[row, column] += sums_by(benefits.step.ravel(), amounts, len(self._step_times))

    def _add_salaries(self, block: MemberBlock, exits: MonthlyExits) -> None:
        month_starts = np.arange(block.months) / 12
        salary = block.salary * block.promotion(month_starts)
        years_worked = np.clip(block.years_to_retirement - month_starts, 0, 1 / 12)
        self.payroll[: block.months] += (salary * exits.in_service * years_worked).sum(axis=0)
        self.salaries_of_the_dying[: block.months] += (salary * exits.exit_probability[DEATH]).sum(axis=0)

    def _pensionable_salary(self, block: MemberBlock, times: Floats) -> tuple[Floats, Floats]:
        """Pensionable salary at each time: the part to be multiplied by `_general_increases`, and the rest."""
        return self.section.pensionable_salary.parts(block.salary, block.pensionable_salary, block.promotion, times)

    def _general_increases(self, outlook: Outlook, times: Floats) -> Floats:
        return self.section.pensionable_salary.mean_growth(outlook.salaries.at, times)


def _retirement_steps(block: MemberBlock) -> tuple[Ints, Floats]:
    """The two steps around each member's retirement age, and the member's share in each. Shape (members, 2)."""
    exact_step = block.years_to_retirement * _STEPS_A_YEAR
    earlier_step = exact_step.astype(np.int64)
    later_share = exact_step - earlier_step
    return np.hstack([earlier_step, earlier_step + 1]), np.hstack([1 - later_share, later_share])
