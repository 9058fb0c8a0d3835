"""The benchmark behind each of the README's claims of speed still runs, and passes its own checks, at a tiny size.

No time or amount of memory is asserted, since those depend on the machine.
"""

import sys
from importlib import import_module

import pytest

from support.workspaces import REPOSITORY, Firm


@pytest.fixture(autouse=True)
def importable_benchmarks(monkeypatch):
    """The benchmarks are not installed with Fundline, so they are imported from the repository."""
    monkeypatch.syspath_prepend(REPOSITORY)


def test_the_valuation_agrees_with_numpy_by_member_and_grouped_by_age(monkeypatch, capsys):
    valuation = import_module("benchmarks.valuation")
    contestant = import_module("benchmarks.contestant")

    def in_this_process(name, folder, repeat_for=0, python=None):
        """Stands in for a new process, which would spend seconds on imports."""
        return contestant.time_contestant(name, folder, repeat_for)

    peers = ["grouped_numpy", "numpy"]
    monkeypatch.setattr(valuation, "run_contestant", in_this_process)
    monkeypatch.setattr(sys, "argv", ["valuation", "--members=300", "--seconds=0", "--peers", *peers])
    valuation.main()  # it exits if the answers disagree
    printed = capsys.readouterr().out
    for peer in peers:
        assert f"\n{peer} differs by" in f"\n{printed}"
        assert f"\n{peer} over Fundline" in printed


def test_the_scheme_with_all_the_uks_rules_is_timed_against_the_plain_one(monkeypatch, capsys):
    uk_valuation = import_module("benchmarks.uk_valuation")
    monkeypatch.setattr(uk_valuation, "in_new_process", lambda work: work())
    monkeypatch.setattr(uk_valuation, "_WARM_UP_MEMBERS", 30)
    monkeypatch.setattr(sys, "argv", ["uk_valuation", "--members=30", "--repeats=1"])
    uk_valuation.main()  # it exits if the members' values do not come to the cash flows'
    printed = capsys.readouterr().out
    assert "All the UK's rules over the plain scheme" in printed
    assert "Peak memory for ten times the members" in printed


def test_a_firms_month_values_every_scheme_and_parses_no_extract(tmp_path):
    """The benchmark asserts both. Its whole command runs several firms, which takes many minutes."""
    firm = import_module("benchmarks.firm_runs")

    def in_this_process(folder, *options, expected_changes, program):
        """Stands in for a new process during the first load, which only sets the scene for the month."""
        assert len(Firm(folder)("run", "--json", *options).json["valuations"]) == expected_changes

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(firm, "run", in_this_process)
        firm.first_load(tmp_path / "firm", schemes=2)
    firm.next_month(tmp_path / "firm", "--no-reports", expected_changes=2)


def test_the_projection_engine_agrees_with_a_loop_over_paths(capsys):
    projection = import_module("benchmarks.projection")
    projection.race_the_loop(path_count=10)  # it exits if the statistics disagree
    assert "Of 720 statistics, the loop's differ by at most" in capsys.readouterr().out


@pytest.mark.parametrize("example", ["EXAMPLE", "FIRST_EXAMPLE"])
def test_the_uk_examples_workspace_can_be_studied(tmp_path, example):
    funding_study = import_module("benchmarks.funding_study")
    folder = funding_study.write_workspace(tmp_path, getattr(funding_study, example), member_count=10)
    study = Firm(folder)("study", "funding", "--paths", 4, "--years", 1, "--no-reports", "--json").json
    assert study["paths"] == 4
    assert study["revaluation_error"] < 0.01
