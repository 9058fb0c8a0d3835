"""A study says when it rests on too little, gives each chance its horizon, and prints no raw key."""

import re

import pytest

from support.pages import Page
from support.workspaces import REPOSITORY, fundline

RAW_KEY = re.compile(r"\b[a-z]+_[a-z_]+\b")


def study(folder, *arguments):
    """What a study prints, and the words of its page."""
    result = fundline("-w", folder, "study", *arguments, "--report", folder / "study.html")
    assert result.status == 0, result.err
    return result, Page((folder / "study.html").read_bytes()).text


@pytest.mark.parametrize(("years", "is_cautioned"), [(9, True), (10, False)])
def test_methods_are_ranked_with_a_caution_on_under_ten_years(tmp_path, years, is_cautioned):
    rows = [f"{2000 + year}-12-31,{1000 + 150 * year + 90 * (year % 3)},150,50" for year in range(1, years + 1)]
    history = tmp_path / "history.csv"
    history.write_text("\n".join(["date,market_value,contributions,benefits", "2000-12-31,1000,,", *rows, ""]))
    result, page = study(tmp_path, "assets", history, "--interest", 0.05)
    assert ("too few to rank the methods" in page) == ("too few to rank the methods" in result.err) == is_cautioned
    assert "Wills and Ripps" in page and RAW_KEY.findall(page + result.out) == []

    as_json, _ = study(tmp_path, "assets", history, "--interest", 0.05, "--method", "wills_ripps", "--json")
    assert [method["code"] for method in as_json.json] == ["wills_ripps"]


@pytest.mark.parametrize(("paths", "years"), [(39, 30), (40, 29)])
def test_a_forward_test_is_cautioned_for_few_paths_or_short_ones(tmp_path, paths, years):
    result, page = study(tmp_path, "forward", "--experiment", "W0", "--paths", paths, "--years", years)
    for text in (page, result.err):
        assert ("fewer than forty paths" in text, "fewer than thirty years" in text) == (paths < 40, years < 30)


def test_every_chance_in_a_funding_study_has_its_date(rerun):
    result, page = study(rerun.root, "funding", "--paths", 20, "--years", 3)
    chances = [line for line in result.out.splitlines() if line.startswith("Chance")]
    assert len(chances) >= 4 and all(re.search(r"\b20\d\d-02\b", line) for line in chances)
    assert "is enough for full funding in February 2025" in page
    assert "fewer than two hundred paths" in page and "fewer than two hundred paths" in result.err
    assert RAW_KEY.findall(page.partition("Data findings")[0] + result.out) == []


def test_a_percentile_of_returns_has_its_horizon(tmp_path):
    result, page = study(tmp_path, "returns", REPOSITORY / "docs/examples/returns.toml")
    assert "less than the rate, over 20 years" in result.out and "Percentile, over" in page
    assert RAW_KEY.findall(page + result.out) == []
