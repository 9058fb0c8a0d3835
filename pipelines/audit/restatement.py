"""What changed between two runs, and how much of it is due to each input."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from fundline.checks.findings import errors
from fundline.pipelines.audit.archived import Inputs
from fundline.pipelines.audit.comparison import (
    Name,
    Values,
    allowances,
    by_name,
    changed_sources,
    differing,
    values_of,
)
from fundline.pipelines.audit.replay import SETTINGS, Replay
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.settings.firm import Compute
from fundline.pipelines.store import recorded, warehouse
from fundline.pipelines.store.batches import FIRM, ValuationRecord
from fundline.pipelines.store.nodes import NAME, Nodes, Row
from fundline.pipelines.store.paths import Store, run_number

CALCULATION, OTHERS = "version of the calculation", "other files"
_LAST_TO_SUPERSEDE = """
    SELECT max(run) AS run FROM (
        FROM history.valuations
        WHERE (published OR withdrawn) AND ($1::DATE IS NULL OR date = $1)
        AND (len($2::VARCHAR[]) = 0 OR list_contains($2, scheme))
        QUALIFY lag(coalesce(digest, '')) OVER (PARTITION BY scheme, date ORDER BY run) <> coalesce(digest, '')
    )
"""


def last_to_supersede(store: Store, month: date | None, schemes: Sequence[str]) -> str | None:
    run: str | None = warehouse.rows(store, _LAST_TO_SUPERSEDE, month, list(schemes))[0]["run"]
    return run


def compare_runs(store: Store, first: str | None, second: str, month: date | None, schemes: Sequence[str]) -> Row:
    """The figures that stood after each. With no `first`, it is from before any run."""
    before, after = (
        {
            key: each
            for key, each in recorded.standing(store, month or date.min, month or date.max, run or "").items()
            if not schemes or key[0] in schemes
        }
        for run in (first, second)
    )
    pairs = [(before[key], each) for key, each in after.items() if key in before and before[key].digest != each.digest]
    with Workers(Replay(store), store, Compute(batch_size=20)) as workers:
        changes = [
            each for found in workers.map("Comparing valuations", _compared, pairs, lambda _: 1) for each in found
        ]
    runs = recorded.runs(store)
    reasons = warehouse.rows(
        store, "FROM restatements WHERE run > ? AND run <= ? ORDER BY run", run_number(first or "0"), run_number(second)
    )
    for each in changes:
        each["reasons"] = [
            row["reason"] for row in reasons if (row["scheme"], row["date"]) == (each["scheme"], each["date"])
        ]

    def only(own: Mapping[recorded.Key, ValuationRecord], other: Mapping[recorded.Key, ValuationRecord]) -> list[Row]:
        return [{"scheme": scheme or None, "date": day} for scheme, day in own if (scheme, day) not in other]

    return {
        "from": first and runs[first],
        "to": runs[second],
        "changed": sorted(
            (each for each in changes if each["figures"] or each["scheme"]),
            key=lambda each: (each["date"], each["scheme"] is None, each["scheme"]),
        ),
        "added": only(after, before),
        "withdrawn": only(before, after),
    }


def _compared(replay: Replay, pairs: list[tuple[ValuationRecord, ValuationRecord]]) -> list[Row]:
    store, changes = replay.store, []
    figures = recorded.results(store.run, [each for pair in pairs for each in pair])
    nodes = {place: Nodes(store, [place]) for place in {each.place for pair in pairs for each in pair}}
    for old, new in pairs:
        was, now = by_name(figures, old), by_name(figures, new)
        change: Row = {"scheme": new.scheme or None, "date": new.date, "basis": new.basis, "inputs": [], "values": []}
        shares: dict[str, Values] = {}
        if new.scheme != FIRM:
            both = ((old, was), (new, now))
            beneath = (nodes[each.place].beneath(row["id"] for row in own.values()) for each, own in both)
            change["values"] = changed_sources(*beneath)
            shares = _attributed(replay, old, new, _values(was), _values(now), change)
        allowed = allowances({**was, **now})
        change["figures"] = [
            _moved(name, was.get(name), now.get(name), shares, allowed[name]) for name in differing(now, _values(was))
        ]
        changes.append(change)
    return changes


def _values(rows: Mapping[Name, Row]) -> Values:
    return {name: row["value"] for name, row in rows.items()}


def _moved(name: Name, was: Row | None, now: Row | None, shares: Mapping[str, Values], allowed: float) -> Row:
    due_to = {cause: share[name] for cause, share in shares.items() if abs(share.get(name, 0)) > allowed}
    return dict(zip(NAME, name, strict=True)) | {
        "unit": (now or was or {})["unit"],
        "before_id": was and was["id"],
        "after_id": now and now["id"],
        "before": was and was["value"],
        "after": now and now["value"],
        "change": now["value"] - was["value"] if was and now else None,
        "due_to": due_to if was and now else {},
    }


def _attributed(
    replay: Replay, old: ValuationRecord, new: ValuationRecord, was: Values, now: Values, change: Row
) -> dict[str, Values]:
    """Each changed file is put in, in turn, and the scheme valued again. Adds the files to `change`."""
    first, last = (Inputs.of(replay.store, each) for each in (old, new))
    ends = [replay.outcomes(new.scheme, inputs, [new.date]) for inputs in (first, last)]
    cited = {each[side]["file"] for each in change["values"] for side in ("before", "after") if each[side]}
    used = {*cited, *ends[0][1], *ends[1][1], SETTINGS}
    before, after = first.files, last.files
    changed = [name for name in sorted({*before, *after}) if name in used and before.get(name) != after.get(name)]
    # A new file must be there before settings name it, and an old one until they do not.
    changed.sort(key=lambda name: (name in before) + (name not in after))
    change["inputs"] = [{"file": name, "before": before.get(name), "after": after.get(name)} for name in changed]
    if refused := errors(finding for (outcome,), _ in ends for finding in outcome.findings):
        change["note"] = f"The change cannot be shared among the inputs: {refused[0].place}: {refused[0].problem}."
        return {}
    opening, closing = (values_of(outcome.figures) for (outcome,), _ in ends)
    shares, reached, inputs = {CALCULATION: _less(_less(opening, was), _less(closing, now))}, opening, first
    while changed:
        # A file may make sense only with another, as when it replaces one of another name.
        head, *rest = changed
        for step in [[head], *([head, each] for each in reversed(rest)), *([each] for each in rest)]:
            trial = _with(inputs, last, step)
            (outcome,) = (ends[1] if trial == last else replay.outcomes(new.scheme, trial, [new.date]))[0]
            if not outcome.held_back:
                break
        else:
            break
        values, inputs, changed = values_of(outcome.figures), trial, [each for each in changed if each not in step]
        shares[" and ".join(step)], reached = _less(values, reached), values
    shares[" and ".join([*changed, OTHERS])] = _less(closing, reached)
    return shares


def _with(inputs: Inputs, last: Inputs, names: Sequence[str]) -> Inputs:
    def changed(files: Mapping[str, str], final: Mapping[str, str]) -> dict[str, str]:
        kept = {name: sha256 for name, sha256 in files.items() if name in final or name not in names}
        return kept | {name: final[name] for name in names if name in final}

    return replace(inputs, shared=changed(inputs.shared, last.shared), own=changed(inputs.own, last.own))


def _less(values: Values, others: Values) -> Values:
    return {name: values.get(name, 0) - others.get(name, 0) for name in {*values, *others}}
