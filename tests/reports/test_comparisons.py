"""The figures that compare months: their values, when they are absent, and that each can be traced and verified."""

import hashlib
import math
import shutil
from datetime import date

import polars as pl
import pytest

from fundline.models.dates import month_end
from fundline.models.lineage.measures import MARKET_CAUSES
from fundline.models.lineage.nodes import CALCULATION_VERSION, figure_id
from fundline.pipelines.audit.kept_comparisons import check_comparisons
from fundline.pipelines.reporting.history import query_records
from fundline.pipelines.reporting.page_contents import SchemeContents
from fundline.pipelines.store import recorded, warehouse
from fundline.pipelines.store.opening import open_store
from support.derivations import derivations_in
from support.pages import Page
from support.plain_scheme import INFLATION, INTEREST
from support.workspaces import MONTHS, SCHEME, Firm, edit, expected_after, nodes

VALUED_ON, SHOCKED_FROM = date(2022, 4, 5), date(2022, 11, 30)
SIGNED_ASSETS, SIGNED_LIABILITY = 7_000_000, round(1.01 * expected_after(0, (INTEREST, INFLATION, INFLATION + 0.01)))
SETTINGS = f"""
[bases.fixed]
method = "traditional"

[triggers]
always = {{ measure = "funding_level", below = 2.9 }}
never = {{ measure = "funding_level", below = 0.01 }}
lately = {{ measure = "funding_level", below = 0.02 }}

[from.2022-10-31.triggers]
lately = {{ measure = "funding_level", below = 2.8 }}

[funding.valuation]
date = {VALUED_ON}
basis = "gilts"
assets = {SIGNED_ASSETS}
liability = {SIGNED_LIABILITY}
"""
AGREED_LATER = f"""
[from.2022-02-28.bases.gilts]
real_salary_growth = 0.03

[from.2022-02-28.funding.valuation]
date = 2021-12-31
basis = "gilts"
assets = {SIGNED_ASSETS - 500}
liability = {SIGNED_LIABILITY}
"""
SWITCHED = '[bases.fixed]\nmethod = "traditional"\n[from.2022-02-28]\nsolvency_basis = "fixed"\n'
PRINTS_COMPARISONS = """\
{% extends "fundline/page.qmd" %}
{% block closing %}{% if comparisons is defined %}
{% for period in comparisons.periods %}
{{ period.absent }} {% for figure in period.change or () %}{{ figure }} {% endfor %}
{% for cause in period.causes %}{{ cause.surplus }} {{ cause.assets }} {{ cause.liability }} {% endfor %}
{% for group in period.groups %}{{ group.surplus }} {% endfor %}
{% for balance in period.funding.values() %}{% for figure in balance %}{{ figure }} {% endfor %}{% endfor %}
{% for line in comparisons.markets + comparisons.returns %}
{{ line.then.get(period.key) }} {{ line.change.get(period.key) }}
{% endfor %}
{% endfor %}
{% for trigger in comparisons.triggers.values() %}
{{ trigger.months_breached }} {% for limit in trigger.limits.values() %}{{ limit }} {% endfor %}
{% endfor %}
{% for figure in comparisons.history("liability").values() %}{{ figure }} {% endfor %}
{% endif %}{% endblock %}
"""
PAGE = "output/2023-01/one/valuation.html"


def with_a_shock(rates):
    for day in rates:
        if day >= SHOCKED_FROM:
            rates[day] = [rate + 1 for rate in rates[day]]


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """Fourteen months, with a formal valuation on 5 April and a rise of 1% in yields. The last has its reports."""
    firm = Firm(tmp_path_factory.mktemp("history")).create()
    for curve in ("nominal", "real"):
        firm.curves(curve, months=sorted([*MONTHS, VALUED_ON]), change=with_a_shock)
    firm.add(SETTINGS)
    firm.add_to_firm('templates = "templates"\n')
    (firm.root / "templates").mkdir()
    (firm.root / "templates/page.qmd").write_text(PRINTS_COMPARISONS)
    result = firm.run("2021-12", "2022-12")
    assert result.status == 0, result.err
    result = firm.run("2023-01", reports=True)
    assert result.status == 0, result.err
    return firm


@pytest.fixture(scope="module")
def others(history, tmp_path_factory):
    """Three schemes, run for March with January left out, and then run as the absent quarter advises."""
    firm = Firm(shutil.copytree(history.root, tmp_path_factory.mktemp("others") / "firm"))
    for folder in ("output", "store/runs", "store/comparisons"):
        shutil.rmtree(firm.root / folder)
    (firm.root / "warehouse.duckdb").unlink()
    firm.settings.write_text(SCHEME + '[triggers]\nalways = { measure = "funding_level", below = 2.9 }\n')
    firm.copy_scheme("revalued", SCHEME + AGREED_LATER)
    firm.copy_scheme("switched", SCHEME + SWITCHED)
    assert firm.run("2021-12").status == 0
    assert firm.run("2022-02", "2022-03").status == 0
    firm.with_a_gap = compared(firm, "2022-03")
    assert firm(*firm.with_a_gap.quarter.remedy.split()[1:], "--no-reports").status == 0
    return firm


@pytest.fixture
def copy(history, tmp_path):
    return Firm(shutil.copytree(history.root, tmp_path / "moved"))


def compared(firm, month="2023-01", scheme="one"):
    store = open_store(firm.root)
    day = month_end(date.fromisoformat(f"{month}-01"))
    reported = [recorded.latest_records(store, day, day)[scheme, day]]
    with warehouse.reading(store) as connection:
        records = query_records(connection, reported)
    (content,) = SchemeContents(store, records, reported)
    return content.variables["comparisons"]


def values(figures):
    return [figure.value if figure else None for figure in figures]


def assert_adds_up(period):
    for side in ("assets", "liability", "surplus"):
        change = getattr(period.closing, side).value - getattr(period.opening, side).value
        assert getattr(period.change, side).value == pytest.approx(change, abs=1e-6)
        causes = values(getattr(cause, side) for cause in period.causes)
        assert sum(filter(None, causes)) == pytest.approx(change, abs=0.1)
    assert sum(group.surplus.value for group in period.groups) == pytest.approx(period.change.surplus.value, abs=0.1)


def faults(firm):
    return [
        (fault.finding.file, fault.finding.problem)
        for fault in check_comparisons(open_store(firm.root), None, ()).faults
    ]


@pytest.mark.parametrize(("key", "start"), [("month", "2022-12"), ("quarter", "2022-10"), ("year", "2022-01")])
def test_a_period_adds_up_and_agrees_with_fundline_change(history, key, start):
    period = getattr(compared(history), key)
    (analysis,) = history("change", "--from", start, "--to", "2023-01", "--json").json
    assert_adds_up(period)
    assert values(period.opening) == list(analysis["opening"].values())
    level = analysis["closing"]["funding_level"] - analysis["opening"]["funding_level"]
    assert period.change.funding_level.value == level
    expected = {each["cause"]: each for each in analysis["causes"] + analysis["market_causes"]}
    assert {"interest", "accrual", "growth"} <= {cause.key for cause in period.causes}
    for cause in period.causes:
        sides = [expected[cause.key][side] for side in ("assets", "liability", "surplus")]
        assert values([cause.assets, cause.liability, cause.surplus]) == sides
    then = history.month(start)
    levels = {basis: balance.funding_level.id for basis, balance in period.funding.items()}
    assert levels == {basis: then("funding_level", basis, field="id") for basis in ("gilts", "fixed")}


def test_the_change_since_a_valuation_on_5_april_runs_from_the_signed_figures_to_todays(history):
    period = compared(history).valuation
    now, april = history.month("2023-01"), history.month("2022-04")
    surplus = SIGNED_ASSETS - SIGNED_LIABILITY
    assert values(period.opening) == [SIGNED_ASSETS, SIGNED_LIABILITY, surplus, SIGNED_ASSETS / SIGNED_LIABILITY]
    assert period.closing.surplus.id == now("surplus", "gilts", field="id")
    assert_adds_up(period)

    calibration, stub, *_ = period.causes
    own = now("liability_at_valuation", "gilts")
    assert values([calibration.assets, calibration.liability]) == [None, own - SIGNED_LIABILITY]
    assert stub.title == "From 5 to 30 April 2022, not split"
    assert values([stub.assets, stub.liability]) == [
        april("assets", "gilts") - SIGNED_ASSETS,
        april("liability", "gilts") - own,
    ]
    assert period.funding["fixed"].funding_level.id == april("funding_level", "fixed", field="id")
    assert "at 30 April 2022" in period.notes[0]
    calibrated = period.change.surplus.value + period.calibration_now.value
    assert period.calibrated_change.surplus.value == pytest.approx(calibrated)
    assert calibrated == pytest.approx(now("calibrated_surplus", "gilts") - surplus)


def test_a_valuation_in_the_month_itself_has_only_its_calibration_and_its_stub(history):
    period = compared(history, "2022-04").valuation
    assert [cause.key for cause in period.causes] == ["calibration", "stub"]
    assert_adds_up(period)
    assert compared(history, "2022-03").valuation is None


def test_assumptions_agreed_later_are_taken_back_to_a_month_end_valuation_and_then_return(others):
    period = compared(others, "2022-02", "revalued").valuation
    assert_adds_up(period)
    assert period.cause("calibration").assets.value == 500
    going_back, returning = period.cause("earlier_assumptions").liability, period.cause("basis").liability
    assert going_back.value == pytest.approx(-returning.value, rel=0.05)
    assert abs(period.group("basis").surplus.value) < 0.05 * returning.value


def test_the_markets_then_and_now(history):
    comparisons = compared(history)
    lines = {line.key: line for line in [*comparisons.markets, *comparisons.returns]}
    before = math.log(1 + INTEREST)
    assert lines["gilt_yield"].now.value == pytest.approx(before + 0.01)
    assert values(lines["gilt_yield"].then.values()) == pytest.approx([before + 0.01, before, before, before])
    assert values(lines["gilt_yield"].change.values()) == pytest.approx([0, 0.01, 0.01, 0.01])
    assert lines["expected_inflation"].then["year"].value == pytest.approx(math.log(1 + INFLATION))
    assert values(lines["equities"].change.values()) == pytest.approx([1.01**months - 1 for months in (1, 3, 12, 9)])


def test_a_breach_is_dated_and_each_limit_is_as_it_stood(history):
    comparisons = compared(history)
    always, never, lately = (comparisons.triggers[name] for name in ("always", "never", "lately"))
    assert (always.breached_since, always.months_breached.value, always.at_least) == (date(2021, 12, 31), 14, True)
    assert (lately.breached_since, lately.months_breached.value, lately.at_least) == (date(2022, 10, 31), 4, False)
    assert (never.breached_since, never.months_breached) == (None, None)
    assert values(lately.limits.values()) == [0.02] * 10 + [2.8] * 4
    assert comparisons.limits("funding_level")["lately"] == lately.limits
    assert comparisons.limits("funding_level", basis="fixed") == {}
    liabilities = [
        each["id"]
        for each in history.figures()
        if (each["measure"], each["basis"], each["part"]) == ("liability", "gilts", None) and each["scheme"]
    ]
    assert [figure.id for figure in comparisons.history("liability").values()] == liabilities


def test_a_period_from_before_the_first_month_is_absent(history):
    comparisons = compared(history, "2022-01")
    assert comparisons.month.causes
    quarter = comparisons.quarter
    assert (quarter.absent, quarter.remedy) == ("The scheme's figures begin in December 2021.", None)
    assert (quarter.change, quarter.causes, quarter.funding) == (None, (), {})


def test_a_gap_leaves_a_period_absent_until_the_command_that_it_names_is_run(others):
    comparisons = others.with_a_gap
    quarter, breach = comparisons.quarter, comparisons.triggers["always"]
    assert (quarter.absent, quarter.change) == ("No figures have been published for January 2022.", None)
    assert (breach.months_breached.value, breach.at_least) == (2, True)
    assert [list(line.change) for line in comparisons.returns if line.key == "equities"] == [["month"]]

    assert_adds_up(compared(others, "2022-03").quarter)


def test_months_that_do_not_join_or_are_held_back_give_no_sum(copy):
    edit(copy.scheme / "assets.csv", "2000000.0", "2100000.0")
    assert copy.run("2022-11").status == 0
    comparisons = compared(copy)
    assert "October 2022 and November 2022 come from different versions" in comparisons.quarter.absent
    assert comparisons.month.causes

    edit(copy.scheme / "assets.csv", "2100000.0", "unknown")
    assert copy.run("2022-11").status == 1
    comparisons = compared(copy)
    for period in (comparisons.quarter, comparisons.year, comparisons.valuation):
        assert period.absent == "The figures for November 2022 are held back by errors in the data."
        assert not period.causes
    assert comparisons.valuation.change  # the signed figures need no months between
    assert comparisons.triggers["lately"].at_least


def test_a_switch_of_the_solvency_basis_is_followed_and_noted(others):
    quarter = compared(others, "2022-03", "switched").quarter
    assert (quarter.opening.liability.basis, quarter.closing.liability.basis) == ("gilts", "fixed")
    assert_adds_up(quarter)
    assert quarter.notes == ["The main basis has been gilts, then fixed. The switch is part of the change."]


def test_months_without_the_markets_causes_give_its_effect_as_one_sum(history, monkeypatch):
    net = compared(history).quarter
    as_once_stored = pl.col("measure").is_in(["asset_change", "liability_change", "surplus_change"])
    monkeypatch.setattr("fundline.pipelines.reporting.comparing.IS_CHANGE", as_once_stored)
    gross = compared(history).quarter
    assert_adds_up(gross)
    markets = sum(cause.surplus.value for cause in net.causes if cause.key in MARKET_CAUSES)
    assert gross.cause("markets").surplus.value == pytest.approx(markets)
    assert "without the market's causes" in gross.notes[0]


def test_every_printed_comparison_has_its_working_on_the_page(history):
    html = (history.root / PAGE).read_bytes()
    derivations = derivations_in(html)
    assert Page(html).figures.keys() <= derivations.keys()
    assert all(id in derivations for each in derivations.values() for _, id in each.inputs)

    comparisons = compared(history)
    total = derivations[comparisons.quarter.cause("growth").surplus.id]
    monthly = [history.month(month) for month in ("2022-11", "2022-12", "2023-01")]
    assert total.formula == "Nov_2022 + Dec_2022 + Jan_2023"
    values = [f("surplus_market_change", "gilts", "growth") for f in monthly]
    assert [derivations[id].value for _, id in total.inputs] == [f"{round(value):,} GBP" for value in values]
    assert total.working == " + ".join(f"({value:.10g})" if value < 0 else f"{value:.10g}" for value in values)
    assert total.left_out == 0


def test_a_sum_is_traced_to_files_and_outlives_a_restatement_and_a_rename(copy):
    total = compared(copy).quarter.cause("growth").surplus
    tree = copy("trace", total.id, "--json").json
    assert (tree["value"], tree["status"]) == (total.value, "current")
    assert "market/equities.csv" in {node.get("file") for node in nodes(tree)}
    assert PAGE in copy("trace", tree["inputs"][0]["id"], "--forwards", "--json").json["reports"]
    long_breach = copy("trace", compared(copy).triggers["always"].months_breached.id, "--json").json
    assert [each.get("cut") for each in long_breach["inputs"]] == [True] * 14

    edit(copy.scheme / "assets.csv", "2000000.0", "2100000.0")
    assert copy.run("2022-10", "2023-01").status == 0
    copy.settings.write_text('formerly = ["one"]\n' + copy.settings.read_text())
    copy.scheme.rename(copy.scheme.with_name("two"))
    assert copy.run("2023-01", reports=True).status == 0

    old = copy("trace", total.id[:10], "--json").json
    assert (old["value"], old["status"], old["scheme"]) == (total.value, "superseded", "two")
    assert [each["id"] for each in old["inputs"]] == [each["id"] for each in tree["inputs"]]
    new = compared(copy, scheme="two").quarter.cause("growth").surplus
    assert new.value != total.value
    assert "Those figures are current" in copy("trace", new.id, "--depth", "1").out
    assert len(list(copy.root.glob("store/comparisons/2023-01/*"))) == 2
    assert faults(copy) == []


def test_a_run_whose_report_fails_keeps_no_comparisons(copy):
    kept = sorted(copy.root.glob("store/comparisons/*/*"))
    (copy.root / "templates/index.qmd").write_text("{{ nothing }}")  # the firm's page comes after the scheme's
    assert copy.run("2023-02", reports=True).status == 1
    assert sorted(copy.root.glob("store/comparisons/*/*")) == kept


def test_verifying_finds_a_comparison_that_is_altered_forged_or_missing(copy):
    assert faults(copy) == []
    (file,) = copy.root.glob("store/comparisons/2023-01/*")
    figures = pl.read_parquet(file)

    # The forger changes a sum, and then gives the figure and the file the names that go with their new contents.
    rows = figures.to_dicts()
    row = next(row for row in rows if row["part"] == "year, interest")
    row["value"] += 1
    edges = [name + id for name, id in zip(row["input_names"], row["input_ids"], strict=True)]
    forged = pl.DataFrame([row | {"id": figure_id(CALCULATION_VERSION, type("Row", (), row), edges)}], figures.schema)
    pl.concat([figures, forged]).write_parquet(file)
    assert (f"store/comparisons/2023-01/{file.name}", "has been altered") in faults(copy)
    file = file.rename(file.with_stem(f"{CALCULATION_VERSION}-{hashlib.sha256(file.read_bytes()).hexdigest()}"))
    assert [problem for _, problem in faults(copy)] == [
        "has comparisons that do not follow from the published figures: 1 in all"
    ]

    file.unlink()
    assert (PAGE, "has figures that are missing from store/comparisons/2023-01, so cannot be traced") in faults(copy)
    result = copy("verify", "--month", "2023-01")
    assert result.status == 1
    assert "cannot be traced" in result.out + result.err
