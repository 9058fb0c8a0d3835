"""Gives the reports' design to a Word document that Quarto or Pandoc has written: its fonts, tables and page layout.

python-docx has no interface for some of this, so in places the document's XML is edited. Word's tags start with "w:".
"""

import io
from itertools import pairwise
from typing import Any, NamedTuple

import docx
from docx.document import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Cm, Pt, RGBColor
from docx.table import Table

from fundline.reports.canvas import GREY, GRID, INK
from fundline.reports.house import HouseStyle


class _TextStyle(NamedTuple):
    """The look of one of Word's named styles. Sizes are in points."""

    size: float
    space_above: float
    space_below: float
    background: str | None = None


_TEXT_STYLES = {
    "Normal": _TextStyle(size=10, space_above=0, space_below=4),
    "Body Text": _TextStyle(size=10, space_above=6, space_below=6),
    "First Paragraph": _TextStyle(size=10, space_above=6, space_below=6),
    "Compact": _TextStyle(size=8.5, space_above=2, space_below=2),
    "Heading 1": _TextStyle(size=20, space_above=12, space_below=2),
    "Heading 2": _TextStyle(size=13, space_above=18, space_below=4),
    "Heading 3": _TextStyle(size=10.5, space_above=12, space_below=2),
    "Headline": _TextStyle(size=15, space_above=4, space_below=0),
    "Quiet": _TextStyle(size=8.5, space_above=2, space_below=6),
    "Notice": _TextStyle(size=9.5, space_above=4, space_below=4, background="eef3f8"),
    "Alarm": _TextStyle(size=9.5, space_above=4, space_below=4, background="fdf0ee"),
}
_NAMESPACE = nsdecls("w")  # which every piece of new XML must declare
_MOST_ROWS_KEPT_TOGETHER = 18
_MOST_COLUMNS_AT_FULL_SIZE = 6
_WIDE_TABLE_TEXT_SIZE = Pt(7)


def styled_document(unstyled: bytes, house: HouseStyle) -> bytes:
    """A .docx file with the reports' design applied to it."""
    document = docx.Document(io.BytesIO(unstyled))
    _style_text(document, house)
    for table in document.tables:
        _style_table(table)
    _keep_pictures_with_their_text(document)
    _lay_out_pages(document)
    buffer = io.BytesIO()
    document.save(buffer)
    return buffer.getvalue()


def _style_text(document: Document, house: HouseStyle) -> None:
    colours = {"Heading 2": house.text_colour, "Quiet": GREY}
    for style in document.styles:
        if style.name == "Hyperlink":  # numbers link to the appendix, and should still look like numbers
            style.font.color.rgb = None
        if style.name in _TEXT_STYLES:
            _apply_text_style(style, _TEXT_STYLES[style.name], colours.get(style.name, INK))


def _apply_text_style(style: Any, look: _TextStyle, colour: str) -> None:
    for theme_fonts in style.element.findall(f".//{qn('w:rFonts')}"):
        theme_fonts.getparent().remove(theme_fonts)
    style.font.name = "Arial"
    style.font.size = Pt(look.size)
    style.font.color.rgb = RGBColor.from_string(colour.removeprefix("#"))
    style.font.bold = style.name.startswith(("Heading", "Headline"))
    if look.background:
        shading = parse_xml(f'<w:shd {_NAMESPACE} w:val="clear" w:fill="{look.background}"/>')
        style.element.get_or_add_pPr().append(shading)
    style.paragraph_format.space_before = Pt(look.space_above)
    style.paragraph_format.space_after = Pt(look.space_below)


def _style_table(table: Table) -> None:
    """Draws lines between a table's rows, makes its headings bold, and controls where it breaks across pages.

    A table with no headings only lays out the summary, and is left alone.
    """
    # In Word's XML, tr is a table row, p a paragraph and r a run of text. A name ending in Pr holds their properties.
    element = table._tbl
    rows = element.tr_lst
    heading_row = rows[0]
    if heading_row.find(f".//{qn('w:tblHeader')}") is None:
        return

    line = f'w:val="single" w:sz="4" w:color="{GRID.removeprefix("#")}"'  # its size is in eighths of a point
    borders = parse_xml(f"<w:tblBorders {_NAMESPACE}><w:bottom {line}/><w:insideH {line}/></w:tblBorders>")
    element.tblPr.insert_element_before(borders, "w:tblLayout", "w:tblLook")  # Word insists on this order

    for row in rows:
        row.get_or_add_trPr().insert(0, parse_xml(f"<w:cantSplit {_NAMESPACE}/>"))
    # A short table stays on one page. In a long one, only the headings must stay with the row after them.
    rows_kept_with_next = rows[:-1] if len(rows) <= _MOST_ROWS_KEPT_TOGETHER else [heading_row]
    for row in rows_kept_with_next:
        for paragraph in row.iter(qn("w:p")):
            paragraph.get_or_add_pPr().keepNext_val = True

    if len(table.columns) > _MOST_COLUMNS_AT_FULL_SIZE:
        for text_run in element.iter(qn("w:r")):
            text_run.get_or_add_rPr().sz_val = _WIDE_TABLE_TEXT_SIZE
    for text_run in heading_row.iter(qn("w:r")):
        text_run.get_or_add_rPr().get_or_add_b()  # bold


def _keep_pictures_with_their_text(document: Document) -> None:
    """Keeps each picture on the same page as the paragraph before it."""
    for previous, paragraph in pairwise(document.paragraphs):
        if paragraph._p.find(f".//{qn('w:drawing')}") is not None:
            previous.paragraph_format.keep_with_next = True


def _lay_out_pages(document: Document) -> None:
    """Sets A4 paper and its margins, and numbers each page at the bottom right."""
    for section in document.sections:
        section.page_width, section.page_height = Cm(21), Cm(29.7)
        section.left_margin = section.right_margin = section.top_margin = Cm(1.8)
        section.bottom_margin = Cm(2.2)
        section.footer_distance = Cm(1)
        footer = section.footer.paragraphs[0]
        footer.style = document.styles["Compact"]
        footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        page_number = parse_xml(f'<w:fldSimple {_NAMESPACE} w:instr="PAGE"><w:r><w:t>1</w:t></w:r></w:fldSimple>')
        footer._p.append(page_number)
