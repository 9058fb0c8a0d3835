"""Opens a web page as one sheet, as Excel does. Many systems' "export to Excel" is such a page, named .xls.

The tables follow one another down the sheet. Each line of text outside them takes a row of its own, so that a title
such as "Amounts in £000" is not lost. A cell holds the text that the page shows.
"""

import codecs
import email
import email.policy
import re
from dataclasses import replace
from typing import Any

from lxml import etree

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.readers.file_formats import WEB_PAGE
from fundline.pipelines.readers.grids import Grid
from fundline.pipelines.readers.sheets import Sheet, refusing_if_damaged
from fundline.pipelines.workspace.input_file import InputFile

_DECLARED_ENCODING = re.compile(rb"""(?:charset|encoding)=["']?([\w-]+)""", re.IGNORECASE)
_UNSHOWN = ("script", "style", "title", "xml", "template")
_BLOCKS = ("p", "div", "br", "li", "caption", "table", "tr", "td", "th", "h1", "h2", "h3", "h4", "h5", "h6")
_HIDDEN_STYLE = re.compile(r"display\s*:\s*none", re.IGNORECASE)
_CELL = re.compile(r"<t[dh][\s>]", re.IGNORECASE)


def web_page_sheet(file: InputFile, encoding: str | None) -> Sheet:
    text, encoding_guessed = file.decoded(encoding)
    declared = _declared_encoding(file.data)
    if encoding_guessed and declared:
        text, encoding_guessed = file.decoded(declared)
    return replace(_sheet_of(file, text), encoding_guessed=encoding_guessed)


def web_archive_sheets(file: InputFile) -> list[Sheet]:
    """The pages that have tables in a single-file web page (MHTML), which packs its pages as an e-mail does."""
    with refusing_if_damaged(file):
        message = email.message_from_bytes(file.data.lstrip(), policy=email.policy.default)
        pages = [part for part in message.walk() if part.get_content_type() == "text/html"]
        contents = [(page.get_payload(decode=True), page.get_content_charset()) for page in pages]
    sheets = []
    for content, charset in contents:
        if isinstance(content, bytes) and _CELL.search(content.decode("latin-1")):
            # Excel labels its pages ASCII, and gives their true encoding inside them.
            encoding = None if content.isascii() or charset in (None, "us-ascii") else charset
            sheets.append(web_page_sheet(InputFile(file.name, content), encoding))
    if not sheets:
        raise Refusal(WEB_PAGE.finding(file.name))
    if len(sheets) == 1:
        return sheets
    return [replace(sheet, name=f"Page {number}") for number, sheet in enumerate(sheets, start=1)]


def _declared_encoding(data: bytes) -> str | None:
    """The encoding that a page claims. This is asked only of a page that is not UTF-8, so a claim to be UTF is void."""
    declared = _DECLARED_ENCODING.search(data[:4000])
    try:
        name = codecs.lookup(declared[1].decode()).name if declared else ""
    except LookupError:
        return None
    # Browsers read Latin-1 as Western Windows text, which is what is guessed anyway.
    return name if name.startswith(("cp", "iso8859", "mac")) and name != "iso8859-1" else None


def _sheet_of(file: InputFile, text: str) -> Sheet:
    if _CELL.search(text, pos=max(text.lower().rfind("</table"), 0)):
        problem = "is a web page whose table has no end, so it seems to be cut short"
        raise Refusal(Finding(problem, "Download or export it again.", file.name))
    with refusing_if_damaged(file):
        parser = etree.HTMLParser(encoding="utf-8", remove_comments=True, remove_pis=True, huge_tree=True)
        # A parser stops at the end of the page, but some exports are several pages one after another.
        page = etree.fromstring(re.sub(r"(?i)</(html|body)\s*>", "", text).encode(), parser)
        if parser.error_log.filter_from_fatals():
            raise ValueError("The parser gave up part of the way through.")
        etree.strip_elements(page, *_UNSHOWN, with_tail=False)
        layout = _PageLayout(Grid(file))
        layout.add(page)
        layout.end_line()
    # The cells are text as someone chose to show it, so 1.234 is as doubtful as it is in a file separated by tabs.
    return replace(layout.grid.sheet(name=None, epoch=None), separator="\t")


class _PageLayout:
    """Lays a page out on a grid, from top to bottom."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._row = 0
        self._line = ""  # the text outside any table that has yet to be given its row
        self._last_row_taken: dict[int, int] = {}  # by column, for the cells that span several rows

    def add(self, element: Any) -> None:
        if element.tag in _BLOCKS:
            self.end_line()
        if element.tag == "table":
            self._last_row_taken = {}
        # A row that holds another table is only a frame around it.
        if element.tag in ("tr", "thead") and element.find(".//tr") is None:
            self.end_line()
            self._add_row(element)
            return
        self._line += element.text or ""
        for child in element:
            self.add(child)
            self._line += child.tail or ""
        if element.tag in _BLOCKS:
            self.end_line()

    def end_line(self) -> None:
        if self._line.strip():
            self.grid.put(self._row, 0, " ".join(self._line.split()))
            self._row += 1
        self._line = ""

    def _add_row(self, row: Any) -> None:
        column = 0
        for cell in row.iter("td", "th"):
            while self._last_row_taken.get(column, -1) >= self._row:
                column += 1
            height = _span(cell, "rowspan")
            width = _span(cell, "colspan")
            self.grid.merge(self._row, column, height, width)
            self.grid.put(self._row, column, _shown_text(cell))
            if height > 1:
                self._last_row_taken |= dict.fromkeys(range(column, column + width), self._row + height - 1)
            column += width
        while self._last_row_taken.get(column, -1) >= self._row:
            column += 1
        self.grid.fill_out(self._row, column)  # so that only a row that truly lacks a cell is refused for it
        if "hidden" in row.attrib or _HIDDEN_STYLE.search(row.get("style", "")):
            self.grid.hidden_rows.append(self._row)
        self._row += 1


def _span(cell: Any, attribute: str) -> int:
    written = cell.get(attribute, "").strip()
    return max(int(written), 1) if written.isdecimal() else 1


def _shown_text(cell: Any) -> str:
    for inner in cell.iterdescendants():
        if _HIDDEN_STYLE.search(inner.get("style", "")):  # such as a key for sorting, which would run into the number
            inner.clear(keep_tail=True)
        elif inner.tag in _BLOCKS:
            inner.text = " " + (inner.text or "")
            inner.tail = " " + (inner.tail or "")
        elif inner.tag == "sup":  # the mark of a footnote must not become another digit
            inner.text = "^" + (inner.text or "") if (inner.text or "").strip().isdigit() else inner.text
    text = " ".join("".join(cell.itertext()).split())
    # Exports write an id as ="007", so that Excel keeps its zeros.
    return text[2:-1] if re.fullmatch(r'="[^"]*"', text) else text
