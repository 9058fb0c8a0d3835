"""Chooses and checks the observation that serves a day within a month.

A day is served by the latest observation on or before it, going back no further than the previous month's last one.
So 5 April is served by the curve of 5 April, or else that of 4 April, and so on back to 31 March's. The observation
that closes a month is the same one, with the same corrections and findings, whether it serves the month or a day.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import polars as pl

from fundline.checks.findings import Finding
from fundline.checks.market_days import implausible_day
from fundline.models.dates import month_end, previous_month_end
from fundline.pipelines.market import editions
from fundline.pipelines.market.ages import age_of, age_warnings, business_days
from fundline.pipelines.market.citing import Row
from fundline.pipelines.market.daily_rows import DailyRows
from fundline.pipelines.publishers.observed import observation_error
from fundline.pipelines.readers.waivers import MarketDecider

# These checks ask whether a month's data is complete, which does not matter to a day.
_CHECKS_OF_WHOLE_MONTH = ("days_old", "age", "gap")
# These findings are about how an observation was read and chosen, and not about its size. Most have no check's name.
_CHECKS_OF_FILES = (None, "revised", "rebased")


class Observation(NamedTuple):
    """One value of a series or the rates of one curve, with the findings on them. With no rows, it is missing."""

    rows: Sequence[Row] = ()
    findings: Sequence[Finding] = ()


class Days:
    """The market's observations by day. The two mappings hold each month's last observation, by name and month."""

    def __init__(
        self,
        rows_by_month: Mapping[tuple[str, date], list[Row]],
        findings_by_month: Mapping[tuple[str, date], list[Finding]],
        decider: MarketDecider,
    ) -> None:
        self.tables: list[DailyRows] = []  # one for series and one for curves, if they have days besides months' last
        self._rows_by_month = rows_by_month
        self._findings_by_month = findings_by_month
        self._decider = decider
        self._dates: dict[str, list[date]] = {}
        self._checked: dict[tuple[str, date], Observation] = {}

    def dates(self, name: str) -> list[date]:
        """List in order every date on which a series or curve was observed."""
        if name not in self._dates:
            dates = {rows[0]["date"] for (other, _), rows in self._rows_by_month.items() if other == name}
            for table in self.tables:
                dates.update(table.dates.get(name, ()))
            self._dates[name] = sorted(dates)
        return self._dates[name]

    def date_serving(self, name: str, day: date) -> date | None:
        """Return the date of the observation that serves a day, or None if none does."""
        dates = self.dates(name)
        count_so_far = bisect_right(dates, day)
        latest = dates[count_so_far - 1] if count_so_far else None
        if latest == day:
            return day
        # Some files date a month's close on its last day, even a Sunday. That close is the last business day's too.
        if months_rows := self._rows_by_month.get((name, month_end(day))):
            closing_date: date = months_rows[0]["date"]
            if closing_date > day and not business_days(day, closing_date, months_rows[0]["currency"]):
                return closing_date
        if latest is None or month_end(latest) < previous_month_end(day):
            return None
        return latest

    def serving(self, name: str, day: date) -> Observation:
        """Return the observation that serves a day. Its findings include a warning if it is older than the day."""
        observed = self.date_serving(name, day)
        if observed is None:
            return Observation()
        rows, findings = self.checked(name, observed)
        warnings = [self._decider.apply_waivers(name, month_end(day), old) for old in age_warnings(rows[0], day)]
        return Observation(rows, (*findings, *warnings))

    def checked(self, name: str, observed: date) -> Observation:
        """Return the observation of a date that has one, with the findings of the checks on it."""
        if (name, observed) not in self._checked:
            self._checked[name, observed] = self._check(name, observed)
        return self._checked[name, observed]

    def _check(self, name: str, observed: date) -> Observation:
        month = month_end(observed)
        rows, findings = self._unchecked(name, observed)
        of_month = self._findings_by_month.get((name, month), ())
        if not self._is_last_of_month(name, observed):
            unreadable = [observation_error(row) for row in rows if row["problem"]]
            rebased = [finding for finding in of_month if finding.check == "rebased" and rows[0]["factor"] != 1]
            findings = [*findings, *unreadable, *rebased]
        elif age_of(rows[0], month):  # the latest of a month that is not over, so it is checked as the days before were
            findings = [finding for finding in of_month if finding.check in _CHECKS_OF_FILES]
        else:
            return Observation(rows, [finding for finding in of_month if finding.check not in _CHECKS_OF_WHOLE_MONTH])
        if any(row["problem"] for row in rows):
            return Observation(rows, findings)
        last_months_rows = self._rows_by_month.get((name, previous_month_end(observed)), ())
        implausible = implausible_day(rows, self._earlier(name, observed), last_months_rows)
        return Observation(rows, [*findings, *(self._decider.apply_waivers(name, month, each) for each in implausible)])

    def _earlier(self, name: str, observed: date) -> list[Sequence[Row]]:
        """Return the two observations before a date, less any that is unreadable or is from before last month."""
        dates = self.dates(name)
        position = bisect_left(dates, observed)
        recent = [
            day for day in dates[max(position - 2, 0) : position] if month_end(day) >= previous_month_end(observed)
        ]
        observations = [self._unchecked(name, day).rows for day in recent]
        return [rows for rows in observations if not any(row["problem"] for row in rows)]

    def _is_last_of_month(self, name: str, observed: date) -> bool:
        return bool(self._rows_by_month[name, month_end(observed)][0]["date"] == observed)

    def _unchecked(self, name: str, observed: date) -> Observation:
        """Return a date's rows from the most trusted file, with findings on any other files that differ."""
        if self._is_last_of_month(name, observed):
            return Observation(self._rows_by_month[name, month_end(observed)])
        table = next(table for table in self.tables if name in table.dates)
        chosen, disputes = editions.one_day(table.on(name, observed), table.value_column, table.point_columns)
        findings = [self._decider.apply_waivers(name, month_end(observed), dispute) for dispute in disputes]
        return Observation(chosen.rows(named=True), findings)


def other_days(observed: pl.DataFrame, chosen: pl.DataFrame) -> pl.DataFrame:
    """Return the `observed` rows that are not on the date `chosen` for their month, keeping their order."""
    return observed.join(chosen.select("name", "date").unique(), on=["name", "date"], how="anti", maintain_order="left")
