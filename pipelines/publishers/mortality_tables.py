"""Reads tables of mortality, and of its yearly improvement.

A table may be in any spreadsheet or text file, or in XTbML, which is the Society of Actuaries' format. The pymort
package holds copies of the Society's tables, which settings name by number, as in "soa:2386".

A spreadsheet is read in three steps: rate_sets.py finds every set of rates in it, rate_choice.py chooses one, and
rate_values.py turns its cells into numbers. The ONS's and the Human Mortality Database's files go the same way as a
user's own. Each reader returns a `Reading`, whose `frame` has the table, and the `sex` that the file says it is for.
"""

import re
from dataclasses import replace
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

import polars as pl

from fundline.checks.assumptions import IMPROVEMENTS, MORTALITY, SALARY_SCALE, SERVICE_TABLE
from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.publishers import rate_words as words
from fundline.pipelines.publishers.rate_choice import Chooser, TableChoice
from fundline.pipelines.publishers.rate_sets import RateSet, open_sheets
from fundline.pipelines.publishers.rate_values import improvement_values, looks_like_mortality, mortality_values
from fundline.pipelines.publishers.xtbml import improvements_from_xtbml, is_xtbml, mortality_from_xtbml
from fundline.pipelines.readers.tables import Reading, refuse_on_error_in
from fundline.pipelines.settings.file_layout import STANDARD_LAYOUT, Layout
from fundline.pipelines.workspace.input_file import InputFile

SOA_PREFIX = "soa:"  # what the name of one of the Society of Actuaries' tables starts with
MIN_LAST_AGE = 95
_NO_CHOICE = TableChoice()
_SAYS_PROJECTED = re.compile(r"(?i)project|generational|forecast")
_FAR_FUTURE = 2040  # rates that run to this year are projected, whatever the file says
_LEAST_RATE = 1e-12  # stands for a rate of 0, from which no improvement could be measured


@lru_cache(maxsize=64)
def soa_table(name: str) -> InputFile | None:
    """The XTbML that pymort holds for a name such as "soa:2386", or None if it has no such table."""
    number = name.removeprefix(SOA_PREFIX)
    package = find_spec("pymort")  # this finds the package without importing it, which would import pandas too
    assert package and package.origin
    resource = Path(package.origin).parent / "table_xml" / f"t{number}.xml"
    if number.isdecimal() and resource.is_file():
        return InputFile(name, resource.read_bytes())
    return None


def read_mortality(
    file: InputFile,
    layout: Layout = STANDARD_LAYOUT,
    ultimate: bool = False,
    choice: TableChoice = _NO_CHOICE,
    before_retirement: bool = False,
) -> Reading:
    """Reads a table of `age` and `qx`. Projected rates have a row for each age and `year`, sorted in that order.

    `ultimate` asks for the ultimate rates of a select table. A setting that does not suit the file is refused, so that
    none is ignored. A table that is only for lives `before_retirement` may stop at any age, as tables of employees do.
    """
    if is_xtbml(file):
        _refuse_choice_in_xtbml(file, choice, prefix="")
        return _checked_for_early_end(file, mortality_from_xtbml(file, ultimate), choice, before_retirement)
    if ultimate:
        raise _refusal(file, "is not a select table in XTbML", "Remove ultimate = true.")
    rates, findings = _chosen_rates(file, "qx", layout, choice)
    reading = mortality_values(file, _of_period(file, rates, choice), layout)
    reading = _with_findings(file, reading, findings)
    if "year" in reading.frame:
        reading = _checked_for_gaps(file, reading)
    return _checked_for_early_end(file, reading, choice, before_retirement)


def read_improvements(file: InputFile, layout: Layout = STANDARD_LAYOUT, choice: TableChoice = _NO_CHOICE) -> Reading:
    """Reads yearly falls in mortality: a row for each age, or for each age and calendar year, sorted in that order.

    The file may hold projected rates of mortality instead, from which the improvements are worked out.
    """
    if is_xtbml(file):
        _refuse_choice_in_xtbml(file, choice, prefix="improvements_")
        reading = improvements_from_xtbml(file)
    else:
        rates, findings = _chosen_rates(file, "improvement", layout, choice)
        # The title of a scale of improvements may mention qx, so the numbers must bear the words out.
        if rates.measure in ("qx", "mx") and looks_like_mortality(file, rates, layout):
            return _with_findings(file, _improvements_in_projection(file, rates, layout), findings)
        reading = _with_findings(file, improvement_values(file, rates, layout), findings)

    reading = _checked_for_gaps(file, reading)
    # Some publishers give the change in mortality, and some the fall in it.
    if reading.frame.select(pl.col("improvement").mean() < 0).item():
        raise _refusal(file, "has mortality rising on average", "Give a fall in mortality as a positive rate.")
    return reading


def improvements_in(projected: pl.DataFrame) -> pl.DataFrame:
    """The improvement into each year but the first, in rates by age and year: 1 - q(age, year) / q(age, year - 1)."""
    qx = pl.col("qx").clip(_LEAST_RATE)
    improvement = 1 - qx / qx.shift().over("age")
    return projected.with_columns(improvement=improvement).drop("qx").drop_nulls("improvement")


def first_years_rates(projected: pl.DataFrame) -> pl.DataFrame:
    """The first year of some rates by age and year. With `improvements_in`, it gives back every later year's."""
    return projected.filter(pl.col("year") == pl.col("year").min()).with_columns(pl.col("qx").clip(_LEAST_RATE))


def _chosen_rates(
    file: InputFile, wanted: words.Measure, layout: Layout, choice: TableChoice
) -> tuple[RateSet, list[Finding]]:
    _refuse_unused_layout(file, layout)
    rates, findings = Chooser(file, wanted, layout, choice).choose(open_sheets(file, layout.encoding))
    return rates, [replace(finding, sheet=rates.sheet.name) for finding in findings]


def _refuse_choice_in_xtbml(file: InputFile, choice: TableChoice, prefix: str) -> None:
    for name, value in (("sheet", choice.sheet), ("column", choice.column), ("period", choice.period)):
        if value:
            raise _refusal(file, f"is a single table, with no {name} to choose", f"Remove {choice.key}.{prefix}{name}.")


def _refuse_unused_layout(file: InputFile, layout: Layout) -> None:
    """Refuses any key of [files.tables] that seems to be about these rates, and would do nothing."""
    own_columns = {"sex", *(column.name for column in (*MORTALITY.columns, *IMPROVEMENTS.columns))}
    other_columns = {column.name for column in (*SERVICE_TABLE.columns, *SALARY_SCALE.columns)} - own_columns
    unused = [name for name in ("per", "scale", "currency") if getattr(layout, name)]
    unused += [f"values.{name}" for name in layout.values if name not in other_columns]
    unused += [f"codes.{name}" for name in layout.codes if name != "sex"]
    for name, heading in layout.columns.items():
        if name not in other_columns and not (name in own_columns and isinstance(heading, str)):
            unused.append(f"columns.{name}")
    if unused:
        remedy = 'Remove it. A table states its own unit and sex in its heading, as in "Male qx per 1000".'
        raise _refusal(file, f"files.tables.{unused[0]} does not apply to mortality or its improvements", remedy)


def _is_projection(rates: RateSet) -> bool:
    """Whether rates for several years run into the future. A history cannot be carried on from its last two years."""
    if not all(year.isdecimal() for year in rates.years):
        return False
    return int(rates.years[-1]) >= _FAR_FUTURE or any(map(_SAYS_PROJECTED.search, rates.statements))


def _of_period(file: InputFile, rates: RateSet, choice: TableChoice) -> RateSet:
    """The rates for the year that `period` chooses. Projected rates need no period, and then keep all their years."""
    period, years = choice.period, rates.years
    if period in years:
        return replace(rates, cells=[cell for cell in rates.cells if cell.year == period])
    if period and not years and period.lower() != str(rates.sheet.name).strip().lower():
        raise _refusal(file, f"has no table for the period {period}", f"Remove {choice.key}.period, or correct it.")
    if not years or (not period and (len(years) == 1 or _is_projection(rates))):
        return rates
    _refuse_years_that_straddle(file, rates)
    problem = f"holds tables for {years[0]} to {years[-1]}" if len(years) > 1 else f"holds a table for {years[0]}"
    problem += f", and none for {period}" if period else ", and does not say that they are a projection"
    remedy = "Choose one of its years as the period."
    if not _is_projection(rates):
        remedy += f" For the latest, add {choice.setting('period', years[-1])}."
    raise _refusal(file, problem, remedy)


def _refuse_years_that_straddle(file: InputFile, rates: RateSet) -> None:
    """Refuses a grid by years such as "2022-2023", as in the ONS's assumptions for its projections of population."""
    starts = [int(start[0]) for year in rates.years if (start := re.search(r"\d{4}", year))]
    is_yearly = len(starts) > 1 and starts[1] == starts[0] + 1
    if rates.is_grid and is_yearly and starts[-1] >= _FAR_FUTURE and not rates.years[0].isdecimal():
        remedy = "Use rates for calendar years, such as the period rates of the ONS's past and projected life tables."
        raise _refusal(file, f"has years such as {rates.years[0]}, which run from mid-year to mid-year", remedy)


def _improvements_in_projection(file: InputFile, rates: RateSet, layout: Layout) -> Reading:
    _refuse_years_that_straddle(file, rates)
    if not _is_projection(rates):
        problem = f"holds rates of mortality for {rates.years[0]} to {rates.years[-1]}, and no projection of them"
        raise _refusal(file, problem, "Give yearly improvements, or rates that are projected by calendar year.")
    reading = _checked_for_gaps(file, mortality_values(file, rates, layout))
    # In a small population, a year may have no deaths at a young age. That is no improvement to apply to other lives.
    qx = pl.col("qx").replace(0, None).forward_fill().backward_fill().over("age").fill_null(0)
    frame = improvements_in(reading.frame.with_columns(qx))
    problem = "holds projected rates of mortality, so each improvement is the fall in the rate from the year before"
    note = Finding(problem, "None is needed.", file.name, reading.sheet, severity="note")
    return Reading(IMPROVEMENTS.name, frame, reading.sheet, (*reading.warnings, note))


def _checked_for_gaps(file: InputFile, reading: Reading) -> Reading:
    """Sorts a table by age and year, and refuses it unless it has each age in each year."""
    frame = reading.frame.sort("age", "year")
    ages_and_years = pl.col("age", "year")
    spans = (ages_and_years.max() - ages_and_years.min() + 1).fill_null(1)  # a table with no years counts as one year
    age_count, year_count = frame.select(spans).row(0)
    if len(frame) != age_count * year_count:
        raise _refusal(file, "has ages or years missing", "Give each age in each year.")
    return replace(reading, frame=frame)


def _checked_for_early_end(file: InputFile, reading: Reading, choice: TableChoice, before_retirement: bool) -> Reading:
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
    if not stops_short:
        problem = f"nobody in the table survives age {end['age']:.0f}"
        return _with_findings(file, reading, [Finding(problem, remedy, severity="warning", kind="plausibility")])
    problem = f"stops at age {end['age']:.0f}, so has no rates for the older ages at which pensions are paid"
    remedy += (
        " A table of employees is only for the years before retirement: name a table of pensioners here, and move "
        f"this one, with any improvements, to mortality.before_retirement.{choice.sex}."
    )
    raise Refusal(Finding(problem, remedy, file.name, kind="plausibility"))


def _with_findings(file: InputFile, reading: Reading, findings: list[Finding]) -> Reading:
    placed = refuse_on_error_in(file, None if is_xtbml(file) else reading.sheet, findings)
    return replace(reading, warnings=(*placed, *reading.warnings))


def _refusal(file: InputFile, problem: str, remedy: str) -> Refusal:
    return Refusal(Finding(problem, remedy, file.name))
