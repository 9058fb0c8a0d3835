"""The summary that Dagster's web interface shows for each month of an asset: its tables, columns, counts and paths.

Dagster is the scheduler that runs the job, and it calls such a summary *metadata*. It gives keys that start with
"dagster/" their own places in its pages. A summary must contain no member's data, because Dagster keeps it in its logs.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

import dagster as dg

from fundline.checks.findings import Finding, errors
from fundline.pipelines.monthly.alerts import SentAlerts
from fundline.pipelines.monthly.ingest import Ingested, LoadedTable
from fundline.pipelines.monthly.run import FigureResults
from fundline.pipelines.monthly.run_reports import WrittenReports
from fundline.pipelines.orchestration.outcomes import Metadata
from fundline.pipelines.orchestration.partitions import partition_key
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.suite_results import suite_results
from fundline.pipelines.workspace.paths import Workspace

_MOST_ROWS = 25  # in a table, since Dagster keeps a copy of it for each month of a run
_COLUMNS = """
    SELECT column_name, data_type FROM duckdb_columns()
    WHERE database_name = current_database() AND schema_name = 'main' AND table_name = ? ORDER BY column_index
"""
# A blank scheme stands for the firm's totals, which are left out. `estimate` is true for a month rolled forward.
_LOWEST_FUNDING_LEVELS = """
    SELECT date, scheme, basis, round(100 * value, 1) AS percent, estimate FROM history.current_headlines
    WHERE list_contains(?::DATE[], date) AND measure = 'funding_level' AND scheme <> '' AND NOT held_back
    QUALIFY row_number() OVER (PARTITION BY date ORDER BY value, scheme) <= ? ORDER BY value, scheme
"""
_BREACHES = """
    SELECT date, scheme, trigger FROM breaches WHERE list_contains(?::DATE[], date) AND NOT held_back
    ORDER BY scheme, trigger
"""


def describe_table(table: LoadedTable) -> Metadata:
    """A loaded table's name, its columns, and its number of rows over all months."""
    columns = [dg.TableColumn(column.name, column.type, column.description) for column in table.columns]
    return {
        "dagster/table_name": table.name,
        "dagster/column_schema": dg.TableSchema(columns),
        "dagster/row_count": table.row_count,
    }


def list_tables(loaded: Sequence[Ingested]) -> Metadata:
    """Every table that some assets have loaded, with its number of rows and its columns' names."""
    rows = []
    for ingested in loaded:
        for table in ingested.tables:
            rows.append((table.name, table.row_count, ", ".join(column.name for column in table.columns)))
    return _table("tables", ("table", "rows", "columns"), rows)


def describe_suites(store: Store, suites: Sequence[str], schemes: Sequence[str]) -> Metadata:
    """The latest results of some suites of Great Expectations. They cover all months, and ignore waivers."""
    rows = []
    for suite in suites:
        for result in suite_results(store, suite, schemes[:_MOST_ROWS]):
            rows.append((suite, result.evaluated, ", ".join(result.failed), store.name_in_workspace(result.path)))
    return _table("expectation suites", ("suite", "expectations", "not met in some month", "result"), rows)


def describe_market(data: FirmData) -> Metadata:
    """The months that each series and curve covers, and how many files were in no known layout."""
    market = data.observations
    coverage = market.coverage()
    rows = [(each.name, partition_key(each.first), partition_key(each.last), each.months_refused) for each in coverage]
    return {
        "series": len(coverage),
        "files not recognised": len(market.unrecognised_files),
        **_table("coverage", ("series or curve", "from", "to", "months refused"), rows),
    }


def describe_schemes(data: FirmData, findings: Sequence[Finding]) -> Metadata:
    """How many schemes there are, and how many of their files have errors."""
    refused_files = {error.file for error in errors(findings)}
    return {"schemes in the workspace": len(data.workspace.schemes()), "files refused": len(refused_files)}


def describe_figures(store: Store, months: Sequence[date], results: FigureResults) -> dict[date, Metadata]:
    """For each month, its rows of the `figures` mart, what the run valued, and the lowest funding levels."""
    # Each of these counts schemes. One that was already up to date is published but not valued. One that was valued is
    # changed if its result is new.
    published = Counter(record.date for record in results.publication.records if record.published)
    held_back = Counter(record.date for record in results.publication.held_back)
    valued = Counter(month for _, month in results.valuations.records)
    changed = Counter(record.date for record in results.valuations.changed)
    lowest_levels = _rows_by_month(store, _LOWEST_FUNDING_LEVELS, list(months), _MOST_ROWS)

    summaries = _describe_mart(store, "figures", months)
    for month, summary in summaries.items():
        summary |= {
            "published": published[month],
            "held back": held_back[month],
            "valued": valued[month],
            "changed": changed[month],
            "warehouse": dg.MetadataValue.path(store.warehouse),
        }
        if changed[month] and results.staged.superseded_count:
            summary["changes"] = f"fundline diff {results.publication.run_number}"
        headings = ("scheme", "basis", f"per cent at {month}", "estimate")
        summary |= _table("lowest funding levels", headings, lowest_levels[month])
    return summaries


def describe_firm_index(store: Store, months: Sequence[date]) -> dict[date, Metadata]:
    """For each month that has any, its rows of the `firm_index` mart."""
    summaries = _describe_mart(store, "firm_index", months)
    return {month: summary for month, summary in summaries.items() if summary["dagster/partition_row_count"]}


def describe_alerts(store: Store, months: Sequence[date], sent: SentAlerts) -> dict[date, Metadata]:
    """For each month, its rows of the `breaches` mart, and how many alerts the whole run sent."""
    breaches = _rows_by_month(store, _BREACHES, list(months))
    summaries = _describe_mart(store, "breaches", months)
    for month, summary in summaries.items():
        summary |= {"sent": sent.count, "breaches": len(breaches[month])}
        summary |= _table("latest breaches", ("scheme", "trigger"), breaches[month])
    return summaries


def describe_reports(workspace: Workspace, months: Sequence[date], reports: WrittenReports) -> dict[date, Metadata]:
    """For each month that has the firm's report, how many reports there are and how many this run rendered."""
    pages = _count_by_month(workspace, reports.pages)
    rendered = _count_by_month(workspace, reports.rendered)
    firms_pages = {page for page in reports.pages if page.name == "index.html"}
    summaries: dict[date, Metadata] = {}
    for month in months:
        folder = workspace.output_folder(month)
        if folder / "index.html" in firms_pages:
            summaries[month] = {
                "pages": pages[folder.name],
                "rendered": rendered[folder.name],
                "firm's report": dg.MetadataValue.path(folder / "index.html"),
                "dagster/uri": folder.as_uri(),
            }
    return summaries


def _count_by_month(workspace: Workspace, reports: Sequence[Path]) -> Counter[str]:
    """How many of these reports are in each month's folder, by the folder's name."""
    depth = len((workspace.root / "output").parts)
    return Counter(report.parts[depth] for report in reports)


def _describe_mart(store: Store, mart: str, months: Sequence[date]) -> dict[date, Metadata]:
    """For each month, the name and columns of one of the warehouse's tables, and its number of rows in that month."""
    if not months:
        return {}
    columns = [dg.TableColumn(*row.values()) for row in warehouse.rows(store, _COLUMNS, mart)]
    # Counting the other months' rows too would make each run slower than the last.
    statement = f"SELECT date, count(*) AS count FROM {mart} WHERE date BETWEEN ? AND ? GROUP BY date"
    row_counts = {row["date"]: row["count"] for row in warehouse.rows(store, statement, min(months), max(months))}
    table = {"dagster/table_name": mart, "dagster/column_schema": dg.TableSchema(columns)}
    count_keys = ("dagster/row_count", "dagster/partition_row_count")
    return {month: table | dict.fromkeys(count_keys, row_counts.get(month, 0)) for month in months}


def _rows_by_month(store: Store, statement: str, *parameters: object) -> dict[date, list[tuple[Any, ...]]]:
    """The rows of a query, grouped by their column `date`, which is taken out of them."""
    rows = defaultdict(list)
    for row in warehouse.rows(store, statement, *parameters):
        month = row.pop("date")
        rows[month].append(tuple(row.values()))
    return rows


def _table(name: str, headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> Metadata:
    """Metadata that shows the first rows as a table under `name`. It is empty if there are no rows.

    The table is Dagster's own kind and not Markdown, so that a scheme's name is never read as markup.
    """
    if not rows:
        return {}
    records = [dg.TableRecord(dict(zip(headings, row, strict=True))) for row in rows[:_MOST_ROWS]]
    return {name: dg.MetadataValue.table(records)}
