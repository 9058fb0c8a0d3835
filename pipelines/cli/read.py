"""`fundline read` prints, as CSV, what Fundline understands of one input file.

The command works out for itself what the file is: a mortality table, market data, or one of a scheme's files.
It lets a user see that a file is read as intended before any valuation depends on it. Each reader returns a `Reading`,
which has the parsed data in `frame` and the name of its kind in `table`. A `Table` declares one kind's columns, and a
*layout* is what the user's settings say about a file's headings, dates and numbers.
"""

import re
from argparse import Namespace
from datetime import date
from pathlib import Path

import polars as pl

from fundline.checks.assumptions import IMPROVEMENTS, MORTALITY, PROJECTIONS, SALARY_SCALE, SERVICE_TABLE
from fundline.checks.columns import ASSETS, CASHFLOWS, CURVES, SERIES
from fundline.checks.contracts import as_written
from fundline.checks.declarations import Table
from fundline.checks.findings import Finding, Refusal, refuse_on_error
from fundline.checks.histories import HISTORY, HOLDINGS, TRANSACTIONS
from fundline.checks.members import members_table
from fundline.models.liabilities.benefits import Benefits
from fundline.pipelines.cli.output import report_findings
from fundline.pipelines.cli.saving import save
from fundline.pipelines.intake import Intake
from fundline.pipelines.mapping.members import placeholder_benefits
from fundline.pipelines.publishers import uss
from fundline.pipelines.publishers.observed import observation_errors
from fundline.pipelines.publishers.rate_listing import tables_in
from fundline.pipelines.publishers.recognise import NOT_MARKET_DATA, UNKNOWN_LAYOUT, read_market_file, seems_market_data
from fundline.pipelines.readers.dates_in_names import days_named
from fundline.pipelines.readers.headings import recognise_table
from fundline.pipelines.readers.parts import part_on
from fundline.pipelines.readers.sheets import Sheet, read_sheets
from fundline.pipelines.readers.source_columns import SourceColumn
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.readers.unit_words import without_units
from fundline.pipelines.readers.vocabulary import Vocabulary
from fundline.pipelines.schemes.folder import SchemeFolder, read_scheme_table
from fundline.pipelines.settings.file_layout import STANDARD_LAYOUT, CellFormat, Layout, SchemeFiles
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.toml_file import read_settings, validated
from fundline.pipelines.workspace.input_file import InputFile

# The tables that a scheme's file can hold, besides an extract of members. The order settles ties in recognising one.
_SCHEME_TABLES = (
    ASSETS,
    CASHFLOWS,
    HISTORY,
    HOLDINGS,
    TRANSACTIONS,
    PROJECTIONS,
    MORTALITY,
    SERVICE_TABLE,
    SALARY_SCALE,
    IMPROVEMENTS,
)
_TABLES_BY_NAME = {table.name: table for table in (*_SCHEME_TABLES, CURVES, SERIES)}
_WHOLE_NUMBER_COLUMNS = ("age", "year", "retirement_age", "ends_at_age")
_SIGNIFICANT_FIGURES = 14  # few enough to hide the noise of binary arithmetic
# Matches a heading such as "pension_pre97" or "pre97 pension".
_PENSION_HEADING = r"pension[\W_]+(?P<after>\w.*)|(?P<before>.*\w)[\W_]+pension"


def execute(arguments: Namespace) -> int:
    file = InputFile.read(arguments.file)
    overrides = _layout_overrides(arguments)
    firm = _firm_settings(arguments)
    save(_contents(file, firm, overrides, arguments), path=None)  # with no path, the table is printed
    return 0


def _layout_overrides(arguments: Namespace) -> dict[str, object]:
    """Check and return the options, such as --date-order, that override the settings for how the file is written."""
    options = {name: getattr(arguments, name) for name in CellFormat.model_fields}
    overrides = {name: value for name, value in options.items() if value is not None}
    # `CellFormat` declares those settings. The empty file only gives error messages something to name.
    validated(InputFile("the options", b""), overrides, CellFormat)
    return overrides


def _firm_settings(arguments: Namespace) -> FirmSettings:
    """Return the fundline.toml of the workspace that holds the file, or else of the one named, or else no settings."""
    path = arguments.file.resolve()
    for folder in (*path.parents, arguments.workspace):
        settings_path = folder / "fundline.toml"
        if settings_path.is_file():
            return read_settings(InputFile.read(settings_path), FirmSettings)
    return FirmSettings(name="-")


def _contents(file: InputFile, firm: FirmSettings, overrides: dict[str, object], arguments: Namespace) -> pl.DataFrame:
    """Try each kind of file in turn, and return the table to print."""
    if rates := tables_in(file, _layout_of_tables(arguments).model_copy(update=overrides)):
        report_findings(rates.warnings)
        return rates.frame
    market_settings = firm.description_of(arguments.file.resolve().as_posix()).model_copy(update=overrides)
    market = read_market_file(file, market_settings, firm.series_uses)
    if market and market.table != NOT_MARKET_DATA:
        return _report_and_tidy(_checked_market_data(file, market, arguments.date))
    sheets = read_sheets(file, market_settings.encoding)
    return _report_and_tidy(_read_scheme_file(file, sheets, overrides, arguments))


def _layout_of_tables(arguments: Namespace) -> Layout:
    """Return the layout that a scheme which is named with --scheme gives for its tables of assumptions."""
    if arguments.scheme is None:
        return STANDARD_LAYOUT
    return SchemeFolder(arguments.scheme, Intake()).assumptions.scheme_settings.files.tables


def _report_and_tidy(reading: Reading) -> pl.DataFrame:
    """Print a reading's warnings, and return its declared columns with their numbers rounded for printing."""
    report_findings(reading.warnings)
    table = _TABLES_BY_NAME.get(reading.table)
    columns = _declared_columns(table, reading) if table else reading.frame.drop("row").columns
    frame = reading.frame.select(columns)
    whole_number_columns = [name for name in _WHOLE_NUMBER_COLUMNS if name in frame]
    rounded = frame.with_columns(pl.col(pl.Float64).round_sig_figs(_SIGNIFICANT_FIGURES))
    return rounded.with_columns(pl.col(whole_number_columns).cast(pl.Int64))


def _declared_columns(table: Table, reading: Reading) -> list[str]:
    """Return the names of the table's columns that the reading has, in the order of their declaration."""
    return [column.name for column in table.columns if column.name in reading.frame]


def _checked_market_data(file: InputFile, market: Reading, day: date | None) -> Reading:
    """Refuse market data that has an error. Otherwise return it in order, and for only one day if that is given."""
    refuse_on_error(observation_errors(market, file))
    frame = market.frame.sort(_TABLES_BY_NAME[market.table].key)
    if day:
        frame = _latest_observations(frame, day, file)
    if market.table == SERIES.name:
        frame = frame.drop("currency")
    return Reading(market.table, frame, warnings=market.warnings)


def _latest_observations(frame: pl.DataFrame, day: date, file: InputFile) -> pl.DataFrame:
    """Return the last observation of each curve or series that is on or before a day, and in the same month."""
    in_month = frame.filter(pl.col("date").is_between(day.replace(day=1), day))
    if in_month.is_empty():
        first, last = frame["date"].min(), frame["date"].max()
        remedy = f"It runs from {first!s} to {last!s}; a monthly series is dated at month ends."
        raise Refusal(Finding(f"has nothing in {day:%Y-%m} by {day}", remedy, file.name))
    name_column = "curve" if "curve" in frame else "series"
    return in_month.filter(pl.col("date") == pl.col("date").max().over(name_column))


def _read_scheme_file(
    file: InputFile, sheets: list[Sheet], overrides: dict[str, object], arguments: Namespace
) -> Reading:
    """Read one of a scheme's files, using the scheme's own settings if they are named or lie near the file."""
    settings_path = arguments.scheme or nearby_scheme_settings(arguments.file)
    # An `Intake` opens input files. This one has no workspace behind it, so it keeps no copies.
    folder = SchemeFolder(settings_path, Intake()) if settings_path else None
    extract_date = arguments.date or _date_in_name(arguments.file)
    if folder:
        layouts = folder.assumptions.scheme_settings.files
        benefits = folder.benefits_at(extract_date or date.min).benefits
    else:
        layouts = SchemeFiles()
        benefits = placeholder_benefits(_tranche_names_in_headings(sheets))

    table = _recognise_table(file, sheets, benefits, layouts, extract_date)
    layout = layouts.layout_for(table.name, extract_date).model_copy(update=overrides)
    if folder:
        _, reading = folder.table(arguments.file, table, extract_date, layout)
    else:
        reading = read_scheme_table(file, table, extract_date, layout)
    frame = reading.frame.select("row", *_declared_columns(table, reading))
    return Reading(table.name, frame, warnings=reading.warnings)


def nearby_scheme_settings(path: Path) -> Path | None:
    """Return the scheme.toml in a file's own folder or the one above, or beside a members/ or assets/ it is in."""
    above = path.resolve().parents
    of_schemes = [folder.parent for folder in above if folder.name.lower() in ("members", "assets")]
    for folder in (*above[:2], *of_schemes):
        settings_path = folder / "scheme.toml"
        if settings_path.is_file():
            return settings_path
    return None


def _date_in_name(path: Path) -> date | None:
    days = days_named(path.stem) or days_named(path.resolve().parent.name)
    return days.pop() if len(days) == 1 else None


def _recognise_table(
    file: InputFile, sheets: list[Sheet], benefits: Benefits, layouts: SchemeFiles, extract_date: date | None
) -> Table:
    """Return the table whose headings the file matches best, or refuse the file if it matches none."""
    candidates = [members_table(benefits, extract_date or date.today()), *_SCHEME_TABLES]
    if uss.is_cash_flows(sheets[0]):  # as the Universities Superannuation Scheme publishes them
        return PROJECTIONS
    table = recognise_table(candidates, sheets, lambda name: layouts.layout_for(name, extract_date))
    # A sheet may have headings of its own in the settings, and a statement may have dates or funds for its headings.
    for candidate, needed in ((candidates[0], "date_of_birth"), (ASSETS, "asset_class")):
        layout = layouts.layout_for(candidate.name, extract_date)
        parts = (part_on(file.name, sheet, candidate, layout, is_shared=False) for sheet in sheets)
        has_table = any(part and as_written(needed) in part.records.text for part in parts)
        if has_table and (candidate is not ASSETS or table is None):
            return candidate
    if table is None and seems_market_data(sheets):
        raise Refusal(Finding(*UNKNOWN_LAYOUT, file.name))
    if table is None:
        remedy = "`fundline map` on the file proposes the settings that would read it."
        raise Refusal(Finding("is not in a layout that Fundline reads", remedy, file.name))
    return table


def _tranche_names_in_headings(sheets: list[Sheet]) -> list[str]:
    """Return the tranches that a file's headings name, for reading an extract when there are no settings."""
    # Other headings, such as pension_ends and "Monthly pension", have the same form as a tranche's.
    usual = Vocabulary(members_table(placeholder_benefits([]), date.today()), STANDARD_LAYOUT)
    names = []
    for sheet in sheets:
        for row in sheet.top_rows:
            for cell in row if sum(map(bool, row)) > 2 else ():  # a title has fewer cells
                heading = re.fullmatch(_PENSION_HEADING, without_units(cell).lower())
                name = re.sub(r"\W+", "_", heading["after"] or heading["before"]).strip("_") if heading else None
                if name == "main" or (name and not usual.usual_column(SourceColumn(0, (cell,)))):
                    names.append(name)
    return list(dict.fromkeys(names))
