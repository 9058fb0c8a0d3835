"""fundline read"""

from argparse import Namespace
from datetime import date

import polars as pl

from fundline.checks.assumptions import IMPROVEMENTS, MORTALITY, PROJECTIONS, SALARY_SCALE, SERVICE
from fundline.checks.columns import ASSETS, CASHFLOWS, CURVES, SERIES, Table
from fundline.checks.findings import Finding, Refusal
from fundline.checks.members import MEMBERS, members_table
from fundline.models.liabilities.benefits import Benefits, Section, Tranche
from fundline.models.liabilities.indexation import Indexation
from fundline.pipelines.cli.output import report_findings
from fundline.pipelines.cli.saving import save
from fundline.pipelines.readers.files import InputFile
from fundline.pipelines.readers.market import read_market_file
from fundline.pipelines.readers.mortality import is_xtbml, read_improvements, read_xtbml
from fundline.pipelines.readers.sheets import read_sheets
from fundline.pipelines.readers.tables import heading, read_table
from fundline.pipelines.settings.document import read_settings
from fundline.pipelines.settings.scheme import Scheme

_TELLING = (
    (PROJECTIONS, {"payments"}),
    (MEMBERS, {"member_id", "date_of_birth", "status"}),
    (ASSETS, {"asset_class", "market_value"}),
    (CASHFLOWS, {"contributions", "benefits", "expenses"}),
    (MORTALITY, {"qx"}),
    (SERVICE, {column.name for column in SERVICE.columns[1:]}),
    (SALARY_SCALE, {"scale"}),
    (IMPROVEMENTS, {"improvement", "age"}),
)


def execute(arguments: Namespace) -> int:
    file = InputFile.read(arguments.file)
    if is_xtbml(file):
        reading = read_xtbml(file)
        table = MORTALITY if reading.table == MORTALITY.name else IMPROVEMENTS
        frame = reading.frame
    elif market := read_market_file(file):
        reading, table = market, CURVES if market.table == CURVES.name else SERIES
        frame = reading.frame.sort(table.key)
        if arguments.date:
            frame = _on(frame, table, arguments.date, file)
    else:
        table = _table_in(file, arguments)
        reading = read_improvements(file) if table is IMPROVEMENTS else read_table(file, table)
        frame = reading.frame
    report_findings(reading.warnings)
    columns = (
        pl.col(each.name).cast(pl.Int64) if each.type == "whole number" else pl.col(each.name)
        for each in table.columns
        if each.name in frame
    )
    save(frame.select(columns).with_columns(pl.col(pl.Float64).round(12)), None)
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
        benefits = read_settings(InputFile.read(settings), Scheme).rules
    else:
        # With no scheme to say otherwise, each pension column is a tranche, and actives accrue.
        names = dict.fromkeys(cell.removeprefix("pension_") for cell in cells if cell.startswith("pension_"))
        tranches = tuple(Tranche(name, Indexation(), Indexation()) for name in names or ["TRANCHE"])
        benefits = Benefits((Section((0, 0), tranches, accrual=1, accruing_tranche=tranches[0].name),))
    try:
        at = arguments.date or date.fromisoformat(arguments.file.stem)
    except ValueError:
        at = date.today()
    return members_table(benefits, at)
