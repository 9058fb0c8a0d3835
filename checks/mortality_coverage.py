"""Compares an extract with the mortality tables: whether they cover its members' ages, and whether each table is used.

Each kind of life, such as a dependant, may have its own tables, and so may each *section*, which is a group of members
with its own benefit rules. member_limits.py has the limits on the two measurements that are worked out here.
"""

from collections.abc import Callable, Iterator
from datetime import date

import numpy as np
import polars as pl

from fundline.checks.findings import Finding
from fundline.checks.member_ages import AGE, by_sex, due_age, retirement_age
from fundline.checks.member_rules import IS_ACTIVE, IS_DEPENDANT, IS_NOT_YET_RETIRED, IS_PENSIONER, is_in_section
from fundline.checks.pensions_at_stake import accrued_pension
from fundline.models.dates import years_since
from fundline.models.liabilities.benefits import Benefits, Section
from fundline.models.liabilities.demography import DEPENDANT, SPOUSE, Demography, Tables
from fundline.models.liabilities.optional_columns import has_values, optional_column
from fundline.models.liabilities.service import ILL_HEALTH


def tables_key(demography: Demography) -> tuple[object, ...]:
    """All that this module uses of one section's mortality tables and of its rates of retirement in ill health."""
    further_tables = (
        demography.unretired_mortality,
        demography.dependants_mortality,
        demography.spouses_mortality,
        demography.ill_health_mortality,
    )
    bands = tuple((least, _ages(tables)) for least, tables in demography.mortality_by_pension)
    ages = tuple(_ages(tables) if tables else None for tables in (demography.mortality, *further_tables))
    return (ages, bands, demography.before_retirement, _first_age_of_ill_health(demography))


def _ages(tables: Tables) -> tuple[range, ...]:
    return tuple(table.ages for table in tables)


def _first_age(tables: Tables) -> pl.Expr:
    women, men = tables
    return by_sex((women.ages[0], men.ages[0]))


def _last_age(tables: Tables) -> pl.Expr:
    women, men = tables
    return by_sex((women.ages[-1], men.ages[-1]))


def _first_age_of_ill_health(demography: Demography) -> int | None:
    """The youngest age at which any active retires in ill health, or None if none does."""
    ages = [
        table.first_age + int(row) for table in demography.service for row in np.flatnonzero(table.rates[ILL_HEALTH])
    ]
    return min(ages, default=None)


def table_measurements(
    members: pl.DataFrame, extract_date: date, benefits: Benefits, demography: Demography
) -> dict[str, pl.Expr]:
    """The years by which the ages that each member needs are inside the tables' first ages, and their last ages.

    A negative result means that a table starts too late, or ends too soon.
    """
    above_first_age = []
    below_last_age = []
    for section in benefits.sections:
        lives = _SectionLives(members, extract_date, section, demography.for_section(section.name))
        if_in_section = pl.when(is_in_section(section)).then
        above_first_age.append(if_in_section(pl.min_horizontal(lives.years_above_first_ages())))
        below_last_age.append(if_in_section(lives.of_table_in_retirement(_last_age) + 1 - AGE))
    return {"years_in_table": pl.coalesce(above_first_age), "years_left_in_table": pl.coalesce(below_last_age)}


def _total_pension(members: pl.DataFrame, section: Section, extract_date: date) -> pl.Expr:
    return pl.sum_horizontal(0, *(accrued_pension(members, section, each, extract_date) for each in section.tranches))


class _SectionLives:
    """Works out which tables the members of one section need, and from what ages."""

    def __init__(self, members: pl.DataFrame, extract_date: date, section: Section, demography: Demography) -> None:
        self._members = members
        self._extract_date = extract_date
        self._section = section
        self._demography = demography

    def of_table_in_retirement(self, age_of: Callable[[Tables], pl.Expr]) -> pl.Expr:
        """The first or the last age, as `age_of` chooses, of the table that each member has in retirement."""
        demography = self._demography
        age = age_of(demography.mortality)
        for least_pension, tables in demography.mortality_by_pension:  # in rising order, so the highest band prevails
            is_in_band = _total_pension(self._members, self._section, self._extract_date) >= least_pension
            age = pl.when(is_in_band).then(age_of(tables)).otherwise(age)
        if demography.ill_health_mortality and has_values(self._members, "ill_health"):
            retired_ill = IS_PENSIONER & (pl.col("ill_health") == "yes")
            age = pl.when(retired_ill).then(age_of(demography.ill_health_mortality)).otherwise(age)
        return pl.when(IS_DEPENDANT).then(age_of(demography.tables_by_kind[DEPENDANT])).otherwise(age)

    def years_above_first_ages(self) -> Iterator[pl.Expr]:
        """Generates, for each table that a member may need, the youngest age needed less the table's first age."""
        demography = self._demography
        retiring_age = self._earliest_retiring_age()
        age_once_retired = pl.when(IS_NOT_YET_RETIRED).then(pl.max_horizontal(AGE, retiring_age)).otherwise(AGE)
        yield age_once_retired - self.of_table_in_retirement(_first_age)

        if_yet_to_retire = pl.when(IS_NOT_YET_RETIRED & (retiring_age > AGE)).then
        if demography.before_retirement:
            yield if_yet_to_retire(AGE - _first_age(demography.unretired_mortality or demography.mortality))
        first_age_of_ill_health = _first_age_of_ill_health(demography)
        if first_age_of_ill_health is not None and self._section.tranches:
            tables = demography.ill_health_mortality or demography.mortality
            yield if_yet_to_retire(pl.when(IS_ACTIVE).then(AGE.clip(first_age_of_ill_health) - _first_age(tables)))
        yield from self._spouses_years_above_first_age(age_once_retired)

    def _earliest_retiring_age(self) -> pl.Expr:
        """The age at which a member first takes a pension, leaving aside early retirement from service."""
        demography = self._demography
        if isinstance(demography.retire_at, tuple):
            ages = [by_sex(demography.retire_at)]
        elif demography.retire_at or not self._section.tranches:
            ages = [retirement_age(self._members, self._section)]
        else:
            ages = [due_age(self._members, self._section, tranche) for tranche in self._section.tranches]
        return pl.min_horizontal(*ages, *demography.deferred_retirement)

    def _spouses_years_above_first_age(self, age_once_retired: pl.Expr) -> Iterator[pl.Expr]:
        """Generates the result of `years_above_first_ages` for spouses, whether described in the extract or assumed."""
        demography = self._demography
        women, men = (table.ages[0] for table in demography.tables_by_kind[SPOUSE])
        is_assumed = IS_NOT_YET_RETIRED | IS_PENSIONER
        if has_values(self._members, "spouse_date_of_birth"):
            spouse_age = years_since(pl.col("spouse_date_of_birth"), self._extract_date)
            stated_sex = optional_column(self._members, "spouse_sex", pl.String)
            spouse_is_male = (stated_sex == "M").fill_null(pl.col("sex") == "F")
            yield pl.when(IS_PENSIONER).then(spouse_age - pl.when(spouse_is_male).then(men).otherwise(women))
            is_assumed = IS_NOT_YET_RETIRED | (IS_PENSIONER & spouse_age.is_null())
        if not demography.anyone_married:
            return
        # The member's own age when the spouse, who is of the other sex, reaches the first age of the spouse's table.
        age_gap = demography.husband_older_by
        age_when_spouse_enters_table = by_sex((men - age_gap, women + age_gap))
        if self._section.pays_spouses_in_retirement:
            yield pl.when(is_assumed).then(age_once_retired - age_when_spouse_enters_table)
        if self._section.pays_spouses_before_retirement and demography.before_retirement:
            yield pl.when(IS_NOT_YET_RETIRED).then(AGE - age_when_spouse_enters_table)


def unused_tables(
    members: pl.DataFrame, extract_date: date, benefits: Benefits, demography: Demography
) -> Iterator[Finding]:
    """Generates a warning for each further table that the user may think is in use, and is not.

    A table that has no use only because the extract has no members of its status, such as actives, gets no warning.
    """
    sections = [(section, demography.for_section(section.name)) for section in benefits.sections]

    def anyone(conditions: list[pl.Expr]) -> bool:
        return bool(conditions) and bool(members.select(pl.any_horizontal(conditions).any()).item())

    with_ill_health = [is_in_section(section) for section, lives in sections if lives.ill_health_mortality]
    if with_ill_health and not has_values(members, "ill_health"):
        if anyone([in_section & IS_PENSIONER for in_section in with_ill_health]):
            problem = (
                "mortality.ill_health is used for no pensioner, as no column ill_health says who retired in that way"
            )
            yield _unused("ill_health", problem, "Add the column, with yes or no for each pensioner.")
        elif _first_age_of_ill_health(demography) is None:
            problem = "mortality.ill_health is not used, as no member has retired in ill health or is assumed to"
            yield _unused("ill_health", problem, "Add such rates to demographics.service_table, or remove the tables.")

    in_a_band = [
        is_in_section(section)
        & ~IS_DEPENDANT
        & (_total_pension(members, section, extract_date) >= lives.mortality_by_pension[0][0])
        for section, lives in sections
        if lives.mortality_by_pension
    ]
    if in_a_band and not anyone(in_a_band):
        problem = "mortality.by_pension is not used, as no member's pension reaches its lowest band"
        yield _unused("by_pension", problem, "Check that each band is named for its least yearly pension.")

    with_spouses_tables = [section for section, lives in sections if lives.spouses_mortality]
    if with_spouses_tables and not any(_values_spouses(members, each, demography) for each in with_spouses_tables):
        problem = "mortality.spouses is not used, as no member is valued with a spouse's pension"
        remedy = (
            "Check spouse_fraction and demographics.proportion_married. Pensions in payment use mortality.dependants."
        )
        yield _unused("spouses", problem, remedy)


def _values_spouses(members: pl.DataFrame, section: Section, demography: Demography) -> bool:
    """Whether the section may have both a spouse's pension and a member who is married."""
    has_pension = section.pays_spouses_in_retirement or section.pays_spouses_before_retirement
    is_described = any(has_values(members, column) for column in ("married", "spouse_sex", "spouse_date_of_birth"))
    return (has_pension or has_values(members, "spouse_fraction")) and (demography.anyone_married or is_described)


def _unused(key: str, problem: str, remedy: str) -> Finding:
    return Finding(problem, remedy, severity="warning", kind="plausibility", check=f"unused_mortality_{key}")
