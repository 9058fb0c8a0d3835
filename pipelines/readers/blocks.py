"""Splits the rows of a sheet into *blocks*, each of which is read under the headings that stand above it.

Headings that are only repeated, as at a page break, are passed over. Headings that differ give the table further
columns, which are blank outside their own blocks. So a block is never read under another block's headings:

    Id  Salary                   0   1      2   3
    A   30000        becomes     A   30000
    Pension  Id                             900 B
    900      B
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from fundline.pipelines.readers.body import RowsBelow, rows_below
from fundline.pipelines.readers.heading_rows import (
    FEWEST_HEADINGS,
    MOST_ROWS_ABOVE,
    MOST_ROWS_BELOW,
    PAGE_NUMBER,
    SPAN_OF_YEARS,
    VALUE,
    HeadingRows,
    columns_found_in,
    heading_rows_at,
    named_by_letter,
)
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.source_columns import SourceColumn
from fundline.pipelines.readers.vocabulary import Matches, Vocabulary

_STARTS_WITH_A_DIGIT = r"^[^a-zA-Z0-9]*[0-9]"
_A_VALUE = ["1"]  # stands for any row that has a number or a date, and so is no part of any headings


@dataclass(frozen=True, eq=False)
class Block:
    """All the rows that stand beneath one set of headings, however often those are repeated."""

    headings: HeadingRows
    columns: list[SourceColumn]  # those under the headings, and any beyond them that have data
    matches: Matches
    offset: int  # the place of its first column among all the table's columns
    rows: pl.Series  # the numbers of its rows

    def index_of(self, column: SourceColumn) -> int:
        return self.offset + column.position


@dataclass(frozen=True, eq=False)
class Blocks:
    """The rows beneath a table's first headings, without any later headings."""

    blocks: list[Block]
    cells: pl.DataFrame  # `row`, and a column "0", "1" and so on for each column of each block in turn
    uneven: pl.DataFrame  # the `row` and the text of each row that has too few or too many cells
    later_headings: list[HeadingRows]  # in order down the sheet
    odd_rows: pl.Series  # the numbers of the rows that lack a date or number which every record must have

    @property
    def columns(self) -> list[SourceColumn]:
        return [column for block in self.blocks for column in block.columns]


def blocks_below(sheet: Sheet, first: HeadingRows, vocabulary: Vocabulary) -> Blocks:
    """The rows beneath a sheet's `first` headings, sorted into blocks."""
    below = rows_below(sheet, first.last, len(first.columns))
    odd_rows = _odd_rows(below.cells, first, vocabulary)
    later = [] if odd_rows.is_empty() else list(_later_headings(sheet, below.cells, odd_rows, first, vocabulary))
    if not later:
        block, uneven = _block(below, below.cells, first, vocabulary, offset=0)
        cells = below.cells.select(below.cells.columns[: 1 + len(block.columns)])
        return Blocks([block], cells, uneven, [], odd_rows["row"])

    distinct = {_wording(headings): headings for headings in reversed([first, *later])}
    in_order = sorted(distinct.values(), key=lambda headings: headings.first)
    number_of = {_wording(headings): number for number, headings in enumerate(in_order)}
    numbers = pl.Series([number_of[_wording(headings)] for headings in (first, *later)])
    heading_rows = [position + 1 for headings in later for position in range(headings.first, headings.last + 1)]
    rows = below.cells.filter(~pl.col("row").is_in(heading_rows))
    headings_passed = pl.Series([headings.last + 1 for headings in later]).search_sorted(rows["row"])
    block_of_row = numbers.gather(headings_passed)

    blocks: list[Block] = []
    cells_by_block, uneven_by_block, odd_by_block = [], [], []
    for number, headings in enumerate(in_order):
        own_rows = rows.filter(block_of_row == number)
        offset = sum(len(block.columns) for block in blocks)
        block, uneven = _block(below, own_rows, headings, vocabulary, offset)
        renamed = {str(block.index_of(column)): str(column.position) for column in block.columns}
        blocks.append(block)
        cells_by_block.append(own_rows.select("row", **renamed))
        uneven_by_block.append(uneven)
        odd_by_block.append(_odd_rows(own_rows, headings, vocabulary)["row"])
    cells = pl.concat(cells_by_block, how="diagonal").sort("row")
    return Blocks(blocks, cells, pl.concat(uneven_by_block), later, pl.concat(odd_by_block).sort())


def _wording(headings: HeadingRows) -> tuple[tuple[int, tuple[str, ...]], ...]:
    return tuple((column.position, column.all_labels) for column in headings.columns if column.all_labels)


def _block(
    below: RowsBelow, rows: pl.DataFrame, headings: HeadingRows, vocabulary: Vocabulary, offset: int
) -> tuple[Block, pl.DataFrame]:
    """A block, and its uneven rows."""
    labelled_width = 1 + max(column.position for column in headings.columns if column.all_labels)
    headed_width = 1 + max((column.position for column in headings.columns if column.is_headed), default=0)
    uneven = below.uneven(rows["row"], headed_width, len(headings.columns))
    even_rows = rows if uneven.is_empty() else rows.join(uneven, on="row", how="anti")
    with_data = [int(column.name) for column in even_rows.drop("row") if column.count()]
    width = max(labelled_width, 1 + max(with_data, default=0))
    unheaded = [SourceColumn(position, is_headed=False) for position in range(len(headings.columns), width)]
    columns = [*headings.columns[:width], *unheaded]
    matches = headings.matches if columns == headings.columns else vocabulary.match(columns)
    return Block(headings, columns, matches, offset, rows["row"]), uneven


def _odd_rows(cells: pl.DataFrame, headings: HeadingRows, vocabulary: Vocabulary) -> pl.DataFrame:
    """The rows that lack a date or number which every record has. This quick test spares the rest a closer look."""
    positions = [
        str(headings.matches.sources[column.name][0].column.position)
        for column in vocabulary.table.columns
        if column.name in vocabulary.essential & headings.matches.sources.keys() and column.dtype != pl.String
    ]
    if not positions:
        return cells
    has_them = pl.all_horizontal(pl.col(position).str.contains(_STARTS_WITH_A_DIGIT) for position in set(positions))
    return cells.filter(~has_them.fill_null(False))


def _later_headings(
    sheet: Sheet, cells: pl.DataFrame, odd_rows: pl.DataFrame, first: HeadingRows, vocabulary: Vocabulary
) -> Iterator[HeadingRows]:
    """Generates each set of headings among the `cells` beneath the first. Only `odd_rows` can be headings."""
    first_rows = [_trimmed(row) for row in sheet.top_rows[first.first : first.last + 1]]
    is_wide = pl.sum_horizontal(pl.exclude("row").is_not_null()) >= FEWEST_HEADINGS
    candidates = _rows_of_words(odd_rows.filter(is_wide), first_rows)
    by_letter = named_by_letter(vocabulary)
    is_main_row = {
        row: len(columns_found_in(row, vocabulary) - by_letter) >= FEWEST_HEADINGS or row in first_rows
        for row in set(candidates.values())
    }
    main_rows = [number for number, row in candidates.items() if is_main_row[row]]
    if not main_rows:
        return
    reach = range(-MOST_ROWS_ABOVE, max(MOST_ROWS_BELOW + 1, len(first_rows)))
    nearby = cells.filter(pl.col("row").is_in([number + step for number in main_rows for step in reach]))
    words = _rows_of_words(nearby, first_rows)
    present = set(nearby["row"])

    last_taken = first.last + 1  # the number of the last row that is part of any headings so far
    for number in main_rows:
        if number <= last_taken:
            continue
        repeat = _start_of_repeat(number, words, first_rows)
        if repeat is not None:
            headings = replace(first, first=repeat - 1, last=repeat + len(first_rows) - 2)
        elif len(columns_found_in(words[number], vocabulary) - by_letter) >= FEWEST_HEADINGS:
            top = max(number - MOST_ROWS_ABOVE, last_taken + 1)
            numbers = range(top, number + MOST_ROWS_BELOW + 1)
            window = [words.get(each, _A_VALUE if each in present else ()) for each in numbers]
            merged = [cell._replace(top=cell.top - top + 1, bottom=cell.bottom - top + 1) for cell in sheet.merged]
            found = heading_rows_at(window, number - top, vocabulary, merged)
            headings = replace(found, first=found.first + top - 1, last=found.last + top - 1)
        else:
            continue
        last_taken = headings.last + 1
        yield headings


def _start_of_repeat(number: int, words: dict[int, tuple[str, ...]], first_rows: list[tuple[str, ...]]) -> int | None:
    """If a row is part of an exact repeat of the first headings, the number of that repeat's top row.

    Headings with a further row of words against them are not exact, since that row may give other units.
    """
    for start in range(number - len(first_rows) + 1, number + 1):
        if [words.get(start + step) for step in range(len(first_rows))] == first_rows:
            neighbours = (words.get(start - 1, ()), words.get(start + len(first_rows), ()))
            others = [row for row in neighbours if len(row) > 1 and row not in first_rows]
            return start if all(any(map(PAGE_NUMBER.search, row)) for row in others) else None
    return None


def _rows_of_words(cells: pl.DataFrame, first_rows: list[tuple[str, ...]]) -> dict[int, tuple[str, ...]]:
    """By number, the rows that hold no number or date, or are the same as one of the first rows of headings."""
    texts = pl.exclude("row")
    has_a_value = pl.any_horizontal(texts.str.contains(VALUE) & ~texts.str.contains(SPAN_OF_YEARS)).fill_null(False)
    is_a_repeat = pl.concat_str(texts, ignore_nulls=True).is_in(["".join(row) for row in first_rows])
    rows = cells.filter(~has_a_value | is_a_repeat).fill_null("").iter_rows()
    return {number: _trimmed(row) for number, *row in rows}


def _trimmed(row: list[str]) -> tuple[str, ...]:
    """A row without the blank cells at its end."""
    return tuple(row[: max((position + 1 for position, text in enumerate(row) if text), default=0)])
