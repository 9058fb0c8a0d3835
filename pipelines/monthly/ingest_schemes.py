"""The two steps that ingest the schemes' data: membership extracts and asset statements.

`ingest.py` says what a step is. Reading a file puts its table in the store. A step then publishes the checks' verdict
on each extract or statement, and the warehouse joins the verdicts to the tables.

Alone, a step reads only its own kind of file. A run that goes on to figures makes a *survey* of all the schemes' files,
which includes both kinds of check and is cached. Passing that survey to the steps saves reading any file again.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any

import polars as pl

from fundline.checks.assumptions import PROJECTIONS
from fundline.checks.columns import ASSETS
from fundline.checks.findings import Finding, errors
from fundline.checks.members import MEMBERS
from fundline.pipelines.monthly.ingest import REFUSED, UNCHECKED, Ingested, Verdict, loaded_tables
from fundline.pipelines.monthly.ingest_checks import CheckedData, DataFile, check_extracts, check_statements, in_force
from fundline.pipelines.monthly.scope import Scope
from fundline.pipelines.monthly.survey import Survey
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.store import ingested
from fundline.pipelines.store.archive import damaged_tables
from fundline.pipelines.store.paths import Store

_Row = dict[str, Any]


def ingest_membership_extracts(
    data: FirmData, workers: Workers[FirmData], scope: Scope, survey: Survey | None = None
) -> Ingested:
    """Checks the extracts in force in the run's months, and loads the sound ones into `membership_extracts`.

    An extract that was loaded for other months stays for as long as its files and settings are unchanged.
    """
    surveyed = {scheme: survey.digests[scheme].extracts for scheme in scope.schemes} if survey else {}
    checked = {scheme: each for scheme, each in surveyed.items() if _is_reusable(data.store, each, scope.months)}
    to_read = [scheme for scheme in scope.schemes if scheme not in checked]
    for batch in workers.map("Reading and checking extracts", partial(_read_extracts, scope.months), to_read, _one):
        checked |= batch

    stored = _rows_by_scheme(data.store, "extracts")
    rows = {scheme: stored[scheme] for scheme in scope.all_schemes}  # a scheme that has left the firm is dropped
    run = ingested.place_among_runs(data.store)
    for scheme, extracts in checked.items():
        rows[scheme] = _extract_rows(data.store, scheme, extracts, scope.months, stored[scheme], run)
    _publish(data.store, "extracts", rows)
    tables = loaded_tables(data, "extracts", "membership_extracts", "extracts")
    return Ingested(tables, _months_with_data(checked, scope), _findings_by_month(checked, scope))


def ingest_asset_statements(
    data: FirmData, workers: Workers[FirmData], scope: Scope, survey: Survey | None = None
) -> Ingested:
    """Checks every statement of the run's schemes, and loads each with its verdict into `asset_statements`."""
    surveyed = {scheme: survey.digests[scheme].statements for scheme in scope.schemes} if survey else {}
    checked = {scheme: each for scheme, each in surveyed.items() if _has_tables(data.store, each.files, ASSETS.name)}
    to_read = [scheme for scheme in scope.schemes if scheme not in checked]
    for batch in workers.map("Reading and checking statements", _read_statements, to_read, _one):
        checked |= batch

    rows = _rows_by_scheme(data.store, "statements")
    run = ingested.place_among_runs(data.store)
    for scheme, statements in checked.items():
        rows[scheme] = _dated_by_run(_statement_rows(scheme, statements), rows[scheme], run)
    _publish(data.store, "statements", rows)
    tables = loaded_tables(data, "statements", "asset_statements")
    return Ingested(tables, _months_with_data(checked, scope), _findings_by_month(checked, scope))


def _one(scheme: str) -> int:
    """How much a scheme counts towards the size of a batch."""
    return 1


def _read_extracts(months: Sequence[date], data: FirmData, schemes: Sequence[str]) -> dict[str, CheckedData]:
    checked = {}
    for scheme in schemes:
        checked[scheme] = check_extracts(data, data.scheme_data(scheme), months, file_hashes={})
        data.archive.release(scheme)  # or else a later valuation would list these files as its own
    return checked


def _read_statements(data: FirmData, schemes: Sequence[str]) -> dict[str, CheckedData]:
    checked = {}
    for scheme in schemes:
        checked[scheme] = check_statements(data, data.scheme_data(scheme))
        data.archive.release(scheme)
    return checked


def _is_reusable(store: Store, extracts: CheckedData, months: Sequence[date]) -> bool:
    """Whether a survey's result has a sound extract for each month. An error may be for market data that has come."""
    for day in set(extracts.dates_in_force(months).values()):
        findings, files, _ = extracts.by_date[day]
        if findings is None or errors(findings) or not _has_tables(store, files, MEMBERS.name, PROJECTIONS.name):
            return False
    return True


def _has_tables(store: Store, files: Iterable[DataFile], *kinds: str) -> bool:
    """Whether the store still has, unaltered, the table of one of these kinds that was read from each file."""
    readings = [file.reading for file in files if file.reading]
    all_exist = all(any(store.table(kind, reading).exists() for kind in kinds) for reading in readings)
    return all_exist and not any(damaged_tables(store, readings))


def _extract_rows(
    store: Store, scheme: str, extracts: CheckedData, months: Sequence[date], stored: list[_Row], run: str
) -> list[_Row]:
    """A scheme's rows in the ingested table "extracts". `stored` has its rows so far."""
    stored_by_date = defaultdict(list)
    for row in stored:
        stored_by_date[row["date"]].append(row)
    if not extracts.by_date:  # the extracts cannot even be listed, so those that served these months are refused
        refused_dates = set(in_force(sorted(stored_by_date), months).values())
        refusal = Verdict.of(extracts.findings)._asdict()
        return [row | refusal if row["date"] in refused_dates else row for row in stored]

    rows = []
    dates_checked = set(extracts.dates_in_force(months).values())
    for day, (findings, files, inputs_hash) in sorted(extracts.by_date.items()):
        earlier = stored_by_date[day]
        if day in dates_checked and findings is not None:
            verdict = Verdict.of(findings)
        elif _still_stands(store, earlier, inputs_hash):
            rows += earlier
            continue
        else:
            verdict = Verdict(UNCHECKED, None)
            files = tuple(file._replace(reading=None) for file in files)
        shared = {"scheme": scheme, "date": day, "inputs_hash": inputs_hash, **verdict._asdict()}
        rows += _dated_by_run([shared | file._asdict() for file in files], earlier, run)
    return rows


def _still_stands(store: Store, rows: list[_Row], inputs_hash: str | None) -> bool:
    """Whether an extract's stored rows are for its present files and settings, and its tables have not been lost."""
    if not rows or rows[0]["inputs_hash"] != inputs_hash:
        return False
    files = [DataFile(row["file"], row["sha256"], row["reading"]) for row in rows]
    return _has_tables(store, files, MEMBERS.name, PROJECTIONS.name)


def _statement_rows(scheme: str, statements: CheckedData) -> list[_Row]:
    """A scheme's rows in the ingested table "statements". A file has a verdict only if no statement could be read."""
    blank = dict.fromkeys(("date", *DataFile._fields, *Verdict._fields)) | {"scheme": scheme}
    refusal = {} if statements.by_date else Verdict.of(statements.findings)._asdict()
    rows = [blank | file._asdict() | refusal for file in statements.files] or [blank | refusal]
    for day, statement in statements.by_date.items():
        rows.append(blank | {"date": day} | Verdict.of(statement.findings or ())._asdict())
    return rows


def _dated_by_run(rows: list[_Row], stored: list[_Row], run: str) -> list[_Row]:
    """The rows with their place among the runs: that of the `stored` rows if nothing has changed, or else `run`."""
    if stored and [row | {"run": stored[0]["run"]} for row in rows] == stored:
        return stored
    return [row | {"run": run} for row in rows]


def _rows_by_scheme(store: Store, table: str) -> dict[str, list[_Row]]:
    rows = defaultdict(list)
    for row in ingested.read(store, table).iter_rows(named=True):
        rows[row["scheme"]].append(row)
    return rows


def _publish(store: Store, table: str, rows_by_scheme: Mapping[str, list[_Row]]) -> None:
    rows = [row for scheme in sorted(rows_by_scheme) for row in rows_by_scheme[scheme]]
    ingested.publish(store, table, pl.DataFrame(rows, ingested.schema(table)))


def _months_with_data(checked: Mapping[str, CheckedData], scope: Scope) -> tuple[date, ...]:
    """The run's months in which some scheme that is due has sound data in force."""
    months = set()
    for scheme_data in checked.values():
        for month, day in scheme_data.dates_in_force(scope.months).items():
            if Verdict.of(scheme_data.by_date[day].findings or ()).verdict != REFUSED:
                months.add(month)
    return tuple(sorted(months))


def _findings_by_month(checked: Mapping[str, CheckedData], scope: Scope) -> dict[date, tuple[Finding, ...]]:
    """For each of the run's months, the findings on the data in force in each scheme that is due."""
    by_month: dict[date, list[Finding]] = {month: [] for month in scope.months}
    for scheme in scope.schemes:
        scheme_data = checked[scheme]
        for month in scheme_data.months_due(scope.months):
            by_month[month] += scheme_data.findings
        for month, day in scheme_data.dates_in_force(scope.months).items():
            by_month[month] += scheme_data.by_date[day].findings or ()
    return {month: tuple(dict.fromkeys(findings)) for month, findings in by_month.items()}
