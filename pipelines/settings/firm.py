"""fundline.toml"""

from typing import Literal

from pydantic import Field, field_validator

from fundline.checks.columns import INDEX_SERIES, RATE_SERIES
from fundline.checks.findings import suggestion
from fundline.pipelines.settings.document import Section


class Checks(Section):
    stale_after_days: int = Field(default=7, ge=0, le=31)


class Reports(Section):
    engine: Literal["auto", "quarto", "embedded"] = "auto"


class Firm(Section):
    name: str = Field(min_length=1)
    invented: bool = False
    series: dict[str, str] = Field(default_factory=dict)
    checks: Checks = Checks()
    reports: Reports = Reports()

    @field_validator("series")
    @classmethod
    def _known_series(cls, mapping: dict[str, str]) -> dict[str, str]:
        known = (*RATE_SERIES, *INDEX_SERIES)
        for name in mapping:
            if name not in known:
                raise ValueError(f"names {name}, which is not a series in use. {suggestion(name, known)}")
        return mapping
