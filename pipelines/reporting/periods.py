"""The periods over which a report compares a scheme's funding: the month, quarter and year, and since the valuation.

The first three follow the solvency basis, as `fundline change` does. The last is on the basis of the formal valuation,
and starts from its signed figures. Those differ from Fundline's own by a *calibration* (see docs/plan.md), and may be
dated within a month, which leaves a *stub* of days that no month's analysis of change covers. Each is a cause of its
own, so that the causes add up to the whole change:

    signed figures -> Fundline's own on that day -> the first month end -> each later month -> this month
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from fundline.models.dates import month_end, previous_month_end
from fundline.pipelines.reporting.comparison_figures import FigureMaker, named
from fundline.pipelines.reporting.period_causes import PeriodFigures
from fundline.pipelines.reporting.published_months import BrokenPeriod, JoinedMonths, PublishedMonths
from fundline.reports.comparisons import Balance, Cause, Period
from fundline.reports.figures import HALF_A_PENNY, Figures, PublishedFigure
from fundline.reports.titles import in_words

_MONTHS_IN_PERIOD = {"month": 1, "quarter": 3, "year": 12}
_NOT_NET = "Some months were published without the market's causes, so over those the market's effect is one sum."
_NOT_CALIBRATED = "This report's model could not be reconciled with the formal valuation. The data findings say why."


def earliest_start(month: date, about: Mapping[str, Any]) -> date:
    """The day on which the longest of a scheme's periods starts. `about` is its month's description."""
    return min(_start_of("year", month), _valuation_date(about) or month)


def _start_of(key: str, month: date) -> date:
    for _ in range(_MONTHS_IN_PERIOD[key]):
        month = previous_month_end(month)
    return month


def _valuation_date(about: Mapping[str, Any]) -> date | None:
    words = about.get("plan", {}).get("valuation_date")
    return datetime.strptime(words, "%d %B %Y").date() if words else None


class SchemePeriods:
    """The periods that end with one scheme's month. `figures` and `about` are that month's figures and description."""

    def __init__(
        self, months: PublishedMonths, month: date, figures: Figures, about: Mapping[str, Any], make: FigureMaker
    ) -> None:
        self._months = months
        self._month = month
        self._figures = figures
        self._about = about
        self._make = make

    def recent(self, key: str) -> Period:
        """The last "month", "quarter" or "year"."""
        start = _start_of(key, self._month)
        period = self._without_changes(key, key.capitalize(), start, self._about["solvency_basis"])
        try:
            joined = self._months.joined(start, self._month)
        except BrokenPeriod as broken:
            return replace(period, absent=broken.reason, remedy=broken.command)

        has_one_basis = len(joined.bases) == 1
        figures = PeriodFigures(self._make, key, period.basis if has_one_basis else None)
        period = replace(period, opening=joined.opening, change=figures.change(joined.opening, joined.closing))
        if not has_one_basis:
            in_turn = ", then ".join(map(in_words, joined.bases))
            period = replace(period, notes=[f"The main basis has been {in_turn}. The switch is part of the change."])
        return _with_causes(period, figures, joined, opening_causes=[])

    def since_valuation(self) -> Period | None:
        """The time since the formal valuation, or None if none is in force."""
        start = _valuation_date(self._about)
        if start is None:
            return None
        basis = self._about["plan"]["basis"]
        period = self._without_changes("valuation", "Since the valuation", start, basis)
        signed = self._signed_balance(start, basis)
        period = replace(period, opening=signed, funding={**period.funding, basis: signed})
        if start != period.month_end and len(period.funding) > 1:
            note = (
                f"The formal valuation is of {_in_words(start)}, on the {in_words(basis)} basis. "
                f"Funding then on any other basis is from this report's model, at {_in_words(period.month_end)}."
            )
            period = replace(period, notes=[note])

        # Without a calibration, nothing has checked that the signed figures are even in the right units.
        own_liability = self._figures.get("liability_at_valuation", basis)
        if own_liability is None:
            return replace(period, absent=_NOT_CALIBRATED)
        figures = PeriodFigures(self._make, "valuation", basis)
        period = replace(period, change=figures.change(signed, period.closing))
        period = self._with_calibrated_change(period, figures, signed)
        try:
            joined = self._months.joined(period.month_end, self._month, basis)
        except BrokenPeriod as broken:
            return replace(period, absent=broken.reason, remedy=broken.command)

        opening_causes = _to_first_month_end(figures, signed, own_liability, joined.opening)
        period = replace(period, notes=[*period.notes, *self._notes_on_stub(period)])
        return _with_causes(period, figures, joined, opening_causes)

    def _without_changes(self, key: str, title: str, start: date, basis: str) -> Period:
        """A period with its closing balance sheet, and the funding at its start on each of this month's bases."""
        balances = {each["name"]: self._months.balance(month_end(start), each["name"]) for each in self._about["bases"]}
        funding = {name: balance for name, balance in balances.items() if balance}
        closing = Balance(*(self._figures(measure, basis) for measure in Balance._fields))
        return Period(key, title, start, month_end(start), basis, closing, funding=funding)

    def _signed_balance(self, day: date, basis: str) -> Balance:
        def as_signed(item: str) -> PublishedFigure:
            setting = self._figures("assumption", part=f"funding.valuation.{item}")
            return self._make(f"signed_{item}", named(item, setting), basis=basis, day=day)

        signed_assets = as_signed("assets")
        signed_liability = as_signed("liability")
        assets = named("signed_assets", signed_assets)
        liability = named("signed_liability", signed_liability)
        surplus = self._make("signed_surplus", assets - liability, basis=basis, day=day)
        funding_level = self._make("signed_funding_level", assets / liability, basis=basis, day=day)
        return Balance(signed_assets, signed_liability, surplus, funding_level)

    def _with_calibrated_change(self, period: Period, figures: PeriodFigures, signed: Balance) -> Period:
        if not self._figures.get("calibrated_surplus", period.basis):
            return period
        calibrated = Balance(*(self._figures(f"calibrated_{item}", period.basis) for item in Balance._fields))
        gain = named("calibrated_surplus", calibrated.surplus) - named("surplus", period.closing.surplus)
        return replace(
            period,
            calibrated_change=figures.change(signed, calibrated, label="calibrated"),
            calibration_now=self._make("surplus_from_calibration", gain, basis=period.basis),
        )

    def _notes_on_stub(self, period: Period) -> list[str]:
        if period.start == period.month_end:
            return []
        note = (
            f"The change from the formal valuation to {_in_words(period.month_end)} includes any difference between "
            "the signed assets and the asset statements."
        )
        agreed_on = date.fromisoformat(self._about["plan"]["agreed_on"])
        if agreed_on > period.month_end:
            note += (
                f" It also undoes any assumptions that the valuation brought in, since the months before "
                f"{agreed_on:%B %Y} were valued without them. They return as a change of assumptions."
            )
        return [note]


def _to_first_month_end(
    figures: PeriodFigures, signed: Balance, own_liability: PublishedFigure, first: Balance
) -> list[Cause]:
    """The causes that lead from the signed figures to `first`, the balance sheet at the end of the valuation's month.

    `own_liability` is Fundline's on the valuation's day, and on the assumptions that were agreed with the valuation.
    """
    title = "Fundline's figures, against those signed"
    calibration = named("own_liability", own_liability) - named("signed_liability", signed.liability)
    on_assets = named("assets", first.assets) - named("signed_assets", signed.assets)
    on_liability = named("liability", first.liability) - named("own_liability", own_liability)
    start = signed.assets.date
    end = first.assets.date
    if start == end:
        steps = [
            figures.single_step("calibration", title, on_assets, calibration),
            figures.single_step("earlier_assumptions", "Back to the assumptions then in use", None, on_liability),
        ]
    else:
        steps = [
            figures.single_step("calibration", title, None, calibration),
            figures.single_step("stub", f"From {start.day} to {_in_words(end)}, not split", on_assets, on_liability),
        ]
    return [step for step in steps if _has_effect(step)]


def _has_effect(cause: Cause) -> bool:
    return any(abs(side.value) >= HALF_A_PENNY for side in (cause.assets, cause.liability) if side)


def _with_causes(period: Period, figures: PeriodFigures, joined: JoinedMonths, opening_causes: list[Cause]) -> Period:
    causes = [*opening_causes, *figures.monthly_causes(joined)]
    notes = period.notes if joined.has_market_causes else [*period.notes, _NOT_NET]
    return replace(period, causes=causes, groups=figures.groups(causes), notes=notes)


def _in_words(day: date) -> str:
    return f"{day.day} {day:%B %Y}"
