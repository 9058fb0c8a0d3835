"""The [bases.NAME] tables of scheme.toml. A basis is one set of assumptions on which the scheme is valued.

Each has a method, which says how its rates are set and so which other keys it takes. Most methods are those of
Head et al. (1999), in `models.economy.methods`. docs/configuration.md explains each key.

A key of the type `ByYear` takes either one rate or a table of rates by year. In the checks, `model_fields_set` is
pydantic's set of the keys that the user actually wrote.
"""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from fundline.checks.findings import suggestion
from fundline.models.asset_classes import MARKET_CLASSES
from fundline.models.dates import counted_date, is_month_end, months_between
from fundline.models.economy.curves import RISK_FREE_CURVES, CurveExtension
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
from fundline.pipelines.settings.reserves import ReserveSettings
from fundline.pipelines.settings.returns import Prudence
from fundline.pipelines.settings.toml_model import ByYear, Name, OneOrTable, Rate, Share, TomlTable

# The three methods that are not Head et al.'s.
STATED = "stated"  # the rates are as given, with assets at market value
EXPECTED = "expected_return"  # the discount rate is the return in [returns], less a margin for prudence
CPI_PLUS = "cpi_plus"  # the discount rate is the CPI inflation that the market's curves imply, plus a margin
RATES = ("discount", "inflation", "salary_growth")
STATUTORY_CONDITIONS = date(2023, 3, 31)  # the UK's funding regulations measure maturity in this day's conditions
_RATES_BY_YEAR = (  # the keys that may be given by year
    *RATES,
    "pre_retirement_discount",
    "premium",
    "pre_retirement_premium",
    "cpi_margin",
    "pre_retirement_cpi_margin",
)
_KEYS_OF_ANY_METHOD = {
    "method",
    "cpi_gap",
    "inflation_volatility",
    "expense_loading",
    "actives_leave",
    "benefits",
    "asset_value",
    "mortality",
    "demographics",
    "reserves",
    "years_from",
    "maturity_conditions",
}
# These are taken by any basis that has curve = true.
_KEYS_WITH_CURVE = {"discount_curve", "inflation_curve", "inflation_premium", "curve_extension"}
# The further keys that each method takes. LONG_TERM holds the paper's long-term rates, which are the defaults for
# discount, inflation, salary_growth and par_dividend_yield.
_KEYS_BY_METHOD = {
    STATED: {
        *RATES,
        "pre_retirement_discount",
        "discount_curve",
        "inflation_curve",
        "cpi_margin",
        "pre_retirement_cpi_margin",
    },
    EXPECTED: {"prudence", "real_salary_growth", "inflation_premium", "curve_extension"},
    CPI_PLUS: {"curve", "real_salary_growth", "cpi_margin", "pre_retirement_cpi_margin"},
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
        "pre_retirement_cpi_margin",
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


class Convergence(TomlTable):
    """The long-term forward rates to which curves move beyond their last terms, and the years that the move takes."""

    forward: Rate | None = None
    inflation: Rate | None = None
    years: Duration


class BasisSettings(TomlTable):
    """One basis. A key that its method would ignore is refused."""

    method: str
    curve: bool = False  # whether to use whole yield curves, in place of 15-year par yields
    discount_curve: str | None = Field(default=None, min_length=1)  # the name of a market curve to discount on
    inflation_curve: str | None = Field(default=None, min_length=1)  # the name of a market curve of inflation
    curve_extension: OneOrTable[Literal["average_forward", "last_forward", "last_spot"], Convergence] | None = None
    years_from: date | Literal[False] | None = None  # when year 1 starts, for rates that are given by year
    maturity_conditions: date | Literal["current"] | None = None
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
    cpi_margin: ByYear | None = None  # added to CPI inflation, to give the discount rate
    pre_retirement_cpi_margin: ByYear | None = None
    premium_formula: PremiumFormula | None = None
    portfolio: Portfolio = Field(default_factory=lambda: dict(MATCHING_PORTFOLIO))
    inflation_premium: Rate | None = None  # taken off the inflation that the market implies
    cpi_gap: OneOrTable[Rate, CpiGap] | None = None
    inflation_volatility: Rate | None = Field(default=None, ge=0, le=0.1)
    expense_loading: Rate | None = Field(default=None, ge=0)  # a proportion added to the value of every benefit
    reserves: dict[Name, OneOrTable[Literal[False], ReserveSettings]] | None = None  # false drops an inherited one
    actives_leave: bool = False  # whether actives are valued as leaving service at the valuation date
    benefits: Literal["scheme", "ppf"] = "scheme"  # the scheme's own, or those of the Pension Protection Fund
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
    def is_ppf_level(self) -> bool:
        """Whether the basis values the benefits that the Pension Protection Fund would pay."""
        return self.benefits == "ppf"

    @property
    def follows_gilts(self) -> bool:
        """Whether the discount rate moves with gilt or swap yields, and with nothing else."""
        is_risk_free = (self.discount_curve or "nominal").lower() in RISK_FREE_CURVES
        has_fixed_premium = not self.premium_formula and not self.has_cpi_margin
        return self.method in ("bond_yields", "bond_yields_plus") and is_risk_free and has_fixed_premium

    @property
    def has_cpi_margin(self) -> bool:
        """Whether the discount rate is set from the CPI, either before retirement or after."""
        return self.cpi_margin is not None or self.pre_retirement_cpi_margin is not None

    @property
    def discounts_at_yields(self) -> bool:
        """Whether the discount rate after retirement is a bond yield or a market curve, with any premium."""
        return self.method.startswith("bond_yields") or bool(self.discount_curve)

    @property
    def is_market_related(self) -> bool:
        """Whether any rate comes from the market. A market value adjustment is not a rate."""
        return not self.on_long_term_rates or bool(self.discount_curve)

    @property
    def rates_by_year(self) -> list[str]:
        """The keys of the rates that are given by year."""
        return [key for key in _RATES_BY_YEAR if isinstance(getattr(self, key), dict)]

    @property
    def extension(self) -> CurveExtension:
        """How the basis continues curves beyond their last terms."""
        choice = self.curve_extension
        if isinstance(choice, Convergence):
            return CurveExtension("converge", choice.forward or 0.0, choice.inflation or 0.0, choice.years)
        return CurveExtension(choice or "average_forward")

    def months_gone(self, day: date) -> float:
        """The months from the start of year 1 to a valuation date, for rates that are given by year."""
        return months_between(counted_date(self.years_from), day) if self.years_from else 0.0

    def fixed_conditions(self, month: date, currency: str) -> date | None:
        """The month end on whose market a month's maturity is measured, or None if it is measured on the month's own.

        Conditions that are later than the month were not yet known, so do not apply.
        """
        chosen = self.maturity_conditions
        if chosen is None and currency == "GBP" and self.is_market_related:
            chosen = STATUTORY_CONDITIONS
        if isinstance(chosen, date) and counted_date(chosen) <= month:
            return counted_date(chosen)
        return None

    @property
    def on_long_term_rates(self) -> bool:
        """Whether inflation and salary growth are given in the settings, and not taken from the market."""
        return "salary_growth" in _KEYS_BY_METHOD[self.method] and not self.inflation_curve

    @property
    def has_one_stated_rate(self) -> bool:
        """Whether the discount rate is a single number from the settings, and not a curve or a rate by year."""
        is_stated = self.on_long_term_rates and not self.discount_curve and self.cpi_margin is None
        return is_stated and not isinstance(self.discount, dict)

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
        if self.method == CPI_PLUS and (self.cpi_margin is None or not self.curve):
            raise ValueError('needs cpi_margin and curve = true; for stated inflation, use method = "stated"')
        if self.method == STATED:
            self._check_rates_are_stated()
        elif not self.curve:
            self._check_no_rate_is_by_year(allowed)
        if self.method == "traditional" and self.asset_value:
            raise ValueError('sets asset_value, but the traditional method has its own; use method = "stated"')
        if self.method == "bond_yields_plus" and (self.premium is None) == (self.premium_formula is None):
            raise ValueError("needs either premium or premium_formula, and not both")
        self._check_no_key_is_ignored(allowed)
        self._check_pre_retirement_rate()
        self._check_curves()
        self._check_dates()
        return self

    def _allowed_keys(self) -> set[str]:
        """Return the keys that this basis may set, given its method and the choices that it has made."""
        allowed = _KEYS_BY_METHOD[self.method] | _KEYS_OF_ANY_METHOD
        if self.curve:
            allowed |= _KEYS_WITH_CURVE
        else:
            allowed.add("curve")  # any method may say curve = false
        if self.method == CPI_PLUS:
            allowed.discard("discount_curve")
        if self.method == STATED and self.discount_curve:
            allowed -= {"discount", "cpi_margin"}
            allowed.add("curve_extension")
        if self.method == STATED and self.cpi_margin is not None:
            allowed.discard("discount")
        if self.method == STATED and self.inflation_curve:
            allowed -= {"inflation", "salary_growth"}
            allowed |= {"real_salary_growth", "inflation_premium", "curve_extension"}
        if self.method == "bond_yields_plus" and self.premium_formula is None:
            allowed.remove("portfolio")
        return allowed

    def _check_rates_are_stated(self) -> None:
        needed = [] if self.discount_curve or self.cpi_margin is not None else ["discount"]
        needed += ["real_salary_growth"] if self.inflation_curve else ["inflation", "salary_growth"]
        missing = [key for key in needed if key not in self.model_fields_set]
        if missing:
            raise ValueError(f"needs {' and '.join(missing)}")

    def _check_no_rate_is_by_year(self, allowed: set[str]) -> None:
        for key in self.rates_by_year:
            if key in allowed:
                raise ValueError(f'gives {key} by year, which needs curve = true or method = "stated"')

    def _check_pre_retirement_rate(self) -> None:
        if self.pre_retirement_cpi_margin is None:
            return
        if self.pre_retirement_discount is not None or self.pre_retirement_premium is not None:
            raise ValueError("has two discount rates before retirement; keep pre_retirement_cpi_margin or the other")
        if self.method != STATED and not self.curve:
            raise ValueError('sets pre_retirement_cpi_margin, which needs curve = true or method = "stated"')

    def _check_curves(self) -> None:
        yield_curves = (*RISK_FREE_CURVES, "real", "corporate", (self.discount_curve or "").lower())
        if self.inflation_curve and self.inflation_curve.lower() in yield_curves:
            raise ValueError(f"has {self.inflation_curve} as its inflation_curve, but that is a curve of yields")
        if not isinstance(self.curve_extension, Convergence):
            return
        # The inflation that the gilt curves imply needs both rates, since the real curve converges to their ratio.
        implies_inflation = self.method != STATED and not self.inflation_curve
        is_used = {
            "forward": self.discounts_at_yields or implies_inflation,
            "inflation": bool(self.inflation_curve) or implies_inflation,
        }
        for key, used in is_used.items():
            is_given = getattr(self.curve_extension, key) is not None
            if used and not is_given:
                raise ValueError(f"needs curve_extension.{key}, the long-term rate to which its curves converge")
            if is_given and not used:
                raise ValueError(f"sets curve_extension.{key}, which would be ignored, since it has no such curve")

    def _check_dates(self) -> None:
        if self.years_from and not self.rates_by_year:
            raise ValueError("sets years_from, but no rate by year; to drop an inherited date, set years_from = false")
        if not isinstance(self.maturity_conditions, date):
            return
        if not self.is_market_related:
            raise ValueError("sets maturity_conditions, which would be ignored, since no rate comes from the market")
        if not is_month_end(self.maturity_conditions):
            raise ValueError("needs a month end for maturity_conditions, such as 2023-03-31")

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
