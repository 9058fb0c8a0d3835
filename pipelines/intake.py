"""The intake, through which a valuation opens every input file, and gets the results of reading and checking it.

`Intake` itself reads from disk and remembers nothing, which suits a single valuation from Python or the command line.
Most of its methods are therefore trivial, and exist for two subclasses to override. The monthly run's subclass, in
store/archive.py, keeps a copy of every file in an archive, and reuses the results of reading and checking it. The
audit's subclass, in audit/archived.py, reads those copies, so that a past month can be replayed.

A `context` is the key under which a subclass may remember a result. It must hold everything that the result depends on.
A `Reading` is the table read from a file, and a `Finding` is an error or a warning about the data.
"""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from fundline.checks.findings import Finding
from fundline.checks.plausibility import Limit, judge_with_great_expectations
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
        """Returns the file, which a subclass first archives. For a file of membership data, `at` is its date."""
        return file

    def read(self, file: InputFile, reader: Callable[[InputFile], Reading | None], context: object) -> Reading | None:
        """Reads a file with `reader`. `context` must hold all else that affects the result, such as the layout."""
        return reader(file)

    def table(self, file: InputFile, reader: Callable[[InputFile], Reading], context: object) -> Reading:
        """Calls `read` with a reader that always gives a table or refuses, so that the result is never None."""
        reading = self.read(file, reader, context)
        assert reading is not None
        return reading

    def judge(self, measurements: pl.DataFrame, limits: Sequence[Limit]) -> list[list[int]]:
        """For each plausibility limit, the positions of the rows of `measurements` that are outside it."""
        return judge_with_great_expectations(measurements, limits)

    def remembered(self, context: object, work: Callable[[], T]) -> T:
        """The result of `work`, which must be something that JSON can hold, so that a subclass can store it."""
        return work()

    def findings(self, context: object, check: Callable[[], Iterable[Finding]]) -> list[Finding]:
        """Runs `check` and returns its findings. They pass through JSON, so that a subclass can remember them."""

        def check_as_json() -> list[dict[str, Any]]:
            return [finding.to_json() for finding in check()]

        return [Finding.from_json(fields) for fields in self.remembered(context, check_as_json)]
