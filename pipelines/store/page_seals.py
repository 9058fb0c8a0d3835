"""The foot of a page: which figures it was made from, its checksum, and a stamp of all that shaped it."""

import hashlib
import os
import re
from collections.abc import Iterable
from pathlib import Path

from fundline.models.lineage.nodes import content_id

_FOOT = re.compile(rb"<!-- shows (\w+) -->\n(<!-- sha256 (\w{64}) -->\n<!-- made from \w+ -->\n)\Z")
_LONGEST = 250


def sealed(html: bytes, name: str, fingerprint: str, stamp: str) -> bytes:
    """`name` is its path in output/, and `fingerprint` that of its figures."""
    body = html + f"<!-- shows {content_id(name, fingerprint)} -->\n".encode()
    return body + f"<!-- sha256 {hashlib.sha256(body).hexdigest()} -->\n<!-- made from {stamp} -->\n".encode()


def has_stamp(path: Path, stamp: str) -> bool:
    """Or one that ends so."""
    end = f"{stamp} -->\n".encode()
    try:
        with path.open("rb") as page:
            page.seek(-len(end), os.SEEK_END)
            return page.read() == end
    except OSError:
        return False


def fault_of(page: bytes, name: str, fingerprints: Iterable[str]) -> str | None:
    """Unless it is that page, as it was written, of one of those sets of figures."""
    foot = _FOOT.search(page, max(len(page) - _LONGEST, 0))
    if not foot or foot[3].decode() != hashlib.sha256(page[: foot.start(2)]).hexdigest():
        return "has been altered"
    if foot[1].decode() not in (content_id(name, each) for each in fingerprints):
        return "is not the report of the figures that are published for it"
    return None
