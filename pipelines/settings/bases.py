"""The [bases.NAME] tables of scheme.toml. A basis is one set of assumptions on which the scheme is valued.

Each has a method, which says how its rates are set and so which other keys it takes. Most methods are those of
Head et al. (1999), in `models.economy.methods`. docs/configuration.md explains each key.

A key of the type `ByYear` takes either one rate or a table of rates by year. In the checks, `model_fields_set` is
pydantic's set of the keys that the user actually wrote.
"""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from fundline.checks.findings import suggestion
from fundline.models.asset_classes import MARKET_CLASSES
from fundline.models.economy.curves import RISK_FREE_CURVES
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

# The two methods that are not Head et al.'s.
STATED = "stated"  # the rates are as given, with assets at market value
EXPECTED = "expected_return"  # the discount rate is the return in [returns], less a margin for prudence
RATES = ("discount", "inflation", "salary_growth")
_KEYS_OF_ANY_METHOD = {
    "method",
    "cpi_gap",
    "inflation_volatility",
    "expense_loading",
    "actives_leave",
    "asset_value",
    "mortality",
    "demographics",
}
_KEYS_WITH_CURVE = {"discount_curve", "inflation_premium"}  # taken by any basis that has curve = true
# The further keys that each method takes. LONG_TERM holds the paper's long-term rates, which are the defaults for
# discount, inflation, salary_growth and par_dividend_yield.
_KEYS_BY_METHOD = {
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
BASIS_METHODS = tuple(_KEYS_BY_METHOD)


def check_class_names(shares: dict[str, float]) -> dict[str, float]:
    """Check that a portfolio names only asset classes that the market prices, and return it."""
    for name in shares:
        if name not in MARKET_CLASSES:
            raise ValueError(f"names {name}, which is not a market's asset class. {suggestion(name, MARKET_CLASSES)}")
    return shares


Portfolio = Annotated[dict[str, Share], AfterValidator(check_class_names), AfterValidator(whole_portfolio)]
Duration = Annotated[float, Field(gt=0, le=100)]


class CpiGap(TomlTable):
    """Yearly RPI inflation less CPI inflation, before and after the RPI's reform in 2030."""

    before_2030: Rate
    after_2030: Rate


class PremiumFormula(TomlTable):
    """The parameters of Method 4's formula for a premium that varies with the market. Durations are in years."""

    constant: Rate
    equity_duration: Duration = DURATIONS["equity_duration"]
    fixed_gilt_duration: Duration = DURATIONS["fixed_gilt_duration"]
    index_linked_duration: Duration = DURATIONS["index_linked_duration"]
    liability_duration: Duration = DURATIONS["liability_duration"]


class BasisSettings(TomlTable):
    """One basis. A key that its method would ignore is refused."""

    method: str
    curve: bool = False  # whether to use whole yield curves, in place of 15-year par yields
    discount_curve: str | None = Field(default=None, min_length=1)  # the name of a market curve to discount on
    discount: ByYear = LONG_TERM["discount"]
    pre_retirement_discount: ByYear | None = None
    inflation: ByYear = LONG_TERM["inflation"]
    salary_growth: ByYear = LONG_TERM["salary_growth"]
    # Equities count at their market value when their dividend yield is at this level.
    par_dividend_yield: Rate = Field(default=LONG_TERM["par_dividend_yield"], gt=0)
    real_salary_growth: Rate = REAL_SALARY_GROWTH
    cash_return: Rate | None = None
    premium: ByYear | None = None  # added to the gilt yield
    pre_retirement_premium: ByYear | None = None
    premium_formula: PremiumFormula | None = None
    portfolio: Portfolio = Field(default_factory=lambda: dict(MATCHING_PORTFOLIO))
    inflation_premium: Rate | None = None  # taken off the inflation that the market implies
    cpi_gap: OneOrTable[Rate, CpiGap] | None = None
    inflation_volatility: Rate | None = Field(default=None, ge=0, le=0.1)
    expense_loading: Rate | None = Field(default=None, ge=0)  # a proportion added to the value of every benefit
    actives_leave: bool = False  # whether actives are valued as leaving service at the valuation date
    prudence: Prudence | None = None
    asset_value: AssetValueSettings | None = None
    # Each of these is the scheme's table with this basis's changes merged in, or None if the basis changes nothing.
    mortality: MortalitySettings | None = None
    demographics: DemographicSettings | None = None

    @property
    def notional(self) -> bool:
        """Whether the basis uses a notional portfolio, in place of the fund's own assets."""
        return self.method == "mva_notional" or "portfolio" in self.model_fields_set

    @property
    def follows_gilts(self) -> bool:
        """Whether the discount rate moves with gilt or swap yields, and with nothing else."""
        is_risk_free = (self.discount_curve or "nominal").lower() in RISK_FREE_CURVES
        return self.method in ("bond_yields", "bond_yields_plus") and is_risk_free and not self.premium_formula

    @property
    def on_long_term_rates(self) -> bool:
        """Whether inflation and salary growth are given in the settings, and not taken from the market."""
        return "salary_growth" in _KEYS_BY_METHOD[self.method]

    @property
    def has_one_stated_rate(self) -> bool:
        """Whether the discount rate is a single number from the settings, and not a curve or a rate by year."""
        return self.on_long_term_rates and not self.discount_curve and not isinstance(self.discount, dict)

    @property
    def method_number(self) -> str:
        """The method's number in Head et al., such as "1a", or "" if it is not one of theirs."""
        if self.method == "asset_based" and self.notional:
            return "2a"
        return METHODS.get(self.method, "")

    @field_validator("method")
    @classmethod
    def _check_method(cls, method: str) -> str:
        if method not in BASIS_METHODS:
            raise ValueError(f"is not a method. {suggestion(method, BASIS_METHODS)}")
        return method

    @model_validator(mode="after")
    def _check_keys_suit_method(self) -> Self:
        allowed = self._allowed_keys()
        if self.method == STATED:
            self._check_rates_are_stated()
        elif not self.curve:
            self._check_no_rate_is_by_year(allowed)
        if self.method == "traditional" and self.asset_value:
            raise ValueError('sets asset_value, but the traditional method has its own; use method = "stated"')
        if self.method == "bond_yields_plus" and (self.premium is None) == (self.premium_formula is None):
            raise ValueError("needs either premium or premium_formula, and not both")
        self._check_no_key_is_ignored(allowed)
        return self

    def _allowed_keys(self) -> set[str]:
        """Return the keys that this basis may set, given its method and the choices that it has made."""
        allowed = _KEYS_BY_METHOD[self.method] | _KEYS_OF_ANY_METHOD
        if self.curve:
            allowed |= _KEYS_WITH_CURVE
        else:
            allowed.add("curve")  # any method may say curve = false
        if self.method == STATED and self.discount_curve:
            allowed.remove("discount")
        if self.method == "bond_yields_plus" and self.premium_formula is None:
            allowed.remove("portfolio")
        return allowed

    def _check_rates_are_stated(self) -> None:
        needed = ("inflation", "salary_growth") if self.discount_curve else RATES
        missing = [key for key in needed if key not in self.model_fields_set]
        if missing:
            raise ValueError(f"needs {' and '.join(missing)}")

    def _check_no_rate_is_by_year(self, allowed: set[str]) -> None:
        for key, value in self:
            if isinstance(value, dict) and key != "portfolio" and key in allowed:
                raise ValueError(f'gives {key} by year, which needs curve = true or method = "stated"')

    def _check_no_key_is_ignored(self, allowed: set[str]) -> None:
        unused = self.model_fields_set - allowed
        if not unused:
            return
        listed = ", ".join(sorted(unused))
        method_keys = _KEYS_BY_METHOD[self.method]
        if unused <= _KEYS_WITH_CURVE and "curve" in method_keys:
            raise ValueError(f"sets {listed}, which needs curve = true")
        taken = ", ".join(sorted(allowed & method_keys))
        raise ValueError(f"sets {listed}, which {self.method} would ignore; it takes {taken}")
