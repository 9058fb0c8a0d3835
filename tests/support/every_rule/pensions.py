"""When each of a member's tranches may start, for how much, and with what chance."""

import math
from copy import copy
from functools import cached_property

import numpy as np

from support.every_rule import days, revaluation
from support.every_rule.annuities import Payments
from support.every_rule.life import INSTANT, Member
from support.every_rule.tranche import Tranche
from support.every_rule.world import by_age, for_sex
from support.reference import exact_years


def accrual_of(rules):
    rate = rules.get("accrual", 0)
    return 1 / int(rate.removeprefix("1/")) if isinstance(rate, str) else rate


def accruing_in(rules):
    return rules.get("accruing_tranche") or next(iter(rules["tranches"]))


class PensionMember(Member):
    """`earlier_rules` has each date on which the rules were changed, with the rules that applied before it."""

    def __init__(self, data, rules, world, earlier_rules=()):
        super().__init__(data, rules, world)
        self.earlier_rules = earlier_rules
        self.retired = data["status"] in ("pensioner", "dependant")
        self.tranches = {name: Tranche(self, name) for name in rules["tranches"]}
        self.accruing, self.accrual = self.tranches[accruing_in(rules)], accrual_of(rules)
        self.keeps_salary = rules.get("late_retirement_in_service") == "salary"
        self.left = self.time(days.number(data["date_left"])) if data.get("date_left") else 0.0

        own = data if data["status"] == "pensioner" else {}
        sex = own.get("spouse_sex") or ("F" if self.sex == "M" else "M")
        self.spouse_age = self.age + world.age_gap * ((sex == "M") - (self.sex == "M"))
        if own.get("spouse_date_of_birth"):
            self.spouse_age = exact_years(own["spouse_date_of_birth"], world.at)
        self.spouse = world.survival(sex, self.spouse_age, "spouses")
        described = own.get("married") == "yes" or own.get("spouse_date_of_birth") or own.get("spouse_sex")
        self.known_married = 1 if described else 0 if own.get("married") else None

    # The pension in the extract

    @cached_property
    def pensions(self):
        """By tranche. An active with none has each period of service at the rate and in the tranche of its time."""
        given = {name: self.data.get(f"pension_{name}") for name in self.tranches}
        pensions = {name: amount or 0 for name, amount in given.items()}
        if all(amount is None for amount in given.values()):
            counted = 0
            for until, rules in [*self.earlier_rules, (self.world.at, self.rules)]:
                service = max(exact_years(self.data["date_joined"], until), 0)
                pensions[accruing_in(rules)] += accrual_of(rules) * (service - counted) * self.pensionable(0)
                counted = service
        return pensions

    def at_leaving(self, tranche):
        return self.pensions[tranche.name] / revaluation.in_extract(tranche, self.left)

    def pension_today(self, tranche):
        """Revalued to today, with no reduction or uplift, and before any increase that is about to fall."""
        if self.retired:
            rule = tranche.own["increase"]
            if tranche.gmp and tranche.gmp_time > 0 and self.data["status"] == "pensioner":
                rule = tranche.own.get("increase_before_gmp_age", rule)
            _, levels = Payments(tranche, 0.0, new=False).increases(rule)
            return self.pensions[tranche.name] * levels[0, 0]
        now = np.zeros(1)
        pension = self.earned(tranche, now, 0) if self.active else self.at_leaving(tranche)
        return (pension * self.revalued(tranche, self.left, now)).item()

    def pension_for_band(self, tranche):
        """The pension that sets the band of mortality, in which a late GMP has its past increases."""
        if self.retired or not tranche.gmp:
            return self.pension_today(tranche)
        increases = revaluation.late_gmp_increases(tranche, self.gmp_late_from(tranche, self.left), 0.0)
        return self.pension_today(tranche) * increases

    # Lives

    @cached_property
    def in_retirement(self):
        """The chance of being alive, on the table for this member once retired."""
        if self.data["status"] == "dependant":
            return self.world.survival(self.sex, self.age, "dependants")
        if self.data.get("ill_health") == "yes":
            return self.in_ill_health
        bands = [kind for kind in self.world.other_mortality if not isinstance(kind, str)]
        reached = [band for band in bands if band <= sum(map(self.pension_for_band, self.tranches.values()))]
        return self.world.survival(self.sex, self.age, max(reached, default=None))

    @cached_property
    def in_ill_health(self):
        return self.world.survival(self.sex, self.age, "ill_health")

    def married(self, time):
        return by_age(for_sex(self.world.married, self.sex), self.age + time)

    def widowed(self, life, start, since, times):
        """The chance that a member who retired at `start` dies after `since`, and has a spouse alive at `times`."""
        if self.known_married is None and self.world.married_at == "death":
            edges = np.arange(0, 125 - self.age, 1 / 24)
            middles = edges[1:] - 1 / 48
            spouse = np.where(self.spouse(edges[1:]) > 1e-9, self.spouse(middles), np.inf)  # none outlives the table
            widowing = -np.diff(life(edges)) * self.married(middles) / spouse
            so_far = np.append(0, np.cumsum(widowing))
            return (np.interp(times, edges, so_far) - np.interp(since, edges, so_far)) * self.spouse(times)
        if self.known_married is None and self.world.married_at == "retirement" and self.retired:
            retired = self.data.get("date_retired")
            start = self.time(days.number(retired)) if retired else min(self.retirement_age() - self.age, 0)
        married = self.married(start) if self.known_married is None else self.known_married
        return married * (life(since) - life(times)) * self.spouse(times) / self.spouse(start)

    def guarantee_ends(self, start):
        years = self.rules.get("guarantee_years", 0)
        if not self.retired:
            return start + years
        retired = self.data.get("date_retired")
        if not retired or self.data["status"] == "dependant":
            return 0
        return years - math.floor(12 * exact_years(retired, self.world.at)) / 12  # a month that has begun is paid

    # Times

    def taken(self, tranche):
        """When a tranche starts, unless the member retires early."""
        age = for_sex(self.world.retire_at, self.sex)
        age = {"due": tranche.due_age, "normal": self.retirement_age()}.get(age, age)
        return max(age - self.age, 0)

    def service_ends(self):
        if self.world.retire_at == "due" and "accruing_tranche" not in self.rules and len(self.tranches) > 1:
            return self.wait()
        return self.taken(self.accruing)

    def link_ends(self, tranche):
        """When a tranche stops following salary, and accruing, for a member who is still in service."""
        if self.keeps_salary:
            return self.taken(tranche)
        return max(tranche.gmp_time if tranche.gmp else tranche.due, 0)

    def vests(self):
        return self.rules.get("vesting_years", 0) - self.served

    def steps(self):
        rules = [rule for each in self.tranches.values() for rule in each.own.values() if isinstance(rule, dict)]
        texts = {rule.get("date") for rule in rules} | {self.rules.get("increase_date")}
        each_year = {days.day_of_year(text) for text in texts if text}
        kinds = {revaluation.kind(each) for each in self.tranches.values()}
        if "statutory" in kinds:
            each_year |= {101, self.day(self.left) % 10_000}
        if "gmp" in kinds:
            each_year.add(days.SIXTH_OF_APRIL)
        years = self.world.at.year + np.arange(60)
        return np.concatenate([[self.vests()], *(self.time(days.in_year(years, day)) for day in each_year)])

    # Amounts

    def earned(self, tranche, exits, until):
        """An active's pension on leaving at each time, for service up to `until`."""
        pension, exits = self.pensions[tranche.name], np.minimum(exits, self.link_ends(tranche))
        accrual, years = self.accrual * (tranche is self.accruing), np.minimum(exits, until)
        if "career_average" not in tranche.own:
            growth = self.pensionable(exits) / self.pensionable(0) if self.pensionable(0) else self.pay_growth(exits)
            return pension * growth + accrual * years * self.pensionable(exits)
        slices = np.multiply.outer((np.arange(240 if until else 1) + 0.5) / 240, years)
        future = (self.salary(slices) * revaluation.career_average(tranche, slices, exits)).mean(axis=0) * years
        return pension * revaluation.career_average(tranche, None, exits) + accrual * future

    def revalued(self, tranche, left, start):
        """What revaluation has made of 1 of pension at leaving, by the time that it starts."""
        if tranche.gmp:
            return revaluation.in_deferment(tranche, left, np.minimum(start, tranche.gmp_time))
        stops, statutory = tranche.due, revaluation.kind(tranche) == "statutory"
        uplifted = bool(tranche.setting("late_retirement"))
        if not uplifted and not statutory:
            stops = max(stops, 0)
        revalued = revaluation.in_deferment(tranche, left, np.minimum(start, stops))
        if not uplifted and statutory and tranche.due < 0 and not self.active:
            return np.maximum(revalued, revaluation.in_extract(tranche, left))
        return revalued

    def gmp_late_from(self, tranche, left):
        return np.maximum(tranche.gmp_time, left) if self.active and self.keeps_salary else tranche.gmp_time

    def for_lateness(self, tranche, left, start):
        """The scheme's uplift, or GMP's increments and increases."""
        if tranche.gmp:
            late_from = self.gmp_late_from(tranche, left)
            increments = revaluation.gmp_increments(self, late_from, start)
            return increments * revaluation.late_gmp_increases(tranche, late_from, start)
        uplifted_in_service = self.active and not self.keeps_salary
        up_to_leaving = 1 if uplifted_in_service else tranche.uplift(left - tranche.due)
        return tranche.uplift(start - tranche.due) / up_to_leaving

    def growth(self, tranche, left, start):
        """What 1 of pension at leaving has become when it starts, before any reduction for starting early."""
        return self.revalued(tranche, left, start) * self.for_lateness(tranche, left, start)

    # Values, at the extract's date

    def on_retiring(self, tranche, pension, left, starts, how):
        """The value of 1 chance of retiring at each of `starts`, from "service" or "deferment" or in "ill_health"."""
        paid = pension * self.growth(tranche, left, starts)
        if how != "ill_health":
            paid = paid * tranche.reduction(starts, from_deferment=how == "deferment")
        gmp = pension * revaluation.in_deferment(tranche, left, tranche.gmp_time) if tranche.gmp else None
        life = self.in_ill_health if how == "ill_health" else self.in_retirement
        return Payments(tranche, starts).to_member(life, paid, gmp) * self.world.before_retirement(starts)

    def on_dying(self, tranche, pension, left, deaths, in_deferment):
        """The value of 1 chance of dying at each of `deaths`, before the tranche has started."""
        multiple = tranche.multiple_on_death_in_deferment() if in_deferment else 0
        if fraction := tranche.spouse_fraction_before_retirement(in_deferment):
            multiple = multiple + fraction * self.married(deaths) * Payments(tranche, deaths).to_spouse()
        if not np.any(multiple):
            return 0
        return multiple * pension * self.growth(tranche, left, deaths) * self.world.before_retirement(deaths)

    def on_deferring(self, tranche, pension, left):
        """The value of 1 chance of becoming deferred at each of `left`. A time in the past means deferred now."""
        pension, left, taken = np.reshape(pension, (-1, 1)), np.reshape(left, (-1, 1)), self.taken(tranche)
        since = np.maximum(left, 0)
        early = {int(age) - self.age: share for age, share in self.world.deferred_retirement.items()}
        early = {time: share for time, share in sorted(early.items()) if INSTANT < time < taken - INSTANT}
        starts = np.array([*early, taken])
        shares = np.where(starts > since + INSTANT, [*early.values(), 1], 0)
        shares[:, -1] = 1
        waiting = np.cumprod(np.hstack([np.ones_like(since), 1 - shares[:, :-1]]), axis=1)  # just before each start
        retiring = waiting * shares * self.alive(starts)
        value = (retiring * self.on_retiring(tranche, pension, left, starts, "deferment")).sum(axis=1)

        edges = self.edges(taken)
        deaths = (edges[:-1] + edges[1:]) / 2
        dying = -np.diff(self.alive(np.maximum(edges, since))) * waiting[:, np.searchsorted(starts, deaths)]
        value += (dying * self.on_dying(tranche, pension, left, deaths, in_deferment=True)).sum(axis=1)
        return value / self.alive(since[:, 0])

    def on_withdrawing(self, tranche, pension, left):
        value = self.on_deferring(tranche, pension, left)
        has_accrued = tranche is self.accruing or any(tranche.name == accruing_in(old) for _, old in self.earlier_rules)
        if not has_accrued or "vesting_years" not in self.rules:
            return value
        refund = 0
        if self.rules["before_vesting"] == "refund":
            refund = pension * self.rules["member_contribution_rate"] / self.accrual
        return np.where(left < self.vests() - INSTANT, refund * self.world.before_retirement(left), value)

    def on_exit(self, tranche, cause, times, until):
        pension = self.earned(tranche, times, until)
        if tranche is self.accruing and cause in ("death", "ill_health"):
            rule = self.death if cause == "death" else self.rules.get("ill_health", {})
            years = rule.get("prospective_service", 0) * np.maximum(tranche.due - times, 0) * (times < until)
            pension = pension + self.accrual * years * self.pensionable(times)
        if cause == "death":
            return self.on_dying(tranche, pension, times, times, in_deferment=False)
        if cause == "ill_health":
            return self.on_retiring(tranche, pension, times, times, "ill_health")
        if cause == "retirement" or times[0] > self.taken(tranche) - INSTANT:
            return self.on_retiring(tranche, pension, times, times, "service")
        if cause == "withdrawal" or times[0] < self.service_ends() - INSTANT:
            return self.on_withdrawing(tranche, pension, times)
        return self.on_deferring(tranche, pension, times)

    def of_tranche(self, tranche, until, leaving):
        pension = self.pensions[tranche.name]
        if not pension and not (self.active and until and tranche is self.accruing):
            return 0
        if self.retired:
            gmp = self.data.get(f"at_gmp_age_{tranche.name}")
            return Payments(tranche, 0.0, new=False).to_member(self.in_retirement, pension, gmp)[0]
        if not self.active:
            return self.on_deferring(tranche, self.at_leaving(tranche), self.left)[0]
        exits = list(self.exits(min(self.taken(tranche), self.service_ends(), until if leaving else 99), until))
        value = 0
        for cause in dict.fromkeys(cause for _, cause, _ in exits):
            times, chances = np.array([(time, chance) for time, each, chance in exits if each == cause]).T
            value += np.sum(chances * self.on_exit(tranche, cause, times, until))
        return value

    def value(self, until=0.0, leaving=False):
        """For service up to `until`. With `leaving`, an active leaves service then."""
        value = sum(self.of_tranche(tranche, until, leaving) for tranche in self.tranches.values())
        return float(value + self.cost_of_life_cover(until))

    def cost_of_life_cover(self, until):
        if not self.active or not until:
            return 0
        exits = self.exits(min(self.service_ends(), until))
        deaths = [(time, chance) for time, cause, chance in exits if cause == "death"]
        return sum(chance * self.life_cover(time) * self.world.before_retirement(time) for time, chance in deaths)

    def accrual_cost(self, leaving=False):
        """The value of the next year's accrual and life cover. With `leaving`, by the current unit method."""
        if not self.active:
            return 0
        if leaving:
            return self.value(until=1.0, leaving=True) - self.value(leaving=True)
        joiner = copy(self)
        joiner.in_retirement = self.in_retirement  # the band of mortality goes by the whole pension
        joiner.pensions = dict.fromkeys(self.tranches, 0)
        return joiner.value(until=1.0)
