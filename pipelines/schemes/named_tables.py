"""Reads the tables of assumptions that a scheme's settings name, and collects their sources and findings.

A table is named by its path, or as "soa:NUMBER" if it is in the Society of Actuaries' collection. Files are read
through the folder's `intake`, which in a monthly run archives each file and remembers what was read from it.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import polars as pl

from fundline.checks.assumptions import SALARY_SCALE, SERVICE_TABLE
from fundline.checks.findings import Finding, Refusal, refuse_on_error
from fundline.models.liabilities.mortality import Improvements, LifeTable
from fundline.models.lineage.nodes import Source, content_id
from fundline.pipelines.publishers.mortality_tables import (
    SOA_PREFIX,
    first_years_rates,
    improvements_in,
    read_improvements,
    read_mortality,
)
from fundline.pipelines.publishers.rate_choice import TableChoice
from fundline.pipelines.publishers.tables_by_sex import read_for_sex
from fundline.pipelines.publishers.xtbml import is_xtbml
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.schemes.life_settings import IMPROVEMENTS_PLACE, ChosenTable
from fundline.pipelines.schemes.setting_places import setting_refusal
from fundline.pipelines.schemes.table_doubts import doubts_of_improvements, doubts_of_mortality, doubts_of_sex
from fundline.pipelines.settings.demographics import SEXES
from fundline.pipelines.settings.toml_model import BySex
from fundline.pipelines.workspace.input_file import InputFile

# The reader of each kind of table.
_READERS: dict[str, Callable[..., Reading]] = {
    "mortality table": read_mortality,
    "improvements": read_improvements,
    "service table": partial(read_for_sex, table=SERVICE_TABLE),
    "salary scale": partial(read_for_sex, table=SALARY_SCALE),
}


class TableFiles:
    """Reads each of a scheme's tables only once."""

    def __init__(self, folder: SchemeFolder) -> None:
        self.folder = folder
        self.read = cache(self._read)
        self.titles: dict[str, str] = {}  # how reports name each table read so far, by its name in the settings

    def _read(self, kind: str, name: str, directory: Path, **options: object) -> tuple[Reading, Source]:
        """Read one table, and return it with the source that cites it. A path is relative to `directory`."""
        file = self._open(name, directory)
        options["layout"] = self.folder.assumptions.scheme_settings.files.tables.for_part(Path(name).name)
        reader = partial(_READERS[kind], **options)
        # The intake reuses an earlier reading only if the file and this context are both unchanged.
        context = (kind, repr(options))
        reading = self.folder.intake.table(file, reader, context)
        cite = partial(_title_and_source, kind, name, file, reading)
        self.titles[name], source = self.folder.intake.shared(("source", name, file.name, file.sha256, context), cite)
        return reading, source

    def _open(self, name: str, directory: Path) -> InputFile:
        intake = self.folder.intake
        published = intake.soa_table(name) if name.startswith(SOA_PREFIX) else None
        if published:
            return intake.keep(published, self.folder.scheme_id)
        return self.folder.open(directory / name)


def _title_and_source(kind: str, name: str, file: InputFile, reading: Reading) -> tuple[str, Source]:
    """Return how reports name a table, and the source that cites it."""
    frame = reading.frame
    ages = f"ages {frame['age'][0]:.0f} to {frame['age'][-1]:.0f}"
    if is_xtbml(file):  # the Society of Actuaries' format, which has a title and no rows to cite
        title = f"{reading.sheet} ({name})"
        place = ages
    else:
        title = name
        place = reading.location
    content = content_id(file.name, frame.drop("row", "sex").rows())
    return title, Source(f"{kind} {title}", value=ages, citation=file.cite(place), content=content)


class NamedTables:
    """The tables of one demographic basis. `sources` cites each that has been asked for."""

    def __init__(self, files: TableFiles, assumptions: Assumptions) -> None:
        self._files = files
        self._assumptions = assumptions
        self.sources: dict[str, Source] = {}
        self._findings: list[Finding] = []

    def decided_findings(self) -> tuple[Finding, ...]:
        """Return the warnings and notes on the tables, after any waivers. Refuse the tables if an error is left."""
        findings = list(dict.fromkeys(self._findings))
        is_waivable = any(finding.check for finding in findings)
        return refuse_on_error(self._files.folder.decided(findings) if is_waivable else findings)

    def life_table(self, chosen: ChosenTable) -> LifeTable:
        """Return one sex's table for one kind of life, with its rating, scaling and improvements."""
        settings = chosen.settings
        key = chosen.key_of("table")
        choice = TableChoice(chosen.sex, settings.sheet, settings.column, settings.period, bool(settings.age_rating))
        options = {"ultimate": settings.ultimate, "before_retirement": chosen.is_only_before_retirement}
        rates = self._table("mortality table", settings.table, key, chosen.sex, choice=choice, **options)
        as_given = _as_given(rates)
        if as_given.improvements and settings.improvements is not None:
            problem = "would be applied to rates that are already projected"
            remedy = "Remove improvements and base_year, or set period to the base year to take only that year's rates."
            raise setting_refusal(self._assumptions, chosen.key_of("improvements"), problem, remedy)

        improvements = self._improvements(chosen) or as_given.improvements
        table = replace(as_given, age_rating=settings.age_rating, scaling=settings.scaling, improvements=improvements)
        subject = self._subject(key, settings.table)
        self._doubt(doubts_of_mortality(subject, table, as_given))
        if as_given.improvements:
            self._doubt(doubts_of_improvements(subject, as_given.improvements, is_level=False))
        return table

    def by_sex(self, kind: str, names: str | BySex[str], key: str) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Return the women's table and the men's, for a setting that names either one file or one for each sex."""
        if isinstance(names, str):
            women, men = (self._table(kind, names, key, sex, sex=sex) for sex in SEXES)
        else:
            women, men = (self._table(kind, getattr(names, sex), f"{key}.{sex}", sex, sex=sex) for sex in SEXES)
        return women, men

    def _improvements(self, chosen: ChosenTable) -> Improvements | None:
        """Return the improvements that the settings give, if any: one rate for every age and year, or a table."""
        settings = chosen.settings
        key = chosen.key_of("improvements")
        if not isinstance(settings.improvements, str):
            self._refuse_place_of_no_table(chosen)
        if settings.base_year is None:
            return None
        if isinstance(settings.improvements, str):
            choice = TableChoice(chosen.sex, settings.improvements_sheet, settings.improvements_column)
            table = self._table("improvements", settings.improvements, key, chosen.sex, choice=choice)
            improvements = _as_improvements(table, settings.base_year)
            if improvements.first_year > settings.base_year + 1:
                problem = f"{key} start in {improvements.first_year}, which leaves a gap after base_year"
                remedy = f"Give improvements from {settings.base_year + 1}."
                raise Refusal(Finding(problem, remedy, self._assumptions.file.name))
        else:
            improvements = Improvements(0, 0, np.full((1, 1), settings.improvements), settings.base_year)
        is_level = not isinstance(settings.improvements, str)
        self._doubt(doubts_of_improvements(self._subject(key, settings.improvements), improvements, is_level))
        return improvements

    def _refuse_place_of_no_table(self, chosen: ChosenTable) -> None:
        """Refuse a sheet or column for improvements that are not in a file, unless a later setting replaced them."""
        assumptions = self._assumptions

        def origin(key: str) -> tuple[object, str]:
            written = assumptions.as_written(key)
            return assumptions.layer_setting(written), written.rpartition(".")[0]

        improvements_key = chosen.key_of("improvements")
        for key in filter(None, map(chosen.key_of, IMPROVEMENTS_PLACE)):
            if not improvements_key or origin(key) == origin(improvements_key):
                raise setting_refusal(assumptions, key, "would be ignored, as improvements names no file", "Remove it.")

    def _table(self, kind: str, name: str, key: str, for_sex: str, **options: object) -> pl.DataFrame:
        """Return the table that the setting `key` names, and note its source and its findings."""
        assumptions = self._assumptions
        folder = self._files.folder
        if name.startswith(SOA_PREFIX) and folder.intake.soa_table(name) is None:
            remedy = "Give a table's number from the Society of Actuaries' collection, such as soa:2386."
            raise Refusal(Finding(f"{key} is not in pymort", remedy, assumptions.file.name, values=(name,)))
        # A path is relative to the settings file that gives it. The setting's layer says whether that file is the
        # firm's fundline.toml or the scheme's own scheme.toml.
        layer = assumptions.layer_setting(assumptions.as_written(key))
        directory = folder.firm_folder if layer and layer.of_firm else folder.path
        try:
            reading, source = self._files.read(kind, name, directory, **options)
        except Refusal as refusal:
            raise Refusal(*(self._with_own_key(finding, key, for_sex) for finding in refusal.findings)) from None

        label = f"{key.removesuffix('.table')} {kind} {name}"
        while self.sources.setdefault(label, source).id != source.id:  # one file has given several tables
            label += f", {for_sex}"
        self._findings += reading.warnings
        self._doubt(doubts_of_sex(self._subject(key, name), name, reading.frame, for_sex))
        return reading.frame

    def _with_own_key(self, finding: Finding, key: str, sex: str) -> Finding:
        """Make a reader's remedy name the settings of this very table, and the file that they are in."""
        general = f"{TableChoice(sex).key}."
        if general not in finding.remedy:
            return finding
        file, written = self._assumptions.place(self._assumptions.as_written(key))
        remedy = finding.remedy.replace(general, f"{written.rpartition('.')[0]}.")
        return replace(finding, remedy=f"{remedy} The table's settings are in {file}.")

    def _subject(self, key: str, value: object) -> str:
        """How a finding names a table: "mortality.male.table (men.csv)"."""
        _, written = self._assumptions.place(self._assumptions.as_written(key))
        return f"{written} ({value})"

    def _doubt(self, findings: Iterable[Finding]) -> None:
        self._findings += [replace(finding, file=self._assumptions.file.name) for finding in findings]


def _as_given(rates: pl.DataFrame) -> LifeTable:
    """A table as its file has it. Projected rates become their first year's, with the improvements that follow."""
    if "year" not in rates:
        return LifeTable(int(rates["age"][0]), rates["qx"].to_numpy())
    first = first_years_rates(rates)
    improvements = _as_improvements(improvements_in(rates), base_year=int(first["year"][0]))
    return LifeTable(int(first["age"][0]), first["qx"].to_numpy(), improvements=improvements)


def _as_improvements(table: pl.DataFrame, base_year: int) -> Improvements:
    """Convert a table that has a row for each age and year, in order of age and then of year."""
    first_year = int(table["year"][0] or 0)  # a table by age alone has no years
    by_age_and_year = table["improvement"].to_numpy().reshape(table["age"].n_unique(), -1)
    return Improvements(int(table["age"][0]), first_year, by_age_and_year, base_year)
