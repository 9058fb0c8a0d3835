"""The Office for National Statistics' time series and national life tables."""

import re
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from fundline.checks.assumptions import MORTALITY
from fundline.checks.contracts import as_written
from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.publishers.observed import Field, Unit, labelled, observed, released, wide
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.tables import Reading, under_contract
from fundline.pipelines.workspace.input_file import InputFile

# Any other series keeps its CDID as its name, and fundline.toml can map it.
NAMES = {"chaw": "rpi", "d7bt": "cpi", "ka5h": "earnings_index"}
_QUARTER_ENDS = {"Q1": "MAR", "Q2": "JUN", "Q3": "SEP", "Q4": "DEC"}


def series(file: InputFile, sheets: list[Sheet]) -> Reading | None:
    """The months, dated at their ends; for a series that has none, the quarters. Years are averages of them."""
    if not (sheet := next((each for each in sheets if labelled(each, "cdid") is not None), None)):
        return None

    def about(label: str, position: int) -> str:
        row = [] if (at := labelled(sheet, label)) is None else sheet.top[at]
        return row[position] if position < len(row) else ""

    def unit(position: int) -> Unit:
        stated = about("unit", position).lower()
        return (
            "percent"
            if stated == "%"
            else "index"
            if "index" in f"{stated} {about('title', position)}".lower()
            else "unknown"
        )

    header = labelled(sheet, "cdid") or 0
    cdids = {at: cdid.lower() for at, cdid in enumerate(sheet.top[header]) if at and cdid}
    fields = {at: Field(NAMES.get(cdid, cdid), "GBP", unit(at)) for at, cdid in cdids.items()}
    period, name = pl.col("date"), pl.col("name")
    quarter = period.str.contains(r"^\d{4}\s+Q[1-4]$")
    # Whatever is neither a year nor a quarter must be a month, and is refused if it cannot be read as one.
    cells = (
        wide(sheet, header, fields).filter(period.str.contains(r"\d"), ~period.str.contains(r"^\d{4}$"))
        if fields
        else pl.DataFrame()
    )
    if len(cells):
        cells = cells.filter(~quarter | (quarter.all().over("name") & ~name.is_in([*NAMES.values(), "cdko"])))
    if cells.is_empty():
        raise Refusal(Finding("holds no months", "Download the whole monthly series.", file.name, sheet.name))
    reading = observed(
        file, sheet, cells.with_columns(period.str.replace_many(_QUARTER_ENDS)), released(about("release date", 1))
    )
    return replace(reading, frame=reading.frame.with_columns(pl.col("date").dt.month_end()))


def life_table_sheets(sheets: list[Sheet]) -> dict[str, Sheet]:
    """By period, such as 2021-2023."""
    periods = {
        str(each.name).strip(): each for each in sheets if re.fullmatch(r"\d{4}-\d{2,4}", str(each.name).strip())
    }
    return periods if periods and any(_blocks(next(iter(periods.values())))) else {}


def life_table(file: InputFile, sheet: Sheet, sex: str) -> Reading:
    """Men's and women's tables stand side by side, each under its label."""
    for label, header, ages, rates in _blocks(sheet):
        if label == f"{sex}s":
            cells = {
                as_written(name): pl.col("cells").list.get(at, null_on_oob=True).replace("", None)
                for name, at in (("age", ages), ("qx", rates))
            }
            written = sheet.below(header).select("row", **cells).drop_nulls(as_written("qx"))
            return Reading(MORTALITY.name, under_contract(file, sheet, MORTALITY, written), sheet.name)
    raise Refusal(
        Finding(f"has no table for {sex}s", "Use the workbook as the ONS publishes it.", file.name, sheet.name)
    )


def _blocks(sheet: Sheet) -> Iterator[tuple[str, int, int, int]]:
    """Each table's label, its row of headings, and the positions of its ages and its rates."""
    for header, row in enumerate(sheet.top):
        names = [cell.lower() for cell in row]
        labels = [
            cell.lower()
            for above in sheet.top[max(header - 2, 0) : header]
            for cell in above
            if cell.lower() in ("males", "females")
        ]
        for label, rates in zip(labels, (at for at, name in enumerate(names) if name == "qx"), strict=False):
            ages = max((at for at in range(rates) if names[at] in ("age", "x")), default=0)
            yield label, header, ages, rates
