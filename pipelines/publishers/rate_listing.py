"""Lists all the mortality or improvements in a file, for `fundline read`, which has no settings to choose among them."""

from dataclasses import replace

import polars as pl

from fundline.checks.assumptions import IMPROVEMENTS, MORTALITY
from fundline.pipelines.publishers import rate_words as words
from fundline.pipelines.publishers.rate_choice import is_by_year_of_birth
from fundline.pipelines.publishers.rate_sets import RateSet, open_sheets, rate_sets
from fundline.pipelines.publishers.rate_values import improvement_values, mortality_values
from fundline.pipelines.publishers.xtbml import is_xtbml, read_xtbml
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
    sheets = [
        each for each in open_sheets(file, layout.encoding) if not each.name or matches(each.name, layout.sheet or "*")
    ]
    sets = [each for sheet in sheets for each in rate_sets(sheet, layout) if not is_by_year_of_birth(each)]
    improvements = [each for each in sets if _says_it_holds(each, "improvement", layout)]
    improvements += [each for each in sets if each.is_grid and each.measure is None]
    mortality = [each for each in sets if _says_it_holds(each, "qx", layout)]
    mortality = mortality or [each for each in sets if _says_it_holds(each, "mx", layout)]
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


def _says_it_holds(rates: RateSet, measure: words.Measure, layout: Layout) -> bool:
    """Whether a set is of this measure by the user's settings, or by a heading that has no other meaning."""
    heading = layout.columns.get(measure)
    if isinstance(heading, str):
        return rates.is_called(heading)
    is_salary_scale = not rates.is_grid and "scale" in rates.labels[0].lower()
    return (
        rates.measure == measure and not is_salary_scale and (rates.is_grid or words.is_plain_heading(rates.labels[0]))
    )


def _printed(frame: pl.DataFrame, table: str) -> pl.DataFrame:
    order = ("period", "sheet", "column", "sex", "age", "qx", "improvement", "year")
    frame = frame.select(name for name in order if name in frame)
    rate = "qx" if table == MORTALITY.name else "improvement"
    whole_numbers = [name for name in ("age", "year") if name in frame]
    return frame.with_columns(pl.col(whole_numbers).cast(pl.Int64), pl.col(rate).round_sig_figs(_SIGNIFICANT_FIGURES))
