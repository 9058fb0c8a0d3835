"""A scheme's asset statements, as its files give them.

The rows of each date are put together in statement_parts.py, compared across dates in statement_dates.py, and added by
class in class_holdings.py. Each amount is handed on as a `Term`: a number that keeps track of its inputs. Its `Source`
cites the row, and carries any warnings on the file as remarks for the report. A `Finding` is an error or a warning, and
an error is raised as a `Refusal`.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import polars as pl

from fundline.checks.columns import ASSETS, EXPOSURE_COLUMNS
from fundline.checks.expectations import OWN_CHECKS, Expectation
from fundline.checks.findings import Finding, Refusal, errors, refuse_on_error
from fundline.checks.schemes import implausible_statements, repeated_statements
from fundline.checks.suites import ASSET_STATEMENTS
from fundline.models.asset_classes import ASSET_CLASSES
from fundline.models.lineage.terms import Term
from fundline.pipelines.readers.dates_in_names import days_named, months_named
from fundline.pipelines.readers.places import PART_STEP
from fundline.pipelines.readers.tables import BrokenTable, Reading
from fundline.pipelines.schemes import class_holdings
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.schemes.statement_dates import whole_statements
from fundline.pipelines.schemes.statement_files import Name
from fundline.pipelines.schemes.statement_parts import Line, Listing, Row, compiled, plain
from fundline.pipelines.settings.file_layout import setting, toml_value
from fundline.pipelines.workspace.input_file import InputFile

__all__ = ["Row", "Statement", "Statements", "cell_term", "read_statements"]


@dataclass(frozen=True)
class Statement:
    """What the fund held on one date."""

    date: date
    holdings: dict[str, Term]  # the market value of each asset class that is held
    exposures: dict[tuple[str, str], Term]  # any duration or hedge that is stated, by asset class and column
    warnings: tuple[Finding, ...]

    def duration(self, asset_class: str) -> float | None:
        """Return the duration in years that is stated for an asset class, or None if there is none."""
        stated = self.exposures.get((asset_class, "duration"))
        return stated.value if stated else None


class Statements:
    """All of a scheme's asset statements. An error in one statement stops only the months that use that statement."""

    def __init__(
        self, file: InputFile, reading: Reading, folder: SchemeFolder, own: Sequence[Expectation] = ()
    ) -> None:
        self.file = file  # the first, if there are several
        self._folder = folder
        listings = _listings_by_date(file, reading, folder)
        days_apart = folder.assumptions.scheme_settings.files.assets.days_apart
        statements = whole_statements([compiled(day, listings[day]) for day in sorted(listings)], days_apart)
        self._lines = {statement.date: statement.lines for statement in statements}
        self.dates = sorted(self._lines)
        self.rows = {day: [line.cells | {"date": day} for line in lines] for day, lines in self._lines.items()}

        # A finding on a file or sheet that is one of several bears only on the dates that it has rows for.
        counted_at = {piece.date: whole.date for whole in statements for piece in (whole, *whole.pieces)}
        dates_by_place = _dates_by_place(listings, counted_at)
        self.findings_by_date: dict[date, list[Finding]] = {day: [] for day in self.dates}
        general = []
        for finding in reading.warnings:
            days = dates_by_place.get((finding.file, finding.sheet)) if len(dates_by_place) > 1 else None
            for day in days or ():
                self.findings_by_date[day].append(finding)
            if not days:
                general.append(finding)
        self.warnings = tuple(general)  # these bear on every date

        for statement in statements:
            faults = class_holdings.faults_in_sums(statement.lines, statement.date)
            self.findings_by_date[statement.date] += folder.decided([*statement.findings, *faults])
        # What each date's figures depend on besides its rows. A later statement can show that an earlier one is a part.
        self.circumstances = {day: self._circumstances(day) for day in self.dates}
        for day, finding in (*self._implausible(reading, own), *repeated_statements(self.rows).items()):
            self.findings_by_date[day] += [finding] if finding.file else self.decided(finding)
            if finding.file or str(finding.check).startswith(OWN_CHECKS):  # it comes of the firm's own expectations
                self.circumstances[day].append(f"{finding.severity}: {finding.check}: {finding.problem}")
        self._store_rows_in_use(file, reading)
        self._statement_dated = cache(self._build_statement)

    def _circumstances(self, day: date) -> list[str]:
        other_files = {line.file.name for line in self._lines[day]} - {self.file.name}
        return [*sorted(other_files), *(f"{each.severity}: {each.problem}" for each in self.findings_by_date[day])]

    def _implausible(self, reading: Reading, own: Sequence[Expectation]) -> list[tuple[date, Finding]]:
        """Test the statements against their suite, with the firm's `own` expectations. Each finding has its date."""
        intake = self._folder.intake
        columns = ["row", "asset_class", "market_value"]
        cells = [(day, *(row[column] for column in columns)) for day, rows in self.rows.items() for row in rows]

        def check() -> list[tuple[str, dict[str, Any]]]:
            """Return the findings as JSON, so that the intake can store them for later runs to reuse."""
            frame = pl.DataFrame(cells, schema=["date", *columns], orient="row")
            return [(str(day), each.to_json()) for day, each in implausible_statements(frame, own, intake.validate)]

        with intake.keeping_results([ASSET_STATEMENTS], self._folder.scheme_id):
            stored = intake.remembered(("statements", reading.key, cells, [each.content for each in own]), check)
        return [(date.fromisoformat(day), Finding.from_json(finding)) for day, finding in stored]

    def _store_rows_in_use(self, first_file: InputFile, reading: Reading) -> None:
        """Have the intake keep just the rows that are counted, at their statements' dates, for the warehouse."""
        in_use = [row for rows in self.rows.values() for row in rows]
        is_as_read = len(in_use) == len(reading.frame) and set(reading.frame["date"]) == set(self.dates)
        if is_as_read or reading.key is None:
            return
        for file in dict.fromkeys([first_file, *(part.file for part in reading.parts)]):
            rows = [
                line.cells | {"date": day, "row": line.row, "sheet": line.sheet}
                for day, lines in self._lines.items()
                for line in lines
                if line.file is file
            ]
            frame = pl.DataFrame(rows, schema=dict(reading.frame.schema) | {"sheet": pl.String()})
            self._store(file, frame, context=("rows in use", reading.key, rows))

    def _store(self, file: InputFile, frame: pl.DataFrame, context: object) -> None:
        self._folder.intake.table(file, lambda _: Reading(ASSETS.name, frame), context)

    def decided(self, finding: Finding) -> list[Finding]:
        """Return a finding about some of `rows`, with their files and sheets named and any waiver applied."""
        sheet = self._lines[self.dates[0]][0].sheet  # in a table of several parts, the folder finds each row's own
        return self._folder.decided([replace(finding, file=self.file.name, sheet=sheet)])

    def date_at(self, month: date) -> date:
        """Return the date of the latest statement on or before a month's end. Refuse if there is none."""
        if month < self.dates[0]:
            problem = f"has no statement before {self.dates[0]}"
            remedy = "Add an earlier statement, or run later months."
            raise Refusal(Finding(problem, remedy, self.file.name, kind="plausibility"))
        return self.dates[bisect_right(self.dates, month) - 1]

    def at(self, month: date) -> Statement:
        """Return the latest statement on or before a month's end. Refuse if there is none, or if it has an error."""
        return self._statement_dated(self.date_at(month))

    def _build_statement(self, day: date) -> Statement:
        warnings = refuse_on_error([*self.warnings, *self.findings_by_date[day]])
        holdings = {}
        exposures = {}
        for name, funds in class_holdings.lines_by_class(self._lines[day]).items():
            holdings[name] = class_holdings.class_value(funds, day, warnings)
            for column in EXPOSURE_COLUMNS:
                if funds[0].cells.get(column) is not None:
                    exposures[name, column] = class_holdings.class_exposure(funds, column, day, warnings)
        return Statement(day, holdings, exposures, warnings)


def read_statements(paths: Sequence[Path], folder: SchemeFolder, own: Sequence[Expectation] = ()) -> Statements:
    """Read the files of a scheme's statements, of which any that is the scheme's own table must be first.

    Beside that table there may be the managers' originals from which it was typed. One of those that cannot be read
    gets only a warning, if it is for dates that the table has.
    """
    try:
        file, reading = folder.table(paths, ASSETS)
    except Refusal as refusal:
        faulty = {finding.file for finding in errors(refusal.findings)}
        unread = [path for path in paths[1:] if folder.name_of(path) in faulty]
        if len(unread) < len(faulty) or not _are_originals(unread, paths[0], folder):
            refusal.findings = tuple(map(_with_codes_for_funds, refusal.findings))
            raise
        file, reading = folder.table([path for path in paths if path not in unread], ASSETS)
        warnings = [_warning_of_original(path, paths[0], folder) for path in unread]
        reading = replace(reading, warnings=(*reading.warnings, *warnings))
    return Statements(file, reading, folder, own)


def _are_originals(paths: Sequence[Path], first: Path, folder: SchemeFolder) -> bool:
    """Whether the first file is the scheme's own table, and some others are only for dates that it has."""
    if not Name.of(_own_path(first, folder)).is_main:
        return False
    _, reading = folder.table(first, ASSETS)
    return all(_is_for_dates(set(reading.frame["date"]), path, folder) for path in paths)


def _with_codes_for_funds(finding: Finding) -> Finding:
    """Give the error for names that are of no known class the setting that would say which class each is in."""
    if (finding.column, finding.problem) != ("asset_class", "is not recognised"):
        return finding
    codes = dict.fromkeys(finding.values, "CLASS")
    remedy = (
        f"Add {setting(ASSETS.name, 'codes.asset_class', codes)}, or add these to the codes that are there. "
        f"For each CLASS, put one of: {', '.join(ASSET_CLASSES)}. The funds of one class are added together. "
        'For a row that is a total of others, put "total": it is then checked, and is not added. '
        'For borrowing, such as repo, put "cash": its value must be negative.'
    )
    return replace(finding, remedy=remedy)


def _is_for_dates(dates: set[date], path: Path, folder: SchemeFolder) -> bool:
    """Whether a file that is refused is for no other dates than these, by its own cells or else by its name."""
    try:
        folder.table(path, ASSETS, afresh=True)
    except BrokenTable as broken:
        own_dates = broken.readable_cells["date"]
        if own_dates.count():
            return set(own_dates) <= dates
    except Refusal:
        pass  # no cell could be read, so only the name is left
    name = _own_path(path, folder)
    return bool((days_named(name) or months_named(name)) & dates)


def _warning_of_original(path: Path, main: Path, folder: SchemeFolder) -> Finding:
    problem = f"cannot be read as a statement, so {main.name} is taken to have the whole fund at its date"
    remedy = (
        f"Check that it has, and add `ignore = {toml_value([_own_path(path, folder)])}` under [files] in scheme.toml."
    )
    return Finding(problem, remedy, folder.name_of(path), severity="warning")


def _own_path(path: Path, folder: SchemeFolder) -> str:
    return path.relative_to(folder.path).as_posix()


def _listings_by_date(first_file: InputFile, reading: Reading, folder: SchemeFolder) -> dict[date, list[Listing]]:
    """Sort the rows by date, and within each date by the sheet or file that they are on."""
    files = [part.file for part in reading.parts]
    listings: dict[date, list[Listing]] = defaultdict(list)
    rows_by_part: dict[int, list[Row]] = defaultdict(list)
    for cells in reading.frame.to_dicts():
        rows_by_part[cells["row"] // PART_STEP].append(cells)
    for rows in rows_by_part.values():
        file, sheet, _ = reading.place_of(first_file, rows[0]["row"])
        path = _own_path(folder.paths[file.name], folder)
        part = sheet if files.count(file) > 1 else None
        name = Name.of(path, part)
        # Rows that name their managers need no help from the file's name, and any that name none are nobody's.
        named_manager = "" if any(cells.get("manager") is not None for cells in rows) else name.manager
        lines_by_date: dict[date, list[Line]] = defaultdict(list)
        for cells in rows:
            row = cells["row"] % PART_STEP
            location = f"{part}, row {row}" if part else f"row {row}"
            manager = plain(cells.get("manager")) or named_manager
            lines_by_date[cells["date"]].append(Line(cells, file, sheet, row, location, manager))
        for day, lines in lines_by_date.items():
            listings[day].append(Listing(tuple(lines), name, path, part))
    return listings


def _dates_by_place(
    listings: dict[date, list[Listing]], counted_at: dict[date, date]
) -> dict[tuple[str | None, str | None], set[date]]:
    """Return the dates of the statements that each file's sheet bears on. `counted_at` gives the date of each part."""
    dates: dict[tuple[str | None, str | None], set[date]] = defaultdict(set)
    for day, of_day in listings.items():
        for listing in of_day:
            line = listing.lines[0]
            dates[line.file.name, line.sheet].add(counted_at[day])
    return dict(dates)


def cell_term(file: InputFile, row: Row, column: str, name: str, label: str, remarks: tuple[Finding, ...]) -> Term:
    """Return the number in one cell of a table of one part, as a term that cites its row.

    `name` stands for the number in formulas, and `label` describes it to someone who traces a figure back to it.
    """
    return class_holdings.cited_number(file, f"row {row['row']}", column, row[column], name, label, remarks)
