"""Adds up the causes of a period's change for a report, and gathers them into the few groups that trustees are shown.

The causes are those of `fundline change`, with the market's given net of hedging. A *side* is the assets, the liability
or the surplus.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from fundline.models.lineage.measures import CAUSES, MARKET_CAUSES, REGROUPED_CAUSES
from fundline.models.lineage.terms import Term
from fundline.pipelines.reporting.comparison_figures import FigureMaker, month_name, named, sum_of
from fundline.pipelines.reporting.published_months import MARKET_SIDES, SIDES, JoinedMonths
from fundline.reports.comparisons import Balance, Cause
from fundline.reports.figures import HALF_A_PENNY, PublishedFigure

# These lead from a formal valuation's signed figures to the first month end after it. `periods.py` makes them.
_OPENING_CAUSES = ("calibration", "stub", "earlier_assumptions")
_MEASURE_OF_CHANGE = {
    "assets": "period_asset_change",
    "liability": "period_liability_change",
    "surplus": "period_surplus_change",
    "funding_level": "period_funding_level_change",
}


class _Group(NamedTuple):
    title: str | None  # None for a group of one cause, which keeps that cause's title
    causes: tuple[str, ...]


_GROUPS = {
    "calibration": _Group(None, ("calibration",)),
    "stub": _Group(None, ("stub",)),
    "yields": _Group("Interest rates, net of hedging", ("yields",)),
    "inflation": _Group("Inflation, net of hedging", ("expected_inflation", "actual_inflation")),
    "growth": _Group("Growth assets and credit", ("growth", "credit")),
    "not_split": _Group(None, ("not_split",)),
    "markets": _Group(None, ("markets",)),
    "contributions": _Group("Contributions, less new benefits and expenses", ("contributions", "accrual", "expenses")),
    "interest": _Group("Interest and income", ("interest", "carry", "timing")),
    "experience": _Group(
        "New data on assets and members", ("statement", "membership", "proportion_married", "benefits", "transfers")
    ),
    "basis": _Group("Changes of assumptions or benefits", ("basis", "benefit_changes", "earlier_assumptions")),
    "other": _Group("Other causes", ()),  # every cause that is not named above
}
_GROUP_OF_CAUSE = {cause: key for key, group in _GROUPS.items() for cause in group.causes}


def _cause_titles() -> dict[str, str]:
    """The title of each monthly cause, in order. The market's causes stand in the place of the assets' returns."""
    titles = {}
    for cause, title in CAUSES.items():
        if cause not in REGROUPED_CAUSES:
            titles[cause] = title
        elif cause == "asset_returns":
            titles |= MARKET_CAUSES | {"markets": "Markets, not split by cause"}
    return titles | {"residual": "Residual"}


_CAUSE_TITLES = _cause_titles()
CAUSE_ORDER = (*_OPENING_CAUSES, *_CAUSE_TITLES)
GROUP_ORDER = tuple(_GROUPS)


class PeriodFigures:
    """Makes the figures of one period, such as "quarter". `basis` is None if its months are not all on one basis."""

    def __init__(self, make: FigureMaker, period: str, basis: str | None) -> None:
        self._make = make
        self._period = period
        self._basis = basis

    def change(self, opening: Balance, closing: Balance, label: str | None = None) -> Balance:
        """The closing balance sheet less the opening one. A `label` tells it from the period's main change."""
        changes = []
        for item, before, after in zip(Balance._fields, opening, closing, strict=True):
            changes.append(self._change_in(item, named("closing", after) - named("opening", before), label))
        return Balance(*changes)

    def single_step(self, key: str, title: str, assets: Term | None, liability: Term) -> Cause:
        """A cause that is not a sum of months, from what it does to the liability and perhaps to the assets."""
        on_liability = self._change_in("liability", liability, key)
        on_assets = self._change_in("assets", assets, key) if assets else None
        cost = named("liability_change", on_liability)
        gain = named("asset_change", on_assets) - cost if on_assets else -cost
        return Cause(key, title, self._change_in("surplus", gain, key), on_assets, on_liability)

    def monthly_causes(self, months: JoinedMonths) -> list[Cause]:
        """Each cause that has some effect on the months, added up."""
        causes = []
        for key, title in _CAUSE_TITLES.items():
            by_side = _monthly_figures(months, key)
            if any(abs(figure.value) >= HALF_A_PENNY for figures in by_side.values() for figure in figures.values()):
                totals = {side: self._total(side, figures, key) for side, figures in by_side.items() if figures}
                causes.append(Cause(key, title, **totals))
        return causes

    def groups(self, causes: Sequence[Cause]) -> list[Cause]:
        """The change in surplus from each group of causes that has some effect on it."""
        groups = []
        for key, group in _GROUPS.items():
            members = [cause for cause in causes if _GROUP_OF_CAUSE.get(cause.key, "other") == key]
            if all(abs(cause.surplus.value) < HALF_A_PENNY for cause in members):
                continue
            surplus = members[0].surplus
            if len(members) > 1:
                total = sum_of({cause.key: cause.surplus for cause in members})
                surplus = self._make("grouped_surplus_change", total, f"{self._period}, {key}", self._basis)
            groups.append(Cause(key, group.title or members[0].title, surplus))
        return groups

    def _total(self, side: str, figures: Mapping[str, PublishedFigure], cause: str) -> PublishedFigure:
        if self._period == "month" and len(figures) == 1:
            return next(iter(figures.values()))  # the month's own figure needs no copy
        return self._change_in(side, sum_of(figures), cause)

    def _change_in(self, item: str, change: Term, label: str | None) -> PublishedFigure:
        part = f"{self._period}, {label}" if label else self._period
        return self._make(_MEASURE_OF_CHANGE[item], change, part, self._basis)


def _monthly_figures(months: JoinedMonths, key: str) -> dict[str, dict[str, PublishedFigure]]:
    """For each side, the months' figures that make up one cause, by their names in the formula of their sum."""
    by_side: dict[str, dict[str, PublishedFigure]] = {side: {} for side in SIDES.values()}
    for prefix, (sides, cause) in _stored_as(key, months.has_market_causes).items():
        for measure, side in sides.items():
            by_side[side] |= {prefix + month_name(figure): figure for figure in months.monthly(measure, cause)}
    return by_side


def _stored_as(key: str, is_net: bool) -> dict[str, tuple[Mapping[str, str], str]]:
    """The measures and the part under which each month stores a cause, by a prefix for their names in a formula.

    Unless every month has the market's causes net of hedging, the market's whole effect is the one cause "markets".
    """
    if key == "markets":
        return {} if is_net else {f"{cause}_": (SIDES, cause) for cause in REGROUPED_CAUSES}
    if key in MARKET_CAUSES:
        return {"": (MARKET_SIDES, key)} if is_net else {}
    if key == "residual" and is_net:
        return {"": (SIDES, key), "market_": (MARKET_SIDES, key)}
    return {"": (SIDES, key)}


def titles_in_order(causes: Iterable[Cause], order: Sequence[str]) -> dict[str, str]:
    """The title of each of some causes or groups, by key, in the order in which reports list them."""
    titles = {cause.key: cause.title for cause in causes}
    return {key: titles[key] for key in order if key in titles}
