"""Text with commas, semicolons, tabs or bars between its cells."""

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
from fundline.pipelines.readers.sheets import ROWS, TOP_ROWS, Sheet
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.size_limits import within_limits

SEPARATORS = ",;\t|"
_SAMPLE = 200_000  # characters


def sheet(file: InputFile, encoding: str | None) -> Sheet:
    data, guessed = file.data, False
    if encoding or not _is_plain(data):
        text, guessed = file.decoded(encoding)
        data = text.encode()
    lines = _count(data, "\n") + (not data.endswith(b"\n"))
    within_limits(file.name, rows=lines)
    within_limits(file.name, columns=max(data[: data.find(b"\n")].count(each.encode()) for each in SEPARATORS))
    separator = _separator(data[:_SAMPLE].decode(errors="ignore"))
    separators = _count(data, separator)
    within_limits(file.name, cells=separators)
    fast = partial(_regular_columns, data, separator, lines, separators)
    return Sheet(None, partial(_rows, file, data, separator), separator, None, guessed, fast)


def _count(data: bytes, mark: str) -> int:
    codes, step = np.frombuffer(data, np.uint8), 1 << 18
    return sum(int(np.count_nonzero(codes[at : at + step] == ord(mark))) for at in range(0, len(codes), step))


def _is_plain(data: bytes) -> bool:
    """Whether it can be used as it is, which spares a large file two copies."""
    if b"\0" in data or b"\x1a" in data or (b"\r" in data and _count(data, "\r") != data.count(b"\r\n")):
        return False
    try:
        return data.isascii() or (bool(data.decode()) and codecs.BOM_UTF8 not in data)
    except UnicodeDecodeError:
        return False


def _separator(sample: str) -> str:
    """The one that gives the most rows the same width. Commas also occur inside numbers, so they lose a tie."""
    lines = re.sub(r'"[^"]*"', "", sample).split("\n")[:TOP_ROWS]

    def regularity(separator: str) -> int:
        return max(Counter(line.count(separator) for line in lines if separator in line).values(), default=0)

    return max(reversed(SEPARATORS), key=regularity)


def _rows(file: InputFile, data: bytes, separator: str, count: int | None) -> pl.Series:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline=None)
    if b'"' not in data:
        rows = pl.Series(list(islice(lines, count)), dtype=pl.String).str.split(separator)
    else:
        cells: list[list[str]] = []
        try:
            for row in islice(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True), count):
                cells.append(row)
        except csv.Error as error:
            if "expected after" in str(error):  # such as "Bob" Smith; no cell then runs over a line's end
                lines.seek(0)
                by_line = (
                    next(csv.reader([line.rstrip("\n")], delimiter=separator, skipinitialspace=True), [])
                    for line in islice(lines, count)
                )
                return pl.Series(list(by_line), dtype=ROWS)
            remedy = "Close the quotation, or save the file again from a spreadsheet."
            problem = "a quotation mark is out of place, or the file is cut short"
            raise Refusal(Finding(problem, remedy, file.name, rows=(len(cells) + 1,))) from None
        rows = pl.Series(cells, dtype=ROWS)
    within_limits(file.name, columns=int(str(rows.list.len().max() or 0)))
    return rows


def _regular_columns(data: bytes, separator: str, lines: int, separators: int, header: int) -> pl.DataFrame | None:
    if b'"' in data:
        return None
    above = [line.count(separator.encode()) for line in islice(io.BytesIO(data), header + 1)]
    schema, lines = dict.fromkeys(map(str, range(above[-1] + 1)), pl.String), lines - header - 1
    try:
        cells = pl.read_csv(data, has_header=False, separator=separator, skip_lines=header + 1, schema=schema)
    except pl.exceptions.PolarsError:
        return None
    # Polars pads a short row, lets the last be a cell too long, and may pass over an empty one.
    last = data[data.rfind(b"\n") + 1 :].count(separator.encode())
    if len(cells) != lines or separators - sum(above) != lines * above[-1] or last > above[-1]:
        return None
    if data.isascii() and not any(blank in data for blank in (b" ", b"\t", b"\x0b", b"\x0c")):
        return cells
    return cells.select(pl.all().str.replace_all(r"\x{200B}", "").str.strip_chars().replace("", None))
