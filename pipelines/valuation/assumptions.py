"""A scheme's settings, as sources that figures can cite."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from functools import cached_property
from typing import Any

from fundline.checks.findings import Finding
from fundline.models.economy.index import Forward, by_year
from fundline.models.lineage.nodes import Node, Source
from fundline.models.lineage.terms import Term
from fundline.pipelines.readers.files import InputFile
from fundline.pipelines.settings.document import Section, scale, validated
from fundline.pipelines.settings.layers import Layer, holds
from fundline.pipelines.settings.scheme import Scheme

# Left unset, these fall back on the market of 1999, which no one should sign by accident.
_DATED_DEFAULTS = ("discount", "inflation", "salary_growth", "par_dividend_yield", "real_salary_growth")
_INHERITING = re.compile(r"^bases\.[^.]+\.|(?<=^benefits\.)sections\.[^.]+\.")


def _leaves(key: str, value: object) -> Iterator[tuple[str, Any]]:
    if not isinstance(value, dict | Section):
        yield from [(key, value)] * (value is not None)
        return
    for name, each in (value if isinstance(value, dict) else vars(value)).items():
        if each is not None:
            yield from _leaves(f"{key}.{name}", each)


class Assumptions:
    """Those in force at one time."""

    def __init__(self, layers: Sequence[Layer], document: dict[str, Any]) -> None:
        self._layers, self.document = layers, document
        self.file = next(layer.file for layer in layers if not layer.of_firm)
        self.scheme = validated(self.file, self.document, Scheme, self._place)
        self.benefits = self.scheme.rules
        self._sources: dict[str, Source] = {}
        self._found: dict[str, tuple[Any, bool]] = {"": (self.scheme, True)}
        self._settings: dict[str, list[tuple[str, Any]]] = {}

    def with_basis(self, name: str, settings: dict[str, Any]) -> "Assumptions":
        """As if the file had that basis alone."""
        return self._with({"solvency_basis": name, "bases": {name: settings}, "assets": {}}, self.file)

    def with_stress(self, name: str, shocks: dict[str, Any], given_in: str) -> "Assumptions":
        return self._with({"stresses": {name: shocks}}, InputFile(given_in, b""))

    def _with(self, tables: dict[str, Any], file: InputFile) -> "Assumptions":
        return Assumptions([*self._layers, Layer(file, tables)], self.document | tables)

    def layer(self, key: str) -> Layer | None:
        """The one that sets a key."""
        return next((layer for layer in reversed(self._layers) if layer.has(key)), None)

    def _place(self, key: str) -> tuple[str, str]:
        """Of a key that is missing, that of the table that lacks it."""
        table = key
        while table and not self.layer(table):
            table = table.rpartition(".")[0]
        layer = self.layer(table) if table else None
        return (layer.file.name, layer.prefix + key) if layer else (self.file.name, key)

    def source(self, key: str) -> Source:
        """The setting at a dotted key, or the group of those under it."""
        if key not in self._sources:
            self._sources[key] = self._source(key)
        return self._sources[key]

    def _source(self, key: str) -> Source:
        value, given = self._lookup(key)
        if isinstance(value, Section | dict):
            return Source(key, inputs={each: self.source(each) for each, _ in self.settings(key)})
        if given:
            layer = self.layer(written := self.as_written(key)) or self._layers[-1]
            return Source(key, str(value), layer.file.cite(layer.prefix + written), content=layer.file.name)
        remarks = []
        if key.startswith("bases.") and key.rpartition(".")[2] in _DATED_DEFAULTS:
            problem = f"{key} is not set, so the {value:.0%} of Head et al. (1999) is used"
            remarks.append(Finding(problem, "Set it.", self._place(key)[0], severity="warning", kind="plausibility"))
        return Source(f"{key}, by default", str(value), remarks=tuple(remarks))

    def layout_source(self, table: str, at: date) -> dict[str, Node]:
        """The mapping of a file's headings, codes and periods, if it has one."""
        key = f"files.{self.scheme.files.key(table, at)}"
        given = self.scheme.files.of(table, at).model_dump_json(exclude_unset=True)
        return {} if given == "{}" else {key: Source(key, given, self.file.cite(key), self.file.name)}

    def term(self, key: str) -> Term:
        """Of a rate given by year, the first year's."""
        value, _ = self._lookup(key)
        number = scale(value).at(1) if isinstance(value, dict) else value
        return Term.naming(key.rpartition(".")[2], self.source(key), float(number))

    def rate(self, key: str) -> Forward:
        value, _ = self._lookup(key)
        return by_year(scale(value)) if isinstance(value, dict) else float(value)

    def settings(self, section: str) -> list[tuple[str, Any]]:
        """Each key under a section that has a value, with it."""
        if section not in self._settings:
            self._settings[section] = list(_leaves(section, self._lookup(section)[0]))
        return self._settings[section]

    def is_given(self, key: str) -> bool:
        return self._lookup(key)[1]

    def as_written(self, key: str) -> str:
        """Sections and bases inherit, so a value may stand higher up in the file."""
        return key if holds(self.document, key) else _INHERITING.sub("", key)

    @cached_property
    def benefit_rules(self) -> Source:
        return self.source("projections" if self.scheme.projections else "benefits")

    def _lookup(self, key: str) -> tuple[Any, bool]:
        if key not in self._found:
            table, _, name = key.rpartition(".")
            holder, given = self._lookup(table)
            if isinstance(holder, dict):
                self._found[key] = holder[name], given
            else:
                self._found[key] = getattr(holder, name), given and name in holder.model_fields_set
        return self._found[key]
