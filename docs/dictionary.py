"""Prints the manual's data dictionary, from the declarations that the code itself runs on. `make docs` saves it.

The dictionary lists the columns of each input table, the measures (the kinds of figure that Fundline publishes) and
the marts (the views of the warehouse that analysts query).
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby

from fundline import sql
from fundline.checks import assumptions, columns, histories, members, scenarios
from fundline.checks.declarations import InputColumn, Table
from fundline.models.lineage.comparison_measures import COMPARISON_MEASURES
from fundline.models.lineage.measures import MEASURES, Measure
from fundline.models.lineage.recorder import STUDY_MEASURES

_OPENING = """\
# Data dictionary

Use this page to look up a column of an input file, the meaning of a published figure, or a view in the warehouse.
[Input formats](inputs.md) says how the files are read and checked. `make docs` writes this page from the code."""
_INPUTS = """\
## Inputs

Each table lists the columns of one kind of file. "Holds" gives a column's type and unit, or the codes that it allows.
Under "Needed", "yes" means that every row must have a value, "may be blank" that the column must be there but its
cells can be empty, and "optional" that the column can be left out."""
_MEASURES = """\
## Measures

A measure says what a figure is, and is named in the `measure` column of the `figures` view. A meaning that says
"by status" or "by asset class" tells you what the figure's `part` column names. The unit `currency` stands for a
currency's code, such as GBP, and a `rate` or `ratio` is a decimal, so 0.05 is 5%."""
_STUDY_MEASURES = """\
## Measures of studies

These are in studies' reports and in traces, and not in the marts."""
_COMPARISON_MEASURES = """\
## Measures that compare months

These are in schemes' reports and in traces, and not in the marts. See [Comparing months](comparisons.md)."""
_MARTS = """\
## Marts

Views in `warehouse.duckdb`. Its `history` schema is Fundline's own, and may change.
Those named `daily_` exist once `fundline track` has made an estimate."""
_INPUT_OF_MART = {"asset_statements": "assets", "membership_extracts": "members"}


def sections() -> Iterator[str]:
    """Yields the page's headings, paragraphs and tables in order, as Markdown."""
    yield _OPENING
    yield _INPUTS
    for table in _input_tables():
        yield f"### {table.name}"
        yield _columns_table(table.columns)
    yield _MEASURES
    yield _measures_table(MEASURES)
    yield _COMPARISON_MEASURES
    yield _measures_table(COMPARISON_MEASURES)
    yield _STUDY_MEASURES
    yield _measures_table(STUDY_MEASURES)
    yield _MARTS
    yield _marts_table()
    yield from _marts_columns()


def _input_tables() -> Iterator[Table]:
    for module in (members, columns, assumptions, histories, scenarios):
        for declaration in vars(module).values():
            if isinstance(declaration, Table):
                yield declaration


def _columns_table(input_columns: Iterable[InputColumn]) -> str:
    rows = [(f"`{column.name}`", _holds(column), _needed(column), column.meaning) for column in input_columns]
    return _markdown_table(("Column", "Holds", "Needed", "Meaning"), rows)


def _holds(column: InputColumn) -> str:
    """Says what a column holds: the codes that it allows, or else its type and any unit."""
    if column.choices:
        return ", ".join(column.choices)
    if column.unit:
        return f"{column.type}, {column.unit}"
    return column.type


def _needed(column: InputColumn) -> str:
    """Says whether a file must have a column, and fill it in."""
    if column.optional:
        return "optional"
    if column.blank:
        return "may be blank"
    return "yes"


def _measures_table(measures: Mapping[str, Measure]) -> str:
    rows = [(f"`{name}`", measure.unit, measure.meaning) for name, measure in measures.items()]
    return _markdown_table(("Measure", "Unit", "Meaning"), rows)


def _marts_table() -> str:
    """Lists each mart with the comment that its SQL gives it."""
    marts_sql = "\n".join([*sql.scripts("marts").values(), *sql.scripts("daily_marts").values()])
    comments = re.findall(r"COMMENT ON VIEW (\w+) IS\s+'(.*)';", marts_sql)
    rows = [(f"`{view}`", comment.replace("''", "'")) for view, comment in comments]  # SQL doubles an apostrophe
    return _markdown_table(("View", "Holds"), rows)


def _marts_columns() -> Iterator[str]:
    """Yields a heading and a table for each mart whose SQL comments on its columns."""
    marts_sql = "\n".join(sql.scripts("marts").values())
    comments = re.findall(r'COMMENT ON COLUMN (\w+)\."?(\w+)"? IS \'(.*)\';', marts_sql)
    for mart, marts_comments in groupby(comments, key=lambda comment: comment[0]):
        yield f"### Columns of {mart}"
        if mart in _INPUT_OF_MART:
            yield f"The other columns are those of the input `{_INPUT_OF_MART[mart]}`, and the worksheet as `sheet`."
        rows = [(f"`{column}`", meaning.replace("''", "'")) for _, column, meaning in marts_comments]
        yield _markdown_table(("Column", "Meaning"), rows)


def _markdown_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    rule = ["---"] * len(headings)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (headings, rule, *rows))


if __name__ == "__main__":
    print("\n\n".join(sections()))
