"""The [assets] table of scheme.toml. docs/configuration.md explains each key."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from fundline.checks.findings import suggestion
from fundline.models.asset_classes import ANNUITIES, LDI, MARKET_CLASSES
from fundline.pipelines.settings.bases import BasisSettings
from fundline.pipelines.settings.toml_model import Rate, TableOrFalse, TomlTable

# Nothing but its name says what a basis is for. These match whole words, once the name is split at each _ or -.
_FUNDING_NAME = re.compile(r"\b(tps?|technical ?(provisions?)?|funding|ongoing)\b")
_BUY_OUT_NAME = re.compile(r"\b(buy ?out|solvency|wind(ing)? ?up|discontinuance)\b")


class CollateralSettings(TomlTable):
    """The [assets.collateral] table: when the LDI calls for more collateral, how much, and what is sold to pay it.

    The limit is on leverage, on headroom, or on both. Headroom is the rise in yields that the collateral can bear.
    """

    max_leverage: float | None = Field(default=None, ge=1, le=50)
    target_leverage: float | None = Field(default=None, ge=1, le=50)
    min_headroom: Rate | None = Field(default=None, gt=0, le=0.1)
    target_headroom: Rate | None = Field(default=None, gt=0, le=0.1)
    sell: list[str]  # asset classes, in the order in which they are sold

    @field_validator("sell")
    @classmethod
    def _check_classes(cls, names: list[str]) -> list[str]:
        for name in names:
            if name in (ANNUITIES, LDI):
                raise ValueError(f"names {name}, which cannot be sold for collateral; leave it out")
            if name not in MARKET_CLASSES:
                raise ValueError(f"names {name}, which is not an asset class. {suggestion(name, MARKET_CLASSES)}")
            if names.count(name) > 1:
                raise ValueError(f"names {name} twice; list each asset class once")
        return names

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.max_leverage is None and self.min_headroom is None:
            raise ValueError("needs max_leverage or min_headroom, the limit at which collateral is called")
        for limit, target in (("max_leverage", "target_leverage"), ("min_headroom", "target_headroom")):
            if (getattr(self, limit) is None) != (getattr(self, target) is None):
                raise ValueError(f"needs both {limit} and {target}, which is the level that a call restores")
        if self.max_leverage and self.target_leverage and self.target_leverage > self.max_leverage:
            raise ValueError("has target_leverage above max_leverage; a call should bring leverage down")
        if self.min_headroom and self.target_headroom and self.target_headroom < self.min_headroom:
            raise ValueError("has target_headroom below min_headroom; a call should raise the headroom")
        return self


class AssetSettings(TomlTable):
    """The [assets] table, which ties liability-driven investments and insured annuities to the liabilities."""

    hedge_basis: str | None = None  # the basis on which hedges are stated and annuities move
    collateral: TableOrFalse[CollateralSettings] | None = None
    # The statuses that insured annuities cover.
    insured: list[Literal["deferred", "pensioner", "dependant"]] = Field(
        default=["pensioner", "dependant"], min_length=1
    )
    insured_share: float | None = Field(default=None, gt=0, le=1)  # of each insured member's benefits
    insured_retired_by: date | None = None  # pensioners who retired later are not insured
    insured_basis: str | None = None  # the basis on which asset statements value the annuities


def likely_hedge_bases(bases: Mapping[str, BasisSettings], solvency_basis: str) -> list[str]:
    """The names of the bases that follow gilts, starting with the one on which a hedge is most likely to be quoted.

    Managers usually quote a hedge on technical provisions. So a basis named as such comes first, and one named as a
    buy-out comes after the others. A basis of PPF-level benefits comes last of all. Ties go to the solvency basis, and
    then to the order in the file.
    """

    def rank(name: str) -> tuple[bool, ...]:
        is_for_funding = bool(_FUNDING_NAME.search(_words(name)))
        return bases[name].is_ppf_level, is_named_as_buy_out(name), not is_for_funding, name != solvency_basis

    return sorted((name for name, basis in bases.items() if basis.follows_gilts), key=rank)


def is_named_as_buy_out(basis: str) -> bool:
    return bool(_BUY_OUT_NAME.search(_words(basis)))


def _words(name: str) -> str:
    return re.sub(r"[^a-z]+", " ", name.lower())
