"""The [funding] table of scheme.toml: the contributions being paid, and how new ones are to be worked out.

docs/configuration.md explains each key.
"""

from typing import Literal, Self

from pydantic import Field, model_validator

from fundline.models.liabilities.benefits import STATUSES
from fundline.pipelines.settings.plan import ContributionSettings, FormalValuationSettings, TargetSettings
from fundline.pipelines.settings.toml_model import Name, Rate, Share, TableOrFalse, TomlTable


class RecoverySettings(TomlTable):
    """A recovery plan, which pays off the deficit over some years. It starts afresh each month."""

    years: float = Field(ge=0.25, le=40)
    outperformance: Rate = Field(default=0.0, ge=0, le=0.05)  # what the fund earns over the discount rate
    best_estimate: bool = False  # whether the fund instead earns the best estimate in [returns]
    increase: Rate = 0.0  # the yearly rise in the payments

    @model_validator(mode="after")
    def _check_one_return(self) -> Self:
        if self.best_estimate and self.outperformance:
            raise ValueError("sets both outperformance and best_estimate")
        return self


class WindingUpSettings(TomlTable):
    """How the cover on winding up is worked out."""

    basis: str | None = None
    order: Literal["statutory", "scheme"] | None = None
    expenses: float | None = Field(default=None, ge=0)  # in place of those that the basis allows for

    @model_validator(mode="after")
    def _check_expenses(self) -> Self:
        if self.expenses and self.expenses < 1:
            raise ValueError("expenses should be an amount; a basis takes a share as expense_loading")
        return self


class FundingSettings(TomlTable):
    """The [funding] table. Amounts are yearly."""

    contribution_rate: Share | None = None  # the share of salaries paid in, by employer and members together
    deficit_contributions: float | None = Field(default=None, ge=0)
    expenses: float | None = Field(default=None, ge=0)
    spread_years: int | None = Field(default=None, ge=1, le=50)  # the period over which a deficit is spread
    membership_growth: Rate | None = None  # the yearly growth in the number of actives over those years
    entry_age: int | None = Field(default=None, ge=16, le=60)  # for the entry age method
    recovery: RecoverySettings | None = None
    # The order of priority of the statuses on winding up. The statuses in an inner list rank equally.
    priority: list[str | list[str]] | None = None
    winding_up: TableOrFalse[WindingUpSettings] | None = None
    valuation: TableOrFalse[FormalValuationSettings] | None = None
    schedule: dict[Name, TableOrFalse[ContributionSettings]] = Field(default_factory=dict)
    target: TableOrFalse[TargetSettings] | None = None

    @property
    def scheduled(self) -> dict[str, ContributionSettings]:
        """The lines of the schedule of contributions by name, without any that has been set to false."""
        return {name: line for name, line in self.schedule.items() if line}

    @property
    def has_plan(self) -> bool:
        """Whether a formal valuation, a schedule of contributions or a long-term target is recorded."""
        return bool(self.valuation or self.scheduled or self.target)

    @property
    def asks_for_cover(self) -> bool:
        """Whether the cover on winding up is to be worked out."""
        return bool(self.priority or self.winding_up)

    @property
    def winding_up_settings(self) -> WindingUpSettings:
        """The `winding_up` table, or an empty one if there is none."""
        return self.winding_up or WindingUpSettings()

    @property
    def ranks(self) -> list[list[str]]:
        """The groups of statuses that rank equally on winding up, first to last. With no priority, all are equal."""
        return [[rank] if isinstance(rank, str) else rank for rank in self.priority or [list(STATUSES)]]

    @model_validator(mode="after")
    def _check_keys_agree(self) -> Self:
        ranked = [status for rank in self.ranks for status in rank]
        if self.priority is not None and sorted(ranked) != sorted(STATUSES):
            raise ValueError(f"priority should name each of {', '.join(STATUSES)} once")
        if self.winding_up_settings.order == "scheme" and not self.priority:
            raise ValueError('winding_up.order is "scheme", which needs priority, the scheme\'s own order')
        if self.membership_growth is not None and self.spread_years is None:
            raise ValueError("has membership_growth, which would be ignored without spread_years")
        if self.expenses and self.expenses < 1:
            raise ValueError("expenses should be a yearly amount; a basis takes a share as expense_loading")
        return self

    @model_validator(mode="after")
    def _check_nothing_is_paid_twice(self) -> Self:
        lines = self.scheduled.values()
        if self.deficit_contributions and any(line.yearly_amount for line in lines):
            raise ValueError(
                "has deficit_contributions and a yearly_amount in its schedule, which could count the same money "
                "twice; put every amount in the schedule, and remove deficit_contributions or set it to 0"
            )
        if self.contribution_rate and any(line.rate is not None for line in lines):
            raise ValueError(
                "has contribution_rate and a rate in its schedule, which could count the same money twice; "
                "put every rate in the schedule, and remove contribution_rate or set it to 0"
            )
        return self
