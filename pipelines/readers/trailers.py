"""Passes over the *trailer* with which a system ends a file, such as "TRL|000038", and checks its count of records."""

import re
from collections.abc import Sequence

from fundline.checks.findings import Finding

_TRAILER = re.compile(
    r"(?i)(trl|tlr|trlr|trailer|ftr|footer|eof|end|t|z+)( record)?[ :]+\d[\d ./:-]*"  # a label, and then only numbers
    r"|(trl|tlr|trlr|trailer)(\d*|( \S+){1,3})"  # a label that leaves no doubt, perhaps with the file's name
    r"|\(\d+ rows?(\(s\))? affected\)|\(\d+ rows?\)|\d+ rows? selected\.?"  # as databases print it
)
_MOST_CELLS = 4
_OTHER_LINES = 3  # some systems count the header record, the headings and the trailer too


def is_trailer(cells: Sequence[str]) -> bool:
    """Whether the filled cells of a file's last row are a trailer."""
    return len(cells) <= _MOST_CELLS and bool(_TRAILER.fullmatch(" ".join(cells)))


def trailer_finding(cells: Sequence[str], row: int, record_count: int) -> Finding:
    """A note if a trailer's count is that of the rows above it, and otherwise a warning or an error."""
    text = " ".join(cells)
    numbers = [int(number) for number in re.findall(r"(?i)(?:^|[ (:]|^t[a-z]+)(\d{1,18})(?= |$)", text)]
    counts = [number for number in numbers if number < 10 * record_count + 1000]  # any larger may be a date or a total
    if record_count in counts:
        return Finding(
            "is a trailer, whose count agrees with the rows", "None is needed.", rows=(row,), severity="note"
        )
    problem = "is a trailer, whose count is not that of the rows above"
    remedy = "Ask for the file again, since rows may have been lost or added."
    may_be_right = not counts or any(0 < count - record_count <= _OTHER_LINES for count in counts)
    if may_be_right:
        remedy = "Check that no row is missing. The count may include the header, the headings and the trailer."
    if not counts:
        problem, remedy = "is a trailer with no count that could be of the rows above", "Check that no row is missing."
    return Finding(
        problem,
        remedy,
        rows=(row,),
        values=(f"{text} against {record_count:,} rows",),
        severity="warning" if may_be_right else "error",
        kind="plausibility",
        check="trailer",
    )
