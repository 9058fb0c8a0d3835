"""The members of the tests' plain final-salary scheme, and its rules in the form that `reference.py` takes."""

import random
from datetime import date, timedelta

from support import reference

START = date(2021, 12, 31)
INTEREST, INFLATION = 0.04, 0.03
RULES = {
    "retirement_age": 65,
    "accrual": 1 / 60,
    "accruing": "new",
    "frequency": 12,
    "spouse_fraction": 0.5,
    "married": 0.8,
    "age_gap": 3,
    "deaths_before_retirement": True,
    "tranches": {"old": (0.05, 0, 0), "new": (0.025, 0, 0.05)},
    "men": reference.life_table(reference.MEN, -1),
    "women": reference.life_table(reference.WOMEN),
}


def invented_members(each=12):
    chance, members = random.Random(7), []
    for status, (youngest, oldest) in {
        "active": (25, 66),
        "deferred": (35, 66),
        "pensioner": (60, 92),
        "dependant": (60, 92),
    }.items():
        for number in range(each):
            age = chance.uniform(youngest, oldest)
            member = {"member_id": f"00{len(members)}", "status": status, "sex": "MF"[number % 2]}
            member["date_of_birth"] = START - timedelta(age * 365.25)
            if status == "active":
                member["date_joined"] = START - timedelta((age - 22) * 200)
                member["salary"] = round(chance.uniform(2e4, 8e4), 2)
            if status != "active" or number == 0:
                member |= {name: round(chance.uniform(500, 6000), 2) for name in ("pension_old", "pension_new")}
            members.append(member)
    return members


MEMBERS = invented_members()


def expected(status=None, rates=(INTEREST, INFLATION, INFLATION + 0.01), leaving=False):
    chosen = [member for member in MEMBERS if status in (None, member["status"])]
    return sum(reference.value_member(member, START, RULES, *reference.flat(*rates), leaving) for member in chosen)
