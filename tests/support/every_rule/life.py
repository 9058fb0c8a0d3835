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

    def salary(self, time):
        scale = self.world.scale or (lambda age: 1)
        future = (1 + self.world.salary_growth) ** time * scale(self.age + time) / scale(self.age)
        past = (1 + self.rules.get("final_average", {}).get("past_growth", 0)) ** time
        return self.data["salary"] * np.where(time < 0, past, future)

    def pensionable(self, time):
        if not self.years:
            return self.salary(time)
        months_ago = (np.arange(12 * self.years) + 0.5) / 12
        return self.salary(np.subtract.outer(time, months_ago)).mean(axis=-1)

    def steps(self):
        """The times, other than birthdays, at which a benefit jumps."""
        return []

    def edges(self, end):
        """Cuts the time to `end` into quarters of each year of age, and again wherever a benefit jumps."""
        cuts = np.sort(np.append(np.arange(-self.age % 0.25, end, 0.25), self.steps()))
        cuts = cuts[(cuts > INSTANT) & (cuts < end - INSTANT)]
        return np.array([0, *cuts[np.diff(cuts, prepend=0) > INSTANT], end])

    def exits(self, end):
        """(time, cause, chance), with death as a cause, and last whoever is left at `end`."""
        staying, edges = 1.0, self.edges(end)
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
