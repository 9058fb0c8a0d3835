"""The one way by which a valuation gets its files, and the results of reading and checking them.

`Intake` itself reads from disk and remembers nothing, which suits a single valuation from Python or the command line.
Two subclasses change that. The monthly run's (store/archive.py) keeps a copy of every file, and reuses the results of
reading and checking it. The audit's (audit/archived.py) serves those copies, so that a past month can be replayed.

A `context` is the key under which a subclass may remember a result. It must hold everything that the result depends on.
"""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from fundline.checks.findings import Finding
from fundline.checks.plausibility import Limit, judge
from fundline.pipelines.publishers.mortality_tables import soa_table
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.workspace.input_file import InputFile

T = TypeVar("T")


class Intake:
    """Opens, reads and checks input files afresh each time, and keeps nothing."""

    def open(self, path: Path, name: str) -> InputFile:
        """The file at a path, which findings and citations will call `name`."""
        return InputFile.read(path, name)

    def has(self, path: Path) -> bool:
        """Whether there is anything at a path."""
        return path.exists()

    def soa_table(self, name: str) -> InputFile | None:
        """The Society of Actuaries' table with a name such as "soa:2386", or None if there is none."""
        return soa_table(name)

    def keep(self, file: InputFile, scheme: str | None = None, at: date | None = None) -> InputFile:
        """Returns the file, having archived it if there is an archive. `at` is its date, if it is an extract."""
        return file

    def read(self, file: InputFile, reader: Callable[[InputFile], Reading | None], context: object) -> Reading | None:
        """What `reader` makes of a file. `context` is whatever decides that besides the bytes, such as the layout."""
        return reader(file)

    def table(self, file: InputFile, reader: Callable[[InputFile], Reading], context: object) -> Reading:
        """Calls `read` with a reader that always gives a table or refuses, so that the result is never None."""
        reading = self.read(file, reader, context)
        assert reading is not None
        return reading

    def judge(self, measurements: pl.DataFrame, limits: Sequence[Limit]) -> list[list[int]]:
        """For each plausibility limit, the positions of the rows of `measurements` that are outside it."""
        return judge(measurements, limits)

    def remembered(self, context: object, work: Callable[[], T]) -> T:
        """The result of `work`, which must be something that JSON can hold, so that a subclass can store it."""
        return work()

    def findings(self, context: object, check: Callable[[], Iterable[Finding]]) -> list[Finding]:
        """The findings of `check`, by way of `remembered`."""

        def check_as_json() -> list[dict[str, Any]]:
            return [finding.to_json() for finding in check()]

        return [Finding.from_json(fields) for fields in self.remembered(context, check_as_json)]
