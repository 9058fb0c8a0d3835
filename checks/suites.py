"""The named suites of Great Expectations, a library for testing data, and the table that each suite tests.

An *expectation* is one test of a table, and a *suite* is a named list of them. Fundline's own expectations are made
from its limits, in `expectations.py`. A firm can add to any suite, and may then name only the columns declared here.
Rates are decimals, so 0.01 is one percentage point.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from fundline.checks.columns import MONTHLY_SERIES, RATE_SERIES
from fundline.models.asset_classes import ASSET_CLASSES, RETURN_SERIES
from fundline.models.liabilities.benefits import STATUSES

CURVE_TERMS = (1, 5, 10, 15, 20, 25, 30, 40)  # in years: the terms whose rates have columns of their own


@dataclass(frozen=True)
class Suite:
    """A suite's name, and the columns of its table. Every table also has a `month`, such as "2022-09", and a `date`."""

    name: str
    description: str
    texts: tuple[str, ...]  # the columns of text
    numbers: tuple[str, ...]  # the columns of numbers
    series: tuple[str, ...] = ()  # the market series that have rows in the table

    @property
    def schema(self) -> Mapping[str, type[pl.DataType]]:
        texts = dict.fromkeys((*self.texts, "month"), pl.String)
        return {**texts, "date": pl.Date, **dict.fromkeys(self.numbers, pl.Float64)}

    def table(self, measured: pl.DataFrame) -> pl.DataFrame:
        """The suite's columns of a frame whose `month` is a date.

        The library would take a number that is undefined, such as 0/0, for a blank and pass it. So it becomes infinity.
        """
        numbers = pl.col(self.numbers).cast(pl.Float64).fill_nan(float("inf"))
        return measured.select(*self.texts, pl.col("month").dt.strftime("%Y-%m"), "date", numbers)


_TIMING = ("days_old", "days_since_first", "gap")
_OF_AN_INDEX = ("value", "growth", "move", "join", *_TIMING)

YIELD_CURVES = Suite(
    "yield_curves",
    "Each curve's level, shape, length and move in each month",
    texts=("curve",),
    numbers=(
        *(f"rate_{term}y" for term in CURVE_TERMS),
        *("lowest", "highest", "longest", "longest_gilt", "shortening", "missing_terms"),
        *("kink", "tail", "move", "jump", *_TIMING),
    ),
)
MARKET_YIELDS = Suite(
    "market_yields",
    "The level and move of gilt, real and dividend yields, and the statutory rates",
    texts=("series", "currency"),
    numbers=("value", "in_sterling", "move", "jump", "multiple", *_TIMING),
    series=RATE_SERIES,
)
RETURN_INDICES = Suite(
    "return_indices",
    "Each total return index's growth in each month",
    texts=("series", "currency"),
    numbers=_OF_AN_INDEX,
    series=tuple(dict.fromkeys(RETURN_SERIES.values())),
)
PRICE_INDICES = Suite(
    "price_indices",
    "The growth of prices and earnings in each month",
    texts=("series", "currency"),
    numbers=_OF_AN_INDEX,
    series=MONTHLY_SERIES,
)
ASSET_STATEMENTS = Suite(
    "asset_statements",
    "Each statement's total, its growth since the last, and its mix of assets",
    texts=(),
    numbers=("total", "growth", *ASSET_CLASSES, *(f"{name}_share" for name in ASSET_CLASSES)),
)
EXTRACT_SUMMARIES = Suite(
    "extract_summaries",
    "Each membership extract's totals, its ranges of ages and amounts, and its changes since the last",
    texts=(),
    numbers=(
        *("members", "total_payroll", "total_pensions", "average_salary", "average_age"),
        *(name for status in STATUSES for name in (f"{status}s", f"{status}_average_age", f"{status}_total_pensions")),
    ),
)

SERIES_SUITES = (MARKET_YIELDS, RETURN_INDICES, PRICE_INDICES)
MARKET_SUITES = (YIELD_CURVES, *SERIES_SUITES)
SUITES = {suite.name: suite for suite in (*MARKET_SUITES, ASSET_STATEMENTS, EXTRACT_SUMMARIES)}
