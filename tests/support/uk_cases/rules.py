"""Each rule is a function that changes a plain scheme, with details chosen by chance. They apply in this order."""

import random
from dataclasses import dataclass, field
from datetime import date, timedelta

from support.every_rule.settings import merged
from support.every_rule.world import for_sex

RULES, LIKELIHOODS = {}, {}
USUAL_DATES = [(2022, 12, 31), (2023, 3, 31), (2022, 9, 30), (2025, 12, 31), (2024, 3, 31), (2025, 9, 30)]
OTHER_DATES = [(2021, 12, 31), (2023, 6, 30), (2024, 2, 29), (2022, 8, 31), (2023, 4, 30), (2022, 10, 31)]
LPI = {"index": "rpi", "floor": 0.0, "cap": 0.05}
SEXES = ("male", "female")


@dataclass
class Scheme:
    at: date
    rules: list
    benefits: dict = field(default_factory=dict)
    mortality: dict = field(default_factory=dict)
    people: dict = field(default_factory=dict)
    basis: dict = field(default_factory=dict)
    more: dict = field(default_factory=dict)

    @property
    def tranches(self):
        return self.benefits["tranches"]

    @property
    def main(self):
        return self.tranches["main"]

    def settings(self):
        lives = {"mortality": self.mortality, "demographics": self.people}
        return {"name": "Invented", "benefits": self.benefits} | lives | self.more

    def change(self, months_ago, benefits):
        """Dates a change at the end of a month before the extract's."""
        year, month = divmod(self.at.year * 12 + self.at.month - months_ago, 12)
        day = date(year, month + 1, 1) - timedelta(1)
        self.more = merged(self.more, {"from": {day.isoformat(): {"benefits": benefits}}})


def rule(likelihood, needs=(), unless=()):
    """Registers a rule. It brings the rules that it `needs`, and gives way to those named in `unless`."""

    def register(apply):
        RULES[apply.__name__], LIKELIHOODS[apply.__name__] = (apply, needs, unless), likelihood
        return apply

    return register


def random_rules(seed):
    return [name for name in RULES if random.Random(f"{seed} has {name}").random() < LIKELIHOODS[name]]


def scheme_with(names, seed):
    """Each rule has its own source of chance, so leaving one out changes little else."""
    names = set(names)
    for name in reversed(RULES):
        if name in names and names & set(RULES[name][2]):
            names.remove(name)
        elif name in names:
            names |= set(RULES[name][1])
    chance = random.Random(seed)
    scheme = Scheme(date(*chance.choice(3 * USUAL_DATES + OTHER_DATES)), [name for name in RULES if name in names])
    scheme.benefits = {
        "retirement_age": chance.choice([65, 65, 60, 62, {"male": 65, "female": 60}]),
        "accrual": "1/60",
        "accruing_tranche": "main",
        "spouse_fraction": 0.5,
        "tranches": {"main": {"revaluation": {"index": "rpi", "cap": 0.05}, "increase": LPI}},
    }
    scheme.mortality = {"male": {"table": "men.csv"}, "female": {"table": "women.csv"}}
    scheme.people = {"proportion_married": 0.8, "husband_older_by": 3}
    inflation = chance.choice([0.022, 0.031, 0.038])
    scheme.basis = {"discount": chance.choice([0.02, 0.045, 0.06]), "inflation": inflation}
    scheme.basis |= {"salary_growth": inflation + 0.01, "cpi_gap": 0.008}
    for name in scheme.rules:
        RULES[name][0](scheme, random.Random(f"{seed} {name}"))
    return scheme


def an_increase(chance):
    return chance.choice([LPI, {"index": "cpi", "floor": 0.0, "cap": 0.025}, {"index": "cpi"}, {"fixed": 0.03}])


def a_yearly_rule(chance):
    day, month = chance.choice([("1 April", 9), ("1 April", 9), ("1 January", 9), ("6 April", 12), ("1 October", 6)])
    limits = chance.choice([{}, {"floor": 0.0, "cap": 0.05}, {"floor": 0.0, "margin": 0.0125}])
    return {"index": chance.choice(["cpi", "rpi"]), "date": day, "reference_month": month} | limits


def gmps(scheme):
    return [tranche for tranche in scheme.tranches.values() if tranche.get("gmp")]


# Increases and payment


@rule(0.85)
def increase_date(scheme, chance):
    day, month = chance.choice([("1 April", 9)] * 3 + [("1 January", 9), ("6 April", 9), ("1 October", 6)])
    scheme.benefits |= {"increase_date": day, "reference_month": month}


@rule(0.35)
def payment(scheme, chance):
    kinds = ["monthly_arrears", "quarterly_advance", "quarterly_arrears", "annual_advance", "annual_arrears"]
    scheme.benefits["payment"] = chance.choice(kinds)


@rule(0.3, needs=["increase_date"])
def proportionate_first_increase(scheme, chance):
    if scheme.benefits.get("payment") != "annual_advance":
        scheme.benefits["first_increase"] = "proportionate"


@rule(0.15, needs=["increase_date"])
def statutory_increase(scheme, chance):
    increase = {"index": "statutory", "floor": 0.0, "cap": chance.choice([0.025, 0.05, 0.12])}
    if scheme.benefits["reference_month"] != 9:
        increase |= {"date": "1 April", "reference_month": 9}
    scheme.tranches["ordered"] = {"revaluation": {"fixed": 0.0}, "increase": increase}


@rule(0.3)
def guarantee(scheme, chance):
    scheme.benefits["guarantee_years"] = chance.choice([5, 10])


# Revaluation


@rule(0.7)
def statutory_revaluation(scheme, chance):
    scheme.main["revaluation"] = {"index": "statutory", "cap": 0.025}
    scheme.tranches["higher"] = {"revaluation": {"index": "statutory", "cap": 0.05}, "increase": an_increase(chance)}


@rule(0.25)
def yearly_revaluation(scheme, chance):
    revaluation = a_yearly_rule(chance) | chance.choice([{}, {}, {"proportionate": True}])
    scheme.tranches["yearly"] = {"revaluation": revaluation, "increase": an_increase(chance)}


@rule(0.2)
def continuous_revaluation(scheme, chance):
    switched = {"index": "cpi", "cap": 0.05, "rpi_until": date(2009, 9, 30)}
    revaluation = chance.choice([{"fixed": 0.03}, {"index": "cpi", "floor": 0.02, "cap": 0.03}, switched])
    scheme.tranches["steady"] = {"revaluation": revaluation, "increase": an_increase(chance)}


@rule(0.15)
def fixed_rate_over_complete_years(scheme, chance):
    rate = chance.choice([0.03, 0.05])
    revaluation = {"index": "statutory", "floor": rate, "cap": rate}
    scheme.tranches["fixed"] = {"revaluation": revaluation, "increase": an_increase(chance)}


@rule(0.25)
def career_average(scheme, chance):
    yearly = a_yearly_rule(chance)
    choices = [yearly, yearly | {"proportionate": True}, {"index": "cpi", "floor": 0.0}]
    scheme.main["career_average"] = chance.choice(choices)


# Pensionable pay


def an_amount(scheme, chance, amount):
    """One amount, or a table by date that may start after the extract, or change on its date or the day after."""
    first = chance.choice([-400, -400, -365, -364, 5])
    table = {(scheme.at + timedelta(first + 365 * year)).isoformat(): amount + 900 * year for year in range(3)}
    return chance.choice([amount, table, table])


@rule(0.2)
def salary_cap(scheme, chance):
    scheme.benefits["salary_cap"] = an_amount(scheme, chance, 42_000)


@rule(0.2)
def salary_offset(scheme, chance):
    scheme.benefits["salary_offset"] = an_amount(scheme, chance, chance.choice([9000, 9000, 24_000]))


@rule(0.15, unless=["career_average"])
def final_average(scheme, chance):
    scheme.benefits["final_average"] = {"years": 3, "past_growth": 0.035}


# GMP


@rule(0.55)
def gmp(scheme, chance):
    increase = {"index": "cpi", "floor": 0.0, "cap": 0.03}
    increase |= chance.choice([{}, {"date": "6 April", "reference_month": 9}])
    scheme.tranches["gmp88"] = {"gmp": True, "increase": increase}
    if chance.random() < 0.5:
        scheme.tranches["gmp78"] = {"gmp": True, "increase": {"fixed": 0.0}}


@rule(0.15, needs=["gmp"])
def section_148(scheme, chance):
    scheme.tranches["gmp88"]["revaluation"] = {"index": "section_148"}


@rule(0.2, needs=["gmp"])
def gmp_paid_early(scheme, chance):
    scheme.benefits["retirement_age"] = chance.choice([60, 62])
    for tranche in gmps(scheme):
        tranche |= chance.choice([{}, {"increase_before_gmp_age": LPI}, {"increase_before_gmp_age": {"fixed": 0.05}}])
        if "increase_before_gmp_age" in tranche:  # which cannot go with a date of the tranche's own
            tranche["increase"].pop("date", None)
            tranche["increase"].pop("reference_month", None)


@rule(0.1, needs=["gmp"])
def gmp_paid_from(scheme, chance):
    scheme.tranches["gmp88"]["paid_from"] = chance.choice([65, 63, {"male": 65, "female": 60}])


# When pensions start


@rule(0.45)
def tranche_ages(scheme, chance):
    revaluation = scheme.tranches.get("higher", scheme.main)["revaluation"]
    age = chance.choice([60, 60, 65, {"male": 60, "female": 57}])
    scheme.tranches["barber"] = {"retirement_age": age, "revaluation": revaluation, "increase": an_increase(chance)}


@rule(0.15)
def own_retirement_ages(scheme, chance):
    """Only the extract changes."""


@rule(0.5)
def late_retirement(scheme, chance):
    scheme.benefits["late_retirement"] = chance.choice([0.08, {"1": 0.07, "5": 0.42}, {"2": 0.1, "3": 0.17}])
    if "barber" in scheme.tranches and chance.random() < 0.3:
        scheme.tranches["barber"]["late_retirement"] = 0.05


@rule(0.15)
def nil_late_retirement(scheme, chance):
    chance.choice([scheme.benefits, scheme.main])["late_retirement"] = 0


@rule(0.15, needs=["late_retirement"])
def salary_link_when_late(scheme, chance):
    scheme.benefits["late_retirement_in_service"] = "salary"


def allow_early_retirement(scheme, chance):
    reduction = chance.choice([0.04, {"1": 0.06, "5": 0.23, "8": 0.32}])
    scheme.benefits.setdefault("early_retirement_reduction", reduction)


def takes_a_tranche_early(scheme, retirement_age, retire_at):
    for sex in "MF":
        normal = for_sex(retirement_age, sex)
        due = [each.get("retirement_age", each.get("paid_from", normal)) for each in scheme.tranches.values()]
        if max(for_sex(age, sex) for age in due) > (normal if retire_at == "normal" else for_sex(retire_at, sex)):
            return True
    return False


@rule(0.3, needs=["late_retirement", "tranche_ages"])
def retire_at(scheme, chance):
    age = scheme.people["retire_at"] = chance.choice(["normal", "normal", 63, 66, {"male": 64, "female": 59}])
    if takes_a_tranche_early(scheme, scheme.benefits["retirement_age"], age):
        allow_early_retirement(scheme, chance)


@rule(0.4)
def service_table(scheme, chance):
    scheme.people |= {"service_table": "service.csv", "salary_scale": "scale.csv"}
    allow_early_retirement(scheme, chance)


@rule(0.25)
def deferred_retirement(scheme, chance):
    scheme.people["deferred_retirement"] = {"55": 0.1, "58": 0.15, "60": 0.3}
    if chance.random() < 0.5:
        allow_early_retirement(scheme, chance)
    else:
        scheme.benefits["deferred_retirement_reduction"] = 0.055


@rule(0.15, needs=["service_table"])
def vesting(scheme, chance):
    scheme.benefits |= {"vesting_years": chance.choice([2, 5]), "member_contribution_rate": 0.06}
    scheme.benefits["before_vesting"] = chance.choice(["refund", "nothing"])


# Pensions that stop


@rule(0.2)
def bridging(scheme, chance):
    age = chance.choice([66, 67, {"male": 67, "female": 66}])
    scheme.tranches["bridge"] = {"ends_at_age": age, "revaluation": scheme.main["revaluation"], "increase": LPI}


@rule(0.12, needs=["bridging"])
def bridging_to_a_month(scheme, chance):
    """Only the extract changes."""


@rule(0.25)
def children(scheme, chance):
    scheme.benefits["children_until"] = chance.choice([18, 23])


@rule(0.2)
def pension_ends(scheme, chance):
    """Only the extract changes."""


# Spouses and cash


@rule(0.5)
def death_before_retirement(scheme, chance):
    scheme.benefits["death_before_retirement"] = {"spouse_fraction": 0.5}


def on_death(scheme):
    return scheme.benefits.setdefault("death_before_retirement", {})


@rule(0.25)
def deferred_spouse_fraction(scheme, chance):
    on_death(scheme)["deferred_spouse_fraction"] = chance.choice([0.0, 0.3, 0.3, 0.6])


@rule(0.25)
def deferred_pension_multiple(scheme, chance):
    on_death(scheme)["deferred_pension_multiple"] = 5


@rule(0.25)
def life_cover(scheme, chance):
    on_death(scheme)["salary_multiple"] = 4


@rule(0.15, needs=["death_before_retirement", "service_table"])
def prospective_service(scheme, chance):
    on_death(scheme)["prospective_service"] = 1.0
    scheme.benefits["ill_health"] = {"prospective_service": 0.5}


@rule(0.25)
def spouse_fraction_by_tranche(scheme, chance):
    widows = {"spouse_fraction": {"male": 0.67, "female": 0.0}}
    if chance.random() < 0.5:
        widows["spouse_fraction_before_retirement"] = {"male": 0.4, "female": 0.25}
    scheme.tranches["widows"] = {"revaluation": {"fixed": 0.02}, "increase": an_increase(chance)} | widows
    if "gmp78" in scheme.tranches:
        scheme.tranches["gmp78"] |= widows


@rule(0.2)
def actual_spouses(scheme, chance):
    """Only the extract changes."""


@rule(0.25)
def spouses_pensions(scheme, chance):
    """Only the extract changes."""


@rule(0.1, needs=["spouses_pensions", "spouse_fraction_by_tranche", "bridging"])
def spouses_pensions_across_tranches(scheme, chance):
    scheme.tranches["single"] = {"revaluation": {"fixed": 0.0}, "increase": {"fixed": 0.05}, "spouse_fraction": 0}


@rule(0.2)
def shares_as_fractions(scheme, chance):
    scheme.benefits["spouse_fraction"] = "2/3"
    on_death(scheme)["spouse_fraction"] = "1/3"
    if "deferred_spouse_fraction" in on_death(scheme):
        on_death(scheme)["deferred_spouse_fraction"] = "4/9"
    if "widows" in scheme.tranches:
        scheme.tranches["widows"]["spouse_fraction"] = {"male": "5/8", "female": 0.0}


@rule(0.35)
def commutation(scheme, chance):
    scheme.benefits["commutation_factor"] = chance.choice([16, {"55": 20, "65": 14}])
    scheme.people["proportion_commuted"] = 0.22
    own = chance.choice([{"commutable": False}, {"commutation_factor": 11}, {"cash_multiple": 3}])
    scheme.tranches["cash"] = {"revaluation": scheme.main["revaluation"], "increase": {"fixed": 0.0}} | own


@rule(0.12, needs=["bridging", "commutation"])
def commuted_bridging(scheme, chance):
    scheme.tranches["short"] = scheme.tranches["bridge"] | {"commutation_factor": {"55": 9, "65": 1.5}}


@rule(0.3)
def married_by_age(scheme, chance):
    men, women = {"30": 0.4, "60": 0.85, "90": 0.5}, {"30": 0.5, "60": 0.75, "90": 0.15}
    choices = [men, {"male": 0.85, "female": 0.7}, {"male": men, "female": women}, {"male": men, "female": women}]
    scheme.people["proportion_married"] = chance.choice(choices)


@rule(0.3)
def married_at_retirement(scheme, chance):
    scheme.people["married_at"] = "retirement"


@rule(0.25, needs=["married_by_age"], unless=["married_at_retirement"])
def married_at_death(scheme, chance):
    scheme.people["married_at"] = "death"


# Mortality


@rule(0.3)
def improvements(scheme, chance):
    for sex in SEXES:
        scheme.mortality[sex] |= {"scaling": 0.95, "improvements": 0.0125, "base_year": 2013}


@rule(0.25)
def mortality_before_retirement(scheme, chance):
    employees = {"male": {"table": "employees.csv"}, "female": {"table": "employees.csv", "scaling": 0.6}}
    needs_deaths = "death_before_retirement" in scheme.benefits or "widows" in scheme.tranches
    scheme.mortality["before_retirement"] = employees if needs_deaths or chance.random() < 0.7 else False


@rule(0.25)
def mortality_of_dependants(scheme, chance):
    scheme.mortality["dependants"] = {"male": {"age_rating": 2}, "female": {"table": "men.csv", "scaling": 0.9}}


@rule(0.2)
def mortality_of_spouses(scheme, chance):
    scheme.mortality["spouses"] = {"male": {"scaling": 0.7}, "female": {"age_rating": -2}}


@rule(0.25)
def mortality_in_ill_health(scheme, chance):
    scheme.mortality["ill_health"] = {"male": {"table": "frail.csv"}, "female": {"age_rating": 5}}


@rule(0.2)
def mortality_by_pension(scheme, chance):
    light, lighter = ({sex: {"scaling": scaling} for sex in SEXES} for scaling in (0.85, 0.7))
    scheme.mortality["by_pension"] = {"4000": light, "9000": lighter}


# What the extract gives


@rule(0.35)
def pensions_at_leaving(scheme, chance):
    chance.choice([scheme.benefits, scheme.benefits, scheme.main])["deferred_pensions"] = "at_leaving"


@rule(0.3, unless=["pensions_at_leaving"])
def revalued_to(scheme, chance):
    scheme.benefits["revalued_to"] = chance.choice(["6 April", "1 April", "1 January"])


@rule(0.25, unless=["pensions_at_leaving"])
def revalued_only_to_pension_age(scheme, chance):
    chance.choice([scheme.benefits, scheme.benefits, scheme.main])["revalued_past_pension_age"] = False


@rule(0.12, needs=["gmp"], unless=["section_148"])
def gmp_at_gmp_age(scheme, chance):
    scheme.tranches["gmp88"]["deferred_pensions"] = "at_gmp_age"


@rule(0.2, needs=["increase_date"])
def next_increase_included(scheme, chance):
    scheme.benefits["next_increase_included"] = True
    eves = {"April": date(2023, 3, 31), "January": date(2022, 12, 31), "October": date(2022, 9, 30)}
    scheme.at = eves[scheme.benefits["increase_date"].split()[1]]


@rule(0.3, unless=["career_average"])
def blank_pensions(scheme, chance):
    """Only the extract changes."""


@rule(0.15)
def head_count(scheme, chance):
    scheme.more["files"] = {"members": {"amounts": "each"}}


@rule(0.15)
def sections(scheme, chance):
    works = {"retirement_age": 63, "accrual": "1/80", "tranches": {"main": {"increase": {"index": "cpi"}}}}
    scheme.benefits["sections"] = {"staff": {}, "works": works}
    if "retire_at" in scheme.rules and "early_retirement_reduction" not in scheme.benefits:
        age = scheme.people["retire_at"]
        if takes_a_tranche_early(scheme, works["retirement_age"], age):
            works["early_retirement_reduction"] = 0.04
    scheme.mortality["sections"] = {"works": {"male": {"scaling": 1.3}, "female": {"age_rating": 2}}}


# Changes of benefits before the extract's date


@rule(0.12, needs=["blank_pensions"], unless=["career_average", "sections"])
def change_of_accrual(scheme, chance):
    scheme.change(chance.choice([51, 96]), {"accrual": "1/80"})


@rule(0.12, needs=["blank_pensions"], unless=["career_average"])
def change_of_tranche(scheme, chance):
    new = {"revaluation": {"index": "cpi", "cap": 0.025}, "increase": {"index": "cpi", "floor": 0.0, "cap": 0.025}}
    scheme.change(chance.choice([33, 72]), {"accruing_tranche": "new", "tranches": {"new": new}})


@rule(0.12)
def change_of_increases(scheme, chance):
    tranches = {"main": {"increase": {"index": "cpi", "floor": 0.0, "cap": 0.04}}}
    if "gmp78" in scheme.tranches:
        tranches["gmp78"] = {"increase": {"fixed": 0.02}}
    scheme.change(chance.choice([0, 27]), {"tranches": tranches})


@rule(0.12, unless=["sections", "vesting"])
def closure(scheme, chance):
    scheme.change(chance.choice([0, 6, 21]), {"accrual": 0})


@rule(0.1, unless=["sections", "vesting", "closure"])
def salary_link_broken(scheme, chance):
    scheme.change(chance.choice([0, 6, 21]), {"accrual": 0, "salary_link": False})


# The basis


@rule(0.3)
def pre_retirement_discount(scheme, chance):
    scheme.basis["pre_retirement_discount"] = scheme.basis["discount"] + 0.015


@rule(0.15)
def actives_leave(scheme, chance):
    scheme.basis["actives_leave"] = True


@rule(0)
def ppf(scheme, chance):
    scheme.basis["benefits"] = "ppf"
    added = [change["benefits"].get("tranches", {}) for change in scheme.more.get("from", {}).values()]
    for name, tranche in [*scheme.tranches.items(), *(("new", each["new"]) for each in added if "new" in each)]:
        if not tranche.get("gmp"):
            tranche["earned"] = random.Random(f"{scheme.at} {name}").choice(
                ["before_1997", "1997_to_2009", "after_2009"]
            )
