"""Applies an actuary's corrections and exclusions to a table's text. The file itself is never changed."""

from collections.abc import Sequence

import polars as pl

from fundline.checks.columns import Table
from fundline.checks.contracts import as_written
from fundline.checks.findings import Finding, cases, suggestion
from fundline.pipelines.settings.decisions import Amendment, Correction

_STALE = "Check it against the file as it now is."


def amended(written: pl.DataFrame, table: Table, amendments: Sequence[Amendment]) -> tuple[pl.DataFrame, list[Finding]]:
    """One that does not fit the file is an error: it may have been written for an earlier copy."""
    findings, names = [], [column.name for column in table.columns]
    for each in amendments:
        chosen = pl.lit(True) if each.row is None else pl.col("row") == each.row
        if each.member is not None:
            chosen &= pl.col(as_written("member_id")) == each.member if "member_id" in names else False
        rows, cell = written.filter(chosen), as_written(each.column) if isinstance(each, Correction) else None
        if len(rows) != 1 or ("member_id" in names and each.member is None and cell != as_written("member_id")):
            findings.append(Finding(f"{each.name} should name one record, by member and if need be by row", _STALE))
        elif not isinstance(each, Correction):
            findings.append(cases(each.finding("is excluded"), rows))
            written = written.filter(pl.col("row") != rows["row"][0])
        elif each.column not in names:
            findings.append(Finding(f"{each.name} names no column of the file", suggestion(each.column, names)))
        elif (found := rows.get_column(str(cell), default=[None])[0] or "") != each.was:
            problem = f"is not what {each.name} says that it was"
            findings.append(Finding(problem, _STALE, column=each.column, rows=(rows["row"][0],), values=(found,)))
        else:
            findings.append(cases(each.finding("is corrected", each.column), rows))
            before = pl.col(str(cell)) if cell in written.columns else None
            after = pl.when(pl.col("row") == rows["row"][0]).then(pl.lit(each.value or None, pl.String))
            written = written.with_columns(after.otherwise(before).alias(str(cell)))
    return written, findings
