"""Turns reports' sources into HTML, many at a time.

Pandoc is slow to read Markdown, but a firm's reports say nearly the same things about different numbers. So a source is
cut into *passages*, such as a table or a heading and its text, and the outline of each distinct passage is converted
once. The *frame*, which is the page's head with its styles, is made once too.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain
from threading import Lock
from typing import NamedTuple

from fundline.reports.outline import Outline, outline_of
from fundline.reports.render import Engine

YAML_HEADER = re.compile(r"\A\s*---\n.*?^---\n", re.DOTALL | re.MULTILINE)
# A line that opens or closes a division, with the division's classes.
_FENCE = re.compile(r"^:{3,}(?: \{([^{}]*)\})? *$", re.MULTILINE)
_BEFORE_A_BLOCK = re.compile(r"\n\n(?=#+ |\||```\{=html\})")  # before a heading, a table or some raw HTML
_HEADING_ID = re.compile(r'(<h\d id=")([^"]*)')
_BODY = "<!--body-->"
_MOST_PASSAGES_KEPT = 20_000  # about 50 MB

Files = tuple[tuple[str, bytes], ...]  # the name and contents of the style sheet and of any logo

_converted: dict[Files, dict[str, str]] = {}  # the HTML of each outline that has been seen with the latest files
_one_thread_at_a_time = Lock()


class _CutSource(NamedTuple):
    header: str
    passages: list[Outline]


def whole_pages(engine: Engine, sources: Sequence[str], files: Mapping[str, bytes]) -> list[str]:
    """The HTML of each source, which the engine is given whole. Any Markdown may be used."""
    outlines = [outline_of(source, _is_sortable(source)) for source in sources]
    pages = engine.render_many([outline.markdown for outline in outlines], "html", files)
    return [outline.filled(page.decode()) for outline, page in zip(outlines, pages, strict=True)]


def pages_by_passage(sources: Sequence[str], files: Mapping[str, bytes]) -> list[str]:
    """The same as `whole_pages` gives with the embedded Pandoc, for sources whose passages do not refer to each other.

    Fundline's own templates are such. A firm's may not be, since they could have footnotes or links by reference.
    """
    cut_sources = [_cut(source) for source in sources]
    outlines = chain.from_iterable(source.passages for source in cut_sources)
    file_items = tuple(files.items())
    html = _html_of({outline.markdown for outline in outlines}, file_items)
    pages = []
    for header, passages in cut_sources:
        body = "\n".join(passage.filled(html[passage.markdown]) for passage in passages)
        before_body, after_body = _frame(header, file_items).split(_BODY)
        pages.append(before_body + _with_distinct_ids(body) + after_body)
    return pages


def _is_sortable(source: str) -> bool:
    return ".sortable" in source


def _cut(source: str) -> _CutSource:
    header = YAML_HEADER.match(source)
    assert header, "each of Fundline's templates starts with a header"
    with_values = _is_sortable(source)
    body = source[header.end() :]
    passages = [passage.strip("\n") for passage in _passages(body)]
    return _CutSource(header[0], [outline_of(passage, with_values) for passage in passages if passage])


def _passages(body: str) -> Iterator[str]:
    """Cuts Markdown at each heading, table, chart and edge of a division. Such an edge is given as its HTML tag."""
    first_text, *rest = _FENCE.split(body)
    yield from _BEFORE_A_BLOCK.split(first_text)
    for classes, text in zip(rest[::2], rest[1::2], strict=True):
        tag = f'<div class="{classes.replace(".", "")}">' if classes else "</div>"
        yield f"```{{=html}}\n{tag}\n```"
        yield from _BEFORE_A_BLOCK.split(text)


def _html_of(outlines: set[str], files: Files) -> dict[str, str]:
    """The HTML of each outline. Those that have not been seen lately are converted together, by one Pandoc process."""
    with _one_thread_at_a_time:
        if files not in _converted or len(_converted[files]) > _MOST_PASSAGES_KEPT:
            _converted.clear()
        known = _converted.setdefault(files, {})
        unseen = [outline for outline in outlines if outline not in known]
        converted = Engine().html_of_passages(unseen, dict(files))
        known.update(zip(unseen, converted, strict=True))
        return {outline: known[outline] for outline in outlines}


@lru_cache(maxsize=64)
def _frame(header: str, files: Files) -> str:
    """A whole page with this header, in which a mark stands for the body."""
    return Engine().render(f"{header}\n{_BODY}\n", "html", dict(files)).decode()


def _with_distinct_ids(html: str) -> str:
    """Numbers the ids of headings that have the same words, as Pandoc does within one passage."""
    times_used: Counter[str] = Counter()

    def distinct(heading: re.Match[str]) -> str:
        earlier_uses = times_used[heading[2]]
        times_used[heading[2]] += 1
        return f"{heading[0]}-{earlier_uses}" if earlier_uses else heading[0]

    return _HEADING_ID.sub(distinct, html)
