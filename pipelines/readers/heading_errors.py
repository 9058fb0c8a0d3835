"""The errors in a sheet's headings and in the settings that describe them.

A remedy quotes a setting in full only where the sheet shows that it is right. Elsewhere it has a word in capitals for
the user to replace, so that a remedy which is copied without thought is refused again, and cannot give a wrong figure.
"""

from collections.abc import Iterator, Mapping, Sequence

from fundline.checks.declarations import InputColumn, Table
from fundline.checks.findings import Finding, suggestion
from fundline.models.liabilities.benefits import STATUSES
from fundline.pipelines.readers.source_columns import SourceColumn, columns_called, normalised_heading
from fundline.pipelines.readers.unit_words import without_units
from fundline.pipelines.readers.usual_headings import PENSION, TRANCHE, tranche_columns, tranche_of
from fundline.pipelines.readers.vocabulary import Matches, Vocabulary, names_in_setting
from fundline.pipelines.settings.file_layout import DEPARTED_STATUSES, Layout, setting, where_set

MISSING = "is missing"


def is_needed(column: InputColumn, layout: Layout) -> bool:
    """Whether a sheet must have a column."""
    return column.name in layout.columns or not (column.optional or column.name in layout.values)


def missing_column(table: Table, column: InputColumn, columns: Sequence[SourceColumn]) -> Finding:
    """The error for a declared column that none of a sheet's `columns` is."""
    remedy = f"Add it, or give its heading as columns.{column.name} {where_set(table.name)}."
    if column in tranche_columns(table):
        tranche = normalised_heading(tranche_of(column))
        named = [each for each in columns if each.labels and normalised_heading(without_units(each.name)) == tranche]
        if len(named) == 1:
            key = setting(table.name, ("columns", column.name), named[0].name)
            remedy = f"If the column {named[0].name!r} holds that pension, add {key}."
        elif len(tranche_columns(table)) > 1:
            remedy += f" If there is a row for each tranche, give columns.{TRANCHE} and columns.{PENSION} instead."
    if column.blank:
        remedy += " Its cells may be blank."
    return Finding(MISSING, remedy, column=column.name, values=tuple(each.name for each in columns if each.labels))


def clashes(vocabulary: Vocabulary, matches: Matches, always_filled: Sequence[SourceColumn] = ()) -> Iterator[Finding]:
    """Generates an error wherever the headings do not pair off with the declared columns one to one.

    `always_filled` are the columns that have no blank cell.
    """
    table = vocabulary.table
    if _has_second_table(vocabulary, matches):
        remedy = "Put each table on a sheet of its own, or put one beneath the other."
        for name, rivals in matches.rivals.items():
            problem = "appears more than once, so a second table seems to stand beside the first"
            yield Finding(problem, remedy, column=name, values=_described(rivals))
        return
    for name, rivals in matches.rivals.items():
        remedy = _remedy_for_rivals(table, name, rivals, always_filled)
        yield Finding("appears more than once", remedy, column=name, values=_described(rivals))

    read = [source.column for sources in matches.sources.values() for source in sources]
    shared = [column for column in dict.fromkeys(read) if read.count(column) > 1]
    if shared:
        remedy = f"Give each its own, as columns {where_set(table.name)}."
        yield Finding("one heading stands for two columns", remedy, values=_described(shared))


def _has_second_table(vocabulary: Vocabulary, matches: Matches) -> bool:
    """Whether several headings are repeated, and among them one that every record has but a spouse's details lack."""
    return len(matches.rivals) > 1 and bool(matches.rivals.keys() & vocabulary.essential - {"sex", "date_of_birth"})


def _described(columns: Sequence[SourceColumn]) -> tuple[str, ...]:
    return tuple(f"{column.name} ({column.by_letter})" for column in columns)


def _remedy_for_rivals(
    table: Table, name: str, rivals: Sequence[SourceColumn], always_filled: Sequence[SourceColumn]
) -> str:
    spouses_column = f"spouse_{name}"
    could_be_spouses = any(column.name == spouses_column for column in table.columns)
    full = [column for column in rivals if column in always_filled]
    if could_be_spouses and len(rivals) == 2 and len(full) == 1:
        other = next(column for column in rivals if column not in full)
        return (
            f"Only {full[0].by_letter} is filled for every member. If that is the member's own, add "
            f"{setting(table.name, ('columns', name), full[0].by_letter)}. If the other is the spouse's, add "
            f"{setting(table.name, ('columns', spouses_column), other.by_letter)}."
        )
    remedy = f"Name the right one by its letter, as in {setting(table.name, ('columns', name), 'column LETTER')}."
    if could_be_spouses:
        return f"{remedy} If the other is the spouse's, name it as columns.{spouses_column}."
    if name.startswith("pension_"):
        return (
            f"{remedy} If they are different parts of the pension, each needs a tranche under [benefits.tranches]. "
            f"Parts of one tranche can be listed as columns.{name}.sum."
        )
    return remedy


def headings_not_found(table: Table, layout: Layout, columns: Sequence[SourceColumn]) -> Iterator[Finding]:
    """Generates a finding if a sheet has only some of the headings for one column. For a sum, it is an error."""
    for name, given in layout.columns.items():
        headings = names_in_setting(given)
        absent = tuple(heading for heading in headings if not columns_called(heading, columns))
        if 0 < len(absent) < len(headings):
            problem = f"lacks some of the headings that columns.{name} {where_set(table.name)} gives"
            if layout.is_summed(name):
                remedy = "Check their spelling. If this sheet or file has fewer to add, give its own under parts."
                yield Finding(problem, remedy, values=absent)
            else:
                yield Finding(problem, "Check their spelling.", values=absent, severity="warning")


def faults_in_layout(table: Table, layout: Layout) -> Iterator[Finding]:
    """Generates an error for each key of `columns` or `codes` that the table cannot use."""
    where = where_set(table.name)
    all_columns = [column.name for column in table.columns]
    code_columns = [column.name for column in table.columns if column.type == "code"]
    keys: list[tuple[str, Mapping[str, object], list[str]]]
    keys = [("columns", layout.columns, all_columns), ("codes", layout.codes, code_columns)]
    for key, entries, allowed in keys:
        for name in entries:
            if name not in allowed:
                remedy = suggestion(name, allowed) if allowed else "Remove it."
                yield Finding(f"{key}.{name} {where} names no such column", remedy)

    for column in table.columns:
        if layout.is_summed(column.name) and column.type != "number":
            yield Finding(f"columns.{column.name} {where} cannot be a sum", "Give one heading, or a list of them.")

    for name, given in layout.columns.items():
        if not isinstance(given, dict):
            continue
        if table.name != "members" or name == "status":
            yield Finding(f"columns.{name} {where} cannot be given by status", "Give one heading, or a list of them.")
            continue
        for status in given:
            if status not in STATUSES:
                yield Finding(f"columns.{name}.{status} {where} names no status", suggestion(status, STATUSES))

    for column in table.columns:
        known = [choice.lower() for choice in column.choices]
        if column.name == "status":
            known += DEPARTED_STATUSES
        for meaning in layout.codes.get(column.name, {}).values():
            if known and meaning.lower() not in known:
                yield Finding(f"codes.{column.name} {where} maps to {meaning}", suggestion(meaning, known))
