"""The rows below a table's headings, without the totals and notes among them."""

import re
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from fundline.checks.columns import Table
from fundline.checks.findings import Finding, cases
from fundline.pipelines.readers.sheets import Sheet

TOTAL = r"(?i)^(grand |scheme |fund |sub-? ?)?(totals?|sum)"
_NOTE = re.compile(r"(?i)^(end|eof|[^;|\t]*[^\W\d]{2}[^;|\t]* [^;|\t]*[^\W\d]{2}[^;|\t]*)$")
_FOOT_ROWS = 8


@dataclass(eq=False)
class Body:
    cells: pl.DataFrame  # `row`, and a column of text for each heading, named by its position
    uneven: pl.DataFrame  # the same for rows of the wrong width, with each one whole as `cells`
    findings: list[Finding] = field(default_factory=list)
    totals: list[dict[str, Any]] = field(default_factory=list)  # likewise

    def uneven_rows(self) -> list[Finding]:
        problem = "does not have one cell for each heading"
        remedy = "Check for a file cut short, or a separator inside a value."
        return [] if self.uneven.is_empty() else [cases(Finding(problem, remedy), self.uneven, "cells")]


def body_below(sheet: Sheet, header: int, table: Table, positions: dict[str, int]) -> Body:
    headings, uneven = sheet.top[header], pl.DataFrame(schema={"row": pl.Int64, "cells": pl.String})
    cells = sheet.regular_columns(header) if headings[-1] else None
    if cells is None:
        rows = sheet.below(header)
        uneven = _uneven(rows.filter(pl.col("cells").list.join("") != ""), headings, sheet)
        each = (pl.col("cells").list.get(at, null_on_oob=True).alias(str(at)) for at in range(len(headings)))
        cells = rows.select(each).select(pl.all().replace("", None))
    cells = cells.with_row_index("row", offset=header + 2).cast({"row": pl.Int64})
    if all(column.has_nulls() for column in cells.drop("row")):
        cells = cells.filter(pl.any_horizontal(pl.exclude("row").is_not_null()))

    body, types = (
        Body(cells, uneven),
        {str(positions[each.name]): each.type for each in table.columns if each.name in positions},
    )
    for last in reversed(cells.tail(min(_FOOT_ROWS, len(cells) - 1) if len(cells) else 0).to_dicts()):
        filled = {at: text for at, text in last.items() if text and at != "row"}
        if _is_total(filled, types):
            body.totals.insert(0, last)
        elif _is_note(list(filled.values())):
            note = Finding(
                "is taken to be a note below the table, and is not read",
                "Check that it is no record.",
                severity="warning",
            )
            body.findings.append(
                cases(note, pl.DataFrame({"row": [last["row"]], "text": [" ".join(filled.values())]}), "text")
            )
        else:
            break
        body.cells = body.cells.head(-1)
    if "date" in positions:  # a statement or a ledger may have a dated total after each part
        subtotal = pl.any_horizontal(pl.exclude("row").str.contains(f"{TOTAL}( assets| fund)?:?$")).fill_null(False)
        body.totals[:0], body.cells = body.cells.filter(subtotal).to_dicts(), body.cells.filter(~subtotal)
    body.uneven = body.cells.join(uneven, on="row", maintain_order="left") if len(uneven) else uneven
    if len(body.uneven):
        body.cells = body.cells.join(uneven, on="row", how="anti", maintain_order="left")
    return body


def _is_total(filled: dict[str, str], types: dict[str, Any]) -> bool:
    """A row with a date, or a code such as a status, is a record whatever else it says."""
    labels = {at for at, text in filled.items() if re.match(rf"{TOTAL}\b", text)}
    others = {at: text for at, text in filled.items() if at not in labels and types.get(at) not in ("number", "rate")}
    counts = {at for at, text in others.items() if re.fullmatch(r"[\d,]+( (members|records|rows))?", text)}
    if any(types.get(at) == "date" or (types.get(at) == "code" and at not in counts) for at in others):
        return False
    amounts = len(filled) - len(others)
    return bool(labels) or ("date" in types.values() and amounts > 0 and others.keys() == counts)


def _is_note(filled: list[str]) -> bool:
    return bool(_NOTE.match(filled[0])) if len(filled) == 1 else len(filled) < 4 and filled[0].endswith(":")


def _uneven(rows: pl.DataFrame, headings: list[str], sheet: Sheet) -> pl.DataFrame:
    width = max(number for number, text in enumerate(headings, 1) if text)
    cells, length = pl.col("cells"), pl.col("cells").list.len()
    uneven = cells.list.slice(width).list.join("") != ""
    if sheet.separator:
        # Some programs end every record, but not the headings, with a separator.
        all_alike = (length.n_unique() == 1) & (pl.len() > 1)
        uneven |= (length < width) | ((length > len(headings)) & ~all_alike)
    return rows.filter(uneven).select("row", cells.list.join(sheet.separator or ","))
