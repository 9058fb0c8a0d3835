"""Finds the rows that head a table: the main row of headings, any bands above it, and any rows that continue it.

A row beneath the main one may finish its headings ("Pension" above "Pre 97"), or give their units. A row above it is a
row of bands unless it reads as a title.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from fundline.checks.declarations import Table
from fundline.checks.findings import Finding
from fundline.pipelines.readers.sheets import Merged, Sheet
from fundline.pipelines.readers.source_columns import (
    SourceColumn,
    columns_called,
    columns_under,
    is_a_letter,
    is_unit_or_format,
)
from fundline.pipelines.readers.unit_words import units_of_heading
from fundline.pipelines.readers.vocabulary import Matches, Vocabulary, names_in_setting

FEWEST_HEADINGS = 2  # a row with fewer of a table's headings than this is not its row of headings
MOST_ROWS_ABOVE = 2
MOST_ROWS_BELOW = 3

# A number or a date. "£000" is neither, and nor is a span of years such as "97-05", which may head a tranche.
VALUE = r"^[^a-zA-Z]*[1-9][^a-zA-Z]*$|^\W?0([.,]0+)?$"
SPAN_OF_YEARS = r"^(\d\d ?[-/] ?\d\d|\d{4} ?- ?\d{4})$"
PAGE_NUMBER = re.compile(r"(?i)\bpage:? ?\d+( ?(of|/) ?\d+)?")
_YEAR = re.compile(r"(19|20)\d\d")
_A_SEX = re.compile(r"(?i)m|f|male|female")
_A_DATE = re.compile(r"\d{1,4}[/. -]\w{1,9}[/. -]\d{1,4}")
_TITLE_WORDS = re.compile(
    r"(?i):$|\b(extract|report|statement|valuation|schedule|listing|membership data|ltd|limited|plc|page|as at|as of"
    r"|all|are|is|amounts in|values in|figures"
    r"|(pension|superannuation|benefits?) (scheme|fund|plan))\b"
)
_A_GROUP_OF_MEMBERS = re.compile(r"(?i)\b(members|actives|deferreds|pensioners|depend[ae]nts|spouses|widows)\b(?!')")


@dataclass(frozen=True, eq=False)
class HeadingRows:
    """One set of headings, and what they stand for. `first` and `last` are positions of rows, counting from 0."""

    first: int
    last: int
    columns: list[SourceColumn]
    matches: Matches


def is_value(text: str) -> bool:
    return bool(re.search(VALUE, text)) and not re.search(SPAN_OF_YEARS, text)


def columns_found_in(row: Sequence[str], vocabulary: Vocabulary) -> set[str]:
    """The declared columns for which a row has a heading. Any word heads a column that is named by its letter."""
    columns = [column for column in columns_under([row]) if column.labels]
    found = vocabulary.match(columns).found
    for name, given in vocabulary.layout.columns.items():
        headings = [heading.rpartition(" / ")[2] for heading in names_in_setting(given) if " / " in heading]
        if any(columns_called(heading, columns) for heading in headings):  # its band is in the row above
            found.add(name)
    if any(map(is_value, row)):
        found -= named_by_letter(vocabulary)
    return found


def named_by_letter(vocabulary: Vocabulary) -> set[str]:
    """The declared columns that the settings name by letter."""
    named = vocabulary.layout.columns
    return {name for name, given in named.items() if any(map(is_a_letter, names_in_setting(given)))}


def main_row_of(sheet: Sheet, vocabulary: Vocabulary) -> int | None:
    """The position of the main row of a table's first headings, or None if the sheet has none.

    That is the row with the most headings, unless a row further up heads an earlier block of the same table.
    """
    rows = sheet.top_rows
    found = [columns_found_in(row, vocabulary) for row in rows]
    counts = [len(names) for names in found]
    if max(counts, default=0) < FEWEST_HEADINGS:
        return None
    best = counts.index(max(counts))
    needed = (found[best] & vocabulary.essential) - {"status"}
    for position in range(best):
        has_headings = len(found[position] - named_by_letter(vocabulary)) >= FEWEST_HEADINGS
        if has_headings and needed <= found[position] and not any(map(is_value, rows[position])):
            has_records = any(is_value(cell) for row in rows[position + 1 : best] for cell in row)
            if has_records:
                return position
    return best


def heading_rows_at(
    rows: Sequence[Sequence[str]], main: int, vocabulary: Vocabulary, merged: Sequence[Merged] = ()
) -> HeadingRows:
    """The headings whose main row is at position `main` of `rows`. The rows of `merged` count as `rows` do."""

    def between(first: int, last: int) -> HeadingRows:
        spans = [cell._replace(top=cell.top - first, bottom=cell.bottom - first) for cell in merged]
        columns = columns_under(rows[first : last + 1], main - first, spans)
        return HeadingRows(first, last, columns, vocabulary.match(columns))

    first = main
    while first > max(main - MOST_ROWS_ABOVE, 0) and _is_row_of_bands(first - 1, rows, main, merged):
        first -= 1
    headings = between(first, main)
    for last in range(main + 1, min(main + MOST_ROWS_BELOW + 1, len(rows))):
        if not _may_continue_headings(rows[last], rows[main]):
            break
        longer = between(first, last)
        # A record's cells would spoil the headings of the columns that every record fills.
        if not headings.matches.found & vocabulary.essential <= longer.matches.found:
            return replace(headings, last=last) if _adds_nothing(rows[last], headings, vocabulary) else headings
        words = [text for text in rows[last] if text and not is_unit_or_format(text)]
        may_be_a_band = len(words) == 1 and vocabulary.table.name != "members"  # such as "Equities" above its funds
        if may_be_a_band and longer.matches.found <= headings.matches.found:
            break
        headings = longer
    return headings


def _adds_nothing(row: Sequence[str], headings: HeadingRows, vocabulary: Vocabulary) -> bool:
    """Whether a row beneath the headings is only a ruled line, or a system's own names for the same columns."""
    if not any(character.isalnum() for text in row for character in text):
        return True
    if any(units_of_heading(text) for text in row):
        return False
    places = {name: sources[0].column.position for name, sources in headings.matches.sources.items()}
    own = vocabulary.match(columns_under([row])).sources
    return len(own) >= FEWEST_HEADINGS and all(places.get(name) == own[name][0].column.position for name in own)


def _filled(row: Sequence[str]) -> list[int]:
    return [position for position, text in enumerate(row) if text]


def _is_row_of_bands(position: int, rows: Sequence[Sequence[str]], main: int, merged: Sequence[Merged]) -> bool:
    """Whether a row above the main headings labels some of their columns, and is not a title of the whole table."""
    row, headed = rows[position], _filled(rows[main])
    filled = _filled(row)
    if not filled or any(is_value(text) and not _YEAR.fullmatch(text) for text in row):
        return False
    if len(filled) <= 2 and any(_TITLE_WORDS.search(text) for text in row):
        return False
    if len(filled) == 1:
        spans_all = any(cell.top == position and cell.left <= headed[0] < headed[-1] <= cell.right for cell in merged)
        return filled[0] > headed[0] and not spans_all and not _A_GROUP_OF_MEMBERS.search(row[filled[0]])
    # A title may be in pairs of cells, as in "Frequency" beside "Monthly".
    is_a_pair = len(filled) == 2 and filled[1] == filled[0] + 1 and filled[0] <= headed[0]
    return not is_a_pair and not any(text.endswith(":") for text in row) and len({*row} - {""}) > 1


def _may_continue_headings(row: Sequence[str], main_row: Sequence[str]) -> bool:
    filled = _filled(row)
    if not filled or any(map(is_value, row)):
        return False
    if len(filled) > 1 or is_unit_or_format(row[filled[0]]):
        return True
    return filled[0] > _filled(main_row)[0] and not _A_GROUP_OF_MEMBERS.search(row[filled[0]])


def records_above(sheet: Sheet, headings: HeadingRows, table: Table) -> list[Finding]:
    """An error if any row above an extract's headings looks like a member, with a sex and a date."""
    numbers = tuple(
        number
        for number, row in enumerate(sheet.top_rows[: headings.first], start=1)
        if len(_filled(row)) >= 4 and any(map(_A_SEX.fullmatch, row)) and any(map(_A_DATE.match, row))
    )
    if table.name != "members" or not numbers:
        return []
    problem = "looks like a member, but stands above the first headings that are recognised"
    remedy = "Give its block headings like the others', or move it beneath them. If it is only an example, remove it."
    return [Finding(problem, remedy, rows=numbers, count=len(numbers))]
