"""Market data on days within a month. Every curve and index here is invented, except in the tests of shared files."""

import math
import pickle
from datetime import date
from types import SimpleNamespace

import polars as pl
import pytest

from fundline.checks.findings import Finding, Refusal
from fundline.models.lineage.nodes import Source, nodes_beneath
from fundline.models.lineage.recorder import Recorder
from fundline.pipelines.api import Scheme, Valuation
from fundline.pipelines.intake import Intake
from fundline.pipelines.market.ages import business_days
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.market.observations import Observations, ObservationUsed
from fundline.pipelines.market.usage_digest import ANY_SERIES, MarketUsage
from fundline.pipelines.readers.waivers import MarketDecider
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.valuation.experience import experience_since_extract
from fundline.pipelines.workspace.input_file import InputFile
from support.workspaces import SHARED, needs_shared

AUGUST, SEPTEMBER = date(2022, 8, 31), date(2022, 9, 30)
EQUITIES = "equity_total_return_index"
NOMINAL = {"08-31": 0.03, "09-05": 0.031, "09-06": 0.032, "09-26": 0.039, "09-28": 0.036, "09-30": 0.035}
RPI = ["2022-07-31,rpi,99", "2022-08-31,rpi,100", "2022-09-30,rpi,101"]


def september(day):
    return date(2022, 9, day)


def curves(name="curves.csv", terms=(5, 10, 30), **flat_rates):
    """A file of flat curves, each given as {"month-day" in 2022: rate}."""
    rows = ["date,currency,curve,term,rate"]
    for curve, rates in flat_rates.items():
        rows += [f"2022-{day},GBP,{curve},{term},{rate}" for day, rate in rates.items() for term in terms]
    return InputFile(name, "\n".join([*rows, ""]).encode())


def series(*rows):
    return InputFile("series.csv", "\n".join(["date,series,value", *rows, ""]).encode())


def levels(name, values):
    return [f"2022-{day},{name},{value}" for day, value in values.items()]


def market(*files, decisions="", **settings):
    decider = MarketDecider(InputFile("decisions.toml", decisions.encode()) if decisions else None)
    firm = FirmSettings(name="-", **settings)
    return Market(Observations(list(files), firm, Intake(), lambda: "GBP", decider), "GBP")


def remarks(node):
    return [remark for each in nodes_beneath([node]) for remark in each.remarks]


def warnings(node):
    return sorted({remark.problem for remark in remarks(node) if isinstance(remark, Finding)})


def test_a_day_has_its_own_curve_cited_to_its_rows():
    given = market(curves(nominal=NOMINAL))
    curve, source = given.curve("nominal", september(28))
    assert curve.spot(20) == pytest.approx(0.036)
    assert source.citation.file == "curves.csv"
    assert "rows 14-16" in str(source.citation)
    assert warnings(source) == []
    assert given.days(AUGUST, september(28)) == [september(day) for day in (5, 6, 26, 28)]
    assert given.has_day(september(28))
    assert not given.has_day(september(29))


def test_days_leave_a_months_figures_and_ids_as_they_are():
    monthly = market(curves(nominal={"08-31": 0.03, "09-30": 0.035}))
    daily = market(curves(nominal=NOMINAL))
    for asset_class in ("cash", "fixed_gilts"):
        expected = monthly.class_return(asset_class, SEPTEMBER).node.id
        assert daily.class_return(asset_class, SEPTEMBER).node.id == expected
        assert daily.class_return(asset_class, SEPTEMBER, since=AUGUST).node.id == expected


def test_returns_between_two_days():
    equities = levels(EQUITIES, {"08-31": 100, "09-06": 104, "09-26": 97, "09-30": 98})
    given = market(
        curves(nominal=NOMINAL, real={day: rate - 0.03 for day, rate in NOMINAL.items()}), series(*RPI, *equities)
    )
    years = 20 / 30 / 12

    def earned(asset_class, duration=None):
        return given.class_return(asset_class, september(26), duration, since=september(6)).value

    assert earned("equities") == pytest.approx(97 / 104 - 1)
    assert earned("cash") == pytest.approx(math.expm1(0.032 * years))
    assert earned("fixed_gilts", 20) == pytest.approx(math.expm1(0.032 * 20 - 0.039 * (20 - years)))
    real_growth = math.exp(0.002 * 20 - 0.009 * (20 - years))
    assert earned("index_linked_gilts", 20) == pytest.approx(real_growth * 1.01 ** (20 / 30) - 1)


def test_a_return_over_several_months_is_compounded():
    given = market(series(*levels(EQUITIES, {"07-29": 90, "08-15": 95, "08-31": 100, "09-06": 104})))
    assert given.class_return("equities", september(6), since=date(2022, 8, 15)).value == pytest.approx(104 / 95 - 1)


def test_a_return_from_a_day_with_no_data_is_apportioned_and_says_so():
    given = market(series(*levels(EQUITIES, {"08-31": 100, "09-30": 102})))
    earned = given.class_return("equities", SEPTEMBER, since=september(15))
    assert earned.value == pytest.approx(1.02**0.5 - 1)
    assert "apportioned evenly" in warnings(earned.node)[0]


def test_a_monthly_bond_index_gives_way_to_daily_curves_and_not_at_the_month_end():
    index = series(*levels("fixed_gilts_total_return_index", {"08-31": 100, "09-30": 95}))
    given = market(curves(nominal=NOMINAL), index)
    on_curves = market(curves(nominal=NOMINAL)).class_return("fixed_gilts", september(26))
    earned = given.class_return("fixed_gilts", september(26))
    assert earned.value == on_curves.value < -0.05
    assert "the curves stand in" in warnings(earned.node)[0]
    assert given.class_return("fixed_gilts", SEPTEMBER).value == pytest.approx(-0.05)


def test_monthly_equities_are_held_level_and_their_age_is_given():
    given = market(series(*levels(EQUITIES, {"08-31": 100, "09-30": 102})))
    earned = given.class_return("equities", september(28))
    assert earned.value == 0
    assert warnings(earned.node) == [f"{EQUITIES} for 2022-09-28 is that of 2022-08-31, which is 20 business days old"]
    with pytest.raises(Refusal, match="after 2022-09"):
        given.value(EQUITIES, date(2022, 11, 1))


def test_an_older_curve_is_named_and_one_too_old_is_refused():
    given = market(curves(nominal=NOMINAL))
    _, source = given.curve("nominal", september(12))
    assert warnings(source) == ["GBP nominal curve for 2022-09-12 is that of 2022-09-06, which is 4 business days old"]
    with pytest.raises(Refusal, match="2022-09-06, which is 6 business days old"):
        given.curve("nominal", september(14))
    lenient = market(curves(nominal=NOMINAL), checks={"stale_after_days": 8})
    assert lenient.curve("nominal", september(14))[0].spot(10) == pytest.approx(0.032)


def test_a_month_end_served_by_an_earlier_business_day_is_named():
    given = market(curves(nominal={"07-29": 0.029, "08-31": 0.03, "09-29": 0.031}))
    assert warnings(given.curve("nominal", date(2022, 7, 31))[1]) == []
    assert "1 business day old" in warnings(given.curve("nominal", SEPTEMBER)[1])[0]


@pytest.mark.parametrize(
    ("observed", "served", "currency", "age"),
    [
        ("2024-03-28", "2024-03-31", "GBP", 0),  # Good Friday
        ("1997-03-27", "1997-03-31", "GBP", 0),  # and Easter Monday
        ("2021-05-28", "2021-05-31", "GBP", 0),
        ("2020-08-28", "2020-08-31", "GBP", 0),
        ("2020-08-28", "2020-08-31", "AUD", 1),
        ("2022-03-31", "2022-04-05", "GBP", 3),
    ],
)
def test_business_days(observed, served, currency, age):
    assert business_days(date.fromisoformat(observed), date.fromisoformat(served), currency) == age


def test_a_close_dated_on_a_weekend_serves_the_last_business_day_and_no_earlier_one():
    given = market(series(*levels(EQUITIES, {"03-31": 100, "04-30": 102})))
    assert given.value(EQUITIES, date(2022, 4, 29)).value == 102
    assert given.value(EQUITIES, date(2022, 4, 28)).value == 100


def test_older_real_rates_and_quoted_yields_follow_the_nominal_curve():
    given = market(curves(nominal=NOMINAL, real={"08-31": -0.005}), series("2022-08-31,gilt_yield,0.04"))
    curve, source = given.curve("real", september(26))
    assert curve.spot(20) == pytest.approx(-0.005 + 0.009)
    assert any("18 business days old" in warning for warning in warnings(source))
    assert any("implied inflation" in warning for warning in warnings(source))
    rise_in_par_yield = 2 * (math.exp(0.039 / 2) - math.exp(0.03 / 2))
    assert given.rate("gilt_yield", september(26)).value == pytest.approx(0.04 + rise_in_par_yield)


def test_prices_grow_steadily_within_a_month():
    given = market(series(*RPI))
    assert given.price_index("rpi", september(15)).value == pytest.approx(100 * 1.01**0.5)
    assert given.price_index("rpi", SEPTEMBER).value == 101


def test_a_day_may_be_two_months_past_the_latest_prices_but_a_month_end_may_not():
    given = market(series("2021-07-31,rpi,100", "2022-07-31,rpi,112"))
    level = given.price_index("rpi", september(15))
    assert level.value == pytest.approx(112 * 1.12 ** (1.5 / 12))
    assert level.node.estimate
    for too_late in (SEPTEMBER, date(2022, 10, 3)):
        with pytest.raises(Refusal, match="no rpi after 2022-07"):
            given.price_index("rpi", too_late)


def test_experience_runs_to_the_day():
    given = market(series(*RPI))
    extract = SimpleNamespace(date=date(2022, 7, 31), has_salaries=False, source=lambda status: Source("members"))
    settings = SimpleNamespace(own_indices=["rpi"], headline_index="rpi", values_ppf_level=False)
    assumptions = SimpleNamespace(scheme_settings=settings)
    record = Recorder("one", september(6), "GBP")
    experience = experience_since_extract(extract, record, lambda day: assumptions, given).experience
    assert experience.years == pytest.approx(1.2 / 12)
    assert experience.prices["rpi"].times[-1] == experience.years
    assert experience.prices["rpi"].at(experience.years) == pytest.approx(100 / 99 * 1.01**0.2)


@pytest.mark.parametrize(("rate", "problem"), [(0.06, "rose by over 2 points"), (0.5, "outside"), ("x", "number")])
def test_a_bad_day_is_refused_and_no_other(rate, problem):
    given = market(curves(nominal=NOMINAL | {"09-06": rate, "09-07": 0.032}))
    with pytest.raises(Refusal, match=problem):
        given.curve("nominal", september(6))
    for day in (5, 7, 30):
        assert given.curve("nominal", september(day))[0].spot(10) < 0.04


def test_a_bad_day_of_an_index_is_refused():
    given = market(series(*levels(EQUITIES, {"08-31": 100, "09-05": 1000, "09-06": 101, "09-30": 102})))
    with pytest.raises(Refusal, match="2022-09-05 rose by over 40%"):
        given.value(EQUITIES, september(5))
    assert given.value(EQUITIES, september(6)).value == 101


def test_a_months_waiver_covers_its_days():
    waiver = '[[waive]]\nseries = "GBP nominal curve"\nmonth = "2022-09"\ncheck = "jump"\nreason = "It did."\n'
    given = market(curves(nominal=NOMINAL | {"09-06": 0.06}), decisions=waiver)
    assert list(given.observations.decider.unused_waivers()) == []
    assert given.curve("nominal", september(6))[0].spot(10) == pytest.approx(0.06)


def test_files_that_differ_on_a_day_need_a_preference_unless_one_is_a_rounded_copy():
    files = [curves(nominal=NOMINAL), curves("other.csv", nominal={"09-05": 0.0310004, "09-06": 0.033, "09-30": 0.035})]
    assert market(*files).curve("nominal", september(5))[0].spot(10) == pytest.approx(0.031)
    with pytest.raises(Refusal, match="2022-09-06 disagrees"):
        market(*files).curve("nominal", september(6))
    preferring = market(*files, files=[{"match": "other.csv", "prefer": True}])
    assert preferring.curve("nominal", september(6))[0].spot(10) == pytest.approx(0.033)
    assert preferring.curve("nominal", september(26))[0].spot(10) == pytest.approx(0.039)


def test_days_at_other_terms_than_the_month_end_are_warned_of():
    month_end = curves("long.csv", terms=(5, 10, 40), nominal={"08-31": 0.03})
    given = market(month_end, curves(nominal={"09-05": 0.031, "09-06": 0.032}))
    assert "long rates may seem to have moved" in warnings(given.curve("nominal", september(6))[1])[0]


def is_current_after(before, after, day, since=None):
    """Whether the return on gilts up to a day stands, when the nominal curves change from `before` to `after`."""
    given = market(curves(nominal=before))
    used = remarks(given.class_return("fixed_gilts", day, since=since).node)
    note = MarketUsage(given.observations).note_for(used)
    return MarketUsage(market(curves(nominal=after)).observations).is_current(note)


def test_a_revised_day_outdates_only_the_results_that_used_it():
    revised = NOMINAL | {"09-06": 0.0321}
    assert not is_current_after(NOMINAL, revised, september(6))
    assert not is_current_after(NOMINAL, revised, september(8))
    assert not is_current_after(NOMINAL, revised, SEPTEMBER, since=september(6))
    for other_day in (5, 26, 30):
        assert is_current_after(NOMINAL, revised, september(other_day))


def test_a_day_that_arrives_outdates_only_the_results_that_lacked_it():
    so_far = {"08-31": 0.03, "09-05": 0.034, "09-06": 0.038, "09-07": 0.042}
    assert is_current_after(so_far, so_far | {"09-08": 0.041}, september(7))
    assert not is_current_after(so_far, so_far | {"09-08": 0.041}, september(8))
    assert not is_current_after({"08-31": 0.03, "09-30": 0.035}, NOMINAL, SEPTEMBER, since=september(26))


def test_a_refused_valuation_is_outdated_by_any_earlier_day():
    note = MarketUsage(market(curves(nominal=NOMINAL)).observations).note_for([ObservationUsed(ANY_SERIES, SEPTEMBER)])
    assert MarketUsage(market(curves(nominal=NOMINAL)).observations).is_current(note)
    assert not MarketUsage(market(curves(nominal=NOMINAL | {"09-15": 0.03})).observations).is_current(note)


def test_a_worker_process_gets_the_days():
    copy = pickle.loads(pickle.dumps(market(curves(nominal=NOMINAL)).observations))
    assert Market(copy, "GBP").curve("nominal", september(26))[0].spot(10) == pytest.approx(0.039)


LEVEL_PENSION = """
name = "Invented"
[benefits]
retirement_age = 65
spouse_fraction = 0
tranches.level = { revaluation = { fixed = 0 }, increase = { fixed = 0 } }
[mortality]
male = { table = "soa:2386" }
female = { table = "soa:2382" }
[bases.gilts]
method = "bond_yields_plus"
curve = true
premium = 0
real_salary_growth = 0
"""


@pytest.mark.parametrize(
    ("nominal", "day", "rate", "warning"),
    [
        (NOMINAL, 6, 0.032, None),
        (NOMINAL, 28, 0.036, None),
        (NOMINAL, 29, 0.036, "1 business day old"),
        ({"08-31": 0.03, "09-30": 0.035}, 28, 0.035, "2 business days later"),
    ],
)
def test_a_valuation_is_on_its_days_curves(tmp_path, nominal, day, rate, warning):
    (tmp_path / "scheme.toml").write_text(LEVEL_PENSION)
    real = {when: each - 0.03 for when, each in nominal.items()}
    (tmp_path / "curves.csv").write_bytes(curves(nominal=nominal, real=real).data)
    member = {"member_id": "1", "status": "pensioner", "sex": "M", "date_of_birth": "1950-01-01", "pension_level": 9000}
    scheme = Scheme(tmp_path / "scheme.toml")
    valuation = Valuation(scheme, pl.DataFrame([member]), september(day), market=tmp_path / "curves.csv")
    result = valuation.on("gilts")
    at_flat_rate = valuation.on(discount=math.expm1(rate), inflation=0.03, salary_growth=0.03)
    assert result.liability == pytest.approx(at_flat_rate.liability, rel=1e-9)
    on_dates = [message for message in result.warnings() if "business day" in message]
    assert all(warning in message for message in on_dates)
    assert bool(on_dates) == bool(warning)


@needs_shared
def test_the_banks_latest_zip_serves_the_days_of_a_month_that_is_not_over():
    given = market(InputFile.read(SHARED / "data/boe/latest-yield-curve-data.zip"))
    days = given.days(date(2025, 9, 30), date(2025, 10, 31))
    assert [day.day for day in days] == [1, 2, 3, 6, 7, 8, 9]
    for day in days:
        for name in ("nominal", "real"):
            assert warnings(given.curve(name, day)[1]) == []
    with pytest.raises(Refusal, match="over 7 days before the month's end"):
        given.curve("nominal", date(2025, 10, 31))
