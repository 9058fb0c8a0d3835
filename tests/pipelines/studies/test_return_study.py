import shutil
from pathlib import Path

import numpy as np
import pytest

from support.workspaces import REPOSITORY, edit, fundline

WHITE = """
[returns]
risk_free = 0.05
inflation = 0.045
allocation = { shares = 0.4, property = 0.15, government = 0.3, other = 0.15 }
classes.shares = { approach = "stated", rate = 0.10 }
classes.property = { approach = "stated", rate = 0.10 }
classes.government = { approach = "premium", premium = 0.0 }
classes.other = { approach = "premium", premium = 0.015 }
"""
RISKS = """
[returns]
horizon = 15
risk_free = 0.03
inflation = 0.02
prudence = { percentile = 0.25 }
allocation = { 1 = { a = 0.8, b = 0.2 }, 11 = { a = 0.3, b = 0.7 } }
classes.a = { approach = "risk", premium = 0.05, volatility = 0.2 }
classes.b = { approach = "risk", premium = 0.01, volatility = 0.08 }
correlations.b.a = 0.3
"""


@pytest.fixture(autouse=True)
def example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path(shutil.copy(REPOSITORY / "docs/examples/returns.toml", "r.toml"))


def study(text=None, *options):
    if text:
        Path("r.toml").write_text(text)
    return fundline("study", "returns", "r.toml", "--json", *(options or ["--no-reports"]))


def test_whites_mix_returns_eight_per_cent():
    found = study(WHITE).json
    assert (
        found["best_estimate"] == pytest.approx(0.04 + 0.015 + 0.015 + 0.00975)
        and round(found["best_estimate"], 3) == 0.08
    )
    assert [each["margin"] for each in found["prudence"]] == ["haircut", "share_of_excess"]
    assert found["prudence"][1]["haircut"] == pytest.approx(0.25 * 0.02975)
    assert found["past"]["portfolio"] == {}  # nothing is known of the class named other


def test_the_presentations_worked_example(example):
    classes = study().json["classes"]
    assert classes["corporate_bonds"]["expected_return"] == pytest.approx(0.042 - 0.012 - 0.002 - 0.0033)
    assert round(classes["corporate_bonds"]["expected_return"], 3) == 0.025
    assert classes["equities"]["expected_return"] == pytest.approx(0.035 + 0.005 + 0.03 - 0.003)
    edit(example, "recovery = 0.45", "downgrades = 0.001\nreinvestment = 0.002\nrecovery = 0.40")
    assert study().json["classes"]["corporate_bonds"]["expected_return"] == pytest.approx(0.028 - 0.0036 - 0.003)


def test_the_recovery_that_the_presentation_states_gives_a_lower_yield(example):
    edit(example, "recovery = 0.45", "recovery = 0.40")
    assert round(study().json["classes"]["corporate_bonds"]["expected_return"], 3) == 0.024


def test_a_percentile_agrees_with_a_simulation():
    """Each class is lognormal there, so the portfolio is only nearly so. The sampling error is 0.005%."""
    means, deviations = np.array([1.08, 1.04]), np.array([0.2, 0.08])
    logs = np.log1p(np.outer(deviations, deviations) * [[1, 0.3], [0.3, 1]] / np.outer(means, means))
    draws = np.random.default_rng(1).multivariate_normal(np.log(means) - np.diag(logs) / 2, logs, (400_000, 15))
    share = np.interp(np.arange(1, 16), [1, 11], [0.8, 0.3])
    growth = (np.exp(draws) * np.column_stack([share, 1 - share])).sum(axis=2).prod(axis=1) ** (1 / 15) - 1
    found = study(RISKS).json
    assert [found["prudence"][0]["rate"], found["best_estimate"]] == pytest.approx(
        np.percentile(growth, [25, 50]), abs=3e-4
    )


def test_each_margins_equivalent_gives_the_same_rate():
    chosen = study(RISKS).json["prudence"][0]
    assert chosen["percentile"] == pytest.approx(0.25)
    for margin in ("haircut", "share_of_excess"):
        again = study(RISKS.replace("percentile = 0.25", f"{margin} = {chosen[margin]}")).json["prudence"][0]
        assert again["rate"] == pytest.approx(chosen["rate"], abs=1e-5)


def test_the_report_checks_against_the_past(example):
    edit(example, "real_growth = 0.005", "real_growth = 0.04")
    result = study(None, "--report", "page.html")
    assert result.json["past"]["portfolio"]["116"] == pytest.approx(0.5 * 0.05 + 0.5 * 0.013)
    assert "expected on equities is above" in result.err and "expected on equities is above" in Path(
        "page.html"
    ).read_text("utf-8")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("equities = 0.4,", "equities = 0.45,", "returns.allocation.1 adds up to 1.05"),
        ("corporate_bonds = 0.35", "corporate_bonds = -0.9", "not positive semi-definite"),
        ("property = 0.5,", "property = 1.5,", "returns.correlations.equities.property"),
        ("property = 0.5, ", "", "needs correlations.equities.property"),
        ("{ fixed_gilts = 0.75 }", "{ fixed_gilts = 0.75, equities = 0.1 }", "differs from the reverse"),
        ("equities = 0.1,", "equity = 0.1,", "Did you mean equities?"),
        ("percentile = 0.33", "percentile = 0.67", "for 67% confidence write 0.33"),
        ("term = 15\n", "", "needs term"),
        ("risk_free = 0.018", "", "there is no workspace"),
    ],
)
def test_faults_are_named(example, old, new, words):
    edit(example, old, new)
    result = study()
    assert (result.status, result.out) == (1, "") and words in result.err
