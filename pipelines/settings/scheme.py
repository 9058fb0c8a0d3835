"""The contents of scheme.toml, which holds one scheme's benefits, assumptions and bases.

Each of its tables has a module of its own. This one joins them, and checks that they agree with each other.
It sees the settings after `layers` has merged in the firm's and any dated ones.
docs/configuration.md explains each key.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, PrivateAttr, Tag, model_validator

from fundline.checks.findings import suggestion
from fundline.models.economy.index_names import CPI, FOLLOWS_CPI, SECTION_148, STATUTORY
from fundline.models.liabilities.benefits import Benefits, DeathBeforeRetirement
from fundline.models.lineage.measures import PLAN_MEASURES, TARGET_MEASURES, WINDING_UP_MEASURES
from fundline.pipelines.settings.assets import AssetSettings, likely_hedge_bases
from fundline.pipelines.settings.bases import EXPECTED, BasisSettings
from fundline.pipelines.settings.benefits import SectionedSettings, SectionSettings
from fundline.pipelines.settings.demographics import DemographicSettings, MortalitySettings
from fundline.pipelines.settings.file_layout import SchemeFiles
from fundline.pipelines.settings.funding import FundingSettings
from fundline.pipelines.settings.layers import DatedSettings
from fundline.pipelines.settings.monitoring import StressSettings, TriggerSettings
from fundline.pipelines.settings.plan import faults_of_plan_bases
from fundline.pipelines.settings.ppf import PpfSettings
from fundline.pipelines.settings.returns import ReturnSettings
from fundline.pipelines.settings.toml_model import ByYear, Name, TomlTable, overridden

_OVERRIDABLE_TABLES = ("mortality", "demographics")  # a basis may change either
# Keys of the scheme, its [funding] or a basis that cannot apply to cash flows that were projected elsewhere.
_NEED_MEMBER_DATA = {
    "benefits",
    "mortality",
    "demographics",
    "actives_leave",
    "inflation_volatility",
    "entry_age",
    "spread_years",
    "pre_retirement_discount",
    "pre_retirement_premium",
}


def _one_section_or_table(benefits: object) -> str:
    """Tell pydantic which form of [benefits] was written, by returning the tag of that form in `BenefitSettings`."""
    return "[table]" if isinstance(benefits, dict) and "sections" in benefits else "[one]"


# The [benefits] table is the rules of a single section, unless it has sections within it.
BenefitSettings = Annotated[
    Annotated[SectionSettings, Tag("[one]")] | Annotated[SectionedSettings, Tag("[table]")],
    Discriminator(_one_section_or_table),
]


class ProjectionSettings(TomlTable):
    """The [projections] table of a scheme that supplies cash flows: the inflation that they already include."""

    rpi: ByYear | None = None
    cpi: ByYear | None = None
    # In place of those rates: the name of a market curve, which is read at the date of the cash flows.
    rpi_curve: str | None = None
    cpi_curve: str | None = None

    @property
    def indices(self) -> list[str]:
        """The names of the price indices whose inflation is given."""
        given = [key.removesuffix("_curve") for key, inflation in self if inflation is not None]
        return [index for index in ("rpi", "cpi") if index in given]

    @model_validator(mode="after")
    def _check_not_both(self) -> Self:
        if (self.rpi is not None and self.rpi_curve) or (self.cpi is not None and self.cpi_curve):
            raise ValueError("gives both rates and a curve for one index")
        return self


class SchemeSettings(DatedSettings):
    """The whole of scheme.toml. A scheme has either `benefits` and `mortality`, or else `projections`."""

    name: str = Field(min_length=1)
    currency: str = Field(default="GBP", pattern=r"^[A-Z]{3}$")
    solvency_basis: str | None = None
    benefits: BenefitSettings | None = None
    mortality: MortalitySettings | None = None
    demographics: DemographicSettings = DemographicSettings()
    projections: ProjectionSettings | None = None
    funding: FundingSettings = FundingSettings()
    ppf: PpfSettings = PpfSettings()
    files: SchemeFiles = SchemeFiles()
    until: date | None = None  # a day in the last month for which the scheme is valued
    formerly: list[str] = Field(default_factory=list)  # the names that the scheme's folder had before
    bases: dict[Name, BasisSettings] = Field(default_factory=dict)
    returns: ReturnSettings | None = None
    assets: AssetSettings = AssetSettings()
    triggers: dict[Name, TriggerSettings] = Field(default_factory=dict)
    stresses: dict[Name, StressSettings] = Field(default_factory=dict)
    _benefits_to_date: Sequence[Benefits] = PrivateAttr(default=())  # empty unless a dated table has changed them

    @property
    def solvency(self) -> str:
        """The name of the basis on which solvency is measured: the one that is set, or else the first."""
        return self.solvency_basis or next(iter(self.bases))

    @property
    def hedge_basis(self) -> str | None:
        """The name of the basis whose liability is tracked by liability-driven investments and insured annuities.

        The basis must follow gilt yields. If none is set under [assets], the likeliest is used. A basis of PPF-level
        benefits is the last resort, and lends only its assumptions. The result is None if there is no such basis.
        """
        return self.assets.hedge_basis or next(iter(likely_hedge_bases(self.bases, self.solvency)), None)

    @property
    def winding_up_basis(self) -> str | None:
        """The name of the basis for the cover on winding up, or None if the scheme does not ask for that cover."""
        if not self.funding.asks_for_cover:
            return None
        return self.funding.winding_up_settings.basis or self.solvency

    @property
    def plan_basis(self) -> str:
        """The name of the basis on which the agreed plan is tracked: the formal valuation's, or the solvency basis."""
        return self.funding.valuation.basis if self.funding.valuation else self.solvency

    def main_basis_for(self, measure: str) -> str:
        """The name of the basis on which to read a measure, where the user has named none."""
        if measure in PLAN_MEASURES:
            return self.plan_basis
        if measure in TARGET_MEASURES and self.funding.target:
            return self.funding.target.basis
        return (measure in WINDING_UP_MEASURES and self.winding_up_basis) or self.solvency

    @property
    def winds_up_in_statutory_order(self) -> bool:
        """Whether there is a cover on winding up, in which PPF-level benefits rank first."""
        keeps_own_order = self.funding.winding_up_settings.order == "scheme"
        return self.funding.asks_for_cover and not keeps_own_order and not self._why_no_ppf_level

    @property
    def values_ppf_level(self) -> bool:
        """Whether PPF-level benefits are valued, on a basis or for the cover on winding up."""
        return self.winds_up_in_statutory_order or any(basis.is_ppf_level for basis in self.bases.values())

    def has_ppf_basis(self, name: str) -> bool:
        """Whether the scheme has a basis of that name which values PPF-level benefits."""
        return name in self.bases and self.bases[name].is_ppf_level

    @property
    def _why_no_ppf_level(self) -> str | None:
        """The reason why the scheme's PPF-level benefits cannot be valued, or None if they can."""
        if self.currency != "GBP":
            return f"the PPF is the UK's, and the currency is {self.currency}"
        if self.projections:
            return "PPF-level benefits need member data, and the scheme has [projections]"
        if any(section.lump_sum for section in self.rules.sections):
            return "PPF-level benefits cannot be valued for a section that pays lump sums"
        return None

    def after_changes(self, benefits_to_date: Sequence[Benefits]) -> Self:
        """Return these settings with the history of their benefits: first the undated ones, and last those in force."""
        settings = self.model_copy()
        settings._benefits_to_date = benefits_to_date
        return settings

    @property
    def rules(self) -> Benefits:
        """The benefits in the form that `models.liabilities` uses. There are no sections if cash flows are supplied."""
        return self._benefits_to_date[-1] if self._benefits_to_date else self._rules_as_written

    @cached_property
    def _rules_as_written(self) -> Benefits:
        sections = self.benefits.sections if self.benefits else {}
        return Benefits(tuple(settings.section(name) for name, settings in sections.items()))

    @property
    def indices(self) -> list[str]:
        """The names of the price indices that valuations need: the scheme's own, and the CPI for PPF-level benefits."""
        return sorted({*self.own_indices, CPI}) if self.values_ppf_level else self.own_indices

    @property
    def own_indices(self) -> list[str]:
        """The names of the price indices that the benefits follow, or followed before a dated change."""
        if self.projections:
            return self.projections.indices
        return sorted({index for rules in self._benefits_to_date or [self.rules] for index in rules.indices})

    @property
    def follows_cpi(self) -> bool:
        """Whether any benefit is expected to follow the CPI, as the statutory orders do."""
        return any(index in FOLLOWS_CPI for index in self.own_indices)

    @property
    def headline_index(self) -> str:
        """The price index that a basis's inflation forecasts: rpi in sterling or if a benefit follows it, else cpi."""
        return "rpi" if self.currency == "GBP" or "rpi" in self.own_indices else "cpi"

    @model_validator(mode="before")
    @classmethod
    def _complete_each_basis(cls, document: dict[str, Any]) -> dict[str, Any]:
        """Where a basis changes part of the mortality or demographics, fill in the rest from the scheme's."""
        if not isinstance(document.get("bases"), dict):
            return document
        bases = {}
        for name, basis in document["bases"].items():
            for key in _OVERRIDABLE_TABLES:
                if isinstance(basis, dict) and key in basis:
                    basis = basis | {key: overridden(document.get(key), basis[key])}
            bases[name] = basis
        return document | {"bases": bases}

    @model_validator(mode="after")
    def _check_tables_agree(self) -> Self:
        faults = list(self._faults_without_members() if self.projections else self._faults_with_members())
        faults += self.faults_of_bases()
        faults += self._faults_of_ppf_level()
        if faults:
            raise ValueError(faults[0])
        return self

    def faults_of_bases(self) -> Iterator[str]:
        """Report each setting that names an unsuitable basis, and each basis that conflicts with the other tables."""
        if self.solvency_basis is not None and self.solvency_basis not in self.bases:
            yield f"solvency_basis is not a basis. {suggestion(self.solvency_basis, self.bases)}"
        if self.bases and (self.funding.valuation or self.funding.target):
            yield from faults_of_plan_bases(self.plan_basis, self.funding.target, self.bases)
        winding_up_basis = self.funding.winding_up_settings.basis
        if winding_up_basis is not None and winding_up_basis not in self.bases:
            yield f"funding.winding_up.basis is not a basis. {suggestion(winding_up_basis, self.bases)}"
        hedge_basis = self.assets.hedge_basis
        if hedge_basis and (hedge_basis not in self.bases or not self.bases[hedge_basis].follows_gilts):
            yield "assets.hedge_basis should name a basis of gilt or swap yields, with a fixed premium if any"
        if self.funding.recovery and self.funding.recovery.best_estimate and not self.returns:
            yield "funding.recovery.best_estimate needs a [returns] table"
        for name, basis in self.bases.items():
            if basis.method == EXPECTED and not (self.returns and (basis.prudence or self.returns.prudence)):
                yield f"bases.{name} needs a [returns] table, and prudence there or of its own"
            if self.headline_index == "cpi" and basis.cpi_gap is not None:
                yield f"bases.{name}.cpi_gap has no place in a scheme whose inflation is the CPI's"
            if self.headline_index == "rpi" and self.follows_cpi and basis.cpi_gap is None:
                yield f"bases.{name} needs cpi_gap, the RPI less the CPI, since some benefits follow the CPI"

    def _faults_of_ppf_level(self) -> Iterator[str]:
        """Report each setting that needs PPF-level benefits, in a scheme for which they cannot be valued."""
        reason = self._why_no_ppf_level
        if not reason:
            return
        for name, basis in self.bases.items():
            if basis.is_ppf_level:
                yield (
                    f'bases.{name}.benefits is "ppf", but {reason}. '
                    f"If the basis is the firm's, drop it with bases.{name} = false"
                )
        if self.funding.winding_up_settings.order == "statutory":
            yield f'funding.winding_up.order is "statutory", but {reason}. Use "scheme", with funding.priority'
        if "ppf" in self.model_fields_set:
            yield f"ppf would be ignored: {reason}"

    def _faults_without_members(self) -> Iterator[str]:
        """Report each setting that needs member data, in a scheme that supplies projected cash flows instead."""
        tables_by_prefix: dict[str, TomlTable] = {"": self, "funding.": self.funding}
        for name, basis in self.bases.items():
            tables_by_prefix[f"bases.{name}."] = basis
        for prefix, table in tables_by_prefix.items():
            for key in sorted(table.model_fields_set & _NEED_MEMBER_DATA):
                yield (
                    f"{prefix}{key} needs member data, and cannot be applied to [projections]. "
                    "If the basis is the firm's, drop it with bases.NAME = false"
                )

    def _faults_with_members(self) -> Iterator[str]:
        """Report each table that is missing, and each assumption that does not fit the benefits."""
        if self.benefits is None or self.mortality is None:
            missing = "benefits" if self.benefits is None else "mortality"
            yield f"{missing} is missing; with no member data, use [projections]"
            return
        for index in (STATUTORY, SECTION_148):
            if index in self.own_indices and self.currency != "GBP":
                yield f'benefits follow index = "{index}", which is the UK\'s, but the currency is {self.currency}'
        yield from self._demographic_faults("", self.mortality, self.demographics)
        for name, basis in self.bases.items():
            mortality = basis.mortality or self.mortality
            demographics = basis.demographics or self.demographics
            yield from self._demographic_faults(f"bases.{name}.", mortality, demographics)
        earliest_retirement = min(min(section.retirement_age) for section in self.rules.sections)
        if self.funding.entry_age and self.funding.entry_age >= earliest_retirement:
            yield "funding.entry_age is not below the retirement age"

    def _demographic_faults(
        self, prefix: str, mortality: MortalitySettings, demographics: DemographicSettings
    ) -> Iterator[str]:
        """Report each benefit that lacks the assumption needed to value it, and each assumption that lacks its benefit.

        `prefix` goes before the keys in messages: "" for the scheme's own assumptions, or "bases.NAME." for a basis.
        """
        sections = self.rules.sections
        pays_spouses = any(
            section.pays_spouses_in_retirement or section.pays_spouses_before_retirement for section in sections
        )
        if pays_spouses and "proportion_married" not in demographics.model_fields_set:
            yield "benefits.spouse_fraction needs demographics.proportion_married"
        allows_commutation = any(section.commutation_factor or section.allows_commutation for section in sections)
        if allows_commutation and demographics.proportion_commuted is None:
            yield "benefits.commutation_factor needs demographics.proportion_commuted"
        if demographics.proportion_commuted and not allows_commutation:
            yield f"{prefix}demographics.proportion_commuted needs benefits.commutation_factor"
        pays_on_early_death = any(
            section.death != DeathBeforeRetirement() or section.pays_spouses_before_retirement for section in sections
        )
        if pays_on_early_death and not mortality.before_retirement:
            yield f"benefits.death_before_retirement would be ignored: {prefix}mortality.before_retirement is false"
