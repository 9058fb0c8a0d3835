"""Has monthly pages rendered with their standing, and gives each the stamp by which it is known to be up to date.

A *page* is one report's HTML file, which may have PDF, Word or Excel copies beside it. Its *standing* is whether it is
a draft or signed, and by whom. `writing.py` and `audit/sign_off.py` decide which pages are to be rendered.
"""

import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from fundline.models.lineage.nodes import content_id
from fundline.pipelines.reporting import branding
from fundline.pipelines.reporting.batching import render_in_batches
from fundline.pipelines.reporting.page_batch import PageOrder, PageStyle
from fundline.pipelines.reporting.pages import Page, list_pages
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.banners import held_back_path
from fundline.pipelines.store.page_seals import read_stamp
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.pending import OTHER_FORMATS
from fundline.pipelines.store.sign_offs import SignOff, SignOffs, read_sign_offs
from fundline.pipelines.store.signed_files import SignedFiles
from fundline.pipelines.workspace.atomic import move_out
from fundline.reports.documents import templates_hash
from fundline.reports.house import Appendix
from fundline.reports.standing import Signature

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
        self, store: Store, workers: Workers[Any], style: PageStyle, pages: list[Page], sign_offs: SignOffs
    ) -> None:
        self.pages = pages
        self.sign_offs = sign_offs
        self.signed_files = SignedFiles(store)
        self.output = store.output
        self._store = store
        self._workers = workers
        self._style = style
        firm_templates = [(name, text) for name, text in style.house.templates if name.endswith(".qmd")]
        self._firm_words_hash = content_id(style.settings.purpose, style.settings.limits, firm_templates)
        self._look_hash = content_id(style.house.style_hash, style.engine.name)

    def path(self, page: Page, format: str = "html") -> Path:
        return (self.output / page.name).with_suffix(f".{format}")

    def copies_present(self, page: Page) -> list[str]:
        """The formats other than HTML in which a page is in output/, even under the name that says it is held back."""
        if not self.path(page).parent.is_dir():
            return []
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
        return self._unsigned_stamp(page)._replace(signatures=content_id(self._signatures(page)))

    def has_same_substance(self, page: Page) -> bool:
        """Whether the page in output/ has the figures and the firm's words that it would be given today."""
        return Stamp.of(self.path(page)).substance in (self._substance_hash(page), self._contents_hash(page))

    def add_signature(self, sign_offs: Sequence[SignOff], wordings: dict[str, str]) -> None:
        """Takes account of sign-offs that are about to be recorded. `wordings` are those of the pages reviewed."""
        for sign_off in sign_offs:
            self.sign_offs.add(sign_off)
            self.signed_files.reviewed[sign_off.run] = wordings

    def render(self, due_pages: Sequence[DuePage], folder: Path) -> None:
        """Writes pages into the folder of a run that is yet to be published."""
        for _ in self._rendered(due_pages, folder):
            pass

    def render_into_output(self, due_pages: Sequence[DuePage]) -> None:
        """Writes pages into output/ as they are finished.

        Only this process puts them there, since a cluster's worker may go on after the store's lock has been given up.
        """
        folder = self._store.scratch / uuid.uuid4().hex
        for order in self._rendered(due_pages, folder):
            self.path(order.page).parent.mkdir(parents=True, exist_ok=True)
            for format in order.formats:
                move_out(order.path(folder, format), self.path(order.page, format))

    def _rendered(self, due_pages: Sequence[DuePage], folder: Path) -> Iterator[PageOrder]:
        orders = [
            PageOrder(page, formats, self._signatures(page), self._commentary(page), "".join(self.stamp(page)))
            for page, formats in due_pages
        ]
        return render_in_batches(self._store, self._workers, self._style, orders, folder)

    def _unsigned_stamp(self, page: Page) -> Stamp:
        return Stamp(self._look_hash, signatures="", version=templates_hash(), substance=self._substance_hash(page))

    def _signatures(self, page: Page) -> list[Signature]:
        """The last signature of each person who has signed the page's figures."""
        signatures = {}
        for sign_off in self.sign_offs.of_figures(page.record):
            wording_read = self.signed_files.reviewed.get(sign_off.run, {}).get(page.name)
            covers_report = wording_read == self._unsigned_stamp(page).wording
            signatures[sign_off.signed_by] = Signature(sign_off.signed_by, sign_off.signed_at.date(), covers_report)
        return list(signatures.values())

    def _commentary(self, page: Page) -> list[str]:
        """The paragraphs that the firm's settings add to a page."""
        return self._style.settings.paragraphs(page.record.scheme, page.record.date)

    def _contents_hash(self, page: Page) -> str:
        """A hash of a page's figures and commentary. The first release took this for the page's whole substance."""
        return content_id(page.template, page.content_hash, self._commentary(page))

    def _substance_hash(self, page: Page) -> str:
        return content_id(self._contents_hash(page), self._firm_words_hash)


@contextmanager
def page_maker(
    data: FirmData,
    workers: Workers[Any],
    store: Store,
    months: Sequence[date],
    schemes: set[str],
    consequence: str,
    appendix: Appendix | None = None,
) -> Iterator[PageMaker]:
    """Gives a maker of the pages that `list_pages` lists. `consequence` tells the user what follows from a failure."""
    sign_offs = read_sign_offs(store, min(months), max(months))
    with warehouse.reading(store) as connection:
        pages = list_pages(store, connection, months, schemes)
    with branding.renderer(data.workspace.root, data.firm, consequence, appendix) as renderer:
        style = PageStyle(renderer.house, renderer.engine, data.firm.reports, consequence)
        yield PageMaker(store, workers, style, pages, sign_offs)


def workers_for_pages(data: FirmData) -> Workers[None]:
    """Workers for a command that only renders pages. They are sent no market data, so none has to be read."""
    return Workers(None, data.store, data.firm.compute)
