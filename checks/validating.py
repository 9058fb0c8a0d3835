"""Runs Great Expectations. Suites go in, and results come out, in the library's own JSON form.

This is the only module that imports the library. It does so inside its functions, because that takes seconds and a run
whose data is unchanged has no need of it. The library keeps nothing on disk, builds no web pages and calls no host.
"""

import io
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from threading import Lock
from typing import Any

import polars as pl

from fundline.checks.suites import EXTRACT_SUMMARIES

Json = dict[str, Any]
# Takes a suite and a table. Returns the suite's result, whose "results" are in the order of the suite's expectations.
Validate = Callable[[Json, pl.DataFrame], Json]
# The same for another process: it takes the suite's JSON and the packed table, and gives None if it cannot answer.
Ask = Callable[[str, bytes], str | None]

# An extract's greatest salary is one member's, so only these parts of an extract's results are kept.
_WITHOUT_VALUES = ("element_count", "missing_count", "unexpected_count", "unexpected_index_list")
_ONE_AT_A_TIME = Lock()  # the library holds the table that it is testing in an object that all threads share
_other_processes: list[Ask] = []


def validate(suite: Json, table: pl.DataFrame) -> Json:
    """Has the library test a table against a suite."""
    packed = io.BytesIO()
    table.write_ipc(packed)
    result: Json = json.loads(_validated(json.dumps(suite), packed.getvalue()), parse_constant=str)
    return result


def mistake_in(expectation: Json) -> str | None:
    """What the library finds wrong with an expectation's type or arguments, or None if it accepts them."""
    library = _library()
    try:
        library.ExpectationSuite("trial", expectations=[expectation])
    except Exception as error:  # the library raises errors of many unrelated types
        return " ".join(str(error.__cause__ or error).split())
    return None


@contextmanager
def asking_first(other_process: Ask) -> Iterator[None]:
    """Within the block, tables go to another process, which has the library loaded."""
    _other_processes.append(other_process)
    try:
        yield
    finally:
        _other_processes.remove(other_process)


def load_library() -> None:
    """Does the slow part of the first validation ahead of time."""
    _batch_definition()


@lru_cache(maxsize=64)  # a month that is valued again often gives exactly the same table
def _validated(suite_as_json: str, packed_table: bytes) -> str:
    for ask in _other_processes:
        with _ONE_AT_A_TIME:
            result = ask(suite_as_json, packed_table)
        if result is not None:
            return result
    return validated_here(suite_as_json, packed_table)


def validated_here(suite_as_json: str, packed_table: bytes) -> str:
    """The JSON of a suite's result, from the library in this process."""
    suite = json.loads(suite_as_json)
    # The library returns results in an order of its own, so each expectation carries its position.
    for position, expectation in enumerate(suite["expectations"]):
        expectation["meta"]["position"] = position
        expectation["kwargs"]["catch_exceptions"] = True
    table = pl.read_ipc(packed_table).to_pandas(date_as_object=True)
    with _ONE_AT_A_TIME:
        batch = _batch_definition().get_batch({"dataframe": table})
        result = batch.validate(_library().ExpectationSuite(**suite), result_format="COMPLETE").to_json_dict()

    by_position = {each["expectation_config"]["meta"].pop("position"): each for each in result["results"]}
    result["results"] = [by_position[position] for position in range(len(suite["expectations"]))]
    for each in result["results"]:
        each["exception_info"] = _without_traceback(each["exception_info"])
        for added in ("batch_id", "catch_exceptions"):
            each["expectation_config"]["kwargs"].pop(added, None)
        if suite["name"] == EXTRACT_SUMMARIES.name:
            each["result"] = {key: value for key, value in each["result"].items() if key in _WITHOUT_VALUES}
    return json.dumps(result)


def _without_traceback(exception_info: Json) -> Json:
    """Whether an expectation raised an error, and its message. The library gives one entry, or one for each metric."""
    entries = [exception_info] if "raised_exception" in exception_info else list(exception_info.values())
    messages = [entry["exception_message"] for entry in entries if entry["raised_exception"]]
    return {
        "raised_exception": bool(messages),
        "exception_traceback": None,
        "exception_message": messages[0] if messages else None,
    }


def _library() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations

    return great_expectations


@cache
def _batch_definition() -> Any:
    """The library's way in for a table in memory. It is made once, since it costs as much as several expectations."""
    context = _library().get_context(mode="ephemeral")
    context.variables.progress_bars = {"globally": False}
    asset = context.data_sources.add_pandas("fundline").add_dataframe_asset("measurements")
    return asset.add_batch_definition_whole_dataframe("all")
