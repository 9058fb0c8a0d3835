"""What prices and salaries did between an extract (the membership data at a date) and a later valuation.

A valuation after the extract's date projects the same members, but with this actual experience in place of
assumptions for the months that have passed. Prices follow the published indices. Salaries follow the market's earnings
index as far as it goes, and otherwise prices plus the margin that the scheme's solvency basis assumes.

For example, take an extract at 31 March, a valuation at 30 June, and an earnings index that is published up to May.
Salaries follow that index in April and May. If prices rose in June at a yearly rate of 3%, and the margin is 1% a year,
then salaries grow in June by a factor of 1.04 ^ (1/12).

For a valuation within a month, that whole month's growth is worked out in the same way, and is taken to accrue evenly.

Index levels and margins are `Term`s: numbers that carry their formulas and inputs. `record` makes a term into a figure,
which is a stored number that a user can trace. A `Node` is one input in such a trace: a figure, a setting or a cell.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import pairwise

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.dates import counted_date, month_end, month_ends, months_between, opening_month, previous_month_end
from fundline.models.economy.index import Index
from fundline.models.economy.index_names import CPI
from fundline.models.economy.outlook import AT_EXTRACT, Experience, observed_salaries
from fundline.models.lineage.nodes import Node
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.market.order_indices import ORDER_INDICES
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.extract import Extract
from fundline.pipelines.schemes.ppf_inputs import past_cpi

_EARNINGS = "earnings_index"
LevelByMonth = dict[date, Term]  # the published levels of an index, at month ends


@dataclass(frozen=True)
class ExperienceSinceExtract:
    """The path of prices and salaries since an extract, with the figures that a valuation cites for that path."""

    experience: Experience
    inputs: dict[str, Node]  # empty at the extract's own date


def experience_since_extract(
    extract: Extract, record: Recorder, assumptions_at: Callable[[date], Assumptions], market: Market
) -> ExperienceSinceExtract:
    """The experience from an extract's date up to the date of `record`."""
    if months_between(extract.date, record.date) <= 0:
        return ExperienceSinceExtract(AT_EXTRACT, {})
    months = month_ends(opening_month(extract.date), record.date)
    years_from_extract = np.array([months_between(extract.date, month) / 12 for month in months])
    settings = assumptions_at(record.date).scheme_settings

    price_indices = set(settings.own_indices)
    if extract.has_salaries:
        price_indices.add(settings.headline_index)  # the RPI or CPI, which salaries follow where earnings are missing
    prices = {index: _price_levels(market, index, extract.date, record.date) for index in sorted(price_indices)}

    earnings: LevelByMonth = {}
    margins = [Term.of(0)]  # with no salaries to project, one margin of nil serves for every month
    if extract.has_salaries:
        earnings = {month: market.value(_EARNINGS, month) for month in months if market.has(_EARNINGS, month)}
        margins = _salary_margins(months, assumptions_at)

    headline_levels = _as_array(prices.get(settings.headline_index, {}), months, if_missing=1.0)
    earnings_levels = _as_array(earnings, months, if_missing=np.nan)
    margin_values = np.array([margin.value for margin in margins])
    indices = {index: _as_index(levels, extract.date) for index, levels in prices.items()}
    inputs_for_ppf: dict[str, Node] = {}
    # Last month's bases count too, since the analysis of change values them in this month's market.
    last_months_settings = assumptions_at(previous_month_end(record.date)).scheme_settings
    if CPI not in indices and (settings.values_ppf_level or last_months_settings.values_ppf_level):
        indices[CPI], inputs_for_ppf["cpi_for_ppf"] = past_cpi(months, extract.date, lambda: market)
    salaries = observed_salaries(years_from_extract, headline_levels, earnings_levels, margin_values)
    years = months_between(extract.date, record.date) / 12
    experience = Experience({name: _up_to(index, years) for name, index in indices.items()}, _up_to(salaries, years))

    price_rises = {index: _record_price_rise(record, experience, index, levels) for index, levels in prices.items()}
    figures = [extract_age(extract, record), *price_rises.values()]
    if extract.has_salaries:
        rule, inputs = _salary_rule(months, earnings, price_rises[settings.headline_index], margins)
        rise = Term(float(experience.salaries.at(experience.years)) - 1, f"rise in {rule}", inputs)
        note = f"Since the extract, salaries follow {rule}."
        # Each of these remarks notes that the figure depends on one month's earnings index, published or not. A later
        # run then values this month again if any of those levels has arrived or changed.
        awaited = [market.awaiting(_EARNINGS, month) for month in months]
        figures.append(record("salaries_since_extract", rise, remarks=(note, *awaited)))
    inputs_by_name = {figure.formula: figure.node for figure in figures}  # a recorded figure's formula is its name
    return ExperienceSinceExtract(experience, inputs_by_name | inputs_for_ppf)


def extract_age(extract: Extract, record: Recorder) -> Term:
    """Records the number of months from an extract to the date of `record`."""
    age = months_between(extract.date, record.date)
    return record("extract_age", Term(age, f"months since {extract.date}", {"members": extract.source(status=None)}))


def _price_levels(market: Market, index: str, extract_date: date, day: date) -> LevelByMonth:
    """An index's level at each month end, from the one on or before the extract's date to the end of `day`'s month.

    An index that is made from the UK's orders starts on the extract's own day, at the level where its history ends. So
    the rise from one order to the next is exact, even if the extract is dated in the middle of an order's month. Such
    an index also ends on `day` itself, since an order does not count until the end of its month.
    """
    months = month_ends(opening_month(extract_date), day)
    if index not in ORDER_INDICES:
        return {month: market.months_price_index(index, min(month, day)) for month in months}
    days = [counted_date(extract_date), *months[1:-1], counted_date(day)]
    return {each_day: market.price_index(index, each_day) for each_day in days}


def _up_to(index: Index, years: float) -> Index:
    """An index that runs to a month's end, cut short at a time within that month. It grows steadily in the month."""
    if index.times[-1] <= years:
        return index
    times = np.append(index.times[:-1], years)
    return Index(times, np.interp(times, index.times, index.logs))


def _as_index(levels: LevelByMonth, extract_date: date) -> Index:
    years_from_extract = np.array([months_between(extract_date, day) / 12 for day in levels])
    return Index.through(years_from_extract, np.array([level.value for level in levels.values()]))


def _record_price_rise(record: Recorder, experience: Experience, index: str, levels: LevelByMonth) -> Term:
    rise = float(experience.prices[index].at(experience.years)) - 1
    term = Term(rise, f"rise in {index} since the extract", _as_inputs(index, levels))
    return record("prices_since_extract", term, part=index)


def _salary_rule(
    months: list[date], earnings: LevelByMonth, price_rise: Term, margins: list[Term]
) -> tuple[str, dict[str, Node]]:
    """Says in words what salaries have followed since the extract, and gives the inputs to cite for that."""
    has_earnings_growth = [opening in earnings and closing in earnings for opening, closing in pairwise(months)]
    if all(has_earnings_growth):
        return "the earnings index", _as_inputs(_EARNINGS, earnings)

    rule = "actual prices plus the solvency basis's margin"
    inputs = {**price_rise.inputs, **_margin_inputs(months, margins)}
    if any(has_earnings_growth):
        return f"the earnings index as far as it goes, and otherwise {rule}", _as_inputs(_EARNINGS, earnings) | inputs
    return rule, inputs


def _margin_inputs(months: list[date], margins: list[Term]) -> dict[str, Node]:
    """The settings behind the first month's salary margin, and behind each later change in the margin."""
    inputs = dict(margins[0].inputs)
    # `margins[n]` is for the month that starts at `months[n]`, so the first change can come at `months[1]`.
    for opening, (previous_margin, margin) in zip(months[1:], pairwise(margins), strict=False):
        if margin.value != previous_margin.value:
            for name, source in margin.inputs.items():
                inputs[f"{name} after {opening}"] = source
    return inputs


def _salary_margins(months: list[date], assumptions_at: Callable[[date], Assumptions]) -> list[Term]:
    """The yearly margin of salary growth over prices, for each month between two of these month ends.

    Each month uses the assumptions that were in force at its start. If those assumptions have no basis yet, the month
    uses the earliest later assumptions that have one, which is why the loop runs backwards. For example, if a basis is
    first set at 31 May, then April and May both use that basis's margin, as June does.
    """
    margins = []
    assumptions = assumptions_at(months[-1])
    for opening in reversed(months[:-1]):
        in_force = assumptions_at(opening)
        if in_force.scheme_settings.bases:
            assumptions = in_force
        settings = assumptions.scheme_settings
        months_gone = settings.bases[settings.solvency].months_gone(opening)
        margins.append(_salary_margin(assumptions, year=int((months_gone + 0.5) // 12) + 1))
    margins.reverse()
    return margins


@lru_cache(maxsize=4)
def _salary_margin(assumptions: Assumptions, year: int) -> Term:
    """The yearly margin of salary growth over prices. Rates that are given by year are taken for `year`.

    The margin always comes from the solvency basis, so that all bases agree on what salaries have done in the past.
    """
    name = assumptions.scheme_settings.solvency
    if assumptions.scheme_settings.bases[name].on_long_term_rates:
        salary_growth = assumptions.term(f"bases.{name}.salary_growth", year)
        return salary_growth - assumptions.term(f"bases.{name}.inflation", year)
    return assumptions.term(f"bases.{name}.real_salary_growth")


def _as_array(levels: LevelByMonth, months: list[date], if_missing: float = 1.0) -> Floats:
    return np.array([levels[month].value if month in levels else if_missing for month in months])


def _as_inputs(index: str, levels: LevelByMonth) -> dict[str, Node]:
    """The levels' sources, each named by its month, or by its day if that is not a month's end."""
    inputs = {}
    for day, level in levels.items():
        when = f"{day:%Y-%m}" if day == month_end(day) else str(day)
        inputs[f"{index}[{when}]"] = level.node
    return inputs
