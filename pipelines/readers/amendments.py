"""Applies an actuary's *amendments* to a table's text, before it is parsed. The file itself is never changed.

An amendment is an entry in a scheme's decisions.toml. It either corrects one cell or excludes one record, which is one
row of data. Each outcome is reported as a *finding*: a note or an error.
"""

from collections.abc import Mapping, Sequence

import polars as pl

from fundline.checks.contracts import as_written
from fundline.checks.declarations import Table
from fundline.checks.findings import Finding, Refusal, suggestion, with_rows
from fundline.pipelines.readers.parse_numbers import NumberColumn, unambiguous_text
from fundline.pipelines.settings.decisions import Amendment, Correction

_CHECK_AGAINST_FILE = "Check it against the file as it now is."


def apply_amendments(
    written: pl.DataFrame, table: Table, amendments: Sequence[Amendment], decimal_mark: str | None
) -> tuple[pl.DataFrame, list[Finding]]:
    """Returns the amended text, and a finding for each amendment.

    The finding is a note if the amendment was applied. It is an error if the amendment does not fit the file, since it
    may have been written for an earlier copy. `written` has `row`, and columns such as "salary as written".
    """
    findings = []
    for amendment in amendments:
        record = _records_named(amendment, written)
        misfit = _misfit(amendment, record, table)
        if misfit:
            findings.append(misfit)
        elif isinstance(amendment, Correction):
            note = amendment.finding("is corrected", amendment.column)
            findings.append(with_rows(note, record, as_written(amendment.column)))
            written = _with_cell_corrected(written, record["row"][0], amendment, decimal_mark)
        else:
            findings.append(with_rows(amendment.finding("is excluded"), record))
            written = written.filter(pl.col("row") != record["row"][0])
    return written, findings


def amendments_by_sheet(
    written: Mapping[str | None, pl.DataFrame], amendments: Sequence[Amendment]
) -> dict[str | None, list[Amendment]]:
    """Gives each amendment to the sheet that has its record. `written` has the text of each of a file's sheets.

    An amendment that names no record goes to the first sheet, which refuses it. One that fits several is refused here.
    """
    by_sheet: dict[str | None, list[Amendment]] = {sheet: [] for sheet in written}
    for amendment in amendments:
        sheets = [sheet for sheet, text in written.items() if len(_records_named(amendment, text))]
        if len(sheets) > 1:
            sheets = [sheet for sheet in sheets if _has_old_value(amendment, written[sheet])] or sheets[:1]
        if len(sheets) > 1:
            problem = f"{amendment.name} fits a record on more than one sheet"
            raise Refusal(Finding(problem, "Give the row, and a column whose value differs between those sheets."))
        by_sheet[next(iter(sheets or written))].append(amendment)
    return by_sheet


def _has_old_value(amendment: Amendment, written: pl.DataFrame) -> bool:
    """Whether any record that an amendment names holds the value that it quotes, or it quotes none."""
    if amendment.column is None or amendment.was is None:
        return True
    cells = _records_named(amendment, written).get_column(as_written(amendment.column), default=pl.Series([""]))
    return any(_is_same_text(cell or "", amendment.was) for cell in cells)


def _records_named(amendment: Amendment, written: pl.DataFrame) -> pl.DataFrame:
    """The records that have the row number and the member's id that an amendment gives. There should be just one."""
    records = written
    if amendment.row is not None:
        records = records.filter(pl.col("row") == amendment.row)
    if amendment.member is not None:
        id_column = as_written("member_id")
        if id_column not in written:
            return written.clear()  # no rows
        records = records.filter(pl.col(id_column) == amendment.member)
    return records


def _misfit(amendment: Amendment, records: pl.DataFrame, table: Table) -> Finding | None:
    """An error if the amendment does not fit the file, and otherwise None.

    The amendment must identify exactly one record. If it quotes a cell's old value, in `was`, the cell must still
    match.
    """
    if len(records) != 1:
        problem = f"{amendment.name} should name one record, by member and if need be by row"
        return Finding(problem, _CHECK_AGAINST_FILE)
    column_names = [column.name for column in table.columns]
    if amendment.column is not None and amendment.column not in column_names:
        return Finding(f"{amendment.name} names no column of the file", suggestion(amendment.column, column_names))
    if amendment.column is not None and amendment.was is not None:
        text_column = as_written(amendment.column)
        in_file = records[text_column][0] if text_column in records else None
        if not _is_same_text(in_file or "", amendment.was):
            problem = f"is not what {amendment.name} says that it was"
            return with_rows(Finding(problem, _CHECK_AGAINST_FILE, column=amendment.column), records, text_column)
    return None


def _is_same_text(in_file: str, in_amendment: str) -> bool:
    """Whether a cell is as an amendment quotes it. TOML drops a number's trailing zeros, so 1200.50 matches 1200.5."""
    if in_file == in_amendment:
        return True
    return "." in in_file and _without_trailing_zeros(in_file) == _without_trailing_zeros(in_amendment)


def _without_trailing_zeros(text: str) -> str:
    return text.rstrip("0").rstrip(".") if "." in text else text


def _with_cell_corrected(
    written: pl.DataFrame, row: int, correction: Correction, decimal_mark: str | None
) -> pl.DataFrame:
    """Puts a correction's value in its cell. If the file lacks the column, it is added with its other cells blank."""
    text_column = as_written(correction.column)
    all_blank = pl.Series(text_column, [None] * len(written), pl.String)
    old_text = written.get_column(text_column, default=all_blank)
    new_text = _in_style_of_column(correction.value, old_text, decimal_mark)
    new_cell = pl.lit(new_text or None, pl.String)
    return written.with_columns(pl.when(pl.col("row") == row).then(new_cell).otherwise(old_text).alias(text_column))


def _in_style_of_column(value: object, column_text: pl.Series, stated_mark: str | None) -> str:
    """A value as text. A number takes the decimal mark of the rest of its column, so that it is parsed rightly."""
    if not isinstance(value, float):
        return str(value)
    decimal_mark = stated_mark or NumberColumn(column_text, allow_percent=True).decimal_mark() or "."
    return unambiguous_text(value).replace(".", decimal_mark)
