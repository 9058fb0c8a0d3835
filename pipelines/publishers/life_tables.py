"""Recognises a workbook of the ONS's national life tables, which mortality_tables.py reads."""

import re

from fundline.pipelines.readers.sheets import Sheet

_LIFE_TABLE_PERIOD = re.compile(r"\d{4}-\d{2,4}")  # "2021-2023" or "2021-23"


def life_table_sheets(sheets: list[Sheet]) -> dict[str, Sheet]:
    """The sheets of a workbook of national life tables by period, such as "2021-2023". Any other file has none."""
    names = {sheet: str(sheet.name).strip() for sheet in sheets}
    sheets_by_period = {name: sheet for sheet, name in names.items() if _LIFE_TABLE_PERIOD.fullmatch(name)}
    first_sheet = next(iter(sheets_by_period.values()), None)
    if first_sheet is None:
        return {}
    cells = {cell.lower() for row in first_sheet.top_rows for cell in row}
    has_a_table_by_sex = "qx" in cells and not cells.isdisjoint(("males", "females"))
    return sheets_by_period if has_a_table_by_sex else {}
