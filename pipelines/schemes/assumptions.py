"""A scheme's settings, each cited from the file and the date that set it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any

from fundline.checks.findings import Finding
from fundline.models.lineage.nodes import Node, Source
from fundline.pipelines.settings.cited import Cited
from fundline.pipelines.settings.layers import Layer, holds
from fundline.pipelines.settings.scheme import SchemeSettings
from fundline.pipelines.settings.toml_model import validated
from fundline.pipelines.workspace.input_file import InputFile

# Left unset, these fall back on the market of 1999, which no one should sign by accident.
_DATED_DEFAULTS = ("discount", "inflation", "salary_growth", "par_dividend_yield", "real_salary_growth")
_INHERITING = re.compile(r"^bases\.[^.]+\.|(?<=^benefits\.)sections\.[^.]+\.")


class Assumptions(Cited):
    """Those in force at one time."""

    def __init__(self, layers: Sequence[Layer], document: dict[str, Any]) -> None:
        self._layers, self.document = layers, document
        self.file = next(layer.file for layer in layers if not layer.of_firm)
        self.scheme = validated(self.file, self.document, SchemeSettings, self.place)
        self.benefits = self.scheme.rules
        super().__init__(self.file, self.scheme)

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

    def place(self, key: str) -> tuple[str, str]:
        """Of a key that is missing, that of the table that lacks it."""
        table = key
        while table and not self.layer(table):
            table = table.rpartition(".")[0]
        layer = self.layer(table) if table else None
        return (layer.file.name, layer.prefix + key) if layer else (self.file.name, key)

    def _as_given(self, key: str, value: Any) -> Source:
        layer = self.layer(written := self.as_written(key)) or self._layers[-1]
        return Source(key, str(value), layer.file.cite(layer.prefix + written), content=layer.file.name)

    def _by_default(self, key: str, value: Any) -> Source:
        default = super()._by_default(key, value)
        if not (key.startswith("bases.") and key.rpartition(".")[2] in _DATED_DEFAULTS):
            return default
        problem = f"{key} is not set, so the {value:.0%} of Head et al. (1999) is used"
        doubt = Finding(problem, "Set it.", self.place(key)[0], severity="warning", kind="plausibility")
        return replace(default, remarks=(doubt,))

    def layout_source(self, table: str, at: date) -> dict[str, Node]:
        """The mapping of a file's headings, codes and periods, if it has one."""
        key = f"files.{self.scheme.files.key(table, at)}"
        given = self.scheme.files.of(table, at).model_dump_json(exclude_unset=True)
        return {} if given == "{}" else {key: Source(key, given, self.file.cite(key), self.file.name)}

    def as_written(self, key: str) -> str:
        """Sections and bases inherit, so a value may stand higher up in the file."""
        return key if holds(self.document, key) else _INHERITING.sub("", key)

    @cached_property
    def benefit_rules(self) -> Source:
        return self.source("projections" if self.scheme.projections else "benefits")
