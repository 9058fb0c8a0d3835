"""What the scheme promises."""

from dataclasses import dataclass

from fundline.models.arrays import Scale
from fundline.models.liabilities.indexation import IncreaseDate, Indexation

STATUSES = ("active", "deferred", "pensioner", "dependant")
ACTIVE, DEFERRED, PENSIONER, DEPENDANT = range(len(STATUSES))

Ages = tuple[int, int]  # for women, and for men


@dataclass(frozen=True)
class Tranche:
    name: str
    revaluation: Indexation | None  # None for GMP at the fixed rate
    increase: Indexation
    retirement_age: Ages | None = None
    career_average: Indexation | None = None  # revaluation in service, in place of a link to salary
    gmp: bool = False
    cash_multiple: float = 0.0  # paid on retiring, on top of the pension

    @property
    def timing(self) -> tuple[object, ...]:
        """Tranches that agree in this come into payment in the same ways."""
        return self.retirement_age, self.gmp, self.cash_multiple

    @property
    def column(self) -> str:
        return f"pension_{self.name}"


@dataclass(frozen=True)
class LeavingBenefit:
    """A lump-sum fund's benefit for those who leave before they may retire."""

    multiple: float | None = None  # by default, the one for retirement
    vesting: Scale | None = None  # by completed years of service
    discount: float = 0.0  # for each year until they could retire


@dataclass(frozen=True)
class LumpSum:
    multiple: float  # of pensionable salary, for each year of service
    maximum: float | None = None
    early_retirement_age: int | None = None
    resignation: LeavingBenefit = LeavingBenefit()
    retrenchment: LeavingBenefit = LeavingBenefit()


@dataclass(frozen=True)
class DeathBeforeRetirement:
    salary_multiple: float = 0.0
    spouse_fraction: float = 0.0
    prospective_service: float = 0.0  # the share of an active's service to retirement that counts


@dataclass(frozen=True)
class Section:
    """One set of rules: pensions in `tranches`, or a `lump_sum`."""

    retirement_age: Ages
    tranches: tuple[Tranche, ...] = ()
    accrual: float = 0.0
    accruing_tranche: str | None = None
    payments_per_year: int = 12
    spouse_fraction: float = 0.0
    name: str | None = None
    lump_sum: LumpSum | None = None
    average_years: int = 0  # nil for final salary
    past_salary_growth: float | None = None
    increase_date: IncreaseDate | None = None
    pensions_at_leaving: bool = False
    guarantee_years: int = 0
    commutation_factor: Scale | None = None  # by age
    early_retirement_reduction: float = 0.0
    ill_health_service: float = 0.0  # the share of service to retirement that counts
    death: DeathBeforeRetirement = DeathBeforeRetirement()
    member_contribution_rate: float = 0.0

    @property
    def accruing(self) -> Tranche | None:
        return next((each for each in self.tranches if self.accrual and each.name == self.accruing_tranche), None)

    @property
    def needs_salaries(self) -> bool:
        return bool(self.accrual or self.lump_sum or self.death.salary_multiple or self.member_contribution_rate)


@dataclass(frozen=True)
class Benefits:
    """Either one section with no name, or several that each have one."""

    sections: tuple[Section, ...]

    @property
    def tranche_names(self) -> list[str]:
        return list(dict.fromkeys(tranche.name for section in self.sections for tranche in section.tranches))

    @property
    def indices(self) -> list[str]:
        """The price indices that any benefit follows."""
        rules = (
            rule
            for section in self.sections
            for tranche in section.tranches
            for rule in (tranche.revaluation, tranche.increase, tranche.career_average)
        )
        return sorted({rule.index for rule in rules if rule and rule.index})
