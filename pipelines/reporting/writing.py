"""Writes the reports of months that have been run, rendering only the reports that are missing or out of date.

A *page* is one report's HTML file, which may have PDF, Word or Excel copies beside it. Each page ends with a *stamp*,
which is two hashes joined. The first covers the page's form: the firm's style, the rendering engine and the templates.
The second covers its substance: what it says. A page is up to date if it has the stamp that it would be given now.

A page of a month that is signed off is left as it is, unless the month's figures are restated.
"""

import os
from collections import deque
from collections.abc import Collection, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from typing import NamedTuple

from fundline.models.lineage.nodes import content_id
from fundline.pipelines.reporting import branding
from fundline.pipelines.reporting.pages import Page, list_pages
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store import recorded, warehouse
from fundline.pipelines.store.banners import set_banners
from fundline.pipelines.store.page_seals import sealed_page, stamp_ends_with
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.pending import OTHER_FORMATS
from fundline.pipelines.store.publish import DraftRun
from fundline.pipelines.store.sign_offs import read_sign_offs
from fundline.pipelines.store.valuation_record import FIRM
from fundline.pipelines.workspace.atomic import write_whole
from fundline.pipelines.workspace.progress import with_progress
from fundline.reports.derivations import Derivations
from fundline.reports.documents import templates_hash
from fundline.reports.formats import Renderer

_RENDERING_THREADS = min(os.cpu_count() or 1, 8)
_MOST_PAGES_QUEUED = 2 * _RENDERING_THREADS  # so that templates are not filled far ahead of their turn


class ReportPaths(NamedTuple):
    """Paths in output/, of each page and of its other formats."""

    wanted: list[Path]  # every report that was asked for
    rendered: list[Path]  # the reports that had to be rendered


class _DuePage(NamedTuple):
    page: Page
    formats: list[str]  # in the order in which they are to be written


class ReportWriter:
    """Brings the reports of some months and schemes up to date.

    `formats` lists any formats, such as "pdf", that are wanted besides those in the firm's settings. The firm's page is
    normally written too, with any missing page that it links to. With `only`, just the pages of `schemes` are written.
    """

    def __init__(
        self,
        data: FirmData,
        months: Sequence[date],
        schemes: Sequence[str],
        formats: Iterable[str] = (),
        only: bool = False,
    ) -> None:
        self._data = data
        self._months = list(months)
        self._schemes = set(schemes)
        self._named_schemes_only = only
        self._formats = {*formats, *data.firm.reports.formats}
        # The signed-off pages for which a new format was not written, because it would differ from the signed page.
        self.withheld: list[str] = []

    def write(self) -> ReportPaths:
        """Writes the reports of figures that are already published, straight into output/."""
        store = self._data.store
        if self._months:  # a run sets banners as it publishes, but a page may have been restored from a backup since
            set_banners(store, recorded.latest_records(store, min(self._months), max(self._months)).values())
        return self._bring_up_to_date(store, store.output, consequence="a report was not written")

    def stage(self, draft: DraftRun, outdated: Collection[str]) -> list[Path]:
        """Writes the reports of a run that is not yet published, and returns the paths that they will have once it is.

        `outdated` names the pages that the run supersedes. The pages of later months have charts that include this
        run's months, so any such pages that exist are brought up to date too.
        """
        first_month = min(self._months, default=date.max)
        later_months = [
            month
            for month in recorded.months_run(draft.store)
            if month > first_month and month not in self._months and self._data.workspace.output_folder(month).is_dir()
        ]
        consequence = "no new figure was published, for want of its report"
        return self._bring_up_to_date(draft.store, draft.output, consequence, outdated, later_months).rendered

    def _bring_up_to_date(
        self,
        store: Store,
        folder: Path,
        consequence: str,
        outdated: Collection[str] = (),
        later_months: Sequence[date] = (),
    ) -> ReportPaths:
        """Renders into `folder` each report that is due. `consequence` tells the user what follows from a failure."""
        months = [*self._months, *later_months]
        if not months or not store.runs():
            return ReportPaths([], [])
        sign_offs = read_sign_offs(store, min(months), max(months))
        with (
            branding.renderer(self._data.workspace.root, self._data.firm, consequence) as renderer,
            warehouse.reading(store) as connection,
        ):
            pages = list_pages(store, connection, months, self._schemes)
            if self._named_schemes_only:
                pages = [page for page in pages if page.record.scheme in self._schemes]
            due_pages = []
            for page in pages:
                formats = self._formats_due(
                    renderer,
                    page,
                    is_outdated=page.name in outdated,
                    is_signed=sign_offs.is_signed(page.record.scheme, page.record.date),
                    only_if_present=page.record.date in later_months,
                )
                if formats:
                    due_pages.append(_DuePage(page, formats))
            if due_pages:
                self._render_pages(renderer, due_pages, folder)
        rendered = [self._output_path(due.page, format) for due in due_pages for format in due.formats]
        return ReportPaths(self._wanted_paths(pages), rendered)

    def _formats_due(
        self, renderer: Renderer, page: Page, is_outdated: bool, is_signed: bool, only_if_present: bool
    ) -> list[str]:
        """The formats in which a page must be rendered. With `only_if_present`, only existing files are rendered."""
        html_path = self._output_path(page, "html")
        if not html_path.exists():
            is_html_due = not only_if_present
        elif is_outdated:
            is_html_due = True
        elif is_signed:
            is_html_due = False
        else:
            is_html_due = not stamp_ends_with(html_path, self._stamp(renderer, page))

        present = [format for format in OTHER_FORMATS if self._output_path(page, format).exists()]
        wanted = set() if only_if_present else self._formats
        if is_html_due:
            # The other formats are redone too. The HTML goes last, since its stamp marks all of them as up to date.
            others = [format for format in OTHER_FORMATS if format in wanted or format in present]
            return [*others, "html"]

        # The HTML is staying as it is. Another format may be added only if it would say the same as the HTML.
        lacking = [format for format in OTHER_FORMATS if format in wanted and format not in present]
        if lacking and not stamp_ends_with(html_path, self._substance_hash(page)):
            self.withheld.append(page.name)
            return []
        return lacking

    def _render_pages(self, renderer: Renderer, due_pages: list[_DuePage], folder: Path) -> None:
        """Fills each page's template in turn, while other threads render those already filled."""
        queued: deque[Future[None]] = deque()
        with ExitStack() as stack:
            pool = ThreadPoolExecutor(_RENDERING_THREADS)
            stack.callback(pool.shutdown, cancel_futures=True)  # after a failure or Ctrl-C, no further page is begun
            for due in with_progress(f"Rendering pages with {renderer.engine.name}", due_pages, len(due_pages)):
                page = due.page
                if page.record.scheme == FIRM:  # the firm's page waits for all those to which it links
                    _wait_for(queued, leaving=0)
                else:
                    _wait_for(queued, leaving=_MOST_PAGES_QUEUED)
                filled_template = renderer.make_source(
                    page.template,
                    page.record.date,
                    restated=page.restatements,
                    commentary=self._commentary(page),
                    **page.content(),
                )
                derivations = page.derivations(filled_template)  # the working shown when a reader clicks on a number
                queued.append(pool.submit(self._write_page, renderer, due, filled_template, derivations, folder))
            _wait_for(queued, leaving=0)

    def _write_page(
        self, renderer: Renderer, due: _DuePage, filled_template: str, derivations: Derivations, folder: Path
    ) -> None:
        """Renders all a page's formats before writing any, so that a failure to render leaves them in agreement."""
        page = due.page
        files = {format: renderer.render(format, filled_template, derivations) for format in due.formats}
        if "html" in files:
            files["html"] = sealed_page(files["html"], page.name, page.record.lineage_hash, self._stamp(renderer, page))
        for format, data in files.items():
            write_whole((folder / page.name).with_suffix(f".{format}"), data)

    def _wanted_paths(self, pages: list[Page]) -> list[Path]:
        other_formats = [format for format in OTHER_FORMATS if format in self._formats]
        paths = []
        for page in pages:
            paths.append(self._output_path(page, "html"))
            if page.name not in self.withheld:
                paths += [self._output_path(page, format) for format in other_formats]
        return paths

    def _output_path(self, page: Page, format: str) -> Path:
        return (self._data.store.output / page.name).with_suffix(f".{format}")

    def _commentary(self, page: Page) -> list[str]:
        """The paragraphs that the firm's settings add to a page."""
        return self._data.firm.reports.paragraphs(page.record.scheme, page.record.date)

    def _stamp(self, renderer: Renderer, page: Page) -> str:
        form_hash = content_id(renderer.house.style_hash, renderer.engine.name, templates_hash())
        return form_hash + self._substance_hash(page)

    def _substance_hash(self, page: Page) -> str:
        """A hash of what a page says, whatever its form."""
        return content_id(page.template, page.content_hash, self._commentary(page))


def _wait_for(queued: deque[Future[None]], leaving: int) -> None:
    """Waits for the oldest of the queued pages until only `leaving` remain, and raises any error that one met."""
    while len(queued) > leaving:
        queued.popleft().result()
