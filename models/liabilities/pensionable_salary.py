"""Pensionable salary: a member's final salary, or their final average salary over the last few years of service.

Every formula of the final average is here. Other modules use a `PensionableSalary` without knowing which kind it is.

Times are in years from the date of the extract of members. For a member who leaves t years after it, an average over
n years still covers the share p = max(1 - t / n, 0) of its period from before the extract. The extract gives the
salary S and the average A at its own date. Earlier salaries are taken to lie on the straight line that agrees with
both, so that

    pensionable salary at t = (1 - p) * mean salary since the extract + (p - p^2) * S + p^2 * A

The line averages S - p * (S - A) over the last p * n years before the extract, and p times that mean gives the last two
terms. For example, let n = 3, S = 30,000 and A = 28,500. A member leaves at t = 1, so p = 2/3, having earned 30,600 in
that year. The two years before it averaged 29,000, so pensionable salary is 30,600 / 3 + 29,000 * 2/3 = 29,533.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from fundline.models.arrays import Floats
from fundline.models.columns import Column
from fundline.models.liabilities.optional_columns import optional_column

EXTRACT_COLUMN = "final_average_salary"  # where an extract states an active's pensionable salary

# Gives, for an array of times, the salary then as a multiple of the salary at the extract's date.
Growth = Callable[[Floats], Floats]

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)  # for integrating from -1 to 1


class _Weights(NamedTuple):
    """The three weights in the formula at the top of this module. Each has the shape of the times."""

    future_salary: Floats
    extract_salary: Floats
    extract_average: Floats


class FinalSalaryGrowth(NamedTuple):
    """How an amount that is linked to final salary has grown by some times."""

    general: Floats
    promotion: Floats

    def applied_to(self, amount: Floats, on_salary: Floats) -> Floats:
        return amount * self.general * self.promotion


class FinalAverageGrowth(NamedTuple):
    """How an amount that is linked to a final average has grown by some times: the multiples of S and of A."""

    of_salary: Floats
    of_average: Floats

    def applied_to(self, amount: Floats, on_salary: Floats) -> Floats:
        """`amount` is as at the extract's date, and `on_salary` is amount * S / A."""
        return on_salary * self.of_salary + amount * self.of_average


SalaryGrowth = FinalSalaryGrowth | FinalAverageGrowth


@dataclass(frozen=True)
class PensionableSalary:
    """A section's definition of the salary on which its benefits are worked out."""

    years: int = 0  # over which salary is averaged; nil for final salary
    past_growth: float | None = None  # yearly, for estimating an average that the extract does not state

    def at_extract(self, members: pl.DataFrame, salary: Column) -> Column:
        """Each active's pensionable salary at the extract's date.

        An average that is not stated is estimated as salary * (1 - exp(-f)) / f, where f = years * ln(1 + past_growth).
        That is the mean of a salary that grew steadily: for 3 years at 4% a year, it is 94.3% of the present salary.
        """
        if not self.years:
            return salary
        force = self.years * np.log1p(self.past_growth or 0)
        share_of_salary = float(-np.expm1(-force) / force) if force else 1.0
        estimate = optional_column(members, "salary") * share_of_salary
        average = optional_column(members, EXTRACT_COLUMN).fill_null(estimate)
        of_actives = pl.when(pl.col("status") == "active").then(average)
        return Column.of(members.select(of_actives).to_series())

    def restated_on_salary(self, pensions: Sequence[Column], salary: Column, pensionable: Column) -> tuple[Column, ...]:
        """Members' pensions as if worked out on salary: pension * salary / pensionable salary.

        A pension is a multiple of A, and this is the same multiple of S. Both are needed to project a final
        average. For final salary the result is empty, which saves summing it over the members.
        """
        if not self.years:
            return ()
        average = pensionable.filled()
        ratio = np.divide(salary.filled(), average, out=np.ones(len(average)), where=average > 0)
        return tuple(Column.of(pension.filled() * ratio) for pension in pensions)

    def growth(self, general: Growth, promotion: Growth, times: Floats) -> SalaryGrowth:
        """The growth of pensionable salary by each time, when salary grows by `general` times `promotion`.

        It is applied to amounts with a row for each cell (a total of similar members), and gives shape (cells, times).
        """
        if not self.years:
            return FinalSalaryGrowth(general(times), promotion(times))
        weights = self._weights(times)
        future = weights.future_salary * self.mean_growth(general, times) * self.mean_growth(promotion, times)
        return FinalAverageGrowth(future + weights.extract_salary, weights.extract_average)

    def parts(self, salary: Floats, pensionable: Floats, promotion: Growth, times: Floats) -> tuple[Floats, Floats]:
        """Pensionable salary at each time in two parts, so that general increases can be applied later.

        The whole is first part * `mean_growth` of general increases + second part. `salary` and `pensionable` are at
        the extract's date, with shape (members, 1). Each part has shape (members, times).
        """
        weights = self._weights(times)
        following_increases = salary * weights.future_salary * self.mean_growth(promotion, times)
        already_earned = salary * weights.extract_salary + pensionable * weights.extract_average
        return following_increases, already_earned

    def general_rise(self, general: Growth, times: Floats) -> Floats:
        """The factor by which general increases raise pensionable salary by each time, if it was level in the past.

        It is (1 - p) * mean growth since the extract + p, and has the shape that `general` returns.
        """
        if not self.years:
            return general(times)
        future_weight = self._weights(times).future_salary
        return future_weight * self.mean_growth(general, times) + (1 - future_weight)

    def mean_growth(self, growth: Growth, times: Floats) -> Floats:
        """The mean of `growth` from max(t - years, 0) to t, for each time t. For final salary it is growth(t).

        The mean is found by Gaussian quadrature: a weighted mean of the growth at three points in the period.
        """
        if not self.years:
            return growth(times)
        span = np.minimum(times, self.years)
        mean: Floats = np.zeros(())
        for point, weight in zip(_GAUSS_POINTS, _GAUSS_WEIGHTS, strict=True):
            mean = mean + growth(times - span * (1 - point) / 2) * weight / 2
        return mean

    def _weights(self, times: Floats) -> _Weights:
        past = np.maximum(1 - times / self.years, 0) if self.years else np.zeros_like(times)  # p in the formula
        return _Weights(future_salary=1 - past, extract_salary=past - past**2, extract_average=past**2)


FINAL_SALARY = PensionableSalary()
