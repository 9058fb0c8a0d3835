"""The valuation methods of Head et al. (1999), appendices A and B, which turn single market yields into a basis.

    0   traditional       The liability is at long-term rates, and the assets' market value is multiplied by the MVA.
    1   mva               The assets are at market value, and the liability at long-term rates is divided by the MVA.
    1a  mva_notional      This is Method 1, with the MVA of a notional portfolio in place of the fund's own.
    2   asset_based       The discount rate is the return that market prices imply for a portfolio.
    3   bond_yields       The discount rate is the gilt yield.
    4   bond_yields_plus  The discount rate is the gilt yield plus a premium.

The market value adjustment (MVA) is a portfolio's value at the long-term rates, over its market value.
Rates are yearly, as decimals. Each may be a plain number, an array of scenarios, or a `Term` (a number that carries its
formula and inputs). `call`, `exp` and `total` apply a function or add up numbers while keeping that formula.

The paper has four basic asset classes: equities, fixed gilts, index-linked gilts and cash. `basic_class` says which of
these any other class counts as. `GILT_TERM` is the 15-year term of the paper's gilts.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import assert_never

from fundline.models.arrays import Number
from fundline.models.asset_classes import BasicClass, basic_class
from fundline.models.economy.curves import COUPON_TIMES, GILT_TERM
from fundline.models.lineage.terms import call, exp, total

# Each method's name in the settings, and its number in the paper.
METHODS = {
    "traditional": "0",
    "mva": "1",
    "mva_notional": "1a",
    "asset_based": "2",
    "bond_yields": "3",
    "bond_yields_plus": "4",
}

# The paper's long-term assumptions (its paragraph A.1.2), matching portfolio (A.4.2) and durations in years (B.11).
LONG_TERM = {"discount": 0.08, "inflation": 0.04, "salary_growth": 0.06, "par_dividend_yield": 0.04}
REAL_SALARY_GROWTH = 0.02
MATCHING_PORTFOLIO = {"equities": 0.5, "index_linked_gilts": 0.5}
DURATIONS = {
    "equity_duration": 25.0,
    "fixed_gilt_duration": 12.0,
    "index_linked_duration": 15.0,
    "liability_duration": 20.0,
}
# The paper omits the constant of Method 4's variable premium. This one gives its 0.69% at 31 December 1998.
PREMIUM_CONSTANT = -0.0063
# The names of the duration and the yield that each class brings to the variable premium. Cash brings nothing.
_DURATION_AND_YIELD = {
    "equities": ("equity_duration", "dividend_yield"),
    "fixed_gilts": ("fixed_gilt_duration", "gilt_yield"),
    "index_linked_gilts": ("index_linked_duration", "real_yield"),
}


@dataclass(frozen=True)
class Rates:
    """The rates that a method sets for valuing the liabilities."""

    discount: Number
    inflation: Number
    salary_growth: Number
    mva: Number | None = None  # the market value adjustment, which only Methods 0, 1 and 1a have


def _record_nothing(measure: str, value: Number, part: str | None) -> Number:
    return value


def _half_yearly_annuity(rate: Number) -> Number:
    """Return the value of 1 a year paid half-yearly in arrears for `GILT_TERM` years."""
    return sum((1 + rate) ** -time for time in COUPON_TIMES) / 2


@dataclass(frozen=True)
class Method:
    """One of the paper's methods, applied to one market.

    The market and the portfolio are passed as functions, which are called only for what the method uses. So a method
    never needs data that it would ignore.
    """

    name: str  # a key of METHODS
    look_up: Callable[[str], Number]  # looks up a market yield or an assumption by its name, such as "gilt_yield"
    portfolio: Callable[[], Mapping[str, Number]]  # returns each asset class's share of the portfolio
    variable_premium: bool = False  # whether Method 4 works out its premium from the portfolio
    # Keeps a step of the working for the audit trail. It takes the step's name, value and asset class (or None), and
    # returns the same value. By default nothing is kept.
    record: Callable[[str, Number, str | None], Number] = _record_nothing

    def rates(self) -> Rates:
        """Return the rates that the method sets.

        Methods 0, 1 and 1a take the long-term assumptions as they are. Methods 2, 3 and 4 follow the market:

            inflation     = (1 + gilt yield) / (1 + real yield) - 1
            salary growth = inflation + real salary growth
        """
        if self.name in ("traditional", "mva", "mva_notional"):
            return Rates(
                discount=self._recorded("discount", self.look_up("discount")),
                inflation=self._recorded("inflation", self.look_up("inflation")),
                salary_growth=self._recorded("salary_growth", self.look_up("salary_growth")),
                mva=self._portfolio_average(measure="mva", class_measure="mva", value_of=self._class_mva),
            )
        inflation = self._recorded("inflation", (1 + self.look_up("gilt_yield")) / (1 + self.look_up("real_yield")) - 1)
        salary_growth = self._recorded("salary_growth", inflation + self.look_up("real_salary_growth"))
        return Rates(discount=self._market_discount_rate(inflation), inflation=inflation, salary_growth=salary_growth)

    def premium(self) -> Number:
        """Return Method 4's addition to the gilt yield. It is a stated assumption, unless it is variable:

        premium = constant + (the sum over classes of share * duration * yield) / liability duration - real yield

        For example, a fund has 60% in equities that yield 3%, and 40% in index-linked gilts that yield 2%. With the
        default constant and durations, the premium is -0.63% + (0.6 * 25 * 3% + 0.4 * 15 * 2%) / 20 - 2% = 0.22%.
        """
        if not self.variable_premium:
            return self._recorded("premium", self.look_up("premium"))
        shares = self.portfolio()
        exposures = []
        for basic, (duration, market_yield) in _DURATION_AND_YIELD.items():
            for asset_class, share in shares.items():
                if basic_class(asset_class) == basic:
                    exposures.append(share * self.look_up(duration) * self.look_up(market_yield))
        premium = (
            self.look_up("constant")
            + total(exposures) / self.look_up("liability_duration")
            - self.look_up("real_yield")
        )
        return self._recorded("premium", premium)

    def _recorded(self, measure: str, value: Number) -> Number:
        """Keep a step of the working that belongs to no one asset class, under the name `measure`, and return it."""
        return self.record(measure, value, None)

    def _market_discount_rate(self, market_inflation: Number) -> Number:
        """Return the discount rate of Method 2, 3 or 4."""
        if self.name == "asset_based":
            return self._portfolio_average(
                measure="discount",
                class_measure="implied_return",
                value_of=lambda asset_class: self._implied_return(asset_class, market_inflation),
            )
        if self.name == "bond_yields":
            return self._recorded("discount", self.look_up("gilt_yield"))
        if self.name == "bond_yields_plus":
            return self._recorded("discount", self.look_up("gilt_yield") + self.premium())
        raise ValueError(f"{self.name} is not one of the methods of Head et al.: {', '.join(METHODS)}.")

    def _portfolio_average(self, measure: str, class_measure: str, value_of: Callable[[BasicClass], Number]) -> Number:
        """Return the sum over the portfolio's classes of share * value_of(class).

        Each class's value is recorded under the name `class_measure`, and the sum under the name `measure`.
        """
        weighted_values = []
        for asset_class, share in self.portfolio().items():
            class_value = self.record(class_measure, value_of(basic_class(asset_class)), asset_class)
            weighted_values.append(share * class_value)
        return self._recorded(measure, total(weighted_values))

    def _class_mva(self, asset_class: BasicClass) -> Number:
        """Return the long-term value of each 1 of an asset class's market value.

        For equities it is the market's dividend yield / the par dividend yield (the yield assumed in the long term).
        A gilt is taken to stand at par, so that its coupon is the market's yield. It is valued at the long-term rate i,
        which for an index-linked gilt is the real rate: coupon * annuity at i + (1 + i) ^ -GILT_TERM.

        On the paper's assumptions, equities that yield 3% have an MVA of 3% / 4% = 0.75. A fixed gilt that yields 5% is
        valued at 8%, which gives 0.05 * 8.727 + 0.315 = 0.752.
        """
        if asset_class == "cash":
            return 1.0
        if asset_class == "equities":
            return self.look_up("dividend_yield") / self.look_up("par_dividend_yield")
        if asset_class == "fixed_gilts":
            coupon = self.look_up("gilt_yield")
            rate = self.look_up("discount")
        elif asset_class == "index_linked_gilts":
            coupon = self.look_up("real_yield")
            rate = (1 + self.look_up("discount")) / (1 + self.look_up("inflation")) - 1
        else:
            assert_never(asset_class)
        annuity = call("half_yearly_annuity", _half_yearly_annuity, rate)
        return coupon * annuity + (1 + rate) ** -GILT_TERM

    def _implied_return(self, asset_class: BasicClass, market_inflation: Number) -> Number:
        """Return the yearly return that market prices imply for an asset class.

        Both kinds of gilt earn the gilt yield. Equities earn their dividends, which grow with the market's inflation
        and at the real rate g that makes the long-term assumptions agree with each other:

            1 + g      = (1 + long-term discount rate) / exp(par dividend yield) / (1 + long-term inflation)
            1 + return = exp(dividend yield) * (1 + market inflation) * (1 + g)

        On the paper's assumptions, 1 + g = 1.08 / exp(0.04) / 1.04 = 0.9977. So if the dividend yield and the market's
        inflation are both 3%, equities return exp(0.03) * 1.03 * 0.9977 - 1 = 5.9%.
        """
        if asset_class == "cash":
            return self.look_up("cash_return")
        if asset_class == "fixed_gilts" or asset_class == "index_linked_gilts":
            return self.look_up("gilt_yield")
        if asset_class == "equities":
            nominal_growth_factor = (1 + self.look_up("discount")) / exp(self.look_up("par_dividend_yield"))
            growth = nominal_growth_factor / (1 + self.look_up("inflation")) - 1
            real_growth = self._recorded("real_dividend_growth", growth)
            return exp(self.look_up("dividend_yield")) * (1 + market_inflation) * (1 + real_growth) - 1
        assert_never(asset_class)
