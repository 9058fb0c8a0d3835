"""The second process in which a run has Great Expectations loaded."""

import multiprocessing
import os

import polars as pl
import pytest

from fundline.checks import validating
from fundline.pipelines.runtime.checker_process import checker_process, may_have_new_market_data

AT_MOST = {"type": "expect_column_values_to_be_between", "kwargs": {"column": "rate", "max_value": 0.25}, "meta": {}}


def rows_at_fault(*rates):
    suite = {"name": "trial", "expectations": [AT_MOST]}
    [result] = validating.validate(suite, pl.DataFrame({"rate": rates}))["results"]
    return result["result"]["unexpected_index_list"]


def test_the_other_process_judges_tables_and_this_one_takes_over_if_it_dies(monkeypatch):
    others = set(multiprocessing.active_children())
    with checker_process():
        [process] = set(multiprocessing.active_children()) - others
        with monkeypatch.context() as patch:
            patch.setattr(validating, "validated_here", lambda *_: pytest.fail("it was validated in this process"))
            assert rows_at_fault(0.04, 4.0, 0.05) == [1]
        process.kill()
        process.join()
        assert rows_at_fault(4.0, 0.04, 5.0) == [0, 2]


def test_it_is_started_only_when_a_market_file_is_newer_than_the_warehouse(tmp_path):
    assert not may_have_new_market_data(tmp_path)
    (tmp_path / "market").mkdir()
    prices = tmp_path / "market/prices.csv"
    prices.touch()
    assert may_have_new_market_data(tmp_path)

    warehouse = tmp_path / "warehouse.duckdb"
    warehouse.touch()
    arrival = prices.stat().st_ctime
    os.utime(warehouse, (arrival + 1, arrival + 1))
    assert not may_have_new_market_data(tmp_path)
    os.utime(warehouse, (arrival - 1, arrival - 1))
    assert may_have_new_market_data(tmp_path)
