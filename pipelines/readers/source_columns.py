"""Describes each column of a sheet by the labels over it.

A column's *labels* are its heading and any *bands* above that. A band is a cell that spans several columns:

    Member               Spouse
    No    Sex    DOB     Sex    DOB

The last column here has the labels "Spouse" and "DOB". Settings may call it "DOB", "Spouse / DOB" or "column E".
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from string import ascii_uppercase

from fundline.pipelines.readers.sheets import Merged
from fundline.pipelines.readers.unit_words import is_only_units, units_of_heading

# These notes at the end of a heading make no difference to which column it is.
_CURRENCY = r"([£$€]|\b(gbp|usd|aud|eur)\b)"
_YEARLY = r"(\bp\.?a\b\.?|per annum|a year)"
_NOTE_OF_UNIT = re.compile(rf"[(\[]?\s*{_CURRENCY}?\s*{_YEARLY}?\s*[)\]]?$")  # "(£ p.a.)" or "gbp"
_FORMAT = r"m ?/ ?f|y ?/ ?n|yes/no|[dmy]{1,4}[/. -][dmy]{1,4}[/. -][dmy]{1,4}|yyyymmdd|ddmmyyyy"
_NOTE_OF_FORMAT = re.compile(rf"(\s*[(\[]({_FORMAT})[)\]]|\s+({_FORMAT}))$")  # "(m/f)" or "(dd/mm/yyyy)"
_ONLY_A_FORMAT = re.compile(rf"(?i)[(\[]?({_FORMAT}|years|yrs)[)\]]?")
_PUNCTUATION = re.compile(r"[\s_./:#*'\u2019()\[\]-]+")
_BY_LETTER = re.compile(r"(?i)column ([a-z]{1,3})")


@lru_cache(maxsize=8192)
def normalised_heading(text: str) -> str:
    """The form in which headings are compared: "Annual Salary (£ p.a.)" becomes "annualsalary"."""
    text = _NOTE_OF_FORMAT.sub("", text.strip().lower())
    text = _NOTE_OF_UNIT.sub("", text, count=1)
    return _PUNCTUATION.sub("", text)


def column_letter(position: int) -> str:
    """The letters by which a spreadsheet shows a column: A for position 0, and AA for position 26."""
    higher, last = divmod(position, 26)
    return (column_letter(higher - 1) if higher else "") + ascii_uppercase[last]


def is_a_letter(name: str) -> bool:
    """Whether a setting names a column by its letter, as in "column H"."""
    return bool(_BY_LETTER.fullmatch(name.strip()))


@dataclass(frozen=True)
class SourceColumn:
    """One column of a sheet, as it was sent."""

    position: int  # counting from 0
    labels: tuple[str, ...] = ()  # from the top down
    unit: str = ""  # its cell in a row of units beneath the headings
    # The labels that stand further left and are not merged, so that only a blank cell suggests that they reach here.
    guessed: tuple[str, ...] = ()
    is_headed: bool = True  # false if it has no label of its own, or only one that may be part of a title

    @property
    def all_labels(self) -> tuple[str, ...]:
        return (*self.labels, self.unit) if self.unit else self.labels

    @property
    def by_letter(self) -> str:
        return f"column {column_letter(self.position)}"

    @property
    def name(self) -> str:
        """What messages and settings call the column."""
        return " / ".join(self.labels) or self.by_letter

    def readings(self) -> list[tuple[str, ...]]:
        """The ways in which the labels may be read together, longest first. Each ends with the lowest label."""
        if not self.labels:
            return []
        *bands, heading = self.labels
        return [(*some, heading) for count in range(len(bands), -1, -1) for some in combinations(bands, count)]

    def closeness_to(self, name: str) -> int:
        """How well a name in the settings fits: 3 for the very words, 2 but for punctuation, 1 by letter, or 0."""
        readings = [*self.readings(), self.all_labels] if self.labels else []
        if any(" / ".join(reading).lower() == name.strip().lower() for reading in readings):
            return 3
        forms = {normalised_heading(name), joined(name.split(" / "))} - {""}
        if any(joined(reading) in forms for reading in readings):
            return 2
        return int(name.strip().lower() == self.by_letter.lower())

    def is_called(self, name: str) -> bool:
        """Whether a name in the settings is this column's heading, its band and heading, or its letter."""
        return self.closeness_to(name) > 0


def joined(labels: Sequence[str]) -> str:
    """Labels as one normalised heading: "Date of" above "Birth" gives "dateofbirth"."""
    return "".join(map(normalised_heading, labels))


def columns_called(name: str, columns: Sequence[SourceColumn]) -> list[SourceColumn]:
    """The columns that a name in the settings fits best, so that "Value (€)" does not also name "Value (£)"."""
    closeness = [column.closeness_to(name) for column in columns]
    best = max(closeness, default=0)
    return [column for column, fit in zip(columns, closeness, strict=True) if fit == best > 0]


def is_unit_or_format(text: str) -> bool:
    """Whether a cell only says how its column is written, as do "£ p.a." and "dd/mm/yyyy"."""
    return bool(text) and (is_only_units(text) or bool(_ONLY_A_FORMAT.fullmatch(text)))


def columns_under(
    rows: Sequence[Sequence[str]], main_row: int = 0, merged: Sequence[Merged] = ()
) -> list[SourceColumn]:
    """The columns beneath some rows of headings.

    `main_row` is the one that has the most headings. It and the rows of `merged` count from the first of `rows`.
    """
    width = max(map(len, rows))
    grid = [[*row, *[""] * (width - len(row))] for row in rows]
    if len(grid) == 1:
        return [SourceColumn(at, (text,) if text else (), is_headed=bool(text)) for at, text in enumerate(grid[0])]
    return [_column_at(position, grid, main_row, merged) for position in range(width)]


def _column_at(position: int, grid: list[list[str]], main_row: int, merged: Sequence[Merged]) -> SourceColumn:
    own_cells = [row[position] for row in grid]
    lowest = max((level for level, text in enumerate(own_cells) if text), default=-1)
    labels, guessed = [], []
    for level in range(lowest + 1):
        label, is_guessed = (own_cells[level], False) if own_cells[level] else _band_at(level, position, grid, merged)
        if label:
            labels.append(label)
        if label and is_guessed:
            guessed.append(label)

    unit = labels.pop() if len(labels) > 1 and is_unit_or_format(labels[-1]) else ""
    if unit and not any(own_cells[:lowest]) and units_of_heading(unit).period in (None, "year"):
        return SourceColumn(position, unit=unit, is_headed=False)  # such as the second "£" under a merged heading
    is_merged_down = any(cell.left == position and cell.top == lowest < cell.bottom for cell in merged)
    return SourceColumn(position, tuple(labels), unit, tuple(guessed), is_headed=lowest >= main_row or is_merged_down)


def _band_at(level: int, position: int, grid: list[list[str]], merged: Sequence[Merged]) -> tuple[str, bool]:
    """The band that reaches a blank cell from the left, or "", and whether that it reaches so far is a guess."""
    for left in range(position - 1, -1, -1):
        starts_another_band = any(row[left + 1] for row in grid[:level])
        has_heading_beneath = any(row[left] for row in grid[level + 1 :])
        span = next((cell for cell in merged if (cell.top, cell.left) == (level, left)), None)
        if grid[level][left] and span:
            return (grid[level][left] if position <= span.right else ""), False
        if starts_another_band or not has_heading_beneath:
            break
        if grid[level][left]:
            return grid[level][left], True
    return "", False
