"""Plausibility limits on one day's value of a series, or one day's yield curve.

A day has the same limits on its level and shape as a month has in `market.py`. Its move is measured from the
observation before, which is usually the previous business day's. A move is an error only beyond anything in UK history,
so the days of September 2022 pass with warnings. After a gap of over a week, a yield may move as far as in a month.
Rates are decimals, so 0.01 is one percentage point.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from fundline.checks.findings import Finding
from fundline.checks.market import CURVE_LIMITS, SERIES_LIMITS, finding_on, worst_of_each_curve
from fundline.checks.plausibility import Limit, breaches

Rows = Sequence[Mapping[str, Any]]  # one observation: a row for a series, or a row for each term of a curve

_NEEDS_NO_EARLIER_DAY = ("value", "in_sterling", "lowest", "highest", "longest", "longest_gilt", "kink", "tail")
_CONFIRM = "Confirm it against the publisher's figures."
_CORRECT = "Check it, and the day before, against the publisher's figures and replace the file."
_SINCE = "since the observation before"

_YIELD_MOVES = (
    Limit("jump", high=0.02, severity="error", problem=f"moved by over 2 points {_SINCE}", remedy=_CORRECT),
    Limit("move", high=0.005, severity="warning", problem=f"moved by over 0.5 points {_SINCE}", remedy=_CONFIRM),
)
_YIELD_MOVES_AFTER_GAP = (
    replace(_YIELD_MOVES[0], high=0.035, problem=f"moved by over 3.5 points {_SINCE}"),
    replace(_YIELD_MOVES[1], high=0.01, problem=f"moved by over 1 point {_SINCE}"),
)
_LONGEST_GAP_DAYS = 7
_INDEX_MOVES = (
    Limit("jump", high=0.4, severity="error", problem=f"moved by over 40% {_SINCE}", remedy=_CORRECT, check="growth"),
    Limit("move", high=0.1, severity="warning", problem=f"moved by over 10% {_SINCE}", remedy=_CONFIRM, check="growth"),
)
_CASH_MOVE = replace(_INDEX_MOVES[0], high=0.03, problem=f"moved by over 3% {_SINCE}")
_CHANGE_OF_TERMS = Limit(
    "shortening",
    low=-5,
    high=5,
    severity="warning",
    problem="ends over five years from where the last month end's does, so long rates may seem to have moved",
    remedy="Give the days and the month ends at the same terms, or set prefer = true for the daily file.",
)
_CURVE_LIMITS = (
    *(limit for limit in CURVE_LIMITS if limit.measurement in (*_NEEDS_NO_EARLIER_DAY, "missing_terms")),
    _CHANGE_OF_TERMS,
)
_PLACE = ("name", "date", "file", "sheet", "row", "column")


def implausible_day(latest: Rows, earlier: Sequence[Rows], last_month: Rows) -> list[Finding]:
    """Return the findings on a day's observation, given up to two before it, in order, and the last month end's."""
    follows_gap = bool(earlier) and (latest[0]["date"] - earlier[-1][0]["date"]).days > _LONGEST_GAP_DAYS
    yield_moves = _YIELD_MOVES_AFTER_GAP if follows_gap else _YIELD_MOVES
    if "term" in latest[0]:
        measured = _measured_curve(latest, earlier, last_month)
        limits = [*_CURVE_LIMITS, *yield_moves]
    else:
        measured = _measured_value(latest[0], [rows[0]["value"] for rows in earlier])
        limits = _series_limits(latest[0]["series"], yield_moves)
    when = str(latest[0]["date"])
    return [finding_on(rows.row(0, named=True), limit, when) for limit, rows in breaches(measured, limits, _judge)]


def _series_limits(series: str, yield_moves: Sequence[Limit]) -> list[Limit]:
    limits = [limit for limit in SERIES_LIMITS[series] if limit.measurement in _NEEDS_NO_EARLIER_DAY]
    if series == "cash_total_return_index":
        return [*limits, _CASH_MOVE]
    return [*limits, *(_INDEX_MOVES if series.endswith("_index") else yield_moves)]


def _measured_value(row: Mapping[str, Any], earlier_values: list[float]) -> pl.DataFrame:
    """Measure a day of a series. The `jump` is the smaller of its moves from the two days before, as for a month."""
    value = row["value"]
    if row["series"].endswith("_index"):
        moves = [abs(value / earlier - 1) for earlier in earlier_values]
    else:
        moves = [abs(value - earlier) for earlier in earlier_values]
    measurements = {
        "value": value,
        "in_sterling": value if row["currency"] == "GBP" else None,
        "change": value - earlier_values[-1] if moves else None,
        "move": moves[-1] if moves else None,
        "jump": min(moves, default=None),
    }
    place = {column: row[column] for column in _PLACE}
    return pl.DataFrame([place | measurements | {"quoted": str(value)}], schema_overrides=_as_floats(measurements))


def _measured_curve(rows: Rows, earlier: Sequence[Rows], last_month: Rows) -> pl.DataFrame:
    """Measure a day's curve. Moves are measured at the terms that it shares with the earlier curves."""
    earlier_rates = [{row["term"]: row["rate"] for row in curve} for curve in earlier]
    points = []
    for row in rows:
        changes = [row["rate"] - rates[row["term"]] for rates in earlier_rates if row["term"] in rates]
        moves = [abs(change) for change in changes]
        point = {column: row[column] for column in (*_PLACE, "month", "term", "rate")}
        point["change"] = changes[-1] if changes else None
        points.append(point | {"move": moves[-1] if moves else None, "jump": min(moves, default=None), "step": 1})
    curve = worst_of_each_curve(pl.DataFrame(points, schema_overrides=_as_floats(["change", "move", "jump"])))
    longest_before = last_month[-1]["term"] if last_month else None
    return curve.with_columns(shortening=pl.lit(longest_before, pl.Float64) - pl.col("longest"))


def _as_floats(columns: Mapping[str, Any] | Sequence[str]) -> dict[str, pl.DataType]:
    return dict.fromkeys(columns, pl.Float64())


def _judge(measurements: pl.DataFrame, limits: Sequence[Limit]) -> list[list[int]]:
    """Compare measurements with limits directly. Great Expectations takes seconds to start in each worker process."""
    verdicts = measurements.select(limit.is_breached.alias(str(number)) for number, limit in enumerate(limits))
    return [verdict.arg_true().to_list() for verdict in verdicts]
