"""Which figures and reports rest on a file, an observation or another figure."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl

from fundline.pipelines.store import recorded, warehouse
from fundline.pipelines.store.batches import FIRM
from fundline.pipelines.store.nodes import Place, Row, scan
from fundline.pipelines.store.paths import Store, run_number
from fundline.pipelines.workspace.progress import counted
from fundline.reports.derivations import figures_in

_LISTED = ("id", "scheme", "date", "basis", "measure", "part", "value", "unit")
_BATCHES = """
    SELECT DISTINCT run, batch, scheme = '' AS of_firm FROM history.valuations
    WHERE published AND ($1::DATE IS NULL OR date = $1) AND ($2::VARCHAR IS NULL OR scheme = $2) ORDER BY ALL
"""


def from_file(name: str) -> pl.Expr:
    """Any version of the file of that name; or, for a SHA-256, those bytes under any name."""
    found = pl.col("file") == name
    return found | pl.col("sha256").str.starts_with(name.lower()) if len(name) >= 8 else found


def from_observation(series: str, month: date) -> pl.Expr:
    return pl.col("label").str.starts_with(f"{series} at {month:%Y-%m}-")


def resting_on(store: Store, start: pl.Expr | str, month: date | None, scheme: str | None) -> Row:
    """`start` picks out sources, or is a figure's id. Superseded figures are listed too, and are not `current`."""
    batches, figures, sources = warehouse.rows(store, _BATCHES, month, scheme), dict[str, Row](), dict[str, Row]()
    standing = recorded.standing(store, month or date.min, month or date.max)
    origin, touched = start if isinstance(start, str) else None, set[recorded.Key]()
    for batch in counted("Searching batches", batches, len(batches)) if len(batches) > 20 else batches:
        place: Place = batch["run"], batch["batch"]
        if isinstance(start, str):
            seeds = {start}
        else:
            cited = scan(store, [place], "sources").filter(start).select("id", "label", "file", "location", "sha256")
            own = {row["id"]: row for row in cited.collect().iter_rows(named=True)}
            sources, seeds = sources | own, set(own)
        for row in _above(store, place, seeds | (figures.keys() if batch["of_firm"] else set())):
            key = row.pop("owner"), row["date"]
            if row["id"] != origin and month in (None, key[1]) and scheme in (None, key[0]):
                figures.setdefault(row["id"], row | {"run": run_number(place[0]), "current": False})
                touched.add(key)
    if now := [standing[key] for key in touched if key in standing]:
        for id in recorded.results(store.run, now, where=pl.col("id").is_in(list(figures)))["id"]:
            figures[id]["current"] = True
    listed = sorted(figures.values(), key=lambda row: (row["date"], row["scheme"] or FIRM, row["run"]))
    return {"sources": list(sources.values()), "figures": listed, "reports": list(_reports(store, listed))}


def _above(store: Store, place: Place, seeds: set[str]) -> Iterator[Row]:
    if not seeds:
        return
    users = defaultdict(list)
    for table in ("figures", "sources"):
        for id, inputs in scan(store, [place], table).select("id", "input_ids").collect().iter_rows():
            for each in inputs:
                users[each].append(id)
    reached, queue = set(seeds), list(seeds)
    for id in queue:
        new = [each for each in users.get(id, ()) if each not in reached]
        reached.update(new)
        queue += new
    results = scan(store, [place], "figures").filter(pl.col("owner").is_not_null(), pl.col("id").is_in(list(reached)))
    yield from results.select(*_LISTED, "owner").collect().iter_rows(named=True)


def _reports(store: Store, figures: Sequence[Row]) -> Iterator[str]:
    """By what is printed in them, so a later month's chart counts, and so does a page that has been superseded."""
    ids = {each["id"] for each in figures}
    schemes = {each["scheme"] for each in figures}
    for page in sorted(store.output.rglob("*.html")) if ids else ():
        possible = page.name == "index.html" or page.parent.name in schemes or None in schemes
        if possible and not ids.isdisjoint(figures_in(page.read_text("utf-8", "replace"))):
            yield page.relative_to(store.root.parent).as_posix()
