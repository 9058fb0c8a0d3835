"""Works out which of a sheet's columns is which declared column.

A column is known by the first of these that the sheet has: the name that the user's settings give for it, its declared
headings, or its further headings in usual_headings.py. A heading that differs only by its units, such as "Monthly
Pension", counts among the last.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from fundline.checks.declarations import InputColumn, Table
from fundline.pipelines.readers.source_columns import SourceColumn, columns_called, joined, normalised_heading
from fundline.pipelines.readers.unit_words import units_of_heading, without_units
from fundline.pipelines.readers.usual_headings import PENSIONS_BY_STATUS, further_headings, tranche_columns
from fundline.pipelines.settings.file_layout import Layout, Summed

# The ranks of headings, best first. A column of text takes its own name ahead of any alias, since a file may well have
# both "member_id" and "ref".
_OWN_NAME, _DECLARED, _FURTHER, _FOR_SOME_STATUSES = range(4)
_DETAILS = re.compile(r"(?i)\s+(details?|data|information|info)$")  # as in the band "Spouse's details"
_ANOTHER_PERSON = re.compile(r"(?i)spouse|partner|widow|reversion|beneficiar|contingent")


class _Meaning(NamedTuple):
    rank: int
    column: InputColumn
    statuses: tuple[str, ...] = ()
    fits_with_band: bool = False  # true of "Pension" beneath "Current", and false of it beneath "At leaving"


class Source(NamedTuple):
    """A column of the sheet that a declared column is read from."""

    column: SourceColumn
    statuses: tuple[str, ...] = ()  # the members for whom it is read, if it is not read for all


@dataclass(frozen=True)
class Matches:
    """What the columns under one set of headings stand for. Each key is the name of a declared column."""

    sources: dict[str, list[Source]] = field(default_factory=dict)
    rivals: dict[str, list[SourceColumn]] = field(default_factory=dict)  # where several fit equally well
    ignored: list[SourceColumn] = field(default_factory=list)

    @property
    def found(self) -> set[str]:
        return {*self.sources, *self.rivals}


def names_in_setting(given: str | list[str] | dict[str, str] | Summed) -> dict[str, tuple[str, ...]]:
    """Each heading in an entry of the layout's `columns`, with the statuses that it is for, if it is not for all."""
    if isinstance(given, Summed):
        return dict.fromkeys(given.sum, ())
    if not isinstance(given, dict):
        return dict.fromkeys([given] if isinstance(given, str) else given, ())
    by_status = dict(given)
    if "pensioner" in given:
        by_status.setdefault("dependant", given["pensioner"])
    return {name: tuple(status for status in by_status if by_status[status] == name) for name in by_status.values()}


class Vocabulary:
    """The headings that stand for a table's columns, under the user's layout.

    Pass `allow_units=False` where the amounts will not be converted from the units that their headings state.
    """

    def __init__(self, table: Table, layout: Layout, allow_units: bool = True) -> None:
        self.table = table
        self.layout = layout
        self._allow_units = allow_units
        self._meanings: dict[str, _Meaning] = {}
        for heading, meaning in sorted(self._usual_meanings(), key=lambda pair: pair[1].rank):
            self._meanings.setdefault(normalised_heading(heading), meaning)

    def _usual_meanings(self) -> Iterator[tuple[str, _Meaning]]:
        for column in self.table.columns:
            yield column.name, _Meaning(_OWN_NAME if column.type == "text" else _DECLARED, column)
            yield from ((alias, _Meaning(_DECLARED, column)) for alias in column.aliases)
            yield from ((alias, _Meaning(_FURTHER, column)) for alias in further_headings(self.table, column))
        pensions = tranche_columns(self.table)
        if len(pensions) == 1:
            for heading, statuses in PENSIONS_BY_STATUS.items():
                yield heading, _Meaning(_FOR_SOME_STATUSES, pensions[0], statuses)

    @property
    def essential(self) -> set[str]:
        """The names of the columns that every record must fill."""
        return {column.name for column in self.table.columns if not column.optional and not column.blank}

    def usual_column(self, column: SourceColumn) -> InputColumn | None:
        """The declared column that a sheet's column would usually be, whatever the settings say."""
        meaning = self._meaning_of(column)
        return meaning.column if meaning else None

    def match(self, columns: Sequence[SourceColumn]) -> Matches:
        """Matches the columns under one set of headings to the declared columns."""
        matches = Matches()
        claimed = self._match_by_settings(columns, matches)
        for name in self.layout.ignore:
            matches.ignored.extend(column for column in columns_called(name, columns) if column not in claimed)

        candidates: dict[str, list[tuple[SourceColumn, _Meaning]]] = {}
        for column in columns:
            meaning = self._meaning_of(column)
            is_free = meaning and column not in claimed and column not in matches.ignored
            if meaning and is_free and meaning.column.name not in self.layout.columns:
                candidates.setdefault(meaning.column.name, []).append((column, meaning))
        for name, fitting in candidates.items():
            best = _best_fitting(fitting)
            if len(best) == 1 and self._is_for_all_but_for_its_band(best[0].column):
                best = [Source(best[0].column)]
            statuses = [source.statuses for source in best]
            if len(set(statuses)) == len(statuses):
                matches.sources[name] = best
            else:
                matches.rivals[name] = [source.column for source in best]
        return matches

    def _is_for_all_but_for_its_band(self, column: SourceColumn) -> bool:
        """Whether a heading names no status by itself, as with "Pension" beneath "Accrued"."""
        meaning = self._meaning_of_reading(column.labels[-1:])
        return meaning is not None and not meaning.statuses

    def _match_by_settings(self, columns: Sequence[SourceColumn], matches: Matches) -> list[SourceColumn]:
        """Adds the columns that the layout names to `matches`, and returns them."""
        claimed = []
        for declared in self.table.columns:
            if declared.name not in self.layout.columns:
                continue
            for name, statuses in names_in_setting(self.layout.columns[declared.name]).items():
                called = columns_called(name, columns)
                is_spouses = declared.name.startswith("spouse_")
                called = [column for column in called if _is_another_persons(column) == is_spouses] or called
                claimed += called
                if len(called) == 1:
                    matches.sources.setdefault(declared.name, []).append(Source(called[0], statuses))
                elif called:
                    matches.rivals[declared.name] = called
        return claimed

    def _meaning_of(self, column: SourceColumn) -> _Meaning | None:
        """What a column's labels mean. The reading that uses the most of them says which column it is."""
        meanings = [meaning for reading in column.readings() if (meaning := self._meaning_of_reading(reading))]
        if not meanings:
            return None
        declared = meanings[0].column
        if declared.unit.startswith("currency") and column.unit and units_of_heading(column.unit).rate_per:
            return None  # a share of the total, beside the amounts themselves
        if _is_another_persons(column) and declared in tranche_columns(self.table):
            return None
        if meanings[0].statuses:
            return meanings[0]
        best = min((meaning for meaning in meanings if meaning.column is declared), key=lambda meaning: meaning.rank)
        if column.unit and units_of_heading(column.unit).period not in (None, "year"):
            best = best._replace(rank=max(best.rank, _FURTHER))
        with_bands = {joined(reading) for reading in column.readings()} - {joined(column.labels[-1:])}
        return best._replace(fits_with_band=not with_bands.isdisjoint(self._meanings))

    def _meaning_of_reading(self, labels: tuple[str, ...]) -> _Meaning | None:
        if not normalised_heading(labels[-1]):
            return None
        labels = (*(_DETAILS.sub("", band) for band in labels[:-1]), labels[-1])
        exact = self._meanings.get(joined(labels))
        if exact or not self._allow_units or not any(map(str.isalpha, labels[-1])):
            return exact
        meaning = self._meanings.get(joined([without_units(label) for label in labels]))
        if meaning is None:
            return None
        is_a_rate = any(units_of_heading(label).rate_per for label in labels)
        units_suit = meaning.column.type == "rate" if is_a_rate else meaning.column.unit.startswith("currency")
        return meaning._replace(rank=max(meaning.rank, _FURTHER)) if units_suit else None


def _is_another_persons(column: SourceColumn) -> bool:
    """Whether a band such as "Spouse" is over a column whose own heading does not say whose it is."""
    is_under_such_a_band = any(_ANOTHER_PERSON.search(band) for band in column.labels[:-1])
    return is_under_such_a_band and not _ANOTHER_PERSON.search(column.labels[-1])


def _best_fitting(candidates: list[tuple[SourceColumn, _Meaning]]) -> list[Source]:
    """The best of the columns that could be one declared column. The member's own come before a spouse's."""

    def order(candidate: tuple[SourceColumn, _Meaning]) -> tuple[bool, int, bool]:
        column, meaning = candidate
        is_anothers = _is_another_persons(column) and not meaning.column.name.startswith("spouse_")
        return is_anothers, meaning.rank, not meaning.fits_with_band

    best = min(map(order, candidates))
    return [Source(column, meaning.statuses) for column, meaning in candidates if order((column, meaning)) == best]
