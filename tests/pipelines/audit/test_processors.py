"""The same inputs restate nothing on another machine, whose arithmetic differs in its last digits."""

import math
import os
import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace

import pytest

from fundline.models.lineage import recorder
from fundline.models.lineage.nodes import Figure
from fundline.pipelines.market import price_levels
from fundline.pipelines.store import recorded
from fundline.pipelines.valuation.scheme_month import SchemeMonth
from support.daily import write_days
from support.workspaces import REPOSITORY, Firm, edit

TRIGGERS = '\n[triggers.low]\nmeasure = "assets"\nbelow = 8000000\n'
AN_OLD_PROCESSOR = {
    "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
    "OPENBLAS_CORETYPE": "Nehalem",
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-FMA,-AVX2",
}


@pytest.fixture
def nudge(monkeypatch):
    """Call it to move each figure and price level that is worked out from then on, by some units in its last place."""

    def start(units=3):
        def nudged(value):
            return value if float(value).is_integer() else value + units * math.ulp(value)

        def nudged_figure(scheme, day, basis, measure, part, value, *rest):
            return Figure(scheme, day, basis, measure, part, nudged(value), *rest)

        source = price_levels.Source
        monkeypatch.setattr(recorder, "Figure", nudged_figure)
        monkeypatch.setattr(
            price_levels,
            "Source",
            lambda label, value, inputs: source(label, repr(nudged(float(value))), inputs=inputs),
        )

    return start


def make_stale(firm):
    """A file of decisions makes every month due again. This one decides nothing."""
    (firm.scheme / "decisions.toml").write_text("# Nothing yet.\n")


def ids(firm, *narrowing):
    return [figure["id"] for figure in firm.figures(*narrowing)]


def sign(firm, month="2022-02"):
    assert firm("sign-off", "--month", month, "--by", "Invented Actuary").status == 0


def assert_restates_nothing(firm, *command):
    before = ids(firm), firm.pages(), firm("sql", "--json", "FROM breaches").json
    result = firm(*command)
    assert result.status == 0, result.err
    assert (ids(firm), firm.pages(), firm("sql", "--json", "FROM breaches").json) == before
    assert firm("sql", "--json", "FROM restatements").json == []
    assert not (firm.root / "output/superseded").exists()


def test_the_nudge_changes_the_ids_of_a_first_run(published, firm, nudge):
    nudge()
    assert firm.run("2021-12", "2022-02").status == 0
    assert ids(firm) != ids(published)


@pytest.mark.parametrize("is_signed", [False, True])
def test_last_digits_restate_nothing(rerun, nudge, tmp_path, is_signed):
    if is_signed:
        sign(rerun)
    make_stale(rerun)
    nudge()
    restating = ["--restate", "In case"] if is_signed else []
    assert_restates_nothing(rerun, "run", "--from", "2021-12", "--to", "2022-02", *restating)
    assert rerun("verify").status == 0
    assert rerun("diff", "1", "2", "--json").json["changed"] == []
    pack = tmp_path / "pack.zip"
    assert rerun("export", "audit-pack", "--scheme", "one", "--month", "2022-02", "--output", pack).status == 0
    nudge(-5)
    assert rerun("verify", pack).status == 0


def test_a_value_where_rounding_turns_keeps_its_id_and_its_breach(firm, nudge, monkeypatch):
    edit(firm.scheme / "assets.csv", "3000000.0", "3000000.005")  # 7,000,000.005 in all, which has ten digits
    firm.add(TRIGGERS)
    nudge(-3)
    assert firm.run("2021-12").status == 0
    assert f"{firm.month('2021-12')('assets'):.8e}" == "7.00000000e+06"
    assert len(firm("sql", "--json", "FROM breaches").json) == 1
    nudge(3)
    monkeypatch.setattr(recorded, "runs_of_this_version", lambda store: set())  # as after an upgrade
    assert_restates_nothing(firm, "run", "--month", "2021-12", "--no-reports")
    assert len(firm("sql", "--json", "FROM runs").json) == 2


def test_new_inputs_that_give_the_same_values_leave_a_signed_month_in_peace(rerun, nudge):
    sign(rerun)
    (rerun.scheme / "assets.csv").rename(rerun.scheme / "assets.txt")  # a file's name is in its figures' ids
    nudge()
    assert_restates_nothing(rerun, "run", "--month", "2022-02")


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [("assets.csv", "3000000.0", "3000000.01"), ("scheme.toml", "married = 0.8", "married = 0.800000001")],
)
def test_a_tiny_real_change_is_still_caught(rerun, nudge, file, old, new):
    sign(rerun)
    edit(rerun.scheme / file, old, new)
    nudge()
    result = rerun.run("2022-02")
    assert result.status == 1 and "give other figures" in result.err


def test_a_change_of_the_calculation_alone_is_still_caught(rerun, nudge):
    sign(rerun)
    make_stale(rerun)
    nudge(10**8)  # about one part in a hundred million
    result = rerun.run("2022-02")
    assert result.status == 1 and "give other figures" in result.err


def test_diff_lists_only_the_input_that_really_changed(rerun, nudge):
    edit(rerun.scheme / "assets.csv", "3000000.0", "3100000.0")
    nudge()
    assert rerun.run("2022-02").status == 0
    change = rerun("diff", "--json").json["changed"][0]
    assert {value["after"]["file"] for value in change["values"]} == {"schemes/one/assets.csv"}


def test_daily_estimates_are_not_restated(firm, nudge):
    write_days(firm)
    assert firm.run("2021-12").status == 0
    assert firm("track", "--to", "2022-01-12").status == 0
    query = "SELECT id FROM daily_figures ORDER BY id"
    before = firm("sql", "--json", query).json
    make_stale(firm)
    nudge()
    assert firm("track", "--to", "2022-01-12").status == 0
    assert len(list(firm.root.glob("store/daily/runs/*"))) == 2
    assert firm("sql", "--json", query).json == before


def test_a_stored_workspace_restates_the_same_on_any_machine(tmp_path, nudge):
    with zipfile.ZipFile(REPOSITORY / "tests/stored/format-1.zip") as zipped:
        zipped.extractall(tmp_path)
    stored = Firm(tmp_path)
    nudge()
    assert stored("verify").status == 0
    assert stored("run", "--month", "2021-12", "--restate", "Upgrade", "--no-reports").status == 0
    restated = ids(stored), stored("sql", "--json", "FROM restatements").json
    make_stale(stored)
    nudge(-3)
    assert stored.run("2021-12").status == 0
    assert (ids(stored), stored("sql", "--json", "FROM restatements").json) == restated


def test_a_signed_month_on_an_old_processor(rerun, tmp_path):
    afresh = Firm(shutil.copytree(rerun.root, tmp_path / "afresh", ignore=shutil.ignore_patterns("runs", "*.duckdb")))
    sign(rerun)
    make_stale(rerun)
    program = """
import sys
from fundline.pipelines.cli.main import main
print([main(["run", "-w", folder, "--month", "2022-02", "--no-reports"]) for folder in sys.argv[1:]])
"""
    command = [sys.executable, "-c", program, afresh.root, rerun.root]
    there = subprocess.run(command, env=os.environ | AN_OLD_PROCESSOR, capture_output=True, text=True)
    assert there.stdout.endswith("[0, 0]\n"), there.stderr
    if ids(afresh, "--month", "2022-02") == ids(rerun, "--month", "2022-02"):
        pytest.skip("this machine's arithmetic cannot be made to differ")


def test_a_month_signed_by_an_earlier_version_is_confirmed_if_its_figures_agree(rerun, nudge, monkeypatch):
    sign(rerun)
    outcome = SchemeMonth.outcome

    def with_more(month):
        fresh = outcome(month)
        added = replace(fresh.figures[0], part="added by a later version")
        return replace(fresh, figures=[*fresh.figures, added], nodes=[*fresh.nodes, added])

    monkeypatch.setattr(SchemeMonth, "outcome", with_more)
    monkeypatch.setattr(recorded, "runs_of_this_version", lambda store: set())
    nudge()
    assert_restates_nothing(rerun, "run", "--month", "2022-02")
    nudge(10**8)
    assert "give other figures" in rerun.run("2022-02").err
