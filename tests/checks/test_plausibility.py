from datetime import date

import pytest
from pytest import approx

from fundline.checks.market import without_direction
from support.workspaces import MEMBERS, MONTHS, START, edit, extract_text

JANUARY = date(2022, 1, 31)


def refused(firm, month="2022-01"):
    result = firm.run(month)
    assert result.status == 1
    assert firm.figures() == []
    return result.err


def in_january(change):
    return lambda rates: rates.update({JANUARY: change(rates[JANUARY])})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda spots: [spot / 100 for spot in spots], "fell by over 3.5 points"),
        (lambda spots: [spot * 10 for spot in spots], "is outside -8.0% to 30%"),
        (lambda spots: spots[:20], "stops short of 15 years"),
        (lambda spots: [*spots[:39], 6.9, *spots[40:]], "row 20, column AO: GBP nominal curve for 2022-01 has a rate"),
        (lambda spots: [*spots[:39], "n/a", *spots[40:]], "row 20, column AO: is blank"),
        (lambda spots: [], "there is no GBP nominal curve for 2022-01"),
    ],
)
def test_a_bad_curve(firm, change, message):
    firm.curves("nominal", change=in_january(change))
    assert message in refused(firm)


def test_a_crisis_passes_with_a_warning(firm):
    firm.curves("nominal", change=in_january(lambda spots: [spot + 1.3 for spot in spots]))
    result = firm.run("2022-01")
    assert result.status == 0
    assert "GBP nominal curve for 2022-01 rose by over 1 point" in result.err


def test_a_last_rate_that_is_out_of_line_passes_with_a_warning(firm):
    firm.curves("real", change=in_january(lambda spots: [*spots[:-1], spots[-1] + 0.2]))
    result = firm.run("2022-01")
    assert result.status == 0
    assert "GBP real curve for 2022-01 ends with a rate that is out of line" in result.err


def test_a_stale_curve_until_the_limit_is_raised(firm):
    firm.curves("real", [*MONTHS[:14], date(2022, 1, 12)])
    assert "last observed over 7 days before" in refused(firm)
    edit(firm.root / "fundline.toml", "[reports]", "[checks]\nstale_after_days = 20\n[reports]")
    assert firm.run("2022-01").status == 0


def test_a_bad_observation_holds_back_only_the_figures_that_need_it(firm):
    edit(
        firm.market / "equities.csv",
        "2022-01-31,equity_dividend_yield,0.0292",
        "2022-01-31,equity_dividend_yield,0.000014",
    )
    assert firm.run("2022-01").status == 0
    firm.add('[bases.old]\nmethod = "traditional"\n')
    result = firm.run("2021-12", "2022-03")
    assert "equities.csv, row 31, column value: equity_dividend_yield for 2022-01 is outside" in result.err
    assert "Held back: one for 2022-01." in result.err


def test_a_rebased_index_stops_every_month_rolled_through_it(firm):
    firm.rpi(revised=dict.fromkeys(MONTHS[14:], 0.3))
    assert "rpi for 2022-01 fell, and moved outside -5% to +10%" in refused(firm, "2022-06")


def test_a_gap_in_the_rpi_is_not_bridged(firm):
    firm.rpi([month for month in MONTHS if month != JANUARY])
    assert "there is no rpi for 2022-01" in refused(firm)


def test_an_rpi_not_yet_published_is_carried_forward_for_one_month_only(firm, published):
    firm.rpi(MONTHS[:14])
    assert "there is no rpi after 2021-12" in refused(firm, "2022-02")
    assert "the rpi for 2022-01 is not here yet" in firm.run("2022-01").err
    assert firm.month("2022-01")("assets") == approx(published.month("2022-01")("assets"))


def test_one_run_names_everything_that_is_missing(firm):
    for path in firm.market.iterdir():
        path.unlink()
    message = refused(firm)
    assert all(f"there is no {name}" in message for name in ("rpi", "equity_total_return_index", "GBP nominal curve"))


def test_the_later_release_wins_whatever_its_name(firm):
    firm.rpi(name="a later release", released=date(2023, 5, 24), revised={JANUARY: 1.01})
    assert "rpi for 2022-01 is revised by market/a later release.csv" in firm.run("2022-01").err
    assert firm.month("2022-01")("prices_since_extract", None, "rpi") == approx(1.01 * 1.03 ** (1 / 12) - 1)


def test_files_that_disagree_with_nothing_to_order_them(firm):
    (firm.market / "more.csv").write_text("date,series,value\n2022-01-31,equity_total_return_index,1150\n")
    assert "disagrees with market/equities.csv" in refused(firm)


def test_a_damaged_market_file_stops_the_run_and_a_stranger_does_not(firm):
    (firm.market / "cut.xlsx").write_bytes((firm.market / "real.xlsx").read_bytes()[:900])
    assert "market/cut.xlsx: cannot be opened" in refused(firm)
    (firm.market / "cut.xlsx").write_text("<html>Service unavailable</html>")
    result = firm.run("2022-01")
    assert result.status == 0
    assert "warning: market/cut.xlsx: is not market data" in result.err


@pytest.mark.parametrize(
    ("change", "status", "message"),
    [
        ({"date_of_birth": "1850-01-01"}, 1, "row 49, column date_of_birth: the member is over 120"),
        ({"pension_new": 2e7}, 1, "row 49, column pension_new: the pension is over 10 million"),
        ({"date_of_birth": "2010-01-01"}, 0, "below the mortality table's first age"),
    ],
)
def test_an_unlikely_member(firm, change, status, message):
    firm.extract.write_text(extract_text([*MEMBERS[:-1], MEMBERS[-1] | change]))
    result = firm.run("2021-12")
    assert result.status == status
    assert message in result.err
    assert bool(firm.figures()) == (status == 0)


def test_assets_in_thousands(firm):
    firm.statements((START, "cash", 7e6), (JANUARY, "cash", 7e3))
    assert "assets.csv, row 3, column market_value: the fund is ten times" in refused(firm)
    firm.statements((START, "cash", 7e3))
    assert 'waive check "low_funding_level"' in refused(firm, "2021-12")
    firm.statements((START, "cash", 7e5))
    assert "assets are under a quarter" in firm.run("2021-12").err


@pytest.mark.parametrize(
    ("now", "released"),
    [
        ("rpi for 2022-01 fell, and moved outside -5% to +10%", "rpi for 2022-01 moved outside -5% to +10%"),
        ("gilt_yield for 2022-09 rose by over 1 point", "gilt_yield for 2022-09 moved by over 1 point"),
    ],
)
def test_the_direction_of_a_move_does_not_change_a_stored_hash(now, released):
    assert without_direction(now) == released
