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

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from fundline.models.arrays import Floats, Ints, Number, sums_before
from fundline.models.liabilities.accrual import PensionOnLeaving
from fundline.models.liabilities.benefits import Section, Tranche
from fundline.models.liabilities.birthdays import Moments
from fundline.models.liabilities.decrements import Decrements, placed_on_birthdays, share_before
from fundline.models.liabilities.deferral import Deferral
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.exit_chances import EarlyExits, ExitChances, Stayers
from fundline.models.liabilities.kept import Kept
from fundline.models.liabilities.pension_ages import early_factor
from fundline.models.liabilities.revaluation import Revaluation
from fundline.models.liabilities.spouses import for_each_sex

_LEAVING_TIMES_KEPT = 6  # a month's valuations make actives leave at four or five different times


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

    @property
    def all_leave_by(self) -> float:
        """The time by which every active must have left service, which is infinite if none is made to leave."""
        return self.until if self.leaving else np.inf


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


class _EarlyFactors(NamedTuple):
    """The factors on a pension for starting early."""

    from_service: Floats
    from_deferment: Floats


class _Positions(NamedTuple):
    """Where the entries of each list in `Exits.starts` are, in a table of shape (cells, years) read row by row."""

    at_retirement_age: Ints
    early: Ints
    from_deferment: Ints
    in_ill_health: Ints
    on_death: Ints
    cash_on_death: Ints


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
        self._rules = rules
        self._tranche = tranche
        self._demography = demography
        self._vests = vests
        self._chances = chances = ExitChances(tranche, decrements, demography, vests)
        self.ages = ages = chances.ages
        self.late_from = chances.late_from
        self.taken = chances.taken
        self.birthdays = chances.birthdays
        self.has_actives = bool(chances.is_active.any())
        self.is_ever_late = bool((ages.taken > ages.late_from).any())  # whether any cell takes the tranche late
        self._is_ever_taken_early = bool((ages.taken < ages.due).any())
        self._stayers: Kept[Stayers] = Kept(_LEAVING_TIMES_KEPT)
        self._early_exits: Kept[EarlyExits] = Kept(_LEAVING_TIMES_KEPT)

        self._set_spouses_shares()
        year_count = len(decrements.years)
        dying_with_cash = chances.dying if rules.death.deferred_pension_multiple else np.zeros(1)
        self._positions = _Positions(
            at_retirement_age=np.arange(len(decrements.age)) * year_count + ages.taken,
            early=np.flatnonzero(chances.retiring_early + chances.retiring_on_birthday > 0),
            from_deferment=np.flatnonzero(chances.retiring_from_deferment > 0),
            in_ill_health=np.flatnonzero(chances.retiring_ill > 0),
            on_death=np.flatnonzero(placed_on_birthdays(self._spouse_share + self._deferred_spouse_share) > 0),
            cash_on_death=np.flatnonzero(placed_on_birthdays(dying_with_cash) > 0),
        )
        lists = [CellYears(*np.divmod(positions, year_count)) for positions in self._positions]
        self.at_retirement_age, self.early, self.from_deferment = lists[:3]
        self.in_ill_health, self.on_death, self.cash_on_death = lists[3:]
        self.starts = CellYears.joined(*lists)
        self._only_at_retirement_age = len(self.starts.cell) == len(decrements.age) and not chances.withdrawing.any()

    def _set_spouses_shares(self) -> None:
        """Sets the spouse's pension that is expected to start in each year, for each 1 of the member's pension."""
        decrements, dying = self.decrements, self._chances.dying
        death = self._rules.death
        male = decrements.groups.male[:, None]
        married = self._demography.married(male, decrements.age[:, None] + decrements.years + 0.5)
        self._spouse_share_on_death: Floats = for_each_sex(death.spouse_fraction, male) * married
        self._spouse_share = self._deferred_spouse_share = dying * self._spouse_share_on_death
        if death.deferred_spouse_fraction is not None:
            self._deferred_spouse_share = dying * death.deferred_spouse_fraction * married

    def in_full(self) -> "Exits":
        """The same exits, with no reduction for retiring early, and with the whole pension passing to any spouse."""
        death = self._rules.death
        to_womens_spouses, to_mens_spouses = for_each_sex(death.spouse_fraction, np.arange(2)) > 0
        death = replace(death, spouse_fraction=(float(to_womens_spouses), float(to_mens_spouses)))
        if death.deferred_spouse_fraction:
            death = replace(death, deferred_spouse_fraction=1.0)
        rules = replace(self._rules, early_retirement_reduction=0.0, deferred_retirement_reduction=None, death=death)
        return Exits(rules, self._tranche, self.decrements, self._demography, self._vests)

    def share_starting_on_birthday(self) -> Floats:
        """The share of each entry of `starts` that really starts on the birthday, and not during the year around it."""
        early_on_birthday = self._chances.retiring_on_birthday[self.early]
        shares = [
            np.ones(len(self.at_retirement_age.cell)),
            early_on_birthday / (early_on_birthday + self._chances.retiring_early[self.early]),
            np.ones(len(self.from_deferment.cell)),
            np.zeros(len(self.in_ill_health.cell) + len(self.on_death.cell) + len(self.cash_on_death.cell)),
        ]
        return np.concatenate(shares)

    def starting_pensions(self, pension: PensionOnLeaving, growth: Growth, service: ServiceCounted) -> StartingPensions:
        """The pension that is expected to start at each entry of `starts`."""
        stayers = self._stayers_of(service)
        if self._only_at_retirement_age:
            of_stayers = self._pension_of_stayers(pension, growth, stayers, stayers.deferral_until_taken)
            if self.is_ever_late:
                of_stayers *= growth.uplift(self.taken)
            unreduced = of_stayers[:, 0] * self._alive_when_taken
            return StartingPensions(self._reduced_when_taken(unreduced, stayers), unreduced)

        until = service.all_leave_by
        exits = self._early_exits.get(until, lambda: EarlyExits(self._chances, stayers, until))
        unretired = self._unretired(pension, growth, stayers, exits)
        uplift = growth.uplift(self.birthdays)
        starting = self.decrements.alive * uplift
        granted_on_ill_health, granted_on_death = self._granted(pension, exits, service)

        positions = self._positions
        to_spouses = _on_death(self._deferred_spouse_share, unretired.deferred, unretired.retiring_from_deferment)
        if self.has_actives:
            retiring_from_service = unretired.retiring_ill + unretired.retiring_early
            to_spouses += _on_death(self._spouse_share, unretired.in_service, retiring_from_service)
        never_reduced = [
            (unretired.retiring_ill * starting + granted_on_ill_health).take(positions.in_ill_health),
            (to_spouses * uplift + granted_on_death).take(positions.on_death),
        ]
        if len(positions.cash_on_death):
            of_dying_deferreds = _on_death(self._chances.dying, unretired.deferred, unretired.retiring_from_deferment)
            never_reduced.append((of_dying_deferreds * uplift).take(positions.cash_on_death))

        paid = np.concatenate([*self._on_retiring(unretired, starting, self._early_factors), *never_reduced])
        if not self._tranche.gmp:
            return StartingPensions(paid, paid)
        ones = np.ones(starting.shape)
        in_full = self._on_retiring(unretired, starting, _EarlyFactors(ones, ones))
        return StartingPensions(paid, np.concatenate([*in_full, *never_reduced]))

    def last_day(self, service: ServiceCounted) -> Moments:
        """When each cell's members leave service, if no other cause comes first. Shape (cells, 1)."""
        return self._stayers_of(service).last_day

    def _stayers_of(self, service: ServiceCounted) -> Stayers:
        until = service.all_leave_by
        return self._stayers.get(until, lambda: Stayers(self._chances, until))

    def _when_taken(self, by_birthday: Floats) -> Floats:
        """Each cell's entry for the birthday on which the tranche is taken. Shape (cells,)."""
        return by_birthday.take(self._positions.at_retirement_age)

    @cached_property
    def _alive_when_taken(self) -> Floats:
        return self._when_taken(self.decrements.alive)

    def _on_retiring(self, unretired: _Unretired, starting: Floats, factors: _EarlyFactors) -> list[Floats]:
        """The pensions of `at_retirement_age`, `early` and `from_deferment`. `starting` is survival * late uplift."""
        when_taken = self._when_taken
        in_service = when_taken(unretired.in_service) - when_taken(unretired.retiring_ill)
        from_service = in_service * when_taken(factors.from_service)
        from_deferment = when_taken(unretired.deferred) * when_taken(factors.from_deferment)

        def retiring_early(pensions: Floats, reduced_to: Floats, positions: Ints) -> Floats:
            return pensions.take(positions) * reduced_to.take(positions) * starting.take(positions)

        return [
            (from_service + from_deferment) * when_taken(starting),
            retiring_early(unretired.retiring_early, factors.from_service, self._positions.early),
            retiring_early(unretired.retiring_from_deferment, factors.from_deferment, self._positions.from_deferment),
        ]

    def _granted(self, pension: PensionOnLeaving, exits: EarlyExits, service: ServiceCounted) -> tuple[Number, Number]:
        """The pensions for service that was never worked: the member's in ill health, and the spouse's on a death.

        They are a cost of the year in which they are granted, so none is counted after the service being valued.
        """
        rules, decrements = self._rules, self.decrements
        if not (self.has_actives and (rules.ill_health_service or rules.death.prospective_service)):
            return 0.0, 0.0
        prospective = pension.prospective(exits.moments.time) * share_before(decrements.years, service.until)
        on_ill_health = prospective * self._chances.retiring_ill * rules.ill_health_service * decrements.alive
        on_death = prospective * self._spouse_share_of_deaths_in_service * rules.death.prospective_service
        return on_ill_health, on_death

    @cached_property
    def _spouse_share_of_deaths_in_service(self) -> Floats:
        return placed_on_birthdays(self.decrements.deaths_in_service * self._spouse_share_on_death)

    def _accrued(self, pension: PensionOnLeaving, growth: Growth, leaving: Moments) -> Floats:
        """P for members who leave at each moment."""
        if not self.is_ever_late:
            return pension.accrued(leaving)
        if self._rules.salary_link_when_late:
            # The uplift will be applied for all the time since the tranche was due, so take out the part in service.
            return pension.accrued(leaving) / np.where(self._chances.is_active, growth.uplift(leaving), 1.0)
        return pension.accrued(leaving.or_earlier(self.late_from))

    def _pension_of_stayers(
        self, pension: PensionOnLeaving, growth: Growth, stayers: Stayers, deferral: Deferral
    ) -> Floats:
        """The pension at the end t of a deferral, for serving to the last day: P(last day) * R(last day, t)."""
        on_last_day = np.where(stayers.is_unvested, 0.0, self._accrued(pension, growth, stayers.last_day))
        return on_last_day * np.where(self.ages.is_late[:, None], 1.0, deferral.revalued_by(growth.revaluation))

    def _unretired(self, pension: PensionOnLeaving, growth: Growth, stayers: Stayers, exits: EarlyExits) -> _Unretired:
        """Sums U(t) over those who stay to their last day, those who have yet to leave early, and the withdrawn."""
        of_stayers = self._pension_of_stayers(pension, growth, stayers, stayers.deferral_until_birthdays)
        of_stayers *= exits.staying
        deferred = of_stayers * exits.has_left
        nil = np.zeros(deferred.shape)
        from_deferment = nil
        if len(self.from_deferment.cell):
            deferred *= exits.stayers_not_yet_retired
            from_deferment = of_stayers * exits.stayers_not_yet_retired * exits.stayers_retiring_from_deferment
        if not self.has_actives:
            return _Unretired(nil, deferred, nil, nil, from_deferment)

        accrued = self._accrued(pension, growth, exits.moments)
        early_pension = exits.retiring_early * accrued
        if exits.retiring_on_birthday.any():
            early_pension += exits.retiring_on_birthday * self._accrued(pension, growth, self.birthdays)
        serving_on = np.where(exits.is_serving, exits.staying * accrued, of_stayers * stayers.serves_until_taken)
        withdrawn = exits.withdrawing * accrued
        if len(self.from_deferment.cell):
            serving_on *= exits.stayers_not_yet_retired
            of_withdrawn = self._revalued_and_not_yet_retired(withdrawn, growth, exits.moments)
            from_deferment += of_withdrawn * self._chances.retiring_from_deferment
        else:
            of_withdrawn = self._revalued(withdrawn, growth, exits.moments)
        return _Unretired(
            in_service=accrued * exits.still_to_go + serving_on,
            deferred=deferred + of_withdrawn,
            retiring_ill=exits.retiring_ill * accrued,
            retiring_early=early_pension,
            retiring_from_deferment=from_deferment,
        )

    def _revalued_and_not_yet_retired(self, withdrawn: Floats, growth: Growth, exits: Moments) -> Floats:
        """The pensions of those who have withdrawn, less the share that has retired on each birthday since.

        With S(t) as the share of deferred members who have not retired before birthday t, a pension that was deferred
        on birthday s is multiplied by S(t) / S(s + 1).
        """
        before_birthday, after_birthday = self._chances.still_deferred
        return before_birthday * self._revalued(withdrawn / after_birthday, growth, exits)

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

    @cached_property
    def _early_factors(self) -> _EarlyFactors:
        """The factors on a pension that starts on each birthday."""
        years = self.decrements.years
        years_early: Floats = self.ages.due[:, None].astype(np.float64) - years
        if self._tranche.gmp:  # it is never reduced once GMP age is reached
            years_early = years_early * (years < self.ages.late_from[:, None])
        from_service = early_factor(self._rules.early_retirement_reduction, years_early)
        if self._rules.deferred_retirement_reduction is None:
            return _EarlyFactors(from_service, from_service)
        return _EarlyFactors(from_service, early_factor(self._rules.deferred_retirement_reduction, years_early))

    def _reduced_when_taken(self, pensions: Floats, stayers: Stayers) -> Floats:
        """Each cell's pension, after any reduction for being taken before it is due. Shape (cells,)."""
        if not self._is_ever_taken_early:
            return pensions
        from_service, from_deferment = map(self._when_taken, self._early_factors)
        return pensions * np.where(stayers.serves_until_taken[:, 0], from_service, from_deferment)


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
