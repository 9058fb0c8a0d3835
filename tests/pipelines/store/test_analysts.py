"""`fundline sql`, and exports of the marts."""

import shutil

import duckdb
import openpyxl
import polars as pl
import pytest

from support.workspaces import Firm, edit


def test_every_mart_is_described_and_answers(published):
    marts = published("sql", "--json").json
    assert {"figures", "funding", "changes", "firm_index", "breaches"} <= {each["mart"] for each in marts}
    for each in marts:
        assert each["holds"] and published("sql", f"FROM {each['mart']} LIMIT 3", "--csv").status == 0


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM history.runs",
        "SELECT 1; DROP VIEW figures",
        "COPY (SELECT 1) TO '{root}/store/runs/new.csv'",
        "EXPLAIN ANALYZE COPY (SELECT 1) TO '{root}/store/runs/new.csv'",
        "ATTACH '{root}/other.duckdb'",
        "FROM read_text('{root}/fundline.toml')",
        "SELECT nothing FROM funding",
        "SELEC 1",
    ],
)
def test_a_query_changes_nothing_and_reads_only_the_store(published, statement):
    before = {path: path.stat().st_mtime_ns for path in published.root.rglob("*")}
    result = published("sql", statement.format(root=published.root))
    assert (result.status, result.out) == (1, "") and "remedy" in result.err
    assert {path: path.stat().st_mtime_ns for path in published.root.rglob("*")} == before


def test_awkward_values(published):
    query = "SELECT 1.5 AS d, 'nan'::DOUBLE AS n, INTERVAL 1 DAY AS i, [1, 2] AS l, sum(1) AS s"
    assert published("sql", query, "--json").json == [{"d": 1.5, "n": None, "i": "1 day", "l": [1, 2], "s": 1}]
    assert published("sql", "SELECT 1 AS a, 2 AS a", "--csv").out.splitlines()[1] == "1,2"


def test_each_format_holds_the_same_and_text_stays_text(firm, tmp_path):
    edit(firm.settings, "bases.gilts", "bases.'=1+1'")
    firm.run("2021-12", "2022-01")
    level = firm.month("2022-01")("funding_level", "=1+1")
    for suffix in ("csv", "parquet", "xlsx"):
        assert firm("export", "funding", "--month", "2022-01", "--output", tmp_path / f"f.{suffix}").status == 0
    assert pl.read_csv(tmp_path / "f.csv").select("basis", "funding_level").rows() == [("'=1+1", level)]
    assert pl.read_parquet(tmp_path / "f.parquet").select("basis", "funding_level").rows() == [("=1+1", level)]
    headings, row = openpyxl.load_workbook(tmp_path / "f.xlsx").active.rows
    cells = dict(zip((each.value for each in headings), row, strict=True))
    assert (cells["basis"].value, cells["basis"].data_type, cells["date"].is_date) == ("=1+1", "s", True)
    assert cells["funding_level"].value == pytest.approx(level, rel=1e-15)

    assert "already there" in firm("export", "funding", "--output", tmp_path / "f.csv").err
    assert "which format" in firm("export", "funding", "--output", tmp_path / "f.xls").err
    assert "Did you mean funding?" in firm("export", "fundng").err
    assert firm("export", "funding", "--scheme", "' OR true --").out.count("\n") == 1
    assert "Excel would cut it short" in firm("sql", "FROM range(1048576)", "--output", tmp_path / "big.xlsx").err


def test_the_marts_follow_a_move_at_once(rerun, tmp_path):
    count = len(rerun.figures())
    moved = Firm(shutil.move(rerun.root, tmp_path / "moved [1]"))
    with duckdb.connect(moved.root / "warehouse.duckdb", read_only=True) as warehouse:
        assert warehouse.sql("SELECT count(*) FROM figures").fetchall() == [(count,)]
    assert moved("sql", "SELECT count(*) AS n FROM figures", "--json").json == [{"n": count}]
