"""The money that a scheme has actually received and paid, as its cashflows.csv gives it.

A row is either a payment on its date, or a total for a period that ends on its date, such as a quarter or a year. A
total is spread evenly over its period: of 120,000 for 2022, February has 10,000, and its first fortnight has 5,000.

Each amount is handed on as a `Term`: a number that keeps track of its inputs. Its `Source` cites the row, and carries
any warnings on the file as remarks for the report. A `Finding` is an error or a warning.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise

from fundline.checks.findings import Finding, refuse_on_error
from fundline.models.dates import counted_date, is_month_end, month_end, months_between
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.readers.waivers import decision_sources
from fundline.pipelines.schemes.statements import Row, cell_term
from fundline.pipelines.workspace.input_file import InputFile

TRANSFERS = "transfers_out"
_REGULAR_COLUMNS = ("contributions", "benefits", "expenses")  # these are estimated where the file does not give them
_PERIODS = {3: "quarter", 6: "half-year", 12: "year"}  # by their length in months
_DAY = timedelta(days=1)


@dataclass(frozen=True, eq=False)
class Entry:
    """One amount in the file: a total for the days after `opening` up to its date, or with no `opening`, a payment."""

    row: Row
    opening: date | None

    @property
    def last_day(self) -> date:
        day: date = self.row["date"]
        return day

    @property
    def first_day(self) -> date:
        """The first day on which any of the amount is paid."""
        return self.opening + _DAY if self.opening else self.last_day

    def falls_within(self, after: date, until: date) -> bool:
        """Whether any of the amount is paid after the day `after`, up to the day `until`."""
        return after < self.last_day and self.first_day <= until


class Ledger:
    """The cash that a scheme has actually received and paid. Each column, such as benefits, is one kind of payment.

    `decided` applies the actuary's waivers to findings.
    """

    def __init__(
        self, file: InputFile, reading: Reading, decided: Callable[[Iterable[Finding]], list[Finding]]
    ) -> None:
        self.file = file
        self._sheet = reading.sheet
        self._decided = decided
        self._states_periods = "period_start" in reading.frame.columns
        rows = reading.frame.to_dicts()
        # By column, the rows that have an amount in it.
        self.rows_by_column = {
            column: [row for row in rows if row.get(column) is not None] for column in (*_REGULAR_COLUMNS, TRANSFERS)
        }
        self._months_in_totals = self._months_between_rows("benefits")
        self.entries = {column: self._entries(column) for column in self.rows_by_column}
        # By column, the first and last days that it covers. Transfers are never estimated, so they have no such days.
        self.days = {column: self._days(column) for column in _REGULAR_COLUMNS if self.entries[column]}
        # By column, the ends of the first and last months in which it covers any day.
        self.spans = {column: (month_end(first), month_end(last)) for column, (first, last) in self.days.items()}
        self.warnings = refuse_on_error([*reading.warnings, *self._warnings_of_periods(), *self._overlaps()])

    def covered(self, column: str, after: date, until: date) -> tuple[date, date] | None:
        """Return the part of a period that a column covers, as its own `after` and `until`, or else None."""
        if column not in self.days:
            return None
        first_day, last_day = self.days[column]
        after, until = max(after, first_day - _DAY), min(until, last_day)
        return (after, until) if after < until else None

    def paid(self, column: str, after: date, until: date) -> Term | None:
        """Return the total of one kind of payment in a period, or None if the column covers none of its days."""
        return self.total(column, after, until) if self.covered(column, after, until) else None

    def total(self, column: str, after: date, until: date) -> Term:
        """Return the total of one kind of payment after the day `after`, up to the day `until`."""
        entries = self.within(column, after, until)
        if not entries:
            return self._nothing_paid(column, after, until)
        # Rows can be identical, so each is numbered to give it a name of its own.
        amounts = [self.amount(entry, column, number, after, until) for number, entry in enumerate(entries, 1)]
        return Term.of(total(amounts))

    def within(self, column: str, after: date, until: date) -> list[Entry]:
        """Return a column's entries of which any part is paid after the day `after`, up to the day `until`."""
        return [entry for entry in self.entries[column] if entry.falls_within(after, until)]

    def payments(self, column: str, after: date, until: date) -> list[Entry]:
        """Return the entries that `within` gives, apart from any whose amount is nil."""
        return [entry for entry in self.within(column, after, until) if entry.row[column]]

    def amount(self, entry: Entry, column: str, number: int, after: date, until: date) -> Term:
        """Return the part of a cell's amount that is paid after `after`, up to `until`. `number` is for its name."""
        when = f"from {entry.first_day} to {entry.last_day}" if entry.opening else f"on {entry.last_day}"
        label = f"{column} {when}, entry {number}"
        amount = cell_term(self.file, entry.row, column, name=f"{column}[{number}]", label=label, remarks=self.warnings)
        if entry.opening is None:
            return amount
        months_within = _months_to(min(until, entry.last_day)) - _months_to(max(after, entry.opening))
        return amount * months_within / (_months_to(entry.last_day) - _months_to(entry.opening))

    def warning(self, check: str, problem: str, remedy: str, column: str, entries: list[Entry]) -> list[Finding]:
        """Return a warning that names some entries' rows, or the note that replaces it if `check` is waived."""
        finding = Finding(problem, remedy, self.file.name, self._sheet, column, severity="warning", kind="plausibility")
        rows = tuple(entry.row["row"] for entry in entries)
        return self._decided([replace(finding, check=check, rows=rows, count=len(rows))])

    # The periods that rows are for

    def _dates(self, column: str) -> list[date]:
        return sorted({row["date"] for row in self.rows_by_column[column]})

    def _months_between_rows(self, column: str) -> int | None:
        """Return 3, 6 or 12 if a column's rows are all at the ends of such periods, and the file states no periods."""
        days = self._dates(column)
        if self._states_periods or len(days) < 2:
            return None
        are_tax_year_ends = all((day.month, day.day) == (4, 5) for day in days)
        if not are_tax_year_ends and not all(is_month_end(day) for day in days):
            return None
        gaps = [round(months_between(earlier, later)) for earlier, later in pairwise(days)]
        shortest = min(gaps)
        return shortest if shortest in _PERIODS and all(gap % shortest == 0 for gap in gaps) else None

    def _holds_totals(self, column: str) -> bool:
        """Whether a column is taken to hold totals, though the file states no periods.

        Pensions are paid all year, so benefits that appear only once a quarter must be totals. So must the amounts
        beside them. Contributions that appear alone once a quarter may well be single payments.
        """
        days = set(self._dates(column))
        return bool(self._months_in_totals and days and days <= set(self._dates("benefits")))

    def _entries(self, column: str) -> list[Entry]:
        months = self._months_in_totals if self._holds_totals(column) else None
        entries = []
        for row in self.rows_by_column[column]:
            opening = _months_before(row["date"], months) if months else None
            if row.get("period_start") and row["period_start"] < row["date"]:
                opening = row["period_start"] - _DAY
            entries.append(Entry(row, opening))
        return entries

    def _days(self, column: str) -> tuple[date, date]:
        """The first and last days that a column covers. A total covers its period, and a payment its whole month."""
        entries = self.entries[column]
        first_day = min(entry.first_day if entry.opening else entry.last_day.replace(day=1) for entry in entries)
        last_day = max(
            counted_date(entry.last_day) if entry.opening else month_end(entry.last_day) for entry in entries
        )
        months = self._months_between_rows(column)
        if months:  # the first row stands for a whole period, as the others do, so no estimate is paid on top of it
            first_day = min(first_day, _months_before(self._dates(column)[0], months) + _DAY)
        return first_day, last_day

    def _warnings_of_periods(self) -> Iterator[Finding]:
        """Say how rows that are a quarter or more apart have been read, if the file does not state their periods."""
        remedy = "Add a column period_start: the first day of the period that a row totals, or blank for one payment."
        if self._months_in_totals:
            period = _PERIODS[self._months_in_totals]
            problem = (
                f"has benefits once a {period}, so each of those rows is taken as the total for the {period} to its "
                "date, and is spread evenly over it"
            )
            yield from self.warning("periods", problem, remedy, "date", [])
        for column in _REGULAR_COLUMNS:
            months = self._months_between_rows(column)
            if months and not self._holds_totals(column):
                problem = (
                    f"has {column} once a {_PERIODS[months]}, so each is taken as paid on its date, and as all that "
                    f"was paid in the {_PERIODS[months]} to then"
                )
                yield from self.warning("periods", problem, remedy, column, [])

    def _overlaps(self) -> Iterator[Finding]:
        """Warn of rows that fall within the period of another row's total. Rows for one period are simply added."""
        for column in _REGULAR_COLUMNS:
            entries = [entry for entry in self.entries[column] if entry.row[column]]
            periods = {(entry.opening, entry.last_day) for entry in entries if entry.opening}
            overlapping: set[Entry] = set()
            for opening, closing in periods:
                within = [entry for entry in entries if entry.falls_within(opening, closing)]
                if any((entry.opening, entry.last_day) != (opening, closing) for entry in within):
                    overlapping.update(within)
            if overlapping:
                problem = f"{column} are given for a period, and again for days within it, and both are counted"
                remedy = 'Remove whichever is a repeat. If both were paid, waive check "overlap" in decisions.toml.'
                in_order = [entry for entry in entries if entry in overlapping]
                yield from self.warning("overlap", problem, remedy, column, in_order)

    def _nothing_paid(self, column: str, after: date, until: date) -> Term:
        """Return nil for a period with no entries. Attach a warning if the column has no entry in the whole month."""
        rows = self.rows_by_column[column]
        remarks = self.warnings
        is_between_payments = self._months_between_rows(column) and not self._holds_totals(column)
        if not is_between_payments and not self.within(column, until.replace(day=1) - _DAY, month_end(until)):
            problem = f"has months with no {column}, which are taken to be nil"
            remedy = (
                "Add the missing rows, with 0 if nothing was paid. "
                "Give a period_start on any row that is a total for a quarter or a year."
            )
            remarks = (*remarks, Finding(problem, remedy, self.file.name, severity="warning"))
        source = Source(
            f"no {column} after {after} up to {until}",
            value="0",
            citation=self.file.cite(f"rows {rows[0]['row']}-{rows[-1]['row']}" if rows else "row 1"),
            content=self.file.name,
            inputs=decision_sources(self.warnings),
            remarks=remarks,
        )
        return Term.naming(column, source, 0.0)


def _months_to(day: date) -> float:
    """The end of a day, as a number of calendar months. Every day counts, even among a month's last few."""
    return 12 * day.year + day.month + day.day / month_end(day).day


def _months_before(day: date, months: int) -> date:
    """The same day some months earlier. A month end gives a month end."""
    year, months_into_year = divmod(12 * day.year + day.month - 1 - months, 12)
    first = date(year, months_into_year + 1, 1)
    return month_end(first) if is_month_end(day) else first.replace(day=day.day)
