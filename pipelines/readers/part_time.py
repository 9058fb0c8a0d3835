"""Allows for actives who work part time.

A valuation takes salary as the pay actually earned, and service as years on the calendar. Administrators often give the
full-time salary instead, or service in full-time years, so the file or the settings must say which each is.

Take 10 years at 60% of a full-time salary of 30,000, with accrual of 1/60. That is read as 10 years on 18,000, whether
the service is given as 10 or as 6. The pension is 3,000, and the payroll and the future accrual rest on 18,000.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import polars as pl

from fundline.checks.declarations import Table
from fundline.checks.findings import Finding, with_rows
from fundline.checks.member_rules import IS_ACTIVE
from fundline.checks.members import EXTRA_SERVICE, FRACTION, FULL_TIME_HOURS, HOURS, extract_date_of
from fundline.models.dates import years_since
from fundline.models.liabilities.optional_columns import optional_column
from fundline.models.liabilities.past_service import SERVICE_COLUMN, years_since_joining
from fundline.pipelines.readers.amount_groups import unread_columns
from fundline.pipelines.readers.records import Records
from fundline.pipelines.readers.unread_cells import by_member
from fundline.pipelines.readers.unused_columns import Unused
from fundline.pipelines.readers.usual_headings import PART_TIME, tranche_columns
from fundline.pipelines.settings.file_layout import Layout, setting

_FULL_TIME = r"\b(full time|whole time|fte|wte|ft)\b"
_OF_HOURS = r"hours|hrs"
_PER_CENT = r"%|per ?cent|\bpct\b"
_LARGEST_FRACTION = 1.5  # a larger number is a percentage, or else hours
_YOUNGEST_ENTRY = 16


class _Terms(NamedTuple):
    """How part-timers' salaries and service are given. Each is None if nothing says."""

    salary: str | None
    service: str | None


def with_part_time(
    members: pl.DataFrame, records: Records, table: Table, layout: Layout
) -> tuple[pl.DataFrame, list[Finding]]:
    """An extract with its part-timers on their actual pay, and without the columns of their hours."""
    if table.name != "members" or not members.select(IS_ACTIVE.any()).item():
        return members.drop(FRACTION, HOURS, FULL_TIME_HOURS, strict=False), []
    terms = _terms_of(records, layout)
    if FRACTION in members or HOURS in members:
        members, findings = _with_fractions_applied(members, records, table, terms)
    else:
        findings = _signs_of_part_time(members, records, table, layout, terms)
    return members.drop(FRACTION, HOURS, FULL_TIME_HOURS, "fraction", strict=False), findings


def _heading_says(pattern: str, name: str, records: Records) -> bool:
    """Whether every heading from which a declared column is read has some words."""
    headings = [Unused(records.columns[place], pl.Series()).words for place in records.sources.get(name, ())]
    return bool(headings) and all(re.search(pattern, heading) for heading in headings)


def _terms_of(records: Records, layout: Layout) -> _Terms:
    def stated(name: str, otherwise: str) -> str | None:
        says_full_time = _heading_says(_FULL_TIME, name, records)
        says_otherwise = _heading_says(rf"\b{otherwise}\b", name, records)
        if says_full_time == says_otherwise:
            return None
        return "full_time" if says_full_time else otherwise

    return _Terms(
        layout.part_time_salary or stated("salary", "actual"),
        layout.part_time_service or stated(SERVICE_COLUMN, "calendar"),
    )


def _with_fractions_applied(
    members: pl.DataFrame, records: Records, table: Table, terms: _Terms
) -> tuple[pl.DataFrame, list[Finding]]:
    share, hours, full_time = (optional_column(members, name) for name in (FRACTION, HOURS, FULL_TIME_HOURS))
    is_per_cent = pl.lit(_heading_says(_PER_CENT, FRACTION, records)) | (share.max() == 100)
    as_fraction = pl.when(is_per_cent & (share > _LARGEST_FRACTION)).then(share / 100).otherwise(share)
    # Systems leave a full-timer's cell blank, or put nil in it.
    fraction = pl.coalesce(pl.when(share > 0).then(as_fraction), pl.when(hours > 0).then(hours / full_time))
    members = members.with_columns(fraction=pl.when(IS_ACTIVE).then(fraction))

    faults = []
    too_large = members.filter(pl.col("fraction") > _LARGEST_FRACTION)
    if len(too_large):
        remedy = f"Write 60% as 0.6 or as 60%. Name a column of hours as {HOURS}, and check {FULL_TIME_HOURS}."
        error = Finding("an active's share of full time is far above the whole", remedy)
        faults.append(with_rows(error, too_large, "fraction"))
    unmeasured = members.filter(IS_ACTIVE, hours > 0, pl.col("fraction").is_null())
    if len(unmeasured):
        remedy = f"Name the column {FULL_TIME_HOURS}, or put the hours of full time in {_hours_of_full_time()}."
        faults.append(_doubt(f"an active has {HOURS}, and no {FULL_TIME_HOURS}", remedy, unmeasured, HOURS, table))
    part_timers = members.filter(pl.col("fraction") < 1)
    if faults or part_timers.is_empty():
        return members, faults
    if questions := _questions(part_timers, terms):
        problem = f"an active is part time, and nothing says {' or '.join(questions)}"
        return members, [_doubt(problem, " ".join(questions.values()), part_timers, "fraction", table)]
    return _on_actual_pay(members, terms, extract_date_of(table))


def _on_actual_pay(members: pl.DataFrame, terms: _Terms, at: date) -> tuple[pl.DataFrame, list[Finding]]:
    """Restates part-timers in actual pay and calendar years. Extra service is taken to be in full-time years.

    Some have more service than their present hours could have earned. They are put on the full-time salary, with
    full-time years, which gives the same pension.
    """
    fraction = pl.col("fraction")
    is_part_time = (fraction < 1).fill_null(False)
    given, extra = optional_column(members, SERVICE_COLUMN), optional_column(members, EXTRA_SERVICE).fill_null(0)
    since_joining = years_since_joining(members, at)
    is_in_full_time_years = given.is_not_null() & pl.lit(terms.service == "full_time")
    own_years = pl.when(is_in_full_time_years).then(given / fraction).otherwise(given).fill_null(since_joining)
    years = own_years + extra / fraction
    most_years = (since_joining + 1).fill_null(years_since(pl.col("date_of_birth"), at) - _YOUNGEST_ENTRY)
    is_restated = is_part_time & (is_in_full_time_years | (extra > 0))
    stays_full_time = (is_restated & (years > most_years)).fill_null(False)

    to_actual = fraction if terms.salary == "full_time" else pl.lit(1.0)
    multiple = pl.when(stays_full_time).then(to_actual / fraction).when(is_part_time).then(to_actual).otherwise(1.0)
    changes = [pl.col(name) * multiple for name in ("salary", "final_average_salary") if name in members]
    if members.select(is_restated.any()).item():
        service = pl.when(stays_full_time).then(years * fraction).when(is_restated).then(years).otherwise(given)
        changes.append(service.alias(SERVICE_COLUMN))
    if EXTRA_SERVICE in members:
        changes.append(pl.when(~is_restated).then(pl.col(EXTRA_SERVICE)))

    findings = []
    if len(on_actual_pay := members.filter(is_part_time & ~stays_full_time)):
        how = "is multiplied by their fraction" if terms.salary == "full_time" else "is taken as their actual pay"
        problem = f"a part-timer's salary {how}, and their service is counted in calendar years at that fraction"
        findings.append(with_rows(Finding(problem, "None is needed.", severity="note"), on_actual_pay, "fraction"))
    if len(on_full_pay := members.filter(stays_full_time)):
        problem = (
            "a part-timer has more service than their present hours could have earned, so is valued on the full-time "
            "salary. The pension earned is right, but the payroll and the future accrual are overstated"
        )
        warning = Finding(problem, "Allow for that in any contribution rate.", severity="warning", check="part_time")
        findings.append(with_rows(warning, on_full_pay, "fraction"))
    return members.with_columns(changes), findings


def _questions(part_timers: pl.DataFrame, terms: _Terms) -> dict[str, str]:
    """What has yet to be said of some part-timers, with the settings for each answer."""
    questions = {}
    if terms.salary is None:
        questions["whether the salary is for full time"] = (
            f"If the salary is the full-time rate, add {setting('members', 'part_time_salary', 'full_time')}. "
            f"If it is the pay actually earned, add {setting('members', 'part_time_salary', 'actual')}."
        )
    if terms.service is None and part_timers.select(optional_column(part_timers, SERVICE_COLUMN).count()).item():
        questions["whether the service is in full-time years"] = (
            f"If two years at half time are given as 1, add {setting('members', 'part_time_service', 'full_time')}. "
            f"If they are given as 2, add {setting('members', 'part_time_service', 'calendar')}."
        )
    return questions


def _doubt(problem: str, remedy: str, actives: pl.DataFrame, shown: str, table: Table) -> Finding:
    """An error if the pension of any of some actives is worked out from their salary, and otherwise a warning."""
    has_pension = pl.any_horizontal(False, *(pl.col(column.name) > 0 for column in tranche_columns(table)))
    by_formula = actives.filter(~has_pension.fill_null(False))
    finding = Finding(problem, remedy, kind="plausibility", check="part_time")
    if len(by_formula):
        return with_rows(replace(finding, problem=f"{problem}. Their pension depends on it"), by_formula, shown)
    problem += ". Their pension is given, but the payroll and the future accrual depend on it"
    return with_rows(replace(finding, problem=problem, severity="warning"), actives, shown)


def _hours_of_full_time() -> str:
    return setting("members", ("values", FULL_TIME_HOURS), "HOURS")


def _signs_of_part_time(
    members: pl.DataFrame, records: Records, table: Table, layout: Layout, terms: _Terms
) -> list[Finding]:
    """The finding for columns that show part-timers and are not read. Listing them as ignored does not settle it."""
    unread = [Unused(column, cells) for column, cells in unread_columns(records)]
    candidates = [each for each in unread if PART_TIME.search(each.words)]
    if not candidates and terms.salary == layout.part_time_salary == "full_time":
        problem = f"has no column of {FRACTION} or {HOURS}, so the setting part_time_salary would be ignored"
        return [Finding(problem, "Name the column in the settings, or remove part_time_salary.", severity="warning")]

    shown = {}
    for each in candidates:
        actives = by_member(each, members.filter(IS_ACTIVE), records)
        if len(part_timers := actives.filter(_is_part_time(actives["cell"], each, actives))):
            shown[each.column.name] = (each, part_timers)
    if not shown:
        return []
    part_timers = pl.concat(rows for _, rows in shown.values()).unique("row", keep="first").sort("row")
    has_service = optional_column(part_timers, SERVICE_COLUMN).is_not_null()
    if terms.salary == "actual":  # actual pay with calendar years needs no fraction
        has_extra = (optional_column(part_timers, EXTRA_SERVICE) > 0).fill_null(False)
        part_timers = part_timers.filter(has_extra | (has_service & pl.lit(terms.service != "calendar")))
    if part_timers.is_empty():
        return []

    problem = f"the column {' and '.join(map(repr, shown))} says that an active is part time, which is not allowed for"
    remedy = " ".join([_how_to_read([each for each, _ in shown.values()]), *_questions(part_timers, terms).values()])
    finding = _doubt(problem, remedy, part_timers, "cell", table)
    if terms == ("full_time", "full_time") and part_timers.select(has_service.all()).item():
        problem += ". The pension earned is right, but the payroll and the future accrual are overstated"
        return [replace(finding, problem=problem, severity="warning")]
    return [finding]


def _how_to_read(columns: Sequence[Unused]) -> str:
    """The part of a remedy that names the column of fractions, or else of hours."""
    of_numbers = [each for each in columns if _as_numbers(each.text).count()]
    for each in of_numbers:
        if not re.search(_OF_HOURS, each.words) or re.search(_PER_CENT, each.words):
            return f"Add {setting('members', ('columns', FRACTION), each.column.name)}."
    if of_numbers:
        return f"Add {setting('members', ('columns', HOURS), of_numbers[0].column.name)}."
    return f"Unless the salary is actual pay and the service is calendar years, ask for a column of {FRACTION}."


def _as_numbers(text: pl.Series) -> pl.Series:
    return text.str.strip_chars("% ").str.replace(",", ".").cast(pl.Float64, strict=False)


def _is_part_time(cells: pl.Series, column: Unused, actives: pl.DataFrame) -> pl.Series:
    """Whether each of the actives' cells is a word for part time, or a number below the column's full time."""
    numbers = _as_numbers(cells)
    largest: float = _as_numbers(column.text).to_frame().max().item() or 0
    full_time: float | pl.Series = 1 if largest <= _LARGEST_FRACTION else 100
    if re.search(_OF_HOURS, column.words) and not re.search(_PER_CENT, column.words):
        usual = max(min(largest, 37), 30)
        full_time = actives[FULL_TIME_HOURS].fill_null(usual) if FULL_TIME_HOURS in actives else usual
    flag = "n|no|false" if re.search(r"\bfull\b", column.words) and "part" not in column.words else "y|yes|true"
    is_flagged = cells.str.contains(rf"(?i)^({flag}|p|p/?t|part.?time)$")
    return (((numbers > 0) & (numbers < full_time)) | is_flagged).fill_null(False)
