"""Reads a file of the firm's own expectations, which is a suite in the JSON form that Great Expectations saves.

The suite's name says which of Fundline's suites it adds to: "asset_statements", or "asset_statements.house_rules".
The file is only data. It may use the library's expectations of a table in memory, and none that runs code or a query
or fetches anything. A mistake is an error, since an expectation that cannot be tested must not look like a pass.
"""

import json
from collections.abc import Callable, Collection
from typing import Any

import polars as pl

from fundline.checks.expectations import LIBRARY_SEVERITIES, OWN_CHECKS, Expectation
from fundline.checks.findings import Finding, Refusal, Severity, refuse_on_error, suggestion
from fundline.checks.plausibility import Limit
from fundline.checks.row_conditions import Mistake, as_structure, known_column, rows_chosen
from fundline.checks.suites import SUITES, Suite
from fundline.checks.validating import Json

_VALUES_TO = (
    *("be_between", "be_in_set", "not_be_in_set", "be_null", "not_be_null", "be_unique", "not_be_outliers"),
    *("be_increasing", "be_decreasing", "be_of_type", "be_in_type_list", "match_strftime_format"),
    *("match_regex", "not_match_regex", "match_regex_list", "not_match_regex_list"),
)
_STATISTICS = (
    *("min", "max", "mean", "median", "stdev", "sum", "quantile_values", "value_lengths", "unique_value_count"),
    *("proportion_of_non_null_values", "proportion_of_unique_values"),
)
# The types are listed, so that a new one in the library is not trusted unseen. Those of queries and of JSON Schema are
# left out, since they can reach a database or a host.
_TYPES = (
    *(f"expect_column_values_to_{test}" for test in _VALUES_TO),
    *(f"expect_column_{statistic}_to_be_between" for statistic in _STATISTICS),
    *(f"expect_column_distinct_values_to_{test}" for test in ("be_in_set", "contain_set", "equal_set")),
    *(f"expect_column_pair_values_{test}" for test in ("a_to_be_greater_than_b", "to_be_equal", "to_be_in_set")),
    *("expect_column_most_common_value_to_be_in_set", "expect_column_value_z_scores_to_be_less_than"),
    *("expect_column_value_lengths_to_equal", "expect_column_to_exist", "expect_compound_columns_to_be_unique"),
    *("expect_multicolumn_sum_to_equal", "expect_multicolumn_values_to_be_equal"),
    *("expect_table_row_count_to_be_between", "expect_table_row_count_to_equal", "expect_table_columns_to_match_set"),
)
_SUITE_KEYS = ("name", "expectations", "id", "meta", "notes", "suite_parameters")
_EXPECTATION_KEYS = ("type", "kwargs", "severity", "description", "meta", "notes", "id", "rendered_content")
_SET_BY_FUNDLINE = ("result_format", "catch_exceptions", "batch_id", "condition_parser")
_NEVER_EMPTY = ("value_set", "value_pairs_set", "column_set", "regex", "regex_list", "type_list")
_SEVERITIES: dict[str, Severity] = {library: own for own, library in LIBRARY_SEVERITIES.items()}
_SAVE_AGAIN = "Save the suite's to_json_dict() as JSON. `fundline manual expectations` has an example."


def read_own_suite(file: str, text: str, mistake_in: Callable[[Json], str | None]) -> list[Expectation]:
    """The expectations in a file, or a `Refusal` that names every mistake. `mistake_in` asks the library about one."""
    try:
        document = _parsed(text)
        suite = _suite_named(document)
    except Mistake as mistake:
        problem, remedy = mistake.args
        raise Refusal(Finding(problem, remedy, file)) from None

    expectations = []
    mistakes = []
    for number, entry in enumerate(document["expectations"], 1):
        try:
            expectation = _expectation(entry, suite, file, number)
            if objection := mistake_in(expectation.config):
                raise Mistake(f"is refused by Great Expectations: {objection}", "Correct its kwargs.")
            expectations.append(expectation)
        except Mistake as mistake:
            problem, remedy = mistake.args
            mistakes.append(Finding(f"expectation {number} {problem}", remedy, file))
    refuse_on_error(mistakes)
    return expectations


def _parsed(text: str) -> Any:
    def with_distinct_keys(pairs: list[tuple[str, Any]]) -> Json:
        keys = [key for key, _ in pairs]
        for key in keys:
            if keys.count(key) > 1:
                raise ValueError(f"{key} is given twice")
        if "$PARAMETER" in keys:
            raise ValueError("$PARAMETER stands for a value that is not in the file")
        return dict(pairs)

    def refuse_constant(word: str) -> None:
        raise ValueError(f"{word} is not a number")

    try:
        return json.loads(text, object_pairs_hook=with_distinct_keys, parse_constant=refuse_constant)
    except (ValueError, RecursionError) as error:
        raise Mistake(f"cannot be read as a suite in JSON: {error}", _SAVE_AGAIN) from None


def _suite_named(document: Any) -> Suite:
    _check_keys(document, _SUITE_KEYS)
    if document.get("suite_parameters"):
        raise Mistake("has suite_parameters, which would be ignored", "Write each value into its expectation.")
    name = str(document.get("name", ""))
    suite = SUITES.get(name.partition(".")[0])
    if suite is None:
        raise Mistake(f"has the name {json.dumps(name)}, which is none of Fundline's suites", suggestion(name, SUITES))
    if not isinstance(document.get("expectations"), list) or not document["expectations"]:
        raise Mistake("has no list of expectations, so tests nothing", "Add some, or remove the file.")
    return suite


def _check_keys(entry: object, known: Collection[str]) -> None:
    if not isinstance(entry, dict):
        raise Mistake("is not a JSON object", _SAVE_AGAIN)
    for key in entry:
        if key not in known:
            raise Mistake(f"has the unknown key {json.dumps(key)}", suggestion(key, known))


def _expectation(entry: Any, suite: Suite, file: str, number: int) -> Expectation:
    _check_keys(entry, _EXPECTATION_KEYS)
    kind = str(entry.get("type"))
    if kind not in _TYPES:
        raise Mistake(f"has the type {json.dumps(kind)}, which Fundline does not run", suggestion(kind, _TYPES))
    severity = str(entry.get("severity", "critical")).lower()
    if severity not in _SEVERITIES:
        raise Mistake(f"has the unknown severity {json.dumps(severity)}", f"Use one of: {', '.join(_SEVERITIES)}.")
    meta = entry.get("meta") or {}
    if not isinstance(entry.get("kwargs"), dict) or not isinstance(meta, dict):
        raise Mistake("needs its kwargs, and any meta, to be JSON objects", _SAVE_AGAIN)

    kwargs = {key: value for key, value in entry["kwargs"].items() if key not in _SET_BY_FUNDLINE and value is not None}
    for key in (*_EXPECTATION_KEYS, "windows"):
        if key in kwargs:
            raise Mistake(f"has {key} in its kwargs, where it would be ignored", "Move it out, or remove it.")
    _refuse_if_never_failing(kind, kwargs)
    columns = _columns_named(kwargs, suite)
    is_chosen = pl.lit(True)
    if "row_condition" in kwargs:
        kwargs["row_condition"] = as_structure(kwargs["row_condition"])
        is_chosen = rows_chosen(kwargs["row_condition"], suite)

    # A warning's name differs from an error's on the same column, so that waiving the one does not waive the other.
    subject = "_".join(columns) or "table"
    usual_name = subject if severity == "critical" else f"usual_{subject}"
    check = f"{OWN_CHECKS}{meta.get('check') or usual_name}"
    remedy = "Correct the data, or the expectation."
    if severity == "warning":  # an error's message says how to waive it, and a warning's does not
        remedy = f'If it is right, waive check "{check}" in decisions.toml.'
    limit = Limit(
        columns[0] if columns else "table",
        severity=_SEVERITIES[severity],
        problem=f"fails an expectation in {file}: {entry.get('description') or _in_words(kind, kwargs)}",
        remedy=remedy,
        check=check,
    )
    config = {"type": kind, "kwargs": kwargs, "severity": severity, "meta": {"check": check, "file": file}}
    if entry.get("description"):
        config["description"] = entry["description"]
    tests_blanks = "null" in kind or kind == "expect_column_to_exist"
    return Expectation(suite, config, limit, is_chosen, () if tests_blanks else columns, file, number)


def _columns_named(kwargs: Json, suite: Suite) -> tuple[str, ...]:
    names = [kwargs[key] for key in ("column", "column_A", "column_B") if key in kwargs]
    if isinstance(kwargs.get("column_list"), list):
        names += kwargs["column_list"]
    return tuple(known_column(name, suite) for name in names)


def _refuse_if_never_failing(kind: str, kwargs: Json) -> None:
    """Refuses arguments that the library accepts, but with which any data would pass."""
    if kind.endswith("_between") and not kwargs.keys() & {"min_value", "max_value", "quantile_ranges"}:
        raise Mistake("has no bound, so tests nothing", "Give min_value, max_value or both.")
    if kwargs.get("mostly") == 0:
        raise Mistake("has mostly = 0, so tests nothing", "Give the share of rows that must pass, such as 0.95.")
    if kind.endswith("_set") and not kwargs.keys() & set(_NEVER_EMPTY):
        raise Mistake("has no set of values, so tests nothing", "Give the values.")
    for key in _NEVER_EMPTY:
        if kwargs.get(key) in ([], ""):
            raise Mistake(f"has an empty {key}, so tests nothing", "Fill it in.")


def _in_words(kind: str, kwargs: Json) -> str:
    """An expectation as it would be written in Python, without its row condition."""
    arguments = [f"{key}={value}" for key, value in kwargs.items() if key != "row_condition"]
    return f"{kind}({', '.join(arguments)})"
