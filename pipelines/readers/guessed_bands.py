"""Settles whether a band that states units reaches a column that it is not known to span.

A CSV file cannot merge cells. So "Monthly" above the pension, with a blank above the salary beside it, may or may not
be true of the salary. Such a band is refused unless the column's own heading, or the user's settings, remove the doubt.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from fundline.checks.declarations import YEARLY_AMOUNT, InputColumn, Table
from fundline.checks.findings import Finding
from fundline.pipelines.readers.source_columns import SourceColumn
from fundline.pipelines.readers.unit_words import units_of_heading
from fundline.pipelines.readers.vocabulary import Vocabulary
from fundline.pipelines.settings.file_layout import TIMES_A_YEAR, setting


def with_guesses_settled(
    columns: Sequence[SourceColumn], sources: Mapping[str, Sequence[int]], vocabulary: Vocabulary
) -> tuple[list[SourceColumn], list[Finding]]:
    """Returns the columns without the bands that are overruled or in doubt, and an error for each that is in doubt."""
    settled = list(columns)
    findings = []
    for declared in vocabulary.table.columns:
        for place in sources.get(declared.name, ()) if declared.unit.startswith("currency") else ():
            for band in columns[place].guessed:
                column = settled[place]
                without_band = replace(column, labels=tuple(label for label in column.labels if label != band))
                key = _key_for_units_in(band)
                is_part_of_name = vocabulary.usual_column(without_band) is not vocabulary.usual_column(column)
                if key is None or is_part_of_name or (key == "per" and declared.unit != YEARLY_AMOUNT):
                    continue
                settled[place] = without_band
                if not _is_stated(key, without_band, declared, vocabulary):
                    findings.append(_band_in_doubt(band, key, declared, vocabulary.table))
    return settled, findings


def units_not_repeated(
    columns: Sequence[SourceColumn], sources: Mapping[str, Sequence[int]], vocabulary: Vocabulary
) -> Iterator[Finding]:
    """Generates an error where a later block repeats a heading, but not the band or the unit that went with it."""
    for declared in vocabulary.table.columns:
        own = [columns[place] for place in sources.get(declared.name, ()) if columns[place].labels]
        for earlier, later in combinations(own, 2):
            if (earlier.position, earlier.labels[-1]) != (later.position, later.labels[-1]):
                continue
            for label in set(earlier.all_labels) - set(later.all_labels):
                key = _key_for_units_in(label)
                if key and not _is_stated(key, later, declared, vocabulary):
                    problem = f"has {label!r} with its first heading, but not where that heading is repeated"
                    remedy = "Give every block's heading its own units, such as Annual, Monthly or £000."
                    yield Finding(problem, remedy, column=declared.name)


def _band_in_doubt(band: str, key: str, declared: InputColumn, table: Table) -> Finding:
    units = units_of_heading(band)
    if key == "scale":
        choices = [setting(table.name, (key, declared.name), scale) for scale in (units.scale, 1)]
        remedy = f"If the band is true of it, add {choices[0]}. If not, add {choices[1]}."
    elif units.period in TIMES_A_YEAR:
        choices = [setting(table.name, (key, declared.name), period) for period in (units.period, "year")]
        remedy = f"If the band is true of it, add {choices[0]}. If its amounts are yearly, add {choices[1]}."
    else:
        remedy = "Give the period in the column's own heading."
    problem = f"may or may not be under the band {band!r}, which stands to its left and is not merged"
    return Finding(problem, remedy, column=declared.name)


def _key_for_units_in(band: str) -> str | None:
    """The key of the layout that would say what a band says, or None if the band would change no amount."""
    units = units_of_heading(band)
    if units.period not in (None, "year"):
        return "per"
    return "scale" if units.scale not in (None, 1) else None


def _is_stated(key: str, column: SourceColumn, declared: InputColumn, vocabulary: Vocabulary) -> bool:
    """Whether a column's period or scale is given by its other labels, or by the settings."""
    own_units = units_of_heading(" ".join(column.all_labels))
    given = vocabulary.layout.per if key == "per" else vocabulary.layout.scale
    is_set = (
        any(name == declared.name or column.is_called(name) for name in given) if isinstance(given, dict) else given
    )
    return bool(is_set or (own_units.period if key == "per" else own_units.scale))
