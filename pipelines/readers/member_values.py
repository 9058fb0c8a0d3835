"""Understands the ways in which administrators' systems write what they do not know, and write members' service.

A system that must print a date prints the first or last day of its calendar. One that has not worked out a pension
prints 0.00. Only the first is beyond doubt, so the second needs a setting, as does service that is not in years.
"""

import polars as pl

from fundline.checks.contracts import as_written
from fundline.checks.declarations import Table
from fundline.checks.findings import Finding, with_rows
from fundline.checks.member_nils import NOMINAL_PENSION
from fundline.checks.member_rules import IS_ACTIVE
from fundline.checks.members import EXTRA_SERVICE, extract_date_of
from fundline.models.liabilities.optional_columns import optional_column
from fundline.models.liabilities.past_service import SERVICE_COLUMN, pensionable_service
from fundline.pipelines.readers.parse_cells import CellParser
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.settings.file_layout import Layout

_DAYS_A_YEAR = 365.25
# Days that are in no member's working life, as (year, month, day). A spreadsheet shows nil as 0 January 1900.
_NO_DATE = (
    ("1900", "01", "01"),
    ("1900", "01", "00"),
    ("1899", "12", "30"),
    ("1899", "12", "31"),
    ("9999", "12", "31"),
    ("0001", "01", "01"),
    ("0000", "00", "00"),
)
_DATE_FORMS = ("{0}-{1}-{2}", "{0}{1}{2}", "{2}/{1}/{0}", "{1}/{2}/{0}", "{2}.{1}.{0}", "{2}-{1}-{0}")
_PLACEHOLDER_DATES = [
    form.format(*day) + time for day in _NO_DATE for form in _DATE_FORMS for time in ("", " 00:00:00", "T00:00:00")
]


def without_unknowns(
    table: Table, text: pl.DataFrame, sheet: Sheet, layout: Layout
) -> tuple[pl.DataFrame, list[Finding]]:
    """Blanks an extract's cells that stand for "not given", with a note of each kind. `text` is not yet parsed."""
    notes: list[Finding] = []
    if table.name != "members":
        return text, notes
    for column in table.columns:
        cells = as_written(column.name)
        if column.type == "date" and column.blank and text.schema.get(cells) == pl.String:
            is_placeholder = text[cells].is_in(_PLACEHOLDER_DATES).fill_null(False)
            if is_placeholder.any():
                problem = "is the first or last day of a computer's calendar, and is taken as blank"
                notes.append(_note(problem, column.name, text.filter(is_placeholder)))
                text = text.with_columns(pl.when(~is_placeholder).then(pl.col(cells)))

    pensions = [
        column.name for column in table.columns if column.name.startswith("pension_") and column.type == "number"
    ]
    pensions = [name for name in pensions if as_written(name) in text]
    if layout.nil_pensions == "not_given" and pensions and as_written("status") in text:
        is_nil = _has_nil_pension(CellParser(table, text, sheet, layout).frame, pensions)
        if is_nil.any():
            problem = "an active's pension is nil, which the settings say means that it is not given"
            notes.append(_note(problem, pensions[0], text.filter(is_nil)))
            text = text.with_columns(pl.when(~is_nil).then(pl.col(as_written(name))) for name in pensions)
    return text, notes


def _has_nil_pension(cells: pl.DataFrame, pensions: list[str]) -> pl.Series:
    """Whether each row is an active's with nil in some tranche, and nil or a blank in every other."""
    is_nil = [pl.col(name).is_between(0, NOMINAL_PENSION).fill_null(False) for name in pensions]
    is_nil_or_blank = [nil | pl.col(as_written(name)).is_null() for nil, name in zip(is_nil, pensions, strict=True)]
    has_nil_pension = IS_ACTIVE & pl.any_horizontal(is_nil) & pl.all_horizontal(is_nil_or_blank)
    return cells.select(has_nil_pension.fill_null(False)).to_series()


def _note(problem: str, column: str, rows: pl.DataFrame) -> Finding:
    return with_rows(Finding(problem, "None is needed.", column=column, severity="note"), rows, as_written(column))


def with_service_in_years(members: pl.DataFrame, layout: Layout) -> tuple[pl.DataFrame, list[Finding]]:
    """Converts pensionable service from the unit that the settings give. 12.06 in years and months is 12.5 years."""
    if layout.service_in is None or "status" not in members:
        return members, []
    columns = [name for name in (SERVICE_COLUMN, EXTRA_SERVICE) if name in members]
    if not columns:
        if members.filter(IS_ACTIVE).is_empty():  # such as a sheet of pensioners, beside a sheet of actives
            return members, []
        problem = f"has no column of {SERVICE_COLUMN}, so the setting service_in would be ignored"
        return members, [Finding(problem, "Name the column in the settings, or remove service_in.", severity="warning")]
    errors = []
    for name in columns:
        members, faults = _in_years(members, name, layout.service_in)
        errors += faults
    return members, errors


def _in_years(members: pl.DataFrame, column: str, unit: str) -> tuple[pl.DataFrame, list[Finding]]:
    service = pl.col(column)
    part_year = {
        "years_and_months": (service % 1 * 100).round(6) / 12,
        "years_and_days": (service % 1 * 1000).round(6) / 365,
    }.get(unit)
    if part_year is None:
        in_a_year = {"years": 1, "months": 12, "days": _DAYS_A_YEAR}[unit]
        return members.with_columns(service / in_a_year), []

    faulty = members.filter(part_year > 1)
    problem = f"has more than a year after the point, so is not in {unit.replace('_', ' ')}"
    error = Finding(problem, "Correct it, or the setting service_in.", column=column)
    errors = [] if faulty.is_empty() else [with_rows(error, faulty, column)]
    return members.with_columns(service.floor() + part_year), errors


def with_extra_service(members: pl.DataFrame, table: Table) -> tuple[pl.DataFrame, list[Finding]]:
    """Adds each active's extra service to their pensionable service, or else to their time since joining.

    The column of extra service is then dropped, so that nothing can count it twice.
    """
    if EXTRA_SERVICE not in members or "status" not in members:
        return members, []
    has_extra = (IS_ACTIVE & (pl.col(EXTRA_SERVICE) > 0)).fill_null(False)
    with_extra = members.filter(has_extra)
    if with_extra.is_empty():
        return members.drop(EXTRA_SERVICE), []
    whole = pensionable_service(members, extract_date_of(table)) + pl.col(EXTRA_SERVICE)
    service = pl.when(has_extra).then(whole).otherwise(optional_column(members, SERVICE_COLUMN))
    problem = f"is added to the active's service, as {SERVICE_COLUMN}. A pension that is given is taken to include it"
    note = with_rows(
        Finding(problem, "None is needed.", column=EXTRA_SERVICE, severity="note"), with_extra, EXTRA_SERVICE
    )
    return members.with_columns(service.alias(SERVICE_COLUMN)).drop(EXTRA_SERVICE), [note]
