"""One tranche's rules, as they apply to one member."""

import numpy as np

from support.every_rule import days
from support.every_rule.world import for_sex


class Tranche:
    def __init__(self, member, name):
        self.member, self.name, self.own = member, name, member.rules["tranches"][name]
        self.gmp = self.own.get("gmp", False)
        self.bridging = "ends_at_age" in self.own
        own_age = member.data.get("retirement_age") or 99
        if self.gmp:
            self.gmp_age = self.for_member("retirement_age") or (65 if member.sex == "M" else 60)
            self.gmp_time = self.gmp_age - member.age
            self.due_age = self.for_member("paid_from") or min(member.retirement_age(), self.gmp_age)
        else:
            self.due_age = min(self.for_member("retirement_age") or member.retirement_age(), own_age)
        self.due = self.due_age - member.age  # negative once it has passed

    def for_member(self, key):
        return for_sex(self.own.get(key), self.member.sex)

    def setting(self, key, default=None):
        """The tranche's own setting, or else the section's."""
        return self.own.get(key, self.member.rules.get(key, default))

    def dated(self, rule):
        """The day of the year on which an increase falls, and the rises, or None if it has no day."""
        section = self.member.rules
        text = rule.get("date", section.get("increase_date"))
        if text is None:
            return None
        day = days.day_of_year(text)
        return day, self.member.world.yearly_rises(
            rule, day, rule.get("reference_month", section.get("reference_month"))
        )

    def includes_next(self, day_of_year):
        """Whether the extract's amount already has the rise that is about to fall on that day."""
        return self.setting("next_increase_included") and days.is_next_month(day_of_year, self.member.world.at)

    def passes_to_spouse(self):
        return not self.bridging and self.for_member("spouse_fraction") != 0

    def spouse_fraction(self):
        member, data = self.member, self.member.data
        if not self.passes_to_spouse() or data["status"] == "dependant":
            return 0
        if data["status"] == "pensioner" and data.get("spouse_pension") is not None:
            passing = sum(member.pensions[name] for name, each in member.tranches.items() if each.passes_to_spouse())
            return data["spouse_pension"] / passing
        if data["status"] == "pensioner" and data.get("spouse_fraction") is not None:
            return data["spouse_fraction"]
        return for_sex(self.setting("spouse_fraction", 0), member.sex)

    def spouse_fraction_before_retirement(self, in_deferment=False):
        if self.bridging:
            return 0
        fraction = self.member.death.get("spouse_fraction", 0)
        if in_deferment:
            fraction = self.member.death.get("deferred_spouse_fraction", fraction)
        return for_sex(self.own.get("spouse_fraction_before_retirement", fraction), self.member.sex)

    def multiple_on_death_in_deferment(self):
        return 0 if self.bridging else self.member.death.get("deferred_pension_multiple", 0)

    def commuted(self):
        has_factor = "commutation_factor" in self.own if self.bridging else self.setting("commutation_factor")
        commutable = self.own.get("commutable", True) and not self.gmp and has_factor
        return self.member.world.commuted if commutable else 0

    def stops(self):
        """The time at which payments stop."""
        member, times = self.member, [200]
        if self.bridging:
            age = member.data.get("ends_at_age") or self.for_member("ends_at_age")
            times.append(round(12 * age) / 12 - member.age)
        if member.data.get("pension_ends"):
            times.append(member.world.time_to_end_of(member.data["pension_ends"]))
        elif member.data["status"] == "dependant" and member.age < member.rules.get("children_until", 0):
            times.append(member.rules["children_until"] - member.age)
        return min(times)

    def reduction(self, start, from_deferment):
        rule = self.setting("early_retirement_reduction", 0)
        if from_deferment:
            rule = self.setting("deferred_retirement_reduction", rule)
        reduced = factor(rule, np.maximum(self.due - start, 0), sign=-1)
        return np.where(start < self.gmp_time, reduced, 1) if self.gmp else reduced

    def uplift(self, years):
        return factor(self.setting("late_retirement", 0), np.maximum(years, 0), sign=1)


def factor(rule, years, sign):
    """For retiring so many years early (a sign of -1) or late, from a yearly rate or a table of the whole change."""
    if not isinstance(rule, dict):
        return (1 + sign * rule) ** years
    points = [0, *map(int, rule)]
    factors = [1, *(1 + sign * change for change in rule.values())]
    last_rate = (factors[-1] / factors[-2]) ** (1 / (points[-1] - points[-2]))
    return np.interp(years, points, factors) * last_rate ** np.maximum(years - points[-1], 0)
