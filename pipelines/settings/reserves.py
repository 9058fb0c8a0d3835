"""The [bases.NAME.reserves.NAME] tables of scheme.toml. Each is an amount that a basis holds on top of the benefits.

docs/configuration.md explains each key.
"""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from fundline.models.liabilities.reserves import Reserve
from fundline.pipelines.settings.toml_model import OneOrTable, Share, TomlTable, written_as

_WHOLE_AMOUNT = "^(0|[1-9][0-9]*)$"
_KINDS = ("amount", "share", "per_member")
_LARGEST_SHARE = 0.25  # a larger share is taken to be a slip, such as 0.5 for 0.5%


def _check_whole_amount(key: str) -> str:
    if not re.fullmatch(_WHOLE_AMOUNT, key):
        raise ValueError("should be a whole amount with no commas, such as 4000000")
    return key


_Money = Annotated[float, Field(ge=0)]
_TierStart = Annotated[str, AfterValidator(_check_whole_amount), written_as(_WHOLE_AMOUNT)]


class PerMember(TomlTable):
    """The amount held for each member of each status."""

    active: _Money
    deferred: _Money
    pensioner: _Money
    dependant: _Money


class ReserveSettings(TomlTable):
    """One reserve. It has just one of `amount`, `share` and `per_member`."""

    amount: _Money | None = None
    share: OneOrTable[Share, dict[_TierStart, Share]] | None = None
    tranches: list[str] | None = Field(default=None, min_length=1)
    per_member: OneOrTable[_Money, PerMember] | None = None
    for_expenses: bool = False

    def rule(self, name: str) -> Reserve:
        """Converts this table to the form that the valuation uses."""
        per_member: dict[str, float] = {}
        if isinstance(self.per_member, PerMember):
            per_member = dict(self.per_member)
        elif self.per_member is not None:
            per_member = dict.fromkeys(PerMember.model_fields, self.per_member)
        return Reserve(
            name=name,
            amount=self.amount or 0.0,
            per_member=per_member,
            tiers=self._tiers(),
            tranches=tuple(dict.fromkeys(self.tranches)) if self.tranches else None,
            for_expenses=self.for_expenses,
        )

    def _tiers(self) -> tuple[tuple[float, float], ...]:
        if isinstance(self.share, dict):
            return tuple(sorted((float(start), share) for start, share in self.share.items()))
        return () if self.share is None else ((0.0, self.share),)

    @model_validator(mode="after")
    def _check_keys_agree(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in _KINDS) != 1:
            raise ValueError("needs just one of amount, share and per_member; give each kind a reserve of its own")
        if self.tranches and self.share is None:
            raise ValueError("has tranches, which would be ignored without share")
        if self.amount and self.amount < 1:
            raise ValueError("has an amount under 1; for a share of the value of the benefits, use share")
        if isinstance(self.share, dict) and "0" not in self.share:
            raise ValueError("needs a share from 0 for its first tier, as in { 0 = 0.05, 4000000 = 0.02 }")
        if any(share > _LARGEST_SHARE for _, share in self._tiers()):
            raise ValueError(f"has a share over {_LARGEST_SHARE:.0%}; shares are decimals, so write 0.5% as 0.005")
        return self
