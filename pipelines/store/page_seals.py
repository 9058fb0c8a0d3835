"""Seals a report's HTML page, by ending it with three comments:

    <!-- shows ... -->        a hash of the page's path and of the figures that it reports
    <!-- sha256 ... -->       the checksum of everything above this line
    <!-- made from ... -->    the stamp: a hash of all that shaped the page, such as its figures and templates

`fundline verify` uses the first two to check that a page is genuine. A run uses the stamp to check whether a page is up
to date, in which case the page need not be rendered again.
"""

import hashlib
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path

from fundline.models.lineage.nodes import content_id

# This matches the three comments at the end of a page. The group "unhashed" is the two that the checksum leaves out.
_SEAL = re.compile(
    rb"<!-- shows (?P<shows>\w+) -->\n"
    rb"(?P<unhashed><!-- sha256 (?P<sha256>\w{64}) -->\n<!-- made from (?P<stamp>\w+) -->\n)\Z"
)
_LONGEST_SEAL = 250  # bytes


def sealed_page(html: bytes, name: str, lineage_hash: str, stamp: str) -> bytes:
    """The page with its seal added.

    `name` is the page's path in output/. `lineage_hash` is a hash of the figures that the page reports and of
    everything that they were computed from.
    """
    return _sealed(html, content_id(name, lineage_hash), stamp)


def resealed_page(page: bytes, edit: Callable[[bytes], bytes]) -> bytes:
    """A sealed page with its HTML edited. An altered page is returned as it is, so that it stays faulty."""
    seal = _intact_seal(page)
    if not seal:
        return page
    return _sealed(edit(page[: seal.start()]), seal["shows"].decode(), seal["stamp"].decode())


def _sealed(html: bytes, shows: str, stamp: str) -> bytes:
    body = html + f"<!-- shows {shows} -->\n".encode()
    checksum = hashlib.sha256(body).hexdigest()
    return body + f"<!-- sha256 {checksum} -->\n<!-- made from {stamp} -->\n".encode()


def read_stamp(path: Path) -> str:
    """The stamp of the page at `path`, which is blank if the page cannot be read or has no seal."""
    try:
        with path.open("rb") as page:
            size = page.seek(0, os.SEEK_END)
            page.seek(max(size - _LONGEST_SEAL, 0))
            seal = _SEAL.search(page.read())
    except OSError:
        return ""
    return seal["stamp"].decode() if seal else ""


def page_problem(page: bytes, name: str, lineage_hashes: Iterable[str]) -> str | None:
    """What is wrong with a page, or None if it is unaltered and was sealed with this name and one of these hashes."""
    seal = _intact_seal(page)
    if not seal:
        return "has been altered"
    if seal["shows"].decode() not in (content_id(name, lineage_hash) for lineage_hash in lineage_hashes):
        return "is not the report of the figures that are published for it"
    return None


def _intact_seal(page: bytes) -> re.Match[bytes] | None:
    """The page's seal, or None if it has none or does not match the checksum in it."""
    seal = _SEAL.search(page, max(len(page) - _LONGEST_SEAL, 0))
    if not seal:
        return None
    checksum = hashlib.sha256(page[: seal.start("unhashed")]).hexdigest()
    return seal if seal["sha256"].decode() == checksum else None
