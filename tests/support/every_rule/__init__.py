"""Follows one member through every rule of scheme.toml, on the calendar and at exact ages.

It reads the settings as plain TOML data and shares no code with Fundline. It is written from the law and the manual.

    days         dates as numbers such as 20230406, and counting anniversaries
    world        the assumptions, past prices, and each year's rise
    life         one member's clock, salary, survival and exits from service
    tranche      one tranche's ages, fractions and factors, for that member
    revaluation  a pension between leaving and starting, and what the extract's amount includes
    annuities    a pension in payment, with its spouse's pension and GMP step-up
    pensions     when each tranche starts, and for how much
    lump_sums    funds that pay a single sum
    ppf          PPF-level benefits
    settings     a whole scheme.toml, with its sections, dated changes and tables
"""

from support.every_rule.lump_sums import LumpSumMember
from support.every_rule.pensions import PensionMember
from support.every_rule.world import World

__all__ = ["World", "member"]


def member(data, rules, world):
    return (LumpSumMember if "lump_sum" in rules else PensionMember)(data, rules, world)
