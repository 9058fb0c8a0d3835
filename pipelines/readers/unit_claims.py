"""Gathers a file's *claims* about its amounts. Each is one period, scale or currency, with where it is stated.

Nothing is decided here. units.py weighs the claims against each other, the user's settings and the amounts' size.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import PurePath
from typing import Any, Literal

from fundline.checks.declarations import InputColumn
from fundline.pipelines.readers.amount_groups import Amounts
from fundline.pipelines.readers.labels import Label, labels_of
from fundline.pipelines.readers.parse_numbers import units_after_number
from fundline.pipelines.readers.places import Surroundings
from fundline.pipelines.readers.records import Records
from fundline.pipelines.readers.unit_words import Units, is_only_units, units_in_prose, units_of_heading

Aspect = Literal["period", "scale", "currency"]
_ASPECTS: tuple[Aspect, ...] = ("period", "scale", "currency")
_FORMAT = "the cells' format"
_A_TITLE = re.compile(r"(?i)\b(are|is|extract|report|payroll|run|data|update|return|scheme|plan)\b")
_SPEAKS_OF_AMOUNTS = re.compile(r"(?i)amount|figure|frequency|values\b|\bper\b|\bp\.?c?[mw]\b")
# For the columns whose names hold these words, the subjects by which prose can mean them. The first that fits is taken.
_SUBJECTS_FOR_WORD = {
    "pension|gmp": {"pension", "benefit"},
    "salary|payroll": {"salary"},
    "contributions": {"contribution", "cash flow"},
    "benefits|payments|accrual": {"benefit", "pension", "cash flow"},
    "expenses": {"expense", "cash flow"},
    "transfers": {"transfer", "cash flow"},
    "liability": {"liability"},
    "": {"asset"},
}


class Standing(IntEnum):
    """Where a claim is made, from the nearest to the amounts to the furthest."""

    CELL = 1
    HEADING = 2  # or a band above it, a row of units beneath it, or the format of its cells
    ROW = 3  # a column such as Frequency
    PARTICULAR_PROSE = 4  # a title or a note that says which amounts it means
    PROSE = 5
    NAME = 6  # of the sheet or the file
    HINT = 7  # words that may not be about the amounts


@dataclass(frozen=True)
class Claim:
    aspect: Aspect
    value: Any  # such as "month", 1000.0 or "EUR"
    standing: Standing
    place: str  # for messages, such as "the title"
    words: str
    is_implied: bool = False  # true of the whole pounds that "Value (£)" implies

    @property
    def is_of_format(self) -> bool:
        return self.place == _FORMAT


def subjects_of(column: InputColumn) -> set[str]:
    """The subjects by which a title or a note can mean a column, such as "pension" for pension_gmp."""
    return next(subjects for words, subjects in _SUBJECTS_FOR_WORD.items() if re.search(words, column.name))


def claims_by_group(groups: list[Amounts], records: Records, surroundings: Surroundings) -> dict[Amounts, list[Claim]]:
    """Every claim about each group of amounts, the nearest first."""
    if not groups:
        return {}
    labels = [*labels_of(records, surroundings), *_names(records, surroundings)]
    in_table = {subject for group in groups for subject in subjects_of(group.column)}
    claims = {}
    for group in groups:
        found = [*_in_cells(group), *_in_heading(group), *_in_rows(group)]
        for label in [*(Label(text, "the line above these rows", is_near=True) for text in group.bands), *labels]:
            found += _in_prose(label, group, in_table)
        claims[group] = _as_stored(found, records.sheet.number_formats(group.source.position))
    hints = {group: list(_by_likeness(group, claims)) for group in groups}
    return {group: sorted([*claims[group], *hints[group]], key=lambda claim: claim.standing) for group in groups}


def _claims(units: Units, standing: Standing, place: str) -> list[Claim]:
    standing = standing if units.is_certain else Standing.HINT
    stated = [aspect for aspect in _ASPECTS if getattr(units, aspect)]
    return [Claim(aspect, getattr(units, aspect), standing, place, units.words) for aspect in stated]


def _in_cells(group: Amounts) -> Iterator[Claim]:
    for text in filter(None, (group.sign, group.words)):
        units = units_after_number(text) or Units(currency=text, words=text)  # a code that is not known, such as THB
        # The parser applies only a scale that follows the number, so that of "GBX 950" is left to be applied.
        is_unapplied = text == group.sign and units.scale
        yield from _claims(units, Standing.HEADING if is_unapplied else Standing.CELL, "the cells")


def _in_heading(group: Amounts) -> Iterator[Claim]:
    """The claims in a column's heading, the bands above it and the row of units beneath it."""
    source = group.source
    tranche = re.fullmatch("(?:pension|at_gmp_age)_(.+)", group.column.name)
    for label in reversed(source.all_labels):
        # A tranche may be named "eur" or "pa".
        text = re.sub(rf"(?i)(?<![^\W_]){tranche[1].replace('_', '[ _]')}(?![^\W_])", " ", label) if tranche else label
        units = replace(units_of_heading(text), words=label)
        if label == source.unit:
            claims = _claims(units, Standing.HEADING, "the row beneath the headings")
        elif label == source.labels[-1]:
            claims = _claims(units, Standing.HEADING, "the heading")
        else:
            in_band = (
                [units] if not _A_TITLE.search(label) else [each for each in units_in_prose(label) if each.is_certain]
            )
            claims = [
                claim for each in in_band for claim in _claims(each, Standing.HEADING, "the band above the heading")
            ]
        yield from claims
        if not units.scale and re.search("[£$€]", text):  # "Value (£)" is at odds with a title of "£000"
            yield Claim("scale", 1.0, Standing.HEADING, "the heading", label, is_implied=True)


def _in_rows(group: Amounts) -> Iterator[Claim]:
    for heading, units in group.row_units:
        # "Pay frequency" is as likely to be of pensions as of salaries.
        subjects = units_of_heading(re.sub(r"(?i)\bpay(?![a-z])", "", heading)).subjects | units.subjects
        if not subjects or subjects & subjects_of(group.column):
            yield from _claims(units, Standing.ROW, f"the column {heading!r}")


def _names(records: Records, surroundings: Surroundings) -> list[Label]:
    sheet_name = re.sub(r"(?i)\.(csv|txt|tsv|xls\w?|ods)\b", "", records.sheet.name or "")  # it may be a file in a zip
    file_name = PurePath(surroundings.file.name).stem
    return [Label(sheet_name, "the sheet's name", is_name=True), Label(file_name, "the file's name", is_name=True)]


def _in_prose(label: Label, group: Amounts, in_table: set[str]) -> Iterator[Claim]:
    """The claims that a title, a note or a name makes about a group. `in_table` has the subjects of all the groups."""
    if label.column is not None:
        if label.column == group.source:
            yield from _in_description(label)
        return
    if not group.is_sum_of_money:
        return
    for units in units_in_prose(label.text):
        if not units.is_certain and not _is_about_amounts(units):
            units = replace(units, period=None)
        if units.subjects and not units.subjects & subjects_of(group.column):
            if units.subjects & {*in_table, "other"}:
                continue
            units = replace(units, period=None, is_certain=False)  # as is "Investment report (£000)" for cash flows
        if units.statuses and group.status and group.status not in units.statuses:
            if group.status != "dependant" or "pensioner" not in units.statuses:
                continue
            units = replace(units, is_certain=False)  # "pensioners" may include dependants
        if label.is_name:
            standing = Standing.NAME
        elif units.subjects or units.statuses or label.is_near:
            standing = Standing.PARTICULAR_PROSE
        else:
            standing = Standing.PROSE
        yield from _claims(units, standing, label.place)


def _in_description(label: Label) -> list[Claim]:
    units = units_of_heading(label.text)
    if len(label.text.split()) > 12:  # a long description may well mention other amounts
        units = replace(units, is_certain=False)
    return _claims(units, Standing.PARTICULAR_PROSE, label.place)


def _is_about_amounts(hint: Units) -> bool:
    """Whether a hint of a period deserves any weight. "Monthly pension payroll" does; "Monthly extract" does not."""
    return bool(hint.subjects or hint.statuses or _SPEAKS_OF_AMOUNTS.search(hint.words) or is_only_units(hint.words))


def _as_stored(claims: list[Claim], formats: set[str]) -> list[Claim]:
    """Adds the claims in a column's number formats, and restates every scale for the numbers that the cells store.

    A format can show 650000 as 650. A heading of "£000" then describes what is shown, and the stored number is right.
    """
    divisors = {_divisor_of(number_format) for number_format in formats} or {1}
    for number_format in sorted(formats):
        claims = [*claims, *_claims(_units_of_format(number_format), Standing.HEADING, _FORMAT)]
    restated = []
    for claim in claims:
        if claim.aspect == "scale" and claim.standing != Standing.CELL and claim.value > 1:
            restated += [replace(claim, value=max(claim.value / divisor, 1.0)) for divisor in sorted(divisors)]
        else:
            restated.append(claim)
    return restated


def _divisor_of(number_format: str) -> int:
    """What a format divides a number by to show it: a thousand for each comma after the digits, as in `#,##0,`."""
    digits = re.sub(r'"[^"]*"|\[[^\]]*\]|[\\_*].', "", number_format).split(";")[0]
    commas = re.search(r"[0#?](,+)(?![,0#?])", digits)
    return int(1000 ** len(commas[1])) if commas else 1


def _units_of_format(number_format: str) -> Units:
    """The units that a format shows around a positive number, as `[$€-2] #,##0` and `0.0"m"` do."""
    shown = re.sub(r"\[\$([^\]-]*)[^\]]*\]", r'"\1"', number_format)  # "[$€-2]" is a euro sign and a country
    shown = re.sub(r"\[[^\]]*\]|[_*].", "", shown).split(";")[0]
    parts = re.fullmatch(r'((?:"[^"]*"|[^0#?"])*)[0#?][0#?,. ]*(.*)', shown)
    if not parts:
        return Units()
    before, after = (units_after_number(re.sub(r'["\\]', "", part).strip()) for part in parts.groups())
    return replace(after, currency=after.currency or before.currency, words=number_format)


def _by_likeness(group: Amounts, claims: dict[Amounts, list[Claim]]) -> Iterator[Claim]:
    """Hints for amounts of which nothing is said, from like amounts: a bare "GMP" may be as "Monthly pension" is."""
    said = {claim.aspect for claim in claims[group]}
    for other, others_claims in claims.items():
        if _are_alike(group, other):
            for claim in others_claims:
                if claim.aspect not in said and _may_carry_over(claim, group):
                    yield replace(claim, standing=Standing.HINT, place=f"{claim.place} of other amounts")


def _are_alike(group: Amounts, other: Amounts) -> bool:
    """Whether two groups are both pensions or both salaries of one status, or are both a fund's sums of money."""
    is_same_kind = subjects_of(other.column) == subjects_of(group.column) or not group.is_yearly
    return is_same_kind and group.is_sum_of_money and other.is_sum_of_money and other.status == group.status


def _may_carry_over(claim: Claim, group: Amounts) -> bool:
    """Whether a claim about other amounts raises a doubt about a group."""
    if claim.aspect == "period":
        return group.is_yearly and claim.value != "year" and claim.standing <= Standing.ROW
    if claim.aspect == "scale":  # "250,000" beside "1.2m" is in no doubt
        return claim.value != 1 and claim.standing not in (Standing.CELL, Standing.HINT)
    return False
