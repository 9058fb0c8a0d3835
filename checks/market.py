"""What is plausible in market data, month by month.

A move is an error only beyond anything in UK history, so that a real crisis passes with a warning.
"""

from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl

from fundline.checks.columns import INDEX_SERIES, MONTHLY_SERIES, RATE_SERIES
from fundline.checks.findings import Finding, Severity
from fundline.checks.plausibility import Judge, Limit, breaches
from fundline.models.asset_classes import RETURN_SERIES

_CORRECT = "Check it, and the month before, against the publisher's figures and replace the file."
_CONFIRM = "Confirm it against the publisher's figures."


def _limit(measurement: str, low: float | None, high: float | None, severity: Severity, problem: str) -> Limit:
    return Limit(measurement, low, high, severity, problem, _CORRECT if severity == "error" else _CONFIRM)


def _range(measurement: str, low: float, high: float) -> Limit:
    return _limit(measurement, low, high, "error", f"is outside {low:.1%} to {high:.0%}")


def _growth(fall: float, rise: float, severity: Severity) -> Limit:
    return _limit("growth", -fall, rise, severity, f"moved outside -{fall:.0%} to +{rise:.0%} in a month")


_YIELD_MOVES = (
    _limit("jump", None, 0.035, "error", "moved by over 3.5 points in a month"),
    _limit("move", None, 0.01, "warning", "moved by over 1 point in a month"),
)
_FROZEN = _limit("move", 1e-12, None, "warning", "is unchanged from the month before")
_REBASED = Limit(
    "join",
    -0.25,
    0.25,
    "error",
    "jumps where one file follows another, so may have been rebased",
    "Give files that overlap by three dates, so that they can be joined.",
)
_MARKET_INDEX = (_growth(0.4, 0.6, "error"), _growth(0.15, 0.15, "warning"), _FROZEN, _REBASED)
_PRICE_INDEX = (_growth(0.05, 0.1, "error"), _growth(0.02, 0.03, "warning"))

SERIES_LIMITS: dict[str, tuple[Limit, ...]] = {
    **dict.fromkeys(RETURN_SERIES.values(), _MARKET_INDEX),
    "cash_total_return_index": (_growth(0.01, 0.03, "error"),),
    "equity_dividend_yield": (
        _range("value", 0.008, 0.15),
        _limit("in_sterling", 0.019, None, "error", "is below 1.9%, which the UK market's has never been"),
        _limit("multiple", None, 2, "error", "halved or doubled in a month"),
        *_YIELD_MOVES,
    ),
    "gilt_yield": (_range("value", -0.02, 0.25), *_YIELD_MOVES),
    "real_yield": (_range("value", -0.06, 0.1), *_YIELD_MOVES),
    "rpi": _PRICE_INDEX,
    "cpi": _PRICE_INDEX,
    "earnings_index": (_growth(0.25, 0.25, "error"), _growth(0.05, 0.05, "warning")),
}
CURVE_LIMITS = (
    _range("lowest", -0.08, 0.3),
    _range("highest", -0.08, 0.3),
    _limit("longest", 10, None, "error", "stops short of 10 years"),
    _limit("longest_gilt", 15, None, "error", "stops short of 15 years"),
    _limit("kink", None, 0.01, "error", "has a rate more than 1 point out of line with the terms beside it"),
    _limit("tail", None, 0.001, "warning", "ends with a rate that is out of line, and that sets the rates beyond it"),
    _limit("shortening", None, 5, "warning", "is over five years shorter than the month before"),
    _limit("missing_terms", None, 0, "warning", "has blank terms, which are interpolated"),
    *_YIELD_MOVES,
    _FROZEN,
)
_GAP = Limit("gap", None, 0, "warning", "follows a month with no value", "Add the missing month.")

# The name of the series or curve, the month, and what is wrong with it.
MarketFinding = tuple[str, date, Finding]


def _stale(days: int) -> Limit:
    problem = f"was last observed over {days} days before the month's end"
    remedy = "Add a file that reaches the month's end, or raise checks.stale_after_days in fundline.toml."
    return Limit("days_old", None, days, "error", problem, remedy)


def _before(column: str, *within: str) -> pl.Expr:
    """The value a `step` of months earlier, in a frame sorted by month; null after a gap."""
    consecutive = (
        pl.col("month").shift().over(within) == pl.col("month").dt.offset_by(pl.format("-{}mo", "step")).dt.month_end()
    )
    return pl.when(consecutive).then(pl.col(column).shift().over(within))


def _from_last_sound(level: pl.Expr, *within: str) -> pl.Expr:
    """The move in a month, or in two if that is less: coming back from a bad value is no fault."""
    moves = ((level - level.shift(months).over(within)).abs() for months in (1, 2))
    return pl.when(_before("month", *within).is_not_null()).then(pl.min_horizontal(moves))


_TIMING = {
    "days_old": (pl.col("month") - pl.col("date")).dt.total_days(),
    "gap": _before("month", "name").is_null() & (pl.col("month") > pl.col("month").min().over("name")),
}


def implausible_series(monthly: pl.DataFrame, stale_after_days: int, judge: Judge) -> Iterator[MarketFinding]:
    value, before = pl.col("value"), _before("value", "name")
    growth = (value / before) ** (1 / pl.col("step")) - 1
    measured = monthly.sort("month").with_columns(
        move=(value - before).abs(),
        jump=_from_last_sound(value, "name"),
        multiple=_from_last_sound(value.abs().log(), "name").exp(),
        growth=growth,
        join=pl.when(pl.col("file") != _before("file", "name")).then(growth),
        in_sterling=pl.when(pl.col("currency") == "GBP").then(value),
        **_TIMING,
    )
    for name in (*RATE_SERIES, *INDEX_SERIES):
        series = measured.filter(series=name).with_columns(shown=value.cast(pl.String))
        timing = (_GAP,) if name in MONTHLY_SERIES else (_GAP, _stale(stale_after_days))
        yield from _findings(series, (*SERIES_LIMITS[name], *timing), judge)


def implausible_curves(monthly: pl.DataFrame, stale_after_days: int, judge: Judge) -> Iterator[MarketFinding]:
    term, rate = pl.col("term"), pl.col("rate")
    step, slope = term.diff(), rate.diff() / term.diff()
    # How far a rate is from the line through its neighbours, or through the two before it at the long end.
    bend = (slope.shift(-1) - slope).abs() * step * step.shift(-1) / (step + step.shift(-1))
    kink = pl.coalesce(bend, slope.diff().abs() * step).fill_null(0) * ((term >= 3) & (step <= 1)).fill_null(False)
    move, jump = (pl.when(term.is_between(5, 15)).then(name) for name in ("move", "jump"))
    hole = ((step > 0.5) & (step.shift() == 0.5) & (step.shift(-1) == 0.5)).cast(pl.Int32)
    shown = pl.format("{}% at {} years", (rate * 100).round(4), term)
    cell = pl.struct("row", "column", shown=shown)
    # Each measurement is the worst over the curve, and a finding points to the cell where it is.
    worst = {
        "highest": rate,
        "longest": term,
        "kink": kink,
        "tail": kink * (term == term.max()),
        "missing_terms": hole,
        "move": move,
        "jump": jump,
    }
    measured = (
        monthly.sort("month", "term")
        .with_columns(step=1)
        .with_columns(move=(rate - _before("rate", "name", "term")).abs(), jump=_from_last_sound(rate, "name", "term"))
        .group_by("name", "month", maintain_order=True)
        .agg(
            pl.col("date", "file", "sheet", "row", "column", "step").last(),
            *(each.max().alias(name) for name, each in worst.items()),
            *(cell.get(each.fill_null(0).arg_max()).alias(f"{name} at") for name, each in worst.items()),
            cell.get(rate.arg_min()).alias("lowest at"),
            lowest=rate.min(),
            shown=shown.last(),
        )
        .with_columns(
            shortening=_before("longest", "name") - pl.col("longest"),
            longest_gilt=pl.when(pl.col("name").is_in(["GBP nominal curve", "GBP real curve"])).then("longest"),
            **_TIMING,
        )
    )
    yield from _findings(measured, (*CURVE_LIMITS, _GAP, _stale(stale_after_days)), judge)


def _findings(measured: pl.DataFrame, limits: Sequence[Limit], judge: Judge) -> Iterator[MarketFinding]:
    if measured.is_empty():
        return
    for limit, rows in breaches(measured, limits, judge):
        for month in rows.iter_rows(named=True):
            cell = month.get(f"{limit.measurement} at", month)
            finding = Finding(
                f"{month['name']} for {month['month']:%Y-%m} {limit.problem}",
                limit.remedy,
                month["file"],
                month["sheet"],
                cell["column"],
                rows=(cell["row"],),
                values=(str(month["date"]) if limit.measurement == "days_old" else cell["shown"],),
                severity=limit.severity,
                kind="plausibility",
                check=limit.check or limit.measurement,
            )
            yield month["name"], month["month"], finding
