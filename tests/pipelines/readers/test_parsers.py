"""Whatever is written, a parser gives back what was meant or refuses it: never something else."""

import csv
import io
from datetime import date

import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from fundline.checks.columns import ASSETS
from fundline.checks.findings import Refusal
from fundline.pipelines.publishers.recognise import read_market_file
from fundline.pipelines.readers.parse_dates import parse_dates
from fundline.pipelines.readers.parse_numbers import NumberColumn
from fundline.pipelines.readers.sheets import read_sheets
from fundline.pipelines.readers.tables import read_table
from fundline.pipelines.workspace.input_file import InputFile

seeded = settings(derandomize=True, deadline=None, max_examples=150)
EARLIEST, LATEST = date(1902, 1, 1), date(2021, 12, 31)
ANY_ORDER = ["%Y-%m-%d", "%Y/%m/%d %H:%M:%S", "%Y%m%d", "%d %b %Y", "%B %d, %Y", "%d-%b-%y", "serial"]
BY_ORDER = {"dmy": ["%d/%m/%Y", "%d.%m.%y", "%d-%m-%Y %H:%M"], "mdy": ["%m/%d/%Y", "%m/%d/%y", "%m/%d/%Y %I:%M %p"]}


@seeded
@given(st.data(), st.sampled_from(["dmy", "mdy"]), st.booleans())
def test_dates(data, order, stated):
    cells = data.draw(
        st.lists(
            st.tuples(st.dates(EARLIEST, LATEST), st.sampled_from(ANY_ORDER + BY_ORDER[order])), min_size=1, max_size=8
        )
    )
    text = [
        str((day - date(1899, 12, 30)).days) if layout == "serial" else day.strftime(layout) for day, layout in cells
    ]
    parsed = parse_dates(
        pl.Series(text), lambda: (pl.Series([EARLIEST]), pl.Series([LATEST])), order if stated else None
    )
    for at, ((day, layout), found) in enumerate(zip(cells, parsed.values, strict=True)):
        assert found == day or (found is None and any(doubt[at] for doubt in parsed.doubts.values()))
        if stated and day.year > 1921 and ("%y" not in layout or day.year < 2002):
            assert found == day


@seeded
@given(
    st.lists(st.integers(-(10**10), 10**10), min_size=1, max_size=6),
    st.integers(0, 3),
    st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\u202f")]),
    st.sampled_from(["{}", "€{}", "{} EUR"]),
    st.booleans(),
)
def test_numbers(units, decimals, marks, layout, stated):
    meant = [each / 10**decimals for each in units]
    text = [
        layout.format(f"{each:,.{decimals}f}".translate({ord("."): marks[0], ord(","): marks[1]})) for each in meant
    ]
    numbers = NumberColumn(pl.Series(text), allow_percent=False)
    found = numbers.parse(lambda: marks[0] if stated else numbers.decimal_mark(), point_is_usual=False).values
    assert all(each == value or (each is None and not stated) for each, value in zip(found, meant, strict=True))


cell = st.text('aZé0 ,;\t|"\n', max_size=5).map(str.strip)


@seeded
@given(
    st.lists(st.lists(cell, min_size=3, max_size=3), max_size=6),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_text_splits_into_the_cells_that_were_saved(rows, separator, encoding, ending):
    rows = [["one", "two", "three"], *rows]
    csv.writer(saved := io.StringIO(), delimiter=separator, lineterminator=ending).writerows(rows)
    (sheet,) = read_sheets(InputFile("file", saved.getvalue().encode(encoding)))
    assert sheet.rows.to_list() == rows
    if (fast := sheet.read_regular_columns(0)) is not None:
        assert fast.fill_null("").rows() == list(map(tuple, rows[1:]))


@seeded
@given(
    st.sampled_from(["date,asset_class,market_value", "date,series,value", "observation_date,DGS30", "CDID,CHAW", ""]),
    st.lists(
        st.sampled_from(
            [
                "2021-12-31",
                "2021 DEC",
                "cash",
                "rpi",
                "1",
                "1,5",
                "Total",
                ",",
                ",",
                "\n",
                "\n",
                '"',
                " ",
                "é",
                "\0",
                "99/99/99",
                "-",
            ]
        ),
        max_size=25,
    ),
)
def test_nonsense_is_read_or_refused_and_never_crashes(headings, pieces):
    file = InputFile("file", f"{headings}\n{''.join(pieces)}".encode())
    try:
        reading = read_market_file(file) or read_table(file, ASSETS)
    except Refusal as refusal:
        assert all(finding.remedy for finding in refusal.findings)
    else:
        assert len(reading.frame) <= pieces.count("\n") + 1
