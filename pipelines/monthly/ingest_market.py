"""The three steps that ingest market data: gilt curves, index yields and dividends, and prices.

`ingest.py` says what a step is. A publisher's file is known only by its content, and may hold any of the three kinds.
So the market folder is read once, by whichever step comes first, and each step loads its own kind from that reading.

A table has every month's observation as a valuation would get it: chosen among the files, rebased, corrected and
checked. An observation that a valuation would refuse has a row that says why, and no number.
"""

from collections.abc import Callable, Iterator
from datetime import date

import polars as pl

from fundline.checks.columns import MONTHLY_SERIES, SERIES_IN_USE, YEARLY_SERIES
from fundline.checks.findings import Finding, errors
from fundline.models.dates import month_end
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.monthly.ingest import REFUSED, Ingested, Verdict, loaded_tables
from fundline.pipelines.monthly.scope import Scope
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store import ingested

_PRICES = (*MONTHLY_SERIES, *YEARLY_SERIES)
_YIELDS_AND_RETURNS = tuple(series for series in SERIES_IN_USE if series not in _PRICES)


def ingest_gilt_curves(data: FirmData, scope: Scope) -> Ingested:
    """Loads every yield curve into the table `gilt_curves`."""
    return _ingest(data, scope, "gilt_curves", kinds=("curve",))


def ingest_index_yields_and_dividends(data: FirmData, scope: Scope) -> Ingested:
    """Loads total-return indices, dividend yields and bond yields into the table `index_yields_and_dividends`."""
    return _ingest(data, scope, "index_yields_and_dividends", kinds=_YIELDS_AND_RETURNS)


def ingest_prices(data: FirmData, scope: Scope) -> Ingested:
    """Loads the indices of prices and earnings, and the rates in the UK's orders, into the table `prices`."""
    return _ingest(data, scope, "prices", kinds=_PRICES)


def _ingest(data: FirmData, scope: Scope, table: str, kinds: tuple[str, ...]) -> Ingested:
    """Loads the series or curves whose names end in one of `kinds`, as "AUD cpi" and "GBP real curve" do."""
    market = data.observations

    def is_wanted(name: str) -> bool:
        return _kind(name) in kinds

    verdicts = _verdicts(market, is_wanted)
    ingested.publish(data.store, table, _table(market, table, verdicts))
    _list_market_files(data)
    months_with_data = set(_months_with_data(market, verdicts))
    return Ingested(
        tables=loaded_tables(data, table, table),
        months=tuple(month for month in scope.months if month in months_with_data),
        findings_by_month=_findings_by_month(market, scope, is_wanted),
    )


def _kind(name: str) -> str:
    return name.rpartition(" ")[2]


def _verdicts(market: Observations, is_wanted: Callable[[str], bool]) -> dict[tuple[str, date], Verdict]:
    """The verdict on each observation, by name and month. An error in any whole file refuses all market data."""
    file_errors = errors(market.file_findings)
    verdicts = {}
    for name, month in sorted(market.rows_by_month):
        if is_wanted(name):
            undated_faults = market.undated_faults.get(name, ())
            verdicts[name, month] = Verdict.of([*file_errors, *undated_faults, *market.serving(name, month).findings])
    return verdicts


def _table(market: Observations, table: str, verdicts: dict[tuple[str, date], Verdict]) -> pl.DataFrame:
    """A row for each number in the observations that have `verdicts`, with the refused numbers left blank."""
    rows = []
    verdict_of_row = []
    for key, verdict in verdicts.items():
        rows += market.rows_by_month[key]
        verdict_of_row += [verdict] * len(market.rows_by_month[key])
    schema = ingested.schema(table)
    columns = {
        "date": [row["month"] for row in rows],
        "observed_on": [row["date"] for row in rows],
        "verdict": [each.verdict for each in verdict_of_row],
        "problem": [each.problem for each in verdict_of_row],
    }
    for name in schema.keys() - columns.keys():
        columns[name] = [row[name] for row in rows]
    number = "rate" if "rate" in schema else "value"
    return pl.DataFrame(columns, schema).with_columns(pl.when(pl.col("verdict") != REFUSED).then(number))


def _list_market_files(data: FirmData) -> None:
    """Lists the files that have been read, so that the marts `curves` and `series` show them too."""
    files = [file.to_row() for file in data.archive.files.values() if file.scheme is None]
    if not files:  # a run has taken the list, and has recorded it
        return
    listed = ingested.read(data.store, "market_files")
    if listed.drop("run").to_dicts() != files:
        run = ingested.place_among_runs(data.store)
        rows = pl.DataFrame([file | {"run": run} for file in files], ingested.schema("market_files"))
        ingested.publish(data.store, "market_files", rows)


def _months_with_data(market: Observations, verdicts: dict[tuple[str, date], Verdict]) -> Iterator[date]:
    """The months that have a sound observation. A quarterly one also serves the two months after it."""
    for (name, month), verdict in verdicts.items():
        if verdict.verdict == REFUSED or _kind(name) in YEARLY_SERIES:  # a yearly order is no month's prices
            continue
        yield month
        if name in market.quarterly:
            for later in (1, 2):
                years_on, month_index = divmod(month.month - 1 + later, 12)
                yield month_end(date(month.year + years_on, month_index + 1, 1))


def _findings_by_month(
    market: Observations, scope: Scope, is_wanted: Callable[[str], bool]
) -> dict[date, tuple[Finding, ...]]:
    of_every_month = list(market.file_findings)
    for name, faults in market.undated_faults.items():
        if is_wanted(name):
            of_every_month += faults
    by_month = {month: list(of_every_month) for month in scope.months}
    for (name, month), findings in market.findings.items():
        if month in by_month and is_wanted(name):
            by_month[month] += findings
    return {month: tuple(dict.fromkeys(findings)) for month, findings in by_month.items()}
