"""Settings, as sources that figures can cite."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from fundline.models.economy.index import Forward, by_year
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term
from fundline.pipelines.settings.mistakes import is_margin, too_wide
from fundline.pipelines.settings.toml_model import TomlTable, scale
from fundline.pipelines.workspace.input_file import InputFile


def _leaves(key: str, value: object) -> Iterator[tuple[str, Any]]:
    if not isinstance(value, dict | TomlTable):
        yield from [(key, value)] * (value is not None)
        return
    for name, each in (value if isinstance(value, dict) else vars(value)).items():
        if each is not None:
            yield from _leaves(f"{key}.{name}", each)


class Cited:
    def __init__(self, file: InputFile, settings: TomlTable | dict[str, Any]) -> None:
        self.file = file
        self._sources: dict[str, Source] = {}
        self._found: dict[str, tuple[Any, bool]] = {"": (settings, True)}
        self._settings: dict[str, list[tuple[str, Any]]] = {}

    def source(self, key: str) -> Source:
        """The setting at a dotted key, or the group of those under it."""
        if key not in self._sources:
            value, given = self._lookup(key)
            if isinstance(value, TomlTable | dict):
                self._sources[key] = Source(key, inputs={each: self.source(each) for each, _ in self.settings(key)})
            else:
                source = (self._as_given if given else self._by_default)(key, value)
                doubts = too_wide(*self.place(key), value) if is_margin(key) else ()
                self._sources[key] = replace(source, remarks=(*source.remarks, *doubts)) if doubts else source
        return self._sources[key]

    def _as_given(self, key: str, value: Any) -> Source:
        return Source(key, str(value), self.file.cite(key), content=self.file.name)

    def _by_default(self, key: str, value: Any) -> Source:
        return Source(f"{key}, by default", str(value))

    def place(self, key: str) -> tuple[str, str]:
        """The file that sets a key, and the key there."""
        return self.file.name, key

    def value(self, key: str) -> Any:
        return self._lookup(key)[0]

    def term(self, key: str) -> Term:
        """Of a rate given by year, the first year's."""
        value = self.value(key)
        number = scale(value).at(1) if isinstance(value, dict) else value
        return Term.naming(key.rpartition(".")[2], self.source(key), float(number))

    def rate(self, key: str) -> Forward:
        value = self.value(key)
        return by_year(scale(value)) if isinstance(value, dict) else float(value)

    def settings(self, section: str) -> list[tuple[str, Any]]:
        """Each key under a section that has a value, with it."""
        if section not in self._settings:
            self._settings[section] = list(_leaves(section, self.value(section)))
        return self._settings[section]

    def is_given(self, key: str) -> bool:
        return self._lookup(key)[1]

    def _lookup(self, key: str) -> tuple[Any, bool]:
        if key not in self._found:
            table, _, name = key.rpartition(".")
            holder, given = self._lookup(table)
            if isinstance(holder, dict):
                self._found[key] = holder[name], given
            else:
                self._found[key] = getattr(holder, name), given and name in holder.model_fields_set
        return self._found[key]
