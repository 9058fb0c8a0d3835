"""Puts a banner on the pages of a month that is held back, and takes it off when the month is published again.

A month is *held back* when its data has errors. Pages that were written from earlier data stay in output/, so they must
warn their reader. Taking the banner off gives back exactly the page that was there before. A month that is signed off
is never held back, so its pages are never touched.

A page's PDF, Word and Excel copies cannot be edited and put back exactly. They carry the warning in their names
instead: valuation.pdf becomes valuation-HELD-BACK.pdf for as long as the month is held back.
"""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.store.page_seals import resealed_page
from fundline.pipelines.store.parquet import scan_files
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.pending import OTHER_FORMATS
from fundline.pipelines.store.renames import Renames
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.workspace.atomic import move, write_whole

# The banner carries its own style, since a firm may have replaced the style sheet.
_BANNER = (
    b'<div id="held-back" role="alert" style="position: sticky; top: 0; z-index: 1; margin-bottom: 1rem; '
    b'padding: 0.6rem 0.9rem; border: 2px solid #a3261b; background: #fdf0ee; color: #1c2530">'
    b"<strong>Held back: do not rely on these figures.</strong> They are from earlier data. "
    b"A later run found errors in the data for this month. <code>fundline status</code> lists them.</div>"
)
_MARK = b"<!-- held back -->\n"  # goes just above the seal, so that a banner is found without reading the whole page
_MARK_WITHIN = 300  # bytes from the end
_HELD_BACK_ENDING = "-HELD-BACK"  # of the name of a PDF, Word or Excel file, before its suffix
_BODY = re.compile(rb"</head>\s*<body[^>]*>")
_PRINTED_FIGURE = re.compile(rb'data-figure="[0-9a-f]+"')


def set_banners_for_run(store: Store, run_folder: Path) -> None:
    """Sets the banners of every scheme and month that a run has recorded."""
    rows = scan_files([run_folder / "valuations.parquet"]).collect().iter_rows(named=True)
    set_banners(store, map(ValuationRecord.from_row, rows))


def set_banners(store: Store, records: Iterable[ValuationRecord]) -> None:
    """Adds or removes the banner on each record's pages, which may be under a name that its scheme had before."""
    renames = Renames.of(store)
    months_with_reports = {folder.name for folder in store.output.glob("*")}
    for record in records:
        month = f"{record.date:%Y-%m}"
        if month not in months_with_reports:
            continue
        for name in renames.all_names(record.scheme):  # the firm's name is blank, so its page is in the month's folder
            for path in sorted((store.output / month / name).glob("*.*")):
                _mark_report(path, is_held_back=not (record.published or record.withdrawn))


def held_back_path(copy: Path) -> Path:
    """The path that a PDF, Word or Excel file has while its month is held back."""
    return copy.with_stem(copy.stem + _HELD_BACK_ENDING)


def _mark_report(path: Path, is_held_back: bool) -> None:
    if not path.is_file():
        return
    try:
        if path.suffix == ".html":
            _set_banner(path, is_held_back)
        elif path.suffix.removeprefix(".") in OTHER_FORMATS:
            _name_copy(path, is_held_back)
    except PermissionError:
        remedy = "Close any program that has it open, check its permissions, and run again. Nothing is lost."
        raise Refusal(Finding("cannot be changed to say whether it is held back", remedy, str(path))) from None


def _set_banner(path: Path, is_held_back: bool) -> None:
    if _has_banner(path) != is_held_back:
        page = path.read_bytes()
        edited = resealed_page(page, _with_banner if is_held_back else _without_banner)
        if edited != page:
            write_whole(path, edited)


def _name_copy(path: Path, is_held_back: bool) -> None:
    usual_path = path.with_stem(path.stem.removesuffix(_HELD_BACK_ENDING))
    if not is_held_back:
        if path != usual_path:
            move(path, usual_path)
    elif path == usual_path and _is_copy_of_figures(path):
        move(path, held_back_path(path))


def _is_copy_of_figures(path: Path) -> bool:
    """Whether a file has beside it a page that prints figures. A user's own file in the folder has no such page."""
    page = path.with_suffix(".html")
    return page.is_file() and bool(_PRINTED_FIGURE.search(page.read_bytes()))


def _has_banner(path: Path) -> bool:
    with path.open("rb") as page:
        size = page.seek(0, os.SEEK_END)
        page.seek(max(size - _MARK_WITHIN, 0))
        return _MARK in page.read()


def _with_banner(html: bytes) -> bytes:
    if not _PRINTED_FIGURE.search(html):  # the firm's page for a month in which no scheme has ever had figures
        return html
    body = _BODY.search(html)
    top = body.end() if body else 0
    return html[:top] + _BANNER + html[top:] + _MARK


def _without_banner(html: bytes) -> bytes:
    return re.sub(rb'<div id="held-back".*?</div>', b"", html, count=1).removesuffix(_MARK)
