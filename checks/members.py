"""The contract for a membership extract."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import polars as pl

from fundline.checks.columns import InputColumn, Rule, Table, amount
from fundline.models.liabilities.benefits import STATUSES, Benefits, Section


def _rare(column: InputColumn) -> InputColumn:
    return replace(column, blank=True, optional=True, rare=True)


_SEXES, _YEARLY_AMOUNT = ("M", "F"), "currency a year"
BORN, SPOUSE_BORN, AVERAGE = "date_of_birth", "spouse_date_of_birth", "final_average_salary"
PENSION = amount("pension_TRANCHE", "Pension in that tranche, with increases to date", _YEARLY_AMOUNT, False)
SECTION = _rare(InputColumn("section", "code", "The member's section; needed if the scheme has sections"))
MEMBERS = Table(
    "members",
    (
        InputColumn("member_id", "text", "The administrator's identifier"),
        InputColumn("status", "code", "Status at the extract's date", choices=STATUSES),
        InputColumn("sex", "code", "Chooses the mortality table", choices=_SEXES),
        InputColumn(BORN, "date", "Date of birth"),
        InputColumn("date_joined", "date", "Start of an active's pensionable service", blank=True, optional=True),
        amount("salary", "An active's pensionable salary", _YEARLY_AMOUNT),
        PENSION,
        SECTION,
        _rare(amount(AVERAGE, "An active's, at the extract's date", _YEARLY_AMOUNT)),
        _rare(InputColumn("date_left", "date", "When a deferred member left service")),
        _rare(InputColumn("date_retired", "date", "When a pensioner's guarantee period began")),
        _rare(InputColumn("retirement_age", "whole number", "The member's own", "years", minimum=40, maximum=80)),
        _rare(InputColumn("married", "code", "Whether a pensioner has a spouse", choices=("yes", "no"))),
        _rare(InputColumn("spouse_sex", "code", "Of a pensioner's spouse", choices=_SEXES)),
        _rare(InputColumn(SPOUSE_BORN, "date", "Of a pensioner's spouse")),
        _rare(InputColumn("spouse_fraction", "rate", "Their pension over the pensioner's", minimum=0, maximum=2)),
    ),
    key=("member_id",),
)
_ALIASES = {
    "member_id": (
        "id",
        "ref",
        "reference",
        "member",
        *(
            f"{who} {what}"
            for who in ("member", "membership", "employee")
            for what in ("no", "number", "ref", "reference", "id")
        ),
    ),
    "status": ("member status", "membership status"),
    "sex": ("gender",),
    BORN: ("dob", "birth date", "born"),
    "date_joined": (
        "doj",
        "djs",
        "date of joining",
        "date joined scheme",
        "join date",
        "joining date",
        "joined",
        "date of entry",
        "entry date",
    ),
    "salary": ("pensionable salary", "annual salary", "pensionable pay"),
    AVERAGE: ("fas",),
    "date_left": ("dol", "date of leaving", "leaving date"),
    "date_retired": ("dor", "date of retirement"),
    "retirement_age": ("nra", "normal retirement age"),
    "spouse_sex": ("spouse gender",),
    SPOUSE_BORN: ("spouse dob",),
}
ACTIVE, DEFERRED, PENSIONER = (pl.col("status") == status for status in STATUSES[:3])


def within(section: Section) -> pl.Expr:
    return pl.lit(True) if section.name is None else pl.col("section") == section.name


def members_table(benefits: Benefits, at: date) -> Table:
    """The contract for one scheme's extract at one date."""
    names = tuple(section.name for section in benefits.sections if section.name)
    columns: list[InputColumn] = []
    for column in MEMBERS.columns:
        if column is PENSION:
            alone = ("pension", "annual pension") if len(benefits.tranche_names) == 1 else ()
            for name in benefits.tranche_names:
                columns.append(replace(PENSION, name=f"pension_{name}", aliases=(f"{name} pension", *alone)))
        elif column is not SECTION:
            columns.append(column)
        elif names:
            columns.append(replace(SECTION, blank=False, optional=False, choices=names))
    of_sections = (
        replace(rule, holds=rule.holds | ~within(section))
        for section in benefits.sections
        for rule in _section_rules(section, benefits)
    )
    columns = [replace(column, aliases=_ALIASES.get(column.name, column.aliases)) for column in columns]
    return replace(MEMBERS, columns=tuple(columns), rules=(*_general_rules(at), *of_sections), windows=_windows(at))


def _windows(at: date) -> dict[str, tuple[pl.Expr, pl.Expr]]:
    def ago(years: int) -> pl.Expr:
        return pl.lit(at).dt.offset_by(f"-{years}y")

    earliest = pl.when(ACTIVE | DEFERRED).then(ago(100)).otherwise(ago(120))
    latest = pl.when(pl.col("status") == "dependant").then(at).otherwise(ago(14))
    in_life = pl.col(BORN).dt.offset_by("14y").fill_null(ago(100)), pl.lit(at)
    windows = dict.fromkeys(("date_joined", "date_left", "date_retired"), in_life)
    return windows | {BORN: (earliest, latest), SPOUSE_BORN: (ago(120), ago(14))}


def _general_rules(at: date) -> Iterator[Rule]:
    for column in (BORN, "date_joined", "date_left", "date_retired", SPOUSE_BORN):
        remedy = "Correct the date, or name the file for the extract's true date."
        yield Rule(column, pl.col(column) <= at, "is after the extract's date", remedy)
    for column in ("date_joined", "date_left", "date_retired"):
        yield Rule(column, pl.col(column) > pl.col(BORN), "is not after the birth", "Correct either date.")
    left = pl.col("date_left")
    yield Rule("date_left", left >= pl.col("date_joined"), "is before the date of joining", "Correct either date.")
    yield Rule("date_left", ~ACTIVE | left.is_null(), "is given for an active", "Correct it, or the status.")
    unretired = ~(ACTIVE | DEFERRED) | pl.col("date_retired").is_null()
    yield Rule("date_retired", unretired, "is given for a member who has not retired", "Correct it, or the status.")
    for column in ("spouse_sex", SPOUSE_BORN):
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
        yield Rule("salary", ~ACTIVE | (pl.col("salary").fill_null(0) > 0), "an active has no salary", "Fill it in.")
    if section.average_years:
        yield Rule(AVERAGE, ~ACTIVE | (pl.col(AVERAGE) > 0), "is nil for an active", "Correct it.")
        if section.past_salary_growth is None:
            remedy = "Fill it in, or set final_average.past_growth in scheme.toml so that it is estimated."
            yield needed(AVERAGE, ACTIVE, "an active has no final average salary", remedy)
    if section.lump_sum:
        yield Rule("status", ACTIVE, "a lump-sum section has only actives", "Put the member in a pension section.")
        yield needed("date_joined", ACTIVE, "an active has no date of joining")
        return

    blank = pl.all_horizontal(pl.col(pensions).is_null())
    by_formula = ACTIVE & bool(section.accruing and not section.accruing.career_average)
    remedy = "Give the yearly pension, or 0 if there truly is none."
    yield Rule(pensions[0], by_formula | ~blank, "the member has no pension in any tranche", remedy)
    problem = "an active with no pension given has no date of joining"
    yield needed("date_joined", by_formula & blank, problem, "Give the date, or the pension accrued so far.")
    if accruing := section.accruing:
        unclear = ACTIVE & ~blank & (bool(accruing.career_average) | (pl.sum_horizontal(pensions) == 0))
        remedy = "Give it" + ("." if accruing.career_average else ", or leave every tranche blank to use the formula.")
        yield needed(accruing.column, unclear, "an active's accruing pension is blank, and would be nil", remedy)
    if section.pensions_at_leaving:
        yield needed("date_left", DEFERRED, "a deferred pension given as at leaving has no date of leaving")
    elif fixed := [pl.col(tranche.column) > 0 for tranche in section.tranches if tranche.revaluation is None]:
        yield needed("date_left", DEFERRED & pl.any_horizontal(fixed), "a deferred GMP has no date of leaving")
