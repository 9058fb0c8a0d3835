"""Reads the lineage of the figures that a batch of pages prints, and gives each page its derivations.

The *lineage* is the graph of what each figure was computed from, whose items are called *nodes*. A *derivation* is a
node as a page shows it, and `derivations.py` chooses them. A *comparison* is a figure, such as a sum over months, that
is made for the pages. A *record* identifies one scheme's month, and its `place` is where its figures are stored.

A page must be the same whichever schemes and months are stored or rendered with it. So it is given only the nodes that
lie beneath its own month's figures, and each earlier figure's inputs as they were stored with that figure.
"""

from collections import ChainMap, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import chain, groupby
from typing import NamedTuple

import polars as pl

from fundline.models.lineage.nodes import Figure
from fundline.pipelines.reporting.derivations import (
    SchemeDerivations,
    listed_inputs,
    load_with_direct_inputs,
    page_derivations,
)
from fundline.pipelines.reporting.history import History, latest_in_month
from fundline.pipelines.store.comparisons import comparisons_table
from fundline.pipelines.store.nodes import Nodes, Row
from fundline.pipelines.store.paths import BatchPlace, Store
from fundline.pipelines.store.payments import StoredPayments
from fundline.pipelines.store.recorded import Key
from fundline.pipelines.store.valuation_record import FIRM, ValuationRecord
from fundline.reports.derivations import Derivations

ComparisonTables = dict[BatchPlace, dict[date, pl.DataFrame]]  # by the place and month of the schemes compared


class Printed(NamedTuple):
    """The figures of one scheme's month, or of the firm's."""

    record: ValuationRecord
    ids_by_page: list[list[str]]  # the figures that each page prints
    published_ids: list[str]  # all that the month published, whether printed or not
    comparisons: Sequence[Figure]

    @property
    def shown_ids(self) -> list[str]:
        return list(dict.fromkeys(chain.from_iterable(self.ids_by_page)))

    @property
    def compared_ids(self) -> list[str]:
        return [node.id for figure in self.comparisons for node in figure.inputs.values()]


class PageLineage:
    """The lineage of a batch of pages. `records` are those of their `history`, and `months` come in order of place."""

    def __init__(self, store: Store, records: pl.DataFrame, history: History, months: Sequence[Printed]) -> None:
        self._store = store
        self._records = records
        self._months = months
        self._earlier = _EarlierNodes(store, history, months)
        self.comparisons = _comparison_tables([month for month in months if month.record.scheme != FIRM], history)

    def derivations(self) -> Iterator[tuple[Key, list[Derivations]]]:
        """For each scheme's month in turn, the derivations of each of its pages."""
        for place, months in groupby(self._months, key=lambda month: month.record.place):
            nodes = Nodes(self._store, [place])
            payments = _MonthsPayments(self._store, place)
            comparisons = Nodes(self._store)
            for table in self.comparisons.get(place, {}).values():
                comparisons.add_rows("figure", table)

            for month in months:
                if month.record.scheme == FIRM:
                    yield month.record.key, [self._of_firm(month, nodes)]
                else:
                    own = nodes.beneath(month.published_ids)
                    payments.published_ids = frozenset(month.published_ids)
                    scheme = SchemeDerivations(own, self._earlier.of(month), comparisons, payments)
                    yield month.record.key, [scheme.of_page(ids) for ids in month.ids_by_page]

    def _of_firm(self, month: Printed, own: Nodes) -> Derivations:
        """The derivations for the firm's page, which needs some of the schemes' figures as well as its own."""
        wanted_ids = set(month.shown_ids)
        for node in own.beneath(month.shown_ids).values():
            wanted_ids.update(listed_inputs(node).values())
        records = latest_in_month(self._records, month.record.date).values()
        places = [record.place for record in records if record.published and record.scheme != FIRM]
        schemes_nodes = load_with_direct_inputs(self._store, places, wanted_ids)
        others = ChainMap[str, Row](self._earlier.of(month), schemes_nodes)  # type: ignore[arg-type]  # it is only read
        return page_derivations(month.shown_ids, own, others)


class _MonthsPayments(StoredPayments):
    """A batch's payments, narrowed to those of one scheme's month. The batch may hold its earlier months too."""

    published_ids: frozenset[str] = frozenset()  # the figures of that month

    def __contains__(self, figure_id: str) -> bool:
        return figure_id in self.published_ids and super().__contains__(figure_id)

    def whole_of(self, figure_id: str) -> str | None:
        return super().whole_of(figure_id) if figure_id in self.published_ids else None


class _EarlierNodes:
    """The figures of earlier months that some pages print or compare, with the direct inputs of those printed."""

    def __init__(self, store: Store, history: History, months: Sequence[Printed]) -> None:
        ids = {id for month in months for id in (*month.shown_ids, *month.compared_ids)}
        self._publishers = history.publishers_of(ids)
        shown: dict[BatchPlace, set[str]] = defaultdict(set)
        compared: dict[BatchPlace, set[str]] = defaultdict(set)
        for month in months:
            for id, place in self._earlier(month.record, month.shown_ids):
                shown[place].add(id)
            for id, place in self._earlier(month.record, month.compared_ids):
                compared[place].add(id)
        self._nodes = {
            place: load_with_direct_inputs(store, [place], shown[place], without_inputs=compared[place])
            for place in {*shown, *compared}
        }

    def of(self, month: Printed) -> dict[str, Row]:
        """The nodes for one scheme's month, by id."""
        found = {id: self._nodes[place][id] for id, place in self._earlier(month.record, month.compared_ids)}
        for id, place in self._earlier(month.record, month.shown_ids):
            nodes = self._nodes[place]
            found[id] = nodes[id]
            for input_id in found[id]["inputs"].values():
                if input_id not in found and input_id in nodes:
                    found[input_id] = nodes[input_id]
        return found

    def _earlier(self, record: ValuationRecord, ids: Sequence[str]) -> Iterator[tuple[str, BatchPlace]]:
        """Each of the figures that the record's scheme published in an earlier month, and where it is stored."""
        publishers = self._publishers[record.scheme]
        for id in dict.fromkeys(ids):
            if id in publishers and publishers[id].date < record.date:
                yield id, publishers[id].place


def _comparison_tables(months: Sequence[Printed], history: History) -> ComparisonTables:
    by_place_and_date = defaultdict(list)
    for month in months:
        by_place_and_date[month.record.place, month.record.date].append(month)
    tables: ComparisonTables = defaultdict(dict)
    for (place, day), together in by_place_and_date.items():
        figures = [figure for month in together for figure in month.comparisons]
        last_run = max(history.last_run(month.record.scheme, day) for month in together)
        tables[place][day] = comparisons_table(figures, last_run)
    return tables
