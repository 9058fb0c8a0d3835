"""Reads market series through the long history of a back test, splicing them from the files that hold them.

The monthly run refuses a month on which files disagree, since it needs one level. A back test needs only growth, so
it can take each period from one file, whatever that file's base. Each file still has to pass the market's checks.

A series has a short name, such as `rpi`, and a full name that includes its currency. The workspace is the firm's folder
of input files. Each value is a `Term`: a number that remembers where it was read. A `Finding` is an error or a warning
about the data, and a `Refusal` is the exception that errors raise.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from functools import cache

from fundline.checks.findings import Finding, Refusal, errors, refuse_on_error
from fundline.models.dates import month_ends
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.naming import series_name
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.runtime.firm_data import FirmData

_HOW_TO_PREFER = "To use another file, set prefer = true for it in a [[files]] table of fundline.toml."


class SplicedSeries:
    """The workspace's market series in one currency. It remembers which file each value was taken from."""

    def __init__(self, data: FirmData, currency: str) -> None:
        self._data = data
        self._currency = currency
        self._market = data.observations
        refuse_on_error(self._market.file_findings)
        self._observations_in = cache(self._read_file_alone)
        self._rival_files = cache(self._find_rival_files)
        self.months_used: dict[tuple[str, str], set[date]] = defaultdict(set)  # by short name and file
        # The months that failed the checks across files, and so were taken from one alone: by full name and file.
        self._months_disputed: dict[tuple[str, str], set[date]] = defaultdict(set)

    def has(self, series: str, month: date) -> bool:
        return self._market.has(series_name(self._currency, series), month)

    def values(self, series: str, months: Sequence[date]) -> list[Term]:
        """The series' values for the months, all on one base.

        Refuses as the monthly run would if the files disagree, unless one file has sound values for all the months.
        """
        full_name = series_name(self._currency, series)
        try:
            values = self._values_from_all_files(full_name, months)
        except Refusal:
            values = self._values_from_one_file(full_name, months)
            if not values:
                raise
            disputed = {month for month in months if errors(self._market.findings.get((full_name, month), ()))}
            self._months_disputed[full_name, _file_of(values[0])].update(disputed)
        for month, value in zip(months, values, strict=True):
            self.months_used[series, _file_of(value)].add(month)
        return values

    def warnings(self) -> Iterator[Finding]:
        """Gives a warning for each series and file whose values were used although other data disagrees with them."""
        for (full_name, file), months in self._months_disputed.items():
            if not months:
                continue
            other_files = self._files_involved(full_name, months) - {file}
            against = ", ".join(sorted(other_files)) or "the months beside them"
            problem = f"{full_name} is taken from this file alone {_span(months)}, where it is at odds with {against}"
            yield Finding(problem, _HOW_TO_PREFER, file, severity="warning", kind="plausibility")

    def _files_involved(self, full_name: str, months: set[date]) -> set[str]:
        """The files that give a series' value in any of the disputed months, or are named in an error about one."""
        files = set()
        for month in months:
            files.add(str(self._market.rows_by_month[full_name, month][0]["file"]))
            files.update(str(error.file) for error in errors(self._market.findings[full_name, month]))
        return files

    def _values_from_all_files(self, full_name: str, months: Sequence[date]) -> list[Term]:
        """Returns the values as the monthly run would take them.

        Two files may give an index on different bases, which the checks notice only as a jump from one month to the
        next. So this refuses values that come from several files, unless every month between them is present.
        """
        values = [self._market.value(full_name, month) for month in months]
        files = list(dict.fromkeys(_file_of(value) for value in values))
        if len(files) <= 1:
            return values
        every_month = month_ends(months[0], months[-1])
        if not all(self._market.has(full_name, month) for month in every_month):
            names = " and ".join(files)
            problem = f"{full_name} passes between {names} in the year to {months[-1]:%Y-%m}, and may change its base"
            raise Refusal(Finding(problem, "Extend one, so that it covers both ends of that year.", "market"))
        for month in every_month:
            self._market.value(full_name, month)  # refuses a month that failed its checks
        return values

    def _values_from_one_file(self, full_name: str, months: Sequence[date]) -> list[Term]:
        """Returns the values from the first file that passes its checks in all the months, or else an empty list."""
        for file in self._rival_files(full_name):
            try:
                return [self._observations_in(file).value(full_name, month) for month in months]
            except Refusal:
                continue
        return []

    def _find_rival_files(self, full_name: str) -> list[str]:
        """The files that hold a series, in the order in which to try them; or an empty list if only one holds it.

        Files that the settings prefer come first. The rest are in order of their first month, for the fewest splices.
        """
        mentions: list[tuple[date, str]] = []
        for (name, month), rows in self._market.rows_by_month.items():
            if name == full_name:
                mentions.append((month, str(rows[0]["file"])))
        # Only one file's value is kept for each month. A file that disagrees with it appears in that month's findings.
        for (name, month), findings in self._market.findings.items():
            if name == full_name:
                mentions += [(month, str(finding.file)) for finding in findings]
        mentions.sort(key=lambda mention: mention[0])
        files = dict.fromkeys(file for _, file in mentions)
        if len(files) <= 1:
            return []
        return sorted(files, key=lambda file: not self._data.firm.description_of(file).prefer)

    def _read_file_alone(self, file: str) -> Observations:
        """The market as it would be if the workspace held only that file."""
        data = self._data
        # The archive is the stored copy of every input file, which lets the study be traced after the file changes.
        archived = data.archive.keep(data.archive.open(data.workspace.root / file, file))
        return Observations(
            [archived], data.firm, data.archive, lambda: self._market.home_currency, self._market.decider
        )


def _span(months: set[date]) -> str:
    """Some months in words, such as "for 2001-03" or "for 4 months between 2001-03 and 2002-06"."""
    first, last = min(months), max(months)
    if first == last:
        return f"for {first:%Y-%m}"
    return f"for {len(months)} months between {first:%Y-%m} and {last:%Y-%m}"


def _file_of(observation: Term) -> str:
    """The name of the file from which a market value was read."""
    assert isinstance(observation.node, Source)
    assert observation.node.citation
    return observation.node.citation.file
