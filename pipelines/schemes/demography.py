"""A scheme's demographic assumptions, with the tables that they name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
import polars as pl

from fundline.checks.assumptions import SALARY_SCALE, SERVICE
from fundline.checks.findings import Finding, Refusal
from fundline.models.arrays import Scale
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.mortality import Improvements, LifeTable
from fundline.models.liabilities.service import ILL_HEALTH, RETIREMENT, ServiceTable
from fundline.models.lineage.nodes import Source, content_id
from fundline.pipelines.publishers.mortality_tables import SOA, is_xtbml, read_improvements, read_mortality
from fundline.pipelines.readers.tables import Reading, read_table
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.settings.demographics import TableSettings
from fundline.pipelines.settings.scheme import LIVES
from fundline.pipelines.settings.toml_model import women_and_men

SEXES = ("female", "male")
_READERS: dict[str, Callable[..., Reading]] = {
    "mortality table": read_mortality,
    "improvements": read_improvements,
    "service table": partial(read_table, table=SERVICE),
    "salary scale": partial(read_table, table=SALARY_SCALE),
}


@dataclass(frozen=True, eq=False)
class DemographicBasis:
    demography: Demography
    source: Source
    years_younger: int = 0  # under a stress

    def younger(self, years: int, stress: Source) -> "DemographicBasis":
        source = Source(f"lives rated {-years:+} years", inputs={"lives": self.source, "stress": stress})
        return DemographicBasis(self.demography, source, years)


class DemographicTables:
    """Reads each table once, and gives bases that assume the same the same `DemographicBasis`."""

    def __init__(self, folder: SchemeFolder) -> None:
        self._folder = folder
        self._read = cache(self._read_table)
        self._lives: dict[tuple[str, ...], DemographicBasis] = {}
        self.titles: dict[str, str] = {}  # as published, by the name in scheme.toml

    def lives(self, assumptions: Assumptions, basis: str | None = None) -> DemographicBasis | None:
        """None for a scheme with no member data."""
        scheme = assumptions.scheme
        if scheme.mortality is None:
            return None
        own = scheme.bases[basis] if basis else None
        keys = [f"bases.{basis}.{key}" if getattr(own, key, None) else key for key in LIVES]
        mortality, people = (
            (own and own.mortality) or scheme.mortality,
            (own and own.demographics) or scheme.demographics,
        )
        inputs = {key: assumptions.source(key) for key in keys}
        if (identity := tuple(source.id for source in inputs.values())) in self._lives:
            return self._lives[identity]

        def table(kind: str, name: str, key: str, **options: object) -> pl.DataFrame:
            if name.startswith(SOA) and self._folder.intake.soa_table(name) is None:
                remedy = "Give a table's number from the Society of Actuaries' collection, such as soa:2386."
                raise Refusal(Finding(f"{key} is not in pymort", remedy, assumptions.file.name, values=(name,)))
            layer = assumptions.layer(assumptions.as_written(key))
            home = self._folder.firm_folder if layer and layer.of_firm else self._folder.path
            frame, source = self._read(kind, name, home, **options)
            inputs[key.removesuffix(".table") + f" {kind} {name}"] = source
            return frame

        def both(kind: str, key: str) -> list[pl.DataFrame]:
            names = getattr(people, key)
            sexes = [f".{sex}" * (not isinstance(names, str)) for sex in SEXES]
            pairs = zip(women_and_men(names), sexes, strict=True)
            return [table(kind, name, f"{keys[1]}.{key}{sex}") for name, sex in pairs] if names else []

        women, men = (
            _life_table(getattr(mortality, sex), f"{keys[0]}.{sex}", table, assumptions.file.name) for sex in SEXES
        )
        optional = {
            "service": tuple(map(_service_table, both("service table", "service_table"))),
            "salary_scale": tuple(
                Scale(tuple(each["age"]), tuple(each["scale"])) for each in both("salary scale", "salary_scale")
            ),
        }
        demography = Demography(
            (women, men),
            mortality.before_retirement,
            people.proportion_married,
            people.husband_older_by,
            people.proportion_commuted or 0.0,
            **{name: pair for name, pair in optional.items() if pair},  # type: ignore[arg-type]
        )
        _check_exits(assumptions, demography, of_scheme=keys[1] == LIVES[1])
        self._lives[identity] = DemographicBasis(demography, Source("demographic assumptions", inputs=inputs))
        return self._lives[identity]

    def _read_table(self, kind: str, name: str, home: Path, **options: object) -> tuple[pl.DataFrame, Source]:
        folder, published_file = self._folder, self._folder.intake.soa_table(name) if name.startswith(SOA) else None
        file = folder.intake.keep(published_file, folder.scheme) if published_file else folder.open(home / name)
        options["layout"] = folder.assumptions.scheme.files.tables
        reading = folder.intake.table(file, partial(_READERS[kind], **options), (kind, options))
        frame, published = reading.frame, is_xtbml(file)
        self.titles[name] = f"{reading.sheet} ({name})" if published else name
        ages = f"ages {frame['age'][0]:.0f} to {frame['age'][-1]:.0f}"
        place = ages if published else reading.rows
        content = content_id(file.name, frame.drop("row").rows())
        return frame, Source(f"{kind} {self.titles[name]}", ages, file.cite(place), content, remarks=reading.warnings)


def _life_table(chosen: TableSettings, key: str, table: Callable[..., pl.DataFrame], file: str) -> LifeTable:
    national = {"period": chosen.period, "sex": key.rpartition(".")[2]} if chosen.period else {}
    rates = table("mortality table", chosen.table, f"{key}.table", ultimate=chosen.ultimate, **national)
    improvements = None
    if isinstance(chosen.improvements, str) and chosen.base_year:
        given = table("improvements", chosen.improvements, f"{key}.improvements")
        first_year = int(given["year"][0] or 0)
        if first_year > chosen.base_year + 1:
            problem = f"{key}.improvements start in {first_year}, which leaves a gap after base_year"
            raise Refusal(Finding(problem, f"Give improvements from {chosen.base_year + 1}.", file))
        grid = given["improvement"].to_numpy().reshape(given["age"].n_unique(), -1)
        improvements = Improvements(int(given["age"][0]), first_year, grid, chosen.base_year)
    elif chosen.base_year:
        improvements = Improvements(0, 0, np.full((1, 1), chosen.improvements), chosen.base_year)
    return LifeTable(int(rates["age"][0]), rates["qx"].to_numpy(), chosen.age_rating, chosen.scaling, improvements)


def _service_table(frame: pl.DataFrame) -> ServiceTable:
    rates = frame.select(column.name for column in SERVICE.columns[1:]).fill_null(0).to_numpy().T
    return ServiceTable(int(frame["age"][0]), rates[:-1], rates[-1])


def _check_exits(assumptions: Assumptions, demography: Demography, of_scheme: bool) -> None:
    """Rules and rates must come together, or one of them would be ignored or guessed."""
    retire = any(table.rates[RETIREMENT].any() or table.on_birthday.any() for table in demography.service)
    fall_ill = any(table.rates[ILL_HEALTH].any() for table in demography.service)
    for section in assumptions.scheme.benefits.sections.values() if assumptions.scheme.benefits else ():
        if retire and not section.lump_sum and section.early_retirement_reduction is None:
            problem = "the service table has early retirements, but benefits.early_retirement_reduction is missing"
            raise Refusal(Finding(problem, "Set it; 0 if they are not reduced.", assumptions.file.name))
        for key, happens in (("early_retirement_reduction", retire), ("ill_health", fall_ill)):
            if of_scheme and getattr(section, key) and not happens:
                problem = f"benefits.{key} would be ignored, since no service table has such retirements"
                raise Refusal(
                    Finding(problem, "Add them to demographics.service_table, or remove it.", assumptions.file.name)
                )
