"""Sets aside the rows that stand between a table's records: bands, titles that are repeated, and subtotals.

A *band* is a row such as "Deferred members", which says something of the rows beneath it. If a block has no column of
statuses, or of sections or the like, its bands supply one. A band that says anything else, such as "Deaths in the
year", is refused, because the rows beneath it may not belong in the table.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

from fundline.checks.declarations import InputColumn, Table
from fundline.checks.findings import CASES_KEPT, Finding
from fundline.pipelines.readers.blocks import Blocks
from fundline.pipelines.readers.body import LABEL_OF_A_TOTAL, Body, TextRow, filled_cells, is_note, is_total
from fundline.pipelines.readers.heading_rows import PAGE_NUMBER
from fundline.pipelines.readers.parse_cells import standard_codes
from fundline.pipelines.readers.source_columns import normalised_heading
from fundline.pipelines.readers.unit_words import without_units
from fundline.pipelines.settings.file_layout import DEPARTED_STATUSES, Layout, setting, where_set

_A_COUNT = re.compile(r"(?i)\([\d,]+\)|\b[\d,]+ (members|records|lives)\b|^(\d|[a-z])[.)] ")  # or an item's number
_WORDS_IN_A_CELL = re.compile(r"[^;|\t]*\b[^\W\d_]{3,}\b[^;|\t]*|[-=_* ]+")  # or a line ruled with dashes
_FORMER_MEMBERS = re.compile(r"(?i)(\w+ )?(deaths?|deceased|leavers|exits|transfers? out|transferred|former)\b")
_FILLER = {"member", "members", "and", "status", "section", "category", "current", "continued", "cont", "contd", "all"}
_FILLER |= {"amounts", "pensions", "salaries", "are", "shown"}
_PHRASES_FOR_STATUS = {
    "deferred": r"(deferred|preserved) pensioners?|deferreds?|preserveds?",
    "dependant": r"(depend[ae]nt|spouse) pensioners?|depend[ae]nts?|spouses?|widow(er)?s?( er s)?",
    "pensioner": r"pensioners?( in payment)?|pensions in payment|retired|retirees?",
    "active": r"actives?|contributors?|contributing",
}


class Band(NamedTuple):
    """A row of words among the records, and the last row of which it speaks."""

    row: int
    last_row: int
    text: str


@dataclass(frozen=True, eq=False)
class BandedBody:
    """A body with nothing left among its records but records."""

    body: Body
    bands: list[Band]
    codes: dict[str, pl.Series]  # by declared column, the code that the bands give each record, or null
    findings: list[Finding]


def without_bands(
    body: Body, blocks: Blocks, titles: Sequence[str], column_types: Mapping[str, str], table: Table, layout: Layout
) -> BandedBody:
    """Takes the bands and subtotals out of a body. `titles` are the rows above the first headings."""
    if blocks.odd_rows.is_empty():  # a band or a subtotal lacks what every record has
        return BandedBody(body, [], {}, [])
    odd = body.cells.filter(pl.col("row").is_in(blocks.odd_rows.implode()))
    texts = _rows_of_prose(odd, titles)
    if table.name == "assets":  # fund_rows.py sorts out a statement's own bands and subtotals
        repeats = {"", *map(_without_page, titles)}
        texts = {row: text for row, text in texts.items() if _without_page(text) in repeats}
        repeated = pl.col("row").is_in(list(texts))
        return BandedBody(replace(body, cells=body.cells.filter(~repeated)), [], {}, [])
    heading_rows = [headings.first + 1 for headings in blocks.later_headings]
    subtotals = _subtotals(body, odd, [*texts, *heading_rows], column_types, table)
    for total in subtotals:
        texts.pop(total["row"], None)
    if not texts and not subtotals:
        return BandedBody(body, [], {}, [])

    taken = [*texts, *(total["row"] for total in subtotals)]
    records = body.cells.filter(~pl.col("row").is_in(taken))
    totals = sorted([*subtotals, *body.totals], key=lambda total: total["row"])
    on_any_page = {text: _without_page(text) for text in (*texts.values(), *titles)}
    named = {text: _codes_named(text, titles, table, layout) for text in set(on_any_page.values())}
    meanings = {text: named[words] for text, words in on_any_page.items()}
    in_titles = [meanings[title] or {} for title in titles]
    in_body = {row: meanings[text] or {} for row, text in texts.items()}
    codes = _codes_by_record(records["row"], in_titles, in_body)

    unknown = {row: text for row, text in texts.items() if meanings[text] is None}
    findings = [_unknown_bands(unknown, table)] if unknown else []
    if texts and titles and _FORMER_MEMBERS.match(titles[-1]) and not _is_explained(titles[-1], layout):
        findings.append(replace(_unknown_bands({0: titles[-1]}, table), rows=()))  # it is the first block's band
    bands = _with_reach(texts, records["row"], titles)
    return BandedBody(replace(body, cells=records, totals=totals), bands, codes, findings)


def _is_explained(text: str, layout: Layout) -> bool:
    """Whether the settings give some words as a code of status, or list them as ignored."""
    return _words(text) in map(_words, (*layout.ignore, *layout.codes.get("status", {})))


def _without_page(text: str) -> str:
    return PAGE_NUMBER.sub("", text).strip()


def _rows_of_prose(odd: pl.DataFrame, titles: Sequence[str]) -> dict[int, str]:
    """By number, the text of each row that is words in one cell, a note such as "Run by: AB", or a title again."""
    cells = pl.concat_list(pl.exclude("row")).list.drop_nulls()
    whole_row = cells.list.join(" ").str.replace(PAGE_NUMBER.pattern, "").str.strip_chars()
    is_a_title = whole_row.is_in([_without_page(title) for title in titles])
    may_be_prose = (cells.list.n_unique() == 1) | cells.list.first().str.ends_with(":") | is_a_title
    texts = {}
    candidates = odd.filter(may_be_prose).select("row", cells.alias("cells"), is_a_title.alias("is_a_title"))
    for row, filled, repeats_title in candidates.head(CASES_KEPT).iter_rows():
        is_one_cell = len(set(filled)) == 1
        if repeats_title or (_WORDS_IN_A_CELL.fullmatch(filled[0]) if is_one_cell else is_note(filled)):
            texts[row] = filled[0] if is_one_cell else " ".join(filled)
    return texts


def _subtotals(
    body: Body, odd: pl.DataFrame, dividers: Sequence[int], column_types: Mapping[str, str], table: Table
) -> list[TextRow]:
    """The totals among the `odd` rows. `dividers` are the numbers of the rows that start new headings or are bands.

    A total ends a block, or stands above the totals at the foot. A member always has a date of birth, so in an extract
    a labelled total may stand anywhere.
    """
    rows = body.cells["row"]
    if odd.is_empty():
        return []
    places = rows.search_sorted(pl.Series([*dividers], dtype=pl.Int64))
    ends_of_blocks = rows.gather(places.filter(places > 0) - 1)
    is_labelled = pl.any_horizontal(pl.exclude("row").str.contains(LABEL_OF_A_TOTAL)).fill_null(False)
    may_be_total = pl.col("row").is_in(ends_of_blocks.implode())
    if table.name == "members":
        may_be_total |= is_labelled
    return [row for row in odd.filter(may_be_total).to_dicts() if is_total(filled_cells(row), column_types)]


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", text.lower()))


def _codes_named(text: str, titles: Sequence[str], table: Table, layout: Layout) -> dict[str, list[str]] | None:
    """By declared column, the codes that a band names. It is None if the band has other words than the titles have."""
    named: dict[str, list[str]] = {}
    rest = _words(without_units(_A_COUNT.sub(" ", text)))
    for column in table.columns:
        if column.choices and not column.blank:
            codes, rest = _take_codes(column, text, rest, layout.codes.get(column.name, {}))
            if codes:
                named[column.name] = codes
    is_ignored = normalised_heading(text) in map(normalised_heading, layout.ignore)
    other_words = set(rest.split()) - _FILLER - set(_words(" ".join(titles)).split())
    return named if is_ignored or not other_words else None


def _take_codes(column: InputColumn, text: str, rest: str, own_codes: Mapping[str, str]) -> tuple[list[str], str]:
    """The codes of one column that a band names, and what is left of its words."""
    for code in own_codes:
        if _words(code) in (_words(text), rest):
            return [code], ""
    if len(rest) > 1 and (whole := standard_codes(column, pl.Series([rest]), {})[0]) in column.choices:
        return [whole], ""
    phrases = {choice: rf"{_words(choice)}s?" for choice in sorted(column.choices, key=len, reverse=True)}
    if column.name == "status":
        phrases = {status: phrase for status, phrase in _PHRASES_FOR_STATUS.items() if status in column.choices}
    if column.name == "sex":
        phrases = {"M": "males?|men", "F": "females?|women"}
    codes = []
    for choice, phrase in phrases.items():
        rest, count = re.subn(rf"\b({phrase})\b", " ", rest)
        if count:
            codes.append(choice)
    return codes, rest


def _codes_by_record(
    rows: pl.Series, in_titles: Sequence[dict[str, list[str]]], in_body: Mapping[int, dict[str, list[str]]]
) -> dict[str, pl.Series]:
    """The code that the bands give each record, for each column that a band among the records names.

    Bands may be nested, as are statuses within sections. The kind that comes first is the outer one, and each band of
    that kind ends the bands within it. A band that names two codes gives neither.
    """
    outer_first = list(dict.fromkeys(name for named in (*in_titles, *in_body.values()) for name in named))
    current: dict[str, str | None] = dict.fromkeys(outer_first)
    states = []
    for named in (*in_titles, *in_body.values()):
        for depth, name in enumerate(outer_first):
            code = named[name][0] if len(named.get(name, ())) == 1 else None
            if name in named and code != current[name]:
                current |= dict.fromkeys(outer_first[depth + 1 :])
                current[name] = code
        states.append(dict(current))
    states = [dict.fromkeys(outer_first), *states][len(in_titles) :]
    bands_passed = pl.Series(list(in_body), dtype=pl.Int64).search_sorted(rows)
    return {
        name: pl.Series([state[name] for state in states], dtype=pl.String).gather(bands_passed)
        for name in outer_first
        if any(name in named for named in in_body.values())
    }


def is_departure(codes: pl.Series, layout: Layout) -> pl.Series:
    """Whether each code is one that the user's settings map to "died" or "exited"."""
    own_codes = layout.codes.get("status", {})
    departures = [code for code, meaning in own_codes.items() if meaning.lower() in DEPARTED_STATUSES]
    return codes.is_in(departures).fill_null(False)


def _with_reach(texts: Mapping[int, str], rows: pl.Series, titles: Sequence[str]) -> list[Band]:
    """The bands that say more than the titles do. Each reaches to the next that has records between them."""
    known = {"", *map(_without_page, titles)}
    starts = [row for row, text in texts.items() if _without_page(text) not in known]
    records_above = rows.search_sorted(pl.Series(starts, dtype=pl.Int64)).to_list()
    bands: list[Band] = []
    last_row = int(rows[-1]) if len(rows) else 0
    for place in reversed(range(len(starts))):
        if place + 1 < len(starts) and records_above[place + 1] > records_above[place]:
            last_row = starts[place + 1] - 1
        bands.append(Band(starts[place], last_row, texts[starts[place]]))
    return bands[::-1]


def _unknown_bands(unknown: Mapping[int, str], table: Table) -> Finding:
    remedy = f"If the rows beneath are to be read like those above, list its text as ignore {where_set(table.name)}."
    if table.name == "members":
        example = setting(table.name, ("codes", "status", "TEXT"), "STATUS")
        remedy = f'If it gives their status, which may be "died" or "exited", say so as in {example}. {remedy}'
    problem = "is words among the records, and what it says of the rows beneath is not understood"
    return Finding(problem, remedy, rows=tuple(unknown), values=tuple(unknown.values()), count=len(unknown))
