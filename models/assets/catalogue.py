"""The list of every asset valuation method, with its code, its name and its default settings.

A code such as V.e is the method's class and letter in Jackson and Hamilton, "The Valuation of Pension Fund Assets"
(1968), appendix II. Methods from elsewhere have a word for a code. Users choose a method by its code, in a basis's
`asset_value` or in `fundline study assets`. Each method's formula is in the docstring of its function, which also says
what the method's settings mean. A name such as `share` or `margin` means different things under different methods.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

from fundline.models.assets import adjusted_market, by_security, present_values, write_ups
from fundline.models.assets.history import MethodContext, Values

Default = float | str | bool | None  # None for a setting that has no usual value
# These settings are a matter of judgement under any method, so a user who sets one must also give a reason.
JUDGEMENT_SETTINGS = ("adjustments", "levels", "interest_change")
_FIRST_IN_FIRST_OUT = {"lots": "first_in"}


@dataclass(frozen=True)
class AssetMethod:
    """One way of valuing a fund's assets."""

    name: str  # as printed in reports
    values: Callable[[MethodContext], Values]  # generates the value of the assets at each date of a fund's accounts
    defaults: Mapping[str, Default] = field(default_factory=dict)  # for all the method's settings but `interest`
    judgement: str | None = None  # a setting that needs a reason under this method, besides JUDGEMENT_SETTINGS


def _assumed_growth_method(name: str, rate: float, start: str, rate_includes_income: bool) -> AssetMethod:
    """Return a variant of method II.a, or of II.b if the rate includes income."""
    defaults: dict[str, Default] = {
        "rate": rate,
        "start": start,
        "cap": None,
        "adjustments": None,
        "release": "realised_gains",
        "scope": "fund" if rate_includes_income else None,
    }
    return AssetMethod(name, partial(write_ups.assumed_growth, rate_includes_income=rate_includes_income), defaults)


def _base_method_with_book_minimum(context: MethodContext) -> Values:
    """Method V.h: run the method that the setting `base` names, and raise its values to at least book value."""
    base_method = ASSET_METHODS[context.setting("base")]
    return adjusted_market.at_least_book_value(context, base_method.values(context))


ASSET_METHODS: dict[str, AssetMethod] = {
    # Class I: cost.
    "I.a": AssetMethod("Book value", write_ups.book_value),
    "I.b": AssetMethod(
        "Book value with judged adjustments", write_ups.judged_adjustments, defaults={"adjustments": None}
    ),
    "I.c": AssetMethod(
        "Book value with wash sales", write_ups.wash_sales, defaults={"margin": None}, judgement="margin"
    ),
    "I.d": AssetMethod(
        "Book value with higher interest", write_ups.book_with_higher_interest, {"interest_change": None}
    ),
    "I.e": AssetMethod("Cost by lot", by_security.cost_by_lot, _FIRST_IN_FIRST_OUT),
    # Class II: cost, changed by a formula.
    "II.a": _assumed_growth_method("Yearly write-up", rate=0.03, start="book", rate_includes_income=False),
    "II.b": _assumed_growth_method("Assumed yield", rate=0.07, start="book", rate_includes_income=True),
    "II.c": AssetMethod("Cost plus retained earnings", by_security.cost_plus_retained_earnings, _FIRST_IN_FIRST_OUT),
    "II.d": AssetMethod(
        "Cost in line with earnings", partial(by_security.cost_in_line_with, column="earnings"), _FIRST_IN_FIRST_OUT
    ),
    "II.e": AssetMethod(
        "Cost in line with dividends", partial(by_security.cost_in_line_with, column="dividend"), _FIRST_IN_FIRST_OUT
    ),
    "II.f": AssetMethod("Amortised bonds", by_security.amortised_bonds, _FIRST_IN_FIRST_OUT),
    "II.g": AssetMethod("Bonds at par", by_security.bonds_at_par, _FIRST_IN_FIRST_OUT),
    # Class III: blends of cost and market value.
    "III.a": AssetMethod(
        "Average of each security's prices", by_security.average_of_prices, {**_FIRST_IN_FIRST_OUT, "years": 5}
    ),
    "III.b": AssetMethod(
        "Share of the excess over a margin", write_ups.share_of_excess, {"share": 0.25, "margin": 0.1}
    ),
    "III.c": AssetMethod("Offset to contributions", write_ups.offset_to_contributions, {"share": 0.1}),
    "III.d": AssetMethod(
        "Appreciation spread as an offset",
        partial(write_ups.spread_appreciation, offsets_contributions=True),
        {"years": 5, "weights": None},
    ),
    "III.e": AssetMethod(
        "Share of average appreciation",
        partial(write_ups.average_appreciation, less_realised_gains=False),
        {"share": 0.5, "years": 5},
    ),
    "III.f": AssetMethod("Written up to a judged level", write_ups.judged_levels, {"levels": None}),
    "III.g": AssetMethod("Lower of cost and market", write_ups.lower_of_book_and_market),
    "III.h": AssetMethod("Credibility of appreciation", write_ups.credibility, {"share": 0.5}, judgement="share"),
    "III.i": AssetMethod(
        "Appreciation spread evenly", partial(write_ups.spread_appreciation, offsets_contributions=False), {"years": 10}
    ),
    "III.j": AssetMethod("Book value or a share of market", write_ups.book_or_share_of_market, {"share": 0.85}),
    # Class IV: market value.
    "IV.a": AssetMethod("Market value", adjusted_market.market_value),
    "IV.b": AssetMethod(
        "Market value with lower interest", adjusted_market.market_with_lower_interest, {"interest_change": None}
    ),
    "IV.c": AssetMethod(
        "Market value less selling expenses", adjusted_market.less_selling_expenses, {"selling_expenses": None}
    ),
    # Class V: market value, less an adjustment account.
    "V.a": AssetMethod(
        "Minimum adjustment", adjusted_market.adjustment_beyond_a_band, {"band": 1.0, "mean_yield": None}
    ),
    "V.b": AssetMethod("Light adjustment", adjusted_market.adjustment_beyond_a_band, {"band": 0.5, "mean_yield": None}),
    "V.c": AssetMethod(
        "Intermediate adjustment", adjusted_market.adjustment_beyond_a_band, {"band": 0.33, "mean_yield": None}
    ),
    "V.d": AssetMethod(
        "Heavy adjustment", partial(adjusted_market.graded_adjustment, allows_for_account=False), {"range": 0.1}
    ),
    "V.e": AssetMethod("Full adjustment", adjusted_market.full_adjustment, {"cap": 0.15}),
    "V.f": AssetMethod(
        "Variable adjustment I", partial(adjusted_market.graded_adjustment, allows_for_account=True), {"range": 0.1}
    ),
    "V.g": AssetMethod(
        "Variable adjustment II", adjusted_market.adjustment_towards_an_optimum, {"optimum": 0.15, "power": 2}
    ),
    "V.h": AssetMethod("Adjusted, and at least book value", _base_method_with_book_minimum, {"base": "V.e"}),
    # Class VI: present values.
    "VI.a": AssetMethod("Income as a perpetuity", present_values.perpetuity),
    "VI.b": AssetMethod("Bonds' proceeds discounted", present_values.bond_proceeds),
    "VI.c": AssetMethod("Growing dividends discounted", present_values.growing_dividends, {"dividend_growth": None}),
    "VI.d": AssetMethod(
        "Dividends and a sale discounted",
        present_values.dividends_and_sale,
        {"years": None, "price_growth": None},
        judgement="price_growth",
    ),
    # The paper also tests II.a and II.b starting from market value.
    "II.a-market": _assumed_growth_method(
        "Yearly write-up, from market value", rate=0.03, start="market", rate_includes_income=False
    ),
    "II.b-market": _assumed_growth_method(
        "Assumed yield, from market value", rate=0.07, start="market", rate_includes_income=True
    ),
    # Methods that are not in appendix II.
    "blankley": AssetMethod(
        "Blankley's moving average",
        partial(write_ups.average_appreciation, less_realised_gains=True),
        {"share": 1.0, "years": 4, "weights": None, "scale_by_book": False},
    ),
    "wills_ripps": AssetMethod(
        "Wills and Ripps's accumulated value",
        present_values.accumulated_value,
        {"rate": None, "start": None, "adjustments": None},
    ),
    "smoothed": AssetMethod(
        "Smoothing within a corridor",
        adjusted_market.smoothed_within_a_corridor,
        {"years": 5, "weights": None, "corridor": 0.2},
    ),
    "white": AssetMethod(
        "White's discounted proceeds",
        present_values.white_discounted_proceeds,
        {
            "government_rate": 0.05,
            "other_bond_rate": 0.065,
            "share_rate": 0.1,
            "dividend_growth": 0.04,
            "years": 25,
            "trend_years": 20,
            "price_growth": None,
        },
    ),
}
# The adjusted market value methods, any of which can be the base of V.h.
ADJUSTED_MARKET_CODES = ("V.a", "V.b", "V.c", "V.d", "V.e", "V.f", "V.g")
# The fifteen methods that the paper tests, in its order.
TESTED_CODES = ("I.a", "IV.a", *ADJUSTED_MARKET_CODES, "III.c", "VI.a", "II.a", "II.a-market", "II.b", "II.b-market")


def default_settings(code: str, base: str | None = None) -> dict[str, Default]:
    """Return every setting that a method takes, with its default.

    All methods take `interest`. V.h also takes the settings of the method that it modifies, whose code is `base`.
    """
    defaults: dict[str, Default] = {"interest": None, **ASSET_METHODS[code].defaults}
    if "base" in defaults:
        base_code = base or str(defaults["base"])
        defaults.update(ASSET_METHODS[base_code].defaults)
    return defaults
