"""Compares a file's own totals, and its counts of records, with the rows that they are of.

The totals are of the rows as they were sent, so this comes before any correction, and before any change of units.
"""

import re
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from dataclasses import replace

import polars as pl

from fundline.checks.contracts import as_written
from fundline.checks.declarations import YEARLY_AMOUNT, InputColumn, Table
from fundline.checks.findings import Finding
from fundline.pipelines.readers.body import LABEL_OF_A_TOTAL, TextRow, filled_cells
from fundline.pipelines.readers.grouped_rows import HEAD_COUNT
from fundline.pipelines.readers.parse_cells import CellParser
from fundline.pipelines.readers.records import Records
from fundline.pipelines.readers.set_aside import without_rows_set_aside
from fundline.pipelines.settings.file_layout import Layout

_RECORD_COUNT = re.compile(
    r"^([\d,]+)$"  # "1,204"
    r"|([\d,]+) (?:members|records|rows)"  # "Total for 1,204 members"
    r"|(?:members|records|rows)\W*([\d,]+)$",  # "Total records: 1,204"
    re.IGNORECASE,
)
_PLAIN_NUMBER = re.compile(r"[0-9]+(\.[0-9]{1,2})?")
_BREAKS_TRIED = 12  # how many of the latest bands and headings a total may count from


def wrong_totals(records: Records, table: Table, layout: Layout) -> Iterator[Finding]:
    """Generates a finding for each total, or count of records, that disagrees with the file's own rows.

    A total may be of all the rows above it, or of those since the previous total, a band or some headings. A count may
    be of rows or of members.
    """
    body, sources = records.body, records.sources
    if not body.totals:
        return
    breaks = sorted([*(band.row for band in records.bands), *records.later_headings])
    rows = body.cells
    if table.name != "members":  # a member's record may come from several rows
        rows = rows.join(without_rows_set_aside(records.text), on="row", how="semi", maintain_order="left")
    starts_record = rows["row"].is_in(records.text["row"].implode())
    declared = {
        str(place): column
        for column in table.columns
        if column.dtype == pl.Float64
        for place in sources.get(column.name, ())
    }
    columns = {place: replace(column, name=place) for place, column in declared.items()}
    text = rows.select("row", **{as_written(place): place for place in columns})
    cells = CellParser(Table(table.name, tuple(columns.values())), text, records.sheet, layout)
    sums = _RunningSums(cells.frame, declared, layout, starts_record)

    stated_totals = {place: _parsed_totals(body.totals, column, cells) for place, column in columns.items()}

    previous = 0
    for totals in body.totals:
        earlier_breaks = breaks[: bisect_left(breaks, totals["row"])]
        spans = [(start, totals["row"]) for start in (0, previous, *earlier_breaks[-_BREAKS_TRIED:])]
        previous = totals["row"]
        for place, stated in filled_cells(totals).items():
            total = stated_totals[place][stated] if place in columns else None
            if total is not None:
                if not any(sums.adds_up(place, total, *span) for span in spans):
                    comparison = f"{stated} against {sums.between(place, *spans[0]):,.2f}"
                    yield _wrong_total(totals, declared[place].name, comparison)
            elif _is_wrong_count(stated, {count for span in spans for count in sums.counts(*span)}):
                yield _wrong_total(totals, None, f"{stated} against {sums.between('rows', *spans[0]):,.0f} rows")


def _parsed_totals(totals: list[TextRow], column: InputColumn, cells: CellParser) -> dict[str, float | None]:
    """The number that each distinct cell of a column's totals states, or None if it states none."""
    texts = {row[column.name] for row in totals if row.get(column.name)}
    plain = {text for text in texts if _PLAIN_NUMBER.fullmatch(text)}  # a long report has a total on every page
    return {text: float(text) if text in plain else cells.parse_total(column, text) for text in texts}


class _RunningSums:
    """The sum of each column down to each row, from which the sum between any two rows is one subtraction."""

    def __init__(
        self, frame: pl.DataFrame, declared: Mapping[str, InputColumn], layout: Layout, starts_record: pl.Series
    ) -> None:
        self._declared = declared
        self._rows = frame["row"].to_numpy()
        counted = [place for place, column in declared.items() if column.name == HEAD_COUNT]
        heads = pl.coalesce(*counted, pl.lit(1.0))
        terms = {"rows": pl.lit(1.0), "heads": heads}
        terms["members"] = heads * pl.lit(starts_record)
        for place, column in declared.items():
            # A grand total beneath the last block is also of the same column in the blocks above.
            alike = pl.sum_horizontal(other for other in declared if declared[other] is column)
            is_each = layout.amounts == "each" and column.unit == YEARLY_AMOUNT
            terms[place] = heads if place in counted else pl.col(place)
            terms[f"{place} in all blocks"] = alike
            terms[f"{place} for all members"] = alike * heads if is_each else alike
        values = frame.with_columns(**terms).select(pl.col(list(terms)).cast(pl.Float64).fill_null(0))
        self._sums = {column.name: pl.Series([0.0]).append(column.cum_sum()).to_numpy() for column in values}

    def between(self, name: str, after: int, before: int) -> float:
        first, last = self._rows.searchsorted([after, before])
        return float(self._sums[name][last] - self._sums[name][first])

    def counts(self, after: int, before: int) -> list[int]:
        return [round(self.between(name, after, before)) for name in ("rows", "heads", "members")]

    def adds_up(self, place: str, total: float, after: int, before: int) -> bool:
        """Whether a column misses a total by no more than rounding explains: half a penny each, and 50p in all."""
        ways = ((place, "rows"), (f"{place} in all blocks", "rows"), (f"{place} for all members", "members"))
        return any(
            abs(total - self.between(name, after, before)) <= 0.5 + 0.005 * self.between(count, after, before)
            for name, count in ways
        )


def _is_wrong_count(text: str, right_counts: set[int]) -> bool:
    """Whether a cell states a number of records that is none of the `right_counts`."""
    stated = _RECORD_COUNT.search(text)
    if not stated:
        return False
    digits = "".join(character for character in stated[0] if character.isdigit())
    number = int(digits or 0)
    could_be_a_count = number < 10 * max(right_counts) + 1000  # a far larger number is the total of an unread column
    return could_be_a_count and number not in right_counts


def _wrong_total(totals: TextRow, column: str | None, comparison: str) -> Finding:
    """The finding for a wrong total: a warning if its row is labelled, or an error because it may be real data."""
    is_labelled = any(re.match(LABEL_OF_A_TOTAL, text) for text in filled_cells(totals).values())
    return Finding(
        "is taken to be a total, but is not that of the rows above",
        "Check that no row is missing, and that this one is not a record.",
        column=column,
        rows=(totals["row"],),
        values=(comparison,),
        severity="warning" if is_labelled else "error",
        check="total" if is_labelled else None,
    )
