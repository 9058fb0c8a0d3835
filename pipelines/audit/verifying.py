"""Works out every published figure again from the archive, and compares."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from importlib.metadata import version
from itertools import groupby

import duckdb
import polars as pl
from polars.exceptions import PanicException, PolarsError

from fundline.checks.findings import Finding, errors
from fundline.models.lineage.nodes import CALCULATION_VERSION
from fundline.pipelines.audit import integrity
from fundline.pipelines.audit.archived import RESTORE, Inputs
from fundline.pipelines.audit.comparison import by_name, differing, values_of
from fundline.pipelines.audit.integrity import Fault
from fundline.pipelines.audit.replay import Replay
from fundline.pipelines.monthly.firm_index import firm_index
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.settings.firm import Compute
from fundline.pipelines.store import recorded
from fundline.pipelines.store.batches import FIRM, ValuationRecord
from fundline.pipelines.store.nodes import NAME, Row, scan
from fundline.pipelines.store.paths import Store, run_number
from fundline.pipelines.store.seals import SEAL, checksum
from fundline.pipelines.valuation.outcome import Outcome

VERSION = "version"  # the kind of a difference that is no fault
_UNREADABLE = (OSError, ValueError, KeyError, TypeError, PolarsError, PanicException, duckdb.Error)


@dataclass
class Verdict:
    checked: Counter[str] = field(default_factory=Counter)
    faults: list[Fault] = field(default_factory=list)
    seal: str | None = None  # the last run's, which stands for all before it
    schemes: list[str] | None = None  # that the store has, if it could be read
    warehouse_checked: bool = False


@dataclass(frozen=True)
class _Task:
    """The attempts in one batch."""

    run: Row
    attempts: list[ValuationRecord]
    parts: dict[date, list[ValuationRecord]]  # the schemes in the firm's index, if it is that


def verify(store: Store, month: date | None, schemes: Sequence[str]) -> Verdict:
    """Superseded figures too."""
    verdict = Verdict(faults=list(integrity.run_faults(store)), seal=checksum(store.run(store.runs()[-1]) / SEAL))
    try:
        _verify(verdict, store, month, set(schemes))
    except _UNREADABLE:
        if not verdict.faults:
            raise
        verdict.faults.append(Fault("record", Finding("is too damaged for the rest to be checked", RESTORE, "store")))
    return verdict


def _verify(verdict: Verdict, store: Store, month: date | None, schemes: set[str]) -> None:
    # From the runs themselves, since the warehouse is among the things to be checked.
    def table(name: str) -> pl.DataFrame:
        files = [store.run(run) / f"{name}.parquet" for run in store.runs()]
        return pl.scan_parquet(files, glob=False, hive_partitioning=False).collect()

    runs = {row["run"]: row for row in table("runs").iter_rows(named=True)}
    rows = table("valuations").sort("run", "batch", "scheme", "date")
    verdict.schemes = sorted(set(rows["scheme"]) - {FIRM})
    if not schemes <= set(verdict.schemes):
        return
    every = [ValuationRecord(**row) for row in (rows.filter(date=month) if month else rows).iter_rows(named=True)]
    attempts, tasks, standing = list[ValuationRecord](), [], dict[date, dict[str, ValuationRecord]]()
    for (run, _), alike in groupby((each for each in every if each.published), lambda each: each.place):
        batch = list(alike)
        for each in batch:
            standing.setdefault(each.date, {})[each.scheme] = each
        if batch := [each for each in batch if not schemes or each.scheme in schemes]:
            parts = {each.date: list(standing[each.date].values()) for each in batch if each.scheme == FIRM}
            tasks.append(_Task(runs[run], batch, parts))
            attempts += batch

    whole = not (month or schemes)
    verdict.checked["files"], lost = integrity.archive_faults(store, attempts, whole)
    verdict.checked["reports"], altered = integrity.page_faults(
        store, (each for each in every if not schemes or each.scheme in schemes)
    )
    verdict.faults += [*lost, *altered, *(integrity.table_faults(store) if whole else ())]
    with Workers(Replay(store), store, Compute()) as workers:
        for found in workers.map("Verifying batches", _verified, tasks, lambda task: len(task.attempts)):
            verdict.checked.update(found.checked)
            verdict.faults += found.faults
    differences = integrity.warehouse_faults(store)
    verdict.faults += differences or []
    verdict.warehouse_checked = differences is not None


def _verified(replay: Replay, tasks: list[_Task]) -> Verdict:
    verdict = Verdict()
    for task in tasks:
        run, batch = task.attempts[0].place
        file = f"store/runs/{run}/figures/{batch}.parquet"
        try:
            figures = scan(replay.store, [(run, batch)], "figures").collect()
            altered = list(integrity.altered_figures(figures, task.run["calculation_version"]))
            again = _again(replay, task)
        except _UNREADABLE:
            verdict.faults.append(Fault("record", Finding("cannot be read, or its run's inputs cannot", RESTORE, file)))
            continue
        if altered:
            problem = f"has {len(altered):,} altered figure(s)"
            verdict.faults.append(Fault("figure", Finding(problem, RESTORE, file), list(map(_listed, altered))))
        for attempt, outcome in zip(task.attempts, again, strict=True):
            stored = by_name(figures, attempt)
            verdict.checked.update(valuations=1, figures=0 if outcome.held_back else len(stored))
            verdict.faults += _compared(attempt, task.run, stored, outcome, {each["id"] for each in altered})
    return verdict


def _again(replay: Replay, task: _Task) -> list[Outcome]:
    store, found = replay.store, []
    for scheme, alike in groupby(task.attempts, lambda each: each.scheme):
        own = list(alike)
        if scheme != FIRM:
            found += replay.outcomes(scheme, Inputs.of(store, own[0]), [each.date for each in own])[0]
            continue
        for each in own:
            about = json.loads(recorded.results(store.run, [each], "descriptions")["description"].item())
            current = {part.scheme: part for part in task.parts[each.date]}
            found.append(firm_index(each.date, [current[name] for name in about["schemes"]], store.run, about))
    return found


def _compared(
    attempt: ValuationRecord, run: Row, stored: dict[tuple[str | None, ...], Row], outcome: Outcome, altered: set[str]
) -> Iterator[Fault]:
    whose = f"{attempt.scheme or 'the firm'} at {attempt.date:%Y-%m}, in run {run_number(attempt.run)},"
    then, now = run["calculation_version"], CALCULATION_VERSION
    remedy = f"Nothing has been altered. To confirm the figures, verify with Fundline {run['fundline_version']}."
    if outcome.held_back:
        cause = errors(outcome.findings)[0]
        problem = f"{whose} cannot be worked out again: {cause.place}: {cause.problem}"
        other = (then, run["fundline_version"]) != (now, version("fundline")) and "store/" not in cause.place
        yield (
            Fault(VERSION, Finding(problem, remedy, severity="warning"))
            if other
            else Fault("figure", Finding(problem, RESTORE))
        )
        return
    values = values_of(outcome.figures)
    rows = [
        _listed(stored.get(name) or dict(zip(NAME, name, strict=True)) | {"date": attempt.date})
        | {"recomputed": values.get(name)}
        for name in differing(stored, values)
    ]
    if then != now and (sound := [each for each in rows if each["id"] not in altered]):
        problem = (
            f"{whose} has {len(sound):,} figure(s) from version {then} of the calculation that differ in version {now}"
        )
        yield Fault(VERSION, Finding(problem, remedy, severity="warning"), sound)
    elif then == now and rows:
        yield Fault(
            "figure", Finding(f"{whose} has {len(rows):,} figure(s) that its inputs do not give", RESTORE), rows
        )


def _listed(figure: Row) -> Row:
    return {name: figure.get(name) for name in ("id", "scheme", "date", "basis", "measure", "part", "value", "unit")}
