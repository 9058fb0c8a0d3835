"""Projects a scheme's assets and liability from one valuation to each later month end, if its basis is borne out.

The same projection serves twice: from the formal valuation, for the funding that the plan expects, and from this
month, for when the scheme would reach full funding. `models.funding.expected_course` has the formulas.

The fund is in two parts. The invested assets earn the discount rate and any outperformance, take in contributions, and
pay expenses and the uninsured benefits. A buy-in pays the insured benefits, and is always worth those still to come.

A `Term` is a number that carries its formula and inputs. A `Source` groups the inputs that a trace shows.
"""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.dates import anniversary, month_ends, months_between
from fundline.models.funding import expected_course as course
from fundline.models.liabilities.values import Liabilities
from fundline.models.lineage.nodes import Node, Source
from fundline.models.lineage.terms import Term
from fundline.pipelines.valuation.agreed_payments import AgreedPayments
from fundline.pipelines.valuation.basis_valuation import BasisValuation


class InsuredBenefits(NamedTuple):
    """A buy-in on one basis: a valuation of the benefits of which it insures a share, and its own value."""

    benefits: Liabilities
    value: Term


class Outperformance(NamedTuple):
    """The yearly return over the discount rate that the invested assets are to earn, and the day on which it stops."""

    rate: Term
    until: date
    source: Node  # cites that day


class Position(NamedTuple):
    """What a scheme owes and insures on one basis at the start of a projection."""

    valuation: BasisValuation
    buy_in: InsuredBenefits | None
    calibration: Term | None  # multiplies the value of all benefits, insured or not

    @property
    def inputs(self) -> dict[str, Node]:
        inputs = {"liability": self.valuation.liability.node}
        if self.buy_in:
            inputs["buy_in"] = self.buy_in.value.node
        if self.calibration:
            inputs["calibration"] = self.calibration.node
        return inputs


class FundingPath(NamedTuple):
    """The assets and the liability on one basis, on each of the `days`. `source` cites all that they rest on."""

    days: list[date]
    assets: Floats
    liability: Floats
    source: Source

    def assets_on(self, day: date) -> Term:
        return self._term("assets", self.assets[self.days.index(day)], day)

    def liability_on(self, day: date) -> Term:
        return self._term("liability", self.liability[self.days.index(day)], day)

    def level_on(self, day: date) -> Term | None:
        """The funding level on a day, or None if the assets or the benefits have run out by then."""
        position = bisect_left(self.days, day)
        if position == len(self.days) or self.liability[position] <= 0 or self.assets[: position + 1].min() < 0:
            return None
        return self._term("funding level", self.assets[position] / self.liability[position], day)

    def first_day_at(self, level: float) -> date | None:
        """The first of the days on which the funding level is at least `level`, or None if there is no such day."""
        position = course.first_reaching(self.assets, self.liability, level)
        return None if position is None else self.days[position]

    def _term(self, name: str, value: float, day: date) -> Term:
        return Term(float(value), f"{name} at {day} in projection", {"projection": self.source})


class _Benefits(NamedTuple):
    """The expected course of a `Position`. Values have an entry for each day, and payments one for each period."""

    liability: Floats
    buy_in: Floats
    uninsured_payments: Floats


class PlanProjection:
    """One projection, from `start` with the given `assets`. These include any buy-in, at its calibrated value.

    `exact_on` are days on which the liability is to be valued in full, and which need not be month ends.
    """

    def __init__(
        self,
        start: Position,
        assets: Term,
        payments: AgreedPayments,
        outperformance: Outperformance | None,
        exact_on: Sequence[date],
    ) -> None:
        self._start = start
        self._payments = payments
        self._first_day = start.valuation.record.date
        later_months = month_ends(self._first_day, anniversary(self._first_day, course.PLAN_HORIZON))
        exact_on = [day for day in exact_on if self._first_day < day < later_months[-1]]
        self._days = sorted({self._first_day, *later_months, *exact_on})
        self._times = np.array([self._years_to(day) for day in self._days])
        self._exact_at = [self._years_to(day) for day in exact_on]
        self._inputs = {"assets": assets.node, **start.inputs, **payments.schedule.sources}

        benefits = self._course_of(start)
        growth = self._growth(benefits, outperformance)
        contributions = self._scheduled_amounts() + self._evenly("deficit_contributions") + self._on_salaries()
        net_cash_flows = contributions - benefits.uninsured_payments - self._evenly("expenses")
        self._invested = course.fund_path(assets.value - benefits.buy_in[0], growth, net_cash_flows)
        source = Source(f"projection from {self._first_day}", inputs=self._inputs)
        self.path = FundingPath(self._days, self._invested + benefits.buy_in, benefits.liability, source)

    def measured_on(self, other: Position) -> FundingPath:
        """The same invested assets, set against the liability and the buy-in as another basis expects them."""
        benefits = self._course_of(other)
        label = f"{self.path.source.label}, measured on {other.valuation.record.basis}"
        source = Source(label, inputs={"invested_assets": self.path.source, **other.inputs})
        return FundingPath(self._days, self._invested + benefits.buy_in, benefits.liability, source)

    def _years_to(self, day: date) -> float:
        return months_between(self._first_day, day) / 12

    def _course_of(self, position: Position) -> _Benefits:
        liability, payments = self._values_and_payments(position.valuation.liabilities)
        buy_in = np.zeros_like(liability)
        if position.buy_in:
            insurable, insurable_payments = self._values_and_payments(position.buy_in.benefits)
            insured_share = position.buy_in.value.value / insurable[0]
            buy_in = insured_share * insurable
            payments = payments - insured_share * insurable_payments
        calibration = position.calibration.value if position.calibration else 1.0
        return _Benefits(calibration * liability, calibration * buy_in, payments)

    def _values_and_payments(self, liabilities: Liabilities) -> tuple[Floats, Floats]:
        benefits = course.all_benefits(liabilities)
        values = course.liability_path(liabilities, benefits, self._times, self._exact_at)
        return values, course.paid_in_each_period(benefits, self._times)

    def _growth(self, benefits: _Benefits, outperformance: Outperformance | None) -> Floats:
        liability, buy_in = benefits.liability[:-1], benefits.buy_in[:-1]
        uninsured_share = 1 - np.divide(buy_in, liability, out=np.zeros_like(liability), where=liability > 0)
        growth = course.fund_growth(self._start.valuation.liabilities, self._times, uninsured_share)
        if outperformance is None:
            return growth
        self._inputs |= {"outperformance": outperformance.rate.node, "outperformance_until": outperformance.source}
        years = self._years_to(outperformance.until)
        return course.with_outperformance(growth, self._times, outperformance.rate.value, years)

    # Each of these gives an amount for each period.

    def _scheduled_amounts(self) -> Floats:
        amounts = np.zeros(len(self._days) - 1)
        for payment in self._payments.schedule.payments(self._days[0], self._days[-1]):
            amounts[self._period_of(payment.day)] += payment.amount
        return amounts

    def _evenly(self, key: str) -> Floats:
        """A yearly amount of [funding] that has no dates, spread evenly."""
        days = self._days[1:]
        days = days[: bisect_left(days, self._payments.known_on) + 1]  # later days have the same settings as the last
        yearly_amounts = np.empty(len(self._days) - 1)
        for period, day in enumerate(days):
            yearly_amounts[period:] = self._cited(self._payments.yearly_amount(key, day), day)
        amounts: Floats = yearly_amounts * np.diff(self._times)
        return amounts

    def _on_salaries(self) -> Floats:
        """The agreed rate times the expected salaries. Where no rate is agreed, the basis's standard rate is paid."""
        valuation = self._start.valuation
        amounts = np.zeros(len(self._days) - 1)
        if not valuation.extract.has_salaries:
            return amounts
        outlook = valuation.liabilities.outlook
        payrolls = valuation.liabilities.projection.payrolls()
        rate_changes = self._payments.schedule.rate_changes(self._days[0], self._days[-1])
        days = sorted({*self._days, *rate_changes})
        times = outlook.now + np.array([self._years_to(day) for day in days])
        starts, ends = times[:-1], times[1:]
        by_period = sum((payroll.paid(outlook.salaries, starts, ends) for payroll in payrolls), np.zeros(len(ends)))
        for last_day, salaries, length in zip(days[1:], by_period.tolist(), ends - starts, strict=True):
            if not salaries and length > 0:
                break  # the last active has left
            rate = self._payments.rate_on(last_day) or valuation.standard_contribution_rate
            amounts[self._period_of(last_day)] += self._cited(rate, last_day) * salaries
        return amounts

    def _period_of(self, day: date) -> int:
        return bisect_left(self._days, day) - 1

    def _cited(self, term: Term | None, day: date) -> float:
        """A term's value, or nil. Its inputs join the projection's, under the first day on which each is used."""
        if term is None:
            return 0.0
        for name, node in term.inputs.items():
            if node not in self._inputs.values():
                self._inputs[f"{name} at {day}"] = node
        return term.value
