"""Turns an asset statement that is a grid into a list, with a record for each cell that has an amount.

A record has its row's labels, such as the fund's name, and the date or class that heads its column. It keeps its row's
number, so several records may have the same one.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from fundline.checks.columns import ASSETS
from fundline.checks.contracts import as_written
from fundline.checks.findings import Finding
from fundline.pipelines.readers.body import Body
from fundline.pipelines.readers.fund_rows import (
    CLASS,
    DATE,
    VALUE,
    is_within_rounding,
    parsed_cells,
    wrong_total,
)
from fundline.pipelines.readers.headings import Headings
from fundline.pipelines.readers.hidden_totals import TOTAL_LABEL
from fundline.pipelines.readers.records import Records
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.source_columns import SourceColumn
from fundline.pipelines.readers.statement_grids import (
    NOT_A_VALUE,
    StatementGrid,
    as_dates,
    cell_of,
    filled_right,
    is_amount,
)
from fundline.pipelines.readers.unit_words import units_of_heading
from fundline.pipelines.settings.file_layout import Layout, setting

_POSITION = "position"  # a working column, with the position of the sheet's column from which each amount came


def grid_records(sheet: Sheet, grid: StatementGrid, layout: Layout) -> Records:
    """The records of a grid, in order of date."""
    numbered = [(number, row) for number, row in enumerate(sheet.rows.to_list(), 1) if any(row)]
    numbered = [(number, row) for number, row in numbered if number > grid.first_row]
    notes = []
    while numbered and _is_note(numbered[-1][1], sheet, layout):
        notes.append(_warning_of_note(*numbered.pop()))

    width = max([len(grid.headings), *(len(row) for _, row in numbered)])
    schema = {"row": pl.Int64, **{str(position): pl.String for position in range(width)}}
    cells = pl.DataFrame(
        [(number, *(cell_of(row, position) or None for position in range(width))) for number, row in numbered],
        schema=schema,
        orient="row",
    )
    text = _listed(cells, grid, sheet, layout)
    values = parsed_cells(text, sheet, layout)["market_value"]
    findings = [
        *notes,
        *_repeated_dates(grid),
        *_other_columns(cells, grid, layout),
        *_rows_cut_short(numbered, grid, sheet),
    ]
    findings += _totals_across_dates(text.with_columns(values), cells, grid, sheet, layout)
    is_a_total_of_dates = pl.col(DATE).str.contains(r"(?i)total").fill_null(False)
    text = _without_empty_cells(text.with_columns(values).filter(~is_a_total_of_dates), grid)
    if layout.is_summed("market_value"):
        problem = "has a column for each date or class, so columns.market_value.sum cannot apply to it"
        findings.append(Finding(problem, "Give that setting under parts, for the files that have those columns."))
    findings += _firsts_of_months(text, grid)
    if _are_proportions(text, grid, sheet):
        problem = "gives each holding's share of the fund, or its return, and not its market value"
        findings, text = [Finding(problem, "Ask for a statement of market values.")], text.select("row", DATE).clear()

    uses = {position: name for name, position in grid.labels.items()} | dict.fromkeys(grid.amounts, "market_value")
    column_uses = [
        (heading, uses.get(position, "ignored" if heading in layout.ignore else "unused"))
        for position, heading in enumerate(grid.headings)
        if heading
    ]
    positions = grid.labels | {"market_value": min(grid.amounts)}
    body = Body(cells, pl.DataFrame(schema={"row": pl.Int64, "cells": pl.String}), [], notes)
    text = text.drop("market_value", _POSITION, strict=False)
    columns = [_source_column(position, grid, sheet) for position in range(width)]
    findings += _unlike_units([columns[position] for position in grid.amounts], grid, sheet)
    # The columns of amounts all have the same units, so the first can speak for them all.
    origins = {"market_value": cells.select("row", source=pl.lit(min(grid.amounts), pl.Int64), source_row="row")}
    records = Records(sheet, grid.header, Headings(positions, []), body, text, findings, column_uses, columns)
    return replace(records, origins=origins)


def _is_note(row: list[str], sheet: Sheet, layout: Layout) -> bool:
    """Whether a row at the foot has only one cell, of several words that are no date."""
    filled = [cell for cell in row if cell]
    return len(filled) == 1 and " " in filled[0] and not any(as_dates(filled, sheet, layout))


def _warning_of_note(number: int, row: list[str]) -> Finding:
    problem = "is taken to be a note below the table, and is not read"
    return Finding(problem, "Check that it is no record.", rows=(number,), values=("".join(row),), severity="warning")


def _source_column(position: int, grid: StatementGrid, sheet: Sheet) -> SourceColumn:
    """A column with its headings, from which its units are read. A name such as "Euro Bond Fund" states no units."""
    labels = [cell_of(row, position) for row in sheet.top_rows[grid.header : grid.first_row]]
    if grid.spread == "asset_class" and grid.amounts.get(position) == labels[0]:
        labels[0] = "market value"
    return SourceColumn(position, tuple(filter(None, labels)))


def _unlike_units(columns: Sequence[SourceColumn], grid: StatementGrid, sheet: Sheet) -> Iterator[Finding]:
    """Generates an error if the columns of amounts differ in their scale or currency, by heading, band or format."""
    band = filled_right(sheet.top_rows[grid.header - 1] if grid.header else [], columns[0].position, len(grid.headings))
    scales, currencies = set(), set()
    for column in columns:
        units = units_of_heading(" ".join((band[column.position], *column.labels)))
        scales.add(units.scale or 1)
        currencies |= {units.currency} | {
            units_of_heading(each).currency for each in sheet.number_formats(column.position)
        }
    first = units_of_heading(" ".join(columns[0].labels))
    if len(scales) > 1 or len(currencies - {None}) > 1 or (currencies - {None, "GBP", "$"} and not first.currency):
        headings = tuple(grid.headings[column.position] for column in columns)
        remedy = "Give every column in the scheme's currency and on one scale, or put each on a sheet of its own."
        yield Finding("the columns of amounts do not all state the same units", remedy, values=headings)


def _listed(cells: pl.DataFrame, grid: StatementGrid, sheet: Sheet, layout: Layout) -> pl.DataFrame:
    """A record for each cell in the columns of amounts, in order of date and then as they are on the sheet."""
    labels = {as_written(name): cells[str(position)] for name, position in grid.labels.items()}
    if DATE in labels:
        dates = as_dates(labels[DATE].fill_null("").to_list(), sheet, layout)
        labels[DATE] = pl.Series(dates, dtype=pl.String).fill_null(labels[DATE])
    by_column = [
        cells.select("row", **labels, **{VALUE: str(position)}).with_columns(
            pl.lit(heading).alias(as_written(grid.spread)), pl.lit(position, pl.Int64).alias(_POSITION)
        )
        for position, heading in grid.amounts.items()
    ]
    text = pl.concat(by_column)
    return text if grid.spread == "date" else text.sort("row", maintain_order=True)


def _without_empty_cells(text: pl.DataFrame, grid: StatementGrid) -> pl.DataFrame:
    """Drops the cells of what was not held at a date, and the dates that have nothing yet.

    An empty cell is kept, to be refused, if the fund has shrunk by what it held at the date before. Its manager may not
    have reported yet. A heading of a group has no amount at any date, and is kept for its label.
    """
    holding = "row" if grid.spread == "date" else _POSITION
    value = pl.col("market_value").fill_null(0)
    is_total = pl.any_horizontal(pl.col(pl.String).exclude(VALUE).str.contains(r"(?i)\btotal\b")).fill_null(False)
    is_empty = pl.col(VALUE).is_null()
    is_dash = pl.col(VALUE).is_in(["-", "\u2013", "\u2014"]).fill_null(False)
    is_unreadable = pl.col("market_value").is_null() & ~is_empty & ~is_dash
    text = text.filter(((value != 0) | is_unreadable).any().over(DATE))
    text = text.with_columns(size=value.filter(~is_total).sum().over(DATE))
    before = value.shift().over(holding, order_by=DATE)
    has_shrunk = pl.col("size").shift().over(holding, order_by=DATE) - pl.col("size") > before / 2
    is_awaited = is_empty & (before > 0) & has_shrunk & ~is_total
    is_heading = is_empty.all().over(holding) & pl.lit(grid.spread == "date")
    labels_a_group = pl.lit(grid.spread == "date" and len(grid.labels) > 1)
    # Where a row's labels may serve the rows below it, the row is kept as nil.
    as_nil = pl.when((is_empty | is_dash) & ~is_awaited.fill_null(False) & ~is_heading).then(pl.lit("0"))
    text = text.with_columns(is_nil=as_nil.is_not_null())
    text = text.filter(~pl.col("is_nil") | (labels_a_group & ~is_total))
    return text.with_columns(pl.when("is_nil").then(pl.lit("0")).otherwise(VALUE).alias(VALUE)).drop("size", "is_nil")


def _are_proportions(text: pl.DataFrame, grid: StatementGrid, sheet: Sheet) -> bool:
    """Whether the amounts are percentages: by their signs, or because at every date they come to 1 or to 100."""
    if text.is_empty() or text[VALUE].str.ends_with("%").all():
        return not text.is_empty()
    holdings = text.filter(~pl.col(CLASS).str.contains(r"(?i)\btotal\b")) if CLASS in text else text
    sums = holdings.group_by(DATE).agg(pl.col("market_value").sum())["market_value"]
    says_so = any(re.search(r"(?i)%|per ?cent", cell) for row in sheet.top_rows[: grid.first_row] for cell in row)
    is_whole = ((sums - 1).abs() < 0.005).all() or ((sums - 100).abs() < 0.5).all()
    has_other_columns = len(grid.amounts) + len(grid.labels) < sum(map(bool, grid.headings))  # which "%" may be of
    are_returns = says_so and not has_other_columns and (sums.abs() < 101).all()
    return are_returns or (is_whole and (says_so or len(sums) > 1))


def _firsts_of_months(text: pl.DataFrame, grid: StatementGrid) -> Iterator[Finding]:
    """Generates an error if every date is the first of a month. A spreadsheet stores "Dec-21" as 1 December 2021."""
    says_at = any(re.search(r"(?i)\bat\b", heading) for heading in grid.headings)
    if len(text) and text[DATE].str.contains(r"^\d{4}-\d\d-01$").all() and not says_at:
        problem = "every date is the first of a month, which is how a spreadsheet stores a month with no day"
        remedy = "If the values are at the months' ends, give those dates."
        yield Finding(problem, remedy, kind="plausibility", check="first_of_month")


def _repeated_dates(grid: StatementGrid) -> Iterator[Finding]:
    """Generates an error if two columns are for the same date, as bid and mid values or two managers' are."""
    days = list(grid.amounts.values())
    repeats = tuple(grid.headings[position] for position, day in grid.amounts.items() if days.count(day) > 1)
    if repeats and grid.spread == "date":
        remedy = (
            "If they are parts of the fund, give each a row, with a column named manager. Otherwise keep only the "
            f"market value, or list the other headings as ignore under [files.{ASSETS.name}] in scheme.toml."
        )
        yield Finding("more than one column is for the same date", remedy, values=repeats)


def _other_columns(cells: pl.DataFrame, grid: StatementGrid, layout: Layout) -> Iterator[Finding]:
    """Generates a warning of the columns that are not read, and an error for those that may hold market values."""
    unused, doubtful = [], []
    for position in range(cells.width - 1):
        heading = cell_of(grid.headings, position)
        filled = cells[str(position)].drop_nulls()
        if position in (*grid.amounts, *grid.labels.values()) or heading in layout.ignore or filled.is_empty():
            continue
        has_amounts = any(is_amount(cell) and not cell.endswith("%") for cell in filled)
        if has_amounts and position > min(grid.labels.values()) and not NOT_A_VALUE.search(heading):
            doubtful += [] if TOTAL_LABEL.search(heading) else [heading]
        else:
            unused.append(heading)
    if doubtful:
        remedy = "If they are market values, head each column with its date or class, as in 2021-12-31 or equities."
        yield Finding(
            "some columns of amounts have no heading that is understood",
            f"{remedy} Otherwise list them as ignore under [files.{ASSETS.name}] in scheme.toml.",
            values=tuple(doubtful),
        )
    if unused:
        remedy = f"Check that the valuation needs none of them, and add {setting(ASSETS.name, 'ignore', unused)}."
        yield Finding("some columns are not used", remedy, values=tuple(unused), severity="warning")


def _rows_cut_short(numbered: Sequence[tuple[int, list[str]]], grid: StatementGrid, sheet: Sheet) -> Iterator[Finding]:
    """Generates an error for the rows of delimited text that have amounts, but stop before the last column of them."""
    short = [number for number, row in numbered if min(grid.amounts) < len(row) <= max(grid.amounts)]
    if short and sheet.separator:
        remedy = "Check for a file cut short, or a separator inside a value."
        yield Finding("does not have one cell for each heading", remedy, rows=tuple(short), count=len(short))


def _totals_across_dates(
    text: pl.DataFrame, cells: pl.DataFrame, grid: StatementGrid, sheet: Sheet, layout: Layout
) -> Iterator[Finding]:
    """Generates a finding for each total of all the dates that is wrong. Such a total is of no use but as a check."""
    if grid.spread == "date":
        holding = "row"
        columns = [position for position, heading in enumerate(grid.headings) if TOTAL_LABEL.search(heading)]
        totals = cells.select("row", **{VALUE: str(columns[-1])}) if len(columns) == 1 else cells.select("row").clear()
    else:
        holding = _POSITION
        is_total = pl.col(DATE).str.contains(r"(?i)total").fill_null(False)
        totals, text = text.filter(is_total), text.filter(~is_total)
    if totals.is_empty():
        return
    for total in (
        totals.with_columns(parsed_cells(totals, sheet, layout)["market_value"]).drop_nulls("market_value").to_dicts()
    ):
        values = text.filter(pl.col(holding) == total[holding])["market_value"].drop_nulls().to_list()
        if not is_within_rounding(total["market_value"], values):
            yield wrong_total(total["row"], total[VALUE], sum(values))
