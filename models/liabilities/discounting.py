"""The tables by which a tranche's payments are discounted. They are the same for all tranches and schemes on a basis.

An `Outlook` supplies the discount rates. Years and months count from the date of the extract of members, so whole years
are the birthdays of the cells (totals of similar members at one whole age). Values are at the valuation date.

A retirement that is placed on a birthday stands for those in the six months on either side. Any cash on retirement is
therefore spread over those twelve months, with interest so that its value is unchanged.
"""

from functools import cached_property

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.dates import INSTANT
from fundline.models.economy.index import MONTHLY, YEARLY
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.kept import Kept, locked


class Discounting:
    """The factors for the start of each month, or for a pay day that is `delay` years into it. Shape (years, 12).

    times     the years from the extract's date
    terms     the years from the valuation date
    is_due    1 if the payment is still to be made, or else 0
    discount  the discount factor, at the rate for after retirement
    """

    def __init__(self, outlook: Outlook, years: int, delay: float) -> None:
        self._outlook = outlook
        self.times = locked(MONTHLY[: years * 12].reshape(-1, 12) + delay)
        self.terms = locked(self.times - outlook.now)
        self.is_due = locked(outlook.due(self.times))
        self.discount = locked(outlook.discount(self.times))

    @staticmethod
    def of(outlook: Outlook, years: int, delay: float = 0.0) -> "Discounting":
        """The tables for that many years from the extract's date."""
        return _KEPT.get((outlook.discounting_key, years, delay), lambda: Discounting(outlook, years, delay))

    @cached_property
    def worth(self) -> Floats:
        """The value of a payment of 1, which is nil if it has been made."""
        return locked(self.discount * self.is_due)

    # The remaining tables are for birthdays, so are taken only from a `Discounting` with no delay.

    @cached_property
    def deferment_factor(self) -> Floats:
        """The factor on the value of a pension that starts in each year, for the rate before retirement: (years,).

        With 5% before retirement and 3% after, the factor for a start in 10 years is (1.03 / 1.05) ^ 10 = 0.825.
        """
        years = len(self.times)
        if self._outlook.basis.pre_retirement is None:
            return locked(np.ones(years))
        return locked(self._outlook.discount_before_retirement(YEARLY[:years]) / self.discount[:, 0])

    @cached_property
    def monthly_worth_of_cash(self) -> Floats:
        """The present value of one month's instalment, when 1 of cash is spread around each birthday. Shape (years,).

        It is a twelfth of the discount factor, or a sixth for the extract's own date, which has no months before it.
        For the last birthday on or before the valuation date, interest since then replaces the discount factor.

        For example, at 4% interest, cash of 1 on a birthday 2 years away is worth 0.925, so each month's instalment is
        worth 0.925 / 12. If the birthday was 3 months ago, each is worth 1.04 ^ 0.25 / 12, and only 3 are to come.
        """
        worth: Floats = self.discount[:, 0] / 12
        worth[0] *= 2
        latest_birthday = int(self._outlook.now + INSTANT)
        if latest_birthday < len(worth):
            months = 12 if latest_birthday else 6
            worth[latest_birthday] = self._outlook.interest_since(latest_birthday) / months
        return locked(worth)

    @cached_property
    def worth_of_cash(self) -> Floats:
        """The present value of the instalments still to come, of 1 of cash around each birthday. Shape (years,)."""
        months_after = self.is_due[:, :6].sum(axis=1)
        months_before = np.concatenate([[0], self.is_due[:-1, 6:].sum(axis=1)])
        worth: Floats = self.monthly_worth_of_cash * (months_after + months_before)
        return locked(worth)


_KEPT = Kept[Discounting](most=128)


def spread_around_birthdays(monthly: Floats) -> Floats:
    """Puts each birthday's `monthly` amount in the six months before it and the six after. Shape (years, 12)."""
    by_month = np.zeros(12 * len(monthly))
    by_month[:-6] = monthly.repeat(12)[6:]
    return by_month.reshape(-1, 12)
