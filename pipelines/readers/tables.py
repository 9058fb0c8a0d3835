"""Finds a declared table in a file, parses it and holds it to its contract."""

import re
from dataclasses import dataclass, replace

import polars as pl

from fundline.checks.columns import Column, Table
from fundline.checks.contracts import as_written, breaches_of_contract
from fundline.checks.findings import CASES_KEPT, Finding, Refusal, gate
from fundline.pipelines.readers.files import InputFile
from fundline.pipelines.readers.sheets import Sheet, read_sheets
from fundline.pipelines.readers.values import parse_dates, parse_numbers

_SPELLINGS = {"m": "M", "male": "M", "f": "F", "female": "F", "y": "yes", "true": "yes", "n": "no", "false": "no"}


@dataclass(frozen=True, eq=False)
class Reading:
    """A table that met its contract. Its frame has the `row` of each record in the file."""

    table: str
    frame: pl.DataFrame
    sheet: str | None = None
    warnings: tuple[Finding, ...] = ()


def heading(text: str) -> str:
    return re.sub(r"[\s_-]+", "_", text.strip().lower())


def read_table(file: InputFile, table: Table, sheets: list[Sheet] | None = None) -> Reading:
    sheet, header = _locate(file, table, sheets or read_sheets(file))
    headings = sheet.top[header]
    faults = heading_faults(table, headings)
    cells = sheet.regular_columns(header) if headings[-1] else None
    if cells is None:
        body = sheet.rows.to_frame().with_row_index("row", offset=1).slice(header + 1)
        faults += _ragged(body.filter(pl.col("cells").list.join("") != ""), headings, sheet)
        each = (pl.col("cells").list.get(at, null_on_oob=True).alias(str(at)) for at in range(len(headings)))
        cells = body.select(each).select(pl.all().replace("", None))
    warnings = placed(file, sheet.name, faults)

    position = {heading(text): str(number) for number, text in enumerate(headings)}
    present = {column.name: position.get(heading(column.name)) for column in table.columns}
    written = (
        cells.with_row_index("row", offset=header + 2)
        .filter(pl.any_horizontal(pl.exclude("row").is_not_null()))
        .select(pl.col("row").cast(pl.Int64), **{as_written(name): at for name, at in present.items() if at})
    )
    del cells
    return Reading(table.name, under_contract(file, sheet, table, written), sheet.name, warnings)


def placed(file: InputFile, sheet: str | None, findings: list[Finding]) -> tuple[Finding, ...]:
    """Refuses on any error, and returns the warnings, all marked with where they are."""
    return gate(replace(finding, file=file.name, sheet=sheet) for finding in findings)


def under_contract(file: InputFile, sheet: Sheet, table: Table, written: pl.DataFrame) -> pl.DataFrame:
    """Parses the columns as written, and refuses unless they meet the contract."""
    present = [column for column in table.columns if as_written(column.name) in written]
    frame = written.with_columns(
        parse(column, written[as_written(column.name)], sheet).alias(column.name) for column in present
    )
    placed(file, sheet.name, breaches_of_contract(table, frame))
    return completed(table, frame.drop(as_written(column.name) for column in present))


def completed(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    absent = (column for column in table.columns if column.name not in frame and not column.rare)
    return frame.with_columns(pl.lit(None, column.dtype).alias(column.name) for column in absent)


def codes(column: Column, text: pl.Series) -> pl.Series:
    """In lower case, with the usual spellings of a choice made one."""
    distinct = text.drop_nulls().unique()
    code = distinct.str.to_lowercase().str.replace_all(r"[\s-]+", "_")
    code = code.replace({spelling: choice for spelling, choice in _SPELLINGS.items() if choice in column.choices})
    return text if code.equals(distinct) else text.replace(distinct, code)


def parse(column: Column, text: pl.Series, sheet: Sheet) -> pl.Series:
    if column.type == "text":
        return text
    if column.type == "code":
        return codes(column, text)
    if column.type == "date":
        return parse_dates(text)
    return parse_numbers(text, column.type == "rate", sheet.separator not in (",", None))


def _locate(file: InputFile, table: Table, sheets: list[Sheet]) -> tuple[Sheet, int]:
    """The sheet and row with the most of the table's headings."""
    names = {heading(column.name) for column in table.columns}
    found = []
    for sheet in sheets:
        scores = [len(names & set(map(heading, row))) for row in sheet.top]
        if max(scores, default=0) >= 2:
            found.append((sheet, scores.index(max(scores))))
    if not found:
        remedy = f"Start it with the headings {','.join(column.name for column in table.columns)}."
        raise Refusal(Finding(f"has no row of headings for {table.name}", remedy, file.name))
    if len(found) > 1:
        problem = f"more than one sheet holds {table.name}: {', '.join(str(sheet.name) for sheet, _ in found)}"
        raise Refusal(Finding(problem, "Put all the rows on one sheet, and remove the others.", file.name))
    return found[0]


def heading_faults(table: Table, headings: list[str]) -> list[Finding]:
    present = [heading(text) for text in headings]
    faults = []
    for column in table.columns:
        count = present.count(heading(column.name))
        if count > 1:
            faults.append(Finding("appears more than once", "Keep one.", column=column.name))
        elif not count and not column.optional:
            remedy = "Add it, or correct its heading." + " Its cells may be blank." * column.blank
            faults.append(Finding("is missing", remedy, column=column.name, values=tuple(filter(None, headings))))
    known = {heading(column.name) for column in table.columns}
    unknown = tuple(text for text in headings if text and heading(text) not in known)
    if tranches := tuple(text for text in unknown if re.match("pension(_|$)", heading(text))):
        remedy = "Describe the tranche under [benefits.tranches], or rename the column."
        faults.append(Finding("a pension column has no tranche in scheme.toml", remedy, values=tranches))
    elif unknown:
        remedy = "Check that none is a misspelt heading, or holds something that the valuation needs."
        # Where every column is optional, a misspelt one would be silently taken as absent.
        strict = all(column.optional for column in table.columns[1:])
        problem = "some columns are not recognised" if strict else "some columns are not used"
        faults.append(Finding(problem, remedy, values=unknown, severity="error" if strict else "warning"))
    return faults


def _ragged(body: pl.DataFrame, headings: list[str], sheet: Sheet) -> list[Finding]:
    width = max(number for number, text in enumerate(headings, 1) if text)
    cells = pl.col("cells")
    uneven = cells.list.slice(width).list.join("") != ""
    if sheet.separator:
        uneven |= (cells.list.len() < width) | (cells.list.len() > len(headings))
    rows = body.filter(uneven).select("row", cells.list.join(sheet.separator or ","))
    if rows.is_empty():
        return []
    return [
        Finding(
            "does not have one cell for each heading",
            "Check for a file cut short, a note below the table, or a separator inside a value.",
            rows=tuple(rows["row"].head(CASES_KEPT)),
            values=tuple(rows["cells"].head(CASES_KEPT)),
            count=len(rows),
        )
    ]
