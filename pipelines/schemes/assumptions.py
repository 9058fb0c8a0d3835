"""A scheme's settings as they stand on one date, each traceable to the file and the table that set it.

The settings come in layers: the firm's defaults, the scheme's own file, and any dated changes in either.
`settings.layers` merges them, with later layers overriding earlier ones. This module validates the result, and finds
the layer from which each setting came. That goes into the setting's `Source`, which is what a user sees on tracing a
published number back to the setting.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Any

from fundline.checks.findings import Finding, Refusal
from fundline.models.liabilities.benefits import Benefits
from fundline.models.lineage.nodes import Node, Source
from fundline.pipelines.settings.benefit_changes import benefit_history
from fundline.pipelines.settings.cited import CitedSettings
from fundline.pipelines.settings.layers import Layer, has_key
from fundline.pipelines.settings.scheme import SchemeSettings
from fundline.pipelines.settings.toml_file import validated
from fundline.pipelines.settings.toml_model import overridden
from fundline.pipelines.workspace.input_file import InputFile

# If a basis leaves one of these unset, it takes the value in Head et al. (1999), which nobody should sign by accident.
_DEFAULTS_FROM_1999 = ("discount", "inflation", "salary_growth", "par_dividend_yield", "real_salary_growth")
# Matches "bases.NAME." at the start of a key, or "sections.NAME." after "benefits.".
_BASIS_OR_SECTION = re.compile(r"^bases\.[^.]+\.|(?<=^benefits\.)sections\.[^.]+\.")
_NO_PLAN_BASES = {"valuation": False, "target": False}  # drops the tables of [funding] that name the plan's bases


class Assumptions(CitedSettings):
    """The settings in force for a scheme at one time. A key is a dotted path, such as "bases.gilts.premium"."""

    def __init__(self, layers: Sequence[Layer], document: dict[str, Any]) -> None:
        """Validate `document`, which is the result of merging `layers`. Refuse it if it has a mistake."""
        self._layers = layers
        self.document = document
        self.file = next(layer.file for layer in layers if not layer.of_firm)  # the scheme's own scheme.toml
        self._refuse_undated_break_of_salary_link()
        self._benefit_history = benefit_history(layers)
        self.scheme_settings = self._validated_settings()
        self.benefits = self.scheme_settings.rules
        super().__init__(self.file, self.scheme_settings)

    def _refuse_undated_break_of_salary_link(self) -> None:
        undated = next(layer.document for layer in self._layers if not layer.of_firm)
        for key, value in _written_values("benefits", undated.get("benefits")):
            if key.endswith(".salary_link") and value is False:
                problem = f"{key} is false, which needs the date on which the actives left service"
                raise Refusal(Finding(problem, "Put it in a table such as [from.2024-03-31.benefits].", self.file.name))

    def _validated_settings(self) -> SchemeSettings:
        settings = validated(self.file, self.document, SchemeSettings, self.place)
        if not self._benefit_history:
            return settings
        settings = settings.after_changes(self.benefits_to_date)
        for fault in settings.faults_of_bases():  # the earlier benefits may have followed another index
            raise Refusal(Finding(fault, "Keep it for the benefits before the dated change.", self.file.name))
        return settings

    def differ_beyond_benefits(self, other: "Assumptions") -> bool:
        """Whether these assumptions are a different set from `other`, for any reason but a change of benefits."""
        if self.benefit_change_days == other.benefit_change_days:
            return self is not other
        return self.document | {"benefits": None} != other.document | {"benefits": None}

    @property
    def benefits_to_date(self) -> list[Benefits]:
        """The undated benefits and those after each dated change in force, or nothing if there has been no change."""
        return [benefits.rules for benefits in self._benefit_history]

    @property
    def benefit_change_days(self) -> list[date]:
        """The date of each [from.DATE.benefits] table that is in force, in order."""
        return [benefits.layer.day for benefits in self._benefit_history[1:]]

    def with_basis(self, name: str, settings: dict[str, Any]) -> "Assumptions":
        """Return these assumptions with one basis in place of all the others.

        The [assets] table is dropped too, since it may name one of the bases that were replaced. For the same reason,
        the new basis takes the place of any that is named for winding up.
        """
        tables = {"solvency_basis": name, "bases": {name: settings}, "assets": {}}
        if has_key(self.document, "funding.winding_up.basis"):
            tables["funding"] = overridden(self.document["funding"], {"winding_up": {"basis": name}})
        if has_key(self.document, "funding.valuation") or has_key(self.document, "funding.target"):
            tables["funding"] = overridden(tables.get("funding", self.document["funding"]), _NO_PLAN_BASES)
        return self._with_tables(tables, self.file)

    def with_benefits(self, basis: str, benefits: object) -> "Assumptions":
        """Return these assumptions with the key `benefits` set on one basis, as to "ppf"."""
        bases = self.document["bases"] | {basis: self.document["bases"][basis] | {"benefits": benefits}}
        change = Layer(self.file, {"bases": {basis: {"benefits": benefits}}})
        return Assumptions([*self._layers, change], self.document | {"bases": bases})

    def with_stress(self, name: str, shocks: dict[str, Any], given_in: str) -> "Assumptions":
        """Return these assumptions with one stress in place of all the others. It is cited as set in `given_in`."""
        return self._with_tables({"stresses": {name: shocks}}, InputFile(given_in, b""))  # a name, with no contents

    def _with_tables(self, tables: dict[str, Any], file: InputFile) -> "Assumptions":
        return Assumptions([*self._layers, Layer(file, tables)], self.document | tables)

    def layer_setting(self, key: str) -> Layer | None:
        """Return the layer whose value of a key is in force, or None if no layer sets the key."""
        for layer in reversed(self._layers):
            if layer.has(key):
                return layer
        return None

    def place(self, key: str) -> tuple[str, str]:
        """Return the name of the file that sets a key, and the key as it is written there.

        For a key that is not set, the file is the one that sets the nearest table enclosing the key.
        """
        nearest = key
        while nearest:
            layer = self.layer_setting(nearest)
            if layer:
                return layer.file.name, layer.prefix + key
            nearest = nearest.rpartition(".")[0]
        return self.file.name, key

    def as_written(self, key: str) -> str:
        """Return the key under which a value stands in the files, which differs if a basis or section inherits it.

        For example, "bases.gilts.mortality.male.table" may be written only as "mortality.male.table".
        """
        return key if has_key(self.document, key) else _BASIS_OR_SECTION.sub("", key)

    def layout_source(self, table: str, at: date) -> dict[str, Node]:
        """Return {key: source} for the [files] setting that gives a data file's layout at a date, or {} if unset."""
        key = f"files.{self.scheme_settings.files.key(table, at)}"
        layout = self.scheme_settings.files.layout_for(table, at).model_dump_json(exclude_unset=True)
        if layout == "{}":
            return {}
        return {key: Source(key, value=layout, citation=self.file.cite(key), content=self.file.name)}

    @cached_property
    def benefit_rules(self) -> Source:
        """The source that cites the [benefits] table, or the [projections] table of a scheme with no member data."""
        rules = self.source("projections" if self.scheme_settings.projections else "benefits")
        if not self._benefit_history:
            return rules
        return replace(rules, inputs={**rules.inputs, **self._benefit_change_sources()})

    def _benefit_change_sources(self) -> dict[str, Source]:
        """A source for each dated table of benefits, whose inputs are the settings that the table replaced."""
        sources = {}
        layers_before = []
        for before, after in pairwise(self._benefit_history):
            layers_before.append(before.layer)
            values_after = dict(_written_values("benefits", after.written))
            replaced = {}
            for key, value in _written_values("benefits", before.written):
                if values_after.get(key) != value:
                    layer = next(layer for layer in reversed(layers_before) if layer.has(key))
                    label = f"{key}, until {after.layer.day}"
                    replaced[key] = Source(label, str(value), self.file.cite(layer.prefix + key), self.file.name)
            table = f"{after.layer.prefix}benefits"
            sources[table] = Source(
                "change of benefits", str(after.layer.day), self.file.cite(table), self.file.name, inputs=replaced
            )
        return sources

    def _given_source(self, key: str, value: Any) -> Source:
        """Cite a setting from the layer that sets it."""
        written = self.as_written(key)
        layer = self.layer_setting(written) or self._layers[-1]
        return Source(key, str(value), layer.file.cite(layer.prefix + written), content=layer.file.name)

    def _default_source(self, key: str, value: Any) -> Source:
        """Describe a setting left at its default, with a warning if that default is an economic assumption of 1999."""
        default = super()._default_source(key, value)
        name = key.rpartition(".")[2]
        if not key.startswith("bases.") or name not in _DEFAULTS_FROM_1999:
            return default
        problem = f"{key} is not set, so the {value:.0%} of Head et al. (1999) is used"
        file, _ = self.place(key)
        warning = Finding(problem, "Set it.", file, severity="warning", kind="plausibility")
        return replace(default, remarks=(warning,))


def _written_values(key: str, value: object) -> Iterator[tuple[str, object]]:
    """Generate the dotted key and the value of every setting within some parsed TOML, which stands at `key`."""
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _written_values(f"{key}.{name}", inner)
    else:
        yield key, value
