"""Builds a scheme's demographic assumptions from its settings and from the tables that they name.

The result is a `DemographicBasis`. It holds a `Demography`, on which `models.liabilities` projects the members, and a
`Source`, which lets a user trace a published number back to those settings and tables. A valuation basis, which is a
[bases.NAME] table, uses the scheme's demographic basis unless it sets mortality or demographics of its own.

A table is named by its path, or as "soa:NUMBER" if it is in the Society of Actuaries' collection. Files are read
through the folder's `intake`, which in a monthly run archives each file and remembers what was read from it.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from fundline.checks.assumptions import SALARY_SCALE, SERVICE_TABLE
from fundline.checks.findings import Finding, Refusal
from fundline.models.arrays import Scale
from fundline.models.liabilities.demography import Demography, Tables
from fundline.models.liabilities.mortality import Improvements, LifeTable
from fundline.models.liabilities.ppf import PpfLevel
from fundline.models.liabilities.service import NOBODY_LEAVES, ServiceTable
from fundline.models.lineage.nodes import Source, content_id
from fundline.pipelines.publishers.mortality_tables import SOA_PREFIX, is_xtbml, read_improvements, read_mortality
from fundline.pipelines.readers.tables import Reading, read_table
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.schemes.life_settings import ChosenTable, ChosenTables, LifeSettings
from fundline.pipelines.schemes.ppf_inputs import ppf_rules
from fundline.pipelines.schemes.retirements import (
    Retirements,
    assumed_retirements,
    refuse_missing_rules,
    refuse_unused_rules,
)
from fundline.pipelines.settings.demographics import DemographicSettings, TableSettings
from fundline.pipelines.settings.toml_model import BySex, scale
from fundline.pipelines.workspace.input_file import InputFile

_NO_EXITS = (NOBODY_LEAVES, NOBODY_LEAVES)
# The reader of each kind of table.
_READERS: dict[str, Callable[..., Reading]] = {
    "mortality table": read_mortality,
    "improvements": read_improvements,
    "service table": partial(read_table, table=SERVICE_TABLE),
    "salary scale": partial(read_table, table=SALARY_SCALE),
}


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
        self.read = cache(self._read)
        self.titles: dict[str, str] = {}  # how reports name each table read so far, by its name in the settings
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

    def _read(self, kind: str, name: str, directory: Path, **options: object) -> tuple[pl.DataFrame, Source]:
        """Read one table, and return it with the source that cites it. A path is relative to `directory`."""
        file = self._open(name, directory)
        options["layout"] = self.folder.assumptions.scheme_settings.files.tables
        reader = partial(_READERS[kind], **options)
        # The intake reuses an earlier reading only if the file and this context are both unchanged.
        reading = self.folder.intake.table(file, reader, context=(kind, options))
        frame = reading.frame
        ages = f"ages {frame['age'][0]:.0f} to {frame['age'][-1]:.0f}"
        if is_xtbml(file):  # the Society of Actuaries' format, which has a title and no rows to cite
            self.titles[name] = f"{reading.sheet} ({name})"
            place = ages
        else:
            self.titles[name] = name
            place = reading.location
        source = Source(
            f"{kind} {self.titles[name]}",
            value=ages,
            citation=file.cite(place),
            content=content_id(file.name, frame.drop("row").rows()),
            remarks=reading.warnings,
        )
        return frame, source

    def _open(self, name: str, directory: Path) -> InputFile:
        intake = self.folder.intake
        published = intake.soa_table(name) if name.startswith(SOA_PREFIX) else None
        if published:
            return intake.keep(published, self.folder.scheme_id)
        return self.folder.open(directory / name)


class _DemographicBasisBuilder:
    """Builds one demographic basis, and collects the source of each table that it reads.

    The two keys say which settings to use, such as "mortality" or "bases.gilts.mortality".
    """

    def __init__(
        self, tables: DemographicTables, assumptions: Assumptions, mortality_key: str, demographics_key: str
    ) -> None:
        self._tables = tables
        self._assumptions = assumptions
        self._mortality_key = mortality_key
        self._demographics_key = demographics_key
        self._sources = {key: assumptions.source(key) for key in (mortality_key, demographics_key)}
        self._life_table = cache(self._new_life_table)  # kinds of life that share a table are then projected together

    def build(self) -> DemographicBasis:
        assumptions = self._assumptions
        demographics: DemographicSettings = assumptions.value(self._demographics_key)
        retirements = self.retirements()
        lives = LifeSettings(assumptions, self._mortality_key)
        demography = Demography(
            **self._mortality_fields(lives),
            proportion_married=_proportion_married(demographics),
            married_at=demographics.married_at or "extract",
            husband_older_by=demographics.husband_older_by,
            proportion_commuted=demographics.proportion_commuted or 0.0,
            service=retirements.service,
            retire_at=retirements.retire_at,
            deferred_retirement=retirements.from_deferment,
        )
        if demographics.salary_scale:
            women, men = self._tables_by_sex("salary scale", demographics.salary_scale, setting="salary_scale")
            demography = replace(demography, salary_scale=(_salary_scale(women), _salary_scale(men)))
        by_section = {}
        for name, of_section in lives.by_section().items():
            by_section[name] = replace(demography, **self._mortality_fields(of_section))
        lives.refuse_ignored_changes()
        demography = replace(demography, by_section=by_section)
        return DemographicBasis(demography, Source("demographic assumptions", inputs=self._sources))

    def retirements(self) -> Retirements:
        """Return the assumptions that say when members retire."""
        service_table = self._assumptions.value(self._demographics_key).service_table
        service = _NO_EXITS
        if service_table:
            women, men = self._tables_by_sex("service table", service_table, setting="service_table")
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

    def _new_life_table(self, chosen: ChosenTable) -> LifeTable:
        settings = chosen.settings
        options: dict[str, object] = {"ultimate": settings.ultimate}
        if settings.period:  # a national life table holds several periods and both sexes
            options |= {"period": settings.period, "sex": chosen.sex}
        if chosen.is_only_before_retirement:
            options["before_retirement"] = True
        rates = self._table("mortality table", settings.table, chosen.key_of("table"), **options)
        return LifeTable(
            first_age=int(rates["age"][0]),
            qx=rates["qx"].to_numpy(),
            age_rating=settings.age_rating,
            scaling=settings.scaling,
            improvements=self._improvements(settings, chosen.key_of("improvements")),
        )

    def _improvements(self, settings: TableSettings, key: str) -> Improvements | None:
        """Return a life table's improvements, if any: either one rate for every age and year, or a table of them."""
        base_year = settings.base_year
        if base_year is None:
            return None
        if not isinstance(settings.improvements, str):
            level_rate = np.full((1, 1), settings.improvements)
            return Improvements(first_age=0, first_year=0, rates=level_rate, base_year=base_year)
        table = self._table("improvements", settings.improvements, key)
        first_year = int(table["year"][0] or 0)  # a table by age alone has no years
        if first_year > base_year + 1:
            problem = f"{key} start in {first_year}, which leaves a gap after base_year"
            raise Refusal(Finding(problem, f"Give improvements from {base_year + 1}.", self._assumptions.file.name))
        # The table has a row for each age and year, in order of age and then of year.
        by_age_and_year = table["improvement"].to_numpy().reshape(table["age"].n_unique(), -1)
        return Improvements(
            first_age=int(table["age"][0]), first_year=first_year, rates=by_age_and_year, base_year=base_year
        )

    def _tables_by_sex(self, kind: str, names: str | BySex[str], setting: str) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Return the women's table and the men's, for a setting that names either one table or one for each sex."""
        key = f"{self._demographics_key}.{setting}"
        if isinstance(names, str):
            table = self._table(kind, names, key)
            return table, table
        return self._table(kind, names.female, f"{key}.female"), self._table(kind, names.male, f"{key}.male")

    def _table(self, kind: str, name: str, key: str, **options: object) -> pl.DataFrame:
        """Return the table that the setting `key` names, and note its source for the demographic basis to cite."""
        assumptions = self._assumptions
        folder = self._tables.folder
        if name.startswith(SOA_PREFIX) and folder.intake.soa_table(name) is None:
            remedy = "Give a table's number from the Society of Actuaries' collection, such as soa:2386."
            raise Refusal(Finding(f"{key} is not in pymort", remedy, assumptions.file.name, values=(name,)))
        # A path is relative to the settings file that gives it. The setting's layer says whether that file is the
        # firm's fundline.toml or the scheme's own scheme.toml.
        layer = assumptions.layer_setting(assumptions.as_written(key))
        directory = folder.firm_folder if layer and layer.of_firm else folder.path
        frame, source = self._tables.read(kind, name, directory, **options)
        self._sources[f"{key.removesuffix('.table')} {kind} {name}"] = source
        return frame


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
