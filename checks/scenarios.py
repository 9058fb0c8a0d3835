"""What is possible in a year of an economy, whether it comes from a model, a user's file or history."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from fundline.checks.columns import InputColumn, Rule, Table
from fundline.checks.findings import Finding
from fundline.models.scenarios.paths import CLASSES, STANDS_FOR, YIELDS, Paths

GROWTH, RETURN = (-0.5, 1.0), (-0.99, 4.0)
YIELD_LIMITS = {
    "dividend_yield": (0.001, 0.5),
    "gilt_yield": (-0.1, 0.6),
    "real_yield": (-0.15, 0.3),
    "cash_return": (-0.1, 1.0),
}
# Wider than any year of the UK's since 1970. Other classes are held to the limits for equities.
_IN_HISTORY = {"prices": (-0.15, 0.4), "salaries": (-0.15, 0.4), "cash": (-0.05, 0.3), "equities": (-0.7, 1.7)}
_BEYOND = 0.001  # the share of a model's years that may lie beyond each limit: its tails have no end
_OPTIONAL = tuple(STANDS_FOR)  # a file need not give these returns, since a basic class can stand for each
RETURN_COLUMNS = {name: f"{name}_return" for name in dict.fromkeys((*CLASSES, *_OPTIONAL))}
YIELD_COLUMNS = {name: name.replace("return", "yield") for name in YIELDS}


def _rate(
    name: str, meaning: str, limits: tuple[float, float], blank: bool = True, optional: bool = False
) -> InputColumn:
    return InputColumn(
        name, "rate", meaning, "decimal", blank, optional, minimum=limits[0], maximum=limits[1], rare=optional
    )


def _over_the_year(name: str) -> Iterator[Rule]:
    value, opening = pl.col(name), pl.col("year") == 0
    yield Rule(name, opening | value.is_not_null() | (value.count() == 0) & (name[:-7] in _OPTIONAL), *_BLANK)
    yield Rule(name, ~opening | (value == 0), "would be ignored in year 0", "Year 0 has the opening yields alone.")


_BLANK = "is blank", "Fill it in for every year but year 0."
_YEAR = pl.col("year")
SCENARIOS = Table(
    "scenarios",
    (
        InputColumn("path", "text", "The path's name or number", aliases=("scenario", "simulation", "trial")),
        InputColumn("year", "whole number", "Years from the start; year 0 has the opening yields", minimum=0),
        _rate("inflation", "Rise in prices over the year", GROWTH),
        _rate("salary_growth", "Rise in salaries over the year", GROWTH),
        *(
            _rate(column, "Nominal total return over the year", RETURN, optional=name in _OPTIONAL)
            for name, column in RETURN_COLUMNS.items()
        ),
        *(_rate(column, "At the year's end", YIELD_LIMITS[name], False) for name, column in YIELD_COLUMNS.items()),
    ),
    key=("path", "year"),
    rules=(
        *(rule for name in ("inflation", "salary_growth", *RETURN_COLUMNS.values()) for rule in _over_the_year(name)),
        Rule(
            "year",
            (_YEAR.min().over("path") < _YEAR) | (_YEAR.n_unique().over("path") > _YEAR.max()),
            "starts a path that lacks some years",
            "Give every path a row for each year from 0 to the last.",
        ),
        Rule("year", _YEAR.max() + _YEAR > 0, "is the only year", "Add the years from 1 on."),
    ),
)


def explosions(paths: Paths, file: str) -> Iterator[Finding]:
    """Of a long trial of a model with a user's parameters."""
    series = [("inflation", paths.inflation, GROWTH), ("salary growth", paths.salary_growth, GROWTH)]
    series += [(f"the return on {name}", each, RETURN) for name, each in paths.returns.items()]
    series += [(f"the {YIELD_COLUMNS[name]}", getattr(paths, name), YIELD_LIMITS[name]) for name in YIELDS]
    for name, values, (low, high) in series:
        beyond = 1 - float(((values >= low) & (values <= high)).mean())
        if beyond > _BEYOND or not np.isfinite(values).all():
            problem = (
                f"makes the model explode: in a trial, {name.replace('_', ' ')} is outside {low:.1%} to {high:.0%}"
                f" in {beyond:.1%} of years"
            )
            yield Finding(problem, "Reduce the persistence, the shocks or the means that drive it.", file)


def implausible_year(name: str, closing: date, growth: float) -> Finding | None:
    """The market's checks compare months, so cannot see a fault in a series that is only yearly."""
    low, high = _IN_HISTORY.get(name, _IN_HISTORY["equities"])
    if low <= growth <= high:
        return None
    problem = f"{name} moved by {growth:+.0%} in the year to {closing:%Y-%m}, which is outside {low:.0%} to {high:+.0%}"
    return Finding(problem, "Check the series at both ends of that year.", "market", kind="plausibility")
