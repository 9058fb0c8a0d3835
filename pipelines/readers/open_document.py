"""Opens an OpenDocument spreadsheet, the .ods file of LibreOffice, as sheets of text.

calamine is not used, since it gives errors as blanks and knows no formats. Finding those means reading every cell.
"""

from collections.abc import Iterator
from typing import IO, Any

from lxml import etree

from fundline.pipelines.readers.grids import GENERAL, Grid
from fundline.pipelines.readers.sheets import Sheet, refusing_if_damaged
from fundline.pipelines.readers.workbooks import open_zip
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.size_limits import LIMITS

_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_NUMBER = "{urn:oasis:names:tc:opendocument:xmlns:datastyle:1.0}"

_NUMBER_STYLES = (_NUMBER + "number-style", _NUMBER + "currency-style", _NUMBER + "percentage-style")
_ELEMENTS_READ = (
    *_NUMBER_STYLES,
    _STYLE + "style",
    _TABLE + "null-date",
    _TABLE + "table-column",
    _TABLE + "table-row",
    _TABLE + "table",
)
_ERROR_STARTS = ("#", "Err:")


def ods_sheets(file: InputFile) -> list[Sheet]:
    """The sheets of an .ods file."""
    archive = open_zip(file)
    reader = _Reader(file)
    with refusing_if_damaged(file):
        if "styles.xml" in archive.namelist():
            reader.read(archive.open("styles.xml"))
        reader.read(archive.open("content.xml"))
    return reader.sheets


class _Reader:
    """Reads a spreadsheet's XML in order: its styles, and then the columns and rows of each sheet."""

    def __init__(self, file: InputFile) -> None:
        self._file = file
        self._epoch = 1900
        self._number_formats: dict[str, str] = {}  # by the name of a style of number
        self._number_style_of: dict[str, str] = {}  # by the name of a style of cell
        self._hidden_styles: set[str] = set()  # the styles of hidden sheets
        self.sheets: list[Sheet] = []
        self._start_sheet()

    def _start_sheet(self) -> None:
        self._grid = Grid(self._file)
        self._row = 0
        self._column_styles: list[str] = []

    def read(self, xml: IO[bytes]) -> None:
        for _, element in etree.iterparse(xml, tag=_ELEMENTS_READ, resolve_entities=False):
            if element.tag == _TABLE + "table-row":
                self._read_row(element)
                element.clear()  # so that a large sheet is never all in memory as XML
            elif element.tag == _TABLE + "table-column":
                room = LIMITS["columns"] - len(self._column_styles)
                repeats = min(int(element.get(_TABLE + "number-columns-repeated", 1)), room)
                self._column_styles += [element.get(_TABLE + "default-cell-style-name", "")] * repeats
            elif element.tag == _TABLE + "table":
                hidden = element.get(_TABLE + "style-name") in self._hidden_styles
                self.sheets.append(self._grid.sheet(element.get(_TABLE + "name"), self._epoch, hidden=hidden))
                self._start_sheet()
            elif element.tag == _TABLE + "null-date":
                self._epoch = 1904 if element.get(_TABLE + "date-value", "").startswith("1904") else 1900
            elif element.tag in _NUMBER_STYLES:
                self._number_formats[element.get(_STYLE + "name")] = _in_excels_notation(element)
            else:
                self._read_style(element)

    def _read_style(self, style: Any) -> None:
        name = style.get(_STYLE + "name")
        inherited = self._number_style_of.get(style.get(_STYLE + "parent-style-name"), "")
        self._number_style_of[name] = style.get(_STYLE + "data-style-name", inherited)
        if any(properties.get(_TABLE + "display") == "false" for properties in style):
            self._hidden_styles.add(name)

    def _read_row(self, row: Any) -> None:
        """Reads one row, or several that are alike. The empty rows below a table may be one that is repeated."""
        positions = range(self._row, self._row + int(row.get(_TABLE + "number-rows-repeated", 1)))
        self._row = positions.stop
        filled = list(self._filled_cells(row, positions.start))
        if not filled:
            return
        last_columns, _ = filled[-1]
        self._grid.make_room(positions.stop, last_columns.stop)
        for position in positions:
            for columns, text in filled:
                for column in columns:
                    self._grid.put(position, column, text)
        if row.get(_TABLE + "visibility", "visible") != "visible":
            self._grid.hidden_rows += positions

    def _filled_cells(self, row: Any, position: int) -> Iterator[tuple[range, str]]:
        """Generates each text in a row, with the columns over which it is repeated."""
        columns = range(0)
        for cell in row.iterchildren(_TABLE + "table-cell", _TABLE + "covered-table-cell"):
            columns = range(columns.stop, columns.stop + int(cell.get(_TABLE + "number-columns-repeated", 1)))
            height = int(cell.get(_TABLE + "number-rows-spanned", 1))
            width = int(cell.get(_TABLE + "number-columns-spanned", 1))
            self._grid.merge(position, columns.start, height, width)
            text = self._text_of(cell, columns)
            if text:
                yield columns, text

    def _text_of(self, cell: Any, columns: range) -> str:
        value_type = cell.get(_OFFICE + "value-type")
        formula: str | None = cell.get(_TABLE + "formula")
        if formula:
            shown = _shown_text(cell)
            if shown.startswith(_ERROR_STARTS) and shown.strip("#"):  # "###" is only a column that is too narrow
                return shown
            if value_type is None and cell.find(_TEXT + "p") is None:  # it was never calculated
                return formula.removeprefix("of:")
        if value_type in ("float", "currency", "percentage"):
            self._grid.make_room(0, columns.stop)
            number = float(cell.get(_OFFICE + "value"))
            texts = [self._grid.number_text(column, number, self._format_of(cell, column)) for column in columns]
            return texts[0]
        if value_type == "date":
            return str(cell.get(_OFFICE + "date-value")).partition("T")[0]
        if value_type == "boolean":
            return str(cell.get(_OFFICE + "boolean-value") == "true")
        return _shown_text(cell) or cell.get(_OFFICE + "string-value", "")

    def _format_of(self, cell: Any, column: int) -> str:
        column_style = self._column_styles[column] if column < len(self._column_styles) else ""
        number_style = self._number_style_of.get(cell.get(_TABLE + "style-name", column_style), "")
        currency = cell.get(_OFFICE + "currency")
        return self._number_formats.get(number_style, f"[${currency}]0.00" if currency else GENERAL)


def _shown_text(cell: Any) -> str:
    """The text that a cell shows, without any comment on it."""
    paragraphs = []
    for paragraph in cell.iterchildren(_TEXT + "p"):
        if len(paragraph):
            for gap in paragraph.iter(_TEXT + "s", _TEXT + "tab", _TEXT + "line-break"):
                gap.text = " " * min(int(gap.get(_TEXT + "c", 1)), 100)
            paragraphs.append("".join(paragraph.itertext()))
        else:
            paragraphs.append(paragraph.text or "")
    return "\n".join(paragraphs)


def _in_excels_notation(style: Any) -> str:
    """A style of number as Excel would write it, such as `[$€]#,##0.00`, or `#,##0,` for one that shows thousands."""
    pieces = []
    for part in style:
        if part.tag == _NUMBER + "number":
            digits = "0" * min(int(part.get(_NUMBER + "min-integer-digits", 1)), 100)
            decimals = part.get(_NUMBER + "decimal-places")
            grouping = "#,##" if part.get(_NUMBER + "grouping") == "true" else ""
            if decimals is None and len(digits) <= 1 and not grouping:
                pieces.append(GENERAL)
                continue
            fraction = ("." + "0" * min(int(decimals or 0), 100)).rstrip(".")
            divisor = int(float(part.get(_NUMBER + "display-factor", 1)))
            pieces.append(grouping + digits + fraction + "," * f"{divisor:,}".count(","))
        elif part.tag == _NUMBER + "currency-symbol" and part.text:
            pieces.append(f"[${part.text}]")
        elif part.tag == _NUMBER + "text" and part.text:
            pieces.append(part.text if part.text.strip() in ("%", "-", "") else f'"{part.text}"')
    return "".join(pieces) or GENERAL
