"""An invented scheme with the UK's benefit rules, its members and its market data, for `uk_valuation.py`.

It is the scheme of `job.py`, with the same members' statuses, sexes and ages, and with each rule added that can be held
alongside the others.
"""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks import job
from fundline.models.dates import month_ends, years_since

SETTINGS = """\
name = "Invented"

[files.members]
amounts = "each"

[benefits]
retirement_age = 65
accrual = "1/60"
accruing_tranche = "post05"
member_contribution_rate = 0.06
spouse_fraction = 0.5
death_before_retirement = { salary_multiple = 3, spouse_fraction = 0.5 }
children_until = 23
increase_date = "1 April"
reference_month = 9
first_increase = "proportionate"
deferred_pensions = "at_leaving"
guarantee_years = 5
commutation_factor = { 55 = 21, 65 = 17 }
early_retirement_reduction = 0.04
late_retirement = { 1 = 0.06, 5 = 0.35 }
late_retirement_in_service = "uplift"
ill_health = { prospective_service = 0.5 }
vesting_years = 2
before_vesting = "refund"

[benefits.tranches.gmp]
gmp = true
increase = { index = "statutory", floor = 0.0, cap = 0.03 }
increase_before_gmp_age = { fixed = 0.0 }

[benefits.tranches.pre97]
retirement_age = 60
revaluation = { index = "statutory", cap = 0.05 }
increase = { fixed = 0.0 }
spouse_fraction = 0.6667

[benefits.tranches.post97]
revaluation = { index = "statutory", cap = 0.05 }
increase = { index = "rpi", floor = 0.0, cap = 0.05 }

[benefits.tranches.post05]
revaluation = { index = "statutory", cap = 0.025 }
increase = { index = "cpi", floor = 0.0, cap = 0.025 }

[benefits.tranches.bridge]
ends_at_age = 67
revaluation = { index = "statutory", cap = 0.05 }
increase = { fixed = 0.0 }
commutable = false

[benefits.sections.staff]

[benefits.sections.works]
payment = "quarterly_arrears"
tranches.gmp.revaluation = { index = "section_148" }
tranches.post05.career_average = { index = "cpi", floor = 0.0, cap = 0.05 }
tranches.post05.revaluation = { index = "cpi", cap = 0.025, date = "1 April", reference_month = 9 }

[from.2016-04-05.benefits.sections.staff]
accrual = "1/80"

[mortality]
male = { table = "men.csv", improvements = 0.0125, base_year = 2013 }
female = { table = "women.csv", improvements = 0.0125, base_year = 2013 }
before_retirement = { male.scaling = 0.7, female.scaling = 0.7 }
dependants = { male.scaling = 1.1, female.scaling = 1.1 }
spouses = { male.scaling = 1.05, female.scaling = 1.05 }
ill_health = { male.age_rating = 5, female.age_rating = 5 }
by_pension.12000 = { male.scaling = 0.85, female.scaling = 0.85 }
sections.works = { male.scaling = 1.15, female.scaling = 1.15 }

[demographics]
proportion_married = { male = { 55 = 0.85, 85 = 0.7 }, female = 0.7 }
married_at = "retirement"
husband_older_by = 3
proportion_commuted = 0.2
retire_at = "normal"
deferred_retirement = { 55 = 0.1, 60 = 0.3 }
service_table = "service.csv"

[bases.first]
method = "stated"
discount = { 1 = 0.055, 15 = 0.045 }
years_from = 2020-12-31
inflation = 0.03
salary_growth = 0.04
cpi_gap = 0.005
reserves.gmp_equalisation = { share = 0.02, tranches = ["gmp"] }
reserves.winding_up = { per_member = 500, for_expenses = true }
"""
_FIRST_LEAVING_DAY = date(1991, 1, 1)
_DAYS_IN_A_YEAR = 365.25


def write_scheme(folder: Path) -> None:
    """Writes scheme.toml, the tables that it names, and market.csv."""
    (folder / "scheme.toml").write_text(SETTINGS)
    for name, qx in (("men", job.MALE_QX), ("women", job.FEMALE_QX)):
        pl.DataFrame({"age": range(len(qx)), "qx": qx}).write_csv(folder / f"{name}.csv")
    ages = np.arange(18, job.RETIREMENT_AGE)
    exits = {"withdrawal": 0.06 * (ages < 55), "ill_health": 0.0001 * (ages - 17), "retirement": 0.05 * (ages >= 55)}
    pl.DataFrame({"age": ages, **exits}).write_csv(folder / "service.csv")

    months = month_ends(date(1988, 12, 31), job.VALUATION_DATE)
    rows = [(date(year, 4, 6), "section_148", 0.035) for year in range(1989, job.VALUATION_DATE.year + 1)]
    for series, inflation in (("rpi", 0.03), ("cpi", 0.025)):
        rows += [(month, series, 100 * (1 + inflation) ** (number / 12)) for number, month in enumerate(months)]
    pl.DataFrame(rows, ["date", "series", "value"], orient="row").write_csv(folder / "market.csv")


def invent_members(count: int) -> pl.DataFrame:
    """Returns the members of `job.py`, with the further columns that the UK's rules use."""
    random = np.random.default_rng(1)

    def chance() -> pl.Expr:
        """A new random number from 0 to 1 for each member."""
        return pl.lit(pl.Series(random.uniform(size=count)))

    def date_from(years_ago: pl.Expr) -> pl.Expr:
        return pl.lit(job.VALUATION_DATE) - pl.duration(days=(years_ago * _DAYS_IN_A_YEAR).cast(pl.Int64))

    is_deferred = pl.col("status") == "deferred"
    is_pensioner = pl.col("status") == "pensioner"
    is_child = (pl.col("status") == "dependant") & (chance() < 0.05)
    members = job.invent_members(count).with_columns(
        date_of_birth=pl.when(is_child).then(date_from(1 + 20 * chance())).otherwise("date_of_birth")
    )

    age = years_since(pl.col("date_of_birth"), job.VALUATION_DATE)
    longest_deferment = pl.min_horizontal(age - 23, years_since(pl.lit(_FIRST_LEAVING_DAY), job.VALUATION_DATE))
    age_on_retiring = 55 + chance() * (age.clip(upper_bound=job.RETIREMENT_AGE) - 55)
    gmp = pl.when(age > 45).then((0.2 * pl.col("pension_pre97")).round(2))
    is_under_gmp_age = age < pl.when(pl.col("sex") == "M").then(65).otherwise(60)
    has_bridge = (is_deferred | is_pensioner) & (age < 67) & (chance() < 0.2)
    career_average = 0.9 * job.ACCRUAL * years_since(pl.col("date_joined"), job.VALUATION_DATE) * pl.col("salary")
    is_in_works = chance() < 0.4
    stops_on_a_date = (pl.col("status") == "dependant") & (chance() < 0.02)
    return members.with_columns(
        section=pl.when(is_in_works).then(pl.lit("works")).otherwise(pl.lit("staff")),
        date_left=pl.when(is_deferred).then(date_from(longest_deferment * chance())),
        date_retired=pl.when(is_pensioner).then(date_from(age - age_on_retiring)),
        ill_health=pl.when(is_pensioner & (chance() < 0.08)).then(pl.lit("yes")),
        head_count=pl.when(chance() < 0.01).then(2).otherwise(1),
        pension_ends=pl.when(stops_on_a_date).then(date_from(-0.1 - 10 * chance())),
        # An active's career-average pension must be stated. The staff's actives are left to the formula.
        pension_post05=pl.col("pension_post05").fill_null(pl.when(is_in_works).then(career_average.round(2))),
        pension_gmp=gmp,
        pension_bridge=pl.when(has_bridge).then(1500.0),
        at_gmp_age_gmp=pl.when(is_pensioner & is_under_gmp_age).then((1.2 * gmp).round(2)),
    )
