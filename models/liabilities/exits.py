"""The pension that comes into payment by each cause of exit, for members who have not yet retired.

An active may withdraw and keep a deferred pension, retire in ill health, retire early, die, or stay to retirement age.
A deferred member is treated as an active whose service ends at once. Similar members are summed into cells of one whole
age at the date of the extract of members. So whole years from that date are birthdays, and every exit is placed on a
birthday (see `decrements.py`). A tranche is a part of the pension with its own rules.

Arrays have shape (cells, years) unless noted, and pensions are yearly amounts. The formulas use these letters:

    P(t)              the pension accrued by a member who leaves on birthday t
    R(s, t)           revaluation in deferment, from s to t
    w(t), i(t), e(t)  the shares who withdraw, retire in ill health and retire early on birthday t, if alive
    U(t)              the expected pension that is not yet in payment just before birthday t, if the member is alive
    n                 the birthday on which the tranche is due

For example, an active is aged 63 and due to retire at 65, so n = 2. Let P(1) = 1,100 and P(2) = 1,200. On birthday 1,
10% withdraw and 20% retire early, and deferred pensions are revalued by 3% a year. Then

    U(1) = 1,100, since nobody has left before birthday 1
    U(2) = 70% * 1,200 + 10% * 1,100 * 1.03 = 953.30, which starts at retirement age if the member is alive

With a reduction of 4% for each year early, the pension that starts on birthday 1 is 20% * 1,100 * 0.96 = 211.20.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats, Ints
from fundline.models.liabilities.accrual import PensionOnLeaving
from fundline.models.liabilities.benefits import Section, Tranche
from fundline.models.liabilities.decrements import Decrements, placed_on_birthdays, share_before
from fundline.models.liabilities.service import CAUSES, ILL_HEALTH, RETIREMENT, WITHDRAWAL

Revaluation = Callable[[Floats, Floats], Floats]  # gives R(s, t), broadcasting s with t


class CellYears(NamedTuple):
    """A list of the times at which some pensions start: the cell of each, and its year from the extract's date."""

    cell: Ints
    year: Ints


NO_STARTS = CellYears(cell=np.zeros(0, np.int64), year=np.zeros(0, np.int64))


class Exits:
    """The ways in which one tranche of a section's active and deferred members can come into payment.

    `at_retirement_age`, `before_retirement_age` and `on_death` list the cells and years in which a pension may start.
    """

    def __init__(self, section: Section, tranche: Tranche, decrements: Decrements, proportion_married: float) -> None:
        self.decrements = decrements
        self._section = section
        self._proportion_married = proportion_married
        self.years_until_due = decrements.years_until_due(tranche)

        self.at_retirement_age = CellYears(np.arange(len(decrements.age)), self.years_until_due)
        self.before_retirement_age = NO_STARTS
        self.on_death = NO_STARTS
        self._only_at_retirement_age = decrements.exit_probability is None and not section.death.spouse_fraction
        if self._only_at_retirement_age:
            return

        not_yet_due = decrements.years < self.years_until_due[:, None]
        by_cause = decrements.exit_probability
        if by_cause is None:  # there is no service table, so nobody leaves except by death
            by_cause = np.zeros((len(CAUSES), 1, 1))
        self._exit_probability = by_cause * not_yet_due  # (causes, cells, years)
        if tranche.gmp:  # a guaranteed minimum pension is never paid early, so every exit counts as a withdrawal
            self._exit_probability[WITHDRAWAL] = self._exit_probability.sum(axis=0)
            self._exit_probability[[ILL_HEALTH, RETIREMENT]] = 0
        # The spouse's pension that is expected to start in each year, for each 1 of the member's pension.
        self._spouse_share = decrements.deaths * not_yet_due * section.death.spouse_fraction * proportion_married

        retiring = self._exit_probability[ILL_HEALTH] + self._exit_probability[RETIREMENT]
        # `np.nonzero` lists the cell and the year of every entry that is not nil.
        self.before_retirement_age = CellYears(*np.nonzero(retiring))
        self.on_death = CellYears(*np.nonzero(placed_on_birthdays(self._spouse_share)))

    def starting_pensions(
        self, pension: PensionOnLeaving, revaluation: Revaluation, until: float, leaving: bool
    ) -> Floats:
        """The pension expected at each entry of `at_retirement_age`, `before_retirement_age` and `on_death`.

        The three lists are joined in that order. Service counts up to the time `until`. With `leaving`, the actives
        who are still in service at that time all withdraw then.
        """
        decrements = self.decrements
        years = decrements.years
        due = self.years_until_due[:, None].astype(np.float64)
        # (cells, 1): the time at which a member leaves service, if no other cause comes first.
        last_day = np.minimum(decrements.service_ends[:, None], due)
        if leaving:
            last_day = np.minimum(last_day, until)
        on_last_day = pension.accrued(last_day)
        alive_when_due = decrements.alive[self.at_retirement_age]
        if self._only_at_retirement_age:
            at_retirement_age: Floats = (on_last_day * revaluation(last_day, due))[:, 0] * alive_when_due
            return at_retirement_age

        within_service = share_before(years, until)  # the share of each birthday's exits that happen before `until`
        exit_probability = self._exit_probability
        exit_times = years
        if leaving:
            exit_probability = exit_probability * within_service
            exit_times = np.minimum(years, until)
        accrued_pension = pension.accrued(exit_times)

        by_any_cause = exit_probability.sum(axis=0)
        # A member who stays earns pension up to the last day of service. After that day the pension is revalued.
        if_staying = np.where(years <= last_day, accrued_pension, on_last_day * revaluation(last_day, years))
        # U(t) is the sum of the pensions of three kinds of member.
        unretired_pension = _pension_of_stayers(by_any_cause, if_staying)
        unretired_pension += _pension_of_later_leavers(by_any_cause, accrued_pension)
        unretired_pension += _pension_after_withdrawal(
            exit_probability[WITHDRAWAL], accrued_pension, revaluation(exit_times[:, None], years)
        )

        # Service that was never worked is a cost of the year in which it is granted, so none is counted after `until`.
        prospective_pension = pension.prospective(exit_times) * within_service
        early_pension = self._on_early_retirement(exit_probability, accrued_pension, due)
        early_pension += self._granted_on_ill_health(prospective_pension)
        spouse_pension = self._on_death(exit_probability, accrued_pension, unretired_pension)
        spouse_pension += self._granted_on_death(prospective_pension)

        return np.concatenate(
            [
                unretired_pension[self.at_retirement_age] * alive_when_due,
                (early_pension * decrements.alive)[self.before_retirement_age],
                spouse_pension[self.on_death],
            ]
        )

    def _on_early_retirement(self, exit_probability: Floats, accrued_pension: Floats, due: Floats) -> Floats:
        """The pension that starts early on birthday t, if alive: P(t) * (i(t) + e(t) * (1 - reduction) ^ (n - t)).

        A pension is reduced on early retirement in good health, and is not reduced in ill health.
        """
        years_early = np.maximum(due - self.decrements.years, 0)
        reduction_factor = (1 - self._section.early_retirement_reduction) ** years_early
        share_paid = exit_probability[ILL_HEALTH] + exit_probability[RETIREMENT] * reduction_factor
        pension: Floats = accrued_pension * share_paid
        return pension

    def _granted_on_ill_health(self, prospective_pension: Floats) -> Floats:
        """The extra pension that starts in ill health, if alive: prospective pension * i(t) * the share granted."""
        pension: Floats = prospective_pension * self._exit_probability[ILL_HEALTH] * self._section.ill_health_service
        return pension

    def _on_death(self, exit_probability: Floats, accrued_pension: Floats, unretired_pension: Floats) -> Floats:
        """The spouse's pension that starts on birthday t, from deaths in service or in deferment.

        With d(t) as the chance of dying in the year after birthday t * the spouse's fraction * the proportion married,

            spouse's pension = d(t - 1) / 2 * U(t) + d(t) / 2 * (U(t) - (i(t) + e(t)) * P(t))

        Half of each year's deaths are placed on each of its two birthdays. Members who retire on t are not at risk of
        dying before retirement in the year that follows. In the module's example, if d is 0.004 in each year, the
        spouse's pension that starts on birthday 1 is 0.002 * 1,100 + 0.002 * (1,100 - 220) = 3.96.
        """
        retiring = exit_probability[ILL_HEALTH] + exit_probability[RETIREMENT]
        pension: Floats = self._spouse_share / 2 * (unretired_pension - retiring * accrued_pension)
        pension[:, 1:] += self._spouse_share[:, :-1] / 2 * unretired_pension[:, 1:]
        return pension

    def _granted_on_death(self, prospective_pension: Floats) -> Floats:
        """The extra spouse's pension on death in service: prospective pension * deaths * the spouse's share of it."""
        death = self._section.death
        share = death.prospective_service * death.spouse_fraction * self._proportion_married
        return prospective_pension * placed_on_birthdays(self.decrements.deaths_in_service) * share


def _pension_of_stayers(exit_probability: Floats, if_staying: Floats) -> Floats:
    """The part of U(t) for members who never leave early: (1 - the sum of all exits) * their pension at t."""
    stay_probability = 1 - exit_probability.sum(axis=1, keepdims=True)
    pension: Floats = stay_probability * if_staying
    return pension


def _pension_of_later_leavers(exit_probability: Floats, accrued_pension: Floats) -> Floats:
    """The part of U(t) for members who are in service but will leave early: P(t) * the sum of exits from t onwards."""
    exits_to_come = np.cumsum(exit_probability[:, ::-1], axis=1)[:, ::-1]
    pension: Floats = accrued_pension * exits_to_come
    return pension


def _pension_after_withdrawal(withdrawal_probability: Floats, accrued_pension: Floats, revaluation: Floats) -> Floats:
    """The part of U(t) for members who have withdrawn: the sum over s < t of w(s) * P(s) * R(s, t).

    `revaluation` is R, with shape (years, years).
    """
    pension: Floats = (withdrawal_probability * accrued_pension) @ np.triu(revaluation, 1)  # `triu` keeps only s < t
    return pension
