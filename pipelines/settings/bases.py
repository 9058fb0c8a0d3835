"""The [bases] of scheme.toml."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from fundline.checks.findings import suggestion
from fundline.models.asset_classes import MARKET_CLASSES
from fundline.models.economy.methods import (
    DURATIONS,
    LONG_TERM,
    MATCHING_PORTFOLIO,
    METHODS,
    REAL_SALARY_GROWTH,
)
from fundline.pipelines.settings.asset_values import AssetValueSettings
from fundline.pipelines.settings.demographics import DemographicSettings, MortalitySettings
from fundline.pipelines.settings.rates import whole_portfolio
from fundline.pipelines.settings.returns import Prudence
from fundline.pipelines.settings.toml_model import ByYear, OneOrTable, Rate, Share, TomlTable

STATED = "stated"  # not one of Head et al.: the rates as given, with assets at market value
EXPECTED = "expected_return"  # nor is this: the returns of [returns], less a margin for prudence
RATES = ("discount", "inflation", "salary_growth")
_ANY_METHOD = {
    "method",
    "cpi_gap",
    "inflation_volatility",
    "expense_loading",
    "actives_leave",
    "asset_value",
    "mortality",
    "demographics",
}
_ON_CURVES = {"discount_curve", "inflation_premium"}
_KEYS = {
    STATED: {*RATES, "pre_retirement_discount", "discount_curve"},
    EXPECTED: {"prudence", "real_salary_growth", "inflation_premium"},
    "traditional": {*LONG_TERM, "pre_retirement_discount", "portfolio"},
    "mva": {*LONG_TERM, "pre_retirement_discount"},
    "mva_notional": {*LONG_TERM, "pre_retirement_discount", "portfolio"},
    "asset_based": {
        "discount",
        "inflation",
        "par_dividend_yield",
        "real_salary_growth",
        "cash_return",
        "portfolio",
    },
    "bond_yields": {"curve", "real_salary_growth"},
    "bond_yields_plus": {
        "curve",
        "real_salary_growth",
        "premium",
        "pre_retirement_premium",
        "premium_formula",
        "portfolio",
    },
}
BASIS_METHODS = tuple(_KEYS)


def known_classes(shares: dict[str, float]) -> dict[str, float]:
    for name in shares:
        if name not in MARKET_CLASSES:
            raise ValueError(f"names {name}, which is not a market's asset class. {suggestion(name, MARKET_CLASSES)}")
    return shares


Portfolio = Annotated[dict[str, Share], AfterValidator(known_classes), AfterValidator(whole_portfolio)]
Duration = Annotated[float, Field(gt=0, le=100)]


class CpiGap(TomlTable):
    before_2030: Rate
    after_2030: Rate


class PremiumFormula(TomlTable):
    constant: Rate
    equity_duration: Duration = DURATIONS["equity_duration"]
    fixed_gilt_duration: Duration = DURATIONS["fixed_gilt_duration"]
    index_linked_duration: Duration = DURATIONS["index_linked_duration"]
    liability_duration: Duration = DURATIONS["liability_duration"]


class BasisSettings(TomlTable):
    method: str
    curve: bool = False
    discount_curve: str | None = Field(default=None, min_length=1)
    discount: ByYear = LONG_TERM["discount"]
    pre_retirement_discount: ByYear | None = None
    inflation: ByYear = LONG_TERM["inflation"]
    salary_growth: ByYear = LONG_TERM["salary_growth"]
    par_dividend_yield: Rate = Field(default=LONG_TERM["par_dividend_yield"], gt=0)
    real_salary_growth: Rate = REAL_SALARY_GROWTH
    cash_return: Rate | None = None
    premium: ByYear | None = None
    pre_retirement_premium: ByYear | None = None
    premium_formula: PremiumFormula | None = None
    portfolio: Portfolio = Field(default_factory=lambda: dict(MATCHING_PORTFOLIO))
    inflation_premium: Rate | None = None
    cpi_gap: OneOrTable[Rate, CpiGap] | None = None
    inflation_volatility: Rate | None = Field(default=None, ge=0, le=0.1)
    expense_loading: Rate | None = Field(default=None, ge=0)
    actives_leave: bool = False
    prudence: Prudence | None = None
    asset_value: AssetValueSettings | None = None
    mortality: MortalitySettings | None = None
    demographics: DemographicSettings | None = None

    @property
    def notional(self) -> bool:
        return self.method == "mva_notional" or "portfolio" in self.model_fields_set

    @property
    def follows_gilts(self) -> bool:
        """Whether it moves with risk-free yields, and with nothing else."""
        risk_free = (self.discount_curve or "nominal").lower() in ("nominal", "ois")
        return self.method.startswith("bond_yields") and risk_free and not self.premium_formula

    @property
    def on_long_term_rates(self) -> bool:
        return "salary_growth" in _KEYS[self.method]

    @property
    def has_one_stated_rate(self) -> bool:
        return self.on_long_term_rates and not self.discount_curve and not isinstance(self.discount, dict)

    @property
    def method_number(self) -> str:
        return METHODS.get(self.method, "") + "a" * (self.method == "asset_based" and self.notional)

    @field_validator("method")
    @classmethod
    def _known_method(cls, method: str) -> str:
        if method not in _KEYS:
            raise ValueError(f"is not a method. {suggestion(method, _KEYS)}")
        return method

    @model_validator(mode="after")
    def _suits_method(self) -> Self:
        allowed = _KEYS[self.method] | _ANY_METHOD | (_ON_CURVES if self.curve else {"curve"})
        if self.method == STATED:
            if missing := [key for key in RATES[bool(self.discount_curve) :] if key not in self.model_fields_set]:
                raise ValueError(f"needs {' and '.join(missing)}")
            if self.discount_curve:
                allowed = allowed - {"discount"}
        for key, value in self:
            by_year = isinstance(value, dict) and key != "portfolio" and key in allowed
            if by_year and self.method != STATED and not self.curve:
                raise ValueError(f'gives {key} by year, which needs curve = true or method = "stated"')
        if self.method == "traditional" and self.asset_value:
            raise ValueError('sets asset_value, but the traditional method has its own; use method = "stated"')
        if self.method == "bond_yields_plus":
            if (self.premium is None) == (self.premium_formula is None):
                raise ValueError("needs either premium or premium_formula, and not both")
            if self.premium_formula is None:
                allowed = allowed - {"portfolio"}
        if unused := sorted(self.model_fields_set - allowed):
            if set(unused) <= _ON_CURVES and "curve" in _KEYS[self.method]:
                raise ValueError(f"sets {', '.join(unused)}, which needs curve = true")
            takes = ", ".join(sorted(allowed & _KEYS[self.method]))
            raise ValueError(f"sets {', '.join(unused)}, which {self.method} would ignore; it takes {takes}")
        return self
