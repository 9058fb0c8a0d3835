"""Finds what a layout's `per` and `scale` say of each group of amounts, and writes those keys for remedies."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from fundline.checks.declarations import YEARLY_AMOUNT, InputColumn, Table
from fundline.checks.findings import Finding, suggestion
from fundline.pipelines.readers.amount_groups import Amounts, amount_columns, is_sum_of_money, sources_of
from fundline.pipelines.readers.records import Records
from fundline.pipelines.readers.source_columns import SourceColumn, columns_called, normalised_heading
from fundline.pipelines.readers.unit_claims import Aspect
from fundline.pipelines.readers.vocabulary import names_in_setting
from fundline.pipelines.settings.file_layout import SCALES, Layout, setting, toml_key, where_set

AS_STATED = "as_stated"  # the user vouches for whatever the file says
_KEY_FOR_ASPECT = {"period": "per", "scale": "scale"}
_WORD_FOR_SCALE = {number: word for word, number in SCALES.items()}


class Setting(NamedTuple):
    value: Any  # such as "month" or 1000.0
    is_particular: bool  # whether it is for just this column of the sheet


class UnitSettings:
    """The settings for the units of one sheet's amounts."""

    def __init__(self, layout: Layout, records: Records, table: Table) -> None:
        self._layout = layout
        self._table = table
        self._columns = records.columns
        self._sources = {column: sources_of(records, column) for column in amount_columns(table)}
        self._names = {column.name for column in table.columns}
        scales = layout.scale if isinstance(layout.scale, dict) else {}
        self._periods = {key: per for key, per in layout.per.items() if per not in SCALES}
        self._scales: dict[str, Any] = {key: per for key, per in layout.per.items() if per in SCALES} | scales

    def of(self, aspect: Aspect, group: Amounts) -> Setting | None:
        """The setting for a group's period or scale. A key that is its heading comes before one that is its column."""
        by_key = self._periods if aspect == "period" else self._scales
        for key, value in by_key.items():
            if key not in self._names and group.source in columns_called(key, self._columns):
                return Setting(SCALES.get(value, value), is_particular=True)
        if group.column.name in by_key:
            value = by_key[group.column.name]
            # A statement with a column for each date is one column to the user.
            return Setting(SCALES.get(value, value), not self._is_one_of_several(group))
        if "pension" in by_key and self._is_tranche_by_row(group.column):
            return Setting(SCALES.get(by_key["pension"], by_key["pension"]), is_particular=True)
        for_all: Any = self._layout.scale
        if aspect == "scale" and group.is_sum_of_money and for_all is not None and not isinstance(for_all, dict):
            return Setting(SCALES.get(for_all, for_all), is_particular=sum(map(bool, self._sources.values())) == 1)
        return None

    def quoted(self, aspect: Aspect, values: Iterable[tuple[Amounts, Any]]) -> str:
        """The settings that give each of some groups' columns a value, as a remedy quotes them."""
        by_key: dict[str, Any] = {}
        for_all = self._layout.scale
        if aspect == "scale" and for_all is not None and not isinstance(for_all, dict):
            # A scale by column takes the place of the scale for all, so the other columns must be given theirs.
            money = [column for column, sources in self._sources.items() if sources and is_sum_of_money(column)]
            by_key = {column.name: for_all for column in money}
        for group, value in values:
            by_key[self._key_for(group.source) if self._is_one_of_several(group) else group.column.name] = value
        where = f" {where_set(self._table.name)}"
        settings = []
        for key, value in by_key.items():
            written = _WORD_FOR_SCALE.get(value) or (1 if value == 1 else value)
            settings.append(setting(self._table.name, (_KEY_FOR_ASPECT[aspect], key), written).removesuffix(where))
        return " and ".join(settings) + where

    def faults(self) -> Iterator[Finding]:
        """Generates an error for each key that would be ignored."""
        where = where_set(self._table.name)
        scales = self._layout.scale if isinstance(self._layout.scale, dict) else {}
        if self._layout.scale is not None and not self._sources:
            yield Finding(f"scale {where} would be ignored, since the table has no amounts of money", "Remove it.")
            return
        for name, keys in (("per", self._layout.per), ("scale", scales)):
            for key in keys:
                is_period = name == "per" and key in self._periods
                allowed = [column for column in self._sources if column.unit == YEARLY_AMOUNT or not is_period]
                if not any(self._is_key_for(key, column) for column in allowed):
                    remedy = suggestion(key, [column.name for column in allowed]) if allowed else "Remove it."
                    yield Finding(f"{name}.{toml_key(key)} {where} names no such column", remedy)
                elif name == "scale" and self._layout.per.get(key) in SCALES:
                    yield Finding(f"per and scale {where} both give a scale for {toml_key(key)}", "Remove one.")

    def _is_one_of_several(self, group: Amounts) -> bool:
        """Whether other columns of the sheet, which may have units of their own, give the same declared column."""
        has_several = len(self._sources[group.column]) > 1
        return group.is_yearly and has_several and not self._layout.is_summed(group.column.name)

    def _is_key_for(self, key: str, column: InputColumn) -> bool:
        """Whether a key is a column's name, or a heading that the column has in this or another part of the table."""
        in_settings = names_in_setting(self._layout.columns.get(column.name, []))
        is_in_settings = normalised_heading(key) in map(normalised_heading, in_settings)
        is_here = any(source in self._sources[column] for source in columns_called(key, self._columns))
        return key == column.name or is_in_settings or is_here or (key == "pension" and self._is_tranche_by_row(column))

    def _is_tranche_by_row(self, column: InputColumn) -> bool:
        """Whether a column is a tranche's pension, in an extract that has one column of pensions for all tranches."""
        shares_source = any(other != column and own == self._sources[column] for other, own in self._sources.items())
        is_by_row = (shares_source and self._sources[column]) or "pension" in self._layout.columns
        return column.name.startswith("pension_") and bool(is_by_row)

    def _key_for(self, source: SourceColumn) -> str:
        """A column's heading, or its letter if the heading would be taken for another column."""
        is_plain = source.name not in self._names and columns_called(source.name, self._columns) == [source]
        return source.name if is_plain else source.by_letter
