"""fundline.toml"""

from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, field_validator, model_validator

from fundline.checks.columns import INDEX_SERIES, RATE_SERIES
from fundline.checks.findings import suggestion
from fundline.pipelines.settings.file_layout import Spelling
from fundline.pipelines.settings.layers import DatedSettings, Defaults
from fundline.pipelines.settings.reports import ReportSettings
from fundline.pipelines.settings.toml_model import TomlTable

Currency = Annotated[str, Field(pattern=r"^[A-Z]{3}$")]


class Checks(TomlTable):
    stale_after_days: int = Field(default=7, ge=0, le=31)


class StoreSettings(TomlTable):
    readable_by: Literal["owner", "group", "everyone"] = "owner"


class VendorSeries(TomlTable):
    source: str
    unit: Literal["percent", "decimal", "index"]


class VendorCurve(TomlTable):
    name: str
    unit: Literal["percent", "decimal"]
    compounding: Literal["continuous", "annual", "half_yearly"]
    terms: dict[str, Annotated[float, Field(gt=0, le=150)]] = Field(min_length=2)


class MarketFile(Spelling):
    match: str = Field(min_length=1)
    prefer: bool = False
    currency: Currency | None = None
    date_column: str | None = None
    name_column: str | None = None
    value_column: str | None = None
    series: dict[str, VendorSeries] = Field(default_factory=dict)
    curve: VendorCurve | None = None

    @property
    def spelling(self) -> dict[str, Any]:
        return self.model_dump(include=set(Spelling.model_fields), exclude_unset=True)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.curve and (self.series or self.name_column or not self.currency):
            raise ValueError("has a curve, which needs a currency and cannot go with series or name_column")
        if self.value_column and self.series and not self.name_column:
            raise ValueError("has value_column, which would be ignored without name_column")
        for name, series in self.series.items():
            if name in (RATE_SERIES if series.unit == "index" else INDEX_SERIES):
                raise ValueError(f"gives {name} a unit that it cannot have")
        return self


UNDESCRIBED = MarketFile(match="*")


def web_address(url: str) -> str:
    if urlsplit(url).scheme not in ("http", "https") or not urlsplit(url).hostname:
        raise ValueError("should be a web address that starts https://")
    return url


def _cron(schedule: str) -> str:
    if len(schedule.split()) != 5:
        raise ValueError('should have five fields, as in "0 7 * * 1-5"')
    return schedule


class Refresh(TomlTable):
    sources: dict[Annotated[str, Field(pattern=r"^[a-z0-9_-]{1,60}$")], Annotated[str, AfterValidator(web_address)]] = (
        Field(default_factory=dict)
    )
    schedule: Annotated[str, AfterValidator(_cron)] = "0 7 * * *"
    timeout_seconds: float = Field(default=120, gt=0, le=3600)
    retries: int = Field(default=3, ge=0, le=10)


class Schedule(TomlTable):
    monthly: Annotated[str, AfterValidator(_cron)] = "0 6 5 * *"
    watch_seconds: int = Field(default=60, ge=0, le=86_400)


class Compute(TomlTable):
    workers: int | None = Field(default=None, ge=1, le=256)
    batch_size: int = Field(default=100, ge=1, le=10_000)
    cluster: str | None = Field(default=None, pattern=r"^(tcp|tls)://.+:\d+$")

    @model_validator(mode="after")
    def _one_or_other(self) -> Self:
        if self.workers and self.cluster:
            raise ValueError("has workers, which a cluster would ignore")
        return self


class Alerts(TomlTable):
    webhook: Annotated[str, AfterValidator(web_address)] | None = None
    webhook_variable: str | None = Field(default=None, min_length=1)

    @model_validator(mode="after")
    def _one_or_other(self) -> Self:
        if self.webhook and self.webhook_variable:
            raise ValueError("takes webhook or webhook_variable, and not both")
        return self


class FirmSettings(Defaults, DatedSettings):
    name: str = Field(min_length=1)
    invented: bool = False
    currency: Currency | None = None
    series: dict[str, str | list[str]] = Field(default_factory=dict)
    files: list[MarketFile] = Field(default_factory=list)
    refresh: Refresh = Refresh()
    schedule: Schedule = Schedule()
    compute: Compute = Compute()
    alerts: Alerts = Alerts()
    checks: Checks = Checks()
    reports: ReportSettings = ReportSettings()
    store: StoreSettings = StoreSettings()

    def described(self, file: str) -> MarketFile:
        """The first table that matches the end of the file's path."""
        path = "/" + file.replace("\\", "/").lower()
        return next((each for each in self.files if fnmatchcase(path, f"*/{each.match.lower()}")), UNDESCRIBED)

    @field_validator("series")
    @classmethod
    def _known_series(cls, mapping: dict[str, Any]) -> dict[str, Any]:
        known = (*RATE_SERIES, *INDEX_SERIES)
        for name in mapping:
            if name not in known:
                raise ValueError(f"names {name}, which is not a series in use. {suggestion(name, known)}")
        return mapping
