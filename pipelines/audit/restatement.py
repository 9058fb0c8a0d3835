"""Says what changed in the published figures between two runs, and why, for `fundline diff`.

For each scheme and month whose figures differ, it lists the figures that moved and the input values that changed.
`attribution.py` works out how much of each move is due to each input file.

A *record* (`ValuationRecord`) says what one run did with one scheme's month, and the *standing* record is the one most
recently published. The firm's totals have records too, under the blank scheme id `FIRM`. A figure's *lineage* is
everything that it was computed from, and each item in the lineage is a *node*.
"""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import polars as pl

from fundline.pipelines.audit.attribution import PublishedVersion, attribute_change
from fundline.pipelines.audit.comparison import (
    FigureName,
    Values,
    allowed_differences,
    changed_sources,
    differing_names,
    rows_by_name,
)
from fundline.pipelines.audit.replay import Replay
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.settings.firm import Compute
from fundline.pipelines.store import recorded, warehouse
from fundline.pipelines.store.nodes import Nodes, Row
from fundline.pipelines.store.paths import BatchPlace, Store, run_number
from fundline.pipelines.store.valuation_record import FIRM, ValuationRecord

_COMPARISONS_PER_BATCH = 20  # fewer than in a run's batch, since each comparison values its scheme several times
# The column "digest" is a hash of a month's values, and is null for a withdrawal. The query finds the last run in which
# any scheme's month had a different digest from the time before.
_LAST_RUN_TO_SUPERSEDE = """
    SELECT max(run) AS run FROM (
        FROM history.valuations
        WHERE (published OR withdrawn) AND ($1::DATE IS NULL OR date = $1)
        AND (len($2::VARCHAR[]) = 0 OR list_contains($2, scheme))
        QUALIFY lag(coalesce(digest, '')) OVER (PARTITION BY scheme, date ORDER BY run) <> coalesce(digest, '')
    )
"""
_RESTATEMENTS = "FROM restatements WHERE run > ? AND run <= ? ORDER BY run"

_Records = Mapping[recorded.Key, ValuationRecord]


class _Pair(NamedTuple):
    """One scheme's month as it stood after each of the two runs."""

    old: ValuationRecord
    new: ValuationRecord


def last_run_to_supersede(store: Store, month: date | None, schemes: Sequence[str]) -> str | None:
    """The name of the last run that changed or withdrew figures already published, or None if no run has.

    Give a `month` or some `schemes` to consider only their figures.
    """
    run: str | None = warehouse.rows(store, _LAST_RUN_TO_SUPERSEDE, month, list(schemes))[0]["run"]
    return run


def compare_runs(store: Store, first: str | None, second: str, month: date | None, schemes: Sequence[str]) -> Row:
    """Compares the figures that stood after the `first` run with those that stood after the `second`.

    The result lists the schemes' months that "changed", were "added" and were "withdrawn". With no `first`, the
    comparison is with the time before any run. Give a `month` or some `schemes` to compare only their figures.
    """
    before = _standing_after(store, first or recorded.BEFORE_EVERY_RUN, month, schemes)
    after = _standing_after(store, second, month, schemes)
    pairs = []
    for key, new in after.items():
        if key in before and before[key].values_hash != new.values_hash:
            pairs.append(_Pair(before[key], new))

    changes: list[Row] = []
    with Workers(Replay(store), store, Compute(batch_size=_COMPARISONS_PER_BATCH)) as workers:
        for batch_changes in workers.map("Comparing valuations", _compare_pairs, pairs, size=lambda _: 1):
            changes += batch_changes

    first_number = run_number(first) if first else 0
    restatements = warehouse.rows(store, _RESTATEMENTS, first_number, run_number(second))
    for change in changes:
        change["reasons"] = [
            row["reason"] for row in restatements if row["scheme"] == change["scheme"] and row["date"] == change["date"]
        ]
    # A scheme is listed even if only its report's words changed. The firm is listed last, and only if a figure moved.
    listed = [change for change in changes if change["scheme"] or change["figures"]]
    listed.sort(key=lambda change: (change["date"], change["scheme"] is None, change["scheme"]))

    runs = recorded.run_details(store)
    return {
        "from": runs[first] if first else None,
        "to": runs[second],
        "changed": listed,
        "added": _months_only_in(after, before),
        "withdrawn": _months_only_in(before, after),
    }


def _standing_after(store: Store, run: str, month: date | None, schemes: Sequence[str]) -> _Records:
    records = recorded.standing_records(store, month or date.min, month or date.max, run)
    return {key: record for key, record in records.items() if not schemes or record.scheme in schemes}


def _months_only_in(records: _Records, others: _Records) -> list[Row]:
    return [{"scheme": scheme or None, "date": month} for scheme, month in records if (scheme, month) not in others]


def _compare_pairs(replay: Replay, pairs: list[_Pair]) -> list[Row]:
    """Describes the change within each pair. A worker does this for many pairs, reading their files once."""
    records = [record for pair in pairs for record in pair]
    figures = recorded.read_figures(replay.store, records)
    places = {record.place for record in records}
    nodes = {place: Nodes(replay.store, [place]) for place in places}
    return [_describe_change(replay, pair, figures, nodes) for pair in pairs]


def _describe_change(replay: Replay, pair: _Pair, figures: pl.DataFrame, nodes: Mapping[BatchPlace, Nodes]) -> Row:
    """Describes what changed in one scheme's month.

    The result has the files that changed under "inputs", the changed values that were read from them under "values",
    and the figures that moved under "figures".
    """
    old, new = pair
    old_rows = rows_by_name(figures, old)
    new_rows = rows_by_name(figures, new)
    old_values = _values_in(old_rows)
    change: Row = {"scheme": new.scheme or None, "date": new.date, "basis": new.basis, "inputs": [], "values": []}

    effects: dict[str, Values] = {}
    if new.scheme != FIRM:  # the firm's totals have no input files of their own
        old_lineage = nodes[old.place].beneath(row["id"] for row in old_rows.values())
        new_lineage = nodes[new.place].beneath(row["id"] for row in new_rows.values())
        change["values"] = changed_sources(old_lineage, new_lineage)
        attribution = attribute_change(
            replay,
            old=PublishedVersion(old, old_values),
            new=PublishedVersion(new, _values_in(new_rows)),
            files_cited=_files_cited(change["values"]),
        )
        change["inputs"] = attribution.changed_files
        if attribution.note:
            change["note"] = attribution.note
        effects = attribution.effects

    allowed = allowed_differences({**old_rows, **new_rows})
    change["figures"] = [
        _describe_move(name, old_rows.get(name), new_rows.get(name), effects, allowed[name])
        for name in differing_names(new_rows, old_values)
    ]
    return change


def _values_in(rows: Mapping[FigureName, Row]) -> Values:
    return {name: row["value"] for name, row in rows.items()}


def _files_cited(changed_values: list[Row]) -> set[str]:
    files = set()
    for change in changed_values:
        for source in (change["before"], change["after"]):
            if source and source["file"]:
                files.add(source["file"])
    return files


def _describe_move(
    name: FigureName, old: Row | None, new: Row | None, effects: Mapping[str, Values], negligible: float
) -> Row:
    """One figure before and after, with the effect of each cause, leaving out effects of `negligible` or less.

    A figure that only one version has is given no change and no causes.
    """
    either = new or old
    assert either is not None
    move: Row = {
        **name._asdict(),
        "unit": either["unit"],
        "before_id": old["id"] if old else None,
        "after_id": new["id"] if new else None,
        "before": old["value"] if old else None,
        "after": new["value"] if new else None,
        "change": None,
        "due_to": {},
    }
    if old and new:
        move["change"] = new["value"] - old["value"]
        for cause, effect in effects.items():
            if abs(effect.get(name, 0)) > negligible:
                move["due_to"][cause] = effect[name]
    return move
