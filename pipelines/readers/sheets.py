"""Any tabular file as rows of text, numbered as a spreadsheet numbers them.

Nothing is inferred here: inference is what turns member 007 into 7.
"""

import codecs
import csv
import io
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import cache, cached_property, partial
from itertools import islice
from typing import Any

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.readers.files import InputFile

SEPARATORS = ",;\t|"
TOP_ROWS = 30  # how far down headings are looked for
_ROWS = pl.List(pl.String)


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str | None  # None outside a workbook
    load: Callable[[], pl.Series]
    separator: str | None = None  # None unless it is delimited text
    plain: bytes | None = None  # the text, if it is UTF-8 with no quotation marks

    @cached_property
    def rows(self) -> pl.Series:
        """Each row's cells, trimmed."""
        return self.load().list.eval(pl.element().str.strip_chars().fill_null("")).alias("cells")

    @cached_property
    def top(self) -> list[list[str]]:
        if self.plain is None:
            return self.rows.head(TOP_ROWS).to_list()
        lines = (line.decode("utf-8-sig") for line in islice(io.BytesIO(self.plain), TOP_ROWS))
        return [[cell.strip() for cell in line.split(self.separator)] for line in lines]

    def regular_columns(self, header: int) -> pl.DataFrame | None:
        """The cells below that row, if each row has exactly one for each heading. This is the fast way in."""
        if self.plain is None or self.separator is None:
            return None
        width, above = len(self.top[header]), sum(len(row) - 1 for row in self.top[: header + 1])
        schema = dict.fromkeys(map(str, range(width)), pl.String)
        try:
            cells = pl.read_csv(
                self.plain, has_header=False, separator=self.separator, skip_lines=header + 1, schema=schema
            )
        except pl.exceptions.PolarsError:
            return None
        # Polars pads a short row, and may pass over an empty one, which would shift the row numbers.
        lines = self.plain.count(b"\n") + (not self.plain.endswith(b"\n")) - header - 1
        if self.plain[self.plain.rfind(b"\n") + 1 :].count(self.separator.encode()) >= width:
            return None
        if len(cells) != lines or self.plain.count(self.separator.encode()) - above != lines * (width - 1):
            return None
        return cells.select(pl.all().str.strip_chars().replace("", None))


def read_sheets(file: InputFile) -> list[Sheet]:
    """The kind of file is told from its content, not its name."""
    if file.data.startswith(b"PK"):
        return _xlsx(file)
    if file.data.startswith(b"\xd0\xcf\x11\xe0"):
        return _xls(file)
    if file.data.startswith(b"PAR1"):
        return [Sheet(None, partial(_parquet, file))]
    plain = _is_plain(file.data)
    text = None if plain else file.text()
    sample = (file.data[:20_000].decode(errors="ignore") if text is None else text[:20_000]).split("\n")[:TOP_ROWS]
    # Commas also occur inside numbers, so another separator wins a tie.
    separator = max(reversed(SEPARATORS), key=lambda each: sum(line.count(each) >= 1 for line in sample))
    return [Sheet(None, partial(_delimited, file, text, separator), separator, file.data if plain else None)]


def _is_plain(data: bytes) -> bool:
    if any(mark in data for mark in (b'"', b"\0", b"\x1a")) or data.find(codecs.BOM_UTF8, 1) > 0:
        return False
    if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
        return False
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


@contextmanager
def opening(file: InputFile) -> Iterator[None]:
    """Parsers of damaged files fail in too many ways to list, and may quote the data when they do."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (Refusal, MemoryError):
        raise
    except Exception:
        problem = "cannot be opened: it is damaged, cut short or protected by a password"
        raise Refusal(Finding(problem, "Download or save it again, with no password.", file.name)) from None


def _delimited(file: InputFile, decoded: str | None, separator: str) -> pl.Series:
    text = decoded or file.text()
    if '"' not in text:
        return pl.Series(text.split("\n")).str.split(separator)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows: list[list[str]] = []
    try:
        for row in reader:
            rows.append(row)
    except csv.Error:
        remedy = "Close the quotation, or save the file again from a spreadsheet."
        raise Refusal(Finding("a quotation mark is out of place", remedy, file.name, rows=(len(rows) + 1,))) from None
    return pl.Series(rows, dtype=_ROWS)


def _as_text(rows: Iterable[Iterable[object]]) -> pl.Series:
    def cell(value: object) -> str:
        if isinstance(value, datetime):
            return value.date().isoformat()
        if isinstance(value, float) and value.is_integer():
            return str(int(value))
        return "" if value is None else str(value)

    return pl.Series([[cell(value) for value in row] for row in rows], dtype=_ROWS)


def _xlsx(file: InputFile) -> list[Sheet]:
    import openpyxl

    @cache
    def book(results: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=results)

    def cells(name: str, results: bool) -> list[Any]:
        sheet = book(results)[name]
        sheet.reset_dimensions()  # some programs record a size that leaves data out
        return list(sheet.iter_rows())

    def load(name: str) -> pl.Series:
        with opening(file):
            written = cells(name, results=False)
            formulas = any(cell.data_type == "f" for row in written for cell in row)
            results = cells(name, results=True) if formulas else written
            # A formula that was never calculated keeps its text, so that it cannot pass as a blank.
            return _as_text(
                [
                    source.value if result.value is None and result.data_type == "n" else result.value
                    for source, result in zip(*pair, strict=True)
                ]
                for pair in zip(written, results, strict=True)
            )

    with opening(file):
        return [Sheet(sheet.title, partial(load, sheet.title)) for sheet in book(False).worksheets]


def _xls(file: InputFile) -> list[Sheet]:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def load(sheet: Any) -> pl.Series:
        with opening(file):
            return _as_text([value(cell) for cell in row] for row in sheet.get_rows())

    with opening(file):
        book = xlrd.open_workbook(file_contents=file.data, logfile=io.StringIO())
    return [Sheet(sheet.name, partial(load, sheet)) for sheet in book.sheets()]


def _parquet(file: InputFile) -> pl.Series:
    with opening(file):
        frame = pl.read_parquet(io.BytesIO(file.data))
        body = frame.select(pl.concat_list(pl.all().cast(pl.String))).to_series()
    return pl.Series([frame.columns], dtype=_ROWS).append(body)
