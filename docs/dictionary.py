"""Prints the data dictionary, from the declarations that the code itself runs on."""

import re
from collections.abc import Iterable, Iterator, Sequence

from fundline import sql
from fundline.checks import assumptions, columns, histories, members, scenarios
from fundline.checks.declarations import InputColumn, Table
from fundline.models.lineage.measures import MEASURES
from fundline.models.lineage.recorder import STUDY_MEASURES


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows))


def _column(column: InputColumn) -> tuple[str, ...]:
    kind = ", ".join(column.choices) or ", ".join(filter(None, (column.type, column.unit)))
    needed = "optional" if column.optional else "may be blank" if column.blank else "yes"
    return f"`{column.name}`", kind, needed, column.meaning


def sections() -> Iterator[str]:
    yield "# Data dictionary\n\nWritten by `make docs`.\n\n## Inputs"
    for table in (
        each for module in (members, columns, assumptions, histories, scenarios) for each in vars(module).values()
    ):
        if isinstance(table, Table):
            yield f"### {table.name}"
            yield _table(("Column", "Holds", "Needed", "Meaning"), map(_column, table.columns))
    yield "## Measures"
    yield _table(
        ("Measure", "Unit", "Meaning"), ((f"`{name}`", each.unit, each.meaning) for name, each in MEASURES.items())
    )
    yield "## Measures of studies\n\nThese are in studies' reports and in traces, and not in the marts."
    yield _table(
        ("Measure", "Unit", "Meaning"),
        ((f"`{name}`", each.unit, each.meaning) for name, each in STUDY_MEASURES.items()),
    )
    yield "## Marts\n\nViews in `warehouse.duckdb`. Its `history` schema is Fundline's own, and may change."
    comments = re.findall(r"COMMENT ON VIEW (\w+) IS\s+'(.*)';", "\n".join(sql.scripts("marts").values()))
    yield _table(("View", "Holds"), ((f"`{name}`", text.replace("''", "'")) for name, text in comments))


if __name__ == "__main__":
    print("\n\n".join(sections()))
