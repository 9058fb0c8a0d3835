"""A rule that is unsupported or contradictory, or data that does not suit it, is refused by name."""

from datetime import date, datetime

import polars as pl
import pytest

from fundline.pipelines import api
from support.members import AT, aged, frame
from support.schemes import LPI, PENSIONS, RATES, valuation, write_scheme

FUND = {"retirement_age": 65, "lump_sum": {"multiple": 0.15, "resignation": {}}}
TWO = PENSIONS | {"accruing_tranche": "main", "tranches": {"main": LPI, "old": LPI}}
GMP = {"tranches": {"main": {"gmp": True, "increase": {"fixed": 0.0}}}, "accrual": 0}
PENSIONER, ACTIVE = aged(70, pension_main=1000), aged(50, "active", salary=3e4, date_joined=date(2000, 1, 1))


def refusal(attempt):
    with pytest.raises(api.Refusal) as refused:
        attempt()
    return "\n".join(finding.message() for finding in refused.value.findings)


def male(**table):
    return {"mortality": {"male": {"table": "men.csv"} | table}}


@pytest.mark.parametrize(
    ("benefits", "more", "message"),
    [
        ({"bridging_pension": 1000}, {}, "benefits.bridging_pension is not a known key"),
        ({"lump_sum": FUND["lump_sum"]}, {}, "has lump_sum and also accrual, spouse_fraction, tranches"),
        ({"increase_date": "1 April"}, {}, "no reference_month"),
        ({"increase_date": "29 February", "reference_month": 9}, {}, "a day that every year has"),
        ({"increase_date": "01/04", "reference_month": 9}, {}, 'such as "1 April"'),
        ({"reference_month": 9}, {}, "needs increase_date"),
        (GMP | {"accrual": "1/60"}, {}, "accrues GMP"),
        ({"tranches": {"main": {"increase": {"fixed": 0.0}}}}, {}, "tranches.main needs revaluation"),
        ({"tranches": {"main": LPI | {"revaluation": {"index": "rpi", "margin": 0.01}}}}, {}, "needs a date"),
        ({"retirement_age": {"male": 65}}, {}, "benefits.retirement_age.female is missing"),
        ({"commutation_factor": 15}, {}, "needs demographics.proportion_commuted"),
        ({"commutation_factor": {"sixty": 15}}, {}, "commutation_factor.sixty should be a whole number"),
        ({}, {"demographics": {"proportion_commuted": 0.2}}, "needs benefits.commutation_factor"),
        (
            {"death_before_retirement": {"salary_multiple": 4}},
            {"mortality": {"before_retirement": False}},
            "would be ignored",
        ),
        ({"death_before_retirement": {"prospective_service": 1.0}}, {}, "no spouse_fraction there"),
        ({"ill_health": {"prospective_service": 1.0}}, {}, "benefits.ill_health would be ignored"),
        ({"early_retirement_reduction": 0.04}, {}, "early_retirement_reduction would be ignored"),
        ({}, {"demographics": {"service_table": "service.csv"}}, "early_retirement_reduction is missing"),
        ({"sections": {"a": {"acrual": "1/80"}}}, {}, "benefits.sections.a.acrual is not a known key"),
        ({"sections": {"a": {}, "A": {}}}, {}, "differ only in case"),
        ({}, male(improvements=0.015), "needs improvements and base_year together"),
        ({}, male(improvements=1.5, base_year=2013), "write 5% as 0.05"),
        ({}, male(improvements="soa:3135", base_year=1940), "leaves a gap after base_year"),
        ({}, male(improvements="soa:2386", base_year=2013), "is not a scale of improvements"),
        ({}, male(scaling=95), "mortality.male.scaling"),
        ({}, male(table="soa:2360"), "Set ultimate = true"),
        ({}, male(table="soa:1501"), "is not one table of rates by age"),
        ({}, male(ultimate=True), "Remove ultimate = true"),
        ({}, {"funding": {"priority": ["pensioner", "active"]}}, "should name each of"),
        ({}, {"funding": {"membership_growth": 0.01}}, "without spread_years"),
        ({}, {"bases": {"a": {"method": "stated", "discount": 0.05}}}, "needs inflation and salary_growth"),
        ({}, {"bases": {"a": {"method": "bond_yields", "discount_curve": "aa"}}}, "needs curve = true"),
        ({}, {"bases": {"a": {"method": "traditional", "discount": {"1": 0.05}}}}, "gives discount by year"),
        (
            {"lump_sum": FUND["lump_sum"], "sections": {"a": {"tranches": {}}}},
            {},
            "sets lump_sum, which no section uses",
        ),
        (
            {
                "increase_date": "04-01",
                "reference_month": 9,
                "first_increase": "proportionate",
                "payment": "annual_advance",
            },
            {},
            "not supported",
        ),
        ({}, {"projections": {}}, "benefits needs member data"),
    ],
)
def test_rules(tmp_path, benefits, more, message):
    assert message in refusal(lambda: api.Scheme(write_scheme(tmp_path, PENSIONS | benefits, **more)))


@pytest.mark.parametrize(
    ("benefits", "member", "message"),
    [
        (PENSIONS | GMP, aged(55, "deferred", pension_main=1), "a deferred GMP has no date of leaving"),
        (PENSIONS | {"deferred_pensions": "at_leaving"}, aged(55, "deferred", pension_main=1), "no date of leaving"),
        (PENSIONS, aged(55, "deferred", pension_main=1, date_left=date(1988, 1, 1)), "there is no rpi for 1987-12"),
        (PENSIONS, ACTIVE | {"pension_main": 1, "date_left": date(2020, 1, 1)}, "is given for an active"),
        (PENSIONS | {"final_average": {"years": 3}}, ACTIVE | {"pension_main": 1}, "no final average salary"),
        (
            PENSIONS | {"tranches": {"main": LPI | {"career_average": {"fixed": 0.0}}}},
            ACTIVE | {"pension_main": None},
            "no pension in any tranche",
        ),
        (PENSIONS, PENSIONER | {"married": "N", "spouse_sex": "F"}, "for a member who is not married"),
        (PENSIONS, PENSIONER | {"spouse_date_of_birth": date(2015, 1, 1)}, "the spouse is under 14"),
        (PENSIONS, PENSIONER | {"spouse_fraction": 50}, "is above 2"),
        (PENSIONS, PENSIONER | {"retirement_age": 62.5}, "is not a whole number"),
        (PENSIONS, PENSIONER | {"pension_main": float("nan")}, "row 1, column pension_main"),
        (PENSIONS | {"sections": {"a": {}}}, PENSIONER, "column section: is missing"),
        (PENSIONS | {"sections": {"a": {}}}, PENSIONER | {"section": "b"}, "Use one of: a."),
        (
            PENSIONS | {"sections": {"a": {}, "b": FUND}},
            ACTIVE | {"section": "b", "pension_main": 5},
            "is not a tranche of section b",
        ),
        (TWO, ACTIVE | {"pension_main": None, "pension_old": 0}, "accruing pension is blank, and would be nil"),
        (PENSIONS, ACTIVE | {"pension_main": 1, "date_retired": date(2020, 1, 1)}, "has not retired"),
        (
            PENSIONS | {"tranches": {"main": LPI | {"revaluation": {"index": "cpi", "rpi_until": date(2030, 1, 31)}}}},
            PENSIONER,
            "applies only to the past",
        ),
        (FUND, aged(70), "a lump-sum section has only actives"),
    ],
)
def test_members(tmp_path, benefits, member, message):
    assert message in refusal(lambda: valuation(tmp_path, benefits, [member]))


@pytest.mark.parametrize(
    ("benefits", "member", "message"),
    [
        ({"guarantee_years": 5}, PENSIONER, "no date_retired"),
        ({}, aged(55, "deferred", pension_main=1, married="yes"), "used only for pensioners"),
        ({}, ACTIVE | {"pension_main": 1, "final_average_salary": 29e3}, "the rules have no final_average"),
        (TWO, ACTIVE | {"pension_main": None, "pension_old": 5}, "none in the accruing tranche"),
        ({"spouse_fraction": 0.0}, PENSIONER | {"married": "yes"}, "give a spouse_fraction"),
        (
            {"tranches": {"main": LPI | {"retirement_age": 65}}},
            ACTIVE | {"pension_main": 1, "retirement_age": 68},
            "an earlier age of its own",
        ),
        ({}, PENSIONER | {"section": "a"}, "some columns are not used"),
    ],
)
def test_data_that_is_not_used_gets_a_warning(tmp_path, benefits, member, message):
    assert message in "".join(valuation(tmp_path, PENSIONS | benefits, [member]).on(**RATES).warnings())


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("service.csv", "age,withdrawal\n20,5\n", "Write 5% as 0.05"),
        ("service.csv", "age,withdrawal,ill helth\n20,0.05,0.01\n", "some columns are not recognised"),
        ("service.csv", "age,withdrawal\n20,0.05\n25,0.04\n", "List every age once"),
        ("scale.csv", "age,scale\n20,0.03\n30,0.01\n", "not yearly rises"),
        ("men.csv", "<XTbML><Table>", "is not complete XTbML"),
        ("men.csv", '<!DOCTYPE XTbML [<!ENTITY a "b">]><XTbML>&a;</XTbML>', "is not complete XTbML"),
        ("fall.csv", "age,year,improvement\n60,2014,0.01\n61,2015,0.01\n", "has ages or years missing"),
    ],
)
def test_tables(tmp_path, name, text, message):
    people = {"service_table": "service.csv", "salary_scale": "scale.csv"}
    path = write_scheme(tmp_path, FUND, demographics=people, **male(improvements="fall.csv", base_year=2013))
    (tmp_path / "fall.csv").write_text("age,improvement\n60,0.01\n")
    (tmp_path / name).write_text(text)
    assert message in refusal(lambda: api.Scheme(path))


@pytest.mark.usefixtures("no_conventions")
def test_a_basis_with_its_own_table_has_the_members_checked_against_it(tmp_path):
    (tmp_path / "old.csv").write_text("age,qx\n" + "".join(f"{age},0.1\n" for age in range(65, 110)))
    valued = valuation(tmp_path, PENSIONS, [aged(30, "deferred", pension_main=1)])
    assert valued.on(**RATES).warnings() == []
    assert "below the mortality table's first age" in valued.on(**RATES, **male(table="old.csv")).warnings()[0]


def test_a_short_row_is_refused_even_if_another_is_long(tmp_path):
    text = "member_id,status,sex,date_of_birth,pension_main,salary\n"
    text += "1,pensioner,M,1950-01-01,5\n2,pensioner,M,1950-01-01,5,,"
    (tmp_path / "members.csv").write_text(text)
    scheme = api.Scheme(write_scheme(tmp_path, PENSIONS))
    assert "one cell for each heading" in refusal(lambda: api.Valuation(scheme, tmp_path / "members.csv", AT))


def test_known_inflation_needs_market_data(tmp_path):
    scheme = api.Scheme(write_scheme(tmp_path, PENSIONS | {"increase_date": "1 April", "reference_month": 9}))
    assert "--market" in refusal(lambda: api.Valuation(scheme, frame([PENSIONER]), AT))


def test_a_frame_may_hold_text_categories_and_times(tmp_path):
    scheme, clean = api.Scheme(write_scheme(tmp_path, PENSIONS)), frame([PENSIONER])
    loose = clean.with_columns(
        pl.col("status").str.to_uppercase().cast(pl.Categorical),
        pl.col("date_of_birth").cast(pl.Datetime),
        pension_main=pl.lit(" 1000 "),
    ).rename({"member_id": "Member ID"})
    assert (
        api.Valuation(scheme, loose.lazy(), datetime(2021, 12, 31))
        .on(**RATES)
        .members()
        .equals(api.Valuation(scheme, clean, AT, check=False).on(**RATES).members())
    )
