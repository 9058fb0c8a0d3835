"""Works out whether an unread file holds only what a file in use already gives, in whatever layout.

An administrator's original may have its own headings, monthly amounts or a row for each tranche. A manager's statement
may list funds where the file in use lists classes. So the comparisons are of the data, and not of the cells.
"""

from collections.abc import Sequence
from math import isclose
from typing import NamedTuple

import numpy as np
import polars as pl

from fundline.pipelines.readers.glance import loose_sheets
from fundline.pipelines.readers.loose_table import LooseTable, loose_table
from fundline.pipelines.readers.resemblance import benefit_columns, birth_column, content_of
from fundline.pipelines.settings.file_layout import TIMES_A_YEAR
from fundline.pipelines.workspace.input_file import InputFile

_HAS_NO_BENEFIT = r"(?i)^(died|dead|deceased|exited|transferred( out)?|refunded|no liability)$"
_SCALES = (1, 1e3, 1e6)
_ROUNDING_OF_TOTALS = 0.0005  # as a share of the total
_MOST_VALUES_COMBINED = 10  # with more, some of them would add up to almost any amount


class SharedMembers(NamedTuple):
    """How the rows of an unread file compare with an extract that is in use."""

    rows: int  # the rows that have a date of birth and an amount
    known: int  # how many of them are of members who are in the extract
    unchanged: int  # how many of them have one of the amounts that the extract gives for the member


def shared_members(file: InputFile, extract: pl.DataFrame) -> SharedMembers:
    """Compares the members on every sheet of a file with a parsed extract.

    A row is of a known member if its date of birth is the member's, and so is either its id or one of its amounts.
    """
    ids, amounts = _ids_and_amounts(extract)
    rows = known = unchanged = 0
    for sheet in loose_sheets(file):
        table = loose_table(sheet, row_count=None)
        if content_of(table) != "members":
            continue
        members = _members_in(table)
        if members is None:  # it gives ages, so its members cannot be recognised
            rows += len(table.columns[0].cells)
            continue
        same_id = members.explode("id").join(ids, on=["birth", "id"], how="semi")["row"]
        same_amount = members.explode("amount").join(amounts, on=["birth", "amount"], how="semi")["row"]
        rows += len(members)
        known += pl.concat([same_id, same_amount]).n_unique()
        unchanged += same_amount.n_unique()
    return SharedMembers(rows, known, unchanged)


def _members_in(table: LooseTable) -> pl.DataFrame | None:
    """Each member's `row` and `birth`, with a list of the cells that could be their `id`, and of each `amount`."""
    births = birth_column(table)
    if births is None:
        return None
    cells = [pl.lit(column.cells) for column in table.columns]
    amounts = [pl.lit(column.amounts.replace(0, None)) for column in benefit_columns(table)]
    members = pl.select(
        birth=_birth_key(pl.lit(births.dates)),
        id=pl.concat_list(_id_key(cell) for cell in cells),
        amount=pl.concat_list(_amount_key(amount) for amount in amounts).list.drop_nulls(),
        has_gone=pl.any_horizontal(cell.str.contains(_HAS_NO_BENEFIT) for cell in cells).fill_null(False),
    )
    is_member = pl.col("birth").is_not_null() & ~pl.col("has_gone") & (pl.col("amount").list.len() > 0)
    return members.with_row_index("row").filter(is_member)


def _ids_and_amounts(extract: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each member's `birth` with their `id`, and with each `amount` by the year, the month, the week and so on."""
    birth = _birth_key(pl.col("date_of_birth"))
    pensions = [name for name in extract.columns if name.startswith("pension_") and name != "pension_ends"]
    yearly = [pl.col(name) for name in ("salary", *pensions) if name in extract.columns]
    if len(pensions) > 1:
        yearly.append(pl.sum_horizontal(pensions))
    amounts = [
        extract.select(birth=birth, amount=_amount_key(amount / times)).drop_nulls()
        for amount in yearly
        for times in TIMES_A_YEAR.values()
    ]
    return extract.select(birth=birth, id=_id_key(pl.col("member_id"))), pl.concat(amounts)


def _birth_key(birth: pl.Expr) -> pl.Expr:
    """A number for a date of birth that is the same whatever its century, and if its day and month are swapped."""
    day, month = birth.dt.day().cast(pl.Int32), birth.dt.month().cast(pl.Int32)
    return birth.dt.year() % 100 * 10_000 + pl.min_horizontal(day, month) * 100 + pl.max_horizontal(day, month)


def _id_key(text: pl.Expr) -> pl.Expr:
    return text.str.to_lowercase().str.strip_chars_start("0")


def _amount_key(amount: pl.Expr) -> pl.Expr:
    return amount.round(2).round().cast(pl.Int64, strict=False)


def is_whole_statement(values: Sequence[float], statement: Sequence[float]) -> bool:
    """Whether some holdings' values, in units, thousands or millions, add up to the values of a statement's rows."""
    return any(isclose(scale * sum(values), sum(statement), rel_tol=_ROUNDING_OF_TOTALS) for scale in _SCALES)


def is_within_statement(values: Sequence[float], statement: Sequence[float]) -> bool:
    """Whether some holdings' values add up to all of a statement's rows, or to some of them, as one manager's would."""
    if is_whole_statement(values, statement):
        return True
    sums_of_rows = _sums_of_some(statement)
    for scale in _SCALES:
        total = scale * sum(values)
        rounding = min(len(values) * scale, _ROUNDING_OF_TOTALS * abs(total))
        if np.abs(sums_of_rows - total).min() <= rounding:
            return True
    return {round(value) for value in values} <= {round(value) for value in statement}


def _sums_of_some(values: Sequence[float]) -> np.ndarray:
    """The sum of every selection from some values or, if they are many, just the values."""
    if len(values) > _MOST_VALUES_COMBINED:
        return np.array(values)
    sums = np.zeros(1)
    for value in values:
        sums = np.concatenate([sums, sums + value])
    return sums
