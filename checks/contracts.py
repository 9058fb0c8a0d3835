"""Holds a table to its contract, with pandera."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandera.polars as pa
import polars as pl
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaErrors

from fundline.checks.columns import InputColumn, Rule, Table
from fundline.checks.findings import Finding, cases

_UNREADABLE = {
    "date": ("is not a date that can be read for certain", "Write it as 1960-03-31."),
    "number": ("is not a number that can be read for certain", "Write it as 12345.67."),
    "rate": ("is not a number that can be read for certain", "Write it as 0.05 or 5%."),
    "whole number": ("is not a whole number", "Write it as 65."),
}
_ROWS = {"assets": ": a row for each asset class, such as 2021-12-31,equities,1500000"}


def as_written(column: str) -> str:
    """The name of the column that holds the cells' text beside the parsed values."""
    return f"{column} as written"


def breaches_of_contract(table: Table, frame: pl.DataFrame, doubts: Sequence[Rule] = ()) -> list[Finding]:
    """`frame` has `row`, and each column that is present both parsed and as written.

    `doubts` say why some cells could not be parsed, and take the place of the general message for them.
    """
    if frame.is_empty():
        return [Finding("the table has no rows", f"Put the data below the headings{_ROWS.get(table.name, '')}.")]
    of_cells = [rule for column in table.columns if column.name in frame for rule in _column_rules(column)]
    for doubt in doubts:
        of_cells = [
            replace(rule, holds=rule.holds | ~doubt.holds) if rule.column == doubt.column else rule for rule in of_cells
        ]
    of_cells += doubts
    frame = frame.with_columns(
        pl.lit(None, column.dtype).alias(name)
        for column in table.columns
        if column.name not in frame
        for name in (column.name, as_written(column.name))
    )
    findings = _validate(table, frame, of_cells)
    of_rows = [*table.rules, *_key_rules(table, frame)]
    if findings:
        # A cell that cannot be read would also break the rules that compare it with others.
        frame = frame.with_columns(readable=pl.all_horizontal(rule.holds.fill_null(True) for rule in of_cells))
        of_rows = [replace(rule, holds=rule.holds | ~pl.col("readable")) for rule in of_rows]
    return findings + _validate(table, frame, of_rows)


def _column_rules(column: InputColumn) -> Iterator[Rule]:
    name, value, text = column.name, pl.col(column.name), pl.col(as_written(column.name))
    if not column.blank:
        yield Rule(name, text.is_not_null(), "is blank", "Fill it in.")
    if column.type in _UNREADABLE:
        sound = value.is_not_null() if column.type == "date" else value.is_finite().fill_null(False)
        if column.type == "whole number":
            sound &= value == value.floor()
        yield Rule(name, text.is_null() | sound, *_UNREADABLE[column.type])
    if column.choices:
        remedy = f"Use one of: {', '.join(column.choices)}. Other codes can be mapped under [files] in scheme.toml."
        yield Rule(name, value.is_null() | value.is_in(column.choices), "is not recognised", remedy)
    if column.minimum is not None:
        yield Rule(name, value >= column.minimum, f"is below {column.minimum:g}", "Correct the sign or the value.")
    if column.maximum is not None:
        remedy = "Write 5% as 0.05 or as 5%, not as 5." if column.type == "rate" else "Correct it."
        yield Rule(name, value <= column.maximum, f"is above {column.maximum:g}", remedy)


def repeated(frame: pl.DataFrame, key: pl.Expr) -> pl.Expr:
    """Whether another row has the same key. Sorted hashes rule that out far sooner than comparing rows does."""
    hashes = np.sort(frame.select(key.hash()).to_series().to_numpy())
    return key.is_duplicated() if (hashes[1:] == hashes[:-1]).any() else pl.col("row").is_null()


def _key_rules(table: Table, frame: pl.DataFrame) -> Iterator[Rule]:
    if table.key:
        key = pl.struct(table.key) if len(table.key) > 1 else pl.col(table.key)
        named = " and ".join(name for name in table.key if frame[name].count())
        yield Rule(
            table.key[-1], ~repeated(frame, key), f"more than one row has the same {named}", "Keep one row for each."
        )


def _passes(rule: Rule, data: pa.PolarsData) -> pl.LazyFrame:
    return data.lazyframe.select(rule.holds.fill_null(True).alias("holds"))


def _validate(table: Table, frame: pl.DataFrame, rules: list[Rule]) -> list[Finding]:
    def checks(column: InputColumn) -> list[pa.Check]:
        own = [(number, rule) for number, rule in enumerate(rules) if rule.column == column.name]
        return [pa.Check(partial(_passes, rule), name=str(number), ignore_na=False) for number, rule in own]

    columns = {column.name: pa.Column(column.dtype, checks(column), nullable=True) for column in table.columns}
    try:
        # pandera's environment variables could otherwise switch the checks off.
        with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
            pa.DataFrameSchema(columns, name=table.name).validate(frame, lazy=True)
    except SchemaErrors as failure:
        findings = []
        for error in failure.schema_errors:
            rule = rules[int(error.check.name)]
            failed = frame.filter(~error.check_output.to_series())
            findings.append(
                cases(Finding(rule.problem, rule.remedy, column=rule.column), failed, as_written(rule.column))
            )
        return findings
    return []
