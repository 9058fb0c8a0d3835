"""The salaries on which contributions are paid.

Times are in years from the date of the extract of members. General increases are the rises in everyone's pay, as
opposed to promotion. An `Outlook` gives those increases and the discount factors, and its `now` is the valuation date.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fundline.models.arrays import Floats, Number
from fundline.models.economy.index import MONTHLY, Index
from fundline.models.economy.outlook import Outlook


@dataclass(frozen=True, eq=False)
class Payroll:
    """The salaries that a section's present actives are expected to earn, allowing for exits and promotion."""

    monthly_salaries: Floats  # (months,): from the extract's date, before general increases
    payments_per_year: int = 12
    member_contribution_rate: float = 0.0

    def value(self, outlook: Outlook, years: int) -> float:
        """The present value of the salaries for `years` from the valuation date, paid in advance.

        It is the sum over pay days of salary * general increases * the discount factor for before retirement.
        """
        pay_days, salaries = self.due(outlook.now, years)
        return float(salaries @ (outlook.salaries.at(pay_days) * outlook.discount_before_retirement(pay_days)))

    def due(self, start: float, years: int) -> tuple[Floats, Floats]:
        """The times of the pay days in the `years` from `start`, and the salaries then, before general increases."""
        period_edges = start + np.arange(years * self.payments_per_year + 1) / self.payments_per_year
        return period_edges[:-1], np.diff(self._earned_by(period_edges))

    def paid(self, salary_index: Index, start: Number, end: Number) -> Number:
        """The salaries earned from `start` to `end`, with general increases up to the middle of that period.

        Pass arrays of times to have the salaries for each of several periods.
        """
        by_start, by_end = self._earned_by(np.array([start, end]))
        midpoint = np.maximum((start + end) / 2, 0.0)
        return (by_end - by_start) * salary_index.at(midpoint)

    def _earned_by(self, times: Floats) -> Floats:
        """The total earned from the extract's date to each time, before general increases.

        The total is negative for a time before the extract, when salaries are taken to run at the first month's rate.
        """
        since_extract = np.interp(times, MONTHLY[: len(self._running_total)], self._running_total)
        earned: Floats = since_extract + np.minimum(times, 0) * 12 * self.monthly_salaries[0]
        return earned

    @cached_property
    def _running_total(self) -> Floats:
        return np.append(0.0, np.cumsum(self.monthly_salaries))
