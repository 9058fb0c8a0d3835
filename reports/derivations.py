"""Puts into a report's HTML page the derivations of its numbers, and the script that opens one when it is clicked.

A *figure* is one calculated number, with an id. A *derivation* says where a number came from: a figure's formula and
inputs, or the file and cell from which a value was read. `pipelines/reporting/derivations.py` chooses which derivations
a page includes.

The page has them as packed columns, with an entry for each derivation, and one derivation refers to another by its
position. The script, derivation.js, only joins pieces of text: every number is formatted here.
"""

import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from fundline.models.lineage.working import split_at_names
from fundline.reports.documents import built_in_templates
from fundline.reports.packing import packed, unpacked
from fundline.reports.payments import LiabilityPayments, StoredFigure
from fundline.reports.stripping import stripped_script

_FIGURE_ID = re.compile(r'data-figure="([0-9a-f]{20})"')
_PACKED_DERIVATIONS = re.compile(rb'<script type="text/plain" id="lineage">(.*?)</script>')
_JSON_DERIVATIONS = re.compile(rb'<script type="application/json" id="lineage">(.*?)</script>')  # of earlier releases
_SHORT_ID = 6  # characters; derivation.js has the same number


class Derivation(NamedTuple):
    """One figure, or one value read from a file."""

    title: str
    value: str | None
    where: str | None  # a figure's scheme, date and basis; or a file, and the place in it
    sha256: str | None  # the file's checksum, for a value that was read from a file
    formula: str | None
    number: str | None  # the value as it is put into other figures' formulas; None if it is not a number
    inputs: Sequence[tuple[str, str]]  # the name and id of each input that the page carries
    inputs_left_out: int
    numbers_left_out: Sequence[tuple[str, str]] = ()  # the name and number of each of those that the formula names
    stored: StoredFigure | None = None  # a figure's row in the store, with its unrounded value
    payments: LiabilityPayments | None = None  # for a liability of the page's own month
    whole: str | None = None  # for a part of such a liability, the id of the whole


Derivations = Mapping[str, Derivation]  # by id


def title_and_subject(figure: StoredFigure) -> tuple[str, str]:
    """Two lines that name a stored figure, such as "liability[active]" and "harbour, 2024-12-31, gilts, estimate"."""
    title = figure["measure"]
    if figure["part"]:
        title += f"[{figure['part']}]"
    where = ", ".join([str(figure[key]) for key in ("scheme", "date", "basis", "scenario") if figure.get(key)])
    if figure["estimate"]:
        where += ", estimate"
    return title, where


def figure_ids_in(page: str) -> list[str]:
    """The id of each figure that is printed in a report's source or its HTML, in order of first appearance."""
    return list(dict.fromkeys(_FIGURE_ID.findall(page)))


def with_scripts(html: bytes, derivations: Derivations) -> bytes:
    """A page with its derivations and their script added, and the script that sorts a table if it has such a table."""
    data = packed(_columns(derivations, figure_ids_in(html.decode())))
    code = stripped_script(built_in_templates()["derivation.js"])
    if b'class="sortable"' in html:
        code += stripped_script(built_in_templates()["table.js"])
    scripts = b'<script type="text/plain" id="lineage">%b</script>\n<script>\n%b</script>\n' % (data, code.encode())
    body, end_of_body, after = html.rpartition(b"</body>")
    return body + scripts + end_of_body + after


def _columns(derivations: Derivations, printed_ids: Sequence[str]) -> dict[str, object]:
    """What the page's script is given. Whatever it can find elsewhere in the page is left blank."""
    positions = {id: position for position, id in enumerate(derivations)}
    listed = list(derivations.values())
    words = []
    links = []
    in_formulas: set[int] = set()  # the positions of the derivations whose numbers may be put into a formula
    for derivation in listed:
        names: list[str | int] = []
        names_of_numbers = []
        steps = []  # each input's position less that of the one before it, which compresses better than the position
        previous = 0
        for name, id in derivation.inputs:
            position = positions[id]
            names.append(0 if name == listed[position].title else name)  # most inputs are named by their titles
            names_of_numbers.append(name if listed[position].number else None)
            steps.append(position - previous)
            previous = position
        for name, _ in derivation.numbers_left_out:
            names_of_numbers.append(name)

        pieces = split_at_names(derivation.formula or "", tuple(names_of_numbers))
        if derivation.formula and pieces != (derivation.formula,):
            in_formulas.update(accumulate(steps))
        words.append((derivation.title, pieces, names, derivation.inputs_left_out))
        links.append(steps)

    numbered = list(enumerate(listed))
    return {
        "words": words,
        "places": [each.where for each in listed],
        "links": links,
        "values": [each.value for each in listed],
        "numbers": [each.number if position in in_formulas else "" for position, each in numbered],
        "ids": " ".join(_shortened_ids(derivations, printed_ids)),
        "checksums": [each.sha256 or "" for each in listed],
        # Few derivations have these, so they are given by position.
        "numbersLeftOut": {position: each.numbers_left_out for position, each in numbered if each.numbers_left_out},
        "wholes": {position: positions[each.whole] for position, each in numbered if each.whole},
        "tables": {position: each.payments.packed_tables for position, each in numbered if each.payments},
    }


def _shortened_ids(derivations: Derivations, printed_ids: Sequence[str]) -> list[str]:
    """As much of each id as the script needs, since ids do not compress.

    The page's markup has the whole id of a printed figure, so its start is enough, unless another id starts alike.
    An id that is not printed is wanted only for the command that traces a figure, which is shown beneath a formula.
    """
    printed = set(printed_ids)
    ids_by_start = Counter([id[:_SHORT_ID] for id in printed.union(derivations)])
    ids = []
    for id, derivation in derivations.items():
        if id in printed:
            start = id[:_SHORT_ID]
            ids.append(start if ids_by_start[start] == 1 else id)
        else:
            ids.append(id if derivation.formula else "")
    return ids


def subjects_in(page: bytes) -> dict[str, str | None]:
    """The `where` of each derivation in a finished page that has its id there. The page may be of any release."""
    if found := _JSON_DERIVATIONS.search(page):
        return {id: where for id, (_, _, where, *_) in json.loads(found[1]).items()}
    if found := _PACKED_DERIVATIONS.search(page):
        columns = unpacked(found[1])
        whole_ids = {id[:_SHORT_ID]: id for id in figure_ids_in(page.decode())}
        ids = columns["ids"].split(" ")
        return {whole_ids.get(id, id): where for id, where in zip(ids, columns["places"], strict=False) if id}
    return {}
