"""Rebuilds a member's payments from the trace, and checks its factors. The tables and the members are invented."""

import math
import re
from collections import defaultdict

import polars as pl
import pytest
from pytest import approx

from fundline.models.economy.index_names import SECTION_148
from fundline.pipelines import api
from fundline.pipelines.audit.member import member_calculation
from fundline.pipelines.audit.member_workings import with_workings
from fundline.pipelines.cli.member_workings import print_workings
from fundline.pipelines.valuation.experience import ExperienceSinceExtract
from support import reference
from support.uk_cases.comparison import market_to, write
from support.uk_cases.extract import members_of
from support.uk_cases.rules import random_rules, scheme_with
from support.workspaces import Firm

SETTINGS = """\
name = "Invented Scheme"

[benefits]
retirement_age = 65

[benefits.sections.plain]
spouse_fraction = 0.5
accrual = "1/60"
early_retirement_reduction = 0.04
tranches.main = { revaluation = { index = "rpi", cap = 0.025 }, increase = { index = "rpi", floor = 0.0, cap = 0.05 } }

[benefits.sections.uk]
spouse_fraction = 0.5
increase_date = "1 April"
reference_month = 11
early_retirement_reduction = 0.04
guarantee_years = 5
commutation_factor = 16
death_before_retirement = { spouse_fraction = 0.4 }
tranches.gmp = { gmp = true, increase = { fixed = 0.03 }, increase_before_gmp_age = { fixed = 0.0 } }
tranches.main = { revaluation = { fixed = 0.02 }, increase = { index = "rpi", floor = 0.0, cap = 0.025 } }

[benefits.sections.cash.lump_sum]
multiple = 0.15
resignation = { multiple = 0.1 }

[mortality]
male.table = "men.csv"
female.table = "women.csv"
ill_health.male.scaling = 2.0

[demographics]
proportion_married = 0.8
husband_older_by = 3
proportion_commuted = 0.25
service_table = "service.csv"

[bases.flat]
method = "stated"
discount = 0.05
inflation = 0.03
salary_growth = 0.04
cpi_gap = 0.0

[bases.leaving]
method = "mva_notional"
discount = 0.08
inflation = 0.04
salary_growth = 0.06
par_dividend_yield = 0.04
cpi_gap = 0.0
actives_leave = true

[bases.dual]
method = "stated"
discount = 0.04
pre_retirement_discount = 0.06
inflation = 0.03
salary_growth = 0.04
cpi_gap = 0.0
expense_loading = 0.02
"""
EXTRACT = """\
member_id,section,status,sex,date_of_birth,date_joined,date_left,salary,pension_main,pension_gmp,at_gmp_age_gmp
pensioner,plain,pensioner,M,1951-10-01,,,,10000,,
dependant,plain,dependant,F,1941-12-31,,,,4000,,
deferred,plain,deferred,F,1966-12-31,,,,3000,,
active,plain,active,M,1961-12-31,2001-12-31,,30000,10000,,
uk_deferred,uk,deferred,M,1959-12-31,,1995-06-30,,8000,500,
uk_pensioner,uk,pensioner,M,1959-12-31,,,,8000,500,900
cash,cash,active,F,1961-12-31,2011-12-31,,40000,,,
"""
MEMBER_IDS = [line.split(",")[0] for line in EXTRACT.splitlines()[1:]]
WITHDRAWAL, ILL_HEALTH, RETIREMENT = 0.05, 0.01, 0.1
MEN, WOMEN = reference.life_table(reference.MEN), reference.life_table(reference.WOMEN)
MONTHS = [month / 12 for month in range(12)]


@pytest.fixture(scope="module")
def scheme(tmp_path_factory):
    firm = Firm(tmp_path_factory.mktemp("workings")).create()
    firm.settings.write_text(SETTINGS)
    firm.extract.write_text(EXTRACT)
    rates = [f"{age},{WITHDRAWAL},{ILL_HEALTH},{RETIREMENT}" for age in range(20, 65)]
    (firm.scheme / "service.csv").write_text("\n".join(["age,withdrawal,ill_health,retirement", *rates, ""]))
    result = firm.run("2021-12", "2022-01")
    assert result.status == 0, result.err
    return firm


def traced(firm, member, *options):
    return firm("trace", "--member", member, "--month", "2021-12", "--json", *options).json


def workings(trace, line="pension", benefit="main"):
    rows = [row for year in trace["years"] for row in year["workings"]]
    return [row for row in rows if (row["benefit"], row["line"]) == (benefit, line)]


def printed_tables(text):
    """Each table's title, and its rows as numbers by heading, with whatever is stated above it for every row."""
    for block in text.split("\n\n"):
        lines = block.splitlines()
        top = next((number for number, line in enumerate(lines) if re.match(r"(cause|year)  ", line)), None)
        if top is None:
            continue
        stated = re.search(r"In every row: (.*)", block)
        in_every_row = dict(each.rsplit(" ", 1) for each in stated[1].split("; ")) if stated else {}
        headings = list(re.finditer(r"\S+(?: \S+)*", lines[top]))
        rows = []
        for line in lines[top + 1 :]:
            cells = {heading[0]: line[: heading.end()].rpartition(" ")[2] for heading in headings} | in_every_row
            numbers = {name: cell for name, cell in cells.items() if re.fullmatch(r"-?[\d,.]+", cell)}
            rows.append({name: float(cell.replace(",", "")) for name, cell in numbers.items()})
        yield "\n".join(lines[:top]), rows


@pytest.mark.parametrize(("member", "basis"), [*((each, "dual") for each in MEMBER_IDS), ("cash", "leaving")])
def test_each_year_is_rebuilt_from_the_printed_factors_alone(scheme, member, basis):
    text = scheme("trace", "--member", member, "--month", "2022-01", "--basis", basis).out
    *tables, (_, years) = printed_tables(text)
    started, payments, values = defaultdict(list), defaultdict(float), defaultdict(float)
    for title, rows in tables:
        line = title.splitlines()[0].partition(" of ")[2]
        for row in rows:
            if title.startswith("Starts"):
                names = ("share", "chance", "pension", "in service", "revaluation", "late uplift", "factor")
                is_step_up = "GMP age" in line and "share" not in row
                amount = row["starting pension"] if is_step_up else math.prod(row.get(name, 1) for name in names)
                started[line].append((row["term"], amount, amount * row.get("cash multiple", 0)))
                continue
            if "increases" in row:
                pension = sum(amount for term, amount, _ in started[line] if term <= row["from"])
                to_member = row.get("kept", 1) * (row.get("survival", 0) + row.get("guarantee", 0))
                to_spouse = row.get("spouse fraction", 0) * row.get("spouse chance", 0)
                payment = pension * row["increases"] * row.get("part of year", 1) * (to_member + to_spouse)
            else:
                if "cash" in row:
                    of_benefit = started[line.replace("cash on retiring", "pension")]
                    row["cash"] = sum(cash for term, _, cash in of_benefit if term == row["due"])
                payment = math.prod(row[name] for name in re.search("payment = (.*)", title)[1].split(" x "))
            payments[row["year"]] += payment
            values[row["year"]] += payment * row["discount"]

    assert ("A row with no factors" in text) == (member == "uk_pensioner")
    assert years and "not factored" not in text and "do not explain" not in text
    for year in years:  # the factors are printed to six places, and amounts to the penny
        assert payments[year["year"]] == approx(year["payments"], rel=1e-5, abs=0.05)
        assert values[year["year"]] == approx(year["present value"], rel=1e-5, abs=0.05)
    assert sum(values.values()) == approx(float(re.search(r"Liability: (\S+)", text)[1].replace(",", "")), rel=1e-5)


def test_a_pensioners_factors_follow_from_the_tables_and_the_basis(scheme):
    older = 91 / 365  # he is 70 and 91 days
    shares = {70: 1 - older, 71: older}
    days = workings(traced(scheme, "pensioner", "--each-payment"))
    for month in (0, 7, 12, 125, 300):
        time, row = month / 12, days[month]
        alive = {age: MEN(age + time) / MEN(age) for age in shares}
        widow = {age: 0.8 * (1 - alive[age]) * WOMEN(age - 3 + time) / WOMEN(age - 3) for age in shares}
        assert row["first_term"] == row["last_term"] == approx(time)
        assert row["survival"] == approx(sum(shares[age] * alive[age] for age in shares))
        assert row["spouse_chance"] == approx(sum(shares[age] * widow[age] for age in shares), abs=1e-12)
        assert (row["increases"], row["discount_factor"]) == approx((1.03 ** (month // 12), 1.05**-time))
        assert (row["starting_pension"], row["part_of_year"], row["spouse_fraction"]) == approx((10_000, 1 / 12, 0.5))
    tenth_year = workings(traced(scheme, "pensioner"))[9]
    for name in ("survival", "spouse_chance"):
        assert tenth_year[name] == approx(sum(row[name] for row in days[108:120]) / 12)


def test_a_deferred_pension_is_revalued_up_to_its_cap_and_discounted_at_both_rates(scheme):
    trace = traced(scheme, "deferred", "--basis", "dual", "--each-payment")
    (start,) = trace["starts"]
    assert (start["chance"], start["revaluation"]) == approx((WOMEN(65) / WOMEN(55), 1.025**10))
    at_67 = workings(trace)[24]
    assert (at_67["survival"], at_67["increases"]) == approx((WOMEN(67) / WOMEN(65), 1.03**2))
    assert at_67["discount_factor"] == approx(1.02 * 1.06**-10 * 1.04**-2)


def test_an_actives_exits_follow_from_the_service_table(scheme):
    trace = traced(scheme, "active")
    starts = {(row["cause"], row["left_at"]): row for row in trace["starts"]}
    forces = [-math.log(1 - rate) for rate in (WITHDRAWAL, ILL_HEALTH, RETIREMENT)]
    staying = math.exp(-sum(forces))
    # Half of the exits at ages 61 and 62 are placed on the 62nd birthday.
    withdrawing, ill, early = ((staying + staying**2) / 2 * (1 - staying) * force / sum(forces) for force in forces)

    leaver = starts["retirement age", 62]
    assert leaver["chance"] == approx(withdrawing * MEN(65) / MEN(60))
    assert (leaver["pension"], leaver["growth_in_service"], leaver["revaluation"]) == approx((1e4, 1.04**2, 1.025**3))
    for cause, chance, factor in (("early retirement", early, 0.96**3), ("ill health", ill, 1)):
        assert (starts[cause, 62]["chance"], starts[cause, 62]["factor"]) == approx(
            (chance * MEN(62) / MEN(60), factor)
        )

    frail = reference.life_table({age: min(2 * rate, 1) for age, rate in reference.MEN.items()})
    units = {age: row["starting_pension"] / 1.03**age for (cause, age), row in starts.items() if cause == "ill health"}
    alive = [unit * frail(70 + time) / frail(age) for age, unit in units.items() for time in MONTHS]
    assert workings(trace, "pension in ill health")[10]["survival"] == approx(sum(alive) / 12 / sum(units.values()))


def test_the_uks_rules_each_have_their_column(scheme):
    trace = traced(scheme, "uk_deferred")
    before_april, after_april = workings(trace)[2:4]  # in the year from age 66
    assert (before_april["part_of_year"], after_april["part_of_year"]) == approx((0.25, 0.75))
    assert (before_april["increases"], after_april["increases"]) == approx((1.025, 1.025**2))
    assert after_april["survival"] == approx(sum(MEN(66 + time) for time in MONTHS[3:]) / 9 / MEN(65))
    assert (after_april["survival"] + after_april["guarantee"], after_april["kept"]) == approx((1, 0.75))
    assert workings(trace)[10]["guarantee"] == approx(0, abs=1e-12)

    starts = {(row["benefit"], row["cause"], row["start_age"]): row for row in trace["starts"]}
    assert starts["gmp", "retirement age", 65]["revaluation"] == approx(1.07**2)  # for 6 April 2022 and 2023
    assert starts["main", "retirement age", 65]["cash"] == approx(8000 * 1.02**3 * MEN(65) / MEN(62) * 0.25 * 16)
    death = starts["main", "death", 63]
    assert (death["chance"], death["factor"]) == approx((0.8 * (MEN(62) - MEN(64)) / 2 / MEN(62), 0.4))


def test_a_step_up_of_gmp_has_lines_of_its_own(scheme):
    trace = traced(scheme, "uk_pensioner")
    step_ups = {row["line"]: row for row in trace["starts"] if row["cause"] == "GMP age"}
    assert {line: row["starting_pension"] for line, row in step_ups.items()} == approx(
        {"step-up at GMP age": 900, "replaced at GMP age": -500}
    )
    assert all(row["chance"] is None for row in step_ups.values())


def test_a_lump_sum_shows_its_chance_salary_and_multiple(scheme):
    trace = traced(scheme, "cash")
    (row,) = workings(trace, "on reaching retirement age", "lump_sum")
    staying = ((1 - WITHDRAWAL) * (1 - ILL_HEALTH) * (1 - RETIREMENT)) ** 5 * WOMEN(65) / WOMEN(60)
    assert [row[name] for name in ("chance", "salary", "multiple", "service")] == approx(
        [staying, 4e4 * 1.04**5, 0.15, 10]
    )
    assert workings(trace, "on withdrawal", "lump_sum")[0]["multiple"] == approx(0.1)


def random_valuation(folder, seed, names=None):
    """A scheme under the named rules, or else random ones, valued some months after its extract."""
    rules = scheme_with(random_rules(seed) if names is None else names, seed)
    extract = pl.DataFrame(members_of(rules, seed), infer_schema_length=None)
    members = api.Valuation(api.Scheme(write(folder, rules)), extract, rules.at, market=market_to(rules.at))
    valuation = members.on(**rules.basis)._valuation
    experience = valuation.liabilities.outlook.expected_up_to(
        seed % 4 * 5 / 12, ["rpi", "cpi", "statutory", SECTION_148]
    )
    return valuation.varied("later", since_extract=ExperienceSinceExtract(experience, {}))


@pytest.mark.parametrize(
    ("seed", "names"),
    [
        (1, None),
        (3, None),
        (2, ["ppf", "gmp", "statutory_revaluation", "increase_date"]),
        (3, ["prospective_service", "deferred_pension_multiple", "service_table", "vesting"]),
    ],
)
def test_nothing_is_left_unexplained_under_other_rules(tmp_path, seed, names):
    valuation = random_valuation(tmp_path, seed, names)
    for member_id in valuation.extract.frame.unique("status", keep="first")["member_id"]:
        trace = with_workings(member_calculation(valuation, member_id), valuation, member_id)
        assert not [row for row in trace["starts"] if "not factored" in row["cause"]]
        rows = [row for year in trace["years"] for row in year["workings"]]
        assert sum(row["present_value"] for row in rows) == approx(trace["liability"], rel=1e-8)
        assert not any(any(year["unexplained"].values()) for year in trace["years"])


def test_an_amount_that_the_factors_miss_is_reported(tmp_path, capsys):
    valuation = random_valuation(tmp_path, 1, names=[])
    member_id = valuation.extract.frame.filter(status="dependant")["member_id"][0]
    calculation = member_calculation(valuation, member_id)
    calculation["years"][1]["payments"] += 7
    print_workings(with_workings(calculation, valuation, member_id))
    assert "Year 2 has 7.000000 more" in capsys.readouterr().out
