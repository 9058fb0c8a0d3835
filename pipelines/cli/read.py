"""fundline read"""

import sys
from argparse import Namespace
from datetime import date

import polars as pl

from fundline.checks.columns import (
    ASSETS,
    CASHFLOWS,
    CURVES,
    MEMBERS,
    MORTALITY,
    SERIES,
    Table,
    members_table,
)
from fundline.checks.findings import Finding, Refusal
from fundline.models.liabilities.benefits import Benefits, Indexation, Tranche
from fundline.pipelines.cli.output import report_findings
from fundline.pipelines.readers.files import InputFile
from fundline.pipelines.readers.market import read_market_file
from fundline.pipelines.readers.sheets import read_sheets
from fundline.pipelines.readers.tables import heading, read_table
from fundline.pipelines.settings.document import read_settings
from fundline.pipelines.settings.scheme import Scheme

_TELLING = (
    (MEMBERS, {"member_id", "date_of_birth", "status"}),
    (ASSETS, {"asset_class", "market_value"}),
    (CASHFLOWS, {"contributions", "benefits", "expenses"}),
    (MORTALITY, {"qx"}),
)
_FORMULA = r"^([=+@\t\r]|-\D)"


def execute(arguments: Namespace) -> int:
    file = InputFile.read(arguments.file)
    if reading := read_market_file(file):
        table = CURVES if reading.table == CURVES.name else SERIES
        frame = reading.frame.sort(table.key)
        if arguments.date:
            frame = _on(frame, table, arguments.date, file)
    else:
        table = _table_in(file, arguments)
        reading = read_table(file, table)
        frame = reading.frame
    report_findings(reading.warnings)
    # A leading apostrophe keeps a spreadsheet from running text as a formula.
    clean = frame.select(column.name for column in table.columns).with_columns(
        pl.col(pl.String).str.replace(_FORMULA, "'$1"),
        pl.col(pl.Float64).round(12),
    )
    whole = {column.name: pl.Int64 for column in table.columns if column.type == "whole number"}
    sys.stdout.write(clean.cast(whole).write_csv(float_scientific=False))  # type: ignore[arg-type]
    return 0


def _on(frame: pl.DataFrame, table: Table, day: date, file: InputFile) -> pl.DataFrame:
    """The last observation by that day, within its month."""
    within = frame.filter(pl.col("date").is_between(day.replace(day=1), day))
    if within.is_empty():
        span = (
            f"It runs from {frame['date'].min()!s} to {frame['date'].max()!s}; a monthly series is dated at month ends."
        )
        raise Refusal(Finding(f"has nothing in {day:%Y-%m} by {day}", span, file.name))
    return within.filter(pl.col("date") == pl.col("date").max().over("curve" if table is CURVES else "series"))


def _table_in(file: InputFile, arguments: Namespace) -> Table:
    cells = [cell for sheet in read_sheets(file) for row in sheet.top for cell in map(heading, row)]
    table = next((table for table, telling in _TELLING if telling & set(cells)), None)
    if table is None:
        remedy = "docs/inputs.md lists the layouts and their headings."
        raise Refusal(Finding("is not in a layout that Fundline reads", remedy, file.name))
    if table is not MEMBERS:
        return table
    beside = arguments.file.resolve().parent.parent / "scheme.toml"
    if settings := arguments.scheme or (beside if beside.is_file() else None):
        benefits = read_settings(InputFile.read(settings), Scheme).benefits.rules()
    else:
        # With no scheme to say otherwise, each pension column is a tranche, and actives accrue.
        names = dict.fromkeys(cell.removeprefix("pension_") for cell in cells if cell.startswith("pension_"))
        tranches = tuple(Tranche(name, Indexation(), Indexation()) for name in names or ["TRANCHE"])
        benefits = Benefits(tranches, retirement_age=0, accrual=1)
    try:
        at = arguments.date or date.fromisoformat(arguments.file.stem)
    except ValueError:
        at = date.today()
    return members_table(benefits, at)
