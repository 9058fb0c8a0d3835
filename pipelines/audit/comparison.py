"""Sets two versions of a month's figures, or of what they rest on, side by side."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import zip_longest
from operator import attrgetter, itemgetter

import polars as pl

from fundline.models.lineage.nodes import Figure
from fundline.pipelines.store.batches import ValuationRecord
from fundline.pipelines.store.nodes import NAME, Row

# Of the figure; or, for money, of the largest liability beside it, since a surplus is a difference.
TOLERANCE = 1e-9
Name = tuple[str | None, ...]
Values = Mapping[Name, float]


def values_of(figures: Iterable[Figure]) -> Values:
    return {attrgetter(*NAME)(each): each.value for each in figures}


def by_name(figures: pl.DataFrame, attempt: ValuationRecord) -> dict[Name, Row]:
    """That attempt's, out of those of several."""
    own = figures.filter(run=attempt.run, owner=attempt.scheme, date=attempt.date)
    return {itemgetter(*NAME)(row): row for row in own.iter_rows(named=True)}


def allowances(stored: Mapping[Name, Row]) -> Values:
    """By how much each may differ, and be the same."""
    scales = defaultdict[str, float](float)
    for row in (each for each in stored.values() if each["measure"] == "liability"):
        scales[row["unit"]] = max(scales[row["unit"]], abs(row["value"]))
    return {name: TOLERANCE * max(abs(row["value"]), scales[row["unit"]], 1.0) for name, row in stored.items()}


def differing(stored: Mapping[Name, Row], values: Values) -> Iterator[Name]:
    """A figure that only one side has is nil on the other."""
    allowed = allowances(stored)
    for name in dict.fromkeys([*stored, *values]):
        if not abs((stored[name]["value"] if name in stored else 0) - values.get(name, 0)) <= allowed.get(
            name, TOLERANCE
        ):
            yield name


def changed_sources(before: Mapping[str, Row], after: Mapping[str, Row]) -> list[Row]:
    """What was read, or assumed by default, beneath one set of figures and not beneath the other."""
    sides: dict[str, tuple[list[Row], list[Row]]] = defaultdict(lambda: ([], []))
    for side, (own, other) in enumerate(((before, after), (after, before))):
        for id, node in own.items():
            if id not in other and node["kind"] == "source" and node["value"] is not None:
                sides[node["label"]][side].append(node)

    def cited(node: Row | None) -> Row | None:
        return node and {name: node[name] for name in ("value", "file", "location", "sha256")}

    pairs = ((label, cited(was), cited(now)) for label, both in sides.items() for was, now in zip_longest(*both))
    changes: list[Row] = [{"label": label, "before": was, "after": now} for label, was, now in pairs if was != now]
    return sorted(changes, key=lambda each: (not each["after"], not each["before"], each["label"]))


def in_words(change: Row) -> str:
    was, now = change["before"], change["after"]
    cited = now or was
    place = f"  ({cited['file']}, {cited['location']})" if cited["file"] else ""
    if not (was and now):
        return f"{change['label']} = {cited['value']}: {'now' if now else 'no longer'} used{place}"
    if was["value"] == now["value"]:
        return f"{change['label']}: the file was {str(was['sha256'])[:12]}, and is {str(now['sha256'])[:12]}{place}"
    return f"{change['label']}: was {was['value']}, and is {now['value']}{place}"
