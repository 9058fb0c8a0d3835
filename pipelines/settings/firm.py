"""The contents of fundline.toml, which holds the settings of a whole workspace: one firm and all its schemes.

`FirmSettings` is the file, and each other class is one of its tables. docs/configuration.md explains each key.
"""

from datetime import date as Day
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from fundline.checks.columns import INDEX_SERIES, RATE_SERIES, SERIES_IN_USE
from fundline.checks.findings import suggestion
from fundline.pipelines.settings.addresses import AddressName, WebAddress
from fundline.pipelines.settings.alerts import Alerts
from fundline.pipelines.settings.file_layout import CellFormat
from fundline.pipelines.settings.layers import DatedSettings, Defaults
from fundline.pipelines.settings.reports import ReportSettings
from fundline.pipelines.settings.toml_model import TomlTable

Currency = Annotated[str, Field(pattern=r"^[A-Z]{3}$")]


class Checks(TomlTable):
    """The [checks] table."""

    # The most days by which a month's last market observation may fall before the month's end.
    stale_after_days: int = Field(default=7, ge=0, le=31)


class StoreSettings(TomlTable):
    """The [store] table, which says who may read the stored figures and data."""

    readable_by: Literal["owner", "group", "everyone"] = "owner"


class ScenarioSettings(TomlTable):
    """The [scenarios] table, which chooses the economic model for `fundline study funding` if no option does."""

    model: Literal["history", "wilkie", "cairns"] | None = None


class VendorSeries(TomlTable):
    """One series in a data vendor's file."""

    source: str  # what the file calls the series
    unit: Literal["percent", "decimal", "basis_points", "index"]


class VendorCurve(TomlTable):
    """The yield curve in a data vendor's file."""

    name: str
    unit: Literal["percent", "decimal", "basis_points"]
    compounding: Literal["continuous", "annual", "half_yearly"]
    # This maps the file's name for each point on the curve to the point's term in years. Names such as 6M and 10Y
    # are understood without it.
    terms: Annotated[dict[str, Annotated[float, Field(gt=0, le=150)]], Field(min_length=2)] | None = None
    kind: Literal["spot", "forward"] | None = None  # a forward rate is for the year that ends at its term
    date: Day | None = None  # for a file of one curve that does not give its date


class MarketFile(CellFormat):
    """A [[files]] table, which describes the market files whose paths match a pattern."""

    match: str = Field(min_length=1)  # such as "vendor/*.csv"
    prefer: bool = False  # whether these files are believed over others that have the same month
    currency: Currency | None = None
    date_column: str | None = None
    # In a file with a row for each series and date, these are the headings of the series' names and of their values.
    # In a file with a row for each term of a curve, they are the headings of the terms and of the rates.
    name_column: str | None = None
    value_column: str | None = None
    series: dict[str, VendorSeries] = Field(default_factory=dict)  # the series to read, keyed by Fundline's names
    curve: VendorCurve | None = None
    only: dict[str, str] = Field(default_factory=dict)  # by heading: the text that a row must have to be read
    # For monthly values dated on the first: whether each is its month's close, or the value as the month opens.
    first_of_month: Literal["close", "open"] | None = None
    overrule: list[Annotated[str, Field(min_length=1)]] = Field(
        default_factory=list
    )  # words in the file that are wrong
    ignore: list[str] = Field(default_factory=list)  # the headings and sheets that are deliberately not read

    @property
    def cell_format(self) -> dict[str, Any]:
        """The settings that this table gives for reading cells, such as the sheet and the order of dates."""
        return self.model_dump(include=set(CellFormat.model_fields), exclude_unset=True)

    @model_validator(mode="after")
    def _check_keys_agree(self) -> Self:
        if self.curve and (self.series or not self.currency):
            raise ValueError("has a curve, which needs a currency and cannot go with series")
        if self.only and not (self.series or self.curve or self.name_column):
            raise ValueError("has only, which would be ignored without series, curve or name_column")
        if self.value_column and self.series and not self.name_column:
            raise ValueError("has value_column, which would be ignored without name_column")
        for name, series in self.series.items():
            # A rate cannot be read from an index, nor an index from a rate.
            unsuitable_names = RATE_SERIES if series.unit == "index" else INDEX_SERIES
            if name in unsuitable_names:
                raise ValueError(f"gives {name} a unit that it cannot have")
        return self


UNDESCRIBED = MarketFile(match="*")  # stands for a file that no [[files]] table matches


def _check_cron(schedule: str) -> str:
    if len(schedule.split()) != 5:
        raise ValueError('should have five fields, as in "0 7 * * 1-5"')
    return schedule


CronSchedule = Annotated[str, AfterValidator(_check_cron)]  # minute, hour, day, month and weekday, in UTC


class Refresh(TomlTable):
    """The [refresh] table: which market files to download, and when."""

    sources: dict[AddressName, WebAddress] = Field(default_factory=dict)
    schedule: CronSchedule = "0 7 * * *"  # 07:00 every day
    timeout_seconds: float = Field(default=120, gt=0, le=3600)
    retries: int = Field(default=3, ge=0, le=10)


class Schedule(TomlTable):
    """The [schedule] table: when the monthly job runs unattended."""

    monthly: CronSchedule = "30 7 * * *"  # 07:30 every day, after the refresh; only a month that is due is run
    watch_seconds: int = Field(default=60, ge=0, le=86_400)  # how often to look for changed files; 0 for never


class Compute(TomlTable):
    """The [compute] table: whether valuations run in processes on this machine, or on a Dask cluster."""

    workers: int | None = Field(default=None, ge=1, le=256)
    batch_size: int = Field(default=100, ge=1, le=10_000)  # scheme-months sent to a worker at a time
    cluster: str | None = Field(default=None, pattern=r"^(tcp|tls)://.+:\d+$")

    @model_validator(mode="after")
    def _check_not_both(self) -> Self:
        if self.workers and self.cluster:
            raise ValueError("has workers, which a cluster would ignore")
        return self


class FirmSettings(Defaults, DatedSettings):
    """The whole of fundline.toml. Besides the keys below, it may hold settings that every scheme inherits.

    Those are the `Defaults`, and any `DatedSettings`, which are changes to them from a date.
    """

    name: str = Field(min_length=1)
    invented: bool = False  # whether to label every page as invented data
    currency: Currency | None = None  # of any market series whose file states none
    # Once the files are read, this lets any series stand for one that valuations need, as in gilt_yield = "dgs30".
    series: dict[str, str | list[str]] = Field(default_factory=dict)
    files: list[MarketFile] = Field(default_factory=list)
    refresh: Refresh = Refresh()
    schedule: Schedule = Schedule()
    compute: Compute = Compute()
    alerts: Alerts = Alerts()
    checks: Checks = Checks()
    reports: ReportSettings = ReportSettings()
    scenarios: ScenarioSettings = ScenarioSettings()
    store: StoreSettings = StoreSettings()

    @property
    def series_uses(self) -> dict[str, str]:
        """The [series] table turned about: from the files' name for a series, in lower case, to Fundline's name."""
        uses = {}
        for name, sources in self.series.items():
            for source in [sources] if isinstance(sources, str) else sources:
                uses[source.lower()] = name
        return uses

    def description_of(self, file: str) -> MarketFile:
        """Return the first [[files]] table that matches the end of a file's path, or else `UNDESCRIBED`."""
        path = "/" + file.replace("\\", "/").lower()
        for table in self.files:
            if fnmatchcase(path, f"*/{table.match.lower()}"):
                return table
        return UNDESCRIBED

    @field_validator("series")
    @classmethod
    def _check_series_names(cls, mapping: dict[str, Any]) -> dict[str, Any]:
        known = SERIES_IN_USE
        for name in mapping:
            if name not in known:
                raise ValueError(f"names {name}, which is not a series in use. {suggestion(name, known)}")
        return mapping
