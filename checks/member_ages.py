"""Expressions for the ages at which each member's pensions start and stop, for the checks of an extract to use.

A *section* is a group of members with its own benefit rules, and a *tranche* is a slice of pension with its own rules.
"""

from datetime import date

import polars as pl

from fundline.checks.member_rules import IS_DEPENDANT
from fundline.models.dates import years_since
from fundline.models.liabilities.benefits import Ages, Section, Tranche
from fundline.models.liabilities.optional_columns import has_values, optional_column

AGE = pl.col("age")  # the member's exact age at the extract's date, which `with_ages` adds


def with_ages(members: pl.DataFrame, extract_date: date) -> pl.LazyFrame:
    """The extract with the column `age` added."""
    return members.lazy().with_columns(age=years_since(pl.col("date_of_birth"), extract_date))


def by_sex(women_and_men: tuple[float, float]) -> pl.Expr:
    """The first value for a woman, and the second for a man."""
    for_women, for_men = women_and_men
    if for_women == for_men:
        return pl.lit(for_men)
    return pl.when(pl.col("sex") == "M").then(for_men).otherwise(for_women)


def _own_age_or(members: pl.DataFrame, column: str, usual_ages: Ages) -> pl.Expr:
    if has_values(members, column):
        return pl.col(column).fill_null(by_sex(usual_ages))
    return by_sex(usual_ages)


def retirement_age(members: pl.DataFrame, section: Section) -> pl.Expr:
    """The member's own retirement age if the extract gives one, and otherwise the section's retirement age."""
    return _own_age_or(members, "retirement_age", section.retirement_age)


def due_age(members: pl.DataFrame, section: Section, tranche: Tranche) -> pl.Expr:
    """The age at which a tranche is due. A member's own retirement age brings forward a later age, except a GMP's."""
    if tranche.retirement_age is None:
        usual_age = retirement_age(members, section)
        return pl.min_horizontal(usual_age, by_sex(tranche.gmp_age)) if tranche.gmp_age else usual_age
    if tranche.gmp or not has_values(members, "retirement_age"):
        return by_sex(tranche.retirement_age)
    return pl.min_horizontal(by_sex(tranche.retirement_age), "retirement_age")


def ending_age(members: pl.DataFrame, tranche: Tranche) -> pl.Expr:
    """The age at which a bridging pension stops: the member's own if the extract gives one, or else the tranche's."""
    assert tranche.ends_at_age
    return _own_age_or(members, "ends_at_age", tranche.ends_at_age)


def has_stopped(members: pl.DataFrame, section: Section, tranche: Tranche, extract_date: date, day: date) -> pl.Expr:
    """Whether nothing is payable in a tranche after `day`, by the rules for pensions that stop."""
    born = pl.col("date_of_birth")
    last_day = optional_column(members, "pension_ends", pl.Date)
    reasons = [pl.lit(False)]
    if has_values(members, "pension_ends"):
        reasons.append(last_day <= day)
    if section.children_until:
        is_child = IS_DEPENDANT & last_day.is_null() & (years_since(born, extract_date) < section.children_until)
        reasons.append(is_child & (years_since(born, day) >= section.children_until))
    if tranche.ends_at_age:
        reasons.append(~IS_DEPENDANT & (years_since(born, day) >= ending_age(members, tranche)))
    return pl.any_horizontal(reasons).fill_null(False)
