"""Finds data in a membership extract that the valuation will not use, and blanks that it will fill with an assumption.

Neither is an error, but either may surprise the actuary, so member_limits.py turns each case into a warning. A
*section* is a group of members with its own benefit rules, and a *tranche* is a slice of pension with its own
increases.
"""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import polars as pl

from fundline.checks.member_ages import AGE, by_sex, due_age, ending_age
from fundline.checks.member_rules import (
    IS_ACTIVE,
    IS_DEPENDANT,
    IS_NOT_YET_RETIRED,
    IS_PENSIONER,
    is_in_section,
    periods_of_accrual,
)
from fundline.models.liabilities.benefits import Benefits, Section
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.optional_columns import has_values, optional_column

_SPOUSE_COLUMNS = ("married", "spouse_sex", "spouse_date_of_birth", "spouse_fraction", "spouse_pension")


class DataDoubt(NamedTuple):
    """One way in which the extract and the valuation may not fit, and the members whom it affects."""

    column: str  # the column that the warning names and quotes
    affects: pl.Expr  # true for each member affected
    problem: str
    remedy: str


def data_doubts(
    members: pl.DataFrame, extract_date: date, benefits: Benefits, demography: Demography
) -> Iterator[DataDoubt]:
    """Generates each doubt that could arise with this extract's columns and this scheme's benefits and assumptions."""
    yield from _unused_spouse_data(members, demography)
    for section in benefits.sections:
        yield from _spouse_without_fraction(members, section)
        yield from _blank_accruing_pension(section, extract_date)
        yield from _unused_retirement_age(members, section)
    yield from _guarantee_without_date(members, benefits)
    yield from _unused_final_average_salary(members, benefits)
    yield from _ended_pensions(members, extract_date)
    yield from _ended_bridging_pensions(members, benefits)
    yield from _unused_ends_at_age(members, benefits)
    yield from _unused_ill_health(members, benefits, demography)
    yield from _unused_amounts_at_gmp_age(members, benefits)


def is_married(members: pl.DataFrame) -> pl.Expr:
    """Whether each member is married, according to the `married` column.

    Where that column is blank, the result is true if a spouse's sex or date of birth is given, and otherwise null.
    """
    stated = optional_column(members, "married", pl.String) == "yes"
    spouse_is_described = (
        optional_column(members, "spouse_sex").is_not_null()
        | optional_column(members, "spouse_date_of_birth").is_not_null()
    )
    return stated.fill_null(pl.when(spouse_is_described).then(True))


def own_spouses_share(members: pl.DataFrame) -> pl.Expr:
    """The spouse's fraction or pension that the extract gives for each member, or null if it gives neither."""
    return pl.coalesce(optional_column(members, "spouse_fraction"), optional_column(members, "spouse_pension"))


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
    for column in ("spouse_fraction", "spouse_pension"):
        if has_values(members, column) and not demography.anyone_married:
            yield DataDoubt(
                column,
                affects=IS_PENSIONER & (pl.col(column) > 0) & is_married(members).is_null(),
                problem="is not used, as the pensioner is not marked as married and nobody is assumed to be",
                remedy="Add a married column.",
            )


def _spouse_without_fraction(members: pl.DataFrame, section: Section) -> Iterator[DataDoubt]:
    describes_spouses = any(has_values(members, column) for column in _SPOUSE_COLUMNS)
    is_set_by_tranche = any(tranche.spouse_fraction is not None for tranche in section.tranches)
    if describes_spouses and not (section.pays_spouses_in_retirement or is_set_by_tranche):
        has_no_fraction = own_spouses_share(members).is_null()
        yield DataDoubt(
            "status",
            affects=is_in_section(section) & IS_PENSIONER & is_married(members) & has_no_fraction,
            problem="a pensioner has a spouse, but neither the extract nor the rules give a spouse_fraction",
            remedy="Give one, if only 0.",
        )


def _blank_accruing_pension(section: Section, extract_date: date) -> Iterator[DataDoubt]:
    periods = periods_of_accrual(section, extract_date)
    if periods:
        column = periods[-1].tranche.column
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


def _ended_pensions(members: pl.DataFrame, extract_date: date) -> Iterator[DataDoubt]:
    if has_values(members, "pension_ends"):
        yield DataDoubt(
            "pension_ends",
            affects=pl.col("pension_ends") < extract_date,
            problem="is before the extract's date, so the pension is valued at nil",
            remedy="Correct the date if the pension is still being paid.",
        )


def _ended_bridging_pensions(members: pl.DataFrame, benefits: Benefits) -> Iterator[DataDoubt]:
    for section in benefits.sections:
        for tranche in section.tranches:
            if not tranche.ends_at_age:
                continue
            ends = ending_age(members, tranche)
            ends_before_it_starts = IS_NOT_YET_RETIRED & (ends <= due_age(members, section, tranche))
            has_pension = is_in_section(section) & ~IS_DEPENDANT & (pl.col(tranche.column) > 0)
            yield DataDoubt(
                tranche.column,
                affects=has_pension & ((ends < AGE) | ends_before_it_starts),
                problem="stops at an age that the member has passed, or will have reached when it is due",
                remedy="Give the member's own age in the column ends_at_age, or give 0 if the pension has stopped.",
            )


def _unused_ends_at_age(members: pl.DataFrame, benefits: Benefits) -> Iterator[DataDoubt]:
    if not has_values(members, "ends_at_age"):
        return
    # An administrator may give everyone's State pension age, so it is no surprise that some have no bridging pension.
    without_bridging = [
        is_in_section(section)
        for section in benefits.sections
        if not any(tranche.ends_at_age for tranche in section.tranches)
    ]
    if without_bridging:
        yield DataDoubt(
            "ends_at_age",
            affects=pl.any_horizontal(without_bridging) & pl.col("ends_at_age").is_not_null(),
            problem="is not used, as none of the member's tranches has ends_at_age",
            remedy="Set ends_at_age for the tranche that stops, or use pension_ends if the whole pension stops.",
        )


def _unused_ill_health(members: pl.DataFrame, benefits: Benefits, demography: Demography) -> Iterator[DataDoubt]:
    if not has_values(members, "ill_health"):
        return
    retired_ill = pl.col("ill_health") == "yes"
    yield DataDoubt(
        "ill_health",
        affects=retired_ill & ~IS_PENSIONER,
        problem="is used only for pensioners",
        remedy="Correct it, or the status.",
    )
    without_tables = [
        is_in_section(section)
        for section in benefits.sections
        if demography.for_section(section.name).ill_health_mortality is None
    ]
    if without_tables:
        yield DataDoubt(
            "ill_health",
            affects=retired_ill & IS_PENSIONER & pl.any_horizontal(without_tables),
            problem="is not used, as mortality.ill_health is not set, so the pensioner has the usual mortality",
            remedy="Give those tables, or list the column as ignore under [files.members] in scheme.toml.",
        )


def _unused_amounts_at_gmp_age(members: pl.DataFrame, benefits: Benefits) -> Iterator[DataDoubt]:
    awaits_step_up: dict[str, list[pl.Expr]] = {}  # by column, with a condition for each section that has that GMP
    for section in benefits.sections:
        for tranche in section.tranches:
            if tranche.gmp_age and has_values(members, tranche.gmp_column):
                has_gmp = is_in_section(section) & (pl.col(tranche.column).fill_null(0) > 0)
                is_under_gmp_age = by_sex(tranche.gmp_age) > AGE
                awaits_step_up.setdefault(tranche.gmp_column, []).append(IS_PENSIONER & has_gmp & is_under_gmp_age)
    for column, conditions in awaits_step_up.items():
        yield DataDoubt(
            column,
            affects=(pl.col(column) > 0) & ~pl.any_horizontal(conditions),
            problem="is used only for pensioners under GMP age who have a pension in that tranche",
            remedy="Give the GMP in payment in the tranche's own column, or leave this one blank.",
        )
