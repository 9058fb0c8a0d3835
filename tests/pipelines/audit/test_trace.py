import hashlib
import re

import pytest
from pytest import approx

from fundline.models.lineage.working import filled_in
from support import reference
from support.workspaces import INFLATION, INTEREST, MEMBERS, RULES, SCHEME, START, edit, extract_text, nodes

FLAT = reference.flat(INTEREST, INFLATION, INFLATION + 0.01)


def test_names_are_filled_in_whole():
    values = {"a": -1.5, "a[b]": 2, "b": 3, "ab": 123456789.126}
    assert filled_in("a[b] * a + ab - exp(b) / abc", values) == "2 * (-1.5) + 123456789.13 - exp(3) / abc"


def test_a_trace_reaches_keys_tables_rows_and_waivers_and_names_the_code(firm):
    firm.extract.write_text(extract_text([*MEMBERS[:-1], MEMBERS[-1] | {"pension_old": 2e6}]))
    firm.run("2021-12")
    check = firm("sql", "--json", "FROM findings WHERE file LIKE '%members%'").json
    waiver = f'[[waive]]\nfile = "members/{START}.csv"\ncheck = "{check[0]["check"]}"\nreason = "Confirmed"\n'
    (firm.scheme / "decisions.toml").write_text(waiver)
    firm.valued("2021-12")
    tree = firm("trace", firm.id("2021-12"), "--json").json
    cited = {(node["file"].removeprefix("schemes/one/"), node["location"]) for node in nodes(tree) if "file" in node}
    assert {("decisions.toml", "waive[1]"), ("scheme.toml", "benefits.accrual"), ("assets.csv", "row 2")} <= cited
    assert (f"members/{START}.csv", "rows 2-49 where status is active") in cited and "men.csv" in dict(cited)
    assert (tree["status"], tree["recorded"]["fundline_version"]) == ("current", firm("--version").out.split()[1])
    assert "(Fundline " in firm("trace", tree["id"]).out


def test_schemes_with_the_same_table_each_cite_their_own(firm):
    firm.copy_scheme("two", SCHEME)
    firm.valued("2021-12")
    for scheme in ("one", "two"):
        tree = firm("trace", firm.month("2021-12", scheme)("liability", "gilts", field="id"), "--json").json
        assert {node["file"].split("/")[1] for node in nodes(tree) if node.get("file", "").startswith("schemes")} == {
            scheme
        }


def test_the_firms_total_traces_through_its_schemes_or_stops_at_them_if_they_are_many(published, monkeypatch):
    total = published.month("2022-02", None)("liability", field="id")
    assert any(node.get("file") == "market/nominal.xlsx" for node in nodes(published("trace", total, "--json").json))
    monkeypatch.setattr("fundline.pipelines.audit.trace._MOST_SCHEMES_OPENED", 0)
    (scheme,) = published("trace", total, "--json").json["inputs"][0]["inputs"]
    assert scheme["cut"] and scheme["id"] == published.id(measure="liability")
    assert "market/nominal.xlsx" in published("trace", total, "--depth", "99").out


def test_an_old_figure_says_what_replaced_it_and_why(rerun):
    old = rerun.id()
    edit(rerun.settings, "married = 0.8", "married = 0.9")
    assert rerun("run", "--month", "2022-02", "--no-reports", "--restate", "New survey").status == 0
    new = rerun.id()
    rerun.lose_files()
    now = rerun("trace", old, "--json").json["superseded_by"]
    assert (now["id"], now["reasons"]) == (new, ["New survey"])
    assert [(each["before"]["value"], each["after"]["value"]) for each in now["changed_inputs"]] == [("0.8", "0.9")]
    assert "demographics.proportion_married: was 0.8, and is 0.9" in rerun("trace", old).out


@pytest.mark.parametrize("number", [1, 13, 25, 37], ids=lambda number: MEMBERS[number]["status"])
def test_a_members_years_come_to_their_value_followed_payment_by_payment(published, number):
    member = MEMBERS[number]
    working = published("trace", "--member", member["member_id"], "--month", "2021-12", "--json").json
    assert working["liability"] == approx(reference.value_member(member, START, RULES, *FLAT), rel=0.002)
    assert sum(year["present_value"] for year in working["years"]) == approx(working["liability"], rel=1e-9)
    assert (working["records"][0]["row"], working["figure"]) == (number + 2, published.id("2021-12", "liability"))
    for year in (each for each in working["years"] if each["payments"]):
        assert sum(year["by_benefit"].values()) == approx(year["payments"])
        assert 1.04 ** -year["year"] < year["discount_factor"] <= 1.04 ** (1 - year["year"])
    age, rates = int(reference.exact_years(member["date_of_birth"], START)), reference.WOMEN
    assert member["sex"] == "F" and working["years"][2]["qx"] == approx(rates[age + 2])


def test_a_member_is_traced_as_in_a_superseded_figure_with_the_files_gone(rerun):
    old = rerun.id("2021-12")
    rerun.extract.write_text(extract_text([*MEMBERS[:-1], MEMBERS[-1] | {"pension_old": 0, "pension_new": 50}]))
    rerun.valued("2021-12")
    rerun.lose_files()
    was, now = (rerun("trace", *how, "--member", "0047", "--json").json for how in ([old], ["--month", "2021-12"]))
    assert was["liability"] == approx(reference.value_member(MEMBERS[-1], START, RULES, *FLAT), rel=0.002)
    assert now["records"][0]["pension_new"] == 50 and now["liability"] < was["liability"] / 10
    rolled = rerun("trace", "--member", "001", "--json").json
    assert rolled["date"] == "2022-02-28"
    assert sum(year["present_value"] for year in rolled["years"]) == approx(rolled["liability"], rel=1e-9)
    assert re.search(r"year +age +qx.* present value", rerun("trace", "--member", "001").out)
    missing = rerun("trace", "--member", "47")
    assert missing.status == 1 and "leading zeros" in missing.err


def test_a_members_trace_shows_a_correction_beside_what_the_file_has(rerun):
    was = MEMBERS[25]["pension_old"]
    correction = f'member = "0025"\ncolumn = "pension_old"\nwas = {was}\nvalue = 7777\nreason = "Per payroll"\n'
    (rerun.scheme / "decisions.toml").write_text(f'[[correct]]\nfile = "members/{START}.csv"\n{correction}')
    rerun.valued("2022-02")
    corrected, other = (rerun("trace", "--member", each).out for each in ("0025", "0026"))
    assert "pension_old 7777" in corrected and "Per payroll" in corrected and f"Found: '{was}" in corrected
    assert "decisions.toml" not in other


def test_a_renamed_file_is_still_what_figures_rest_on(rerun):
    before = rerun("trace", "--file", "market/equities.csv", "--json").json["figures"]
    (rerun.market / "equities.csv").rename(rerun.market / "renamed.csv")
    assert rerun("trace", "--file", "market/renamed.csv", "--json").json["figures"] == before
    edit(rerun.settings, "Invented Scheme", "New Name")
    rerun.valued("2022-02")
    assert rerun("trace", "--file", "market/equities.csv", "--json").json["figures"] == before


def test_whatever_a_revised_observation_changes_was_found_to_rest_on_it(rerun):
    found = rerun("trace", "--observation", "equity_total_return_index", "2022-02", "--json").json
    before = {each["id"] for each in rerun.figures()}
    edit(rerun.market / "equities.csv", repr(1000 * 1.01**15), "1170")
    assert rerun.run("2021-12", "2022-02").status == 0
    superseded = before - {each["id"] for each in rerun.figures()}
    assert superseded == {each["id"] for each in found["figures"] if each["current"]} and len(superseded) > 20
    pages = ("index", "one/solvency", "one/update", "one/valuation")
    assert found["reports"] == [f"output/2022-02/{name}.html" for name in pages]
    after = rerun("trace", "--observation", "equity_total_return_index", "2022-02", "--json").json
    assert {each["id"] for each in after["figures"] if not each["current"]} == superseded
    assert all(page.startswith("output/superseded/") for page in after["reports"]) and after["reports"]


def test_forwards_from_a_file_by_path_or_checksum_and_from_a_figure(published):
    table = published.scheme / "men.csv"
    ways = ("schemes/one/men.csv", table, hashlib.sha256(table.read_bytes()).hexdigest()[:12])
    first, *others = (published("trace", "--file", each, "--month", "2021-12", "--json").json for each in ways)
    assert others == [first, first]
    resting = {(each["scheme"], each["measure"]) for each in first["figures"]}
    assert {("one", "liability"), (None, "funding_level")} <= resting and ("one", "assets") not in resting
    assert "output/2022-02/one/solvency.html" in first["reports"], "its chart shows December"
    above = published("trace", published.id(measure="liability"), "--forwards", "--json").json["figures"]
    assert published.id() in {each["id"] for each in above} and {each["date"] for each in above} == {"2022-02-28"}
    assert "no published figure rests on it" in published("trace", "--file", "market/none.csv").err


@pytest.mark.parametrize(
    "options", [[], ["abcdef", "--file", "x"], ["--file", "x", "--depth", "1"], ["--observation", "rpi", "2022"]]
)
def test_options_that_make_no_sense_together(published, options):
    assert published("trace", *options).status == 2
