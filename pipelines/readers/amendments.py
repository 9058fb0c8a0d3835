"""Applies an actuary's corrections and exclusions to a table's text. The file itself is never changed."""

from collections.abc import Sequence

import polars as pl

from fundline.checks.columns import Table
from fundline.checks.contracts import as_written
from fundline.checks.findings import Finding, cases, suggestion
from fundline.pipelines.readers.parse_numbers import Numbers, unambiguous
from fundline.pipelines.settings.decisions import Amendment, Correction

_STALE = "Check it against the file as it now is."


def amended(
    written: pl.DataFrame, table: Table, amendments: Sequence[Amendment], decimal_mark: str | None
) -> tuple[pl.DataFrame, list[Finding]]:
    """One that does not fit the file is an error: it may have been written for an earlier copy."""
    findings, names, ids = [], [column.name for column in table.columns], as_written("member_id")
    for each in amendments:
        chosen = pl.lit(True) if each.row is None else pl.col("row") == each.row
        if each.member is not None:
            chosen &= pl.col(ids) == each.member if ids in written else False
        rows, cell = written.filter(chosen), as_written(str(each.column))
        if len(rows) != 1:
            findings.append(Finding(f"{each.name} should name one record, by member and if need be by row", _STALE))
        elif each.column is not None and each.column not in names:
            findings.append(Finding(f"{each.name} names no column of the file", suggestion(each.column, names)))
        elif each.was is not None and not _same(rows.get_column(cell, default=[None])[0] or "", each.was):
            stale = Finding(f"is not what {each.name} says that it was", _STALE, column=each.column)
            findings.append(cases(stale, rows, cell))
        elif isinstance(each, Correction):
            findings.append(cases(each.finding("is corrected", each.column), rows, cell))
            before = written.get_column(cell, default=pl.Series(cell, [None] * len(written), pl.String))
            after = pl.lit(_spelt(each.value, before, decimal_mark) or None, pl.String)
            written = written.with_columns(
                pl.when(pl.col("row") == rows["row"][0]).then(after).otherwise(before).alias(cell)
            )
        else:
            findings.append(cases(each.finding("is excluded"), rows))
            written = written.filter(pl.col("row") != rows["row"][0])
    return written, findings


def _same(found: str, was: str) -> bool:
    """TOML drops a number's trailing zeros."""
    return found == was or (
        "." in found and found.rstrip("0").rstrip(".") == (was.rstrip("0").rstrip(".") if "." in was else was)
    )


def _spelt(value: object, column: pl.Series, decimal_mark: str | None) -> str:
    """A number is written as the rest of its column is."""
    if not isinstance(value, float):
        return str(value)
    return unambiguous(value).replace(".", decimal_mark or Numbers(column, percent=True).mark() or ".")
