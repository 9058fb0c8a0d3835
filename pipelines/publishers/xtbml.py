"""Reads *XTbML*, the XML format in which the Society of Actuaries publishes tables at mort.soa.org.

A select table in XTbML has blocks of select rates, and then a block of ultimate rates. Each reader returns a `Reading`,
whose `sheet` is the table's published name, and whose `frame` has the table's `sex` if the document names one.
"""

import re
from dataclasses import replace
from typing import Any

import polars as pl

from fundline.checks.assumptions import IMPROVEMENTS, MORTALITY
from fundline.checks.contracts import as_written
from fundline.checks.declarations import Table
from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.publishers.rate_words import sex_named
from fundline.pipelines.readers.sheets import NO_SHEET
from fundline.pipelines.readers.tables import Reading, parse_or_refuse
from fundline.pipelines.workspace.input_file import InputFile

# A few documents are filed as mortality although their names show that they hold factors.
_NAME_OF_FACTORS = re.compile(r"(?i)\bscale\b.*\bfactors\b")
# The Australian scales give the change in mortality, and their comments say so. All the others give the fall in it.
_FALLS_ARE_NEGATIVE = re.compile(r"(?i)values are negative,? reflecting (the )?rate of decrease")
_NAME_OF_EXPONENTS = re.compile(r"(?i)\blamb?da\b")


def is_xtbml(file: InputFile) -> bool:
    start = file.data[:2000].replace(b"\0", b"")  # UTF-16 has a zero byte beside each letter
    return b"<XTbML" in start


def read_xtbml(file: InputFile) -> Reading:
    """Reads improvements or mortality, whichever the document holds. A select table gives its ultimate rates."""
    document = _parse_xtbml(file)
    if "scale" in _content_type(document):
        return improvements_from_xtbml(file)
    return mortality_from_xtbml(file, ultimate=len(document.Tables) > 1)


def mortality_from_xtbml(file: InputFile, ultimate: bool) -> Reading:
    """Reads a table of `age` and `qx`. `ultimate` asks for the ultimate rates of a select table."""
    document = _parse_xtbml(file)
    content_type = _content_type(document)
    names_mortality = any(word in content_type for word in ("mortality", "life table", "cso"))
    if not names_mortality or "improvement" in content_type:
        raise _refusal(file, f"is a table of {content_type}, not of mortality", "Choose a mortality table.")
    _refuse_factors(file, document, "not of mortality")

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


def improvements_from_xtbml(file: InputFile) -> Reading:
    """Reads a table of `age`, `improvement` and `year`, in which a fall in mortality is positive."""
    document = _parse_xtbml(file)
    _refuse_factors(file, document, "not of yearly improvements")
    axes = _axes(document.Tables[0]) if len(document.Tables) == 1 else []
    if "scale" not in _content_type(document) or axes not in (["age"], ["age", "year"]):
        raise _refusal(file, "is not a scale of improvements by age, or by age and year", "Choose one that is.")
    reading = _read_last_block(file, document, IMPROVEMENTS, columns=[*axes, "improvement"])

    if _FALLS_ARE_NEGATIVE.search(document.ContentClassification.Comments or ""):
        problem = "says that it gives a fall in mortality as a negative rate, so its signs are reversed"
        note = Finding(problem, "None is needed.", file.name, severity="note")
        return replace(
            reading, frame=reading.frame.with_columns(improvement=0 - pl.col("improvement")), warnings=(note,)
        )
    if _NAME_OF_EXPONENTS.search(str(reading.sheet)):
        problem = "holds exponents for its publisher's own formula, and they are read as level yearly improvements"
        remedy = "Work out each year's improvement by that formula, and give those in a file."
        return replace(reading, warnings=(Finding(problem, remedy, file.name, severity="warning"),))
    return reading


def _refuse_factors(file: InputFile, document: Any, wanted: str) -> None:
    name = document.ContentClassification.TableName
    if "scale" not in _content_type(document) and _NAME_OF_FACTORS.search(name):
        raise _refusal(file, f"is a table of cumulative factors ({name}), {wanted}", "Choose another table.")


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
    about = document.ContentClassification
    sex = sex_named(about.TableName) or sex_named(about.TableDescription or "")
    return Reading(table.name, frame.with_columns(sex=pl.lit(sex, pl.String)), sheet=about.TableName)


def _refusal(file: InputFile, problem: str, remedy: str) -> Refusal:
    return Refusal(Finding(problem, remedy, file.name))
