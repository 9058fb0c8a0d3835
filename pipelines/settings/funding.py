"""The [funding] of scheme.toml."""

from typing import Self

from pydantic import Field, model_validator

from fundline.models.liabilities.benefits import STATUSES
from fundline.pipelines.settings.toml_model import Rate, Share, TomlTable


class RecoverySettings(TomlTable):
    years: float = Field(ge=0.25, le=40)
    outperformance: Rate = Field(default=0.0, ge=0, le=0.05)
    best_estimate: bool = False
    increase: Rate = 0.0

    @model_validator(mode="after")
    def _one_return(self) -> Self:
        if self.best_estimate and self.outperformance:
            raise ValueError("sets both outperformance and best_estimate")
        return self


class FundingSettings(TomlTable):
    contribution_rate: Share | None = None
    deficit_contributions: float | None = Field(default=None, ge=0)
    expenses: float | None = Field(default=None, ge=0)
    spread_years: int | None = Field(default=None, ge=1, le=50)
    membership_growth: Rate | None = None
    entry_age: int | None = Field(default=None, ge=16, le=60)
    recovery: RecoverySettings | None = None
    priority: list[str | list[str]] | None = None

    @property
    def ranks(self) -> list[list[str]]:
        return [[rank] if isinstance(rank, str) else rank for rank in self.priority or ()]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.priority is not None and sorted(name for rank in self.ranks for name in rank) != sorted(STATUSES):
            raise ValueError(f"priority should name each of {', '.join(STATUSES)} once")
        if self.membership_growth is not None and self.spread_years is None:
            raise ValueError("has membership_growth, which would be ignored without spread_years")
        if self.expenses and self.expenses < 1:
            raise ValueError("expenses should be a yearly amount; a basis takes a share as expense_loading")
        return self
