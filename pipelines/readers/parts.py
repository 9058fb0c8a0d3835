"""Chooses the sheets of a file that hold a table. unread_sheets.py reports the others.

An extract or a set of statements may be in several *parts*, such as a sheet for each status or date. Any other table
must be on one sheet. A zip counts as a workbook whose sheets are its files.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath

import polars as pl

from fundline.checks.contracts import as_written
from fundline.checks.declarations import Table
from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.readers.dates_in_names import without_dates
from fundline.pipelines.readers.headings import no_headings, sheets_to_search
from fundline.pipelines.readers.implied_values import TRY_MAP, choices_named, records_with_values
from fundline.pipelines.readers.records import Records
from fundline.pipelines.readers.sheets import TOP_ROWS, Sheet
from fundline.pipelines.settings.file_layout import Layout, setting, toml_key, toml_value, where_set

TABLES_IN_PARTS = ("members", "assets")

# Words in the name of a sheet or file whose rows may well not belong in the table, though its headings fit.
DOUBTFUL_NAME = re.compile(
    r"(?<![a-z])(leavers?|left|deaths?|died|dead|deceased|exits?|exited|transfers?|transferred|commuted|ceased|refunds?"
    r"|joiners?|movements?|changes|queries|excluded|suspended|former|contingent|prior|previous|last|old(?!.mutual)|backup|copy"
    r"|draft|superseded|example|sample|template|test)(?![a-z])",
    re.IGNORECASE,
)
_CONTINUATION = re.compile(r"(sheet|page|part|members?|data|extract)?[\W_]*(\d\d?)?\)?(\.\w+)?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class SheetPart:
    """A sheet that has a table's headings, with its records and the layout that read them."""

    records: Records
    layout: Layout
    pattern: str | None  # its key under the layout's `parts`, whether given yet or not; None if it is the only part

    @property
    def name(self) -> str | None:
        return self.records.sheet.name

    @property
    def column_count(self) -> int:
        return len(self.records.text.columns) - 1

    def redirected(self, remedy: str, table: Table) -> str:
        """A remedy whose settings are for this part alone, so that following it cannot spoil another part."""
        if self.pattern is None:
            return remedy
        return remedy.replace(f"[files.{table.name}]", f"[files.{table.name}.parts.{toml_key(self.pattern)}]")


def find_parts(
    file: str, table: Table, sheets: list[Sheet], layout: Layout, is_one_of_several: bool = False
) -> list[SheetPart]:
    """The sheets that hold a table. `is_one_of_several` says that other files hold more of it."""
    searched = sheets_to_search(file, sheets, layout.for_part(*_names_of(file)).sheet)
    searched = [sheet for sheet in searched if not layout.ignores_sheet(sheet.name)]
    found = [part for sheet in searched if (part := part_on(file, sheet, table, layout, is_shared=False))]
    if not found:
        names = ",".join(column.name for column in table.columns if not column.rare)
        where = where_set(table.name)
        if is_one_of_several:  # headings that were given for the whole table would spoil its other files
            where = f"under [files.{table.name}.parts.{toml_key(_pattern_for(PurePath(file).name))}] in scheme.toml"
        remedy = f"Put the headings {names} in its first {TOP_ROWS} rows, or give its own as columns {where}."
        if table.name in TABLES_IN_PARTS:
            remedy += f" {TRY_MAP}"
        raise Refusal(no_headings(file, table, searched, layout, remedy))

    # A summary sheet may share a heading or two with the table. A sheet counts if it lacks at most one essential
    # column, or has as many columns as any other sheet, or is named in the settings.
    essential_count = sum(1 for column in table.columns if not column.optional and not column.blank)
    enough = min(essential_count - 1, max(part.column_count for part in found))
    found = [part for part in found if part.column_count >= enough or layout.parts_matching(part.name)]
    if len(found) == 1 and not is_one_of_several:
        return found
    if table.name not in TABLES_IN_PARTS:
        raise Refusal(_more_than_one_sheet(file, table, found))

    parts = [part_on(file, part.records.sheet, table, layout, len(found) > 1, is_shared=True) or part for part in found]
    doubts = list(_doubtful_parts(file, table, parts, layout, is_one_of_several))
    if doubts:
        raise Refusal(*doubts)
    return parts


def part_on(
    file: str, sheet: Sheet, table: Table, layout: Layout, has_other_sheets: bool = False, *, is_shared: bool
) -> SheetPart | None:
    """The table's records on a sheet, if any. `is_shared` says that the layout serves other parts as well."""
    # A workbook often shares its stem with one of its sheets, and that sheet's keys must not reach the others.
    names = (PurePath(file).name, sheet.name) if sheet.name else _names_of(file)
    own_headings = {name for pattern in layout.parts_matching(*names) for name in layout.parts[pattern].columns}
    may_lack = frozenset(layout.columns.keys() - own_headings) if is_shared else frozenset()
    found = records_with_values(file, sheet, table, layout.for_part(*names), may_lack)
    if found is None:
        return None
    own_name = str(sheet.name) if has_other_sheets else PurePath(file).name
    given = layout.parts_matching(own_name, *(() if has_other_sheets else names))
    pattern = given[-1] if given else _pattern_for(own_name)
    return SheetPart(*found, pattern if is_shared else None)


def _names_of(file: str) -> tuple[str, str]:
    return PurePath(file).name, PurePath(file).stem


def _pattern_for(name: str) -> str:
    """A pattern for a part at any date, such as "*-actives.csv". A name that is only a date is kept as it is."""
    pattern = without_dates(name)
    return pattern if re.search(r"[^\W\d_]", PurePath(pattern).stem) else name


def _more_than_one_sheet(file: str, table: Table, parts: Sequence[SheetPart]) -> Finding:
    names = ", ".join(str(part.name) for part in parts)
    remedy = f"Put all the rows on one sheet. If one already has them all, name it as sheet {where_set(table.name)}."
    return Finding(f"more than one sheet holds {table.name}: {names}", remedy, file)


def _doubtful_parts(
    file: str, table: Table, parts: Sequence[SheetPart], layout: Layout, is_one_of_several: bool
) -> Iterator[Finding]:
    """Generates an error for each part that might be another scheme's, or be of former members or an earlier date."""
    stem = PurePath(file).stem
    if is_one_of_several and DOUBTFUL_NAME.search(stem) and not layout.parts_matching(*_names_of(file)):
        own_path = re.sub(rf"^.*?(?=\b{table.name}\b)", "", file, count=1) if "/" in file else file
        remedy = (
            f"If it belongs with them, add {setting(table.name, ('parts', _pattern_for(PurePath(file).name)), {})}. "
            f"If not, add `ignore = {toml_value([own_path])}` under [files] in scheme.toml."
        )
        yield Finding(f"is named as if it did not belong with the other files of {table.name}", remedy, file)
    if len(parts) == 1:
        return
    for part in parts:
        reason = _reason_to_doubt(table, part, parts)
        if reason and not layout.parts_matching(part.name):
            declaration = setting(table.name, ("parts", str(part.pattern)), {})
            remedy = (
                f"If its rows are to be read with the others, add {declaration}. "
                f"If not, add {setting(table.name, 'ignore_sheets', [part.name])}."
            )
            yield Finding(f"is one of several sheets of {table.name}, and {reason}", remedy, file, part.name)


def _reason_to_doubt(table: Table, part: SheetPart, parts: Sequence[SheetPart]) -> str | None:
    if part.records.text.is_empty():
        return None
    if part.records.sheet.hidden:
        return "is hidden"
    if DOUBTFUL_NAME.search(str(part.name)):
        return "is named as if it did not belong with the others"
    if table.name != "members" or _CONTINUATION.fullmatch(str(part.name)):
        return None
    if any(choices_named(column, str(part.name)) for column in table.columns if column.name in ("status", "section")):
        return None
    others = {status for other in parts if other is not part for status in statuses_of(other)}
    if statuses_of(part) & others:
        return "nothing shows that it is of the same scheme and date as the others"
    return None


def statuses_of(part: SheetPart) -> set[str]:
    """The statuses on a sheet of members, as they are written."""
    column = part.records.text.get_column(as_written("status"), default=pl.Series(dtype=pl.String))
    return set(column.drop_nulls().unique().str.to_lowercase())
