"""Checks a parsed table against its contract, with pandera.

The *contract* is the table's declared columns and rules (see declarations.py), and pandera is a library that validates
tables. Each problem is reported as a *finding*. The contract is checked in two rounds: first each cell by itself (is it
filled in, readable and within its column's bounds?), and then the rules that compare cells or rows.

Most tables are sound, so pandera first applies all the rules as one check, in one pass over the columns. Only if that
fails does it apply the same rules one by one, to find the rows at fault.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from fundline.checks.declarations import InputColumn, Rule, Table
from fundline.checks.findings import Finding, with_rows

if TYPE_CHECKING:  # pandera is slow to import, so the functions that use it import it
    import pandera.polars as pa
    from pandera.errors import SchemaError

NOT_RECOGNISED = "is not recognised"

# For each type of column that has to be parsed, the problem and the remedy for a cell that could not be.
_UNREADABLE = {
    "date": ("is not a date that can be read for certain", "Write it as 1960-03-31."),
    "number": ("is not a number that can be read for certain", "Write it as 12345.67."),
    "rate": ("is not a number that can be read for certain", "Write it as 0.05 or 5%."),
    "whole number": ("is not a whole number", "Write it as 65."),
}
_REPEATED_MEMBER = (
    "Keep one row for each, if the other is a copy. If each row is for a tranche, give columns.tranche and "
    "columns.pension under [files.members] in scheme.toml. If both are owed, give each its own id."
)
_EXAMPLE_ROWS = {"assets": ": a row for each asset class, such as 2021-12-31,equities,1500000"}


def as_written(column: str) -> str:
    """The name under which a column's original text is kept beside its parsed values, such as "salary as written"."""
    return f"{column} as written"


def breaches_of_contract(table: Table, frame: pl.DataFrame, doubts: Sequence[Rule] = ()) -> list[Finding]:
    """An error for each rule of the table's contract that any row breaks.

    `frame` has a `row` number, and each of the file's columns twice: parsed, and as written. `doubts` are rules from
    the parser that say why particular cells could not be parsed, such as "could be day first or month first".
    """
    if frame.is_empty():
        example = _EXAMPLE_ROWS.get(table.name, "")
        return [Finding("the table has no rows", f"Put the data below the headings{example}.")]

    cell_rules = _cell_rules(table, frame, doubts)
    frame = _with_absent_columns_blank(table, frame)
    row_rules = [*table.rules, *_key_rules(table, frame)]
    if _is_sound(table, frame, [*cell_rules, *row_rules]):
        return []

    cell_findings = _validate(table, frame, cell_rules)
    if cell_findings:
        # A faulty cell would also break the rules that compare it with other cells. Its row is exempted from those
        # rules, so that the fault is reported only once.
        frame = frame.with_columns(readable=pl.all_horizontal(rule.holds.fill_null(True) for rule in cell_rules))
        row_rules = [replace(rule, holds=rule.holds | ~pl.col("readable")) for rule in row_rules]
    return cell_findings + _validate(table, frame, row_rules)


def _cell_rules(table: Table, frame: pl.DataFrame, doubts: Sequence[Rule]) -> list[Rule]:
    """The rules for single cells.

    A cell that the parser has a doubt about is exempt from its column's usual rules, because the doubt explains the
    problem better.
    """
    rules = []
    for column in table.columns:
        if column.name not in frame:
            continue
        for rule in _rules_from_declaration(column):
            holds = rule.holds
            for doubt in doubts:
                if doubt.column == column.name:
                    holds = holds | ~doubt.holds
            rules.append(replace(rule, holds=holds))
    return [*rules, *doubts]


def _with_absent_columns_blank(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    """Adds the columns that the file leaves out, so that any rule can refer to any column."""
    present = set(frame.columns)
    blanks = []
    for column in table.columns:
        if column.name not in present:
            blank = pl.lit(None, column.dtype)
            blanks += [blank.alias(column.name), blank.alias(as_written(column.name))]
    return frame.with_columns(blanks)


def _rules_from_declaration(column: InputColumn) -> Iterator[Rule]:
    """The rules that follow from a column's type, choices and bounds, and from whether it may be blank."""
    name = column.name
    value = pl.col(name)
    text = pl.col(as_written(name))
    if not column.blank:
        yield Rule(name, text.is_not_null(), "is blank", "Fill it in.")
    if column.type in _UNREADABLE:
        was_read = value.is_not_null() if column.type == "date" else value.is_finite().fill_null(False)
        if column.type == "whole number":
            was_read &= value == value.floor()
        problem, remedy = _UNREADABLE[column.type]
        yield Rule(name, text.is_null() | was_read, problem, remedy)
    if column.choices:
        remedy = f"Use one of: {', '.join(column.choices)}."
        yield Rule(name, column.is_a_choice, NOT_RECOGNISED, remedy)
    if column.minimum is not None:
        yield Rule(name, value >= column.minimum, f"is below {column.minimum:g}", "Correct the sign or the value.")
    if column.maximum is not None:
        remedy = "Write 5% as 0.05 or as 5%, not as 5." if column.type == "rate" else "Correct it."
        yield Rule(name, value <= column.maximum, f"is above {column.maximum:g}", remedy)


def is_repeated(frame: pl.DataFrame, key: pl.Expr, digest: pl.Expr | None = None) -> pl.Expr:
    """An expression that is true for each row of the frame that has the same key as another row.

    Usually no key is repeated. Sorting the keys' hashes proves that much faster than comparing the keys, so keys are
    compared only among the rows that share a hash. If the key is slow to hash, pass a `digest` to be hashed in its
    place: any value that is the same for rows with the same key.
    """
    hashes = frame.lazy().select((key if digest is None else digest).hash()).collect().to_series()
    in_order = np.sort(hashes.to_numpy())
    shared = in_order[1:][in_order[1:] == in_order[:-1]]
    if not len(shared):
        return pl.col("row").is_null()  # false for every row
    suspects = hashes.is_in(pl.Series(shared).implode())
    positions = suspects.arg_true()
    return pl.lit(suspects.scatter(positions, frame[positions].select(key.is_duplicated()).to_series()))


def _key_rules(table: Table, frame: pl.DataFrame) -> Iterator[Rule]:
    """The rule that no two rows have the same key, if the table has a key."""
    if not table.key:
        return
    key = pl.struct(table.key) if len(table.key) > 1 else pl.col(table.key)
    columns_in_use = " and ".join(name for name in table.key if frame[name].count())
    yield Rule(
        table.key[-1],
        holds=~is_repeated(frame, key),
        problem=f"more than one row has the same {columns_in_use}",
        remedy=_REPEATED_MEMBER if table.name == "members" else "Keep one row for each.",
    )


def _is_sound(table: Table, frame: pl.DataFrame, rules: list[Rule]) -> bool:
    """Whether every column has its declared type, and pandera finds that every row obeys every rule."""
    import pandera.polars as pa

    def every_rule_holds(data: pa.PolarsData) -> bool:
        verdicts = (rule.holds.all().alias(str(position)) for position, rule in enumerate(rules))  # nulls pass
        return all(all(row) for row in data.lazyframe.select(verdicts).collect().rows())

    types = frame.schema
    if any(types[column.name] != column.dtype for column in table.columns):
        return False
    return not _failures(pa.DataFrameSchema(checks=pa.Check(every_rule_holds), name=table.name), frame)


def _validate(table: Table, frame: pl.DataFrame, rules: list[Rule]) -> list[Finding]:
    """Has pandera apply the rules one by one, and returns a finding for each rule that any row breaks."""
    findings = []
    for error in _failures(_pandera_schema(table, rules), frame):
        rule = rules[int(error.check.name)]  # each check is named for its rule's position in the list
        failing_rows = frame.filter(~error.check_output.to_series())
        finding = Finding(rule.problem, rule.remedy, column=rule.column)
        findings.append(with_rows(finding, failing_rows, as_written(rule.column)))
    return findings


def _failures(schema: "pa.DataFrameSchema", frame: pl.DataFrame) -> "list[SchemaError]":
    """pandera's error for each of a schema's checks that the frame fails."""
    from pandera.config import ValidationDepth, config_context
    from pandera.errors import SchemaErrors

    try:
        # pandera's environment variables could otherwise switch the checks off.
        with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
            schema.validate(frame, lazy=True)
    except SchemaErrors as failure:
        return list(failure.schema_errors)
    return []


def _pandera_schema(table: Table, rules: list[Rule]) -> "pa.DataFrameSchema":
    """A schema with a check for each rule. A check's name is the position of its rule in `rules`."""
    import pandera.polars as pa

    columns = {}
    for column in table.columns:
        checks = [
            pa.Check(partial(_rows_passing, rule), name=str(position), ignore_na=False)
            for position, rule in enumerate(rules)
            if rule.column == column.name
        ]
        columns[column.name] = pa.Column(column.dtype, checks, nullable=True)
    return pa.DataFrameSchema(columns, name=table.name)


def _rows_passing(rule: Rule, data: "pa.PolarsData") -> pl.LazyFrame:
    return data.lazyframe.select(rule.holds.fill_null(True).alias("holds"))
