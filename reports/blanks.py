"""Leaves out of a report whatever has nothing to say, so that a template need not foresee every kind of scheme.

Templates use these functions as filters. A report's *source* is Markdown, in which a figure that the scheme does not
have is printed as a dash.
"""

import re
from collections.abc import Mapping, Sequence

from markupsafe import Markup

from fundline.reports.figures import PublishedFigure

Lines = Mapping[str, Sequence[PublishedFigure]]  # the figures of each line of a chart, by its label

_DASH = "\u2013"
# Each pattern starts with its plain text, and only then looks at what came before, since that makes a search far
# quicker. So `\|(?<!.\|)` is a bar that starts a line.
TABLE = re.compile(r"\|(?<!.\|).*\n(?:\|.*\n)*")  # lines that start with a bar
_BAR = re.compile(r"\|(?<!\\\|)")  # a bar in users' text is escaped
# A heading, if all that comes before the end or the next heading of its own level or above is white space.
_EMPTY_SUBSECTION = re.compile(r"### (?<!.### ).*\n\s*(?=^###? |\Z)", re.MULTILINE)
_EMPTY_SECTION = re.compile(r"## (?<!.## ).*\n\s*(?=^## |\Z)", re.MULTILINE)


def worth_drawing(lines: Lines) -> Lines:
    """The lines of a chart, where those that would lie on top of one another become one line with all their labels.

    There are none if no line has more than one point.
    """
    if all(len(figures) <= 1 for figures in lines.values()):
        return {}
    labels_by_shape: dict[object, list[str]] = {}
    for label, figures in lines.items():
        if figures:
            shape = tuple((figure.date, figure.text) for figure in figures)
            labels_by_shape.setdefault(shape, []).append(label)

    drawn = {}
    for first, *others in labels_by_shape.values():
        label = " and ".join([first, *(other[0].lower() + other[1:] for other in others)])
        drawn[label] = lines[first]
    return drawn


def without_blanks(source: str) -> Markup:
    """Part of a report, without its rows and columns of dashes, or the tables and sections that are then empty."""
    source = TABLE.sub(lambda table: _table_without_blanks(table[0]), str(source))
    source = _EMPTY_SUBSECTION.sub("", source)
    return Markup(_EMPTY_SECTION.sub("", source))


def _table_without_blanks(table: str) -> str:
    """A table's first column has its labels, so it always stays, and does not save a row from being blank."""
    lines = [_BAR.split(line.rstrip())[1:-1] for line in table.splitlines()]
    if len({len(cells) for cells in lines}) > 1 or len(lines) < 2:
        return table  # a firm's own template may write a table in some other way
    headings, alignments, *rows = lines
    rows = [row for row in rows if not _are_dashes(row[1:])]
    if not rows:
        return ""
    kept = [column for column in range(len(headings)) if column == 0 or not _are_dashes([row[column] for row in rows])]
    return "".join(f"|{'|'.join(cells[column] for column in kept)}|\n" for cells in (headings, alignments, *rows))


def _are_dashes(cells: list[str]) -> bool:
    """Whether the cells have at least one dash, and nothing else but space and the marks for bold type."""
    has_dash = False
    for cell in cells:
        content = cell.strip(" *")
        if content == _DASH:
            has_dash = True
        elif content:
            return False
    return has_dash
