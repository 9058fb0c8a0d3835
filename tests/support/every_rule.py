"""Follows one member through every rule of scheme.toml, on the calendar and at exact ages.

It reads the settings as plain TOML data, and shares no code with Fundline. It is simple on purpose, and only
remembers answers so as not to be too slow.
"""

import math
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache, wraps
from itertools import pairwise

import numpy as np

from support.reference import exact_years

GMP_RATES = {1988: 7.5, 1993: 7, 1997: 6.25, 2002: 4.5, 2007: 4, 2012: 4.75, 2017: 3.5, 2022: 3.25}


@dataclass
class World:
    """Times are years from `at`, which is a 31 December."""

    at: date
    mortality: dict  # by sex: q(age, calendar time)
    discount: float = 0.05
    inflation: float = 0.03
    salary_growth: float = 0.04
    pre_retirement_discount: float | None = None
    cpi_gap: float = 0.0
    past: dict = field(default_factory=dict)  # by index: its level at a time before `at`, with 1 at `at`
    service: dict = field(default_factory=dict)  # by age: withdrawal, ill health, retirement, and on the birthday
    scale: object = None
    married: float = 0.8
    age_gap: int = 3
    commuted: float = 0.0

    def prices(self, index, time):
        return self.past[index](time) if time < 0 else (1 + self.inflation - self.cpi_gap * (index == "cpi")) ** time

    def before_retirement(self, time):
        return (1 + (self.pre_retirement_discount or self.discount)) ** -time

    def survival(self, sex, age):
        """A function of time."""
        birthdays = np.arange(math.floor(age), 200) - age
        rates = [self.mortality[sex](round(age + t), self.at.year + 1 + t) for t in birthdays[:-1]]
        alive = np.append(1, np.cumprod(1 - np.array(rates)))
        return lambda time: np.interp(time, birthdays, alive) / np.interp(0, birthdays, alive)


def tax_year(day):
    return day.year - ((day.month, day.day) < (4, 6))


def gmp_rate(day):
    return next((GMP_RATES[year] for year in reversed(GMP_RATES) if tax_year(day) >= year), 8.5) / 100


def for_sex(setting, sex):
    return setting["male" if sex == "M" else "female"] if isinstance(setting, dict) else setting


def by_age(setting, age):
    return np.interp(age, list(map(int, setting)), list(setting.values())) if isinstance(setting, dict) else setting


def remembered(method):
    """For each member. A rule is a dict, so is known by its identity."""

    @wraps(method)
    def recall(self, rule, *given, **named):
        key = (method, id(rule), *given, *named.items())
        if key not in self.known:
            self.known[key] = method(self, rule, *given, **named)
        return self.known[key]

    return recall


class Member:
    def __init__(self, data, rules, world):
        self.data, self.rules, self.world = data, rules, world
        self.sex, self.age = data["sex"], exact_years(data["date_of_birth"], world.at)
        self.active = data["status"] == "active"
        self.alive = world.survival(self.sex, self.age)
        self.years = rules.get("final_average", {}).get("years")
        self.death = rules.get("death_before_retirement", {})
        self.served = exact_years(data["date_joined"], world.at) if data.get("date_joined") else 0
        self.known, self.pensionable = {}, cache(self.pensionable)

    def wait(self, tranche=None):
        own, tranche = self.data.get("retirement_age"), tranche or {}
        if tranche.get("gmp"):
            age = 65 if self.sex == "M" else 60
        elif "retirement_age" in tranche:
            age = min(for_sex(tranche["retirement_age"], self.sex), own or 99)
        else:
            age = own or for_sex(self.rules["retirement_age"], self.sex)
        return max(age - self.age, 0)

    def salary(self, time):
        if time < 0:
            return self.data["salary"] * (1 + self.rules["final_average"]["past_growth"]) ** time
        scale = self.world.scale or (lambda age: 1)
        return self.data["salary"] * (1 + self.world.salary_growth) ** time * scale(self.age + time) / scale(self.age)

    def pensionable(self, time):
        if not self.years:
            return self.salary(time)
        return np.mean([self.salary(time - (month + 0.5) / 12) for month in range(12 * self.years)])

    def periods(self, end):
        """Quarters of each year of age."""
        first = -self.age % 0.25
        return pairwise([0, *(t for t in np.arange(first, end - 1e-9, 0.25) if t > 1e-9), end])

    def exits(self, end):
        """(time, cause, chance), with death as a cause, and last whoever is left at `end`."""
        staying = 1.0
        for start, stop in self.periods(end):
            middle = (start + stop) / 2
            *rates, _ = self.world.service.get(math.floor(self.age + middle), (0, 0, 0, 0))
            forces = [-math.log(1 - rate) * (stop - start) for rate in rates]
            halfway = staying * math.exp(-sum(forces) / 2)
            yield middle, "death", halfway * (self.alive(start) - self.alive(stop))
            for cause, force in zip(("withdrawal", "ill_health", "retirement"), forces, strict=True):
                if force:
                    yield middle, cause, staying * -math.expm1(-sum(forces)) * force / sum(forces) * self.alive(middle)
            staying *= math.exp(-sum(forces))
            birthday = round(self.age + stop)
            if abs(self.age + stop - birthday) < 1e-9 and stop < end and birthday in self.world.service:
                yield stop, "retirement", staying * self.world.service[birthday][3] * self.alive(stop)
                staying *= 1 - self.world.service[birthday][3]
        yield end, "end", staying * self.alive(end)


class LumpSumMember(Member):
    def multiple(self, service, rate=None):
        return min((rate or self.rules["lump_sum"]["multiple"]) * service, self.rules["lump_sum"].get("maximum", 99))

    def on_leaving(self, time, kind="resignation"):
        rules, service = self.rules["lump_sum"], self.served + time
        early = min(self.wait(), rules.get("early_retirement_age", 99) - self.age) - time
        if early <= 0:
            return self.multiple(service)
        rule = rules.get(kind, {})
        steps = [share for years, share in rule.get("vesting", {0: 1}).items() if int(years) <= service]
        return self.multiple(service, rule.get("multiple")) * [0, *steps][-1] * (1 - rule.get("discount", 0)) ** early

    def accrued(self):
        """Stevenson's B t / n."""
        total = self.served + self.wait()
        return self.multiple(total) * self.pensionable(0) * self.served / total

    def value(self, until=0.0, leaving=False):
        if leaving:
            return self.on_leaving(0) * self.pensionable(0)
        value = 0
        for time, cause, chance in self.exits(self.wait()):
            service = self.served + time
            multiple = self.on_leaving(time) if cause == "withdrawal" else self.multiple(service)
            benefit = multiple * self.pensionable(time) * (self.served + min(time, until)) / service
            if time < until and cause in ("death", "ill_health"):
                rule = self.death if cause == "death" else self.rules.get("ill_health", {})
                granted = self.multiple(service + rule.get("prospective_service", 0) * (self.wait() - time))
                benefit += (granted - multiple) * self.pensionable(time)
                benefit += rule.get("salary_multiple", 0) * self.salary(time)
            value += chance * benefit * self.world.before_retirement(time)
        return value


class PensionMember(Member):
    def __init__(self, data, rules, world):
        super().__init__(data, rules, world)
        own = data if data["status"] == "pensioner" else {}
        sex = own.get("spouse_sex") or ("F" if self.sex == "M" else "M")
        age = self.age + world.age_gap * ((sex == "M") - (self.sex == "M"))
        if own.get("spouse_date_of_birth"):
            age = exact_years(own["spouse_date_of_birth"], world.at)
        self.spouse = world.survival(sex, age)
        known = own.get("married") == "yes" or own.get("spouse_date_of_birth") or own.get("spouse_sex")
        self.married = 1 if known else 0 if own.get("married") or data["status"] == "dependant" else world.married
        self.fraction = (
            rules.get("spouse_fraction", 0) if own.get("spouse_fraction") is None else own["spouse_fraction"]
        )
        self.accruing = rules.get("accruing_tranche") or next(iter(rules["tranches"]))
        self.accrual = 1 / int(rules["accrual"][2:]) if "accrual" in rules else 0

    @remembered
    def yearly(self, rule, end):
        if "fixed" in rule:
            return 1 + rule["fixed"]
        rise = self.world.prices(rule["index"], end) / self.world.prices(rule["index"], end - 1) - 1
        return 1 + min(max(rise + rule.get("margin", 0), rule.get("floor", -1)), rule.get("cap", 1))

    def levels(self, rule, start, times, new):
        """The pension at each time, for 1 at `start`."""
        if "increase_date" not in self.rules:
            days = references = start + np.arange(1, 130)
        else:
            month = int(self.rules["increase_date"][:2])  # on the first of it
            days = (month - 1) / 12 + np.arange(130)
            days = days[days >= start - 1e-9]
            references = days - (month - 1 - self.rules["reference_month"]) % 12 / 12
        growth = np.array([self.yearly(rule, end) for end in references.tolist()])
        if self.rules.get("first_increase") == "proportionate" and (new or self.data.get("date_retired")):
            growth[0] **= min(days[0] - (start if new else -exact_years(self.data["date_retired"], self.world.at)), 1)
        if (
            new and "increase_date" in self.rules and "payment" not in self.rules
        ):  # a month's payment covers the month, whatever day it starts
            share = np.clip((times[:, None] + 1 / 12 - days) * 12, 0, 1)
            return np.prod(1 + (growth - 1) * share, axis=1)
        return np.append(1, np.cumprod(growth))[np.searchsorted(days, times + 1e-9)]

    @remembered
    def annuity(self, tranche, start, new=True, widowed=False):
        """At `start`, to someone then alive."""
        frequency = 1 if self.rules.get("payment") == "annual_advance" else 12
        terms = np.arange(115 * frequency) / frequency
        times, guarantee = start + terms, self.rules.get("guarantee_years", 0)
        worth = self.levels(tranche["increase"], start, times, new) * (1 + self.world.discount) ** -terms / frequency
        spouse = self.spouse(times) / self.spouse(start)
        if widowed:
            return worth @ spouse
        commuted = self.world.commuted * (new and "commutation_factor" in self.rules and not tranche.get("gmp"))
        if self.data["status"] == "dependant":
            guarantee = 0
        elif guarantee and not new:
            guarantee -= exact_years(self.data["date_retired"], self.world.at)
        alive = self.alive(times) / self.alive(start)
        paid = (
            np.where(terms < guarantee - 1e-9, 1, alive) * (1 - commuted)
            + self.married * self.fraction * (1 - alive) * spouse
        )
        return (
            worth @ paid
            + new * tranche.get("cash_multiple", 0)
            + commuted * by_age(self.rules.get("commutation_factor", 0), self.age + start)
        )

    def revaluation(self, tranche, start, end):
        rule = tranche.get("revaluation")
        if rule is None:
            return (1 + gmp_rate(self.world.at)) ** max(end - start - 1, 0)
        if "fixed" in rule:
            return (1 + rule["fixed"]) ** (end - start)
        switch = start
        if "rpi_until" in rule:
            switch = max(start, -exact_years(rule["rpi_until"], self.world.at))
        prices = self.world.prices(rule["index"], end) / self.world.prices(rule["index"], switch)
        if switch > start:
            prices *= self.world.prices("rpi", switch) / self.world.prices("rpi", start)
        return min(max(prices, (1 + rule.get("floor", -1)) ** (end - start)), (1 + rule.get("cap", 1)) ** (end - start))

    def deferred(self, tranche, pension, time):
        """A deferred member's pension at a later time."""
        left, at_leaving = self.data.get("date_left"), self.rules.get("deferred_pensions") == "at_leaving"
        if not left:
            return pension * self.revaluation(tranche, 0, time)
        if "revaluation" not in tranche:
            last = tax_year(self.data["date_of_birth"]) + (65 if self.sex == "M" else 60) - 1
            reached = tax_year(self.world.at + timedelta(time * 365.25))
            first = tax_year(left if at_leaving else self.world.at)
            return pension * (1 + gmp_rate(left)) ** max(min(last, reached) - first, 0)
        start = -exact_years(left, self.world.at)
        return (
            pension
            * self.revaluation(tranche, start, time)
            / (1 if at_leaving else self.revaluation(tranche, start, 0))
        )

    def built(self, name, pension, time, until):
        """An active's pension on leaving at that time."""
        accrual, years = self.accrual * (name == self.accruing), min(time, until)
        if rule := self.rules["tranches"][name].get("career_average"):
            growth = self.yearly(rule, 1)
            slices = (np.arange(60) + 0.5) / 60 * years
            earned = np.mean([self.salary(each) * growth ** (time - each) for each in slices]) * years
            return pension * growth**time + accrual * earned
        return (pension / self.pensionable(0) + accrual * years) * self.pensionable(time)

    def preserved(self, tranche, amount, start, alive):
        """The value of a pension, given by a function of time, from `start` until it is due."""
        due, world = max(self.wait(tranche), start), self.world
        value = self.alive(due) * amount(due) * self.annuity(tranche, due) * world.before_retirement(due)
        if fraction := self.death.get("spouse_fraction"):
            for opening, closing in pairwise(np.linspace(start, due, math.ceil(due - start) + 1)):
                time, dying = (opening + closing) / 2, self.alive(opening) - self.alive(closing)
                value += dying * world.married * fraction * amount(time) * self.widow(tranche, time)
        return value * alive / self.alive(start)

    def widow(self, tranche, time):
        key = (id(tranche), round(time, 2))
        known = self.__dict__.setdefault("widows", {})
        if key not in known:
            known[key] = self.annuity(tranche, time, widowed=True) * self.world.before_retirement(time)
        return known[key]

    def value(self, until=0.0, leaving=False):
        """For service up to `until`."""
        tranches = self.rules["tranches"]
        pensions = {name: self.data.get(f"pension_{name}") for name in tranches}
        if all(each is None for each in pensions.values()):
            pensions[self.accruing] = self.accrual * self.served * self.pensionable(0)
        value = sum(self.of_tranche(name, pensions[name] or 0, until, leaving) for name in tranches)
        if self.active and until:
            deaths = [each for each in self.exits(self.wait(tranches[self.accruing])) if each[1] == "death"]
            cover = sum(
                chance * self.salary(t) * self.world.before_retirement(t) for t, _, chance in deaths if t < until
            )
            value += cover * self.death.get("salary_multiple", 0)
        return value

    def of_tranche(self, name, pension, until, leaving):
        tranche = self.rules["tranches"][name]
        if not pension and not (self.active and name == self.accruing):
            return 0
        if self.data["status"] in ("pensioner", "dependant"):
            return pension * self.annuity(tranche, 0, new=False)
        if not self.active:
            return self.preserved(tranche, lambda time: self.deferred(tranche, pension, time), 0, 1)
        due, ends = self.wait(tranche), self.wait(self.rules["tranches"][self.accruing])
        value = 0
        for time, cause, chance in self.exits(min(due, ends, until if leaving else 99)):
            built = self.built(name, pension, time, until)
            prospective = (
                self.accrual * (ends - time) * self.pensionable(time) * (name == self.accruing and time < until)
            )
            if cause == "death":
                built += prospective * self.death.get("prospective_service", 0)
                value += (
                    chance
                    * self.world.married
                    * self.death.get("spouse_fraction", 0)
                    * built
                    * self.widow(tranche, time)
                )
            elif cause in ("withdrawal", "end") or tranche.get("gmp"):
                value += self.preserved(
                    tranche, lambda t, b=built, s=time: b * self.revaluation(tranche, s, t), time, chance
                )
            else:
                if cause == "ill_health":
                    built += prospective * self.rules.get("ill_health", {}).get("prospective_service", 0)
                else:
                    built *= (1 - self.rules["early_retirement_reduction"]) ** (due - time)
                value += chance * built * self.annuity(tranche, time) * self.world.before_retirement(time)
        return value


def member(data, rules, world):
    return (LumpSumMember if "lump_sum" in rules else PensionMember)(data, rules, world)
