"""Finds data in a membership extract that the valuation will not use, and blanks that it will fill with an assumption.

Neither is an error, but either may surprise the actuary, so member_limits.py turns each case into a warning. A
*section* is a group of members with its own benefit rules, and a *tranche* is a slice of pension with its own
increases.
"""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from fundline.checks.member_rules import IS_ACTIVE, IS_NOT_YET_RETIRED, IS_PENSIONER, is_in_section
from fundline.models.liabilities.benefits import Benefits, Section
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.optional_columns import has_values, optional_column

_SPOUSE_COLUMNS = ("married", "spouse_sex", "spouse_date_of_birth", "spouse_fraction")


class DataDoubt(NamedTuple):
    """One way in which the extract and the valuation may not fit, and the members whom it affects."""

    column: str  # the column that the warning names and quotes
    affects: pl.Expr  # true for each member affected
    problem: str
    remedy: str


def data_doubts(members: pl.DataFrame, benefits: Benefits, demography: Demography) -> Iterator[DataDoubt]:
    """Generates each doubt that could arise with this extract's columns and this scheme's benefits and assumptions."""
    yield from _unused_spouse_data(members, demography)
    for section in benefits.sections:
        yield from _spouse_without_fraction(members, section)
        yield from _blank_accruing_pension(section)
        yield from _unused_retirement_age(members, section)
    yield from _guarantee_without_date(members, benefits)
    yield from _unused_final_average_salary(members, benefits)


def _is_married(members: pl.DataFrame) -> pl.Expr:
    """Whether each member is married, according to the `married` column.

    Where that column is blank, the result is true if a spouse's sex or date of birth is given, and otherwise null.
    """
    stated = optional_column(members, "married", pl.String) == "yes"
    spouse_is_described = (
        optional_column(members, "spouse_sex").is_not_null()
        | optional_column(members, "spouse_date_of_birth").is_not_null()
    )
    return stated.fill_null(pl.when(spouse_is_described).then(True))


def _unused_spouse_data(members: pl.DataFrame, demography: Demography) -> Iterator[DataDoubt]:
    for column in _SPOUSE_COLUMNS:
        if has_values(members, column):
            yield DataDoubt(
                column,
                affects=~IS_PENSIONER & pl.col(column).is_not_null(),
                problem=(
                    "is used only for pensioners; others have the spouse assumed at retirement, and dependants none"
                ),
                remedy="Leave it blank for them.",
            )
    if has_values(members, "spouse_fraction") and not demography.proportion_married:
        yield DataDoubt(
            "spouse_fraction",
            affects=IS_PENSIONER & (pl.col("spouse_fraction") > 0) & _is_married(members).is_null(),
            problem="is not used, as the pensioner is not marked as married and nobody is assumed to be",
            remedy="Add a married column.",
        )


def _spouse_without_fraction(members: pl.DataFrame, section: Section) -> Iterator[DataDoubt]:
    describes_spouses = any(has_values(members, column) for column in _SPOUSE_COLUMNS)
    if describes_spouses and not section.spouse_fraction:
        has_no_fraction = optional_column(members, "spouse_fraction").is_null()
        yield DataDoubt(
            "status",
            affects=is_in_section(section) & IS_PENSIONER & _is_married(members) & has_no_fraction,
            problem="a pensioner has a spouse, but neither the extract nor the rules give a spouse_fraction",
            remedy="Give one, if only 0.",
        )


def _blank_accruing_pension(section: Section) -> Iterator[DataDoubt]:
    if section.accruing:
        column = section.accruing.column
        has_some_pension = pl.any_horizontal(pl.col(tranche.column).is_not_null() for tranche in section.tranches)
        yield DataDoubt(
            column,
            affects=is_in_section(section) & IS_ACTIVE & has_some_pension & pl.col(column).is_null(),
            problem="an active has other pensions but none in the accruing tranche, so it is taken as nil",
            remedy="Give the pension earned in it, or 0.",
        )


def _unused_retirement_age(members: pl.DataFrame, section: Section) -> Iterator[DataDoubt]:
    tranche_ages = [tranche.retirement_age for tranche in section.tranches if tranche.retirement_age]
    every_tranche_has_an_age = bool(tranche_ages) and len(tranche_ages) == len(section.tranches)
    if has_values(members, "retirement_age") and every_tranche_has_an_age:
        latest_age = max(max(ages_by_sex) for ages_by_sex in tranche_ages)
        yield DataDoubt(
            "retirement_age",
            affects=is_in_section(section) & IS_NOT_YET_RETIRED & (pl.col("retirement_age") > latest_age),
            problem="is not used, as every tranche has an earlier age of its own",
            remedy="Check the tranches' ages.",
        )


def _guarantee_without_date(members: pl.DataFrame, benefits: Benefits) -> Iterator[DataDoubt]:
    guaranteed_sections = [section for section in benefits.sections if section.guarantee_years]
    if guaranteed_sections:
        has_guarantee = pl.any_horizontal(is_in_section(section) for section in guaranteed_sections)
        yield DataDoubt(
            "status",
            affects=IS_PENSIONER & has_guarantee & optional_column(members, "date_retired", pl.Date).is_null(),
            problem="a pensioner has no date_retired, so their guarantee is taken to run from retirement age",
            remedy="Give the date.",
        )


def _unused_final_average_salary(members: pl.DataFrame, benefits: Benefits) -> Iterator[DataDoubt]:
    unaveraged_sections = [section for section in benefits.sections if not section.average_years]
    if has_values(members, "final_average_salary") and unaveraged_sections:
        has_no_averaging = pl.any_horizontal(is_in_section(section) for section in unaveraged_sections)
        yield DataDoubt(
            "final_average_salary",
            affects=IS_ACTIVE & has_no_averaging & pl.col("final_average_salary").is_not_null(),
            problem="is not used, as the rules have no final_average",
            remedy="Check the rules in scheme.toml.",
        )
