"""Traces a figure backwards: gives the tree of all that it was computed from, and says what has become of it since.

Each *node* of the tree is either a *figure*, which is a calculated number, or a *source*, such as a value read from a
file. A figure's "owner" is the scheme, or the firm, that published it as a result. A figure with no owner is only
intermediate working. Nodes are stored by *batch*: a group of schemes that one run valued together.

A *comparison*, such as a year's change in surplus, was made for a report out of several months' published figures.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.audit.comparison import FigureName, changed_sources, rows_by_name
from fundline.pipelines.store import recorded, warehouse
from fundline.pipelines.store.comparisons import ComparisonsFile, find_comparisons
from fundline.pipelines.store.daily import daily_runs, latest_daily_records
from fundline.pipelines.store.ids import candidate_batches
from fundline.pipelines.store.nodes import Nodes, Row, cells_of, formula_with_values
from fundline.pipelines.store.parquet import scan_batches
from fundline.pipelines.store.paths import BatchPlace, Store, run_number
from fundline.pipelines.store.renames import Renames
from fundline.pipelines.store.studies import KeptStudy, Studies
from fundline.pipelines.store.valuation_record import FIRM

# In a firm with more schemes than this, a trace of a total stops at the schemes' figures, unless a depth is asked for.
_MOST_SCHEMES_OPENED = 20
_MOST_MONTHS_OPENED = 13  # and a trace of a comparison of more months than this stops at the months' figures
_RESTATEMENT_REASONS = """
    SELECT reason FROM restatements WHERE coalesce(scheme, '') = ? AND date = ? AND run > ? ORDER BY run
"""


@dataclass(frozen=True)
class FoundFigure:
    """A stored figure, and where it was found."""

    figure: Row
    place: BatchPlace  # the batch in which it was first published
    study: KeptStudy | None = None  # if it comes from a study, and not from a monthly run
    is_daily: bool = False  # whether it is one of the daily estimates, which have a store of their own
    comparisons: ComparisonsFile | None = None  # if it is a comparison; `place` then has a run, and no batch


def find_figure(store: Store, id_start: str) -> FoundFigure:
    """The figure whose id is or begins with `id_start`, from the runs, daily estimates, studies or comparisons.

    Refuses unless there is exactly one.
    """
    matches = _matching_figures(store, id_start)
    if not matches:
        matches = [replace(match, is_daily=True) for match in _matching_figures(store.daily, id_start)]
    if not matches:
        studies = Studies(store)
        for match in _matching_figures(studies.store, id_start):
            matches.append(replace(match, study=studies.study(match.place.run)))
    if not matches:
        matches = _matching_comparisons(store, id_start)
    if len(matches) != 1:
        how_many = "more than one" if matches else "no"
        problem = f"{how_many} figure has the id {id_start!r}"
        raise Refusal(Finding(problem, "Copy the whole id from `fundline figures`, or from a report."))
    return matches[0]


def _matching_figures(store: Store, id_start: str) -> list[FoundFigure]:
    """Each figure whose id begins with `id_start`.

    A figure may be in several batches. It is taken from the first that published it as a result or, if none did, from
    the first that has it as working.
    """
    matches: dict[str, FoundFigure] = {}
    present_names = Renames.of(store).in_columns("scheme", "owner")
    for place in candidate_batches(store, id_start):
        rows = scan_batches(store, [place], "figures").filter(pl.col("id").str.starts_with(id_start)).collect()
        for row in rows.with_columns(present_names).iter_rows(named=True):
            earlier = matches.get(row["id"])
            # A figure may be met first as working for the next month, and only then as its own month's result.
            if earlier is None or (not _is_result(earlier.figure) and _is_result(row)):
                matches[row["id"]] = FoundFigure(row, place)
        # If the whole id was given, stop once the figure is found as a result. Stop too if it is marked with a
        # scenario, because such a figure is only ever working.
        exact = matches.get(id_start)
        if exact and (_is_result(exact.figure) or exact.figure["scenario"]):
            break
    return list(matches.values())


def _matching_comparisons(store: Store, id_start: str) -> list[FoundFigure]:
    """Each comparison whose id begins with `id_start`, as it was first made."""
    renames = Renames.of(store)
    matches: dict[str, FoundFigure] = {}
    for row, file in sorted(find_comparisons(store, id_start), key=lambda found: found[0]["run"]):
        figure = row | {"scheme": renames.present_name(row["scheme"])}
        matches.setdefault(row["id"], FoundFigure(figure, BatchPlace(row["run"], batch=""), comparisons=file))
    return list(matches.values())


def _is_result(figure: Row) -> bool:
    return figure["owner"] is not None


def trace(store: Store, found: FoundFigure, depth: int | None = None) -> Row:
    """The tree beneath a figure, to `depth` levels or to the bottom, with the figure's run and its "status" now.

    Each entry describes a node, and lists its "inputs" as further entries. A node that is met more than once has its
    inputs only where it is nearest the top, and is marked "repeated" elsewhere. One whose inputs are left out for any
    other reason is marked "cut".
    """
    if found.is_daily:
        return _daily_trace(store.daily, found, depth)
    if found.comparisons:
        return _comparison_trace(store, found, found.comparisons, depth)
    nodes = Nodes(Studies(store).store if found.study else store, [found.place])
    tree = _tree(store, found, nodes, depth)
    if found.study:
        recorded_as = found.study.time_and_version | {"run": run_number(found.place.run)}
        return tree | {"recorded": recorded_as, "status": "study"}
    runs = recorded.run_details(store)
    return tree | {"recorded": runs[found.place.run]} | _status(store, found, nodes, runs)


def _daily_trace(daily: Store, found: FoundFigure, depth: int | None) -> Row:
    """The tree beneath a daily estimate, whose "status" is daily, superseded, withdrawn or working."""
    nodes = Nodes(daily, [found.place])
    runs = daily_runs(daily)
    tree = _tree(daily, found, nodes, depth) | {"recorded": runs[found.place.run], "daily": True}
    figure = found.figure
    if not _is_result(figure):
        return tree | {"status": "working"}
    record = latest_daily_records(daily, figure["date"], figure["date"]).get((figure["owner"], figure["date"]))
    if record is None or not record.published:
        return tree | {"status": "withdrawn"}
    current = rows_by_name(recorded.read_figures(daily, [record]), record).get(FigureName.of_row(figure))
    if current is None:
        return tree | {"status": "withdrawn"}
    if current["id"] == figure["id"]:
        return tree | {"status": "daily"}

    new_lineage = Nodes(daily, [record.place]).beneath([current["id"]])
    successor = {
        "id": current["id"],
        "value": current["value"],
        "recorded": runs[record.run],
        "reasons": [],
        "changed_inputs": changed_sources(nodes.beneath([figure["id"]]), new_lineage),
    }
    return tree | {"status": "superseded", "superseded_by": successor}


def _comparison_trace(store: Store, found: FoundFigure, file: ComparisonsFile, depth: int | None) -> Row:
    """The tree beneath a comparison. Its "status" is current, unless a figure that it was made from is not.

    It is "recorded" under the latest of the runs that it was made from.
    """
    scheme = found.figure["scheme"]
    nodes = Nodes(store)
    nodes.add_rows("figure", file.figures().with_columns(Renames.of(store).in_columns("scheme")))
    compared = nodes.beneath([found.figure["id"]])
    published_ids = {id for node in compared.values() for id in node["inputs"].values()} - compared.keys()
    is_wanted = pl.col("id").is_in(list(published_ids))

    records_then = recorded.standing_records(store, run=found.place.run, scheme=scheme)
    months = set(recorded.read_figures(store, list(records_then.values()), where=is_wanted)["date"])
    places = [records_then[scheme, month].place for month in months]
    goes_further = depth is not None or len(months) <= _MOST_MONTHS_OPENED
    nodes.add(places, only=None if goes_further else published_ids)
    tree = _tree(store, found, nodes, depth, unopened=() if goes_further else published_ids)

    records_now = [
        record for record in recorded.standing_records(store, scheme=scheme).values() if record.date in months
    ]
    current_ids = set(recorded.read_figures(store, records_now, where=is_wanted)["id"]) if records_now else set()
    run = recorded.run_details(store)[found.place.run] | {"calculation_version": file.calculation_version}
    status = "current" if published_ids <= current_ids else "superseded"
    return tree | {"recorded": run, "comparison": True, "status": status}


def _tree(store: Store, found: FoundFigure, nodes: Nodes, depth: int | None, unopened: Iterable[str] = ()) -> Row:
    """Builds the tree a level at a time. An entry starts with only its name and id, and is filled in at its level.

    `unopened` has the ids of any figures in `nodes` whose inputs have not been loaded.
    """
    root: Row = {"id": found.figure["id"]}
    expanded_ids: set[str] = set()  # the nodes whose inputs the tree already lists
    unopened_ids = set(unopened)
    entries = [root]
    level = 0
    while entries:
        # Only the firm's figures have inputs outside their own batch.
        missing_ids = {entry["id"] for entry in entries if entry["id"] not in nodes}
        if missing_ids:
            unopened_ids |= _load_schemes_figures(store, found, nodes, missing_ids, level, depth)

        next_entries: list[Row] = []
        for entry in entries:
            id = entry["id"]
            node = nodes[id]
            entry.update(_describe_node(node, nodes), inputs=[])
            if id in expanded_ids and node["inputs"]:
                entry["repeated"] = True
            elif id in expanded_ids:
                entry.pop("cells", None)  # a curve's many cells are listed once
            elif node["inputs"] and (level == depth or id in unopened_ids):
                entry["cut"] = True
            else:
                expanded_ids.add(id)
                entry["inputs"] = [{"name": name, "id": input_id} for name, input_id in node["inputs"].items()]
                next_entries += entry["inputs"]
        entries = next_entries
        level += 1
    return root


def _load_schemes_figures(
    store: Store, found: FoundFigure, nodes: Nodes, ids: set[str], level: int, depth: int | None
) -> set[str]:
    """Adds to `nodes` the schemes' figures with these ids, which lie `level` steps beneath one of the firm's totals.

    If the trace is to go deeper, everything that those figures depend on is added too, and an empty set is returned.
    Otherwise `ids` is returned, to show that their inputs have not been loaded.
    """
    month = found.figure["date"]
    # These are the month's published valuations as they stood when the firm's total was worked out.
    records = recorded.standing_records(store, first=month, last=month, run=found.place.run)
    places = [record.place for record in records.values()]
    scheme_count = len(places) - 1  # one of the records is the firm's own
    goes_further = scheme_count <= _MOST_SCHEMES_OPENED if depth is None else depth > level
    if goes_further:
        nodes.add(places)
        return set()
    nodes.add(places, only=ids)
    return ids


def _describe_node(node: Row, nodes: Nodes) -> Row:
    """What the tree shows of a node itself: a figure with its working, or the facts that a source has."""
    shown = {name: value for name, value in node.items() if name not in ("run", "owner", "inputs")}
    if node["kind"] == "figure":
        return shown | {"working": formula_with_values(node, nodes)}
    shown["cells"] = cells_of(node) or None
    return {name: value for name, value in shown.items() if value is not None}


def _status(store: Store, found: FoundFigure, nodes: Nodes, runs: dict[str, Row]) -> Row:
    """The "status" of a monthly run's figure: current, superseded, withdrawn, or working that was never published.

    A superseded figure also has "superseded_by": the figure of the same name that now stands, and why the two differ.
    """
    figure = found.figure
    if not _is_result(figure):
        return {"status": "working"}
    owner, month = figure["owner"], figure["date"]
    record = recorded.standing_records(store, month, month, scheme=owner).get((owner, month))
    if record is None:
        return {"status": "withdrawn"}
    current = rows_by_name(recorded.read_figures(store, [record]), record).get(FigureName.of_row(figure))
    if current is None:
        return {"status": "withdrawn"}
    if current["id"] == figure["id"]:
        return {"status": "current"}

    changed_inputs = []
    if owner != FIRM:
        old_lineage = nodes.beneath([figure["id"]])
        new_lineage = Nodes(store, [record.place]).beneath([current["id"]])
        changed_inputs = changed_sources(old_lineage, new_lineage)
    restatements = warehouse.rows(store, _RESTATEMENT_REASONS, owner, month, run_number(found.place.run))
    successor = {
        "id": current["id"],
        "value": current["value"],
        "recorded": runs[record.run],
        "reasons": [row["reason"] for row in restatements],
        "changed_inputs": changed_inputs,
    }
    return {"status": "superseded", "superseded_by": successor}
