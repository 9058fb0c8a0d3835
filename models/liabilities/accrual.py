"""The pension that a tranche has built up by the time a member leaves service."""

import numpy as np

from fundline.models.arrays import Floats, Number
from fundline.models.economy.index import YEARLY, Index
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities import final_average
from fundline.models.liabilities.benefits import Section
from fundline.models.liabilities.cells import Amounts
from fundline.models.liabilities.decrements import Decrements


class Accrual:
    """For service up to `until`. Times have a row for each of the careers, or one row for all."""

    def __init__(
        self,
        section: Section,
        number: int,
        careers: Decrements,
        amounts: Amounts[Floats],
        outlook: Outlook,
        until: float,
    ) -> None:
        rows, tranche = slice(len(careers.age)), section.tranches[number]
        self._pension, self._on_salary = amounts.pensions[number][rows, None], amounts.on_salary[number][rows, None]
        self._salary, self._average = amounts.salary[rows, None], amounts.average_salary[rows, None]
        self._rate = section.accrual * (tranche is section.accruing)
        self._careers, self._outlook, self._until, self._years = careers, outlook, until, section.average_years
        self._in_service = None
        if tranche.career_average:
            self._in_service = Index(YEARLY, np.append(0.0, np.cumsum(np.log(tranche.career_average.yearly(outlook)))))

    def pension(self, times: Floats) -> Floats:
        service = np.minimum(times, self._until)
        if self._in_service is None:
            earned = self._rate * service
            return self._linked(times, self._on_salary + earned * self._salary, self._pension + earned * self._average)
        middles = self._careers.times + 0.5
        pay = self._careers.promotion(middles) * self._outlook.salaries.at(middles) / self._in_service.at(middles)
        years = np.broadcast_to(service.astype(np.int64), (len(pay), times.shape[-1]))
        unworked = np.take_along_axis(pay, years, axis=1) * (years + 1 - service)
        earnings = np.take_along_axis(np.cumsum(pay, axis=1), years, axis=1) - unworked
        pension: Floats = (self._pension + self._rate * self._salary * earnings) * self._in_service.at(times)
        return pension

    def prospective(self, times: Floats) -> Floats:
        """For the service from then to retirement, on the salary then."""
        if self._in_service is None:
            salary = self._linked(times, self._salary, self._average)
        else:
            salary = self._salary * self._careers.promotion(times) * self._outlook.salaries.at(times)
        pension: Floats = self._rate * salary * np.maximum(self._careers.ends[:, None] - times, 0)
        return pension

    def _linked(self, times: Floats, on_salary: Number, on_average: Number) -> Floats:
        if not self._years:
            final: Floats = on_salary * self._outlook.salaries.at(times) * self._careers.promotion(times)
            return final
        general, promotion = (
            final_average.mean_since_extract(level, times, self._years)
            for level in (self._outlook.salaries.at, self._careers.promotion)
        )
        future, current, average = final_average.shares(times, self._years)
        linked: Floats = on_salary * (future * general * promotion + current) + on_average * average
        return linked
