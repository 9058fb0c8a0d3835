"""fundline study calibrate --model history, and the setting that chooses a funding study's model."""

import json
import shutil
import tomllib
from datetime import date
from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx

from fundline.models.dates import month_ends
from fundline.models.scenarios.sets import PARAMETER_SETS
from support.workspaces import REPOSITORY, SHARED, fundline, needs_shared, nodes

MONTHS = month_ends(date(1990, 12, 31), date(2007, 12, 31))
SHIPPED = PARAMETER_SETS["history"]["calibrated"]


def workspace(root):
    (root / "market").mkdir(parents=True)
    (root / "fundline.toml").write_text('name = "Invented Firm"\n[reports]\nengine = "embedded"\n')
    return root


def write_market(root, skip=None, movement=1.0):
    """An invented market whose real yield climbs by a further 3 points through 2007. Returns that yield, by month."""
    walks = movement * np.random.default_rng(1).standard_normal((4, len(MONTHS))).cumsum(axis=1)
    real = -0.01 + 0.0007 * walks[0] + movement * 0.0025 * np.maximum(np.arange(len(MONTHS)) - 192, 0)
    nominal = real + 0.05 + 0.0005 * walks[1]
    prices = 100 * np.exp(0.003 * np.arange(len(MONTHS)) + 0.002 * walks[2])
    curves, series = ["date,currency,curve,term,rate"], ["date,series,value"]
    for number, month in enumerate(MONTHS):
        real_force = 2 * np.log1p(real[number] / 2)
        short_rate = nominal[number] + 0.0005 * walks[3, number]
        curves += [f"{month},GBP,nominal,1,{short_rate}", f"{month},GBP,nominal,20,{nominal[number]}"]
        curves += [f"{month},GBP,real,{term},{real_force}" for term in (1, 20) if month != skip]
        series.append(f"{month},rpi,{prices[number]}")
    (root / "market/curves.csv").write_text("\n".join([*curves, ""]))
    (root / "market/series.csv").write_text("\n".join([*series, ""]))
    return real


def calibrate(root, *options):
    return fundline("-w", root, "study", "calibrate", "--model", "history", *options)


def test_a_workspaces_market_is_fitted_reported_and_traced_and_the_fit_can_be_used(tmp_path):
    real = write_market(workspace(tmp_path))
    result = calibrate(tmp_path, "--to", "2006")
    saved, _, printed = result.out.partition("\n\n")
    found = tomllib.loads(saved)["parameters"]
    fitted = real[12:193]
    slope, intercept = np.polyfit(fitted[:-12], fitted[12:], 1)
    assert found["RA"] == approx(slope, rel=0.005)
    assert found["RSD"] == approx(np.std(fitted[12:] - slope * fitted[:-12] - intercept), rel=0.005)
    assert found["WMU"] == SHIPPED["WMU"] and "WMU, WQ and WSD keep their shipped values" in result.err
    assert f"was a rise of {100 * (real[-1] - real[-13]):.2f} points, in 2007" in printed
    assert "is outside the period" in printed and "Caution: The history covers fewer than thirty years" in result.err

    page = (tmp_path / "output/studies/calibrate_history-1990-12-to-2006-12.html").read_text("utf-8")
    assert "Where 2007 falls" in page
    figure = page.split("Real yield: yearly shock")[1].split('data-figure="')[1].partition('"')[0]
    files = {each.get("file") for each in nodes(fundline("-w", tmp_path, "trace", figure, "--json").json)}
    assert {"market/curves.csv", "market/series.csv"} <= files

    (tmp_path / "own.toml").write_text(saved)
    shown = calibrate(tmp_path, "--parameters", tmp_path / "own.toml", "--json", "--no-reports").json
    assert shown["parameters"] == found and shown["largest_move"]["in_sample"] is None


@pytest.mark.parametrize(
    ("market", "options", "message"),
    [
        (None, (), "no month has GBP nominal and real curves and rpi"),
        ({}, ("--from", "1995-01"), "a fit needs 15 years of history, and 1995-01 to 2007-12 is less"),
        ({}, ("--from", "2005", "--to", "1995"), "--from is after --to"),
        ({}, ("--to", "2008-01"), "there is no GBP nominal curve for 2008-01"),
        ({"skip": date(1999, 6, 30)}, (), "there is no GBP real curve for 1999-06"),
        ({"movement": 0}, (), "the real yield has no movements of its own"),
    ],
)
def test_a_market_that_cannot_be_fitted_is_refused(tmp_path, market, options, message):
    workspace(tmp_path)
    if market is not None:
        write_market(tmp_path, **market)
    result = calibrate(tmp_path, *options)
    assert result.status and message in result.err


def test_options_and_parameters_that_do_not_suit_a_model_are_refused(tmp_path):
    file = tmp_path / "own.toml"
    file.write_text('model = "history"\n[parameters]\nRHO_RB = 0.9\nRHO_RQ = 0.9\nRHO_BQ = -0.9\n')
    for arguments, message in (
        (("calibrate", "--to", "2021"), "need --model history"),
        (("forward", "--model", "history"), "the history model starts from a month's market"),
        (("calibrate", "--parameters", file), "no four shocks can have the correlations"),
    ):
        result = fundline("-w", tmp_path, "study", *arguments)
        assert result.status and message in result.err


def test_the_setting_chooses_the_model_unless_an_option_does(firm):
    def study(*options):
        return firm("study", "funding", "--paths", 64, "--years", 1, "--json", "--no-reports", *options)

    unset = study()
    assert unset.err.count("scenarios.model is not set") == 1
    assert unset.json == study("--model", "wilkie").json
    explicit = [("--parameters", "calibrated"), ("--parameters", "1995"), ("--model", "cairns")]
    before = [study(*options).json for options in explicit]
    by_option = study("--model", "history", "--seed", 2).json

    settings = firm.root / "fundline.toml"
    settings.write_text(settings.read_text() + '[scenarios]\nmodel = "history"\n')
    assert [study(*options).json for options in explicit] == before
    by_setting = study("--seed", 2)
    assert by_setting.json == by_option and "scenarios.model" not in by_setting.err
    assert "the history model" in by_option["scenarios"]
    figure = next(each["id"] for each in by_option["figures"] if each["measure"] == "value_at_risk")
    assert "Bank of England and ONS" in firm("trace", figure, "--json").out

    figure = next(each["id"] for each in study("--seed", 3).json["figures"] if each["measure"] == "value_at_risk")
    assert "scenarios.model" in json.dumps(firm("trace", figure, "--json").json)


def test_a_new_workspace_uses_the_history_model(tmp_path):
    assert fundline("init", tmp_path / "new").status == 0
    assert tomllib.loads((tmp_path / "new/fundline.toml").read_text("utf-8"))["scenarios"] == {"model": "history"}


@pytest.fixture(scope="module")
def publishers(tmp_path_factory):
    root = workspace(tmp_path_factory.mktemp("publishers"))
    data = SHARED / "data"
    for file in (*data.glob("boe/GLC*.xlsx"), data / "ons/rpi-series.csv", *data.glob("ons/series-*.xls")):
        shutil.copy(file, root / "market")
    return root


def chance_of_rise(p, rise):
    calm = p["RSD"] / (1 - p["TP"] + p["TP"] * p["TM"] ** 2) ** 0.5
    return (1 - p["TP"]) * NormalDist(0, calm).cdf(-rise) + p["TP"] * NormalDist(0, p["TM"] * calm).cdf(-rise)


@needs_shared
def test_the_shipped_parameters_are_those_of_the_publishers_files_and_the_manual_gives_their_fit(publishers):
    found = calibrate(publishers, "--from", "1987-01", "--to", "2024-03", "--json", "--no-reports").json
    assert found["parameters"] == SHIPPED
    manual = (REPOSITORY / "docs/scenarios.md").read_text("utf-8").replace("\N{MINUS SIGN}", "-")
    outside = [row["of"] for row in found["fit"] if not row["low"] <= row["history"] <= row["high"]]
    assert outside == ["change in nominal yield with fixed gilts over cash"]
    for row in found["fit"]:
        scale = 1 if row["statistic"] == "correlation" else 100
        assert f"| {scale * row['history']:.2f} | {scale * row['ours']:.2f} |" in manual

    move = found["largest_move"]
    assert (move["year"], move["in_sample"]) == (2022, True) and move["change"] == approx(0.031, abs=0.0005)
    history, wilkie, _ = move["models"]
    beyond_mean = history["deviations_from_mean"] * history["deviation"]
    assert history["chance"] == approx(chance_of_rise(SHIPPED, beyond_mean), abs=0.0003)  # three standard errors
    assert wilkie["chance"] == 0
    for model in move["models"]:
        assert f"| {100 * model['deviation']:.2f} | {model['deviations_from_mean']:.1f} |" in manual


@needs_shared
def test_a_fit_up_to_2021_all_but_rules_out_2022(publishers):
    found = calibrate(publishers, "--from", "1987-01", "--to", "2021-12", "--json", "--no-reports").json
    move = found["largest_move"]
    assert (move["year"], move["in_sample"]) == (2022, False)
    model = move["models"][0]
    chance = chance_of_rise(found["parameters"], model["deviations_from_mean"] * model["deviation"])
    manual = (REPOSITORY / "docs/scenarios.md").read_text("utf-8")
    assert f"about 1 in {round(1e-6 / chance, -2):.0f} million" in manual
    assert f"| {100 * model['deviation']:.2f} | {model['deviations_from_mean']:.1f} |" in manual
