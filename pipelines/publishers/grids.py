"""Finds the cells of the series or curve that the user has described, on one sheet of a vendor's export.

Series have a row for each date and a column each. A curve may be laid out in any of three ways:

    Date        1Y   10Y        Term  2021-12-31  2022-01-31        Date        Tenor  Rate
    2021-12-31  0.7  1.0        1Y    0.7         1.0               2021-12-31  1Y     0.7
    2022-01-31  1.0  1.3        10Y   1.0         1.3               2021-12-31  10Y    1.0

The user's description is a `MarketFile`, from a [[files]] table of fundline.toml.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.publishers.claims import IN_ITS_TABLE, mentions
from fundline.pipelines.publishers.labels import labels_around
from fundline.pipelines.publishers.observed import MarketColumn, note, one_row_per_cell
from fundline.pipelines.publishers.terms import bare_unit_under, date_in, term_in_years
from fundline.pipelines.readers.headings import normalised_heading
from fundline.pipelines.readers.sheets import Sheet, cell_at
from fundline.pipelines.readers.unit_words import without_units
from fundline.pipelines.settings.firm import MarketFile, VendorCurve

_DATE_HEADING = r"^(\w+ )?dates?$|^as (at|of)( date)?$"
_TERM_HEADING = r"^(terms?|tenors?|maturit(y|ies)|duration|years?|months?)( \(?(in |to )?\w+\)?)?:?$"
_DATE_OF_EXPORT = r"run|print\w*|download\w*|export\w*|generated|publi\w*|created|produced|updated"
_A_NUMBER = re.compile(r"[-+(]?[\d.,]+\)? ?%?")


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells of text that were found on one sheet, in the columns that `parse_observations` takes."""

    sheet: Sheet
    header: int  # the position of the row of headings
    cells: pl.DataFrame  # also has the `position` of each cell's column
    keys: Collection[int]  # the positions of the columns of dates, terms and names
    findings: tuple[Finding, ...] = ()
    headed: Collection[str] = ()  # the names of the series whose headings were found, even if their columns are empty


def position_of(heading: str, row: list[str]) -> int | None:
    """Where a row has a heading, if it has it just once. The closest kind of match that the row has is the one used."""
    wanted = normalised_heading(heading)
    ends_with_code = re.compile(rf"(?i)(\s\s|\]\s){re.escape(heading)}$")  # as the Bank of England's headings do
    tests: tuple[Callable[[str], object], ...] = (
        lambda cell: cell.lower() == heading.lower(),
        lambda cell: normalised_heading(cell) == wanted,
        lambda cell: cell.lower().startswith(heading.lower()) and normalised_heading(without_units(cell)) == wanted,
        ends_with_code.search,
    )
    for matches in tests:
        positions = [position for position, cell in enumerate(row) if cell and matches(cell)]
        if positions:
            return positions[0] if len(positions) == 1 else None
    return None


def _date_positions(row: list[str], described: MarketFile) -> list[int]:
    wanted = normalised_heading(described.date_column or "date")
    positions = [index for index, cell in enumerate(row) if normalised_heading(cell) == wanted]
    if positions or described.date_column:
        return positions
    usual = [index for index, cell in enumerate(row) if mentions(_DATE_HEADING, cell)]
    return usual if len(usual) == 1 else []


def _dates_in_first_column(sheet: Sheet, header: int) -> bool:
    """Whether the first column has dates below a row, and none in it. Its heading may be anything, or blank."""
    is_dated = [bool(row and date_in(row[0])) for row in sheet.top_rows[header : header + 4]]
    return not is_dated[0] and any(is_dated)


def _dated_grid(sheet: Sheet, header: int, columns: dict[int, MarketColumn], described: MarketFile) -> Grid | None:
    """Takes some columns with their dates. Where each has its own column of dates, that is the nearest to its left."""
    dates = _date_positions(sheet.top_rows[header], described)
    if not dates and not described.date_column and 0 not in columns and _dates_in_first_column(sheet, header):
        dates = [0]
    if not dates or not columns:
        return None
    columns_by_dates: dict[int, dict[int, MarketColumn]] = defaultdict(dict)
    for position, column in columns.items():
        date_position = max((each for each in dates if each < position), default=dates[0])
        columns_by_dates[date_position][position] = column
    cells = [one_row_per_cell(sheet, header, group, date_position=at) for at, group in columns_by_dates.items()]
    return Grid(sheet, header, pl.concat(cells), dates, headed={column.name for column in columns.values()})


def series_grid(sheet: Sheet, described: MarketFile) -> Grid | None:
    """The described series, below the first of the rows that have most of their headings. None if no row has any."""
    candidates = []
    for header, row in enumerate(sheet.top_rows):
        columns = {}
        for name, series in described.series.items():
            position = position_of(series.source, row)
            if position is not None:
                columns[position] = MarketColumn(name, described.currency, series.unit)
        candidates.append((header, columns))
    candidates.sort(key=lambda each: (not _date_positions(sheet.top_rows[each[0]], described), -len(each[1])))
    for header, columns in candidates:
        if columns and (grid := _dated_grid(sheet, header, columns, described)):
            return grid
    return None


def curve_grid(sheet: Sheet, described: MarketFile, curve: VendorCurve) -> Grid | None:
    """The described curve, whichever way its terms run. None if the sheet has no terms."""
    for header in range(len(sheet.top_rows)):
        grid = _terms_across(sheet, header, described, curve) or _terms_down(sheet, header, described, curve)
        if grid:
            return grid
    return None


def _terms_across(sheet: Sheet, header: int, described: MarketFile, curve: VendorCurve) -> Grid | None:
    row = sheet.top_rows[header]
    if not row or described.name_column or date_in(row[0]):
        return None
    if curve.terms:
        terms = {position_of(heading, row): term for heading, term in curve.terms.items()}
        if None in terms:
            return None
    else:
        years = [term_in_years(cell, bare_unit_under(row[0])) for cell in row]
        terms = {position: term for position, term in enumerate(years) if term}
    columns = {
        position: MarketColumn(curve.name, described.currency, curve.unit, term=str(term))
        for position, term in terms.items()
        if position is not None
    }
    return _dated_grid(sheet, header, columns, described) if len(columns) > 1 else None


def _term_position(sheet: Sheet, header: int, described: MarketFile, curve: VendorCurve) -> int | None:
    """Where a row has the heading of a column of terms. A column of labels such as 6M needs no particular heading."""
    row = sheet.top_rows[header]
    if described.name_column:
        return position_of(described.name_column, row)
    listed = {normalised_heading(label) for label in curve.terms or ()}

    def is_term(text: str, bare_unit: str | None) -> bool:
        return normalised_heading(text) in listed or term_in_years(text, bare_unit) is not None

    rows_below = [below for below in sheet.top_rows[header + 1 :] if any(below)][:2]
    if len(rows_below) < 2 or not any(row[1:]):
        return None
    candidates = []
    for position, heading in enumerate(row):
        is_headed = mentions(_TERM_HEADING, heading)
        cells = [below[position] if position < len(below) else "" for below in rows_below]
        if not is_term(heading, None) and all(is_term(cell, "y" if is_headed else None) for cell in cells):
            candidates.append(position)
    return candidates[0] if candidates else None


def _terms_down(sheet: Sheet, header: int, described: MarketFile, curve: VendorCurve) -> Grid | None:
    term_position = _term_position(sheet, header, described, curve)
    if term_position is None:
        return None
    row = sheet.top_rows[header]
    date_positions = _date_positions(row, described)[:1]
    if described.date_column and not date_positions and position_of(described.date_column, row) != term_position:
        return None
    date_positions = [position for position in date_positions if position != term_position]
    keys = [term_position, *date_positions]
    dates = {
        position: day for position, heading in enumerate(row) if position not in keys and (day := date_in(heading))
    }
    findings = []
    if date_positions or described.value_column or not dates:
        dates = {_rates_position(sheet, header, keys, described): ""}
        if not date_positions:
            day = _date_of_curve(sheet, header, next(iter(dates)), curve)
            dates = dict.fromkeys(dates, day)
            findings = (
                [] if curve.date else [note(f"the {curve.name} curve takes its date from the text around it", day)]
            )
    if curve.date and (date_positions or findings or set(dates.values()) != {str(curve.date)}):
        raise Refusal(Finding("has dates of its own, so curve.date would be ignored", f"Remove it {IN_ITS_TABLE}."))

    column = MarketColumn(curve.name, described.currency, curve.unit)
    columns = {position: replace(column, title=day) for position, day in dates.items()}
    cells = one_row_per_cell(sheet, header, columns, date_position=keys[-1])
    rows = sheet.rows_below(header).select("row", term=cell_at(term_position))
    cells = cells.drop("term").join(rows, on="row", maintain_order="left")
    if not date_positions:
        cells = cells.with_columns(date="title")
    cells = _with_terms_in_years(cells.with_columns(title=pl.lit(None, pl.String)), row[term_position], curve, findings)
    return Grid(sheet, header, cells, keys, tuple(findings))


def _with_terms_in_years(
    cells: pl.DataFrame, heading: str, curve: VendorCurve, findings: list[Finding]
) -> pl.DataFrame:
    """Rewrites each `term` in years. If the user has listed the terms, others are left out and noted in `findings`."""
    if not curve.terms:
        return cells.with_columns(term=terms_in_years(cells["term"], bare_unit_under(heading)))
    listed = {normalised_heading(label): str(term) for label, term in curve.terms.items()}
    labels = cells["term"].drop_nulls().unique(maintain_order=True)
    years = {label: listed[key] for label in labels if (key := normalised_heading(label)) in listed}
    absent = [label for label in curve.terms if normalised_heading(label) not in map(normalised_heading, years)]
    if absent:
        remedy = f"Correct curve.terms {IN_ITS_TABLE}."
        raise Refusal(Finding("has no row for some of the terms that are listed", remedy, values=tuple(absent)))
    if others := [label for label in labels if label not in years]:
        findings.append(note("some terms are not in curve.terms, and are not read", *others))
    return cells.filter(pl.col("term").is_in(list(years))).with_columns(pl.col("term").replace(years))


def terms_in_years(terms: pl.Series, bare_unit: str = "y") -> pl.Series:
    """Rewrites labels such as 6M as years. Any other text is left for the parser of numbers to read or refuse."""
    years = {}
    for label in terms.drop_nulls().unique():
        term = term_in_years(label, None if bare_unit == "y" else bare_unit)
        if term is not None:
            years[label] = f"{term:.10f}"
    return terms.replace(years) if years else terms


def _rates_position(sheet: Sheet, header: int, keys: list[int], described: MarketFile) -> int:
    """The column of rates beside a column of terms: the one that the user names, or else the only one of numbers."""
    row = sheet.top_rows[header]
    if described.value_column:
        named = position_of(described.value_column, row)
        candidates = [] if named is None else [named]
    else:
        below = sheet.top_rows[header + 1 :]
        numeric = {position for cells in below for position, cell in enumerate(cells) if _A_NUMBER.fullmatch(cell)}
        candidates = sorted(position for position in numeric - set(keys) if position < len(row))
    if len(candidates) != 1:
        problem = "has a row for each term, but it is not clear which column has the rates"
        remedy = f"Give that column's heading as value_column {IN_ITS_TABLE}."
        raise Refusal(Finding(problem, remedy, rows=(header + 1,), values=(", ".join(filter(None, row)),)))
    return candidates[0]


def _date_of_curve(sheet: Sheet, header: int, position: int, curve: VendorCurve) -> str:
    """The date of a sheet that has one curve and no column of dates."""
    labels = labels_around(sheet, header, position)
    labels = [label for label in labels if not mentions(_DATE_OF_EXPORT, f"{label.key} {label.text}")]
    stated = list(dict.fromkeys(day for label in labels if (day := date_in(label.text))))
    if len(stated) == 1:
        return stated[0]
    if curve.date:
        return str(curve.date)
    problem = "has a row for each term, but does not give one date for the curve"
    raise Refusal(Finding(problem, f"Give its date as curve.date {IN_ITS_TABLE}.", values=tuple(stated)))
