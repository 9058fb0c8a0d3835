"""Bounds on a year's inflation, returns and yields, whether they come from a model, a user's file or history.

A *path* is one simulated future, year by year. This module has the contract (the required columns and rules) for a
user's own file of paths, a test that a model's parameters do not make its paths explode, and a limit on each year of
market history.
"""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from fundline.checks.declarations import InputColumn, Rule, Table
from fundline.checks.findings import Finding
from fundline.models.arrays import Floats
from fundline.models.scenarios.paths import CLASSES, STANDS_FOR, YIELDS, Paths


class Bounds(NamedTuple):
    """The lowest and highest that a yearly rate can be, as decimals."""

    low: float
    high: float


_GROWTH_BOUNDS = Bounds(-0.5, 1.0)  # of prices and of salaries
_RETURN_BOUNDS = Bounds(-0.99, 4.0)
_YIELD_BOUNDS = {
    "dividend_yield": Bounds(0.001, 0.5),
    "gilt_yield": Bounds(-0.1, 0.6),
    "real_yield": Bounds(-0.15, 0.3),
    "cash_return": Bounds(-0.1, 1.0),
}
# These are wider than any year's change in the UK since 1970. Other asset classes use the bounds for equities.
_HISTORICAL_BOUNDS = {
    "prices": Bounds(-0.15, 0.4),
    "salaries": Bounds(-0.15, 0.4),
    "cash": Bounds(-0.05, 0.3),
    "equities": Bounds(-0.7, 1.7),
}
# The proportion of simulated years that may lie outside a pair of bounds. It is not nil, because the models'
# distributions are unbounded.
_TOLERATED_SHARE = 0.001

# A file need not give the returns on classes such as property, because a similar class's returns can stand for them.
_OPTIONAL_CLASSES = tuple(STANDS_FOR)
# The heading in a file of paths for each asset class's return, and for each yield of `Paths`.
RETURN_COLUMNS = {name: f"{name}_return" for name in (*CLASSES, *_OPTIONAL_CLASSES)}
# `Paths.cash_return` is really a yield: the rate on cash for the year ahead. So its heading is cash_yield.
YIELD_COLUMNS = {name: name.replace("return", "yield") for name in YIELDS}


def _yearly_change_column(name: str, meaning: str, bounds: Bounds, *, optional: bool = False) -> InputColumn:
    """A column of growth or return over each year. Its cells may be blank, because year 0 has none."""
    return InputColumn(
        name,
        "rate",
        meaning,
        unit="decimal",
        blank=True,
        optional=optional,
        rare=optional,  # the column is left out of the parsed table unless the file has it
        minimum=bounds.low,
        maximum=bounds.high,
    )


def _yearly_change_columns() -> list[InputColumn]:
    columns = [
        _yearly_change_column("inflation", "Rise in prices over the year", _GROWTH_BOUNDS),
        _yearly_change_column("salary_growth", "Rise in salaries over the year", _GROWTH_BOUNDS),
    ]
    for asset_class, name in RETURN_COLUMNS.items():
        optional = asset_class in _OPTIONAL_CLASSES
        columns.append(
            _yearly_change_column(name, "Nominal total return over the year", _RETURN_BOUNDS, optional=optional)
        )
    return columns


def _yield_columns() -> Iterator[InputColumn]:
    for series, name in YIELD_COLUMNS.items():
        low, high = _YIELD_BOUNDS[series]
        yield InputColumn(name, "rate", "Yield at the year's end", unit="decimal", minimum=low, maximum=high)


def _scenario_rules() -> Iterator[Rule]:
    year = pl.col("year")
    is_year_0 = year == 0
    for column in _yearly_change_columns():
        change = pl.col(column.name)
        is_filled_in = is_year_0 | change.is_not_null()
        if column.optional:
            is_filled_in |= change.count() == 0  # the whole column is left out
        yield Rule(column.name, holds=is_filled_in, problem="is blank", remedy="Fill it in for every year but year 0.")
        yield Rule(
            column.name,
            holds=~is_year_0 | (change == 0),  # a blank passes every rule
            problem="would be ignored in year 0",
            remedy="Year 0 has the opening yields alone.",
        )

    # A rule gives a verdict on every row. So that an incomplete path is reported once, only its first row can fail.
    is_after_first_year_of_path = year.min().over("path") < year
    path_has_every_year = year.n_unique().over("path") > year.max()  # the years 0 to N are N + 1 years
    yield Rule(
        "year",
        holds=is_after_first_year_of_path | path_has_every_year,
        problem="starts a path that lacks some years",
        remedy="Give every path a row for each year from 0 to the last.",
    )
    # This asks whether the file has a year after 0. Adding `year`, which is never negative, spreads the one answer
    # over every row without changing it.
    yield Rule("year", holds=year.max() + year > 0, problem="is the only year", remedy="Add the years from 1 on.")


SCENARIOS = Table(
    "scenarios",
    columns=(
        InputColumn("path", "text", "The path's name or number", aliases=("scenario", "simulation", "trial")),
        InputColumn("year", "whole number", "Years from the start; year 0 has the opening yields", minimum=0),
        *_yearly_change_columns(),
        *_yield_columns(),
    ),
    key=("path", "year"),
    rules=tuple(_scenario_rules()),
)


def explosion_errors(paths: Paths, file: str) -> Iterator[Finding]:
    """Generates an error for each series that goes beyond what is possible too often, or is ever infinite.

    `paths` is a long trial of an economic model, run with the user's own parameters from the named `file`.
    """
    for label, values, (low, high) in _series_with_bounds(paths):
        is_within = (values >= low) & (values <= high)
        share_outside = 1 - float(is_within.mean())
        if share_outside > _TOLERATED_SHARE or not np.isfinite(values).all():
            problem = (
                f"makes the model explode: in a trial, {label.replace('_', ' ')} is outside {low:.1%} to {high:.0%}"
                f" in {share_outside:.1%} of years"
            )
            yield Finding(problem, "Reduce the persistence, the shocks or the means that drive it.", file)


def _series_with_bounds(paths: Paths) -> Iterator[tuple[str, Floats, Bounds]]:
    """Generates each series of the paths: its name in messages, its values by path and year, and its bounds."""
    yield "inflation", paths.inflation, _GROWTH_BOUNDS
    yield "salary growth", paths.salary_growth, _GROWTH_BOUNDS
    for asset_class, returns in paths.returns.items():
        yield f"the return on {asset_class}", returns, _RETURN_BOUNDS
    for series in YIELDS:
        yield f"the {YIELD_COLUMNS[series]}", getattr(paths, series), _YIELD_BOUNDS[series]


def implausible_year(name: str, closing: date, growth: float) -> Finding | None:
    """An error if a series grew implausibly in the year of history that ends on `closing`, and otherwise None.

    `name` is "prices", "salaries" or an asset class. The usual checks of market data compare each month with the one
    before, so they cannot see a fault in a series that is only yearly.
    """
    low, high = _HISTORICAL_BOUNDS.get(name, _HISTORICAL_BOUNDS["equities"])
    if low <= growth <= high:
        return None
    problem = f"{name} moved by {growth:+.0%} in the year to {closing:%Y-%m}, which is outside {low:.0%} to {high:+.0%}"
    return Finding(problem, "Check the series at both ends of that year.", file="market", kind="plausibility")
