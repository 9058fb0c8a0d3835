"""Benefits in outline: the monthly run's cash flows with no growth in them, and what each amount follows.

An outline's size depends on the years that it spans, and not on the number of members.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.economy.index import MONTHLY, YEARLY
from fundline.models.liabilities import final_average
from fundline.models.liabilities.benefits import Tranche
from fundline.models.liabilities.decrements import passed
from fundline.models.projection.deferment import Deferments, compounded
from fundline.models.projection.kernels import running_product, share_of, summed, weighted, weighted_pairs
from fundline.models.projection.outlooks import Outlooks

Arrays = Mapping[str, Floats]  # every axis counts years
# A career average is outlined with salaries outgrowing its revaluation by this much a year. Each path then corrects
# for its own growth; the nearer that is to this, the less it matters that members of all ages share the correction.
USUAL_OUTGROWTH = 1.025


class Stream(Protocol):
    """One kind of benefit, which knows how to value its own arrays."""

    @property
    def status(self) -> str | None: ...

    def value(self, arrays: Arrays, outlooks: Outlooks) -> Floats: ...


Outline = dict[Stream, Arrays]


def combined(parts: Iterable[tuple[float, int, Outline]]) -> Outline:
    """The sum of outlines, each times a weight and so many years later."""
    listed, whole = [part for part in parts if part[0]], Outline()
    for stream in dict.fromkeys(stream for *_, outline in listed for stream in outline):
        own = [(weight, delay, outline[stream]) for weight, delay, outline in listed if stream in outline]
        whole[stream] = sums = dict[str, Floats]()
        if "earned" in own[0][2]:
            own = [(weight * USUAL_OUTGROWTH**delay, delay, arrays) for weight, delay, arrays in own]
        for name in own[0][2]:
            sums[name] = np.zeros(np.max([np.add(arrays[name].shape, delay) for _, delay, arrays in own], axis=0))
            for weight, delay, arrays in own:
                sums[name][tuple(slice(delay, delay + size) for size in arrays[name].shape)] += weight * arrays[name]
    return whole


def pensionable(outlooks: Outlooks, times: Floats, years: int) -> Floats:
    """The rise in pensionable salary since the extract."""

    def level(column: Floats) -> Floats:
        return outlooks.salaries.at(column[:, 0])

    future = final_average.shares(times[:, None], years)[0] if years else 1.0
    return future * final_average.mean_since_extract(level, times[:, None], years) + (1 - future)


@dataclass(frozen=True, eq=False)
class Sums:
    """Single payments. `amounts` is by year from the start, and `moments` is each times its time into that year.

    Any `accrued` says which of them were earned, on that year's salaries, in each year from the extract.
    """

    start: float
    status: str | None
    index: str | None = None
    average_years: int | None = None  # None unless they follow salaries

    def value(self, arrays: Arrays, outlooks: Outlooks) -> Floats:
        amounts = arrays["amounts"]
        years = np.flatnonzero(amounts * outlooks.due(self.start + np.arange(len(amounts), dtype=np.float64)))
        times: Floats = self.start + years.astype(np.float64) + np.clip(arrays["moments"][years] / amounts[years], 0, 1)
        values = outlooks.discount(times, before_retirement=True) * np.ones(outlooks.salaries.logs.shape[1])
        if self.average_years is not None:
            values *= pensionable(outlooks, times, self.average_years)
        elif self.index:
            values *= outlooks.prices[self.index].at(times)
        if "accrued" in arrays:
            earned = np.arange(len(arrays["accrued"]), dtype=np.float64)
            rise = outlooks.salaries.at(earned) / (outlooks.prices[self.index].at(earned) if self.index else 1.0)
            values *= 1 + weighted((arrays["accrued"][:, years] / amounts[years]).T, rise - 1)
        return weighted(amounts[years], values)


class Timing(NamedTuple):
    """Of a section's payments and increases, within each year."""

    paid: tuple[float, ...]  # the share of a year's pension in each month
    reference: float  # when the year ends whose inflation sets the first increase
    before_increase: tuple[bool, ...]  # by month


@dataclass(frozen=True, eq=False)
class TranchePensions:
    """`left` has the pensions by year of leaving service and year of starting, counted from `origin`.

    `paid` has the payments by year of starting and of payment, and `cash` the sums taken on starting. For a career
    average, `earned` has the pensions that are earned after the extract, by that year and the year of leaving.
    """

    origin: float
    offset: float  # how long after those whole years they leave
    status: str
    tranche: Tranche
    timing: Timing
    average_years: int
    fixed_revaluation: Floats  # by years deferred, where it follows no index
    missed: float  # the share of its first increase that a new pension misses
    since_leaving: tuple[Floats, Floats] | None = None  # a deferred pension's inflation and years, by year of starting

    def value(self, arrays: Arrays, outlooks: Outlooks) -> Floats:
        paid, rule = arrays["paid"], self.tranche.increase
        starts, years = np.arange(len(paid), dtype=np.float64), paid.shape[1]
        rises = self._rises(arrays, outlooks)
        growth = outlooks.increases(rule, self.origin + self.timing.reference, years)
        opening, worth = outlooks.kept((rule, self.timing, self.origin, years), partial(self._worth, growth, outlooks))
        before_retirement = outlooks.discount(self.origin + starts, before_retirement=True)
        units = rises / opening[: len(paid)]
        if self.missed:
            units[1:] *= growth[int(self.missed > 0) :][: len(paid) - 1] ** -self.missed
        if outlooks.pre_retirement:
            units *= before_retirement / outlooks.discount(self.origin + starts)
        first = min(max(int(outlooks.since - self.origin), 0), years)
        payments = weighted(paid[:, first : first + len(worth)].T, units)
        value = summed(payments * worth)
        if arrays["cash"].any():
            due = passed(starts, outlooks.until - self.origin) - passed(starts, outlooks.since - self.origin)
            value += weighted(arrays["cash"] * due, rises * before_retirement)
        return value

    def _worth(self, growth: Floats, outlooks: Outlooks) -> tuple[Floats, Floats]:
        """A pension's level as each year opens; and the value of its payments, for the years that count."""
        opening, before = running_product(growth), np.array(self.timing.before_increase)
        first = min(max(int(outlooks.since - self.origin), 0), len(growth))
        years = np.arange(first, int(min(len(growth), outlooks.until - self.origin + 1)))
        times = self.origin + years[:, None] + MONTHLY[:12]
        shares, worth = outlooks.due(times) * self.timing.paid, np.zeros((len(years), 1))
        for months, level in ((before, 1.0), (~before, growth[years])):
            if (share := shares @ months).any():
                worth = worth + share[:, None] * level * outlooks.discount(share_of(shares * times @ months, share))
        return opening, opening[years] * worth

    def _rises(self, arrays: Arrays, outlooks: Outlooks) -> Floats:
        """By year of starting: what each 1 of pension has grown to by then."""
        left, rule = arrays["left"], self.tranche.revaluation
        leaving, starting = np.nonzero(left)
        shares = share_of(left[leaving, starting], left.sum(axis=0)[starting])
        in_service = self._in_service(arrays, outlooks)
        if rule is None or rule.index is None:
            by_start, deferred = np.zeros(left.shape[::-1]), starting - leaving - self.offset
            by_start[starting, leaving] = shares * np.exp(np.interp(deferred, YEARLY, np.log(self.fixed_revaluation)))
            return weighted(by_start, in_service)
        if self.since_leaving:
            inflation, years = (each[starting] for each in self.since_leaving)
            rise = inflation[:, None] * outlooks.prices[rule.index].at(YEARLY[starting])
            so_far = rule.compound(inflation, years)[:, None]
            factors, rows = (
                compounded(rule, rise, -years, YEARLY[starting], outlooks) / so_far,
                np.arange(len(starting)),
            )
        else:
            key = (rule, self.origin, self.offset)
            table = outlooks.kept(key, partial(Deferments, *key, in_service.shape[1]))
            rows, factors = table.rows(leaving, starting, outlooks), table.factors
        return weighted_pairs(shares, starting, in_service, leaving, factors, rows, left.shape[1])

    def _in_service(self, arrays: Arrays, outlooks: Outlooks) -> Floats:
        """By year of leaving: what each 1 of pension has grown to by then."""
        years = self.origin + YEARLY[: len(arrays["left"])]
        if (rule := self.tranche.career_average) is None:
            key = ("pensionable", self.origin, self.offset, len(years), self.average_years)
            return outlooks.kept(key, partial(pensionable, outlooks, years + self.offset, self.average_years))
        growth = outlooks.increases(rule, self.origin + 1, len(years))
        opening = running_product(growth)[:-1]
        pay = outlooks.salaries.at(years + 0.5) / (
            opening * np.sqrt(growth) * USUAL_OUTGROWTH ** (years[:, None] - self.origin + 0.5)
        )
        earned = share_of(arrays["earned"], arrays["left"].sum(axis=1))
        rises: Floats = opening * growth**self.offset * (1 + weighted(earned.T, pay - 1))
        return rises
