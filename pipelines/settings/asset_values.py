"""The settings of an asset valuation method, which values a fund at something other than its market value.

They appear as a basis's asset_value, or as one of the [[methods]] of `fundline study assets`. A method is known by
a code such as "V.e". `models.assets.catalogue` lists the methods and their defaults, and docs/asset-values.md explains
each key.
"""

from difflib import get_close_matches
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from fundline.models.assets.catalogue import ADJUSTED_MARKET_CODES, ASSET_METHODS, JUDGEMENT_SETTINGS, default_settings
from fundline.pipelines.settings.file_layout import Layout
from fundline.pipelines.settings.rates import whole_portfolio
from fundline.pipelines.settings.toml_model import Day, Points, Rate, Share, TomlTable


def check_method_code(code: str) -> str:
    """Return a method's code as the catalogue spells it, given in any case. Raise `ValueError` if there is none."""
    codes = {known.lower(): known for known in ASSET_METHODS}
    if code.lower() in codes:
        return codes[code.lower()]
    nearest = get_close_matches(code.lower(), codes, n=1)
    hint = f"Did you mean {codes[nearest[0]]}?" if nearest else "`fundline manual asset-values` lists them."
    raise ValueError(f"is not an asset valuation method. {hint}")


def _check_weights(weights: dict[str, float]) -> dict[str, float]:
    """Check that there is a weight for each year from 1 and that they add up to 1. Return them in order of year."""
    years = [str(year) for year in range(1, len(weights) + 1)]
    if set(weights) != set(years):
        raise ValueError("should give every year from 1, as in { 1 = 0.5, 2 = 0.3, 3 = 0.2 }")
    return whole_portfolio({year: weights[year] for year in years})


def _in_date_order(dated: dict[str, float]) -> dict[str, float]:
    return dict(sorted(dated.items()))


Years = Annotated[int, Field(ge=1, le=100)]
PositiveShare = Annotated[Share, Field(gt=0)]


class AssetValueSettings(TomlTable):
    """A method and its parameters. Each method takes only some of the keys, and has its own defaults for them."""

    method: str
    reason: str | None = Field(default=None, pattern=r"\S")  # must be given with any setting that is a judgement
    interest: Rate | None = None  # the valuation rate of interest
    rate: Rate | None = None  # the yearly rate at which the assets are written up
    start: Literal["book", "market"] | None = None  # the value at which a write-up opens
    scope: Literal["equities", "fund"] | None = None  # which assets are written up
    release: Literal["realised_gains", "disposals"] | None = None  # how sales reduce a write-up
    lots: Literal["first_in", "last_in", "average"] | None = None  # which purchases a sale is matched with
    base: str | None = None  # the method that V.h modifies
    cap: Share | None = None  # limits the value, or the adjustment to it, as a proportion of market value
    share: Share | None = None  # the proportion of appreciation, or of market value, that a method counts
    margin: Share | None = None  # the gap from market value beyond which the value is written up
    band: Share | None = None  # the band around `mean_yield` within which returns need no adjustment
    corridor: Share | None = None  # how far a smoothed value may be from market value
    range: PositiveShare | None = None  # the excess return beyond which V.d and V.f hold back all further gains
    optimum: PositiveShare | None = None  # V.g's target for its adjustment, as a proportion of market value
    power: float | None = Field(default=None, gt=0, le=20)  # the exponent in V.g's formula
    years: Years | None = None  # the period of an average, a spread or a projection
    trend_years: Years | None = None  # the period over which White's method fits a trend to share prices
    weights: Annotated[Points[Share], AfterValidator(_check_weights)] | None = None  # by year, in place of `years`
    scale_by_book: bool | None = None
    mean_yield: Rate | None = Field(default=None, gt=0)
    selling_expenses: Rate | None = Field(default=None, ge=0)
    dividend_growth: Rate | None = None
    price_growth: Rate | None = None
    # White's method discounts government bonds, other bonds and equities at these three rates.
    government_rate: Rate | None = None
    other_bond_rate: Rate | None = None
    share_rate: Rate | None = None
    interest_change: Rate | None = None  # added to the basis's discount rate
    # These two are by date: amounts added to the value, and proportions of unrealised appreciation that are counted.
    adjustments: Annotated[dict[Day, float], AfterValidator(_in_date_order)] | None = None
    levels: Annotated[dict[Day, Share], AfterValidator(_in_date_order)] | None = None

    @field_validator("method")
    @classmethod
    def _check_method(cls, method: str) -> str:
        return check_method_code(method)

    @field_validator("base")
    @classmethod
    def _check_base(cls, base: str) -> str:
        """Allow only the methods that adjust market value, V.a to V.g."""
        code = check_method_code(base)
        if code not in ADJUSTED_MARKET_CODES:
            raise ValueError(f"should be one of {', '.join(ADJUSTED_MARKET_CODES)}")
        return code

    @model_validator(mode="after")
    def _check_keys_suit_method(self) -> Self:
        keys_set = self.model_fields_set - {"method", "reason"}
        keys_taken = default_settings(self.method, self.base).keys()
        unused = sorted(keys_set - keys_taken)
        if unused:
            raise ValueError(
                f"sets {', '.join(unused)}, which {self.method} would ignore; it takes {', '.join(keys_taken)}"
            )
        if "years" in keys_set and "weights" in keys_set:
            raise ValueError("sets both years and weights; the weights say how many years there are")
        # Some keys are a judgement for every method, and a method may name one further key as its own judgement.
        judgements = sorted(keys_set & {*JUDGEMENT_SETTINGS, ASSET_METHODS[self.method].judgement})
        if judgements and not self.reason:
            raise ValueError(f"needs a reason, since its {judgements[0]} is a judgement")
        should_raise_rate = self.method == "I.d"
        if self.interest_change and (self.interest_change > 0) != should_raise_rate:
            raise ValueError("has an interest_change of the wrong sign: I.d raises the rate, and IV.b lowers it")
        return self


class StudyFiles(TomlTable):
    """How each of the files given to `fundline study assets` is laid out."""

    history: Layout = Layout()
    holdings: Layout = Layout()
    transactions: Layout = Layout()
    month_ends: Layout = Layout()


class AssetStudySettings(TomlTable):
    """The whole of the --settings file of `fundline study assets`."""

    methods: list[AssetValueSettings] = Field(default_factory=list)
    files: StudyFiles = StudyFiles()
