"""Reading a firm's own suites, and testing small invented tables against them."""

import json
from datetime import date

import polars as pl
import pytest

from fundline.checks.expectations import judge_ranges, verdict_on
from fundline.checks.extract_summaries import summary_of
from fundline.checks.findings import Refusal
from fundline.checks.own_suites import read_own_suite
from fundline.checks.plausibility import Limit
from fundline.checks.suites import PRICE_INDICES
from fundline.checks.validating import mistake_in, validate
from support.extracts import CheckedExtract
from support.members import AT, aged
from support.schemes import LEVEL

BETWEEN = "expect_column_values_to_be_between"
MONTHS = [date(2022, 1, 31), date(2022, 2, 28), date(2022, 3, 31)]
PRICES = pl.DataFrame(
    {"series": ["rpi", "rpi", "cpi"], "month": MONTHS, "date": MONTHS, "value": [1, 2, 3], "growth": [None, 0.1, 0.3]}
).with_columns(currency=pl.lit("GBP"), **dict.fromkeys(("move", "join", "days_old", "days_since_first", "gap")))


def read(kind=BETWEEN, **kwargs):
    suite = {"name": "price_indices", "expectations": [{"type": kind, "kwargs": kwargs}]}
    return read_own_suite("own.json", json.dumps(suite), mistake_in)


def rows_at_fault(expectations, prices=PRICES):
    verdict = verdict_on(PRICE_INDICES, prices, expectations, validate)
    assert not verdict.mistakes
    assert not verdict.untested
    return [positions for _, positions in verdict.failures]


def test_a_suite_saved_by_the_library_is_read_as_it_is():
    import great_expectations as gx
    from great_expectations.expectations.row_conditions import Column

    later_rpi = Column("series").is_in(["rpi"]) & (Column("month") >= "2022-02") & Column("growth").is_not_null()
    expectations = [
        gx.expectations.ExpectColumnValuesToBeBetween(column="value", max_value=0.5, row_condition=later_rpi),
        gx.expectations.ExpectColumnValuesToNotBeNull(column="growth", severity="warning"),
        gx.expectations.ExpectColumnPairValuesAToBeGreaterThanB(column_A="growth", column_B="value", severity="info"),
    ]
    saved = json.dumps(gx.ExpectationSuite("price_indices.ours", expectations=expectations).to_json_dict())
    own = read_own_suite("own.json", saved, mistake_in)
    assert [(each.limit.severity, each.limit.check) for each in own] == [
        ("error", "expect_value"),
        ("warning", "expect_usual_growth"),
        ("note", "expect_usual_growth_value"),
    ]
    assert rows_at_fault(own) == [[1], [0], [0, 1, 2]]  # in the library, one blank of a pair fails


@pytest.mark.parametrize(
    ("kind", "kwargs", "expected"),
    [
        (BETWEEN, {"column": "date", "min_value": "2022-02-01"}, [[0]]),
        (BETWEEN, {"column": "value", "max_value": 2, "mostly": 0.6}, []),
        (BETWEEN, {"column": "value", "max_value": 2, "mostly": 0.7}, [[2]]),
        (BETWEEN, {"column": "value", "max_value": 1, "row_condition": 'col("series") == "rpi"'}, [[1]]),
        ("expect_column_mean_to_be_between", {"column": "growth", "max_value": 0.21}, []),
        ("expect_column_mean_to_be_between", {"column": "growth", "max_value": 0.19}, [[1, 2]]),
        ("expect_column_values_to_be_in_set", {"column": "series", "value_set": ["rpi"]}, [[2]]),
        ("expect_table_row_count_to_be_between", {"min_value": 4}, [[0, 1, 2]]),
    ],
)
def test_the_rows_at_fault(kind, kwargs, expected):
    assert rows_at_fault(read(kind, **kwargs)) == expected


def test_an_undefined_number_does_not_pass_as_a_blank():
    assert rows_at_fault(read(column="growth", max_value=1), PRICES.with_columns(growth=float("nan"))) == [[0, 1, 2]]


@pytest.mark.parametrize(
    ("kind", "kwargs", "message"),
    [
        (BETWEEN, {"column": "grwth", "max_value": 1}, "Did you mean growth?"),
        (BETWEEN, {"column": "value", "max_value": 1, "maximum": 2}, "maximum"),
        (BETWEEN, {"max_value": 1}, "column"),
        (BETWEEN, {"column": "value", "max_value": 1, "severity": "warning"}, "would be ignored"),
        (BETWEEN, {"column": "value", "max_value": 1, "mostly": 0}, "tests nothing"),
        (BETWEEN, {"column": "value", "max_value": float("inf")}, "Infinity is not a number"),
        (BETWEEN, {"column": "value", "max_value": {"$PARAMETER": "limit"}}, "$PARAMETER"),
        ("expect_column_mean_to_be_between", {"column": "value"}, "tests nothing"),
        ("expect_column_values_to_not_be_in_set", {"column": "value", "value_set": []}, "tests nothing"),
        ("expect_column_values_to_be_betwen", {"column": "value"}, f"Did you mean {BETWEEN}?"),
        ("unexpected_rows_expectation", {"unexpected_rows_query": "SELECT 1"}, "does not run"),
        ("expect_column_values_to_match_json_schema", {"column": "series", "json_schema": {}}, "does not run"),
    ],
)
def test_a_mistake_is_refused(kind, kwargs, message):
    with pytest.raises(Refusal) as refused:
        read(kind, **kwargs)
    assert message in refused.value.findings[0].message()


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("value.abs() > 1", "run as code"),
        ({"type": "pass_through", "pass_through_filter": "value > 1"}, "is not a comparison"),
        ({"type": "or", "conditions": ["value > 1"]}, "is not a comparison"),
        ("series == 'rpii'", "Did you mean rpi?"),
        ("currency == '`GBP`'", "which it cannot be"),
        ("value > '1'", "Give a number"),
        ("month > '2022-1'", "Write a month like"),
        ("date > '2022-01-01'", "by month"),
        ("price > 1", "does not have"),
    ],
)
def test_a_row_condition_may_only_compare_columns_with_values(condition, message):
    with pytest.raises(Refusal) as refused:
        read(column="value", max_value=1, row_condition=condition, condition_parser="pandas")
    assert message in refused.value.findings[0].message()


@pytest.mark.parametrize("text", ["", "[]", '{"name": "price_indices", "expectations": []}', '{"nme": 1}'])
def test_a_file_that_is_no_suite_is_refused(text):
    with pytest.raises(Refusal, match=r"own\.json"):
        read_own_suite("own.json", text, mistake_in)


@pytest.mark.parametrize(
    ("ages", "expected"),
    [((14, 120), []), ((13.9, 120), [0]), ((14, 120.1), [1]), ((None, None), []), ((float("nan"),) * 2, [0, 1])],
)
def test_the_library_judges_a_range(ages, expected):
    limit = Limit("age", low=14, high=120, severity="error", problem="", remedy="")
    assert judge_ranges(pl.DataFrame({"age": ages}, {"age": pl.Float64}), [limit], validate) == [expected]


def test_a_summary_counts_each_member_of_a_group(tmp_path):
    members = [
        aged(40, "active", salary=30_000, date_joined=date(2010, 1, 1), pension_main=1000, head_count=1),
        aged(70, pension_main=5000, head_count=3),
        aged(80, pension_main=2000, head_count=1),
    ]
    extract = CheckedExtract(tmp_path, {"retirement_age": 65, "tranches": {"main": LEVEL}}, members, amounts="each")
    expected = {
        "members": 5,
        "pensioners": 4,
        "deferreds": 0,
        "total_payroll": 30_000,
        "average_salary": 30_000,
        "total_pensions": 18_000,
        "pensioner_total_pensions": 17_000,
        "average_age": 66,
        "pensioner_average_age": 72.5,
        "deferred_average_age": None,
    }
    assert summary_of(extract.frame, AT, extract.benefits).select(list(expected)).row(0, named=True) == expected
