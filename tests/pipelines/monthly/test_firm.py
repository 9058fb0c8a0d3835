"""Shared and dated settings, the firm's index, and what is run again."""

import os
import shutil
from datetime import date

import pytest
from pytest import approx

from fundline.pipelines.orchestration.launch import run_months
from fundline.pipelines.workspace.paths import Workspace
from support.derivations import searchable
from support.plain_scheme import expected
from support.workspaces import MEMBERS, MONTHS, SCHEME, START, Firm, edit, expected_after, extract_text, nodes

JANUARY, FEBRUARY = date(2022, 1, 31), date(2022, 2, 28)
OWN = SCHEME[: SCHEME.index("[mortality]")]  # the scheme's settings, without its mortality or bases
LIVES = SCHEME[SCHEME.index("[mortality]") : SCHEME.index("[bases.gilts]")]
FIRMS_BASIS = '[bases.funding]\nmethod = "bond_yields_plus"\ncurve = true\npremium = 0.01\nreal_salary_growth = 0.01\n'


def valued(firm, only_changed=True):
    """Runs December to February, and returns the scheme-months that were valued and the pages rendered."""
    before = set(firm.root.glob("store/runs/*"))
    run = run_months(Workspace.at(firm.root), START, FEBRUARY, [], reports=True, only_changed=only_changed)
    new = {path.name for path in set(firm.root.glob("store/runs/*")) - before}
    worked = sorted(f"{each.scheme} {each.date:%m}" for each in run.figures.publication.records if each.run in new)
    assert len(worked) == len(run.figures.valuations.records)
    return worked, sorted(path.relative_to(firm.root / "output").as_posix() for path in run.reports.rendered)


@pytest.fixture(scope="module")
def two_schemes(published, tmp_path_factory):
    firm = Firm(shutil.copytree(published.root, tmp_path_factory.mktemp("two") / "firm"))
    (firm.copy_scheme("two", SCHEME) / "assets.csv").write_text(f"date,asset_class,market_value\n{START},cash,3.4e6\n")
    assert firm.run("2021-12", "2022-02", reports=True).status == 0
    return firm


@pytest.fixture
def pair(two_schemes, tmp_path):
    return Firm(shutil.copytree(two_schemes.root, tmp_path / "pair"))


def test_schemes_inherit_the_firms_settings_and_override_them(firm):
    for name in ("men.csv", "women.csv"):
        (firm.scheme / name).rename(firm.root / name)
    firm.add_to_firm(LIVES + FIRMS_BASIS + "[from.2022-02-01]\nbases.funding.premium = 0.02\n")
    firm.settings.write_text(OWN)
    firm.copy_scheme("own", OWN + "[bases.funding]\npremium = 0.005\n")
    firm.copy_scheme("other", OWN + '[bases]\nfunding = false\ng = { method = "bond_yields", curve = true }\n')
    result = firm.run("2021-12", "2022-02")
    assert result.status == 0, result.err
    f = firm.month("2021-12")
    assert f("liability", "funding") == approx(expected(rates=(0.05, 0.03, 0.04)), rel=0.001)
    premiums = {(each["scheme"], each["date"][5:7]): each for each in firm.figures("--measure", "premium")}
    assert {key: each["value"] for key, each in premiums.items()} == {
        **{("one", month): rate for month, rate in (("12", 0.01), ("01", 0.01), ("02", 0.02))},
        **{("own", month): 0.005 for month in ("12", "01", "02")},
    }
    [source] = firm("trace", premiums["one", "02"]["id"], "--json").json["inputs"]
    assert (source["file"], source["location"]) == ("fundline.toml", "from.2022-02-01.bases.funding.premium")
    assert "men.csv" in {
        node.get("file") for node in nodes(firm("trace", f("liability", "funding", field="id"), "--json").json)
    }
    assert firm.month("2022-02", None)("schemes", "funding") == 2

    options = ("--scheme", firm.settings, "--date", START, "--basis", "funding", "--json")
    assert firm("value", firm.extract, *options).json["liability"] == approx(f("liability", "funding"))


def test_a_fault_in_a_dated_setting_is_placed_and_spares_earlier_months(firm):
    firm.add_to_firm(FIRMS_BASIS + "[from.2022-02-28]\nbases.funding.premuim = 0.02\n")
    result = firm("run", "--from", "2022-01", "--to", "2022-02", "--no-reports")
    assert "fundline.toml: from.2022-02-28.bases.funding.premuim is not a known key" in result.err
    assert {each["date"] for each in firm.figures()} == {"2022-01-31"}
    assert "premuim" in firm("check").err


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("[from.March]\nsolvency_basis = 'gilts'", "should be a date"),
        ("[from.2022-03-31.benefit]\naccrual = 0", "from.2022-03-31.benefit is not a known key"),
        ("[triggers]\nt = { measure = 'funding_level', below = 95 }", "write 95% as 0.95"),
        ("[triggers]\nt = { measure = 'funding_levels', below = 0.9 }", "Did you mean funding_level?"),
        ("[triggers]\nt = { measure = 'funding_level' }", "needs exactly one of below"),
        ("[stresses]\ns = { equities = -20 }", "stresses.s.equities should be greater than -1"),
        ("[assets]\nhedge_basis = 'nothing'", "assets.hedge_basis should name a basis"),
    ],
)
def test_bad_settings(firm, toml, message):
    firm.add(toml)
    assert message in firm.run("2021-12").err


def test_the_index_adds_up_the_schemes(two_schemes):
    index, schemes = two_schemes.month("2022-02", None), [two_schemes.month("2022-02", each) for each in ("one", "two")]
    assets, liability = (sum(f(measure, "gilts") for f in schemes) for measure in ("assets", "liability"))
    assert (index("assets"), index("liability"), index("funding_level")) == approx(
        (assets, liability, assets / liability)
    )
    levels = [f("funding_level", "gilts") for f in schemes]
    assert levels[0] > 1.3 and 0.7 < levels[1] < 0.8
    assert [index("schemes", None, band) for band in (None, "under 70%", "70-80%", "over 130%")] == [2, 0, 1, 1]
    assert (index("schemes_in_deficit"), index("total_deficit")) == (1, -schemes[1]("surplus", "gilts"))
    assert index("funding_level_percentile", None, "50") == approx(sum(levels) / 2)
    assert index("surplus_change") == approx(index("surplus") - two_schemes.month("2022-01", None)("surplus"))
    files = {
        node.get("file") for node in nodes(two_schemes("trace", index("funding_level", field="id"), "--json").json)
    }
    assert {"schemes/one/assets.csv", "schemes/two/assets.csv", "market/nominal.xlsx"} <= files


def test_currencies_are_never_added_together(firm):
    stated = '[bases.s]\nmethod = "stated"\ndiscount = 0.05\ninflation = 0.03\nsalary_growth = 0.04\n'
    firm.copy_scheme("abroad", f'currency = "AUD"\n{OWN}{LIVES}{stated}')
    assert firm.run("2021-12").status == 0
    rows = firm("sql", "SELECT currency, schemes, assets FROM firm_index ORDER BY 1", "--json").json
    assert rows == [{"currency": each, "schemes": 1, "assets": 7e6} for each in ("AUD", "GBP")]


def test_a_held_back_scheme_is_missing_and_never_current(pair):
    old = pair.month("2022-02")("funding_level", "gilts", field="id")
    pair.extract.write_text(extract_text([*MEMBERS[:-1], MEMBERS[-1] | {"pension_new": -1}]))
    result = pair.run("2022-02", "2022-03", reports=True)
    assert result.status == 1 and "Held back: one for 2022-02, 2022-03" in result.err
    assert pair.figures("--month", "2022-03", "--scheme", "one") == []
    for month in ("2022-02", "2022-03"):
        index = pair.month(month, None)
        page = searchable((pair.root / f"output/{month}/index.html").read_bytes()).decode()
        assert (index("schemes"), index("schemes_missing")) == (1, 1)
        assert index("assets") == pair.month(month, "two")("assets")
        assert "Missing this month" in page and old not in page and "one/valuation.html" not in page
    marked = pair("sql", "SELECT DISTINCT scheme, date FROM funding WHERE held_back", "--json").json
    assert marked == [{"scheme": "one", "date": "2022-02-28"}]


def test_a_fault_in_fundline_holds_back_only_that_scheme(pair, monkeypatch):
    from fundline.pipelines.valuation import scheme_month as month

    right = month.membership_figures
    monkeypatch.setattr(
        month, "membership_figures", lambda record, *more: right(record, *more) * {"two": 1}[record.scheme]
    )
    result = pair.run("2022-03")
    assert result.status == 1 and "schemes/one: met a fault in Fundline itself: KeyError" in result.err
    assert pair.month("2022-03", None)("schemes") == 1


def test_a_scheme_that_has_left_is_not_missing(pair):
    edit(pair.settings, "[benefits]", "until = 2022-02-15\n[benefits]")
    assert pair.run("2022-02", "2022-03").status == 0
    assert [
        pair.month(month, None)(each) for month in ("2022-02", "2022-03") for each in ("schemes", "schemes_missing")
    ] == [2, 0, 1, 0]


def test_nothing_is_done_when_no_content_has_changed(pair):
    pair.add("# A comment\n")
    pair.curves("real", [*MONTHS, date(2023, 4, 30)])
    pair.rpi(revised={MONTHS[-1]: 1.001})
    with (pair.scheme / "assets.csv").open("a") as statements:
        statements.write("2022-06-30,cash,7e6\n")
    pair.add_to_firm("[from.2022-03-31]\nstresses.s.yields = 0.01\n")
    assert valued(pair) == valued(pair, only_changed=False) == ([], [])


def a_statement(firm):
    with (firm.scheme / "assets.csv").open("a") as statements:
        statements.write("2022-02-28,cash,7e6\n")


def a_correction_of_the_same_size_and_time(firm):
    before = firm.extract.stat()
    edit(firm.extract, "1.", "2.")
    os.utime(firm.extract, ns=(before.st_atime_ns, before.st_mtime_ns))


def an_equity_price(firm):
    edit(
        firm.market / "equities.csv",
        f"{FEBRUARY},equity_total_return_index,116",
        f"{FEBRUARY},equity_total_return_index,117",
    )


EVERY = ["one 01", "one 02", "one 12"]
# Each change to the files, and the scheme-months that it should cause to be valued again.
CHANGES = {
    a_statement: ["one 02"],
    a_correction_of_the_same_size_and_time: EVERY,
    an_equity_price: ["one 02"],
    lambda firm: firm.extract.with_name(f"{JANUARY}.csv").write_text(extract_text()): ["one 01", "one 02"],
    lambda firm: edit(firm.scheme / "men.csv", "70,0.01", "70,0.02"): EVERY,
    lambda firm: (firm.scheme / "cashflows.csv").write_text(f"date,contributions\n{FEBRUARY},9000\n"): EVERY,
    lambda firm: firm.rpi(revised={FEBRUARY: 1.001}): ["one 02", "two 02"],
    lambda firm: firm.add_to_firm("[from.2022-02-28]\nfunding.expenses = 1e4"): ["one 02", "two 02"],
    lambda firm: firm.copy_scheme("three", SCHEME): ["three 02"],
}


@pytest.mark.parametrize("change", CHANGES, ids=range(len(CHANGES)))
def test_a_change_reruns_what_it_affects_and_comes_to_what_a_fresh_run_would(pair, change):
    change(pair)
    worked, rendered = valued(pair)
    assert worked == CHANGES[change]
    assert {(page.split("/")[1], page[5:7]) for page in rendered if "index" not in page} <= {
        tuple(each.split()) for each in worked
    }
    assert "2022-02/index.html" in rendered
    figures = pair.figures("--month", "2022-02")
    shutil.rmtree(pair.root / "store/runs")
    (pair.root / "warehouse.duckdb").unlink()
    pair.run("2022-02")
    assert pair.figures() == figures


def test_market_data_that_arrives_releases_a_scheme_that_waited_for_it(firm):
    late = (firm.market / "equities.csv").rename(firm.root / "late")
    assert firm.run("2022-01").status == 1
    assert firm("run", "--changed").status == 1 and len(list(firm.root.glob("store/runs/*"))) == 1
    late.rename(firm.market / "equities.csv")
    assert firm("run", "--changed").status == 0
    assert firm.month("2022-01")("funding_level", "gilts") > 1


def test_a_new_version_restates_only_when_asked(pair, monkeypatch):
    monkeypatch.setattr("fundline.pipelines.store.recorded.CALCULATION_VERSION", 0)
    assert valued(pair) == ([], [])
    assert len(valued(pair, only_changed=False)[0]) == 6


def test_a_switch_of_solvency_basis_is_a_change_of_basis_for_the_firm_and_its_triggers(firm):
    firm.add('[triggers]\nfall = { measure = "funding_level", fall = 0.03 }\n[from.2022-02-28]\nbases.gilts = false\n')
    firm.add('bases.new = { method = "bond_yields_plus", curve = true, premium = -0.01, real_salary_growth = 0.01 }\n')
    assert firm.run("2022-01", "2022-02", reports=True).status == 0
    before, now = (firm.month(month, None) for month in ("2022-01", "2022-02"))
    assert now("surplus_change") == approx(now("surplus") - before("surplus"))
    assert now("surplus_change", None, "basis") == approx(
        expected_after(2, (0.04, 0.03, 0.04)) - expected_after(2, (0.03, 0.03, 0.04)), rel=0.001
    )
    assert firm("sql", "SELECT trigger FROM breaches", "--json").json == [{"trigger": "fall"}]
    [found] = firm("change", "--json").json
    assert found["basis"] == "gilts, then new" and sum(each["surplus"] for each in found["causes"]) == approx(
        now("surplus_change")
    )


def test_what_is_no_longer_due_is_withdrawn_and_comes_back_with_its_scheme(pair):
    figures, old = pair.figures(), pair.month("2022-02")("assets", field="id")
    pair.scheme.rename(away := pair.root / "away")
    assert "Withdrawn: one for 2021-12, 2022-01, 2022-02" in pair.run("2021-12", "2022-02").err
    assert {each["scheme"] for each in pair.figures()} == {"two", None} and pair("trace", old).status == 0
    away.rename(pair.scheme)
    assert pair("run", "--changed", "--no-reports").status == 0 and pair.figures() == figures
    edit(pair.settings, "[benefits]", "until = 2021-12-31\n[benefits]")
    assert "To withdraw them" in pair("run", "--changed", "--no-reports").err
    pair.run("2022-01", "2022-02")
    assert {each["date"] for each in pair.figures("--scheme", "one")} == {"2021-12-31"}


def test_a_refusal_for_a_month_that_was_never_due_does_not_linger(pair):
    late = pair.copy_scheme("late", "typo")
    (late / "members" / pair.extract.name).rename(late / f"members/{FEBRUARY}.csv")
    assert pair.run("2022-01", "2022-02").status == 1
    (late / "scheme.toml").write_text(SCHEME)
    assert pair("run", "--changed", "--no-reports").status == 0
    assert pair.month("2022-01", None)("schemes_missing") == 0


def test_totals_that_mix_old_and_new_inputs_say_so(pair):
    pair.rpi(revised={FEBRUARY: 1.001})
    assert "whose inputs have changed since" in pair("run", "--month", "2022-02", "--scheme", "one").err
    assert b"behind their inputs" in (pair.root / "output/2022-02/index.html").read_bytes()


def test_a_provisional_index_is_redone_when_its_history_arrives(firm):
    firm.rpi(MONTHS[12:16])
    before = firm.valued("2022-03")("liability", "gilts")
    firm.rpi(MONTHS[:16])
    assert firm.valued("2022-03")("liability", "gilts") > before * 1.001


def test_an_adjustment_waits_for_the_firms_basis_and_alternatives_replace_each_other(firm):
    firm.add_to_firm(
        '[triggers]\nfall = { measure = "assets", fall = 0.1 }\n'
        + FIRMS_BASIS.replace("[bases", "[from.2022-01-31.bases")
    )
    firm.add('[bases.funding]\npremium_formula.constant = 0.0\n[triggers]\nrise = { measure = "assets", rise = 0.1 }\n')
    result = firm.run("2021-12", "2022-01")
    assert result.status == 0, result.err
    assert [(each["date"], each["value"] != 0.01) for each in firm.figures("--measure", "premium")] == [
        ("2022-01-31", True)
    ]
    assert {each["part"] for each in firm.figures("--measure", "trigger_margin")} == {"fall", "rise"}
