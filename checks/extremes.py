"""Has Great Expectations judge the least and greatest values of extracts, and asks it nothing that it has settled.

The library takes milliseconds over each expectation, and a firm's extracts are all held to the same limits. If it has
passed a greatest age of 104, then it has passed every lower age too, just as an extract's greatest age stands for all
its members. If it has failed 107, it has failed every higher age. So it is asked only about a value between the two.
An extract's results hold no values, so they are the same whichever extract's value the library was given.
"""

import json
import math
from dataclasses import dataclass
from functools import lru_cache

import polars as pl

from fundline.checks import validating
from fundline.checks.validating import Json

LEAST_VALUE = "expect_column_min_to_be_between"  # Fundline gives this type of expectation only a lower bound
GREATEST_VALUE = "expect_column_max_to_be_between"  # and this type only an upper bound


@dataclass
class _Precedents:
    """The nearest values on each side of one expectation's bound that the library has judged, each with its result.

    A value's *reach* is how far it goes in the direction of the bound: the value itself, or minus it for a lower bound.
    """

    furthest_passed: tuple[float, str] | None = None
    nearest_failed: tuple[float, str] | None = None

    def result_for(self, reach: float) -> Json | None:
        """The library's result for a value, or None if it has yet to be asked."""
        result: Json | None = None
        if self.furthest_passed and reach <= self.furthest_passed[0]:
            result = json.loads(self.furthest_passed[1])
        elif self.nearest_failed and reach >= self.nearest_failed[0]:
            result = json.loads(self.nearest_failed[1])
        return result

    def add(self, reach: float, result: Json) -> None:
        if math.isnan(reach) or result["results"][0]["exception_info"]["raised_exception"]:
            return
        if result["success"]:
            self.furthest_passed = (reach, json.dumps(result))
        else:
            self.nearest_failed = (reach, json.dumps(result))


@lru_cache(maxsize=1024)
def _precedents(suite_name: str, expectation_as_json: str) -> _Precedents:
    return _Precedents()


def validate_extremes(suite: Json, table: pl.DataFrame) -> Json:
    """Tests a table against a suite in which each expectation is of a `LEAST_VALUE` or a `GREATEST_VALUE`."""
    expectations = suite["expectations"]
    reaches = [_reach(expectation, table) for expectation in expectations]
    precedents = [_precedents(suite["name"], json.dumps(expectation)) for expectation in expectations]
    results = {}
    for position, reach in enumerate(reaches):
        if result := precedents[position].result_for(reach):
            results[position] = result

    unsettled = [position for position in range(len(expectations)) if position not in results]
    if unsettled:
        judged = validating.validate(suite | {"expectations": [expectations[each] for each in unsettled]}, table)
        for position, of_expectation in zip(unsettled, judged["results"], strict=True):
            results[position] = judged | {"success": of_expectation["success"], "results": [of_expectation]}
            precedents[position].add(reaches[position], results[position])
    return as_one_result([results[position] for position in range(len(expectations))])


def _reach(expectation: Json, table: pl.DataFrame) -> float:
    """How far a column goes towards an expectation's bound. It is undefined if any value is blank or is not finite."""
    values: list[float] = table[expectation["kwargs"]["column"]].to_list()
    if not all(value is not None and math.isfinite(value) for value in values):
        return math.nan
    return -min(values) if expectation["type"] == LEAST_VALUE else max(values)


def as_one_result(parts: list[Json]) -> Json:
    """Joins the results of a suite that was run in parts, as an extract's is."""
    results = [result for part in parts for result in part["results"]]
    passed = sum(bool(result["success"]) for result in results)
    statistics = {
        "evaluated_expectations": len(results),
        "successful_expectations": passed,
        "unsuccessful_expectations": len(results) - passed,
        "success_percent": 100 * passed / len(results),
    }
    return parts[-1] | {"success": passed == len(results), "results": results, "statistics": statistics}
