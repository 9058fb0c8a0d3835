"""Surveys the sheets of an .xlsx or .xlsm workbook for what calamine does not read. `excel.py` says why.

A sheet is XML. Here cell B2 holds a number in the workbook's style 3, C2 a formula with its result, and D2 an error:

    <row r="2" hidden="1">
      <c r="B2" s="3"><v>7</v></c>  <c r="C2"><f>B2*12</f><v>84</v></c>  <c r="D2" t="e"><v>#N/A</v></c>
    </row>
"""

from typing import IO, NoReturn
from xml.parsers import expat
from zipfile import ZipFile

from defusedxml.ElementTree import parse
from openpyxl.utils.cell import column_index_from_string, range_boundaries

from fundline.pipelines.readers.excel_survey import Parts, Survey, format_code
from fundline.pipelines.readers.sheets import Merged

_TRUE = ("1", "true")
# The types of a cell.
_NUMBER = "n"
_ERROR = "e"
_TEXT_FROM_FORMULA = "str"
_INLINE_TEXT = "inlineStr"  # its text belongs in <is>, and calamine gives a blank if a program has put it in <v>


class XmlWorkbook:
    """What an .xlsx workbook says of all its sheets."""

    def __init__(self, archive: ZipFile) -> None:
        self._parts = Parts(archive)
        main_part = "xl/workbook.xml"
        if main_part not in self._parts:
            [main_part] = [name for name in self._parts.linked_from("").values() if "workbook" in name.lower()]
        links = self._parts.linked_from(main_part)
        book = parse(self._parts.open(main_part))

        def is_set(element: str, attribute: str) -> bool:
            return any(found.get(attribute) in _TRUE for found in book.findall(f"{{*}}{element}"))

        self.epoch = 1904 if is_set("workbookPr", "date1904") else 1900
        self._awaits_calculation = is_set("calcPr", "fullCalcOnLoad")
        self._part_of_sheet = {}
        for sheet in book.findall("{*}sheets/{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
            self._part_of_sheet[sheet.get("name")] = links.get(link, "")
        self._format_of_style: list[str] = []
        self._struck_styles: set[str] = set()  # their positions, as the cells write them
        if "xl/styles.xml" in self._parts:
            self._read_styles()

    def _read_styles(self) -> None:
        styles = parse(self._parts.open("xl/styles.xml"))
        own_formats = {
            int(each.get("numFmtId")): each.get("formatCode", "") for each in styles.findall("{*}numFmts/{*}numFmt")
        }
        struck_fonts = {
            str(position)
            for position, font in enumerate(styles.findall("{*}fonts/{*}font"))
            if any(strike.get("val", "1") in _TRUE for strike in font.findall("{*}strike"))
        }
        for position, style in enumerate(styles.findall("{*}cellXfs/{*}xf")):
            self._format_of_style.append(format_code(int(style.get("numFmtId", 0)), own_formats))
            if style.get("fontId") in struck_fonts:
                self._struck_styles.add(str(position))

    def survey(self, sheet_name: str) -> Survey:
        surveyor = _Surveyor(Survey(self._format_of_style), self._awaits_calculation, self._struck_styles)
        survey = surveyor.read(self._parts.open(self._part_of_sheet[sheet_name]))
        for part in self._parts.linked_from(self._part_of_sheet[sheet_name]).values():
            if "comment" in part.lower() and part.lower().endswith(".xml") and part in self._parts:
                survey.comments |= self._comments_in(part)
        return survey

    def _comments_in(self, part: str) -> dict[tuple[int, int], str]:
        comments = {}
        for comment in parse(self._parts.open(part)).findall("{*}commentList/{*}comment"):
            left, top, _, _ = range_boundaries(comment.get("ref"))
            text = "".join(piece.text or "" for piece in comment.findall(".//{*}t"))
            if left and top:
                # Excel puts a paragraph of its own before the words of a threaded comment.
                comments[top - 1, left - 1] = text.partition("\nComment:\n")[2] or text
        return comments


class _Surveyor:
    """Follows a sheet's XML from start to end. For speed, it reads the text only of formulas and errors."""

    def __init__(self, survey: Survey, awaits_calculation: bool, struck_styles: set[str]) -> None:
        self._survey = survey
        self._struck_styles = struck_styles
        self._parser = expat.ParserCreate()
        # Some programs write 0 as the result of every formula, and ask Excel to calculate when it opens the workbook.
        self._zeros_may_be_stand_ins = awaits_calculation
        self._formulas_with_zero: list[tuple[int, int, str]] = []
        # The cell that is being read.
        self._row = -1
        self._column = -1
        self._attributes: dict[str, str] = {}
        self._texts: dict[str, list[str]] = {}  # the text of its formula ("f") and value ("v"), if they are wanted

    def read(self, xml: IO[bytes]) -> Survey:
        self._parser.StartElementHandler = self._start
        self._parser.EntityDeclHandler = _refuse_entity
        self._parser.ParseFile(xml)
        if self._zeros_may_be_stand_ins:
            for row, column, formula in self._formulas_with_zero:
                self._survey.lost_text[row][column] = formula
        return self._survey

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if ":" in tag:
            tag = tag.partition(":")[2]
        if tag == "c":
            self._attributes = attributes
            if "r" in attributes:
                letters = attributes["r"].rstrip("0123456789")
                self._row = int(attributes["r"][len(letters) :]) - 1
                self._column = column_index_from_string(letters) - 1
            else:  # a cell need not give its place if it follows the one before
                self._column += 1
        elif tag in ("v", "is"):
            cell_type = self._attributes.get("t", _NUMBER)
            style = int(self._attributes.get("s") or 0) if cell_type == _NUMBER else None
            self._survey.add_value(self._row, self._column, style)
            if self._struck_styles and self._attributes.get("s") in self._struck_styles:
                self._survey.struck_cells[self._row].add(self._column)
            if self._texts or cell_type == _ERROR or (cell_type == _INLINE_TEXT and tag == "v"):
                self._keep_text_as("v")
        elif tag == "f" and self._column >= 0:
            self._keep_text_as("f")
        elif tag == "row":
            self._row = int(attributes["r"]) - 1 if "r" in attributes else self._row + 1
            self._column = -1
            if attributes.get("hidden") in _TRUE:
                self._survey.hidden_rows.append(self._row)
        elif tag == "mergeCell":
            left, top, right, bottom = range_boundaries(attributes["ref"])
            if left and top and right and bottom:
                self._survey.merged.append(Merged(top - 1, left - 1, bottom - 1, right - 1))
        elif tag == "extLst":  # what follows the cells has formulas of its own, such as those of drop-down lists
            self._column = -1

    def _keep_text_as(self, tag: str) -> None:
        self._texts[tag] = []
        self._parser.CharacterDataHandler = self._texts[tag].append
        self._parser.EndElementHandler = self._end

    def _end(self, tag: str) -> None:
        if tag.rpartition(":")[2] == "c":
            self._judge_cell({name: "".join(pieces).strip() for name, pieces in self._texts.items()})
            self._texts = {}
            self._parser.CharacterDataHandler = None
            self._parser.EndElementHandler = None

    def _judge_cell(self, texts: dict[str, str]) -> None:
        """Keeps an error's text. A formula that was never calculated keeps its own, so that it cannot pass as blank."""
        cell_type = self._attributes.get("t", _NUMBER)
        formula = "=" + texts.get("f", "")
        result = texts.get("v")
        if cell_type == _INLINE_TEXT and result is not None:
            self._survey.lost_text[self._row][self._column] = result
        elif cell_type == _ERROR or result is None or (result == "" and cell_type != _TEXT_FROM_FORMULA):
            self._survey.add_value(self._row, self._column)
            self._survey.lost_text[self._row][self._column] = result or formula
        elif result != "0":
            self._zeros_may_be_stand_ins = False
        elif self._zeros_may_be_stand_ins:
            self._formulas_with_zero.append((self._row, self._column, formula))


def _refuse_entity(*declaration: object) -> NoReturn:
    raise ValueError("A workbook has no reason to declare an entity.")
