"""Traces forwards: finds the figures and reports that depend on an input file, a market observation or a figure.

A *figure* is a calculated number, and a *source* is an input value, such as a cell read from a file. Both are stored in
files for each *batch* of schemes that a run valued together. The files say only what each figure was computed from. So
this module reads each batch in turn, reverses those links, and follows them from the starting point to the published
figures. A figure's *owner* is the scheme that published it; intermediate working has no owner.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date

import polars as pl

from fundline.pipelines.store import recorded, warehouse
from fundline.pipelines.store.comparisons import comparisons_files
from fundline.pipelines.store.nodes import FIGURE_COLUMNS_LISTED, Row
from fundline.pipelines.store.parquet import scan_batches
from fundline.pipelines.store.paths import BatchPlace, Store, run_number
from fundline.pipelines.store.renames import Renames
from fundline.pipelines.store.valuation_record import FIRM
from fundline.pipelines.workspace.progress import with_progress
from fundline.reports.derivations import figure_ids_in

_SOURCE_COLUMNS_LISTED = ("id", "label", "file", "location", "sha256")
_FEWEST_CHECKSUM_DIGITS = 8  # anything shorter is taken only as a file's name
_MOST_BATCHES_WITHOUT_PROGRESS = 20
# The batches come oldest first, so that the firm's totals (scheme '') follow the schemes' figures that they add up.
_PUBLISHED_BATCHES = """
    SELECT DISTINCT run, batch, scheme = '' AS of_firm FROM history.valuations
    WHERE published AND ($1::DATE IS NULL OR date = $1) AND ($2::VARCHAR IS NULL OR scheme = $2) ORDER BY ALL
"""


def from_file(name: str) -> pl.Expr:
    """A filter for the sources read from a file. `name` is either the file's name or the start of its SHA-256."""
    has_name = pl.col("file") == name
    if len(name) < _FEWEST_CHECKSUM_DIGITS:
        return has_name
    return has_name | pl.col("sha256").str.starts_with(name.lower())


def from_observation(series: str, month: date) -> pl.Expr:
    """A filter for the observations of one market series in one month."""
    return pl.col("label").str.starts_with(f"{series} at {month:%Y-%m}-")


def resting_on(store: Store, start: pl.Expr | str, month: date | None, scheme: str | None) -> Row:
    """Lists the "sources" that `start` picks out, and the "figures" and "reports" that rest on them.

    `start` is a filter from `from_file` or `from_observation`, or else a figure's id. A `month` or `scheme` narrows the
    search. Figures that have been superseded are listed too, with "current" false.
    """
    starting_figure = start if isinstance(start, str) else None
    sources: dict[str, Row] = {}
    figures: dict[str, Row] = {}
    scheme_months: set[recorded.Key] = set()
    for batch in _batches_to_search(store, month, scheme):
        place = BatchPlace(batch["run"], batch["batch"])
        if isinstance(start, str):
            starting_ids = {start}
        else:
            batch_sources = _matching_sources(store, place, start)
            sources |= batch_sources
            starting_ids = set(batch_sources)
        if batch["of_firm"]:  # the firm's totals rest on schemes' figures, which were found in earlier batches
            starting_ids |= figures.keys()

        for figure in _results_resting_on(store, place, starting_ids):
            owner = figure.pop("owner")
            is_wanted = month in (None, figure["date"]) and scheme in (None, owner)
            if is_wanted and figure["id"] != starting_figure:
                figures.setdefault(figure["id"], figure | {"run": run_number(place.run), "current": False})
                scheme_months.add((owner, figure["date"]))

    # A figure is current if it is among the figures most recently published for its scheme and month.
    standing = recorded.standing_records(store, month or date.min, month or date.max)
    standing_records = [standing[key] for key in scheme_months if key in standing]
    if standing_records:
        current = recorded.read_figures(store, standing_records, where=pl.col("id").is_in(list(figures)))
        for id in current["id"]:
            figures[id]["current"] = True

    listed = sorted(figures.values(), key=lambda figure: (figure["date"], figure["scheme"] or FIRM, figure["run"]))
    # A page may print none of those figures, and yet print a sum over months that includes one.
    compared = _comparisons_resting_on(store, {*figures, starting_figure} if starting_figure else set(figures))
    reports = _reports_showing(store, [*listed, *compared])
    return {"sources": list(sources.values()), "figures": listed, "reports": list(reports)}


def _batches_to_search(store: Store, month: date | None, scheme: str | None) -> Iterable[Row]:
    batches = warehouse.rows(store, _PUBLISHED_BATCHES, month, scheme)
    if len(batches) > _MOST_BATCHES_WITHOUT_PROGRESS:
        return with_progress("Searching batches", batches, len(batches))
    return batches


def _matching_sources(store: Store, place: BatchPlace, condition: pl.Expr) -> dict[str, Row]:
    rows = scan_batches(store, [place], "sources").filter(condition).select(_SOURCE_COLUMNS_LISTED).collect()
    return {row["id"]: row for row in rows.iter_rows(named=True)}


def _results_resting_on(store: Store, place: BatchPlace, starting_ids: set[str]) -> Iterator[Row]:
    """The published figures in one batch that have one of these ids, or depend on one directly or indirectly."""
    if not starting_ids:
        return
    used_by = defaultdict(list)  # for each id, the ids of the figures and sources that have it as an input
    for table in ("figures", "sources"):
        for id, input_ids in scan_batches(store, [place], table).select("id", "input_ids").collect().iter_rows():
            for input_id in input_ids:
                used_by[input_id].append(id)

    reached = set(starting_ids)
    queue = list(starting_ids)
    for id in queue:  # the queue grows as the loop goes
        new_ids = [dependent_id for dependent_id in used_by.get(id, ()) if dependent_id not in reached]
        reached.update(new_ids)
        queue += new_ids

    is_published = pl.col("owner").is_not_null()
    results = scan_batches(store, [place], "figures").filter(is_published, pl.col("id").is_in(list(reached)))
    results = results.with_columns(Renames.of(store).in_columns("scheme", "owner"))
    yield from results.select(*FIGURE_COLUMNS_LISTED, "owner").collect().iter_rows(named=True)


def _comparisons_resting_on(store: Store, figure_ids: set[str]) -> Iterator[Row]:
    """The id and scheme of each comparison, such as a sum over months, that depends on one of these figures."""
    renames = Renames.of(store)
    for file in comparisons_files(store):
        links = file.figures().select("id", "scheme", "input_ids").explode("input_ids")
        ids = figure_ids
        while ids:  # a comparison may itself be an input of another
            dependants = links.filter(pl.col("input_ids").is_in(list(ids))).select("id", "scheme").unique()
            yield from dependants.with_columns(renames.in_columns("scheme")).iter_rows(named=True)
            ids = set(dependants["id"])


def _reports_showing(store: Store, figures: Sequence[Row]) -> Iterator[str]:
    """The path of each page that prints any of the figures, even in a later month's chart or on a superseded page."""
    if not figures:
        return
    ids = {figure["id"] for figure in figures}
    schemes = {figure["scheme"] for figure in figures}  # None for the market's figures, which any page may print
    schemes |= {former for former, name in Renames.of(store).present_names.items() if name in schemes}
    for page in sorted(store.output.rglob("*.html")):
        is_worth_reading = page.name == "index.html" or page.parent.name in schemes or None in schemes
        if is_worth_reading and not ids.isdisjoint(figure_ids_in(page.read_text("utf-8", "replace"))):
            yield store.name_in_workspace(page)
