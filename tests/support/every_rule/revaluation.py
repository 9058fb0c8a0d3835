"""How a pension grows before it starts. Times and days may be arrays, which broadcast."""

import numpy as np

from support.every_rule import days
from support.every_rule.days import YEARS
from support.every_rule.world import Rises, gmp_rate


def order(world, rule, left, starts):
    """The statutory factor for someone who leaves on one day, and whose pension starts on another."""
    years, last = days.complete_years(left, starts), days.year(starts) - 1
    product = Rises(1 + world.septembers()).after(last - years, last)
    product = np.clip(product, (1 + rule.get("floor", 0)) ** years, (1 + rule.get("cap", 1)) ** years)
    product = np.where(last <= world.last_september(), np.floor(product * 1000 + 0.5 + 1e-9) / 1000, product)
    return np.where(left < 19860101, 1, product)


def continuous(member, rule, start, end):
    world, end = member.world, np.maximum(start, end)
    if "fixed" in rule:
        return (1 + rule["fixed"]) ** (end - start)
    switch = np.clip(member.time(days.number(rule["rpi_until"])), start, end) if "rpi_until" in rule else start
    prices = world.prices(rule["index"], end) / world.prices(rule["index"], switch)
    prices = prices * world.prices("rpi", switch) / world.prices("rpi", start)
    return np.clip(prices, (1 + rule.get("floor", -1)) ** (end - start), (1 + rule.get("cap", 1)) ** (end - start))


class Yearly:
    """Revaluation that falls on one day of each year."""

    def __init__(self, tranche, rule):
        self.day, self.rises = tranche.dated(rule)
        self.proportionate = rule.get("proportionate")

    def last(self, day):
        """The day of the last rise, up to and including `day`."""
        return days.in_year(days.last_year_with(self.day, day), self.day)

    def next(self, day):
        return self.last(day) + 10_000

    def part_year(self, day):
        if not self.proportionate:
            return 1
        last, coming = days.count(self.last(day)), days.count(self.next(day))
        return self.rises.of(days.year(self.next(day))) ** ((days.count(day) - last) / (coming - last))

    def through(self, start, end):
        """The growth after one day, up to and including another."""
        end = np.maximum(start, end)
        whole = self.rises.after(days.year(self.last(start)), days.year(self.last(end)))
        return whole * self.part_year(end) / self.part_year(start)

    def before(self, start, end):
        """The growth after one day and before another. A rise on the last day counts only as a year's last part."""
        return self.through(start, end if self.proportionate else end - 1)


def gmp(tranche, left, end):
    """A rise for each 6 April after leaving, up to `end`, but none in the tax year of reaching GMP age or later."""
    member = tranche.member
    first = days.tax_year(left)
    last = np.minimum(days.tax_year(end), days.tax_year(member.day(tranche.gmp_time)) - 1)
    if "revaluation" in tranche.own:
        return member.world.earnings_orders().after(first, last)
    return (1 + gmp_rate(min(np.min(left), member.today))) ** np.maximum(last - first, 0)


def kind(tranche):
    rule = tranche.own.get("revaluation")
    if rule is None or rule.get("index") == "section_148":
        return "gmp"
    return "statutory" if rule.get("index") == "statutory" else "yearly" if "date" in rule else "continuous"


def in_deferment(tranche, left, end):
    """The growth between two times."""
    member, rule = tranche.member, tranche.own.get("revaluation")
    match kind(tranche):
        case "gmp":
            return gmp(tranche, member.day(left), member.day(end))
        case "statutory":
            return order(member.world, rule, member.day(left), member.day(end))
        case "yearly":
            return Yearly(tranche, rule).before(member.day(left), member.day(end))
    return continuous(member, rule, left, end)


def in_extract(tranche, left):
    """The growth since leaving that a deferred member's amount in the extract includes."""
    member, stated = tranche.member, tranche.setting("deferred_pensions", "revalued")
    if stated == "at_leaving":
        return 1
    if stated == "at_gmp_age":
        return in_deferment(tranche, left, tranche.gmp_time)
    if tranche.due < 0 and not tranche.gmp and not tranche.setting("revalued_past_pension_age", True):
        return in_deferment(tranche, left, tranche.due)
    day = member.today
    if tranche.setting("revalued_to"):
        named = days.day_of_year(tranche.setting("revalued_to"))
        day = days.in_year(days.last_year_with(named, day) + bool(tranche.includes_next(named)), named)
    elif kind(tranche) == "yearly":
        yearly = Yearly(tranche, tranche.own["revaluation"])
        day = yearly.next(day) if tranche.includes_next(yearly.day) else day
    return credited(tranche, left, day)


def credited(tranche, left, day):
    """The growth since leaving in a pension that is said to be revalued to a day."""
    member = tranche.member
    if kind(tranche) != "yearly":
        return in_deferment(tranche, left, member.time(day))
    yearly = Yearly(tranche, tranche.own["revaluation"])
    return yearly.through(member.day(left), yearly.last(day))


def career_average(tranche, earned, left):
    """The growth in service of a pension earned at one time, or in the extract if `earned` is None, until leaving."""
    member, rule = tranche.member, tranche.own["career_average"]
    if "date" not in rule and ("fixed" in rule or "increase_date" not in member.rules):
        return member.world.expected_rise(rule) ** (left - (0 if earned is None else earned))
    yearly = Yearly(tranche, rule)
    if earned is not None:
        return yearly.before(yearly.last(member.day(earned)), member.day(left))  # the next rise is earned in full
    growth = yearly.before(yearly.last(member.today), member.day(left))
    return (
        growth / yearly.rises.of(days.year(yearly.next(member.today))) if tranche.includes_next(yearly.day) else growth
    )


def past_gmp_rises(tranche, rule):
    """The day of a GMP's increases, and their factors. Past ones by September's CPI are the headline rates."""
    world, section = tranche.member.world, tranche.member.rules
    day = days.day_of_year(rule.get("date", section.get("increase_date", "6 April")))
    month = rule.get("reference_month", section.get("reference_month", 9))
    factors = world.yearly_rises(rule, day, month).factors
    if rule.get("index") == "cpi" and month == 9:
        headline = world.yearly_rises(rule | {"index": "statutory"}, day, month).factors
        factors = np.where(days.in_year(YEARS, day) <= tranche.member.today, headline, factors)
    return day, factors


def gmp_increments(member, since, start):
    """1/7% for each complete week between two times."""
    weeks = (days.count(member.day(start)) - days.count(member.day(since))) // 7
    return 1 + np.maximum(weeks, 0) / 700


def late_gmp_increases(tranche, since, start):
    """Each increase that fell between two times."""
    member, rule, start = tranche.member, tranche.own["increase"], np.maximum(start, since)
    first, last = member.day(since), member.day(start)
    day, factors = past_gmp_rises(tranche, rule)
    for changed, rules in reversed(member.earlier_rules):
        _, old = past_gmp_rises(tranche, rules["tranches"][tranche.name]["increase"])
        factors = np.where(days.in_year(YEARS, day) < days.number(changed), old, factors)
    evenly = 1
    if not tranche.dated(rule):
        last = np.minimum(last, member.today)
        evenly = member.world.expected_rise(rule) ** (start - np.maximum(since, 0))
    return evenly * Rises(factors).after(days.last_year_with(day, first), days.last_year_with(day, last))
