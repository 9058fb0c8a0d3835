"""The tables of scheme.toml that say what is monitored each month: [triggers.NAME] and [stresses.NAME].

docs/configuration.md explains each key.
"""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from fundline.checks.findings import suggestion
from fundline.models.economy.shocks import Shock
from fundline.models.lineage.measures import MEASURES
from fundline.pipelines.settings.rates import decimal
from fundline.pipelines.settings.toml_model import TomlTable

Decimal = Annotated[float, BeforeValidator(decimal)]  # a number of any size, which may be written as a percentage
TRIGGER_TESTS = ("below", "above", "fall", "rise")
# A trigger's limit that reaches these sizes must have been meant as a percentage, such as 95 for 95%. The size depends
# on the unit of the figure watched: a funding level is a "ratio", and a change in one is in "points".
_TOO_LARGE_A_LEVEL = {"ratio": 5, "points": 1, "rate": 0.25}
_TOO_LARGE_A_CHANGE = {"ratio": 1, "points": 1, "rate": 0.25}


class TriggerSettings(TomlTable):
    """A limit that is tested each month on one published figure.

    The figure is chosen by its `measure` (such as "liability"), its `basis`, and any `part` (such as "pensioner").
    `below` and `above` limit the figure itself. `fall` and `rise` limit its change since the month before.
    `action` says what has been agreed for a breach. Reports print it, and no figure depends on it.
    """

    measure: str
    basis: str | None = None
    part: str | None = None
    below: Decimal | None = None
    above: Decimal | None = None
    fall: Decimal | None = Field(default=None, ge=0)
    rise: Decimal | None = Field(default=None, ge=0)
    action: str | None = None

    @property
    def test(self) -> str:
        """The kind of limit that is set: below, above, fall or rise."""
        return next(name for name in TRIGGER_TESTS if getattr(self, name) is not None)

    @field_validator("measure")
    @classmethod
    def _check_measure(cls, measure: str) -> str:
        if measure not in MEASURES or measure.startswith("trigger"):
            raise ValueError(f"is not a measure. {suggestion(measure, MEASURES)}")
        return measure

    @field_validator("action")
    @classmethod
    def _check_action(cls, action: str | None) -> str | None:
        if action is not None and not action.strip():
            raise ValueError("is blank; say what has been agreed for a breach, or leave the key out")
        return action

    @model_validator(mode="after")
    def _check_limit(self) -> Self:
        tests_set = [name for name in TRIGGER_TESTS if getattr(self, name) is not None]
        if len(tests_set) != 1:
            raise ValueError(f"needs exactly one of {', '.join(TRIGGER_TESTS)}")
        too_large = _TOO_LARGE_A_CHANGE if self.test in ("fall", "rise") else _TOO_LARGE_A_LEVEL
        unit = MEASURES[self.measure].unit
        if unit in too_large and abs(getattr(self, self.test)) >= too_large[unit]:
            raise ValueError(f"has too large a {self.test} for {self.measure}; write 95% as 0.95")
        return self


class StressSettings(TomlTable):
    """Sudden moves that are applied together. A fall is negative.

    The first three are added to yearly rates. `equities` and `property` are proportional changes in market value.
    """

    yields: Decimal = Field(default=0.0, ge=-0.05, le=0.05)
    inflation: Decimal = Field(default=0.0, ge=-0.05, le=0.05)
    credit_spreads: Decimal = Field(default=0.0, ge=-0.05, le=0.05)
    equities: Decimal = Field(default=0.0, gt=-1, le=1)
    property: Decimal = Field(default=0.0, gt=-1, le=1)
    longevity: int = Field(default=0, ge=-10, le=10)  # years by which every life is rated younger

    def shock(self) -> Shock:
        """Return the part of the stress that moves the market."""
        return Shock(**self.model_dump(exclude={"longevity"}))

    @model_validator(mode="after")
    def _check_not_empty(self) -> Self:
        if not self.model_fields_set:
            raise ValueError(f"needs one or more of {', '.join(type(self).model_fields)}")
        return self
