"""Decides whether an unread file of members or assets could change a scheme's figures, and in which months.

It could not if it is evidently superseded, or if what it holds is already in use. Otherwise it *bears on* the months
that would have used it: those from its own date until the next extract or statement that is read. A file with no date
bears on every month.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from fundline.checks.findings import Refusal
from fundline.models.dates import month_end, previous_month_end
from fundline.pipelines.readers.glance import Glance
from fundline.pipelines.readers.loose_cells import Period
from fundline.pipelines.readers.resemblance import Content
from fundline.pipelines.readers.same_data import SharedMembers, is_whole_statement, is_within_statement, shared_members
from fundline.pipelines.schemes.file_names import FileName
from fundline.pipelines.workspace.input_file import InputFile

if TYPE_CHECKING:
    from fundline.pipelines.schemes.scheme_data import SchemeData

_SHARE_UNCHANGED = 0.9  # of an original's rows; a few may have been corrected when it was tidied
_SAME_STATEMENT = timedelta(days=4)  # a month's last business day may stand for its end
_SUPERSEDED = "its name says that it is superseded"


class Months(NamedTuple):
    """An unbroken run of month ends."""

    first: date
    last: date


EVERY_MONTH = Months(date.min, date.max)


class Bearing(NamedTuple):
    """The months whose figures a file could change or, if there are none, the reason."""

    months: Sequence[Months] = ()
    why_none: str = ""


@dataclass(frozen=True)
class UnreadFile:
    """A file in a scheme's folder that is neither used nor declared as ignored."""

    path: Path
    name: FileName
    glance: Glance
    sha256: str | None  # None if it has not been opened

    @property
    def periods(self) -> list[Period]:
        """The dates that its name or its titles give."""
        return list(dict.fromkeys([*self.name.periods, *self.glance.periods]))


class DataInUse:
    """Compares unread files with the extracts and statements that one scheme reads."""

    def __init__(self, scheme_data: "SchemeData", unread_files: Sequence[UnreadFile]) -> None:
        self._scheme_data = scheme_data
        self._unread_files = unread_files

    def dates(self, content: Content) -> list[date]:
        """The dates of the statements, or of the extracts, in order. There are none if their files are refused."""
        with suppress(Refusal):
            return sorted(self._statements if content == "assets" else self._scheme_data.extract_files)
        return []

    def bearing(self, file: UnreadFile, content: Content) -> Bearing:
        """What a file could change, given that it looks like "members", "assets" or "projections"."""
        if content == "assets":
            return self._bearing_of_assets(file)
        if content != self._scheme_data.extract_folder:
            return Bearing(why_none=f"the scheme is valued from {self._scheme_data.extract_folder}/")
        if content == "members":
            return self._bearing_of_members(file)
        # Projections cannot be matched with their original, so only those of another date count.
        new_periods = [period for period in file.periods if not _days_within(self.dates(content), [period])]
        if not new_periods:
            return Bearing(why_none="it has no date other than those of the projections in use")
        return self._bearing_by_date(file, new_periods, content)

    def _bearing_by_date(self, file: UnreadFile, periods: Sequence[Period], content: Content) -> Bearing:
        days_in_use = self.dates(content)
        if file.name.says_superseded and not is_later(periods, days_in_use):
            return Bearing(why_none=_SUPERSEDED)
        if not periods:
            return Bearing([EVERY_MONTH])
        first_due, last_due = self._scheme_data.span
        months = []
        for period in periods:
            next_in_use = min((day for day in days_in_use if day > period.last), default=None)
            last = previous_month_end(month_end(next_in_use)) if next_in_use else date.max
            if max(month_end(period.first), first_due) <= min(last, last_due):
                months.append(Months(month_end(period.first), last))
        return Bearing(_joined(months), why_none="no month that is valued would use data of its date")

    def _bearing_of_members(self, file: UnreadFile) -> Bearing:
        bearing = self._bearing_by_date(file, file.periods, "members")
        if not bearing.months or "members" not in file.glance.contents:
            return bearing
        days = self.dates("members")
        for day in reversed(_days_within(days, file.periods) or days):
            with suppress(Refusal):
                if _adds_nothing_to_extract(file, day, self._shared_members(file, day)):
                    return Bearing(why_none=f"its members are all in the extract of {day}")
        return bearing

    def _shared_members(self, file: UnreadFile, day: date) -> SharedMembers:
        """Compares a file with the extract of a day. Only the counts are remembered."""
        reading = self._scheme_data.read_extract(day).reading

        def compare() -> SharedMembers:
            return shared_members(InputFile.read(file.path), reading.frame)

        context = ("shared members", file.sha256, reading.key)
        return SharedMembers(
            *(self._scheme_data.folder.intake.remembered(context, compare) if reading.key else compare())
        )

    @cached_property
    def _statements(self) -> dict[date, list[float]]:
        """The values in each statement that is read. There are none if the statements are refused."""
        with suppress(Refusal):
            rows_by_day = self._scheme_data.statements.rows
            return {day: [row["market_value"] for row in rows] for day, rows in rows_by_day.items()}
        return {}

    def _bearing_of_assets(self, file: UnreadFile) -> Bearing:
        readings_by_day = defaultdict(list)  # a day has several readings if several columns could be the values
        for day, values in file.glance.holdings:
            readings_by_day[day].append(values)
        if not readings_by_day:
            return self._bearing_by_date(file, file.periods, "assets")

        new_dates = []  # for each statement in the file that is not in use, the dates that it may be for
        for day, readings in readings_by_day.items():
            periods = [Period(day, day)] if day else file.periods
            if not self._is_in_statements(readings, periods, is_exactly_dated=bool(day)):
                new_dates.append(periods)
        if not new_dates:
            return Bearing(why_none="its values are in the statements that are read")
        periods = [period for periods in new_dates for period in periods] if all(new_dates) else []
        return self._bearing_by_date(file, periods, "assets")

    def _is_in_statements(self, readings: list[list[float]], periods: list[Period], is_exactly_dated: bool) -> bool:
        """Whether any reading of an unread statement is already counted in one that is read."""
        widened = [Period(first - _SAME_STATEMENT, last + _SAME_STATEMENT) for first, last in periods]
        days = _days_within(list(self._statements), widened) if periods else list(self._statements)
        for day in days:
            statement = self._statements[day]
            if any(is_within_statement(values, statement) for values in readings):
                return True
            if periods and is_whole_statement(list(self._unread_values(day)), statement):
                return True  # the statement was put together from several managers' files
        if days or is_exactly_dated or not _may_be_date_of_sending(periods):
            return False
        return any(is_whole_statement(values, whole) for values in readings for whole in self._statements.values())

    def _unread_values(self, day: date) -> Iterator[float]:
        """The values that all the unread files together give for a day."""
        for file in self._unread_files:
            for own_day, values in file.glance.holdings:
                is_for_day = abs(own_day - day) <= _SAME_STATEMENT if own_day else _days_within([day], file.periods)
                if is_for_day and not file.name.says_superseded:
                    yield from values
                    break


def is_later(periods: Sequence[Period], days_in_use: Sequence[date]) -> bool:
    """Whether any of a file's dates is after all those that are in use."""
    return any(period.first > max(days_in_use, default=date.min) for period in periods)


def _adds_nothing_to_extract(file: UnreadFile, day: date, shared: SharedMembers) -> bool:
    """Whether a file is a copy, or the original, of the extract of a day.

    It is not enough that its members are all in the extract, since so are those of a closed scheme's next extract.
    """
    if file.glance.unopened or not 0 < shared.rows == shared.known:
        return False
    if file.name.says_corrected and shared.unchanged < shared.rows:
        return False
    has_its_date = [period.first <= day <= period.last for period in file.periods]
    if shared.unchanged < _SHARE_UNCHANGED * shared.rows:
        return all(has_its_date) if file.periods else file.name.says_original
    if not file.periods or any(has_its_date):
        return True
    return file.name.says_superseded or file.name.says_original or _may_be_date_of_sending(file.periods)


def _may_be_date_of_sending(periods: Sequence[Period]) -> bool:
    """Whether a file's dates are all days within a month. Data is nearly always as at a month's end."""
    return all(first == last != month_end(last) for first, last in periods)


def _days_within(days: Sequence[date], periods: Sequence[Period]) -> list[date]:
    return [day for day in days if any(first <= day <= last for first, last in periods)]


def _joined(runs: Sequence[Months]) -> list[Months]:
    """The runs in order, with any that overlap made into one."""
    joined: list[Months] = []
    for run in sorted(runs):
        if joined and previous_month_end(run.first) <= joined[-1].last:
            joined[-1] = Months(joined[-1].first, max(joined[-1].last, run.last))
        else:
            joined.append(run)
    return joined
