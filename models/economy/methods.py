"""Methods 0 to 4 of Head et al. (1999), appendices A and B, on single yields."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import assert_never

from fundline.models.arrays import Number
from fundline.models.asset_classes import BasicClass, basic_class
from fundline.models.economy.curves import COUPON_TIMES, GILT_TERM
from fundline.models.lineage.terms import call, exp, total

METHODS = {
    "traditional": "0",
    "mva": "1",
    "mva_notional": "1a",
    "asset_based": "2",
    "bond_yields": "3",
    "bond_yields_plus": "4",
}

# The paper's long-term assumptions (A.1.2), matching portfolio (A.4.2) and durations (B.11).
LONG_TERM = {"discount": 0.08, "inflation": 0.04, "salary_growth": 0.06, "par_dividend_yield": 0.04}
REAL_SALARY_GROWTH = 0.02
MATCHING_PORTFOLIO = {"equities": 0.5, "index_linked_gilts": 0.5}
DURATIONS = {
    "equity_duration": 25.0,
    "fixed_gilt_duration": 12.0,
    "index_linked_duration": 15.0,
    "liability_duration": 20.0,
}
# The paper omits the constant; this one gives its premium of 0.69% at 31 December 1998.
PREMIUM_CONSTANT = -0.0063


@dataclass(frozen=True)
class Rates:
    discount: Number
    inflation: Number
    salary_growth: Number
    mva: Number | None = None


def _unrecorded(measure: str, value: Number, part: str | None) -> Number:
    return value


def _half_yearly_annuity(rate: Number) -> Number:
    return sum((1 + rate) ** -time for time in COUPON_TIMES) / 2


@dataclass(frozen=True)
class Method:
    """One method in one market.

    `given` and `portfolio` are asked only for what the method uses, so that a method never needs
    data it ignores. `record` sees each step of the working and returns the number to go on with.
    """

    name: str
    given: Callable[[str], Number]
    portfolio: Callable[[], Mapping[str, Number]]
    variable_premium: bool = False
    record: Callable[[str, Number, str | None], Number] = _unrecorded

    def rates(self) -> Rates:
        given, record = self.given, self.record
        if self.name in ("traditional", "mva", "mva_notional"):
            long_term = (record(key, given(key), None) for key in ("discount", "inflation", "salary_growth"))
            discount, inflation, salary_growth = long_term
            return Rates(discount, inflation, salary_growth, self._weighted("mva", "mva", self._mva))
        inflation = record("inflation", (1 + given("gilt_yield")) / (1 + given("real_yield")) - 1, None)
        salary_growth = record("salary_growth", inflation + given("real_salary_growth"), None)
        if self.name == "asset_based":
            discount = self._weighted("discount", "implied_return", lambda held: self._return(held, inflation))
        elif self.name == "bond_yields":
            discount = record("discount", given("gilt_yield"), None)
        else:
            discount = record("discount", given("gilt_yield") + self.premium(), None)
        return Rates(discount, inflation, salary_growth)

    def premium(self) -> Number:
        given = self.given
        if not self.variable_premium:
            return self.record("premium", given("premium"), None)
        held = self.portfolio()
        exposures = {
            "equities": ("equity_duration", "dividend_yield"),
            "fixed_gilts": ("fixed_gilt_duration", "gilt_yield"),
            "index_linked_gilts": ("index_linked_duration", "real_yield"),
        }
        exposure = total(
            share * given(duration) * given(market_yield)
            for asset_class, (duration, market_yield) in exposures.items()
            for name, share in held.items()
            if basic_class(name) == asset_class
        )
        premium = given("constant") + exposure / given("liability_duration") - given("real_yield")
        return self.record("premium", premium, None)

    def _weighted(self, measure: str, by_class: str, of_class: Callable[[BasicClass], Number]) -> Number:
        shares = self.portfolio().items()
        parts = (share * self.record(by_class, of_class(basic_class(held)), held) for held, share in shares)
        return self.record(measure, total(parts), None)

    def _mva(self, asset_class: BasicClass) -> Number:
        given = self.given
        if asset_class == "cash":
            return 1.0
        if asset_class == "equities":
            return given("dividend_yield") / given("par_dividend_yield")
        if asset_class == "fixed_gilts":
            coupon, rate = given("gilt_yield"), given("discount")
        elif asset_class == "index_linked_gilts":
            coupon, rate = given("real_yield"), (1 + given("discount")) / (1 + given("inflation")) - 1
        else:
            assert_never(asset_class)
        return coupon * call("half_yearly_annuity", _half_yearly_annuity, rate) + (1 + rate) ** -GILT_TERM

    def _return(self, asset_class: BasicClass, market_inflation: Number) -> Number:
        given = self.given
        if asset_class == "cash":
            return given("cash_return")
        if asset_class == "fixed_gilts" or asset_class == "index_linked_gilts":
            return given("gilt_yield")
        if asset_class != "equities":
            assert_never(asset_class)
        growth = (1 + given("discount")) / exp(given("par_dividend_yield")) / (1 + given("inflation")) - 1
        real_growth = self.record("real_dividend_growth", growth, None)
        return exp(given("dividend_yield")) * (1 + market_inflation) * (1 + real_growth) - 1
