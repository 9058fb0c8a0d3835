"""The tables under [funding] that record what was agreed: the formal valuation, the schedule and the target.

docs/plan.md explains each key.
"""

import datetime
from collections.abc import Iterator, Mapping
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fundline.checks.findings import suggestion
from fundline.pipelines.settings.bases import BasisSettings
from fundline.pipelines.settings.rates import decimal
from fundline.pipelines.settings.toml_model import Rate, Share, TomlTable

_PAYMENTS_A_YEAR = {"monthly": 12, "quarterly": 4, "yearly": 1}
# Each kind of contribution is known by the key that gives its size. These are the other keys that it may have.
_KEYS_OF_EACH_KIND = {
    "yearly_amount": {"starts", "ends", "paid", "increase", "first_increase"},
    "amount": {"on"},
    "rate": {"starts", "ends"},
}
_METHODS_THAT_ADJUST_THE_LIABILITY = ("mva", "mva_notional")
_HIGHEST_TARGET = 2


class FormalValuationSettings(TomlTable):
    """The last formal valuation, as it was signed, and any extra return that its recovery plan counts on."""

    date: datetime.date
    basis: str
    assets: float = Field(gt=0)  # with any buy-in, at its value on the basis
    liability: float = Field(gt=0)
    outperformance: Rate = Field(default=0.0, ge=0, le=0.05)  # what the fund is to earn over the discount rate
    outperformance_until: datetime.date | None = None

    @model_validator(mode="after")
    def _check_outperformance(self) -> Self:
        if self.outperformance and not self.outperformance_until:
            raise ValueError("has outperformance, which needs outperformance_until, the recovery plan's last day")
        if self.outperformance_until and not self.outperformance:
            raise ValueError("has outperformance_until, which would be ignored without outperformance")
        if self.outperformance_until and self.outperformance_until <= self.date:
            raise ValueError("has an outperformance_until that is not after its date")
        return self


class ContributionSettings(TomlTable):
    """One line of a schedule of contributions: a regular amount, a one-off sum, or a rate on salaries."""

    yearly_amount: float | None = Field(default=None, ge=1)
    amount: float | None = Field(default=None, ge=1)
    rate: Share | None = None
    on: datetime.date | None = None
    starts: datetime.date | None = None  # the day of the first instalment, or the first day of the rate
    ends: datetime.date | None = None  # the last day on which anything can fall due
    paid: Literal["monthly", "quarterly", "yearly"] = "monthly"
    increase: Rate = Field(default=0.0, ge=0)
    first_increase: datetime.date | None = None

    @property
    def first_day(self) -> datetime.date:
        """The first day on which anything falls due."""
        first_day = self.on or self.starts
        assert first_day
        return first_day

    @property
    def payments_a_year(self) -> int:
        return _PAYMENTS_A_YEAR[self.paid]

    @model_validator(mode="after")
    def _check_keys_agree(self) -> Self:
        kinds = [key for key in _KEYS_OF_EACH_KIND if key in self.model_fields_set]
        if len(kinds) != 1:
            raise ValueError("needs exactly one of yearly_amount, amount (for a one-off sum) and rate (on salaries)")
        (kind,) = kinds
        for key in sorted(self.model_fields_set - _KEYS_OF_EACH_KIND[kind] - {kind}):
            allowed = ", ".join(sorted(_KEYS_OF_EACH_KIND[kind]))
            raise ValueError(f"has {key}, which would be ignored with {kind}; that kind of line takes {allowed}")
        if kind == "amount" and not self.on:
            raise ValueError("needs on, the day on which the sum is due")
        if kind != "amount" and not self.starts:
            raise ValueError("needs starts, the first day on which it is due")
        if self.ends and self.ends < self.first_day:
            raise ValueError("ends before it starts")
        if self.first_increase and not self.increase:
            raise ValueError("has first_increase, which would be ignored without increase")
        if self.first_increase and self.first_increase <= self.first_day:
            raise ValueError("has a first_increase that is not after starts; give the yearly_amount as it is at first")
        return self


class TargetSettings(TomlTable):
    """A long-term target: a funding level to be reached on a basis by a date."""

    basis: str
    level: Annotated[float, BeforeValidator(decimal)] = Field(default=1.0, gt=0)
    date: datetime.date

    @model_validator(mode="after")
    def _check_level(self) -> Self:
        if self.level > _HIGHEST_TARGET:
            raise ValueError("has too large a level; write 105% as 1.05")
        return self


def why_not_projected(basis: BasisSettings) -> str | None:
    """The end of a sentence that says why a plan cannot be projected on a basis, or None if it can be."""
    if basis.is_ppf_level:
        return "which values the PPF's benefits; a plan needs the scheme's own"
    if basis.method in _METHODS_THAT_ADJUST_THE_LIABILITY:
        return "whose market value adjustment to the liability cannot be projected"
    return None


def faults_of_plan_bases(
    plan_basis: str, target: TargetSettings | Literal[False] | None, bases: Mapping[str, BasisSettings]
) -> Iterator[str]:
    """Report each basis on which the plan or its target cannot be projected."""
    names = {"funding.valuation.basis (by default the solvency basis)": plan_basis}
    if target:
        names["funding.target.basis"] = target.basis
    for key, name in names.items():
        if name not in bases:
            yield f"{key} is not a basis. {suggestion(name, bases)}"
            return
        if reason := why_not_projected(bases[name]):
            yield f"{key} is {name}, {reason}"
    if target and target.basis != plan_basis:
        for name in (plan_basis, target.basis):
            if bases[name].asset_value or bases[name].method == "traditional":
                yield f"funding.target.basis differs from the plan's, so bases.{name} must take assets at market value"
