"""Totals under other names, accrued income and repo, in invented statements."""

from datetime import date

import pytest

from support.remedies import follow
from support.statements import Sent, listed

FUNDS = {"fixed_gilts": 1_200_310.25, "equities": 730_455.50, "cash": 41_020.10}
SUM = 1_971_785.85


def statement(name, total=SUM, first=False):
    rows = [f"2021-12-31,{fund},{value}" for fund, value in FUNDS.items()]
    own = f"2021-12-31,{name},{total}"
    return {"assets.csv": listed(own, *rows) if first else listed(*rows, own)}


@pytest.mark.parametrize("name", ["Net Asset Value", "NAV", "Net assets", "Portfolio value", "Closing value (GBP)"])
@pytest.mark.parametrize("code", [None, "cash", "total"])
def test_a_total_with_a_usual_name_is_not_added_whatever_its_code(tmp_path, name, code):
    settings = f'codes.asset_class."{name}" = "{code}"' if code else ""
    assert Sent(tmp_path, statement(name), settings).holdings() == FUNDS


@pytest.mark.parametrize("code", [None, "cash", "total"])
@pytest.mark.parametrize("total", [1_980_000.85, 2_500_000])
def test_a_total_that_does_not_add_up_is_refused(tmp_path, code, total):
    settings = f'codes.asset_class.NAV = "{code}"' if code else ""
    assert "total" in Sent(tmp_path, statement("NAV", total), settings).refusal()


@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize("settings", ["", 'codes.asset_class.Balance = "cash"'])
def test_a_sum_of_any_name_is_refused_with_a_remedy_that_is_safe(tmp_path, settings, first):
    sent = Sent(tmp_path, statement("Balance", first=first), settings)
    follow("\n".join(line for line in sent.refusal().splitlines() if "If it is a total" in line), sent.settings)
    assert sent.holdings() == FUNDS


def test_a_row_that_is_nearly_the_sum_gets_a_warning(tmp_path):
    sent = Sent(tmp_path, statement("Balance", 1_985_000.12), 'codes.asset_class.Balance = "cash"')
    assert "is nearly the sum" in sent.remarks()


def test_the_sum_of_a_group_of_several_classes_is_refused(tmp_path):
    text = statement("Mandate A")["assets.csv"] + "2021-12-31,property,555123\n"
    sent = Sent(tmp_path, {"assets.csv": text}, 'codes.asset_class."Mandate A" = "equities"')
    follow(sent.refusal(), sent.settings)
    assert sent.holdings() == FUNDS | {"property": 555_123}


def test_equal_holdings_are_added(tmp_path):
    text = "date,asset_class,fund,market_value\n" + "".join(
        f"2021-12-31,{row}\n" for row in ("equities,North,300100.5", "equities,South,300100.5", "cash,Bank,7000")
    )
    sent = Sent(tmp_path, {"assets.csv": text})
    assert (sent.holdings(), sent.remarks()) == ({"equities": 600_201, "cash": 7000}, "")


def test_a_holding_at_its_net_asset_value_is_not_dropped_for_equalling_the_rest(tmp_path):
    head = "date,manager,asset_class,fund,market_value\n"
    text = head + "2021-12-31,North,equities,UK,500100\n2021-12-31,South,property,NAV,500100\n"
    assert Sent(tmp_path, {"assets.csv": text}).holdings() == {"equities": 500_100, "property": 500_100}


def test_a_round_total_that_is_given_a_class_is_refused(tmp_path):
    text = listed("2021-12-31,equities,400000", "2021-12-31,cash,250000", "2021-12-31,NAV,650000")
    sent = Sent(tmp_path, {"assets.csv": text}, 'codes.asset_class.NAV = "cash"')
    follow(sent.refusal(), sent.settings)
    assert sent.holdings() == {"equities": 400_000, "cash": 250_000}


def test_a_pooled_funds_only_row_may_be_its_net_asset_value(tmp_path):
    sent = Sent(tmp_path, {"assets.csv": listed("2021-12-31,NAV,500000")}, 'codes.asset_class.NAV = "equities"')
    assert sent.holdings() == {"equities": 500_000}


@pytest.mark.parametrize(("name", "settings"), [("NAV", ""), ("Balance", 'codes.asset_class.Balance = "total"')])
@pytest.mark.parametrize(
    "grid",
    [
        "Date,Equities,Cash,{}\n30/09/2021,380000,240000,620000\n31/12/2021,400000,250000,650000\n",
        "Asset class,30/09/2021,31/12/2021\nEquities,380000,400000\nCash,240000,250000\n{},620000,650000\n",
    ],
)
def test_a_grid_may_have_such_a_total(tmp_path, grid, name, settings):
    sent = Sent(tmp_path, {"assets.csv": grid.format(name)}, settings)
    assert sent.holdings() == {"equities": 400_000, "cash": 250_000}


def with_income(heading="Market Value", foot="", income="Accrued Interest"):
    return {
        "assets.csv": f"Date,Asset Class,{heading},{income}\n"
        '31/12/2021,Fixed Gilts,"£2,000,000.00","£30,100.50"\n'
        '31/12/2021,Cash,"£900,000.00",\n'
        '31/12/2021,Repo,"(£1,000,000.00)","(£700.00)"\n' + foot
    }


REPO = 'codes.asset_class.Repo = "cash"\n'
CLEAN = {"fixed_gilts": 2_000_000, "cash": -100_000}
DIRTY = {"fixed_gilts": 2_030_100.5, "cash": -100_700}


@pytest.mark.parametrize(
    ("foot", "settings"),
    [
        ('31/12/2021,Net Asset Value,"£1,929,400.50",\n', ""),
        ('31/12/2021,Net Asset Value,"£1,929,400.50",\n', 'codes.asset_class."Net Asset Value" = "cash"'),
        (',Total,"£1,929,400.50",\n', ""),
        (',Total,"£1,900,000.00","£29,400.50"\n,Net assets,"£1,929,400.50",\n', ""),
    ],
)
def test_accrued_income_is_added_if_a_total_includes_it(tmp_path, foot, settings):
    sent = Sent(tmp_path, with_income(foot=foot), REPO + settings)
    assert sent.holdings() == DIRTY
    assert "'Accrued Interest' added" in sent.remarks()


@pytest.mark.parametrize(("heading", "held"), [("Clean value", DIRTY), ("Value incl. accrued", CLEAN)])
def test_the_heading_may_say_whether_income_is_in_the_values(tmp_path, heading, held):
    sent = Sent(tmp_path, with_income(heading), f'{REPO}columns.market_value = "{heading}"')
    assert sent.holdings() == held
    assert "too low" not in sent.remarks()


def test_a_column_of_sums_shows_that_values_are_clean(tmp_path):
    text = "date;asset_class;market_value;Accrued income;With income\n"
    text += "2021-12-31;fixed_gilts;500.000,25;1.200,50;501.200,75\n"
    assert Sent(tmp_path, {"assets.csv": text}).holdings() == {"fixed_gilts": 501_200.75}


def test_income_in_other_units_is_refused(tmp_path):
    files = with_income("Clean value", income="Accrued (£000)")
    assert "same units" in Sent(tmp_path, files, f'{REPO}columns.market_value = "Clean value"').refusal()


@pytest.mark.parametrize("foot", ["", ',Total,"£1,900,000.00","£29,400.50"\n'])
def test_income_that_may_be_in_the_values_is_named_as_a_doubt(tmp_path, foot):
    sent = Sent(tmp_path, with_income(foot=foot), REPO)
    assert sent.holdings() == CLEAN
    assert "the assets may be too low" in sent.remarks()
    follow(sent.remarks(), sent.settings, choose=[0])
    assert sent.holdings() == DIRTY


def test_ignoring_income_that_the_total_includes_is_refused(tmp_path):
    files = with_income(foot='31/12/2021,NAV,"£1,929,400.50",\n')
    assert "accrued income" in Sent(tmp_path, files, f'{REPO}ignore = ["Accrued Interest"]').refusal()


def test_positive_repo_gets_a_warning(tmp_path):
    files = {"assets.csv": listed("2021-12-31,fixed_gilts,900000", "2021-12-31,Repo,200000")}
    assert "usually borrowing" in Sent(tmp_path, files, REPO).remarks()


def test_managers_known_only_by_name_get_a_warning_if_they_share_a_class(tmp_path):
    files = {
        "assets/Northgate.csv": listed("2021-12-31,equities,400000"),
        "assets/From Sue.csv": listed("2021-12-31,equities,470000"),
    }
    sent = Sent(tmp_path, files)
    assert "If one is a re-issue" in sent.remarks()
    follow(sent.remarks(), sent.settings)
    assert sent.holdings() == {"equities": 870_000}
    assert "re-issue" not in sent.remarks()


def test_two_halves_that_pass_for_a_switch_get_a_warning(tmp_path):
    sent = Sent(tmp_path, {"assets.csv": listed("2021-12-30,equities,400000", "2021-12-31,cash,401000")})
    assert "may be parts of one fund" in sent.remarks(date(2021, 12, 30))
    follow(sent.remarks(), sent.settings)
    assert sent.holdings() == {"equities": 400_000, "cash": 401_000}


@pytest.mark.parametrize("name", ["assets/AVC statement.csv", "assets/AVCs/2021-12-31.csv", "assets/DC section.csv"])
def test_files_named_for_members_own_savings_are_not_the_funds(tmp_path, name):
    files = {"assets/Northgate.csv": listed("2021-12-31,equities,400000"), name: listed("2021-12-31,property,90000")}
    assert Sent(tmp_path, files).holdings() == {"equities": 400_000}
