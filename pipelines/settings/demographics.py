"""The [mortality] and [demographics] of scheme.toml."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from fundline.pipelines.settings.rates import HIGHEST, LOWEST, decimal, rate
from fundline.pipelines.settings.toml_model import BySex, OneOrTable, Share, TomlTable, written_as

File = Annotated[str, Field(min_length=1)]


def _rate_or_table(given: float | str) -> float | str:
    return given if isinstance(given, str) and not given.endswith("%") else rate(given)


RateOrTable = Annotated[float | str, BeforeValidator(_rate_or_table), written_as(".", minimum=LOWEST, maximum=HIGHEST)]


class TableSettings(TomlTable):
    table: File
    period: str | None = None
    ultimate: bool = False
    age_rating: int = Field(default=0, ge=-20, le=20)
    scaling: Annotated[float, BeforeValidator(decimal)] = Field(default=1.0, ge=0.1, le=5)
    improvements: RateOrTable | None = None
    base_year: int | None = Field(default=None, ge=1900, le=2100)

    @model_validator(mode="after")
    def _dated(self) -> Self:
        if (self.improvements is None) != (self.base_year is None):
            raise ValueError("needs improvements and base_year together: the year of the table's own rates")
        return self


class MortalitySettings(TomlTable):
    male: TableSettings
    female: TableSettings
    before_retirement: bool = True


class DemographicSettings(TomlTable):
    proportion_married: Share = 0.0
    husband_older_by: int = Field(default=0, ge=-20, le=20)
    proportion_commuted: Share | None = None
    service_table: OneOrTable[File, BySex[File]] | None = None
    salary_scale: OneOrTable[File, BySex[File]] | None = None
