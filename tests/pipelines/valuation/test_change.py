"""The analysis of change, and the roll-forward that it rests on."""

import math
import shutil
from datetime import date

import polars as pl
import pytest
from pytest import approx

from fundline.models.dates import month_ends
from fundline.pipelines import api
from support import reference
from support.members import frame, invented
from support.plain_scheme import invented_members
from support.workspaces import (
    MEMBERS,
    MONTHS,
    REPOSITORY,
    RULES,
    START,
    edit,
    expected_after,
    extract_text,
)

MONTH = 1.04 ** (1 / 12)
JANUARY, FEBRUARY = date(2022, 1, 31), date(2022, 2, 28)


def causes(firm, month, basis="gilts", side="surplus"):
    query = f"SELECT cause, {side} AS amount FROM changes WHERE date = '{month}' AND basis = '{basis}'"
    return {row["cause"]: row["amount"] for row in firm("sql", query, "--json").json if row["amount"] is not None}


def moved(firm, nominal, real, since=JANUARY):
    for curve, rate in (("nominal", nominal), ("real", real)):
        level = [100 * math.log(1 + rate)] * 50
        firm.curves(curve, change=lambda rates, level=level: rates.update({m: level for m in rates if m >= since}))


def test_a_month_as_expected_is_all_interest_accrual_and_payments(published):
    f, before = published.month("2022-01"), published.month("2021-12")
    paid, opening = f("benefits_paid"), before("liability", "gilts")
    found = causes(published, JANUARY, side="liability")
    assert found["benefits"] == approx(-paid)
    assert found["accrual"] == approx(before("accrual_cost", "gilts") / 12, rel=0.02)
    assert found["interest"] == approx((opening + found["accrual"] - paid) * (MONTH - 1))
    assert [found[each] for each in ("yields", "expected_inflation", "actual_inflation")] == approx([0] * 3, abs=0.01)
    # Only the equities did better than the discount rate.
    assert causes(published, JANUARY)["asset_returns"] == approx(2e6 * (1.01 - MONTH), rel=0.002)


def test_yields_and_expected_inflation_are_each_a_revaluation(firm):
    moved(firm, 0.0475, 1.0475 / 1.035 - 1)
    f, found = firm.valued("2022-01"), causes(firm, JANUARY, side="liability")
    first, dearer, last = (
        expected_after(1, rates) for rates in [(0.04, 0.03, 0.04), (0.0475, 0.03, 0.04), (0.0475, 0.035, 0.045)]
    )
    assert found["yields"] == approx(dearer - first, rel=0.001)
    assert found["expected_inflation"] == approx(last - dearer, rel=0.001)
    assert abs(f("surplus_change", "gilts", "residual")) < 1e-9 * first


def test_actual_inflation_is_the_surprise_in_prices(firm):
    uncapped = [{**each, "pension_old": 0} for each in MEMBERS if each["status"] == "pensioner"]
    firm.extract.write_text(extract_text(uncapped))
    firm.statements((START, "cash", 7e5))
    firm.rpi(revised={month: 1.01 for month in MONTHS if month >= JANUARY})
    f = firm.valued("2022-01")
    # All but the eleven payments before the next increase are 1% larger.
    indexed = f("liability", "gilts") - 11 * f("benefits_paid") * 0.97
    assert f("liability_change", "gilts", "actual_inflation") == approx(indexed / 101, rel=0.002)


def test_a_dated_basis_a_new_extract_and_a_new_statement_each_have_their_item(firm, published):
    firm.add("[from.2022-02-28]\nbases.gilts.real_salary_growth = 0.02\n")
    firm.statements((START, "cash", 7e6), (FEBRUARY, "cash", 7.5e6))
    doubled = [each | {"salary": 2 * each["salary"]} if each["member_id"] == "003" else each for each in MEMBERS]
    firm.extract.with_name(f"{FEBRUARY}.csv").write_text(extract_text(doubled))
    assert firm.run("2021-12", "2022-02").status == 0
    f, january, found = firm.month("2022-02"), firm.month("2022-01"), causes(firm, FEBRUARY)
    assert january("liability", "gilts", field="id") == published.month("2022-01")("liability", "gilts", field="id")

    assert -found["basis"] == approx(
        expected_after(2, (0.04, 0.03, 0.05)) - expected_after(2, (0.04, 0.03, 0.04)), rel=0.001
    )
    rates = reference.flat(0.04, 0.03, 0.05)
    afresh = sum(reference.value_member(each, FEBRUARY, RULES, *rates) for each in doubled)
    rolled = published.month("2022-02")("liability", "gilts") - found["basis"]
    assert -found["membership"] == approx(afresh - rolled, abs=0.0005 * afresh)
    net = found["contributions"] + causes(firm, FEBRUARY, side="assets")["benefits"]
    assert found["statement"] == approx(7.5e6 - january("assets") * MONTH - net * MONTH**0.5)
    assert sum(found.values()) == approx(f("surplus", "gilts") - january("surplus", "gilts"))
    assert abs(found["residual"]) < 1e-9 * afresh


def test_the_residual_shows_an_item_that_is_wrong(firm, monkeypatch):
    from fundline.pipelines.valuation import analysis_of_change as change

    right = change.unwinding

    def wrong(*arguments):
        found = right(*arguments)
        return type(found)(found.accrual + 5000, found.interest, found.benefits)

    monkeypatch.setattr(change, "unwinding", wrong)
    assert firm.valued("2022-01")("surplus_change", "gilts", "residual") == approx(5000)


# The largest residual that docs/validation.md states, as a share of the liability. 1e-12 stands for rounding error.
LARGEST_RESIDUALS = {"uk": 0.000005, "australia": 1e-12, "projections": 1e-12, "methods": 1e-12}


@pytest.mark.parametrize("example", LARGEST_RESIDUALS)
def test_the_residual_is_as_small_as_the_manual_says(firm, example):
    months = month_ends(date(1989, 12, 31), MONTHS[-1])
    prices = [
        (month, name, 100 * rate ** (at / 12))
        for name, rate in (("rpi", 1.03), ("cpi", 1.022))
        for at, month in enumerate(months)
    ]
    pl.DataFrame(prices, ["date", "series", "value"], orient="row").write_csv(firm.market / "rpi.csv")
    spots = [(month, "GBP", "corporate", term, 0.047) for month in MONTHS for term in (1, 10, 30)]
    pl.DataFrame(spots, ["date", "currency", "curve", "term", "rate"], orient="row").write_csv(firm.market / "aa.csv")
    for path in REPOSITORY.glob("docs/examples/invented-*.csv"):
        shutil.copy(path, firm.scheme)
    if example == "uk":
        tranches = ("gmp_pre88", "gmp_post88", "pre97", "post97", "post09")
        frame(
            invented(
                10,
                tranches,
                more=lambda member, *_: {
                    "section": "staff",
                    "date_left": date(2020, 6, 1) if member["status"] == "deferred" else None,
                },
            )
        ).write_csv(firm.extract)
    elif example == "australia":
        frame(invented(20, (), statuses=["active"])).write_csv(firm.extract)
        firm.statements((START, "equities", 2e6))
    elif example == "projections":
        firm.settings.write_text(
            'name = "P"\nprojections.rpi = 0.03\nbases.g = { method = "bond_yields", curve = true }'
        )
        (firm.scheme / "projections").mkdir()
        rows = "".join(
            f"{year},rpi,{2e5 * 1.01**year},{100.0 * year},{4e5 if year == 1 else ''}\n" for year in range(1, 41)
        )
        (firm.scheme / f"projections/{START}.csv").write_text(f"year,index,payments,accrual,payroll\n{rows}")
    else:
        firm.add("".join(f'[bases.{name}]\nmethod = "{name}"\n' for name in ("traditional", "mva", "asset_based")))
        moved(firm, 0.045, 0.012, date(2022, 6, 30))
    if example in ("uk", "australia"):
        shutil.copy(REPOSITORY / f"docs/examples/{example}.toml", firm.settings)
    result = firm.run("2021-12", "2023-01")
    assert result.status == 0, result.err
    query = """SELECT max(abs(changes.surplus) / funding.liability) AS worst, count(*) / count(DISTINCT basis) AS months
        FROM changes JOIN funding USING (scheme, date, basis) WHERE cause = 'residual'"""
    [found] = firm("sql", query, "--json").json
    assert found["months"] == 13 and found["worst"] < LARGEST_RESIDUALS[example]


def test_the_residual_stays_small_when_everyone_is_about_to_take_cash(firm):
    edit(firm.settings, "[demographics]", "[demographics]\nproportion_commuted = 0.25")
    edit(firm.settings, "[benefits]", "[benefits]\ncommutation_factor = 17")
    firm.extract.write_text(extract_text([MEMBERS[12] | {"date_of_birth": date(1957, 3, 1)}]))
    firm.statements((START, "cash", 5e5))
    firm.run("2021-12", "2023-03")
    [found] = firm("sql", "SELECT max(abs(surplus)) AS worst FROM changes WHERE cause = 'residual'", "--json").json
    assert found["worst"] < 1e-4 * firm.month("2023-03")("liability", "gilts")


def test_between_any_two_months(rerun):
    [found] = rerun("change", "--from", "2021-12", "--to", "2022-02", "--json").json
    by_cause = {each["cause"]: each for each in found["causes"]}
    assert by_cause["interest"]["surplus"] == approx(sum(causes(rerun, m)["interest"] for m in (JANUARY, FEBRUARY)))
    surplus = [rerun.month(month)("surplus", "gilts") for month in ("2021-12", "2022-02")]
    assert [found[end]["surplus"] for end in ("opening", "closing")] == surplus
    assert sum(each["surplus"] for each in found["causes"]) == approx(surplus[1] - surplus[0])
    assert rerun("trace", by_cause["yields"]["figures"][0]).status == 0
    assert "Residual" in rerun("change").out

    assert (
        "no current figures for 2022-03"
        in rerun("change", "--from", "2022-01", "--to", "2022-03", "--scheme", "one").err
    )
    assert rerun("change", "--from", "2022-02", "--to", "2022-02").status == 2
    edit(rerun.scheme / "assets.csv", "3000000.0", "3100000.0")
    rerun.run("2022-02")
    assert "come from different files" in rerun("change", "--from", "2021-12").err


def test_a_bad_month_before_costs_only_the_analysis_until_it_is_mended(firm):
    firm.statements((START, "cash", 7e6), (FEBRUARY, "cash", 7e6))
    firm.curves("real", change=lambda rates: rates.update({JANUARY: [45] * 50}))
    result = firm.run("2022-02")
    assert result.status == 0 and "the analysis of change could not be worked out" in result.err
    assert causes(firm, FEBRUARY) == {}
    firm.curves("real")
    assert firm("run", "--changed", "--no-reports").status == 0
    assert "interest" in causes(firm, FEBRUARY)


def test_monthly_statements_need_no_return_index(firm):
    firm.statements((START, "property", 7e6), (JANUARY, "property", 7.2e6))
    assert firm.run("2022-01").status == 0
    found = causes(firm, JANUARY, side="assets")
    assert found["asset_returns"] + found["interest"] == approx(2e5 - found["contributions"] - found["benefits"])


def aged(member, years):
    """The records that a member is expected to have become, each with its amounts times its chance."""
    own, other = (RULES[sex] for sex in (("men", "women") if member["sex"] == "M" else ("women", "men")))
    age, status = reference.exact_years(member["date_of_birth"], START), member["status"]
    wait = max(65 - age, 0) if status in ("active", "deferred") else 0
    waited, alive = min(wait, years), own(age + years) / own(age)
    old, new = member.get("pension_old", 0), member.get("pension_new")
    if status == "active":
        new = member["salary"] * reference.exact_years(member["date_joined"], START) / 60 if new is None else new
        old, new = old * 1.04**waited, (new + member["salary"] * waited / 60) * 1.04**waited
    else:
        old, new = old * 1.03**waited, new * 1.025**waited
    new *= 1.03 ** max(math.floor(years - wait + 0.5), 0)  # an extract's next increase is taken to be a year away

    def record(chance, **changes):
        return member | {"pension_old": old * chance, "pension_new": new * chance} | changes

    if wait > years:
        return [record(alive, salary=member["salary"] * 1.04**years * alive) if status == "active" else record(alive)]
    if status == "dependant":
        return [record(alive)]
    gap, retired = 3 if member["sex"] == "F" else -3, {"status": "pensioner", "salary": None, "date_joined": None}
    married = 0.8 * other(age + gap + years) / other(age + gap + wait)
    born = member["date_of_birth"]
    spouse = {"status": "dependant", "sex": "MF"[member["sex"] == "M"]}
    spouse["date_of_birth"] = born.replace(year=born.year - gap, day=min(born.day, 28))
    return [
        record(alive * married, **retired, married="yes"),
        record(alive * (1 - married), **retired, married="no"),
        record((own(age + wait) / own(age) - alive) * married * 0.5, **retired | spouse),
    ]


@pytest.mark.parametrize(("years", "stated_difference"), [(1, 0.000012), (3, 0.00017)])
def test_the_roll_forward_agrees_with_a_full_valuation_of_the_members_aged(firm, years, stated_difference):
    members, months = invented_members(250), month_ends(START, date(2024, 12, 31))
    firm.extract.write_text(extract_text(members))
    firm.statements((START, "cash", 1.5e8))
    for curve in ("nominal", "real"):
        firm.curves(curve, months)
    levels = "".join(f"{month},rpi,{100 * 1.03 ** (at / 12)!r}\n" for at, month in enumerate(months))
    (firm.market / "rpi.csv").write_text(f"date,series,value\n{levels}")
    rolled = firm.valued(f"{2021 + years}-12")("liability", "gilts")

    later = frame([record for member in members for record in aged(member, years)])
    full = (
        api.Valuation(api.Scheme(firm.settings), later, date(2021 + years, 12, 31), check=False).on("gilts").liability
    )
    assert rolled == approx(full, rel=stated_difference)
