"""Turns a page's source into one for PDF or Word: charts become pictures, and derivations an appendix."""

import html
import re
from collections.abc import Callable

from fundline.reports.derivations import Derivations, figures_in
from fundline.reports.text import escaped

_HEADER = re.compile(r"\A---\npagetitle: (.*?)\n.*?^---\n", re.DOTALL | re.MULTILINE)
_CHART = re.compile(r'^```\{=html\}\n<div class="(chart[^"]*)">(<svg.*?</svg>)</div>\n```$', re.DOTALL | re.MULTILINE)
_SECTION = re.compile(r"^## (.*?)(?: \{#.*\})?$", re.MULTILINE)
_FOR_QUARTO = """\
lang: en-GB
engine: markdown
filters: [print.lua]
format:
  typst:
    template: page.typ
  docx: default
"""
_APPENDIX = """
::: {.appendix}
## Figure references

Each number in this report is a figure, listed here where it first appears.
`fundline trace` with its reference shows how it was worked out,
and from which files.
"""


def for_print(source: str, derivations: Derivations, picture: Callable[[bytes], str]) -> str:
    """`picture` keeps an SVG, and gives the name of its file."""

    def chart(found: re.Match[str]) -> str:
        if "narrow" in found[1]:
            return ""
        described = re.search(r'aria-label="([^"]*)"', found[2])
        words = escaped(html.unescape(described[1]) if described else "")
        # With something after it, Pandoc does not make the picture a figure with those words as its caption.
        return f"![{words}]({picture(found[2].encode())}){{width={'8' if 'small' in found[1] else '17.3'}cm}}\u2060"

    body = _HEADER.sub(lambda found: f"---\npagetitle: {found[1]}\n{_FOR_QUARTO}---\n", source)
    return _CHART.sub(chart, body) + _appendix(source, derivations)


def _appendix(source: str, derivations: Derivations) -> str:
    lines, listed, pieces = [_APPENDIX], set[str](), ["Summary", *_SECTION.split(source)]
    for heading, text in zip(pieces[::2], pieces[1::2], strict=True):
        if ids := [id for id in figures_in(text) if id not in listed and id in derivations]:
            listed.update(ids)
            lines.append(f"| {heading} | Of | Value | Reference |\n|:--|:--|--:|:--|")
            for id in ids:
                figure = derivations[id]
                cells = (
                    escaped(each or "")
                    for each in (figure.title.replace("_", " ").replace("[", " ["), figure.where, figure.value)
                )
                lines.append(f"| {' | '.join(cells)} | [{id}]{{#n-{id}}} |")
            lines.append("")
    return "\n".join([*lines, ":::", ""])
