"""The result of reading a table, and the refusal of one that has errors."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.readers.places import PART_STEP, Part, RowPlace, SheetAccount, located, place_among
from fundline.pipelines.workspace.input_file import InputFile


@dataclass(frozen=True, eq=False)
class Reading:
    """A table that has been read from a file and has met its contract."""

    table: str  # the name of its contract, such as "members"
    # The parsed values, with the `row` of each record in the file, and its `sheet` if the file has several parts.
    frame: pl.DataFrame
    sheet: str | None = None  # None outside a workbook, and for a table of several parts
    warnings: tuple[Finding, ...] = ()  # the findings that are not errors: warnings and notes
    key: str | None = None  # the key under which this reading is cached between runs, or None if it is not cached
    account: tuple[SheetAccount, ...] = ()  # what became of each sheet and column of one file
    parts: tuple[Part, ...] = ()  # once several parts are joined, those parts; places.py says how rows are numbered

    @cached_property
    def location(self) -> str:
        """Where the records are in the file, for a citation, as in "Members, rows 2-1205"."""
        if "row" in self.frame:
            rows = f"rows {self.frame['row'].min()!s}-{self.frame['row'].max()!s}"
        else:
            rows = f"rows 1-{len(self.frame)}"
        return f"{self.sheet}, {rows}" if self.sheet else rows

    def place_of(self, file: InputFile, row: int) -> RowPlace:
        """Where a row of the frame came from. `file` is the table's file, or its first."""
        return place_among(self.parts, row) if self.parts else RowPlace(file, self.sheet, row)

    def located(self, file: InputFile, findings: Iterable[Finding]) -> list[Finding]:
        """Findings about the frame, marked with the files, sheets and rows in which a user will find them."""
        marked = [replace(finding, file=file.name, sheet=self.sheet) for finding in findings]
        return list(located(marked, self.parts))

    def with_places(self) -> pl.DataFrame:
        """The frame as a user should see it: if it has several parts, with each row's own `file`, `sheet` and `row`."""
        if not self.parts:
            return self.frame
        positions = self.frame["row"] // PART_STEP - 1
        return self.frame.with_columns(
            pl.col("row") % PART_STEP,
            file=pl.Series([part.file.name for part in self.parts]).gather(positions),
            sheet=pl.Series([part.sheet for part in self.parts], dtype=pl.String).gather(positions),
        )

    def by_part(self, file: InputFile) -> list[tuple[InputFile, "Reading"]]:
        """Each part as a table of its own, with the file that it is in."""
        if not self.parts:
            return [(file, self)]
        tables = []
        for number, part in enumerate(self.parts, 1):
            rows = self.frame.filter(pl.col("row") // PART_STEP == number).with_columns(pl.col("row") % PART_STEP)
            tables.append((part.file, Reading(self.table, rows, part.sheet)))
        return tables


class BrokenTable(Refusal):
    """The refusal of a table that was found in its file, but has errors.

    `readable_cells` is the table with each faulty cell blank. It may be used for further checks, but must never be
    valued.
    """

    def __init__(self, findings: Iterable[Finding], readable_cells: pl.DataFrame) -> None:
        super().__init__(*findings)
        self.readable_cells = readable_cells
