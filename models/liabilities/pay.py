"""The salaries on which contributions are paid."""

from dataclasses import dataclass

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.economy.index import MONTHLY, Index
from fundline.models.economy.outlook import Outlook


@dataclass(frozen=True, eq=False)
class Payroll:
    monthly: Floats  # from the extract's date, before general increases
    payments_per_year: int = 12
    member_contribution_rate: float = 0.0

    def value(self, outlook: Outlook, years: int) -> float:
        """Of the salaries for the next `years`, paid in advance."""
        days, amounts = self.due(outlook.now, years)
        return float(amounts @ (outlook.salaries.at(days) * outlook.discount_before_retirement(days)))

    def due(self, start: float, years: int) -> tuple[Floats, Floats]:
        """The days of payment, and the salaries before general increases."""
        edges = start + np.arange(years * self.payments_per_year + 1) / self.payments_per_year
        return edges[:-1], np.diff(self._earned(edges))

    def paid(self, salaries: Index, start: float, end: float) -> float:
        return float(np.diff(self._earned(np.array([start, end])))[0] * salaries.at(max((start + end) / 2, 0.0)))

    def _earned(self, times: Floats) -> Floats:
        """From the extract's date. Before it, salaries run at their level then."""
        since = np.interp(times, MONTHLY[: len(self.monthly) + 1], np.append(0.0, np.cumsum(self.monthly)))
        earned: Floats = since + np.minimum(times, 0) * 12 * self.monthly[0]
        return earned
