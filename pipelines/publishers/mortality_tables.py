"""Tables of mortality and of its improvement: from the pymort package, or the user's own XTbML or spreadsheet."""

import re
from dataclasses import replace
from functools import lru_cache
from importlib.resources import files
from typing import Any

import polars as pl

from fundline.checks.assumptions import AGE, EVERY_AGE, IMPROVEMENT, IMPROVEMENTS, MORTALITY
from fundline.checks.columns import Table
from fundline.checks.contracts import as_written
from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.publishers import ons
from fundline.pipelines.readers.headings import heading
from fundline.pipelines.readers.parse_cells import NO_SHEET
from fundline.pipelines.readers.sheets import read_sheets
from fundline.pipelines.readers.tables import Reading, placed, read_table, under_contract
from fundline.pipelines.settings.file_layout import AS_USUAL, Layout
from fundline.pipelines.workspace.input_file import InputFile

SOA = "soa:"
MIN_LAST_AGE = 95


@lru_cache(maxsize=64)
def soa_table(name: str) -> InputFile | None:
    """The XTbML that pymort holds for a name such as soa:2386."""
    number = name.removeprefix(SOA)
    resource = files("pymort.table_xml") / f"t{number}.xml"
    return InputFile(name, resource.read_bytes()) if number.isdecimal() and resource.is_file() else None


def is_xtbml(file: InputFile) -> bool:
    return b"<XTbML" in file.data[:2000].replace(b"\0", b"")


def read_mortality(
    file: InputFile, layout: Layout = AS_USUAL, ultimate: bool = False, sex: str = "male", period: str | None = None
) -> Reading:
    """For XTbML, the reading's `sheet` is the table's published name."""
    sheets = [] if is_xtbml(file) else read_sheets(file, layout.encoding)
    periods = ons.life_table_sheets(sheets)
    _refuse_if(file, bool(sheets) and ultimate, "is not a select table in XTbML", "Remove ultimate = true.")
    _refuse_if(file, bool(period) and not periods, "is not a workbook of national life tables", "Remove period.")
    if periods:
        remedy = f'Set period to one of them, such as "{max(periods)}".'
        _refuse_if(
            file, period not in periods, f"holds national life tables for {min(periods)} to {max(periods)}", remedy
        )
        reading = ons.life_table(file, periods[str(period)], sex)
    else:
        reading = read_table(file, MORTALITY, layout, sheets=sheets) if sheets else _mortality_in(file, ultimate)
    # Closing a table that stops early would end every pension there.
    end = reading.frame.filter((pl.col("qx") == 1) | (pl.col("age") == pl.col("age").max())).row(0, named=True)
    if end["age"] < MIN_LAST_AGE:
        early = Finding(
            f"nobody in the table survives age {end['age']:.0f}",
            f"Use a table that runs to age {MIN_LAST_AGE} at least.",
            severity="warning" if end["qx"] == 1 else "error",
            kind="plausibility",
        )
        return replace(reading, warnings=placed(file, None, [early, *reading.warnings]))
    return reading


def read_improvements(file: InputFile, layout: Layout = AS_USUAL) -> Reading:
    """A row for each age, or for each age and year, in that order."""
    reading = _improvements_in(file) if is_xtbml(file) else _improvements_in_sheets(file, layout)
    frame = reading.frame.sort("age", "year")
    spans = frame.select((pl.col("age", "year").max() - pl.col("age", "year").min() + 1).fill_null(1)).row(0)
    _refuse_if(file, len(frame) != spans[0] * spans[1], "has ages or years missing", "Give each age in each year.")
    # Some publishers give the change in mortality, and some the fall in it.
    worsening = frame.select(pl.col("improvement").mean() < 0).item()
    _refuse_if(file, worsening, "has mortality rising on average", "Give a fall in mortality as a positive rate.")
    return replace(reading, frame=frame)


def read_xtbml(file: InputFile) -> Reading:
    """Whichever kind it holds; of a select table, the ultimate rates."""
    document = _document(file)
    if "scale" in str(document.ContentClassification.ContentType).lower():
        return read_improvements(file)
    return read_mortality(file, ultimate=len(document.Tables) > 1)


def _refuse_if(file: InputFile, fault: bool, problem: str, remedy: str) -> None:
    if fault:
        raise Refusal(Finding(problem, remedy, file.name))


def _document(file: InputFile) -> Any:
    from defusedxml import ElementTree
    from pymort import MortXML

    text = file.text()
    try:
        ElementTree.fromstring(text, forbid_dtd=True)  # pymort's own parser would expand entities
        return MortXML(text)
    except (ValueError, SyntaxError, AttributeError, TypeError, KeyError):
        remedy = "Use a file as the Society of Actuaries publishes them, or give the table as CSV."
        raise Refusal(Finding("is not complete XTbML", remedy, file.name)) from None


def _axes(block: Any) -> list[str]:
    # Some ultimate blocks declare a duration that has only one value.
    axes = (axis for axis in block.MetaData.AxisDefs if axis.MinScaleValue < axis.MaxScaleValue)
    return [] if block.MetaData.ScalingFactor else [str(axis.AxisName).lower() for axis in axes]


def _reading(file: InputFile, document: Any, table: Table, *columns: str) -> Reading:
    values = document.Tables[-1].Values.reset_index()
    pairs = zip(columns, values.columns, strict=True)
    written = pl.DataFrame({as_written(name): [str(each) for each in values[source]] for name, source in pairs})
    frame = under_contract(file, NO_SHEET, table, written.with_row_index("row", offset=1))
    return Reading(table.name, frame, document.ContentClassification.TableName)


def _mortality_in(file: InputFile, ultimate: bool) -> Reading:
    document = _document(file)
    kind = str(document.ContentClassification.ContentType).lower()
    other = not any(word in kind for word in ("mortality", "life table", "cso")) or "improvement" in kind
    _refuse_if(file, other, f"is a table of {kind}, not of mortality", "Choose a mortality table.")
    *select, last = document.Tables
    unsupported = _axes(last) != ["age"] or any(len(block.MetaData.AxisDefs) != 2 for block in select)
    _refuse_if(file, unsupported, "is not one table of rates by age", "Choose another, or give a CSV of age,qx.")
    problem = "is a select table, and an extract has no date of selection"
    _refuse_if(file, bool(select) and not ultimate, problem, "Set ultimate = true to use its ultimate rates.")
    _refuse_if(file, ultimate and not select, "is not a select table", "Remove ultimate = true.")
    return _reading(file, document, MORTALITY, "age", "qx")


def _improvements_in(file: InputFile) -> Reading:
    document = _document(file)
    kind, axes = str(document.ContentClassification.ContentType).lower(), [_axes(each) for each in document.Tables]
    unsupported = "scale" not in kind or axes not in ([["age"]], [["age", "year"]])
    _refuse_if(file, unsupported, "is not a scale of improvements by age, or by age and year", "Choose one that is.")
    return _reading(file, document, IMPROVEMENTS, *axes[0], "improvement")


def _improvements_in_sheets(file: InputFile, layout: Layout) -> Reading:
    """In a list, or with a column for each year."""
    sheets = read_sheets(file, layout.encoding)
    header = next((row for sheet in sheets for row in sheet.top if "age" in map(heading, row)), [])
    years = list(dict.fromkeys(cell for cell in header if re.fullmatch(r"(19|2[0-2])\d\d", cell)))
    if not years:
        return read_table(file, IMPROVEMENTS, layout, sheets=sheets)
    grid = Table(IMPROVEMENTS.name, (AGE, *(replace(IMPROVEMENT, name=year) for year in years)), rules=(EVERY_AGE,))
    reading = read_table(file, grid, layout, sheets=sheets)
    listed = reading.frame.unpivot(years, index=["row", "age"], variable_name="year", value_name="improvement")
    return replace(reading, frame=listed.cast({"year": pl.Float64}))
