"""Life expectancies and single equivalent rates. The members are invented, as are all tables but the ONS's."""

import math

import openpyxl
import pytest
from pytest import approx

from fundline.pipelines import api
from support import reference
from support.plain_scheme import MEMBERS, RULES, START
from support.workspaces import SCHEME, SHARED, Firm, needs_shared

FLAT = {"discount": 0.05, "inflation": 0.03, "salary_growth": 0.04}
# Inflation passes through both caps, and salaries are always 1% above it.
RISING = {"inflation": {1: 0.01, 11: 0.06}, "salary_growth": {1: 0.02, 11: 0.07}}
FIXED_INCREASES = SCHEME.replace('index = "rpi", floor = 0.0, cap = 0.05', "fixed = 0.02")


@pytest.fixture(scope="module")
def one(tmp_path_factory):
    return Firm(tmp_path_factory.mktemp("summary")).create()


def valuation(firm, settings=SCHEME, members=None):
    firm.settings.write_text(settings)
    return api.Valuation(api.Scheme(firm.settings), firm.extract if members is None else members, START)


def published(result, measure):
    rows = result.figures().filter(measure=measure)
    return dict(zip(rows["part"], rows["value"], strict=True))


def rate(result, name):
    return published(result, f"equivalent_{name}_rate").get(None)


def pensioners(firm, section=None):
    path = firm.root / "pensioners.csv"
    rows = ["member_id,status,sex,date_of_birth,pension_old,pension_new", "1,pensioner,M,1956-12-31,0,1000"]
    if section:
        rows = [f"{rows[0]},section", *(f"{name}{rows[1]},{name}" for name in section)]
    path.write_text("\n".join([*rows, ""]))
    return path


def expectancy(rates, scaling=1.0, rating=0, improvement=0.0, years_improved=0):
    """The area under the curve of survivors from 65, by trapezia."""
    alive, years = 1.0, 0.0
    for elapsed in range(60):
        age = 65 + elapsed + rating
        dying = 1 if age >= 120 else min(rates[age] * scaling * (1 - improvement) ** (years_improved + elapsed), 1)
        years += alive * (1 - dying / 2)
        alive *= 1 - dying
    return years


def test_a_flat_basis_gives_its_own_rates_whatever_its_loading_and_reserves(one):
    result = valuation(one).on(**FLAT, expense_loading=0.03, reserves={"data": {"amount": 1e5}}, cpi_gap=0.01)
    assert (rate(result, "discount"), rate(result, "inflation")) == (0.05, 0.03)


def test_the_single_rates_give_the_liability_in_an_independent_valuation(one):
    result = valuation(one).on(discount={1: 0.02, 11: 0.06}, **RISING)

    def growth(first):  # a rate that rises by 0.5% a year for ten years, or for discount by 0.4%
        step = 0.004 if first is None else 0.005
        rates = [(first or 0.02) + step * min(year, 10) for year in range(200)]
        levels = [math.prod(1 + each for each in rates[:year]) for year in range(200)]
        return lambda t: levels[int(t)] * (1 + rates[int(t)]) ** (t % 1)

    def liability(discount, prices, salaries):
        return sum(reference.value_member(each, START, RULES, discount, prices, salaries) for each in MEMBERS)

    interest, prices, salaries = growth(None), growth(0.01), growth(0.02)
    on_curves = liability(lambda t: 1 / interest(t), prices, salaries)
    discount, *level = reference.flat(
        rate(result, "discount"), rate(result, "inflation"), rate(result, "inflation") + 0.01
    )
    # A basis point on either rate is worth about 0.1% of the liability.
    assert liability(discount, prices, salaries) == approx(on_curves, rel=5e-4)
    assert liability(lambda t: 1 / interest(t), *level) == approx(on_curves, rel=5e-4)


@pytest.mark.parametrize(
    "more",
    [{}, {"pre_retirement_discount": 0.07}, {"inflation_volatility": 0.02, "expense_loading": 0.02}],
)
def test_valuing_again_on_each_single_rate_gives_the_same_liability(one, more):
    members = valuation(one)
    result = members.on(discount={1: 0.02, 11: 0.06}, **RISING, **more)
    inflation = rate(result, "inflation")
    level = members.on(discount={1: 0.02, 11: 0.06}, inflation=inflation, salary_growth=inflation + 0.01, **more)
    assert level.liability == approx(result.liability, rel=1e-8)
    one_discount_rate = {key: value for key, value in more.items() if key != "pre_retirement_discount"}
    level = members.on(discount=rate(result, "discount"), **RISING, **one_discount_rate)
    assert level.liability == approx(result.liability, rel=1e-8)


def test_a_discount_rate_that_follows_the_cpi_is_held_while_inflation_is_levelled(one):
    members = valuation(one)
    linked = members.on(cpi_margin=0.01, cpi_gap=0.0, **RISING)
    stated = members.on(discount={1: 0.02, 11: 0.07}, **RISING)
    assert rate(linked, "inflation") == approx(rate(stated, "inflation"), abs=1e-9)


def test_no_rate_of_inflation_is_given_if_many_would_do(one):
    above_the_cap = {"discount": 0.05, "inflation": {1: 0.06, 11: 0.08}, "salary_growth": 0.08}
    assert rate(valuation(one, members=pensioners(one)).on(**above_the_cap), "inflation") is None
    fixed = valuation(one, FIXED_INCREASES, pensioners(one))
    assert rate(fixed.on(discount=0.05, **RISING), "inflation") is None
    assert rate(fixed.on(**FLAT), "inflation") == 0.03


def test_life_expectancy_has_the_rating_and_the_improvements_of_each_cohort(one):
    improving = SCHEME.replace("age_rating = -1", "age_rating = -1, improvements = 0.015, base_year = 2012")
    result = valuation(one, improving, pensioners(one)).on(discount=0, inflation=0, salary_growth=0)
    assert published(result, "life_expectancy") == approx(
        {
            "male": expectancy(reference.MEN, rating=-1, improvement=0.015, years_improved=10),
            "male aged 45": expectancy(reference.MEN, rating=-1, improvement=0.015, years_improved=30),
            "female": expectancy(reference.WOMEN),
            "female aged 45": expectancy(reference.WOMEN),
        }
    )
    # With no interest and no spouse, a pension paid monthly in advance is worth the expectancy plus half a month.
    single = valuation(one, improving.replace("married = 0.8", "married = 0"), pensioners(one))
    liability = single.on(discount=0, inflation=0, salary_growth=0).liability
    assert liability / 1000 == approx(published(result, "life_expectancy")["male"] + 1 / 24)


def test_lives_with_other_tables_are_named(one):
    tables = "ill_health.male.scaling = 2.0\nby_pension.10000.male.scaling = 0.8\nsections.works.male.scaling = 1.3\n"
    settings = SCHEME.replace("[mortality]\n", f"sections = {{ staff = {{}}, works = {{}} }}\n[mortality]\n{tables}")
    both = published(valuation(one, settings, pensioners(one, ["staff", "works"])).on(**FLAT), "life_expectancy")
    scalings = {
        "male": 1,
        "male, in ill health": 2,
        "male, pensions from 10,000": 0.8,
        "male, section works": 1.3,
        "male aged 45, section works, in ill health": 2,
    }
    for part, scaling in scalings.items():
        assert both[part] == approx(expectancy(reference.MEN, scaling, rating=-1)), part
    works = published(valuation(one, settings, pensioners(one, ["works"])).on(**FLAT), "life_expectancy")
    assert set(works) == {part for part in both if "section works" in part}


@needs_shared
def test_life_expectancy_agrees_with_the_national_life_tables(one):
    path = SHARED / "data/ons/nltuk198020213.xlsx"
    table = f'{{ table = "{path.as_posix()}", period = "2021-2023" }}'
    settings = SCHEME.replace('{ table = "men.csv", age_rating = -1 }', table).replace('{ table = "women.csv" }', table)
    found = published(valuation(one, settings, pensioners(one)).on(**FLAT), "life_expectancy")
    book = openpyxl.load_workbook(path, read_only=True)
    by_age = {row[0]: row for row in book["2021-2023"].iter_rows(min_row=7, values_only=True)}
    book.close()
    for sex, lx, ex in (("male", 3, 5), ("female", 10, 12)):
        # The valuation closes the table at 100, where the ONS's lives go on.
        beyond_the_table = by_age[100][lx] / by_age[65][lx] * (by_age[100][ex] - 0.5)
        assert found[sex] + beyond_the_table == approx(by_age[65][ex], abs=0.006)


def test_a_month_publishes_them_on_each_basis_and_the_discount_rate_takes_in_any_mva(firm):
    rates = "discount = 0.08\ninflation = 0.04\nsalary_growth = 0.06\n"
    firm.add(f'[bases.old]\nmethod = "mva_notional"\n{rates}par_dividend_yield = 0.04\n')
    figure = firm.valued("2021-12")
    assert figure("equivalent_discount_rate", "gilts") == approx(0.04)
    assert figure("equivalent_inflation_rate", "gilts") == approx(0.03)
    assert figure("life_expectancy", "old", "female") == approx(expectancy(reference.WOMEN))
    level = api.Valuation(api.Scheme(firm.settings), firm.extract, START).on(
        discount=figure("equivalent_discount_rate", "old"), inflation=0.04, salary_growth=0.06
    )
    assert level.liability == approx(figure("liability", "old"), rel=1e-8)
    assert "men.csv" in firm("trace", figure("life_expectancy", "old", "male", field="id")).out
