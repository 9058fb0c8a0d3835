"""Tables of assumptions in their publishers' layouts. Every table that a test writes is invented."""

import math

import pytest
from openpyxl import load_workbook
from pytest import approx

from fundline.checks.findings import Refusal
from fundline.pipelines import api
from fundline.pipelines.intake import Intake
from fundline.pipelines.publishers.rate_listing import tables_in
from fundline.pipelines.schemes.demography import DemographicTables
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.workspace.input_file import InputFile
from support.files import workbook
from support.members import AT, aged, frame
from support.remedies import follow, settings_in
from support.schemes import LEVEL, write_scheme
from support.workspaces import SHARED, edit, needs_shared

ONS = SHARED / "data/projections/ukppp20qx.xlsx"
YEARLY = {"retirement_age": 65, "payment": "annual_advance", "tranches": {"main": LEVEL}}
AGES = range(50, 111)
YEARS = range(2015, 2071)


def men(age, year=None):
    return round(0.003 * 1.093 ** (age - 50), 6)


def women(age, year=None):
    return round(0.0018 * 1.098 ** (age - 50), 6)


def annuity(q, age=65, last_age=110, year=2022):
    """The number of yearly payments in advance that a life can expect."""
    alive, payments = 1, 0
    for elapsed in range(last_age - age + 1):
        payments += alive
        alive *= 1 - q(age + elapsed, year + elapsed)
    return payments


RIGHT = [annuity(men), annuity(women)]


def text(rows, separator=","):
    return "".join(separator.join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows).encode()


def listed(*columns, heading=("age", "qx"), before=()):
    return [list(heading), *([*before, age, *(column(age) for column in columns)] for age in AGES)]


def times(factor, q):
    return lambda age, year=None: round(factor * q(age), 8)


def central(q):
    return lambda age: q(age) / (1 - q(age) / 2)


def grid(q, *titles, corner="age", years=YEARS):
    rows = ([age, *(q(age, year) for year in YEARS)] for age in AGES)
    return [*([title] for title in titles), [corner, *years], *rows]


def scheme(folder, data, name="t.xlsx", male=None, female=None, both=None, **more):
    if isinstance(data, dict):
        data = workbook(**data)
    elif isinstance(data, list):
        data, name = text(data), "t.csv"
    (folder / name).write_bytes(data)
    table = {"table": name} | (both or {})
    return write_scheme(folder, YEARLY, {"male": table | (male or {}), "female": table | (female or {})}, **more)


def valued(settings):
    members = frame([aged(65, sex=sex, pension_main=1) for sex in "MF"])
    return api.Valuation(api.Scheme(settings), members, AT).on(discount=0, inflation=0, salary_growth=0)


def annuities(settings):
    return valued(settings).members()["liability"].to_list()


def warnings(settings):
    return "\n".join(each for each in valued(settings).warnings() if each.startswith("warning"))


def refusal(settings):
    with pytest.raises(Refusal) as refused:
        valued(settings)
    return "\n".join(finding.message() for finding in refused.value.findings)


def mu(age):
    return 0.9 * men(age)


BY_SHEET = {"Male": listed(men), "Female": listed(women)}
LAYOUTS = {
    "a sheet each": BY_SHEET,
    "notes and a sheet each": {"Notes": [["Age", "Exact age"], ["x", "Age"]], "F": listed(women), "M": listed(men)},
    "the CMI's names": {
        name: [[f"{name} base table"], [], *listed(mu, q, heading=("Age x", "μx", "qx"))]
        for name, q in (("S3PFA", women), ("S3PMA", men))
    },
    "titles": {"A": [["Table 1: women"], *listed(women)], "B": [["Sex:", "Male"], *listed(men)]},
    "a column each": listed(women, men, heading=("Age", "Females", "Males")),
    "suffixes": listed(men, women, heading=("x", "qx_m", "qx_f")),
    "a column each, per thousand": listed(
        times(1e3, men), times(1e3, women), heading=("Age", "Male 1000qx", "Female qx per 1000")
    ),
    "per cent in the title": [
        ["Rates of mortality (%)"],
        *listed(times(100, men), times(100, women), heading=("age", "Men", "Women")),
    ],
    "per cent in the cells": listed(
        lambda age: f"{100 * men(age):.4f}%",
        lambda age: f"{100 * women(age):.4f}%",
        heading=("age", "Men (%)", "Women (%)"),
    ),
    "a percentage that is no unit": {"Male": [["95% of a standard table"], *listed(men)], "Female": listed(women)},
    "a row of units": {
        name: [["Age", "qx"], [None, "per 1,000"], *listed(times(1e3, q))[1:]]
        for name, q in (("Men", men), ("Women", women))
    },
    "bands": {
        "S": [[None, "Males", None, "Females"], *listed(men, mu, women, mu, heading=("Age", "qx", "mu", "qx", "mu"))]
    },
    "bands beside Age": {
        "S": [["Age", "Females", None, "Males"], *listed(mu, women, mu, men, heading=(None, "mu", "qx", "mu", "qx"))]
    },
    "centred bands": {
        "S": [
            [None, None, "Males", None, None, "Females"],
            *listed(men, mu, mu, women, mu, mu, heading=("x", "qx", "lx", "ex", "qx", "lx", "ex")),
        ]
    },
    "sexes beneath the measure": {
        "S": [
            [None, "qx", None, "lx"],
            *listed(men, women, mu, mu, heading=("Age", "Male", "Female", "Male", "Female")),
        ]
    },
    "side by side": {
        "S": [
            ["Females", None, None, "Males"],
            *([*a, None, *b] for a, b in zip(listed(women), listed(men), strict=True)),
        ]
    },
    "one above the other": [
        ["Males and females"],
        ["Males"],
        *listed(men),
        [],
        ["Females"],
        *listed(women),
        ["Source: invented"],
    ],
    "sections under one heading": {"S": [["age", "qx"], ["Females"], *listed(women)[1:], ["Males"], *listed(men)[1:]]},
    "a title that mentions improvements": [
        ["Mortality before improvements"],
        *listed(men, women, heading=("x", "M", "F")),
    ],
    "select and ultimate": {
        name: listed(mu, mu, q, heading=("x", "q[x]", "q[x-1]+1", "qₓ")) for name, q in (("Men", men), ("Women", women))
    },
    "a column of sexes": [["sex", "age", "qx"], *listed(women, before=["F"])[1:], *listed(men, before=["M"])[1:]],
    "central rates": listed(central(men), central(women), heading=("age", "male mx", "female mx")),
    "counts beside the rates": listed(
        mu, men, mu, women, heading=("age", "male lives", "male qx", "female lives", "female qx")
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_sex_finds_its_own_rates(tmp_path, layout):
    settings = scheme(tmp_path, LAYOUTS[layout])
    assert annuities(settings) == approx(RIGHT, rel=1e-9)
    assert not warnings(settings)


def test_decimal_commas(tmp_path):
    data = text(listed(men, women, heading=("age", "male", "female")), ";").replace(b".", b",")
    assert annuities(scheme(tmp_path, data, "t.csv")) == approx(RIGHT)


@pytest.mark.parametrize(
    ("data", "shared"), [(BY_SHEET, {"sheet": "Male"}), (LAYOUTS["a column each"], {"columns": {"qx": "Males"}})]
)
def test_a_shared_setting_does_not_give_women_mens_rates(tmp_path, data, shared):
    settings = scheme(tmp_path, data, files={"tables": shared})
    assert annuities(settings) == approx(RIGHT)
    assert "women are given their own" in warnings(settings)


@pytest.mark.parametrize(
    ("data", "female"),
    [
        (BY_SHEET, {"sheet": "Male"}),
        (LAYOUTS["a column of sexes"], {"column": "male"}),
        ([["sex", "age", "qx"], *listed(men, before=["M"])[1:]], {}),
        (BY_SHEET, {"table": "men.csv"}),
        (BY_SHEET, {"table": "soa:2386"}),
        (BY_SHEET, {"improvements": "soa:924", "base_year": 2020}),
    ],
)
def test_the_other_sexs_table_gets_a_warning(tmp_path, data, female):
    assert "is for men, and is used for women" in warnings(scheme(tmp_path, data, female=female))


def test_mens_rates_can_be_rated_for_women(tmp_path):
    settings = scheme(tmp_path, BY_SHEET, female={"sheet": "Male", "age_rating": -3})
    assert annuities(settings)[1] == approx(annuity(men, age=62))


def hmd(title, headings, *columns, years=(2018, 2019)):
    lines = [
        f"Nowhere, {title}\tLast modified: 01 Jan 2021;  Methods Protocol: v6 (2017)",
        "",
        "  " + "     ".join(headings),
    ]
    for year in years:
        for age in AGES:
            cells = [column(age) if year == years[-1] else 0.5 for column in columns]
            lines.append("     ".join(map(str, ["", year, "110+" if age == 110 else age, *cells])))
    return "\r\n".join([*lines, ""]).encode()


HMD_LIFE_TABLE = hmd(
    "Life tables (period 1x1), Males",
    ["Year", "Age", "mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex"],
    mu,
    men,
    *[mu] * 6,
)
HMD_MX = hmd("Death rates (period 1x1), ", ["Year", "Age", "Female", "Male", "Total"], central(women), central(men), mu)
HEAVY = times(1.2, men)

# Each has a file, its settings, and the cause. The remedy's first option is then the table that gives RIGHT.
REMEDIES = {
    "two sheets": ({"Male": listed(men), "Male heavy": listed(HEAVY), "Female": listed(women)}, {}, "2 tables"),
    "two columns": (listed(men, HEAVY, women, heading=("age", "S3PMA", "S3PMA_H", "S3PFA")), {}, "2 tables"),
    "bands": (
        {
            "S": [
                [None, "Males", None, "Females"],
                *listed(men, HEAVY, women, HEAVY, heading=("Age", *["Healthy", "Disabled"] * 2)),
            ]
        },
        {},
        "2 tables",
    ),
    "sections": ([["Men 2020"], *listed(men), ["Men 2010"], *listed(HEAVY), ["Women"], *listed(women)], {}, "2 tables"),
    "an unexplained heading": (
        {"Male": listed(men, heading=("age", "basis 1")), "Female": listed(women)},
        {},
        "does not say",
    ),
    "a rating": (
        BY_SHEET,
        {"files": {"tables": {"sheet": "Male"}}, "female": {"age_rating": 1}},
        "would give them those for men",
    ),
    "no match": (
        {"Male 20": listed(men), "Female 19": listed(women)},
        {"files": {"tables": {"sheet": "Male 20"}}},
        "would give them",
    ),
    "a shared sheet is absent": (BY_SHEET, {"files": {"tables": {"sheet": "Exits"}}}, "has no sheet 'Exits'"),
    "durations": (
        {
            name: listed(mu, q, heading=("Age x", "Duration 0", "Durations 1+"))
            for name, q in (("M", men), ("F", women))
        },
        {},
        "Durations 1+",
    ),
    "a wrong column": (LAYOUTS["a column each"], {"both": {"column": "rate"}}, "has no column 'rate'"),
    "years": (HMD_MX, {"name": "Mx_1x1.txt"}, "holds tables for 2018 to 2019"),
    "periods": (
        {"2018-2020": listed(HEAVY, HEAVY, heading=("x", "male qx", "female qx")), "2019-2021": LAYOUTS["suffixes"]},
        {},
        "national life tables",
    ),
}


@pytest.mark.parametrize("case", REMEDIES)
def test_a_remedy_leads_to_the_right_rates(tmp_path, case):
    data, options, cause = REMEDIES[case]
    settings = scheme(tmp_path, data, **options)
    assert cause in refusal(settings)
    for _ in ("women", "men"):
        try:
            valued(settings)
        except Refusal:
            follow(refusal(settings), settings, choose=[0])
    expected = [RIGHT[0], annuity(women, age=66)] if case == "a rating" else RIGHT
    assert annuities(settings) == approx(expected)


@pytest.mark.parametrize(
    "data",
    [
        [["sex", "age", "qx"], *listed(women, before=[1])[1:], *listed(men, before=[2])[1:]],
        listed(men, heading=("Alter", "qx")),
    ],
)
def test_a_remedy_that_needs_the_users_own_word_guesses_nothing(tmp_path, data):
    settings = scheme(tmp_path, data)
    before = refusal(settings)
    follow(before, settings)
    assert refusal(settings) == before


def test_a_remedy_names_the_tables_own_key(tmp_path):
    (tmp_path / "t.xlsx").write_bytes(workbook(A=listed(men), B=listed(HEAVY)))
    settings = write_scheme(tmp_path, YEARLY, {"dependants": {"male": {"table": "t.xlsx"}}})
    assert settings_in(refusal(settings)) == [f'mortality.dependants.male.sheet = "{name}"' for name in "AB"]


def test_a_life_table_of_the_human_mortality_database(tmp_path):
    settings = scheme(tmp_path, HMD_LIFE_TABLE, "mltper_1x1.txt", both={"period": 2019})
    assert annuities(settings)[0] == approx(RIGHT[0])
    assert "mortality.female.table (mltper_1x1.txt) is for men" in warnings(settings)


def test_central_rates_end_where_the_lives_run_out(tmp_path):
    def sparse(age):
        return {106: "0.000000", 107: 6.0}.get(age, "." if age > 107 else central(men)(age))

    data = hmd("Death rates (period 1x1), ", ["Year", "Age", "Female", "Male", "Total"], central(women), sparse, mu)
    settings = scheme(tmp_path, data, "Mx_1x1.txt", both={"period": "2019"})
    assert annuities(settings) == approx([annuity(men, last_age=105), RIGHT[1]])


def fall(age, year):
    return 0.01 + (age - 50) / 10_000 + (min(year, 2030) - 2015) / 2000


def improved(q, base_year, factor=1):
    return lambda age, year: q(age) * math.prod(1 - factor * fall(age, each) for each in range(base_year + 1, year + 1))


def with_improvements(folder, data, base_year=2018, **more):
    (folder / "base.xlsx").write_bytes(workbook(**BY_SHEET))
    name = "t.csv" if isinstance(data, list) else "t.xlsx"
    return scheme(folder, data, both={"table": "base.xlsx", "improvements": name, "base_year": base_year}, **more)


@pytest.mark.parametrize(
    ("title", "unit"), [("Scale MP-2099", 1), ("Improvements in per cent", 100), ("Applied to qx", 1)]
)
def test_a_scale_in_the_layout_of_mp(tmp_path, title, unit):
    def sheet(factor):
        years = range(2015, 2031)
        rows = (["≤ 50" if age == 50 else age, *(unit * factor * fall(age, year) for year in years)] for age in AGES)
        return [[title], [None, *years[:-1], "2030+"], *rows]

    settings = with_improvements(tmp_path, {"Male": sheet(1), "Female": sheet(0.5)})
    assert annuities(settings) == approx([annuity(improved(men, 2018)), annuity(improved(women, 2018, 0.5))])


def test_improvements_have_their_own_sheet(tmp_path):
    sheets = {"Core": grid(fall), "Low": grid(lambda age, year: fall(age, year) / 2)}
    settings = with_improvements(tmp_path, sheets, male={"improvements_sheet": "Core"})
    follow(refusal(settings), settings, choose=[1])
    assert annuities(settings) == approx([annuity(improved(men, 2018)), annuity(improved(women, 2018, 0.5))])


def projections():
    sheets = {"Contents": [["Worksheet", "Title"], ["Males period qx", "Period rates"]]}
    for name, q in (("males", improved(men, 2015)), ("females", improved(women, 2015, 0.5))):
        titles = ("Mortality rates are per 100,000 people.", "It assumes calendar year rates from the projections.")
        sheets[f"{name} period qx"] = grid(lambda age, year, q=q: 1e5 * q(age, year), "Period mortality rates", *titles)
        sheets[f"{name} cohort qx"] = grid(
            lambda age, year, q=q: 1e5 * q(age, year + age), "Cohort mortality rates", *titles
        )
    return sheets


def test_projected_rates_as_a_table_as_one_year_and_as_improvements(tmp_path):
    sheets = projections()
    assert annuities(scheme(tmp_path, sheets)) == approx(
        [annuity(improved(men, 2015)), annuity(improved(women, 2015, 0.5))]
    )
    in_2030 = annuity(lambda age, _: improved(men, 2015)(age, 2030))
    assert annuities(scheme(tmp_path, sheets, both={"period": "2030"}))[0] == approx(in_2030)
    expected = [annuity(improved(men, 2018)), annuity(improved(women, 2018, 0.5))]
    assert annuities(with_improvements(tmp_path, sheets)) == approx(expected)


def survivors(age):
    return round(1e5 * math.prod(1 - men(each) for each in range(50, age)), 2)


@pytest.mark.parametrize(
    ("data", "both", "cause"),
    [
        (listed(survivors), {}, "seems to hold numbers alive"),
        (listed(lambda age: annuity(men, age)), {}, "seems to hold expectations of life"),
        (listed(times(1e3, men)), {}, "state the unit in the heading"),
        (listed(mu, heading=("age", "mu")), {}, "holds forces of mortality"),
        (listed(men, mu, heading=("age", "qx", "mu")), {"column": "mu"}, "holds forces of mortality"),
        (listed(lambda age: 1 - men(age), heading=("age", "px")), {}, "holds chances of survival"),
        (listed(lambda age: 1 - men(age)), {}, "chances of survival"),
        (listed(times(0.01, men)), {}, "divided by 100"),
        (listed(lambda age: men(age) * (age <= 100)), {}, "rate of 0 at 10 ages from 101"),
        (listed(lambda age: (111 - age) / 3000), {}, "may be improvements"),
        ({"Male": grid(fall, "Scale MP-2099")}, {}, "holds yearly improvements"),
        (BY_SHEET, {"table": "soa:3139"}, "cumulative factors"),
        (BY_SHEET, {"table": "soa:3532"}, "stops at age 80"),
        (BY_SHEET, {"table": "soa:2386", "sheet": "Male"}, "no sheet to choose"),
        (BY_SHEET, {"period": "2020"}, "has no table for the period 2020"),
        (BY_SHEET, {"improvements_sheet": "Male"}, "would be ignored"),
        (BY_SHEET, {"improvements": 0.125, "base_year": 2020}, "faster than any population"),
        ([["age", "qx"], ["50-54", 0.003], ["55-59", 0.005]], {}, "groups of ages"),
        ([["age", "qx"], *([age, "0", "012"] for age in AGES)], {}, "one cell for each heading"),
        ([["Death rates"], *LAYOUTS["a column each"]], {}, "whether its death rates are central"),
        ([["Year", "Age", "Female", "Male"], *listed(women, men, before=[2019])[1:]], {}, "death rates are central"),
        (listed(mu, men, heading=("x", "q[x]", "qx+2")), {}, "time since selection"),
        (listed(lambda age: "x" if age == 100 else men(age)), {}, "row 52, column qx"),
        ({"cohort qx": grid(improved(men, 2015))}, {}, "by year of birth"),
        ({"qx": grid(improved(men, 2015), years=[f"{year}-{year + 1}" for year in YEARS])}, {}, "mid-year"),
        ({"qx": grid(improved(men, 2015), "Years run mid-year to mid-year")}, {}, "mid-year"),
        ({"qx": grid(improved(men, 2015))}, {"improvements": 0.01, "base_year": 2020}, "already projected"),
    ],
)
def test_what_is_not_mortality_is_refused_for_its_true_cause(tmp_path, data, both, cause):
    message = refusal(scheme(tmp_path, data, both=both))
    assert cause in message
    assert not settings_in(message)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (listed(men), "holds rates of mortality"),
        (listed(men, heading=("age", "improvement")), "seems to hold rates of mortality"),
        (grid(lambda age, year: 100 * fall(age, year)), "per cent"),
        (grid(lambda age, year: 0.99 ** (year - 2014)), "cumulative factors"),
        (grid(lambda age, year: 1 - 0.997 ** (year - 2014)), "not the total since the base year"),
        (grid(lambda age, year: -fall(age, year)), "rising on average"),
        (grid(fall, "Improvements by year of birth"), "by year of birth"),
    ],
)
def test_what_is_not_yearly_improvement_is_refused(tmp_path, data, cause):
    assert cause in refusal(with_improvements(tmp_path, data))


@pytest.mark.parametrize(
    ("data", "both", "cause"),
    [
        (listed(lambda age: 0.01), {}, "no population has"),
        (listed(lambda age: int(age >= 100)), {}, "nobody would die"),
        (listed(lambda age: men(age) * (10 if age == 70 else 1)), {}, "at age 70"),
        (BY_SHEET, {"scaling": 0.1}, "as it is scaled, rated and improved"),
        (BY_SHEET, {"improvements": "soa:1440", "base_year": 2006}, "falling by only"),
        (listed(men, heading=("age", "qx (%)")), {}, "read as decimals"),
    ],
)
def test_a_table_that_may_be_meant_is_valued_with_a_warning(tmp_path, data, both, cause):
    assert cause in warnings(scheme(tmp_path, data, both=both))


def test_the_australian_scales_give_a_fall_as_negative(tmp_path):
    # The scale has -0.03337 at age 60, which the chance of a second payment shows.
    table = listed(lambda age: 0.5 if age == 60 else 1)
    settings = scheme(tmp_path, table, both={"improvements": "soa:1441", "base_year": 2021})
    member = frame([aged(60, sex="M", pension_main=1)])
    flows = api.Valuation(api.Scheme(settings), member, AT).on(discount=0, inflation=0, salary_growth=0).cash_flows()
    assert flows["payments"][1] == approx(1 - 0.5 * (1 - 0.03337))


@pytest.mark.parametrize(
    ("data", "shared"),
    [
        ({"Male": [["age", "scale"], [20, 1], [60, 3]], "Female": [["age", "scale"], [20, 1], [60, 2]]}, {}),
        (
            {"Male": [["age", "scale"], [20, 1], [60, 3]], "Female": [["age", "scale"], [20, 1], [60, 2]]},
            {"sheet": "Male"},
        ),
        ({"S": [["age", "male scale", "female scale"], [20, 1, 1], [60, 3, 2]]}, {}),
        ({"S": [["age", "Men", "Women"], [20, 1, 1], [60, 3, 2]]}, {"columns": {"scale": "Men"}}),
        ({"S": [["sex", "age", "scale"], ["M", 20, 1], ["M", 60, 3], ["F", 20, 1], ["F", 60, 2]]}, {}),
    ],
)
def test_a_salary_scale_for_each_sex_in_one_file(tmp_path, data, shared):
    (tmp_path / "pay.xlsx").write_bytes(workbook(**data))
    settings = write_scheme(tmp_path, YEARLY, demographics={"salary_scale": "pay.xlsx"}, files={"tables": shared})
    folder = SchemeFolder(settings, Intake())
    womens, mens = DemographicTables(folder).demographic_basis(folder.assumptions).demography.salary_scale
    assert (mens.at(60), womens.at(60)) == (3, 2)


def test_every_table_in_a_file_is_listed():
    printed = tables_in(InputFile("t.xlsx", workbook(**BY_SHEET))).frame
    assert printed.columns == ["sex", "age", "qx"]
    assert printed.filter(age=65).rows() == [("M", 65, men(65)), ("F", 65, women(65))]
    assert tables_in(InputFile("t.txt", HMD_LIFE_TABLE)).frame.filter(age=65, year=2019)["qx"].item() == men(65)
    assert tables_in(InputFile("t.csv", text(grid(fall)))).frame.row(0) == (50, 0.01, 2015)
    for other in ("age,scale\n20,1\n", "member_id,sex,age,pension\n1,M,65,100\n", "age,withdrawal\n20,0.1\n"):
        assert tables_in(InputFile("t.csv", other.encode())) is None


@needs_shared
def test_the_onss_own_projections(tmp_path):
    book = load_workbook(ONS, read_only=True)

    def published(sheet):
        _, *years = next(book[sheet].iter_rows(min_row=5, max_col=91, values_only=True))
        rows = book[sheet].iter_rows(min_row=6, max_row=106, max_col=91, values_only=True)
        return {(age, int(year)): q / 1e5 for age, *rates in rows for year, q in zip(years, rates, strict=True)}

    def lives(settings, age, year):
        members = frame([aged(age + AT.year + 1 - year, sex=sex, pension_main=1) for sex in "MF"])
        valuation = api.Valuation(settings, members, AT.replace(year=year - 1))
        return valuation.on(discount=0, inflation=0, salary_growth=0).members()["liability"].to_list()

    cohorts = [published(f"{sex} cohort qx") for sex in ("males", "females")]
    as_rates = api.Scheme(scheme(tmp_path, ONS.read_bytes()))
    # Those born in 1981 are 65 in 2046, and outlive the period sheets, which end in 2070.
    expected = [annuity(lambda age, _, q=q: q[age, 1981], last_age=100) for q in cohorts]
    assert lives(as_rates, 65, 2046) == approx(expected, abs=0.005)

    # The ONS's bulletin of January 2022 gives these expectations of life at 65, to one decimal place. It does not
    # publish its rates above 100, but with about a third dying each year, those who reach 101 have 1 to 3 years left.
    periods = [published(f"{sex} period qx") for sex in ("males", "females")]
    for year, expectations in ((2020, [19.7, 22.0]), (2045, [21.9, 24.1])):
        for payments, expectation, q in zip(lives(as_rates, 65, year), expectations, periods, strict=True):
            reach_101 = math.prod(1 - q[65 + elapsed, min(year + elapsed, 2070)] for elapsed in range(36))
            assert payments - 0.5 + reach_101 - 0.05 < expectation < payments - 0.5 + 3.5 * reach_101 + 0.05

    # On a base table of 80% of the population's rates for 2019, the cohort should meet 80% of its own rates.
    rows = [["age", "male", "female"], *([age, *(0.8 * q[age, 2019] for q in periods)] for age in range(50, 101))]
    (tmp_path / "base.csv").write_bytes(text(rows))
    both = {"table": "base.csv", "improvements": "t.xlsx", "base_year": 2019}
    as_improvements = api.Scheme(scheme(tmp_path, ONS.read_bytes(), both=both))
    expected = [annuity(lambda age, _, q=q: 0.8 * q[age, 1981], last_age=100) for q in cohorts]
    assert lives(as_improvements, 65, 2046) == approx(expected, abs=0.005)
    from_2020 = scheme(tmp_path, ONS.read_bytes(), both=both | {"base_year": 2020})
    assert "base_year whose mortality was" in warnings(from_2020)


def test_a_doubtful_table_holds_a_scheme_back_until_it_is_waived(firm):
    (firm.scheme / "women.csv").write_bytes(text([["age", "qx"], *([age, women(age) / 100] for age in range(15, 111))]))
    for result in (firm("check"), firm.run("2021-12")):
        assert result.status == 1
        assert "mortality.female.table (women.csv) has an average rate" in result.out + result.err
    waiver = '[[waive]]\nfile = "scheme.toml"\ncheck = "mortality_rates"\nreason = "A test of long lives"\n'
    (firm.scheme / "decisions.toml").write_text(waiver)
    checked = firm("check")
    assert checked.status == 0
    assert "matches no finding" not in checked.out + checked.err
    assert firm.run("2021-12").status == 0
    assert "A test of long lives" in firm("trace", firm.id("2021-12", "liability"), "--json").out


def test_projected_rates_are_checked_reported_and_replayed(firm):
    rows = ([age, *(men(age) * 0.99 ** (year - 2015) for year in YEARS)] for age in range(15, 111))
    (firm.scheme / "projected.xlsx").write_bytes(workbook(Males=[["qx"], ["age", *YEARS], *rows]))
    for name in ("women.csv", "men.csv"):
        edit(firm.settings, f'"{name}"', '"projected.xlsx"')
    warning = "is for men, and is used for women"
    for result in (firm("check"), firm.run("2021-12", reports=True)):
        assert result.status == 0
        assert warning in result.out + result.err
    assert any(warning.encode() in page for page in firm.pages().values())
    firm.lose_files()
    assert firm("verify").status == 0
