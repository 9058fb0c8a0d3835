"""Judges what a sheet holds from its content, when its layout is not known and it is not being read.

Dates of birth with amounts look like members, and funds with values look like assets, under whatever headings.
"""

from datetime import date
from typing import Literal

from fundline.checks.columns import ASSETS
from fundline.checks.histories import HISTORY, HOLDINGS, MONTH_ENDS, TRANSACTIONS
from fundline.pipelines.readers.loose_table import LooseColumn, LooseTable, loose_table
from fundline.pipelines.readers.sheets import Sheet

# A "study" is a table for `fundline study`, and a "table" is any other table of numbers.
Content = Literal["members", "assets", "cashflows", "projections", "study", "table"]

ROWS_JUDGED = 300
_YOUNGEST_MEDIAN_AGE = 25  # a column with no heading must have dates this many years ago to be taken for births
_SMALLEST_BENEFIT = 50  # a column whose numbers are all smaller has ages, service or factors
_SMALLEST_HOLDING = 1000  # likewise for assets, unless the heading says that the numbers are values

# These are looked for in headings.
_BIRTH = r"\bd ?o ?b\b|birth|\bborn\b|\bbth\b|geb(urt|oorte)|naissance"
_BENEFIT = r"pension|\bpen\b|salar|\bsal\b|\bpay\b|earnings|benefit|annuity|\bgmp\b|amount|\bamt\b"
_IDENTIFIER = r"\b(id|no|num|number|ref|reference|code|ni|nino|row|isin|sedol)\b|phone|mobile"
_HOLDING = r"fund|asset|class|holding|portfolio|securit|investment|manager|mandate|isin|sedol"
_VALUE = r"value|valuation|\b(mv|nav|aum|val)\b|balance"
_NOT_A_VALUE = r"%|\b(fees?|price|units|cost|book|weight|returns?|yield|change|gains?|income|target|benchmark|rate)\b"
_FLOW = r"contribution|\bconts\b|benefits|pensions? (paid|payroll)|expenses|transfers? out|receipts|payments"
_YEAR_OF_PAYMENT = r"^(projection |scheme )?year\b"
# These are looked for in cells.
_SEX_STATUS_OR_NI_NUMBER = r"^(m|f|male|female|active|deferred|pensioner|depend[ae]nt|[a-z]{2} ?(\d\d ?){3}[a-d])$"
_KIND_OF_ASSET = r"equit|gilt|bond|\bcash\b|propert|\bldi\b|credit|annuities|buy.?in|infrastructure|liquidity|\bfund\b"
_NAME_OF_SERIES = r"return.index|_index$|yield"


def resembles(sheet: Sheet) -> Literal["members", "assets", "cashflows"] | None:
    """Which of a scheme's main tables a sheet looks like, if any."""
    content = content_of(loose_table(sheet, ROWS_JUDGED))
    return content if content == "members" or content == "assets" or content == "cashflows" else None


def content_of(table: LooseTable) -> Content | None:
    """What a table seems to hold, or None if it has no column of numbers."""
    if not any(column.holds_numbers for column in table.columns):
        return None
    if _looks_like_members(table):
        return "members"
    if _is_for_a_study(table):
        return "study"
    if value_columns(table):
        return "assets"
    if any(column.holds_numbers for column in table.headed(f"{_FLOW}|cash ?flow")):
        return "projections" if table.headed(_YEAR_OF_PAYMENT) else "cashflows"
    return "table"


def birth_column(table: LooseTable) -> LooseColumn | None:
    """The column of members' dates of birth, known by its heading or else by its dates and their neighbours."""
    for column in table.headed(_BIRTH):
        if column.holds_dates and not column.is_headed("spouse|partner"):
            return column
    if not any(column.mostly_matches(_SEX_STATUS_OR_NI_NUMBER) for column in table.columns) and not (
        table.headed(_IDENTIFIER) and table.headed(_BENEFIT)
    ):
        return None
    long_ago = date(date.today().year - _YOUNGEST_MEDIAN_AGE, 1, 1)
    old = [column for column in table.columns if column.holds_dates and column.mostly(column.dates < long_ago)]
    return min(old, key=lambda column: column.dates.to_physical().to_frame().median().item(), default=None)


def benefit_columns(table: LooseTable) -> list[LooseColumn]:
    """The columns that could be members' salaries or pensions."""
    numbers = [column for column in table.columns if column.holds_numbers and column.largest >= _SMALLEST_BENEFIT]
    return [column for column in numbers if not column.is_headed(rf"{_IDENTIFIER}|\b(age|nra|year)$")]


def _looks_like_members(table: LooseTable) -> bool:
    amounts = benefit_columns(table)
    if amounts and birth_column(table):
        return True
    # Some lists give an age or a year of birth. Unlike a table of factors, they also say whose each row is.
    has_age = any(column.holds_numbers for column in table.headed(rf"\bage\b|\byob\b|{_BIRTH}"))
    has_benefit = any(column.is_headed(_BENEFIT) for column in amounts)
    return has_age and has_benefit and bool(table.headed(r"\b(id|ref|reference|(sur)?name|(member|ni) (no|number))\b"))


def _is_for_a_study(table: LooseTable) -> bool:
    """Whether a table is in Fundline's own layout for a fund's history, holdings or deals, or for scenarios."""
    headings = {column.written_heading for column in table.columns}
    for declared in (HISTORY, HOLDINGS, TRANSACTIONS):
        needed = {column.name for column in declared.columns if not column.optional}
        if needed <= headings and not headings <= {column.name for column in ASSETS.columns}:
            return True
    return headings == {column.name for column in MONTH_ENDS.columns} or {"path", "year"} <= headings


def value_columns(table: LooseTable) -> list[LooseColumn]:
    """The columns that give the values of a fund's holdings. There are none unless the table looks like assets."""
    if table.headed("^(series|measure)$"):  # market data, or Fundline's own figures
        return []
    numbers = [column for column in table.columns if column.holds_numbers]
    numbers = [column for column in numbers if not column.is_headed(f"{_NOT_A_VALUE}|{_IDENTIFIER}")]
    labels = [column for column in label_columns(table) if not column.mostly_matches(_NAME_OF_SERIES)]
    names_assets = any(column.mostly_matches(_KIND_OF_ASSET) for column in labels)
    large = [column for column in numbers if column.largest >= _SMALLEST_HOLDING]

    if names_assets or any(column.is_headed(_HOLDING) for column in labels):
        values = [column for column in numbers if column.is_headed(rf"{_VALUE}|\b(m|000s?|million)$")]
        values = [column for column in values if column.largest > 1]
        by_date = [column for column in large if column.heading_periods]
        if values or by_date:
            return list(dict.fromkeys([*values, *by_date]))
        if names_assets:
            return [column for column in large if not column.is_headed(_FLOW)]
    if date_column(table):
        by_class = [column for column in large if column.is_headed(_KIND_OF_ASSET) and not column.is_headed("flow")]
        by_class = [column for column in by_class if not column.is_headed(r"index$")]
        return by_class or [column for column in large if column.is_headed(r"(market|asset|portfolio) value")]
    return []


def label_columns(table: LooseTable) -> list[LooseColumn]:
    return [column for column in table.columns if not (column.holds_numbers or column.holds_dates)]


def date_column(table: LooseTable) -> LooseColumn | None:
    """The column that dates each row. A holding's own dates, such as when it was bought, do not count."""
    dated = [column for column in table.columns if column.holds_dates]
    return next((column for column in dated if not column.is_headed("matur|redem|purchas|acqui|incep|issue")), None)


def is_one_class(column: LooseColumn) -> bool:
    """Whether a column of values is headed with an asset class, in a table that has a column for each."""
    return column.is_headed(_KIND_OF_ASSET) and not column.is_headed(_VALUE)
