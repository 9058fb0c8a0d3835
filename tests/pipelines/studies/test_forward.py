import re

import pytest

from fundline.models.economy.methods import METHODS
from fundline.models.projection.statistics import STATISTICS
from fundline.models.scenarios.published import APPENDIX_G
from fundline.models.scenarios.sets import PARAMETER_SETS
from fundline.models.scenarios.wilkie import Wilkie
from support.workspaces import REPOSITORY, edit, fundline, nodes

SMALL = ("--paths", 3, "--years", 6)
HEADINGS = (
    "path,year,inflation,salary_growth,equities_return,fixed_gilts_return,index_linked_gilts_return,cash_return,"
    "dividend_yield,gilt_yield,real_yield,cash_yield"
)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def forward(*options):
    return fundline("study", "forward", "--json", "--no-reports", *options)


@pytest.fixture
def own_paths(tmp_path):
    """The first three of seed 1, with the years in reverse."""
    paths, rows = Wilkie(PARAMETER_SETS["wilkie"]["calibrated"], 1).paths(0, 3, 6), [HEADINGS]
    classes = ("equities", "fixed_gilts", "index_linked_gilts", "cash")
    for year in range(6, -1, -1):
        for path in range(3):
            growth = (paths.inflation, paths.salary_growth, *(paths.returns[name] for name in classes))
            yields = (paths.dividend_yield, paths.gilt_yield, paths.real_yield, paths.cash_return)
            cells = [*(each[path, year - 1] if year else "" for each in growth), *(each[path, year] for each in yields)]
            rows.append(",".join(map(str, [f"p{9 - path}", year, *cells])))
    (tmp_path / "paths.csv").write_text("\n".join([*rows, ""]))
    return tmp_path / "paths.csv"


def test_w0_has_the_papers_short_term_volatility_within_a_fifth():
    found = forward("--experiment", "W0", "--seed", 7, "--paths", 64).json
    assert list(found) == list(METHODS)
    for method, published in (("traditional", 6.4), ("bond_yields", 13.2)):
        assert found[method]["VF4"] ** 0.5 == pytest.approx(published, rel=0.2)
    assert all(own[f"{name}_low"] < own[name] < own[f"{name}_high"] for own in found.values() for name in STATISTICS)


def test_the_docs_set_every_table_of_appendix_g_beside_what_the_command_gives():
    docs = (REPOSITORY / "docs/back-and-forward-tests.md").read_text("utf-8")
    assert all(f"| {table} | MF1" in docs for table in APPENDIX_G)
    for table in ("W0", "C4", "W7"):  # a change to either model or to the engine would move one of these
        rows, found = APPENDIX_G[table], forward("--experiment", table).json
        section = docs.split(f"| {table} |")[1].split("\n\n")[0]
        for method, row in rows.items():
            cells = re.search(rf"^\| {METHODS[method]} \|(.*)\|$", section, re.MULTILINE)[1].split("|")
            names = re.findall(r"[MV][FC]\d?", section.splitlines()[0])
            for name, cell, published in zip(names, cells, row, strict=True):
                low, high = (
                    found[method][f"{name}_{end}"] ** (0.5 if name[0] == "V" else 1) for end in ("low", "high")
                )
                shown = list(map(float, re.findall(r"-?\d+\.\d", cell)))
                assert shown == pytest.approx([published, low, high], abs=0.051)
                assert ("**" in cell) == (not low - 0.05 <= published <= high + 0.05)


def test_a_seed_decides_the_results_and_is_in_their_lineage(tmp_path):
    (tmp_path / "fundline.toml").write_text('name = "Invented Firm"\n[reports]\nengine = "embedded"\n')
    run = fundline("study", "forward", "--experiment", "c4", "--seed", 11, *SMALL, "--json")
    assert run.json == forward("--experiment", "4", "--model", "cairns", "--seed", 11, *SMALL).json
    assert run.json != forward("--experiment", "C4", "--seed", 12, *SMALL).json
    assert "ranges are too narrow" in run.err
    page = (tmp_path / "output/studies/forward-C4.html").read_text("utf-8")
    assert "<svg" in page and "as published" not in page
    tree = fundline("trace", re.search(r'data-figure="(\w+)"', page.split("<strong>Method 0")[1])[1], "--json").json
    assert tree["value"] == pytest.approx(run.json["traditional"]["MF1"])
    sources = {each.get("label"): each.get("value") for each in nodes(tree)}
    assert (sources["model"], sources["seed"], sources["ALPHA1: not checked against a source"]) == (
        "Cairns",
        "11",
        "0.6",
    )


def test_changes_to_an_experiment_make_it_another():
    changed = forward("--experiment", "W0", "--barriers", "75%,125%", "--factor", 0.15, *SMALL).json
    assert changed == forward("--experiment", "W2", *SMALL).json != forward("--experiment", "W0", *SMALL).json


def test_a_users_file_gives_what_the_same_paths_from_a_model_give(own_paths):
    found = forward("--scenarios", own_paths).json
    for method, expected in forward(*SMALL).json.items():
        assert found[method] == pytest.approx(expected)
    first = forward("--scenarios", own_paths, "--paths", 1).json["mva"]
    assert first == pytest.approx(forward("--paths", 1, "--years", 6).json["mva"])
    assert "no returns on overseas_equities" in forward("--scenarios", own_paths, "--experiment", 8).err
    assert "has only 3 paths of 6 years" in forward("--scenarios", own_paths, "--years", 7).err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("p8,3,.*\n", "", "lacks some years"),
        ("p8,6,.*\n", "", "lacks some years"),
        ("p8,3,", "p8,4,", "same path and year"),
        ("p8,3,[^,]*", "p8,3,", "row 12, column inflation: is blank"),
        ("p8,3,[^,]*", "p8,3,3.2", "Write 5% as 0.05"),
        ("p8,0,", "p8,0,0.03", "would be ignored in year 0"),
        ("real_yield", "real", "Use the headings in docs/scenarios.md"),
    ],
)
def test_a_faulty_file_is_refused(own_paths, old, new, message):
    own_paths.write_text(re.sub(old, new, own_paths.read_text()))
    result = forward("--scenarios", own_paths)
    assert result.status == 1 and message in result.err and "paths.csv" in result.err


@pytest.fixture
def own_set(tmp_path):
    (tmp_path / "own.toml").write_text('model = "wilkie"\nbased_on = "1995"\n[parameters]\nQMU = "2.5%"\n')
    return tmp_path / "own.toml"


def test_a_users_parameters_change_a_named_set(own_set, tmp_path):
    shown = fundline("study", "calibrate", "--parameters", own_set, "--json").json
    assert shown["parameters"] == PARAMETER_SETS["wilkie"]["1995"] | {"QMU": 0.025}
    inflation = next(row for row in shown["fit"] if (row["statistic"], row["of"]) == ("mean", "inflation"))
    variance = 0.0425**2 / (1 - 0.58**2)
    assert (inflation["paper"], inflation["ours"]) == pytest.approx(
        (0.051, 2.718282 ** (0.025 + variance / 2) - 1), abs=6e-4
    )
    assert "<svg" in (tmp_path / "output/studies/calibrate-wilkie-own.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("QA = 1.0", "parameters.QA is outside -0.99 to 0.99"),
        ("QMU = 4.7", "parameters.QMU is outside"),
        ("QMU = nan", "parameters.QMU"),
        ("QA = 0.99\nQSD = 0.1", "makes the model explode"),
        ("CA = 0.99", "makes the model explode"),
        ("QMEAN = 0.03\nqmu = 0.03", "Did you mean QMU?"),
    ],
)
def test_parameters_that_explode_or_are_unknown_are_refused(own_set, line, message):
    edit(own_set, 'QMU = "2.5%"', line)
    result = forward("--parameters", own_set)
    assert result.status == 1 and message in result.err


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (("--experiment", "X1"), 2, "is not an experiment"),
        (("--experiment", "C7"), 2, "no overseas equities"),
        (("--experiment", "W1", "--model", "cairns"), 2, "give its number alone"),
        (("--experiment", "C1", "--parameters", "1995"), 2, "calibrated"),
        (("--scenarios", "paths.csv", "--seed", 0), 2, "--seed has no effect"),
        (("--allocation", "equites=1"), 2, "Did you mean equities?"),
        (("--paths", 10**9), 1, "GB of memory"),
        (("--years", 10**9), 1, "too many"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(options, status, message):
    result = forward(*options)
    assert result.status == status and message in result.err
