"""Puts into a report's HTML page the derivations of its numbers, and the script that opens one when it is clicked.

A *figure* is one calculated number, with an id. A *derivation* says where a number came from: a figure's formula and
inputs, or the file and cell from which a value was read. `pipelines/reporting/derivations.py` chooses which derivations
a page includes.
"""

import json
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fundline.reports.documents import built_in_templates
from fundline.reports.payments import LiabilityPayments, StoredFigure

_FIGURE_ID = re.compile(r'data-figure="([0-9a-f]{20})"')


class Derivation(NamedTuple):
    """One figure, or one value read from a file."""

    title: str
    value: str | None
    where: str | None  # a figure's scheme, date and basis; or a file, and the place in it
    sha256: str | None  # the file's checksum, for a value that was read from a file
    formula: str | None
    working: str | None  # the formula with its inputs' values filled in
    inputs: list[tuple[str, str]]  # the name and id of each input that the page carries
    inputs_left_out: int
    stored: StoredFigure | None = None  # a figure's row in the store, with its unrounded value
    payments: LiabilityPayments | None = None  # for a liability of the page's own month
    whole: str | None = None  # for a part of such a liability, the id of the whole

    def for_script(self) -> Sequence[object]:
        """What the page's script, derivation.js, takes by position. Most derivations end with `inputs_left_out`."""
        *always, _stored, payments, whole = self
        if payments:
            return [*always, payments.tables()]
        if whole:
            return [*always, [], whole]
        return always


Derivations = Mapping[str, Derivation]  # by id


def title_and_subject(figure: StoredFigure) -> tuple[str, str]:
    """Two lines that name a stored figure, such as "liability[active]" and "harbour, 2024-12-31, gilts, estimate"."""
    title = figure["measure"]
    if figure["part"]:
        title += f"[{figure['part']}]"
    where = ", ".join(str(figure[key]) for key in ("scheme", "date", "basis", "scenario") if figure.get(key))
    if figure["estimate"]:
        where += ", estimate"
    return title, where


def figure_ids_in(page: str) -> list[str]:
    """The id of each figure that is printed in a report's source or its HTML, in order of first appearance."""
    return list(dict.fromkeys(_FIGURE_ID.findall(page)))


def with_scripts(html: bytes, derivations: Derivations) -> bytes:
    """A page with its derivations and their script added, and the script that sorts a table if it has such a table."""
    nodes = {id: derivation.for_script() for id, derivation in derivations.items()}
    # Users' text must not be able to end the script element.
    data = json.dumps(nodes, separators=(",", ":")).replace("<", "\\u003c")
    code = built_in_templates()["derivation.js"]
    if b'class="sortable"' in html:
        code += built_in_templates()["table.js"]
    scripts = f'<script type="application/json" id="lineage">{data}</script>\n<script>\n{code}</script>\n'
    return at_end_of_body(html, scripts.encode())


def at_end_of_body(html: bytes, addition: bytes) -> bytes:
    """A page with something added just before its closing body tag."""
    before, end_of_body, after = html.rpartition(b"</body>")
    return before + addition + end_of_body + after
