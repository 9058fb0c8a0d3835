import shutil

import pytest

from support.workspaces import SCHEME, edit, fundline

MONTHS = ("--from", "2021-12", "--to", "2022-02", "--no-reports")
CHANGED = ("run", "--changed", "--no-reports")
TRIGGER = '[triggers.low]\nmeasure = "funding_level"\nbelow = 1.9\n'


def rename(firm, name, formerly=()):
    firm.scheme = firm.scheme.rename(firm.scheme.with_name(name))
    firm.settings = firm.scheme / "scheme.toml"
    if formerly:
        lines = [line for line in firm.settings.read_text().splitlines() if not line.startswith("formerly")]
        firm.settings.write_text("\n".join([f"formerly = {list(formerly)}", *lines, ""]))


def as_named(rows, name, was="one"):
    renamed = [row | {"scheme": name} if row["scheme"] == was else row for row in rows]
    return sorted(renamed, key=repr)


def rows(firm, mart):
    return sorted(firm("sql", "--json", f"FROM {mart}").json, key=repr)


@pytest.fixture
def pair(rerun):
    rerun.copy_scheme("two", SCHEME.replace("Invented Scheme", "Another"))
    rerun.add(TRIGGER)
    assert rerun("run", *MONTHS).status == 0
    return rerun


def test_the_history_follows_a_declared_rename(pair):
    assert pair("run", "--month", "2022-01").status == 0
    assert pair("sign-off", "--month", "2022-01", "--by", "An Actuary", "--scheme", "one").status == 0
    marts = ("figures", "funding", "changes", "breaches", "findings", "sign_offs", "valuations", "members")
    before = {mart: rows(pair, mart) for mart in marts}
    assert all(before.values())
    index, signed_pages, old_id = rows(pair, "firm_index"), pair.pages("2022-01"), pair.id()
    charted_id = pair.id(measure="vested_benefits_index")

    rename(pair, "zed", formerly=["one"])  # it sorts after the other scheme, where "one" sorted before it
    for command in (CHANGED, ("run", *MONTHS)):
        result = pair(*command)
        assert result.status == 0 and "Withdrawn" not in result.err and "signed off" not in result.err, result.err
    for mart in marts:
        if mart != "members":
            assert rows(pair, mart) == as_named(before[mart], "zed"), mart
    assert len(rows(pair, "members")) == len(before["members"]) and rows(pair, "firm_index") == index
    assert pair("status", "--json").json["outstanding"][0]["date"] == "2022-03-31"
    assert pair("trace", old_id, "--json").json["status"] == "current"
    assert pair("trace", old_id, "--member", "001").status == 0
    assert pair("change", "--month", "2022-02", "--scheme", "zed").status == 0

    assert pair("run", "--month", "2022-03").status == 0
    assert charted_id in (pair.root / "output/2022-03/zed/solvency.html").read_text("utf-8"), "its chart has the past"
    assert signed_pages.items() <= pair.pages("2022-01").items()
    pack = pair.root.parent / "pack.zip"
    assert pair("export", "audit-pack", "--scheme", "zed", "--month", "2022-01", "--output", pack).status == 0
    assert fundline("verify", pack).status == 0

    edit(pair.scheme / "assets.csv", "3000000.0", "3100000.0")
    refused = pair.run("2022-01")
    assert refused.status == 1 and "2022-01 is signed off" in refused.err
    assert pair("run", "--month", "2022-01", "--no-reports", "--restate", "Corrected").status == 0
    changed = pair("diff", "--json").json["changed"][0]
    assert [file["file"] for file in changed["inputs"]] == ["schemes/zed/assets.csv", "schemes/zed/scheme.toml"]
    assert not (pair.root / "output/2022-01/one/valuation.html").exists()
    assert pair("verify", "--json").json["verified"]
    pair("run", *MONTHS)
    edit(next(pair.root.glob("output/superseded/*/2022-01/one/solvency.html")), "<h", "<H")
    assert pair("verify", "--scheme", "zed").status == 1


def test_a_scheme_can_be_renamed_again_and_go_back(rerun):
    figures = rerun.figures()
    for name, formerly in (("b", ["one"]), ("c", ["one", "b"]), ("one", ["c"])):
        rename(rerun, name, formerly)
        assert rerun(*CHANGED).status == 0
        assert sorted(rerun.figures(), key=repr) == as_named(figures, name)
    assert rerun("verify").status == 0


def test_an_undeclared_rename_is_noticed_and_counted_once(pair):
    index = rows(pair, "firm_index")
    rename(pair, "new")
    for command in (CHANGED, ("run", "--month", "2022-02", "--scheme", "two", "--no-reports")):
        said = pair(*command).err
        assert 'formerly = ["one"]' in said and "Withdrawn" not in said
        assert rows(pair, "firm_index") == index
    assert 'formerly = ["one"]' in pair.run("2022-03").err

    rename(pair, "new", formerly=["one"])
    assert "formerly" not in pair(*CHANGED).err
    assert [row["scheme"] for row in rows(pair, "valuations")].count("new") == 4
    assert pair("verify").status == 0


def test_an_unattended_run_holds_the_months_of_a_folder_that_has_gone(pair):
    figures = pair.figures()
    shutil.rmtree(pair.scheme)
    held = pair(*CHANGED)
    assert held.status == 0 and "`fundline run --from 2021-12 --to 2022-02`" in held.err
    assert pair.figures() == figures
    edit(pair.scheme.with_name("two") / "assets.csv", "3000000.0", "3100000.0")
    pair(*CHANGED)
    assert pair.month("2022-02", None)("schemes") == 2
    assert "Withdrawn: one for 2021-12, 2022-01, 2022-02" in pair("run", *MONTHS).err
    assert pair.month("2022-02", None)("schemes") == 1


@pytest.mark.parametrize("mistake", ["copy", "merger", "typo", "reuse"])
def test_a_rename_that_would_mix_up_two_schemes_is_refused(pair, mistake):
    if mistake == "copy":
        pair.copy_scheme("new", f'formerly = ["one"]\n{SCHEME}')
        expected = "whose history belongs to the folder schemes/one"
    elif mistake == "merger":
        shutil.rmtree(pair.scheme)
        edit(pair.scheme.with_name("two") / "scheme.toml", "name =", 'formerly = ["one"]\nname =')
        expected = "was run as a separate scheme for 2021-12"
    elif mistake == "typo":
        rename(pair, "new", formerly=["onne"])
        expected = "Did you mean one?"
    else:
        rename(pair, "new", formerly=["one"])
        pair(*CHANGED)
        pair.copy_scheme("one", SCHEME)
        expected = "has a name that new had before"
    figures = pair.figures()
    result = pair("run", *MONTHS)
    assert result.status == 1 and expected in result.err and pair.figures() == figures
