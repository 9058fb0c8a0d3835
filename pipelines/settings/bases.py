"""The [bases] of scheme.toml."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from fundline.checks.findings import suggestion
from fundline.models.assets.returns import ASSET_CLASSES
from fundline.models.economy.methods import (
    DURATIONS,
    LONG_TERM,
    MATCHING_PORTFOLIO,
    METHODS,
    REAL_SALARY_GROWTH,
)
from fundline.pipelines.settings.document import Rate, Section, Share
from fundline.pipelines.settings.rates import whole_portfolio

_KEYS = {
    "traditional": {*LONG_TERM, "portfolio"},
    "mva": {*LONG_TERM},
    "mva_notional": {*LONG_TERM, "portfolio"},
    "asset_based": {
        "discount",
        "inflation",
        "par_dividend_yield",
        "real_salary_growth",
        "cash_return",
        "portfolio",
    },
    "bond_yields": {"curve", "real_salary_growth"},
    "bond_yields_plus": {"curve", "real_salary_growth", "premium", "premium_formula", "portfolio"},
}


def known_classes(shares: dict[str, float]) -> dict[str, float]:
    for name in shares:
        if name not in ASSET_CLASSES:
            raise ValueError(f"names {name}, which is not an asset class. {suggestion(name, ASSET_CLASSES)}")
    return shares


Portfolio = Annotated[dict[str, Share], AfterValidator(known_classes), AfterValidator(whole_portfolio)]
Duration = Annotated[float, Field(gt=0, le=100)]


class PremiumFormula(Section):
    constant: Rate
    equity_duration: Duration = DURATIONS["equity_duration"]
    fixed_gilt_duration: Duration = DURATIONS["fixed_gilt_duration"]
    index_linked_duration: Duration = DURATIONS["index_linked_duration"]
    liability_duration: Duration = DURATIONS["liability_duration"]


class BasisSettings(Section):
    method: str
    curve: bool = False
    discount: Rate = LONG_TERM["discount"]
    inflation: Rate = LONG_TERM["inflation"]
    salary_growth: Rate = LONG_TERM["salary_growth"]
    par_dividend_yield: Rate = Field(default=LONG_TERM["par_dividend_yield"], gt=0)
    real_salary_growth: Rate = REAL_SALARY_GROWTH
    cash_return: Rate | None = None
    premium: Rate | None = None
    premium_formula: PremiumFormula | None = None
    portfolio: Portfolio = Field(default_factory=lambda: dict(MATCHING_PORTFOLIO))

    @property
    def notional(self) -> bool:
        return self.method == "mva_notional" or "portfolio" in self.model_fields_set

    @property
    def on_long_term_rates(self) -> bool:
        return "salary_growth" in _KEYS[self.method]

    @property
    def method_number(self) -> str:
        return METHODS[self.method] + "a" * (self.method == "asset_based" and self.notional)

    @field_validator("method")
    @classmethod
    def _known_method(cls, method: str) -> str:
        if method not in METHODS:
            raise ValueError(f"is not a method. {suggestion(method, METHODS)}")
        return method

    @model_validator(mode="after")
    def _suits_method(self) -> Self:
        allowed = _KEYS[self.method] | {"method"} | (set() if self.curve else {"curve"})
        if self.method == "bond_yields_plus":
            if (self.premium is None) == (self.premium_formula is None):
                raise ValueError("needs either premium or premium_formula, and not both")
            if self.premium_formula is None:
                allowed = allowed - {"portfolio"}
        if unused := sorted(self.model_fields_set - allowed):
            takes = ", ".join(sorted(allowed & _KEYS[self.method]))
            raise ValueError(f"sets {', '.join(unused)}, which {self.method} would ignore; it takes {takes}")
        return self
