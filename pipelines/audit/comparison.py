"""Compares two versions of one scheme's month: their figures, or the input values behind those figures.

A *figure* is a calculated number, and a *source* is an input value, either read from a file or assumed by default. Both
are called *nodes*, and each is stored as a `Row`, a dictionary by column name. A figure's id changes with its value and
its inputs, so the two versions' figures are paired by name instead.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import zip_longest
from typing import NamedTuple

import polars as pl

from fundline.models.lineage.nodes import Figure
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.published_values import TOLERANCE, Tolerance, is_same_number
from fundline.pipelines.store.valuation_record import ValuationRecord

_CHECKSUM_DIGITS_SHOWN = 12


class FigureName(NamedTuple):
    """The labels that distinguish a figure from the others of the same month."""

    scheme: str | None
    basis: str | None
    measure: str  # what is measured, such as "liability"
    part: str | None  # which slice or case of the measure, such as a status or a stress; None for the total
    currency: str | None

    @classmethod
    def of_row(cls, row: Row) -> "FigureName":
        return cls(row["scheme"], row["basis"], row["measure"], row["part"], row["currency"])


Values = Mapping[FigureName, float]


def values_by_name(figures: Iterable[Figure]) -> Values:
    return {
        FigureName(figure.scheme, figure.basis, figure.measure, figure.part, figure.currency): figure.value
        for figure in figures
    }


def rows_by_name(figures: pl.DataFrame, record: ValuationRecord) -> dict[FigureName, Row]:
    """Picks the figures of one scheme's month out of a table that may hold those of others too."""
    rows = figures.filter(run=record.run, owner=record.scheme, date=record.date)
    return {FigureName.of_row(row): row for row in rows.iter_rows(named=True)}


def allowed_differences(stored: Mapping[FigureName, Row]) -> Values:
    """The amount by which each figure may differ and still count as the same."""
    tolerance = Tolerance.among(stored.values())
    return {name: tolerance.allowed(row) for name, row in stored.items()}


def differing_names(stored: Mapping[FigureName, Row], values: Values) -> Iterator[FigureName]:
    """The names of the figures that differ between `stored` and `values`. A missing figure counts as nil."""
    allowed = allowed_differences(stored)
    for name in dict.fromkeys([*stored, *values]):
        stored_value = stored[name]["value"] if name in stored else 0
        difference = abs(stored_value - values.get(name, 0))
        if not difference <= allowed.get(name, TOLERANCE):  # written so that NaN counts as a difference
            yield name


def changed_sources(before: Mapping[str, Row], after: Mapping[str, Row]) -> list[Row]:
    """The input values that differ between two sets of nodes. Each set maps a node's id to its row.

    Each change has the source's "label", and its value and place "before" and "after". One of those two is None if
    only one set has the source. Values that changed are listed first, then new ones, then those no longer used.
    """
    old_sources = _sources_by_label(before, except_in=after)
    new_sources = _sources_by_label(after, except_in=before)
    changes: list[Row] = []
    for label in dict.fromkeys([*old_sources, *new_sources]):
        for old, new in zip_longest(old_sources.get(label, []), new_sources.get(label, [])):
            if old != new and not _differs_only_in_last_digits(old, new):
                changes.append({"label": label, "before": old, "after": new})
    return sorted(changes, key=lambda change: (change["after"] is None, change["before"] is None, change["label"]))


def _differs_only_in_last_digits(old: Row | None, new: Row | None) -> bool:
    """Whether a value that is worked out, and not read from a file, is the same but for a processor's rounding."""
    if not old or not new or old["file"] or new["file"]:
        return False
    return is_same_number(old["value"], new["value"])


def _sources_by_label(nodes: Mapping[str, Row], except_in: Mapping[str, Row]) -> dict[str, list[Row]]:
    """The value and place of each source that has a value, and is among `nodes` but not among `except_in`."""
    sources = defaultdict(list)
    for id, node in nodes.items():
        if id not in except_in and node["kind"] == "source" and node["value"] is not None:
            sources[node["label"]].append({name: node[name] for name in ("value", "file", "location", "sha256")})
    return sources


def describe_changed_source(change: Row) -> str:
    """One of the changes that `changed_sources` lists, as a line of text."""
    label = change["label"]
    before, after = change["before"], change["after"]
    latest = after or before  # `after` is None for a value that is no longer used
    place = f"  ({latest['file']}, {latest['location']})" if latest["file"] else ""
    if not before:
        return f"{label} = {after['value']}: now used{place}"
    if not after:
        return f"{label} = {before['value']}: no longer used{place}"
    if before["value"] == after["value"]:
        old_checksum = str(before["sha256"])[:_CHECKSUM_DIGITS_SHOWN]
        new_checksum = str(after["sha256"])[:_CHECKSUM_DIGITS_SHOWN]
        return f"{label}: the file was {old_checksum}, and is {new_checksum}{place}"
    return f"{label}: was {before['value']}, and is {after['value']}{place}"
