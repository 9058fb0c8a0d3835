"""The intake, through which a valuation opens every input file, and gets the results of reading and checking it.

`Intake` itself reads from disk and remembers nothing, which suits a single valuation from Python or the command line.
Most of its methods are therefore trivial, and exist for two subclasses to override. The monthly run's subclass, in
store/archive.py, keeps a copy of every file in an archive, and reuses the results of reading and checking it. The
audit's subclass, in audit/archived.py, reads those copies, so that a past month can be replayed.

A `context` is the key under which a subclass may remember a result. It must hold everything that the result depends on.
A `Reading` is the table read from a file, and a `Finding` is an error or a warning about the data.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from fundline.checks import validating
from fundline.checks.expectations import Expectation, judge_ranges
from fundline.checks.extremes import validate_extremes
from fundline.checks.findings import Finding, Refusal
from fundline.checks.own_suites import read_own_suite
from fundline.checks.plausibility import Limit
from fundline.checks.suites import Suite
from fundline.checks.validating import Json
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

    def validate(self, suite: Json, table: pl.DataFrame) -> Json:
        """The result of testing a table against a suite of Great Expectations, both in that library's JSON form."""
        return validating.validate(suite, table)

    def judge(self, measurements: pl.DataFrame, limits: Sequence[Limit]) -> list[list[int]]:
        """For each plausibility limit, the positions of the least and greatest `measurements` that are outside it."""
        return judge_ranges(measurements, limits, validate_extremes)

    def keeping_results(
        self, suites: Sequence[Suite], scheme: str | None = None, at: date | None = None
    ) -> AbstractContextManager[None]:
        """Gives a `with` block, in which a subclass stores these suites' results. `at` is the date of an extract."""
        return nullcontext()

    def own_expectations(self, files: Iterable[InputFile]) -> tuple[list[Expectation], list[Finding]]:
        """The expectations in some files of the firm's own suites, and an error for each mistake in those files."""

        def mistake_in(config: Json) -> str | None:
            return self.remembered(("expectation", config), lambda: validating.mistake_in(config))

        expectations: list[Expectation] = []
        mistakes: list[Finding] = []
        for file in files:
            try:
                expectations += read_own_suite(file.name, file.text(), mistake_in)
            except Refusal as refusal:
                mistakes += refusal.findings
        return expectations, mistakes

    def remembered(self, context: object, work: Callable[[], T]) -> T:
        """The result of `work`, which must be something that JSON can hold, so that a subclass can store it."""
        return work()

    def shared(self, context: Hashable, work: Callable[[], T]) -> T:
        """The result of `work`, which a subclass may keep in memory for other schemes. Nothing may change it."""
        return work()

    def findings(self, context: object, check: Callable[[], Iterable[Finding]]) -> list[Finding]:
        """Runs `check` and returns its findings. They pass through JSON, so that a subclass can remember them."""

        def check_as_json() -> list[dict[str, Any]]:
            return [finding.to_json() for finding in check()]

        return [Finding.from_json(fields) for fields in self.remembered(context, check_as_json)]
