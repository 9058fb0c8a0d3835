"""A scheme's settings and mortality tables, as sources that figures can cite."""

from collections.abc import Callable, Iterator
from functools import cached_property, reduce
from pathlib import Path
from typing import Any

from fundline.checks.findings import Finding, Refusal
from fundline.models.liabilities.mortality import Demography, LifeTable
from fundline.models.lineage.nodes import Source, content_id
from fundline.models.lineage.terms import Term
from fundline.pipelines.readers.files import InputFile
from fundline.pipelines.readers.mortality import SOA, soa_table
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.settings.document import Section, read_settings
from fundline.pipelines.settings.scheme import Scheme

SEXES = ("male", "female")
# Left unset, these fall back on the market of 1999, which no one should sign by accident.
_DATED_DEFAULTS = ("discount", "inflation", "salary_growth", "par_dividend_yield", "real_salary_growth")


class Assumptions:
    def __init__(
        self,
        file: InputFile,
        folder: Path,
        open_file: Callable[[Path], InputFile],
        read_table: Callable[[InputFile], Reading],
    ) -> None:
        self.file = file
        self.scheme = read_settings(file, Scheme)
        self.benefits = self.scheme.benefits.rules()
        self.table_names: dict[str, str] = {}
        self._tables: dict[str, Source] = {}
        self.warnings: list[Finding] = []
        lives = []
        for sex in SEXES:
            chosen = getattr(self.scheme.mortality, sex)
            table = soa_table(chosen.table) if chosen.table.startswith(SOA) else open_file(folder / chosen.table)
            if table is None:
                remedy = "Give a table's number from the Society of Actuaries' collection, such as soa:2386."
                raise Refusal(
                    Finding(f"mortality.{sex}.table is not in pymort", remedy, file.name, values=(chosen.table,))
                )
            reading = read_table(table)
            self.warnings += reading.warnings
            ages, qx = reading.frame["age"].cast(int), reading.frame["qx"]
            lives.append(LifeTable(ages[0], qx.to_numpy()).rated(chosen.age_rating))
            rows = reading.frame["row"]
            published = table.name.startswith(SOA)
            self.table_names[sex] = f"{reading.sheet} ({table.name})" if published else chosen.table
            self._tables[f"{sex}_table"] = Source(
                f"mortality table {self.table_names[sex]}",
                f"ages {ages[0]} to {ages[-1]}",
                table.cite(f"ages {ages[0]}-{ages[-1]}" if published else f"rows {rows[0]}-{rows[-1]}"),
                content=content_id(qx.to_list()),
                remarks=reading.warnings,
            )
        married = self.scheme.demographics
        self.demography = Demography(
            lives[0],
            lives[1],
            self.scheme.mortality.before_retirement,
            married.proportion_married,
            married.husband_older_by,
        )

    def source(self, key: str) -> Source:
        """The setting at a dotted key."""
        value, given = self._lookup(key)
        if given:
            return Source(key, str(value), self.file.cite(key), content=self.file.name)
        remarks = []
        if key.startswith("bases.") and key.rpartition(".")[2] in _DATED_DEFAULTS:
            problem = f"{key} is not set, so the {value:.0%} of Head et al. (1999) is used"
            remarks.append(Finding(problem, "Set it.", self.file.name, severity="warning", kind="plausibility"))
        return Source(f"{key}, by default", str(value), remarks=tuple(remarks))

    def term(self, key: str) -> Term:
        return Term.naming(key.rpartition(".")[2], self.source(key), float(self._lookup(key)[0]))

    def settings(self, section: str) -> Iterator[tuple[str, Any]]:
        """Each key under a section that has a value, with it."""
        value, _ = self._lookup(section)
        if isinstance(value, Section | dict):
            for name in value if isinstance(value, dict) else type(value).model_fields:
                yield from self.settings(f"{section}.{name}")
        elif value is not None:
            yield section, value

    @cached_property
    def benefit_rules(self) -> Source:
        return Source("benefit rules", inputs={key: self.source(key) for key, _ in self.settings("benefits")})

    @cached_property
    def demographic_basis(self) -> Source:
        keys = [key for section in ("mortality", "demographics") for key, _ in self.settings(section)]
        return Source("demographic assumptions", inputs=self._tables | {key: self.source(key) for key in keys})

    def _lookup(self, key: str) -> tuple[Any, bool]:
        def step(found: tuple[Any, bool], name: str) -> tuple[Any, bool]:
            holder, given = found
            if isinstance(holder, dict):
                return holder[name], given
            return getattr(holder, name), given and name in holder.model_fields_set

        return reduce(step, key.split("."), (self.scheme, True))
