"""Opens any tabular file as sheets: rows of cells, each of which is text.

A workbook gives one `Sheet` for each worksheet, a zip gives those of all its files, and a CSV file, a Parquet file or a
web page gives a single `Sheet`. No type is inferred here, because inference is what turns member 007 into 7.

Throughout the readers, a row's *position* counts from 0, and `header` is the position of the row of headings. A `row`
column holds the number that a spreadsheet would show, which counts from 1.
"""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.readers import file_formats
from fundline.pipelines.workspace.input_file import InputFile

TOP_ROWS = 30  # how far down headings are looked for
ROW_OF_TEXT = pl.List(pl.String)

_INVISIBLE_CHARACTERS = r"[\x{200B}\x{FEFF}]"  # a zero-width space, or a stray byte-order mark


class Merged(NamedTuple):
    """The positions of the first and last rows and columns of a merged cell. B1:D1 is `Merged(0, 1, 0, 3)`."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass(frozen=True)
class Appearance:
    """What a workbook records about a sheet, besides the values of its cells."""

    merged: Sequence[Merged] = ()
    hidden_rows: Sequence[int] = ()
    number_formats: Mapping[int, set[str]] = field(default_factory=dict)  # by the position of the column
    struck_cells: Mapping[int, set[int]] = field(default_factory=dict)  # by row, the columns that are struck through
    comments: Mapping[tuple[int, int], str] = field(default_factory=dict)  # by row and column


class Unopened(NamedTuple):
    """Why a file inside a zip gives no cells."""

    kind: str  # such as "a PDF"
    may_hold_table: bool  # true of a damaged or encrypted workbook, and false of a letter or a picture
    finding: Finding  # the refusal that the file would get by itself


@dataclass(frozen=True, eq=False)
class Sheet:
    """One grid of text. Its rows are read only when they are asked for, since most sheets are only glanced at."""

    name: str | None  # None outside a workbook
    read_rows: Callable[[int | None], pl.Series]  # reads the first so many rows, or all of them for None
    separator: str | None = None  # None unless the file is delimited text, or a web page, which counts as tabbed
    epoch: int | None = None  # the year from which a workbook counts its dates, 1900 or 1904; None outside a workbook
    encoding_guessed: bool = False
    # A faster reader than `read_rows`. Given `header`, it reads the rows below straight into columns named "0", "1" and
    # so on. It returns None unless it is sure that every row has exactly one cell for each heading.
    read_regular_columns: Callable[[int], pl.DataFrame | None] = lambda header: None
    hidden: bool = False
    read_appearance: Callable[[], Appearance] = Appearance
    unopened: Unopened | None = None  # set for a file in a zip that is not a table, which stands as a sheet of no rows
    stops_at_a_digit: bool = False  # whether delimited text ends in a digit with no line end, as if it were cut short

    @cached_property
    def rows(self) -> pl.Series:
        """Every row, as a list of its cells with the spaces around them removed. An empty cell is ""."""
        return _trimmed(self.read_rows(None))

    @cached_property
    def top_rows(self) -> list[list[str]]:
        """The first `TOP_ROWS` rows, in which titles and headings are looked for."""
        return _trimmed(self.read_rows(TOP_ROWS)).to_list()

    @cached_property
    def _appearance(self) -> Appearance:
        return self.read_appearance()

    @property
    def merged(self) -> Sequence[Merged]:
        """The merged cells. The text of each is in its top left cell."""
        return self._appearance.merged

    @property
    def hidden_rows(self) -> Sequence[int]:
        """The positions of the rows that are hidden or filtered out. They are among `rows` like any others."""
        return self._appearance.hidden_rows

    @property
    def struck_cells(self) -> Mapping[int, set[int]]:
        """By the position of each row, the positions of its filled cells whose font is struck through."""
        return self._appearance.struck_cells

    @property
    def comments(self) -> Mapping[tuple[int, int], str]:
        """The comments that are attached to cells, by the positions of their rows and columns."""
        return self._appearance.comments

    def number_formats(self, position: int) -> set[str]:
        """The formats of the numbers in a column, in Excel's notation, such as `[$€-2] #,##0`. "General" is omitted."""
        return self._appearance.number_formats.get(position, set())

    def rows_below(self, header: int) -> pl.DataFrame:
        """The rows below the one at position `header`, each with its number in `row` and a list of its `cells`."""
        numbered = self.rows.to_frame().with_row_index("row", offset=1)
        return numbered.slice(header + 1).cast({"row": pl.Int64})


# Stands in for the sheet of a table that came from no grid, such as a frame in memory.
NO_SHEET = Sheet(name=None, read_rows=lambda count: pl.Series())


def cell_at(position: int) -> pl.Expr:
    """For a frame from `Sheet.rows_below`, each row's cell at a position. It is null if it is empty or absent."""
    return pl.col("cells").list.get(position, null_on_oob=True).replace("", None)


def has_text_from(position: int) -> pl.Expr:
    """For a frame from `Sheet.rows_below`, whether each row has any text at or to the right of a position."""
    return pl.col("cells").list.slice(position).list.join("") != ""


def width_of(headings: list[str]) -> int:
    """The number of cells up to and including the last heading that is not empty."""
    return max(number for number, text in enumerate(headings, start=1) if text)


def _trimmed(rows: pl.Series) -> pl.Series:
    trimmed_cell = pl.element().str.replace_all(_INVISIBLE_CHARACTERS, "").str.strip_chars().fill_null("")
    return rows.list.eval(trimmed_cell).alias("cells")


def read_sheets(file: InputFile, encoding: str | None = None) -> list[Sheet]:
    """The sheets of a file of any format. Raises a `Refusal` that says what the file is, if it cannot be read."""
    # These are imported here, because each of them imports this module.
    from fundline.pipelines.readers import delimited, open_document, web_pages, workbooks, xml_workbooks, zips

    file_format = file_formats.format_of(file.data)
    match file_format:
        case file_formats.TEXT:
            return [delimited.delimited_sheet(file, encoding)]
        case file_formats.XLSX | file_formats.XLSB:
            from fundline.pipelines.readers.excel import excel_sheets  # its libraries are slow to import

            sheets = excel_sheets(file, binary=file_format == file_formats.XLSB)
        case file_formats.XLS:
            sheets = workbooks.xls_sheets(file)
        case file_formats.XML_WORKBOOK:
            sheets = xml_workbooks.xml_workbook_sheets(file)
        case file_formats.ODS:
            sheets = open_document.ods_sheets(file)
        case file_formats.HTML:
            sheets = [web_pages.web_page_sheet(file, encoding)]
        case file_formats.WEB_ARCHIVE:
            sheets = web_pages.web_archive_sheets(file)
        case file_formats.PARQUET:
            sheets = [workbooks.parquet_sheet(file)]
        case file_formats.ZIP:
            sheets = zips.zip_sheets(file, encoding)
        case file_formats.GZIP:
            sheets = zips.gzip_sheets(file, encoding)
        case _:
            raise Refusal(file_format.finding(file.name))
    if not sheets:
        raise Refusal(Finding("is a workbook with no worksheet", "Ask its sender for the figures.", file.name))
    return sheets


@contextmanager
def refusing_if_damaged(file: InputFile) -> Iterator[None]:
    """Turns any failure of a library that is reading the file into a `Refusal`, and silences its warnings.

    Libraries fail on damaged files in too many ways to list, and may quote members' data when they do.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (Refusal, MemoryError):
        raise
    except NotImplementedError:
        problem = "is written in a variant of its format that Fundline does not read"
        raise Refusal(Finding(problem, "Open it in Excel, and save it as an .xlsx workbook.", file.name)) from None
    except BaseException as error:
        # A library written in Rust may fail with a PanicException of its own, which is not an Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise Refusal(file_formats.DAMAGED.finding(file.name)) from None
