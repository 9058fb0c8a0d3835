"""How files come in when there is no store to keep them."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import TypeVar

import polars as pl

from fundline.checks.findings import Finding
from fundline.checks.plausibility import Limit, judge
from fundline.pipelines.publishers.mortality_tables import soa_table
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.workspace.input_file import InputFile

T = TypeVar("T")


class Intake:
    def open(self, path: Path, name: str) -> InputFile:
        return InputFile.read(path, name)

    def has(self, path: Path) -> bool:
        return path.exists()

    def soa_table(self, name: str) -> InputFile | None:
        return soa_table(name)

    def keep(self, file: InputFile, scheme: str | None = None, at: date | None = None) -> InputFile:
        return file

    def read(self, file: InputFile, reader: Callable[[InputFile], Reading | None], context: object) -> Reading | None:
        """`context` is whatever, besides the bytes, decides what the reader makes of them."""
        return reader(file)

    def judge(self, measurements: pl.DataFrame, limits: Sequence[Limit]) -> list[list[int]]:
        return judge(measurements, limits)

    def remembered(self, context: object, work: Callable[[], T]) -> T:
        """`work` gives JSON, and `context` is all that it depends on."""
        return work()

    def findings(self, context: object, check: Callable[[], Iterable[Finding]]) -> list[Finding]:
        return list(map(Finding.from_json, self.remembered(context, lambda: [each.to_json() for each in check()])))

    def table(self, file: InputFile, reader: Callable[[InputFile], Reading], context: object) -> Reading:
        reading = self.read(file, reader, context)
        assert reading is not None
        return reading
