"""Says where a table's rows came from, and what else was in its files.

A table may come in several *parts*, each of which is a sheet or a file: an extract may have a sheet for each status.
Every part has a row 2, but checks and valuations need one number for each row. So when parts are joined, each row's
number is raised by `PART_STEP` for the first part, by twice that for the second, and so on. Row 7 of the second part
becomes 200,000,007. `located` turns such numbers back before a user sees them. A table of one part keeps its numbers.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Literal, NamedTuple

from fundline.checks.findings import Finding
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.workspace.input_file import InputFile

PART_STEP = 100_000_000  # more than the rows that a file may have


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What is known of a table from outside its own sheet."""

    file: InputFile
    other_sheets: Sequence[Sheet] = ()  # those that give no records, such as a sheet of notes
    currency: str | None = None  # the scheme's, if the table is a scheme's
    at: date | None = None  # the date at which an extract is taken to list the members
    title_is_waived: bool = False  # whether the actuary has vouched that the title's units do not apply


class SheetAccount(NamedTuple):
    """What became of one sheet of a file. A file that is no workbook has one sheet, with no name."""

    sheet: str | None
    use: Literal["used", "ignored", "unread", "empty"]
    rows: int = 0  # the number of records read
    # For each column, its heading, and the declared column that it is read as, "ignored" or "unused".
    columns: tuple[tuple[str, str], ...] = ()

    @classmethod
    def from_json(cls, fields: list[Any]) -> "SheetAccount":
        sheet, use, rows, columns = fields
        return cls(sheet, use, rows, tuple((heading, read_as) for heading, read_as in columns))


class Part(NamedTuple):
    """One sheet or file of a table."""

    file: InputFile
    sheet: str | None


class RowPlace(NamedTuple):
    """Where a row is, with the number that a spreadsheet shows."""

    file: InputFile
    sheet: str | None
    row: int


def place_among(parts: Sequence[Part], row: int) -> RowPlace:
    """Where a row of a joined table came from."""
    part_number, own_row = divmod(row, PART_STEP)
    return RowPlace(*parts[part_number - 1], own_row)


def located(findings: Iterable[Finding], parts: Sequence[Part]) -> Iterator[Finding]:
    """Splits each finding about the rows of a joined table into one for each part, with that part's own row numbers."""
    for finding in findings:
        if parts and finding.rows and finding.rows[0] >= PART_STEP:
            yield from _by_part(finding, parts)
        else:
            yield finding


def _by_part(finding: Finding, parts: Sequence[Part]) -> Iterator[Finding]:
    positions_by_part: dict[int, list[int]] = {}
    for position, row in enumerate(finding.rows):
        positions_by_part.setdefault(row // PART_STEP, []).append(position)

    def share(details: tuple[str, ...], positions: list[int]) -> tuple[str, ...]:
        is_by_row = len(details) == len(finding.rows)
        return tuple(details[position] for position in positions) if is_by_row else details

    unlisted = max(finding.count - len(finding.rows), 0)  # counted with the last part, as rows are listed in order
    for part_number, positions in positions_by_part.items():
        file, sheet = parts[part_number - 1]
        yield replace(
            finding,
            file=file.name,
            sheet=sheet,
            rows=tuple(finding.rows[position] % PART_STEP for position in positions),
            values=share(finding.values, positions),
            members=share(finding.members, positions),
            count=len(positions) + (unlisted if part_number == max(positions_by_part) else 0),
        )
