"""Renders monthly pages with their standing, and gives each the stamp by which it is known to be up to date.

A *page* is one report's HTML file, which may have PDF, Word or Excel copies beside it. Its *standing* is whether it is
a draft or signed, and by whom. `writing.py` and `audit/sign_off.py` decide which pages are to be rendered.
"""

import os
import re
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from fundline.models.lineage.nodes import content_id
from fundline.pipelines.reporting import branding
from fundline.pipelines.reporting.pages import Page, list_pages
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.settings.reports import ReportSettings
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.banners import held_back_path
from fundline.pipelines.store.page_seals import read_stamp, sealed_page
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.pending import OTHER_FORMATS
from fundline.pipelines.store.sign_offs import SignOff, SignOffs, read_sign_offs
from fundline.pipelines.store.signed_files import SignedFiles
from fundline.pipelines.store.valuation_record import FIRM
from fundline.pipelines.workspace.atomic import write_whole
from fundline.pipelines.workspace.progress import with_progress
from fundline.reports.derivations import Derivations
from fundline.reports.documents import templates_hash
from fundline.reports.formats import Renderer
from fundline.reports.house import Appendix
from fundline.reports.standing import Signature, Standing

_RENDERING_THREADS = min(os.cpu_count() or 1, 8)
_MOST_PAGES_QUEUED = 2 * _RENDERING_THREADS  # so that templates are not filled far ahead of their turn
_YAML_HEADER = re.compile(r"\A\s*---\n.*?^---\n", re.DOTALL | re.MULTILINE)
_HASH_LENGTH = len(content_id())


class Stamp(NamedTuple):
    """Hashes of all that shapes a page, which are joined at its foot. They are blank if the page has no such hash.

    A page from the first release has only two, `version` and `substance`, and says nothing of its standing.
    """

    look: str  # the firm's style and the rendering engine
    signatures: str
    version: str  # Fundline's own templates
    substance: str  # the figures, and the firm's own words

    @classmethod
    def of(cls, path: Path) -> "Stamp":
        stamp = read_stamp(path)
        hashes = [stamp[start : start + _HASH_LENGTH] for start in range(0, len(stamp), _HASH_LENGTH)]
        blanks = [""] * len(cls._fields)
        return cls(*(blanks + hashes)[-len(cls._fields) :])

    @property
    def wording(self) -> str:
        """A hash of all that the page says, other than who has signed it."""
        return self.version + self.substance

    @property
    def states_standing(self) -> bool:
        return bool(self.signatures)


class DuePage(NamedTuple):
    page: Page
    formats: list[str]  # in the order in which they are to be written


class PageMaker:
    """Makes the `pages` of some months in the firm's style. Get one from `page_maker`."""

    def __init__(
        self, store: Store, renderer: Renderer, settings: ReportSettings, pages: list[Page], sign_offs: SignOffs
    ) -> None:
        self.pages = pages
        self.sign_offs = sign_offs
        self.signed_files = SignedFiles(store)
        self.output = store.output
        self._renderer = renderer
        self._settings = settings
        firm_templates = [(name, text) for name, text in renderer.house.templates if name.endswith(".qmd")]
        self._firm_words_hash = content_id(settings.purpose, settings.limits, firm_templates)

    def path(self, page: Page, format: str = "html") -> Path:
        return (self.output / page.name).with_suffix(f".{format}")

    def copies_present(self, page: Page) -> list[str]:
        """The formats other than HTML in which a page is in output/, even under the name that says it is held back."""
        paths = {format: self.path(page, format) for format in OTHER_FORMATS}
        return [format for format, path in paths.items() if path.exists() or held_back_path(path).exists()]

    def is_signed(self, page: Page) -> bool:
        return bool(self.sign_offs.of_figures(page.record))

    def is_sealed(self, page: Page, format: str = "html") -> bool:
        """Whether a run has the checksum of the page in a format, as a report of its present figures."""
        name = self.path(page, format).relative_to(self.output).as_posix()
        return bool(self.signed_files.in_force(name, page.record.run))

    def stamp(self, page: Page) -> Stamp:
        """The stamp that a page would be given today."""
        look = content_id(self._renderer.house.style_hash, self._renderer.engine.name)
        return Stamp(look, content_id(self._signatures(page)), templates_hash(), self._substance_hash(page))

    def has_same_substance(self, page: Page) -> bool:
        """Whether the page in output/ has the figures and the firm's words that it would be given today."""
        return Stamp.of(self.path(page)).substance in (self._substance_hash(page), self._contents_hash(page))

    def add_signature(self, sign_offs: Sequence[SignOff], wordings: dict[str, str]) -> None:
        """Takes account of sign-offs that are about to be recorded. `wordings` are those of the pages reviewed."""
        for sign_off in sign_offs:
            self.sign_offs.add(sign_off)
            self.signed_files.reviewed[sign_off.run] = wordings

    def render(self, due_pages: Sequence[DuePage], folder: Path) -> None:
        """Writes pages into a folder. Each template is filled in turn, while other threads render those before it."""
        if not due_pages:
            return
        queued: deque[Future[None]] = deque()
        with ExitStack() as stack:
            pool = ThreadPoolExecutor(_RENDERING_THREADS)
            stack.callback(pool.shutdown, cancel_futures=True)  # after a failure or Ctrl-C, no further page is begun
            for due in with_progress(f"Rendering pages with {self._renderer.engine.name}", due_pages, len(due_pages)):
                if due.page.record.scheme == FIRM:  # the firm's page waits for all those to which it links
                    _wait_for(queued, leaving=0)
                else:
                    _wait_for(queued, leaving=_MOST_PAGES_QUEUED)
                source = self._filled_template(due.page)
                derivations = due.page.derivations(source)  # the working shown when a reader clicks on a number
                queued.append(pool.submit(self._write_page, due, source, derivations, self.stamp(due.page), folder))
            _wait_for(queued, leaving=0)

    def _filled_template(self, page: Page) -> str:
        content = page.content()
        settings = self._settings
        standing = Standing(self._signatures(page), _is_estimate(content), settings.purpose, settings.limits)
        content |= {"standing": standing, "restated": page.restatements, "commentary": self._commentary(page)}
        source = self._renderer.make_source(page.template, page.record.date, **content)
        if "{.standing}" in source:
            return source
        # A firm's own template has left the standing out, so it goes at the top.
        notice = self._renderer.make_source("standing", page.record.date, **content)
        header = _YAML_HEADER.match(source)
        top = header.end() if header else 0
        return f"{source[:top]}\n{notice}\n{source[top:]}"

    def _write_page(self, due: DuePage, source: str, derivations: Derivations, stamp: Stamp, folder: Path) -> None:
        """Renders all a page's formats before writing any, so that a failure to render leaves them in agreement."""
        page = due.page
        files = {format: self._renderer.render(format, source, derivations) for format in due.formats}
        if "html" in files:
            files["html"] = sealed_page(files["html"], page.name, page.record.lineage_hash, "".join(stamp))
        for format, data in files.items():
            write_whole((folder / page.name).with_suffix(f".{format}"), data)

    def _signatures(self, page: Page) -> list[Signature]:
        """The last signature of each person who has signed the page's figures."""
        signatures = {}
        for sign_off in self.sign_offs.of_figures(page.record):
            wording_read = self.signed_files.reviewed.get(sign_off.run, {}).get(page.name)
            covers_report = wording_read == templates_hash() + self._substance_hash(page)
            signatures[sign_off.signed_by] = Signature(sign_off.signed_by, sign_off.signed_at.date(), covers_report)
        return list(signatures.values())

    def _commentary(self, page: Page) -> list[str]:
        """The paragraphs that the firm's settings add to a page."""
        return self._settings.paragraphs(page.record.scheme, page.record.date)

    def _contents_hash(self, page: Page) -> str:
        """A hash of a page's figures and commentary. The first release took this for the page's whole substance."""
        return content_id(page.template, page.content_hash, self._commentary(page))

    def _substance_hash(self, page: Page) -> str:
        return content_id(self._contents_hash(page), self._firm_words_hash)


@contextmanager
def page_maker(
    data: FirmData,
    store: Store,
    months: Sequence[date],
    schemes: set[str],
    consequence: str,
    appendix: Appendix | None = None,
) -> Iterator[PageMaker]:
    """Gives a maker of the pages that `list_pages` lists. `consequence` tells the user what follows from a failure."""
    sign_offs = read_sign_offs(store, min(months), max(months))
    with (
        branding.renderer(data.workspace.root, data.firm, consequence, appendix) as renderer,
        warehouse.reading(store) as connection,
    ):
        pages = list_pages(store, connection, months, schemes)
        yield PageMaker(store, renderer, data.firm.reports, pages, sign_offs)


def _is_estimate(content: Mapping[str, Any]) -> bool:
    """Whether a scheme's main funding level is rolled forward, or for the firm's page whether any scheme's is."""
    schemes = content["index"].schemes if "index" in content else [content["scheme"]]
    return any(scheme.figures("funding_level", scheme.about["solvency_basis"]).estimate for scheme in schemes)


def _wait_for(queued: deque[Future[None]], leaving: int) -> None:
    """Waits for the oldest of the queued pages until only `leaving` remain, and raises any error that one met."""
    while len(queued) > leaving:
        queued.popleft().result()
