"""What the five ingesting steps have in common: their result, and the verdicts that they put on data.

To *ingest* is to read and check one kind of input, and load it into the warehouse, which is the database that analysts
query. It works out no figure and makes no numbered run. `ingest_market.py` has the steps for gilt curves, for index
yields and dividends, and for prices. `ingest_schemes.py` has those for membership extracts and asset statements.

Any step can be run alone, by a caller that holds the store's lock. Bad data raises no exception. It is reported in the
step's *findings*, which are errors and warnings, and is left out of the step's table or marked there as refused.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

from fundline.checks.findings import CASES_SHOWN, Finding, errors
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store import ingested, warehouse
from fundline.pipelines.store.ingested_tables import table_path
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.seals import checksum
from fundline.pipelines.store.warehouse_loading import definition_hash

REFUSED = "refused"
UNCHECKED = "unchecked"

_DESCRIPTION = "SELECT comment FROM duckdb_views() WHERE schema_name = 'main' AND view_name = ?"


class LoadedColumn(NamedTuple):
    """One column of a table in the warehouse."""

    name: str
    type: str  # in SQL, such as "DOUBLE"
    description: str


class LoadedTable(NamedTuple):
    """A table in the warehouse, as a step has left it."""

    name: str
    description: str
    columns: tuple[LoadedColumn, ...]
    row_count: int  # of the whole table, and not only of the months that were asked for


@dataclass(frozen=True)
class Ingested:
    """The result of one ingesting step. It holds no member's data."""

    tables: tuple[LoadedTable, ...]  # the first is named as the step is
    months: tuple[date, ...]  # of the months asked for, those that have some sound data
    findings_by_month: Mapping[date, tuple[Finding, ...]]  # a finding on a whole file is under every month

    @property
    def findings(self) -> list[Finding]:
        """The findings of all the months, with each given once."""
        return list(dict.fromkeys(finding for findings in self.findings_by_month.values() for finding in findings))


class Verdict(NamedTuple):
    """What the checks made of some data, as the warehouse shows it."""

    verdict: str  # "passed", "warning", "refused" or "unchecked"
    problem: str | None  # the first error or, if there is none, the first warning

    @classmethod
    def of(cls, findings: Sequence[Finding]) -> "Verdict":
        """The verdict on data that has these findings. A note, such as that of a waiver, does not count."""
        warnings = [finding for finding in findings if finding.severity == "warning"]
        for verdict, reasons in ((REFUSED, errors(findings)), ("warning", warnings)):
            if reasons:
                place, problem = reasons[0].place, reasons[0].problem
                return cls(verdict, f"{place}: {problem}" if place else problem)
        return cls("passed", None)


def without_members_data(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Copies of the findings that are safe to log, with each given once."""
    copies = (replace(each, rows=each.rows[:CASES_SHOWN], values=(), members=(), source=None) for each in findings)
    return tuple(dict.fromkeys(copies))


def loaded_tables(data: FirmData, source: str, *marts: str) -> tuple[LoadedTable, ...]:
    """Makes sure that the warehouse shows the ingested table `source`, and describes the marts that are made from it.

    Counting a large firm's members takes seconds, so the answer is remembered for as long as `source` is unchanged.
    """
    store = data.store
    ingested.show_in_warehouse(store)
    context = ("marts", marts, checksum(table_path(store, source)), definition_hash(store))
    tables = []
    for name, description, columns, row_count in data.archive.remembered(context, lambda: _describe(store, marts)):
        tables.append(LoadedTable(name, description, tuple(LoadedColumn(**column) for column in columns), row_count))
    return tuple(tables)


def _describe(store: Store, marts: Sequence[str]) -> list[list[Any]]:
    """The name, description, columns and row count of each mart, as the warehouse itself gives them."""
    if "membership_extracts" in marts:  # its columns depend on the extracts that have been read
        warehouse.refresh_columns(store, "membership_extracts")
    descriptions = []
    with warehouse.reading(store) as connection:
        for mart in marts:
            [(description,)] = connection.execute(_DESCRIPTION, [mart]).fetchall()
            columns = warehouse.columns_of(connection, mart)
            [(row_count,)] = connection.execute(f"SELECT count(*) FROM {mart}").fetchall()
            descriptions.append([mart, description, columns, row_count])
    return descriptions
