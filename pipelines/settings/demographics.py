"""The [mortality] and [demographics] tables of scheme.toml, either of which a basis may change.

`schemes.demography` reads the tables of rates that they name. docs/configuration.md explains each key.
"""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fundline.pipelines.settings.rates import HIGHEST_RATE, LOWEST_RATE, decimal, rate
from fundline.pipelines.settings.toml_model import BySex, OneOrTable, Points, Share, TomlTable, written_as

File = Annotated[str, Field(min_length=1)]  # a path, or "soa:NUMBER" for a table of the Society of Actuaries
_Age = Annotated[int, Field(ge=40, le=80)]
_Amount = Annotated[str, Field(pattern=r"^[1-9][0-9]*$")]  # a yearly pension, used as a key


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
    period: str | None = None  # which years to take from national life tables, such as "2021-2023"
    ultimate: bool = False  # whether to take the ultimate rates of a select table
    age_rating: int = Field(default=0, ge=-20, le=20)  # years added to the age
    # The factor by which the table's rates are multiplied.
    scaling: Annotated[float, BeforeValidator(decimal)] = Field(default=1.0, ge=0.1, le=5)
    improvements: RateOrTable | None = None  # the yearly fall in mortality: one rate, or the name of a table
    base_year: int | None = Field(default=None, ge=1900, le=2100)  # the year of the table's own rates

    @model_validator(mode="after")
    def _check_improvements_have_base_year(self) -> Self:
        if (self.improvements is None) != (self.base_year is None):
            raise ValueError("needs improvements and base_year together: the year of the table's own rates")
        return self


class TablesBySex(TomlTable):
    """The mortality of one kind of life, such as dependants."""

    male: TableSettings
    female: TableSettings


class LivesSettings(TablesBySex):
    """The members' mortality, with that of any other kinds of life."""

    before_retirement: OneOrTable[bool, TablesBySex] = True  # whether members can die before they retire, or how
    dependants: TablesBySex | None = None
    spouses: TablesBySex | None = None
    ill_health: TablesBySex | None = None
    by_pension: dict[_Amount, TablesBySex] | None = None


class MortalitySettings(LivesSettings):
    """The [mortality] table."""

    sections: dict[str, LivesSettings] | None = None


class DemographicSettings(TomlTable):
    """The [demographics] table: what is assumed of members, apart from their mortality."""

    proportion_married: Share | Points[Share] | BySex[OneOrTable[Share, Points[Share]]] = 0.0
    married_at: Literal["extract", "retirement", "death"] | None = None
    retire_at: OneOrTable[_Age | Literal["due", "normal"], BySex[_Age]] | None = None
    deferred_retirement: OneOrTable[Literal[False], Points[Share]] | None = None
    husband_older_by: int = Field(default=0, ge=-20, le=20)
    proportion_commuted: Share | None = None  # the share of each pension that is taken as cash
    service_table: OneOrTable[File, BySex[File]] | None = None  # the rates at which actives leave or retire early
    salary_scale: OneOrTable[File, BySex[File]] | None = None  # promotional salaries, by age
