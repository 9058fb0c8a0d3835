"""Reports the sheets of a workbook that are neither read nor declared as ignored.

Such a sheet gets a warning. It gets an error if it seems to hold more of the table: members or assets that the sheets
which were read do not have. A list of the same members' addresses, or a breakdown of the same fund, adds nothing.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date

import polars as pl

from fundline.checks.declarations import Table
from fundline.checks.findings import Finding
from fundline.pipelines.readers.implied_values import choices_named
from fundline.pipelines.readers.parts import TABLES_IN_PARTS
from fundline.pipelines.readers.resemblance import resembles
from fundline.pipelines.readers.sheets import Sheet, cell_at
from fundline.pipelines.settings.file_layout import Layout, setting, toml_key, where_set

# Reads one sheet as the table, as far as its cells can be read. Gives None if it lacks the table's headings.
ReadAlone = Callable[[Sheet], pl.DataFrame | None]

_NOT_REAL = ("example", "sample", "template")
_EARLIER = ("prior", "previous", "old", "backup", "copy", "draft", "superseded")
_FORMER_MEMBERS = ("deaths", "died", "dead", "deceased", "exits", "exited", "refunds", "commuted", "ceased", "out")
_SAME_TOTAL = 0.005  # two totals of one fund may differ by this share, through rounding or accrued income


def has_content(sheet: Sheet) -> bool:
    """Whether a sheet has anything on it. Its lower rows are read only if the top ones are empty."""
    if sheet.unopened or any(any(row) for row in sheet.top_rows):
        return True
    return bool(sheet.rows.list.join("").ne("").any())


def unread_sheet_findings(
    file: str, unread: Sequence[Sheet], table: Table, layout: Layout, frame: pl.DataFrame, read_alone: ReadAlone
) -> Iterator[Finding]:
    """Generates the findings on the `unread` sheets. `frame` has the rows that were read."""
    with_data = []
    for sheet in unread:
        to_ignore = setting(table.name, "ignore_sheets", [sheet.name])
        if sheet.unopened:
            if sheet.unopened.may_hold_table:
                remedy = f"{sheet.unopened.finding.remedy} If it holds no {table.name}, add {to_ignore}."
                yield replace(sheet.unopened.finding, remedy=remedy, file=file, sheet=sheet.name)
        elif table.name in TABLES_IN_PARTS and _holds_more(sheet, table, frame, read_alone(sheet)):
            problem = f"is not read, but seems to hold {table.name} that the sheets which are read do not have"
            remedy = f"{_how_to_read(sheet, table, layout)} Only if they are not this scheme's, add {to_ignore}."
            yield Finding(problem, remedy, file, sheet.name, kind="plausibility", check="sheets")
        elif any(sum(map(bool, row)) >= 2 for row in sheet.top_rows) or not any(map(any, sheet.top_rows)):
            with_data.append(str(sheet.name))

    # A user who names the sheet of a table of assumptions has chosen it from among the others.
    if with_data and (table.name in (*TABLES_IN_PARTS, "cashflows", "projections") or not layout.sheet):
        remedy = f"Check that none holds more records, and then add {setting(table.name, 'ignore_sheets', with_data)}."
        problem = "other sheets have data, and are not read"
        yield Finding(problem, remedy, file, values=tuple(with_data), severity="warning", check="sheets")


def _how_to_read(sheet: Sheet, table: Table, layout: Layout) -> str:
    if layout.sheet:
        return f"To read every sheet of {table.name}, remove the key sheet {where_set(table.name)}."
    own_table = f"[files.{table.name}.parts.{toml_key(str(sheet.name))}]"
    return f"Give its headings as columns under {own_table} in scheme.toml; `fundline map` on the file suggests them."


def _holds_more(sheet: Sheet, table: Table, frame: pl.DataFrame, own_rows: pl.DataFrame | None) -> bool:
    """Whether a sheet seems to hold rows of the table that `frame` lacks. `own_rows` is the sheet as read alone."""
    if _is_named_as_past(sheet, table, frame):
        return False
    if own_rows is None and resembles(sheet) != table.name:
        return False
    if own_rows is not None and own_rows.is_empty():
        return False
    if table.name == "members":
        return _has_other_status(sheet, table, frame, own_rows) or not _has_same_ids(sheet, frame)
    return _has_other_assets(sheet, frame, own_rows)


def _is_named_as_past(sheet: Sheet, table: Table, frame: pl.DataFrame) -> bool:
    """Whether a sheet's name says that it is of former members, or an earlier statement, or only an example."""
    words = set(re.findall(r"[a-z]+", str(sheet.name).lower()))
    if table.name != "members":
        return bool(words & {*_NOT_REAL, *_EARLIER})
    # "Leavers" may mean deferred members, unless those have been read from another sheet.
    are_leavers_former = bool(words & {"leaver", "leavers"}) and "deferred" in frame["status"]
    return are_leavers_former or bool(words & {*_NOT_REAL, *_FORMER_MEMBERS})


def _has_other_status(sheet: Sheet, table: Table, frame: pl.DataFrame, own_rows: pl.DataFrame | None) -> bool:
    """Whether a sheet is wholly for statuses that were not read. Its ids prove nothing, as each may start from 1."""
    status = next(column for column in table.columns if column.name == "status")
    statuses = choices_named(status, str(sheet.name))
    if own_rows is not None:
        statuses |= set(own_rows["status"].unique()).intersection(status.choices)
    return bool(statuses) and statuses.isdisjoint(frame["status"].drop_nulls().unique())


def _has_same_ids(sheet: Sheet, frame: pl.DataFrame) -> bool:
    """Whether the sheet has a column that is mostly of the ids of the members who were read."""
    ids = frame["member_id"].str.strip_chars_start("0").implode()
    for cells in _columns(sheet):
        with_digits = cells.filter(cells.str.contains(r"\d")).unique()  # so that headings and titles do not count
        if len(with_digits) and with_digits.str.strip_chars_start("0").is_in(ids).sum() >= 0.7 * len(with_digits):
            return True
    return False


def _has_other_assets(sheet: Sheet, frame: pl.DataFrame, own_rows: pl.DataFrame | None) -> bool:
    """Whether a sheet of assets is anything but earlier statements, or the same totals set out in another way."""
    totals = _totals_by_date(frame)
    if not totals:
        return False
    own_totals = _totals_by_date(own_rows) if own_rows is not None else {}
    if own_totals:
        return any(day >= min(totals) and not _agree(total, totals.get(day)) for day, total in own_totals.items())
    for cells in _columns(sheet):
        amounts = cells.str.replace_all(r"[£$€,\s]", "").cast(pl.Float64, strict=False).drop_nulls()
        # A column adds up to the total or, if its last row is the total, holds it.
        candidates = (float(amounts.sum()), *amounts.top_k(1))
        if any(_agree(amount, total) for amount in candidates for total in totals.values()):
            return False
    return True


def _totals_by_date(statements: pl.DataFrame) -> dict[date, float]:
    complete = statements.drop_nulls(["date", "market_value"])
    return dict(complete.group_by("date").agg(pl.col("market_value").sum()).iter_rows())


def _agree(amount: float, total: float | None) -> bool:
    return total is not None and abs(amount - total) <= _SAME_TOTAL * abs(total)


def _columns(sheet: Sheet) -> Iterator[pl.Series]:
    """Generates the filled cells of each of a sheet's columns."""
    rows = sheet.rows.to_frame()
    for position in range(max(map(len, sheet.top_rows), default=0)):
        yield rows.select(cell_at(position)).to_series().drop_nulls()
