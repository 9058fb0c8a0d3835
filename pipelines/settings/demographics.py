"""The [mortality] and [demographics] tables of scheme.toml, either of which a basis may change.

`schemes.demography` reads the tables of rates that they name. docs/configuration.md explains each key.
"""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, WithJsonSchema, model_validator

from fundline.pipelines.settings.rates import HIGHEST_RATE, LOWEST_RATE, decimal, rate
from fundline.pipelines.settings.toml_model import (
    BySex,
    Name,
    OneOrTable,
    Points,
    Share,
    TableOrFalse,
    TomlTable,
    written_as,
)

SEXES = ("female", "male")  # in the order of each pair of tables in a `Demography`
_YOUNGEST, _OLDEST = 40, 80  # the range of ages at which members may be assumed to retire
_EARLIEST_FROM_DEFERMENT = 50
_WHOLE_AMOUNT = "^[1-9][0-9]*$"

File = Annotated[str, Field(min_length=1)]  # a path, or "soa:NUMBER" for a table of the Society of Actuaries
_Age = Annotated[int, Field(ge=_YOUNGEST, le=_OLDEST)]
_AgeRating = Annotated[int, Field(ge=-20, le=20)]
_Scaling = Annotated[float, BeforeValidator(decimal), Field(ge=0.1, le=5)]
_BaseYear = Annotated[int, Field(ge=1900, le=2100)]


def _year_as_text(value: object) -> object:
    """Let a year that names a period, a sheet or a column be written with no quotation marks."""
    return str(value) if type(value) is int else value


_TEXT_OR_YEAR = {"anyOf": [{"type": "string", "minLength": 1}, {"type": "integer"}]}
_Text = Annotated[str, Field(min_length=1), BeforeValidator(_year_as_text), WithJsonSchema(_TEXT_OR_YEAR)]


def _rate_or_table(value: float | str) -> float | str:
    """Read a number or a percentage as a rate. Any other text is the name of a table, and is left as it is."""
    if isinstance(value, str) and not value.endswith("%"):
        return value
    return rate(value)


RateOrTable = Annotated[
    float | str, BeforeValidator(_rate_or_table), written_as(".", minimum=LOWEST_RATE, maximum=HIGHEST_RATE)
]


class TableSettings(TomlTable):
    """One sex's mortality: a table, and the adjustments made to it."""

    table: File
    sheet: _Text | None = None  # where the rates are in the file, if it has several that could serve this sex
    column: _Text | None = None
    period: _Text | None = None  # which year or years to take from a file that has several, such as "2021-2023"
    ultimate: bool = False  # whether to take the ultimate rates of a select table
    age_rating: _AgeRating = 0  # years added to the age
    scaling: _Scaling = 1.0  # the factor by which the table's rates are multiplied
    improvements: RateOrTable | None = None  # the yearly fall in mortality: one rate, or the name of a table
    improvements_sheet: _Text | None = None
    improvements_column: _Text | None = None
    base_year: _BaseYear | None = None  # the year of the table's own rates

    @model_validator(mode="after")
    def _check_improvements_have_base_year(self) -> Self:
        if (self.improvements is None) != (self.base_year is None):
            raise ValueError("needs improvements and base_year together: the year of the table's own rates")
        return self


class TableChanges(TomlTable):
    """One sex's mortality for a further kind of life, or for a section: a new table, or changes to an inherited one.

    The keys are those of `TableSettings`. `life_settings.py` says which table is inherited.
    """

    table: File | None = None
    sheet: _Text | None = None
    column: _Text | None = None
    period: _Text | None = None
    ultimate: bool | None = None
    age_rating: _AgeRating | None = None
    scaling: _Scaling | None = None
    improvements: RateOrTable | None = None
    improvements_sheet: _Text | None = None
    improvements_column: _Text | None = None
    base_year: _BaseYear | None = None


class TablesBySex(TomlTable):
    """The mortality of one further kind of life, such as dependants. Either sex may be left out."""

    male: TableChanges | None = None
    female: TableChanges | None = None


def _check_amount(key: str) -> str:
    if not re.fullmatch(_WHOLE_AMOUNT, key):
        raise ValueError("should be the band's least yearly pension, as a whole number above 0, such as 20000")
    return key


_Amount = Annotated[str, AfterValidator(_check_amount), written_as(_WHOLE_AMOUNT)]
_FurtherTables = TableOrFalse[TablesBySex]
_Bands = TableOrFalse[dict[_Amount, TablesBySex]]


class LivesSettings(TomlTable):
    """[mortality.sections.NAME]: the changes to [mortality] for one section's members."""

    male: TableChanges | None = None
    female: TableChanges | None = None
    before_retirement: OneOrTable[bool, TablesBySex] | None = None
    dependants: _FurtherTables | None = None
    spouses: _FurtherTables | None = None
    ill_health: _FurtherTables | None = None
    by_pension: _Bands | None = None


class MortalitySettings(TomlTable):
    """The [mortality] table: the members' mortality, with that of any other kinds of life."""

    male: TableSettings
    female: TableSettings
    before_retirement: OneOrTable[bool, TablesBySex] = True  # whether members can die before they retire, or how
    dependants: _FurtherTables | None = None
    spouses: _FurtherTables | None = None
    ill_health: _FurtherTables | None = None
    by_pension: _Bands | None = None
    sections: TableOrFalse[dict[Name, LivesSettings]] | None = None

    @model_validator(mode="after")
    def _check_section_names(self) -> Self:
        names = list(self.sections or ())
        if len({name.lower() for name in names}) < len(names):
            raise ValueError("has sections whose names differ only in case")
        return self


def _by_age_or_sex(table: object) -> str:
    """Tell pydantic which kind of table was written, so that an error message is about that kind alone."""
    is_by_age = isinstance(table, dict) and any(key[:1].isdigit() for key in table)
    return "[one]" if is_by_age else "[table]"


def _check_not_by_both(given: object) -> object:
    if isinstance(given, dict) and given.keys() & SEXES and any(key.isdecimal() for key in given):
        raise ValueError("has both ages and sexes; put the ages within each sex, as in male = { 65 = 0.8, 85 = 0.6 }")
    return given


_MarriedByAge = Annotated[Points[Share], Tag("[one]")]
_MarriedBySex = Annotated[BySex[OneOrTable[Share, Points[Share]]], Tag("[table]")]
_ProportionMarried = Annotated[
    OneOrTable[Share, Annotated[_MarriedByAge | _MarriedBySex, Discriminator(_by_age_or_sex)]],
    BeforeValidator(_check_not_by_both),
]


def _check_age_or_word(given: object) -> object:
    is_age = isinstance(given, int) and _YOUNGEST <= given <= _OLDEST
    if not is_age and given not in ("due", "normal"):
        raise ValueError(f'should be "due", "normal", or a whole age from {_YOUNGEST} to {_OLDEST}')
    return given


def _check_early_retirement_ages(shares: dict[str, float]) -> dict[str, float]:
    for age in shares:
        if not _EARLIEST_FROM_DEFERMENT <= int(age) <= _OLDEST:
            raise ValueError(f"has age {age}, and its ages must be from {_EARLIEST_FROM_DEFERMENT} to {_OLDEST}")
    return shares


_AgeOrWord = Annotated[_Age | Literal["due", "normal"], BeforeValidator(_check_age_or_word)]
_SharesRetiring = Annotated[Points[Share], AfterValidator(_check_early_retirement_ages)]


class BySexAges(BySex[_Age]):
    """An age at which men retire, and one for women. It has a name of its own for the sake of the editors' schemas."""


class DemographicSettings(TomlTable):
    """The [demographics] table: what is assumed of members, apart from their mortality."""

    proportion_married: _ProportionMarried = 0.0
    married_at: Literal["extract", "retirement", "death"] | None = None
    retire_at: OneOrTable[_AgeOrWord, BySexAges] | None = None
    deferred_retirement: TableOrFalse[_SharesRetiring] | None = None
    husband_older_by: int = Field(default=0, ge=-20, le=20)
    proportion_commuted: Share | None = None  # the share of each pension that is taken as cash
    service_table: OneOrTable[File, BySex[File]] | None = None  # the rates at which actives leave or retire early
    salary_scale: OneOrTable[File, BySex[File]] | None = None  # promotional salaries, by age
