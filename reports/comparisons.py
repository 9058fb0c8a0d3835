"""What a scheme's templates are given as `comparisons`: this month set against earlier ones.

A *period* ends with this month. It is the last month, the last three months, the last twelve, or the time since the
formal valuation. Every number here is a *figure*, with an id by which it can be traced. The code here only selects
figures, and `pipelines/reporting/comparing.py` makes them. Firms' own templates use the names in this module.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from fundline.reports.figures import PublishedFigure

FiguresByDate = dict[date, PublishedFigure]  # earliest first

_MOST_MAIN_CAUSES = 2


class Balance(NamedTuple):
    """A balance sheet, or the change in one."""

    assets: PublishedFigure
    liability: PublishedFigure
    surplus: PublishedFigure
    funding_level: PublishedFigure


class Cause(NamedTuple):
    """What one cause, or one group of causes, did over a period. A side that it does not touch is None."""

    key: str
    title: str
    surplus: PublishedFigure
    assets: PublishedFigure | None = None
    liability: PublishedFigure | None = None


@dataclass(frozen=True)
class Period:
    """The change in a scheme's funding over one period, and its causes.

    If some month of the period has no current figures, `absent` says so, and there are no causes. There is then no
    `change` either, except since the formal valuation, whose signed figures need no month to have been run.
    """

    key: str  # "month", "quarter", "year" or "valuation"
    title: str
    start: date
    month_end: date  # the first month end on or after the start
    basis: str
    closing: Balance
    opening: Balance | None = None
    change: Balance | None = None
    funding: Mapping[str, Balance] = field(default_factory=dict)  # at the start, by basis
    causes: Sequence[Cause] = ()  # these add up to the change, and the market's are net of hedging
    groups: Sequence[Cause] = ()  # the same change in surplus, in fewer lines
    absent: str | None = None
    remedy: str | None = None  # the command that would supply what is absent
    notes: Sequence[str] = ()  # sentences that a reader of the period's figures needs
    # These two are only for the time since a formal valuation.
    calibrated_change: Balance | None = None  # from the signed figures to this month's calibrated ones
    calibration_now: PublishedFigure | None = None  # this month's calibrated surplus, less its surplus

    def cause(self, key: str) -> Cause | None:
        return next((cause for cause in self.causes if cause.key == key), None)

    def group(self, key: str) -> Cause | None:
        return next((group for group in self.groups if group.key == key), None)

    def main_causes(self, gains: bool) -> list[Cause]:
        """The two largest gains to the surplus, or else losses, unless they are under a tenth of the largest cause."""
        largest_first = sorted(self.causes, key=lambda cause: -abs(cause.surplus.value))
        main = []
        for cause in largest_first:
            is_gain = cause.surplus.value > 0
            if is_gain == gains and abs(cause.surplus.value) >= abs(largest_first[0].surplus.value) / 10:
                main.append(cause)
        return main[:_MOST_MAIN_CAUSES]


class TriggerTest(NamedTuple):
    """One trigger, as it was set and tested in one month."""

    name: str
    test: str  # below, above, fall or rise
    measure: str
    basis: str | None
    part: str | None
    is_on_solvency_basis: bool
    reading: PublishedFigure
    limit: PublishedFigure
    margin: PublishedFigure  # negative in a breach


@dataclass(frozen=True)
class TriggerHistory:
    """One of this month's triggers, in each month in which it put the same test to the same figure."""

    readings: FiguresByDate
    limits: FiguresByDate
    breached_since: date | None = None  # the first month of the present breach
    months_breached: PublishedFigure | None = None
    at_least: bool = False  # whether the breach may be older, because the month before it has no test of the trigger


@dataclass(frozen=True)
class MarketLine:
    """One market rate, or one asset class's return. `then` and `change` are by the key of each period that has one."""

    key: str
    title: str
    now: PublishedFigure | None = None
    then: Mapping[str, PublishedFigure] = field(default_factory=dict)
    change: Mapping[str, PublishedFigure] = field(default_factory=dict)


@dataclass(frozen=True)
class Comparisons:
    """One scheme's month, set against its earlier months. A month that is held back is treated as missing."""

    month: Period
    quarter: Period
    year: Period
    valuation: Period | None
    causes: Mapping[str, str]  # the title of each cause that some period has, by key, in order
    groups: Mapping[str, str]  # and the same for the groups of causes
    triggers: Mapping[str, TriggerHistory]
    markets: Sequence[MarketLine]
    returns: Sequence[MarketLine]
    totals: Mapping[tuple[str, str | None], FiguresByDate]  # by measure and basis; None follows the solvency basis
    trigger_tests: Sequence[TriggerTest]  # of every month, earliest first

    @property
    def periods(self) -> list[Period]:
        return [period for period in (self.month, self.quarter, self.year, self.valuation) if period]

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(note for period in self.periods for note in period.notes))

    def history(self, measure: str, basis: str | None = None) -> FiguresByDate:
        """A total of the balance sheet in each month. With no basis, each month is on its own solvency basis."""
        return self.totals.get((measure, basis), {})

    def limits(self, *measures: str, basis: str | None = None) -> dict[str, FiguresByDate]:
        """The upper and lower limits on the totals of some measures, as they stood in each month, by trigger.

        With no basis, they are the limits on each month's solvency basis.
        """
        limits: dict[str, FiguresByDate] = {}
        for tested in self.trigger_tests:
            is_on_basis = tested.basis == basis if basis else tested.is_on_solvency_basis
            is_watched = is_on_basis and tested.measure in measures and tested.part is None
            if is_watched and tested.test in ("below", "above"):
                limits.setdefault(tested.name, {})[tested.limit.date] = tested.limit
        return limits
