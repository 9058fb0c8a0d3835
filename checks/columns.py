"""Each input column, declared once. Parsing, contracts and the data dictionary all follow from here."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import polars as pl

from fundline.models.assets.returns import ASSET_CLASSES
from fundline.models.liabilities.benefits import Benefits
from fundline.models.liabilities.cells import STATUSES

RATE_SERIES = ("equity_dividend_yield", "gilt_yield", "real_yield")
RETURN_SERIES = {asset_class: f"{asset_class}_total_return_index" for asset_class in ASSET_CLASSES}
RETURN_SERIES["equities"] = "equity_total_return_index"
# Statistics of a whole month: the day that they are dated does not matter.
MONTHLY_SERIES = ("rpi", "cpi", "earnings_index")
INDEX_SERIES = (*RETURN_SERIES.values(), *MONTHLY_SERIES)


@dataclass(frozen=True)
class Column:
    name: str
    type: Literal["text", "code", "date", "number", "rate", "whole number"]
    meaning: str
    unit: str = ""
    blank: bool = False  # a cell may be empty
    optional: bool = False  # the column may be left out
    choices: tuple[str, ...] = ()
    minimum: float | None = None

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
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    rules: tuple[Rule, ...] = ()


def _amount(name: str, meaning: str, unit: str = "currency", optional: bool = True) -> Column:
    return Column(name, "number", meaning, unit, blank=True, optional=optional, minimum=0)


PENSION = _amount(
    "pension_TRANCHE",
    "Pension in that tranche, with increases to the extract's date",
    "currency a year",
    False,
)
MEMBERS = Table(
    "members",
    (
        Column("member_id", "text", "The administrator's identifier"),
        Column("status", "code", "Status at the extract's date", choices=STATUSES),
        Column("sex", "code", "Chooses the mortality table", choices=("M", "F")),
        Column("date_of_birth", "date", "Date of birth"),
        Column("date_joined", "date", "Start of an active's pensionable service", blank=True, optional=True),
        _amount("salary", "An active's pensionable salary", "currency a year"),
        PENSION,
    ),
    key=("member_id",),
)


def members_table(benefits: Benefits, at: date) -> Table:
    """The contract for one scheme's extract at one date."""
    pensions = [tranche.column for tranche in benefits.tranches]
    active = pl.col("status") == "active"
    given = pl.any_horizontal(pl.col(pensions).is_not_null())
    by_formula = active if benefits.accrual else pl.lit(False)
    joined, salary = pl.col("date_joined"), pl.col("salary")
    late = "is after the extract's date", "Correct the date, or name the file for the extract's true date."
    rules = (
        Rule("date_of_birth", pl.col("date_of_birth") <= at, *late),
        Rule("date_joined", joined <= at, *late),
        Rule("date_joined", joined > pl.col("date_of_birth"), "is not after the birth", "Correct either date."),
        Rule(
            "date_joined",
            ~by_formula | given | joined.is_not_null(),
            "an active with no pension given has no date of joining",
            "Give the date, or the pension accrued so far.",
        ),
        Rule("salary", ~by_formula | (salary.fill_null(0) > 0), "an active has no salary", "Give the salary."),
        Rule(
            pensions[0],
            by_formula | given,
            "the member has no pension in any tranche",
            "Give the yearly pension, or 0 if there truly is none.",
        ),
    )
    columns = (*MEMBERS.columns[:-1], *(replace(PENSION, name=name) for name in pensions))
    return replace(MEMBERS, columns=columns, rules=rules)


ASSETS = Table(
    "assets",
    (
        Column("date", "date", "The statement's date; a statement lists the whole fund"),
        Column("asset_class", "code", "Asset class", choices=ASSET_CLASSES),
        Column("market_value", "number", "Market value", "currency", minimum=0),
    ),
    key=("date", "asset_class"),
    rules=(
        Rule(
            "market_value",
            pl.col("market_value").fill_null(1).abs().sum().over("date") > 0,
            "the statement adds up to nothing",
            "Give the fund's market value at that date, or remove the statement.",
        ),
    ),
)

CASHFLOWS = Table(
    "cashflows",
    (
        Column("date", "date", "When the money moved"),
        _amount("contributions", "Paid in, by employer and members"),
        _amount("benefits", "Paid out as benefits"),
        _amount("expenses", "Paid out as expenses"),
    ),
)

MORTALITY = Table(
    "mortality",
    (
        Column("age", "whole number", "Exact age", "years", minimum=0),
        Column("qx", "rate", "Chance of dying within a year", minimum=0),
    ),
    rules=(
        Rule(
            "age",
            pl.col("age").diff() == 1,
            "does not follow the age above",
            "List every age once, in order.",
        ),
        Rule("age", pl.col("age") <= 150, "is over 150", "End the table by age 150."),
        Rule("qx", pl.col("qx") <= 1, "is above 1", "Give a probability, not a rate per thousand."),
    ),
)

_BARE_RATE = "is too large for a rate", "Write 5% as 0.05 or as 5%, not as 5."
SERIES = Table(
    "series",
    (
        Column("date", "date", "The day observed; a month takes its last observation"),
        Column("series", "code", "The series' name"),
        Column("value", "rate", "An index level, or a rate as a decimal"),
    ),
    key=("date", "series"),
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
        Column("date", "date", "The day observed; a month takes its last curve"),
        Column("currency", "text", "Three-letter code"),
        Column("curve", "code", "`nominal`, `real` or `inflation` for government curves; others have their own"),
        Column("term", "number", "Term to maturity", "years"),
        Column("rate", "rate", "Spot rate, continuously compounded", "decimal"),
    ),
    key=("date", "currency", "curve", "term"),
    rules=(
        Rule("term", pl.col("term") > 0, "is not positive", "Give the term in years."),
        Rule("rate", pl.col("rate").abs() < 1, *_BARE_RATE),
    ),
)
