"""Gives a Word document the reports' design, whichever engine wrote it."""

import io
from itertools import pairwise

import docx
from docx.document import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Cm, Pt, RGBColor
from docx.table import Table

from fundline.reports.canvas import GRID, INK, QUIET
from fundline.reports.house import HouseStyle

_W = nsdecls("w")
# Each style's size in points, and its spaces above and below.
_TEXT = {
    "Normal": (10, 0, 4),
    "Body Text": (10, 6, 6),
    "First Paragraph": (10, 6, 6),
    "Compact": (8.5, 2, 2),
    "Heading 1": (20, 12, 2),
    "Heading 2": (13, 18, 4),
    "Heading 3": (10.5, 12, 2),
    "Headline": (15, 4, 0),
    "Quiet": (8.5, 2, 6),
    "Notice": (9.5, 4, 4),
    "Alarm": (9.5, 4, 4),
}
_SHORT = 18  # rows
_WIDE = 6  # columns
_BANDS = {"Notice": "eef3f8", "Alarm": "fdf0ee"}


def styled(written: bytes, house: HouseStyle) -> bytes:
    document = docx.Document(io.BytesIO(written))
    _text_styles(document, house)
    for table in document.tables:
        _ruled(table)
    for before, paragraph in pairwise(document.paragraphs):
        if paragraph._p.find(f".//{qn('w:drawing')}") is not None:
            before.paragraph_format.keep_with_next = True
    for page in document.sections:
        page.page_width, page.page_height = Cm(21), Cm(29.7)
        page.left_margin = page.right_margin = Cm(1.8)
        page.top_margin, page.bottom_margin, page.footer_distance = Cm(1.8), Cm(2.2), Cm(1)
        foot = page.footer.paragraphs[0]
        foot.style, foot.alignment = document.styles["Compact"], WD_ALIGN_PARAGRAPH.RIGHT
        foot._p.append(parse_xml(f'<w:fldSimple {_W} w:instr="PAGE"><w:r><w:t>1</w:t></w:r></w:fldSimple>'))
    document.save(saved := io.BytesIO())
    return saved.getvalue()


def _ruled(table: Table) -> None:
    """A short table stays on one page. One with no headings only lays out the summary, and is left alone."""
    rows = table._tbl.tr_lst
    if rows[0].find(f".//{qn('w:tblHeader')}") is None:
        return
    rules = "".join(f'<w:{side} w:val="single" w:sz="4" w:color="{GRID[1:]}"/>' for side in ("bottom", "insideH"))
    table._tbl.tblPr.insert_element_before(
        parse_xml(f"<w:tblBorders {_W}>{rules}</w:tblBorders>"), "w:tblLayout", "w:tblLook"
    )
    for row in rows:
        row.get_or_add_trPr().insert(0, parse_xml(f"<w:cantSplit {_W}/>"))
    for row in rows[: len(rows) - 1 if len(rows) <= _SHORT else 1]:
        for paragraph in row.iter(qn("w:p")):
            paragraph.get_or_add_pPr().keepNext_val = True
    for run in table._tbl.iter(qn("w:r")) if len(table.columns) > _WIDE else ():
        run.get_or_add_rPr().sz_val = Pt(7)
    for run in rows[0].iter(qn("w:r")):
        run.get_or_add_rPr().get_or_add_b()


def _text_styles(document: Document, house: HouseStyle) -> None:
    for style in document.styles:
        if style.name == "Hyperlink":  # numbers lead to the appendix, and should still look like numbers
            style.font.color.rgb = None
        if style.name in _TEXT:
            for fonts in style.element.findall(f".//{qn('w:rFonts')}"):
                fonts.getparent().remove(fonts)
            size, above, below = _TEXT[style.name]
            colour = {"Heading 2": house.text_colour, "Quiet": QUIET}.get(style.name, INK)
            style.font.name, style.font.size, style.font.color.rgb = "Arial", Pt(size), RGBColor.from_string(colour[1:])
            style.font.bold = style.name.startswith("Head")
            if band := _BANDS.get(style.name):
                style.element.get_or_add_pPr().append(parse_xml(f'<w:shd {_W} w:val="clear" w:fill="{band}"/>'))
            style.paragraph_format.space_before, style.paragraph_format.space_after = Pt(above), Pt(below)
