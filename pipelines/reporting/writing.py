"""Writes reports from what has been recorded, and only those whose figures or form have changed."""

import os
from collections import deque
from collections.abc import Collection, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import date
from pathlib import Path

from fundline.models.lineage.nodes import content_id
from fundline.pipelines.reporting.branding import renderer
from fundline.pipelines.reporting.pages import MonthsPages, Page, history_digests
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store import recorded, warehouse
from fundline.pipelines.store.page_seals import has_stamp, sealed
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.pending import OTHER_FORMATS
from fundline.pipelines.store.publish import Draft
from fundline.pipelines.workspace.atomic import write_whole
from fundline.pipelines.workspace.progress import counted
from fundline.reports.derivations import Derivations
from fundline.reports.documents import templates_digest
from fundline.reports.formats import Renderer

_AT_ONCE = min(os.cpu_count() or 1, 8)


class Reports:
    def __init__(
        self,
        data: FirmData,
        months: Sequence[date],
        schemes: Sequence[str],
        formats: Iterable[str] = (),
        only: bool = False,
    ) -> None:
        """`formats` are wanted beside the firm's. With `only`, so is no page but those schemes' own."""
        self._data, self._months, self._schemes, self._only = data, list(months), set(schemes), only
        self._output, self._formats = data.store.output, {*formats, *data.firm.reports.formats}
        self.withheld: list[str] = []  # pages that were signed off, and that a new format would not match

    def write(self) -> tuple[list[Path], list[Path]]:
        """Returns the reports, and those of them that were rendered now."""
        return self._render(self._data.store, self._output, "a report was not written")

    def stage(self, draft: Draft, outdated: Collection[str]) -> list[Path]:
        """To be published with it. Later months' pages chart these months, so those that exist are redone too."""
        first = min(self._months, default=date.max)
        later = [month for month in recorded.months_run(draft.store) if month > first and month not in self._months]
        later = [month for month in later if self._data.workspace.output(month).is_dir()]
        unless = "no new figure was published, for want of its report"
        return self._render(draft.store, draft.output, unless, outdated, later)[1]

    def _render(
        self, store: Store, folder: Path, unless: str, outdated: Collection[str] = (), later: Sequence[date] = ()
    ) -> tuple[list[Path], list[Path]]:
        months = [*self._months, *later]
        if not (store.runs() and months):
            return [], []
        with (
            renderer(self._data.workspace.root, self._data.firm, unless) as maker,
            warehouse.reading(store) as connection,
            ThreadPoolExecutor(_AT_ONCE) as pool,
        ):
            histories = history_digests(connection, months)
            by_month = (MonthsPages(store, connection, month).pages(self._schemes, histories) for month in months)
            pages = [page for each in by_month for page in each if not self._only or page.scheme in self._schemes]
            needs = ((page, self._due(maker, page, page.name in outdated, page.month in later)) for page in pages)
            due, waiting = [(page, formats) for page, formats in needs if formats], deque[Future[None]]()
            for page, formats in counted(f"Rendering pages with {maker.engine.name}", due, len(due)) if due else ():
                # The firm's page waits for those that it links to. Sources are not made far ahead of their turn.
                _finish(waiting, 0 if page.template == "index" else 2 * _AT_ONCE)
                about = {"restated": page.restated, "commentary": self._commentary(page)}
                source = maker.source(page.template, page.month, **about, **page.content())
                waiting.append(pool.submit(self._write, maker, folder, page, formats, source, page.derivations(source)))
            _finish(waiting, 0)
        wanted = ["html", *(each for each in OTHER_FORMATS if each in self._formats)]
        return (
            [
                self._path(page, format)
                for page in pages
                for format in wanted
                if format == "html" or page.name not in self.withheld
            ],
            [self._path(page, format) for page, formats in due for format in formats],
        )

    def _path(self, page: Page, format: str) -> Path:
        return (self._output / page.name).with_suffix(f".{format}")

    def _commentary(self, page: Page) -> list[str]:
        return self._data.firm.reports.paragraphs(page.scheme, page.month)

    def _stamp(self, maker: Renderer, page: Page) -> str:
        return content_id(maker.house.digest, maker.engine.name, templates_digest()) + self._substance(page)

    def _substance(self, page: Page) -> str:
        """What a page says, whatever its form."""
        return content_id(page.template, page.digest, self._commentary(page))

    def _due(self, maker: Renderer, page: Page, outdated: bool, later: bool) -> list[str]:
        """With the page goes each other format that it has. The page is last, since its stamp speaks for all."""
        present = {each for each in OTHER_FORMATS if self._path(page, each).exists()}
        wanted = set() if later else self._formats
        if not (path := self._path(page, "html")).exists():
            stale = not later
        else:
            stale = outdated or not (page.signed or has_stamp(path, self._stamp(maker, page)))
        if not stale and wanted - present - {"html"} and not has_stamp(path, self._substance(page)):
            self.withheld.append(page.name)
            return []
        others = wanted | present if stale else wanted - present
        return [*(each for each in OTHER_FORMATS if each in others), *["html"] * stale]

    def _write(
        self, maker: Renderer, folder: Path, page: Page, formats: list[str], source: str, derivations: Derivations
    ) -> None:
        made = {format: maker.made(format, source, derivations) for format in formats}
        if "html" in made:
            made["html"] = sealed(made["html"], page.name, page.fingerprint, self._stamp(maker, page))
        for format, data in made.items():
            write_whole((folder / page.name).with_suffix(f".{format}"), data)


def _finish(waiting: deque[Future[None]], leaving: int) -> None:
    while len(waiting) > leaving:
        waiting.popleft().result()
