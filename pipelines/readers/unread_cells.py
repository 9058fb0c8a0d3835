"""Heeds what an extract says of its members in the columns that are not read.

Such a column may say that a member has gone (marked_rows.py), that a pensioner is really a spouse, or that an active
has more or less service than the dates show. These checks follow the actuary's corrections and exclusions, so that
those can settle them.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from fundline.checks.contracts import as_written
from fundline.checks.declarations import Table
from fundline.checks.findings import ANY_CODE, Finding, with_rows
from fundline.checks.members import EXTRA_SERVICE, extract_date_of
from fundline.models.liabilities.past_service import SERVICE_COLUMN
from fundline.pipelines.readers.amount_groups import unread_columns
from fundline.pipelines.readers.gathering import statuses_in
from fundline.pipelines.readers.marked_rows import member_rows, without_marked_rows
from fundline.pipelines.readers.parse_cells import is_more_than_nil
from fundline.pipelines.readers.records import Records
from fundline.pipelines.readers.unused_columns import NOT_USED, Unused
from fundline.pipelines.readers.usual_headings import EXTRA_YEARS, LIKELY_WORDS, tranche_columns
from fundline.pipelines.settings.file_layout import Layout, setting, toml_entries, where_set

_A_DEPENDANT = (
    r"(?i)^(spouse|widow(er|\(er\)|/er)?|child(ren)?|depend[ae]nt|orphan|survivor|sps?|wid|chd|dep)"
    r"(['\u2019]?s)?( pension(er)?)?$"
)
_OF_KIND = re.compile(r"type|categ|\b(cat|class|kind|status|basis|reason|payee|recipient)\b")
_OF_SOMEONE_ELSE = re.compile(
    r"marital|marri|\bmar\b|name|nomin|\bkin\b|contact|death|spouse|partner|conting|revers|wish"
)
_MOST_CODES = 12
_MOST_YEARS = 50


def with_unread_cells_heeded(
    text: pl.DataFrame, records: Records, table: Table, layout: Layout
) -> tuple[pl.DataFrame, list[Finding]]:
    """An extract's text, less any marked members that the settings leave out, and the findings on unread cells."""
    if table.name != "members" or text.is_empty():
        return text, []
    ignored = {heading for heading, use in records.column_uses if use == "ignored"}
    unread = [Unused(column, cells) for column, cells in unread_columns(records) if cells.count()]
    if not (unread or records.sheet.comments or records.sheet.struck_cells):
        return text, []
    unused = [each for each in unread if each.column.name not in ignored]
    statuses = statuses_in(text, table, layout)
    findings = list(_signs_of_service(unused, text, statuses, records, table, layout))

    for each in unused:
        for finding in _signs_of_dependants(each, text, statuses, records):
            findings.append(finding)
            # A date of death on such a row is the member's, and must not take away the spouse's pension.
            statuses = statuses.clone().set(text["row"].is_in(finding.rows), "dependant")
    text, marks = without_marked_rows(text, statuses, unread, ignored, records, layout, extract_date_of(table))
    return text, [*findings, *marks]


def by_member(column: Unused, members: pl.DataFrame, records: Records) -> pl.DataFrame:
    """Some members, each with their first filled `cell` in a column that is not read."""
    cells = pl.DataFrame({"row": member_rows(records), "cell": column.text}).drop_nulls().unique("row", keep="first")
    return members.join(cells, on="row", how="left", maintain_order="left")


def _signs_of_dependants(
    column: Unused, text: pl.DataFrame, statuses: pl.Series, records: Records
) -> Iterator[Finding]:
    """Generates a finding if a column's codes say that some who are read as pensioners are spouses or children."""
    if _OF_SOMEONE_ELSE.search(column.words) or not column.text.str.contains(_A_DEPENDANT).any():
        return
    is_pensioner = (statuses == "pensioner").fill_null(False)
    members = by_member(column, text, records)
    dependants = members.filter(is_pensioner, pl.col("cell").str.contains(_A_DEPENDANT))
    if dependants.is_empty():
        return
    name, codes = column.column.name, members["cell"].drop_nulls().unique(maintain_order=True)
    remedy = "Correct the status of each to dependant, in decisions.toml."
    meanings = {}
    if is_pensioner.all() and len(codes) <= _MOST_CODES:
        is_dependant = codes.str.contains(_A_DEPENDANT)
        meanings = {
            code: "dependant" if it_is else "pensioner" for code, it_is in zip(codes, is_dependant, strict=True)
        }
        remedy = (
            f"To read it as the status, add {setting('members', 'columns.status', name)}, and, after checking each "
            f"code, {setting('members', 'codes.status', ANY_CODE)}."
        )
    problem = f"the column {name!r}, which is not read, says that the pensioner is a spouse or a child"
    remedy += f" If they are pensioners in their own right, list the column as ignore {where_set('members')}."
    finding = Finding(problem, remedy, kind="plausibility", check="dependants", codes=toml_entries(meanings))
    is_plain = _OF_KIND.search(column.words) and not re.search("benefici|relation|depend", column.words)
    yield with_rows(finding if is_plain else replace(finding, severity="warning"), dependants, "cell")


def _signs_of_service(
    unused: Sequence[Unused], text: pl.DataFrame, statuses: pl.Series, records: Records, table: Table, layout: Layout
) -> Iterator[Finding]:
    """Generates a finding for each column of added years, for actives valued by their service."""
    uses_formula = (statuses == "active").fill_null(False)
    for declared in tranche_columns(table):
        if as_written(declared.name) in text:
            uses_formula &= ~is_more_than_nil(text[as_written(declared.name)])
    gives_service = as_written(SERVICE_COLUMN) in text
    extras = [each for each in unused if EXTRA_YEARS.search(each.words) and _may_be_service(each)]
    for each in extras:
        actives = by_member(each, text.filter(uses_formula), records).filter(pl.col("cell").str.contains("[1-9]"))
        if len(actives):
            is_in_doubt = not gives_service or actives[as_written(SERVICE_COLUMN)].has_nulls()
            problem = (
                f"the column {each.column.name!r} seems to give extra service, which is not read, "
                "for an active whose benefit is worked out from service"
            )
            remedy = _remedy_for_extras(extras, records, layout)
            finding = Finding(
                problem,
                remedy,
                severity="error" if is_in_doubt else "warning",
                kind="plausibility",
                check="extra_service",
            )
            yield with_rows(finding, actives, "cell")


def _may_be_service(column: Unused) -> bool:
    """Whether a column is of lengths of time, and not of dates or money."""
    return not re.search(r"\b(date|dt|cont\w*|cost|amount|value|pension)\b|%", column.words)


def _remedy_for_extras(extras: Sequence[Unused], records: Records, layout: Layout) -> str:
    """The remedy, which quotes a setting only if the columns are plainly in years."""
    unless = f"If it is counted already, or earns nothing, list it as ignore {where_set('members')}."
    is_in_years = layout.service_in in (None, "years") and all(
        not re.search(r"\b(months?|mths?|days?)\b", each.words)
        and each.text.cast(pl.Float64, strict=False).le(_MOST_YEARS).all()
        for each in extras
    )
    if not is_in_years:
        return (
            f"Name it as columns.{EXTRA_SERVICE}, and give as service_in the unit of every column of service. {unless}"
        )
    names = [records.columns[place].name for place in records.sources.get(EXTRA_SERVICE, ())]
    names += [each.column.name for each in extras]
    key = setting("members", ("columns", EXTRA_SERVICE), names[0] if len(names) == 1 else {"sum": names})
    return f"If these years are on top of the other service, add {key}. {unless}"


def without_columns_queried(findings: Sequence[Finding]) -> list[Finding]:
    """Takes out of the warning on unused columns, which offers to ignore them, any that has a finding of its own."""
    particular = [finding for finding in findings if finding.check and finding.severity != "note"]

    def is_queried(name: str) -> bool:
        in_values = any(str(value).startswith(f"{name}: ") for finding in particular for value in finding.values)
        return in_values or any(repr(name) in finding.problem for finding in particular)

    kept = []
    for finding in findings:
        if not finding.problem.startswith(NOT_USED):
            kept.append(finding)
        elif names := tuple(name for name in finding.values if not is_queried(name)):
            kept.append(replace(finding, values=names))
    return kept


def pointing_to_unused(findings: Sequence[Finding], records: Records, table: Table) -> list[Finding]:
    """Where an error is for want of a column that the sheet lacks, adds to its remedy any unused one that may be it."""
    unused_names = {heading for heading, use in records.column_uses if use == "unused"}
    if table.name != "members" or not unused_names:
        return list(findings)
    unused = [Unused(column, cells) for column, cells in unread_columns(records) if column.name in unused_names]

    def with_pointer(finding: Finding) -> Finding:
        name = finding.column
        if finding.severity != "error" or name is None or name not in LIKELY_WORDS or as_written(name) in records.text:
            return finding
        likely = [
            each.column.name for each in unused if re.search(LIKELY_WORDS[name], each.words) and each.text.count()
        ]
        likely = [heading for heading in likely if not re.search(r"(?i)spouse|partner|reason|freq|method", heading)]
        if not likely or finding.problem == "appears more than once":
            return finding
        key = setting(table.name, ("columns", name), likely[0] if len(likely) == 1 else "HEADING")
        pointer = f"If the unused column {' or '.join(map(repr, likely))} is {name}, add {key}."
        return replace(finding, remedy=f"{pointer} Otherwise: {finding.remedy}")

    return [with_pointer(finding) for finding in findings]
