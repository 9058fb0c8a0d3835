"""Finds the cells of the curve that the user has described, on one sheet of a vendor's export.

It may be laid out in any of three ways:

    Date        1Y   10Y        Term  2021-12-31  2022-01-31        Date        Tenor  Rate
    2021-12-31  0.7  1.0        1Y    0.7         1.0               2021-12-31  1Y     0.7
    2022-01-31  1.0  1.3        10Y   1.0         1.3               2021-12-31  10Y    1.0

The user's description is a `MarketFile`, from a [[files]] table of fundline.toml.
"""

import re

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.publishers.claims import IN_ITS_TABLE, mentions
from fundline.pipelines.publishers.grids import (
    DATE_HEADING,
    Grid,
    cells_under_dates,
    dated_columns,
    dated_grid,
    position_of,
    positions_of_dates,
)
from fundline.pipelines.publishers.labels import labels_around
from fundline.pipelines.publishers.observed import MarketColumn, note, one_row_per_cell
from fundline.pipelines.publishers.terms import bare_unit_under, date_in, term_in_years
from fundline.pipelines.readers.headings import normalised_heading
from fundline.pipelines.readers.sheets import Sheet, cell_at
from fundline.pipelines.settings.firm import MarketFile, VendorCurve

_TERM_HEADING = r"^(terms?|tenors?|maturit(y|ies)|duration|years?|months?)( \(?(in |to )?\w+\)?)?:?$"
_DATE_OF_EXPORT = r"run|print\w*|download\w*|export\w*|generated|publi\w*|created|produced|updated"
_UNIT_OF_TERM = r"(?i)^([dwmy]|days?|weeks?|months?|years?)$"
_A_NUMBER = re.compile(r"[-+(]?[\d.,]+\)? ?%?")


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
        bare_unit = _bare_unit(sheet, header, "" if mentions(DATE_HEADING + "|^month$|month end", row[0]) else row[0])
        years = [term_in_years(cell, bare_unit) for cell in row]
        terms = {position: term for position, term in enumerate(years) if term}
    columns = {
        position: MarketColumn(curve.name, described.currency, curve.unit, term=str(term))
        for position, term in terms.items()
        if position is not None
    }
    return dated_grid(sheet, header, columns, described) if len(columns) > 1 else None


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
    date_positions = [position for position in positions_of_dates(row, described) if position != term_position][:1]
    keys = [term_position, *date_positions]
    column = MarketColumn(curve.name, described.currency, curve.unit)
    findings = []

    dates = {} if date_positions or described.value_column else dated_columns(row, keys)
    if date_positions:
        rates = {_rates_position(sheet, header, keys, described): column}
        cells = one_row_per_cell(sheet, header, rates, date_position=date_positions[0])
    else:
        if not dates:
            position = _rates_position(sheet, header, keys, described)
            dates = {position: _date_of_curve(sheet, header, position, curve)}
            if not curve.date:
                findings.append(note(f"the {curve.name} curve takes its date from the text around it", dates[position]))
        cells = cells_under_dates(sheet, header, dates, column, term_position)
    if curve.date and set(dates.values()) != {str(curve.date)}:
        raise Refusal(Finding("has dates of its own, so curve.date would be ignored", f"Remove it {IN_ITS_TABLE}."))

    # A term's unit may be in the next column, as in 6 and M.
    next_cell = cell_at(term_position + 1)
    unit = pl.when(next_cell.str.contains(_UNIT_OF_TERM)).then(next_cell).otherwise(pl.lit(""))
    terms = sheet.rows_below(header).select("row", term=cell_at(term_position) + unit)
    cells = cells.drop("term").join(terms, on="row", maintain_order="left")
    cells = _with_terms_in_years(cells, _bare_unit(sheet, header, row[term_position]), curve, findings)
    return Grid(sheet, header, cells, keys, tuple(findings))


def _bare_unit(sheet: Sheet, header: int, heading: str) -> str:
    """The unit of terms that are plain numbers, from their heading or from words above it such as "Term in months"."""
    above = [text for row in sheet.top_rows[:header] for text in row if text and mentions(_TERM_HEADING, text)]
    return bare_unit_under(" ".join([heading, *above]))


def _with_terms_in_years(
    cells: pl.DataFrame, bare_unit: str, curve: VendorCurve, findings: list[Finding]
) -> pl.DataFrame:
    """Rewrites each `term` in years. If the user has listed the terms, others are left out and noted in `findings`."""
    if not curve.terms:
        return cells.with_columns(term=terms_in_years(cells["term"], bare_unit))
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
