"""The statutory and section 148 indices. The CPI's levels and the section 148 orders here are invented."""

import csv
from datetime import date
from types import SimpleNamespace

import pytest

from fundline.checks.findings import Finding, Refusal
from fundline.models.dates import month_ends, months_between
from fundline.models.economy.shocks import Shock
from fundline.models.lineage.nodes import Source, nodes_beneath
from fundline.models.lineage.recorder import Recorder
from fundline.pipelines.intake import Intake
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.market.shocked import shocked_market
from fundline.pipelines.market.usage_digest import MarketUsage
from fundline.pipelines.readers.waivers import MarketDecider
from fundline.pipelines.schemes.past_prices import past_prices
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.valuation.experience import experience_since_extract
from fundline.pipelines.workspace.input_file import InputFile
from support.workspaces import MONTHS, SHARED, Firm, edit, needs_shared

ORDERS = ["2020-04-06,section_148,4%", "2021-03-15,section_148,0.02", "2022-04-30,section_148,5%"]


def market(*rows, currency="GBP", files=()):
    own = [InputFile("series.csv", "\n".join(["date,series,value", *rows, ""]).encode())] if rows else []
    observations = Observations([*own, *files], FirmSettings(name="-"), Intake(), lambda: currency, MarketDecider())
    return Market(observations, currency)


def no_market():
    raise Refusal(Finding("there is no market data", "Give some."))


def cpi(first, last):
    """Levels that rise by 0.3% a month."""
    return [f"{month},cpi,{100 * 1.003**number!r}" for number, month in enumerate(month_ends(first, last))]


def rise(given, index, opening, closing):
    return given.price_index(index, closing).value / given.price_index(index, opening).value


def september(year):
    return date(year, 9, 30)


def remarks(node):
    return [remark for each in nodes_beneath([node]) for remark in each.remarks]


def warnings(node):
    return list({remark.problem for remark in remarks(node) if isinstance(remark, Finding)})


def test_septembers_rise_by_the_headline_rates_with_no_cpi():
    empty = market()
    assert empty.price_index("statutory", september(1985)).value == 1
    assert rise(empty, "statutory", september(2008), september(2009)) == pytest.approx(0.986, abs=1e-14)
    assert rise(empty, "statutory", september(2021), september(2022)) == pytest.approx(1.101, abs=1e-14)
    assert round(rise(empty, "statutory", september(1985), september(1994)), 3) == 1.520  # SI 1994/2891
    with pytest.raises(Refusal, match="starts in 1985-09"):
        empty.price_index("statutory", date(1985, 8, 31))


@needs_shared
def test_the_published_revaluation_orders_are_reproduced():
    empty = market()
    with (SHARED / "data/statutory/revaluation_orders_published.csv").open() as file:
        orders = list(csv.DictReader(file))
    assert orders
    for order in orders:
        first, last = int(order["period_start_year"]) - 1, int(order["order_year"])
        capped = min(rise(empty, "statutory", september(first), september(last)), 1.05 ** (last - first))
        assert round(100 * (capped - 1), 1) == float(order["higher_percent"]), order


def test_later_months_follow_the_cpi_and_never_the_next_september():
    given = market(*cpi(september(2021), date(2022, 12, 31)))
    assert rise(given, "statutory", september(2021), date(2022, 8, 31)) == pytest.approx(1.003**11)
    assert rise(given, "statutory", september(2021), date(2022, 12, 31)) == pytest.approx(1.101 * 1.003**3)
    assert given.price_index("statutory", date(2023, 1, 31)).node.estimate


def test_a_september_after_the_table_is_given_or_else_estimated():
    given = market("2026-09-01,september_rate,2.9%", "2028-09-30,september_rate,2.9%")
    assert rise(given, "statutory", september(2025), september(2026)) == pytest.approx(1.029)
    assert not warnings(given.price_index("statutory", september(2026)).node)
    with pytest.raises(Refusal, match="no headline rate of inflation for September 2027"):
        given.price_index("statutory", september(2028))

    estimated = market(*cpi(september(2025), september(2026)))
    assert rise(estimated, "statutory", september(2025), september(2026)) == pytest.approx(1.037)  # from 3.66%
    (warning,) = warnings(estimated.price_index("statutory", september(2026)).node)
    assert "3.7% is worked out from the CPI's levels" in warning

    provisional = market(*cpi(date(2025, 8, 31), date(2026, 8, 31))).price_index("statutory", september(2026)).node
    assert provisional.estimate
    assert any("provisional level" in warning for warning in warnings(provisional))


def test_the_ons_series_gives_only_the_septembers_that_set_orders():
    text = (
        '"Title","CPI ANNUAL RATE 00: ALL ITEMS 2015=100"\n"CDID","D7G7"\n"Unit","%"\n"Release date","21-10-2026"\n'
        '"2025","3.0"\n"2009 SEP","1.1"\n"2020 SEP","0.5"\n"2026 AUG","2.0"\n"2026 SEP","0.9"\n'
    )
    given = market(files=[InputFile("d7g7.csv", text.encode())])
    assert rise(given, "statutory", september(2025), september(2026)) == pytest.approx(1.009)
    assert not warnings(given.price_index("statutory", september(2026)).node)


def test_a_rate_that_contradicts_the_table_is_reported():
    given = market("2021-09-30,september_rate,3.1%", "2022-09-30,september_rate,12.6%")
    assert rise(given, "statutory", september(2021), september(2022)) == pytest.approx(1.101)
    level = given.price_index("statutory", september(2024))
    assert warnings(level.node) == ["september_rate for 2022 is 12.6%, but the built-in 10.1% is used"]


@pytest.mark.parametrize(
    ("row", "index", "month", "problem"),
    [
        ("2026-09-30,september_rate,4.1", "statutory", september(2026), "too large for a rate"),
        ("2026-09-30,september_rate,0.5", "statutory", september(2026), "outside -5% to 25%"),
        ("2026-10-21,september_rate,4%", "statutory", september(2026), "dated in the wrong month"),
        ("2023-04-06,section_148,4.1", "section_148", date(2023, 3, 31), "too large for a rate"),
        ("2023-06-04,section_148,4%", "section_148", date(2023, 3, 31), "dated in the wrong month"),
        ("2022-03-31,section_148,4%", "section_148", date(2022, 3, 31), "disagrees"),
    ],
)
def test_a_faulty_rate_is_refused(row, index, month, problem):
    with pytest.raises(Refusal, match=problem):
        market(*ORDERS, row).price_index(index, month)


def test_section_148_rises_each_march_by_the_coming_order():
    given = market(*ORDERS)
    assert not any(given.observations.findings.values())
    assert rise(given, "section_148", date(2020, 3, 31), date(2022, 3, 31)) == pytest.approx(1.02 * 1.05)
    assert rise(given, "section_148", date(2021, 3, 31), date(2022, 2, 28)) == pytest.approx(1.02 ** (11 / 12))


def test_only_the_newest_order_may_be_missing_and_only_in_march():
    given = market(*ORDERS)
    assert rise(given, "section_148", date(2022, 3, 31), date(2023, 3, 31)) == pytest.approx(1.05)
    provisional = given.price_index("section_148", date(2023, 3, 31)).node
    assert provisional.estimate
    assert "not here yet" in warnings(provisional)[0]
    with pytest.raises(Refusal, match="no section_148 order for 6 April 2023"):
        given.price_index("section_148", date(2023, 4, 30))
    with pytest.raises(Refusal, match="no section_148 order for 6 April 2023"):
        market(*ORDERS, "2024-04-06,section_148,3%").price_index("section_148", date(2023, 3, 31))


def test_a_history_of_section_148_needs_just_the_orders_since_its_first_day():
    given, at = market("2010-04-06,section_148,9%", *ORDERS), date(2022, 3, 31)
    indices, _ = past_prices({"section_148": date(2019, 6, 1)}, at, lambda: given)
    assert indices["section_148"].at(-3) == pytest.approx(1 / (1.04 * 1.02 * 1.05))
    with pytest.raises(Refusal, match="6 April 2019"):
        past_prices({"section_148": date(2018, 6, 1)}, at, lambda: given)


def test_a_long_history_needs_only_the_recent_cpi_and_cites_little():
    given = market(*cpi(september(2022), date(2022, 12, 31)))
    indices, sources = past_prices({"statutory": date(1980, 1, 1)}, date(2022, 12, 31), lambda: given)
    index = indices["statutory"]
    assert index.times[0] == -37.25
    assert index.at(-36.25) / index.at(-37.25) == pytest.approx(1.031)
    assert index.at(-1.25) == pytest.approx(1 / (1.101 * 1.003**3))
    assert len(nodes_beneath(sources.values())) <= 10


def test_with_no_market_the_latest_rate_is_carried_forward():
    first_days = {"statutory": date(2010, 12, 15)}
    _, sources = past_prices(first_days, september(2022), no_market)
    assert not warnings(sources["past_statutory"])
    indices, sources = past_prices(first_days, date(2022, 12, 31), no_market)
    assert indices["statutory"].at(-0.25) == pytest.approx(1.101**-0.25)
    (warning,) = warnings(sources["past_statutory"])
    assert "no market data" in warning
    with pytest.raises(Refusal, match="September 2026"):
        past_prices(first_days, september(2026), no_market)


def test_a_september_counts_only_once_it_has_ended():
    given = market(*cpi(september(2021), date(2022, 10, 31)))
    for at, expected in ((date(2022, 9, 15), 1.003**11.5), (date(2022, 9, 28), 1.101)):
        indices, _ = past_prices({"statutory": date(2021, 10, 1)}, at, lambda: given)
        assert indices["statutory"].times[-1] == 0
        assert 1 / indices["statutory"].at(months_between(at, september(2021)) / 12) == pytest.approx(expected)


def test_experience_joins_a_mid_september_history_at_the_headline_rate():
    given, at = market(*cpi(september(2021), date(2022, 10, 31))), date(2022, 9, 15)
    extract = SimpleNamespace(date=at, has_salaries=False, source=lambda status: Source("members"))
    settings = SimpleNamespace(own_indices=["statutory"], headline_index="rpi", values_ppf_level=False)
    assumptions = SimpleNamespace(scheme_settings=settings)
    record = Recorder("one", date(2022, 10, 31), "GBP")
    since = experience_since_extract(extract, record, lambda month: assumptions, given).experience.prices["statutory"]
    before = past_prices({"statutory": date(2021, 10, 1)}, at, lambda: given)[0]["statutory"]
    assert since.at(0.5 / 12) / before.at(-11.5 / 12) == pytest.approx(1.101, abs=1e-12)


@pytest.mark.parametrize(
    ("index", "month", "added"),
    [
        ("statutory", september(2026), "2026-09-30,september_rate,3.6%"),
        ("statutory", september(2026), "2001-09-30,september_rate,3.6%"),
        ("section_148", date(2023, 3, 31), "2023-04-06,section_148,3%"),
        ("section_148", date(2022, 6, 30), "2019-04-06,section_148,3%"),
    ],
)
def test_a_month_falls_due_when_a_rate_that_it_awaited_arrives(index, month, added):
    rows = [*ORDERS, "2025-09-30,september_rate,3.8%", *cpi(september(2025), september(2026))]
    before = market(*rows)
    note = MarketUsage(before.observations).note_for(remarks(before.price_index(index, month).node))
    assert MarketUsage(market(*rows, "2027-09-30,september_rate,1%").observations).is_current(note)
    assert not MarketUsage(market(*rows, added).observations).is_current(note)


@pytest.mark.parametrize("index", ["statutory", "section_148"])
def test_a_stress_leaves_the_index_alone_and_other_currencies_are_refused(index):
    given, month = market(*ORDERS, *cpi(september(2022), date(2022, 12, 31))), date(2022, 12, 31)
    stressed = shocked_market(given, Shock(inflation=0.01), "under a stress", Source("stress"))
    assert stressed.price_index(index, month).node.id == given.price_index(index, month).node.id
    with pytest.raises(Refusal, match="cannot be used in AUD"):
        past_prices({index: date(2020, 6, 1)}, september(2022), lambda: market(currency="AUD"))


def test_a_monthly_run_follows_the_statutory_index_and_is_replayed(tmp_path):
    firm = Firm(tmp_path).create()
    edit(firm.settings, 'increase = { index = "rpi", floor', 'increase = { index = "statutory", floor')
    edit(firm.settings, "spouse_fraction", 'increase_date = "1 April"\nreference_month = 9\nspouse_fraction')
    firm.add("cpi_gap = 0.01\n")
    rows = [*cpi(september(2021), MONTHS[-1]), "2022-09-30,september_rate,9%"]
    (firm.market / "cpi.csv").write_text("\n".join(["date,series,value", *rows, ""]))
    run = firm.run("2022-10")
    assert run.status == 0, run.err
    assert "september_rate for 2022 is 9%, but the built-in 10.1% is used" in run.out + run.err
    rise_since_december = firm.month("2022-10")("prices_since_extract", part="statutory")
    assert rise_since_december == pytest.approx(1.101 * 1.003 / 1.003**3 - 1)
    firm.lose_files()
    verified = firm("verify")
    assert verified.status == 0, verified.err
