"""The rows below a table's headings, without the totals and notes that follow them."""

import re
from dataclasses import dataclass, field

import polars as pl

from fundline.checks.findings import Finding, cases
from fundline.pipelines.readers.sheets import Sheet

_TOTAL = re.compile(r"(grand |scheme |fund )?(totals?|sum)\b.*", re.IGNORECASE)
_FOOT_ROWS = 8


@dataclass(eq=False)
class Body:
    cells: pl.DataFrame  # `row`, and a column of text for each heading, named by its position
    findings: list[Finding] = field(default_factory=list)
    totals: dict[str, str | None] = field(default_factory=dict)  # the cells of a totals row, likewise


def body_below(sheet: Sheet, header: int, amounts: set[int], dates: set[int]) -> Body:
    """`amounts` and `dates` are positions. A row that has a date is always a record."""
    headings = sheet.top[header]
    cells, uneven = sheet.regular_columns(header) if headings[-1] else None, pl.DataFrame()
    if cells is None:
        rows = sheet.rows.to_frame().with_row_index("row", offset=1).slice(header + 1)
        uneven = _uneven(rows.filter(pl.col("cells").list.join("") != ""), headings, sheet)
        each = (pl.col("cells").list.get(at, null_on_oob=True).alias(str(at)) for at in range(len(headings)))
        cells = rows.select(each).select(pl.all().replace("", None))
    cells = cells.with_row_index("row", offset=header + 2).cast({"row": pl.Int64})
    if all(column.has_nulls() for column in cells.drop("row")):
        cells = cells.filter(pl.any_horizontal(pl.exclude("row").is_not_null()))

    body, foot = Body(cells), []
    for last in reversed(cells.tail(min(_FOOT_ROWS, len(cells) - 1) if len(cells) else 0).to_dicts()):
        filled = {int(at): text for at, text in last.items() if text and at != "row"}
        labelled = any(_TOTAL.fullmatch(text) for text in filled.values())
        dated = any(re.search(r"\d", text) and not _TOTAL.fullmatch(text) for at, text in filled.items() if at in dates)
        if not body.totals and not dated and (labelled or (dates and filled.keys() <= amounts)):
            body.totals = last
        elif len(filled) == 1 and re.search(r"[^\W\d]{2}.* .*[^\W\d]{2}", *filled.values()):
            note = "is taken to be a note below the table, and is not read"
            body.findings.append(
                Finding(note, "Remove it.", rows=(last["row"],), values=(*filled.values(),), severity="warning")
            )
        else:
            break
        foot.append(last["row"])
    body.cells = cells.head(len(cells) - len(foot))
    if not uneven.is_empty() and not (uneven := uneven.filter(~pl.col("row").is_in(foot))).is_empty():
        problem = "does not have one cell for each heading"
        remedy = "Check for a file cut short, or a separator inside a value."
        body.findings.append(cases(Finding(problem, remedy), uneven, "cells"))
        body.cells = body.cells.filter(~pl.col("row").is_in(uneven["row"].cast(pl.Int64).implode()))
    return body


def _uneven(rows: pl.DataFrame, headings: list[str], sheet: Sheet) -> pl.DataFrame:
    width = max(number for number, text in enumerate(headings, 1) if text)
    cells, length = pl.col("cells"), pl.col("cells").list.len()
    uneven = cells.list.slice(width).list.join("") != ""
    if sheet.separator:
        # Some programs end every record, but not the headings, with a separator.
        all_alike = (length.n_unique() == 1) & (pl.len() > 1)
        uneven |= (length < width) | ((length > len(headings)) & ~all_alike)
    return rows.filter(uneven).select("row", cells.list.join(sheet.separator or ","))
