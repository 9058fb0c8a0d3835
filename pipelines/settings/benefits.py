"""The [benefits] of scheme.toml."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, datetime
from fractions import Fraction
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fundline.checks.findings import suggestion
from fundline.models.liabilities import benefits as rules
from fundline.models.liabilities.gmp import GMP_AGES
from fundline.models.liabilities.indexation import IncreaseDate, Indexation
from fundline.pipelines.settings.rates import WRITTEN, decimal
from fundline.pipelines.settings.toml_model import (
    BySex,
    OneOrTable,
    Points,
    Rate,
    Share,
    TomlTable,
    overridden,
    scale,
    women_and_men,
    written_as,
)

_PENSION_KEYS = {
    "tranches",
    "accrual",
    "accruing_tranche",
    "payment",
    "spouse_fraction",
    "increase_date",
    "reference_month",
    "first_increase",
    "deferred_pensions",
    "guarantee_years",
    "commutation_factor",
    "early_retirement_reduction",
}
_NOT_MERGED = ("revaluation", "increase", "career_average", "commutation_factor", "resignation", "retrenchment")


def _share_of_salary(highest: float, example: str) -> Callable[[object], float]:
    def read(given: object) -> float:
        with suppress(ValueError, ZeroDivisionError):
            value = float(Fraction(str(given).replace(" ", ""))) if "/" in str(given) else decimal(given)
            if 0 <= value <= highest:
                return value
        raise ValueError(f"should be a share of salary up to {highest:g}, such as {example}")

    return read


def _day_of_year(given: object) -> str:
    """Figures are month first, as in a date of this file."""
    text = f"{given:%m-%d}" if isinstance(given, date) else str(given).strip()
    for layout in ("%m-%d", "%d %B", "%d %b"):
        with suppress(ValueError):
            day = datetime.strptime(f"2001 {text}", f"%Y {layout}")
            return f"{day.day} {day:%B}"
    raise ValueError('should be a day that every year has, such as "1 April"')


def _plain_name(name: str) -> str:
    if not re.fullmatch("[A-Za-z0-9_]+", name) or name == "lump_sum":
        raise ValueError("should be named with letters, digits and _, and not lump_sum")
    return name


def _distinct(names: Iterable[str], kind: str) -> None:
    listed = set(names)
    if len({name.lower() for name in listed}) < len(listed):
        raise ValueError(f"has {kind} whose names differ only in case")


_FRACTION = rf"{WRITTEN}|^[-+\d\s_]+/[\d\s_]+$"
Name = Annotated[str, AfterValidator(_plain_name), written_as("^[A-Za-z0-9_]+$")]
Age = Annotated[int, Field(ge=40, le=80)]
Factor = Annotated[float, Field(ge=1, le=60)]
Multiple = Annotated[
    float, BeforeValidator(_share_of_salary(0.5, "0.15")), written_as(_FRACTION, minimum=0, maximum=0.5)
]
Accrual = Annotated[
    float, BeforeValidator(_share_of_salary(0.1, '"1/60"')), written_as(_FRACTION, minimum=0, maximum=0.1)
]
Reduction = Annotated[Rate, Field(ge=0)]


class IndexationSettings(TomlTable):
    index: Literal["rpi", "cpi"] | None = None
    margin: Rate | None = None
    floor: Rate | None = None
    cap: Rate | None = None
    fixed: Rate | None = None
    rpi_until: date | None = None

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if self.model_fields_set != {"fixed"} and (self.index is None or self.fixed is not None):
            raise ValueError("needs either fixed alone, or index with an optional floor and cap")
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise ValueError("has a floor above its cap")
        if self.rpi_until and self.index != "cpi":
            raise ValueError('has rpi_until, which needs index = "cpi"')
        return self

    def rule(self) -> Indexation:
        return Indexation(self.index, self.floor, self.cap, self.fixed or self.margin or 0.0, self.rpi_until)


class TrancheSettings(TomlTable):
    retirement_age: OneOrTable[Age, BySex[Age]] | None = None
    gmp: bool = False
    career_average: IndexationSettings | None = None
    revaluation: IndexationSettings | None = None
    increase: IndexationSettings
    cash_multiple: float | None = Field(default=None, ge=0, le=10)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.revaluation is None and not self.gmp:
            raise ValueError("needs revaluation; give { fixed = 0.0 } if there is none")
        if self.revaluation and self.revaluation.margin is not None:
            raise ValueError("has a margin on revaluation, which is not supported")
        if self.increase.rpi_until or (self.career_average and self.career_average.rpi_until):
            raise ValueError("has rpi_until outside revaluation, where it would be ignored")
        return self

    def rule(self, name: str) -> rules.Tranche:
        ages = women_and_men(self.retirement_age) if self.retirement_age else GMP_AGES if self.gmp else None
        revaluation, in_service = (each.rule() if each else None for each in (self.revaluation, self.career_average))
        return rules.Tranche(
            name, revaluation, self.increase.rule(), ages, in_service, self.gmp, self.cash_multiple or 0.0
        )


class FinalAverageSettings(TomlTable):
    years: int = Field(ge=1, le=10)
    past_growth: Rate | None = None


class LeavingSettings(TomlTable):
    multiple: Multiple | None = None
    vesting: Points[Share] | None = None
    discount: Reduction | None = None

    @model_validator(mode="after")
    def _vests(self) -> Self:
        if self.vesting and (shares := scale(self.vesting).values) != tuple(sorted(shares)):
            raise ValueError("has vesting that falls with service")
        return self

    def rule(self) -> rules.LeavingBenefit:
        return rules.LeavingBenefit(self.multiple, scale(self.vesting) if self.vesting else None, self.discount or 0.0)


class LumpSumSettings(TomlTable):
    multiple: Multiple = Field(gt=0)
    maximum: float | None = Field(default=None, ge=1, le=20)
    early_retirement_age: Age | None = None
    resignation: LeavingSettings
    retrenchment: LeavingSettings = LeavingSettings()

    def rule(self) -> rules.LumpSum:
        leaving = self.resignation.rule(), self.retrenchment.rule()
        return rules.LumpSum(self.multiple, self.maximum, self.early_retirement_age, *leaving)


class IllHealthSettings(TomlTable):
    prospective_service: Share


class DeathSettings(TomlTable):
    salary_multiple: float = Field(default=0.0, ge=0, le=20)
    spouse_fraction: Share = 0.0
    prospective_service: Share = 0.0


class SectionSettings(TomlTable):
    retirement_age: OneOrTable[Age, BySex[Age]]
    accrual: Accrual = 0.0
    accruing_tranche: str | None = None
    final_average: FinalAverageSettings | None = None
    member_contribution_rate: Share | None = None
    payment: Literal["monthly_advance", "annual_advance"] = "monthly_advance"
    spouse_fraction: Share = 0.0
    increase_date: Annotated[str, BeforeValidator(_day_of_year)] | None = None
    reference_month: int | None = Field(default=None, ge=1, le=12)
    first_increase: Literal["full", "proportionate"] | None = None
    deferred_pensions: Literal["revalued", "at_leaving"] = "revalued"
    guarantee_years: int | None = Field(default=None, ge=0, le=10)
    commutation_factor: OneOrTable[Factor, Points[Factor]] | None = None
    early_retirement_reduction: Reduction | None = None
    ill_health: IllHealthSettings | None = None
    death_before_retirement: DeathSettings | None = None
    tranches: dict[Name, TrancheSettings] = Field(default_factory=dict)
    lump_sum: LumpSumSettings | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        death = self.death_before_retirement or DeathSettings()
        if self.lump_sum:
            if (self.lump_sum.early_retirement_age or 0) > max(women_and_men(self.retirement_age)):
                raise ValueError("has lump_sum.early_retirement_age above retirement_age")
            if unused := sorted(self.model_fields_set & _PENSION_KEYS) or ["spouse_fraction"] * bool(
                death.spouse_fraction
            ):
                raise ValueError(f"has lump_sum and also {', '.join(unused)}; use a section for each, or cash_multiple")
            return self
        if not self.tranches:
            raise ValueError("needs tranches, or lump_sum")
        _distinct(self.tranches, "tranches")
        self._check_accrual(death)
        if self.first_increase == "proportionate" and self.payment == "annual_advance":
            raise ValueError("has a proportionate first_increase with yearly payments, which is not supported")
        indexed = any(tranche.increase.index for tranche in self.tranches.values())
        if self.increase_date and indexed and not self.reference_month:
            raise ValueError("has increase_date but no reference_month, whose index sets the increase")
        if not self.increase_date and (self.reference_month or self.first_increase):
            raise ValueError("needs increase_date, without which reference_month and first_increase would be ignored")
        return self

    def _check_accrual(self, death: DeathSettings) -> None:
        if self.accruing_tranche is None and self.accrual and len(self.tranches) > 1:
            raise ValueError("needs accruing_tranche, to say which tranche the accrual goes to")
        if self.accruing_tranche is not None and self.accruing_tranche not in self.tranches:
            raise ValueError(f"has an unknown accruing_tranche. {suggestion(self.accruing_tranche, self.tranches)}")
        if self.accruing_tranche is not None and "accrual" not in self.model_fields_set:
            raise ValueError("has accruing_tranche but no accrual; give 0 if the scheme is closed")
        if self.accrual and self.tranches[self.accruing_tranche or next(iter(self.tranches))].gmp:
            raise ValueError("accrues GMP, which has not built up since 1997")
        if death.prospective_service and not death.spouse_fraction:
            raise ValueError("has death_before_retirement.prospective_service, but no spouse_fraction there to use it")
        if not self.accrual and (
            death.prospective_service or (self.ill_health and self.ill_health.prospective_service)
        ):
            raise ValueError("has prospective_service, but no accrual for that service")

    def section(self, name: str | None) -> rules.Section:
        increase_date, average = None, self.final_average
        if self.increase_date:
            day = datetime.strptime(f"2001 {self.increase_date}", "%Y %d %B")
            proportionate = self.first_increase == "proportionate"
            increase_date = IncreaseDate(day.month, day.day, self.reference_month or day.month, proportionate)
        return rules.Section(
            retirement_age=women_and_men(self.retirement_age),
            tranches=tuple(tranche.rule(key) for key, tranche in self.tranches.items()),
            accrual=self.accrual,
            accruing_tranche=self.accruing_tranche or next(iter(self.tranches), None),
            payments_per_year=12 if self.payment == "monthly_advance" else 1,
            spouse_fraction=self.spouse_fraction,
            name=name and name.lower(),
            lump_sum=self.lump_sum.rule() if self.lump_sum else None,
            average_years=average.years if average else 0,
            past_salary_growth=average.past_growth if average else None,
            increase_date=increase_date,
            pensions_at_leaving=self.deferred_pensions == "at_leaving",
            guarantee_years=self.guarantee_years or 0,
            commutation_factor=scale(self.commutation_factor) if self.commutation_factor else None,
            early_retirement_reduction=self.early_retirement_reduction or 0.0,
            ill_health_service=self.ill_health.prospective_service if self.ill_health else 0.0,
            death=rules.DeathBeforeRetirement(**dict(self.death_before_retirement or {})),
            member_contribution_rate=self.member_contribution_rate or 0.0,
        )

    @property
    def sections(self) -> dict[Any, "SectionSettings"]:
        return {None: self}


class SectionedSettings(TomlTable):
    """What stands beside [benefits.sections] is the default for each of them."""

    sections: dict[Name, SectionSettings] = Field(min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _inherited(cls, given: dict[str, Any]) -> dict[str, Any]:
        def inherited(own: object) -> dict[str, Any]:
            lump_sum, pensions = (isinstance(own, dict) and key in own for key in ("lump_sum", "tranches"))
            other_kind = _PENSION_KEYS if lump_sum else {"lump_sum"} if pensions else set()
            return {key: value for key, value in given.items() if key not in {"sections", *other_kind}}

        if not isinstance(sections := given["sections"], dict) or not sections:
            return {"sections": sections}
        if unused := sorted(given.keys() - {"sections"} - {key for own in sections.values() for key in inherited(own)}):
            raise ValueError(
                f"sets {', '.join(unused)}, which no section uses: each has pensions or a lump sum, not both"
            )
        return {"sections": {name: overridden(inherited(own), own, _NOT_MERGED) for name, own in sections.items()}}

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        _distinct(self.sections, "sections")
        _distinct((name for section in self.sections.values() for name in section.tranches), "tranches")
        return self
