"""Whether the store, the warehouse and the pages are as Fundline wrote them."""

import hashlib
import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from types import SimpleNamespace

import duckdb
import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.models.lineage.nodes import figure_id
from fundline.pipelines.audit.archived import RESTORE, archived_files
from fundline.pipelines.reporting.pages import pages_of
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.archive import unsound_tables
from fundline.pipelines.store.batches import ValuationRecord
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.page_seals import fault_of
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.pending import SUPERSEDED
from fundline.pipelines.store.publish import SIGNED_PAGES
from fundline.pipelines.store.seals import broken, checksum

_REBUILD = "Delete it, and it is rebuilt from the store. If the store has lost a run, restore that first."
_DEFINITIONS = """
    SELECT schema_name || '.' || view_name AS name, sql FROM duckdb_views() WHERE NOT internal
    UNION ALL SELECT schema_name || '.' || table_name, 'table' FROM duckdb_tables()
    -- But for the folder in which it was built, which it falls back on only under another name.
    UNION ALL SELECT function_name, regexp_replace(macro_definition, 'ELSE .*', '')
    FROM duckdb_functions() WHERE NOT internal
"""


@dataclass(frozen=True)
class Fault:
    kind: str
    finding: Finding
    figures: Sequence[Row] = ()


def _fault(kind: str, file: str, problem: str, remedy: str = RESTORE, figures: Sequence[Row] = ()) -> Fault:
    return Fault(kind, Finding(problem, remedy, file), figures)


def run_faults(store: Store) -> Iterator[Fault]:
    for file, problem in dict.fromkeys(each for run in store.runs() for each in broken(store, run)):
        yield _fault("record", file, problem)


def archive_faults(store: Store, attempts: list[ValuationRecord], whole: bool) -> tuple[int, list[Fault]]:
    """How many files were checked. The `whole` archive also has those that only refused data rests on."""
    names, faults = archived_files(store, attempts) if attempts else {}, []
    if whole:
        names = {row["sha256"]: row["file"] for row in warehouse.rows(store, "FROM history.files")} | names
        names = {path.name: "an input" for path in store.root.glob(f"archive/{'[0-9a-f]' * 64}")} | names
    for sha256, name in sorted(names.items()):
        if (found := checksum(store.archived(sha256))) != sha256:
            problem = f"{'has been altered' if found else 'is missing'}; it is the copy of {name}"
            remedy = "Restore it from a backup, or put the original there under that name."
            faults.append(_fault("archive", f"store/archive/{sha256}", problem, remedy))
    return len(names), faults


def altered_figures(figures: pl.DataFrame, version: int) -> Iterator[Row]:
    """Those whose ids do not follow from the rest of their rows."""
    for row in figures.iter_rows(named=True):
        edges = [f"{name}{id}" for name, id in zip(row["input_names"], row["input_ids"], strict=False)]
        if row["value"] is None or figure_id(version, SimpleNamespace(**row), edges) != row["id"]:
            yield row


def warehouse_faults(store: Store) -> list[Fault] | None:
    """It is compared with one made afresh from the same runs. None if it cannot be."""
    if lost := warehouse.lost_runs(store):
        return [_fault("record", f"store/runs/{run}", "is missing, though the warehouse has it") for run in lost]
    if (live := warehouse.as_it_stands(store)) is None:
        return None
    return list(_differences(store, live))


def _differences(store: Store, live: duckdb.DuckDBPyConnection) -> Iterator[Fault]:
    name = store.warehouse.name
    with live:
        runs = [row["run"] for row in warehouse.query(live, "SELECT run FROM history.runs ORDER BY run")]
        with warehouse.made_afresh(store, runs or store.runs()) as fresh:
            held, due = (dict(each.execute(_DEFINITIONS).fetchall()) for each in (live, fresh))
            if changed := sorted(key for key in due if _in_order(held.get(key, "")) != _in_order(due[key])):
                yield _fault("warehouse", name, f"has been altered, in {', '.join(changed)}", _REBUILD)
            for table in (*warehouse.TABLES, "headlines"):
                try:
                    rows = [Counter(each.execute(f"FROM history.{table}").fetchall()) for each in (live, fresh)]
                except duckdb.Error:  # it has been dropped, and said above
                    continue
                if odd := list(rows[0] - rows[1]) or list(rows[1] - rows[0]):
                    columns = fresh.table(f"history.{table}").columns
                    figures = [dict(zip(columns, row, strict=False)) for row in odd if table == "headlines"]
                    problem = f"differs from the store in {len(odd):,} row(s) of history.{table}"
                    yield _fault("warehouse", name, problem, _REBUILD, figures)


def _in_order(view: str) -> str:
    """DuckDB lists the columns that a view excludes in any order."""
    return re.sub(r"(?<=EXCLUDE \()[^)]*", lambda names: ", ".join(sorted(names[0].split(", "))), view)


def table_faults(store: Store) -> Iterator[Fault]:
    """Runs read the inputs again if these are unsound, but the marts of inputs show them as they are."""
    readings = warehouse.rows(store, "SELECT DISTINCT reading FROM history.files WHERE reading IS NOT NULL")
    for table in unsound_tables(store, (row["reading"] for row in readings)):
        remedy = "Restore it; or delete it and store/cache, and run the months again."
        yield _fault("table", table.relative_to(store.root.parent).as_posix(), "is missing or altered", remedy)


def page_faults(store: Store, attempts: Iterable[ValuationRecord]) -> tuple[int, list[Fault]]:
    """`attempts` has refusals too, and the oldest first. A month need not have pages, unless they were signed off."""
    current, ever, checked, faults = dict[str, str](), defaultdict[str, list[str]](list), 0, []
    for attempt in attempts:
        for name in pages_of(*attempt.key):
            ever[name].append(attempt.fingerprint)
            if attempt.published or attempt.withdrawn:
                current[name] = attempt.fingerprint
    lists = (json.loads(path.read_bytes()) for path in store.root.glob(f"runs/*/{SIGNED_PAGES}"))
    signed = {(name, sha256) for each in lists for name, sha256 in each.items() if name in ever}
    remedy = "Restore it from a backup; or, if it is the month's current page, delete it and run the month."
    for folder in (store.output, *sorted(store.output.glob(f"{SUPERSEDED}/*"))):
        for path in sorted(folder.glob("[0-9]*/**/*.html")):
            if (name := path.relative_to(folder).as_posix()) in ever:
                page, checked = path.read_bytes(), checked + 1
                signed.discard((name, hashlib.sha256(page).hexdigest()))
                allowed = [current[name]] if folder == store.output and current.get(name) else ever[name]
                if problem := fault_of(page, name, allowed):
                    faults.append(_fault("report", path.relative_to(store.root.parent).as_posix(), problem, remedy))
    problem = "was signed off, and is no longer there or among the superseded pages as it was then"
    return checked, faults + [_fault("report", f"output/{name}", problem) for name, _ in sorted(signed)]


def current_pages(store: Store, attempt: ValuationRecord) -> dict[str, bytes]:
    """Those that it has. Refuses any that is not of its figures."""
    paths = {name: store.output / name for name in pages_of(*attempt.key)}
    pages = {name: path.read_bytes() for name, path in paths.items() if path.is_file()}
    for name, page in pages.items():
        if problem := fault_of(page, name, [attempt.fingerprint]):
            raise Refusal(Finding(problem, "Restore it; or delete it and run the month.", f"output/{name}"))
    return pages
