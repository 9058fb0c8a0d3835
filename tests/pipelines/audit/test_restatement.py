import shutil
from datetime import UTC, date, datetime

from pytest import approx

from support import reference
from support.workspaces import INFLATION, INTEREST, MEMBERS, MONTHS, RULES, SCHEME, START, edit, nodes

FLAT = reference.flat(INTEREST, INFLATION, INFLATION + 0.01)


def moved(change, measure, basis="gilts"):
    (figure,) = (
        each for each in change["figures"] if (each["measure"], each["basis"], each["part"]) == (measure, basis, None)
    )
    return figure


def test_figures_as_known_at_a_past_time(rerun):
    before, then = rerun.figures(), datetime.now(UTC)
    edit(rerun.scheme / "assets.csv", "3000000.0", "3100000.0")
    assert rerun.run("2021-12", "2022-03").status == 0
    assert rerun.figures("--as-known-at", then.isoformat()) == before != rerun.figures()
    assert rerun.figures("--as-known-at", datetime.now(UTC).date()) == rerun.figures()
    assert rerun.figures("--as-known-at", "2020-01-01") == []
    assert rerun("diff", then.isoformat(), "2", "--month", "2022-03", "--json").json["added"] == [
        {"scheme": scheme, "date": "2022-03-31"} for scheme in (None, "one")
    ]


def test_diff_shares_a_change_among_the_inputs(rerun):
    edit(rerun.scheme / "assets.csv", "3000000.0", "3100000.0")
    edit(rerun.settings, "married = 0.8", "married = 0.9")
    rerun.rpi([*MONTHS[:-1]], revised={MONTHS[-2]: 1.001})  # a month that December does not use
    rerun.valued("2021-12")
    rerun.valued("2022-03")
    rerun.lose_files()
    found = rerun("diff", "--json").json
    change, firms = found["changed"]
    assert (found["from"]["run"], found["to"]["run"]) == (1, 2)
    assert [each["file"] for each in change["inputs"]] == ["schemes/one/assets.csv", "schemes/one/scheme.toml"]
    spouses = sum(
        reference.value_member(each, START, RULES | {"married": 0.9}, *FLAT)
        - reference.value_member(each, START, RULES, *FLAT)
        for each in MEMBERS
    )
    due = {"schemes/one/assets.csv": approx(1e5), "schemes/one/scheme.toml": approx(-spouses, rel=0.002)}
    assert moved(change, "surplus")["due_to"] == due
    assert moved(firms, "assets", None)["change"] == approx(1e5)
    for figure in (each for each in change["figures"] if each["change"]):
        assert sum(figure["due_to"].values()) == approx(figure["change"], rel=1e-6)
    assert "was 3000000.00, and is 3100000.00" in rerun("diff", "2").out
    assert rerun("diff", "2", "3", "--json").json["changed"] == []
    assert [rerun("diff", *runs).status for runs in (["9"], ["2", "1"])] == [2, 2]


def test_diff_follows_a_revised_edition_and_a_new_table(rerun):
    rerun.rpi(name="newer", released=date(2023, 5, 17), revised={MONTHS[15]: 1.004})
    (rerun.market / "rpi.csv").unlink()
    (rerun.scheme / "men.csv").unlink()
    shutil.copy(rerun.scheme / "women.csv", rerun.scheme / "lighter.csv")
    edit(rerun.settings, '"men.csv"', '"lighter.csv"')
    rerun.valued("2022-02")
    change = rerun("diff", "--scheme", "one", "--json").json["changed"][0]
    due = moved(change, "liability")["due_to"]
    assert due.keys() == {"market/newer.csv", "schemes/one/scheme.toml"} and min(due.values()) > 0
    assert sum(due.values()) == approx(moved(change, "liability")["change"])
    assert {"schemes/one/men.csv", "market/rpi.csv"} <= {each["file"] for each in change["inputs"] if not each["after"]}


def test_a_signed_month_changes_only_by_restatement_and_its_report_is_kept(rerun):
    assert rerun("sign-off", "--month", "2022-01", "--by", "O'Neil").status == 0
    figures, pages = rerun.figures("--month", "2022-01"), rerun.pages("2022-01")
    edit(rerun.root / "fundline.toml", "Invented Firm", "Renamed Firm")
    edit(rerun.scheme / "assets.csv", "3000000.0", "3100000.0")
    rerun.copy_scheme("two", SCHEME)

    unattended = rerun("run", "--changed")
    assert unattended.status == 0 and "signed off are left as they are" in unattended.err
    named = rerun.run("2021-12", "2022-02", reports=True)
    assert named.status == 1 and "--restate" in named.err
    assert (rerun.figures("--month", "2022-01"), rerun.pages("2022-01")) == (figures, pages)
    assert rerun.month("2021-12")("assets") == 7.1e6

    assert rerun("run", "--month", "2022-01", "--restate", "Custodian's <b>error</b>").status == 0
    assert rerun.month("2022-01", None)("schemes") == 2
    restated = rerun("sql", "--json", "FROM restatements ORDER BY scheme").json
    assert [(each["scheme"], each["date"]) for each in restated] == [
        (each, "2022-01-31") for each in ("one", "two", None)
    ]
    kept = rerun.pages(f"superseded/before-run-{restated[0]['run']}/2022-01")
    assert sorted(kept.values()) == sorted(pages.values())
    assert all(b"Restated on" in page and b"<b>" not in page for page in rerun.pages("2022-01").values())
    assert (
        rerun.id("2022-01", "accrued_benefits_index").encode()
        in (rerun.root / "output/2022-02/one/solvency.html").read_bytes()
    )

    edit(rerun.scheme / "assets.csv", "3100000.0", "3200000.0")
    assert rerun.run("2022-01").status == 1, "it is still signed off"
    assert rerun("verify").status == 0


def test_signed_figures_outlast_bad_data_a_resaved_file_and_the_schemes_leaving(rerun):
    rerun.copy_scheme("two", SCHEME)
    rerun.valued("2022-01")
    assert rerun("sign-off", "--month", "2022-01", "--by", "An Actuary", "--scheme", "one").status == 0
    signed = rerun.figures("--month", "2022-01", "--scheme", "one")
    rerun.extract.write_text(rerun.extract.read_text() + "\n")
    edit(rerun.scheme.with_name("two") / "assets.csv", "3000000.0", "3100000.0")
    assert rerun.run("2022-01").status == 0
    assert rerun.month("2022-01", "two")("assets") > rerun.month("2022-01")("assets")
    edit(rerun.extract, "active", "asleep")
    refused = rerun("run", "--month", "2022-01", "--no-reports", "--restate", "No good")
    assert refused.status == 1 and "asleep" in refused.err
    shutil.rmtree(rerun.scheme)
    assert "keep the figures that were signed off" in rerun.run("2022-01").err
    assert rerun.figures("--month", "2022-01", "--scheme", "one") == signed
    assert rerun.month("2022-01", None)("schemes") == 1, "or one that was only renamed would count twice"
    assert rerun("run", "--month", "2022-01", "--no-reports", "--restate", "Never ours").status == 0
    assert rerun.figures("--month", "2022-01", "--scheme", "one") == []
    assert rerun("sql", "--json", "SELECT scheme, signed_by FROM sign_offs").json == [
        {"scheme": "one", "signed_by": "An Actuary"}
    ]


def test_only_current_figures_can_be_signed(rerun):
    edit(rerun.extract, "active", "asleep")
    rerun.run("2022-02")
    for month, problem in (("2022-02", "is held back"), ("2022-06", "nothing is published")):
        result = rerun("sign-off", "--month", month, "--by", "An Actuary")
        assert result.status == 1 and problem in result.err
    assert rerun("run", "--month", "2022-02", "--restate", " ").status == 2
    assert rerun("sql", "--json", "FROM sign_offs").json == []


def test_new_figures_without_reports_take_the_old_pages_away(rerun):
    pages = rerun.pages("2022-02")
    edit(rerun.scheme / "assets.csv", "3000000.0", "3100000.0")
    rerun.valued("2022-02")
    assert rerun.pages("2022-02") == {}
    assert sorted(rerun.pages("superseded").values()) == sorted(pages.values())


def test_later_pages_that_chart_a_superseded_month_go_too(rerun):
    edit(rerun.scheme / "assets.csv", "3000000.0", "3100000.0")
    rerun.valued("2022-01")
    assert rerun.pages("2022-02") == {}
    kept = {path.name for path in rerun.pages("superseded/*/2022-02")}
    assert kept == {"index.html", "solvency.html", "update.html", "valuation.html"}
    assert len(rerun.pages("2021-12")) == 4


def test_a_change_from_an_opening_that_was_never_published_says_so(rerun):
    assert "not what had been published" not in rerun.run("2022-03").err
    edit(rerun.scheme / "assets.csv", "3000000.0", "3100000.0")
    assert "for 2022-02, which is not what had been published" in rerun.run("2022-03").err
    tree = rerun("trace", rerun.id("2022-03", "opening_surplus"), "--json").json
    opening = next(each for each in nodes(tree) if each.get("date") == "2022-02-28" and each["measure"] == "assets")
    assert rerun("trace", opening["id"], "--json").json["status"] == "working"


def test_a_signed_firms_page_outlasts_a_held_back_schemes_leaving_and_words_can_be_restated(rerun):
    bad = rerun.copy_scheme("bad", "nonsense")
    assert rerun.run("2022-02", reports=True).status == 1
    assert "bad has no figures" in rerun("sign-off", "--month", "2022-02", "--by", "An Actuary").err
    pages = rerun.pages("2022-02")
    shutil.rmtree(bad)
    assert rerun("run", "--changed", "--no-reports").status == rerun.run("2022-02", reports=True).status == 0
    assert rerun.pages("2022-02") == pages
    edit(rerun.settings, "Invented Scheme", "Proper Name")
    assert rerun("run", "--month", "2022-02", "--restate", "Wrong name").status == 0
    assert all(b"Proper Name" in page for page in rerun.pages("2022-02").values())


def test_diff_keeps_other_inputs_apart_from_a_file_replaced_under_a_new_name(rerun):
    edit((rerun.market / "equities.csv").rename(rerun.market / "again.csv"), repr(1000 * 1.01**15), "1170")
    edit(rerun.scheme / "assets.csv", "3000000.0", "3100000.0")
    rerun.valued("2022-02")
    due = moved(rerun("diff", "--json").json["changed"][0], "assets")["due_to"]
    assert due.keys() == {"market/again.csv and market/equities.csv", "schemes/one/assets.csv"}
    assert due["schemes/one/assets.csv"] == approx(1e5 * 1.04 ** (2 / 12), rel=0.005)
