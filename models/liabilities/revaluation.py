"""The kinds of revaluation, as they apply to cells: totals of similar members at one whole age.

Each kind gives the growth of a pension from a member's leaving service to the pension's starting. Both are `Moments`
(see `birthdays.py`), which hold the cells' own time for smooth growth, and the calendar's for rules that go by dates.
Times are in years from the extract (the file of members), and growth is a factor such as 1.03.

A cell's deferred members are revalued here as if they left on the extract's date. `leavers.py` corrects for their real
dates of leaving, where those matter. An `Outlook` gives prices: actual up to the valuation date, and assumed after it.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from datetime import date

import numpy as np

from fundline.models.arrays import Floats, Ints, Number, sums_before
from fundline.models.dates import INSTANT, calendar_time, years_to_start_of
from fundline.models.economy.index import YEARLY, Index
from fundline.models.economy.index_names import SECTION_148
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.birthdays import Moments, first_day_counted
from fundline.models.liabilities.deferral import Deferral, calendar_year
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.orders import Orders


class Revaluation(ABC):
    """One tranche's revaluation on one outlook. Results broadcast to the shape (cells, times)."""

    @abstractmethod
    def over(self, deferral: Deferral) -> Floats:
        """The growth over each period of deferral. It is 1 for a period that ends before it starts."""

    def between(self, start: Moments, end: Moments) -> Floats:
        """The growth for an active member who leaves at `start`, up to `end`. It is 1 if `end` is the earlier."""
        return self.over(Deferral(start, end))

    def accumulated(self, pensions: Floats, left: Moments, birthdays: Moments) -> Floats:
        """The pensions of all who have left before each birthday t: the sum over s < t of pension(s) * growth(s, t).

        `pensions` has shape (cells, years), by year of leaving. `left` has the moment of leaving for each year.
        """
        total = np.zeros_like(pensions)
        for year in np.flatnonzero(pensions.any(axis=0)):
            in_year = slice(year, year + 1)
            leaving = left._replace(
                time=left.time[in_year], real_time=left.real_time[in_year], width=left.width[in_year]
            )
            total += pensions[:, in_year] * self.between(leaving, birthdays) * (birthdays.time > year)
        return total


class Continuous(Revaluation):
    """Revaluation over the exact time, by an index within compound limits or at a fixed rate."""

    def __init__(self, rule: Indexation, outlook: Outlook) -> None:
        self._rule = rule
        self._outlook = outlook

    def over(self, deferral: Deferral) -> Floats:
        start, end, position = deferral.starts_and_ends
        return self._rule.revaluation(self._outlook, start, end)[position]

    def accumulated(self, pensions: Floats, left: Moments, birthdays: Moments) -> Floats:
        growth = self._rule.revaluation(self._outlook, left.time[:, None], birthdays.time)  # the same for every cell
        total: Floats = pensions @ np.triu(growth, 1)  # `triu` keeps only s < t
        return total


class Statutory(Revaluation):
    """Revaluation by the orders, for the complete years from leaving."""

    def __init__(self, orders: Orders, at: date) -> None:
        self._orders = orders
        self._calendar_time = calendar_time(at)

    def over(self, deferral: Deferral) -> Floats:
        year_due, complete_years, position = deferral.years_due_and_complete(self._calendar_time)
        growth = np.where(complete_years > 0, self._orders.factor(year_due, complete_years), 1.0)
        return growth[position]

    def accumulated(self, pensions: Floats, left: Moments, birthdays: Moments) -> Floats:
        # The growth differs between cells only in the calendar year of their birthdays, which has two or three values.
        years = birthdays.time.astype(np.int64)
        year_of_birthday_0 = calendar_year(birthdays, self._calendar_time)[:, -1] - years[-1]
        complete_years = np.maximum(birthdays.time - left.time[:, None] - 0.5, 0)
        total = np.empty_like(pensions)
        for first_year in np.unique(year_of_birthday_0):
            cells = year_of_birthday_0 == first_year
            total[cells] = pensions[cells] @ np.triu(self._orders.factor(first_year + years, complete_years), 1)
        return total


class Yearly(Revaluation):
    """Growth in steps, on one day each year. It serves for revaluation in service too, and for increases.

    A level is the growth since the latest step on or before the extract's date.
    """

    def __init__(self, growth: Floats, first_step: float, proportionate: bool = False) -> None:
        """`growth` is the factor at each step, and `first_step` is the time from which the first one counts."""
        self._log_levels = np.append(0.0, np.cumsum(np.log(growth)))  # after 0, 1, 2 and more steps
        self._first_step = first_step
        self._proportionate = proportionate
        # Level k holds from `_edges[k]` to `_edges[k + 1]`, where the first edge is a year before the first step.
        self._edges = first_step - 1 + np.arange(len(self._log_levels) + 1)

    @classmethod
    def of(cls, rule: Indexation, outlook: Outlook, at: date, history: Mapping[str, Index]) -> "Yearly":
        """The revaluation by a rule that has a date of its own. `history` has the indices up to the extract's date."""
        assert rule.on
        growth = rule.expected_increases(outlook, rule.on.reference_time(at), history.get(rule.index or ""))
        if rule.index == SECTION_148:
            # Nothing is known of the year in progress until its order is made, so it is expected to be like the next.
            years_to_order = (
                rule.on.reference_time(at) + np.arange(len(growth)) - outlook.now + outlook.experience.unseen
            )
            in_progress = np.flatnonzero((years_to_order > INSTANT) & (years_to_order < 1 - INSTANT))
            growth = growth.copy()
            growth[in_progress] = growth[in_progress + 1]
        if rule.on.proportionate:
            return cls(growth, rule.on.years_after(at), proportionate=True)
        return cls(growth, years_to_start_of(first_day_counted(rule.on, at), at))

    def level(self, moments: Moments) -> Floats:
        """The level at each moment. For exits that are spread over a period, it is the geometric mean over it."""
        if self._proportionate:
            return np.exp(self._proportionate_log_level(moments))
        if moments.is_spread:
            return np.exp(self._mean_log_level(moments))
        return np.exp(self._log_level(moments))

    def level_at_latest_step(self, times: Floats) -> Floats:
        """The level at each time, with no part of the next step even if steps are proportionate."""
        return np.exp(self._log_level(Moments.exactly(times)))

    def years_at_opening_level(self, times: Floats) -> Floats:
        """The integral of 1 / level from time 0 to each time: pension earned at 1 a year, before revaluation."""
        reciprocals = np.exp(-self._log_levels)
        return self._integral(reciprocals, times) - self._integral(reciprocals, np.zeros(1))

    def over(self, deferral: Deferral) -> Floats:
        start, end = deferral.start, deferral.end
        since_leaving = self.level(end.or_later(start._replace(is_spread=False))) / self.level(start)
        if not np.any(deferral.is_deferred):
            return since_leaving
        # The extract's deferred pensions stand at the latest step, so they have yet to earn any part of a year.
        return np.where(deferral.is_deferred, self.level(end), since_leaving)

    def accumulated(self, pensions: Floats, left: Moments, birthdays: Moments) -> Floats:
        return sums_before(pensions / self.level(left)) * self.level(birthdays)

    def _log_level(self, moments: Moments) -> Floats:
        return self._log_levels[steps_before(moments.real_time, self._first_step)]

    def _mean_log_level(self, moments: Moments) -> Floats:
        opening = moments.real_time - moments.width / 2
        closing = moments.real_time + moments.width / 2
        area = self._integral(self._log_levels, closing) - self._integral(self._log_levels, opening)
        return np.where(moments.width < INSTANT, self._log_level(moments), area / np.maximum(moments.width, INSTANT))

    def _proportionate_log_level(self, moments: Moments) -> Floats:
        """Between a real birthday and a cell's own, the level changes at the rate that applies on the real one."""
        time = np.where(moments.is_birthday, moments.real_time, moments.time)
        rate = np.diff(self._log_levels)[steps_before(time, self._first_step)]
        log_level: Floats = np.interp(time, self._edges[:-1], self._log_levels) + rate * (moments.time - time)
        return log_level

    def _integral(self, by_step: Floats, times: Floats) -> Floats:
        """The area up to each time under a function that has one value for each level. Each level lasts a year."""
        area: Floats = np.interp(times, self._edges, np.append(0.0, np.cumsum(by_step)))
        return area


class GmpRevaluation(Revaluation):
    """Revaluation on each 6 April, except for the one that opens the tax year in which the member reaches GMP age."""

    def __init__(self, steps: Yearly, gmp_birthday: Moments, power: Number = 1.0) -> None:
        """`gmp_birthday` has shape (cells, 1). So does any `power`, which turns `steps` into each cell's own rate."""
        self._steps = steps
        self._power = power
        a_year_before = Moments.exactly(np.maximum(gmp_birthday.real_time - 1, 0))
        self._last_level = steps.level(a_year_before)
        self._last_time = a_year_before.real_time

    def over(self, deferral: Deferral) -> Floats:
        start, end = deferral.start, deferral.end
        return np.where(end.real_time > start.real_time, self._level(end) / self._level(start), 1.0)

    def accumulated(self, pensions: Floats, left: Moments, birthdays: Moments) -> Floats:
        return sums_before(pensions / self._level(left)) * self._level(birthdays)

    def _level(self, moments: Moments) -> Floats:
        level = np.where(moments.real_time < self._last_time, self._steps.level(moments), self._last_level)
        return np.asarray(level**self._power)


class ChangingAt(Revaluation):
    """One kind of revaluation up to a time, and another after it, as when a scheme enters the PPF."""

    def __init__(self, before: Revaluation, time: float, after: Revaluation) -> None:
        self._before = before
        self._time = time
        self._after = after

    def over(self, deferral: Deferral) -> Floats:
        before, after = deferral.split_at(self._time)
        return before.revalued_by(self._before) * after.revalued_by(self._after)


NO_REVALUATION = Yearly(np.ones(len(YEARLY)), first_step=1.0)


def steps_before(times: Floats, first_step: float) -> Ints:
    """How many yearly steps come before each time. A step at the very time, such as 1 April for 31 March, does not."""
    return np.maximum(np.ceil(times - first_step - INSTANT), 0).astype(np.int64)
