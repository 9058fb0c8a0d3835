"""Finds a table's row of headings in a file, and works out which heading is which declared column.

A heading may be a column's name or any of its usual aliases, in any case and with any spacing. The user's `Layout`,
from the settings, can give the file's own heading for a column, and can list headings to ignore. Each problem is
reported as a *finding*, and `where_set` supplies the words that tell the user where in the settings to mend it.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from fundline.checks.contracts import as_written
from fundline.checks.declarations import YEARLY_AMOUNT, InputColumn, Table
from fundline.checks.findings import Finding, Refusal, suggestion
from fundline.pipelines.readers.sheets import TOP_ROWS, Sheet
from fundline.pipelines.settings.file_layout import DEPARTED_STATUSES, Layout, where_set

# These notes at the end of a heading can be ignored. Others cannot: "Salary (monthly)" must not pass for the salary.
_CURRENCY = r"([£$€]|\b(gbp|usd|aud|eur)\b)"
_YEARLY = r"(\bp\.?a\b\.?|per annum|a year)"
_NOTE_OF_UNIT = re.compile(rf"[(\[]?\s*{_CURRENCY}?\s*{_YEARLY}?\s*[)\]]?$")  # "(£ p.a.)" or "gbp"
_NOTE_OF_FORMAT = re.compile(r"\s*\((m/f|y/n|[dmy]{1,4}[/.-][dmy]{1,4}[/.-][dmy]{1,4})\)$")  # "(m/f)" or "(dd/mm/yyyy)"
_SPACING = re.compile(r"[\s_./:#-]+")

_PENSION_HEADING = re.compile(r"^pension($|[\W_])|[\W_]pension$")  # "pension_gmp" or "gmp pension", not "pensionable"
_NUMERIC_CELL = re.compile(r"[^a-zA-Z]*\d[^a-zA-Z]*")  # a digit and no letters, as in "£1,200"
_FEWEST_HEADINGS = 2  # a row with fewer of a table's headings than this is not its row of headings


def normalised_heading(text: str) -> str:
    """The form in which headings are compared: "Annual Salary (£ p.a.)" becomes "annualsalary"."""
    text = _NOTE_OF_FORMAT.sub("", text.strip().lower())
    text = _NOTE_OF_UNIT.sub("", text, count=1)
    return _SPACING.sub("", text)


def _accepted_headings(column: InputColumn, layout: Layout) -> set[str]:
    """The normalised headings that stand for a column. A heading in the user's settings replaces the usual ones."""
    if column.name in layout.columns:
        return {normalised_heading(str(layout.columns[column.name]))}
    usual = {normalised_heading(text) for text in (column.name, *column.aliases)}
    used_otherwise = {normalised_heading(str(text)) for text in (*layout.columns.values(), *layout.ignore)}
    return usual - used_otherwise


def _headings_in_each_row(table: Table, sheet: Sheet, layout: Layout) -> list[int]:
    """For each of a sheet's top rows, how many of the table's columns it has a heading for."""
    accepted_by_column = [_accepted_headings(column, layout) for column in table.columns]
    counts = []
    for row in sheet.top_rows:
        cells = {normalised_heading(cell) for cell in row}
        counts.append(sum(1 for accepted in accepted_by_column if accepted & cells))
    return counts


def heading_count(table: Table, sheet: Sheet, layout: Layout) -> int:
    """How many of the table's columns have a heading in the sheet's likeliest row of headings."""
    return max(_headings_in_each_row(table, sheet, layout), default=0)


def header_of(table: Table, sheet: Sheet, layout: Layout) -> int | None:
    """The position of the table's row of headings on a sheet, or None if the sheet has none."""
    counts = _headings_in_each_row(table, sheet, layout)
    most = max(counts, default=0)
    return counts.index(most) if most >= _FEWEST_HEADINGS else None


class _Candidate(NamedTuple):
    """The row of a sheet that is likeliest to be a table's row of headings."""

    sheet: Sheet
    header: int  # the row's position, counting from 0
    heading_count: int


def find_header(file: str, table: Table, sheets: list[Sheet], layout: Layout) -> tuple[Sheet, int]:
    """The sheet that holds a table, and the position of its row of headings. Exactly one sheet must hold it."""
    candidates = []
    for sheet in sheets_to_search(file, sheets, layout.sheet):
        counts = _headings_in_each_row(table, sheet, layout)
        most = max(counts, default=0)
        if most >= _FEWEST_HEADINGS:
            candidates.append(_Candidate(sheet, header=counts.index(most), heading_count=most))
    if not candidates:
        names = ",".join(column.name for column in table.columns if not column.rare)
        remedy = (
            f"Put the headings {names} in its first {TOP_ROWS} rows, "
            f"or give its own as columns {where_set(table.name)}."
        )
        raise Refusal(Finding(f"has no row of headings for {table.name}", remedy, file))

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


def recognise_table(tables: Sequence[Table], sheets: list[Sheet], layout_of: Callable[[str], Layout]) -> Table | None:
    """Which of several tables a file holds: the one with the most headings in any one row, or None.

    The last of `tables` needs only one heading. It should be the table of mortality improvements, which may come as a
    grid that is headed `age` and then a year for each column.
    """
    best_counts = []
    for table in tables:
        counts = [0]
        for sheet in sheets:
            counts += _headings_in_each_row(table, sheet, layout_of(table.name))
        best_counts.append(max(counts))
    if max(best_counts) >= _FEWEST_HEADINGS:
        return tables[best_counts.index(max(best_counts))]
    return tables[-1] if best_counts[-1] else None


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
    """Matches a file's headings to a table's columns, and reports any that are missing, repeated or not used.

    `rows_below` are the first few records, which show whether a column that is not used holds numbers.
    """
    normalised = [normalised_heading(text) for text in headings]
    ignored = {normalised_heading(text) for text in layout.ignore}
    accounted_for = {position for position, text in enumerate(headings) if not text or normalised[position] in ignored}
    positions = {}
    findings = [*_unknown_codes_in_layout(table, layout), *_unknown_columns_in_layout(table, layout)]

    for column in table.columns:
        matches = _positions_matching(column, normalised, layout)
        accounted_for.update(matches)
        if len(matches) == 1:
            positions[column.name] = matches[0]
        elif len(matches) > 1:
            remedy = f"Keep one, or name it as columns.{column.name} {where_set(table.name)}."
            repeats = tuple(headings[position] for position in matches)
            findings.append(Finding("appears more than once", remedy, column=column.name, values=repeats))
        elif column.name in layout.columns or not (column.optional or column.name in layout.values):
            findings.append(_missing_column(table, column, headings))

    if len(set(positions.values())) < len(positions):
        remedy = f"Give each its own, as columns {where_set(table.name)}."
        findings.append(Finding("one heading stands for two columns", remedy))

    unused = {position: text for position, text in enumerate(headings) if position not in accounted_for}
    if unused:
        findings.append(_unused_columns(table, unused, positions, rows_below))
    return Headings(positions, findings)


def _positions_matching(column: InputColumn, normalised: list[str], layout: Layout) -> list[int]:
    """The positions of the normalised headings that stand for a column.

    A column of text takes its own name ahead of any alias, since a file may well have both "member_id" and "ref".
    """
    own_name = normalised_heading(column.name)
    if column.type == "text" and column.name not in layout.columns and normalised.count(own_name) == 1:
        return [normalised.index(own_name)]
    accepted = _accepted_headings(column, layout)
    return [position for position, heading in enumerate(normalised) if heading in accepted]


def _missing_column(table: Table, column: InputColumn, headings: list[str]) -> Finding:
    remedy = f"Add it, or give its heading as columns.{column.name} {where_set(table.name)}."
    if column.blank:
        remedy += " Its cells may be blank."
    return Finding("is missing", remedy, column=column.name, values=tuple(text for text in headings if text))


def _unused_columns(
    table: Table, unused: dict[int, str], positions: dict[str, int], rows_below: Sequence[list[str]]
) -> Finding:
    """One finding for all the `unused` headings, keyed by position. It is an error if amounts might be missed."""
    where = where_set(table.name)
    pension_headings = tuple(text for text in unused.values() if _PENSION_HEADING.search(text.lower()))
    if pension_headings:
        remedy = f"Describe the tranche under [benefits.tranches], or list the column as ignore {where}."
        return Finding("a pension column has no tranche in scheme.toml", remedy, values=pension_headings)

    absent = [column.name for column in table.columns if column.name not in positions and not column.rare]
    if absent:
        remedy = (
            f'If one is {" or ".join(absent)}, say so {where}, as in columns.{absent[0]} = "HEADING". '
            "List those that the valuation does not need as ignore there."
        )
    else:
        remedy = f"Check that the valuation needs none of them, and list them as ignore {where}."

    # Where every column but the first is optional, as in cash flows, a misspelt one would be silently taken as absent.
    all_optional = all(column.optional for column in table.columns[1:])
    if all_optional and any(_holds_a_number(position, rows_below) for position in unused):
        return Finding("some columns are not recognised", remedy, values=tuple(unused.values()))
    return Finding("some columns are not used", remedy, values=tuple(unused.values()), severity="warning")


def _holds_a_number(position: int, rows: Sequence[list[str]]) -> bool:
    return any(_NUMERIC_CELL.fullmatch(row[position]) for row in rows if position < len(row))


def _unknown_codes_in_layout(table: Table, layout: Layout) -> Iterator[Finding]:
    """Generates an error for each code that the user's settings map to a value that its column does not allow."""
    for column in table.columns:
        known = [choice.lower() for choice in column.choices]
        if column.name == "status":
            known += DEPARTED_STATUSES
        for meaning in layout.codes.get(column.name, {}).values():
            if known and meaning.lower() not in known:
                problem = f"codes.{column.name} {where_set(table.name)} maps to {meaning}"
                yield Finding(problem, suggestion(meaning, known))


def _unknown_columns_in_layout(table: Table, layout: Layout) -> Iterator[Finding]:
    """Generates an error for each setting that names a column that the table lacks, or one that it cannot apply to."""
    all_columns = [column.name for column in table.columns]
    code_columns = [column.name for column in table.columns if column.type == "code"]
    yearly_columns = [column.name for column in table.columns if column.unit == YEARLY_AMOUNT]
    for setting, names, allowed in (
        ("columns", list(layout.columns), all_columns),
        ("codes", list(layout.codes), code_columns),
        ("per", list(layout.per), yearly_columns),
    ):
        for name in names:
            if name not in allowed:
                remedy = suggestion(name, allowed) if allowed else "Remove it."
                yield Finding(f"{setting}.{name} {where_set(table.name)} names no such column", remedy)
