"""`fundline status`: what it says is outstanding, and the commands that it suggests."""

import json
import shlex
import shutil
from datetime import date

from fundline.pipelines.monthly import outstanding
from support.workspaces import MONTHS, SCHEME, Firm, edit, fundline


def status(firm, *more):
    return firm("status", "--json", *more).json


def listed(found):
    """The state of each outstanding scheme-month, and whether a run would publish it."""
    return {(each["scheme"], each["date"][:7]): (each["state"], each["would_publish"]) for each in found["outstanding"]}


def commands(found):
    return [shlex.split(each["command"])[1:-2] for each in found["next"]]  # without the program and -w DIR


def market_to(firm, last):
    """Cuts the market data off at a month, so that there are few trial valuations."""
    months = [month for month in MONTHS if month <= last]
    for curve in ("nominal", "real"):
        firm.curves(curve, months)
    firm.rpi(months)
    lines = (firm.market / "equities.csv").read_text().splitlines(keepends=True)
    (firm.market / "equities.csv").write_text("".join(lines[: 1 + 2 * len(months)]))


def outcomes(firm, words):
    """Runs a command, and returns whether each scheme-month was published."""
    result = firm(*words, "--no-reports", "--json")
    return {(each["scheme"], each["date"][:7]): each["published"] for each in json.loads(result.out)["valuations"]}


def test_a_skeleton_is_told_all_that_it_lacks(tmp_path):
    root = tmp_path / "my firm"
    assert fundline("init", root).status == 0
    result = Firm(root)("status")
    assert result.status == 0
    for said in ("members: holds no extract", "2021-12-31,equities,1500000", "holds no market data", "placeholder"):
        assert said in result.out
    assert shlex.split(result.out.splitlines()[-1]) == ["fundline", "status", "-w", str(root)]
    shutil.rmtree(root / "schemes")
    assert "schemes: holds no scheme" in Firm(root)("status").out


def test_broken_settings_are_findings_and_not_a_failure(rerun):
    edit(rerun.settings, "cap = 0.025", "cap = 2.5")
    found = status(rerun)
    assert set(listed(found).values()) == {("stale", False), ("not yet run", False)}
    assert ["cap is outside" in each["problem"] for each in found["findings"]] == [True]
    assert commands(found) == [["status"]]

    rerun.add_to_firm("oops\n")
    found = status(rerun)
    assert [(each["file"], each["severity"]) for each in found["findings"]] == [("fundline.toml", "error")]
    assert commands(found) == [["status"]]


def test_before_any_run_it_names_the_first_month_and_publishes_nothing(firm):
    found = status(firm)
    assert listed(found) == {("one", "2021-12"): ("not yet run", True)}
    assert commands(found) == [["run", "--month", "2021-12"]]
    assert found["schemes"] == [
        {"scheme": "one", "extract": "2021-12-31", "statement": "2021-12-31", "published": None, "current": 0}
    ]
    assert {"name": "rpi", "first": "2020-11-30", "last": "2023-03-31", "months_refused": 0} in found["market"]
    assert not any((firm.root / name).exists() for name in ("store/runs", "warehouse.duckdb", "output", "queries"))

    (firm.market / "real.xlsx").rename(firm.root / "real.xlsx")
    found = status(firm)
    assert listed(found) == {("one", "2021-12"): ("not yet run", False)}
    assert {(each["file"], each["problem"]) for each in found["findings"]} == {
        ("market", "there is no GBP real curve"),
        ("real.xlsx", "is not read where it is"),
    }


def test_it_foretells_a_run_and_its_commands_bring_the_firm_up_to_date(rerun):
    market_to(rerun, date(2022, 4, 30))
    rerun.rpi([month for month in MONTHS if month <= date(2022, 5, 31)], revised={date(2022, 2, 28): 1.001})
    rerun.copy_scheme("two", SCHEME)
    broken = rerun.copy_scheme("bad", SCHEME)
    edit(next((broken / "members").iterdir()), ",active,", ",secret,")

    found = status(rerun)
    foretold = listed(found)
    assert {month: each for (scheme, month), each in foretold.items() if scheme == "one"} == {
        "2022-02": ("stale", True),
        "2022-03": ("not yet run", True),
        "2022-04": ("not yet run", True),
        "2022-05": ("not yet run", False),
    }
    assert "secret" not in str(found) and "'secret'" in rerun("status").out
    again, new, check, _ = commands(found)
    assert (again, new, check[0]) == (["run", "--changed"], ["run", "--from", "2022-02", "--to", "2022-04"], "check")
    happened = outcomes(rerun, again) | outcomes(rerun, new) | outcomes(rerun, ["run", "--month", "2022-05"])
    assert happened == {key: would_publish for key, (_, would_publish) in foretold.items()}

    found = status(rerun)
    assert listed(found) == {key: ("held back", False) for key, published in happened.items() if not published}
    assert commands(found)[0] == ["report", "--month", "2022-04"]
    assert {scheme for scheme, _ in listed(status(rerun, "--scheme", "two"))} == {"two"}

    shutil.rmtree(broken)
    found = status(rerun)
    assert listed(found)["bad", "2022-03"][0] == "no longer due"
    assert commands(found)[0] == ["run", "--changed"]


def test_what_is_signed_off_waits_for_a_restatement(rerun):
    market_to(rerun, date(2022, 2, 28))
    found = status(rerun)
    assert (found["outstanding"], found["findings"], found["schemes"][0]["current"]) == ([], [], 3)
    assert "To go on to 2022-03" in found["next"][0]["purpose"]

    assert rerun("sign-off", "--month", "2022-01", "--by", "An Actuary").status == 0
    rerun.add("[from.2022-01-31]\nbases.gilts.real_salary_growth = 0.02\n")
    found = status(rerun)
    assert listed(found) == {("one", "2022-01"): ("signed off", None), ("one", "2022-02"): ("stale", True)}
    assert {each["reason"] for each in found["outstanding"]} == {"files or settings changed"}
    assert commands(found)[:2] == [["run", "--changed"], ["run", "--month", "2022-01", "--restate", "THE REASON"]]


def test_a_large_firm_fits_on_a_screen(firm, monkeypatch):
    monkeypatch.setattr(outstanding, "_TRIED_AT_A_TIME", 2)
    for number in range(40):
        firm.copy_scheme(
            f"s{number:02}", SCHEME.replace("retirement_age", f"key_{number % 16}") if number % 2 else SCHEME
        )
    out = firm("status").out
    assert len(out.splitlines()) < 70
    for said in ("and 29 more schemes", "3 more kinds of problem", "value (not tried)", "run --month 2021-12"):
        assert said in out
    foretold = listed(status(firm))
    assert len(foretold) == 41
    assert {scheme for (scheme, _), (_, would) in foretold.items() if would is False} == {
        f"s{n:02}" for n in range(1, 40, 2)
    }
