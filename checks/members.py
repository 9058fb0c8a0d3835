"""The contract for a membership extract, and what is plausible in one."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import polars as pl

from fundline.checks.columns import Column, Rule, Table, amount
from fundline.checks.findings import Finding
from fundline.checks.plausibility import Judge, Limit, implausible_rows
from fundline.models.dates import years_since
from fundline.models.liabilities.benefits import STATUSES, Benefits, Section
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.entitlements import given, has


def _rare(column: Column) -> Column:
    return replace(column, blank=True, optional=True, rare=True)


_SEXES, _YEARLY_AMOUNT = ("M", "F"), "currency a year"
_BORN, _SPOUSE_BORN, _AVERAGE = "date_of_birth", "spouse_date_of_birth", "final_average_salary"
_SPOUSE = ("married", "spouse_sex", _SPOUSE_BORN, "spouse_fraction")
PENSION = amount("pension_TRANCHE", "Pension in that tranche, with increases to date", _YEARLY_AMOUNT, False)
SECTION = _rare(Column("section", "code", "The member's section; needed if the scheme has sections"))
MEMBERS = Table(
    "members",
    (
        Column("member_id", "text", "The administrator's identifier"),
        Column("status", "code", "Status at the extract's date", choices=STATUSES),
        Column("sex", "code", "Chooses the mortality table", choices=_SEXES),
        Column(_BORN, "date", "Date of birth"),
        Column("date_joined", "date", "Start of an active's pensionable service", blank=True, optional=True),
        amount("salary", "An active's pensionable salary", _YEARLY_AMOUNT),
        PENSION,
        SECTION,
        _rare(amount(_AVERAGE, "An active's, at the extract's date", _YEARLY_AMOUNT)),
        _rare(Column("date_left", "date", "When a deferred member left service")),
        _rare(Column("date_retired", "date", "When a pensioner's guarantee period began")),
        _rare(Column("retirement_age", "whole number", "The member's own", "years", minimum=40, maximum=80)),
        _rare(Column("married", "code", "Whether a pensioner has a spouse", choices=("yes", "no"))),
        _rare(Column("spouse_sex", "code", "Of a pensioner's spouse", choices=_SEXES)),
        _rare(Column(_SPOUSE_BORN, "date", "Of a pensioner's spouse")),
        _rare(Column("spouse_fraction", "rate", "Their pension over the pensioner's", minimum=0, maximum=2)),
    ),
    key=("member_id",),
)
_ACTIVE, _DEFERRED, _PENSIONER = (pl.col("status") == status for status in STATUSES[:3])


def _in(section: Section) -> pl.Expr:
    return pl.lit(True) if section.name is None else pl.col("section") == section.name


def members_table(benefits: Benefits, at: date) -> Table:
    """The contract for one scheme's extract at one date."""
    names = tuple(section.name for section in benefits.sections if section.name)
    columns: list[Column] = []
    for column in MEMBERS.columns:
        if column is PENSION:
            columns += [replace(PENSION, name=f"pension_{name}") for name in benefits.tranche_names]
        elif column is not SECTION:
            columns.append(column)
        elif names:
            columns.append(replace(SECTION, blank=False, optional=False, choices=names))
    of_sections = (
        replace(rule, holds=rule.holds | ~_in(section))
        for section in benefits.sections
        for rule in _section_rules(section, benefits)
    )
    return replace(MEMBERS, columns=tuple(columns), rules=(*_general_rules(at), *of_sections))


def _general_rules(at: date) -> Iterator[Rule]:
    for column in (_BORN, "date_joined", "date_left", "date_retired", _SPOUSE_BORN):
        remedy = "Correct the date, or name the file for the extract's true date."
        yield Rule(column, pl.col(column) <= at, "is after the extract's date", remedy)
    for column in ("date_joined", "date_left", "date_retired"):
        yield Rule(column, pl.col(column) > pl.col(_BORN), "is not after the birth", "Correct either date.")
    left = pl.col("date_left")
    yield Rule("date_left", left >= pl.col("date_joined"), "is before the date of joining", "Correct either date.")
    yield Rule("date_left", ~_ACTIVE | left.is_null(), "is given for an active", "Correct it, or the status.")
    for column in ("spouse_sex", _SPOUSE_BORN):
        consistent = pl.col(column).is_null() | (pl.col("married") == "yes")
        yield Rule(column, consistent, "is given for a member who is not married", "Correct one or the other.")


def _section_rules(section: Section, benefits: Benefits) -> Iterator[Rule]:
    def needed(column: str, of: pl.Expr, problem: str, remedy: str = "Fill it in.") -> Rule:
        return Rule(column, ~of | pl.col(column).is_not_null(), problem, remedy)

    pensions = [tranche.column for tranche in section.tranches]
    for column in (f"pension_{name}" for name in benefits.tranche_names):
        if column not in pensions:
            remedy = "Correct the section or the column, or give the section that tranche."
            yield Rule(column, pl.col(column) == 0, f"is not a tranche of section {section.name}", remedy)
    if section.needs_salaries:
        yield Rule("salary", ~_ACTIVE | (pl.col("salary").fill_null(0) > 0), "an active has no salary", "Fill it in.")
    if section.average_years:
        yield Rule(_AVERAGE, ~_ACTIVE | (pl.col(_AVERAGE) > 0), "is nil for an active", "Correct it.")
        if section.past_salary_growth is None:
            remedy = "Fill it in, or set final_average.past_growth in scheme.toml so that it is estimated."
            yield needed(_AVERAGE, _ACTIVE, "an active has no final average salary", remedy)
    if section.lump_sum:
        yield Rule("status", _ACTIVE, "a lump-sum section has only actives", "Put the member in a pension section.")
        yield needed("date_joined", _ACTIVE, "an active has no date of joining")
        return

    blank = pl.all_horizontal(pl.col(pensions).is_null())
    by_formula = _ACTIVE & bool(section.accruing and not section.accruing.career_average)
    remedy = "Give the yearly pension, or 0 if there truly is none."
    yield Rule(pensions[0], by_formula | ~blank, "the member has no pension in any tranche", remedy)
    problem = "an active with no pension given has no date of joining"
    yield needed("date_joined", by_formula & blank, problem, "Give the date, or the pension accrued so far.")
    if section.pensions_at_leaving:
        yield needed("date_left", _DEFERRED, "a deferred pension given as at leaving has no date of leaving")
    elif fixed := [pl.col(tranche.column) > 0 for tranche in section.tranches if tranche.revaluation is None]:
        yield needed("date_left", _DEFERRED & pl.any_horizontal(fixed), "a deferred GMP has no date of leaving")


_CORRECT, _CONFIRM = "Correct it in the file.", "Confirm it with the administrator."
_YEARLY = "Check that it is a yearly amount in whole units of the scheme's currency."
MEMBER_LIMITS = (
    Limit("age", None, 120, "error", "the member is over 120", _CORRECT, _BORN),
    Limit("member_age", 14, None, "error", "a member other than a dependant is under 14", _CORRECT, _BORN),
    Limit("spouse_age", 14, 120, "error", "the spouse is under 14 or over 120", _CORRECT, _SPOUSE_BORN),
    Limit("entry_age", 14, None, "error", "the active joined before age 14", _CORRECT, "date_joined"),
    Limit("active_salary", None, 5e7, "error", "the salary is over 50 million", _YEARLY, "salary"),
    Limit("average_share", 0.2, 5, "error", "is under a fifth, or over five times, the salary", _YEARLY, _AVERAGE),
    Limit("age", None, 105, "warning", "the member is over 105", _CONFIRM, _BORN),
    Limit("years_late", None, 10, "warning", "is over ten years late in retiring", _CONFIRM, _BORN),
    Limit("pensioner_age", 50, None, "warning", "the pensioner is under 50", _CONFIRM, _BORN),
    Limit("dependant_age", 23, None, "warning", "a dependant under 23 is valued for life", _CONFIRM, _BORN),
    Limit("active_salary", 3e3, 1e6, "warning", "the salary is outside 3,000 to a million", _YEARLY, "salary"),
    Limit(
        "years_in_table",
        0,
        None,
        "warning",
        "the member or spouse is below the mortality table's first age, so its first rate is used",
        "Use a table that starts younger, if the difference matters.",
        _BORN,
    ),
    Limit(
        "years_left_in_table",
        0,
        None,
        "warning",
        "the member is past the mortality table's last age, so is assumed to die within a year",
        "Use a table that runs to a higher age.",
        _BORN,
    ),
)


def implausible_members(
    members: pl.DataFrame, at: date, benefits: Benefits, demography: Demography, judge: Judge
) -> list[Finding]:
    age, male, waiting = pl.col("age"), pl.col("sex") == "M", _ACTIVE | _DEFERRED

    def by_sex(for_women: int, for_men: int) -> pl.Expr:
        return pl.when(male).then(for_men).otherwise(for_women)

    usual_ages = (pl.when(_in(section)).then(by_sex(*section.retirement_age)) for section in benefits.sections)
    retiring = pl.coalesce(given(members, "retirement_age"), *usual_ages)
    (women, men), gap = (table.ages for table in demography.mortality), demography.husband_older_by
    at_retirement = pl.when(waiting).then(pl.max_horizontal(age, retiring)).otherwise(age)
    years_in_table = (age if demography.before_retirement else at_retirement) - by_sex(women[0], men[0])
    if demography.proportion_married and any(section.spouse_fraction for section in benefits.sections):
        spouse = at_retirement - by_sex(men[0] - gap, women[0] + gap)
        years_in_table = pl.min_horizontal(years_in_table, pl.when(waiting | _PENSIONER).then(spouse))
    measurements = {
        "member_age": pl.when(waiting | _PENSIONER).then(age),
        "spouse_age": years_since(given(members, _SPOUSE_BORN, pl.Date), at),
        "entry_age": pl.when(_ACTIVE).then(age - years_since(pl.col("date_joined"), at)),
        "years_late": pl.when(waiting).then(age - retiring),
        "pensioner_age": pl.when(_PENSIONER).then(age),
        "dependant_age": pl.when(pl.col("status") == "dependant").then(age),
        "active_salary": pl.when(_ACTIVE).then("salary"),
        "average_share": pl.when(_ACTIVE).then(given(members, _AVERAGE) / pl.col("salary")),
        "years_in_table": years_in_table,
        "years_left_in_table": by_sex(women[-1], men[-1]) + 1 - age,
    }
    limits = [limit for limit in MEMBER_LIMITS if limit.column in members.columns]
    for column in (f"pension_{name}" for name in benefits.tranche_names):
        limits.append(Limit(column, None, 1e7, "error", "the pension is over 10 million", _YEARLY, column))
        limits.append(Limit(column, None, 5e5, "warning", "the pension is over 500,000", _YEARLY, column))
    for number, (column, doubt, problem, remedy) in enumerate(_doubts(members, benefits)):
        measurements[f"doubt {number}"] = doubt
        limits.append(Limit(f"doubt {number}", None, 0, "warning", problem, remedy, column))
    measured = members.lazy().with_columns(age=years_since(pl.col(_BORN), at)).with_columns(**measurements)
    return implausible_rows(measured, limits, judge)


def _doubts(members: pl.DataFrame, benefits: Benefits) -> Iterator[tuple[str, pl.Expr, str, str]]:
    """Data that is given and not used, or used and not given."""
    for column in (column for column in _SPOUSE if has(members, column)):
        problem = "is used only for pensioners; other members have the spouse that is assumed at retirement"
        yield column, (_ACTIVE | _DEFERRED) & pl.col(column).is_not_null(), problem, "Leave it blank for them."
    if guaranteed := [_in(section) for section in benefits.sections if section.guarantee_years]:
        undated = _PENSIONER & pl.any_horizontal(guaranteed) & given(members, "date_retired", pl.Date).is_null()
        problem = "a pensioner has no date_retired, so their guarantee is taken to run from retirement age"
        yield "status", undated, problem, "Give the date."
    if has(members, _AVERAGE) and (final := [_in(each) for each in benefits.sections if not each.average_years]):
        unused = _ACTIVE & pl.any_horizontal(final) & pl.col(_AVERAGE).is_not_null()
        yield _AVERAGE, unused, "is not used, as the rules have no final_average", "Check the rules in scheme.toml."
