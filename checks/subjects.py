"""Turns a finding into a whole sentence, for a reader who does not see its place in front of it.

On the terminal a finding reads "members.csv, row 4, column salary: is blank", so its place is its subject. A report
needs the subject in words: "In one row, the salary is blank."
"""

from pathlib import PurePosixPath

from fundline.checks.findings import Finding

# A problem that starts with one of these words has no subject of its own. A test looks for any that is missing.
OPENING_VERBS = frozenset(
    """
    adds already appears cannot comes compares could differs does ends fails follows gave gives has holds implies is
    jumps lacks leaves looks loses makes may met moves names needs never replaces restores says seems sells settles
    should spans starts still stops tests was would
    """.split()  # noqa: SIM905
)
# The checks whose problems are about a person, and not about a cell.
_PEOPLE = {
    "presumed_dead": "pensioner",
    "vanished": "active or deferred member",
    "rejoined": "active member",
    "appeared": "member",
    "years_late": "member",
}


def sentence(finding: Finding) -> str:
    """The finding's problem with a subject, a capital letter and a full stop. It quotes no member's values."""
    words = finding.problem.rstrip(".")
    first_word = words.partition(" ")[0]
    if first_word in OPENING_VERBS:
        return f"{_subject(finding)} {words}."
    if first_word.isalpha():  # a key, such as benefits.increase_date, keeps its spelling
        words = words[0].upper() + words[1:]
    return f"{words}."


def _subject(finding: Finding) -> str:
    """The narrowest part of the finding's place, as the start of a sentence. It is always singular."""
    path = PurePosixPath(finding.file or "")
    suffix = path.suffix
    if finding.check in _PEOPLE:
        return _each(finding.count, _PEOPLE[finding.check]).capitalize()
    rows = _each(finding.count, "row")
    if finding.column and suffix == ".toml":
        return f"The setting {finding.column}"
    if finding.column and finding.rows:
        return f"In {rows}, {_cell_in(finding.column)}"
    if finding.column:
        return f"The column {finding.column}"
    if finding.rows:
        return rows.capitalize()
    if finding.sheet:
        return f"The sheet {finding.sheet}"
    if path.parent.name == "schemes":
        return "The scheme"
    if suffix:
        return "The file"
    return "The folder" if finding.file else "The data"


def _each(count: int, noun: str) -> str:
    return f"one {noun}" if count == 1 else f"each of {count:,} {noun}s"


def _cell_in(column: str) -> str:
    """A cell by its column's name, as in "the date of birth", or else by the column's letter or heading."""
    if column.islower():
        return f"the {column.replace('_', ' ')}"
    return f"the value in column {column}"
