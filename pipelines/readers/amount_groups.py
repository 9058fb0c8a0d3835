"""Sorts a sheet's amounts into groups, each of which can have only one unit.

Units may differ by column, by status, or from row to row, as when a column headed Frequency says M or A. The cells of a
group agree in all of these. Even a million members make only a few groups, so the units of each can be decided in turn.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from fundline.checks.contracts import as_written
from fundline.checks.declarations import YEARLY_AMOUNT, InputColumn, Table
from fundline.pipelines.readers.parse_cells import CellParser
from fundline.pipelines.readers.parse_numbers import MOST_KINDS_OF_UNIT, words_after_numbers
from fundline.pipelines.readers.parsed import null_unless
from fundline.pipelines.readers.records import Records
from fundline.pipelines.readers.source_columns import SourceColumn
from fundline.pipelines.readers.unit_words import Units, is_only_units, units_in_prose, units_of_heading

_SIGN_BEFORE_NUMBER = r"^[-(\s]*([A-Z]{0,2}\$|[£€]|[A-Z]{3})"

_FREQUENCY_HEADING = re.compile(r"(?i)freq|period|basis|cycle|interval|payroll|\b(per|paid|payable)\b")
_LOOSE_HEADING = re.compile(r"(?i)^(?!.*freq).*(basis|paid|payable|payroll)")
_CURRENCY_HEADING = re.compile(r"(?i)currenc|ccy|\bcurr?\b")
_UNITS_HEADING = re.compile(r"(?i)\bunits?\b|scale|denomination")
_REMARKS_HEADING = re.compile(r"(?i)note|comment|remark")
_ABOUT_SOMETHING_ELSE = re.compile(r"(?i)increas|escalat|review|revalu|index|slip|statement|dealing|hedg|notice")
_MAY_MENTION_UNITS = r"(?i)month|week|quarter|fortnight|\bp\.?c?[mw]\b|000|thousand|million|pence|eur|usd|dollar|[€$]"
_CODES_FOR_PERIOD = {
    "year": ("a", "y", "an", "ann", "year", "annum", "yr", "1"),
    "half_year": ("h", "hy", "half year"),
    "quarter": ("q", "qtr", "quarter"),
    "month": ("m", "mo", "mon", "month", "cm", "12"),
    "four_weeks": ("4w", "w4", "l", "13"),
    "fortnight": ("f", "fn", "2w", "w2", "fortnight", "26"),
    "week": ("w", "wk", "week", "52"),
}
_PERIOD_FOR_CODE = {code: period for period, codes in _CODES_FOR_PERIOD.items() for code in codes}


class RowUnits(NamedTuple):
    """What a column such as Frequency or Currency says of some rows."""

    heading: str
    units: Units


class _UnitColumn(NamedTuple):
    """A column such as Frequency or Currency."""

    heading: str
    cells: pl.Series
    meanings: dict[str, Units]  # of each text in it that states units


@dataclass(frozen=True, eq=False)
class Amounts:
    """The cells of one column that must all have the same units. Blanks and nils are in no group."""

    column: InputColumn
    source: SourceColumn  # the sheet's column from which the cells came
    status: str | None
    sign: str | None  # what comes before each number, such as "£"
    words: str | None  # what comes after each number, such as "pm"
    row_units: tuple[RowUnits, ...]
    bands: tuple[str, ...]  # the rows of text, within the table, that these cells stand beneath
    cells: pl.DataFrame  # each cell's `index` in the table, its `row` and its `amount`

    @property
    def is_yearly(self) -> bool:
        """Whether Fundline holds these amounts by the year, as it does pensions and salaries."""
        return self.column.unit == YEARLY_AMOUNT

    @property
    def is_sum_of_money(self) -> bool:
        return is_sum_of_money(self.column)


def is_sum_of_money(column: InputColumn) -> bool:
    """Whether a title's scale would cover a column. It does not cover a number of shares, or a dividend on each."""
    return column.unit in ("currency", YEARLY_AMOUNT)


def amount_columns(table: Table) -> list[InputColumn]:
    """The declared columns that a file may give in thousands: money, and the quantity of a security."""
    return [column for column in table.columns if column.unit.startswith("currency") or column.name == "quantity"]


def sources_of(records: Records, column: InputColumn) -> list[SourceColumn]:
    """The sheet's columns from which a declared column's cells came."""
    return [records.columns[index] for index in records.sources.get(column.name, ())]


def unread_columns(records: Records) -> list[tuple[SourceColumn, pl.Series]]:
    """Each of the sheet's columns that gives no declared column, with its cells."""
    read = {index for indices in records.sources.values() for index in indices}
    cells = records.body.cells
    unread = [index for index in range(len(records.columns)) if index not in read and str(index) in cells]
    return [(records.columns[index], cells[str(index)]) for index in unread]


def amount_groups(cells: CellParser, records: Records, table: Table) -> list[Amounts]:
    """The groups of a sheet's amounts."""
    columns = [column for column in amount_columns(table) if column.name in cells.frame and sources_of(records, column)]
    if not columns:
        return []
    of_units = [
        _UnitColumn(source.name, text, _units_by_text(source.name, text)) for source, text in unread_columns(records)
    ]
    of_units = [unit_column for unit_column in of_units if unit_column.meanings]
    # Categories are much quicker to sort into groups than text is.
    statuses = cells.frame["status"].cast(pl.Categorical).rechunk() if "status" in cells.frame else None
    return [group for column in columns for group in _groups_in(column, cells, records, of_units, statuses)]


def _groups_in(
    column: InputColumn, cells: CellParser, records: Records, of_units: list[_UnitColumn], statuses: pl.Series | None
) -> list[Amounts]:
    """The groups of one declared column."""
    frame, sources = cells.frame, records.sources[column.name]
    bands = [band for band in records.bands if units_in_prose(band.text)]
    keys: dict[str, pl.Series] = {}
    if statuses is not None:
        keys["status"] = statuses
    if column.name in cells.formatted_number_columns:
        text = frame[as_written(column.name)]
        keys |= {"sign": text.str.extract(_SIGN_BEFORE_NUMBER), "words": words_after_numbers(text)}
    if len(sources) > 1 or of_units or bands:
        origin = frame.select("row").join(records.origin(column.name), on="row", how="left", maintain_order="left")
        source_rows = origin["source_row"].fill_null(origin["row"])
        keys["source"] = origin["source"].fill_null(sources[0])  # null for a blank cell that a correction has filled
        for number, unit_column in enumerate(of_units):
            text = source_rows.replace_strict(records.body.cells["row"], unit_column.cells, default=None)
            keys[f"units {number}"] = null_unless(text.is_in(unit_column.meanings), text)
        for number, band in enumerate(bands):
            keys[f"band {number}"] = source_rows.is_between(band.row, band.last_row)

    amounts = frame.select("row", amount=column.name).rechunk().with_row_index()
    is_filled = amounts["amount"] != 0
    if not is_filled.any():
        return []
    # Only the cells' positions are sorted into groups, so that a long column's text is not copied.
    positions = pl.DataFrame({"is_filled": is_filled, **keys}).with_row_index().filter("is_filled")
    by_group = positions.group_by("is_filled", *keys, maintain_order=True).agg("index")
    groups = []
    for key, indices in zip(by_group.drop("index").iter_rows(named=True), by_group["index"], strict=True):
        texts = [(unit_column, key[f"units {number}"]) for number, unit_column in enumerate(of_units)]
        group = Amounts(
            column,
            source=records.columns[key.get("source", sources[0])],
            status=key.get("status"),
            sign=key.get("sign"),
            words=key.get("words"),
            row_units=tuple(RowUnits(each.heading, each.meanings[text]) for each, text in texts if text),
            bands=tuple(band.text for number, band in enumerate(bands) if key[f"band {number}"]),
            cells=amounts[indices],
        )
        groups.append(group)
    return groups


def states_periods(heading: str, cells: pl.Series) -> bool:
    """Whether a column is headed as a frequency, and every one of its cells is understood as a period."""
    meanings = _units_by_text(heading, cells) if _FREQUENCY_HEADING.search(heading) else {}
    periods = [text for text, units in meanings.items() if units.period]
    return bool(periods) and cells.drop_nulls().is_in(periods).all()


def _units_by_text(heading: str, cells: pl.Series) -> dict[str, Units]:
    """What each text in a column says of its row's units. It is empty unless the column is about units."""
    heading = heading.replace("_", " ")
    if _ABOUT_SOMETHING_ELSE.search(heading):
        return {}
    if _REMARKS_HEADING.search(heading):
        remarks = _distinct(cells.filter(cells.str.contains(_MAY_MENTION_UNITS)))
        return {text: units for text in remarks for units in _units_in_remark(text)[:1]}
    if not any(pattern.search(heading) for pattern in (_FREQUENCY_HEADING, _CURRENCY_HEADING, _UNITS_HEADING)):
        # Under any other heading, "PM" could be someone's initials.
        first_texts = cells.head(1000).drop_nulls().head(20)
        if first_texts.is_empty() or not all(len(text) > 2 and is_only_units(text) for text in first_texts):
            return {}
    meanings = {text: _units_in_cell(heading, text) for text in _distinct(cells)}
    is_in_letters = all(len(text) <= 2 for text in meanings)
    if (
        is_in_letters
        and _LOOSE_HEADING.search(heading)
        and not (all(meanings.values()) and "M" in map(str.upper, meanings))
    ):
        return {}  # under "Basis" or "Paid", letters may mean anything
    return {text: units for text, units in meanings.items() if units}


def _distinct(cells: pl.Series) -> list[str]:
    return cells.drop_nulls().unique(maintain_order=True).head(MOST_KINDS_OF_UNIT).to_list()


def _units_in_remark(text: str) -> list[Units]:
    return (
        [units_of_heading(text)] if is_only_units(text) else [each for each in units_in_prose(text) if each.is_certain]
    )


def _units_in_cell(heading: str, text: str) -> Units:
    """The units in a cell of a column such as Frequency, Currency or Units, which may be a code such as M."""
    if _FREQUENCY_HEADING.search(heading) and text.lower() in _PERIOD_FOR_CODE:
        is_a_count = text.isdigit() and not re.search(r"(?i)freq|year|annum", heading)  # not so under "Period"
        return Units() if is_a_count else Units(period=_PERIOD_FOR_CODE[text.lower()], words=text)
    units = units_of_heading(text)
    if not units and _CURRENCY_HEADING.search(heading) and re.fullmatch("[A-Z]{3}", text) and text != "N/A":
        return Units(currency=text, words=text)
    return units
