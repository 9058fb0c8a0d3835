"""The [ppf] table of scheme.toml: the level of benefits that the UK's Pension Protection Fund (PPF) would pay.

docs/configuration.md explains each key, and docs/uk-solvency.md says where each default comes from.
"""

from datetime import date
from typing import Literal

from pydantic import Field, field_validator

from fundline.models.liabilities.ppf import PpfLevel
from fundline.pipelines.settings.toml_model import Rate, Share, TomlTable

_DEFAULT = PpfLevel()
_LEAST_CAP = 1000  # a smaller cap on a yearly pension is taken to be a slip, such as a share given for an amount


class PpfSettings(TomlTable):
    """The [ppf] table. `false` drops a date or a cap that is inherited."""

    share_below_pension_age: Share = Field(default=_DEFAULT.share_below_pension_age, gt=0)
    spouse_fraction: Share = _DEFAULT.spouse_fraction
    increase_cap: Rate = Field(default=_DEFAULT.increase_cap, ge=0, le=0.1)
    revaluation_cap_before_2009: Rate = Field(default=_DEFAULT.revaluation_cap_before_2009, ge=0, le=0.1)
    revaluation_cap_after_2009: Rate = Field(default=_DEFAULT.revaluation_cap_after_2009, ge=0, le=0.1)
    pre_1997_increases_from: date | Literal[False] | None = None
    compensation_cap: float | Literal[False] | None = None

    @field_validator("compensation_cap")
    @classmethod
    def _check_cap(cls, cap: float | Literal[False] | None) -> float | Literal[False] | None:
        if cap is not None and cap is not False and cap < _LEAST_CAP:
            raise ValueError("should be a yearly pension, such as 40000, or false for no cap")
        return cap

    @property
    def level(self) -> PpfLevel:
        """This table in the form that the valuation uses."""
        return PpfLevel(
            share_below_pension_age=self.share_below_pension_age,
            spouse_fraction=self.spouse_fraction,
            increase_cap=self.increase_cap,
            revaluation_cap_before_2009=self.revaluation_cap_before_2009,
            revaluation_cap_after_2009=self.revaluation_cap_after_2009,
            pre_1997_increases_from=self.pre_1997_increases_from or None,
            compensation_cap=self.compensation_cap or None,
        )
