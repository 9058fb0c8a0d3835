"""Records the percentiles and chances over a funding study's paths as figures, arranged as its report shows them.

The projection's results are named as in `models/projection/funding.py`. A policy is `held`, under which the chosen
contributions are paid whatever happens, or `reviewed`, under which each valuation sets them afresh. A path's funding
rate is the level contribution rate that leaves the scheme just fully funded at the end of that path.

A figure is a `Term` (a number with its formula and inputs) that is stored so that it can be traced. Its `measure` says
what it is, such as "projected_funding_level". Its `part` distinguishes it from other figures of that measure, such as
"held p50 2030-12-31". In the descriptions that become formulas, "share" means the proportion of the paths.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.lineage.nodes import Node
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.models.projection import distributions
from fundline.models.projection.funding import POLICIES

PERCENTILES = (5, 25, 50, 75, 95)
# The narrowest bands in the histogram of the funding rate.
_NARROWEST_IN_MONEY = 1.0
_NARROWEST_AS_A_RATE = 0.001
_MONEY_UNITS = ((1e9, "bn"), (1e6, "m"), (1e3, "k"), (1, ""))

Series = dict[date, Term]  # by valuation
Fan = dict[str, Series]  # by percentile, such as "p50"


class FundingFigures:
    """Makes the figures of one funding study.

    `results` has an array for each result, with a row for each path. `projection` is the input that stands for the
    whole projection when a figure is traced. `dates` are those of the valuations.
    """

    def __init__(
        self, record: Recorder, results: Mapping[str, Floats], projection: Node, dates: Sequence[date]
    ) -> None:
        self._record = record
        self._results = results
        self._projection = projection
        self._dates = dates

    def on_basis(self, basis: str) -> "FundingFigures":
        """A copy whose figures are labelled with another basis."""
        return FundingFigures(replace(self._record, basis=basis), self._results, self._projection, self._dates)

    def figure(
        self,
        measure: str,
        value: float,
        description: str,
        part: str | None = None,
        unit: str | None = None,
        **other_inputs: Term,
    ) -> Term:
        """Records one number that sums up the paths. Its formula is the description, which may name other inputs."""
        inputs = {"projection": self._projection} | {name: term.node for name, term in other_inputs.items()}
        term = Term(float(value), f"{description}, over the paths of projection", inputs)
        return self._record(measure, term, part, unit=unit)

    def percentiles(self, measure: str, result: str, part: str = "", unit: str | None = None) -> dict[str, Term]:
        """The percentiles of a result that has one number for each path, keyed like "p50"."""
        figures = {}
        for percentile, value in zip(PERCENTILES, np.percentile(self._results[result], PERCENTILES), strict=True):
            key = f"p{percentile}"
            description = f"percentile {percentile} of {_in_words(result)}"
            figures[key] = self.figure(measure, value, description, f"{part} {key}".strip(), unit)
        return figures

    def fan(self, measure: str, result: str, part: str = "", valuations: int | None = None) -> Fan:
        """Records a result's percentiles at each valuation, for a fan chart. `valuations` keeps only that many."""
        rows = distributions.percentiles_by_date(self._results[result], PERCENTILES)[:, :valuations]
        fan = {}
        for percentile, values in zip(PERCENTILES, rows, strict=True):
            key = f"p{percentile}"
            description = f"percentile {percentile} of {_in_words(result)} at"
            fan[key] = self._series(measure, self._dates[:valuations], values, description, f"{part} {key}".strip())
        return fan

    def full_funding(self) -> dict[str, dict[str, Series]]:
        """For each policy, the chance of being fully funded `at` each valuation, and of having been so `by` then."""
        dates = self._dates
        chances = {}
        for policy in POLICIES:
            levels = self._results[f"{policy} funding_level"]
            at_date = distributions.chance_fully_funded_at(levels)
            by_date = distributions.chance_fully_funded_by(levels)
            chances[policy] = {
                "at": self._series("chance_fully_funded", dates, at_date, "share fully funded at", policy),
                "by": self._series("chance_of_full_funding", dates, by_date, "share ever fully funded by", policy),
            }
        return chances

    def breaches(self, index: str, limit: Term) -> dict[str, Series]:
        """For each policy, the chance that a solvency index has fallen below its limit by each later valuation.

        A solvency index is the assets divided by a measure of the benefits. The opening valuation does not count.
        """
        description = f"share with the {_in_words(index)} below limit at any later valuation up to"
        chances = {}
        for policy in POLICIES:
            values = distributions.chance_below_limit_by(self._results[f"{policy} {index}"], limit.value)
            part = f"{index} {policy}"
            chances[policy] = self._series("chance_below_limit", self._dates[1:], values, description, part, limit)
        return chances

    def running_out(self) -> Term:
        """The chance that, with contributions held, the fund comes to have nothing left that it can sell."""
        chance = distributions.chance_of_running_out(self._results["saleable"])
        return self.figure("chance_fund_runs_out", chance, "share with nothing but annuities left at some valuation")

    def value_at_risk(self, funding_levels: Fan) -> dict[str, Any]:
        """Records the percentiles of the surplus after one year, and the one-year value at risk.

        The value at risk is the median less the 5th percentile. It is given for the surplus and for the funding level.
        """
        surplus = self.percentiles("surplus_in_a_year", result="surplus")
        in_a_year = self._dates[1]
        fall_in_level = funding_levels["p50"][in_a_year] - funding_levels["p5"][in_a_year]
        return {
            "surplus": surplus,
            "amount": self._record("value_at_risk", surplus["p50"] - surplus["p5"]),
            "funding_level": self._record("funding_level_at_risk", fall_in_level),
        }

    def mean_funding_rate(self, unit: str) -> Term:
        mean = self._results["funding_rate"].mean()
        return self.figure("funding_rate", mean, "mean funding rate", part="mean", unit=unit)

    def percentile_of(self, rate: Term, part: str | None = None) -> Term:
        """Where a contribution rate stands among the paths' funding rates, which is the chance that it is enough."""
        chance = distributions.chance_rate_is_enough(self._results["funding_rate"], rate.value)
        description = "share whose funding rate is at most rate"
        return self.figure("chosen_rate_percentile", chance, description, part, rate=rate)

    def histogram(self, chosen: Term, rates_are_amounts: bool) -> tuple[dict[str, Term], str]:
        """The share of the paths in each band of the funding rate, and the label of the chosen rate's band.

        A band is labelled by its middle. The rates are shares of salaries, or yearly sums of money if nobody accrues.
        """
        rates = self._results["funding_rate"]
        narrowest = _NARROWEST_IN_MONEY if rates_are_amounts else _NARROWEST_AS_A_RATE
        histogram = distributions.histogram(rates, including=chosen.value, narrowest=narrowest)
        shares = {}
        for band, count in enumerate(histogram.counts, histogram.first_band):
            label = _band_label(band, histogram.width, rates_are_amounts)
            description = f"share whose funding rate is nearest {label}"
            shares[label] = self.figure("funding_rate_share", count / len(rates), description, label)
        chosen_band = round(chosen.value / histogram.width)
        return shares, _band_label(chosen_band, histogram.width, rates_are_amounts)

    def _series(
        self,
        measure: str,
        dates: Sequence[date],
        values: Floats,
        description: str,
        part: str,
        limit: Term | None = None,
    ) -> Series:
        """Records a figure for each date, with that date at the end of its description and of its part."""
        other_inputs = {"limit": limit} if limit else {}
        return {
            day: self.figure(measure, value, f"{description} {day}", f"{part} {day}", unit=None, **other_inputs)
            for day, value in zip(dates, values, strict=True)
        }


def _band_label(band: int, width: float, rates_are_amounts: bool) -> str:
    """The middle of a histogram's band as text, such as 12.5% or 250k."""
    if rates_are_amounts:
        size, suffix = next((size, suffix) for size, suffix in _MONEY_UNITS if size <= 10 * width)
        label = f"{band * width / size:.10g}"
        if band != 0:
            label += suffix
    else:
        label = f"{100 * band * width:.10g}%"
    return label.replace("-", "\N{MINUS SIGN}")


def _in_words(result: str) -> str:
    """A result's name in words: "held funding_level" becomes "funding level with contributions held"."""
    if " " in result:
        policy, measure = result.split(" ", 1)
        result = f"{measure} with contributions {policy}"
    return result.replace("_", " ")
