"""Opens a workbook in Excel 2003's XML format, SpreadsheetML. Many administration systems export it, named .xls."""

from typing import Any

from lxml import etree

from fundline.pipelines.readers.grids import GENERAL, Grid
from fundline.pipelines.readers.sheets import Sheet, refusing_if_damaged
from fundline.pipelines.workspace.input_file import InputFile

# The formats that are given by name. Any other name, such as "Currency", says nothing that a reader needs.
_NAMED_FORMATS = {"General Number": GENERAL, "Euro Currency": "[$€-2] #,##0.00", "Percent": "0.00%"}


def xml_workbook_sheets(file: InputFile) -> list[Sheet]:
    with refusing_if_damaged(file):
        book = etree.fromstring(file.data.lstrip(), etree.XMLParser(resolve_entities=False))
        epoch = 1900 if book.find("{*}ExcelWorkbook/{*}Date1904") is None else 1904
        formats = _formats_by_style(book)
        sheets = []
        for worksheet in book.iterchildren("{*}Worksheet"):
            hidden = "Hidden" in worksheet.findtext("{*}WorksheetOptions/{*}Visible", "")
            grid = _grid_of(file, worksheet, formats)
            sheets.append(grid.sheet(_attributes(worksheet).get("Name"), epoch, hidden=hidden))
        return sheets


def _attributes(element: Any) -> dict[str, str]:
    """An element's attributes by their plain names, since some programs leave out the prefix `ss:`."""
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _formats_by_style(book: Any) -> dict[str, str]:
    formats: dict[str, str] = {}
    for style in book.iterfind("{*}Styles/{*}Style"):
        attributes = _attributes(style)
        number_format = formats.get(attributes.get("Parent", ""), GENERAL)
        for own_format in style.iterchildren("{*}NumberFormat"):
            number_format = _attributes(own_format).get("Format", GENERAL)
        formats[attributes["ID"]] = _NAMED_FORMATS.get(number_format, number_format)
    return formats


def _position(attributes: dict[str, str], next_position: int) -> int:
    """Where a row, column or cell is. It has an `Index`, which counts from 1, only if it does not come next."""
    position = int(attributes.get("Index", next_position + 1)) - 1
    if position < 0:
        raise ValueError("An index counts from 1.")
    return position


def _grid_of(file: InputFile, worksheet: Any, formats: dict[str, str]) -> Grid:
    grid = Grid(file)
    column_styles = _column_styles(worksheet)
    next_row = 0
    for row_element in worksheet.iterfind("{*}Table/{*}Row"):
        row_attributes = _attributes(row_element)
        row = _position(row_attributes, next_row)
        next_row = row + 1 + int(row_attributes.get("Span", 0))
        if row_attributes.get("Hidden") == "1":
            grid.hidden_rows.append(row)

        next_column = 0
        for cell in row_element.iterchildren("{*}Cell"):
            attributes = _attributes(cell)
            column = _position(attributes, next_column)
            width = 1 + int(attributes.get("MergeAcross", 0))
            next_column = column + width
            grid.merge(row, column, 1 + int(attributes.get("MergeDown", 0)), width)
            style = attributes.get("StyleID") or row_attributes.get("StyleID")
            style = style or next((style for columns, style in column_styles if column in columns), "")
            grid.put(row, column, _text_of(cell, grid, column, formats.get(style, GENERAL)))
    return grid


def _column_styles(worksheet: Any) -> list[tuple[range, str]]:
    """Each run of columns that has a style, with that style."""
    styles = []
    columns = range(0)
    for column in worksheet.iterfind("{*}Table/{*}Column"):
        attributes = _attributes(column)
        first = _position(attributes, columns.stop)
        columns = range(first, first + 1 + int(attributes.get("Span", 0)))
        if "StyleID" in attributes:
            styles.append((columns, attributes["StyleID"]))
    return styles


def _text_of(cell: Any, grid: Grid, column: int, number_format: str) -> str:
    """A cell as text. A formula that was never calculated keeps its own text, so that it cannot pass as a blank."""
    data = cell.find("{*}Data")
    if data is None:
        return _attributes(cell).get("Formula", "")
    text = "".join(data.itertext())
    data_type = _attributes(data).get("Type")
    if not text.strip():
        return "" if data_type == "String" else _attributes(cell).get("Formula", "")
    if data_type == "DateTime":
        return text.partition("T")[0]
    if data_type == "Boolean":
        return str(text.strip() == "1")
    if data_type == "Number":
        try:
            return grid.number_text(column, float(text), number_format)
        except ValueError:  # the cell is then judged as any other text is, and reported with its row
            return text
    return text
