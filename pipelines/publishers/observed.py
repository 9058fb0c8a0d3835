"""The steps that every reader of market data shares, from a publisher's grid of text to a table of observations.

An *observation* is one value of a series, or one rate of a yield curve, on one date. A reader says what each column of
its publisher's sheet holds with a `MarketColumn`, takes the cells with `one_row_per_cell`, and passes them to
`parse_observations`.

A cell that cannot be read does not cause the whole file to be refused. The fault is stored with its observation, so
that it blocks only the results that need that observation.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Literal

import polars as pl

from fundline.checks.columns import CURVES, SERIES
from fundline.checks.contracts import as_written
from fundline.checks.findings import Finding, Refusal, errors
from fundline.pipelines.readers.parse_cells import CellParser, with_blanks_as_null
from fundline.pipelines.readers.parse_dates import parse_dates
from fundline.pipelines.readers.sheets import Sheet, cell_at, has_text_from, width_of
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.settings.file_layout import STANDARD_LAYOUT, Layout
from fundline.pipelines.workspace.input_file import InputFile

Unit = Literal["percent", "decimal", "basis_points", "index", "unknown"]
RATE_DIVISORS = {"percent": 100, "basis_points": 10_000}  # what turns a rate into a decimal
DAY_FIRST = Layout(date_order="dmy")

# The columns that say where an observation came from, and describe any fault in it.
PROVENANCE_COLUMNS = {
    "sheet": pl.String(),
    "row": pl.Int64(),
    "column": pl.String(),
    "edition": pl.Date(),  # when the file was published; where files overlap, the later edition is believed
    "unit": pl.String(),
    "problem": pl.String(),  # this and the next two are null unless there is a fault
    "remedy": pl.String(),
    "written": pl.String(),  # the text that is at fault
}

_MARKS_FOR_NO_VALUE = ("", ".", "..", "ND", "#N/A", "#N/A N/A")
_LOOKS_LIKE_A_NUMBER = r"^[-+.,\d]+$"  # "-1,234.5"
_FAULTS_SHOWN = 20


@dataclass(frozen=True)
class MarketColumn:
    """What one column of a publisher's sheet holds: a series, or one term of a curve."""

    name: str  # of the series or curve
    currency: str | None
    unit: Unit
    term: str | None = None  # in years, as text; None for a series
    title: str | None = None  # the publisher's own description of the series


def one_row_per_cell(
    sheet: Sheet,
    header: int,
    columns: Mapping[int, MarketColumn],
    *,
    date_position: int = 0,
    skip_no_value_marks: bool = True,
) -> pl.DataFrame:
    """Turns a grid, with a row for each date, into the row for each cell that `parse_observations` takes.

    The grid is below the row at position `header`, and `columns` says what is in each position that is wanted. Empty
    cells are left out, and by default so are publishers' marks for no value, such as ND.
    """
    rows = sheet.rows_below(header)
    headings = sheet.rows[header].to_list()
    # A separator inside a value shifts the cells after it, so no cell of that row can be trusted. The whole row's text
    # is used as the value, which then fails to parse and is reported.
    is_shifted = has_text_from(width_of(headings)) & bool(sheet.separator)
    whole_row = "row " + pl.col("cells").list.join(",")
    rows = rows.join(rows.filter(is_shifted).select("row", shifted=whole_row), "row", "left", maintain_order="left")
    cells = pl.concat(
        rows.select(
            "row",
            column=pl.lit(column_letters(position)),
            position=pl.lit(position, pl.Int64),
            date=cell_at(date_position),
            name=pl.lit(column.name, pl.String),
            currency=pl.lit(column.currency, pl.String),
            unit=pl.lit(column.unit, pl.String),
            term=pl.lit(column.term, pl.String),
            title=pl.lit(column.title, pl.String),
            value=pl.coalesce("shifted", cell_at(position)),
        )
        for position, column in columns.items()
    ).drop_nulls("value")

    if skip_no_value_marks:
        cells = with_a_value(cells)
    # A note in the margin has no date beside it, and is no number.
    may_have_date = pl.col("date").str.contains(r"\d").fill_null(False)
    return cells.filter(may_have_date | pl.col("value").str.contains(_LOOKS_LIKE_A_NUMBER))


def with_a_value(cells: pl.DataFrame) -> pl.DataFrame:
    """Leaves out the cells that are empty, or that hold a publisher's mark for no value, such as ND."""
    return cells.filter(with_blanks_as_null(cells["value"]).is_not_null(), ~pl.col("value").is_in(_MARKS_FOR_NO_VALUE))


def parse_observations(
    file: InputFile,
    sheet: Sheet,
    cells: pl.DataFrame,
    *,
    edition: date | Literal["last date"] | None,
    layout: Layout = STANDARD_LAYOUT,
) -> Reading:
    """Parses cells of text as a table of series or of curves, with percentages turned into decimals.

    `cells` has `row`, `column`, `date`, `name`, `currency`, `unit`, `value` and, for curves, `term`. `edition` is the
    date of publication: "last date" takes it to be that of the last observation, and None leaves it unknown.

    The result keeps each series' `title`, if `cells` has one, until recognise.py has compared it with the series' use.
    """
    holds_curves = "term" in cells and cells["term"].count() > 0
    # For each declared column of the table, the column of `cells` that has its text.
    if holds_curves:
        table, value_column = CURVES, "rate"
        text_columns = {"date": "date", "currency": "currency", "curve": "name", "rate": "value", "term": "term"}
    else:
        table, value_column = SERIES, "value"
        text_columns = {"date": "date", "currency": "currency", "series": "name", "value": "value"}
    cells = cells.unique(list(text_columns.values()), keep="first", maintain_order=True)

    # A row of the file may hold many observations. So while they are parsed, `row` is each one's position in `cells`.
    written = cells.select(
        row=pl.int_range(pl.len(), dtype=pl.Int64),
        **{as_written(name): source for name, source in text_columns.items()},
    )
    parser = CellParser(table, written, sheet, layout)
    as_decimal = pl.col(value_column)
    for unit, divisor in RATE_DIVISORS.items():
        needs_dividing = (cells["unit"] == unit) & ~cells["value"].str.ends_with("%")  # 5% is already read as 0.05
        as_decimal = pl.when(needs_dividing).then(pl.col(value_column) / divisor).otherwise(as_decimal)
    parser.frame = parser.frame.with_columns(as_decimal.alias(value_column))  # so that the checks see decimals
    findings = [replace(finding, file=file.name, sheet=sheet.name) for finding in parser.findings()]

    faults = _first_fault_of_each_observation(errors(findings), value_column, file_rows=cells["row"])
    observations = parser.parsed().join(faults, on="row", how="left", maintain_order="left")
    observations = observations.with_columns(
        row=cells["row"],
        column=cells["column"],
        currency=pl.col("currency").str.to_uppercase(),
        unit=cells["unit"].replace(list(RATE_DIVISORS), "decimal"),
        title=cells["title"] if "title" in cells else pl.lit(None, pl.String),
        sheet=pl.lit(sheet.name, pl.String),
        edition=pl.col("date").max() if edition == "last date" else pl.lit(edition, pl.Date),
    )
    observations = observations.select(*(column.name for column in table.columns), *PROVENANCE_COLUMNS, "title")
    warnings = tuple(finding for finding in findings if finding.severity != "error")
    return Reading(table.name, observations, sheet.name, warnings)


def _first_fault_of_each_observation(breaches: list[Finding], value_column: str, file_rows: pl.Series) -> pl.DataFrame:
    """A row for each faulty observation: its position as `row`, then `problem`, `remedy` and the text `written`.

    An error lists only a limited number of rows. If it affects more than it lists, the whole file is refused, because
    some faulty observations would otherwise go unmarked.
    """
    faults: dict[int, tuple[int, str, str, str]] = {}
    for breach in breaches:
        if breach.count > len(breach.rows):
            raise Refusal(replace(breach, rows=tuple(file_rows.gather(list(breach.rows)))))
        problem = breach.problem if breach.column == value_column else f"the {breach.column} {breach.problem}"
        for position, text in zip(breach.rows, breach.values, strict=True):
            faults.setdefault(position, (position, problem, breach.remedy, text))
    schema = {"row": pl.Int64, "problem": pl.String, "remedy": pl.String, "written": pl.String}
    return pl.DataFrame(list(faults.values()), schema, orient="row")


def with_monthly_series_at_month_ends(reading: Reading) -> Reading:
    """Moves to month ends each series whose dates are all the first of a month, as is usual for monthly statistics."""
    always_on_the_first = (pl.col("date").dt.day() == 1).all().over("series")
    has_several_dates = pl.len().over("series") > 1
    dates = pl.when(always_on_the_first & has_several_dates).then(pl.col("date").dt.month_end()).otherwise("date")
    return replace(reading, frame=reading.frame.with_columns(date=dates))


def name_column_of(observations: pl.DataFrame) -> str:
    """The column that names each observation's curve or series."""
    return "curve" if "curve" in observations else "series"


def with_fault(observations: pl.DataFrame, name: str, fault: Finding) -> pl.DataFrame:
    """Replaces all the observations of one series or curve by a single row that has the fault, and no date.

    A fault with no date holds back every result that needs the series, and no other result.
    """
    is_named = (pl.col(name_column_of(observations)) == name).fill_null(False)
    faulty = observations.filter(is_named).unique("currency", keep="first", maintain_order=True)
    faulty = faulty.with_columns(
        date=pl.lit(None, pl.Date),
        row=pl.lit(fault.rows[0], pl.Int64) if fault.rows else "row",
        problem=pl.lit(fault.problem),
        remedy=pl.lit(fault.remedy),
        written=pl.lit(", ".join(fault.values)),
    )
    return pl.concat([observations.filter(~is_named), faulty])


def note(problem: str, *values: str) -> Finding:
    """A note of something that was inferred from a market file, or passed over in it."""
    return Finding(problem, "None is needed.", values=values, severity="note")


def observation_error(row: Mapping[str, Any]) -> Finding:
    """The error for one faulty observation, given as a row with `PROVENANCE_COLUMNS` and the name of its `file`."""
    return Finding(
        row["problem"],
        row["remedy"],
        file=row["file"],
        sheet=row["sheet"],
        column=row["column"],
        rows=(row["row"],),
        values=(row["written"],),
    )


def observation_errors(reading: Reading, file: InputFile) -> Iterable[Finding]:
    """An error for each of the first few faulty observations that were read from a file."""
    faulty = reading.frame.drop_nulls("problem").with_columns(file=pl.lit(file.name))
    return map(observation_error, faulty.head(_FAULTS_SHOWN).iter_rows(named=True))


def find_labelled_row(sheet: Sheet, *labels: str) -> int | None:
    """The position of the first of a sheet's top rows that starts with one of the labels, which are in lower case."""
    for position, row in enumerate(sheet.top_rows):
        if row and row[0].lower() in labels:
            return position
    return None


def labelled_cell(sheet: Sheet, label: str, position: int) -> str:
    """The cell at a position in the row that starts with a label, such as "units". It is "" if there is none."""
    row_position = find_labelled_row(sheet, label)
    if row_position is None:
        return ""
    row = sheet.top_rows[row_position]
    return row[position] if position < len(row) else ""


def publication_date(text: str) -> date | None:
    """Reads a date of publication, written day first, or returns None if the text is no date."""
    # A two-digit year is placed in the century that puts it in this range.
    earliest = pl.Series([date(1990, 1, 1)])
    latest = pl.Series([date(2089, 1, 1)])
    day: date | None = parse_dates(pl.Series([text]), lambda: (earliest, latest), order="dmy").values[0]
    return day


def column_letters(position: int) -> str:
    """What a spreadsheet calls the column at a position, which is "A" for 0."""
    from openpyxl.utils import get_column_letter  # slow to import, and a worker never reads market files

    return get_column_letter(position + 1)
