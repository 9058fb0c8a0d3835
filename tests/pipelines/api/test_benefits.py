"""Each rule against a calculation that follows each member."""

from datetime import date, timedelta

import polars as pl
import pytest
from pytest import approx

from support import every_rule
from support.members import AT, aged, invented, world
from support.schemes import LEVEL, LPI, PENSIONS, RATES, figures, valuation

# The accuracy promised for sharing each member between two whole ages.
SCHEME, MEMBER = 0.0006, 0.005
# The largest differences that docs/validation.md states.
ONE_RULE = {"in_total": 0.000044, "for_a_member": 0.00032}
ALL_RULES = {"in_total": 0.00036, "for_a_member": 0.0043}
LUMP_SUMS = {"in_total": 0.00005, "for_a_member": 0.0029}

CPI = {"revaluation": {"index": "cpi", "cap": 0.025}, "increase": {"index": "cpi", "floor": 0.0, "cap": 0.05}}
GMP = {"gmp": True, "increase": {"index": "cpi", "floor": 0.0, "cap": 0.03}}
APRIL = {"increase_date": "04-01", "reference_month": 9}
EXITS = {"service_table": "service.csv", "salary_scale": "scale.csv"}
EARLY = {"early_retirement_reduction": 0.04, "ill_health": {"prospective_service": 0.5}}
DEATH = {"death_before_retirement": {"salary_multiple": 4, "spouse_fraction": 0.5, "prospective_service": 1.0}}
AVERAGE = {"final_average": {"years": 3, "past_growth": 0.04}}
LUMP_SUM = {
    "multiple": 0.18,
    "maximum": 6,
    "early_retirement_age": 55,
    "resignation": {"multiple": 0.15, "vesting": {"2": 0.3, "5": 0.6, "10": 1.0}, "discount": 0.02},
    "retrenchment": {"discount": 0.01},
}


def tranches(**rules):
    return {"tranches": rules, "accruing_tranche": next(iter(rules))}


def left(member, age, chance):
    return (
        {"date_left": AT - timedelta(chance.uniform(0, min(age - 23, 30)) * 365)}
        if member["status"] == "deferred"
        else {}
    )


def retired(member, age, chance):
    return {"date_retired": AT - timedelta(chance.randrange(3000))} if member["status"] == "pensioner" else {}


def just_retired(member, age, chance):
    return {"date_retired": AT - timedelta(chance.randrange(400))} if member["status"] == "pensioner" else {}


def own_age(member, age, chance):
    return {"retirement_age": chance.choice([None, 58, 62, 67])}


def spouses(member, age, chance):
    if member["status"] != "pensioner":
        return {}
    born = member["date_of_birth"] + timedelta(chance.randint(-3000, 6000))
    known = {"spouse_date_of_birth": born, "spouse_fraction": chance.choice([None, 0.37, 1.2])}
    return chance.choice(
        [{}, {"married": "no"}, {"married": "yes"}, known, known, known | {"spouse_sex": member["sex"]}]
    )


def everything(*facts):
    return {key: value for more in (left, retired, own_age, spouses) for key, value in more(*facts).items()}


# The rules, the demographic assumptions, members' further data, and the basis.
CASES = {
    "ordinary": ({}, {}, None, {}),
    "retirement ages by tranche and sex": (
        tranches(
            new=LPI, barber=LPI | {"retirement_age": {"male": 60, "female": 55}}, late=LPI | {"retirement_age": 68}
        ),
        {},
        None,
        {},
    ),
    "own retirement age": (tranches(new=LPI, barber=LPI | {"retirement_age": 60}), {}, own_age, {}),
    "cpi": (tranches(main=CPI), {}, None, {"cpi_gap": 0.008}),
    "increase date": (APRIL, {}, None, {}),
    "increase the day after the extract": ({"increase_date": "01-01", "reference_month": 9}, {}, None, {}),
    "reference month still to come": ({"increase_date": "12-01", "reference_month": 6}, {}, None, {}),
    "proportionate first increase": (APRIL | {"first_increase": "proportionate"}, {}, just_retired, {}),
    "cash on top of the pension": (tranches(main=LPI | {"cash_multiple": 3}, other=LPI), {}, None, {}),
    "cap from leaving": ({}, {}, left, {}),
    "pensions as at leaving": ({"deferred_pensions": "at_leaving"}, {}, left, {}),
    "statutory revaluation": (
        tranches(main=CPI | {"revaluation": {"index": "cpi", "cap": 0.05, "rpi_until": date(2009, 9, 30)}})
        | {"deferred_pensions": "at_leaving"},
        {},
        left,
        {"cpi_gap": 0.008},
    ),
    "gmp": (tranches(main=LPI, gmp=GMP), {}, left, {"cpi_gap": 0.008}),
    "gmp as at leaving": (
        tranches(main=LPI, gmp=GMP) | {"deferred_pensions": "at_leaving"},
        {},
        left,
        {"cpi_gap": 0.0},
    ),
    "final average": (AVERAGE, {"salary_scale": "scale.csv"}, None, {}),
    "career average": (
        tranches(care=LPI | {"career_average": {"index": "cpi", "margin": 0.0125}}, final=LPI),
        {"salary_scale": "scale.csv"},
        None,
        {"cpi_gap": 0.008},
    ),
    "guarantee": ({"guarantee_years": 5}, {}, retired, {}),
    "commutation": ({"commutation_factor": {"55": 19, "65": 15}}, {"proportion_commuted": 0.2}, None, {}),
    "actual spouses": ({}, {}, spouses, {}),
    "death before retirement": (DEATH, {}, None, {}),
    "service table": (EARLY, EXITS, None, {}),
    "pre-retirement discount": ({}, {}, None, {"pre_retirement_discount": 0.065}),
    "all together": (
        tranches(main=LPI, old=CPI | {"retirement_age": 60}, gmp=GMP)
        | APRIL
        | EARLY
        | DEATH
        | AVERAGE
        | {"guarantee_years": 5, "commutation_factor": 16, "deferred_pensions": "at_leaving"},
        EXITS | {"proportion_commuted": 0.2},
        everything,
        {"pre_retirement_discount": 0.065, "cpi_gap": 0.008},
    ),
}


def compare(folder, rules, people, members, basis, in_total=SCHEME, for_a_member=MEMBER):
    valued, setting = valuation(folder, rules, members, 1e6, demographics=people), world(people, **basis)
    result, followed = valued.on(**RATES, **basis), [every_rule.member(each, rules, setting) for each in members]
    expected, found = [each.value() for each in followed], result.members()["liability"].to_list()
    assert found == approx(expected, rel=for_a_member)
    assert result.liability == approx(sum(expected), rel=in_total)
    assert sum(found) == approx(result.liability, rel=1e-12) == result.cash_flows()["present_value"].sum()

    f, actives = figures(result), [(each, past) for each, past in zip(followed, expected, strict=True) if each.active]
    assert f("vested_benefits", "active") == approx(sum(each.value(leaving=True) for each, _ in actives), rel=MEMBER)
    assert f("future_service") == approx(sum(each.value(99) - past for each, past in actives), rel=MEMBER)
    return f, followed


@pytest.mark.parametrize("case", CASES)
def test_pensions(tmp_path, case):
    changes, people, more, basis = CASES[case]
    rules = PENSIONS | changes
    tolerances = ALL_RULES if more is everything else ONE_RULE
    compare(tmp_path, rules, people, invented(6, rules["tranches"], more=more), basis, **tolerances)


@pytest.mark.parametrize("people", [{}, EXITS])
@pytest.mark.parametrize(
    "more", [{}, AVERAGE, {"death_before_retirement": {"prospective_service": 1.0, "salary_multiple": 1}}]
)
def test_lump_sums(tmp_path, people, more):
    rules = (
        {"retirement_age": 65, "lump_sum": LUMP_SUM} | more | ({"ill_health": EARLY["ill_health"]} if people else {})
    )
    members = invented(12, (), statuses=["active"], more=own_age)
    f, followed = compare(tmp_path, rules, people, members, {}, **LUMP_SUMS)
    assert f("accrued_benefits") == approx(sum(each.accrued() for each in followed), rel=1e-5)
    retrenched = sum(each.on_leaving(0, "retrenchment") * each.pensionable(0) for each in followed)
    assert f("retrenchment_benefits") == approx(retrenched, rel=1e-5)
    assert f("retrenchment_benefits_index") < f("vested_benefits_index")
    assert f("present_value_index") == approx(f("funding_level"))


@pytest.mark.parametrize("day", ["01-01", "04-01"])
def test_one_increase_falls_between_yearly_payments(tmp_path, day):
    rules = PENSIONS | APRIL | tranches(main=LPI | {"increase": {"fixed": 0.05}})
    compare(tmp_path, rules | {"payment": "annual_advance", "increase_date": day}, {}, invented(), {})


def test_a_lump_sum_worked_by_hand(tmp_path):
    member = aged(45, "active", salary=110_000, final_average_salary=100_000, date_joined=date(2015, 12, 31))
    rules = {"retirement_age": 65, "lump_sum": LUMP_SUM, "final_average": {"years": 3}}
    f = figures(valuation(tmp_path, rules, [member], 1e5, mortality={"before_retirement": False}).on(**RATES))
    assert f("vested_benefits") == approx(0.15 * 6 * 100_000 * 0.6 * 0.98**10)
    assert f("accrued_benefits") == approx(0.18 * 26 * 100_000 * 6 / 26)
    final_average = 110_000 * (1.04**20 - 1.04**17) / (3 * 0.0392207)
    assert f("liability") == approx(0.18 * 6 * final_average / 1.05**20, rel=1e-6)


def test_inflation_already_known_sets_the_next_increase(tmp_path):
    # The invented RPI rose by exp(0.2 / 3) in the year to September, which is capped at 5%.
    lives = {"demographics": {"proportion_married": 0}}
    result = valuation(tmp_path, PENSIONS | APRIL, [aged(70, pension_main=1200)], **lives).on(
        **RATES | {"inflation": 0}
    )
    alive = world().survival("M", 70)
    first_year = sum(100 * alive(month / 12) * (1.05 if month >= 3 else 1) for month in range(12))
    assert result.cash_flows()["payments"][0] == approx(first_year)


def test_gmp_is_revalued_for_complete_tax_years(tmp_path):
    # Leaving in 1995-96 and 65 in 2025-26 leaves 29 complete tax years, at 7%.
    rules = {
        "retirement_age": 65,
        "deferred_pensions": "at_leaving",
        "tranches": {"gmp": {"gmp": True, "increase": {"fixed": 0.0}}},
    }
    member, lives = aged(61, "deferred", date_left=date(1995, 6, 30), pension_gmp=100), {"before_retirement": False}
    result = valuation(tmp_path, rules | {"payment": "annual_advance"}, [member], mortality=lives).on(**RATES)
    assert result.cash_flows()["payments"].to_list()[:5] == approx([0, 0, 0, 0, 100 * 1.07**29])


def test_sections_inherit_and_are_valued_on_their_own_rules(tmp_path):
    staff, executive = (
        PENSIONS,
        PENSIONS | {"retirement_age": 60, "accrual": "1/45", "tranches": {"main": LPI | {"increase": {"fixed": 0.05}}}},
    )
    fund = {"retirement_age": 65, "lump_sum": LUMP_SUM}
    changes = {"retirement_age": 60, "accrual": "1/45", "tranches": {"main": {"increase": {"fixed": 0.05}}}}
    sections = {
        "Staff": {},
        "executive": changes,
        "fund": {"lump_sum": LUMP_SUM},
        "empty": {"tranches": {"other": LEVEL}, "accruing_tranche": "other"},
    }
    groups = {"staff": invented(3), "executive": invented(3, seed=2), "fund": invented(3, (), statuses=["active"])}
    members = sorted(
        (each | {"section": name.upper(), "pension_other": None} for name, group in groups.items() for each in group),
        key=lambda each: each["date_of_birth"],
    )
    result = valuation(tmp_path, staff | {"sections": sections}, members).on(**RATES)
    rules = {"STAFF": staff, "EXECUTIVE": executive, "FUND": fund}
    expected = [every_rule.member(each, rules[each["section"]], world()).value() for each in members]
    assert result.members()["liability"].to_list() == approx(expected, rel=MEMBER)
    for name, value in result.members().group_by("section").agg(pl.sum("liability")).iter_rows():
        assert figures(result)("section_liability", name) == approx(value)


def test_a_section_with_its_own_resignation_benefit_inherits_none_of_it(tmp_path):
    rules = {"retirement_age": 65, "lump_sum": LUMP_SUM, "sections": {"a": {"lump_sum": {"resignation": {}}}}}
    member = aged(40, "active", salary=1e5, date_joined=date(2018, 12, 31), section="a")
    assert figures(valuation(tmp_path, rules, [member]).on(**RATES))("vested_benefits") == approx(0.18 * 3 * 1e5)


def test_retirement_cash_is_spread_so_that_the_first_year_has_all_of_its_own(tmp_path):
    members = [aged(60 + month / 12 + 1 / 24, "deferred", pension_main=1) for month in range(60)]
    rules = {"retirement_age": 65, "commutation_factor": 10, "tranches": {"main": LEVEL}}
    lives = {"demographics": {"proportion_commuted": 1.0}, "mortality": {"before_retirement": False}}
    flows = valuation(tmp_path, rules, members, **lives).on(**RATES | {"discount": 0}).cash_flows()
    assert flows["payments"].to_list()[:4] == approx([120] * 4, rel=0.005)
