"""Compares the date and the periods that a file states for itself with those for which it is being used."""

import re
from collections.abc import Iterator, Mapping
from datetime import date

import polars as pl

from fundline.checks.declarations import Table
from fundline.checks.findings import Finding
from fundline.models.dates import month_end
from fundline.pipelines.readers.amount_groups import Amounts, unread_columns
from fundline.pipelines.readers.dates_in_names import days_named, months_named
from fundline.pipelines.readers.labels import Label, labels_of
from fundline.pipelines.readers.places import Surroundings
from fundline.pipelines.readers.records import Records
from fundline.pipelines.readers.unit_claims import Claim, Standing
from fundline.pipelines.readers.unit_findings import ADJECTIVES
from fundline.pipelines.settings.file_layout import TIMES_A_YEAR, Layout

_MOST_DAYS_OUT = 5  # a month's last working day, or the 5 April that is named for 31 March
_AS_AT = r"as[ _-]?(?:at|of|on)(?:[ _]date)?|(?:valuation|effective|data|census|position|snapshot)[ _]date"
_DATE_AFTER_AS_AT = re.compile(
    rf"(?i)\b(?:{_AS_AT}|(?:members|membership|extract|data|valuation|position) at)\b(.{{6,24}})"
)
_HEADING_OF_DATE = re.compile(rf"(?i)(?:(?:data|extract|status)[ _])?(?:{_AS_AT})")
# Before "as at", these show that the date is of something other than the data.
_OF_SOMETHING_ELSE = re.compile(
    r"(?i)\b(run|print|produc|prepar|generat|creat|issu|export|download|previous|prior|last|next|compar|revalu|increas|"
    r"rates?\b|salar|pay\b|gmp|pensions\b|ages?\b|service|prices?|rules|deed|clos(ed|ure)|actuarial|triennial|address|"
    r"transfer|cetv|avc|lump)"
)
_TABLES_BY_YEAR = ("projections", "history")


def other_dates(
    frame: pl.DataFrame, records: Records, table: Table, layout: Layout, surroundings: Surroundings
) -> Iterator[Finding]:
    """Generates an error if a file says that it is as at one date, and is being taken as at another."""
    day = surroundings.at
    if table.name == "assets" and "date" in frame and frame["date"].n_unique() == 1 and "date" not in layout.values:
        day = frame["date"][0]
    if day is None:
        return
    stated = []
    for label in [*_columns_of_one_date(records), *labels_of(records, surroundings)]:
        for text in _dates_of_data(label.text):
            days = days_named(text, layout.date_order)
            months = set() if days else months_named(text)
            if month_end(day) in months or any(abs((each - day).days) <= _MOST_DAYS_OUT for each in days):
                return
            stated += [(label, _nearest(days | months, day))] if days or months else []
    for label, own_day in stated[:1]:
        problem = f"by {label.place}, the data is as at {own_day}, but it is being taken as at {day}"
        remedy = "Check that it is the right file, and name it for the date of its data or value it at that date."
        if table.name == "assets":
            remedy = "Check that it is the right statement, and correct whichever date is wrong."
        yield Finding(problem, remedy, values=(label.text,), kind="plausibility", check="as_at")


def _nearest(days: set[date], day: date) -> date:
    return min(days, key=lambda each: abs(each - day))


def _dates_of_data(text: str) -> Iterator[str]:
    """Generates the text after each "as at" that is about the data."""
    for clause in re.split(r"[;|(]|\.\s|\s[-\u2013]\s", text):
        found = _DATE_AFTER_AS_AT.search(clause)
        if found and not _OF_SOMETHING_ELSE.search(clause[: found.start()]):
            yield found[1]


def _columns_of_one_date(records: Records) -> Iterator[Label]:
    for column, cells in unread_columns(records):
        heading = column.name
        if _HEADING_OF_DATE.fullmatch(heading):
            dates = cells.drop_nulls()
            # One member's "effective date" may be that of their own last change.
            if dates.n_unique() == 1 and (len(dates) > 1 or "effective" not in heading.lower()):
                yield Label(f"as at {dates[0]}", f"the column {heading!r}")


def other_periods(claims: Mapping[Amounts, list[Claim]], frame: pl.DataFrame, table: Table) -> Iterator[Finding]:
    """Generates a finding for each column of payments that is said to be for another period than its rows are.

    A row of cash flows is what was paid, so "Contributions (p.a.)" in a row for each month would be twelve times over.
    """
    findings = []
    for group, own in claims.items():
        claim = next((claim for claim in own if claim.aspect == "period" and claim.standing < Standing.NAME), None)
        is_flow = group.column.unit == "currency" and not re.search("value|liability|amount", group.column.name)
        rows_a_year = _rows_a_year(group, frame, table) if claim and is_flow else None
        if claim and rows_a_year and not 0.7 < TIMES_A_YEAR[claim.value] / rows_a_year < 1.4:
            problem = f"by {claim.place}, the amounts are {ADJECTIVES[claim.value]}, but the rows are for other periods"
            remedy = "Give in each row all that is paid in that row's own period."
            column, words = group.column.name, (claim.words,)
            findings.append(Finding(problem, remedy, column=column, values=words, kind="plausibility", check="period"))
    yield from dict.fromkeys(findings)


def _rows_a_year(group: Amounts, frame: pl.DataFrame, table: Table) -> float | None:
    """How many rows a year hold a column's amounts, or None if that cannot be told."""
    if table.name in _TABLES_BY_YEAR:
        return 1.0
    if "date" not in frame:
        return None
    rows = frame.filter(pl.col(group.column.name) != 0)
    days = rows["date"].drop_nulls().unique().sort().diff()
    if "period_start" in rows and rows["period_start"].count():
        days = rows["date"] - rows["period_start"]
    usual_days = pl.select(pl.lit(days).dt.total_days().median()).item()
    return 365.25 / usual_days if usual_days else None
