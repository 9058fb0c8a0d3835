"""The shares of active and deferred members who go by each cause before a tranche is taken. They are not economic.

A tranche is a part of the pension with its own rules. Similar members are summed into cells of one whole age at the
date of the extract of members, so whole years from that date are birthdays. `exits.py` applies the shares to pensions.
Arrays have shape (cells, years) unless noted, and the shares are of the members who would be alive.
"""

from functools import cached_property

import numpy as np

from fundline.models.arrays import Floats, products_before
from fundline.models.liabilities.benefits import ACTIVE, Tranche
from fundline.models.liabilities.birthdays import Flags, Moments
from fundline.models.liabilities.decrements import Decrements, share_before
from fundline.models.liabilities.deferral import Deferral
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.service import ALMOST_CERTAIN, ILL_HEALTH, RETIREMENT, WITHDRAWAL


class ExitChances:
    """The share of members who go by each cause on each birthday, if nobody is made to leave service.

    The moments `late_from`, `taken` and `end_of_service` have shape (cells, 1). `PensionAges` explains the first two.
    """

    def __init__(self, tranche: Tranche, decrements: Decrements, demography: Demography, vests: bool) -> None:
        """`vests` says whether the tranche has a vesting period."""
        self.years = years = decrements.years
        self.ages = ages = decrements.pension_ages(tranche)
        self.is_active = (decrements.groups.status == ACTIVE)[:, None]
        self.years_to_vest = decrements.years_to_vest * vests

        self.late_from = decrements.birthdays.on(np.maximum(ages.late_from, 0)[:, None], is_past_age=ages.is_late)
        self.taken = decrements.birthdays.on(ages.taken[:, None], is_past_age=ages.taken_at_once)
        self.end_of_service = decrements.end_of_service.or_earlier(self.taken)
        self.birthdays = decrements.birthdays.on(years, is_past_age=ages.taken_at_once)

        is_waiting = years < ages.taken[:, None]
        self.dying = decrements.deaths * is_waiting  # in the year after the birthday
        self.withdrawing = decrements.exit_probability[WITHDRAWAL] * is_waiting
        self.retiring_early = decrements.exit_probability[RETIREMENT] * is_waiting
        self.retiring_on_birthday = decrements.retiring_on_birthday * is_waiting
        # Exits that are placed on the last birthday count as retirements at that age, unless their mortality differs.
        keeps_last_birthday = bool(demography.ill_health_mortality) & (decrements.service_ends <= ages.taken)
        self.retiring_ill = decrements.exit_probability[ILL_HEALTH] * (is_waiting | keeps_last_birthday[:, None])

        self.retiring_from_deferment = np.zeros(is_waiting.shape)
        for age, share in demography.deferred_retirement.items():
            is_that_age = decrements.age[:, None] + years == age
            self.retiring_from_deferment[is_that_age & is_waiting & self.birthdays.is_birthday] = share

    @cached_property
    def still_deferred(self) -> tuple[Floats, Floats]:
        """The shares of deferred members who have not yet retired: just before each birthday, and just after it."""
        staying = 1 - np.minimum(self.retiring_from_deferment, ALMOST_CERTAIN)
        before = products_before(staying)
        return before, before * staying


class Stayers:
    """The members who stay in service to their last day. All must leave by the time `until`, which may be infinite.

    A deferred member is a stayer whose last day is the extract's date. These have shape (cells, 1):

    last_day            when the members leave service
    is_unvested         whether they are made to leave before they have served the vesting period
    serves_until_taken  whether they are still in service when the tranche is taken
    """

    def __init__(self, chances: ExitChances, until: float) -> None:
        self._chances = chances
        self.last_day = last_day = chances.end_of_service.or_earlier(Moments.exactly(until))
        is_made_to_leave = last_day.real_time < chances.end_of_service.real_time
        self.is_unvested: Flags = is_made_to_leave & (last_day.real_time < chances.years_to_vest)
        self.serves_until_taken: Flags = chances.is_active & (last_day.real_time >= chances.taken.real_time)

    @cached_property
    def deferral_until_taken(self) -> Deferral:
        """The period of revaluation, up to when the tranche is taken. Shape (cells, 1)."""
        return self._deferral_until(self._chances.taken)

    @cached_property
    def deferral_until_birthdays(self) -> Deferral:
        """The period of revaluation, up to each birthday."""
        return self._deferral_until(self._chances.birthdays)

    def _deferral_until(self, end: Moments) -> Deferral:
        late_from = self._chances.late_from
        is_deferred = ~self._chances.is_active
        return Deferral(self.last_day.or_earlier(late_from), end.or_earlier(late_from), is_deferred)


class EarlyExits:
    """The share of members who go by each cause on each birthday, if all must leave service by the time `until`.

    moments        when the exits that are placed on each birthday happen
    withdrawing    those who withdraw and keep a pension, because they have served any vesting period
    still_to_go    those who will leave early by any cause, on this birthday or a later one
    staying        (cells, 1): those who never leave early, who are the `stayers`
    is_serving     whether the birthday is before the stayers' last day
    has_left       whether the stayers are deferred members by then
    """

    def __init__(self, chances: ExitChances, stayers: Stayers, until: float) -> None:
        self._chances = chances
        years = chances.years
        self.moments = Moments.around(years, until)
        in_time = share_before(years, until)  # the share of each birthday's exits that come before all must leave
        withdrawing = chances.withdrawing * in_time
        unvested = chances.withdrawing * share_before(years, np.minimum(chances.years_to_vest, until))
        self.withdrawing = withdrawing - unvested
        self.retiring_ill = chances.retiring_ill * in_time
        self.retiring_early = chances.retiring_early * in_time
        self._birthday_has_come = chances.birthdays.share_by(until)
        self.retiring_on_birthday = chances.retiring_on_birthday * self._birthday_has_come

        by_any_cause = withdrawing + self.retiring_ill + self.retiring_early + self.retiring_on_birthday
        self.still_to_go = np.cumsum(by_any_cause[:, ::-1], axis=1)[:, ::-1].copy()
        self.staying = 1 - self.still_to_go[:, :1]
        self.is_serving = years < stayers.last_day.time
        self.has_left = ~(self.is_serving | stayers.serves_until_taken)

    @cached_property
    def stayers_retiring_from_deferment(self) -> Floats:
        """The share of stayers who retire from deferment on each birthday, if it really comes after leaving."""
        chances = self._chances
        has_left_anyway = chances.birthdays.real_time > chances.end_of_service.real_time
        share_who_have_left = np.where(has_left_anyway, 1.0, 1 - self._birthday_has_come)
        return chances.retiring_from_deferment * share_who_have_left

    @cached_property
    def stayers_not_yet_retired(self) -> Floats:
        """The share of stayers who have not retired from deferment before each birthday."""
        return products_before(1 - self.stayers_retiring_from_deferment)
