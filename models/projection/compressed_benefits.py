"""Benefits in outline: the monthly valuation's cash flows before any growth, with the index that each grows with.

Valuing every member at every date on every path would be too slow. So the members are reduced once to an outline, whose
size depends on the years that it spans and not on the number of members. An outline is a dictionary. Each key is a
stream: one kind of benefit, such as the deferred pensions of one tranche. Its value is that stream's arrays of amounts.

For example, a scheme expects to pay lump sums of 100 in half a year and 200 in two and a half years, both on today's
salaries. Its outline has one stream, whose arrays have an entry for each of the years 0, 1 and 2:

    {SinglePayments(that grow with salaries): {"amounts": [100, 0, 200], "moments": [50, 0, 100]}}

A moment is the amount * its time into the year. On a path where salaries rise by 4% a year and interest is 6%, the
stream values those arrays at 100 * (1.04 / 1.06) ^ 0.5 + 200 * (1.04 / 1.06) ^ 2.5 = 289.8. Every path uses the same
arrays. Pensions need larger arrays, of which `pension_streams.py` has an example.

A stream applies each path's prices, salaries and interest to its arrays. `Outlooks` holds those for one valuation: what
has happened along each path so far, joined to what the basis then expects. Times are in years from the extract's date.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from fundline.models.arrays import Floats, sums_by
from fundline.models.liabilities.pension_pieces import distinct_rows
from fundline.models.liabilities.pensionable_salary import PensionableSalary
from fundline.models.projection.growth_tables import GrowthTables
from fundline.models.projection.kernels import weighted_sum
from fundline.models.projection.outlooks import Outlooks

# A stream's amounts, by name. Each is a `Listed`, or an array whose every axis counts years. So shifting every axis by
# one delays them all by a year.
Arrays = Mapping[str, Any]
# Gives the value on each path of one stream's payments that the outlooks count as due. Shape (paths,).
Valuer = Callable[[Outlooks], Floats]


class Listed(NamedTuple):
    """Amounts that depend on too many times to have an axis for each, so have a row for each set of times."""

    times: Floats  # (rows, kinds of time), in years
    amounts: Floats  # (rows, kinds of amount)
    band: Floats  # (rows,): amounts are added together only if they are in the same band

    @classmethod
    def of(cls, times: Floats, amounts: Floats) -> "Listed":
        """Lists one amount for each row of times, leaving out any that are nil."""
        rows = np.flatnonzero(amounts)
        return cls(times[rows], amounts[rows, None], np.zeros(len(rows))).summed()

    def summed(self) -> "Listed":
        """The list with one row for each distinct set of times and band."""
        positions, distinct = distinct_rows(np.column_stack([self.times, self.band]))
        amounts = np.column_stack([sums_by(positions, column) for column in self.amounts.T])
        return Listed(distinct[:, :-1], amounts, distinct[:, -1])


def years_spanned(arrays: Arrays) -> int:
    """The years that a stream's arrays cover, which is the length of the longest last axis among them."""
    return max((array.shape[-1] for array in arrays.values() if not isinstance(array, Listed)), default=0)


class Stream(Protocol):
    """One kind of benefit, which knows how to value its own arrays."""

    @property
    def status(self) -> str | None:
        """The members' status at the extract's date, if it is known."""

    @property
    def built_in_growth(self) -> float:
        """The yearly factor of growth that is already in the arrays, and that valuing takes out. It is 1 for none."""

    def valuer(self, arrays: Arrays, tables: GrowthTables) -> Valuer:
        """Prepares to value the arrays on any paths, and enters in `tables` the periods of growth that it will need."""


Outline = dict[Stream, Arrays]


class WeightedOutline(NamedTuple):
    """One term of a sum of outlines."""

    outline: Outline
    weight: float = 1.0
    delay: int = 0  # the years by which all its amounts are delayed


def combined(terms: Iterable[WeightedOutline]) -> Outline:
    """The sum of several outlines, each multiplied by its weight and moved later by its delay.

    For example, amounts of [100, 200] with a weight of 3 and a delay of 1 add [0, 300, 600] to the sum.
    """
    terms = [term for term in terms if term.weight]
    streams = dict.fromkeys(stream for term in terms for stream in term.outline)
    total = Outline()
    for stream in streams:
        with_stream = [term for term in terms if stream in term.outline]
        names = dict.fromkeys(name for term in with_stream for name in term.outline[stream])
        total[stream] = {name: _sum_of_array(with_stream, stream, name) for name in names}
    return total


def _sum_of_array(terms: list[WeightedOutline], stream: Stream, name: str) -> Floats | Listed:
    """The weighted sum of one of a stream's arrays. It is large enough to hold every term after its delay."""
    # Valuing will take the built-in growth out of the years of delay as well, so it is put in for those years here.
    parts = [
        (term.outline[stream][name], term.weight * stream.built_in_growth**term.delay, term.delay)
        for term in terms
        if name in term.outline[stream]
    ]
    if isinstance(parts[0][0], Listed):
        lists = [Listed(listed.times + delay, weight * listed.amounts, listed.band) for listed, weight, delay in parts]
        return Listed(*(np.concatenate(columns) for columns in zip(*lists, strict=True))).summed()
    total = np.zeros(np.max([np.add(array.shape, delay) for array, _, delay in parts], axis=0))
    for array, weight, delay in parts:
        total[tuple(slice(delay, delay + size) for size in array.shape)] += weight * array
    return total


def pensionable_salary_rise(definition: PensionableSalary, outlooks: Outlooks, times: Floats) -> Floats:
    """The factor by which general increases have raised pensionable salary by each time. Shape (times, paths)."""
    # The times are passed as a column, so that they line up with the salary index's row for each time.
    return definition.general_rise(lambda column: outlooks.salaries.at(column[:, 0]), times[:, None])


@dataclass(frozen=True, eq=False)
class SinglePayments:
    """A stream of lump sums, refunds, salaries or supplied cash flows. A year's payments are taken at their mean time.

    Its arrays are:

    amounts  (years,): the payments in each year from the time `start`
    moments  (years,): the sum of each payment times its time into that year
    accrued  (years of service, years): the part of the amounts that each year's service after the extract earns.
             Only supplied cash flows have this array.
    """

    start: float
    status: str | None
    index: str | None = None  # the price index that the payments grow with, if any
    salary: PensionableSalary | None = None  # the salary that the payments grow with instead, if any
    is_lump_sum: bool = False  # whether the measure "pensions" leaves the payments out
    built_in_growth = 1.0

    def valuer(self, arrays: Arrays, tables: GrowthTables) -> Valuer:
        return partial(self._value, arrays)

    def _value(self, arrays: Arrays, outlooks: Outlooks) -> Floats:
        """The sum over the years that are due of amount * growth * discount factor. Shape (paths,)."""
        year_starts = self.start + np.arange(len(arrays["amounts"]), dtype=np.float64)
        years = np.flatnonzero(arrays["amounts"] * outlooks.due(year_starts))
        amounts = arrays["amounts"][years]
        mean_times = year_starts[years] + np.clip(arrays["moments"][years] / amounts, 0, 1)

        factors = outlooks.discount(mean_times, before_retirement=True) * np.ones(outlooks.path_count)
        if self.salary is not None:
            factors *= pensionable_salary_rise(self.salary, outlooks, mean_times)
        elif self.index:
            factors *= outlooks.prices[self.index].at(mean_times)
        if "accrued" in arrays:
            factors *= self._rise_in_accrual(arrays["accrued"][:, years] / amounts, outlooks)
        return weighted_sum(amounts, factors)

    def _rise_in_accrual(self, share_accrued: Floats, outlooks: Outlooks) -> Floats:
        """The factor on each year's payments because later service is earned on higher pay. Shape (years, paths).

        It is 1 + the sum over years of service of share accrued * (growth of salaries over the index by then - 1).

        For example, a payment is 80% for past service, and 10% for each of years 0 and 1. If salaries outgrow the index
        by 2% a year, the factor is 1 + 0.1 * 0 + 0.1 * 0.02 = 1.002.
        """
        service_years = np.arange(len(share_accrued), dtype=np.float64)
        prices = outlooks.prices[self.index].at(service_years) if self.index else 1.0
        real_salary_growth = outlooks.salaries.at(service_years) / prices
        return 1 + weighted_sum(share_accrued.T, real_salary_growth - 1)
