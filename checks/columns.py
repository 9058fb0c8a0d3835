"""How columns are declared, and those of the market and the fund.

Parsing, contracts and the data dictionary all follow from the declarations.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import polars as pl

from fundline.models.asset_classes import ASSET_CLASSES, BONDS, LDI, RETURN_SERIES

RATE_SERIES = ("equity_dividend_yield", "gilt_yield", "real_yield")
# Statistics of a whole month: the day that they are dated does not matter.
MONTHLY_SERIES = ("rpi", "cpi", "earnings_index")
INDEX_SERIES = (*RETURN_SERIES.values(), *MONTHLY_SERIES)


@dataclass(frozen=True)
class InputColumn:
    name: str
    type: Literal["text", "code", "date", "number", "rate", "whole number"]
    meaning: str
    unit: str = ""
    blank: bool = False  # a cell may be empty
    optional: bool = False  # the column may be left out
    choices: tuple[str, ...] = ()
    minimum: float | None = None
    maximum: float | None = None
    rare: bool = False  # left out of the table as read, when the file leaves it out
    whole_months: bool = False  # a month alone stands for its end
    aliases: tuple[str, ...] = ()  # other usual headings

    @property
    def dtype(self) -> pl.DataType:
        if self.type in ("text", "code"):
            return pl.String()
        return pl.Date() if self.type == "date" else pl.Float64()


@dataclass(frozen=True, eq=False)
class Rule:
    """A condition on each row. It does not apply where it is null."""

    column: str
    holds: pl.Expr
    problem: str
    remedy: str


@dataclass(frozen=True)
class Table:
    name: str
    columns: tuple[InputColumn, ...]
    key: tuple[str, ...] = ()
    rules: tuple[Rule, ...] = ()
    # For a column of dates, the earliest and latest possible, which settle a two-digit year.
    windows: Mapping[str, tuple[pl.Expr, pl.Expr]] = field(default_factory=dict)


def amount(name: str, meaning: str, unit: str = "currency", optional: bool = True) -> InputColumn:
    return InputColumn(name, "number", meaning, unit, blank=True, optional=optional, minimum=0)


_THIS_ERA = Rule("date", pl.col("date").dt.year().is_between(1900, 2099), "is in no likely year", "Correct it.")
_CLASS = pl.col("asset_class")
_BY_RATIO = pl.any_horizontal(pl.col("interest_hedge", "inflation_hedge").is_not_null())
_BY_DURATION = pl.any_horizontal(pl.col("duration", "inflation_duration").is_not_null())


def _exposure(name: str, meaning: str, longest: float | None = None) -> InputColumn:
    column = InputColumn(name, "rate", meaning, blank=True, optional=True, minimum=0, maximum=1.5, rare=True)
    return replace(column, type="number", unit="years", maximum=longest) if longest else column


ASSETS = Table(
    "assets",
    (
        InputColumn(
            "date",
            "date",
            "The statement's date; a statement lists the whole fund",
            aliases=("as at", "valuation date", "statement date"),
        ),
        InputColumn(
            "asset_class", "code", "Asset class", choices=tuple(ASSET_CLASSES), aliases=("class", "asset", "asset type")
        ),
        InputColumn("market_value", "number", "Market value", "currency", minimum=0, aliases=("value", "mv", "amount")),
        _exposure("duration", "Of bonds; or of LDI to interest rates, with its leverage", 200),
        _exposure("inflation_duration", "Of LDI to inflation, with its leverage", 200),
        _exposure("interest_hedge", "In place of those: the share of the liability's PV01 that LDI hedges"),
        _exposure("inflation_hedge", "And the share of its IE01"),
    ),
    key=("date", "asset_class"),
    rules=(
        _THIS_ERA,
        Rule(
            "market_value",
            pl.col("market_value").fill_null(1).abs().sum().over("date") > 0,
            "the statement adds up to nothing",
            "Give the fund's market value at that date, or remove the statement.",
        ),
        Rule(
            "asset_class",
            (_CLASS != LDI)
            | (pl.col("market_value") == 0)
            | (pl.all_horizontal(pl.col("duration", "inflation_duration").is_not_null()) & ~_BY_RATIO)
            | (pl.all_horizontal(pl.col("interest_hedge", "inflation_hedge").is_not_null()) & ~_BY_DURATION),
            "LDI does not say what it hedges",
            "Give interest_hedge and inflation_hedge, or duration and inflation_duration; one pair, with 0 for none.",
        ),
        Rule(
            "asset_class",
            (_CLASS == LDI) | ~(_BY_RATIO | pl.col("inflation_duration").is_not_null()),
            "only LDI takes a hedge or an inflation duration",
            "Leave them blank for other classes: their own hedging is worked out.",
        ),
        Rule(
            "duration",
            pl.col("duration").is_null() | _CLASS.is_in([*BONDS, LDI]),
            "would be ignored, since only bonds and LDI take a duration",
            "Leave it blank.",
        ),
        Rule(
            "duration",
            ~_CLASS.is_in(BONDS) | pl.col("duration").is_between(0.25, 60),
            "is outside 0.25 to 60 years",
            "Give it in years. State leveraged funds as ldi, and the shortest paper as cash.",
        ),
    ),
)

CASHFLOWS = Table(
    "cashflows",
    (
        InputColumn("date", "date", "When the money moved", aliases=("payment date", "month"), whole_months=True),
        amount("contributions", "Paid in, by employer and members"),
        amount("benefits", "Paid out as benefits"),
        amount("expenses", "Paid out as expenses"),
    ),
    rules=(_THIS_ERA,),
)

_BARE_RATE = "is too large for a rate", "Write 5% as 0.05 or as 5%, not as 5."
SERIES = Table(
    "series",
    (
        InputColumn("date", "date", "The day observed; a month takes its last observation", whole_months=True),
        InputColumn("series", "code", "The series' name"),
        InputColumn("value", "rate", "An index level, or a rate as a decimal"),
        InputColumn("currency", "text", "Three-letter code of its market", blank=True, optional=True, rare=True),
    ),
    key=("date", "currency", "series"),
    rules=(
        Rule("value", ~pl.col("series").is_in(RATE_SERIES) | (pl.col("value").abs() < 1), *_BARE_RATE),
        Rule(
            "value",
            ~pl.col("series").is_in(INDEX_SERIES) | (pl.col("value") > 0),
            "an index level is not positive",
            "Give the level of the index, not its change.",
        ),
    ),
)

CURVES = Table(
    "curves",
    (
        InputColumn("date", "date", "The day observed; a month takes its last curve", whole_months=True),
        InputColumn("currency", "text", "Three-letter code"),
        InputColumn("curve", "code", "`nominal`, `real` or `inflation` for government curves; others have their own"),
        InputColumn("term", "number", "Term to maturity", "years"),
        InputColumn("rate", "rate", "Spot rate, continuously compounded", "decimal"),
    ),
    key=("date", "currency", "curve", "term"),
    rules=(
        Rule("term", pl.col("term") > 0, "is not positive", "Give the term in years."),
        Rule("rate", pl.col("rate").abs() < 1, *_BARE_RATE),
    ),
)
