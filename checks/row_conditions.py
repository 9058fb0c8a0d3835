"""Reads the `row_condition` of a firm's expectation, which chooses the rows that the expectation tests.

Great Expectations hands a condition to pandas, which runs it as Python. So a condition is accepted only if it is made
of the table's own columns, comparisons, numbers and plain words. A fault raises a `Mistake`, whose problem follows the
words "expectation 3".
"""

import json
import operator
import re
from collections.abc import Callable
from typing import Any

import polars as pl

from fundline.checks.findings import suggestion
from fundline.checks.suites import Suite
from fundline.checks.validating import Json

_OPERATORS: dict[str, Callable[[pl.Expr, Any], pl.Expr]] = {
    "==": operator.eq,
    "!=": pl.Expr.ne_missing,  # in pandas, a blank differs from everything
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "IN": pl.Expr.is_in,
    "NOT_IN": lambda column, values: ~column.is_in(values).fill_null(False),
}
_KEYS_BY_TYPE = {
    "and": {"conditions"},
    "or": {"conditions"},
    "nullity": {"column", "is_null"},
    "comparison": {"column", "operator", "parameter"},
}
# One comparison, in either of the library's older forms: col("series") == "rpi", or series == "rpi".
_ONE_COMPARISON = re.compile(r"""\s*(?:col\("(\w+)"\)|(\w+))\s*([=!<>]=|[<>])\s*("[^"]*"|'[^']*'|-?\d+(?:\.\d+)?)\s*""")
_PLAIN_WORDS = re.compile(r"[A-Za-z0-9_ .-]+")
_MONTH = re.compile(r"\d{4}-(0[1-9]|1[0-2])")
_REMEDY = """Write one comparison, such as "month >= '2022-01'", or build it from the library's Column objects."""


class Mistake(ValueError):
    """Raised for a mistake in an expectation. Its arguments are the problem and the remedy."""


def as_structure(condition: object) -> object:
    """A condition in the form in which the library saves it. Text is accepted if it is a single comparison."""
    if not isinstance(condition, str):
        return condition
    match = _ONE_COMPARISON.fullmatch(condition)
    if not match:
        raise Mistake("has a row_condition that would have to be run as code", _REMEDY)
    value = match[4][1:-1] if match[4][0] in "\"'" else float(match[4])
    return {"type": "comparison", "column": {"name": match[1] or match[2]}, "operator": match[3], "parameter": value}


def rows_chosen(condition: object, suite: Suite) -> pl.Expr:
    """An expression that is true for the rows that a condition chooses."""
    if not isinstance(condition, dict) or set(condition) - {"type"} != _KEYS_BY_TYPE.get(str(condition.get("type"))):
        raise Mistake("has a row_condition that is not a comparison, a test for blanks, an and or an or", _REMEDY)
    if condition["type"] in ("and", "or"):
        if not isinstance(condition["conditions"], list) or not condition["conditions"]:
            raise Mistake("has a row_condition that joins no conditions", _REMEDY)
        parts = [rows_chosen(part, suite) for part in condition["conditions"]]
        return pl.all_horizontal(parts) if condition["type"] == "and" else pl.any_horizontal(parts)

    named = condition["column"]
    column = known_column(named.get("name") if isinstance(named, dict) else named, suite)
    if condition["type"] == "nullity":
        if not isinstance(condition["is_null"], bool):
            raise Mistake("has an is_null that is not true or false", "Write it with no quotation marks.")
        return pl.col(column).is_null() == condition["is_null"]
    return _comparison(column, condition, suite)


def known_column(name: object, suite: Suite) -> str:
    """The name of one of the suite's columns. Any other name is a mistake."""
    if not isinstance(name, str) or name not in suite.schema:
        problem = f"names the column {json.dumps(name)}, which {suite.name} does not have"
        raise Mistake(problem, suggestion(str(name), suite.schema))
    return name


def _comparison(column: str, condition: Json, suite: Suite) -> pl.Expr:
    comparison, parameter = str(condition["operator"]), condition["parameter"]
    takes_a_list = comparison in ("IN", "NOT_IN")
    if comparison not in _OPERATORS or takes_a_list != isinstance(parameter, list):
        raise Mistake(f"cannot compare {column} by {comparison} with {json.dumps(parameter)}", _REMEDY)
    values = [_value_for(column, value, suite) for value in (parameter if takes_a_list else [parameter])]
    return _OPERATORS[comparison](pl.col(column), values if takes_a_list else pl.lit(values[0]))


def _value_for(column: str, value: object, suite: Suite) -> float | str:
    """A value that the column could hold. A comparison with any other could never be true, so is a mistake."""
    problem = f"compares {column} with {json.dumps(value)}, which it cannot be"
    if column in suite.numbers:
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise Mistake(problem, "Give a number, with no quotation marks.")
        return float(value)
    if column == "date":
        raise Mistake("chooses rows by date", "Choose them by month, as in \"month >= '2022-01'\".")
    if not isinstance(value, str) or not _PLAIN_WORDS.fullmatch(value):
        raise Mistake(problem, "Give a name in letters, digits and spaces.")
    if column == "month" and not _MONTH.fullmatch(value):
        raise Mistake(problem, "Write a month like 2022-01.")
    if column == "series" and value not in suite.series:
        raise Mistake(problem, suggestion(value, suite.series))
    return value
