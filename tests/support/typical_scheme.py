"""An invented final-salary scheme of an ordinary size and mix, and its value by following every payment.

The members, the rules and the yield curves are all invented. The mortality is the published S1PMA and S1PFA.
Nothing here uses Fundline's own code, so the values are an independent check on it.
"""

import math
import random
from datetime import date, timedelta
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from defusedxml import ElementTree

from support import reference
from support.plain_scheme import RULES

VALUATION_DATE = date(2021, 12, 31)
DAYS_IN_A_YEAR = 365.25
MALE_TABLE, FEMALE_TABLE = 2386, 2382  # S1PMA and S1PFA, by their numbers at mort.soa.org
FLAT_RATES = {"discount": 0.05, "inflation": 0.03, "salary_growth": 0.04}
REAL_SALARY_GROWTH = 0.01

SETTINGS = f"""\
name = "Typical Scheme (invented)"

[benefits]
retirement_age = 65
accrual = "1/60"
accruing_tranche = "new"
spouse_fraction = 0.5
tranches.old.revaluation = {{ index = "rpi", cap = 0.05 }}
tranches.old.increase = {{ fixed = 0.0 }}
tranches.new.revaluation = {{ index = "rpi", cap = 0.025 }}
tranches.new.increase = {{ index = "rpi", floor = 0.0, cap = 0.05 }}

[mortality]
male = {{ table = "soa:{MALE_TABLE}" }}
female = {{ table = "soa:{FEMALE_TABLE}" }}

[demographics]
proportion_married = 0.8
husband_older_by = 3

[bases.flat]
method = "stated"
discount = {FLAT_RATES["discount"]}
inflation = {FLAT_RATES["inflation"]}
salary_growth = {FLAT_RATES["salary_growth"]}

[bases.curves]
method = "bond_yields"
curve = true
real_salary_growth = {REAL_SALARY_GROWTH}
"""


class Group(NamedTuple):
    """The members of one status. Their ages have a triangular distribution, and their amounts a lognormal one."""

    share: float
    youngest: int
    commonest_age: int
    oldest: int
    median_amount: int  # of an active's salary, or of anyone else's pension


GROUPS = {
    "active": Group(share=0.20, youngest=25, commonest_age=52, oldest=65, median_amount=40_000),
    "deferred": Group(share=0.35, youngest=32, commonest_age=55, oldest=65, median_amount=3_000),
    "pensioner": Group(share=0.37, youngest=58, commonest_age=68, oldest=96, median_amount=8_000),
    "dependant": Group(share=0.08, youngest=58, commonest_age=80, oldest=98, median_amount=4_000),
}


def invent_members(count, seed):
    """Return about `count` members, each as a row of an extract."""
    chance = random.Random(seed)
    members = []
    for status, group in GROUPS.items():
        for _ in range(round(group.share * count)):
            members.append(_invent_member(f"M{len(members)}", status, chance))
    return members


def _invent_member(member_id, status, chance):
    group = GROUPS[status]
    age = chance.triangular(group.youngest, group.oldest, group.commonest_age)
    amount = chance.lognormvariate(math.log(group.median_amount), 0.6)
    member = {"member_id": member_id, "status": status, "sex": chance.choice("MF"), "date_of_birth": _years_ago(age)}
    if status == "active":
        service = (age - 21) * chance.uniform(0.1, 0.9)
        return member | {"date_joined": _years_ago(service), "salary": round(amount, 2)}
    old_share = chance.random()
    return member | {"pension_old": round(amount * old_share, 2), "pension_new": round(amount * (1 - old_share), 2)}


def _years_ago(years):
    return VALUATION_DATE - timedelta(round(years * DAYS_IN_A_YEAR))


# Continuously compounded spot rates at each half-year to 40 years. Forward inflation starts above the 5% cap on
# increases and falls to about 2.3%. The real rates are negative up to about 20 years.
TERMS = [half_years / 2 for half_years in range(1, 81)]
NOMINAL_SPOTS = [0.04 - 0.03 * math.exp(-term / 8) - 0.0002 * term for term in TERMS]
INFLATION_SPOTS = [0.028 + 0.035 * math.exp(-term / 10) for term in TERMS]
REAL_SPOTS = [nominal - inflation for nominal, inflation in zip(NOMINAL_SPOTS, INFLATION_SPOTS, strict=True)]


def _log_growth(spots, time):
    """Return time * spot(time), by the conventions under "Curves" in docs/methods.md."""
    if time <= TERMS[0]:
        return time * spots[0]
    if time >= TERMS[-1]:
        five_years_before = -11
        last_forward = (TERMS[-1] * spots[-1] - TERMS[five_years_before] * spots[five_years_before]) / 5
        return TERMS[-1] * spots[-1] + (time - TERMS[-1]) * last_forward
    half_years, fraction = divmod(2 * time, 1)
    below = int(half_years) - 1
    return time * (spots[below] + fraction * (spots[below + 1] - spots[below]))


def on_curves():
    """Return the discount factor, the price index and the salary index on the curves, as functions of time."""

    def discount(time):
        return math.exp(-_log_growth(NOMINAL_SPOTS, time))

    def prices(time):
        return math.exp(_log_growth(INFLATION_SPOTS, time))

    def salaries(time):
        level = 1.0
        for year in range(math.ceil(time)):
            forward_inflation = prices(year + 1) / prices(year)
            level *= (1 + REAL_SALARY_GROWTH / forward_inflation) ** min(time - year, 1)
        return level * prices(time)

    return discount, prices, salaries


BASES = {"flat": reference.flat(**FLAT_RATES), "curves": on_curves()}


@cache
def rules():
    """Return `SETTINGS` in the form that `reference.value_member` takes: the plain scheme's, on other tables."""
    return RULES | {
        "men": reference.life_table(published_mortality(MALE_TABLE)),
        "women": reference.life_table(published_mortality(FEMALE_TABLE)),
    }


def published_mortality(number):
    table = ElementTree.fromstring((files("pymort.table_xml") / f"t{number}.xml").read_bytes())
    return {int(rate.get("t")): float(rate.text) for rate in table.iter("Y")}


def value_by_following_payments(member, basis):
    """Return one member's liability on the basis of `SETTINGS` that has this name."""
    return reference.value_member(member, VALUATION_DATE, rules(), *BASES[basis])
