"""Gathers the *labels* of a column of market data: all the text in its file that may say what its numbers are.

In this sheet the labels of column B are "World", "USD", "Price" and "Index history", nearest first:

    Index history
    Index level:   Price
    Currency:      USD
    Date           World
    2021-12-31     1000

claims.py works out what the labels say.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import polars as pl

from fundline.pipelines.readers.sheets import Sheet, cell_at

_WORDS_IN_A_TITLE = 4  # a lone cell with this many words speaks of the whole sheet, and not of one column
_LONGEST_NOTE = 150  # anything longer below a table is a vendor's legal notice
_ROWS_SEARCHED_AT_FOOT = 10
_HEADING_OF_KINDS = re.compile(r"(?i)(type|kind|variant|units?|basis|measure|compounding)$")
_MOST_KINDS = 20
_HAS_A_DIGIT = re.compile(r"\d")
_NOT_A_NUMBER = r"[^\W\d]{2}|^[^\d.-]+$"  # two letters together, or a lone sign such as %


class Label(NamedTuple):
    """One piece of text that describes a column."""

    text: str
    row: int | None = None  # as a spreadsheet numbers it; None for a sheet's name
    is_near: bool = True  # false for a title, a note or a sheet's name, which may be about other columns too
    key: str = ""  # what introduces the text, such as the "Currency:" before "USD"


def labels_around(sheet: Sheet, header: int, position: int) -> list[Label]:
    """A column's heading, any row of units beneath it, the bands and titles above, the sheet's name and notes."""
    headings = sheet.top_rows[header]
    labels = [Label(_cell(headings, position), header + 1)]
    for number, row in enumerate(sheet.top_rows[header + 1 : header + 3], start=header + 2):
        if any(map(_HAS_A_DIGIT.search, row)):
            break
        labels.append(Label(_cell(row, position), number))

    above = []
    for index in reversed(range(header)):
        above += _labels_in_row(sheet.top_rows[index], index + 1, position, headings)
    labels += sorted(above, key=lambda label: not label.is_near)
    labels += [Label(sheet.name or "", is_near=False), *_notes_at_foot(sheet, header)]
    return [label for label in labels if label.text]


def _cell(row: list[str], position: int) -> str:
    return row[position] if position < len(row) else ""


def _labels_in_row(row: list[str], number: int, position: int, headings: list[str]) -> list[Label]:
    """What one row above the headings says of the column at `position`."""
    filled = [index for index, text in enumerate(row) if text]
    if not filled:
        return []
    first = row[filled[0]]
    if len(filled) == 1 and (filled == [0] or len(first.split()) >= _WORDS_IN_A_TITLE):
        key, colon, text = first.partition(":")
        is_keyed = colon and len(key.split()) <= 2 and len(text.split()) == 1  # as in "Currency: USD"
        return [Label(text.strip(), number, True, key) if is_keyed else Label(first, number, is_near=False)]
    if row[0] and row[0] in headings[1:]:  # a legend, which explains one heading
        return [Label(" ".join(row[1:]).strip(), number)] if row[0] == _cell(headings, position) else []
    if keys := [index for index in filled if row[index].endswith(":")]:
        pairs = [(row[key], row[after]) for key, after in pairwise(filled) if key in keys]
        if len(keys) + len(pairs) == len(filled):  # nothing but pairs such as "Currency:" and "USD"
            return [Label(text, number, True, key) for key, text in pairs]

    # A band that is merged across several columns has its text in the leftmost, but may not reach as far as this one.
    labels = [Label(row[0], number, is_near=False)] if len(row[0].split()) > 1 else []
    bands = [index for index in filled if 0 < index <= position]
    if bands:
        labels.insert(0, Label(row[bands[-1]], number, bands[-1] == position, row[0]))
    return labels


def _notes_at_foot(sheet: Sheet, header: int) -> Iterator[Label]:
    for number, row in reversed(sheet.rows_below(header).tail(_ROWS_SEARCHED_AT_FOOT).rows()):
        texts = [text for text in row if text]
        is_note = len(texts) == 1 and len(texts[0].split()) > 1
        if texts and not is_note:
            return
        if is_note and len(texts[0]) <= _LONGEST_NOTE:
            yield Label(texts[0], number, is_near=False)


def labels_beside(sheet: Sheet, header: int, rows: pl.Series, skipped: Iterable[int]) -> list[Label]:
    """The words that stand in another column in every one of a series' `rows`, as "Price" may under "Variant"."""
    headings = sheet.top_rows[header]
    positions = sorted(set(range(len(headings))) - set(skipped))
    if not positions:
        return []
    in_series = sheet.rows_below(header).filter(pl.col("row").is_in(rows.implode()))
    texts = in_series.select(cell_at(position).alias(str(position)) for position in positions)
    labels = []
    for position, column in zip(positions, texts, strict=True):
        if column.n_unique() == 1 and column.head(1).str.contains(_NOT_A_NUMBER).any():
            labels.append(Label(column[0], rows[0], True, headings[position]))
    return labels


def labels_of_some_rows(sheet: Sheet, header: int, rows: pl.Series) -> list[Label]:
    """Each different text that a series' `rows` have in a column such as Type or Unit. All must suit the series."""
    labels = []
    for position, heading in enumerate(sheet.top_rows[header]):
        if _HEADING_OF_KINDS.search(heading):
            texts = sheet.rows_below(header).filter(pl.col("row").is_in(rows.implode()))
            texts = texts.select("row", text=cell_at(position)).filter(pl.col("text").str.contains(_NOT_A_NUMBER))
            distinct = texts.unique("text", keep="first", maintain_order=True).head(_MOST_KINDS)
            labels += [Label(text, row, True, heading) for row, text in distinct.rows()]
    return labels


def without_words(labels: Iterable[Label], overruled: Sequence[str]) -> list[Label]:
    """The labels less the words that the user has overruled, in any case."""
    kept = []
    for label in labels:
        text = label.text
        for words in overruled:
            text = re.sub(rf"(?i)(?<![a-z]){re.escape(words)}(?![a-z])", " ", text)
        if text.strip():
            kept.append(label._replace(text=text.strip()))
    return kept
