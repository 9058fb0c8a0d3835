import hashlib
import math
import shutil
from datetime import date

import duckdb
import openpyxl
import pytest
from pytest import approx

from fundline.models.dates import month_ends
from fundline.models.lineage.measures import HEADLINES, Headline
from fundline.pipelines.orchestration.launch import run_months
from fundline.pipelines.workspace.paths import Workspace
from support.workspaces import MONTHS, START, Firm, edit, nodes


def funding_level(firm, month="2022-02"):
    return firm.month(month)("funding_level", "gilts", field="id")


def test_a_funding_level_traces_to_archived_files_and_workbook_cells(published):
    tree = published("trace", funding_level(published), "--json").json
    leaves = [node for node in nodes(tree) if "file" in node]
    inputs = [path for folder in ("market", "schemes") for path in (published.root / folder).rglob("*.*")]
    assert {published.root / leaf["file"] for leaf in leaves} == set(inputs)
    for leaf in leaves:
        data = (published.root / leaf["file"]).read_bytes()
        assert hashlib.sha256(data).hexdigest() == leaf["sha256"]
        assert (published.root / "store/archive" / leaf["sha256"]).read_bytes() == data

    curve = next(leaf for leaf in leaves if leaf["label"] == "GBP nominal curve at 2022-02-28" and "cells" in leaf)
    assert curve["location"] == "4. spot curve!B21:AY21"
    sheet = openpyxl.load_workbook(published.market / "nominal.xlsx")["4. spot curve"]
    assert sheet["A21"].value.date() == date(2022, 2, 28)
    assert [sheet[each["cell"]].value / 100 for each in curve["cells"]] == approx(
        [each["rate"] for each in curve["cells"]]
    )


def test_each_arithmetical_formula_gives_its_figure(published):
    checked = set()
    for node in nodes(published("trace", funding_level(published), "--json").json):
        if node["kind"] == "figure" and node["inputs"] and any(sign in node["formula"] for sign in "+*/"):
            formula = node["formula"].replace("^", "**")
            for below in sorted(node["inputs"], key=lambda below: -len(below["name"])):
                formula = formula.replace(below["name"], f"({below['value']})")
            assert eval(formula, {"exp": math.exp}) == approx(node["value"], rel=1e-12)
            assert eval(node["working"].replace("^", "**"), {"exp": math.exp}) == approx(node["value"], rel=1e-6)
            checked.add(node["measure"])
    assert {"funding_level", "assets", "fund_return", "allocation", "contributions"} <= checked


def test_the_readable_trace(published):
    text = published("trace", funding_level(published)[:8], "--depth", "1").out
    assert "= assets / liability" in text and "[more below]" in text and "xlsx" not in text
    assert "market/real.xlsx, 4. spot curve!B21:AY21" in published("trace", funding_level(published)).out
    assert "no figure has the id" in published("trace", "' OR 1=1 --").err


def test_an_unchanged_run_parses_and_writes_nothing(rerun):
    before = {
        path: path.stat().st_mtime_ns for path in [*rerun.root.glob("output/**/*"), *rerun.root.glob("store/runs/*")]
    }
    run = run_months(Workspace.at(rerun.root), START, date(2022, 2, 28), [], reports=True)
    assert (run.figures.valuations.parsed_files, run.figures.valuations.changed, len(run.reports.pages)) == ((), (), 12)
    assert {
        path: path.stat().st_mtime_ns for path in [*rerun.root.glob("output/**/*"), *rerun.root.glob("store/runs/*")]
    } == before


def test_next_months_workbook_is_parsed_alone_and_restates_nothing(rerun):
    before = rerun.figures()
    (rerun.market / "real.xlsx").unlink()
    rerun.curves("real", [*MONTHS, date(2023, 4, 30)], name="renamed")
    run = run_months(Workspace.at(rerun.root), START, date(2022, 2, 28), [], reports=False)
    assert run.figures.valuations.parsed_files == ("market/renamed.xlsx",)
    assert rerun.figures() == before


def test_a_correction_supersedes_and_the_old_figure_still_traces(rerun):
    old, before = funding_level(rerun, "2021-12"), rerun.figures()
    edit(rerun.scheme / "assets.csv", "3000000.0", "3100000.0")
    assert rerun.valued("2021-12")("assets") == 7.1e6
    assert old not in {figure["id"] for figure in rerun.figures()}
    assert rerun("trace", old, "--json").json["inputs"][0]["value"] == 7e6
    edit(rerun.scheme / "assets.csv", "3100000.0", "3000000.0")
    rerun.run("2021-12")
    assert rerun.figures() == before


def test_a_workspace_works_after_a_move_to_an_awkward_path(rerun, tmp_path):
    figures, tree = rerun.figures(), rerun("trace", funding_level(rerun), "--json").json
    moved = Firm(shutil.move(rerun.root, tmp_path / "O'Neil [é] run=1"))
    assert (moved.figures(), moved("trace", funding_level(moved), "--json").json) == (figures, tree)
    assert moved.run("2022-03", reports=True).status == 0
    assert len(moved.figures()) > len(figures)


@pytest.mark.parametrize("harm", [lambda path: path.unlink(), lambda path: path.write_bytes(b"rubbish")])
def test_a_lost_warehouse_is_rebuilt_from_the_store(rerun, harm):
    figures = rerun.figures()
    harm(rerun.root / "warehouse.duckdb")
    assert rerun.figures() == figures
    assert rerun.run("2021-12").status == 0
    assert (rerun.root / "warehouse.duckdb").stat().st_size > 1000
    assert rerun.figures() == figures


def test_a_headline_that_a_later_release_declares_is_loaded_for_earlier_runs(rerun, monkeypatch):
    def rows(statement):
        with duckdb.connect(rerun.root / "warehouse.duckdb", read_only=True) as analyst:
            return analyst.execute(statement).fetchall()

    months_with_duration = "SELECT date FROM history.current_headlines WHERE measure = 'duration' ORDER BY date"
    funding = rows("FROM funding ORDER BY date")
    assert rows(months_with_duration) == []

    monkeypatch.setitem(HEADLINES, "duration", Headline())
    assert len(rerun("sql", "--json", months_with_duration).json) == 3, "even before the file is rebuilt"
    assert rerun.run("2022-03").status == 0
    assert [month for (month,) in rows(months_with_duration)] == list(month_ends(START, date(2022, 3, 31)))
    assert rows("FROM funding WHERE date < '2022-03-31' ORDER BY date") == funding
    assert rows("SELECT run, id FROM history.headlines GROUP BY ALL HAVING count(*) > 1") == []
    verdict = rerun("verify", "--month", "2022-03", "--json").json
    assert verdict["verified"] and verdict["warehouse_checked"]
