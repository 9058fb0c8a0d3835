"""`fundline verify` finds an altered study, and does each study again from the archive."""

import hashlib
import json
import shutil

import polars as pl
import pytest

from fundline.pipelines.store.seals import seal
from support.workspaces import Firm, edit

HISTORY = """\
date,market_value,book_value,contributions,benefits,income,realised_gains
2000-12-31,1000,900,,,,
2001-12-31,1400,1050,150,50,40,10
2002-12-31,1370,1220,160,60,50,20
"""
RETURNS = """\
[returns]
risk_free = 0.05
inflation = 0.03
allocation = { shares = 1.0 }
classes.shares = { approach = "stated", rate = 0.08 }
"""
KINDS = ["assets", "returns", "funding", "forward", "backtest"]


@pytest.fixture(scope="module")
def studied_once(published, tmp_path_factory):
    """It has a study of each of the `KINDS` and no monthly run, and its own files are gone."""
    folder = tmp_path_factory.mktemp("studied")
    firm = Firm(shutil.copytree(published.root, folder / "copy"))
    (history := folder / "history.csv").write_text(HISTORY)
    (returns := folder / "returns.toml").write_text(RETURNS)
    small = ("--paths", 8, "--years", 5, "--no-reports")
    for command in (
        ("assets", history, "--interest", 0.05, "--method", "IV.a", "--no-reports"),
        ("returns", returns),
        ("funding", *small, "--allocation", "equities=0.5,cash=0.5"),
        ("forward", *small, "--barriers", "0.8,1.2"),
        ("backtest", "--from", "2020-12", "--to", "2022-12", "--scheme", "one", "--no-reports"),
    ):
        result = firm("study", *command)
        assert result.status == 0, result.err
    firm.lose_files()
    for path in (history, returns, firm.root / "warehouse.duckdb"):
        path.unlink()
    for run in firm.root.glob("store/runs/*"):
        shutil.rmtree(run)
    return firm


@pytest.fixture
def studied(studied_once, tmp_path):
    """Only the first two studies, which are quick to do again."""
    firm = Firm(shutil.copytree(studied_once.root, tmp_path / "copy"))
    for run in sorted(firm.root.glob("store/studies/runs/*"))[2:]:
        shutil.rmtree(run)
    return firm


def runs(firm):
    return sorted(firm.root.glob("store/studies/runs/*"))


def faults(firm):
    result = firm("verify", "--json")
    assert result.status == 1
    return [(fault["kind"], fault["problem"]) for fault in json.loads(result.out)["faults"]]


def edit_details(firm, change):
    """Edits each study's record and seals the runs afresh, as only someone who knows the store could."""
    previous = None
    for run in runs(firm):
        details = json.loads((run / "study.json").read_text())
        change(details)
        (run / "study.json").write_text(json.dumps(details))
        seal(run, previous)
        previous = run


def test_every_kind_of_study_is_done_again_from_the_archive_alone(studied_once):
    before = {path: path.read_bytes() for path in studied_once.root.glob("store/studies/**/*.*")}
    studies = studied_once("verify", "--json").json["studies"]
    assert [(each["study"], each["recomputed"]) for each in studies["unaltered"]] == [(kind, True) for kind in KINDS]
    assert studies["reports"] == 1
    assert {path: path.read_bytes() for path in before} == before
    narrowed = studied_once("verify", "--month", "2002-12")
    assert "Studies: 1 are as they were stored, and 1 were worked out again" in narrowed.out


def test_altered_lineage_and_reports_and_lost_studies_and_inputs_are_found(studied):
    (page,) = studied.root.glob("output/studies/*.html")
    edit(page, "8.00%", "9.00%")
    (studied.root / "store/archive" / hashlib.sha256(RETURNS.encode()).hexdigest()).unlink()
    (sources,) = runs(studied)[0].glob("sources/*")
    pl.read_parquet(sources).with_columns(value=pl.lit("1")).write_parquet(sources)
    assert [(kind, problem[:21]) for kind, problem in faults(studied)] == [
        ("study", "has been altered"),
        ("study", "has been altered, or "),
        ("archive", "is missing or altered"),
    ]
    shutil.rmtree(runs(studied)[0])
    assert ("study", "is missing") in faults(studied)


def test_figures_that_the_recorded_options_do_not_give_are_found(studied):
    edit_details(studied, lambda details: details["request"]["options"].update(amortisation="0.5"))
    ((kind, problem),) = faults(studied)
    assert kind == "study" and problem.startswith("study 1 (assets, 2002-12) has") and "inputs do not give" in problem


def test_a_slow_study_is_done_again_only_when_asked(studied):
    edit_details(studied, lambda details: details["request"].update(seconds=600))
    assert "study 1 (assets, 2002-12), since it took 600 seconds" in studied("verify").out
    assert "2 were worked out again" in studied("verify", "--slow-studies").out


def test_a_study_of_the_first_release_is_checked_by_its_ids(studied):
    edit_details(studied, lambda details: details.pop("request"))
    for path in (*studied.root.glob("store/studies/runs/*/seal.json"), studied.root / "store/studies/reports.json"):
        path.unlink()
    result = studied("verify")
    assert result.status == 0 and "0 were worked out again" in result.out and "kept no record" in result.out
    assert "1 file in output/studies could not be checked" in result.out

    first, second = (next(run.glob("figures/*")) for run in runs(studied))
    pl.read_parquet(first).with_columns(pl.col("value") + 1).write_parquet(first)
    pl.read_parquet(second)[1:].write_parquet(second)
    problems = [problem for _, problem in faults(studied)]
    assert "altered figure" in problems[0] and problems[1:] == ["has lost or gained figures or their sources"]
