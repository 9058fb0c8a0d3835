"""The library's earlier verdicts on extremes settle later ones exactly as it would itself."""

import polars as pl
import pytest

from fundline.checks import extremes, validating
from fundline.checks.expectations import judge_ranges
from fundline.checks.extremes import validate_extremes
from fundline.checks.plausibility import Limit

INFINITY = float("inf")
RANGES = [(30, 80), (40, 70), (14, 105), (13.99, 105.01), (5, 120), (14, 90), (-INFINITY, INFINITY), (20, 105.001)]


@pytest.fixture(autouse=True)
def nothing_judged_yet():
    extremes._precedents.cache_clear()


def judged(least, greatest, validate=validate_extremes, low=14, high=105):
    limit = Limit("age", low=low, high=high, severity="warning", problem="is odd", remedy="Check it.")
    (outside,) = judge_ranges(pl.DataFrame({"age": [float(least), float(greatest)]}), [limit], validate)
    return outside


@pytest.mark.parametrize("ranges", [RANGES, RANGES[::-1]])
def test_results_are_the_librarys_own_in_any_order(ranges):
    def compared(suite, table):
        result, afresh = validate_extremes(suite, table), validating.validate(suite, table)
        assert result | {"meta": None} == afresh | {"meta": None}
        return result

    for least, greatest in ranges:
        assert judged(least, greatest, compared) == [0] * (least < 14) + [1] * (greatest > 105)


def test_the_library_is_asked_only_what_it_has_not_settled(monkeypatch):
    asked = []
    validate = validating.validate

    def counted(suite, table):
        asked.append([expectation["type"] for expectation in suite["expectations"]])
        return validate(suite, table)

    monkeypatch.setattr(validating, "validate", counted)
    for least, greatest in [(30, 80), (40, 70), (30, 110), (35, 115), (35, 90), (20, 90)]:
        judged(least, greatest)
    least, greatest = extremes.LEAST_VALUE, extremes.GREATEST_VALUE
    assert asked == [[least, greatest], [greatest], [greatest], [least]]


def test_a_verdict_settles_nothing_about_another_limit():
    assert judged(30, 80) == []
    assert judged(30, 80, low=31) == [0]
    assert judged(30, 80, high=79) == [1]


def test_changing_a_result_changes_no_later_one():
    def spoilt(suite, table):
        result = validate_extremes(suite, table)
        result["results"][0]["success"] = False
        return result

    assert judged(30, 80, spoilt) == judged(30, 80, spoilt) == [0]
    assert judged(30, 80) == []
