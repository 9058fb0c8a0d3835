"""Builds a scheme's demographic assumptions from its settings and from the tables that they name.

The result is a `DemographicBasis`. It holds a `Demography`, on which `models.liabilities` projects the members, and a
`Source`, which lets a user trace a published number back to those settings and tables. A valuation basis, which is a
[bases.NAME] table, uses the scheme's demographic basis unless it sets mortality or demographics of its own.

A table is named by its path, or as "soa:NUMBER" if it is in the Society of Actuaries' collection. Files are read
through the folder's `intake`, which in a monthly run archives each file and remembers what was read from it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import polars as pl

from fundline.checks.assumptions import SALARY_SCALE, SERVICE_TABLE
from fundline.checks.findings import Finding, Refusal
from fundline.models.arrays import Scale
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.mortality import Improvements, LifeTable
from fundline.models.liabilities.service import ILL_HEALTH, RETIREMENT, ServiceTable
from fundline.models.lineage.nodes import Source, content_id
from fundline.pipelines.publishers.mortality_tables import SOA_PREFIX, is_xtbml, read_improvements, read_mortality
from fundline.pipelines.readers.tables import Reading, read_table
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.settings.demographics import DemographicSettings, MortalitySettings, TableSettings
from fundline.pipelines.settings.toml_model import BySex
from fundline.pipelines.workspace.input_file import InputFile

# The reader of each kind of table.
_READERS: dict[str, Callable[..., Reading]] = {
    "mortality table": read_mortality,
    "improvements": read_improvements,
    "service table": partial(read_table, table=SERVICE_TABLE),
    "salary scale": partial(read_table, table=SALARY_SCALE),
}


@dataclass(frozen=True, eq=False)
class DemographicBasis:
    """A set of demographic assumptions, with the source that cites them."""

    demography: Demography
    source: Source
    years_younger: int = 0  # the age rating of a longevity stress, which has not yet been applied to `demography`

    def younger(self, years: int, stress: Source) -> "DemographicBasis":
        """Return these assumptions under a stress that rates every life that many years younger.

        The rating is only noted here. `MemberExtract.projection` applies it, when it projects the members.
        """
        source = Source(f"lives rated {-years:+} years", inputs={"lives": self.source, "stress": stress})
        return DemographicBasis(self.demography, source, years_younger=years)


class DemographicTables:
    """Reads a scheme's demographic tables, each only once, and builds demographic bases from them."""

    def __init__(self, folder: SchemeFolder) -> None:
        self.folder = folder
        self.read = cache(self._read)
        self.titles: dict[str, str] = {}  # how reports name each table read so far, by its name in the settings
        self._already_built: dict[tuple[str, str], DemographicBasis] = {}  # by hashes of the settings used

    def demographic_basis(self, assumptions: Assumptions, basis: str | None = None) -> DemographicBasis | None:
        """Return the demographic assumptions for the valuation basis named `basis`, or else the scheme's own.

        Valuation bases with the same demographic settings get the same object, so the members are projected only once.
        The result is None for a scheme that has no member data.
        """
        scheme = assumptions.scheme_settings
        if scheme.mortality is None:
            return None
        overrides = scheme.bases[basis] if basis else None
        mortality_key = f"bases.{basis}.mortality" if overrides and overrides.mortality else "mortality"
        demographics_key = f"bases.{basis}.demographics" if overrides and overrides.demographics else "demographics"
        identity = (assumptions.source(mortality_key).id, assumptions.source(demographics_key).id)
        if identity not in self._already_built:
            builder = _DemographicBasisBuilder(self, assumptions, mortality_key, demographics_key)
            self._already_built[identity] = builder.build()
        return self._already_built[identity]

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

    def build(self) -> DemographicBasis:
        mortality: MortalitySettings = self._assumptions.value(self._mortality_key)
        demographics: DemographicSettings = self._assumptions.value(self._demographics_key)
        demography = Demography(
            mortality=(self._life_table(mortality.female, "female"), self._life_table(mortality.male, "male")),
            before_retirement=mortality.before_retirement,
            proportion_married=demographics.proportion_married,
            husband_older_by=demographics.husband_older_by,
            proportion_commuted=demographics.proportion_commuted or 0.0,
        )
        if demographics.service_table:
            women, men = self._tables_by_sex("service table", demographics.service_table, setting="service_table")
            demography = replace(demography, service=(_service_table(women), _service_table(men)))
        if demographics.salary_scale:
            women, men = self._tables_by_sex("salary scale", demographics.salary_scale, setting="salary_scale")
            demography = replace(demography, salary_scale=(_salary_scale(women), _salary_scale(men)))
        _check_retirements(self._assumptions, demography, is_schemes_own=self._demographics_key == "demographics")
        return DemographicBasis(demography, Source("demographic assumptions", inputs=self._sources))

    def _life_table(self, settings: TableSettings, sex: str) -> LifeTable:
        key = f"{self._mortality_key}.{sex}"
        # A national life table holds several periods and both sexes, so its reader must be told which to take.
        selection = {"period": settings.period, "sex": sex} if settings.period else {}
        rates = self._table("mortality table", settings.table, f"{key}.table", ultimate=settings.ultimate, **selection)
        return LifeTable(
            first_age=int(rates["age"][0]),
            qx=rates["qx"].to_numpy(),
            age_rating=settings.age_rating,
            scaling=settings.scaling,
            improvements=self._improvements(settings, f"{key}.improvements"),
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


def _check_retirements(assumptions: Assumptions, demography: Demography, is_schemes_own: bool) -> None:
    """Refuse a service table that has early retirements, if no benefit rule says how those pensions are reduced.

    Also refuse a rule for early or ill-health retirement that would be ignored because the table has no such rates.
    That second check applies only to the scheme's own assumptions, since a valuation basis may leave the rates out.
    """
    benefits = assumptions.scheme_settings.benefits
    if benefits is None:
        return
    file = assumptions.file.name
    some_retire_early = any(table.rates[RETIREMENT].any() or table.on_birthday.any() for table in demography.service)
    some_retire_ill = any(table.rates[ILL_HEALTH].any() for table in demography.service)

    def ignored(rule: str) -> Refusal:
        problem = f"benefits.{rule} would be ignored, since no service table has such retirements"
        return Refusal(Finding(problem, "Add them to demographics.service_table, or remove it.", file))

    for section in benefits.sections.values():
        if some_retire_early and not section.lump_sum and section.early_retirement_reduction is None:
            problem = "the service table has early retirements, but benefits.early_retirement_reduction is missing"
            raise Refusal(Finding(problem, "Set it; 0 if they are not reduced.", file))
        if is_schemes_own and section.early_retirement_reduction and not some_retire_early:
            raise ignored("early_retirement_reduction")
        if is_schemes_own and section.ill_health and not some_retire_ill:
            raise ignored("ill_health")
