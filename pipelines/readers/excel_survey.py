"""What a survey finds in a sheet of an Excel workbook, and how the parts of a workbook are found in its zip."""

import posixpath
from collections import defaultdict
from typing import IO
from zipfile import ZipFile

from defusedxml.ElementTree import parse
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format

from fundline.pipelines.readers.grids import GENERAL, ZERO_PADDED_FORMAT
from fundline.pipelines.readers.sheets import Appearance, Merged

# Excel shows these built-in formats in the currency of whoever opens the workbook, so they say nothing of its own.
_LOCAL_CURRENCY_FORMATS = (5, 6, 7, 8, 42, 44)


class Survey:
    """All that is needed of a sheet, besides the values that calamine reads. Rows and columns count from 0."""

    def __init__(self, format_of_style: list[str]) -> None:
        self._format_of_style = format_of_style
        self._padded_styles = {
            style for style, number_format in enumerate(format_of_style) if ZERO_PADDED_FORMAT.fullmatch(number_format)
        }
        self._styles_in_column: dict[int, set[int]] = defaultdict(set)
        # The size of the rectangle from A1 that holds every value.
        self.height = 0
        self.width = 0
        self.merged: list[Merged] = []
        self.hidden_rows: list[int] = []
        self.struck_cells: dict[int, set[int]] = defaultdict(set)
        self.comments: dict[tuple[int, int], str] = {}
        # Each of these is by row and then by column.
        self.lost_text: dict[int, dict[int, str]] = defaultdict(dict)  # errors, and formulas with no result
        self.padded: dict[int, dict[int, str]] = defaultdict(dict)  # the formats that give numbers leading zeros

    def add_value(self, row: int, column: int, number_style: int | None = None) -> None:
        """Records a cell that is not empty. Give `number_style`, the position of its style, if it holds a number."""
        if row >= self.height:
            self.height = row + 1
        if column >= self.width:
            self.width = column + 1
        if number_style is not None:
            self._styles_in_column[column].add(number_style)
            if number_style in self._padded_styles:
                self.padded[row][column] = self._format_of_style[number_style]

    def appearance(self) -> Appearance:
        number_formats = {}
        for column, styles in self._styles_in_column.items():
            used = {self._format_of_style[style] for style in styles if style < len(self._format_of_style)}
            number_formats[column] = {each for each in used if each != GENERAL and not is_date_format(each)}
        return Appearance(self.merged, self.hidden_rows, number_formats, dict(self.struck_cells), self.comments)


def format_code(number: int, own_formats: dict[int, str]) -> str:
    """The number format that has this number, among the workbook's own or else among those built into Excel."""
    if number in own_formats:
        return GENERAL if own_formats[number].lower() == GENERAL.lower() else own_formats[number]
    if number in _LOCAL_CURRENCY_FORMATS:
        return "#,##0.00"
    return BUILTIN_FORMATS.get(number, GENERAL)


class Parts:
    """The files inside a workbook. Their names are matched in any case, and with either kind of slash."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._names

    def open(self, name: str) -> IO[bytes]:
        return self._archive.open(self._names[name.lower()])

    def linked_from(self, name: str) -> dict[str, str]:
        """The names of the parts that one part refers to, by the ids that it uses for them."""
        folder, base = posixpath.split(name)
        list_of_links = posixpath.join(folder, "_rels", f"{base}.rels")
        links = parse(self.open(list_of_links)).getroot() if list_of_links in self else ()
        return {
            link.get("Id"): posixpath.normpath(posixpath.join("/", folder, link.get("Target"))).lstrip("/")
            for link in links
        }
