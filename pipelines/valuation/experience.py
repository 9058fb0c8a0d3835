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

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import pairwise

import numpy as np

from fundline.models.dates import months_between, previous_month_end
from fundline.models.economy.index import Index
from fundline.models.economy.index_names import CPI
from fundline.models.economy.outlook import AT_EXTRACT, Experience, observed_salaries
from fundline.models.lineage.nodes import Node
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.market.since_extract import (
    EarningsSinceExtract,
    PricesSinceExtract,
    months_since_extract,
    up_to,
)
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.extract import Extract
from fundline.pipelines.schemes.ppf_inputs import past_cpi


@dataclass(frozen=True)
class ExperienceSinceExtract:
    """The path of prices and salaries since an extract, with the figures that a valuation cites for that path."""

    experience: Experience
    inputs: dict[str, Node]  # empty at the extract's own date


def experience_since_extract(
    extract: Extract, record: Recorder, assumptions_at: Callable[[date], Assumptions], market: Market
) -> ExperienceSinceExtract:
    """The experience from an extract's date up to the date of `record`."""
    day = record.date
    years = months_between(extract.date, day) / 12
    if years <= 0:
        return ExperienceSinceExtract(AT_EXTRACT, {})
    years_by_month = months_since_extract(extract.date, day)
    months = list(years_by_month)
    settings = assumptions_at(day).scheme_settings
    headline_index = settings.headline_index  # the RPI or CPI, which salaries follow where earnings are missing

    price_indices = set(settings.own_indices)
    if extract.has_salaries:
        price_indices.add(headline_index)
    prices = {name: market.prices_since_extract(name, extract.date, day) for name in sorted(price_indices)}

    earnings = None
    margins = [Term.of(0)]  # with no salaries to project, one margin of nil serves for every month
    if extract.has_salaries:
        earnings = market.earnings_since_extract(extract.date, day)
        margins = _salary_margins(months, assumptions_at)

    indices = {name: path.index for name, path in prices.items()}
    inputs_for_ppf: dict[str, Node] = {}
    # Last month's bases count too, since the analysis of change values them in this month's market.
    last_months_settings = assumptions_at(previous_month_end(day)).scheme_settings
    if CPI not in indices and (settings.values_ppf_level or last_months_settings.values_ppf_level):
        cpi, inputs_for_ppf["cpi_for_ppf"] = past_cpi(months, extract.date, lambda: market)
        indices[CPI] = up_to(cpi, years)
    salaries = _salaries(list(years_by_month.values()), prices.get(headline_index), earnings, margins)
    experience = Experience(indices, up_to(salaries, years))

    price_rises = {name: record("prices_since_extract", path.rise, part=name) for name, path in prices.items()}
    figures = [extract_age(extract, record), *price_rises.values()]
    if earnings:
        rule, inputs = _salary_rule(months, earnings, price_rises[headline_index], margins)
        rise = Term(float(experience.salaries.at(experience.years)) - 1, f"rise in {rule}", inputs)
        note = f"Since the extract, salaries follow {rule}."
        figures.append(record("salaries_since_extract", rise, remarks=(note, *earnings.awaited)))
    inputs_by_name = {figure.formula: figure.node for figure in figures}  # a recorded figure's formula is its name
    return ExperienceSinceExtract(experience, inputs_by_name | inputs_for_ppf)


def extract_age(extract: Extract, record: Recorder) -> Term:
    """Records the number of months from an extract to the date of `record`."""
    age = months_between(extract.date, record.date)
    return record("extract_age", Term(age, f"months since {extract.date}", {"members": extract.source(status=None)}))


def _salaries(
    times: list[float], prices: PricesSinceExtract | None, earnings: EarningsSinceExtract | None, margins: list[Term]
) -> Index:
    """The growth of salaries through the month ends that are at these `times`, in years from the extract."""
    price_levels = np.array(prices.monthly_levels) if prices else np.ones(len(times))
    earnings_levels = np.array(earnings.monthly_levels) if earnings else np.full(len(times), np.nan)
    margin_values = np.array([margin.value for margin in margins])
    return observed_salaries(np.array(times), price_levels, earnings_levels, margin_values)


def _salary_rule(
    months: list[date], earnings: EarningsSinceExtract, price_rise: Term, margins: list[Term]
) -> tuple[str, Mapping[str, Node]]:
    """Says in words what salaries have followed since the extract, and gives the inputs to cite for that."""
    if all(earnings.has_growth):
        return "the earnings index", earnings.inputs

    rule = "actual prices plus the solvency basis's margin"
    inputs = {**price_rise.inputs, **_margin_inputs(months, margins)}
    if any(earnings.has_growth):
        return f"the earnings index as far as it goes, and otherwise {rule}", {**earnings.inputs, **inputs}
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
        margins.append(_salary_margin(assumptions, opening))
    margins.reverse()
    return margins


@lru_cache(maxsize=128)  # each month of a roll-forward asks again for every month since the extract
def _salary_margin(assumptions: Assumptions, opening: date) -> Term:
    """The yearly margin of salary growth over prices, for the month that starts at the month end `opening`.

    The margin always comes from the solvency basis, so that all bases agree on what salaries have done in the past.
    """
    name = assumptions.scheme_settings.solvency
    basis = assumptions.scheme_settings.bases[name]
    if basis.on_long_term_rates:
        year = int((basis.months_gone(opening) + 0.5) // 12) + 1  # for rates that are given by year
        salary_growth = assumptions.term(f"bases.{name}.salary_growth", year)
        return salary_growth - assumptions.term(f"bases.{name}.inflation", year)
    return assumptions.term(f"bases.{name}.real_salary_growth")
