"""fundline read"""

import re
from argparse import Namespace
from contextlib import suppress
from datetime import date

import polars as pl

from fundline.checks.assumptions import IMPROVEMENTS, MORTALITY, PROJECTIONS, SALARY_SCALE, SERVICE
from fundline.checks.columns import ASSETS, CASHFLOWS, CURVES, SERIES, Table
from fundline.checks.findings import Finding, Refusal, gate
from fundline.checks.histories import HISTORY, HOLDINGS, TRANSACTIONS
from fundline.checks.members import members_table
from fundline.models.liabilities.benefits import Benefits, Section, Tranche
from fundline.models.liabilities.indexation import Indexation
from fundline.pipelines.cli.output import report_findings
from fundline.pipelines.cli.saving import save
from fundline.pipelines.intake import Intake
from fundline.pipelines.publishers import ons, uss
from fundline.pipelines.publishers.mortality_tables import is_xtbml, read_improvements, read_xtbml
from fundline.pipelines.publishers.observed import faults_in
from fundline.pipelines.publishers.recognise import NOT_MARKET_DATA, read_market_file
from fundline.pipelines.readers.headings import recognised
from fundline.pipelines.readers.sheets import Sheet, read_sheets
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.schemes.folder import SchemeFolder, read_scheme_table
from fundline.pipelines.settings.file_layout import SchemeFiles, Spelling
from fundline.pipelines.settings.firm import UNDESCRIBED, FirmSettings, MarketFile
from fundline.pipelines.settings.toml_model import read_settings, validated
from fundline.pipelines.workspace.input_file import InputFile

_TABLES = {
    each.name: each
    for each in (
        ASSETS,
        CASHFLOWS,
        HISTORY,
        HOLDINGS,
        TRANSACTIONS,
        PROJECTIONS,
        MORTALITY,
        SERVICE,
        SALARY_SCALE,
        IMPROVEMENTS,
        CURVES,
        SERIES,
    )
}


def execute(arguments: Namespace) -> int:
    file = InputFile.read(arguments.file)
    options = {name: value for name in Spelling.model_fields if (value := getattr(arguments, name)) is not None}
    validated(InputFile("the options", b""), options, Spelling)
    described = _described(arguments).model_copy(update=options)
    if is_xtbml(file):
        reading = read_xtbml(file)
    elif (market := read_market_file(file, described)) and market.table != NOT_MARKET_DATA:
        gate(faults_in(market, file))
        frame = market.frame.sort(_TABLES[market.table].key)
        frame = _on(frame, arguments.date, file) if arguments.date else frame
        reading = Reading(
            market.table, frame.drop("currency") if market.table == SERIES.name else frame, None, market.warnings
        )
    elif periods := ons.life_table_sheets(sheets := read_sheets(file, described.encoding)):
        save(_life_tables(file, periods), None)
        return 0
    else:
        reading = _scheme_file(file, sheets, arguments, options)
    report_findings(reading.warnings)
    table = _TABLES.get(reading.table)
    names = [column.name for column in table.columns] if table else reading.frame.drop("row").columns
    whole = [name for name in ("age", "year", "retirement_age") if name in reading.frame]
    clean = reading.frame.select(name for name in names if name in reading.frame)
    save(clean.with_columns(pl.col(pl.Float64).round_sig_figs(14)).with_columns(pl.col(whole).cast(pl.Int64)), None)
    return 0


def _described(arguments: Namespace) -> MarketFile:
    """By the fundline.toml of the workspace that holds the file, or else of the one named."""
    for folder in (*arguments.file.resolve().parents, arguments.workspace):
        if (settings := folder / "fundline.toml").is_file():
            return read_settings(InputFile.read(settings), FirmSettings).described(arguments.file.resolve().as_posix())
    return UNDESCRIBED


def _on(frame: pl.DataFrame, day: date, file: InputFile) -> pl.DataFrame:
    """The last observation by that day, within its month."""
    within = frame.filter(pl.col("date").is_between(day.replace(day=1), day))
    if within.is_empty():
        span = (
            f"It runs from {frame['date'].min()!s} to {frame['date'].max()!s}; a monthly series is dated at month ends."
        )
        raise Refusal(Finding(f"has nothing in {day:%Y-%m} by {day}", span, file.name))
    return within.filter(pl.col("date") == pl.col("date").max().over("curve" if "curve" in frame else "series"))


def _life_tables(file: InputFile, periods: dict[str, Sheet]) -> pl.DataFrame:
    return pl.concat(
        ons.life_table(file, sheet, sex).frame.select(
            period=pl.lit(period), sex=pl.lit(sex[0].upper()), age=pl.col("age").cast(pl.Int64), qx="qx"
        )
        for period, sheet in periods.items()
        for sex in ("male", "female")
    )


def _scheme_file(file: InputFile, sheets: list[Sheet], arguments: Namespace, options: dict[str, object]) -> Reading:
    beside = (folder / "scheme.toml" for folder in arguments.file.resolve().parents[:2])
    settings = arguments.scheme or next((path for path in beside if path.is_file()), None)
    folder = SchemeFolder(settings, Intake()) if settings else None
    layouts, at = folder.assumptions.scheme.files if folder else SchemeFiles(), arguments.date
    with suppress(ValueError):
        at = at or date.fromisoformat(arguments.file.stem)
    benefits = folder.assumptions.benefits if folder else _guessed_benefits(sheets)
    tables: list[Table] = [members_table(benefits, at or date.today()), *list(_TABLES.values())[:-2]]
    table = (
        PROJECTIONS if uss.is_cash_flows(sheets[0]) else recognised(tables, sheets, lambda name: layouts.of(name, at))
    )
    if table is None:
        remedy = "Its headings must be in the first 30 rows. `fundline manual inputs` lists the layouts."
        raise Refusal(Finding("is not in a layout that Fundline reads", remedy, file.name))
    layout = layouts.of(table.name, at).model_copy(update=options)
    if table is IMPROVEMENTS:
        return read_improvements(file, layout)
    reading = (
        folder.table(arguments.file, table, at, layout)[1] if folder else read_scheme_table(file, table, at, layout)
    )
    names = [column.name for column in table.columns if column.name in reading.frame]
    return Reading(table.name, reading.frame.select("row", *names), warnings=reading.warnings)


def _guessed_benefits(sheets: list[Sheet]) -> Benefits:
    """With no scheme to say otherwise, each pension column is a tranche, and actives accrue."""
    cells = (cell for sheet in sheets for row in sheet.top for cell in row)
    named = (re.fullmatch(r"pension[\W_]+(\w.*)|(.*\w)[\W_]+pension", cell.lower()) for cell in cells)
    names = list(dict.fromkeys(re.sub(r"\W+", "_", each[1] or each[2]) for each in named if each)) or ["main"]
    tranches = tuple(Tranche(name, Indexation(), Indexation()) for name in names)
    return Benefits((Section((0, 0), tranches, accrual=1, accruing_tranche=names[-1]),))
