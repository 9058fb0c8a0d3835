"""Writes reports from what has been recorded, and only those whose figures or form have changed."""

import os
from collections import deque
from collections.abc import Collection, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import date
from pathlib import Path

from fundline.checks.findings import Finding, Refusal
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.atomic import write_whole
from fundline.pipelines.firm.data import FirmData
from fundline.pipelines.pages import MonthsPages, Page, history_digests
from fundline.pipelines.progress import counted
from fundline.pipelines.store import recorded, warehouse
from fundline.pipelines.store.layout import Store
from fundline.pipelines.store.page_seals import has_stamp, sealed
from fundline.pipelines.store.publish import Draft
from fundline.reports.derivations import Derivations, with_derivations
from fundline.reports.documents import document, templates_digest
from fundline.reports.render import Engine, RenderError

_AT_ONCE = min(os.cpu_count() or 1, 8)


class Reports:
    def __init__(self, data: FirmData, months: Sequence[date], schemes: Sequence[str]) -> None:
        self._data, self._months, self._schemes = data, list(months), set(schemes)
        self._output = data.store.output

    def write(self) -> tuple[list[Path], list[Path]]:
        """Returns the pages, and those of them that were rendered now."""
        return self._render(self._data.store, self._output)

    def stage(self, draft: Draft, outdated: Collection[str]) -> list[Path]:
        """To be published with it. Later months' pages chart these months, so those that exist are redone too."""
        first = min(self._months, default=date.max)
        later = [month for month in recorded.months_run(draft.store) if month > first and month not in self._months]
        later = [month for month in later if self._data.workspace.output(month).is_dir()]
        return self._render(draft.store, draft.output, outdated, later)[1]

    def _render(
        self, store: Store, folder: Path, outdated: Collection[str] = (), later: Sequence[date] = ()
    ) -> tuple[list[Path], list[Path]]:
        firm, months = self._data.firm, [*self._months, *later]
        if not (store.runs() and months):
            return [], []
        try:
            engine = Engine.choose(firm.reports.engine)
            common = {"firm": firm.name, "invented": firm.invented, "engine": engine.name}
            form = content_id(common, templates_digest())

            def stamp(page: Page) -> str:
                return content_id(form, page.template, page.digest)

            def is_due(page: Page) -> bool:
                if not (path := self._output / page.name).exists():
                    return page.month not in later
                return page.name in outdated or not (page.signed or has_stamp(path, stamp(page)))

            def write(page: Page, source: str, derivations: Derivations) -> None:
                html = with_derivations(engine.render(source), derivations)
                write_whole(folder / page.name, sealed(html, page.name, page.fingerprint, stamp(page)))

            with warehouse.reading(store) as connection, ThreadPoolExecutor(_AT_ONCE) as pool:
                histories = history_digests(connection, months)
                by_month = (MonthsPages(store, connection, month).pages(self._schemes, histories) for month in months)
                pages = [page for each in by_month for page in each]
                due, waiting = list(filter(is_due, pages)), deque[Future[None]]()
                for page in counted(f"Rendering pages with {engine.name}", due, len(due)) if due else ():
                    # The firm's page waits for those that it links to. Sources are not made far ahead of their turn.
                    _finish(waiting, 0 if page.template == "index" else 2 * _AT_ONCE)
                    source = document(
                        page.template, date=page.month, restated=page.restated, **common, **page.content()
                    )
                    waiting.append(pool.submit(write, page, source, page.derivations(source)))
                _finish(waiting, 0)
        except RenderError as error:
            remedy = 'Mend Quarto, or set engine = "embedded" under [reports] in fundline.toml; or use --no-reports.'
            raise Refusal(Finding(f"no new figure was published, for want of its report: {error}", remedy)) from None
        return [self._output / page.name for page in pages], [self._output / page.name for page in due]


def _finish(waiting: deque[Future[None]], leaving: int) -> None:
    while len(waiting) > leaving:
        waiting.popleft().result()
