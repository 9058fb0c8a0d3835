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

_SEXES = {"m": "M", "male": "M", "f": "F", "female": "F"}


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
    body = sheet.rows.to_frame().with_row_index("row", offset=1).slice(header + 1).cast({"row": pl.Int64})
    body = body.filter(pl.col("cells").list.join("") != "")
    warnings = placed(file, sheet.name, [*_heading_faults(table, headings), *_ragged(body, headings, sheet)])

    position = {heading(text): number for number, text in enumerate(headings)}

    def cells(column: Column) -> pl.Expr:
        if heading(column.name) not in position:
            return pl.lit(None, pl.String)
        return pl.col("cells").list.get(position[heading(column.name)], null_on_oob=True).replace("", None)

    written = body.select("row", *(cells(column).alias(as_written(column.name)) for column in table.columns))
    frame = under_contract(file, sheet, table, written)
    return Reading(table.name, frame, sheet.name, warnings)


def placed(file: InputFile, sheet: str | None, findings: list[Finding]) -> tuple[Finding, ...]:
    """Refuses on any error, and returns the warnings, all marked with where they are."""
    return gate(replace(finding, file=file.name, sheet=sheet) for finding in findings)


def under_contract(file: InputFile, sheet: Sheet, table: Table, written: pl.DataFrame) -> pl.DataFrame:
    """Parses the columns as written, and refuses unless they meet the contract."""
    frame = written.with_columns(
        _parse(column, written[as_written(column.name)], sheet).alias(column.name) for column in table.columns
    )
    placed(file, sheet.name, breaches_of_contract(table, frame))
    return frame.drop(as_written(column.name) for column in table.columns)


def _parse(column: Column, text: pl.Series, sheet: Sheet) -> pl.Series:
    if column.type == "text":
        return text
    if column.type == "code":
        code = text.str.to_lowercase().str.replace_all(r"[\s-]+", "_")
        return code.replace(_SEXES) if column.name == "sex" else code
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


def _heading_faults(table: Table, headings: list[str]) -> list[Finding]:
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
        # Every cash-flow column is optional, so a misspelt one would be silently estimated.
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
