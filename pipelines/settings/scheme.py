"""scheme.toml"""

from fractions import Fraction
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fundline.checks.findings import suggestion
from fundline.models.liabilities.benefits import Benefits, Indexation, Tranche
from fundline.pipelines.settings.bases import BasisSettings
from fundline.pipelines.settings.document import Rate, Section, Share
from fundline.pipelines.settings.rates import decimal


def _accrual(given: object) -> float:
    try:
        value = float(Fraction(str(given).replace(" ", ""))) if "/" in str(given) else decimal(given)
    except (ValueError, ZeroDivisionError):
        value = -1
    if not 0 <= value <= 0.1:
        raise ValueError('should be a share of salary up to 1/10, such as "1/60"')
    return value


class IndexationSettings(Section):
    index: Literal["rpi"] | None = None
    floor: Rate | None = None
    cap: Rate | None = None
    fixed: Rate | None = None

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if self.model_fields_set != {"fixed"} and (self.index is None or self.fixed is not None):
            raise ValueError("needs either fixed alone, or index with an optional floor and cap")
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise ValueError("has a floor above its cap")
        return self

    def rule(self) -> Indexation:
        if self.fixed is not None:
            return Indexation(self.fixed, self.fixed)
        return Indexation(**self.model_dump(include={"floor", "cap"}, exclude_none=True))


class TrancheSettings(Section):
    revaluation: IndexationSettings
    increase: IndexationSettings


class BenefitSettings(Section):
    retirement_age: int = Field(ge=40, le=80)
    accrual: Annotated[float, BeforeValidator(_accrual)] = 0.0
    accruing_tranche: str | None = None
    payment: Literal["monthly_advance", "annual_advance"] = "monthly_advance"
    spouse_fraction: Share = 0.0
    tranches: dict[Annotated[str, Field(pattern=r"^[A-Za-z0-9_]+$")], TrancheSettings] = Field(min_length=1)

    @model_validator(mode="after")
    def _accrues_somewhere(self) -> Self:
        if self.accruing_tranche is None and self.accrual and len(self.tranches) > 1:
            raise ValueError("needs accruing_tranche, to say which tranche the accrual goes to")
        if self.accruing_tranche is not None and self.accruing_tranche not in self.tranches:
            raise ValueError(f"has an unknown accruing_tranche. {suggestion(self.accruing_tranche, self.tranches)}")
        if self.accruing_tranche is not None and "accrual" not in self.model_fields_set:
            raise ValueError("has accruing_tranche but no accrual; give 0 if the scheme is closed")
        if len({name.lower() for name in self.tranches}) < len(self.tranches):
            raise ValueError("has tranches whose names differ only in case")
        return self

    def rules(self) -> Benefits:
        return Benefits(
            tuple(Tranche(name, each.revaluation.rule(), each.increase.rule()) for name, each in self.tranches.items()),
            self.retirement_age,
            self.accrual,
            self.accruing_tranche or next(iter(self.tranches)),
            12 if self.payment == "monthly_advance" else 1,
            self.spouse_fraction,
        )


class TableSettings(Section):
    table: str = Field(min_length=1)
    age_rating: int = Field(default=0, ge=-20, le=20)


class MortalitySettings(Section):
    male: TableSettings
    female: TableSettings
    before_retirement: bool = True


class DemographicSettings(Section):
    proportion_married: Share = 0.0
    husband_older_by: int = Field(default=0, ge=-20, le=20)


class FundingSettings(Section):
    contribution_rate: Share | None = None


class Scheme(Section):
    name: str = Field(min_length=1)
    currency: str = Field(default="GBP", pattern=r"^[A-Z]{3}$")
    solvency_basis: str | None = None
    benefits: BenefitSettings
    mortality: MortalitySettings
    demographics: DemographicSettings = DemographicSettings()
    funding: FundingSettings = FundingSettings()
    bases: dict[Annotated[str, Field(pattern=r"^[^.]+$")], BasisSettings] = Field(default_factory=dict)

    @property
    def solvency(self) -> str:
        return self.solvency_basis or next(iter(self.bases))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.solvency_basis is not None and self.solvency_basis not in self.bases:
            raise ValueError(f"solvency_basis is not a basis. {suggestion(self.solvency_basis, self.bases)}")
        if self.benefits.spouse_fraction and "proportion_married" not in self.demographics.model_fields_set:
            raise ValueError("benefits.spouse_fraction needs demographics.proportion_married")
        return self
