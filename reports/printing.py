"""Adapts a report's source, which is written for a web page, to be rendered as a PDF or a Word document.

The *source* is the report's Markdown, and a *figure* is one published number in it. The charts become pictures. On the
web page, clicking a figure shows its *derivation*: its title, formula and inputs. That cannot be done on paper, so an
appendix, if it is asked for, lists every figure with the id by which it can be traced.
"""

import html
import re
from collections.abc import Callable

from fundline.reports.derivations import Derivation, Derivations, figure_ids_in
from fundline.reports.house import Appendix
from fundline.reports.text import WORD_JOINER, markdown_text
from fundline.reports.titles import titled

_YAML_HEADER = re.compile(r"\A---\npagetitle: (?P<title>.*?)\n.*?^---\n", re.DOTALL | re.MULTILINE)
# A chart, as `Canvas.markup` writes it.
_CHART = re.compile(
    r'^```\{=html\}\n<div class="(?P<classes>chart[^"]*)">(?P<svg><svg.*?</svg>)</div>\n```$', re.DOTALL | re.MULTILINE
)
_SECTION_HEADING = re.compile(r"^## (.*?)(?: \{#.*\})?$", re.MULTILINE)
_COMPACT_BLOCK = re.compile(r"^:{3,} *\{\.compact\b", re.MULTILINE)
_QUARTO_OPTIONS = """\
lang: en-GB
engine: markdown
filters: [print.lua]
format:
  typst:
    template: page.typ
  docx: default
"""
_APPENDIX_OPENING = """
::: {.appendix}
## Figure references

Each number in this report is a figure, listed here where it first appears.
`fundline trace` with its reference shows how it was worked out,
and from which files.
"""


def is_compact(source: str) -> bool:
    """Whether a report is to be set tightly, which its template asks for with a block of the class "compact"."""
    return _COMPACT_BLOCK.search(source) is not None


def source_for_print(
    source: str, derivations: Derivations, add_picture: Callable[[bytes], str], appendix: Appendix = False
) -> str:
    """The source for PDF or Word. `add_picture` is given each chart's SVG, saves it, and returns the file's name."""
    options = _QUARTO_OPTIONS + ("compact: true\n" if is_compact(source) else "")
    body = _YAML_HEADER.sub(lambda header: f"---\npagetitle: {header['title']}\n{options}---\n", source)
    body = _CHART.sub(lambda chart: _chart_as_picture(chart, add_picture), body)
    if appendix == "all" or (appendix and not is_compact(source)):
        return body + _appendix(source, derivations)
    return body


def _chart_as_picture(chart: re.Match[str], add_picture: Callable[[bytes], str]) -> str:
    if "narrow" in chart["classes"]:  # the copy of a chart that is for phones
        return ""
    label = re.search(r'aria-label="([^"]*)"', chart["svg"])
    description = markdown_text(html.unescape(label[1]) if label else "")
    file_name = add_picture(chart["svg"].encode())
    classes = ".chart .small" if "small" in chart["classes"] else ".chart"  # print.lua gives each its width
    # Pandoc gives a caption to a picture that is alone in its paragraph. An invisible character after it prevents that.
    return f"![{description}]({file_name}){{{classes}}}{WORD_JOINER}"


def _appendix(source: str, derivations: Derivations) -> str:
    """The appendix, which has a table for each section of the report, of the figures that first appear there."""
    # Splitting gives the text before the first heading, and then each heading and its text in turn.
    summary, *headings_and_texts = _SECTION_HEADING.split(source)
    headings = ["Summary", *headings_and_texts[0::2]]
    texts = [summary, *headings_and_texts[1::2]]

    lines = [_APPENDIX_OPENING]
    ids_listed: set[str] = set()
    for heading, text in zip(headings, texts, strict=True):
        ids = [id for id in figure_ids_in(text) if id in derivations and id not in ids_listed]
        if not ids:
            continue
        ids_listed.update(ids)
        lines += [f"| {heading} | Of | Value | Reference |", "|:--|:--|--:|:--|"]
        lines += [_appendix_row(id, derivations[id]) for id in ids]
        lines.append("")
    return "\n".join([*lines, ":::", ""])


def _appendix_row(id: str, figure: Derivation) -> str:
    """A figure's row in the appendix. It has the anchor to which print.lua links that figure in the text."""
    title = titled(figure.title.replace("[", " ["))
    cells = [markdown_text(cell or "") for cell in (title, figure.where, figure.value)]
    return f"| {' | '.join(cells)} | [{id}]{{#n-{id}}} |"
