"""The keys under [benefits] in scheme.toml: the scheme's rules as the user writes them, and the checks on them.

Each class is one table, and docs/configuration.md explains each key. A tranche's keys are in `tranches.py`. The tables
are converted to the rules that the valuation uses, which are the dataclasses in `models/liabilities/benefits.py`.
`as_rules` does that by copying each key to the field of the same name, and takes as keywords any fields that need more
than a copy.

A check's message is printed after the name of its table, so it reads as the rest of that sentence. In the checks,
`model_fields_set` is pydantic's set of the keys that the user actually wrote.
"""

from collections.abc import Iterable
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from fundline.checks.findings import suggestion
from fundline.models.arrays import Scale
from fundline.models.economy.index_names import STATUTORY
from fundline.models.liabilities.benefits import (
    DeathBeforeRetirement,
    LeavingBenefit,
    LumpSum,
    RateOrScale,
    Section,
    Tranche,
)
from fundline.models.liabilities.indexation import IncreaseDate, Indexation
from fundline.pipelines.settings.benefit_tables import BenefitTable, keys_that_set
from fundline.pipelines.settings.benefit_values import (
    AccrualRate,
    Age,
    CommutationFactors,
    DayOfYear,
    EarlyReduction,
    LateUplift,
    LumpSumRate,
    Month,
    Multiple,
    Name,
    Rate,
    Reduction,
    Share,
    YearlyAmounts,
    Years,
    amounts_by_date,
    month_and_day,
)
from fundline.pipelines.settings.toml_model import (
    BySex,
    OneOrTable,
    Points,
    TomlTable,
    overridden,
    scale,
    women_and_men,
)
from fundline.pipelines.settings.tranches import SEPTEMBER, IndexationSettings, TrancheSettings

# The keys that a section with a lump sum may have. Every other key of a section is for pensions alone.
_LUMP_SUM_SECTION_KEYS = {
    "lump_sum",
    "retirement_age",
    "final_average",
    "member_contribution_rate",
    "ill_health",
    "death_before_retirement",
}
# These are the keys for indexation, leaving benefits and scales by age or service. If a section sets one, its table
# replaces the whole of the default under [benefits], and is not merged with that default key by key.
_REPLACED_WHOLE = keys_that_set(
    [Indexation, LeavingBenefit, Scale, RateOrScale], rules_classes=[Section, Tranche, LumpSum]
)
_DEATH_KEYS_OF_PENSIONS = ("spouse_fraction", "deferred_spouse_fraction", "deferred_pension_multiple")
_PAYMENTS_PER_YEAR = {"monthly": 12, "quarterly": 4, "annual": 1}
Payment = Literal[
    "monthly_advance", "monthly_arrears", "quarterly_advance", "quarterly_arrears", "annual_advance", "annual_arrears"
]


class FinalAverageSettings(BenefitTable):
    """[benefits.final_average]: pensionable salary as an average over the last years of service."""

    years: Years = Field(ge=1, le=10)
    past_growth: Rate | None = None


class LeavingSettings(BenefitTable):
    """A lump sum's `resignation` or `retrenchment`: the benefit on leaving before the member may retire."""

    multiple: LumpSumRate | None = None  # replaces the multiple for retirement
    vesting: Points[Share] | None = None  # the proportion of the benefit that is paid, by completed years of service
    discount: Reduction | None = None  # the proportion taken off for each year until the member could retire

    @model_validator(mode="after")
    def _check_vesting_rises(self) -> Self:
        if self.vesting:
            shares = list(scale(self.vesting).values)
            if shares != sorted(shares):
                raise ValueError("has vesting that falls with service")
        return self

    def rule(self) -> LeavingBenefit:
        return self.as_rules(LeavingBenefit)


class LumpSumSettings(BenefitTable):
    """[benefits.lump_sum]: a multiple of salary on leaving service, in place of any pension."""

    multiple: LumpSumRate = Field(gt=0)
    maximum: Multiple | None = Field(default=None, ge=1, le=20)  # the cap on the total multiple of salary
    early_retirement_age: Age | None = None
    resignation: LeavingSettings
    retrenchment: LeavingSettings = LeavingSettings()

    def rule(self) -> LumpSum:
        return self.as_rules(LumpSum)


class IllHealthSettings(BenefitTable):
    """[benefits.ill_health]: what is granted on retirement in ill health."""

    prospective_service: Share  # the proportion of future service to retirement age that is credited


class DeathSettings(BenefitTable):
    """[benefits.death_before_retirement]: what is paid when an active or deferred member dies."""

    salary_multiple: Multiple = Field(default=0.0, ge=0, le=20)
    spouse_fraction: Share = 0.0
    prospective_service: Share = 0.0
    deferred_spouse_fraction: Share | None = None
    deferred_pension_multiple: Multiple | None = Field(default=None, ge=0, le=20)

    def rule(self) -> DeathBeforeRetirement:
        return self.as_rules(DeathBeforeRetirement)


class SectionSettings(BenefitTable):
    """[benefits] itself in a scheme with one set of rules, or else [benefits.sections.NAME]."""

    retirement_age: OneOrTable[Age, BySex[Age]]
    accrual: AccrualRate = 0.0
    accruing_tranche: str | None = None
    final_average: FinalAverageSettings | None = None
    member_contribution_rate: Share | None = None
    payment: Payment = "monthly_advance"
    spouse_fraction: Share = 0.0
    increase_date: DayOfYear | None = None
    reference_month: Month | None = Field(default=None, ge=1, le=12)  # the month whose index sets the increase
    first_increase: Literal["full", "proportionate"] | None = None
    deferred_pensions: Literal["revalued", "at_leaving"] = "revalued"
    guarantee_years: Years | None = Field(default=None, ge=0, le=10)
    revalued_to: DayOfYear | None = None
    revalued_past_pension_age: bool | None = None
    next_increase_included: bool | None = None
    salary_cap: YearlyAmounts | None = None
    salary_offset: YearlyAmounts | None = None
    commutation_factor: CommutationFactors | None = None
    early_retirement_reduction: EarlyReduction | None = None
    deferred_retirement_reduction: EarlyReduction | None = None
    late_retirement: LateUplift | None = None
    late_retirement_in_service: Literal["uplift", "salary"] | None = None
    children_until: Years | None = Field(default=None, ge=16, le=25)
    vesting_years: Years | None = Field(default=None, ge=1, le=10)
    before_vesting: Literal["refund", "nothing"] | None = None
    salary_link: bool | None = None  # only a dated change may break it; `benefit_changes.py` applies that
    ill_health: IllHealthSettings | None = None
    death_before_retirement: DeathSettings | None = None
    tranches: dict[Name, TrancheSettings] = Field(default_factory=dict)
    lump_sum: LumpSumSettings | None = None

    def section(self, name: str | None) -> Section:
        """The section's rules. Only the fields that need more than a copy of their key are named here."""
        increase_date = self._increase_date_rule()
        frequency, timing = self.payment.split("_")
        return self.as_rules(
            Section,
            used=["reference_month", "first_increase", "salary_link"],
            name=name.lower() if name else None,
            tranches=tuple(settings.tranche(key, increase_date) for key, settings in self.tranches.items()),
            accruing_tranche=self._accruing_tranche_or_first(),
            payments_per_year=_PAYMENTS_PER_YEAR[frequency],
            in_arrears=timing == "arrears",
            increase_date=increase_date,
            pensions_at_leaving=self.deferred_pensions == "at_leaving",
            revalued_to=month_and_day(self.revalued_to) if self.revalued_to else None,
            salary_cap=amounts_by_date(self.salary_cap),
            salary_offset=amounts_by_date(self.salary_offset),
            salary_link_when_late=self.late_retirement_in_service == "salary",
            refund_before_vesting=self.before_vesting == "refund",
        )

    @property
    def sections(self) -> dict[Any, "SectionSettings"]:
        """This table as the scheme's only section, which has no name. It matches `SectionedSettings.sections`."""
        return {None: self}

    def _accruing_tranche_or_first(self) -> str | None:
        return self.accruing_tranche or next(iter(self.tranches), None)

    def _increase_date_rule(self) -> IncreaseDate | None:
        if not self.increase_date:
            return None
        month, day = month_and_day(self.increase_date)
        return IncreaseDate(
            month=month,
            day=day,
            reference_month=self.reference_month or month,  # it is left out only if nothing follows an index
            proportionate=self.first_increase == "proportionate",
        )

    @model_validator(mode="after")
    def _check_keys_agree(self) -> Self:
        death = self.death_before_retirement or DeathSettings()
        if self.lump_sum:
            self._check_lump_sum(self.lump_sum, death)
            return self
        if not self.tranches:
            raise ValueError("needs tranches, or lump_sum")
        _check_distinct_ignoring_case(self.tranches, "tranches")
        if "ends" in map(str.lower, self.tranches):
            raise ValueError("has a tranche named ends, whose column would be taken for pension_ends; rename it")
        self._check_accrual()
        self._check_prospective_service(death)
        self._check_increase_date()
        self._check_statutory_increases()
        self._check_vesting()
        self._check_bridging_pensions()
        self._check_extract_keys()
        return self

    def _check_lump_sum(self, lump_sum: LumpSumSettings, death: DeathSettings) -> None:
        if (lump_sum.early_retirement_age or 0) > max(women_and_men(self.retirement_age)):
            raise ValueError("has lump_sum.early_retirement_age above retirement_age")
        pension_keys = sorted(self.model_fields_set & _PENSION_KEYS)
        if not pension_keys:
            pension_keys = [key for key in _DEATH_KEYS_OF_PENSIONS if getattr(death, key)]
        if pension_keys:
            raise ValueError(
                f"has lump_sum and also {', '.join(pension_keys)}; use a section for each, or cash_multiple"
            )

    def _check_accrual(self) -> None:
        if self.accruing_tranche is None and self.accrual and len(self.tranches) > 1:
            raise ValueError("needs accruing_tranche, to say which tranche the accrual goes to")
        if self.accruing_tranche is not None and self.accruing_tranche not in self.tranches:
            raise ValueError(f"has an unknown accruing_tranche. {suggestion(self.accruing_tranche, self.tranches)}")
        if self.accruing_tranche is not None and "accrual" not in self.model_fields_set:
            raise ValueError("has accruing_tranche but no accrual; give 0 if the scheme is closed")
        if self.accrual and self.tranches[str(self._accruing_tranche_or_first())].gmp:
            raise ValueError("accrues GMP, which has not built up since 1997")

    def _check_prospective_service(self, death: DeathSettings) -> None:
        tranches_pay_spouses = any(tranche.spouse_fraction_before_retirement for tranche in self.tranches.values())
        if death.prospective_service and not (death.spouse_fraction or tranches_pay_spouses):
            raise ValueError("has death_before_retirement.prospective_service, but no spouse_fraction there to use it")
        on_ill_health = self.ill_health.prospective_service if self.ill_health else 0.0
        if (death.prospective_service or on_ill_health) and "accrual" not in self.model_fields_set:
            raise ValueError("has prospective_service, but no accrual for that service")

    def _check_increase_date(self) -> None:
        if self.first_increase == "proportionate" and self.payment == "annual_advance":
            raise ValueError(
                "has a proportionate first_increase with yearly payments in advance, which is not supported"
            )
        any_follows_index = any(rule.index for rule in self._rules_on_increase_date())
        if self.increase_date and any_follows_index and not self.reference_month:
            raise ValueError("has increase_date but no reference_month, whose index sets the increase")
        if not self.increase_date and (self.reference_month or self.first_increase):
            raise ValueError("needs increase_date, without which reference_month and first_increase would be ignored")

    def _rules_on_increase_date(self) -> list[IndexationSettings]:
        """The rules whose rises fall on the section's increase date, if it has one."""
        rules = []
        for tranche in self.tranches.values():
            if not tranche.increase.date:
                rules += tranche.increases
            if tranche.career_average and not tranche.career_average.date:
                rules.append(tranche.career_average)
        return rules

    def _check_statutory_increases(self) -> None:
        months = {self.reference_month for rule in self._rules_on_increase_date() if rule.index == STATUTORY}
        if months - {SEPTEMBER}:
            raise ValueError("has a yearly rise by the statutory rates, so it needs a date, with reference_month = 9")

    def _check_vesting(self) -> None:
        if bool(self.vesting_years) != bool(self.before_vesting):
            raise ValueError('needs vesting_years and before_vesting together, which is "refund" or "nothing"')
        if self.vesting_years and "accrual" not in self.model_fields_set:
            raise ValueError("has vesting_years, but no accrual for it to apply to")
        if self.before_vesting == "refund" and self.member_contribution_rate is None:
            raise ValueError('has before_vesting = "refund", but no member_contribution_rate to refund')

    def _check_bridging_pensions(self) -> None:
        for name, tranche in self.tranches.items():
            if not tranche.ends_at_age:
                continue
            due_at = women_and_men(tranche.retirement_age or self.retirement_age)
            if any(end < due for end, due in zip(women_and_men(tranche.ends_at_age), due_at, strict=True)):
                raise ValueError(f"has tranches.{name}.ends_at_age below the age at which that tranche is due")

    def _check_extract_keys(self) -> None:
        if self.revalued_to and self.deferred_pensions == "at_leaving":
            raise ValueError('has revalued_to, which needs deferred_pensions = "revalued"')
        tranches = self.tranches.values()
        includes_increase = self.next_increase_included or any(tranche.next_increase_included for tranche in tranches)
        has_date = self.increase_date or any(tranche.increase.date for tranche in tranches)
        if includes_increase and not has_date:
            raise ValueError("has next_increase_included, which would be ignored without increase_date")


_PENSION_KEYS = SectionSettings.model_fields.keys() - _LUMP_SUM_SECTION_KEYS


class SectionedSettings(TomlTable):
    """[benefits] in a scheme with several sections. Its keys other than `sections` are each section's defaults."""

    sections: dict[Name, SectionSettings] = Field(min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _give_sections_their_defaults(cls, written: dict[str, Any]) -> dict[str, Any]:
        sections = written["sections"]
        if not isinstance(sections, dict) or not sections:
            return {"sections": sections}  # for the check of the field's type to report
        defaults = {key: value for key, value in written.items() if key != "sections"}
        unused = set(defaults)
        completed = {}
        for name, section in sections.items():
            inherited = _defaults_that_apply(defaults, section)
            unused -= inherited.keys()
            completed[name] = overridden(inherited, section, _REPLACED_WHOLE)
        if unused:
            raise ValueError(
                f"sets {', '.join(sorted(unused))}, which no section uses: each has pensions or a lump sum, not both"
            )
        return {"sections": completed}

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        _check_distinct_ignoring_case(self.sections, "sections")
        tranche_names = [name for section in self.sections.values() for name in section.tranches]
        _check_distinct_ignoring_case(tranche_names, "tranches")
        return self


def _defaults_that_apply(defaults: dict[str, Any], section: object) -> dict[str, Any]:
    """The defaults that a section inherits. Lump sum sections skip pension keys, and pension sections skip lump_sum."""
    left_out: set[str] = set()
    if isinstance(section, dict) and "lump_sum" in section:
        left_out = _PENSION_KEYS
    elif isinstance(section, dict) and "tranches" in section:
        left_out = {"lump_sum"}
    return {key: value for key, value in defaults.items() if key not in left_out}


def _check_distinct_ignoring_case(names: Iterable[str], kind: str) -> None:
    distinct = set(names)
    if len({name.lower() for name in distinct}) < len(distinct):
        raise ValueError(f"has {kind} whose names differ only in case")
