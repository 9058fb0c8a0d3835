"""The one description of what a scheme promises. The monthly valuation and the studies both work from it.

A scheme has one or more sections, each with its own rules. A section pays either a lump sum or a pension. A pension is
made up of tranches: parts, such as that earned before 1997, which are revalued and increased in their own ways.

Each field is filled from the key of the same name under [benefits] in scheme.toml, unless `set_by` names another key.
Some rules can be set for a section and again for one of its tranches. `Section.for_tranche` gives those that apply.

`InAmounts[float]` and `AlongPaths[float]` both mean a plain float. The wrapper matters only to the projections along
simulated paths of inflation and salaries: an `AlongPaths` rule must be applied afresh on each path, whereas an
`InAmounts` rule is already allowed for in the amounts that they start from. `rule_fields.py` says more.

An extract (the file of members) is read once, and the result is saved under a hash that includes the `repr` of
`Benefits`. So adding or renaming a field here causes every extract to be read again.
"""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

from fundline.models.arrays import Scale
from fundline.models.liabilities.indexation import IncreaseDate, Indexation
from fundline.models.liabilities.pensionable_salary import PensionableSalary
from fundline.models.liabilities.rule_fields import AlongPaths, InAmounts, set_by

STATUSES = ("active", "deferred", "pensioner", "dependant")
ACTIVE, DEFERRED, PENSIONER, DEPENDANT = range(len(STATUSES))

Ages = tuple[int, int]  # for women, and for men
Shares = tuple[float, float]  # for women, and for men
# A change to a pension that starts early or late: a compound yearly rate, or the whole change by number of years.
RateOrScale = float | Scale
AmountsByDate = tuple[tuple[date, float], ...]  # in order of date

PERIODS_OF_SERVICE = ("before_1997", "1997_to_2009", "after_2009")  # the law treats pension from each differently
BEFORE_1997, FROM_1997_TO_2009, AFTER_2009 = PERIODS_OF_SERVICE


@dataclass(frozen=True)
class EarlierIncrease:
    """A rule for increases in payment that a dated change has replaced."""

    until: AlongPaths[date]  # the rule applies to increases that fall before this day
    rule: AlongPaths[Indexation]


@dataclass(frozen=True)
class EarlierAccrual:
    """A rate of accrual that a dated change has replaced. It applies from the end of any earlier period."""

    until: InAmounts[date]
    accrual: InAmounts[float]
    tranche: InAmounts[str | None]


@dataclass(frozen=True)
class Tranche:
    """A part of the pension that has its own revaluation, increases and retirement age."""

    name: InAmounts[str]
    revaluation: AlongPaths[Indexation | None]  # from leaving to retirement; None for GMP at the statutory fixed rate
    increase: AlongPaths[Indexation]  # in payment
    retirement_age: InAmounts[Ages | None] = None  # the age at which it is due; None to use the section's
    career_average: AlongPaths[Indexation | None] = None  # revaluation in service, in place of a link to salary
    cash_multiple: InAmounts[float] = 0.0  # cash paid on retiring for each 1 of pension, on top of the pension
    ends_at_age: InAmounts[Ages | None] = None  # for a bridging pension, the birthday on which it stops
    earned: AlongPaths[str | None] = None  # one of PERIODS_OF_SERVICE, if the settings say
    earlier_increases: AlongPaths[tuple[EarlierIncrease, ...]] = ()  # in order of date

    # These three are for a guaranteed minimum pension (GMP). `gmp_age` is None for any other tranche.
    gmp_age: AlongPaths[Ages | None] = field(default=None, metadata=set_by("gmp"))
    increase_before_gmp_age: AlongPaths[Indexation | None] = None  # None if it is `increase` at every age
    given_at_gmp_age: InAmounts[bool] = False  # whether the extract's deferred GMPs are revalued to GMP age

    # Each of the rest replaces a rule of the section, unless it is None.
    spouse_fraction: InAmounts[Shares | None] = None
    spouse_fraction_before_retirement: InAmounts[Shares | None] = None
    commutation_factor: InAmounts[Scale | None] = None
    commutable: InAmounts[bool] = True
    early_retirement_reduction: InAmounts[RateOrScale | None] = None
    deferred_retirement_reduction: InAmounts[RateOrScale | None] = None
    late_retirement: InAmounts[RateOrScale | None] = None
    pensions_at_leaving: InAmounts[bool | None] = field(default=None, metadata=set_by("deferred_pensions"))
    revalued_to: InAmounts[tuple[int, int] | None] = None
    revalued_past_pension_age: InAmounts[bool | None] = None
    next_increase_included: InAmounts[bool | None] = None

    @property
    def has_spouses_pension(self) -> tuple[bool, bool]:
        """Whether a spouse's pension that the extract gives can be on this tranche, for a woman and for a man."""
        women, men = self.spouse_fraction or (1.0, 1.0)
        return (False, False) if self.ends_at_age else (women > 0, men > 0)

    @property
    def gmp(self) -> bool:
        """Whether the tranche is a guaranteed minimum pension."""
        return self.gmp_age is not None

    @property
    def increases(self) -> list[Indexation]:
        """Every rule by which the tranche rises in payment, at any age or date."""
        rules = [self.increase, self.increase_before_gmp_age, *(earlier.rule for earlier in self.earlier_increases)]
        return [rule for rule in rules if rule]

    @property
    def indexations(self) -> list[Indexation]:
        """Every rule by which the tranche grows, in service, in deferment or in payment."""
        return [rule for rule in (self.career_average, self.revaluation, *self.increases) if rule]

    def increase_on(self, day: date) -> Indexation:
        """The rule for an increase in payment that falls on a day."""
        return next((earlier.rule for earlier in self.earlier_increases if day < earlier.until), self.increase)

    @cached_property
    def terms_of_payment(self) -> "Tranche":
        """The tranche without its name or its rates of growth. Tranches with equal terms can share annuities."""
        return replace(
            self,
            name="",
            revaluation=None,
            increase=Indexation(on=self.increase.on),
            career_average=None,
            earned=None,
            earlier_increases=(),
        )

    @property
    def column(self) -> str:
        """The column of the extract that gives each member's yearly pension in this tranche."""
        return f"pension_{self.name}"

    @property
    def gmp_column(self) -> str:
        """The column of the extract that gives this GMP at GMP age, for a pensioner who is still under that age."""
        return f"at_gmp_age_{self.name}"


@dataclass(frozen=True)
class LeavingBenefit:
    """A lump-sum section's benefit for members who leave before they may retire."""

    # The multiple of pensionable salary for each year of service. None means the same multiple as on retirement.
    multiple: InAmounts[float | None] = None
    vesting: InAmounts[Scale | None] = None  # the share that is paid, by completed years of service
    discount: InAmounts[float] = 0.0  # the compound reduction for each year until the member could retire


@dataclass(frozen=True)
class LumpSum:
    """The benefit of a section that pays a multiple of salary on leaving service, and no pension."""

    multiple: InAmounts[float]  # of pensionable salary, for each year of service
    maximum: InAmounts[float | None] = None  # the highest multiple of pensionable salary, for all service together
    early_retirement_age: InAmounts[int | None] = None  # from this age, a leaver gets the benefit on retirement
    resignation: InAmounts[LeavingBenefit] = LeavingBenefit()
    retrenchment: InAmounts[LeavingBenefit] = LeavingBenefit()  # on redundancy


@dataclass(frozen=True)
class DeathBeforeRetirement:
    """What is paid when an active or deferred member dies."""

    salary_multiple: InAmounts[float] = 0.0  # life cover, for actives
    spouse_fraction: InAmounts[float | Shares] = 0.0  # the spouse's share of the member's pension
    prospective_service: InAmounts[float] = 0.0  # the share of an active's service to retirement that is granted
    deferred_spouse_fraction: InAmounts[float | None] = None  # replaces `spouse_fraction` on a death in deferment
    deferred_pension_multiple: InAmounts[float] = 0.0  # the lump sum on a death in deferment, for each 1 of pension


@dataclass(frozen=True)
class Section:
    """One set of rules. It gives either pensions in `tranches`, or a `lump_sum`."""

    retirement_age: InAmounts[Ages]
    tranches: AlongPaths[tuple[Tranche, ...]] = ()
    accrual: InAmounts[float] = 0.0  # the share of pensionable salary that is earned as pension each year
    accruing_tranche: InAmounts[str | None] = None  # the name of the tranche in which it is earned
    payments_per_year: AlongPaths[int] = field(default=12, metadata=set_by("payment"))
    spouse_fraction: InAmounts[float | Shares] = 0.0  # the spouse's share of the pension, on a death in retirement
    name: InAmounts[str | None] = None
    lump_sum: InAmounts[LumpSum | None] = None
    # These two define `pensionable_salary`, which is what the valuation uses.
    average_years: AlongPaths[int] = field(default=0, metadata=set_by("final_average.years"))
    past_salary_growth: InAmounts[float | None] = field(default=None, metadata=set_by("final_average.past_growth"))
    increase_date: AlongPaths[IncreaseDate | None] = None  # None if each pension rises on its own anniversary
    # Whether the extract gives deferred pensions as they were on leaving, and not revalued to its own date.
    pensions_at_leaving: InAmounts[bool] = field(default=False, metadata=set_by("deferred_pensions"))
    guarantee_years: InAmounts[int] = 0  # from retirement, for which the pension is paid even after a death
    commutation_factor: InAmounts[Scale | None] = None  # the cash for giving up 1 of pension, by age
    early_retirement_reduction: InAmounts[RateOrScale] = 0.0  # on retiring early from service
    # The share of the service to retirement age that is granted to a member who retires in ill health.
    ill_health_service: InAmounts[float] = field(default=0.0, metadata=set_by("ill_health.prospective_service"))
    death: InAmounts[DeathBeforeRetirement] = field(
        default=DeathBeforeRetirement(), metadata=set_by("death_before_retirement")
    )
    member_contribution_rate: InAmounts[float] = 0.0  # the share of salary that members pay
    in_arrears: AlongPaths[bool] = False  # whether each payment is made at the end of the period that it covers
    deferred_retirement_reduction: InAmounts[RateOrScale | None] = None  # None if it is as on retiring from service
    late_retirement: InAmounts[RateOrScale | None] = None  # None if the scheme has not said
    # Whether an active who is past a tranche's age keeps its link to salary, in place of the late uplift.
    salary_link_when_late: AlongPaths[bool] = field(default=False, metadata=set_by("late_retirement_in_service"))
    # The month and day up to which the extract's deferred pensions are revalued. None means the extract's own date.
    revalued_to: InAmounts[tuple[int, int] | None] = None
    # Whether a revalued pension in the extract goes on rising once it is overdue. None, if not said, counts as True.
    revalued_past_pension_age: InAmounts[bool | None] = None
    # Whether an extract that is dated just before an increase already includes it. None if the scheme has not said.
    next_increase_included: InAmounts[bool | None] = None
    children_until: InAmounts[int | None] = None  # the age at which a younger dependant's pension stops
    vesting_years: InAmounts[int] = 0  # a member who withdraws with less service keeps no pension
    refund_before_vesting: AlongPaths[bool] = field(default=False, metadata=set_by("before_vesting"))
    # Pensionable pay is the salary up to the cap, less the offset. Each is a yearly amount, by its first day in force.
    salary_cap: InAmounts[AmountsByDate] = ()
    salary_offset: InAmounts[AmountsByDate] = ()
    earlier_accrual: InAmounts[tuple[EarlierAccrual, ...]] = ()  # in order of date; `accrual` applies after the last
    # The day on which a dated change broke the link to salary, so that all the actives became deferred members.
    actives_left: InAmounts[date | None] = field(default=None, metadata=set_by("salary_link"))

    def for_tranche(self, tranche: Tranche) -> "Section":
        """The section's rules as they apply to one tranche, with the tranche's own in place of any that it sets."""
        changes: dict[str, Any] = {}
        for name in _RULES_A_TRANCHE_MAY_REPLACE:
            if getattr(tranche, name) is not None:
                changes[name] = getattr(tranche, name)
        if tranche.increase.on:
            changes["increase_date"] = tranche.increase.on
        if tranche.spouse_fraction_before_retirement is not None:
            fraction = tranche.spouse_fraction_before_retirement
            changes["death"] = replace(self.death, spouse_fraction=fraction, deferred_spouse_fraction=None)
        # The section's factors are for a pension for life, so a bridging pension needs factors of its own.
        if tranche.gmp or not tranche.commutable or (tranche.ends_at_age and not tranche.commutation_factor):
            changes["commutation_factor"] = None
        if tranche.ends_at_age:  # a bridging pension is for the member alone
            changes["spouse_fraction"] = 0.0
            changes["death"] = DeathBeforeRetirement(salary_multiple=self.death.salary_multiple)
        return replace(self, **changes) if changes else self

    @cached_property
    def accrual_periods(self) -> tuple[EarlierAccrual, ...]:
        """Every period of accrual in order. The first has no start, and the last has no end."""
        return (*self.earlier_accrual, EarlierAccrual(date.max, self.accrual, self.accruing_tranche))

    @property
    def accruing(self) -> Tranche | None:
        """The tranche in which actives earn pension, or last did so before a dated closure. None if there is none."""
        for period in reversed(self.accrual_periods):
            for tranche in self.tranches:
                if period.accrual and tranche.name == period.tranche:
                    return tranche
        return None

    def latest_accrual_in(self, tranche: Tranche) -> float:
        """The rate at which a tranche is earned, or last was. It is nil if the tranche has never had a rate."""
        rates = [period.accrual for period in self.accrual_periods if period.accrual and period.tranche == tranche.name]
        return rates[-1] if rates else 0.0

    @property
    def pays_spouses_in_retirement(self) -> bool:
        """Whether any tranche gives a spouse's pension on a death in retirement."""
        return any(_is_ever_paid(self.for_tranche(tranche).spouse_fraction) for tranche in self.tranches)

    @property
    def pays_spouses_before_retirement(self) -> bool:
        """Whether any tranche gives a spouse's pension on a death before retirement."""
        deaths = [self.for_tranche(tranche).death for tranche in self.tranches]
        return any(_is_ever_paid(death.spouse_fraction) or death.deferred_spouse_fraction for death in deaths)

    @property
    def allows_commutation(self) -> bool:
        """Whether any tranche can be given up for cash."""
        return any(self.for_tranche(tranche).commutation_factor for tranche in self.tranches)

    @property
    def needs_salaries(self) -> bool:
        """Whether the section has accrual, a lump sum, life cover or members' contributions, which need a salary."""
        return bool(self.accrual or self.lump_sum or self.death.salary_multiple or self.member_contribution_rate)

    @cached_property
    def pensionable_salary(self) -> PensionableSalary:
        """The definition of the salary on which benefits are worked out: final salary, or a final average."""
        return PensionableSalary(self.average_years, self.past_salary_growth)


_RULES_A_TRANCHE_MAY_REPLACE = (
    "spouse_fraction",
    "commutation_factor",
    "early_retirement_reduction",
    "deferred_retirement_reduction",
    "late_retirement",
    "pensions_at_leaving",
    "revalued_to",
    "revalued_past_pension_age",
    "next_increase_included",
)


def _is_ever_paid(fraction: float | Shares) -> bool:
    return any(fraction) if isinstance(fraction, tuple) else bool(fraction)


@dataclass(frozen=True)
class Benefits:
    """A scheme's benefits: either one section with no name, or several sections that each have a name."""

    sections: tuple[Section, ...]

    @property
    def tranche_names(self) -> list[str]:
        """The name of every tranche of any section, once each, in the order of the settings."""
        return list(dict.fromkeys(tranche.name for section in self.sections for tranche in section.tranches))

    @property
    def indices(self) -> list[str]:
        """The indices that any benefit follows, such as rpi or statutory."""
        indices: set[str] = set()
        for section in self.sections:
            for tranche in section.tranches:
                indices.update(rule.index for rule in tranche.indexations if rule.index)
        return sorted(indices)
