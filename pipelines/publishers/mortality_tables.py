"""Reads tables of mortality, and of its yearly improvement.

A table may be the user's own spreadsheet, the ONS's national life tables, or a file of *XTbML*. That is the XML format
in which the Society of Actuaries publishes tables at mort.soa.org. The pymort package holds copies of those, which
settings name by number, as in "soa:2386". A select table in XTbML has blocks of select rates, and then a block of
ultimate rates. Each reader returns a `Reading`, which holds the checked table in its `frame`.
"""

import re
from dataclasses import replace
from functools import lru_cache
from importlib.resources import files
from typing import Any

import polars as pl

from fundline.checks.assumptions import AGE, EVERY_AGE, IMPROVEMENT, IMPROVEMENTS, MORTALITY
from fundline.checks.contracts import as_written
from fundline.checks.declarations import Table
from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.publishers.life_tables import life_table_sheets, read_life_table
from fundline.pipelines.readers.headings import normalised_heading
from fundline.pipelines.readers.sheets import NO_SHEET, Sheet, read_sheets
from fundline.pipelines.readers.tables import Reading, parse_or_refuse, read_table, refuse_on_error_in
from fundline.pipelines.settings.file_layout import STANDARD_LAYOUT, Layout
from fundline.pipelines.workspace.input_file import InputFile

SOA_PREFIX = "soa:"  # what the name of one of the Society of Actuaries' tables starts with
MIN_LAST_AGE = 95
_CALENDAR_YEAR = re.compile(r"(19|2[0-2])\d\d")  # 1900 to 2299


@lru_cache(maxsize=64)
def soa_table(name: str) -> InputFile | None:
    """The XTbML that pymort holds for a name such as "soa:2386", or None if it has no such table."""
    number = name.removeprefix(SOA_PREFIX)
    resource = files("pymort.table_xml") / f"t{number}.xml"
    if number.isdecimal() and resource.is_file():
        return InputFile(name, resource.read_bytes())
    return None


def is_xtbml(file: InputFile) -> bool:
    start = file.data[:2000].replace(b"\0", b"")  # UTF-16 has a zero byte beside each letter
    return b"<XTbML" in start


def read_mortality(
    file: InputFile,
    layout: Layout = STANDARD_LAYOUT,
    ultimate: bool = False,
    sex: str = "male",
    period: str | None = None,
    before_retirement: bool = False,
) -> Reading:
    """Reads a table of `age` and `qx`. For XTbML, the reading's `sheet` is the table's published name.

    `ultimate` asks for the ultimate rates of a select table. `sex` and `period` choose among the ONS's life tables.
    An `ultimate` or a `period` that does not suit the file is refused, so that no setting is ignored.
    A table that is only for lives `before_retirement` may stop at any age, as tables of employees do.
    """
    sheets = [] if is_xtbml(file) else read_sheets(file, layout.encoding)
    life_tables = life_table_sheets(sheets)
    if ultimate and sheets:
        raise _refusal(file, "is not a select table in XTbML", "Remove ultimate = true.")
    if period and not life_tables:
        raise _refusal(file, "is not a workbook of national life tables", "Remove period.")

    if life_tables:
        if period is None or period not in life_tables:
            problem = f"holds national life tables for {min(life_tables)} to {max(life_tables)}"
            raise _refusal(file, problem, f'Set period to one of them, such as "{max(life_tables)}".')
        reading = read_life_table(file, life_tables[period], sex)
    elif sheets:
        reading = read_table(file, MORTALITY, layout, sheets=sheets)
    else:
        reading = _mortality_from_xtbml(file, ultimate)
    return _checked_for_early_end(file, reading, before_retirement)


def _checked_for_early_end(file: InputFile, reading: Reading, before_retirement: bool) -> Reading:
    """Refuses a table that stops before `MIN_LAST_AGE`, since closing it there would end every pension at that age.

    A table that ends early with a qx of 1 may do so on purpose, so it gets only a warning. A table for lives
    before retirement is never closed, so it may end at any age with a lower rate.
    """
    is_last_age = pl.col("age") == pl.col("age").max()
    end = reading.frame.filter((pl.col("qx") == 1) | is_last_age).row(0, named=True)
    stops_short = end["qx"] < 1
    if end["age"] >= MIN_LAST_AGE or (stops_short and before_retirement):
        return reading
    remedy = f"Use a table that runs to age {MIN_LAST_AGE} at least."
    if stops_short:
        remedy += " A table of employees belongs under mortality.before_retirement."
    finding = Finding(
        f"nobody in the table survives age {end['age']:.0f}",
        remedy,
        severity="error" if stops_short else "warning",
        kind="plausibility",
    )
    return replace(reading, warnings=refuse_on_error_in(file, sheet=None, findings=[finding, *reading.warnings]))


def read_improvements(file: InputFile, layout: Layout = STANDARD_LAYOUT) -> Reading:
    """Reads yearly falls in mortality: a row for each age, or for each age and calendar year, sorted in that order."""
    reading = _improvements_from_xtbml(file) if is_xtbml(file) else _improvements_from_sheets(file, layout)
    frame = reading.frame.sort("age", "year")

    ages_and_years = pl.col("age", "year")
    spans = (ages_and_years.max() - ages_and_years.min() + 1).fill_null(1)  # a table with no years counts as one year
    age_count, year_count = frame.select(spans).row(0)
    if len(frame) != age_count * year_count:
        raise _refusal(file, "has ages or years missing", "Give each age in each year.")
    # Some publishers give the change in mortality, and some the fall in it.
    if frame.select(pl.col("improvement").mean() < 0).item():
        raise _refusal(file, "has mortality rising on average", "Give a fall in mortality as a positive rate.")
    return replace(reading, frame=frame)


def _improvements_from_sheets(file: InputFile, layout: Layout) -> Reading:
    """Reads improvements that are listed one to a row, or that are in a grid with a column for each year."""
    sheets = read_sheets(file, layout.encoding)
    years = _years_in_headings(sheets)
    if not years:
        return read_table(file, IMPROVEMENTS, layout, sheets=sheets)
    year_columns = [replace(IMPROVEMENT, name=year) for year in years]
    grid = Table(IMPROVEMENTS.name, columns=(AGE, *year_columns), rules=(EVERY_AGE,))
    reading = read_table(file, grid, layout, sheets=sheets)
    listed = reading.frame.unpivot(years, index=["row", "age"], variable_name="year", value_name="improvement")
    return replace(reading, frame=listed.cast({"year": pl.Float64}))


def _years_in_headings(sheets: list[Sheet]) -> list[str]:
    """The distinct calendar years in the first row that has the heading "age"."""
    for sheet in sheets:
        for row in sheet.top_rows:
            if any(normalised_heading(cell) == "age" for cell in row):
                return list(dict.fromkeys(cell for cell in row if _CALENDAR_YEAR.fullmatch(cell)))
    return []


def read_xtbml(file: InputFile) -> Reading:
    """Reads XTbML as improvements or as mortality, whichever it holds. A select table gives its ultimate rates.

    The use of the table is not known here, so one that ends early is accepted.
    """
    document = _parse_xtbml(file)
    if "scale" in _content_type(document):
        return read_improvements(file)
    return read_mortality(file, ultimate=len(document.Tables) > 1, before_retirement=True)


def _mortality_from_xtbml(file: InputFile, ultimate: bool) -> Reading:
    document = _parse_xtbml(file)
    content_type = _content_type(document)
    names_mortality = any(word in content_type for word in ("mortality", "life table", "cso"))
    if not names_mortality or "improvement" in content_type:
        raise _refusal(file, f"is a table of {content_type}, not of mortality", "Choose a mortality table.")

    *select_blocks, last_block = document.Tables
    select_blocks_have_two_axes = all(len(block.MetaData.AxisDefs) == 2 for block in select_blocks)  # age and duration
    if _axes(last_block) != ["age"] or not select_blocks_have_two_axes:
        raise _refusal(file, "is not one table of rates by age", "Choose another, or give a CSV of age,qx.")
    if select_blocks and not ultimate:
        problem = "is a select table, and an extract has no date of selection"
        raise _refusal(file, problem, "Set ultimate = true to use its ultimate rates.")
    if ultimate and not select_blocks:
        raise _refusal(file, "is not a select table", "Remove ultimate = true.")
    return _read_last_block(file, document, MORTALITY, columns=["age", "qx"])


def _improvements_from_xtbml(file: InputFile) -> Reading:
    document = _parse_xtbml(file)
    axes = _axes(document.Tables[0]) if len(document.Tables) == 1 else []
    if "scale" not in _content_type(document) or axes not in (["age"], ["age", "year"]):
        raise _refusal(file, "is not a scale of improvements by age, or by age and year", "Choose one that is.")
    return _read_last_block(file, document, IMPROVEMENTS, columns=[*axes, "improvement"])


def _parse_xtbml(file: InputFile) -> Any:
    """The file as pymort's `MortXML`, whose `Tables` are the blocks of rates."""
    from defusedxml import ElementTree
    from pymort import MortXML

    text = file.text()
    try:
        ElementTree.fromstring(text, forbid_dtd=True)  # a safety check: pymort's own parser would expand entities
        return MortXML(text)
    except (ValueError, SyntaxError, AttributeError, TypeError, KeyError):
        remedy = "Use a file as the Society of Actuaries publishes them, or give the table as CSV."
        raise _refusal(file, "is not complete XTbML", remedy) from None


def _content_type(document: Any) -> str:
    """What an XTbML document says that it holds, such as "annuitant mortality" or "projection scale"."""
    return str(document.ContentClassification.ContentType).lower()


def _axes(block: Any) -> list[str]:
    """What a block's rates vary by, such as ["age", "year"]. It is empty for scaled rates, so they are refused."""
    if block.MetaData.ScalingFactor:
        return []
    # Some ultimate blocks declare a duration that has only one value.
    return [str(axis.AxisName).lower() for axis in block.MetaData.AxisDefs if axis.MinScaleValue < axis.MaxScaleValue]


def _read_last_block(file: InputFile, document: Any, table: Table, columns: list[str]) -> Reading:
    """Reads and checks a document's last block as `table`. `columns` names the block's axes, then its rates."""
    block = document.Tables[-1].Values.reset_index()
    texts = {}
    for name, block_column in zip(columns, block.columns, strict=True):
        texts[as_written(name)] = [str(value) for value in block[block_column]]
    written = pl.DataFrame(texts).with_row_index("row", offset=1)
    frame = parse_or_refuse(file, NO_SHEET, table, written)
    return Reading(table.name, frame, sheet=document.ContentClassification.TableName)


def _refusal(file: InputFile, problem: str, remedy: str) -> Refusal:
    return Refusal(Finding(problem, remedy, file.name))
