"""Reads the one-year forward rates that the Universities Superannuation Scheme (USS) publishes.

A file has a row for each year of the future, headed Year or Term or both, and a column for each curve. The USS is
valued at 31 March. cash_flows.py reads its projected payments.
"""

import re
from dataclasses import replace
from datetime import date

import polars as pl

from fundline.checks.findings import Finding
from fundline.pipelines.publishers.claims import mentions
from fundline.pipelines.publishers.observed import (
    DAY_FIRST,
    MarketColumn,
    Unit,
    note,
    one_row_per_cell,
    parse_observations,
    with_fault,
)
from fundline.pipelines.publishers.terms import continuously_compounded, date_in, spot_from_forwards
from fundline.pipelines.readers.sheets import Sheet, cell_at, has_text_from
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.workspace.input_file import InputFile

# The name that each curve is given, and how the heading of its rates starts.
_CURVE_HEADINGS = {
    "uss_cpi": "^cpi",
    "uss_discount": "^discount rates?",
    "uss_gilts": "^gilts?",
    "uss_best_estimate": "^investment returns?|^best estimate",
}
_OVER_THE_CPI = r"cpi basis|real|(over|above|relative to) cpi"
_CASH_FLOW_HEADINGS = r"Year( to)?\|(Expected )?[cC]ash ?flows.*accrued"  # the first row, with | between its cells
_CALENDAR_YEAR = re.compile(r"\b(?:19[7-9]|2[01]\d)\d\b")


def is_cash_flows(sheet: Sheet) -> bool:
    """Whether a sheet has the headings of the USS's projected cash flows."""
    return any(re.match(_CASH_FLOW_HEADINGS, "|".join(row)) for row in sheet.top_rows[:1])


def read_forward_rates(file: InputFile, sheets: list[Sheet]) -> Reading | None:
    """Reads one-year forward rates as spot curves at the valuation date. Returns None for any other file.

    The spot rate for a term of n years, continuously compounded, is the mean of ln(1 + forward) over the first n years.
    """
    for sheet in sheets:
        for header, row in enumerate(sheet.top_rows):
            keys = [position for position, heading in enumerate(row[:2]) if heading.lower() in ("year", "term")]
            columns = _curves_in(row) if keys[:1] == [0] else {}
            if columns:
                return _read_curves(file, sheet, header, keys, columns)
    return None


def _curves_in(headings: list[str]) -> dict[int, MarketColumn]:
    columns = {}
    for position, heading in enumerate(headings):
        for name, start in _CURVE_HEADINGS.items():
            if mentions(start, heading) and mentions("forwards?", heading) and not mentions("instantaneous", heading):
                # A margin over the CPI must not pass for the rate itself.
                is_real = name != "uss_cpi" and mentions(_OVER_THE_CPI, heading)
                unit: Unit = "percent" if re.search(r"(?i)(?<!\d)%|per ?cent", heading) else "decimal"
                columns[position] = MarketColumn(f"{name}_real" if is_real else name, "GBP", unit, title=heading)
    return columns


def _read_curves(
    file: InputFile, sheet: Sheet, header: int, keys: list[int], columns: dict[int, MarketColumn]
) -> Reading:
    """Reads the curves. `keys` are the positions of the columns headed Year and Term."""
    rows = sheet.rows_below(header).with_columns(is_empty=~has_text_from(0))
    # Workings are sometimes left below the table, beyond an empty row, and do not carry on its years.
    first_key = cell_at(0).cast(pl.Float64, strict=False)
    carries_on = (first_key > first_key.cum_max().forward_fill().shift()).fill_null(False)
    is_working = (
        (pl.col("is_empty").cum_sum() > 0) & first_key.cum_max().forward_fill().shift().is_not_null() & ~carries_on
    )
    workings = rows.filter(is_working, ~pl.col("is_empty"))
    rows = rows.filter(~is_working, ~pl.col("is_empty"))
    terms, valuation_year = _terms_and_valuation_year(rows, keys)

    headings = sheet.top_rows[header]
    days = {column.name: _valuation_date(str(column.title), valuation_year) for column in columns.values()}
    cells = one_row_per_cell(sheet, header, columns).drop("term")
    cells = cells.join(rows.select("row", term=terms.cast(pl.String).fill_null("?")), on="row", maintain_order="left")
    # A curve with no date is given any date so that its rates can be parsed, and is then faulted.
    cells = cells.with_columns(date=pl.col("name").replace({name: day or str(date.min) for name, day in days.items()}))
    reading = parse_observations(file, sheet, cells, edition=None, layout=DAY_FIRST)
    if reading.frame.is_empty():
        return reading
    frame = spot_from_forwards(continuously_compounded(reading.frame, "annual"))

    findings = [
        note(
            f"is read as one-year forward rates in sterling, at {', '.join(sorted(set(map(str, days.values()))))}",
            *days,
        )
    ]
    for name, day in days.items():
        if day is None:
            problem = "has forward rates, but its years and headings do not give one date for them"
            remedy = "Describe its curve, with the date, in a [[files]] table of fundline.toml."
            frame = with_fault(frame, name, Finding(problem, remedy, rows=(header + 1,), values=(name,)))
    if not workings.is_empty():
        findings.append(
            replace(note("is below the table, and is not read"), rows=tuple(workings["row"]), count=len(workings))
        )
    if unread := [
        heading for position, heading in enumerate(headings) if heading and position not in (*keys, *columns)
    ]:
        findings.append(note("some columns are not read", *unread))
    warnings = [replace(finding, file=file.name, sheet=sheet.name) for finding in findings]
    return replace(reading, frame=frame, warnings=(*reading.warnings, *warnings))


def _terms_and_valuation_year(rows: pl.DataFrame, keys: list[int]) -> tuple[pl.Series, list[int]]:
    """Each row's term in years, and the distinct years of valuation that the rows imply, of which there should be one.

    A column headed Year may have calendar years, or may count from 1.
    """
    columns = [rows.select(cell_at(position).cast(pl.Float64, strict=False)).to_series() for position in keys]
    calendar_years = next((column for column in columns if (column > 1970).any()), None)
    terms = next((column for column in columns if not (column > 1970).any()), None)
    if calendar_years is None:
        return columns[-1], []
    if terms is None:
        terms = calendar_years - calendar_years[0] + 1
    return terms, (calendar_years - terms).drop_nulls().unique().cast(pl.Int64, strict=False).to_list()


def _valuation_date(heading: str, years_by_rows: list[int]) -> str | None:
    """The date of a curve as text, or None if its rows and its heading give none or disagree.

    A heading may give it in full, as in "at 31 March 2020", or give just the year, as in "Technical Provisions 2018".
    """
    stated = re.search(r"(?i)\bat (.{1,20}?\d{4})\b", heading)
    day = date_in(stated[1]) if stated else None
    years = set(years_by_rows)
    if day or not years:
        years |= {int(year) for year in _CALENDAR_YEAR.findall(day or heading)}
    if len(years) != 1:
        return None
    return day or f"{years.pop()}-03-31"
