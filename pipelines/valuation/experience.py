"""What prices and salaries did between an extract and a later month."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from fundline.models.dates import is_month_end, month_ends, months_between, previous_month_end
from fundline.models.economy.basis import AT_EXTRACT, Experience
from fundline.models.lineage.nodes import Node
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.valuation.assumptions import Assumptions
from fundline.pipelines.valuation.extract import Extract
from fundline.pipelines.valuation.market import Market

_EARNINGS = "earnings_index"


@dataclass(frozen=True)
class Since:
    experience: Experience
    inputs: dict[str, Node]  # empty at the extract's own date


def since_extract(extract: Extract, record: Recorder, assumptions: Assumptions, market: Market) -> Since:
    """Up to the recorder's date."""
    if months_between(extract.date, record.date) <= 0:
        return Since(AT_EXTRACT, {})
    start = extract.date if is_month_end(extract.date) else previous_month_end(extract.date)
    months = month_ends(start, record.date)
    times = np.array([months_between(extract.date, month) / 12 for month in months])
    actives = "active" in extract.summary
    prices = {month: market.rpi(month) for month in months} if actives or assumptions.benefits.follow_prices else {}
    observed = market.observations
    earnings = {
        month: observed.value(_EARNINGS, month) for month in months if actives and observed.has(_EARNINGS, month)
    }
    margin = _margin(assumptions) if actives else Term.of(0)

    def levels(series: dict[date, Term], absent: float) -> list[float]:
        return [series[month].value if month in series else absent for month in months]

    def named(name: str, series: dict[date, Term]) -> dict[str, Node]:
        return {f"{name}[{month:%Y-%m}]": level.node for month, level in series.items()}

    wages = np.array(levels(earnings, np.nan))
    experience = Experience.observed(times, np.array(levels(prices, 1.0)), wages, margin.value)
    figures = [extract_age(extract, record)]
    if prices:
        rise = float(experience.prices.at(experience.years)) - 1
        figures.append(
            record("prices_since_extract", Term(rise, "rise in rpi since the extract", named("rpi", prices)))
        )
    if actives:
        known = ~np.isnan(np.diff(wages))
        inputs = named(_EARNINGS, earnings) if known.any() else {}
        if known.all():
            rule = "the earnings index"
        else:
            rule = "actual prices plus the solvency basis's margin"
            rule = f"the earnings index as far as it goes, and otherwise {rule}" if known.any() else rule
            inputs |= {"prices_since_extract": figures[-1].node, **margin.inputs}
        rise = float(experience.salaries.at(experience.years)) - 1
        note = f"Since the extract, salaries follow {rule}."
        figures.append(record("salaries_since_extract", Term(rise, f"rise in {rule}", inputs), remarks=(note,)))
    return Since(experience, {figure.formula: figure.node for figure in figures})


def extract_age(extract: Extract, record: Recorder) -> Term:
    age = months_between(extract.date, record.date)
    return record("extract_age", Term(age, f"months since {extract.date}", {"members": extract.source()}))


def _margin(assumptions: Assumptions) -> Term:
    """From the solvency basis, so that every basis shares one account of the past."""
    name = assumptions.scheme.solvency
    if assumptions.scheme.bases[name].on_long_term_rates:
        return assumptions.term(f"bases.{name}.salary_growth") - assumptions.term(f"bases.{name}.inflation")
    return assumptions.term(f"bases.{name}.real_salary_growth")
