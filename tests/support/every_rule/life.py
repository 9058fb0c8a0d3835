"""One member's clock, salary, survival and exits from service."""

import math
from itertools import pairwise

import numpy as np

from support.every_rule import days
from support.every_rule.world import for_sex
from support.reference import exact_years

AGES = np.arange(130)
INSTANT = 1e-9


class Member:
    """Times are years of the member's age from the extract's date, so each time is also a day of the calendar."""

    def __init__(self, data, rules, world):
        self.data, self.rules, self.world = data, rules, world
        self.sex, self.age = data["sex"], exact_years(data["date_of_birth"], world.at)
        self.active = data["status"] == "active"
        self.alive = world.survival(self.sex, self.age, "before_retirement")
        self.years = rules.get("final_average", {}).get("years")
        self.death = rules.get("death_before_retirement", {})
        self.served = exact_years(data["date_joined"], world.at) if data.get("date_joined") else 0
        self.today, self.born = days.number(world.at), days.number(data["date_of_birth"])
        self.birthdays = days.count(self.born + 10_000 * AGES)

    def day(self, time):
        return days.from_count((np.interp(self.age + time, AGES, self.birthdays) + 1e-4).astype(int))

    def time(self, day):
        return np.interp(days.count(day), self.birthdays, AGES) - self.age

    def retirement_age(self):
        return self.data.get("retirement_age") or for_sex(self.rules["retirement_age"], self.sex)

    def wait(self):
        return max(self.retirement_age() - self.age, 0)

    def in_force(self, key, default):
        """A setting that is one amount or a table by date, at the extract's date."""
        setting = self.rules.get(key, default)
        if not isinstance(setting, dict):
            return setting
        begun = [day for day in setting if day <= self.world.at.isoformat()]
        return setting[max(begun)] if begun else default

    def pensionable_part(self, pay):
        return max(min(pay, self.in_force("salary_cap", math.inf)) - self.in_force("salary_offset", 0), 0)

    def pay_growth(self, time):
        scale = self.world.scale or (lambda age: 1)
        return (1 + self.world.salary_growth) ** time * scale(self.age + time) / scale(self.age)

    def salary(self, time):
        """Pensionable pay, before any averaging."""
        today = self.pensionable_part(self.data["salary"])
        past = today + self.past_yearly_rise(today) * time
        return np.where(time < 0, past, today * self.pay_growth(time))

    def past_yearly_rise(self, today):
        """Earlier pay lies on the straight line that gives today's final average."""
        if not self.years:
            return 0
        if self.data.get("final_average_salary"):
            average = self.pensionable_part(self.data["final_average_salary"])
        else:
            average = today * np.mean((1 + self.rules["final_average"].get("past_growth", 0)) ** -self.months_ago())
        return 2 * (today - average) / self.years

    def months_ago(self):
        """The years since the middle of each month that is averaged."""
        return (np.arange(12 * self.years) + 0.5) / 12

    def life_cover(self, time):
        return self.death.get("salary_multiple", 0) * self.data["salary"] * self.pay_growth(time)

    def pensionable(self, time):
        if not self.years:
            return self.salary(time)
        return self.salary(np.subtract.outer(time, self.months_ago())).mean(axis=-1)

    def steps(self):
        """The times, other than birthdays, at which a benefit jumps."""
        return []

    def edges(self, end, until=0.0):
        """Cuts the time to `end` into quarters of each year of age, and again at `until` and where a benefit jumps."""
        cuts = np.sort(np.concatenate([np.arange(-self.age % 0.25, end, 0.25), self.steps(), [until]]))
        cuts = cuts[(cuts > INSTANT) & (cuts < end - INSTANT)]
        return np.array([0, *cuts[np.diff(cuts, prepend=0) > INSTANT], end])

    def exits(self, end, until=0.0):
        """(time, cause, chance), with death as a cause, and last whoever is left at `end`."""
        staying, edges = 1.0, self.edges(end, until)
        for (start, stop), (opening, closing) in zip(pairwise(edges), pairwise(self.alive(edges)), strict=True):
            middle, alive = (start + stop) / 2, (opening + closing) / 2
            *rates, _ = self.world.service.get(math.floor(self.age + middle), (0, 0, 0, 0))
            forces = [-math.log(1 - rate) * (stop - start) for rate in rates]
            yield middle, "death", staying * math.exp(-sum(forces) / 2) * (opening - closing)
            for cause, force in zip(("withdrawal", "ill_health", "retirement"), forces, strict=True):
                if force:
                    yield middle, cause, staying * -math.expm1(-sum(forces)) * force / sum(forces) * alive
            staying *= math.exp(-sum(forces))
            birthday = round(self.age + stop)
            if abs(self.age + stop - birthday) < INSTANT and stop < end and birthday in self.world.service:
                if share := self.world.service[birthday][3]:
                    yield stop, "retirement", staying * share * closing
                staying *= 1 - share
        yield end, "end", staying * self.alive(end)
