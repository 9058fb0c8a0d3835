"""Reads the forward rates and projected cash flows that the Universities Superannuation Scheme (USS) publishes.

The USS is valued at 31 March. Each file is one sheet, with its headings in the first row. Each reader returns a
`Reading`, which holds the checked table in its `frame`.
"""

import re
from datetime import date

import numpy as np
import polars as pl

from fundline.checks.assumptions import PROJECTIONS
from fundline.checks.contracts import as_written
from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.publishers.observed import parse_observations
from fundline.pipelines.readers.sheets import Sheet, cell_at, has_text_from
from fundline.pipelines.readers.tables import Reading, parse_or_refuse
from fundline.pipelines.workspace.input_file import InputFile

# The name that each curve is given, and how the heading of its rates starts.
_CURVE_HEADINGS = {
    "uss_cpi": r"CPI \(forward\).*USS",
    "uss_discount": r"Discount rate for Technical Provisions.*\(forward\)",
}
_CASH_FLOW_HEADINGS = r"Year to\|Expected cash flows.*benefits accrued"  # the first row, with | between its cells


def _headings(sheet: Sheet) -> list[str]:
    return sheet.top_rows[0] if sheet.top_rows else []


def _first_columns(sheet: Sheet, *names: str) -> pl.DataFrame:
    """The text of the sheet's first columns under these names, with the `row` number of each row that is not empty."""
    columns = {name: cell_at(position) for position, name in enumerate(names)}
    return sheet.rows_below(0).filter(has_text_from(0)).select("row", **columns)


def read_forward_rates(file: InputFile, sheets: list[Sheet]) -> Reading | None:
    """Reads one-year forward rates as a spot curve at the valuation date. Returns None for any other file.

    The spot rate for a term of n years, continuously compounded, is the mean of ln(1 + forward) over the first n years.
    """
    sheet = sheets[0]
    curve = _curve_named_in(_headings(sheet))
    if curve is None:
        return None
    rows = _first_columns(sheet, "year", "term", "forward").cast(pl.Float64, strict=False)
    # Each row's calendar year less its term should give the same year, which is the year of the valuation.
    valuation_years = (rows["year"] - rows["term"]).unique()
    has_one_valuation_year = len(valuation_years) == 1 and 1970 < (valuation_years[0] or 0) < 2200
    has_every_term = rows["term"].to_list() == list(range(1, len(rows) + 1))
    rates_are_decimals = (rows["forward"].abs() < 1).all(ignore_nulls=False)
    if not (has_one_valuation_year and has_every_term and rates_are_decimals):
        problem = "does not have a decimal rate for each term from 1"
        raise Refusal(Finding(problem, "Use the file as published.", file.name))

    spot_rates = np.cumsum(np.log1p(rows["forward"].to_numpy())) / rows["term"].to_numpy()
    cells = rows.select(
        row=pl.col("row").cast(pl.Int64),
        column=pl.lit("C"),  # where the forward rates are
        date=pl.lit(f"{valuation_years[0]:.0f}-03-31"),
        name=pl.lit(curve),
        currency=pl.lit("GBP"),
        unit=pl.lit("decimal"),
        term=pl.col("term").cast(str),
        value=pl.Series(spot_rates).cast(str),
    )
    return parse_observations(file, sheet, cells, edition=None)


def _curve_named_in(headings: list[str]) -> str | None:
    if headings[:2] != ["Year", "Term"]:
        return None
    heading_of_rates = "".join(headings[2:])
    for curve, pattern in _CURVE_HEADINGS.items():
        if re.match(pattern, heading_of_rates):
            return curve
    return None


def is_cash_flows(sheet: Sheet) -> bool:
    """Whether a sheet has the headings of the USS's projected cash flows."""
    return bool(re.match(_CASH_FLOW_HEADINGS, "|".join(_headings(sheet))))


def read_cash_flows(file: InputFile, sheet: Sheet, valuation_date: date | None) -> Reading:
    """Reads the yearly payments of accrued benefits as a table of projections.

    If `valuation_date` is given, the first year must end a year after it. The file has no payroll, so its column
    of further accrual is not used.
    """
    rows = _first_columns(sheet, "year_end", "payments")
    year_ends = rows["year_end"].str.to_date("%d %B %Y", strict=False)  # such as 31 March 2024
    first_year_end = year_ends[0] if len(year_ends) else None
    if first_year_end is None or (valuation_date is not None and not _is_a_year_after(first_year_end, valuation_date)):
        raise Refusal(Finding("does not start a year after its date", "Name it for the valuation date.", file.name))
    year_numbers = year_ends.dt.year() - first_year_end.year + 1
    written = rows.select(
        "row", year_numbers.cast(str).alias(as_written("year")), pl.col("payments").alias(as_written("payments"))
    )
    return Reading(PROJECTIONS.name, parse_or_refuse(file, sheet, PROJECTIONS, written))


def _is_a_year_after(later: date, earlier: date) -> bool:
    return later.year == earlier.year + 1 and later.month == earlier.month
