"""Reads market data in Fundline's own layouts, and any vendor's export that the user has described.

A *long* table has a row for each observation: `date,series,value`, or `date,currency,curve,term,rate`. A *wide* export
has a row for each date, and a column for each series or for each term of a curve. The user's description is a
`MarketFile`, from a [[files]] table of fundline.toml, which gives a vendor's headings, codes and units. Its
`cell_format` says how dates and numbers are written. Each reader returns a `Reading`, with a row for each value on each
date.
"""

from collections.abc import Iterator
from dataclasses import replace
from difflib import get_close_matches
from typing import NamedTuple

import polars as pl

from fundline.checks.columns import CURVES, SERIES, SERIES_IN_USE
from fundline.checks.contracts import as_written
from fundline.checks.declarations import Table
from fundline.checks.findings import Finding, Refusal, with_rows
from fundline.pipelines.publishers.observed import MarketColumn, one_row_per_cell, parse_observations
from fundline.pipelines.readers.body import Body, body_below
from fundline.pipelines.readers.headings import (
    Headings,
    find_header,
    match_headings,
    normalised_heading,
    sheets_to_search,
)
from fundline.pipelines.readers.parse_cells import normalised_codes, with_blanks_as_null
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.tables import Reading, refuse_on_error_in
from fundline.pipelines.settings.file_layout import Layout
from fundline.pipelines.settings.firm import MarketFile, VendorSeries
from fundline.pipelines.workspace.input_file import InputFile

_MISSPELLING_SIMILARITY = 0.88  # on difflib's scale, where 1 is identical
_COMPOUNDINGS_A_YEAR = {"annual": 1, "half_yearly": 2}

# One export of the FTSE All-Share index is known by its headings, and needs no description from the user.
_ALL_SHARE = MarketFile(
    match="*",
    currency="GBP",
    series={
        "equity_total_return_index": VendorSeries(source="astrx_index", unit="index"),
        "equity_dividend_yield": VendorSeries(source="astrx_div_yield", unit="percent"),
    },
)


class _LongForm(NamedTuple):
    """One of the two long tables, and what it calls the columns that hold an observation's name and its number."""

    table: Table
    name_column: str
    value_column: str


def read_long_table(file: InputFile, sheets: list[Sheet], described: MarketFile) -> Reading | None:
    """Reads a long table, using any headings and codes that the user has described. Returns None for other files."""
    form = _long_form_of(sheets, described)
    if form is None:
        return None
    own_headings = {
        "date": described.date_column,
        form.name_column: described.name_column,
        form.value_column: described.value_column,
    }
    layout = Layout(
        **described.cell_format, columns={name: heading for name, heading in own_headings.items() if heading}
    )

    sheet, header = find_header(file.name, form.table, sheets, layout)
    headings = match_headings(form.table, sheet.top_rows[header], layout)
    refuse_on_error_in(file, sheet.name, headings.findings)  # refuses if a column is missing
    body = body_below(sheet, header, form.table, headings.positions)
    cells = _long_cells(form, headings, body, described.currency)

    if described.series:
        # The user has picked out what is wanted, so the rest of the file needs no warning.
        cells = _described_series_only(cells, described.series)
        findings = list(_described_series_absent(cells, described.series))
    else:
        findings = [*headings.findings, *body.note_warnings, *_blank_values(cells, form.value_column)]
    if form.table is SERIES:
        findings += _misspelt_series(cells)
    warnings = refuse_on_error_in(file, sheet.name, findings)

    reading = parse_observations(file, sheet, cells.drop_nulls("value"), edition=None, layout=layout)
    return replace(reading, warnings=(*warnings, *reading.warnings))


def _long_form_of(sheets: list[Sheet], described: MarketFile) -> _LongForm | None:
    """Which long table a file holds. Two headings are enough, so that a damaged file is refused and not passed over."""
    rows = []
    for sheet in sheets:
        rows += [set(map(normalised_heading, row)) for row in sheet.top_rows]
    if any({"curve", "term"} <= row for row in rows):
        return _LongForm(CURVES, name_column="curve", value_column="rate")
    if described.name_column or any({"date", "series"} <= row for row in rows):
        return _LongForm(SERIES, name_column="series", value_column="value")
    return None


def _long_cells(form: _LongForm, headings: Headings, body: Body, currency: str | None) -> pl.DataFrame:
    """A long table's text, in the columns that `parse_observations` takes. `currency` is for rows that give none."""
    written = headings.name_columns(body.cells)
    if not body.uneven.is_empty():
        # A row with too many or too few cells has its whole text used as its value. That fails to parse, so the fault
        # is reported against this one observation.
        whole_rows = ("row " + body.uneven["cells"]).alias(as_written(form.value_column))
        written = pl.concat([written, headings.name_columns(body.uneven).with_columns(whole_rows)])

    cells = written.rename({as_written(name): name for name in headings.positions})
    cells = cells.rename({form.name_column: "name", form.value_column: "value"})
    currencies = pl.lit(currency, pl.String)
    if "currency" in cells:
        currencies = pl.coalesce("currency", currencies)
    return cells.with_columns(
        column=pl.lit(form.value_column),
        currency=currencies,
        unit=pl.lit(None, pl.String),
        value=with_blanks_as_null(cells["value"]),
    )


def _vendor_code(series: VendorSeries) -> str:
    code: str = normalised_codes(pl.Series([series.source]))[0]
    return code


def _described_series_only(cells: pl.DataFrame, described: dict[str, VendorSeries]) -> pl.DataFrame:
    """Keeps the rows of the series that the user has described, and gives them the user's names and units."""
    rows = [(_vendor_code(series), name, series.unit) for name, series in described.items()]
    wanted = pl.DataFrame(rows, ["source", "name", "unit"], orient="row")
    cells = cells.with_columns(source=normalised_codes(cells["name"])).drop("name", "unit")
    return cells.join(wanted, on="source", maintain_order="left")


def _described_series_absent(cells: pl.DataFrame, described: dict[str, VendorSeries]) -> Iterator[Finding]:
    for name, series in described.items():
        if name not in cells["name"]:
            yield Finding(f"has no rows for {_vendor_code(series)}", "Correct its source in fundline.toml.")


def _blank_values(cells: pl.DataFrame, value_column: str) -> Iterator[Finding]:
    blank_rows = cells.filter(pl.col("value").is_null())
    if not blank_rows.is_empty():
        warning = Finding("is blank, so the row is not used", "Fill it in.", column=value_column, severity="warning")
        yield with_rows(warning, blank_rows)


def _misspelt_series(cells: pl.DataFrame) -> Iterator[Finding]:
    """Generates a warning for each series that no valuation uses, but whose name closely resembles a used one."""
    for name in normalised_codes(cells["name"].drop_nulls().unique().sort()):
        if name in SERIES_IN_USE:
            continue
        nearest = get_close_matches(name, SERIES_IN_USE, n=1, cutoff=_MISSPELLING_SIMILARITY)
        if nearest:
            yield Finding(f"has a series {name}, which nothing uses", f"Did you mean {nearest[0]}?", severity="warning")


def read_wide_export(file: InputFile, sheets: list[Sheet], described: MarketFile) -> Reading:
    """Reads a column of dates and the columns that the user has described. Refuses a file that lacks their headings."""
    reading = _read_wide_if_headed(file, sheets, described)
    if reading is None:
        headings = [described.date_column or "date", *_columns_by_heading(described)]
        problem = f"has no row with each of these headings once: {', '.join(headings)}"
        remedy = f"Correct the [[files]] table that matches {described.match!r} in fundline.toml."
        raise Refusal(Finding(problem, remedy, file.name))
    return reading


def read_all_share(file: InputFile, sheets: list[Sheet]) -> Reading | None:
    """Reads the known export of the FTSE All-Share's return index and dividend yield. None for any other file."""
    return _read_wide_if_headed(file, sheets, _ALL_SHARE)


def _columns_by_heading(described: MarketFile) -> dict[str, MarketColumn]:
    """What each column of a wide export holds, by the vendor's heading."""
    curve = described.curve
    if curve:
        return {
            heading: MarketColumn(curve.name, described.currency, curve.unit, term=str(term))
            for heading, term in curve.terms.items()
        }
    return {
        series.source: MarketColumn(name, described.currency, series.unit) for name, series in described.series.items()
    }


def _read_wide_if_headed(file: InputFile, sheets: list[Sheet], described: MarketFile) -> Reading | None:
    """Reads below the first row that has each of the described headings just once, or returns None if none has."""
    columns = _columns_by_heading(described)
    wanted = [normalised_heading(heading) for heading in (described.date_column or "date", *columns)]
    for sheet in sheets_to_search(file.name, sheets, described.sheet):
        for header, row in enumerate(sheet.top_rows):
            present = [normalised_heading(cell) for cell in row]
            if all(present.count(heading) == 1 for heading in wanted):
                date_position, *positions = [present.index(heading) for heading in wanted]
                columns_by_position = dict(zip(positions, columns.values(), strict=True))
                cells = one_row_per_cell(sheet, header, columns_by_position, date_position=date_position)
                reading = parse_observations(file, sheet, cells, edition=None, layout=Layout(**described.cell_format))
                return _continuously_compounded(reading, described.curve.compounding) if described.curve else reading
    return None


def _continuously_compounded(curves: Reading, compounding: str) -> Reading:
    """Converts a rate i that is compounded m times a year to the continuous rate, m ln(1 + i / m)."""
    if compounding == "continuous":
        return curves
    times_a_year = _COMPOUNDINGS_A_YEAR[compounding]
    return replace(curves, frame=curves.frame.with_columns((pl.col("rate") / times_a_year).log1p() * times_a_year))
