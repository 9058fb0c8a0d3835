"""From the paths of a funding study to its figures."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.lineage.nodes import Node
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.models.projection.funding import POLICIES

PERCENTILES = (5, 25, 50, 75, 95)
_BANDS = 24  # at most, in the histogram
_A_PENNY = 0.01
_HAIR = 1e-9  # a level that is 1 but for rounding is not below 1

Series = dict[date, Term]
Fan = dict[str, Series]  # by percentile


class Summary:
    def __init__(
        self, record: Recorder, results: Mapping[str, Floats], projection: Node, dates: Sequence[date]
    ) -> None:
        self._record, self._results, self._projection, self._dates = record, results, projection, dates

    def figure(
        self, measure: str, value: Any, what: str, part: str | None = None, unit: str | None = None, **more: Term
    ) -> Term:
        inputs = {"projection": self._projection} | {name: each.node for name, each in more.items()}
        return self._record(
            measure, Term(float(value), f"{what}, over the paths of projection", inputs), part, unit=unit
        )

    def on(self, basis: str) -> "Summary":
        return Summary(replace(self._record, basis=basis), self._results, self._projection, self._dates)

    def percentiles(self, measure: str, name: str, part: str = "", unit: str | None = None) -> dict[str, Term]:
        found = zip(PERCENTILES, np.percentile(self._results[name], PERCENTILES), strict=True)
        return {
            f"p{at}": self.figure(measure, value, f"percentile {at} of {_words(name)}", f"{part} p{at}".strip(), unit)
            for at, value in found
        }

    def fan(self, measure: str, name: str, part: str = "", valuations: int | None = None) -> Fan:
        """A fund that has run out counts as nil."""
        values = np.maximum(np.percentile(self._results[name], PERCENTILES, axis=0), 0.0)[:, :valuations]
        return {
            f"p{at}": self._series(measure, row, f"percentile {at} of {_words(name)} at", f"{part} p{at}".strip())
            for at, row in zip(PERCENTILES, values, strict=True)
        }

    def _series(self, measure: str, values: Floats, what: str, part: str, first: int = 0, **more: Term) -> Series:
        dated = zip(self._dates[first:], values, strict=False)
        return {
            day: self.figure(measure, value, f"{what} {day}", f"{part} {day}", None, **more) for day, value in dated
        }

    def full_funding(self) -> dict[str, dict[str, Series]]:
        found = {}
        for policy in POLICIES:
            funded = self._results[f"{policy} funding_level"] >= 1 - _HAIR
            ever = np.logical_or.accumulate(funded, axis=1)
            found[policy] = {
                "at": self._series("chance_fully_funded", funded.mean(axis=0), "share fully funded at", policy),
                "by": self._series("chance_of_full_funding", ever.mean(axis=0), "share ever fully funded by", policy),
            }
        return found

    def breaches(self, index: str, limit: Term) -> dict[str, Series]:
        found, what = {}, f"share with the {_words(index)} below limit at any later valuation up to"
        for policy in POLICIES:
            below = np.logical_or.accumulate(self._results[f"{policy} {index}"][:, 1:] < limit.value - _HAIR, axis=1)
            part = f"{index} {policy}"
            found[policy] = self._series("chance_below_limit", below.mean(axis=0), what, part, 1, limit=limit)
        return found

    def running_out(self) -> Term:
        share = (self._results["saleable"] < -_A_PENNY).any(axis=1).mean()
        return self.figure("chance_fund_runs_out", share, "share with nothing but annuities left at some valuation")

    def at_risk(self, levels: Fan) -> dict[str, Any]:
        surplus, day = self.percentiles("surplus_in_a_year", "surplus"), self._dates[1]
        return {
            "surplus": surplus,
            "amount": self._record("value_at_risk", surplus["p50"] - surplus["p5"]),
            "funding_level": self._record("funding_level_at_risk", levels["p50"][day] - levels["p5"][day]),
        }

    def mean_rate(self, unit: str) -> Term:
        return self.figure("funding_rate", self._results["funding_rate"].mean(), "mean funding rate", "mean", unit=unit)

    def percentile_of(self, rate: Term, part: str | None = None) -> Term:
        share = (self._results["funding_rate"] <= rate.value + _HAIR).mean()
        return self.figure("chosen_rate_percentile", share, "share whose funding rate is at most rate", part, rate=rate)

    def histogram(self, chosen: Term, money: bool) -> tuple[dict[str, Term], str]:
        """By the middle of each band, with that of the chosen rate. The bands at the ends take in the tails."""
        rates = self._results["funding_rate"]
        low, high = np.percentile(rates, (1, 99))
        low, high = min(low, chosen.value), max(high, chosen.value)
        least = max((high - low) / _BANDS, 1.0 if money else 0.001)
        width = next(each for each in 10 ** np.floor(np.log10(least)) * np.array([1, 2, 5, 10]) if each >= least)
        first, last = round(low / width), round(high / width)
        counts = np.bincount(
            (np.clip(np.round(rates / width), first, last) - first).astype(np.int64), None, last - first + 1
        )

        def label(band: int) -> str:
            if not money:
                return f"{100 * band * width:.10g}%".replace("-", "\u2212")
            size, letter = next(
                each for each in ((1e9, "bn"), (1e6, "m"), (1e3, "k"), (1, "")) if each[0] <= 10 * width
            )
            return f"{band * width / size:.10g}{letter * bool(band)}".replace("-", "\u2212")

        bands = {
            label(band): self.figure(
                "funding_rate_share",
                count / len(rates),
                f"share whose funding rate is nearest {label(band)}",
                label(band),
            )
            for band, count in enumerate(counts, first)
        }
        return bands, label(round(chosen.value / width))


def _words(name: str) -> str:
    policy, _, rest = name.partition(" ")
    return (f"{rest} with contributions {policy}" if rest else name).replace("_", " ")
