"""Turns limits into expectations for Great Expectations, and the library's results into the rows at fault.

A `Limit` is the only statement of one of Fundline's rules: its bounds become the expectation's, and its words become
the finding's. The library alone decides whether the rule is broken. The library passes a blank, and a table with no
rows, so an expectation with no value to test is not run and never counts as passed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

from fundline.checks.extremes import GREATEST_VALUE, LEAST_VALUE
from fundline.checks.findings import Finding, Severity
from fundline.checks.plausibility import Limit, check_name
from fundline.checks.suites import EXTRACT_SUMMARIES, Suite
from fundline.checks.validating import Json, Validate

OWN_CHECKS = "expect_"  # starts the name of each of the firm's checks, to keep it apart from Fundline's
LIBRARY_SEVERITIES: dict[Severity, str] = {"error": "critical", "warning": "warning", "note": "info"}


@dataclass(frozen=True, eq=False)
class Expectation:
    """One of a suite's expectations, which is Fundline's own unless it has a `file`."""

    suite: Suite
    config: Json  # the expectation in the library's JSON form
    limit: Limit  # gives the severity, the words and the check's name for a finding
    is_chosen: pl.Expr  # true for the rows that the expectation's row condition chooses
    columns: tuple[str, ...]  # the columns in which a chosen row must have values if it is to be tested
    file: str | None = None
    number: int = 0  # its place in the file, from 1

    @property
    def content(self) -> object:
        """All that the expectation's findings depend on besides the data, in a form that JSON can hold."""
        return self.number, self.config

    def rows_tested(self, table: pl.DataFrame) -> list[int]:
        has_values = [pl.col(column).is_not_null() for column in self.columns]
        positions: list[int] = table.with_row_index().filter(self.is_chosen, *has_values)["index"].to_list()
        return positions

    def mistake(self, problem: str, remedy: str) -> Finding:
        """An error in the expectation itself, which cannot be waived."""
        return Finding(f"expectation {self.number} {problem}", remedy, self.file)


class Verdict(NamedTuple):
    """What came of testing a table against some expectations."""

    failures: list[tuple[Expectation, list[int]]]  # each one that failed, with the positions of the rows at fault
    untested: list[Expectation]  # the firm's expectations that had no value to test
    mistakes: list[Finding]  # an error for each of the firm's expectations that the library could not work out


def untested_warning(expectation: Expectation) -> Finding:
    """The warning for an expectation that found no value to test in one scheme, though it may in another."""
    check = f"{expectation.limit.check}_untested"
    problem = f"has no value for expectation {expectation.number} of {expectation.file} to test"
    remedy = f'Check its column and its row_condition. If that is to be expected, waive check "{check}".'
    return Finding(problem, remedy, severity="warning", kind="plausibility", check=check)


def untested_error(expectation: Expectation) -> Finding:
    """The error for an expectation that found no value to test in the only table to which it applies."""
    problem = f"tests nothing, since {expectation.suite.name} has no value in the rows that it chooses"
    return expectation.mistake(problem, "Correct its column or its row_condition, add the data, or remove it.")


def expectations_from(suite: Suite, limits: Sequence[Limit], series: str | None = None) -> Iterator[Expectation]:
    """Generates an expectation for each limit, which applies to every row, or only to the rows of one series."""
    for limit in limits:
        named = replace(limit, check=check_name(limit, limits))
        config = _config("expect_column_values_to_be_between", named, min_value=limit.low, max_value=limit.high)
        is_chosen = pl.lit(True)
        if series:
            condition = {"type": "comparison", "column": {"name": "series"}, "operator": "==", "parameter": series}
            config["kwargs"]["row_condition"] = condition
            is_chosen = pl.col("series") == series
        yield Expectation(suite, config, named, is_chosen, columns=(limit.measurement,))


def _config(expectation_type: str, limit: Limit, **bounds: float | None) -> Json:
    given_bounds = {name: bound for name, bound in bounds.items() if bound is not None}
    return {
        "type": expectation_type,
        "kwargs": {"column": limit.measurement, **given_bounds},
        "severity": LIBRARY_SEVERITIES[limit.severity],
        "meta": {"check": limit.check, "problem": limit.problem},
    }


def verdict_on(
    suite: Suite, measured: pl.DataFrame, expectations: Sequence[Expectation], validate: Validate
) -> Verdict:
    """Tests the suite's columns of `measured` against those of the `expectations` that belong to the suite."""
    expectations = [expectation for expectation in expectations if expectation.suite == suite]
    table = suite.table(measured) if len(measured) else pl.DataFrame(schema=suite.schema)
    rows_tested = {expectation: expectation.rows_tested(table) for expectation in expectations}
    to_run = [expectation for expectation in expectations if rows_tested[expectation]]
    untested = [expectation for expectation in expectations if expectation.file and not rows_tested[expectation]]

    failures = []
    mistakes = []
    results = _results(suite, [expectation.config for expectation in to_run], table, validate)
    for expectation, result in zip(to_run, results, strict=True):
        if result["exception_info"]["raised_exception"]:
            problem = f"could not be worked out: {result['exception_info']['exception_message']}"
            mistakes.append(expectation.mistake(problem, "Check that its arguments suit the column."))
        elif not result["success"]:
            # An expectation of a whole column, such as of its mean, names no rows. All that it tested are at fault.
            failures.append((expectation, result["result"].get("unexpected_index_list") or rows_tested[expectation]))
    return Verdict(list(_without_lesser_faults(failures)), untested, mistakes)


def _without_lesser_faults(
    failures: Sequence[tuple[Expectation, list[int]]],
) -> Iterator[tuple[Expectation, list[int]]]:
    """Leaves out Fundline's warning on a value for which Fundline also has an error."""
    in_error = set()
    for expectation, positions in failures:
        if not expectation.file and expectation.limit.severity == "error":
            in_error |= {(expectation.limit.measurement, position) for position in positions}
    for expectation, positions in failures:
        if not expectation.file and expectation.limit.severity != "error":
            positions = [each for each in positions if (expectation.limit.measurement, each) not in in_error]
        yield expectation, positions


def judge_ranges(ranges: pl.DataFrame, limits: Sequence[Limit], validate: Validate) -> list[list[int]]:
    """For each limit, the rows of `ranges` that are outside it. Row 0 has least values, and row 1 has greatest.

    An expectation of a column's minimum or maximum gives the same result on these two rows as on a million members.
    """
    least = ranges.head(1).fill_nan(float("-inf"))  # the library would take an undefined number for a blank
    greatest = ranges.tail(1).fill_nan(float("inf"))
    configs = []
    places = []  # for each of `configs`, the number of its limit and the row that it is about
    for number, limit in enumerate(limits):
        if least[limit.measurement].has_nulls():  # the limit applies to nobody
            continue
        named = replace(limit, check=check_name(limit, limits))
        if limit.low is not None:
            configs.append(_config(LEAST_VALUE, named, min_value=limit.low))
            places.append((number, 0))
        if limit.high is not None:
            configs.append(_config(GREATEST_VALUE, named, max_value=limit.high))
            places.append((number, 1))

    positions_outside: list[list[int]] = [[] for _ in limits]
    results = _results(EXTRACT_SUMMARIES, configs, pl.concat([least, greatest]), validate)
    for (number, position), result in zip(places, results, strict=True):
        if not result["success"]:
            positions_outside[number].append(position)
    return positions_outside


def _results(suite: Suite, configs: list[Json], table: pl.DataFrame, validate: Validate) -> list[Json]:
    if not configs:
        return []
    results: list[Json] = validate({"name": suite.name, "expectations": configs}, table)["results"]
    return results
