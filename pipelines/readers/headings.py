"""Tells which table a sheet holds, and matches a single row of headings to that table's declared columns.

A heading may be a column's name or any of its usual aliases, in any case and with any spacing. The user's `Layout`,
from the settings, can give the file's own heading for a column, and can list headings to ignore. records.py deals with
a scheme's own files, whose headings may take several rows.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from fundline.checks.contracts import as_written
from fundline.checks.declarations import Table
from fundline.checks.findings import Finding, Refusal, suggestion
from fundline.pipelines.readers.heading_errors import clashes, faults_in_layout, is_needed, missing_column
from fundline.pipelines.readers.heading_rows import FEWEST_HEADINGS, columns_found_in, is_value, main_row_of
from fundline.pipelines.readers.sheets import TOP_ROWS, Sheet
from fundline.pipelines.readers.source_columns import columns_under, normalised_heading
from fundline.pipelines.readers.unused_columns import findings_by_heading
from fundline.pipelines.readers.vocabulary import Vocabulary
from fundline.pipelines.settings.file_layout import Layout, where_set

__all__ = [
    "Headings",
    "find_header",
    "header_of",
    "heading_count",
    "match_headings",
    "no_headings",
    "normalised_heading",
    "recognise_table",
    "sheets_to_search",
]

_NUMERIC_CELL = re.compile(r"[^a-zA-Z]*\d[^a-zA-Z]*")  # a digit and no letters, as in "£1,200"
_CALENDAR_YEAR = re.compile(r"\W*(19|20|21)\d\d\W*")


def heading_count(table: Table, sheet: Sheet, layout: Layout) -> int:
    """How many of the table's columns have a heading in the sheet's likeliest row of headings."""
    vocabulary = Vocabulary(table, layout)
    return max((len(columns_found_in(row, vocabulary)) for row in sheet.top_rows), default=0)


def header_of(table: Table, sheet: Sheet, layout: Layout) -> int | None:
    """The position of the table's main row of headings on a sheet, or None if the sheet has none."""
    return main_row_of(sheet, Vocabulary(table, layout))


class _Candidate(NamedTuple):
    """The row of a sheet that is likeliest to be a table's row of headings."""

    sheet: Sheet
    header: int  # the row's position, counting from 0
    heading_count: int


def find_header(file: str, table: Table, sheets: list[Sheet], layout: Layout) -> tuple[Sheet, int]:
    """The sheet that holds a table, and the position of its row of headings. Exactly one sheet must hold it."""
    candidates = []
    for sheet in sheets_to_search(file, sheets, layout.sheet):
        header = header_of(table, sheet, layout)
        if header is not None:
            candidates.append(_Candidate(sheet, header, heading_count(table, sheet, layout)))
    if not candidates:
        names = ",".join(column.name for column in table.columns if not column.rare)
        remedy = (
            f"Put the headings {names} in its first {TOP_ROWS} rows, "
            f"or give its own as columns {where_set(table.name)}."
        )
        raise Refusal(no_headings(file, table, sheets_to_search(file, sheets, layout.sheet), layout, remedy))

    # A summary sheet may share a heading or two with the table, and is ignored. A sheet stays a candidate if it lacks
    # at most one essential heading, or has as many headings as any other sheet, because it may hold some of the data.
    essential_count = sum(1 for column in table.columns if not column.optional and not column.blank)
    best_count = max(candidate.heading_count for candidate in candidates)
    enough = min(essential_count - 1, best_count)
    candidates = [candidate for candidate in candidates if candidate.heading_count >= enough]
    if len(candidates) > 1:
        names = ", ".join(str(candidate.sheet.name) for candidate in candidates)
        remedy = f"Put all the rows on one sheet, and name it as sheet {where_set(table.name)}."
        raise Refusal(Finding(f"more than one sheet holds {table.name}: {names}", remedy, file))
    return candidates[0].sheet, candidates[0].header


def no_headings(file: str, table: Table, sheets: Sequence[Sheet], layout: Layout, remedy: str) -> Finding:
    """The error for a file in which too few headings are known. It quotes the row that is likeliest to be headings."""
    problem = f"has no row of headings for {table.name}"
    rows = [[cell for cell in row if cell] for sheet in sheets for row in sheet.top_rows]
    likeliest = max((row for row in rows if not any(map(is_value, row))), key=len, default=[])
    if len(likeliest) < FEWEST_HEADINGS:
        return Finding(problem, remedy, file)
    known = columns_found_in(likeliest, Vocabulary(table, layout))
    lacking = [column.name for column in table.columns if column.name not in known and is_needed(column, layout)]
    if lacking:
        problem += f" that is understood: no heading could be identified as {' or '.join(lacking)}"
    return Finding(problem, remedy, file, values=tuple(likeliest))


def recognise_table(tables: Sequence[Table], sheets: list[Sheet], layout_of: Callable[[str], Layout]) -> Table | None:
    """Which of several tables a file holds: the one with the most headings in any one row, or None.

    The last of `tables` should be that of mortality improvements. It may also come as a grid, which is headed `age` and
    then a year for each column.
    """
    counts = [max(heading_count(table, sheet, layout_of(table.name)) for sheet in sheets) for table in tables if sheets]
    if max(counts, default=0) >= FEWEST_HEADINGS:
        return tables[counts.index(max(counts))]
    vocabulary = Vocabulary(tables[-1], layout_of(tables[-1].name))
    for row in (row for sheet in sheets for row in sheet.top_rows):
        if "age" in columns_found_in(row, vocabulary) and any(map(_CALENDAR_YEAR.fullmatch, row)):
            return tables[-1]
    return None


def sheets_to_search(file: str, sheets: list[Sheet], name: str | None) -> list[Sheet]:
    """The sheet that the user has named, or all the sheets if the user has named none or the file is no workbook."""
    names = [sheet.name for sheet in sheets if sheet.name]
    if name is None or not names:
        return sheets
    named = [sheet for sheet in sheets if str(sheet.name).strip().lower() == name.strip().lower()]
    if not named:
        raise Refusal(Finding(f"has no sheet {name!r}", suggestion(name, names), file))
    return named


@dataclass(frozen=True)
class Headings:
    """Where each declared column is in a file, and what is wrong with the file's headings."""

    positions: dict[str, int]  # by name, for the columns that the file has
    findings: list[Finding]

    def name_columns(self, cells: pl.DataFrame) -> pl.DataFrame:
        """From columns named "0", "1" and so on, takes `row` and the declared ones, named like "salary as written"."""
        return cells.select("row", **{as_written(name): str(position) for name, position in self.positions.items()})


def match_headings(table: Table, headings: list[str], layout: Layout, rows_below: Sequence[list[str]] = ()) -> Headings:
    """Matches one row of headings to a table's columns, and reports any that are missing, repeated or not used.

    Each declared column must come from a single column, with no units to convert. `rows_below` are the first few
    records, which show whether a column that is not used holds numbers.
    """
    vocabulary = Vocabulary(table, layout, allow_units=False)
    columns = columns_under([headings])
    matches = vocabulary.match(columns)
    read = {name: sources[0].column for name, sources in matches.sources.items() if len(sources) == 1}
    read = {name: column for name, column in read.items() if not matches.sources[name][0].statuses}

    findings = [*faults_in_layout(table, layout), *clashes(vocabulary, matches)]
    for column in table.columns:
        if column.name not in read and column.name not in matches.rivals and is_needed(column, layout):
            findings.append(missing_column(table, column, columns))
    accounted_for = {*read.values(), *matches.ignored, *(each for rivals in matches.rivals.values() for each in rivals)}
    unused = [column for column in columns if column.labels and column not in accounted_for]
    has_numbers = any(_holds_a_number(column.position, rows_below) for column in unused)
    findings += findings_by_heading(table, unused, set(read), has_numbers)
    return Headings({name: column.position for name, column in read.items()}, findings)


def _holds_a_number(position: int, rows: Sequence[list[str]]) -> bool:
    return any(_NUMERIC_CELL.fullmatch(row[position]) for row in rows if position < len(row))
