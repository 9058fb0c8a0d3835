"""Adds up the columns that the settings give as one, as in `columns.market_value.sum = ["Clean", "Accrued"]`.

The sum is written as text, like any other cell, so that it is corrected, checked and converted in the usual way.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from fundline.checks.contracts import as_written
from fundline.checks.declarations import InputColumn, Table
from fundline.checks.findings import Finding
from fundline.pipelines.readers.parse_cells import CellParser, with_blanks_as_null
from fundline.pipelines.readers.parse_numbers import NumberColumn
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.source_columns import SourceColumn
from fundline.pipelines.readers.unit_words import units_of_heading
from fundline.pipelines.settings.file_layout import Layout, where_set

_SIGN = r"^[-(\s]*([A-Z]{0,2}\$|[£€]|[A-Z]{3})"  # captures the £ of (£1,200)
_WORDS = r"\d\)?\s*([^\d\s)-][^\d]*)$"  # captures the pm of 100 pm
_DECIMAL_PLACES = 6


def summed_text(texts: Sequence[pl.Series], declared: InputColumn, sheet: Sheet, layout: Layout) -> pl.Series:
    """Each row's sum, which is blank if all its cells are.

    If a cell cannot be read, or the cells state different units, the row has text such as "100 pm plus 50". That is
    then refused like any other unreadable number.
    """
    cells = pl.DataFrame({str(place): with_blanks_as_null(text) for place, text in enumerate(texts)})
    table = Table("sum", tuple(replace(declared, name=name) for name in cells.columns))
    numbers = CellParser(table, cells.rename(as_written), sheet, layout).frame.select(cells.columns)
    is_read = pl.select(pl.all_horizontal(numbers[cell.name].is_finite() | cell.is_null() for cell in cells))

    signs = [cell.str.extract(_SIGN) for cell in cells]
    words = [
        cell.str.extract(_WORDS).fill_null("").zip_with(numbers[cell.name] != 0, cell.clear(len(cell)))
        for cell in cells
    ]
    sign, word = pl.coalesce(signs), pl.coalesce(words)
    units_agree = pl.all_horizontal(
        *((sign == each).fill_null(True) for each in signs), *((word == each).fill_null(True) for each in words)
    )
    total = _as_text(numbers.sum_horizontal(), _decimal_mark(cells, declared, sheet, layout))
    with_units = pl.concat_str(sign, total, " " + word, ignore_nulls=True).str.strip_chars()
    as_sent = pl.concat_str(cells.get_columns(), separator=" plus ", ignore_nulls=True)
    can_add = units_agree & is_read.to_series().fill_null(False) & (as_sent != "")
    return pl.select(pl.when(can_add).then(with_units).otherwise(as_sent).replace("", None)).to_series()


def _decimal_mark(cells: pl.DataFrame, declared: InputColumn, sheet: Sheet, layout: Layout) -> str:
    """The mark that the cells themselves have, since other columns may take theirs from this one."""
    if sheet.epoch is not None:  # a workbook's own numbers always have a point
        return "."
    is_amount = declared.unit.startswith("currency")
    numbers = NumberColumn(pl.concat(cells.get_columns()), allow_percent=False, is_amount=is_amount)
    return layout.decimal_mark or numbers.decimal_mark() or "."


def _as_text(numbers: pl.Series, decimal_mark: str) -> pl.Series:
    """Numbers with no needless zeros, except that 1.234 is written 1.2340, which cannot be taken for 1,234."""
    text = numbers.round(_DECIMAL_PLACES).cast(pl.String).str.replace(r"\.0$", "")
    return text.str.replace(r"(\.\d{3})$", "${1}0").str.replace(".", decimal_mark, literal=True)


def faults_in_sum(
    declared: InputColumn, columns: Sequence[SourceColumn], table: Table, layout: Layout
) -> Iterator[Finding]:
    """Generates an error if the columns of a sum may be in different units, since it is converted as a whole."""
    name, where = declared.name, where_set(table.name)
    scales = layout.scale if isinstance(layout.scale, dict) else {}
    stated = [units_of_heading(" ".join(column.all_labels)) for column in columns]
    periods = {units.period for units in stated}
    sizes = {units.scale for units in stated}
    # The settings can say what a heading leaves unsaid, but cannot reconcile two headings that disagree.
    periods = periods - {None} if name in layout.per else {period or "year" for period in periods}
    sizes = sizes - {None} if name in scales else {size or 1 for size in sizes}
    currencies = {units.currency for units in stated} - {None}
    headings = tuple(column.name for column in columns)
    if max(len(periods), len(sizes), len(currencies)) > 1:
        remedy = f"Only columns in the same units can be added. If they are, give per.{name} or scale.{name} {where}."
        yield Finding(f"the columns that are added as {name} are headed with different units", remedy, values=headings)
    if any(column.is_called(key) for column in columns for key in (*layout.per, *scales) if key != name):
        remedy = f"Give it for the whole sum, as per.{name} or scale.{name}."
        yield Finding(f"per or scale {where} names a column that is added to others", remedy, values=headings)
    if declared.unit == "years" and str(layout.service_in).startswith("years_and"):
        problem = f"columns of service cannot be added while service_in is {layout.service_in}"
        yield Finding(problem, "Give one as pensionable_service, and the other as extra_service.", values=headings)
