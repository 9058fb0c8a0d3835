"""The contracts for a fund's asset statements and cash flows, and for market series and yield curves.

A *contract* is a table's columns and the rules that each row obeys; declarations.py defines its parts.
"""

import polars as pl

from fundline.checks.declarations import InputColumn, Rule, Table, amount_column, rare_column
from fundline.models.asset_classes import ASSET_CLASSES, BONDS, CASH, LDI, RETURN_SERIES
from fundline.models.economy.index_names import SECTION_148

# The market series that valuations use. Each is either a rate, written as a decimal, or the level of an index.
SEPTEMBER_RATE = "september_rate"
YEARLY_SERIES = (SEPTEMBER_RATE, SECTION_148)  # the rates in the UK's orders, of which there is one a year
RATE_SERIES = ("equity_dividend_yield", "gilt_yield", "real_yield", *YEARLY_SERIES)
MONTHLY_SERIES = ("rpi", "cpi", "earnings_index")  # statistics of a whole month, so their day does not matter
INDEX_SERIES = (*RETURN_SERIES.values(), *MONTHLY_SERIES)
SERIES_IN_USE = (*RATE_SERIES, *INDEX_SERIES)  # every series that a valuation can ask for

_YEAR_IS_LIKELY = Rule(
    "date", holds=pl.col("date").dt.year().is_between(1900, 2099), problem="is in no likely year", remedy="Correct it."
)


# The columns of a statement that say how a holding responds to the market.
HEDGE_RATIO_COLUMNS = ("interest_hedge", "inflation_hedge")
EXPOSURE_COLUMNS = ("duration", "inflation_duration", *HEDGE_RATIO_COLUMNS)
MOST_HEDGED = 1.5  # as a share of the liability's risk
_NAME_OF_ANOTHER_VALUE = r"\b(of which|opening|brought forward|b/f|book (cost|value)|mid (price|value))\b|\bmid\)?$"
_NAME_OF_A_DEBT = (
    r"(?i)^(net )?current liabilities$|^(bank )?overdraft$|^creditors$|^repos? (borrowings?|liabilit\w+|payable)$"
)


def _duration_column(name: str, meaning: str) -> InputColumn:
    return rare_column(name, "number", meaning, unit="years", minimum=0, maximum=200)


def _hedge_ratio_column(name: str, meaning: str) -> InputColumn:
    return rare_column(name, "rate", meaning, minimum=0, maximum=MOST_HEDGED)


def _plain(column: str) -> pl.Expr:
    """A column of names in the form in which they are compared: in lower case, with single spaces."""
    return pl.col(column).str.to_lowercase().str.replace_all(r"[\s_]+", " ")


def _holding_rules() -> tuple[Rule, ...]:
    """The rules that stop a holding from being counted twice, or with the wrong sign."""
    value = pl.col("market_value")
    is_cash = pl.col("asset_class") == CASH
    # A row of nil adds nothing, so it cannot be counted twice.
    holding = pl.struct("date", "asset_class", manager=_plain("manager"), fund=_plain("fund"), is_nil=value == 0)
    is_repeated = holding.is_duplicated() & (value != 0)
    is_alone_in_class = pl.len().over("date", "asset_class") == 1
    has_a_fund = pl.col("fund").is_not_null()
    is_named_as_debt = pl.any_horizontal(
        _plain(column).str.contains(_NAME_OF_A_DEBT) for column in ("fund", "asset_class as written")
    )
    return (
        Rule(
            "fund",
            holds=~(is_repeated & has_a_fund),
            problem="the same fund is listed more than once at the same date",
            remedy=(
                "If a row is repeated, or is another price or an opening value, remove it. "
                "If they are separate holdings, give each a name of its own, or name their managers."
            ),
        ),
        Rule(
            "asset_class",
            holds=~(is_repeated & ~has_a_fund),
            problem="more than one row has the same date and asset_class, and nothing tells them apart",
            remedy=(
                "If they are different holdings, name each in a column headed fund or manager, and they will be added. "
                "If a row is repeated, or is another price or an opening value, remove it."
            ),
        ),
        Rule(
            "fund",
            holds=~_plain("fund").str.contains(_NAME_OF_ANOTHER_VALUE) | is_alone_in_class,
            problem="is named as an opening value, a cost, another price or a breakdown, so may not be added",
            remedy="Keep only the closing market value of each holding.",
        ),
        Rule(
            "market_value",
            holds=(value >= 0) | is_cash,
            problem="is below 0, and only cash may be overdrawn: a short position cannot be rolled forward",
            remedy="Correct the sign, or net it off the holding that it belongs with. Give money that is owed as cash.",
        ),
        Rule(
            "market_value",
            holds=(value <= 0) | ~is_cash | ~is_named_as_debt,
            problem="is named as money that is owed, but is positive, so it would be added to the assets",
            remedy="Give it a minus sign, or put it in brackets.",
        ),
    )


def _asset_rules() -> tuple[Rule, ...]:
    """The rules for the rows of an asset statement.

    A row of liability-driven investment (LDI) must give either both hedge ratios or both durations.
    """
    is_ldi = pl.col("asset_class") == LDI
    is_bond = pl.col("asset_class").is_in(BONDS)

    hedge_ratios_given = pl.col("interest_hedge", "inflation_hedge").is_not_null()
    durations_given = pl.col("duration", "inflation_duration").is_not_null()
    has_a_hedge_ratio = pl.any_horizontal(hedge_ratios_given)
    has_a_duration = pl.any_horizontal(durations_given)
    has_only_both_durations = pl.all_horizontal(durations_given) & ~has_a_hedge_ratio
    has_only_both_hedge_ratios = pl.all_horizontal(hedge_ratios_given) & ~has_a_duration

    # A blank value is reported separately. It counts as 1 here, so that its statement is not also reported as nil.
    statement_size = pl.col("market_value").fill_null(1).abs().sum().over("date")
    return (
        _YEAR_IS_LIKELY,
        *_holding_rules(),
        Rule(
            "market_value",
            holds=(statement_size > 0) | pl.col("manager").is_not_null(),
            problem="the statement adds up to nothing",
            remedy=(
                "Give the fund's market value at that date, or remove the statement. "
                "To say that one manager holds nothing, name the manager in a column headed manager."
            ),
        ),
        Rule(
            "asset_class",
            holds=~is_ldi | (pl.col("market_value") == 0) | has_only_both_durations | has_only_both_hedge_ratios,
            problem="LDI does not say what it hedges",
            remedy=(
                "Give interest_hedge and inflation_hedge, or duration and inflation_duration; "
                "one pair, with 0 for none."
            ),
        ),
        Rule(
            "asset_class",
            holds=is_ldi | ~(has_a_hedge_ratio | pl.col("inflation_duration").is_not_null()),
            problem="only LDI takes a hedge or an inflation duration",
            remedy="Leave them blank for other classes: their own hedging is worked out.",
        ),
        Rule(
            "duration",
            holds=pl.col("duration").is_null() | is_bond | is_ldi,
            problem="would be ignored, since only bonds and LDI take a duration",
            remedy="Leave it blank.",
        ),
        Rule(
            "duration",
            holds=~is_bond | pl.col("duration").is_between(0.25, 60),
            problem="is outside 0.25 to 60 years",
            remedy="Give it in years. State leveraged funds as ldi, and the shortest paper as cash.",
        ),
    )


ASSETS = Table(
    "assets",
    columns=(
        InputColumn(
            "date",
            "date",
            "The statement's date; the rows of one date list the whole fund",
            aliases=("as at", "valuation date", "statement date"),
        ),
        InputColumn(
            "asset_class", "code", "Asset class", choices=tuple(ASSET_CLASSES), aliases=("class", "asset", "asset type")
        ),
        InputColumn(
            "market_value",
            "number",
            "Market value of the holding; negative only for cash that is overdrawn",
            unit="currency",
            aliases=("value", "mv", "amount"),
        ),
        rare_column("fund", "text", "The pooled fund or other holding, where a class has several rows"),
        rare_column("manager", "text", "The manager whose part of the fund the row is in"),
        _duration_column("duration", "Duration of bonds; for LDI, its duration to interest rates, with its leverage"),
        _duration_column("inflation_duration", "Duration of LDI to inflation, with its leverage"),
        _hedge_ratio_column(
            "interest_hedge",
            "Share of the liability's interest-rate risk (PV01) that LDI hedges; in place of `duration`",
        ),
        _hedge_ratio_column(
            "inflation_hedge",
            "Share of the liability's inflation risk (IE01) that LDI hedges; in place of `inflation_duration`",
        ),
    ),
    rules=_asset_rules(),
)

CASHFLOWS = Table(
    "cashflows",
    columns=(
        InputColumn(
            "date",
            "date",
            "When the money moved, or the last day of the period that the row is for",
            aliases=("payment date", "month", "period end"),
            whole_months=True,
        ),
        amount_column("contributions", "Contributions paid in, by employer and members"),
        amount_column("benefits", "Benefits paid out"),
        amount_column("expenses", "Expenses paid out"),
        rare_column(
            "transfers_out",
            "number",
            "Transfer values and other payments that settle members' benefits, and are not counted in `benefits`",
            unit="currency",
            minimum=0,
            aliases=("transfer out", "transfer values paid", "settlements"),
        ),
        rare_column(
            "liability_released",
            "number",
            "The liability on the solvency basis that left with `transfers_out`; by default the amount paid",
            unit="currency",
            minimum=0,
        ),
        rare_column(
            "released_from",
            "code",
            "The status in the extract of the members whose benefits were settled; by default deferred",
            choices=("active", "deferred", "pensioner", "dependant"),
        ),
        rare_column("period_start", "date", "The first day of the quarter, year or other period that the row totals"),
    ),
    rules=(
        _YEAR_IS_LIKELY,
        Rule(
            "period_start",
            holds=pl.col("period_start").is_between(pl.col("date").dt.offset_by("-18mo"), pl.col("date")),
            problem="is after the row's date, or over 18 months before it",
            remedy="Give the period's first day here, and its last day as the date.",
        ),
        *(
            Rule(
                column,
                holds=pl.col(column).is_null() | pl.col("transfers_out").is_not_null(),
                problem="would be ignored, since the row has no transfers_out",
                remedy="Give the amount that was paid as transfers_out, if only 0.",
            )
            for column in ("liability_released", "released_from")
        ),
    ),
)

_TOO_LARGE_FOR_A_RATE = "is too large for a rate"
_HOW_TO_WRITE_A_RATE = "Write 5% as 0.05 or as 5%, not as 5."
_IS_RATE = pl.col("series").is_in(RATE_SERIES)
_IS_INDEX = pl.col("series").is_in(INDEX_SERIES)

SERIES = Table(
    "series",
    columns=(
        InputColumn("date", "date", "The day observed; a month takes its last observation", whole_months=True),
        InputColumn("series", "code", "The series' name"),
        InputColumn("value", "rate", "An index level, or a rate as a decimal"),
        rare_column(
            "currency",
            "text",
            "Three-letter code of the currency of the series' market",
        ),
    ),
    key=("date", "currency", "series"),
    rules=(
        Rule(
            "value",
            holds=~_IS_RATE | (pl.col("value").abs() < 1),
            problem=_TOO_LARGE_FOR_A_RATE,
            remedy=_HOW_TO_WRITE_A_RATE,
        ),
        Rule(
            "value",
            holds=~_IS_INDEX | (pl.col("value") > 0),
            problem="an index level is not positive",
            remedy="Give the level of the index, not its change.",
        ),
    ),
)

CURVES = Table(
    "curves",
    columns=(
        InputColumn("date", "date", "The day observed; a month takes its last curve", whole_months=True),
        InputColumn("currency", "text", "Three-letter code of the curve's currency"),
        InputColumn(
            "curve",
            "code",
            "`nominal`, `real` or `inflation` for government curves; any other curve has a name of its own",
        ),
        InputColumn("term", "number", "Term to maturity", unit="years"),
        InputColumn("rate", "rate", "Spot rate, continuously compounded", unit="decimal"),
    ),
    key=("date", "currency", "curve", "term"),
    rules=(
        Rule("term", holds=pl.col("term") > 0, problem="is not positive", remedy="Give the term in years."),
        Rule("rate", holds=pl.col("rate").abs() < 1, problem=_TOO_LARGE_FOR_A_RATE, remedy=_HOW_TO_WRITE_A_RATE),
    ),
)
