"""fundline study funding"""

import math
import re
import shutil
from statistics import NormalDist

import numpy as np
import polars as pl
import pytest
from pytest import approx

from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.pipelines.demo.firm import invent_firm
from fundline.pipelines.studies.funding_figures import FundingFigures
from fundline.pipelines.studies.funding_plan import option_term
from support import examples
from support.workspaces import MEMBERS, SHARED, START, Firm, extract_text, needs_shared

SMALL = ("--paths", 100, "--years", 3)


def study(firm, *more):
    return firm("study", "funding", *SMALL, "--json", "--no-reports", *more)


def figure_id(found, measure, part=None):
    return next(each["id"] for each in found["figures"] if (each["measure"], each["part"]) == (measure, part))


def test_it_starts_from_the_published_figures_and_reports_what_it_prints(rerun):
    rerun.add('[triggers]\nshortfall = { measure = "vested_benefits_index", below = 0.95 }\n')
    found, f = rerun("study", "funding", *SMALL, "--json", "--by", "2024-06").json, rerun.month("2022-02")
    assert (found["date"], found["by"], found["dates"][-1]) == ("2022-02-28", "2024-02-29", "2025-02-28")
    assert found["funding_level"]["held"]["p5"]["2022-02-28"] == approx(f("funding_level", "gilts"))
    assert found["funding_rate"]["chosen"] == f("standard_contribution_rate", "gilts")
    assert found["funding_rate"]["methods"]["aggregate"]["rate"] == f("contribution_rate", "gilts", "aggregate")
    limits = {name: each["limit"] for name, each in found["indices"].items()}
    assert limits == {"vested_benefits_index": 0.95, "accrued_benefits_index": 1}
    assert 0 < found["revaluation_error"] < 0.002
    page = (rerun.root / "output/studies/one/funding.html").read_text("utf-8")
    shown = [
        ("chosen_rate_percentile", None),
        ("value_at_risk", None),
        ("projected_contribution_rate", "p95 2025-02-28"),
    ]
    shown += [("chance_below_limit", "vested_benefits_index held 2025-02-28")]
    assert all(figure_id(found, *each) in page for each in shown)
    tree = rerun("trace", figure_id(found, "value_at_risk"), "--json").out
    assert all(each in tree for each in ("Wilkie", '"seed"', "QSD", "nominal.xlsx", "2021-12-31.csv", "assets.csv"))


def test_rates_are_compared_with_the_expenses_that_the_fund_pays(firm):
    firm.add("[funding]\nexpenses = 50000\n")
    found, f = study(firm).json["funding_rate"], firm.valued("2021-12")
    loading = 50000 / f("salary_value", "gilts")
    assert found["chosen"] == approx(f("standard_contribution_rate", "gilts") + loading)
    assert found["methods"]["aggregate"]["rate"] == approx(f("contribution_rate", "gilts", "aggregate") + loading)


def test_a_seed_fixes_the_figures_and_their_ids(rerun):
    first, again, other = (study(rerun, "--model", "cairns", "--seed", seed).json for seed in (7, 7, 8))
    assert first == again
    assert first["value_at_risk"]["amount"] != other["value_at_risk"]["amount"]


def test_the_chosen_rates_percentile_is_kept_from_one_valuation_to_the_next(rerun):
    study(rerun, "--month", "2021-12", "--rate", 0.9)
    earlier = study(rerun, "--month", "2021-12", "--rate", 0.05).json
    study(rerun, "--month", "2021-12", "--model", "cairns")  # a what-if does not take its place
    study(rerun, "--month", "2022-02")
    later = rerun("study", "funding", *SMALL, "--json", "--month", "2022-01").json
    [row] = later["history"]
    assert (row["date"], row["chosen"], row["percentile"]) == (
        "2021-12-31",
        0.05,
        earlier["funding_rate"]["percentile"],
    )
    assert figure_id(earlier, "chosen_rate_percentile") in (rerun.root / "output/studies/one/funding.html").read_text()


def test_on_a_users_own_paths_the_results_are_those_of_a_hand_calculation(firm, tmp_path):
    """Only equities move, and the scheme is one payment of a million, ten and a half years off on average."""
    examples.supplied(firm)
    firm.settings.write_text(firm.settings.read_text().replace("projections.rpi = 0.03", "projections = {}"))
    payments = "".join(f"{year},pensioner,{1e6 * (year == 11)}\n" for year in range(1, 12))
    (firm.scheme / f"projections/{START}.csv").write_text(f"year,status,payments\n{payments}")
    firm.statements((START, "equities", 6e5))
    growth = np.array([1.04 * math.exp(0.2 * NormalDist().inv_cdf((at + 0.5) / 200)) for at in range(200)])
    yields = {"gilt_yield": 0.0396, "real_yield": 0.0097, "dividend_yield": 0.03, "cash_yield": 0.04}
    steady = dict.fromkeys(("salary_growth", "fixed_gilts_return", "index_linked_gilts_return", "cash_return"), 0.04)
    rows = [
        {"path": path, "year": year, **yields}
        | ({"inflation": 0.03, "equities_return": each - 1 if year == 1 else 0.04, **steady} if year else {})
        for path, each in enumerate(growth, 1)
        for year in range(3)
    ]
    pl.DataFrame(rows).write_csv(tmp_path / "paths.csv")
    options = ("--scenarios", tmp_path / "paths.csv", "--limit", 0.8, "--spread-years", 2)
    found = firm("study", "funding", "--json", *options).json

    liability = sum(1e6 / 12 * 1.04 ** -(9 + (month + 0.5) / 12) for month in range(12))
    level, year_on = 6e5 * growth / liability, "2022-12-31"
    assert found["value_at_risk"]["amount"] == approx(6e5 * (np.median(growth) - np.percentile(growth, 5)))
    assert found["funding_level"]["held"]["p75"][year_on] == approx(np.percentile(level, 75))
    assert found["full_funding"]["held"]["by"][year_on] == np.mean(level >= 1) == found["funding_rate"]["percentile"]
    assert found["indices"]["vested_benefits_index"]["held"][year_on] == np.mean(level < 0.8)
    needed = (liability - 6e5 * growth) * 1.04 / (growth**0.5 * 1.04 + 1.04**0.5)
    assert found["funding_rate"]["mean"] == approx(needed.mean())
    annuity = 1 + 1.04 / 1.04  # salaries grow at the rate of interest
    assert found["contributions"]["p50"][str(START)] == approx((liability / 1.04 - 6e5) / annuity)


def test_a_level_that_was_once_reached_or_breached_stays_counted():
    levels = np.array([[0.9, 1.1, 0.8], [0.9, 0.7, 1.2], [0.9, 0.9, 0.9], [0.9, 0.9, -0.1]])
    results = {f"{policy} {name}": levels for policy in ("held", "reviewed") for name in ("funding_level", "index")}
    results["saleable"] = levels
    summary = FundingFigures(Recorder("one", START, "GBP"), results, Source("paths"), ["now", "next", "last"])

    def values(series):
        return [each.value for each in series.values()]

    assert [values(each) for each in summary.full_funding()["held"].values()] == [[0, 0.25, 0.25], [0, 0.25, 0.5]]
    assert values(summary.breaches("index", option_term("limit", 0.85))["held"]) == [0.25, 0.75]
    assert summary.running_out().value == 0.25


def test_a_closed_scheme_is_tried_on_its_recovery_plan(firm):
    firm.extract.write_text(extract_text([each for each in MEMBERS if each["status"] != "active"]))
    firm.statements((START, "equities", 1e6), (START, "property", 5e5))
    firm.add("[funding]\nrecovery = { years = 2.5, increase = 0.03 }\n")
    result = firm("study", "funding", *SMALL, "--json")
    white = result.json["funding_rate"]
    assert white["chosen"] == firm.valued("2021-12")("recovery_contributions", "gilts") > 0
    assert (white["deficit_years"], result.json["contribution_rate"]["p50"]) == (2.5, {})
    assert "no returns on property" in result.err
    assert "nobody is accruing" in study(firm, "--rate", 0.2).err
    assert "no data on active members" in study(firm, "--turnover", 0.1).err


def test_a_lump_sum_fund_is_followed_until_it_has_run_off(firm):
    examples.australia(firm, 2)
    result = firm("study", "funding", "--paths", 20, "--years", 60)
    assert result.status == 1 and re.search(r"at most --years \d+", result.err)
    found = study(firm, "--new-entrants", "--turnover", "5%", "--allocation", "equities=0.3,cash=0.7").json
    assert (found["entry_age"], found["turnover"], len(found["indices"])) == (30, 0.05, 4)


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (("--paths", 10**8), 1, "GB of memory"),
        (("--years", 61), 1, "projected for 60 years"),
        (("--basis", "gilt"), 1, "gilts"),
        (("--month", "2024-06"), 1, "nominal and real yields"),
        (("--allocation", "ldi=1"), 1, "has no ldi"),
        (("--allocation", "equity=1"), 2, "equities"),
        (("--by", "2022-06"), 2, "a year or more"),
        (("--by", "2040-12"), 2, "beyond the 3"),
        (("--rate", 20), 2, "--rate"),
        (("--limit", 95), 2, "write 95% as 0.95"),
        (("--deficit-contributions", 0.05), 2, "yearly amount"),
    ],
)
def test_a_mistake_is_named(published, tmp_path, options, status, message):
    result = study(Firm(shutil.copytree(published.root, tmp_path / "copy")), *options)
    assert (result.status, result.out) == (status, "") and message in result.err


def test_the_demos_gap_from_valuing_in_full_is_as_the_manual_says(tmp_path):
    """It is measured for kiln, on the extreme paths of the default 5,000."""
    invent_firm(tmp_path)
    options = ("--scheme", "kiln", "--month", "2025-12", "--json", "--no-reports")
    assert Firm(tmp_path)("study", "funding", *options).json["revaluation_error"] <= 0.0022


@needs_shared
def test_the_example_on_the_bank_of_englands_curves(tmp_path):
    firm = Firm(shutil.copytree(SHARED / "example", tmp_path / "example"))
    for path in (*SHARED.glob("data/boe/*.xlsx"), SHARED / "data/ons/rpi-series.csv"):
        shutil.copy(path, firm.market)
    found = study(firm).json
    assert found["funding_level"]["held"]["p50"][str(START)] == approx(30e6 / 38_023_319, rel=0.0006)
    assert found["revaluation_error"] < 0.002


def test_the_schedule_of_contributions_is_paid_as_the_same_stated_amounts_would_be(firm):
    def median_level(*options):
        found = firm("study", "funding", "--month", "2021-12", "--paths", "20", "--years", "5", "--json", *options).json
        return found["funding_level"]["held"]["p50"]["2026-12-31"]

    stated = ("--rate", "0.3", "--deficit-contributions", "120000", "--spread-years", "3", "--no-reports")
    as_stated = median_level(*stated)
    assert median_level("--rate", "0.3", "--no-reports") < as_stated
    firm.add("[funding.schedule]\nrecovery = { yearly_amount = 120000, starts = 2022-01-31, ends = 2024-12-31 }\n")
    firm.add("future_service = { rate = 0.3, starts = 2022-01-01 }\n")
    assert median_level() == approx(as_stated)
    (report,) = firm.root.glob("output/studies/*/funding.html")
    assert "as in the schedule of contributions" in " ".join(report.read_text("utf-8").split())
