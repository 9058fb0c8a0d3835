"""Whether the store, the warehouse and the pages are as Fundline wrote them."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from types import SimpleNamespace

import duckdb
import polars as pl

from fundline.checks.findings import Finding
from fundline.models.lineage.nodes import figure_id
from fundline.pipelines.audit.archived import RESTORE, archived_files
from fundline.pipelines.progress import say
from fundline.pipelines.reporting import is_as_written
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.batches import Attempt
from fundline.pipelines.store.layout import Store
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.seals import broken, checksum

_REBUILD = "Delete it, and it is rebuilt from the store. If the store has lost a run, restore that first."
_DEFINITIONS = """
    SELECT schema_name || '.' || view_name AS name, sql FROM duckdb_views() WHERE NOT internal
    UNION ALL SELECT schema_name || '.' || table_name, 'table' FROM duckdb_tables()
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


def archive_faults(store: Store, attempts: list[Attempt], whole: bool) -> tuple[int, list[Fault]]:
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


def warehouse_faults(store: Store) -> Iterator[Fault]:
    """It is compared with one made afresh from the same runs."""
    name = store.warehouse.name
    if (live := warehouse.as_it_stands(store)) is None:
        if store.warehouse.exists():
            problem = "is not checked: it is open for writing, damaged, or from another version"
            say(Finding(problem, "Delete it, and it is rebuilt from the store.", name, severity="warning").message())
        return
    with live:
        runs = [row["run"] for row in warehouse.query(live, "SELECT run FROM history.runs ORDER BY run")]
        if lost := sorted(set(runs) - set(store.runs())):
            yield from (_fault("record", f"store/runs/{run}", f"is missing, though {name} has it") for run in lost)
            return
        with warehouse.in_memory(store, runs or store.runs()) as fresh:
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


def page_faults(store: Store, attempts: Sequence[Attempt], whole: bool) -> tuple[int, list[Fault]]:
    wanted = {f"{each.date:%Y-%m}/{each.scheme}".rstrip("/") for each in attempts}
    pages = [
        path
        for name, depth in (("valuation", 2), ("solvency", 2), ("index", 1))
        for path in sorted(store.output.rglob(f"{name}.html"))
        if whole or "/".join(path.parts[-1 - depth : -1]) in wanted
    ]
    remedy = "Restore it from a backup; or, if it is the month's current page, delete it and run the month."
    return len(pages), [
        _fault("report", path.relative_to(store.root.parent).as_posix(), "has been altered", remedy)
        for path in pages
        if not is_as_written(path.read_bytes())
    ]
