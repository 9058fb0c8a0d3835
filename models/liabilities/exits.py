"""The pension that comes into payment by each cause of exit, for members who have not yet retired.

An active may withdraw and keep a deferred pension, retire in ill health, retire early, die, or stay to retirement age.
A deferred member is treated as an active whose service ends at once, and may also retire early. Similar members are
summed into cells of one whole age at the date of the extract of members. So whole years from that date are birthdays,
and every exit is placed on a birthday (see `decrements.py`). A tranche is a part of the pension with its own rules.

Arrays have shape (cells, years) unless noted, and pensions are yearly amounts. The formulas use these letters:

    P(t)              the pension accrued by a member who leaves on birthday t
    R(s, t)           revaluation in deferment, from s to t
    w(t), i(t), e(t)  the shares who withdraw, retire in ill health and retire early on birthday t, if alive
    U(t)              the expected pension that is not yet in payment just before birthday t, if the member is alive
    n                 the birthday on which the tranche is taken, unless it is taken early

For example, an active is aged 63 and due to retire at 65, so n = 2. Let P(1) = 1,100 and P(2) = 1,200. On birthday 1,
10% withdraw and 20% retire early, and deferred pensions are revalued by 3% a year. Then

    U(1) = 1,100, since nobody has left before birthday 1
    U(2) = 70% * 1,200 + 10% * 1,100 * 1.03 = 953.30, which starts at retirement age if the member is alive

With a reduction of 4% for each year early, the pension that starts on birthday 1 is 20% * 1,100 * 0.96 = 211.20.

If a tranche is taken after it is due, P and R stop growing when it is due. The uplift for lateness is applied last of
all, so P and U do not include it.
"""

from copy import copy
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from fundline.models.arrays import Floats, Ints, products_before, sums_before
from fundline.models.liabilities.accrual import PensionOnLeaving
from fundline.models.liabilities.benefits import ACTIVE, RateOrScale, Section, Tranche
from fundline.models.liabilities.birthdays import Flags, Moments
from fundline.models.liabilities.decrements import Decrements, placed_on_birthdays, share_before
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.pension_ages import early_factor
from fundline.models.liabilities.revaluation import Revaluation
from fundline.models.liabilities.service import ALMOST_CERTAIN, ILL_HEALTH, RETIREMENT, WITHDRAWAL
from fundline.models.liabilities.spouses import for_each_sex


class CellYears(NamedTuple):
    """A list of the times at which some pensions start: the cell of each, and its year from the extract's date."""

    cell: Ints
    year: Ints

    @classmethod
    def joined(cls, *lists: "CellYears") -> "CellYears":
        return cls(np.concatenate([starts.cell for starts in lists]), np.concatenate([starts.year for starts in lists]))


NO_STARTS = CellYears(cell=np.zeros(0, np.int64), year=np.zeros(0, np.int64))


class Growth(Protocol):
    """How a tranche grows between a member's leaving service and its coming into payment."""

    @property
    def revaluation(self) -> Revaluation: ...

    def uplift(self, moments: Moments) -> Floats:
        """The factor for lateness on a pension that starts at each moment. It is 1 until the pension is late."""


class ServiceCounted(NamedTuple):
    """The service that is being valued."""

    until: float  # the time up to which service counts
    leaving: bool = False  # whether the actives who are still in service at that time all withdraw then


class StartingPensions(NamedTuple):
    """The pension that is expected to start at each entry of `Exits.starts`."""

    paid: Floats
    unreduced: Floats  # before any reduction for early retirement


class _Unretired(NamedTuple):
    """U(t) in two parts, and what each cause takes out of it on birthday t."""

    in_service: Floats
    deferred: Floats
    retiring_ill: Floats
    retiring_early: Floats
    retiring_from_deferment: Floats


class Exits:
    """The ways in which one tranche of a section's active and deferred members can come into payment.

    `starts` lists the cells and years in which a pension may start. It joins these six lists, in this order:
    `at_retirement_age`, `early`, `from_deferment`, `in_ill_health`, `on_death` and `cash_on_death`. The amount in the
    last is the pension of which a multiple is paid as a lump sum, on a death in deferment.
    """

    def __init__(
        self, rules: Section, tranche: Tranche, decrements: Decrements, demography: Demography, vests: bool
    ) -> None:
        """`rules` are the section's, as they apply to the tranche. `vests` says whether it has a vesting period."""
        self.decrements = decrements
        self.ages = ages = decrements.pension_ages(tranche)
        self._rules = rules
        self._is_gmp = tranche.gmp
        self._is_active = (decrements.groups.status == ACTIVE)[:, None]
        self._years_to_vest = decrements.years_to_vest * vests

        # These moments have shape (cells, 1).
        self.late_from = decrements.birthdays.on(np.maximum(ages.late_from, 0)[:, None], is_past_age=ages.is_late)
        self.taken = decrements.birthdays.on(ages.taken[:, None], is_past_age=ages.taken_at_once)
        self._end_of_service = decrements.end_of_service.or_earlier(self.taken)
        self.birthdays = decrements.birthdays.on(decrements.years, is_past_age=ages.taken_at_once)

        self._is_waiting = decrements.years < ages.taken[:, None]
        self._set_chances(demography)
        self.at_retirement_age = CellYears(np.arange(len(decrements.age)), ages.taken)
        # `np.nonzero` lists the cell and the year of every entry that is not nil.
        self.early = CellYears(*np.nonzero(self._retiring_early + self._retiring_on_birthday))
        self.from_deferment = CellYears(*np.nonzero(self._retiring_from_deferment))
        self.in_ill_health = CellYears(*np.nonzero(self._retiring_ill))
        self.on_death = CellYears(*np.nonzero(placed_on_birthdays(self._spouse_share + self._deferred_spouse_share)))
        self.cash_on_death = NO_STARTS
        if rules.death.deferred_pension_multiple:
            self.cash_on_death = CellYears(*np.nonzero(placed_on_birthdays(self._deaths)))
        self.starts = CellYears.joined(
            self.at_retirement_age,
            self.early,
            self.from_deferment,
            self.in_ill_health,
            self.on_death,
            self.cash_on_death,
        )
        self._only_at_retirement_age = len(self.starts.cell) == len(decrements.age) and not self._withdrawing.any()

    def _set_chances(self, demography: Demography) -> None:
        """Sets the share of members who go by each cause on each birthday before the tranche is taken."""
        decrements, is_waiting = self.decrements, self._is_waiting
        self._withdrawing = decrements.exit_probability[WITHDRAWAL] * is_waiting
        self._retiring_early = decrements.exit_probability[RETIREMENT] * is_waiting
        self._retiring_on_birthday = decrements.retiring_on_birthday * is_waiting
        # Exits that are placed on the last birthday count as retirements at that age, unless their mortality differs.
        keeps_last_birthday = bool(demography.ill_health_mortality) & (decrements.service_ends <= self.ages.taken)
        self._retiring_ill = decrements.exit_probability[ILL_HEALTH] * (is_waiting | keeps_last_birthday[:, None])

        ages = decrements.age[:, None] + decrements.years
        self._retiring_from_deferment = np.zeros(is_waiting.shape)
        for age, share in demography.deferred_retirement.items():
            self._retiring_from_deferment[(ages == age) & is_waiting & self.birthdays.is_birthday] = share

        # The spouse's pension that is expected to start in each year, for each 1 of the member's pension.
        death = self._rules.death
        male = decrements.groups.male[:, None]
        self._married = married = demography.married(male, ages + 0.5)
        self._deaths = decrements.deaths * is_waiting
        self._spouse_share_on_death: Floats = for_each_sex(death.spouse_fraction, male) * married
        self._spouse_share = self._deferred_spouse_share = self._deaths * self._spouse_share_on_death
        if death.deferred_spouse_fraction is not None:
            self._deferred_spouse_share = self._deaths * death.deferred_spouse_fraction * married

    def in_full(self) -> "Exits":
        """The same exits, with no reduction for retiring early, and with the whole pension passing to any spouse."""
        exits = copy(self)
        exits._rules = replace(self._rules, early_retirement_reduction=0.0, deferred_retirement_reduction=None)
        exits._spouse_share_on_death = self._married * (self._spouse_share_on_death > 0)
        exits._spouse_share = self._deaths * exits._spouse_share_on_death
        exits._deferred_spouse_share = self._deaths * self._married * (self._deferred_spouse_share > 0)
        return exits

    def share_starting_on_birthday(self) -> Floats:
        """The share of each entry of `starts` that really starts on the birthday, and not during the year around it."""
        early_on_birthday = self._retiring_on_birthday[self.early]
        shares = [
            np.ones(len(self.at_retirement_age.cell)),
            early_on_birthday / (early_on_birthday + self._retiring_early[self.early]),
            np.ones(len(self.from_deferment.cell)),
            np.zeros(len(self.in_ill_health.cell) + len(self.on_death.cell) + len(self.cash_on_death.cell)),
        ]
        return np.concatenate(shares)

    def starting_pensions(self, pension: PensionOnLeaving, growth: Growth, service: ServiceCounted) -> StartingPensions:
        """The pension that is expected to start at each entry of `starts`."""
        decrements = self.decrements
        last_day = self.last_day(service)
        alive_when_taken = decrements.alive[self.at_retirement_age]
        if self._only_at_retirement_age:
            of_stayers = self._pension_of_stayers(pension, growth, last_day, self.taken) * growth.uplift(self.taken)
            unreduced = of_stayers[:, 0] * alive_when_taken
            return StartingPensions(unreduced * self._factor_when_taken(last_day), unreduced)

        unretired = self._unretired(pension, growth, service, last_day)
        uplift = growth.uplift(self.birthdays)
        starting = decrements.alive * uplift
        # Service that was never worked is a cost of the year in which it is granted, so none is counted after `until`.
        exits = Moments.around(decrements.years, service.until if service.leaving else np.inf)
        prospective = pension.prospective(exits.time) * share_before(decrements.years, service.until)
        granted_on_ill_health = prospective * self._retiring_ill * self._rules.ill_health_service * decrements.alive

        def by_start(early_factors: Floats, deferred_factors: Floats) -> Floats:
            in_service = (unretired.in_service - unretired.retiring_ill) * early_factors
            at_retirement_age = (in_service + unretired.deferred * deferred_factors) * starting
            return np.concatenate(
                [
                    at_retirement_age[self.at_retirement_age],
                    (unretired.retiring_early * early_factors * starting)[self.early],
                    (unretired.retiring_from_deferment * deferred_factors * starting)[self.from_deferment],
                    (unretired.retiring_ill * starting + granted_on_ill_health)[self.in_ill_health],
                    spouse_pension[self.on_death],
                    of_dying_deferreds[self.cash_on_death],
                ]
            )

        in_service = _on_death(
            self._spouse_share, unretired.in_service, unretired.retiring_ill + unretired.retiring_early
        )
        in_deferment = _on_death(self._deferred_spouse_share, unretired.deferred, unretired.retiring_from_deferment)
        spouse_pension = (in_service + in_deferment) * uplift + self._granted_on_death(prospective)
        of_dying_deferreds = np.zeros(starting.shape)
        if len(self.cash_on_death.cell):
            of_dying_deferreds = _on_death(self._deaths, unretired.deferred, unretired.retiring_from_deferment) * uplift
        paid = by_start(*self._early_factors(decrements.years))
        return StartingPensions(paid, by_start(np.ones(1), np.ones(1)) if self._is_gmp else paid)

    def last_day(self, service: ServiceCounted) -> Moments:
        """When each cell's members leave service, if no other cause comes first. Shape (cells, 1)."""
        if service.leaving:
            return self._end_of_service.or_earlier(Moments.exactly(service.until))
        return self._end_of_service

    def _is_made_to_leave(self, last_day: Moments) -> Flags:
        is_early: Flags = last_day.real_time < self._end_of_service.real_time
        return is_early

    def _serves_until_taken(self, last_day: Moments) -> Flags:
        serves: Flags = self._is_active & (last_day.real_time >= self.taken.real_time)
        return serves

    def _accrued(self, pension: PensionOnLeaving, growth: Growth, leaving: Moments) -> Floats:
        """P for members who leave at each moment."""
        if not (self.ages.taken > self.ages.late_from).any():
            return pension.accrued(leaving)
        if self._rules.salary_link_when_late:
            # The uplift will be applied for all the time since the tranche was due, so take out the part in service.
            return pension.accrued(leaving) / np.where(self._is_active, growth.uplift(leaving), 1.0)
        return pension.accrued(leaving.or_earlier(self.late_from))

    def _pension_of_stayers(self, pension: PensionOnLeaving, growth: Growth, last_day: Moments, end: Moments) -> Floats:
        """The pension at `end` of a member who serves until `last_day`: P(last day) * R(last day, end)."""
        on_last_day = self._accrued(pension, growth, last_day)
        is_unvested = self._is_made_to_leave(last_day) & (last_day.real_time < self._years_to_vest)
        revaluation = growth.revaluation.of_stayers(
            last_day.or_earlier(self.late_from), end.or_earlier(self.late_from), is_deferred=~self._is_active
        )
        return np.where(is_unvested, 0.0, on_last_day) * np.where(self.ages.is_late[:, None], 1.0, revaluation)

    def _unretired(
        self, pension: PensionOnLeaving, growth: Growth, service: ServiceCounted, last_day: Moments
    ) -> _Unretired:
        years = self.decrements.years
        until = service.until if service.leaving else np.inf
        in_time = share_before(years, until)  # the share of each birthday's exits that come before all must leave
        withdrawing = self._withdrawing * in_time
        retiring_ill = self._retiring_ill * in_time
        retiring_early = self._retiring_early * in_time
        on_birthday = self._retiring_on_birthday * self.birthdays.share_by(until)
        by_any_cause = withdrawing + retiring_ill + retiring_early + on_birthday

        exits = Moments.around(years, until)
        accrued = self._accrued(pension, growth, exits)
        early_pension = retiring_early * accrued
        if on_birthday.any():
            early_pension = early_pension + on_birthday * self._accrued(pension, growth, self.birthdays)

        # U(t) is the sum of the pensions of three kinds of member: those who will leave early but have not yet, those
        # who stay to their last day of service, and those who have withdrawn.
        exits_to_come = np.cumsum(by_any_cause[:, ::-1], axis=1)[:, ::-1]
        staying = 1 - exits_to_come[:, :1]
        of_stayers = staying * self._pension_of_stayers(pension, growth, last_day, self.birthdays)
        is_serving = years < last_day.time
        serves_until_taken = self._serves_until_taken(last_day)
        stayers_in_service = np.where(is_serving, staying * accrued, of_stayers * serves_until_taken)
        stayed_and_left = of_stayers * ~(is_serving | serves_until_taken)

        unvested = self._withdrawing * share_before(years, np.minimum(self._years_to_vest, until))
        withdrawn = (withdrawing - unvested) * accrued
        from_deferment = np.zeros(1)
        if len(self.from_deferment.cell):
            stayers_retiring = self._stayers_retiring_from_deferment(until)
            stayers_left = products_before(1 - stayers_retiring)
            stayers_in_service *= stayers_left
            stayed_and_left *= stayers_left
            of_withdrawn = self._revalued_and_not_yet_retired(withdrawn, growth, exits)
            from_deferment = of_stayers * stayers_left * stayers_retiring + of_withdrawn * self._retiring_from_deferment
        else:
            of_withdrawn = self._revalued(withdrawn, growth, exits)
        return _Unretired(
            in_service=accrued * exits_to_come + stayers_in_service,
            deferred=stayed_and_left + of_withdrawn,
            retiring_ill=retiring_ill * accrued,
            retiring_early=early_pension,
            retiring_from_deferment=from_deferment,
        )

    def _stayers_retiring_from_deferment(self, until: float) -> Floats:
        """The share of stayers who retire from deferment on each birthday, if it really comes after leaving."""
        has_left_anyway = self.birthdays.real_time > self._end_of_service.real_time
        share_who_have_left = np.where(has_left_anyway, 1.0, 1 - self.birthdays.share_by(until))
        return self._retiring_from_deferment * share_who_have_left

    def _revalued_and_not_yet_retired(self, withdrawn: Floats, growth: Growth, exits: Moments) -> Floats:
        """The pensions of those who have withdrawn, less the share that has retired on each birthday since.

        With S(t) as the share of deferred members who have not retired before birthday t, a pension that was deferred
        on birthday s is multiplied by S(t) / S(s + 1).
        """
        staying = 1 - np.minimum(self._retiring_from_deferment, ALMOST_CERTAIN)
        not_yet_retired = products_before(staying)
        return not_yet_retired * self._revalued(withdrawn / (not_yet_retired * staying), growth, exits)

    def _revalued(self, withdrawn: Floats, growth: Growth, exits: Moments) -> Floats:
        """The pensions of members who have withdrawn: the sum over s < t of withdrawn(s) * R(s, t)."""
        if not withdrawn.any():
            return withdrawn
        revalued = growth.revaluation.accumulated(withdrawn, exits, self.birthdays)
        late_from = np.maximum(self.ages.late_from, 0)[:, None]
        if (late_from >= self.ages.taken[:, None]).all():
            return revalued
        years = self.decrements.years.astype(np.int64)
        withdrawn_when_late = sums_before(withdrawn * (years >= late_from))
        total: Floats = np.take_along_axis(revalued, np.minimum(years, late_from), axis=1) + withdrawn_when_late
        return total

    def _early_factors(self, years: Floats) -> tuple[Floats, Floats]:
        """The factors on a pension that starts on each birthday: from service, and from deferment."""
        years_early = self.ages.due[:, None] - years
        if self._is_gmp:  # it is never reduced once GMP age is reached
            years_early = years_early * (years < self.ages.late_from[:, None])
        from_service: RateOrScale = self._rules.early_retirement_reduction
        from_deferment = self._rules.deferred_retirement_reduction
        service_factors = early_factor(from_service, years_early)
        return service_factors, service_factors if from_deferment is None else early_factor(from_deferment, years_early)

    def _factor_when_taken(self, last_day: Moments) -> Floats:
        """The factor on a pension that is taken before it is due. Shape (cells,)."""
        if (self.ages.taken >= self.ages.due).all():
            return np.ones(1)
        from_service, from_deferment = self._early_factors(self.taken.time)
        return np.where(self._serves_until_taken(last_day), from_service, from_deferment)[:, 0]

    def _granted_on_death(self, prospective_pension: Floats) -> Floats:
        """The extra spouse's pension on death in service: prospective pension * deaths * the spouse's share of it."""
        deaths = placed_on_birthdays(self.decrements.deaths_in_service * self._spouse_share_on_death)
        return prospective_pension * deaths * self._rules.death.prospective_service


def _on_death(share: Floats, unretired: Floats, retiring: Floats) -> Floats:
    """The pension that passes to spouses on birthday t, out of U(t) or a part of it.

    With d(t) as the `share`, which is the chance of dying in the year after birthday t * the spouse's fraction * the
    proportion married,

        spouse's pension = d(t - 1) / 2 * U(t) + d(t) / 2 * (U(t) - the pensions of those who retire on t)

    Half of each year's deaths are placed on each of its two birthdays. Members who retire on t are not at risk of dying
    before retirement in the year that follows. In the module's example, if d is 0.004 in each year, the spouse's
    pension that starts on birthday 1 is 0.002 * 1,100 + 0.002 * (1,100 - 220) = 3.96.
    """
    pension: Floats = share / 2 * (unretired - retiring)
    pension[:, 1:] += share[:, :-1] / 2 * unretired[:, 1:]
    return pension
