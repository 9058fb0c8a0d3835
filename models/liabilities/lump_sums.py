"""A lump-sum section. Vesting and a maximum are not linear, so members are followed month by month at exact ages.

That is done once, before any economic basis, and leaves a few amounts for each half month.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from fundline.models.arrays import Floats, Ints, Number, before_each, sums_by
from fundline.models.dates import INSTANT, OLDEST, calendar_time
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities import final_average
from fundline.models.liabilities.benefits import LeavingBenefit, LumpSum, Section
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.entitlements import given
from fundline.models.liabilities.flows import Flows, Part
from fundline.models.liabilities.service import ILL_HEALTH, RETIREMENT, WITHDRAWAL

_STEPS = 24  # a year: exits fall in the middle of each month, and retirements between the nearest two steps
_BLOCK = 256  # members at a time, so that their months stay in the processor's cache


@dataclass(frozen=True, eq=False)
class _Members:
    """Of one sex. Each array is a column."""

    rows: Ints
    male: int
    age: Floats
    service: Floats
    wait: Floats  # years to retirement
    salary: Floats
    average_salary: Floats


@dataclass(frozen=True, eq=False)
class _Exits:
    """By member and event."""

    step: Ints
    past: Floats  # the expected multiple of salary for service before the extract
    yearly: Floats  # and for each year since
    unworked: Floats  # and for service that is granted on death or ill health
    linked: Floats  # pensionable salary: the part that follows general increases
    settled: Floats  # and the part already earned
    serving: Floats  # by member and month, at its start
    dying: Floats


class LumpSums:
    def __init__(self, section: Section, entitled: pl.DataFrame, demography: Demography, at: date) -> None:
        assert section.lump_sum
        self.section, self._demography, self._start = section, demography, calendar_time(at)
        self._rules: LumpSum = section.lump_sum
        self._count, self._blocks = len(entitled), list(_blocks(entitled, section))
        months = max(_months(members) for members in self._blocks)
        self._times = np.arange(2 * months + 2) / _STEPS
        self._sums = np.zeros((3, 2, len(self._times)))
        self.payroll, self.salaries_of_the_dying = np.zeros((2, months))
        for members in self._blocks:
            exits = self._exits(members)
            for kind, multiple in enumerate((exits.past, exits.yearly, exits.unworked)):
                for part, salary in enumerate((exits.linked, exits.settled)):
                    self._sums[kind, part] += sums_by(exits.step.ravel(), (multiple * salary).ravel(), len(self._times))
            starts = np.arange(_months(members)) / 12
            salary, worked = (
                members.salary * self._promotion(members, starts),
                np.clip(members.wait - starts, 0, 1 / 12),
            )
            self.payroll[: len(starts)] += (salary * exits.serving * worked).sum(axis=0)
            self.salaries_of_the_dying[: len(starts)] += (salary * exits.dying).sum(axis=0)

    def flows(self, outlook: Outlook, until: float, leaving: bool) -> Iterator[Flows]:
        times = self._times
        past, yearly, unworked = self._sums[:, 0] * self._increases(outlook, times) + self._sums[:, 1]
        amounts = (past + yearly * np.minimum(times, until) + unworked * (times < until - INSTANT)) * outlook.due(times)
        if leaving:
            leavers = self.on_leaving(outlook, until, "resignation").sum()
            amounts, times = np.append(amounts * (times < until - INSTANT), leavers), np.append(times, until)
        values = amounts * outlook.discount_before_retirement(times)
        part = Part(self.section.name, "active", "lump_sum")
        yield Flows.due(times - outlook.now, amounts, values, {part: float(values.sum())})

    def member_values(self, outlook: Outlook, leaving: bool) -> Floats:
        if leaving:
            return self.on_leaving(outlook, outlook.now, "resignation")
        discount = outlook.discount_before_retirement(self._times) * outlook.due(self._times)
        increases, values = self._increases(outlook, self._times), np.zeros(self._count)
        for members in self._blocks:
            exits = self._exits(members)
            salary = exits.linked * increases[exits.step] + exits.settled
            values[members.rows] = ((exits.past + exits.yearly * outlook.now) * salary * discount[exits.step]).sum(1)
        return values

    def on_leaving(self, outlook: Outlook, time: float, benefit: str) -> Floats:
        """Each member's `resignation`, `retrenchment` or `accrued` benefit then, if they are still in service."""
        amounts = np.zeros(self._count)
        for members in self._blocks:
            when = np.minimum(members.wait, time)
            steps, shares = _retirement(members)
            unretired = (shares * (steps / _STEPS >= time - INSTANT)).sum(axis=1, keepdims=True)
            serving = np.exp(-self._hazards(members, np.hstack([0 * when, when])).sum(axis=0)) * unretired
            if benefit == "accrued":  # Stevenson's B t / n
                total = members.service + members.wait
                multiple = self._multiple(total) * (members.service + when) / np.maximum(total, INSTANT)
            else:
                rules = {self._rules.resignation, getattr(self._rules, benefit)}
                multiple = np.max([self._leaving_multiple(members, when, rule) for rule in rules], axis=0)
            linked, settled = self._salary(members, when)
            amounts[members.rows] = (serving * multiple * (linked * self._increases(outlook, when) + settled))[:, 0]
        return amounts

    def _exits(self, members: _Members) -> _Exits:
        months = _months(members)
        edges = np.minimum(np.arange(months + 1) / 12, members.wait)
        hazards = self._hazards(members, edges)
        hazard = hazards.sum(axis=0)
        serving = before_each(np.exp(-hazard))
        leaving = hazards * (serving * -np.expm1(-hazard) / np.where(hazard > 0, hazard, 1))
        dying, middles = leaving[-1], (edges[:, 1:] + edges[:, :-1]) / 2

        earned = self._multiple(members.service + middles)
        expected = leaving[WITHDRAWAL] * self._leaving_multiple(members, middles, self._rules.resignation)
        expected += (leaving[ILL_HEALTH] + leaving[RETIREMENT] + dying) * earned
        unworked = sum(
            exits * (self._multiple(members.service + middles + share * (members.wait - middles)) - earned)
            for exits, share in (
                (leaving[ILL_HEALTH], self.section.ill_health_service),
                (dying, self.section.death.prospective_service),
            )
        )
        steps, shares = _retirement(members)
        retiring = np.exp(-hazard.sum(axis=1, keepdims=True)) * shares * self._multiple(members.service + members.wait)
        step = np.hstack([np.broadcast_to(2 * np.arange(months) + 1, middles.shape), steps])
        # Each benefit is earned evenly over the service up to its payment.
        service = members.service + step / _STEPS
        service[:, -2:] = members.service + members.wait
        yearly = np.hstack([expected, retiring]) / np.maximum(service, INSTANT)
        salary = self._salary(members, np.hstack([middles, members.wait, members.wait]))
        granted = np.pad(unworked, ((0, 0), (0, 2)))
        return _Exits(step, yearly * members.service, yearly, granted, *salary, serving, dying)

    def _hazards(self, members: _Members, edges: Floats) -> Floats:
        """By cause with death last, member, and period between the edges."""
        table, ages = self._demography.service[members.male], np.arange(OLDEST)
        steps = np.zeros((3, OLDEST, 2))  # through each year of age, then on the next birthday
        steps[:, :, 0] = table.forces(ages)
        steps[RETIREMENT, :, 1] = -np.log1p(-np.minimum(table.retiring(ages + 1), 1 - 1e-12))
        knots = np.append(0, (ages[:, None] + [1 - 1e-6, 1]).ravel())
        totals = np.cumsum(np.pad(steps.reshape(3, -1), ((0, 0), (1, 0))), axis=1)
        reached = [np.interp(members.age + edges, knots, each) if each[-1] else 0 * edges for each in totals]

        whole = members.age.astype(np.int64)
        since_birthday = members.age - whole + edges
        years = since_birthday.astype(np.int64)
        rates = self._demography.death_rates(0 * whole[:, 0] + members.male, whole[:, 0], self._start, years.max() + 1)
        rates = np.minimum(rates, 1 - 1e-12) * self._demography.before_retirement
        alive = np.take_along_axis(before_each(1 - rates), years, axis=1)
        alive *= 1 - np.take_along_axis(rates, years, axis=1) * (since_birthday - years)
        return np.diff([*reached, -np.log(alive)], axis=2)

    def _multiple(self, service: Floats, rate: float | None = None) -> Floats:
        return np.minimum((self._rules.multiple if rate is None else rate) * service, self._rules.maximum or np.inf)

    def _leaving_multiple(self, members: _Members, times: Floats, rule: LeavingBenefit) -> Floats:
        service = members.service + times
        early = np.minimum(members.wait, (self._rules.early_retirement_age or np.inf) - members.age) - times
        vested: Number = rule.vesting.in_steps(service + INSTANT) if rule.vesting else 1.0
        reduced = self._multiple(service, rule.multiple) * vested * (1 - rule.discount) ** np.maximum(early, 0)
        return np.where(early > INSTANT, reduced, self._multiple(service))

    def _promotion(self, members: _Members, times: Floats) -> Floats:
        return self._demography.promotion(np.full(len(members.age), members.male), members.age[:, 0], times)

    def _salary(self, members: _Members, times: Floats) -> tuple[Floats, Floats]:
        years = self.section.average_years
        future, current, average = final_average.shares(times, years)
        promotion = final_average.mean_since_extract(lambda each: self._promotion(members, each), times, years)
        return members.salary * future * promotion, members.salary * current + members.average_salary * average

    def _increases(self, outlook: Outlook, times: Floats) -> Floats:
        return final_average.mean_since_extract(outlook.salaries.at, times, self.section.average_years)


def _blocks(entitled: pl.DataFrame, section: Section) -> Iterator[_Members]:
    for male, usual_age in enumerate(section.retirement_age):
        wait = (given(entitled, "retirement_age").fill_null(usual_age) - pl.col("age")).clip(0)
        members = entitled.with_row_index("position").with_columns(wait=wait).filter(male=bool(male)).sort("wait")
        for block in members.iter_slices(_BLOCK):
            columns = (
                block[name].to_numpy()[:, None] for name in ("age", "service", "wait", "salary", "average_salary")
            )
            yield _Members(block["position"].cast(pl.Int64).to_numpy(), male, *columns)


def _months(members: _Members) -> int:
    return int(members.wait.max() * 12) + 1


def _retirement(members: _Members) -> tuple[Ints, Floats]:
    """The two steps around each member's retirement, and their shares."""
    step = (members.wait * _STEPS).astype(np.int64)
    later = members.wait * _STEPS - step
    return np.hstack([step, step + 1]), np.hstack([1 - later, later])
