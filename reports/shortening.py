"""Shortens the HTML that an engine has made of a report, without changing how it looks, and adds its layout's scripts.

A *figure* is one published number. report.css styles both the engine's markup and the shorter forms that are made here.
"""

import re
from functools import cache

from fundline.reports.documents import built_in_templates
from fundline.reports.house import HouseStyle
from fundline.reports.stripping import stripped_script, stripped_style

_SCRIPTS = ("phone.js", "hints.js")
_FIGURE = re.compile(r'<span class="number(?P<classes>[a-z ]*)" (?P<rest>data-figure=[^<]*)</span>')
# The class is Quarto's, and has no style.
_TABLE = re.compile(r'<table(?: class="caption-top")?(?: style="width:\d+%;")?>(?P<rows>.*?)</table>', re.DOTALL)
_COLUMN_WIDTHS = re.compile(r"<colgroup>.*?</colgroup>\n", re.DOTALL)
_LATER_CELL_NOT_ON_THE_RIGHT = re.compile(r'</t[dh]>\s*<t[dh](?! align="right">)')
_STYLE_SHEET = re.compile(r'<style(?: type="text/css")?>(.*?)</style>', re.DOTALL)
_CLASS_ATTRIBUTE = re.compile(r' class="([^"]*)"')
_WORD_WITHOUT_A_DOT = re.compile(r"(?<![.\w-])[\w-]+")


def finished_page(html: str, house: HouseStyle) -> str:
    """A page as it is saved, but for its derivations.

    If the firm has styles or scripts of its own, they may depend on any of the engine's markup, so it is all kept.
    """
    if not house.has_own_styles:
        html = _FIGURE.sub(_short_figure, html)
        html = _TABLE.sub(_short_table, html)
        html = _without_unused_styles(html)
    scripts = "".join(stripped_script(built_in_templates()[name]) for name in _SCRIPTS)
    body, end_of_body, after = html.rpartition("</body>")
    return f"{body}<script>\n{scripts}</script>\n{end_of_body}{after}"


def _short_figure(figure: re.Match[str]) -> str:
    """A figure in an `i` element if it is an estimate. Its only class is one that says that its sign is not printed."""
    tag = "i" if "estimate" in figure["classes"] else "span"
    unsigned = ' class="unsigned"' if "unsigned" in figure["classes"] else ""
    return f"<{tag}{unsigned} {figure['rest']}</{tag}>"


def _short_table(table: re.Match[str]) -> str:
    """A table without the widths that the engine guessed for it, and with the alignment of its cells said briefly.

    If every column after the first is aligned to the right, the class "amounts" says so for all their cells.
    """
    rows = _COLUMN_WIDTHS.sub("", table["rows"])
    rows = rows.replace('<td style="text-align: left;">', "<td>")
    rows = rows.replace('<th style="text-align: left;">', '<th align="left">')
    for tag in ("td", "th"):
        rows = rows.replace(f'<{tag} style="text-align: right;">', f'<{tag} align="right">')
    if 'align="right"' not in rows or _LATER_CELL_NOT_ON_THE_RIGHT.search(rows):
        return f"<table>{rows}</table>"
    for tag in ("td", "th"):
        rows = rows.replace(f'</{tag}>\n<{tag} align="right">', f"</{tag}>\n<{tag}>")
    return f'<table class="amounts">{rows}</table>'


def _without_unused_styles(html: str) -> str:
    head, end_of_head, body = html.partition("</head>")
    classes_in_body = " ".join(_CLASS_ATTRIBUTE.findall(body)).split()
    classes = _words_in_scripts().union(classes_in_body)
    head = _STYLE_SHEET.sub(lambda sheet: f"<style>{stripped_style(sheet[1], classes)}</style>", head)
    return head + end_of_head + body


@cache
def _words_in_scripts() -> frozenset[str]:
    """The words of Fundline's scripts, among which is each class that a script can give to an element."""
    scripts = [stripped_script(text) for name, text in built_in_templates().items() if name.endswith(".js")]
    return frozenset(_WORD_WITHOUT_A_DOT.findall("\n".join(scripts)))
