"""Judges a table of assumptions in the use that a scheme's settings make of it: for that sex, scaled and rated.

Each finding is placed in the scheme's settings file, so that decisions.toml can waive it for any table, even one that
is the firm's or has no file.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import PurePath

import numpy as np
import polars as pl

from fundline.checks.findings import Finding
from fundline.checks.mortality_rates import implausible_improvements, implausible_mortality, unusual_base_year
from fundline.models.liabilities.mortality import Improvements, LifeTable
from fundline.pipelines.publishers.rate_words import PEOPLE, sex_named

_YEAR_JUDGED = 2025.0  # improved rates are judged as they stand in this year


def doubts_of_sex(subject: str, name: str, table: pl.DataFrame, sex: str) -> Iterator[Finding]:
    """Generates a warning if a table is for the other sex, by its own account or else by the name of its file."""
    stated = table["sex"][0] or sex_named(PurePath(name).stem)
    if stated and stated != sex:
        problem = f"{subject} is for {PEOPLE[stated]}, and is used for {PEOPLE[sex]}"
        remedy = f'Use a table for {PEOPLE[sex]}. If this one is meant, waive check "table_sex" in decisions.toml.'
        yield Finding(problem, remedy, severity="warning", kind="plausibility", check="table_sex")


def doubts_of_mortality(subject: str, table: LifeTable, as_given: LifeTable) -> Iterator[Finding]:
    """Generates any finding on the rates `as_given`, or else a warning on what the settings make of them."""
    findings = _implausible(as_given)
    if findings:
        yield from _about(subject, findings)
        return
    remedy = "Check scaling, age_rating and base_year. A scaling of 1.1 adds 10% to each rate."
    for finding in _about(f"{subject} as it is scaled, rated and improved", _implausible(table)):
        yield replace(finding, remedy=remedy, severity="warning")


def doubts_of_improvements(subject: str, improvements: Improvements, is_level: bool) -> Iterator[Finding]:
    """Generates any findings on a table of improvements, or on a level rate that the settings give."""
    rates = improvements.rates
    ages = improvements.first_age + np.arange(len(rates))
    yield from _about(subject, implausible_improvements(ages, rates[:, -1], is_level))
    base = improvements.base_year - improvements.first_year
    if 0 <= base < rates.shape[1] - 1:
        yield from _about(subject, unusual_base_year(ages, rates[:, base], rates[:, base + 1]))


def _implausible(table: LifeTable) -> tuple[Finding, ...]:
    rates = table.open_rates(np.array(table.ages), np.array([_YEAR_JUDGED]))
    return _implausible_rates(table.ages, tuple(rates.tolist()))


@lru_cache(maxsize=256)  # most of a firm's schemes start from the same few tables
def _implausible_rates(ages: range, rates: tuple[float, ...]) -> tuple[Finding, ...]:
    return tuple(implausible_mortality(np.array(ages), np.array(rates)))


def _about(subject: str, findings: Iterable[Finding]) -> list[Finding]:
    return [replace(finding, problem=f"{subject} {finding.problem}") for finding in findings]
