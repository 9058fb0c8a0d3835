"""Gives the reports' design to a Word document that Quarto or Pandoc has written: its fonts, tables and page layout.

print.lua names the styles, and this module defines them. python-docx has no interface for some of this, so in places
the document's XML is edited. Word's tags start with "w:". Among them, tbl is a table, tr a row, tc a cell, p a
paragraph and r a run of text. A name that ends in Pr holds their properties.
"""

import io
from typing import Any, NamedTuple

import docx
from docx.document import Document
from docx.enum.text import WD_TAB_ALIGNMENT
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Cm, Emu, Length, Pt, RGBColor
from docx.table import Table

from fundline.reports.canvas import GREY, GRID, INK
from fundline.reports.house import HouseStyle

_RED, _AMBER, _GREEN = "#a3261b", "#8f4308", "#0b6547"
_PALE_RED, _PALE_AMBER, _PALE_GREEN, _PALE_BLUE = "#fdf0ee", "#fdf1e3", "#e9f5ef", "#eef3f8"


class _TextStyle(NamedTuple):
    """The look of one of Word's named styles of paragraph. Sizes are in points."""

    size: float
    compact_size: float
    space_above: float
    space_below: float
    colour: str = INK
    background: str | None = None


_BODY = _TextStyle(size=9.5, compact_size=8, space_above=5, space_below=5)
_SMALL = _TextStyle(size=8, compact_size=7, space_above=2, space_below=5, colour=GREY)
_BOX = _TextStyle(size=9, compact_size=8, space_above=5, space_below=5)
_TEXT_STYLES = {
    "Normal": _BODY._replace(space_above=0),
    "Body Text": _BODY,
    "First Paragraph": _BODY,
    "Compact": _BODY._replace(space_above=2, space_below=2),  # Pandoc's style for the items of a list
    "Definition Term": _BODY._replace(space_below=0),
    "Definition": _BODY._replace(space_above=0),
    "Heading 1": _TextStyle(size=20, compact_size=16, space_above=10, space_below=2),
    "Heading 2": _TextStyle(size=13, compact_size=10.5, space_above=14, space_below=4),
    "Heading 3": _TextStyle(size=10, compact_size=8.5, space_above=10, space_below=2),
    "Subheading": _TextStyle(size=11, compact_size=9.5, space_above=0, space_below=8, colour=GREY),
    "Headline": _TextStyle(size=14, compact_size=12, space_above=5, space_below=0),
    "Masthead": _BOX._replace(space_above=0),
    "Quiet": _SMALL,
    "Running Footer": _SMALL._replace(size=7.5, space_below=0),
    "Notice": _BOX._replace(background=_PALE_BLUE),
    "Caution": _BOX._replace(background=_PALE_AMBER),
    "Signed": _BOX._replace(background=_PALE_GREEN),
    "Alarm": _BOX._replace(background=_PALE_RED),
}
# The colour and background of each style that print.lua gives to a few words.
_STATE_STYLES = {
    "Bad": (_RED, _PALE_RED),
    "Watch": (_AMBER, _PALE_AMBER),
    "Good": (_GREEN, _PALE_GREEN),
    "Red Text": (_RED, None),
}
_CELL_STYLE = "Cell "  # followed by the size at which the table's words fit, as in "Cell 7.5"

_PAGE_WIDTH, _PAGE_HEIGHT = Cm(21), Cm(29.7)
_PANDOC_TEXT_WIDTH = Pt(419)
_CELL_PADDING = Pt(3)
_GUTTER = Pt(12)  # between blocks that are side by side
_NAMESPACE = nsdecls("w")  # which every piece of new XML must declare
_MOST_ROWS_KEPT_TOGETHER = 12  # print_tables.lua has the same limit


def styled_document(unstyled: bytes, house: HouseStyle, is_compact: bool = False) -> bytes:
    """A .docx file with the reports' design applied to it. A compact one has smaller text and margins."""
    document = docx.Document(io.BytesIO(unstyled))
    _style_text(document, house, is_compact)
    text_width = _lay_out_pages(document, is_compact)
    _write_footer(document, text_width)
    for table in document.tables:
        _style_table(table, text_width)
    _widen_charts(document, text_width)
    _control_page_breaks(document)
    buffer = io.BytesIO()
    document.save(buffer)
    return buffer.getvalue()


def _xml(tag: str, attributes: str = "", content: str = "") -> Any:
    return parse_xml(f"<w:{tag} {_NAMESPACE} {attributes}>{content}</w:{tag}>")


def _shading(colour: str) -> Any:
    return _xml("shd", f'w:val="clear" w:fill="{colour[1:]}"')


def _line(side: str, colour: str = GRID, eighths_of_a_point: int = 4) -> str:
    return f'<w:{side} w:val="single" w:sz="{eighths_of_a_point}" w:color="{colour[1:]}"/>'


def _style_text(document: Document, house: HouseStyle, is_compact: bool) -> None:
    for style in document.styles:
        if style.name == "Hyperlink":  # numbers link to the appendix, and should still look like numbers
            style.font.color.rgb = None
        elif style.name in _STATE_STYLES:
            colour, background = _STATE_STYLES[style.name]
            style.font.color.rgb = RGBColor.from_string(colour[1:])
            if background:
                style.font.bold = True
                style.element.rPr.append(_shading(background))
        elif style.name.startswith(_CELL_STYLE):
            size = float(style.name.removeprefix(_CELL_STYLE))
            _apply_text_style(style, _TextStyle(size, size, space_above=2, space_below=2), is_compact)
        elif style.name in _TEXT_STYLES:
            look = _TEXT_STYLES[style.name]
            if style.name == "Heading 2":
                look = look._replace(colour=house.text_colour)
            if style.name == "Masthead":
                style.element.get_or_add_pPr().append(_xml("pBdr", content=_line("bottom", house.colour, 16)))
            _apply_text_style(style, look, is_compact)


def _apply_text_style(style: Any, look: _TextStyle, is_compact: bool) -> None:
    for theme_fonts in style.element.findall(f".//{qn('w:rFonts')}"):
        theme_fonts.getparent().remove(theme_fonts)
    style.font.name = "Arial"
    style.font.size = Pt(look.compact_size if is_compact else look.size)
    style.font.color.rgb = RGBColor.from_string(look.colour[1:])
    style.font.bold = style.name.startswith(("Heading", "Headline", "Definition Term"))
    if look.background:
        style.element.get_or_add_pPr().append(_shading(look.background))
    spacing = 0.5 if is_compact else 1
    style.paragraph_format.space_before = Pt(look.space_above * spacing)
    style.paragraph_format.space_after = Pt(look.space_below * spacing)


def _style_table(table: Table, width: Length) -> None:
    """Styles a table of figures, a row of tiles, or a table that only puts blocks side by side, and those within it."""
    properties = table._tbl.tblPr
    kind = properties.style
    properties.style = "Table"
    borders = _line("bottom") + _line("insideH")
    padding = _CELL_PADDING
    if kind == "Tiles":
        borders = "".join(_line(side) for side in ("top", "left", "bottom", "right", "insideV"))
        padding = Pt(6)
    elif kind == "Layout":
        borders = ""
        padding = Pt(0)
    elif kind == "AlarmTable":
        borders = _line("left", _RED, 24) + borders
    # Word insists on the order of a table's properties.
    if table._tbl.getparent().tag == qn("w:body"):  # unless it is indented, its padding juts into the page's margin
        indent = _xml("tblInd", f'w:w="{padding.twips}" w:type="dxa"')
        properties.insert_element_before(indent, "w:tblLayout", "w:tblLook")
    properties.insert_element_before(_xml("tblBorders", content=borders), "w:tblLayout", "w:tblLook")
    properties.insert_element_before(_xml("tblCellMar", content=_margins(padding, padding)), "w:tblLook")

    # Pandoc's widths are for its own page, and Word would keep to them.
    pandoc_width = sum(column.width or 0 for column in table.columns)
    for column in table.columns:
        column.width = Emu(round(width * (column.width or 0) / pandoc_width))
    # Pandoc adds an empty paragraph to a cell that has blocks, and it would take up a line.
    for empty in table._tbl.xpath("w:tr/w:tc/w:p[not(*)]"):
        _flatten(empty)
    if kind == "Layout":
        _style_sides(table)
    else:
        _style_rows(table, background=_PALE_RED if kind == "AlarmTable" else None)


def _margins(left: Length, right: Length) -> str:
    return f'<w:left w:w="{left.twips}" w:type="dxa"/><w:right w:w="{right.twips}" w:type="dxa"/>'


def _style_sides(table: Table) -> None:
    """Leaves a gutter between the blocks that a table puts side by side, and styles the tables within them."""
    widths = [column.width or 0 for column in table.columns]
    for row in table.rows:
        if row._tr.xpath(".//w:drawing"):  # a chart stays with its title
            row._tr.get_or_add_trPr().insert(0, _xml("cantSplit"))
        for number, cell in enumerate(row.cells):
            left = Emu(_GUTTER * number // len(widths))
            right = Emu(_GUTTER * (len(widths) - 1 - number) // len(widths))
            cell._tc.get_or_add_tcPr().append(_xml("tcMar", content=_margins(left, right)))
            for inner_table in cell.tables:
                _style_table(inner_table, Emu(widths[number] - left - right))


def _style_rows(table: Table, background: str | None) -> None:
    """Makes a table's headings bold, and controls where it breaks across pages."""
    rows = table._tbl.tr_lst
    for row in rows:
        row.get_or_add_trPr().insert(0, _xml("cantSplit"))
        if background:
            for cell in row.tc_lst:
                cell.get_or_add_tcPr().append(_shading(background))
    # A short table stays on one page. A long one has at least two rows on its first page and on its last.
    is_short = len(rows) - 1 <= _MOST_ROWS_KEPT_TOGETHER
    for row in rows[:-1] if is_short else [*rows[:2], rows[-2]]:
        for paragraph in row.iter(qn("w:p")):
            paragraph.get_or_add_pPr().keepNext_val = True
    if rows[0].xpath("w:trPr/w:tblHeader"):
        for text_run in rows[0].iter(qn("w:r")):
            text_run.get_or_add_rPr().get_or_add_b()  # bold


def _widen_charts(document: Document, text_width: Length) -> None:
    """Gives the width of the text to each picture that Pandoc has shrunk to fit its own, narrower page."""
    for picture in document.inline_shapes:
        picture._inline.attrib.update({"distL": "0", "distR": "0"})  # or LibreOffice indents it
        if picture.width >= _PANDOC_TEXT_WIDTH:
            picture.height = Emu(round(picture.height * text_width / picture.width))
            picture.width = text_width


def _control_page_breaks(document: Document) -> None:
    """Keeps each picture and table with the words that introduce it, and each picture with its caption."""
    # Pandoc puts bookmarks between paragraphs.
    following = "following-sibling::*[self::w:p or self::w:tbl][1]"
    introductions = f"w:p[w:r/w:t][{following}[self::w:tbl or .//w:drawing]][not(w:pPr/w:pStyle/@w:val = 'Quiet')]"
    introductions += "[not(.//w:drawing)]"
    captioned = f"w:p[.//w:drawing][{following}[w:pPr/w:pStyle/@w:val = 'Quiet']]"
    body = document.element.body
    for paragraph in body.xpath(f"{introductions} | {captioned}"):
        paragraph.get_or_add_pPr().keepNext_val = True

    # A break in a paragraph of its own would leave a blank page if the page before it were full.
    for page_break in body.xpath("w:p[w:r/w:br/@w:type = 'page']"):
        page_break.clear_content()
        _flatten(page_break)
        page_break.pPr.pageBreakBefore_val = True


def _flatten(paragraph: Any) -> None:
    """Makes an empty paragraph one point high."""
    paragraph.get_or_add_pPr().append(_xml("spacing", 'w:before="0" w:after="0" w:line="20" w:lineRule="exact"'))


def _lay_out_pages(document: Document, is_compact: bool) -> Length:
    """Sets A4 paper and its margins, and returns the width of the text."""
    side_margin = Cm(1.4 if is_compact else 1.8)
    for section in document.sections:
        section.page_width, section.page_height = _PAGE_WIDTH, _PAGE_HEIGHT
        section.left_margin = section.right_margin = side_margin
        section.top_margin = Cm(1.2 if is_compact else 1.8)
        section.bottom_margin = Cm(1.6 if is_compact else 2.2)
        section.header_distance = section.footer_distance = Cm(0.8)
    return Emu(_PAGE_WIDTH - 2 * side_margin)


def _write_footer(document: Document, text_width: Length) -> None:
    """Moves the paragraph that print.lua wrote for the footer, with the title and standing, and adds page numbers."""
    words = next(paragraph for paragraph in reversed(document.paragraphs) if paragraph._p.style == "RunningFooter")
    document.core_properties.title = words.text[:255]  # Word allows no more
    words.paragraph_format.tab_stops.add_tab_stop(text_width, WD_TAB_ALIGNMENT.RIGHT)
    for text, field in (("\t", "PAGE"), ("\u00a0of\u00a0", "NUMPAGES")):
        words.add_run(text)
        words._p.append(_xml("fldSimple", f'w:instr="{field}"', "<w:r><w:t>1</w:t></w:r>"))
    blank = document.sections[0].footer.paragraphs[0]._p
    blank.getparent().replace(blank, words._p)
