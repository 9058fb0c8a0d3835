"""Plausibility limits on market series and yield curves, month by month.

Each month is given *measurements*, such as its move since the month before, and each `Limit` bounds one of them. The
measurements are defined in `implausible_series`, `implausible_curves` and `worst_of_each_curve`. Great
Expectations tests them against the limits, and against the firm's `own` expectations. A *finding* reports a breach.
Users waive a limit by its measurement's name. A move is an error only beyond anything in UK history, so that a real
crisis passes with a warning. Rates are decimals, so 0.01 is one percentage point.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import polars as pl

from fundline.checks.columns import MONTHLY_SERIES, YEARLY_SERIES
from fundline.checks.expectations import Expectation, expectations_from, untested_error, verdict_on
from fundline.checks.findings import Finding, Severity
from fundline.checks.plausibility import Limit
from fundline.checks.suites import CURVE_TERMS, SERIES_SUITES, YIELD_CURVES, Suite
from fundline.checks.validating import Validate
from fundline.models.asset_classes import RETURN_SERIES

# The name of a series or curve, a month's last day, and what is wrong with the data for that month.
MarketFinding = tuple[str, date, Finding]

LATEST_FIRST_BUSINESS_DAY = 5  # the day of the month, after a weekend and two holidays
FIRST_OF_MONTH_REMEDY = (
    "If each value is its own month's close, add `first_of_month = \"close\"` to the file's [[files]] table in "
    'fundline.toml. If each is the value as its month opens, make that "open".'
)


class MarketVerdict(NamedTuple):
    """The findings on some market data, and the errors in the firm's own expectations of it."""

    findings: list[MarketFinding]
    mistakes: list[Finding]


def _error(measurement: str, problem: str, *, low: float | None = None, high: float | None = None) -> Limit:
    remedy = "Check it, and the month before, against the publisher's figures and replace the file."
    return Limit(measurement, low=low, high=high, severity="error", problem=problem, remedy=remedy)


def _warning(measurement: str, problem: str, *, low: float | None = None, high: float | None = None) -> Limit:
    remedy = "Confirm it against the publisher's figures."
    return Limit(measurement, low=low, high=high, severity="warning", problem=problem, remedy=remedy)


def _rate_between(measurement: str, low: float, high: float) -> Limit:
    return _error(measurement, f"is outside {low:.1%} to {high:.0%}", low=low, high=high)


def _monthly_growth(severity: Severity, *, fall: float, rise: float) -> Limit:
    """The limit on how far an index may fall or rise in a month."""
    limit = _error if severity == "error" else _warning
    return limit("growth", f"moved outside -{fall:.0%} to +{rise:.0%} in a month", low=-fall, high=rise)


def _staleness_limit(days: int) -> Limit:
    return Limit(
        "days_old",
        high=days,
        severity="error",
        problem=f"was last observed over {days} days before the month's end",
        remedy="Add a file that reaches the month's end, or raise checks.stale_after_days in fundline.toml.",
    )


def _first_of_month_limit(days: int) -> Limit:
    """The limit on staleness for monthly values that are dated on the first, whose true dates are unknown."""
    return Limit(
        "days_since_first",
        high=days,
        severity="error",
        problem="is dated on the first of the month, so may be that month's close or the close of the month before",
        remedy=FIRST_OF_MONTH_REMEDY,
        check="days_old",
    )


# A "move" is the size of the change since last month. A "jump" is the same, except that it is small when a value goes
# back to normal after one bad month. `_jump` has an example.
_YIELD_MOVES = (
    _error("jump", "moved by over 3.5 points in a month", high=0.035),
    _warning("move", "moved by over 1 point in a month", high=0.01),
)
_UNCHANGED = _warning("move", "is unchanged from the month before", low=1e-12)  # so a move of nil fails
_REBASED = Limit(
    "join",
    low=-0.25,
    high=0.25,
    severity="error",
    problem="jumps where one file follows another, so may have been rebased",
    remedy="Give files that overlap by three dates, so that they can be joined.",
)
_GAP = Limit(
    "gap", high=0, severity="warning", problem="follows a month with no value", remedy="Add the missing month."
)

_RETURN_INDEX_LIMITS = (
    _monthly_growth("error", fall=0.4, rise=0.6),
    _monthly_growth("warning", fall=0.15, rise=0.15),
    _UNCHANGED,
    _REBASED,
)
_PRICE_INDEX_LIMITS = (_monthly_growth("error", fall=0.05, rise=0.1), _monthly_growth("warning", fall=0.02, rise=0.03))
_YEARLY_RATE = Limit(
    "value",
    low=-0.05,
    high=0.25,
    severity="error",
    problem="is outside -5% to 25%",
    remedy="Give the rise for that one year, and write 0.5% as 0.005 or as 0.5%.",
)

SERIES_LIMITS: dict[str, tuple[Limit, ...]] = {
    **dict.fromkeys(RETURN_SERIES.values(), _RETURN_INDEX_LIMITS),
    "cash_total_return_index": (_monthly_growth("error", fall=0.01, rise=0.03),),
    "equity_dividend_yield": (
        _rate_between("value", 0.008, 0.15),
        _error("in_sterling", "is below 1.9%, which the UK market's has never been", low=0.019),
        _error("multiple", "halved or doubled in a month", high=2),
        *_YIELD_MOVES,
    ),
    "gilt_yield": (_rate_between("value", -0.02, 0.25), *_YIELD_MOVES),
    "real_yield": (_rate_between("value", -0.06, 0.1), *_YIELD_MOVES),
    **dict.fromkeys(YEARLY_SERIES, (_YEARLY_RATE,)),
    "rpi": _PRICE_INDEX_LIMITS,
    "cpi": _PRICE_INDEX_LIMITS,
    "earnings_index": (
        _monthly_growth("error", fall=0.25, rise=0.25),
        _monthly_growth("warning", fall=0.05, rise=0.05),
    ),
}
CURVE_LIMITS = (
    _rate_between("lowest", -0.08, 0.3),
    _rate_between("highest", -0.08, 0.3),
    _error("longest", "stops short of 10 years", low=10),
    _error("longest_gilt", "stops short of 15 years", low=15),
    _error("kink", "has a rate more than 1 point out of line with the terms beside it", high=0.01),
    _warning("tail", "ends with a rate that is out of line, and that sets the rates beyond it", high=0.001),
    _warning("shortening", "is over five years shorter than the month before", high=5),
    _warning("missing_terms", "has blank terms, which are interpolated", high=0),
    *_YIELD_MOVES,
    _UNCHANGED,
)


def implausible_series(
    monthly: pl.DataFrame, stale_after_days: int, own: Sequence[Expectation], validate: Validate
) -> Iterator[MarketVerdict]:
    """Generates, for each suite, a finding for each month in which a series breaks one of its limits.

    `monthly` has a row for each `name` and `month`, with the `value`, the `date` on which it was observed and its place
    in its file. The `step` column has the number of months between observations: 1, or 3 for a quarterly index.
    """
    value = pl.col("value")
    previous_value = _previous("value", by=["name"])
    monthly_growth = (value / previous_value) ** (1 / pl.col("step")) - 1
    starts_new_file = pl.col("file") != _previous("file", by=["name"])
    measured = monthly.sort("month", "name").with_columns(
        quoted=value.cast(pl.String),
        change=value - previous_value,
        move=(value - previous_value).abs(),
        jump=_jump(value, by=["name"]),
        # A jump in the logarithm treats rises and falls alike: the multiple is 2 if a value has halved or doubled.
        multiple=_jump(value.abs().log(), by=["name"]).exp(),
        growth=monthly_growth,
        join=pl.when(starts_new_file).then(monthly_growth),
        in_sterling=pl.when(pl.col("currency") == "GBP").then(value),
        **_staleness(),
        gap=_follows_a_gap(),
    )
    for suite in SERIES_SUITES:
        expectations: list[Expectation] = []
        for name in suite.series:
            expectations += expectations_from(suite, _limits_on(name, stale_after_days), series=name)
        series = measured.filter(pl.col("series").is_in(suite.series))
        yield _findings_by_month(suite, series, [*expectations, *own], validate)


def _limits_on(series: str, stale_after_days: int) -> list[Limit]:
    limits = list(SERIES_LIMITS[series])
    if series not in YEARLY_SERIES:
        limits.append(_GAP)
    if series not in (*MONTHLY_SERIES, *YEARLY_SERIES):
        limits += [_staleness_limit(stale_after_days), _first_of_month_limit(stale_after_days)]
    return limits


def implausible_curves(
    monthly: pl.DataFrame, stale_after_days: int, own: Sequence[Expectation], validate: Validate
) -> MarketVerdict:
    """A finding for each month in which a yield curve breaks one of the limits on curves.

    `monthly` has a row for each curve's `name`, `month` and `term`, with the `rate`, the `date` on which it was
    observed and its place in its file.
    """
    rate = pl.col("rate")
    change = rate - _previous("rate", by=["name", "term"])
    points = monthly.sort("month", "name", "term").with_columns(step=1)  # curves are never quarterly
    points = points.with_columns(
        change=change,
        move=change.abs(),
        jump=_jump(rate, by=["name", "term"]),
    )
    curves = worst_of_each_curve(points).with_columns(
        curve="name",
        shortening=_previous("longest", by=["name"]) - pl.col("longest"),
        **_staleness(),
        gap=_follows_a_gap(),
    )
    limits = (*CURVE_LIMITS, _GAP, _staleness_limit(stale_after_days), _first_of_month_limit(stale_after_days))
    return _findings_by_month(YIELD_CURVES, curves, [*expectations_from(YIELD_CURVES, limits), *own], validate)


def worst_of_each_curve(points: pl.DataFrame) -> pl.DataFrame:
    """Reduces a row for each term to a row for each curve and month, with the worst value of each measurement.

    Each measurement, such as "kink", has a companion column, such as "kink at", which identifies the cell of the file
    where the measurement is worst.
    """
    term = pl.col("term")
    rate = pl.col("rate")
    is_medium_term = term.is_between(5, 15)  # a curve's monthly move is measured only at these terms
    # A term that is missing from a curve of half-years leaves one wider space between two of half a year.
    # In the terms 4, 4.5, 5.5 and 6, the spaces are 0.5, 1 and 0.5, so 5.5 follows a missing term.
    spacing = term.diff()
    follows_missing_term = (spacing > 0.5) & (spacing.shift() == 0.5) & (spacing.shift(-1) == 0.5)
    worst_when_greatest = {
        "highest": rate,
        "longest": term,
        "kink": _kink(),
        "tail": pl.when(term == term.max()).then(_kink()).otherwise(0.0),  # the kink at the last term only
        "missing_terms": follows_missing_term.cast(pl.Int32),
        "move": pl.when(is_medium_term).then("move"),
        "jump": pl.when(is_medium_term).then("jump"),
    }

    quoted = pl.format("{}% at {} years", (rate * 100).round(4), term)
    cell = pl.struct("row", "column", "change", quoted=quoted)
    summaries = [
        pl.col("date", "file", "sheet", "row", "column", "step").last(),
        quoted.last().alias("quoted"),
        rate.min().alias("lowest"),
        cell.get(rate.arg_min()).alias("lowest at"),
    ]
    for name, measurement in worst_when_greatest.items():
        summaries.append(measurement.max().alias(name))
        summaries.append(cell.get(measurement.fill_null(0).arg_max()).alias(f"{name} at"))
    for years in CURVE_TERMS:
        summaries.append(rate.filter(term == years).first().alias(f"rate_{years}y"))
        summaries.append(cell.get((term - years).abs().arg_min()).alias(f"rate_{years}y at"))
    curves = points.group_by("name", "month", maintain_order=True).agg(summaries)
    is_gilt_curve = pl.col("name").is_in(["GBP nominal curve", "GBP real curve"])
    return curves.with_columns(longest_gilt=pl.when(is_gilt_curve).then("longest"))


def _kink() -> pl.Expr:
    """How far each rate of a curve is from the straight line through the rates on either side of it.

    With spacings of a years before a term and b years after it, kink = |slope after - slope before| x ab / (a + b). The
    last rate is compared with the line through the two rates before it. A true curve can bend sharply under 3 years, or
    between terms that are over a year apart, so the kink is taken to be nil there.

    For example, rates of 4.0%, 5.5% and 4.2% at 9, 10 and 11 years have a kink of 1.4 points at 10 years, where the
    straight line gives 4.1%.
    """
    term = pl.col("term")
    spacing_before = term.diff()
    spacing_after = spacing_before.shift(-1)
    slope_before = pl.col("rate").diff() / spacing_before
    slope_after = slope_before.shift(-1)
    between_neighbours = (
        (slope_after - slope_before).abs() * spacing_before * spacing_after / (spacing_before + spacing_after)
    )
    at_long_end = slope_before.diff().abs() * spacing_before
    is_tested = ((term >= 3) & (spacing_before <= 1)).fill_null(False)
    return pl.coalesce(between_neighbours, at_long_end).fill_null(0) * is_tested


def _previous(column: str, *, by: list[str]) -> pl.Expr:
    """A column's value `step` months earlier, among the rows that agree in the columns `by`. Null after a gap.

    The frame must be sorted by month.
    """
    month_expected = pl.col("month").dt.offset_by(pl.format("-{}mo", "step")).dt.month_end()
    has_no_gap = pl.col("month").shift().over(by) == month_expected
    return pl.when(has_no_gap).then(pl.col(column).shift().over(by))


def _jump(level: pl.Expr, *, by: list[str]) -> pl.Expr:
    """The size of the move over one month, or over two months if that is smaller.

    This keeps one bad value from giving two errors. If a yield is 4.0%, 4.1%, 41% and 4.2% in successive months, the
    third month's jump is 36.9 points. The fourth month's is only 0.1, since 4.2% is that close to the second month.
    """
    over_one_month = (level - level.shift(1).over(by)).abs()
    over_two_months = (level - level.shift(2).over(by)).abs()
    has_no_gap = _previous("month", by=by).is_not_null()
    return pl.when(has_no_gap).then(pl.min_horizontal(over_one_month, over_two_months))


def _staleness() -> dict[str, pl.Expr]:
    """The days from an observation to its month's end, under another name if its file's months are dated on the first.

    A daily file that happens to stop on the first of a month is merely stale.
    """
    days = (pl.col("month") - pl.col("date")).dt.total_days()
    is_on_first = pl.col("date").dt.day() <= LATEST_FIRST_BUSINESS_DAY
    is_usual = (is_on_first.mean() > 0.5) & (is_on_first.sum() > 1)
    is_dated_first = is_on_first & is_usual.over("name", "file")
    return {"days_old": pl.when(~is_dated_first).then(days), "days_since_first": pl.when(is_dated_first).then(days)}


def _follows_a_gap() -> pl.Expr:
    is_after_first_month = pl.col("month") > pl.col("month").min().over("name")
    return _previous("month", by=["name"]).is_null() & is_after_first_month


def _findings_by_month(
    suite: Suite, measured: pl.DataFrame, expectations: Sequence[Expectation], validate: Validate
) -> MarketVerdict:
    """A finding for each expectation and each month that fails it, which points to the cell at fault."""
    verdict = verdict_on(suite, measured, expectations, validate)
    findings = []
    for expectation, positions in verdict.failures:
        for position in positions:
            observation = measured.row(position, named=True)
            month = observation["month"]
            findings.append((observation["name"], month, finding_on(observation, expectation.limit, f"{month:%Y-%m}")))
    return MarketVerdict(findings, [*verdict.mistakes, *map(untested_error, verdict.untested)])


def finding_on(observation: Mapping[str, Any], limit: Limit, when: str) -> Finding:
    """The finding for a measured observation that breaks a limit. `when` names its month or its day."""
    # A curve has a cell for each term, and its "... at" column identifies the worst. A series has one cell.
    cell = observation.get(f"{limit.measurement} at", observation)
    quoted = str(observation["date"]) if limit.measurement.startswith("days_") else cell["quoted"]
    problem = limit.problem
    if problem.startswith("moved "):
        problem = _with_direction(problem, cell["change"])
    return Finding(
        f"{observation['name']} for {when} {problem}",
        limit.remedy,
        file=observation["file"],
        sheet=observation["sheet"],
        column=cell["column"],
        rows=(cell["row"],),
        values=(quoted,),
        severity=limit.severity,
        kind="plausibility",
        check=limit.check or limit.measurement,
    )


def _with_direction(problem: str, change: float) -> str:
    """A limit's words, such as "moved by over 1 point", reworded to say which way the value moved."""
    verb = "rose" if change > 0 else "fell"
    if problem.startswith("moved by"):
        return problem.replace("moved", verb, 1)
    return f"{verb}, and {problem}"


def without_direction(problem: str) -> str:
    """A finding's words as its limit has them. Stored hashes of market data cover those words."""
    return re.sub(r" (rose|fell)(, and moved)? (?=by over|outside)", " moved ", problem)
