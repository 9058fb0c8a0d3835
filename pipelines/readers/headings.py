"""Finds a table's headings in a file, under any of their usual spellings."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import polars as pl

from fundline.checks.columns import InputColumn, Table
from fundline.checks.contracts import as_written
from fundline.checks.findings import Finding, Refusal, suggestion
from fundline.pipelines.readers.sheets import TOP_ROWS, Sheet
from fundline.pipelines.settings.file_layout import GONE, Layout, where_set

# Only a note that leaves the meaning as it is. "Salary (monthly)" must not pass for the salary.
_PLAIN_UNIT = re.compile(r"[(\[]?\s*([£$€]|\b(gbp|usd|aud|eur)\b)?\s*(\bp\.?a\b\.?|per annum|a year)?\s*[)\]]?$")
_FORMAT = re.compile(r"\s*\((m/f|y/n|[dmy]{1,4}[/.-][dmy]{1,4}[/.-][dmy]{1,4})\)$")


def heading(text: str) -> str:
    return re.sub(r"[\s_./:#-]+", "", _PLAIN_UNIT.sub("", _FORMAT.sub("", text.strip().lower()), count=1))


def _spellings(column: InputColumn, layout: Layout) -> set[str]:
    if column.name in layout.columns:
        return {heading(layout.columns[column.name])}
    taken = {*map(heading, layout.columns.values()), *map(heading, layout.ignore)}
    return set(map(heading, (column.name, *column.aliases))) - taken


@dataclass(frozen=True)
class Headings:
    positions: dict[str, int]  # of each column that is present
    findings: list[Finding]

    def as_written(self, cells: pl.DataFrame) -> pl.DataFrame:
        return cells.select("row", **{as_written(name): str(at) for name, at in self.positions.items()})


def locate(file: str, table: Table, sheets: list[Sheet], layout: Layout) -> tuple[Sheet, int]:
    """The sheet and row with the most of the table's headings."""
    found = []
    for sheet in chosen(file, sheets, layout.sheet):
        scores = _scores(table, sheet, layout)
        if max(scores, default=0) >= 2:
            found.append((max(scores), sheet, scores.index(max(scores))))
    if not found:
        names = ",".join(column.name for column in table.columns if not column.rare)
        remedy = (
            f"Put the headings {names} in its first {TOP_ROWS} rows, "
            f"or give its own as columns {where_set(table.name)}."
        )
        raise Refusal(Finding(f"has no row of headings for {table.name}", remedy, file))
    # A summary sheet shares a heading or two. One that shares most may hold more of the records.
    required = sum(not column.optional and not column.blank for column in table.columns)
    found = [each for each in found if each[0] >= min(required - 1, max(score for score, *_ in found))]
    if len(found) > 1:
        problem = f"more than one sheet holds {table.name}: {', '.join(str(sheet.name) for _, sheet, _ in found)}"
        remedy = f"Put all the rows on one sheet, and name it as sheet {where_set(table.name)}."
        raise Refusal(Finding(problem, remedy, file))
    return found[0][1:]


def recognised(tables: Sequence[Table], sheets: list[Sheet], layout_of: Callable[[str], Layout]) -> Table | None:
    """The table with the most headings in any one row. The last wins a tie on one heading, as a grid has only `age`."""
    scores = [
        max((max(_scores(each, sheet, layout_of(each.name)), default=0) for sheet in sheets), default=0)
        for each in tables
    ]
    if max(scores) > 1:
        return tables[scores.index(max(scores))]
    return tables[-1] if scores[-1] else None


def _scores(table: Table, sheet: Sheet, layout: Layout) -> list[int]:
    """How many of the table's headings each row has."""
    spellings = [_spellings(column, layout) for column in table.columns]
    return [
        sum(not each.isdisjoint(cells) for each in spellings) for cells in (set(map(heading, row)) for row in sheet.top)
    ]


def chosen(file: str, sheets: list[Sheet], name: str | None) -> list[Sheet]:
    names = [sheet.name for sheet in sheets if sheet.name]
    if name is None or not names:
        return sheets
    if not (named := [sheet for sheet in sheets if str(sheet.name).strip().lower() == name.strip().lower()]):
        raise Refusal(Finding(f"has no sheet {name!r}", suggestion(name, names), file))
    return named


def match(table: Table, written: list[str], layout: Layout, below: Sequence[list[str]] = ()) -> Headings:
    present, where = [heading(text) for text in written], where_set(table.name)
    positions, faults = {}, _layout_faults(table, layout)
    used = {at for at, name in enumerate(present) if name in map(heading, layout.ignore) or not written[at]}
    for column in table.columns:
        found = [at for at, name in enumerate(present) if name in _spellings(column, layout)]
        if column.type == "text" and present.count(heading(column.name)) == 1 and column.name not in layout.columns:
            found = [present.index(heading(column.name))]
        used.update(found)
        if len(found) > 1:
            remedy = f"Keep one, or name it as columns.{column.name} {where}."
            faults.append(
                Finding("appears more than once", remedy, column=column.name, values=tuple(written[at] for at in found))
            )
        elif found:
            positions[column.name] = found[0]
        elif not column.optional or column.name in layout.columns:
            remedy = (
                f"Add it, or give its heading as columns.{column.name} {where}."
                + " Its cells may be blank." * column.blank
            )
            faults.append(Finding("is missing", remedy, column=column.name, values=tuple(filter(None, written))))
    if len(set(positions.values())) < len(positions):
        faults.append(Finding("one heading stands for two columns", f"Give each its own, as columns {where}."))
    unknown = tuple(text for at, text in enumerate(written) if at not in used)
    if tranches := tuple(text for text in unknown if re.search(r"^pension($|[\W_])|[\W_]pension$", text.lower())):
        remedy = f"Describe the tranche under [benefits.tranches], or list the column as ignore {where}."
        faults.append(Finding("a pension column has no tranche in scheme.toml", remedy, values=tranches))
    elif unknown:
        remedy = f"Check that the valuation needs none of them, and list them as ignore {where}."
        if absent := [each.name for each in table.columns if each.name not in positions and not each.rare]:
            remedy = (
                f'If one is {" or ".join(absent)}, say so {where}, as in columns.{absent[0]} = "HEADING". '
                "List those that the valuation does not need as ignore there."
            )
        # Where every column is optional, a misspelt one would be silently taken as absent.
        numeric = any(
            re.fullmatch(r"[^a-zA-Z]*\d[^a-zA-Z]*", cell)
            for row in below
            for at, cell in enumerate(row[: len(written)])
            if at not in used
        )
        strict = numeric and all(column.optional for column in table.columns[1:])
        problem = "some columns are not recognised" if strict else "some columns are not used"
        faults.append(Finding(problem, remedy, values=unknown, severity="error" if strict else "warning"))
    return Headings(positions, faults)


def _layout_faults(table: Table, layout: Layout) -> list[Finding]:
    allowed = {
        "columns": [column.name for column in table.columns],
        "codes": [column.name for column in table.columns if column.type == "code"],
        "per": [column.name for column in table.columns if column.unit == "currency a year"],
    }
    faults = []
    for column in table.columns:
        known = [*map(str.lower, column.choices), *GONE * (column.name == "status")]
        for target in layout.codes.get(column.name, {}).values():
            if known and target.lower() not in known:
                faults.append(
                    Finding(f"codes.{column.name} {where_set(table.name)} maps to {target}", suggestion(target, known))
                )
    return faults + [
        Finding(
            f"{key}.{name} {where_set(table.name)} names no such column",
            suggestion(name, names) if names else "Remove it.",
        )
        for key, names in allowed.items()
        for name in getattr(layout, key)
        if name not in names
    ]
