"""An asset valuation method and its parameters: a basis's asset_value, or one of a study's [[methods]]."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from fundline.checks.findings import suggestion
from fundline.models.assets.catalogue import ADJUSTED, ASSET_METHODS, JUDGEMENTS, defaults_of
from fundline.pipelines.settings.file_layout import Layout
from fundline.pipelines.settings.rates import whole_portfolio
from fundline.pipelines.settings.toml_model import Day, Points, Rate, Share, TomlTable


def known_method(code: str) -> str:
    """In any case of letters."""
    codes = {each.lower(): each for each in ASSET_METHODS}
    if code.lower() not in codes:
        hint = suggestion(code, codes)
        hint = next((hint.replace(low, each) for low, each in codes.items() if f" {low}?" in hint), None) or ""
        raise ValueError(f"is not an asset valuation method. {hint or '`fundline manual asset-values` lists them.'}")
    return codes[code.lower()]


def _every_year(weights: dict[str, float]) -> dict[str, float]:
    years = [str(year) for year in range(1, len(weights) + 1)]
    if set(weights) != set(years):
        raise ValueError("should give every year from 1, as in { 1 = 0.5, 2 = 0.3, 3 = 0.2 }")
    return whole_portfolio({year: weights[year] for year in years})


def _in_order(dated: dict[str, float]) -> dict[str, float]:
    return dict(sorted(dated.items()))


Years = Annotated[int, Field(ge=1, le=100)]
AboveNil = Annotated[Share, Field(gt=0)]


class AssetValueSettings(TomlTable):
    """A key left unset takes the method's own default."""

    method: str
    reason: str | None = Field(default=None, pattern=r"\S")
    interest: Rate | None = None
    rate: Rate | None = None
    start: Literal["book", "market"] | None = None
    scope: Literal["equities", "fund"] | None = None
    release: Literal["realised_gains", "disposals"] | None = None
    lots: Literal["first_in", "last_in", "average"] | None = None
    base: str | None = None
    cap: Share | None = None
    share: Share | None = None
    margin: Share | None = None
    band: Share | None = None
    corridor: Share | None = None
    range: AboveNil | None = None
    optimum: AboveNil | None = None
    power: float | None = Field(default=None, gt=0, le=20)
    years: Years | None = None
    trend_years: Years | None = None
    weights: Annotated[Points[Share], AfterValidator(_every_year)] | None = None
    scale_by_book: bool | None = None
    mean_yield: Rate | None = Field(default=None, gt=0)
    selling_expenses: Rate | None = Field(default=None, ge=0)
    dividend_growth: Rate | None = None
    price_growth: Rate | None = None
    government_rate: Rate | None = None
    other_bond_rate: Rate | None = None
    share_rate: Rate | None = None
    interest_change: Rate | None = None
    adjustments: Annotated[dict[Day, float], AfterValidator(_in_order)] | None = None
    levels: Annotated[dict[Day, Share], AfterValidator(_in_order)] | None = None

    _known = field_validator("method")(known_method)

    @field_validator("base")
    @classmethod
    def _of_class_five(cls, base: str) -> str:
        if (base := known_method(base)) not in ADJUSTED:
            raise ValueError(f"should be one of {', '.join(ADJUSTED)}")
        return base

    @model_validator(mode="after")
    def _suits_method(self) -> Self:
        given, takes = self.model_fields_set - {"method", "reason"}, defaults_of(self.method, self.base)
        if unused := sorted(given - takes.keys()):
            raise ValueError(f"sets {', '.join(unused)}, which {self.method} would ignore; it takes {', '.join(takes)}")
        if {"years", "weights"} <= given:
            raise ValueError("sets both years and weights; the weights say how many years there are")
        if not self.reason and (judged := sorted(given & {*JUDGEMENTS, ASSET_METHODS[self.method].judgement})):
            raise ValueError(f"needs a reason, since its {judged[0]} is a judgement")
        if self.interest_change and (self.interest_change > 0) != (self.method == "I.d"):
            raise ValueError("has an interest_change of the wrong sign: I.d raises the rate, and IV.b lowers it")
        return self


class StudyFiles(TomlTable):
    history: Layout = Layout()
    holdings: Layout = Layout()
    transactions: Layout = Layout()
    month_ends: Layout = Layout()


class AssetStudySettings(TomlTable):
    methods: list[AssetValueSettings] = Field(default_factory=list)
    files: StudyFiles = StudyFiles()
