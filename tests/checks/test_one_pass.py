"""A sound table is passed after one look at all its rules together. That look must miss no fault, wherever it is."""

import subprocess
import sys
from datetime import date
from itertools import cycle

import polars as pl
import pytest

from fundline.checks import contracts
from fundline.checks.contracts import is_repeated
from fundline.checks.declarations import InputColumn, Rule, Table
from fundline.checks.findings import Refusal
from fundline.checks.members import MEMBERS
from fundline.pipelines.readers.frames import read_frame

ROWS = 9
SOUND = {"date": date(2000, 1, 1), "number": 50.0, "whole number": 50.0, "rate": 0.5}


def sound_cells(column):
    if column.type == "text":
        return [f"member {number}" for number in range(ROWS)]
    return [column.choices[0] if column.choices else SOUND[column.type]] * ROWS


def faults_of(column):
    """Generates a value that breaks each thing that is declared of a column, with the start of the problem."""
    if not column.blank:
        yield None, "is blank"
    if column.choices:
        yield column.choices[0] + "x", "is not recognised"
    if column.type == "date":
        yield "2000-02-30", "is not a date"
    if column.dtype == pl.Float64:
        yield from ((value, "is not a") for value in (float("nan"), float("inf"), "fifty"))
    if column.type == "whole number":
        yield 50.5, "is not a whole number"
    if column.minimum is not None:
        yield column.minimum - 1.0, "is below"
    if column.maximum is not None:
        yield column.maximum + 1.0, "is above"


def in_chunks(columns):
    frame = pl.DataFrame(columns, strict=False)
    return pl.concat([frame[:3], frame[3:-1], frame[-1:]], rechunk=False)


def problems(table, columns):
    with pytest.raises(Refusal) as refusal:
        read_frame("invented", in_chunks(columns), table)
    return [(finding.column, finding.problem, finding.rows) for finding in refusal.value.findings]


@pytest.mark.parametrize(
    "column", [column for column in MEMBERS.columns if column.type != "code" or column.choices], ids=lambda c: c.name
)
def test_one_fault_of_each_kind_is_found_in_each_declared_column(column):
    table = Table("invented", (column,))
    for (value, problem), position in zip(faults_of(column), cycle([ROWS - 1, 0, 4])):
        cells = sound_cells(column)
        cells[position] = value
        found = problems(table, {column.name: cells})
        assert any(words.startswith(problem) and rows == (position + 1,) for _, words, rows in found), value


@pytest.mark.parametrize("position", [0, 4, ROWS - 1])
def test_a_rule_between_cells_and_a_repeated_key_are_found_in_any_row(position):
    columns = (InputColumn("id", "text", ""), InputColumn("low", "number", ""), InputColumn("high", "number", ""))
    table = Table("invented", columns, ("id",), (Rule("low", pl.col("low") < pl.col("high"), "is too high", ""),))
    sound = {"id": list("abcdefghi"), "low": [1.0] * ROWS, "high": [2.0] * ROWS}

    low = [3.0 if row == position else 1.0 for row in range(ROWS)]
    assert problems(table, sound | {"low": low}) == [("low", "is too high", (position + 1,))]
    ids = [" b " if row == position else name for row, name in enumerate(sound["id"])]
    repeat = ("id", "more than one row has the same id", tuple(sorted([2, position + 1])))
    assert problems(table, sound | {"id": ids}) == [repeat]


def test_a_sound_table_is_not_searched_rule_by_rule(monkeypatch):
    monkeypatch.setattr(contracts, "_validate", lambda *_: pytest.fail("the rules were applied one by one"))
    columns = tuple(column for column in MEMBERS.columns if not column.optional and not column.blank)
    members = in_chunks({column.name: sound_cells(column) for column in columns})
    assert len(read_frame("invented", members, Table("invented", columns, MEMBERS.key)).frame) == ROWS


@pytest.mark.parametrize(
    ("keys", "repeated"), [(["a", "b", "c", "d"], []), (["a", "b", "c", "a"], [1, 4]), ([None, "b", None, "d"], [1, 3])]
)
@pytest.mark.parametrize("digest", [pl.col("row") * 0, pl.col("key") == "b"], ids=["all collide", "some collide"])
def test_keys_that_share_a_hash_are_compared_exactly(keys, repeated, digest):
    frame = pl.DataFrame({"row": [1, 2, 3, 4], "key": keys})
    assert frame.filter(is_repeated(frame, pl.col("key"), digest))["row"].to_list() == repeated


def test_the_readers_do_not_import_pandera_until_they_check_a_table():
    code = "import sys, fundline.pipelines.readers.tables; sys.exit('pandera' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
