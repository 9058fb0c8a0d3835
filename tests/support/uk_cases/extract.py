"""Members to suit a scheme's rules. Half have awkward dates: near a day on which something falls, or a due age."""

import random
from datetime import date, timedelta

from support.every_rule.settings import rules_by_date
from support.reference import exact_years

STATUSES = ["active"] * 9 + ["deferred"] * 14 + ["pensioner"] * 10 + ["dependant"] * 3
AGES = {"active": (23, 67), "deferred": (28, 68), "pensioner": (52, 94), "dependant": (45, 94)}


def near_a_key_day(year, at, chance):
    month, day = chance.choice([(1, 1), (4, 1), (4, 6), (at.month, min(at.day, 28 if at.month == 2 else 31))])
    return date(year, month, day) + timedelta(chance.choice([-9, -2, -1, 0, 0, 1, 2, 9]))


def birth(status, at, chance):
    born = at - timedelta(round(chance.uniform(*AGES[status]) * 365.25))
    kind = chance.random()
    if kind < 0.3:
        return near_a_key_day(born.year, at, chance)
    if kind < 0.55 and status != "dependant":
        age = chance.choice([55, 60, 60, 62, 65, 65])
        return at - timedelta(round(age * 365.25) + chance.choice([-200, -40, -3, 3, 40, 200, 500]))
    return born


def leaving(born, at, chance):
    earliest = max(born + timedelta(21 * 366), date(1982, 1, 1))
    latest = min(at, born + timedelta(64 * 365))
    share = chance.choice([chance.random(), chance.random(), 0.1 * chance.random(), 1 - 0.05 * chance.random()])
    left = earliest + (latest - earliest) * share
    return min(near_a_key_day(left.year, at, chance), latest) if chance.random() < 0.3 else left


def one_member(number, status, scheme, seed):
    def chance_for(purpose):
        return random.Random(f"{seed} {number} {purpose}")

    def has(rule, likelihood):
        return rule in scheme.rules and chance_for(rule).random() < likelihood

    at, chance = scheme.at, chance_for("life")
    born = birth(status, at, chance)
    if status == "dependant" and has("children", 0.7):
        born = at - timedelta(chance.randrange(400, 24 * 365))
    age = exact_years(born, at)
    member = {"member_id": str(number), "status": status, "sex": chance.choice("MF"), "date_of_birth": born}
    if status == "active":
        service = chance.choice([chance.uniform(0.1, 2.5), chance.uniform(1, age - 19), chance.uniform(1, age - 19)])
        service += 2 * bool({"closure", "salary_link_broken"} & set(scheme.rules))
        member |= {"salary": chance.randrange(20_000, 70_000), "date_joined": at - timedelta(round(service * 365))}
        if has("final_average", 0.5):
            member["final_average_salary"] = round(member["salary"] * chance_for("average").uniform(0.9, 1.0))
    elif status == "deferred":
        member["date_left"] = leaving(born, at, chance)
    elif status == "pensioner":
        years = chance.choice([chance.random(), max(age - chance.uniform(55, 66), 0.3)])
        member["date_retired"] = at - timedelta(round(years * 365) if age < 68 else round((age - 62.4) * 365))

    if "sections" in scheme.rules:
        member["section"] = chance_for("section").choice(["staff", "works"])
    tranches = rules_by_date(scheme.settings(), at, member.get("section"))[0]["tranches"]
    blank = status == "active" and has("blank_pensions", 0.6)
    for name, tranche in tranches.items():
        chance = chance_for(name)
        amount = round(chance.uniform(200, 5000), 2)
        held = chance.random() < 0.7 or name == "main"
        if "ends_at_age" in tranche:
            held = held and status != "dependant" and age < 66
            member["ends_at_age"] = chance.choice([None, 68]) if held else None
            if held and has("bridging_to_a_month", 0.8):
                member["ends_at_age"] = chance_for("month").choice([66.08, 66.42, 66.5, 66.7, 67.92])
        if name == "main" and status != "active" and len(tranches) > 1 and chance.random() < 0.4:
            amount /= 20  # so that a fault in another tranche is not hidden
        member[f"pension_{name}"] = amount if held and not blank else None
        if tranche.get("gmp") and held and status == "pensioner" and age < (65 if member["sex"] == "M" else 60):
            member[f"at_gmp_age_{name}"] = chance.choice([None, 0.8 * amount, 1.1 * amount, 1.6 * amount])

    chance = chance_for("more")
    if status in ("active", "deferred") and has("own_retirement_ages", 0.4):
        member["retirement_age"] = chance.choice([58, 60, 63])
    if status in ("pensioner", "dependant") and has("pension_ends", 0.4):
        member["pension_ends"] = at + timedelta(chance_for("end").randrange(20, 5000))
    if status == "pensioner" and (has("mortality_in_ill_health", 0.4) or has("ppf", 0.3)):
        member["ill_health"] = "yes"
    if status == "pensioner" and has("actual_spouses", 0.7):
        spouse = {"spouse_date_of_birth": born + timedelta(chance.randrange(-2000, 5000))}
        member |= chance.choice([{"married": "no"}, {"married": "yes"}, spouse, spouse | {"spouse_fraction": 0.37}])
    if status == "pensioner" and has("spouses_pensions", 0.7):
        chance = chance_for("spouse's pension")
        amount = round(member["pension_main"] * chance.uniform(0.5, 0.9), 2)
        member["spouse_fraction"] = None
        member |= chance.choice([{"spouse_pension": amount}] * 3 + [{"spouse_fraction": 0.62}, {"spouse_pension": 0.0}])
    if "head_count" in scheme.rules:
        member["head_count"] = chance_for("heads").choice([1, 1, 2, 3])
    return member


def members_of(scheme, seed):
    return [one_member(number, status, scheme, seed) for number, status in enumerate(STATUSES)]
