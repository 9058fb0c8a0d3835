"""Any tabular file as rows of text, numbered as a spreadsheet numbers them.

Nothing is inferred here: inference is what turns member 007 into 7.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.workspace.input_file import InputFile

TOP_ROWS = 30  # how far down headings are looked for
ROWS = pl.List(pl.String)


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str | None  # None outside a workbook
    load: Callable[[int | None], pl.Series]  # so many rows, or all
    separator: str | None = None  # None unless it is delimited text
    epoch: int | None = None  # a workbook's
    encoding_guessed: bool = False
    # The cells below a row, if each row has exactly one for each of its cells. This is the fast way in.
    regular_columns: Callable[[int], pl.DataFrame | None] = lambda header: None

    @cached_property
    def rows(self) -> pl.Series:
        """Each row's cells, trimmed."""
        return _trimmed(self.load(None))

    @cached_property
    def top(self) -> list[list[str]]:
        return _trimmed(self.load(TOP_ROWS)).to_list()

    def below(self, header: int) -> pl.DataFrame:
        """`row` and `cells`, for the rows after the one at that position."""
        return self.rows.to_frame().with_row_index("row", offset=1).slice(header + 1).cast({"row": pl.Int64})


def _trimmed(rows: pl.Series) -> pl.Series:
    cell = pl.element().str.replace_all(r"[\x{200B}\x{FEFF}]", "").str.strip_chars().fill_null("")
    return rows.list.eval(cell).alias("cells")


def read_sheets(file: InputFile, encoding: str | None = None) -> list[Sheet]:
    """The kind of file is told from its content, not its name."""
    from fundline.pipelines.readers import delimited, workbooks

    if file.data.startswith(b"PK"):
        return workbooks.xlsx(file)
    if file.data.startswith(b"\xd0\xcf\x11\xe0"):
        return workbooks.xls(file)
    if file.data.startswith(b"PAR1"):
        return [workbooks.parquet(file)]
    return [delimited.sheet(file, encoding)]


@contextmanager
def opening(file: InputFile) -> Iterator[None]:
    """Parsers of damaged files fail in too many ways to list, and may quote the data when they do."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (Refusal, MemoryError):
        raise
    except (Exception, pl.exceptions.PanicException):
        problem = "cannot be opened: it is damaged, cut short or protected by a password"
        raise Refusal(Finding(problem, "Download or save it again, with no password.", file.name)) from None
