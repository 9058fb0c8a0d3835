"""A day's curves and bond yields, where some of them were last observed on an earlier day.

The nominal curve may be up to `checks.stale_after_days` old. If the real or the corporate curve is older than the
nominal, it is moved by as much as the nominal has moved since. Implied inflation and the credit spread then stay as
they were last observed. Without this, a rise in nominal yields would be read as a rise in inflation.

For example, at 20 years the nominal rate is 3.0% on 31 August and 4.5% on 26 September. The real rate was last given on
31 August, at -0.5%. So on 26 September it is taken to be 1.0%.

A quoted bond yield that is older than its curve is moved in the same way, by the change in that curve's par yield.
A month's last day is always served by the month's own observations, as they stand.
"""

from datetime import date
from typing import TYPE_CHECKING

from fundline.checks.findings import Refusal
from fundline.models.dates import is_last_day
from fundline.models.economy.curves import GILT_TERM, SpotCurve
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.ages import business_days, too_old
from fundline.pipelines.market.naming import curve_name, series_name
from fundline.pipelines.market.remarks import market_warning

if TYPE_CHECKING:
    from fundline.pipelines.market.market_figures import Market

# The curves that follow the nominal curve, and what is held steady when they do.
_HELD_STEADY = {"real": "implied inflation", "corporate": "the credit spread"}


def curve_on(market: "Market", name: str, day: date) -> tuple[SpotCurve, Source]:
    """Return the day's curve of that name, such as "real", and its source. Refuse one that is too old to serve."""
    observations = market.observations
    full_name = curve_name(market.currency, name)
    curve, source = observations.curve(full_name, day)
    if is_last_day(day):
        return curve, source
    nominal_name = curve_name(market.currency, "nominal")
    observed = _date_if_overtaken(market, full_name, nominal_name, day) if name in _HELD_STEADY else None
    if observed is None:
        _refuse_if_too_old(market, full_name, day)
        if name in _HELD_STEADY and observations.days.date_serving(full_name, day) != day:
            awaited = (market.awaiting_curve("nominal", day),)  # a later nominal curve would move this one
            source = Source(f"{name} curve as last observed", inputs={name: source}, remarks=awaited)
        return curve, source

    nominal_before, source_before = observations.curve(nominal_name, observed)
    nominal, nominal_source = curve_on(market, "nominal", day)
    rise = nominal.at_terms(curve.terms).rates - nominal_before.at_terms(curve.terms).rates
    problem = (
        f"{full_name} of {observed} is moved in step with the nominal curve up to {day}, "
        f"so {_HELD_STEADY[name]} is taken not to have changed"
    )
    moved = Source(
        f"{name} curve at {day}: {name} + nominal - earlier_nominal",
        inputs={name: source, "nominal": nominal_source, "earlier_nominal": source_before},
        remarks=(market_warning(problem, f"Add the daily {name} curve."),),
    )
    return SpotCurve(curve.terms, curve.rates + rise), moved


def quoted_yield_on(market: "Market", series: str, curve: str, day: date) -> Term:
    """Return the day's value of a quoted bond yield, whose `curve` is named. Refuse one that is too old to serve."""
    quoted = market.value(series, day)
    if is_last_day(day):
        return quoted
    full_name = series_name(market.currency, series)
    leaders = [curve_name(market.currency, name) for name in (curve, "nominal")] if market.has_curve(curve) else []
    for leader in leaders:
        if observed := _date_if_overtaken(market, full_name, leader, day):
            return quoted + _par_yield(market, curve, day) - _par_yield(market, curve, observed, prefix="earlier_")
    _refuse_if_too_old(market, full_name, day)
    if market.observations.days.date_serving(full_name, day) == day:
        return quoted
    source = Source(f"{series} as last observed", inputs=quoted.inputs, remarks=market.awaiting_gilts(day))
    return Term.naming(series, source, quoted.value)


def _par_yield(market: "Market", name: str, day: date, prefix: str = "") -> Term:
    curve, source = curve_on(market, name, day)
    return Term(curve.par_yield(), f"par_yield({prefix}{name}, {GILT_TERM} years)", {prefix + name: source})


def _date_if_overtaken(market: "Market", name: str, leader: str, day: date) -> date | None:
    """Return the date of the observation of `name` that serves a day, if `leader` has one of a later business day."""
    observed = market.observations.days.date_serving(name, day)
    leaders_date = market.observations.days.date_serving(leader, day)
    if observed and leaders_date and business_days(observed, leaders_date, market.currency):
        return observed
    return None


def _refuse_if_too_old(market: "Market", name: str, day: date) -> None:
    observations = market.observations
    row = observations.serving(name, day).rows[0]
    if (day - row["date"]).days > observations.stale_after_days and business_days(row["date"], day, market.currency):
        raise Refusal(too_old(row, day, observations.stale_after_days))
