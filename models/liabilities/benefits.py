"""The one description of what a scheme promises. The monthly valuation and the studies both work from it.

A scheme has one or more sections, each with its own rules. A section pays either a lump sum or a pension. A pension is
made up of tranches: parts, such as that earned before 1997, which are revalued and increased in their own ways.

Each field is filled from the key of the same name under [benefits] in scheme.toml, unless `set_by` names another key.

`InAmounts[float]` and `AlongPaths[float]` both mean a plain float. The wrapper matters only to the projections along
simulated paths of inflation and salaries: an `AlongPaths` rule must be applied afresh on each path, whereas an
`InAmounts` rule is already allowed for in the amounts that they start from. `rule_fields.py` says more.

An extract (the file of members) is read once, and the result is saved under a hash that includes the `repr` of
`Benefits`. So adding or renaming a field here causes every extract to be read again.
"""

from dataclasses import dataclass, field, replace

from fundline.models.arrays import Scale
from fundline.models.liabilities.indexation import IncreaseDate, Indexation
from fundline.models.liabilities.pensionable_salary import PensionableSalary
from fundline.models.liabilities.rule_fields import AlongPaths, InAmounts, set_by

STATUSES = ("active", "deferred", "pensioner", "dependant")
ACTIVE, DEFERRED, PENSIONER, DEPENDANT = range(len(STATUSES))

Ages = tuple[int, int]  # for women, and for men


@dataclass(frozen=True)
class Tranche:
    """A part of the pension that has its own revaluation, increases and retirement age."""

    name: InAmounts[str]
    revaluation: AlongPaths[Indexation | None]  # from leaving to retirement; None for GMP at the statutory fixed rate
    increase: AlongPaths[Indexation]  # in payment
    retirement_age: InAmounts[Ages | None] = None  # None to use the section's retirement age
    career_average: AlongPaths[Indexation | None] = None  # revaluation in service, in place of a link to salary
    gmp: InAmounts[bool] = False  # a guaranteed minimum pension, which is never paid early or commuted
    cash_multiple: InAmounts[float] = 0.0  # cash paid on retiring for each 1 of pension, on top of the pension

    @property
    def terms_of_payment(self) -> "Tranche":
        """The tranche without its name, revaluation or increases. Tranches with equal terms can share annuities."""
        return replace(self, name="", revaluation=None, increase=Indexation(), career_average=None)

    @property
    def column(self) -> str:
        """The column of the extract that gives each member's yearly pension in this tranche."""
        return f"pension_{self.name}"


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
    spouse_fraction: InAmounts[float] = 0.0  # the spouse's share of the member's pension
    prospective_service: InAmounts[float] = 0.0  # the share of an active's service to retirement that is granted


@dataclass(frozen=True)
class Section:
    """One set of rules. It gives either pensions in `tranches`, or a `lump_sum`."""

    retirement_age: InAmounts[Ages]
    tranches: AlongPaths[tuple[Tranche, ...]] = ()
    accrual: InAmounts[float] = 0.0  # the share of pensionable salary that is earned as pension each year
    accruing_tranche: InAmounts[str | None] = None  # the name of the tranche in which it is earned
    payments_per_year: AlongPaths[int] = field(default=12, metadata=set_by("payment"))  # in advance
    spouse_fraction: InAmounts[float] = 0.0  # the spouse's share of the pension, on a death in retirement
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
    early_retirement_reduction: InAmounts[float] = 0.0  # compound, for each year early
    # The share of the service to retirement age that is granted to a member who retires in ill health.
    ill_health_service: InAmounts[float] = field(default=0.0, metadata=set_by("ill_health.prospective_service"))
    death: InAmounts[DeathBeforeRetirement] = field(
        default=DeathBeforeRetirement(), metadata=set_by("death_before_retirement")
    )
    member_contribution_rate: InAmounts[float] = 0.0  # the share of salary that members pay

    @property
    def accruing(self) -> Tranche | None:
        """The tranche in which actives earn new pension, or None if the section has no accrual."""
        if self.accrual:
            for tranche in self.tranches:
                if tranche.name == self.accruing_tranche:
                    return tranche
        return None

    @property
    def needs_salaries(self) -> bool:
        """Whether the section has accrual, a lump sum, life cover or members' contributions, which need a salary."""
        return bool(self.accrual or self.lump_sum or self.death.salary_multiple or self.member_contribution_rate)

    @property
    def pensionable_salary(self) -> PensionableSalary:
        """The definition of the salary on which benefits are worked out: final salary, or a final average."""
        return PensionableSalary(self.average_years, self.past_salary_growth)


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
        """The price indices that any benefit follows."""
        indices = set()
        for section in self.sections:
            for tranche in section.tranches:
                for rule in (tranche.revaluation, tranche.increase, tranche.career_average):
                    if rule and rule.index:
                        indices.add(rule.index)
        return sorted(indices)
