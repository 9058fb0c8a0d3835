"""Proposes the settings for asset statements: the columns of names, dates and values, and each fund's class.

A statement may be a list, or have a column for each date or for each fund. The readers tell those apart by themselves,
once they know which column or headings have the funds' names, and what class each fund is in.
"""

import re
from collections.abc import Callable, Sequence
from datetime import date

import polars as pl

from fundline.checks.columns import ASSETS
from fundline.models.asset_classes import ASSET_CLASSES, CASH
from fundline.pipelines.mapping.fund_names import class_named, is_read_as_it_is, looks_like_a_holding
from fundline.pipelines.mapping.other_sheets import propose_other_sheets
from fundline.pipelines.mapping.proposal import Proposal, quoted
from fundline.pipelines.mapping.survey import Column, Survey, is_datum, propose_date_order, survey_of
from fundline.pipelines.readers.accrued_income import is_accrued_income
from fundline.pipelines.readers.dates_in_names import days_named, months_named
from fundline.pipelines.readers.fund_rows import REPO
from fundline.pipelines.readers.hidden_totals import NAME_OF_A_TOTAL, TOTAL_CODE, TOTAL_LABEL
from fundline.pipelines.readers.loose_cells import periods_in
from fundline.pipelines.readers.parts import DOUBTFUL_NAME
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.statement_grids import NOT_A_VALUE, as_dates
from fundline.pipelines.readers.unit_words import without_units
from fundline.pipelines.readers.vocabulary import Vocabulary
from fundline.pipelines.settings.file_layout import STANDARD_LAYOUT

_VOCABULARY = Vocabulary(ASSETS, STANDARD_LAYOUT)
_OF_MARKETS = r"index$|\b(yield|returns?|tri?|close|level|rate|px|rpi|cpi)\b"
_OF_VALUE = r"value|valuation|\b(mv|nav|val|bid|mid|aum|amount|amt)\b|balance|closing"
_NOT_THE_VALUE = r"\b(prev\w*|prior|last|start|local|nominal|no|id|code|isin|sedol|qty|quantity|shares|fees?)\b"
_PREFERRED_VALUE = r"closing|\bbid\b|\bend\b|\bbase\b"
_NOT_THE_DATE = r"matur|redem|purchas|acqui|incep|issue|\brun\b|print"


def propose_statements(file_name: str, sheets: list[Sheet], day: date | None, is_certain: bool) -> Proposal | None:
    """The settings for a file of statements, or None if no sheet has one.

    `day` is the date of a statement that gives none. `is_certain` says that the user has said what the file is.
    """
    parts: dict[Sheet, Proposal] = {}
    names: list[str] = []
    for sheet in sheets:
        survey = _survey_of(sheet)
        part = Proposal()
        own_names = _propose_columns(part, survey, file_name, day, is_certain) if survey else []
        is_doubtful = len(sheets) > 1 and DOUBTFUL_NAME.search(sheet.name or "") and parts
        if own_names and not is_doubtful:
            parts[sheet] = part
            names += own_names
    if not parts:
        return None
    proposal = Proposal()
    for sheet, part in parts.items():
        proposal.include(part, sheet.name if len(parts) > 1 else None)
    _propose_classes(proposal, names)
    propose_other_sheets(proposal, [sheet for sheet in sheets if sheet not in parts], "assets")
    return proposal


def _survey_of(sheet: Sheet) -> Survey | None:
    """Describes a sheet, whose headings may be a row of dates."""
    for position, row in enumerate(sheet.top_rows[:-1]):
        beside_first = [cell for cell in row[1:] if cell]
        dates = [day for day in as_dates(beside_first, sheet, STANDARD_LAYOUT) if day]
        has_amounts = any(is_datum(cell) and not periods_in(cell) for cell in row)
        if len(dates) > 1 and not has_amounts:
            return survey_of(sheet, _VOCABULARY, main_row=position)
    return survey_of(sheet, _VOCABULARY)


def _propose_columns(
    proposal: Proposal, survey: Survey, file_name: str, day: date | None, is_certain: bool
) -> list[str]:
    """Proposes the columns of one sheet, and returns its funds' names. There are none if it is no statement."""
    columns = survey.filled_columns
    dated = [column for column in columns if column.holds_dates and not column.says(_NOT_THE_DATE)]
    numbers = [column for column in columns if column.holds_numbers]
    labels = [column for column in columns if not (column.holds_dates or column.holds_numbers)]
    labels = [column for column in labels if not column.mostly_matches("%$")]
    holdings = [
        column
        for column in labels
        if _share(column, looks_like_a_holding) >= 0.3 or column.says("fund|holding|class|asset|securit")
    ]
    values = [
        column for column in numbers if not (NOT_A_VALUE.search(column.written_heading) or column.says(_NOT_THE_VALUE))
    ]
    values = [column for column in values if _VOCABULARY.usual_column(column.source) in (None, *_value_column())]
    values = [column for column in values if not is_accrued_income(column.name)]
    if not values:
        return []
    propose_date_order(proposal, dated)
    if not holdings and not (is_certain and labels):
        return _propose_column_for_each_fund(proposal, dated, values, survey.titles, is_certain)

    classes = max(
        holdings or labels, key=lambda column: (_share(column, class_named), _share(column, is_read_as_it_is))
    )
    is_market_data = classes.mostly_matches(r"return.index|_index$|yield|\btri?$") or classes.says(
        "ticker|series|index"
    )
    if is_market_data and not is_certain:
        return []
    _name(proposal, "asset_class", classes, "It names the funds or their classes.")
    used = [classes, *dated[:1]]
    for name, pattern in (
        ("manager", "manager|\\bmgr\\b"),
        ("fund", "fund|holding|securit|descr|name|portfolio|mandate"),
    ):
        if column := next((each for each in labels if each not in used and each.says(pattern)), None):
            _name(proposal, name, column, "It tells apart the holdings in one class.")
            used.append(column)

    by_date = [column for column in values if column.heading_periods]
    if len(by_date) > 1 and not dated:
        proposal.sure("There is a column of values for each date.")
        used += numbers
    else:
        used += _propose_value(proposal, values)
        _propose_date(
            proposal, dated, [file_name, survey.name, *survey.titles, *(each.written_heading for each in by_date)], day
        )
    _propose_leftovers(proposal, [column for column in columns if column not in used])
    has_value = pl.select(pl.any_horizontal(column.cells.is_not_null() for column in values)).to_series()
    return list(classes.cells.filter(has_value).drop_nulls())


def _value_column() -> list[object]:
    return [column for column in ASSETS.columns if column.name == "market_value"]


def _share(column: Column, holds: Callable[[str], object]) -> float:
    """The share of a column's different cells of which something is true."""
    distinct = column.cells.drop_nulls().unique(maintain_order=True).head(200)
    return sum(bool(holds(cell)) for cell in distinct) / len(distinct)


def _name(proposal: Proposal, name: str, column: Column, reason: str) -> None:
    if column.source.labels:
        proposal.sure(reason, ("columns", name), column.name)


def _propose_column_for_each_fund(
    proposal: Proposal, dated: list[Column], values: list[Column], titles: Sequence[str], is_certain: bool
) -> list[str]:
    funds = [column for column in values if not TOTAL_LABEL.search(column.written_heading)]
    is_market_data = any(column.says(_OF_MARKETS) for column in funds) or re.search(
        r"(?i)ind(ex|ices)|yield", " ".join(titles)
    )
    has_holdings = any(looks_like_a_holding(column.written_heading) for column in funds)
    if not dated or not (is_certain or (has_holdings and not is_market_data)):
        return []
    _name(proposal, "date", dated[0], "There is a row for each date, and a column for each fund.")
    return [without_units(column.source.labels[-1]) for column in funds if column.source.labels]


def _propose_value(proposal: Proposal, values: list[Column]) -> list[Column]:
    """Proposes the column of market values, and returns the columns that are accounted for."""
    key = ("columns", "market_value")
    headed = [column for column in values if column.says(_OF_VALUE)] or values
    preferred = [column for column in headed if column.says(_PREFERRED_VALUE)]
    if len(headed) == 1:
        add = proposal.sure if headed[0].says(_OF_VALUE) else proposal.doubt
        add("It is the only column that could be the market value.", key, headed[0].name)
        return headed
    if len(preferred) == 1:
        reason = f"Of {quoted(*(column.name for column in headed))}, accounts usually take this one."
        proposal.doubt(reason, key, preferred[0].name)
        return preferred
    ask = f"Which of {', '.join(column.name for column in headed)} is the market value?"
    for column in headed:
        proposal.leave_open(f"{column.in_total} could be the market value.", key, column.name, ask)
    return headed


def _propose_date(proposal: Proposal, dated: list[Column], labels: Sequence[str], day: date | None) -> None:
    if len(dated) > 1:
        proposal.doubt("It is the first of several columns of dates.", ("columns", "date"), dated[0].name)
    elif dated:
        _name(proposal, "date", dated[0], "It dates each row.")
    elif any(days_named(label) or months_named(label) for label in labels):
        proposal.sure("There is no column of dates, so the date is taken from the title or the name.")
    elif day:
        proposal.doubt(
            "The file gives no date. This is from --date, and would date every such file.", ("values", "date"), str(day)
        )
    else:
        proposal.leave_open(
            "The file gives no date. Put it in the file's name, or give it here.", ("values", "date"), "DATE"
        )


def _propose_leftovers(proposal: Proposal, columns: list[Column]) -> None:
    columns = [column for column in columns if not column.states_units]
    exposures = [column.name for column in ASSETS.columns if column.rare and column.type != "text"]
    columns = [
        column for column in columns if getattr(_VOCABULARY.usual_column(column.source), "name", None) not in exposures
    ]
    has_income = any(is_accrued_income(column.name) for column in columns if column.holds_numbers)
    for column in columns:
        if column.holds_numbers and is_accrued_income(column.name):
            proposal.doubt(
                f"{column.in_total} is accrued income. It is added if the file shows that the values leave it out. "
                "If a warning below says that it is not added, ask the sender."
            )
        elif column.holds_numbers and has_income and column.says(f"{_OF_VALUE}|total"):
            proposal.doubt(f"{column.in_total} is not read, but may show whether the values include the income.")
        elif column.holds_numbers:
            proposal.doubt(f"{column.in_total} is not taken for the market value.", ("ignore",), column.name)
    if words := [column.name for column in columns if not column.holds_numbers]:
        proposal.sure("These hold no amounts, and no valuation needs them.", ("ignore",), words)


def _propose_classes(proposal: Proposal, names: Sequence[str]) -> None:
    distinct = {re.sub(r"[\s-]+", "_", name.lower()): name for name in names}
    for name in distinct.values():
        key = ("codes", "asset_class", name)
        if is_read_as_it_is(name) or TOTAL_LABEL.search(name):
            continue
        if NAME_OF_A_TOTAL.search(name) and len(distinct) > 1:
            proposal.sure("It is named as a total, so it is checked against the rows and not added.", key, TOTAL_CODE)
        elif REPO.search(name):
            proposal.doubt("Repo is borrowing, which counts as overdrawn cash. Its value must be negative.", key, CASH)
        elif asset_class := class_named(name):
            proposal.doubt("The class is judged from the fund's name.", key, asset_class)
        else:
            reason = (
                f"Choose the class whose return is nearest: {', '.join(ASSET_CLASSES)}. "
                f"If the row is a total of others, put {TOTAL_CODE}."
            )
            proposal.leave_open(reason, key, "CLASS")
