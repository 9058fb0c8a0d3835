"""What every reader of market data gives: observations that know their cell, and any fault in it.

A fault stays with its observation, so that it holds back only the figures that need that one.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Literal

import polars as pl
from openpyxl.utils import get_column_letter

from fundline.checks.columns import CURVES, SERIES
from fundline.checks.contracts import as_written
from fundline.checks.findings import Finding, Refusal, errors
from fundline.pipelines.readers.parse_cells import CellParser, blanked
from fundline.pipelines.readers.parse_dates import parse_dates
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.settings.file_layout import AS_USUAL, Layout
from fundline.pipelines.workspace.input_file import InputFile

Unit = Literal["percent", "decimal", "index", "unknown"]
PLACE = {"sheet": pl.String(), "row": pl.Int64(), "column": pl.String(), "edition": pl.Date(), "unit": pl.String()}
PLACE |= dict.fromkeys(("problem", "remedy", "written"), pl.String())
_NO_OBSERVATION = ("", ".", "..", "ND", "#N/A", "#N/A N/A")


@dataclass(frozen=True)
class Field:
    """What one column of a wide table holds: a series, or one term of a curve."""

    name: str
    currency: str | None
    unit: Unit
    term: str | None = None


def wide(sheet: Sheet, header: int, fields: Mapping[int, Field], dates: int = 0, gaps: bool = True) -> pl.DataFrame:
    """The cells below a row, one to a record. With `gaps`, a publisher's marks for no value are passed over."""
    rows, width = sheet.below(header), max(at for at, text in enumerate(sheet.top[header], 1) if text)
    # A separator inside a value shifts the cells after it, so the whole row is given to be refused.
    overrun = (pl.col("cells").list.slice(width).list.join("") != "") & bool(sheet.separator)

    def cell(position: int) -> pl.Expr:
        return pl.col("cells").list.get(position, null_on_oob=True).replace("", None)

    cells = pl.concat(
        rows.select(
            "row",
            column=pl.lit(get_column_letter(at + 1)),
            date=cell(dates),
            **{key: pl.lit(value, pl.String) for key, value in vars(field).items()},
            value=pl.when(overrun).then("row " + pl.col("cells").list.join(",")).otherwise(cell(at)),
        )
        for at, field in fields.items()
    ).drop_nulls("value")
    if gaps:
        cells = cells.filter(blanked(cells["value"]).is_not_null(), ~pl.col("value").is_in(_NO_OBSERVATION))
    # A note in the margin has no date beside it, and is no number.
    return cells.filter(
        pl.col("date").str.contains(r"\d").fill_null(False) | pl.col("value").str.contains(r"^[-+.,\d]+$")
    )


def observed(
    file: InputFile,
    sheet: Sheet,
    cells: pl.DataFrame,
    edition: date | Literal["last date"] | None,
    layout: Layout = AS_USUAL,
) -> Reading:
    """From text in `row`, `column`, `date`, `name`, `currency`, `unit`, `value` and, for curves, `term`."""
    table = CURVES if "term" in cells and cells["term"].count() else SERIES
    name, value = ("curve", "rate") if table is CURVES else ("series", "value")
    sources = {"date": "date", "currency": "currency", name: "name", value: "value"} | (
        {"term": "term"} if table is CURVES else {}
    )
    cells = cells.unique(list(sources.values()), keep="first", maintain_order=True)
    written = cells.select(
        pl.int_range(pl.len(), dtype=pl.Int64).alias("row"), **{as_written(key): text for key, text in sources.items()}
    )
    parsed = CellParser(table, written, sheet, layout)
    per_cent = (cells["unit"] == "percent") & ~cells["value"].str.ends_with("%")
    parsed.frame = parsed.frame.with_columns(pl.when(per_cent).then(pl.col(value) / 100).otherwise(value).alias(value))

    faults: dict[int, tuple[str, str, str]] = {}
    findings = [replace(each, file=file.name, sheet=sheet.name) for each in parsed.findings()]
    for fault in errors(findings):
        if fault.count > len(fault.rows):
            raise Refusal(replace(fault, rows=tuple(cells["row"].gather(list(fault.rows)))))
        problem = fault.problem if fault.column == value else f"the {fault.column} {fault.problem}"
        faults = {at: (problem, fault.remedy, text) for at, text in zip(fault.rows, fault.values, strict=True)} | faults
    found = pl.DataFrame(
        [(at, *fault) for at, fault in faults.items()],
        {"row": pl.Int64, "problem": pl.String, "remedy": pl.String, "written": pl.String},
        orient="row",
    )
    frame = parsed.parsed().join(found, on="row", how="left", maintain_order="left")
    frame = frame.with_columns(
        cells["row"],
        cells["column"],
        pl.col("currency").str.to_uppercase(),
        unit=cells["unit"].replace("percent", "decimal"),
        sheet=pl.lit(sheet.name, pl.String),
        edition=pl.col("date").max() if edition == "last date" else pl.lit(edition, pl.Date),
    )
    cautions = tuple(each for each in findings if each.severity != "error")
    return Reading(table.name, frame.select(*(column.name for column in table.columns), *PLACE), sheet.name, cautions)


def at_month_ends(reading: Reading) -> Reading:
    """A monthly statistic is often dated on the first of its month."""
    firsts = (pl.col("date").dt.day() == 1).all().over("series") & (pl.len().over("series") > 1)
    return replace(
        reading,
        frame=reading.frame.with_columns(date=pl.when(firsts).then(pl.col("date").dt.month_end()).otherwise("date")),
    )


def fault_of(row: Mapping[str, Any]) -> Finding:
    return Finding(
        row["problem"], row["remedy"], row["file"], row["sheet"], row["column"], (row["row"],), (row["written"],)
    )


def faults_in(reading: Reading, file: InputFile) -> Iterable[Finding]:
    faulty = reading.frame.drop_nulls("problem").with_columns(file=pl.lit(file.name))
    return map(fault_of, faulty.head(20).iter_rows(named=True))


def labelled(sheet: Sheet, *labels: str) -> int | None:
    """The position of the row whose first cell is one of the labels."""
    return next((at for at, row in enumerate(sheet.top) if row and row[0].lower() in labels), None)


def released(text: str) -> date | None:
    """A publication date, which these publishers write day first."""
    day: date | None = parse_dates(
        pl.Series([text]), lambda: (pl.Series([date(1990, 1, 1)]), pl.Series([date(2089, 1, 1)])), "dmy"
    ).values[0]
    return day


DAY_FIRST = Layout(date_order="dmy")
