"""Makes a batch of pages. This is the part of reporting that a worker process does.

A *page* is one report's HTML file, which may have PDF, Word or Excel copies beside it. The worker gathers the figures,
fills the templates, works out the *derivations* that a reader sees by clicking on a number, and renders and writes each
file. It never opens the warehouse, and it writes only into a folder that no reader sees.

`batching.py` sends the batches. A batch has the pages of some schemes' months, or else some of the firm's pages.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from fundline.pipelines.reporting.branding import failures_explained
from fundline.pipelines.reporting.page_contents import Content, FirmContents, SchemeContents
from fundline.pipelines.reporting.page_lineage import ComparisonTables, PageLineage, Printed
from fundline.pipelines.reporting.pages import Page
from fundline.pipelines.settings.reports import ReportSettings
from fundline.pipelines.store.page_seals import sealed_page
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.recorded import Key
from fundline.pipelines.store.valuation_record import FIRM
from fundline.pipelines.workspace.atomic import write_whole
from fundline.pipelines.workspace.progress import count_one_done
from fundline.reports.derivations import Derivations, figure_ids_in
from fundline.reports.formats import Renderer
from fundline.reports.house import HouseStyle
from fundline.reports.render import Engine
from fundline.reports.standing import Signature, Standing
from fundline.reports.web_pages import YAML_HEADER

_PAGES_RENDERED_TOGETHER = 60  # they share one process of the engine, and are all in memory at once


class PageStyle(NamedTuple):
    """What is the same for every page."""

    house: HouseStyle
    engine: Engine
    settings: ReportSettings
    consequence: str  # tells the user what follows from a failure to render


class PageOrder(NamedTuple):
    """One page that a worker is to make."""

    page: Page
    formats: list[str]  # in the order in which they are to be put in place
    signatures: list[Signature]
    commentary: list[str]
    stamp: str

    def path(self, folder: Path, format: str) -> Path:
        return (folder / self.page.name).with_suffix(f".{format}")


class PageBatch(NamedTuple):
    store: Store
    style: PageStyle
    folder: Path  # into which the pages are written, under the names that they are to have in output/
    orders: list[PageOrder]
    records: pl.DataFrame  # of the pages' months and all before them; see `history.query_records`


class _Source(NamedTuple):
    """A page's filled template."""

    order: PageOrder
    text: str
    figure_ids: list[str]


class _ReadyPage(NamedTuple):
    order: PageOrder
    source: str
    derivations: Derivations


def render_batch(_shared_data: object, batch: PageBatch) -> ComparisonTables:
    """Writes a batch's pages, and returns the comparisons that must be stored before anyone can read them."""
    style = batch.style
    with failures_explained(style.settings.templates, style.consequence):
        # Another machine may keep Quarto in another place.
        renderer = Renderer(style.house, Engine.choose("quarto" if style.engine.quarto_path else "embedded"))
        orders: dict[Key, list[PageOrder]] = defaultdict(list)
        for order in batch.orders:
            orders[order.page.record.key].append(order)
        reported = [months_orders[0].page.record for months_orders in orders.values()]
        contents_class = FirmContents if reported[0].scheme == FIRM else SchemeContents
        contents = contents_class(batch.store, batch.records, reported)

        # Every template is filled first, so that the lineage of just the figures that they print can be read at once.
        sources: dict[Key, list[_Source]] = {}
        printed: dict[Key, Printed] = {}
        for content in contents:
            key = content.record.key
            sources[key] = [_filled_template(renderer, style.settings, order, content) for order in orders[key]]
            ids_by_page = [source.figure_ids for source in sources[key]]
            printed[key] = Printed(content.record, ids_by_page, content.published_ids, content.comparisons)
        lineage = PageLineage(batch.store, batch.records, contents.history, [printed[key] for key in orders])

        ready = _with_derivations(sources, lineage.derivations())
        while pages := list(islice(ready, _PAGES_RENDERED_TOGETHER)):
            _write(renderer, pages, batch.folder)
    return lineage.comparisons


def _filled_template(renderer: Renderer, settings: ReportSettings, order: PageOrder, content: Content) -> _Source:
    page = order.page
    standing = Standing(order.signatures, _is_estimate(content.variables), settings.purpose, settings.limits)
    of_this_page = {"standing": standing, "restated": page.restatements, "commentary": order.commentary}
    variables = content.variables | of_this_page
    text = renderer.make_source(page.template, page.record.date, **variables)
    if "{.standing}" not in text:  # a firm's own template has left the standing out, so it goes at the top
        notice = renderer.make_source("standing", page.record.date, **variables)
        header = YAML_HEADER.match(text)
        top = header.end() if header else 0
        text = f"{text[:top]}\n{notice}\n{text[top:]}"
    return _Source(order, text, figure_ids_in(text))


def _is_estimate(variables: Mapping[str, Any]) -> bool:
    """Whether a scheme's main funding level is rolled forward, or for the firm's page whether any scheme's is."""
    schemes = variables["index"].schemes if "index" in variables else [variables["scheme"]]
    return any(scheme.figures("funding_level", scheme.about["solvency_basis"]).estimate for scheme in schemes)


def _with_derivations(
    sources: Mapping[Key, Sequence[_Source]], derivations: Iterable[tuple[Key, list[Derivations]]]
) -> Iterator[_ReadyPage]:
    for key, of_each_page in derivations:
        for source, of_page in zip(sources[key], of_each_page, strict=True):
            yield _ReadyPage(source.order, source.text, of_page)


def _write(renderer: Renderer, pages: Sequence[_ReadyPage], folder: Path) -> None:
    """Renders some pages in each of their formats, and writes the files."""
    for format in sorted({format for page in pages for format in page.order.formats}):
        wanted = [page for page in pages if format in page.order.formats]
        files = renderer.render_many(format, [(page.source, page.derivations) for page in wanted])
        for (order, *_), data in zip(wanted, files, strict=True):
            if format == "html":
                data = sealed_page(data, order.page.name, order.page.record.lineage_hash, order.stamp)
            write_whole(order.path(folder, format), data)
    for _ in pages:
        count_one_done()
