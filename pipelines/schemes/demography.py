"""Builds a scheme's demographic assumptions from its settings and from the tables that they name.

The result is a `DemographicBasis`. It holds a `Demography`, on which `models.liabilities` projects the members, and a
`Source`, which lets a user trace a published number back to those settings and tables. A valuation basis, which is a
[bases.NAME] table, uses the scheme's demographic basis unless it sets mortality or demographics of its own.

named_tables.py reads the tables.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain
from typing import Any

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.models.arrays import Scale
from fundline.models.liabilities.demography import Demography, Tables
from fundline.models.liabilities.ppf import PpfLevel
from fundline.models.liabilities.service import NOBODY_LEAVES, ServiceTable
from fundline.models.lineage.nodes import Source
from fundline.pipelines.readers.waivers import decision_sources
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.schemes.life_settings import ChosenTables, LifeSettings
from fundline.pipelines.schemes.named_tables import NamedTables, TableFiles
from fundline.pipelines.schemes.ppf_inputs import ppf_rules
from fundline.pipelines.schemes.retirements import (
    Retirements,
    assumed_retirements,
    refuse_missing_rules,
    refuse_unused_rules,
)
from fundline.pipelines.settings.demographics import DemographicSettings
from fundline.pipelines.settings.toml_model import BySex, scale

_NO_EXITS = (NOBODY_LEAVES, NOBODY_LEAVES)


@dataclass(frozen=True, eq=False)
class DemographicBasis:
    """A set of demographic assumptions, with the source that cites them, and the level of benefits to project."""

    demography: Demography
    source: Source
    years_younger: int = 0  # the age rating of a longevity stress, which has not yet been applied to `demography`
    ppf: PpfLevel | None = None  # the Pension Protection Fund's level of benefits, or None for the scheme's own
    ppf_source: Source | None = None  # cites `ppf`

    def at_ppf_level(self, level: PpfLevel, source: Source) -> "DemographicBasis":
        """Return these assumptions, for projecting the benefits that the Pension Protection Fund would pay."""
        return replace(self, ppf=level, ppf_source=source)

    def on_scheme_benefits(self) -> "DemographicBasis":
        """Return these assumptions, for projecting the scheme's own benefits."""
        return replace(self, ppf=None, ppf_source=None) if self.ppf else self

    def younger(self, years: int, stress: Source) -> "DemographicBasis":
        """Return these assumptions under a stress that rates every life that many years younger.

        The rating is only noted here. `MemberExtract.projection` applies it, when it projects the members.
        """
        source = Source(f"lives rated {-years:+} years", inputs={"lives": self.source, "stress": stress})
        return replace(self, source=source, years_younger=years)


class DemographicTables:
    """Reads a scheme's demographic tables, each only once, and builds demographic bases from them."""

    def __init__(self, folder: SchemeFolder) -> None:
        self.folder = folder
        self.files = TableFiles(folder)
        self.titles = self.files.titles
        self._already_built: dict[tuple[str, str, bool], DemographicBasis] = {}  # by hashes of the settings used
        self._at_ppf_level: dict[tuple[DemographicBasis, str], DemographicBasis] = {}  # by the id of the PPF's rules
        self._already_checked: set[tuple[str, str, bool, str]] = set()

    def demographic_basis(self, assumptions: Assumptions, basis: str | None = None) -> DemographicBasis | None:
        """Return the demographic assumptions for the valuation basis named `basis`, or else the scheme's own.

        Valuation bases with the same demographic settings get the same object, so the members are projected only once.
        The result is None for a scheme that has no member data.
        """
        scheme = assumptions.scheme_settings
        if scheme.mortality is None:
            return None
        mortality_key = _key_in_force(assumptions, basis, "mortality")
        demographics_key = _key_in_force(assumptions, basis, "demographics")
        # Whether the firm's early retirements apply depends on the benefits, which can change by date.
        retire_from_deferment = bool(assumed_retirements(assumptions, demographics_key, _NO_EXITS).from_deferment)
        identity = (
            assumptions.source(mortality_key).id,
            assumptions.source(demographics_key).id,
            retire_from_deferment,
        )
        if identity not in self._already_built:
            builder = _DemographicBasisBuilder(self, assumptions, mortality_key, demographics_key)
            self._already_built[identity] = builder.build()
        demographic_basis = self._already_built[identity]

        # The benefits can change by date while these assumptions stay the same, so each pairing is checked.
        pairing = (*identity, assumptions.benefit_rules.id)
        if pairing not in self._already_checked:
            self._check_against_benefits(assumptions, demographics_key, demographic_basis.demography)
            self._already_checked.add(pairing)
        if basis is None or not scheme.bases[basis].is_ppf_level:
            return demographic_basis
        rules = ppf_rules(assumptions, basis)
        at_ppf_level = demographic_basis.at_ppf_level(scheme.ppf.level, rules)
        return self._at_ppf_level.setdefault((demographic_basis, rules.id), at_ppf_level)

    def _check_against_benefits(self, assumptions: Assumptions, demographics_key: str, demography: Demography) -> None:
        """Refuse retirements that no benefit rule prices, and benefit rules for retirements that never happen."""
        retirements = Retirements(demography.service, demography.retire_at, demography.deferred_retirement)
        refuse_missing_rules(assumptions, demographics_key, retirements)
        if demographics_key == "demographics":  # a valuation basis may leave retirements out
            refuse_unused_rules(assumptions, chain([retirements], self._every_bases_retirements(assumptions)))

    def _every_bases_retirements(self, in_force: Assumptions) -> Iterator[Retirements]:
        """Generate the retirements of each valuation basis, at every date, leaving out any that have a fault."""
        candidates = [in_force]
        for day in self.folder.change_dates:
            with suppress(Refusal):  # the fault is reported in the months that it affects
                candidates.append(self.folder.assumptions_at(day))
        for assumptions in candidates:
            for basis in (None, *assumptions.scheme_settings.bases):
                demographics_key = _key_in_force(assumptions, basis, "demographics")
                with suppress(Refusal):
                    yield _DemographicBasisBuilder(self, assumptions, "mortality", demographics_key).retirements()

    def findings(self, assumptions: Assumptions) -> list[Finding]:
        """Return the warnings and notes on the tables of the scheme and of each valuation basis, or refuse them."""
        remarks: list[object] = []
        for basis in (None, *assumptions.scheme_settings.bases):
            demographic_basis = self.demographic_basis(assumptions, basis)
            remarks += demographic_basis.source.remarks if demographic_basis else ()
        return [remark for remark in dict.fromkeys(remarks) if isinstance(remark, Finding)]


class _DemographicBasisBuilder:
    """Builds one demographic basis, and collects the source of each table that it reads.

    The two keys say which settings to use, such as "mortality" or "bases.gilts.mortality".
    """

    def __init__(
        self, tables: DemographicTables, assumptions: Assumptions, mortality_key: str, demographics_key: str
    ) -> None:
        self._tables = NamedTables(tables.files, assumptions)
        self._assumptions = assumptions
        self._mortality_key = mortality_key
        self._demographics_key = demographics_key
        self._sources = {key: assumptions.source(key) for key in (mortality_key, demographics_key)}
        self._life_table = cache(
            self._tables.life_table
        )  # kinds of life that share a table are then projected together

    def build(self) -> DemographicBasis:
        assumptions = self._assumptions
        demographics: DemographicSettings = assumptions.value(self._demographics_key)
        # The tables are hashed in the order in which they are read, so another order would outdate signed months.
        lives = LifeSettings(assumptions, self._mortality_key)
        mortality_fields = self._mortality_fields(lives)
        retirements = self.retirements()
        demography = Demography(
            **mortality_fields,
            proportion_married=_proportion_married(demographics),
            married_at=demographics.married_at or "extract",
            husband_older_by=demographics.husband_older_by,
            proportion_commuted=demographics.proportion_commuted or 0.0,
            service=retirements.service,
            retire_at=retirements.retire_at,
            deferred_retirement=retirements.from_deferment,
        )
        if demographics.salary_scale:
            key = f"{self._demographics_key}.salary_scale"
            women, men = self._tables.by_sex("salary scale", demographics.salary_scale, key)
            demography = replace(demography, salary_scale=(_salary_scale(women), _salary_scale(men)))
        by_section = {}
        for name, of_section in lives.by_section().items():
            by_section[name] = replace(demography, **self._mortality_fields(of_section))
        lives.refuse_ignored_changes()
        demography = replace(demography, by_section=by_section)
        findings = self._tables.decided_findings()
        inputs = {**self._sources, **self._tables.sources, **decision_sources(findings)}
        return DemographicBasis(demography, Source("demographic assumptions", inputs=inputs, remarks=findings))

    def retirements(self) -> Retirements:
        """Return the assumptions that say when members retire."""
        service_table = self._assumptions.value(self._demographics_key).service_table
        service = _NO_EXITS
        if service_table:
            women, men = self._tables.by_sex("service table", service_table, f"{self._demographics_key}.service_table")
            service = (_service_table(women), _service_table(men))
        return assumed_retirements(self._assumptions, self._demographics_key, service)

    def _mortality_fields(self, lives: LifeSettings) -> dict[str, Any]:
        """Return the fields of a `Demography` that describe mortality, for the whole scheme or for one section."""
        return {
            "mortality": self._life_tables(lives.members),
            "before_retirement": lives.die_before_retirement,
            "unretired_mortality": self._life_tables(lives.further("before_retirement")),
            "dependants_mortality": self._life_tables(lives.further("dependants")),
            "spouses_mortality": self._life_tables(lives.further("spouses")),
            "ill_health_mortality": self._life_tables(lives.further("ill_health")),
            "mortality_by_pension": tuple((least, self._life_tables(band)) for least, band in lives.bands.items()),
        }

    def _life_tables(self, chosen: ChosenTables | None) -> Tables | None:
        if chosen is None:
            return None
        women, men = chosen
        return self._life_table(women), self._life_table(men)


def _key_in_force(assumptions: Assumptions, basis: str | None, table: str) -> str:
    """Return the key of a valuation basis's own "mortality" or "demographics" if it has one, or else the scheme's."""
    if basis and getattr(assumptions.scheme_settings.bases[basis], table):
        return f"bases.{basis}.{table}"
    return table


def _proportion_married(demographics: DemographicSettings) -> float | tuple[Scale, Scale]:
    given = demographics.proportion_married
    if isinstance(given, BySex):
        return scale(given.female), scale(given.male)
    if isinstance(given, dict):
        return scale(given), scale(given)
    return given


def _service_table(frame: pl.DataFrame) -> ServiceTable:
    """Convert a service table as read, treating blank cells as nil.

    Three columns give the chance of leaving by each cause during a year of age. The column retirement_on_birthday gives
    the proportion of actives who retire at the moment of reaching that age.
    """
    frame = frame.fill_null(0)
    rates_by_age_and_cause = frame.select("withdrawal", "ill_health", "retirement").to_numpy()
    return ServiceTable(
        first_age=int(frame["age"][0]),
        rates=rates_by_age_and_cause.T,  # a row for each cause, in the order WITHDRAWAL, ILL_HEALTH, RETIREMENT
        on_birthday=frame["retirement_on_birthday"].to_numpy(),
    )


def _salary_scale(frame: pl.DataFrame) -> Scale:
    return Scale(tuple(frame["age"]), tuple(frame["scale"]))
