"""Lists the HTML pages that a month has: three reports for each scheme with published figures, and one for the firm.

Listing a page is quick, and gives a hash that shows whether the page is up to date. The page's content is read, by
`page_contents.py`, only if the page is to be rendered.

A *record* says what a run did with one scheme's month: either it published figures, or errors *held back* the scheme.
The firm's totals have records too, under the scheme id `FIRM`. The queries go to the database of published results.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import PurePosixPath

from duckdb import DuckDBPyConnection

from fundline.models.lineage.nodes import content_id
from fundline.pipelines.store import recorded
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.valuation_record import FIRM, ValuationRecord
from fundline.pipelines.store.warehouse import query

_SCHEMES_PAGES = ("update", "valuation", "solvency")  # each is the name of a template too

# A page charts earlier months, so it is out of date if any of them changes. The column "fingerprint" is a hash of one
# month's figures, so a running total of the fingerprints changes whenever any month to date does. A month that is held
# back counts as changed, since no period that includes it is analysed.
_HISTORY_HASHES = """
    SELECT scheme, date, (sum(hash(state)) OVER (PARTITION BY scheme ORDER BY date))::VARCHAR AS history_hash
    FROM (SELECT scheme, date, fingerprint || if(held_back, ' held back', '') AS state FROM history.standing)
    QUALIFY list_contains(?::DATE[], date)
"""
_LATEST_RECORDS = "FROM history.latest_attempts WHERE date = ? ORDER BY run, batch, scheme"


@dataclass(frozen=True)
class Page:
    """One report of one scheme, or of the firm, for one month."""

    name: str  # its path in output/, such as "2024-12/harbour/valuation.html"
    record: ValuationRecord  # identifies the scheme and month that the page reports
    content_hash: str  # a hash of all the stored results that it shows, including earlier months and restatements
    restatements: list[tuple[date, str]]  # when the month was restated, and why

    @property
    def template(self) -> str:
        return PurePosixPath(self.name).stem


def page_names(scheme: str, month: date) -> list[str]:
    """The paths in output/ of a scheme's pages for a month, or of the firm's page if `scheme` is `FIRM`."""
    folder = f"{month:%Y-%m}"
    names = ["index"] if scheme == FIRM else [f"{scheme}/{page}" for page in _SCHEMES_PAGES]
    return [f"{folder}/{name}.html" for name in names]


def list_pages(store: Store, connection: DuckDBPyConnection, months: Sequence[date], schemes: set[str]) -> list[Page]:
    """The pages of these months for the chosen schemes and the firm, and any that other schemes still lack.

    They come month by month and batch by batch, with the firm's page after the schemes' pages of its month.
    """
    rows = query(connection, _HISTORY_HASHES, list(months))
    history_hashes = {(row["scheme"], row["date"]): row["history_hash"] for row in rows}
    pages: list[Page] = []
    for month in months:
        pages += _pages_in_month(store, connection, month, schemes, history_hashes)
    return pages


def _pages_in_month(
    store: Store,
    connection: DuckDBPyConnection,
    month: date,
    chosen_schemes: set[str],
    history_hashes: Mapping[recorded.Key, str],
) -> Iterator[Page]:
    """One month's pages. A scheme that is held back is not listed, since its last pages stay, under a banner.

    `history_hashes` has, for each scheme and month with published figures, a hash of all its figures to date.
    """
    records = {row["scheme"]: ValuationRecord.from_row(row) for row in query(connection, _LATEST_RECORDS, month)}
    restatements = defaultdict(list)
    for row in query(connection, "FROM restatements WHERE date = ? ORDER BY run", month):
        restatements[row["scheme"] or FIRM].append((row["restated_at"].date(), row["reason"]))

    def page(name: str, record: ValuationRecord, figures_hash: str) -> Page:
        restated = restatements[record.scheme]
        content_hash = content_id(figures_hash, restated)
        return Page(name, record, content_hash, restatements=restated)

    for scheme, record in records.items():
        if scheme == FIRM or not record.published:
            continue
        names = page_names(scheme, month)
        # A scheme that was not chosen is included if its last page is missing, since the firm's page links to it.
        if scheme in chosen_schemes or not (store.output / names[-1]).exists():
            for name in names:
                yield page(name, record, history_hashes[scheme, month])

    # The firm's totals are held back when every scheme is. The firm's page is then left as it is if an earlier run
    # published totals for this month. If no run did, the page is written, to say which schemes are missing.
    firm = records.get(FIRM)
    if firm and (firm.published or (FIRM, month) not in history_hashes):
        lineage_hashes = [records[scheme].lineage_hash for scheme in sorted(records)]
        (name,) = page_names(FIRM, month)
        yield page(name, firm, content_id(lineage_hashes, history_hashes.get((FIRM, month))))
