"""Reads the Reserve Bank of Australia's statistical tables, such as F17 (zero-coupon yields) and G1 (prices).

A table opens with labelled rows, such as "Units", "Source" and "Series ID", and then has a row for each date.
"""

import re

from fundline.pipelines.publishers.observed import (
    DAY_FIRST,
    MarketColumn,
    Unit,
    find_labelled_row,
    labelled_cell,
    one_row_per_cell,
    parse_observations,
    publication_date,
)
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.workspace.input_file import InputFile

# The id of a continuously compounded yield in table F17. The term is in hundredths of a year: FZCY250D is 2.5 years.
_ZERO_COUPON_YIELD = re.compile(r"FZCY(\d+)D")


def read_statistical_table(file: InputFile, sheets: list[Sheet]) -> Reading | None:
    """Reads F17's yields as the nominal curve, or any other table's columns as series that are named by their ids.

    The result has a row for each value on each date. It is None if the file is not one of the Reserve Bank's tables.
    """
    located = _find_table(sheets)
    if located is None:
        return None
    sheet, header = located
    ids = {
        position: series_id for position, series_id in enumerate(sheet.top_rows[header]) if position > 0 and series_id
    }
    columns = _curve_columns(ids) or _series_columns(sheet, ids)
    cells = one_row_per_cell(sheet, header, columns)
    published = publication_date(labelled_cell(sheet, "publication date", position=1))
    return parse_observations(file, sheet, cells, edition=published or "last date", layout=DAY_FIRST)


def _find_table(sheets: list[Sheet]) -> tuple[Sheet, int] | None:
    """The sheet to read and the position of its row of ids: F17's sheet of yields, or else the first with a table."""
    first_table = None
    for sheet in sheets:
        header = find_labelled_row(sheet, "series id", "mnemonic")
        if header is None or find_labelled_row(sheet, "source") is None:
            continue
        ids = sheet.top_rows[header][1:]
        if not any(ids):
            continue
        if _ZERO_COUPON_YIELD.match(ids[0]):
            return sheet, header
        if first_table is None:
            first_table = sheet, header
    return first_table


def _curve_columns(ids: dict[int, str]) -> dict[int, MarketColumn]:
    """The columns that hold zero-coupon yields, by position. The column for a term of nil is left out."""
    columns = {}
    for position, series_id in ids.items():
        zero_coupon = _ZERO_COUPON_YIELD.fullmatch(series_id)
        years = int(zero_coupon[1]) / 100 if zero_coupon else 0
        if years > 0:
            columns[position] = MarketColumn("nominal", currency="AUD", unit="percent", term=str(years))
    return columns


def _series_columns(sheet: Sheet, ids: dict[int, str]) -> dict[int, MarketColumn]:
    return {
        position: MarketColumn(
            series_id, "AUD", _unit_of_column(sheet, position), title=labelled_cell(sheet, "title", position)
        )
        for position, series_id in ids.items()
    }


def _unit_of_column(sheet: Sheet, position: int) -> Unit:
    stated_unit = labelled_cell(sheet, "units", position).lower()
    if stated_unit.startswith("per cent"):
        return "percent"
    if stated_unit.startswith("index"):
        return "index"
    return "unknown"
