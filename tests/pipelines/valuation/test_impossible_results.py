"""Results that cannot be true are held back until waived, and those of unusual but real schemes are not."""

from datetime import date

import pytest

from fundline.checks.results import Liability, Position, impossible_funding_level, impossible_liability, sudden_change
from support.plain_scheme import START
from support.workspaces import fundline

MATURE = Liability(10e6, members=100, payroll=1e6)
NEW = Liability(20e3, members=100, payroll=3e6)  # a fortnight's accrual


def position(assets, liability=MATURE):
    return Position(date(2022, 1, 31), "b", assets, liability)


@pytest.mark.parametrize(
    ("assets", "liability", "check", "cause"),
    [
        (10e3, MATURE, "low_funding_level", "thousands"),
        (150e3, MATURE, "low_funding_level", "part of the fund"),
        (10e9, MATURE, "high_funding_level", "thousands"),
        (10e9, NEW, "high_funding_level", "thousands"),
    ],
)
def test_an_impossible_funding_level_names_its_likely_cause(assets, liability, check, cause):
    finding = impossible_funding_level(position(assets, liability))
    assert (finding.severity, finding.check) == ("error", check)
    assert cause in finding.problem


@pytest.mark.parametrize(("assets", "liability"), [(1.2e6, MATURE), (600e6, MATURE), (100, NEW), (1e6, NEW)])
def test_poor_rich_and_new_schemes_pass(assets, liability):
    assert impossible_funding_level(position(assets, liability)) is None
    assert impossible_liability(liability) is None


@pytest.mark.parametrize("liability", [Liability(5), Liability(10e3, members=100, payroll=1e3), Liability(5e18)])
def test_a_liability_in_other_units_is_impossible(liability):
    assert "scale" in impossible_liability(liability).message()


def test_a_sudden_change_names_the_side_that_moved():
    assert "assets have moved" in sudden_change(position(10e6 / 12), position(10e6)).problem
    assert "liability has moved" in sudden_change(position(10e6, Liability(1.5e6)), position(10e6)).problem
    assert sudden_change(position(2e6), position(6e6)) is None


def waive(firm, file, check):
    (firm.scheme / "decisions.toml").write_text(
        f'[[waive]]\nfile = "{file}"\ncheck = "{check}"\nreason = "Confirmed"\n'
    )


@pytest.mark.parametrize("file", ["scheme.toml", "assets.csv"])
def test_assets_in_thousands_are_held_back_until_waived(firm, file):
    firm.statements((START, "fixed_gilts", 7000))
    for result in (firm.run("2021-12"), firm("check", "--month", "2021-12")):
        assert result.status == 1
        assert 'waive check "low_funding_level"' in result.out + result.err
    waive(firm, file, "low_funding_level")
    assert firm.valued("2021-12")("assets", "gilts") == 7000
    assert firm("verify").status == 0


def test_part_of_a_fund_holds_back_every_month_and_day_that_uses_it(firm):
    firm.statements((START, "fixed_gilts", 7e6))
    liability = firm.valued("2021-12")("liability", "gilts")
    firm.statements((START, "fixed_gilts", liability), (date(2022, 1, 31), "fixed_gilts", liability / 7))
    assert firm.run("2021-12").status == 0
    for result in (firm.run("2022-01"), firm.run("2022-03"), firm("track", "--to", "2022-01-31")):
        assert result.status == 1
        assert "has fallen over fivefold since 2021-12-31" in result.out + result.err
    waive(firm, "assets.csv", "unusual_growth")
    assert firm.run("2022-01").status == 0


def test_value_warns_of_an_impossible_liability(firm):
    firm.extract.write_text(
        "member_id,status,sex,date_of_birth,pension_old,pension_new\n1,pensioner,F,1950-06-17,9,0\n"
    )
    rates = ("--discount", 0.05, "--inflation", 0.03, "--salary-growth", 0.03)
    result = fundline("value", firm.extract, "--scheme", firm.settings, "--date", START, *rates)
    assert result.status == 0
    assert "too small to be true" in result.err
