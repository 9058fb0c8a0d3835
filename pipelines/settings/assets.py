"""The [assets] table of scheme.toml. docs/configuration.md explains each key."""

from datetime import date
from typing import Literal

from pydantic import Field

from fundline.pipelines.settings.toml_model import TomlTable


class AssetSettings(TomlTable):
    """The [assets] table, which ties liability-driven investments and insured annuities to the liabilities."""

    hedge_basis: str | None = None  # the basis on which hedges are stated and annuities move
    # The statuses that insured annuities cover.
    insured: list[Literal["deferred", "pensioner", "dependant"]] = Field(
        default=["pensioner", "dependant"], min_length=1
    )
    insured_share: float | None = Field(default=None, gt=0, le=1)  # of each insured member's benefits
    insured_retired_by: date | None = None  # pensioners who retired later are not insured
    insured_basis: str | None = None  # the basis on which asset statements value the annuities
