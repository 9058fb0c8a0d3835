"""What prices and salaries did between an extract and a later month."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.dates import month_ends, months_between, opening_month
from fundline.models.economy.index import Index
from fundline.models.economy.outlook import AT_EXTRACT, Experience, observed_salaries
from fundline.models.lineage.nodes import Node
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.extract import Extract

_EARNINGS = "earnings_index"


@dataclass(frozen=True)
class ExperienceSinceExtract:
    experience: Experience
    inputs: dict[str, Node]  # empty at the extract's own date


def since_extract(
    extract: Extract, record: Recorder, in_force: Callable[[date], Assumptions], market: Market
) -> ExperienceSinceExtract:
    """Up to the recorder's date. Each month's salaries follow the assumptions in force as it opened."""
    if months_between(extract.date, record.date) <= 0:
        return ExperienceSinceExtract(AT_EXTRACT, {})
    months, scheme = month_ends(opening_month(extract.date), record.date), in_force(record.date).scheme
    headline = scheme.headline_index
    times = np.array([months_between(extract.date, month) / 12 for month in months])
    actives = extract.has_salaries
    prices = {
        index: {month: market.price_index(index, month) for month in months}
        for index in sorted({*scheme.indices, *[headline] * actives})
    }
    earnings = {month: market.value(_EARNINGS, month) for month in months if actives and market.has(_EARNINGS, month)}
    margins = _margins(months, in_force) if actives else [Term.of(0)]

    def levels(series: dict[date, Term], absent: float = 1.0) -> Floats:
        return np.array([series[month].value if month in series else absent for month in months])

    def named(name: str, series: dict[date, Term]) -> dict[str, Node]:
        return {f"{name}[{month:%Y-%m}]": level.node for month, level in series.items()}

    wages = levels(earnings, np.nan)
    experience = Experience(
        {index: Index.through(times, levels(series)) for index, series in prices.items()},
        observed_salaries(times, levels(prices.get(headline, {})), wages, np.array([each.value for each in margins])),
    )
    figures, inflation = [extract_age(extract, record)], {}
    for index, series in prices.items():
        rise = float(experience.prices[index].at(experience.years)) - 1
        inflation[index] = record(
            "prices_since_extract", Term(rise, f"rise in {index} since the extract", named(index, series)), index
        )
        figures.append(inflation[index])
    if actives:
        known = ~np.isnan(np.diff(wages))
        inputs = named(_EARNINGS, earnings) if known.any() else {}
        if known.all():
            rule = "the earnings index"
        else:
            rule = "actual prices plus the solvency basis's margin"
            rule = f"the earnings index as far as it goes, and otherwise {rule}" if known.any() else rule
            inputs |= inflation[headline].inputs
            for month, margin, before in zip(months, margins, [None, *margins], strict=False):
                if not before or margin.value != before.value:
                    inputs |= {name + f" after {month}" * bool(before): each for name, each in margin.inputs.items()}
        rise = float(experience.salaries.at(experience.years)) - 1
        note = f"Since the extract, salaries follow {rule}."
        figures.append(
            record(
                "salaries_since_extract",
                Term(rise, f"rise in {rule}", inputs),
                remarks=(note, *(market.awaiting(_EARNINGS, month) for month in months)),
            )
        )
    return ExperienceSinceExtract(experience, {figure.formula: figure.node for figure in figures})


def extract_age(extract: Extract, record: Recorder) -> Term:
    age = months_between(extract.date, record.date)
    return record("extract_age", Term(age, f"months since {extract.date}", {"members": extract.source(None)}))


def _margins(months: list[date], in_force: Callable[[date], Assumptions]) -> list[Term]:
    """For each month but the first. The earliest basis also serves for any months before its date."""
    margins, later = [], in_force(months[-1])
    for opening in reversed(months[:-1]):
        later = then if (then := in_force(opening)).scheme.bases else later
        margins.append(_margin(later))
    return margins[::-1]


@lru_cache(maxsize=4)
def _margin(assumptions: Assumptions) -> Term:
    """From the solvency basis, so that every basis shares one account of the past."""
    name = assumptions.scheme.solvency
    if assumptions.scheme.bases[name].on_long_term_rates:
        return assumptions.term(f"bases.{name}.salary_growth") - assumptions.term(f"bases.{name}.inflation")
    return assumptions.term(f"bases.{name}.real_salary_growth")
