"""Adds to a rendered page what opens a number's derivation, and sorts a long table."""

import json
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from fundline.reports.documents import built_in

_FIGURE = re.compile(r'data-figure="([0-9a-f]{20})"')


class Derivation(NamedTuple):
    """The page's script takes these in order."""

    title: str
    value: str | None
    where: str | None  # a figure's scheme, date and basis, or a source's file and place in it
    sha256: str | None
    formula: str | None
    working: str | None
    inputs: list[tuple[str, str]]  # names and ids
    more: int  # inputs that the page does not carry


Derivations = Mapping[str, Derivation]


def named(figure: Mapping[str, Any]) -> tuple[str, str]:
    """Its measure and part, and then whose and when it is."""
    where = ", ".join(str(figure[key]) for key in ("scheme", "date", "basis", "scenario") if figure.get(key))
    return figure["measure"] + (f"[{figure['part']}]" if figure["part"] else ""), where + ", estimate" * figure[
        "estimate"
    ]


def figures_in(page: str) -> list[str]:
    """The ids in its source, or in its HTML."""
    return list(dict.fromkeys(_FIGURE.findall(page)))


def with_scripts(html: bytes, derivations: Derivations) -> bytes:
    # Users' text must not be able to end the element.
    data = json.dumps(derivations, separators=(",", ":")).replace("<", "\\u003c")
    script = built_in()["derivation.js"] + built_in()["table.js"] * (b'class="sortable"' in html)
    scripts = f'<script type="application/json" id="lineage">{data}</script>\n<script>\n{script}</script>\n'
    before, end, after = html.rpartition(b"</body>")
    return before + scripts.encode() + end + after
