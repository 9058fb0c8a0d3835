"""Looks settings up by key, and gives each a `Source` so that a result can be traced back to it.

A key is a dotted path, such as "bases.gilts.premium". A `Source` cites a setting: it gives the value, and the file and
key that set it. A `Term` is a number with its source attached, which keeps track of its inputs through arithmetic.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from fundline.models.economy.index import Forward, monthly_forward_rates
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term
from fundline.pipelines.settings.mistakes import is_margin, wide_margin_warning
from fundline.pipelines.settings.toml_model import TomlTable, scale
from fundline.pipelines.workspace.input_file import InputFile


class _Setting(NamedTuple):
    value: Any
    is_given: bool  # whether the user set the value, as opposed to leaving the default


class CitedSettings:
    """The validated settings of one file. Each can be looked up as a plain value, a source or a term."""

    def __init__(self, file: InputFile, settings: TomlTable | dict[str, Any]) -> None:
        self.file = file
        # Each of these remembers its answers by key. The empty key is the whole file.
        self._looked_up = {"": _Setting(settings, is_given=True)}
        self._sources: dict[str, Source] = {}
        self._listings: dict[str, list[tuple[str, Any]]] = {}

    def value(self, key: str) -> Any:
        """Return a setting's value, which may be its default, or may be a whole table."""
        return self._look_up(key).value

    def is_given(self, key: str) -> bool:
        """Whether the user set the key, as opposed to leaving it at its default."""
        return self._look_up(key).is_given

    def term(self, key: str, year: int = 1) -> Term:
        """Return a number as a term that cites its setting. A rate that is given by year has its value in `year`."""
        value = self.value(key)
        number = scale(value).at(year) if isinstance(value, dict) else value
        name = key.rpartition(".")[2]
        return Term.naming(name, self.source(key), float(number))

    def rate(self, key: str, months_gone: float = 0.0) -> Forward:
        """Return a yearly rate: one number, or if it is given by year, an array of the rate in each future month.

        `months_gone` is the time since the start of year 1.
        """
        value = self.value(key)
        return monthly_forward_rates(scale(value), months_gone) if isinstance(value, dict) else float(value)

    def settings(self, section: str) -> list[tuple[str, Any]]:
        """List the key and value of every setting under a table, at any depth. Those with no value are left out."""
        if section not in self._listings:
            self._listings[section] = list(_flattened(section, self.value(section)))
        return self._listings[section]

    def place(self, key: str) -> tuple[str, str]:
        """Return the name of the file that sets a key, and the key as it is written there."""
        return self.file.name, key

    def source(self, key: str) -> Source:
        """Return the source that cites a setting. A table's source lists the source of every setting in it."""
        if key not in self._sources:
            self._sources[key] = self._new_source(key)
        return self._sources[key]

    def _new_source(self, key: str) -> Source:
        value, is_given = self._look_up(key)
        if isinstance(value, TomlTable | dict):
            return Source(key, inputs={inner_key: self.source(inner_key) for inner_key, _ in self.settings(key)})
        source = self._given_source(key, value) if is_given else self._default_source(key, value)
        if is_margin(key):  # such as a premium over gilts, where 0.25 may be a slip for 0.25%
            file, written_key = self.place(key)
            warning = wide_margin_warning(file, written_key, value)
            if warning:
                return replace(source, remarks=(*source.remarks, warning))
        return source

    def _given_source(self, key: str, value: Any) -> Source:
        return Source(key, str(value), self.file.cite(key), content=self.file.name)

    def _default_source(self, key: str, value: Any) -> Source:
        return Source(f"{key}, by default", str(value))

    def _look_up(self, key: str) -> _Setting:
        """Find a setting in the table that contains it. The setting counts as given only if that table was too."""
        if key not in self._looked_up:
            table_key, _, name = key.rpartition(".")
            table, table_is_given = self._look_up(table_key)
            if isinstance(table, dict):
                setting = _Setting(table[name], table_is_given)
            else:
                setting = _Setting(getattr(table, name), table_is_given and name in table.model_fields_set)
            self._looked_up[key] = setting
        return self._looked_up[key]


def _flattened(key: str, value: object) -> Iterator[tuple[str, Any]]:
    """Generate the key and value of a setting, or of every setting within a table. Values of None are left out."""
    if isinstance(value, TomlTable):
        value = vars(value)
    if isinstance(value, dict):
        for name, inner in value.items():
            if inner is not None:  # most keys are not set
                yield from _flattened(f"{key}.{name}", inner)
    elif value is not None:
        yield key, value
