"""Writes reports from what has been published, and only those whose figures or form have changed."""

import os
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import date
from pathlib import Path

from fundline.checks.findings import Finding, Refusal
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.atomic import write_whole
from fundline.pipelines.firm.data import FirmData
from fundline.pipelines.pages import MonthsPages, Page, history_digests
from fundline.pipelines.progress import counted
from fundline.pipelines.store import warehouse
from fundline.reports.documents import document, templates_digest
from fundline.reports.render import Engine, RenderError

_AT_ONCE = min(os.cpu_count() or 1, 8)


def write_reports(data: FirmData, months: Sequence[date], schemes: Sequence[str]) -> tuple[list[Path], list[Path]]:
    """Returns the pages, and those of them that were rendered now."""
    if not (data.store.runs() and months):
        return [], []
    try:
        engine = Engine.choose(data.firm.reports.engine)
        common = {"firm": data.firm.name, "invented": data.firm.invented, "engine": engine.name}
        form = content_id(common, templates_digest())

        def stamp(page: Page) -> bytes:
            return f"<!-- made from {content_id(form, page.path.name, page.digest)} -->\n".encode()

        def write(page: Page, source: str) -> Path:
            write_whole(page.path, engine.render(source) + stamp(page))
            return page.path

        with warehouse.reading(data.store) as connection, ThreadPoolExecutor(_AT_ONCE) as pool:
            histories, pages, due = history_digests(connection, months), list[Path](), list[Page]()
            for month in months:
                for page in MonthsPages(data, connection, month).pages(set(schemes), histories):
                    pages.append(page.path)
                    due += [page] * (not _ends_with(page.path, stamp(page)))
            waiting: deque[Future[Path]] = deque()
            for page in counted(f"Rendering pages with {engine.name}", due, len(due)) if due else ():
                # The firm's page waits for those that it links to. Sources are not made far ahead of their turn.
                _finish(waiting, 0 if page.path.stem == "index" else 2 * _AT_ONCE)
                source = document(page.path.stem, date=page.month, **common, **page.content())
                waiting.append(pool.submit(write, page, source))
            _finish(waiting, 0)
    except RenderError as error:
        remedy = 'Mend Quarto, or set engine = "embedded" under [reports] in fundline.toml, and run again.'
        raise Refusal(Finding(f"the figures are published, but not their reports: {error}", remedy)) from None
    return pages, [page.path for page in due]


def _finish(waiting: deque[Future[Path]], leaving: int) -> None:
    while len(waiting) > leaving:
        waiting.popleft().result()


def _ends_with(path: Path, stamp: bytes) -> bool:
    try:
        with path.open("rb") as page:
            page.seek(-len(stamp), os.SEEK_END)
            return page.read() == stamp
    except OSError:
        return False
