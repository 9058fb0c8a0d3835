"""Funds, managers and overdrawn cash, from the files to the published figures."""

from datetime import date

import pytest

from fundline.models.assets.returns import allocation_with_share
from support.plain_scheme import INTEREST
from support.statements import listed
from support.workspaces import nodes

NO_FLOWS = "date,contributions,benefits,expenses\n2022-01-01,0,0,0\n2022-02-28,0,0,0\n"


def test_an_overdraft_bears_interest_and_is_not_stressed(firm):
    (firm.scheme / "assets.csv").write_text(listed("2021-12-31,equities,7000000", "2021-12-31,cash,(500000)"))
    (firm.scheme / "cashflows.csv").write_text(NO_FLOWS)
    firm.add("[stresses.crash]\nequities = -0.2\n")
    result = firm.run("2021-12", "2022-02", reports=True)
    assert result.status == 0, result.err

    equities, cash = 7e6 * 1.01**2, -5e5 * (1 + INTEREST) ** (2 / 12)
    figure = firm.month("2022-02")
    assert firm.month("2021-12")("assets") == 6.5e6
    assert figure("assets", part="cash") == pytest.approx(cash)
    assert figure("allocation", part="equities") == pytest.approx(equities / (equities + cash))
    assert figure("stressed_assets", part="crash") == pytest.approx(0.8 * equities + cash)


def test_an_overdraft_cannot_meet_a_call_for_collateral(firm):
    rows = ["equities,6000000,,", "cash,-100000,,", "ldi,1000000,40,0"]
    lines = ["date,class,value,duration,inflation_duration", *(f"2021-12-31,{row}" for row in rows), ""]
    (firm.scheme / "assets.csv").write_text("\n".join(lines))
    (firm.scheme / "cashflows.csv").write_text(NO_FLOWS)
    firm.add('[assets.collateral]\nmax_leverage = 1.5\ntarget_leverage = 1.25\nsell = ["cash", "equities"]\n')
    figure = firm.valued("2022-01")

    growth = (1 + INTEREST) ** (1 / 12)
    call = (2e6 / 1.25 - 1e6) * growth
    assert figure("assets", part="cash") == pytest.approx(-1e5 * growth)
    assert figure("assets", part="equities") == pytest.approx(6e6 * 1.01 - call)


def test_a_study_starts_from_the_overdraft(firm):
    (firm.scheme / "assets.csv").write_text(listed("2021-12-31,equities,7000000", "2021-12-31,cash,-500000"))
    study = firm("study", "funding", "--month", "2021-12", "--years", 2, "--paths", 100, "--json", "--no-reports")
    assert study.json["allocation"] == pytest.approx({"equities": 7 / 6.5, "cash": -0.5 / 6.5})


def test_an_overdraft_larger_than_the_other_classes_does_not_make_them_negative():
    shares = allocation_with_share({"equities": 0.03, "cash": -0.05, "ldi": 1.02}, "ldi", 0.9)
    assert shares == pytest.approx({"equities": 0.03, "cash": 0.07, "ldi": 0.9})


def test_each_fund_is_cited_and_the_mart_counts_it_once(firm):
    (firm.scheme / "assets.csv").unlink()
    head = "date,class,fund,value\n"
    north = head + "2021-12-30,equities,UK,3000000\n2021-12-30,equities,Global,1000000\n"
    for name, text in {
        "North/2021-12-30.csv": north,
        "North/sent again.csv": north,
        "Bank/2021-12-31.csv": head + "2021-12-31,cash,Deposit,3000000\n",
    }.items():
        (firm.scheme / "assets" / name).parent.mkdir(parents=True, exist_ok=True)
        (firm.scheme / "assets" / name).write_text(text)
    firm.add("[files.assets]\ndays_apart = 1\n")
    figure = firm.valued("2021-12")
    assert figure("assets") == 7e6

    trace = firm("trace", figure("assets", part="equities", field="id"), "--json").json
    cited = {(node["file"], node["location"]) for node in nodes(trace) if node.get("file")}
    assert cited == {("schemes/one/assets/North/2021-12-30.csv", f"row {row}") for row in (2, 3)}
    in_mart = firm("sql", "SELECT date, sum(market_value) AS total FROM asset_statements GROUP BY date", "--json").json
    assert in_mart == [{"date": str(date(2021, 12, 31)), "total": 7e6}]
    assert firm("verify").status == 0


def test_a_later_part_holds_back_the_month_that_was_published_from_the_earlier_one(firm):
    firm.statements(("2021-12-31", "equities", 4e6))
    assert firm.run("2021-12").status == 0
    firm.statements(("2021-12-31", "equities", 4e6), ("2022-01-04", "cash", 3e6))
    result = firm.run("2021-12")
    assert result.status == 1
    assert "parts of one fund" in result.err
