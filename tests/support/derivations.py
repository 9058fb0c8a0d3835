"""Reads the derivations that are packed into a page, independently of the code that packs them."""

import base64
import json
import re
import zlib
from itertools import accumulate
from typing import NamedTuple

PACKED = re.compile(rb'<script type="text/plain" id="lineage">(.*?)</script>')


class Shown(NamedTuple):
    """What a click shows of one figure or source."""

    title: str
    value: str | None
    where: str | None
    sha256: str | None
    formula: str | None
    working: str | None
    inputs: list  # the name and key of each
    left_out: int
    tables: list  # the note, headings and rows of each
    whole: str | None


def derivations_in(html):
    """A page's derivations by id. One whose id is not in the page, such as a source, has its position as its key."""
    data = json.loads(zlib.decompress(base64.b64decode(PACKED.search(html)[1])))
    printed = {id[:6]: id for id in re.findall(r'data-figure="(\w{20})"', html.decode())}
    keys = [printed.get(id, id) or position for position, id in enumerate(data["ids"].split(" "))]
    return {key: _shown(data, keys, position) for position, key in enumerate(keys)}


def _shown(data, keys, position):
    title, pieces, names, left_out = data["words"][position]
    links = list(accumulate(data["links"][position]))
    names = [data["words"][link][0] if name == 0 else name for name, link in zip(names, links, strict=True)]
    terms = [(name, data["numbers"][link]) for name, link in zip(names, links, strict=True)]
    terms += data["numbersLeftOut"].get(str(position), [])
    formula = "".join(piece if isinstance(piece, str) else terms[piece][0] for piece in pieces)
    working = "".join(piece if isinstance(piece, str) else terms[piece][1] for piece in pieces)
    whole = data["wholes"].get(str(position))
    return Shown(
        title=title,
        value=data["values"][position],
        where=data["places"][position],
        sha256=data["checksums"][position] or None,
        formula=formula or None,
        working=working if working != formula else None,
        inputs=[(name, keys[link]) for name, link in zip(names, links, strict=True)],
        left_out=left_out,
        tables=[_table(*table) for table in data["tables"].get(str(position), [])],
        whole=None if whole is None else keys[whole],
    )


def _table(note, headings, labels, columns):
    return note, headings, list(zip(labels, *(printed_numbers(*column) for column in columns), strict=False))


def printed_numbers(layouts, second_differences):
    numbers = accumulate(accumulate(map(int, second_differences.split())))
    return [
        layout.replace("0", "{}").format(*str(number).zfill(layout.count("0")))
        for layout, number in zip(layouts.split(), numbers, strict=False)
    ]


def searchable(html):
    """A page with its derivations spelt out. Use it to show that something is nowhere in a page.

    Anything that has no packed derivations, such as a page of an earlier release, is returned as it is.
    """
    if not PACKED.search(html):
        return html
    text = json.dumps(derivations_in(html), ensure_ascii=False).encode()
    return PACKED.sub(lambda _: b"<script>%b</script>" % text, html)
