"""The UK's revaluation orders, which say how far a deferred pension has risen by the time that it is due.

The order that is made in one year applies to pensions that fall due in the next. For n complete years of deferment, it
compounds the headline rates of the last n Septembers, up to a cap that is compounded for n years too. The index named
"statutory" holds those rates. Times are in years from the date of the extract of members.
"""

from datetime import date

import numpy as np

from fundline.models.arrays import Floats, Ints
from fundline.models.dates import INSTANT, months_between
from fundline.models.economy.index import HORIZON, Index
from fundline.models.economy.index_names import STATUTORY
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.kept import Kept

FIRST_LEAVING_DAY = date(1986, 1, 1)  # the law gives no revaluation to members who left earlier
_BASE_YEAR = 1985  # the first rate is for the year to the next September


class Orders:
    """The orders that have been made by a valuation date, and those that its basis expects."""

    def __init__(self, rule: Indexation, at: date, history: Index, outlook: Outlook | None = None) -> None:
        """`history` is the index up to the extract's date `at`. With no `outlook`, only past orders can be given."""
        self._rule = rule
        self._outlook = outlook
        self._years = np.arange(_BASE_YEAR, at.year + HORIZON, dtype=np.float64)
        self._septembers = months_between(at, date(at.year, 9, 30)) / 12 + self._years - at.year
        levels = history.at(self._septembers)
        self._known_until = 0.0
        if outlook:
            levels = np.where(self._septembers > 0, outlook.prices(STATUTORY).at(self._septembers), levels)
            self._known_until = outlook.now - outlook.experience.unseen
        self._log_levels = np.log(levels)

    @staticmethod
    def expected(rule: Indexation, at: date, history: Index, outlook: Outlook) -> "Orders":
        """The past and future orders on an outlook, shared by every tranche and scheme that would have the same."""
        key = (rule, at, history.content, outlook.index_key(STATUTORY))
        return _KEPT.get(key, lambda: Orders(rule, at, history, outlook))

    def factor(self, year_due: Floats | Ints, complete_years: Floats | Ints) -> Floats:
        """The factor on a pension that falls due in a calendar year, before rounding. The arguments broadcast.

        It is index(September of the year before) / index(`complete_years` earlier), within the rule's limits.
        `complete_years` may have a fraction, as a mean over several members.
        """
        last_year = year_due - 1
        first_year = last_year - complete_years
        growth = np.exp(
            self._at_september(self._log_levels, last_year) - self._at_september(self._log_levels, first_year)
        )
        variance = None
        if self._outlook:
            first, last = (self._at_september(self._septembers, year) for year in (first_year, last_year))
            variance = self._outlook.variance(first, last)
        return self._rule.compound(growth, complete_years, variance)

    def as_published(self, year_due: Ints, complete_years: Ints) -> Floats:
        """The factor for whole years, with its percentage rounded to one decimal place if the order has been made.

        For example, the Septembers of 2011 to 2022 compound to 1.3797, so the order for 2023 gives 38.0%.
        """
        factor = self.factor(year_due, complete_years)
        is_made = self._at_september(self._septembers, year_due - 1) <= self._known_until + INSTANT
        rounded = np.floor(factor * 1000 + 0.5 + INSTANT) / 1000  # a half is rounded up
        return np.where(is_made, rounded, factor)

    def _at_september(self, by_year: Floats, year: Floats | Ints) -> Floats:
        values: Floats = np.interp(year, self._years, by_year)
        return values


_KEPT = Kept[Orders](most=64)
