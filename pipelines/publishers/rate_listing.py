"""Lists all the mortality or improvements in a file, for `fundline read`, which has no settings to choose by."""

import re
from dataclasses import replace

import polars as pl

from fundline.checks.assumptions import IMPROVEMENTS, MORTALITY
from fundline.checks.findings import Refusal
from fundline.pipelines.publishers import rate_words as words
from fundline.pipelines.publishers.rate_choice import is_by_year_of_birth
from fundline.pipelines.publishers.rate_sets import RateSet, open_sheets, rate_sets
from fundline.pipelines.publishers.rate_values import improvement_values, looks_like_mortality, mortality_values
from fundline.pipelines.publishers.xtbml import is_xtbml, read_xtbml
from fundline.pipelines.readers.sheets import TOP_ROWS, Sheet
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.settings.file_layout import STANDARD_LAYOUT, Layout, matches
from fundline.pipelines.workspace.input_file import InputFile

_SIGNIFICANT_FIGURES = 14  # few enough to hide the noise of binary arithmetic


def tables_in(file: InputFile, layout: Layout = STANDARD_LAYOUT) -> Reading | None:
    """Every table of mortality, or else of improvements, in a file, ready to print. Any other file gives None.

    Where the file has several, columns such as `period` and `sex` tell them apart. The use of a table is not known
    here, so one that ends early is accepted.
    """
    if is_xtbml(file):
        reading = read_xtbml(file)
        return replace(reading, frame=_printed(reading.frame.drop("sex"), reading.table))
    sets = _sets_in(file, layout)
    mortality = [each for each in sets if _measure_of(each, layout) == "qx"]
    mortality = mortality or [each for each in sets if _measure_of(each, layout) == "mx"]
    improvements = [each for each in sets if _measure_of(each, layout) == "improvement"]
    if not mortality and not improvements:  # nothing says what they are
        mortality = [each for each in sets if looks_like_mortality(file, each, layout)]
        improvements = sets
    read = mortality_values if mortality else improvement_values
    readings = [(rates, read(file, rates, layout)) for rates in mortality or improvements]
    if not readings:
        return None

    frames = []
    for rates, reading in readings:
        is_period = words.SPAN_OF_YEARS.fullmatch(str(rates.sheet.name).strip())
        labels = {
            "period" if is_period else "sheet": rates.sheet.name
            if is_period
            else words.without_sex(rates.sheet.name or ""),
            "column": "" if rates.is_grid else words.without_sex(rates.name),
            "sex": rates.sex[0].upper() if rates.sex else "",
        }
        frames.append(reading.frame.with_columns(**{name: pl.lit(text, pl.String) for name, text in labels.items()}))
    frame = pl.concat(frames, how="diagonal")
    alike = [name for name in ("period", "sheet", "column", "sex") if name in frame and frame[name].n_unique() == 1]
    findings = tuple(dict.fromkeys(finding for _, reading in readings for finding in reading.warnings))
    table = MORTALITY.name if mortality else IMPROVEMENTS.name
    return Reading(table, _printed(frame.drop(alike), table), warnings=findings)


def _sets_in(file: InputFile, layout: Layout) -> list[RateSet]:
    """The sets that may be mortality or improvements. Only the top of any other sheet is read, as it may be long."""
    try:
        sheets = open_sheets(file, layout.encoding)
    except Refusal:
        return []  # the reader for its own kind of file will say what is wrong
    sets = []
    for sheet in sheets:
        if sheet.name and not matches(sheet.name, layout.sheet or "*"):
            continue
        if any(_is_listed(each, layout) for each in rate_sets(_top_of(sheet), layout)):
            sets += [each for each in rate_sets(sheet, layout) if _is_listed(each, layout)]
    return [each for each in sets if not is_by_year_of_birth(each)]


def _top_of(sheet: Sheet) -> Sheet:
    return Sheet(sheet.name, read_rows=lambda count: sheet.read_rows(TOP_ROWS))


def _measure_of(rates: RateSet, layout: Layout) -> str | None:
    """What a set holds, by the user's settings or else by its own account."""
    for name in ("qx", "improvement"):
        heading = layout.columns.get(name)
        if isinstance(heading, str) and rates.is_called(heading):
            return name
    return rates.measure


def _is_listed(rates: RateSet, layout: Layout) -> bool:
    measure = _measure_of(rates, layout)
    if measure != rates.measure:
        return True
    if rates.is_grid:
        return measure in ("qx", "mx", "improvement", None)
    heading = rates.labels[0]
    is_salary_scale = re.search(r"(?i)salary|\bpay\b", " ".join(rates.statements)) or "scale" in heading.lower()
    says_what_or_whose = words.measure_named(heading) or words.sex_named(heading)
    is_plain = words.is_plain_heading(heading) and bool(says_what_or_whose)
    return measure in ("qx", "mx", "improvement", None) and is_plain and not is_salary_scale


def _printed(frame: pl.DataFrame, table: str) -> pl.DataFrame:
    order = ("period", "sheet", "column", "sex", "age", "qx", "improvement", "year")
    frame = frame.select(name for name in order if name in frame)
    rate = "qx" if table == MORTALITY.name else "improvement"
    whole_numbers = [name for name in ("age", "year") if name in frame]
    return frame.with_columns(pl.col(whole_numbers).cast(pl.Int64), pl.col(rate).round_sig_figs(_SIGNIFICANT_FIGURES))
