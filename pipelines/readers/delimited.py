"""Opens delimited text, such as CSV, as a `Sheet`. The separator may be a comma, a semicolon, a tab or a bar.

A `Sheet` is a grid of text whose rows are read on demand, in one of two ways. A plain, rectangular file goes straight
to polars, which is fast. Any other file is split row by row, so that a row of the wrong width can be reported.
"""

import codecs
import csv
import io
import re
from collections import Counter
from functools import partial
from itertools import islice

import numpy as np
import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.readers.sheets import ROW_OF_TEXT, TOP_ROWS, Sheet
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.size_limits import refuse_if_too_large

SEPARATORS = ",;\t|"
_SAMPLE_BYTES = 200_000  # how much of the file is looked at to choose the separator
_CHUNK_BYTES = 1 << 18  # how much is counted at a time, so that counting takes little memory
_QUOTED_TEXT = r'"[^"]*"'  # such as "Smith, J"
_ZERO_WIDTH_SPACE = r"\x{200B}"
_ASCII_SPACES = (b" ", b"\t", b"\x0b", b"\x0c")


def delimited_sheet(file: InputFile, encoding: str | None) -> Sheet:
    """Opens the file as one sheet. A file that is too large is refused before any of it is split into cells."""
    data = file.data
    encoding_guessed = False
    if encoding or not _is_plain_utf8(data):
        text, encoding_guessed = file.decoded(encoding)
        data = text.encode()

    line_count = _count(data, "\n")
    if not data.endswith(b"\n"):
        line_count += 1
    refuse_if_too_large(file.name, rows=line_count)
    first_line = data[: data.find(b"\n")]
    refuse_if_too_large(file.name, columns=max(first_line.count(separator.encode()) for separator in SEPARATORS))

    separator = _likeliest_separator(data[:_SAMPLE_BYTES].decode(errors="ignore"))
    separator_count = _count(data, separator)
    refuse_if_too_large(file.name, cells=separator_count)
    return Sheet(
        name=None,
        read_rows=partial(_read_rows, file, data, separator),
        separator=separator,
        encoding_guessed=encoding_guessed,
        stops_at_a_digit=file.data[-1:].isdigit(),
        read_regular_columns=partial(_read_regular_columns, data, separator, line_count, separator_count),
    )


def _count(data: bytes, character: str) -> int:
    """How often an ASCII character occurs. NumPy counts a large file faster than `bytes.count` does."""
    codes = np.frombuffer(data, np.uint8)
    count = 0
    for start in range(0, len(codes), _CHUNK_BYTES):
        count += int(np.count_nonzero(codes[start : start + _CHUNK_BYTES] == ord(character)))
    return count


def _is_plain_utf8(data: bytes) -> bool:
    """Whether the bytes can be used as they are. Decoding and encoding them again would copy a large file twice."""
    if b"\0" in data or b"\x1a" in data:  # a sign of UTF-16, and the end-of-file mark of old Windows programs
        return False
    has_bare_carriage_return = b"\r" in data and _count(data, "\r") != data.count(b"\r\n")
    if has_bare_carriage_return:
        return False
    if data.isascii():
        return True
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return codecs.BOM_UTF8 not in data


def _likeliest_separator(sample: str) -> str:
    """The separator that gives the most rows the same width. Commas also occur inside numbers, so they lose a tie."""
    lines = re.sub(_QUOTED_TEXT, "", sample).split("\n")[:TOP_ROWS]

    def rows_of_commonest_width(separator: str) -> int:
        rows_by_width = Counter(line.count(separator) for line in lines if separator in line)
        return max(rows_by_width.values(), default=0)

    # `max` keeps the first of equals, so reversing the list puts the comma last.
    return max(reversed(SEPARATORS), key=rows_of_commonest_width)


def _lines(data: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(data), "utf-8", newline=None)


def _read_rows(file: InputFile, data: bytes, separator: str, count: int | None) -> pl.Series:
    """Splits the first `count` rows, or all of them, into lists of cells. The rows may differ in width."""
    if b'"' in data:
        rows = _split_quoted_rows(file, data, separator, count)
        if rows is None:
            return _split_line_by_line(data, separator, count)
    else:
        lines = list(islice(_lines(data), count))
        rows = pl.Series(lines, dtype=pl.String).str.split(separator)
    widest: int = rows.to_frame("cells").select(pl.col("cells").list.len().max()).item() or 0
    refuse_if_too_large(file.name, columns=widest)
    return rows


def _split_quoted_rows(file: InputFile, data: bytes, separator: str, count: int | None) -> pl.Series | None:
    """Splits rows by the strict rules of CSV, under which a quoted cell may hold separators and line ends.

    Returns None if text follows a closing quotation mark, as in `"Bob" Smith`. Refuses any other fault in the quoting.
    """
    reader = csv.reader(_lines(data), delimiter=separator, skipinitialspace=True, strict=True)
    rows: list[list[str]] = []
    try:
        for row in islice(reader, count):
            rows.append(row)
    except csv.Error as error:
        if "expected after" in str(error):
            return None
        problem = "a quotation mark is out of place, or the file is cut short"
        remedy = "Close the quotation, or save the file again from a spreadsheet."
        raise Refusal(Finding(problem, remedy, file.name, rows=(len(rows) + 1,))) from None
    return pl.Series(rows, dtype=ROW_OF_TEXT)


def _split_line_by_line(data: bytes, separator: str, count: int | None) -> pl.Series:
    """Splits each line leniently and by itself, so that a stray quotation mark cannot swallow the lines below it."""
    rows = []
    for line in islice(_lines(data), count):
        reader = csv.reader([line.rstrip("\n")], delimiter=separator, skipinitialspace=True)
        rows.append(next(reader, []))
    return pl.Series(rows, dtype=ROW_OF_TEXT)


def _read_regular_columns(
    data: bytes, separator: str, line_count: int, separator_count: int, header: int
) -> pl.DataFrame | None:
    """Has polars read the rows below the headings into columns of text, named "0", "1" and so on.

    Returns None if the file has quotation marks, or if any row might not have exactly one cell for each heading.
    `line_count` and `separator_count` are those of the whole file.
    """
    if b'"' in data:
        return None
    separator_byte = separator.encode()
    separators_in_top_lines = [line.count(separator_byte) for line in islice(io.BytesIO(data), header + 1)]
    separators_per_row = separators_in_top_lines[-1]
    schema = {str(position): pl.String for position in range(separators_per_row + 1)}
    try:
        cells = pl.read_csv(data, has_header=False, separator=separator, skip_lines=header + 1, schema=schema)
    except pl.exceptions.PolarsError:
        return None

    # Polars pads a short row, lets the last be a cell too long, and may skip an empty row. Counting the rows and the
    # separators detects all three.
    row_count = line_count - header - 1
    separators_in_rows = separator_count - sum(separators_in_top_lines)
    last_line = data[data.rfind(b"\n") + 1 :]
    is_regular = (
        len(cells) == row_count
        and separators_in_rows == row_count * separators_per_row
        and last_line.count(separator_byte) <= separators_per_row
    )
    if not is_regular:
        return None

    has_nothing_to_trim = data.isascii() and not any(space in data for space in _ASCII_SPACES)
    if has_nothing_to_trim:
        return cells
    return cells.select(pl.all().str.replace_all(_ZERO_WIDTH_SPACE, "").str.strip_chars().replace("", None))
