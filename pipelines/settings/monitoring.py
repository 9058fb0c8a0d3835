"""The [assets], [triggers] and [stresses] of a scheme."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from fundline.checks.findings import suggestion
from fundline.models.economy.shocks import Shock
from fundline.models.lineage.measures import MEASURES
from fundline.pipelines.settings.rates import decimal
from fundline.pipelines.settings.toml_model import TomlTable

Decimal = Annotated[float, BeforeValidator(decimal)]
TESTS = ("below", "above", "fall", "rise")
_LARGEST = {"ratio": 5, "points": 1, "rate": 0.25}  # beyond which a percentage must have been meant


class AssetSettings(TomlTable):
    hedge_basis: str | None = None
    insured: list[Literal["deferred", "pensioner", "dependant"]] = Field(
        default=["pensioner", "dependant"], min_length=1
    )


class TriggerSettings(TomlTable):
    measure: str
    basis: str | None = None
    part: str | None = None
    below: Decimal | None = None
    above: Decimal | None = None
    fall: Decimal | None = Field(default=None, ge=0)
    rise: Decimal | None = Field(default=None, ge=0)

    @property
    def test(self) -> str:
        return next(name for name in TESTS if getattr(self, name) is not None)

    @field_validator("measure")
    @classmethod
    def _known_measure(cls, measure: str) -> str:
        if measure not in MEASURES or measure.startswith("trigger"):
            raise ValueError(f"is not a measure. {suggestion(measure, MEASURES)}")
        return measure

    @model_validator(mode="after")
    def _one_test(self) -> Self:
        if sum(getattr(self, name) is not None for name in TESTS) != 1:
            raise ValueError(f"needs exactly one of {', '.join(TESTS)}")
        largest = _LARGEST.get(MEASURES[self.measure].unit)
        if largest and abs(getattr(self, self.test)) >= (min(largest, 1) if self.test in TESTS[2:] else largest):
            raise ValueError(f"has too large a {self.test} for {self.measure}; write 95% as 0.95")
        return self


class StressSettings(TomlTable):
    yields: Decimal = Field(default=0.0, ge=-0.05, le=0.05)
    inflation: Decimal = Field(default=0.0, ge=-0.05, le=0.05)
    credit_spreads: Decimal = Field(default=0.0, ge=-0.05, le=0.05)
    equities: Decimal = Field(default=0.0, gt=-1, le=1)
    property: Decimal = Field(default=0.0, gt=-1, le=1)
    longevity: int = Field(default=0, ge=-10, le=10)

    def shock(self) -> Shock:
        return Shock(**self.model_dump(exclude={"longevity"}))

    @model_validator(mode="after")
    def _something(self) -> Self:
        if not self.model_fields_set:
            raise ValueError(f"needs one or more of {', '.join(type(self).model_fields)}")
        return self
