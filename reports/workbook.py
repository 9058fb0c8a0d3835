"""Makes a report's Excel workbook, which has one table on each sheet.

A *figure* is one published number, and its *derivation* gives its formula. The opening sheet says what the workbook is.
Next come any sheets that recompute the liability, and then the report's own tables. Those are read from the report's
source, which is Markdown, so the workbook always agrees with the page. The last sheets list the figures.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from textwrap import shorten

from fundline.reports.derivations import Derivations, figure_ids_in
from fundline.reports.house import HouseStyle
from fundline.reports.liability_sheets import liability_sheets
from fundline.reports.page_tables import figure_cell, page_tables, plain_text, unit_words, with_unit
from fundline.reports.payments import StoredFigure
from fundline.reports.sheets import DAY_FORMAT, Cell, Table, as_xlsx, distinct
from fundline.reports.titles import in_words, titled

_TITLE = re.compile(r"^# (.*)", re.MULTILINE)
# A styled block with no other inside it: "::: {.name}", its text, and then ":::".
_BLOCK = re.compile(r"^:::+ \{(?P<classes>[^}]*)\}\n(?P<text>(?:(?!:::).*\n)*):::+$", re.MULTILINE)
_BLOCKS_ON_OPENING_SHEET = {  # each block's label, by its class
    ".subtitle": "Report",
    ".draft": "Standing",
    ".signed": "Standing",
    ".invented": "Notice",
    ".restated": "Notice",
    ".alarm": "Warning",
    ".caution": "Caution",
    ".purpose": "Purpose and limits",
}
_HOW_TO_READ = (
    "Each sheet has one table. Numbers are unrounded, and figures in italics are estimates. Give a figure's id to "
    "the command “fundline trace” to see how it was worked out, and from which files."
)
_NOT_RECOMPUTED = (
    "No liability is recomputed here. That is done in a scheme's own workbooks, for any month that was published with "
    "its payments and discount rates."
)

_OPENING_SHEET = "About"
_RESERVED_SHEET_NAME = "History"  # by Excel
_NOT_ALLOWED_IN_SHEET_NAME = re.compile(r"[][*?:/\\'\"#%!]")
_LONGEST_SHEET_NAME = 28  # Excel allows 31 characters, and a name that is repeated has a number added to it


def make_workbook(source: str, derivations: Derivations, house: HouseStyle) -> bytes:
    """The .xlsx file of a report."""
    shown = [derivations[id].stored for id in figure_ids_in(source) if id in derivations]
    figures = [figure for figure in shown if figure]
    liabilities = [derivation.payments for derivation in derivations.values() if derivation.payments]

    # The sheets with formulas come first, so that no other can take the names by which those formulas know them.
    tables = [*liability_sheets(liabilities), *page_tables(source), _by_month(figures), _references(figures)]
    tables = _with_sheet_names([table for table in tables if table.rows])

    about = list(_about(source, house))
    if not liabilities and any(figure["measure"] == "liability" for figure in figures):
        about.append(("Liabilities", _NOT_RECOMPUTED))
    footer = " ".join(text for label, text in about if label == "Standing")
    latest_day = max((figure["date"] for figure in figures), default=date(2000, 1, 1))
    return as_xlsx([_opening_sheet(about, tables), *tables], house.text_colour, footer, latest_day)


def _about(source: str, house: HouseStyle) -> Iterator[tuple[str, str]]:
    """Generates what the report says of itself, a block at a time, each with a label."""
    for title in _TITLE.findall(source)[:1]:
        yield "Title", plain_text(title)
    blocks = list(_BLOCK.finditer(source))
    for block_class, label in _BLOCKS_ON_OPENING_SHEET.items():
        for block in blocks:
            has_table = "\n|" in block["text"]  # such a block has a sheet of its own
            if block_class in block["classes"].split() and not has_table:
                yield label, plain_text(block["text"])
    if house.name:
        yield "Prepared for", house.name
    yield "How to read it", _HOW_TO_READ


def _opening_sheet(about: Sequence[tuple[str, str]], tables: Sequence[Table]) -> Table:
    """What the workbook is, and then what each of its sheets holds."""
    rows = [[Cell(label, bold=True), Cell(text, bold=label in ("Title", "Standing"))] for label, text in about]
    rows += [[Cell(table.name, is_link=True), Cell(table.description)] for table in tables]
    return Table(_OPENING_SHEET, "", ["Item or sheet", "About it"], rows)


def _with_sheet_names(tables: Sequence[Table]) -> list[Table]:
    """The tables, each under a name that Excel allows for a sheet and that no other has."""
    names = []
    for table in tables:
        allowed = _NOT_ALLOWED_IN_SHEET_NAME.sub("", table.name)
        names.append(shorten(allowed, _LONGEST_SHEET_NAME, placeholder="…") or "Table")
    names = distinct([_OPENING_SHEET, _RESERVED_SHEET_NAME, *names])[2:]
    return [table._replace(name=name) for table, name in zip(tables, names, strict=True)]


def _by_month(figures: Sequence[StoredFigure]) -> Table:
    """A row for each date, and a column for each kind of figure that the report shows at more than one."""
    series: dict[str, dict[date, StoredFigure]] = defaultdict(dict)
    for figure in figures:
        if not figure["scenario"]:
            series[_series_heading(figure)][figure["date"]] = figure
    series = {heading: by_date for heading, by_date in series.items() if len(by_date) > 1}

    rows = []
    for day in sorted({day for by_date in series.values() for day in by_date}):
        on_the_day = [by_date.get(day) for by_date in series.values()]
        values = [_value_cell(figure) if figure else Cell(None) for figure in on_the_day]
        ids = [Cell(figure["id"] if figure else None) for figure in on_the_day]
        rows.append([Cell(day, DAY_FORMAT), *values, *ids])
    headings = ["Date", *series, *(f"Figure id: {heading}" for heading in series)]
    return Table(
        "By date", "The figures that the report shows at several dates, in its charts or tables.", headings, rows
    )


def _series_heading(figure: StoredFigure) -> str:
    """A heading such as "Liability, gilts basis (GBP)". A firm's totals are told apart by their currency."""
    words = [titled(figure["measure"], "measure")]
    if figure["part"]:
        words.append(in_words(figure["part"]))
    if figure["basis"]:
        words.append(f"{in_words(figure['basis'])} basis")
    if not figure["scheme"] and figure["currency"] not in (None, figure["unit"]):
        words.append(figure["currency"])
    return with_unit(", ".join(words), unit_words(figure["unit"]))


def _references(figures: Sequence[StoredFigure]) -> Table:
    headings = ["Id", "Scheme", "Date", "Basis", "Measure", "Part", "Scenario", "Value", "Unit", "Estimate", "Formula"]
    rows = [
        [
            Cell(figure["id"]),
            Cell(figure["scheme"]),
            Cell(figure["date"], DAY_FORMAT),
            *(Cell(figure[label]) for label in ("basis", "measure", "part", "scenario")),
            _value_cell(figure),
            Cell(figure["unit"]),
            Cell("yes" if figure["estimate"] else "no"),
            Cell(figure["formula"]),
        ]
        for figure in figures
    ]
    description = "Every figure in the report's text, tables and charts, under its name in the warehouse."
    return Table("Figure references", description, headings, rows)


def _value_cell(figure: StoredFigure) -> Cell:
    return figure_cell(figure["value"], figure["unit"])._replace(italic=figure["estimate"])
