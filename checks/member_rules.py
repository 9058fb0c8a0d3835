"""The rules that each row of a membership extract must obey, given the extract's date and the scheme's benefits.

members.py declares the extract's columns, and adds these rules to them. A row passes a rule if the rule's `holds` is
true or null, so a comparison with a blank cell passes. A condition `~A | B` reads "if A, then B".

A *section* is a group of members with its own benefit rules. A *tranche* is a slice of pension with its own increases,
and the *accruing* tranche is the one in which active members are still earning pension.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import polars as pl

from fundline.checks.declarations import Rule
from fundline.models.liabilities.benefits import Benefits, Section, Tranche
from fundline.models.liabilities.past_service import SERVICE_COLUMN

IS_ACTIVE = pl.col("status") == "active"
IS_DEFERRED = pl.col("status") == "deferred"
IS_PENSIONER = pl.col("status") == "pensioner"
IS_DEPENDANT = pl.col("status") == "dependant"
IS_NOT_YET_RETIRED = IS_ACTIVE | IS_DEFERRED

SERVICE_DATES = ("date_joined", "date_left", "date_retired")

_LACKS_SERVICE = pl.col(SERVICE_COLUMN).is_null()
_GIVE_SERVICE = "Give the date, or the years of pensionable_service."


def is_in_section(section: Section) -> pl.Expr:
    """True for the members of a section. A scheme's only section has no name, and has all the members."""
    return pl.lit(True) if section.name is None else pl.col("section") == section.name


def pension_columns(benefits: Benefits) -> list[str]:
    """The extract's column for each tranche of pension that any section has, such as pension_post97."""
    return [f"pension_{name}" for name in benefits.tranche_names]


def total_of(columns: list[str]) -> pl.Expr:
    """The sum of each member's amounts in some columns. A blank is nil, and polars adds faster if it is made so."""
    return pl.sum_horizontal(pl.col(column).fill_null(0) for column in columns)


def total_pension(benefits: Benefits) -> pl.Expr:
    """The sum of the pensions that the extract gives for each member, which is nil in a scheme of lump sums."""
    return pl.sum_horizontal(0, *(pl.col(column).fill_null(0) for column in pension_columns(benefits)))


class PeriodOfAccrual(NamedTuple):
    """A period in which actives earned pension at one rate, in one tranche."""

    start: date
    end: date
    accrual: float
    tranche: Tranche


def periods_of_accrual(section: Section, extract_date: date) -> list[PeriodOfAccrual]:
    """The periods in which a section's actives earned pension, in order, up to the extract's date."""
    tranches = {tranche.name: tranche for tranche in section.tranches}
    periods = []
    start = date.min
    for period in section.accrual_periods:
        if period.accrual and period.tranche in tranches and start < extract_date:
            end = min(period.until, extract_date)
            periods.append(PeriodOfAccrual(start, end, period.accrual, tranches[period.tranche]))
        start = period.until
    return periods


def member_rules(benefits: Benefits, extract_date: date) -> Iterator[Rule]:
    """Generates every rule for an extract: those for all members, and then each section's rules for its own members."""
    yield from _date_rules(extract_date)
    yield from _spouse_rules(benefits)
    yield from _insurance_rules()
    yield Rule(
        "head_count",
        holds=pl.col("head_count") > 0,
        problem="is not above nil",
        remedy="Give the number of members, or leave out a row that has none.",
    )
    for section in benefits.sections:
        for rule in _section_rules(section, benefits, extract_date):
            yield replace(rule, holds=rule.holds | ~is_in_section(section))


def _date_rules(extract_date: date) -> Iterator[Rule]:
    """Generates the rules that a member's dates must be in the past, be in order, and suit the member's status."""
    for column in ("date_of_birth", *SERVICE_DATES, "spouse_date_of_birth"):
        yield Rule(
            column,
            holds=pl.col(column) <= extract_date,
            problem="is after the extract's date",
            remedy="Correct the date, or name the file for the extract's true date.",
        )
    for column in (*SERVICE_DATES, "pension_ends"):
        yield Rule(
            column,
            holds=pl.col(column) > pl.col("date_of_birth"),
            problem="is not after the birth",
            remedy="Correct either date.",
        )
    yield Rule(
        "date_left",
        holds=pl.col("date_left") >= pl.col("date_joined"),
        problem="is before the date of joining",
        remedy="Correct either date.",
    )
    yield Rule(
        "date_left",
        holds=~IS_ACTIVE | pl.col("date_left").is_null(),
        problem="is given for an active",
        remedy="Correct it, or the status.",
    )
    yield Rule(
        "date_retired",
        holds=~IS_NOT_YET_RETIRED | pl.col("date_retired").is_null(),
        problem="is given for a member who has not retired",
        remedy="Correct it, or the status.",
    )


def _spouse_rules(benefits: Benefits) -> Iterator[Rule]:
    yield Rule(
        "spouse_pension",
        holds=pl.col("spouse_pension").is_null() | pl.col("spouse_fraction").is_null(),
        problem="is given as well as spouse_fraction",
        remedy="Give one or the other.",
    )
    yield Rule(
        "spouse_pension",
        holds=~IS_PENSIONER | (pl.col("spouse_pension") <= 2 * total_pension(benefits)),
        problem="is more than twice the member's pension",
        remedy="Check that both are yearly amounts.",
    )
    for column in ("spouse_sex", "spouse_date_of_birth"):
        yield Rule(
            column,
            holds=pl.col(column).is_null() | (pl.col("married") == "yes"),
            problem="is given for a member who is not married",
            remedy="Correct one or the other.",
        )


def _insurance_rules() -> Iterator[Rule]:
    is_insured = (pl.col("insured") == "yes").fill_null(False)
    yield Rule(
        "insured",
        holds=~(is_insured & IS_ACTIVE),
        problem="is yes for an active member, whose benefits are still growing and cannot be valued as insured",
        remedy="Correct it, or the status.",
    )
    yield Rule(
        "insured_share",
        holds=is_insured | (pl.col("insured_share").fill_null(0) == 0),
        problem="is given for a member who is not marked as insured",
        remedy="Put yes in the column insured, or leave the share blank.",
    )


def _required(column: str, *, of: pl.Expr, problem: str, remedy: str = "Fill it in.") -> Rule:
    """The rule that a column is filled in for the members for whom `of` is true."""
    return Rule(column, holds=~of | pl.col(column).is_not_null(), problem=problem, remedy=remedy)


def _section_rules(section: Section, benefits: Benefits, extract_date: date) -> Iterator[Rule]:
    """Generates the rules that a section's members must have the data it needs, and only its own tranches."""
    section_columns = [tranche.column for tranche in section.tranches]
    for column in pension_columns(benefits):
        if column not in section_columns:
            yield Rule(
                column,
                holds=pl.col(column) == 0,
                problem=f"is not a tranche of section {section.name}",
                remedy="Correct the section or the column, or give the section that tranche.",
            )
    yield from _salary_rules(section)
    if section.lump_sum:
        yield Rule(
            "status",
            holds=IS_ACTIVE,
            problem="a lump-sum section has only actives",
            remedy="Put the member in a pension section.",
        )
        yield _required(
            "date_joined",
            of=IS_ACTIVE & _LACKS_SERVICE,
            problem="an active has no date of joining",
            remedy=_GIVE_SERVICE,
        )
    else:
        yield from _pension_rules(section, extract_date)
        yield from _leaving_date_rules(section)


def _salary_rules(section: Section) -> Iterator[Rule]:
    if section.needs_salaries:
        has_salary = pl.col("salary").fill_null(0) > 0
        yield Rule("salary", holds=~IS_ACTIVE | has_salary, problem="an active has no salary", remedy="Fill it in.")
    if section.average_years:
        yield Rule(
            "final_average_salary",
            holds=~IS_ACTIVE | (pl.col("final_average_salary") > 0),
            problem="is nil for an active",
            remedy="Correct it.",
        )
        if section.past_salary_growth is None:
            yield _required(
                "final_average_salary",
                of=IS_ACTIVE,
                problem="an active has no final average salary",
                remedy="Fill it in, or set final_average.past_growth in scheme.toml so that it is estimated.",
            )


def _pension_rules(section: Section, extract_date: date) -> Iterator[Rule]:
    """Generates the rules that each member's pension must either be given or be possible to work out.

    An active who has earned only final-salary pension may leave every tranche blank. The pension then comes from the
    formula, accrual rate x service x salary, even if accrual has since closed. A career-average pension cannot be
    worked out in that way.
    """
    columns = [tranche.column for tranche in section.tranches]
    periods = periods_of_accrual(section, extract_date)
    may_use_formula = IS_ACTIVE & any(not period.tranche.career_average for period in periods)
    for period in periods:
        if period.tranche.career_average:
            joined_after_period = pl.col("date_joined") >= period.end if period.end < extract_date else pl.lit(False)
            may_use_formula &= joined_after_period.fill_null(False)
    all_blank = pl.all_horizontal(pl.col(columns).is_null())
    uses_formula = may_use_formula & all_blank

    yield Rule(
        columns[0],
        holds=may_use_formula | ~all_blank,
        problem="the member has no pension in any tranche",
        remedy="Give the yearly pension, or 0 if there truly is none.",
    )
    yield _required(
        "date_joined",
        of=uses_formula & _LACKS_SERVICE,
        problem="an active with no pension given has no date of joining",
        remedy="Give the date, the years of pensionable_service, or the pension accrued so far.",
    )
    if section.vesting_years:
        problem = "an active has no date of joining, from which vesting_years count"
        yield _required(
            "date_joined", of=IS_ACTIVE & ~uses_formula & _LACKS_SERVICE, problem=problem, remedy=_GIVE_SERVICE
        )
    if not periods:
        return
    if not section.needs_salaries:  # accrual has closed, so no other rule asks for the salary
        yield Rule(
            "salary",
            holds=~uses_formula | (pl.col("salary").fill_null(0) > 0),
            problem="an active with no pension given has no salary",
            remedy="Give the salary, or the pension accrued so far.",
        )

    accruing = periods[-1].tranche
    needs_accruing_pension = IS_ACTIVE & ~all_blank
    remedy = "Give it."
    if not accruing.career_average:
        # If the other tranches are all 0, the blank may have been meant to ask for the formula, so it is an error. If
        # another tranche has a pension, the blank is taken as nil.
        needs_accruing_pension &= total_of(columns) == 0
        remedy = "Give it, or leave every tranche blank to use the formula."
    yield _required(
        accruing.column,
        of=needs_accruing_pension,
        problem="an active's accruing pension is blank, and would be nil",
        remedy=remedy,
    )


def _leaving_date_rules(section: Section) -> Iterator[Rule]:
    """Generates the rules that a deferred member must have a date of leaving, if revaluation depends on that date."""
    columns_by_problem: dict[str, list[str]] = {}
    for tranche in section.tranches:
        problem = _problem_without_leaving_date(section, tranche)
        if problem:
            columns_by_problem.setdefault(problem, []).append(tranche.column)

    not_yet_reported = IS_DEFERRED  # a member's missing date is reported once, for the first reason
    for problem, columns in columns_by_problem.items():
        has_pension = total_of(columns) > 0
        yield _required("date_left", of=not_yet_reported & has_pension, problem=problem)
        not_yet_reported &= ~has_pension


def _problem_without_leaving_date(section: Section, tranche: Tranche) -> str | None:
    if section.for_tranche(tranche).pensions_at_leaving:
        return "a deferred pension given as at leaving has no date of leaving"
    if tranche.revaluation is None:  # GMP at the fixed rate, which is set by the date of leaving
        return "a deferred GMP has no date of leaving"
    if tranche.revaluation.by_orders:
        return "a deferred pension with statutory revaluation has no date of leaving"
    return None
