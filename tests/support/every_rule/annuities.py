"""A pension in payment. Arrays have a row for each time at which it may start, and a column for each payment."""

import numpy as np

from support.every_rule import days
from support.every_rule.life import INSTANT
from support.every_rule.world import by_age

PERIODS = {"monthly": 1 / 12, "quarterly": 1 / 4, "annual": 1}


class Payments:
    """The payments of one tranche from each of `starts`. `new` is false for a pension that is already being paid."""

    def __init__(self, tranche, starts, new=True):
        self.tranche, self.member, self.new = tranche, tranche.member, new
        self.starts = np.reshape(starts, (-1, 1))
        member = self.member
        self.payment = member.rules.get("payment", "monthly_advance")
        frequency, timing = self.payment.split("_")
        self.period = PERIODS[frequency]
        last = min(124 - min(member.age, member.spouse_age), tranche.stops()) - self.starts.min()
        self.opens = np.arange(0, max(last, self.period), self.period)  # years from the start to each period
        terms = self.opens + self.period * (timing == "arrears")
        self.times = self.starts + terms
        self.worth = self.period * (1 + member.world.discount) ** -terms * self.share_before(tranche.stops())

    def share_before(self, time):
        """The share of each period that falls before a time."""
        return np.clip((time - self.starts - self.opens) / self.period, 0, 1)

    def increases(self, rule):
        """The years until the first increase is paid, and the pension after 0, 1, 2... increases."""
        member, numbers = self.member, np.arange(len(self.opens) * self.period + 70).astype(int)
        dated = self.tranche.dated(rule)
        if not dated:
            return np.ones_like(self.starts), member.world.expected_rise(rule) ** numbers + 0 * self.starts
        day, rises = dated
        year = days.last_year_with(day, member.day(self.starts)) + 1
        # A new pension's first payment comes before its first increase, however close the two are.
        wait = np.clip(member.world.time_of(year, day) - self.starts, 1e-6 * self.new, 1)
        levels = rises.after(year - 1, year - 1 + numbers)
        retired = member.data.get("date_retired")
        if member.rules.get("first_increase") == "proportionate" and "date" not in rule and (self.new or retired):
            paid_for = wait if self.new else wait - member.time(days.number(retired))
            levels[:, 1:] *= rises.of(year) ** (np.minimum(paid_for, 1) - 1)
        if not self.new and self.tranche.includes_next(day):
            levels = levels / levels[:, 1:2]
        if self.payment.startswith("monthly"):  # periods are calendar months, each at the rate in force as it starts
            first_of_month = day if day % 100 == 1 else day // 100 * 100 + 101
            wait = wait + member.world.time_of(year, first_of_month) - member.world.time_of(year, day)
        return wait, levels

    def rates(self, rule):
        """The yearly rate at which each period is paid, for a pension of 1."""
        wait, levels = self.increases(rule)
        so_far = (self.opens - wait + 1 + INSTANT).astype(int)
        rate = np.take_along_axis(levels, so_far, axis=1)
        if self.payment == "annual_advance":
            return rate
        share_after = np.maximum(self.opens + self.period - (wait + so_far), 0) / self.period
        return rate + (np.take_along_axis(levels, so_far + 1, axis=1) - rate) * share_after

    def rate_at_gmp_age(self, rule):
        member, gmp_time = self.member, self.tranche.gmp_time
        if dated := self.tranche.dated(rule):
            so_far = days.last_year_with(dated[0], member.day(gmp_time))
            so_far = so_far - days.last_year_with(dated[0], member.day(self.starts))
        else:
            so_far = (gmp_time - self.starts + INSTANT).astype(int)
        return np.take_along_axis(self.increases(rule)[1], np.maximum(so_far, 0), axis=1)

    def to_spouse(self):
        """The value at each start of a pension of 1 to a spouse who is then alive."""
        alive = self.member.spouse(self.times) / self.member.spouse(self.starts)
        return (self.worth * self.rates(self.tranche.own["increase"]) * alive).sum(axis=1)

    def expected(self, life, living_at):
        """The share of the pension that is expected to be paid, counting only members who live to `living_at`."""
        member, tranche = self.member, self.tranche
        times = np.maximum(self.times, living_at)
        alive, reached = life(times), life(living_at)
        paid = alive + (reached - alive) * self.share_before(member.guarantee_ends(self.starts))
        paid *= 1 - tranche.commuted() * self.new
        if fraction := tranche.spouse_fraction():
            paid += fraction * member.widowed(life, self.starts, living_at, times)
        return paid / life(self.starts)

    def to_member(self, life, pension, revalued_gmp=None):
        """The value at each start of `pension`, whose last axis is by start, with the spouse's pension and cash."""
        tranche, starts = self.tranche, self.starts[:, 0]
        rule = tranche.own["increase"]
        before_gmp_age = (
            tranche.gmp and self.member.data["status"] != "dependant" and starts < tranche.gmp_time - INSTANT
        )
        rates = rates_after = self.rates(rule)
        if np.any(before_gmp_age):
            early_rule = tranche.own.get("increase_before_gmp_age", rule)
            rates = np.where(before_gmp_age[:, None], self.rates(early_rule), rates)
        value = pension * (self.worth * rates * self.expected(life, self.starts)).sum(axis=1)
        if self.new:
            factor = by_age(tranche.setting("commutation_factor", 0), self.member.age + starts)
            cash = tranche.own.get("cash_multiple", 0) + tranche.commuted() * factor
            value = value + pension * cash * (starts < tranche.stops())
        if not np.any(before_gmp_age):
            return value

        # From GMP age the revalued GMP is paid, in place of as much of the pension as it covers.
        worth = self.worth * (1 - self.share_before(tranche.gmp_time))
        worth = worth * self.expected(life, np.maximum(self.starts, tranche.gmp_time))
        reached = pension * self.rate_at_gmp_age(early_rule)[:, 0]
        gmp = reached if revalued_gmp is None else revalued_gmp
        gained = gmp * (worth * rates_after / self.rate_at_gmp_age(rule)).sum(axis=1)
        replaced = np.minimum(gmp, reached) * (worth * rates / self.rate_at_gmp_age(early_rule)).sum(axis=1)
        return value + (gained - replaced) * before_gmp_age
