"""Every asset valuation method, under its code in Jackson and Hamilton's appendix II, with its parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

from fundline.models.assets import adjusted_market as market
from fundline.models.assets import by_security as lots
from fundline.models.assets import present_values as present
from fundline.models.assets import write_ups as book
from fundline.models.assets.history import Values, Working

Default = float | str | bool | None
# Settings that are a judgement wherever they are used, so need a reason beside them.
JUDGEMENTS = ("adjustments", "levels", "interest_change")


@dataclass(frozen=True)
class AssetMethod:
    name: str
    values: Callable[[Working], Values]
    defaults: Mapping[str, Default] = field(default_factory=dict)  # None where there is no usual value
    judgement: str | None = None  # another setting that needs a reason


def _method(
    name: str, values: Callable[[Working], Values], judgement: str | None = None, **defaults: Default
) -> AssetMethod:
    return AssetMethod(name, values, defaults, judgement)


def _by_lot(name: str, values: Callable[[Working], Values], **defaults: Default) -> AssetMethod:
    return AssetMethod(name, values, {"lots": "first_in", **defaults})


def _growth(name: str, rate: float, start: str, with_income: bool) -> AssetMethod:
    options = dict.fromkeys(("cap", "adjustments")) | {
        "release": "realised_gains",
        "scope": "fund" if with_income else None,
    }
    return AssetMethod(
        name, partial(book.assumed_growth, with_income=with_income), {"rate": rate, "start": start, **options}
    )


def _with_book_minimum(work: Working) -> Values:
    return market.at_least_book(work, ASSET_METHODS[work.setting("base")].values(work))


ASSET_METHODS = {
    "I.a": _method("Book value", book.book_value),
    "I.b": _method("Book value with judged adjustments", book.judged_adjustments, adjustments=None),
    "I.c": _method("Book value with wash sales", book.wash_sales, "margin", margin=None),
    "I.d": _method("Book value with higher interest", book.book_with_higher_interest, interest_change=None),
    "I.e": _by_lot("Cost by lot", lots.cost_by_lot),
    "II.a": _growth("Yearly write-up", 0.03, "book", with_income=False),
    "II.b": _growth("Assumed yield", 0.07, "book", with_income=True),
    "II.c": _by_lot("Cost plus retained earnings", lots.retained_earnings),
    "II.d": _by_lot("Cost in line with earnings", partial(lots.in_proportion_to, name="earnings")),
    "II.e": _by_lot("Cost in line with dividends", partial(lots.in_proportion_to, name="dividend")),
    "II.f": _by_lot("Amortised bonds", lots.amortised),
    "II.g": _by_lot("Bonds at par", lots.at_par),
    "III.a": _by_lot("Average of each security's prices", lots.average_of_prices, years=5),
    "III.b": _method("Share of the excess over a margin", book.share_of_excess, share=0.25, margin=0.1),
    "III.c": _method("Offset to contributions", book.offset, share=0.1),
    "III.d": _method(
        "Appreciation spread as an offset", partial(book.spread_appreciation, as_offset=True), years=5, weights=None
    ),
    "III.e": _method(
        "Share of average appreciation", partial(book.average_appreciation, less_realised=False), share=0.5, years=5
    ),
    "III.f": _method("Written up to a judged level", book.judged_levels, levels=None),
    "III.g": _method("Lower of cost and market", book.lower_of_book_and_market),
    "III.h": _method("Credibility of appreciation", book.credibility, "share", share=0.5),
    "III.i": _method("Appreciation spread evenly", partial(book.spread_appreciation, as_offset=False), years=10),
    "III.j": _method("Book value or a share of market", book.book_or_share_of_market, share=0.85),
    "IV.a": _method("Market value", market.market_value),
    "IV.b": _method("Market value with lower interest", market.market_with_lower_interest, interest_change=None),
    "IV.c": _method("Market value less selling expenses", market.less_selling_expenses, selling_expenses=None),
    "V.a": _method("Minimum adjustment", market.beyond_a_band, band=1.0, mean_yield=None),
    "V.b": _method("Light adjustment", market.beyond_a_band, band=0.5, mean_yield=None),
    "V.c": _method("Intermediate adjustment", market.beyond_a_band, band=0.33, mean_yield=None),
    "V.d": _method("Heavy adjustment", partial(market.graded, variable=False), range=0.1),
    "V.e": _method("Full adjustment", market.full, cap=0.15),
    "V.f": _method("Variable adjustment I", partial(market.graded, variable=True), range=0.1),
    "V.g": _method("Variable adjustment II", market.towards_an_optimum, optimum=0.15, power=2),
    "V.h": _method("Adjusted, and at least book value", _with_book_minimum, base="V.e"),
    "VI.a": _method("Income as a perpetuity", present.perpetuity),
    "VI.b": _method("Bonds' proceeds discounted", present.bond_proceeds),
    "VI.c": _method("Growing dividends discounted", present.growing_dividends, dividend_growth=None),
    "VI.d": _method(
        "Dividends and a sale discounted", present.dividends_and_sale, "price_growth", years=None, price_growth=None
    ),
    "II.a-market": _growth("Yearly write-up, from market value", 0.03, "market", with_income=False),
    "II.b-market": _growth("Assumed yield, from market value", 0.07, "market", with_income=True),
    "blankley": _method(
        "Blankley's moving average",
        partial(book.average_appreciation, less_realised=True),
        share=1.0,
        years=4,
        weights=None,
        scale_by_book=False,
    ),
    "wills_ripps": _method(
        "Wills and Ripps's accumulated value", present.accumulated, rate=None, start=None, adjustments=None
    ),
    "smoothed": _method("Smoothing within a corridor", market.smoothed, years=5, weights=None, corridor=0.2),
    "white": _method(
        "White's discounted proceeds",
        present.white,
        government_rate=0.05,
        other_bond_rate=0.065,
        share_rate=0.1,
        dividend_growth=0.04,
        years=25,
        trend_years=20,
        price_growth=None,
    ),
}
ADJUSTED = tuple(f"V.{letter}" for letter in "abcdefg")
# The fifteen of the paper's tests, in its order.
TESTED = ("I.a", "IV.a", *ADJUSTED, "III.c", "VI.a", "II.a", "II.a-market", "II.b", "II.b-market")


def defaults_of(code: str, base: str | None = None) -> dict[str, Default]:
    """V.h also takes the settings of the method that it modifies."""
    own = ASSET_METHODS[code].defaults
    return {"interest": None, **own, **(ASSET_METHODS[base or str(own["base"])].defaults if "base" in own else {})}
