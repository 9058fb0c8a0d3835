"""Divides the pages that are due among the workers, and keeps the comparisons that they make for those pages.

A *page* is one report's HTML file, which may have PDF, Word or Excel copies beside it. A *comparison* is a figure such
as a sum over months. A *record* identifies one scheme's month, and its `place` is where its figures are stored.
`page_batch.py` is what a worker does with a batch.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import Any

import polars as pl

from fundline.pipelines.reporting.history import query_records, records_for
from fundline.pipelines.reporting.page_batch import PageBatch, PageOrder, PageStyle, render_batch
from fundline.pipelines.reporting.page_lineage import ComparisonTables
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.comparisons import ComparisonsKeeper
from fundline.pipelines.store.paths import BatchPlace, Store
from fundline.pipelines.store.valuation_record import FIRM
from fundline.pipelines.workspace.progress import with_progress

# Effort is counted in HTML files.
_EFFORT_OF_A_COPY = 10
_LEAST_EFFORT = 24  # a smaller batch would spend much of its time in reading files that other batches read too
_FIRM_PAGES_IN_A_BATCH = 12


def render_in_batches(
    store: Store, workers: Workers[Any], style: PageStyle, orders: Sequence[PageOrder], folder: Path
) -> Iterator[PageOrder]:
    """Has the workers write pages into a hidden folder, and gives each order back once its page may be read.

    That is when the page's comparisons are in the store. The firm's pages come last, since they link to the others.
    """
    if not orders:
        return
    firms_orders = [order for order in orders if order.page.record.scheme == FIRM]
    schemes_orders = [order for order in orders if order.page.record.scheme != FIRM]
    # The firm's pages are begun first, since a large firm's would otherwise keep one worker busy after the rest.
    starts = range(0, len(firms_orders), _FIRM_PAGES_IN_A_BATCH)
    shares = [firms_orders[start : start + _FIRM_PAGES_IN_A_BATCH] for start in starts]
    shares += shares_of_work(schemes_orders, workers.count_at_work(), workers.batch_size)

    with warehouse.reading(store) as connection:
        records = query_records(connection, [order.page.record for order in orders])
    batches = [
        PageBatch(store, style, folder, share, records_for(records, [order.page.record for order in share]))
        for share in shares
    ]
    label = f"Rendering pages with {style.engine.name}"
    results = with_progress(label, workers.map_batches(render_batch, batches), len(orders), map(len, shares))
    yield from _once_comparisons_are_kept(store, zip(shares, results, strict=True))
    yield from firms_orders


def shares_of_work(orders: Iterable[PageOrder], worker_count: int, batch_size: int) -> list[list[PageOrder]]:
    """Divides schemes' pages into batches of at most `batch_size` scheme-months, which get smaller towards the end.

    No batch has much more than one worker's share of the work that is left, so the workers all finish together. Pages
    whose figures are stored together are kept together.
    """
    in_order = sorted(orders, key=_stored_as)
    effort_left = sum(map(_effort, in_order))
    shares: list[list[PageOrder]] = []
    room = 0.0  # the effort that the last batch has yet to take
    months_in_share = 0
    for _, months_orders in groupby(in_order, key=_stored_as):
        is_done = room <= 0 and effort_left >= _LEAST_EFFORT
        if not shares or is_done or months_in_share == batch_size:
            shares.append([])
            room = max(effort_left / worker_count, _LEAST_EFFORT)
            months_in_share = 0
        months_in_share += 1
        for order in months_orders:
            shares[-1].append(order)
            room -= _effort(order)
            effort_left -= _effort(order)
    return shares


def _stored_as(order: PageOrder) -> tuple[BatchPlace, str, date]:
    record = order.page.record
    return record.place, record.scheme, record.date


def _effort(order: PageOrder) -> int:
    return sum(1 if format == "html" else _EFFORT_OF_A_COPY for format in order.formats)


def _once_comparisons_are_kept(
    store: Store, finished: Iterable[tuple[list[PageOrder], ComparisonTables]]
) -> Iterator[PageOrder]:
    """Gives the schemes' orders, a place at a time, after storing that place's comparisons as a file for each month.

    So the files are the same however the pages were shared out.
    """
    keeper = ComparisonsKeeper(store)
    for _, parts in groupby(_by_place(finished), key=lambda part: part[0]):
        orders = []
        tables: dict[date, list[pl.DataFrame]] = defaultdict(list)
        for _, parts_orders, by_month in parts:
            orders += parts_orders
            for month, table in by_month.items():
                tables[month].append(table)
        for month, months_tables in tables.items():
            keeper.keep(month, months_tables)
        yield from orders


def _by_place(
    finished: Iterable[tuple[list[PageOrder], ComparisonTables]],
) -> Iterator[tuple[BatchPlace, list[PageOrder], dict[date, pl.DataFrame]]]:
    for share, comparisons in finished:
        for place, orders in groupby(share, key=lambda order: order.page.record.place):
            if place in comparisons:  # the firm's pages have none
                yield place, list(orders), comparisons[place]
