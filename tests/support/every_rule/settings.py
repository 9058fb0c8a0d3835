"""Values a member from the data of a whole scheme.toml: its sections, dated changes, tables and a flat basis."""

import re
from datetime import date
from fractions import Fraction

import numpy as np

from support.every_rule import ppf
from support.every_rule.pensions import PensionMember
from support.every_rule.world import World

RATES = ("discount", "inflation", "salary_growth", "cpi_gap", "pre_retirement_discount")
SEXES = {"M": "male", "F": "female"}
# Tables that are inherited whole or not at all.
WHOLE = {"increase", "revaluation", "career_average", "increase_before_gmp_age", "late_retirement"}
WHOLE |= {"early_retirement_reduction", "deferred_retirement_reduction", "commutation_factor"}
WHOLE |= {"salary_cap", "salary_offset"}


def with_numbers(setting):
    """The settings, with a number in place of each share that is written like "2/3"."""
    if isinstance(setting, dict):
        return {key: with_numbers(value) for key, value in setting.items()}
    return float(Fraction(setting)) if isinstance(setting, str) and re.fullmatch(r"\d+/\d+", setting) else setting


def merged(old, new):
    result = dict(old)
    for key, value in new.items():
        by_key = (
            isinstance(value, dict) and isinstance(old.get(key), dict) and key not in WHOLE and "table" not in value
        )
        result[key] = merged(old[key], value) if by_key else value
    return result


def of_section(table, name):
    return merged(table, table.get("sections", {}).get(name, {}))


def rules_by_date(settings, at, section):
    """The rules in force, and each date of a change with the rules before it."""
    rules, earlier = of_section(settings["benefits"], section), []
    for day, changes in sorted(settings.get("from", {}).items()):
        if date.fromisoformat(day) <= at:
            earlier.append((date.fromisoformat(day), rules))
            rules = merged(rules, of_section(changes["benefits"], section))
    return rules, earlier


def death_rates(choice, files, then=None):
    """q(age, calendar time). Past the table's last age it is `then`; without that, nobody outlives the table."""
    table = files[choice["table"]]
    first, last = min(table), max(table)

    def rate(age, time):
        rated = age + choice.get("age_rating", 0)
        if then and rated > last:
            return then(age, time)
        if not then and rated >= last:
            return 1
        improvement = (1 - choice.get("improvements", 0)) ** (time - choice.get("base_year", 0))
        return table[max(rated, first)] * choice.get("scaling", 1) * improvement

    return rate


def mortality_tables(mortality, files):
    """The members' own rates by sex, and those of each other kind of life."""
    own = {sex: death_rates(mortality[name], files) for sex, name in SEXES.items()}

    def tables(changes, then=None):
        choices = merged({name: mortality[name] for name in SEXES.values()}, changes)
        return {sex: death_rates(choices[name], files, then and then[sex]) for sex, name in SEXES.items()}

    others = {kind: tables(mortality[kind]) for kind in ("dependants", "ill_health") if kind in mortality}
    others["spouses"] = tables(mortality.get("spouses", mortality.get("dependants", {})))
    others |= {float(amount): tables(changes) for amount, changes in mortality.get("by_pension", {}).items()}
    before = mortality.get("before_retirement", True)
    if before is False:
        others["before_retirement"] = dict.fromkeys(SEXES, lambda age, time: 0)
    elif before is not True:
        others["before_retirement"] = tables(before, then=own)
    return own, others


def world_of(settings, basis, at, files, market, section=None):
    """`files` has each table by age, under its file's name. `market` has each series, by date."""
    people = settings.get("demographics", {})
    own, others = mortality_tables(of_section(settings["mortality"], section), files)
    scale = files.get(people.get("salary_scale"))
    return World(
        at,
        own,
        **{key: basis[key] for key in RATES if key in basis},
        past={index: past_levels(market[index], at) for index in ("rpi", "cpi")},
        section_148={day.year: rate for day, rate in market["section_148"].items()},
        service=files.get(people.get("service_table"), {}),
        scale=scale and (lambda age: np.interp(age, list(scale), list(scale.values()))),
        married=people.get("proportion_married", 0),
        married_at=people.get("married_at", "extract"),
        age_gap=people.get("husband_older_by", 0),
        commuted=people.get("proportion_commuted", 0),
        retire_at=people.get("retire_at", "due"),
        deferred_retirement=people.get("deferred_retirement", {}),
        other_mortality=others,
    )


def past_levels(series, at):
    logs = np.log([level / series[at] for day, level in series.items() if day <= at])
    times = np.arange(1 - len(logs), 1) / 12
    return lambda time: np.exp(np.interp(time, times, logs))


def liability(data, settings, basis, at, files, market):
    """The value of the past service of one row of an extract."""
    return values(data, settings, basis, at, files, market)[0]


def values(data, settings, basis, at, files, market):
    """The value of the past service of one row of an extract, and the cost of its next year's accrual."""
    settings = with_numbers(settings)
    rules, earlier = rules_by_date(settings, at, data.get("section"))
    member = PensionMember(data, rules, world_of(settings, basis, at, files, market, data.get("section")), earlier)
    if basis.get("benefits") == "ppf":
        member = ppf.compensated(member)
    in_service = rules.get("salary_link", True)
    leaving = basis.get("actives_leave", False) or not in_service
    heads = data.get("head_count") or 1
    return heads * member.value(leaving=leaving), heads * member.accrual_cost(leaving) * in_service
