"""Joins a scheme's published months into a longer period, for `fundline change` and for reports.

Each published month holds its own analysis of change, which starts from the month before. A longer period's analysis is
the sum of those, cause by cause. Nothing is valued here, so every month of the period must have current figures.

A stored *figure* is one number, labelled by its *measure*, such as "surplus_change", and its *part*. Here the part is
the cause of the change, such as "interest", or None for a total. A *record* says whether a scheme's month was
published or was held back.
"""

from collections import defaultdict
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, fields
from datetime import date
from itertools import pairwise
from math import isclose

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.models.dates import month_ends
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.reports.comparisons import Balance
from fundline.reports.figures import Figures, PublishedFigure

# Each measure of change, and the item of the balance sheet that it is a change in.
SIDES = {"asset_change": "assets", "liability_change": "liability", "surplus_change": "surplus"}
# The measures that give the market's causes net of hedging.
MARKET_SIDES = {
    "asset_market_change": "assets",
    "liability_market_change": "liability",
    "surplus_market_change": "surplus",
}
FIGURE_COLUMNS = [field.name for field in fields(PublishedFigure)]
# These two pick out the stored figures that a period needs.
IS_BALANCE = pl.col("measure").is_in([*Balance._fields, "opening_surplus"]) & pl.col("part").is_null()
IS_CHANGE = pl.col("measure").is_in([*SIDES, *MARKET_SIDES])
# One month's closing surplus may differ from the next month's opening surplus by this fraction of the liability.
_JOIN_TOLERANCE = 1e-9


class BrokenPeriod(Refusal):
    """Raised for a period whose months cannot be added up.

    The finding is for the command line. `reason` says the same in a sentence for a report's reader, and `command` is
    what would supply the months, if anything would.
    """

    def __init__(self, finding: Finding, reason: str, command: str | None = None) -> None:
        super().__init__(finding)
        self.reason = reason
        self.command = command


@dataclass(frozen=True)
class JoinedMonths:
    """A period in which each month opens with the surplus at which the month before closed."""

    opening: Balance
    closing: Balance
    bases: list[str]  # those that the months are on, in turn
    analyses: list[tuple[Figures, str | None]]  # each month after the first: its figures, and its analysis's basis

    @property
    def has_market_causes(self) -> bool:
        """Whether every month has them. An earlier version published none, and a sum without a month would mislead."""
        return all(figures.get("surplus_market_change", basis) for figures, basis in self.analyses)

    def monthly(self, measure: str, cause: str) -> list[PublishedFigure]:
        """One cause's figure in each month in which it arose."""
        changes = [figures.get(measure, basis, cause) for figures, basis in self.analyses]
        return [change for change in changes if change]


class PublishedMonths:
    """One scheme's months. `records` has the latest record of each, and `stored` has rows of their current figures."""

    def __init__(self, scheme: str, records: Mapping[date, ValuationRecord], stored: pl.DataFrame) -> None:
        self.scheme = scheme
        self.records = records
        by_month = defaultdict(list)
        for row in stored.iter_rows():
            figure = PublishedFigure(*row)
            by_month[figure.date].append(figure)
        self.figures = {month: Figures(by_month[month]) for month in sorted(by_month)}

    def up_to(self, last: date) -> "PublishedMonths":
        """The same scheme's months as far as `last`, without any figures of a month that is held back."""
        months = copy(self)
        months.records = {month: record for month, record in self.records.items() if month <= last}
        current = {month for month, record in months.records.items() if record.published}
        months.figures = {month: figures for month, figures in self.figures.items() if month in current}
        return months

    def balance(self, month: date, basis: str | None) -> Balance | None:
        """The balance sheet of a month on a basis, or None if there is none that is current."""
        figures = self.figures.get(month)
        if not figures or not figures.get("funding_level", basis):
            return None
        return Balance(*(figures(measure, basis) for measure in Balance._fields))

    def joined(self, first: date, last: date, basis: str | None = None) -> JoinedMonths:
        """The months from the end of `first` to the end of `last`. Raises `BrokenPeriod` unless they all join.

        With no `basis`, each month is taken on the scheme's solvency basis at the time.
        """
        months = month_ends(first, last)
        command = f"fundline run --from {first:%Y-%m} --to {last:%Y-%m}"
        for month in months:
            if month not in self.figures:
                raise self._without_figures(month, months, command)
        bases = {month: basis or str(self.records[month].basis) for month in months}
        balances = {month: self._balance_on(month, bases[month]) for month in months}

        analyses = []
        for month_before, month in pairwise(months):
            # In a month when the solvency basis is switched, an analysis with no basis runs from the old to the new.
            follows_a_switch = basis is None and self.figures[month].get("opening_surplus", None)
            analysed_on = None if follows_a_switch else bases[month]
            self._check_join(balances[month_before], month, analysed_on, command)
            analyses.append((self.figures[month], analysed_on))
        return JoinedMonths(balances[first], balances[last], list(dict.fromkeys(bases.values())), analyses)

    def _without_figures(self, month: date, months: list[date], command: str) -> BrokenPeriod:
        finding = Finding(f"{self.scheme} has no current figures for {month:%Y-%m}", _advice(command))
        if month in self.records:
            return BrokenPeriod(finding, f"The figures for {month:%B %Y} are held back by errors in the data.", command)

        # If the second month used an extract dated after the first month, the scheme may have had no data in the first.
        second_record = self.records.get(months[1]) if month == months[0] and months[1:] else None
        if second_record and second_record.extract_date and second_record.extract_date > month:
            hint = f"If that is before its first extract, there is no change to explain. Otherwise: {_advice(command)}"
            finding = Finding(f"{self.scheme} has no figures for {month:%Y-%m}", hint)

        # A month with no analysis of change had no month before it to start from, so running that would not help.
        earliest = min(self.records, default=month)
        if month < earliest and earliest in self.figures and not self.figures[earliest].on_any_basis("opening_surplus"):
            return BrokenPeriod(finding, f"The scheme's figures begin in {earliest:%B %Y}.")
        return BrokenPeriod(finding, f"No figures have been published for {month:%B %Y}.", command)

    def _balance_on(self, month: date, basis: str) -> Balance:
        balance = self.balance(month, basis)
        if balance is None:
            problem = f"{self.scheme} has no basis {basis!r} in {month:%Y-%m}"
            finding = Finding(problem, "Leave out --basis to follow the solvency basis.")
            raise BrokenPeriod(finding, f"The scheme was not valued on that basis in {month:%B %Y}.")
        return balance

    def _check_join(self, before: Balance, month: date, analysed_on: str | None, command: str) -> None:
        """Raises `BrokenPeriod` unless a month's analysis opens with the surplus of the month `before`."""
        opening_surplus = self.figures[month].get("opening_surplus", analysed_on)
        if opening_surplus is None:
            finding = Finding(f"{self.scheme} has no analysis of change for {month:%Y-%m}", _advice(command))
            raise BrokenPeriod(finding, f"There is no analysis of change for {month:%B %Y}.", command)
        tolerance = _JOIN_TOLERANCE * before.liability.value
        if not isclose(before.surplus.value, opening_surplus.value, abs_tol=tolerance):
            earlier = before.surplus.date
            problem = f"{self.scheme} has figures for {earlier:%Y-%m} and {month:%Y-%m} that come from different files"
            reason = f"The figures for {earlier:%B %Y} and {month:%B %Y} come from different versions of the data."
            raise BrokenPeriod(Finding(problem, _advice(command)), reason, command)


def rows_by_scheme(stored: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Splits stored figures by the scheme that published them, keeping the columns that `PublishedMonths` takes."""
    parts = stored.select("owner", *FIGURE_COLUMNS).partition_by("owner", as_dict=True, include_key=False)
    return {scheme: rows for (scheme,), rows in parts.items()}


def _advice(command: str) -> str:
    return f"Use `{command}`, and mend anything that it names."
