"""Surveys the sheets of an .xlsb workbook for what calamine does not read. `excel.py` says why.

Each part of such a workbook is a run of records, and each record has a type, a length and that many bytes. Microsoft's
specification [MS-XLSB] gives their layouts.
"""

from collections.abc import Iterator
from struct import unpack_from
from zipfile import ZipFile

from xlrd import error_text_from_code

from fundline.pipelines.readers.excel_survey import Parts, Survey, format_code
from fundline.pipelines.readers.sheets import Merged

# The types of record, with their names in the specification.
_ROW = 0  # BrtRowHdr
_NUMBER_CELLS = (2, 5, 9)  # BrtCellRk, BrtCellReal, BrtFmlaNum
_ERROR_CELLS = (3, 11)  # BrtCellError, BrtFmlaError
_OTHER_CELLS = (4, 6, 7, 8, 10)  # BrtCellBool, BrtCellSt, BrtCellIsst, BrtFmlaString, BrtFmlaBool
_SHORT_CELLS = range(13, 19)  # cells that give no column, which Excel does not write
_NUMBER_FORMAT = 44  # BrtFmt
_STYLE = 47  # BrtXF
_RICH_TEXT_CELL = 62  # BrtCellRString
_WORKBOOK_PROPERTIES = 153  # BrtWbProp
_SHEET = 156  # BrtBundleSh
_MERGED_CELL = 176  # BrtMergeCell
_START_OF_CELL_STYLES = 617  # BrtBeginCellXFs

_ROW_IS_HIDDEN = 0x10
_STYLE_BITS = 0xFFFFFF
_NO_TEXT = 0xFFFFFFFF


class BinaryWorkbook:
    """What an .xlsb workbook says of all its sheets."""

    def __init__(self, archive: ZipFile) -> None:
        self._parts = Parts(archive)
        links = self._parts.linked_from("xl/workbook.bin")
        self.epoch = 1900
        self._part_of_sheet = {}
        for record_type, record in self._records("xl/workbook.bin"):
            if record_type == _WORKBOOK_PROPERTIES and record[0] & 1:
                self.epoch = 1904
            elif record_type == _SHEET:
                link, end_of_link = _text_at(record, 8)
                name, _ = _text_at(record, end_of_link)
                self._part_of_sheet[name] = links.get(link, "")
        self._format_of_style = self._read_styles() if "xl/styles.bin" in self._parts else []

    def _read_styles(self) -> list[str]:
        own_formats = {}
        format_of_style: list[str] = []
        for record_type, record in self._records("xl/styles.bin"):
            if record_type == _NUMBER_FORMAT:
                [number] = unpack_from("<H", record)
                own_formats[number], _ = _text_at(record, 2)
            elif record_type == _START_OF_CELL_STYLES:
                format_of_style = []  # the styles before this point are not those to which cells refer
            elif record_type == _STYLE:
                [number] = unpack_from("<H", record, 2)
                format_of_style.append(format_code(number, own_formats))
        return format_of_style

    def survey(self, sheet_name: str) -> Survey:
        survey = Survey(self._format_of_style)
        row = 0
        for record_type, record in self._records(self._part_of_sheet[sheet_name]):
            if record_type == _ROW:
                [row] = unpack_from("<I", record)
                if record[11] & _ROW_IS_HIDDEN:
                    survey.hidden_rows.append(row)
            elif record_type in _NUMBER_CELLS:
                column, style = unpack_from("<II", record)
                survey.add_value(row, column, style & _STYLE_BITS)
            elif record_type in _OTHER_CELLS or record_type in _ERROR_CELLS or record_type == _RICH_TEXT_CELL:
                [column] = unpack_from("<I", record)
                survey.add_value(row, column)
                if record_type in _ERROR_CELLS:
                    survey.lost_text[row][column] = error_text_from_code.get(record[8], "#VALUE!")
                elif record_type == _RICH_TEXT_CELL:
                    survey.lost_text[row][column], _ = _text_at(record, 9)
            elif record_type == _MERGED_CELL:
                top, bottom, left, right = unpack_from("<IIII", record)
                survey.merged.append(Merged(top, left, bottom, right))
            elif record_type in _SHORT_CELLS:
                raise NotImplementedError("calamine would leave these cells blank.")
        return survey

    def _records(self, part: str) -> Iterator[tuple[int, bytes]]:
        """Generates the type and the bytes of each record in a part of the workbook."""
        data = self._parts.open(part).read()
        position = 0
        while position < len(data):
            record_type, position = _number_at(data, position)
            length, position = _number_at(data, position)
            yield record_type, data[position : position + length]
            position += length


def _number_at(data: bytes, start: int) -> tuple[int, int]:
    """Reads a number and returns it with the position after it. Each byte gives 7 bits, and says if another follows."""
    number = 0
    for offset in range(4):
        byte = data[start + offset]
        number |= (byte & 0x7F) << (7 * offset)
        if byte < 0x80:
            break
    return number, start + offset + 1


def _text_at(record: bytes, start: int) -> tuple[str, int]:
    """Reads text that follows a count of its characters, and returns it with the position after it."""
    [length] = unpack_from("<I", record, start)
    end = start + 4 + (0 if length == _NO_TEXT else 2 * length)
    return record[start + 4 : end].decode("utf-16-le"), end
