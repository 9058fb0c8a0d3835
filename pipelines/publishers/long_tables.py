"""Finds the cells of a *long* table of market data, which has a row for each observation.

Fundline's own layouts are long: `date,series,value`, and `date,currency,curve,term,rate`. So are many vendors' exports,
whose headings, codes and units the user describes in a `MarketFile`, from a [[files]] table of fundline.toml.
"""

from collections.abc import Iterator
from dataclasses import replace
from difflib import get_close_matches
from typing import NamedTuple

import polars as pl

from fundline.checks.columns import CURVES, SERIES, SERIES_IN_USE
from fundline.checks.contracts import as_written
from fundline.checks.declarations import Table
from fundline.checks.findings import Finding, errors, with_rows
from fundline.pipelines.publishers.curve_grids import terms_in_years
from fundline.pipelines.publishers.grids import Grid, position_of
from fundline.pipelines.publishers.observed import note
from fundline.pipelines.readers.body import Body, body_below
from fundline.pipelines.readers.headings import Headings, find_header, match_headings, normalised_heading
from fundline.pipelines.readers.parse_cells import normalised_codes, with_blanks_as_null
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.tables import refuse_on_error_in
from fundline.pipelines.settings.file_layout import Layout
from fundline.pipelines.settings.firm import MarketFile, VendorSeries
from fundline.pipelines.workspace.input_file import InputFile

_MISSPELLING_SIMILARITY = 0.88  # on difflib's scale, where 1 is identical


class _LongForm(NamedTuple):
    """One of the two long tables, and what it calls the columns that hold an observation's name and its number."""

    table: Table
    name_column: str
    value_column: str


def long_grid(file: InputFile, sheet: Sheet, described: MarketFile) -> Grid | None:
    """Finds a long table on a sheet, using any headings and codes that the user has described. None if it has none."""
    form = _long_form_of(sheet, described)
    if form is None:
        return None
    keys = {"date": "date_column", form.name_column: "name_column", form.value_column: "value_column"}
    columns = {name: getattr(described, key) for name, key in keys.items() if getattr(described, key)}
    layout = Layout.model_validate({"columns": columns, "ignore": described.ignore})

    _, header = find_header(file.name, form.table, [sheet], layout)
    row = list(sheet.top_rows[header])
    # A unit in the values' heading is judged with the column's other labels.
    value_heading = columns.get(form.value_column, form.value_column)
    if (position := position_of(value_heading, row)) is not None:
        row[position] = value_heading
    headings = match_headings(form.table, row, layout)
    refuse_on_error_in(file, sheet.name, [_with_market_keys(error, keys) for error in errors(headings.findings)])
    body = body_below(sheet, header, form.table, headings.positions)
    cells = _long_cells(form, headings, body, described.currency)

    if described.series:
        # The user has picked out what is wanted, so the rest of the file needs no warning.
        findings = list(_other_series(cells, described.series))
        cells = _described_series_only(cells, described.series)
    else:
        findings = [*body.note_warnings, *_blank_values(cells, form.value_column)]
    if form.table is SERIES:
        findings += _misspelt_series(cells)
    else:
        cells = cells.with_columns(term=terms_in_years(cells["term"]))
    positions = [position for name, position in headings.positions.items() if name != form.value_column]
    return Grid(sheet, header, cells.drop_nulls("value"), positions, tuple(findings))


def _with_market_keys(error: Finding, keys: dict[str, str]) -> Finding:
    """Gives an error about a heading a remedy that a [[files]] table can follow. `keys` has the key for each column."""
    if error.column in keys:
        remedy = (
            f"Give the heading of just one such column as {keys[error.column]} in a [[files]] table of fundline.toml."
        )
    else:
        remedy = "Give the file one column of each kind, or describe it in a [[files]] table of fundline.toml."
    return replace(error, remedy=remedy)


def _long_form_of(sheet: Sheet, described: MarketFile) -> _LongForm | None:
    """Which long table a sheet has. Two headings are enough, so that a damaged one is refused and not passed over."""
    series = _LongForm(SERIES, name_column="series", value_column="value")
    curves = _LongForm(CURVES, name_column="curve", value_column="rate")
    for row in sheet.top_rows:
        headings = set(map(normalised_heading, row))
        is_named = described.name_column and position_of(described.name_column, row) is not None
        if "term" in headings and (is_named or "curve" in headings) and not described.series:
            return curves
        if (is_named and sum(map(bool, row)) > 2) or (not described.name_column and {"date", "series"} <= headings):
            return series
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
    return cells.with_columns(
        column=pl.lit(form.value_column),
        position=pl.lit(headings.positions[form.value_column], pl.Int64),
        name=normalised_codes(cells["name"]),
        title="name",
        currency=pl.lit(currency, pl.String),  # vendors.py reads any column of currencies, as it does for every grid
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
    return cells.rename({"name": "source"}).drop("unit").join(wanted, on="source", maintain_order="left")


def _other_series(cells: pl.DataFrame, described: dict[str, VendorSeries]) -> Iterator[Finding]:
    codes = [_vendor_code(series) for series in described.values()]
    others = cells.filter(~pl.col("name").is_in(codes))["title"].unique(maintain_order=True)
    if not others.is_empty():
        yield note(f"{len(others):,} other series are not described, and are not read", *others.head(10))


def _blank_values(cells: pl.DataFrame, value_column: str) -> Iterator[Finding]:
    blank_rows = cells.filter(pl.col("value").is_null())
    if not blank_rows.is_empty():
        warning = Finding("is blank, so the row is not used", "Fill it in.", column=value_column, severity="warning")
        yield with_rows(warning, blank_rows)


def _misspelt_series(cells: pl.DataFrame) -> Iterator[Finding]:
    """Generates a warning for each series that no valuation uses, but whose name closely resembles a used one."""
    for name in cells["name"].drop_nulls().unique().sort():
        if name in SERIES_IN_USE:
            continue
        nearest = get_close_matches(name, SERIES_IN_USE, n=1, cutoff=_MISSPELLING_SIMILARITY)
        if nearest:
            yield Finding(f"has a series {name}, which nothing uses", f"Did you mean {nearest[0]}?", severity="warning")
