"""Writes the reports of months that have been run, rendering only the reports that are missing or out of date.

A *page* is one report's HTML file, which may have PDF, Word or Excel copies beside it. Each page ends with a *stamp*,
which has hashes of all that shaped it. A draft is up to date if it has the stamp that it would be given today.

A file that reports signed figures is left as it is. One that is added later is *sealed*: it is published together with
a small run that has its checksum.
"""

import json
from collections.abc import Collection, Iterable, Sequence
from contextlib import AbstractContextManager
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from fundline.pipelines.reporting.page_maker import DuePage, PageMaker, Stamp, page_maker
from fundline.pipelines.reporting.pages import Page, page_names
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.store import recorded
from fundline.pipelines.store.banners import set_banners
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.pending import OTHER_FORMATS
from fundline.pipelines.store.publish import DraftRun
from fundline.pipelines.store.seals import checksum
from fundline.pipelines.store.signed_files import REMADE, SIGNED
from fundline.reports.house import Appendix


class ReportPaths(NamedTuple):
    """Paths in output/, of each page and of its other formats."""

    wanted: list[Path]  # every report that was asked for
    rendered: list[Path]  # the reports that had to be rendered


class ReportWriter:
    """Brings the reports of some months and schemes up to date.

    `formats` lists any formats, such as "pdf", that are wanted besides those in the firm's settings. The firm's page is
    normally written too, with any missing page that it links to. With `only`, just the pages of `schemes` are written.
    A month that the first release signed off gains no new kind of page, unless `adds_to_signed` is set.
    `appendix` overrides the setting reports.appendix.
    """

    def __init__(
        self,
        data: FirmData,
        workers: Workers[Any],
        months: Sequence[date],
        schemes: Sequence[str],
        formats: Iterable[str] = (),
        only: bool = False,
        adds_to_signed: bool = False,
        appendix: Appendix | None = None,
    ) -> None:
        self._data = data
        self._workers = workers
        self._months = list(months)
        self._schemes = set(schemes)
        self._named_schemes_only = only
        self._adds_to_signed = adds_to_signed
        self._appendix = appendix
        chosen_formats = {*formats, *data.firm.reports.formats}
        self._copies = [format for format in OTHER_FORMATS if format in chosen_formats]
        # The signed-off pages for which a new format was not written, because it would differ from the signed page.
        self.withheld: list[str] = []
        # The signed-off pages whose PDF or Word file was there already, so could not be given the `appendix`.
        self.without_appendix: list[str] = []

    def write(self, just_staged: Collection[Path] = ()) -> ReportPaths:
        """Writes the reports of figures that are already published.

        Pass what `stage` returned as `just_staged`, and those pages will not be examined again.
        """
        store = self._data.store
        if not self._months or not store.runs():
            return ReportPaths([], [])
        output = f"{store.output.as_posix()}/"
        fresh = {path.as_posix().removeprefix(output) for path in just_staged}  # by their names as pages
        # A run sets banners as it publishes, but a page may have been restored from a backup since.
        records = recorded.latest_records(store, min(self._months), max(self._months)).values()
        set_banners(store, [record for record in records if not fresh.issuperset(page_names(*record.key))])
        consequence = "a report was not written"
        with self._page_maker(store, self._months, consequence) as maker:
            pages = self._chosen_pages(maker)
            if self._appendix:
                self.without_appendix = [page.name for page in pages if _has_signed_print(maker, page)]
            examined = [self._due(maker, page) for page in pages if page.name not in fresh]
            due_pages = [due for due in examined if due.formats]
            signed_pages = [due for due in due_pages if maker.is_signed(due.page)]
            sealing_run = self._render_sealed(maker, signed_pages) if signed_pages else None
            maker.render_into_output([due for due in due_pages if not maker.is_signed(due.page)])
        if sealing_run:
            sealing_run.stage()
            sealing_run.publish()
        return ReportPaths(self._wanted_paths(maker, pages), _paths(maker, due_pages))

    def stage(self, draft: DraftRun, outdated: Collection[str]) -> list[Path]:
        """Writes the reports of a run that is not yet published, and returns the paths that they will have once it is.

        `outdated` names the pages that the run supersedes. The pages of later months have charts that include this
        run's months, so any such pages that exist are brought up to date too. Reports of signed figures are left to
        `write`, since the run is sealed already and cannot take their checksums.
        """
        if not self._months:
            return []
        later_months = [
            month
            for month in recorded.months_run(draft.store)
            if month > min(self._months)
            and month not in self._months
            and self._data.workspace.output_folder(month).is_dir()
        ]
        consequence = "no new figure was published, for want of its report"
        with self._page_maker(draft.store, self._months + later_months, consequence) as maker:
            due_pages = []
            for page in self._chosen_pages(maker, outdated):
                if not maker.is_signed(page):
                    due = self._due(maker, page, page.name in outdated, page.record.date in later_months)
                    if due.formats:
                        due_pages.append(due)
            maker.render(due_pages, draft.output)
        return _paths(maker, due_pages)

    def _page_maker(self, store: Store, months: list[date], consequence: str) -> AbstractContextManager[PageMaker]:
        return page_maker(self._data, self._workers, store, months, self._schemes, consequence, self._appendix)

    def _chosen_pages(self, maker: PageMaker, outdated: Collection[str] = ()) -> list[Page]:
        pages = maker.pages
        if self._named_schemes_only:
            pages = [page for page in pages if page.record.scheme in self._schemes]
        if not self._adds_to_signed:
            pages = [page for page in pages if page.name in outdated or not _was_signed_without(maker, page)]
        return pages

    def _due(self, maker: PageMaker, page: Page, is_outdated: bool = False, only_if_present: bool = False) -> DuePage:
        """A page with the formats in which it must be rendered. With `only_if_present`, no new file is among them."""
        is_html_due = not only_if_present
        if maker.path(page).exists():
            is_html_due = is_outdated or _is_stale(maker, page)

        present = maker.copies_present(page)
        lacking = [] if only_if_present else [format for format in self._copies if format not in present]
        if is_html_due:
            if maker.is_signed(page):
                present = [format for format in present if not maker.is_sealed(page, format)]
            # The copies are redone too. The HTML goes last, since its stamp marks all of them as up to date.
            return DuePage(page, [*present, *lacking, "html"])

        # The HTML is staying as it is. Another format may be added only if it would say the same as the HTML.
        if lacking and not maker.has_same_substance(page):
            self.withheld.append(page.name)
            return DuePage(page, [])
        return DuePage(page, lacking)

    def _render_sealed(self, maker: PageMaker, due_pages: list[DuePage]) -> DraftRun:
        """Renders reports of signed figures into a new run, which has their checksums and is yet to be published."""
        run = DraftRun(self._data.store)
        maker.render(due_pages, run.output)
        checksums: dict[str, dict[str, str | None]] = {SIGNED: {}, REMADE: {}}
        for page, formats in due_pages:
            for format in formats:
                name = maker.path(page, format).relative_to(maker.output)
                list_name = REMADE if maker.is_sealed(page, format) else SIGNED
                checksums[list_name][name.as_posix()] = checksum(run.output / name)
        for list_name, listed in checksums.items():
            run.add_note(list_name, json.dumps(listed))
        return run

    def _wanted_paths(self, maker: PageMaker, pages: list[Page]) -> list[Path]:
        withheld = set(self.withheld)
        paths = []
        for page in pages:
            paths.append(maker.path(page))
            if page.name not in withheld:
                paths += [maker.path(page, format) for format in self._copies]
        return paths


def _is_stale(maker: PageMaker, page: Page) -> bool:
    """Whether a page that is in output/ must be rendered again."""
    stamp = Stamp.of(maker.path(page))
    if not stamp.states_standing and maker.sign_offs.is_signed(page.record.scheme, page.record.date):
        return False  # the first release promised to leave it as it is
    if maker.is_signed(page):
        return not maker.is_sealed(page)  # as when a draft has been restored from a backup
    return stamp != maker.stamp(page)


def _was_signed_without(maker: PageMaker, page: Page) -> bool:
    """Whether a page is lacking from a month that the first release signed off, which wrote fewer pages."""
    record = page.record
    if not maker.sign_offs.is_signed(record.scheme, record.date) or maker.path(page).exists() or maker.is_sealed(page):
        return False
    paths = [maker.output / name for name in page_names(record.scheme, record.date)]
    return any(path.exists() and not Stamp.of(path).states_standing for path in paths)


def _has_signed_print(maker: PageMaker, page: Page) -> bool:
    return maker.is_signed(page) and bool({"pdf", "docx"} & set(maker.copies_present(page)))


def _paths(maker: PageMaker, due_pages: list[DuePage]) -> list[Path]:
    return [maker.path(page, format) for page, formats in due_pages for format in formats]
