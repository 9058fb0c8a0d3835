"""scheme.toml"""

from collections.abc import Iterator
from datetime import date
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from fundline.checks.findings import suggestion
from fundline.models.liabilities.benefits import Benefits, DeathBeforeRetirement
from fundline.pipelines.settings.bases import EXPECTED, BasisSettings
from fundline.pipelines.settings.benefits import SectionedSettings, SectionSettings
from fundline.pipelines.settings.demographics import DemographicSettings, MortalitySettings
from fundline.pipelines.settings.file_layout import SchemeFiles
from fundline.pipelines.settings.funding import FundingSettings
from fundline.pipelines.settings.layers import DatedSettings
from fundline.pipelines.settings.monitoring import AssetSettings, StressSettings, TriggerSettings
from fundline.pipelines.settings.returns import ReturnSettings
from fundline.pipelines.settings.toml_model import ByYear, Name, TomlTable, overridden

_IF_INHERITED = ". If the basis is the firm's, drop it with bases.NAME = false"
LIVES = ("mortality", "demographics")  # a basis may change either
BenefitSettings = Annotated[
    Annotated[SectionSettings, Tag("[one]")] | Annotated[SectionedSettings, Tag("[table]")],
    Discriminator(lambda given: "[table]" if isinstance(given, dict) and "sections" in given else "[one]"),
]


class ProjectionSettings(TomlTable):
    """The inflation that supplied cash flows already include."""

    rpi: ByYear | None = None
    cpi: ByYear | None = None


class SchemeSettings(DatedSettings):
    name: str = Field(min_length=1)
    currency: str = Field(default="GBP", pattern=r"^[A-Z]{3}$")
    solvency_basis: str | None = None
    benefits: BenefitSettings | None = None
    mortality: MortalitySettings | None = None
    demographics: DemographicSettings = DemographicSettings()
    projections: ProjectionSettings | None = None
    funding: FundingSettings = FundingSettings()
    files: SchemeFiles = SchemeFiles()
    until: date | None = None
    bases: dict[Name, BasisSettings] = Field(default_factory=dict)
    returns: ReturnSettings | None = None
    assets: AssetSettings = AssetSettings()
    triggers: dict[Name, TriggerSettings] = Field(default_factory=dict)
    stresses: dict[Name, StressSettings] = Field(default_factory=dict)

    @property
    def solvency(self) -> str:
        return self.solvency_basis or next(iter(self.bases))

    @property
    def hedge_basis(self) -> str | None:
        """On which LDI's hedges are stated, and insured annuities move."""
        names = [self.assets.hedge_basis] if self.assets.hedge_basis else [self.solvency, *self.bases]
        return next((name for name in names if self.bases[name].follows_gilts), None)

    @cached_property
    def rules(self) -> Benefits:
        sections = self.benefits.sections if self.benefits else {}
        return Benefits(tuple(settings.section(name) for name, settings in sections.items()))

    @cached_property
    def indices(self) -> list[str]:
        """The price indices that benefits follow."""
        return [name for name, rate in self.projections if rate is not None] if self.projections else self.rules.indices

    @property
    def headline_index(self) -> str:
        """The index of which a basis's inflation is the forecast."""
        return "rpi" if self.currency == "GBP" or "rpi" in self.indices else "cpi"

    @model_validator(mode="before")
    @classmethod
    def _lives_inherited(cls, given: dict[str, Any]) -> dict[str, Any]:
        def merged(basis: object) -> object:
            if not isinstance(basis, dict):
                return basis
            return basis | {key: overridden(given.get(key), basis[key]) for key in LIVES if key in basis}

        if not isinstance(given.get("bases"), dict):
            return given
        return given | {"bases": {name: merged(basis) for name, basis in given["bases"].items()}}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        faults = self._faults_without_members() if self.projections else self._faults_with_members()
        for fault in (*faults, *self._faults_of_bases()):
            raise ValueError(fault)
        return self

    def _faults_of_bases(self) -> Iterator[str]:
        if self.solvency_basis is not None and self.solvency_basis not in self.bases:
            yield f"solvency_basis is not a basis. {suggestion(self.solvency_basis, self.bases)}"
        if (hedged := self.assets.hedge_basis) and not (hedged in self.bases and self.hedge_basis):
            yield "assets.hedge_basis should name a basis of gilt or swap yields, with a fixed premium if any"
        if self.funding.recovery and self.funding.recovery.best_estimate and not self.returns:
            yield "funding.recovery.best_estimate needs a [returns] table"
        for name, basis in self.bases.items():
            if basis.method == EXPECTED and not (self.returns and (basis.prudence or self.returns.prudence)):
                yield f"bases.{name} needs a [returns] table, and prudence there or of its own"
            if self.headline_index == "cpi" and basis.cpi_gap is not None:
                yield f"bases.{name}.cpi_gap has no place in a scheme whose inflation is the CPI's"
            if self.headline_index == "rpi" and "cpi" in self.indices and basis.cpi_gap is None:
                yield f"bases.{name} needs cpi_gap, the RPI less the CPI, since some benefits follow the CPI"

    def _faults_without_members(self) -> Iterator[str]:
        of_members = {"benefits", *LIVES, "actives_leave", "inflation_volatility", "entry_age", "spread_years"}
        of_members |= {"pre_retirement_discount", "pre_retirement_premium"}
        tables = {"": self, "funding.": self.funding} | {f"bases.{name}.": each for name, each in self.bases.items()}
        for prefix, table in tables.items():
            for key in sorted(table.model_fields_set & of_members):
                yield f"{prefix}{key} needs member data, and cannot be applied to [projections]{_IF_INHERITED}"

    def _faults_with_members(self) -> Iterator[str]:
        if self.benefits is None or self.mortality is None:
            yield f"{'mortality' if self.benefits else 'benefits'} is missing; with no member data, use [projections]"
            return
        sections = self.rules.sections
        for name, basis in {"": None, **self.bases}.items():
            prefix = name and f"bases.{name}."
            people = (basis and basis.demographics) or self.demographics
            married = any(each.spouse_fraction or each.death.spouse_fraction for each in sections)
            if married and "proportion_married" not in people.model_fields_set:
                yield "benefits.spouse_fraction needs demographics.proportion_married"
            commutable = any(each.commutation_factor for each in sections)
            if commutable and people.proportion_commuted is None:
                yield "benefits.commutation_factor needs demographics.proportion_commuted"
            if people.proportion_commuted and not commutable:
                yield f"{prefix}demographics.proportion_commuted needs benefits.commutation_factor"
            mortality = (basis and basis.mortality) or self.mortality
            if not mortality.before_retirement and any(each.death != DeathBeforeRetirement() for each in sections):
                yield f"benefits.death_before_retirement would be ignored: {prefix}mortality.before_retirement is false"
        if self.funding.entry_age and self.funding.entry_age >= min(min(each.retirement_age) for each in sections):
            yield "funding.entry_age is not below the retirement age"
