"""Supplies a column that a sheet lacks, where every row would hold the same value.

A sheet named "Pensioners" needs no column of statuses, and a statement titled "Valuation at 31 March 2022" needs no
column of dates. The value is taken from the layout's `values` or else, with a note, from the sheet's *labels*: its
name, its title and its file's name. Labels that disagree supply nothing, and the column is then reported as missing.
"""

import re
from dataclasses import replace
from pathlib import PurePath

import polars as pl

from fundline.checks.contracts import as_written
from fundline.checks.declarations import InputColumn, Table
from fundline.checks.findings import Finding, suggestion
from fundline.pipelines.readers.dates_in_names import days_named, months_named
from fundline.pipelines.readers.records import Records, records_of
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.settings.file_layout import Layout, setting, where_set

TRY_MAP = "`fundline map` on the file suggests the settings."

_WORDS_FOR_STATUS = {
    "active": r"(?<!non )actives?",
    "deferred": r"(deferreds?|preserveds?)( pensioners?)?",
    "pensioner": r"(?<!deferred )(?<!preserved )(?<!dependant )(?<!spouse )(?<!non )(pensioners?|retirees?)",
    "dependant": r"depend[ae]nts?|spouses?|widow(er)?s?",
}
_DATE_OF_PRINTING = re.compile(r"\b(run|print|produc|prepar|generat|creat|issu|export|download)", re.IGNORECASE)
_AS_AT = re.compile(r"\b(at|as of|valuation date|statement date|end(ed|ing)?)\b", re.IGNORECASE)


def records_with_values(
    file_name: str, sheet: Sheet, table: Table, layout: Layout, may_lack: frozenset[str] = frozenset()
) -> tuple[Records, Layout] | None:
    """A sheet's records with any implied columns added, and the layout that read them. None if it has no headings.

    `may_lack` has the columns whose headings the settings give for the table as a whole, and that this part of the
    table need not have.
    """
    records = records_of(sheet, table, layout)
    if records is None:
        return None
    absent = may_lack.intersection(records.missing_columns)
    if absent:
        columns = {name: heading for name, heading in layout.columns.items() if name not in absent}
        return records_with_values(file_name, sheet, table, layout.model_copy(update={"columns": columns}))

    implied, notes = _implied(file_name, records, table, layout)
    if implied:
        layout = layout.model_copy(update={"values": layout.values | implied})
        records = records_of(sheet, table, layout) or records
    findings = [*notes, *(_with_route(finding, records, table) for finding in records.findings)]
    findings += _unusable_values(records, table, layout)
    constants = [
        pl.lit(value or None, pl.String).alias(as_written(name))
        for name, value in layout.values.items()
        if as_written(name) not in records.text and any(column.name == name for column in table.columns)
    ]
    if layout.id_prefix and as_written("member_id") in records.text:
        constants.append((layout.id_prefix + pl.col(as_written("member_id"))).alias(as_written("member_id")))
    return replace(records, text=records.text.with_columns(constants), findings=findings), layout


def choices_named(column: InputColumn, label: str) -> set[str]:
    """The codes of a column, such as statuses or sections, that a label names."""
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).lower()))
    patterns = _WORDS_FOR_STATUS if column.name == "status" else {}
    return {
        choice
        for choice in column.choices
        if re.search(rf"\b({patterns.get(choice) or re.escape(re.sub(r'[_ -]+', ' ', choice.lower()))})\b", words)
    }


def _implied(file_name: str, records: Records, table: Table, layout: Layout) -> tuple[dict[str, str], list[Finding]]:
    """The values that the labels give for missing columns, with a note of each."""
    values, notes = {}, []
    for column in table.columns:
        if column.name not in records.missing_columns or column.name in layout.columns:
            continue
        named = _named_by_labels(column, table, file_name, records, layout)
        if len(named) == 1:
            values[column.name] = named.pop()
            problem = f"has no column {column.name}, so by its name or title every row's is {values[column.name]}"
            notes.append(Finding(problem, "None is needed.", severity="note"))
    if _lists_only_actives_without_pensions(records, layout.values | values):
        values |= {name: "" for name in records.missing_columns if name.startswith("pension_")}
    return values, notes


def _named_by_labels(column: InputColumn, table: Table, file_name: str, records: Records, layout: Layout) -> set[str]:
    """What the labels give for a column. The file's name is the widest label, and is heeded only if no other is."""
    titles = [" ".join(row).strip() for row in records.sheet.top_rows[: records.header]]
    sheet_name = records.sheet.name or ""
    path = PurePath(file_name)
    if column.name in ("status", "section"):
        on_sheet = {choice for label in (sheet_name, *titles) for choice in choices_named(column, label)}
        return on_sheet or choices_named(column, path.stem)
    if column.name == "date" and table.name == "assets":
        titles = [title for title in titles if _AS_AT.search(title) or not _DATE_OF_PRINTING.search(title)]
        for labels in ([sheet_name, *titles], [path.stem], [path.parent.name]):
            days = {day for label in labels for day in days_named(label, layout.date_order) or months_named(label)}
            if days:
                return set(map(str, days))
    return set()


def _lists_only_actives_without_pensions(records: Records, values: dict[str, str]) -> bool:
    """Whether a sheet is of actives whose pensions are to be worked out, with no column left over that could be one."""
    has_pensions = any(name.startswith("pension_") for name in records.text.columns)
    has_unused_columns = any(use == "unused" for _, use in records.column_uses)
    if has_pensions or has_unused_columns:
        return False
    if as_written("status") in records.text:
        return bool(records.text[as_written("status")].str.contains("(?i)^actives?$").all())
    return values.get("status") == "active"


def _with_route(finding: Finding, records: Records, table: Table) -> Finding:
    """Adds, to the remedy for a missing column, how to give one value for all the rows."""
    column = next((column for column in table.columns if column.name == finding.column), None)
    if column is None or finding.problem != "is missing":
        return finding
    if column.name in ("status", "section") or (column.name, table.name) == ("date", "assets"):
        route = f"If every row has the same {column.name}, give that as values.{column.name} {where_set(table.name)}."
    elif column.name.startswith("pension_") and not any(use == "unused" for _, use in records.column_uses):
        route = f"If nobody here has that pension, add {setting(table.name, ('values', column.name), '')}."
    elif table.name in ("members", "assets"):
        route = TRY_MAP
    else:
        return finding
    return replace(finding, remedy=f"{finding.remedy} {route}")


def _unusable_values(records: Records, table: Table, layout: Layout) -> list[Finding]:
    """An error for each of the layout's `values` that is for no column, or for one that the sheet has."""
    names = [column.name for column in table.columns]
    findings = []
    for name in layout.values:
        key = f"values.{name} {where_set(table.name)}"
        if name not in names:
            findings.append(Finding(f"{key} names no such column", suggestion(name, names)))
        elif as_written(name) in records.text:
            remedy = "Remove the key, or give it only for the parts that lack the column."
            findings.append(Finding(f"has a column {name}, so {key} would be ignored", remedy))
    return findings
