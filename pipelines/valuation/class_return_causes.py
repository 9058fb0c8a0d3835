"""Splits a month's return on each class of assets that the market prices, by market cause.

The causes are listed in `MARKET_CAUSES`. "Carry" is what a holding earns if the market does just as it expected to.
The parts of a class's return add up to the return that the fund is rolled forward with.

Each part is a `Term`: a number that carries its formula and inputs. The parts are labelled with a scenario, so they can
be traced but are not listed among the results. All schemes in a market share them.
"""

from datetime import date
from functools import lru_cache

from fundline.checks.findings import Refusal
from fundline.models.asset_classes import ASSET_CLASSES, RETURN_SERIES, pricing_curve
from fundline.models.assets.bond_causes import MonthsCurves, bond_values, expected_price_growth
from fundline.models.dates import previous_month_end
from fundline.models.lineage.nodes import Node
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.class_returns import class_part, describe_bond
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.market.observations import ObservationUsed

ReturnByCause = dict[str, Term]
FOR_THE_SPLIT = "by market cause"  # the scenario of the intermediate figures


@lru_cache(maxsize=256)
def class_return_by_cause(market: Market, asset_class: str, month: date, duration: float | None) -> ReturnByCause:
    """The parts of an asset class's return in a month. `duration` is any that the scheme states for its bonds.

    If the market's data cannot split the return, there is one part, and a note says so.
    """
    return _ClassReturn(market, asset_class, month, duration).by_cause()


class _ClassReturn:
    """One asset class's return in one month."""

    def __init__(self, market: Market, asset_class: str, month: date, duration: float | None) -> None:
        self._market = market
        self._declared = ASSET_CLASSES[asset_class]
        self._month = month
        self._last_month = previous_month_end(month)
        self._duration = duration
        self._label = class_part(asset_class, duration)
        self._record = Recorder(scheme=None, date=month, currency=market.currency, scenario=FOR_THE_SPLIT)
        self._whole_return = market.class_return(asset_class, month, duration)

    def by_cause(self) -> ReturnByCause:
        remarks: tuple[str | ObservationUsed, ...] = ()
        try:
            parts = self._parts()
        except Refusal:
            parts, note = self._without_the_data()
            remarks = (note, *self._awaited_data())
        return {
            cause: self._record("class_return", part, part=f"{self._label}, {cause}", remarks=remarks)
            for cause, part in parts.items()
        }

    def _parts(self) -> ReturnByCause:
        declared = self._declared
        if declared.kind == "cash":
            return {"carry": self._whole_return}
        if declared.kind != "bond":
            return self._over_cash("growth")
        if declared.is_index_linked:
            return self._index_linked_parts()
        if declared.has_credit_spread:
            return self._corporate_parts()
        if self._earns_an_index():
            return self._over_cash("yields")  # nothing but yields moves a fixed gilt
        as_expected, with_closing_yields, _ = self._bond_values(self._declared.name)
        return {"carry": as_expected - 1, "yields": with_closing_yields - as_expected}

    def _over_cash(self, cause: str) -> ReturnByCause:
        """The parts for a class whose return over cash has only one cause."""
        cash_return = self._market.class_return("cash", self._month)
        return {"carry": cash_return, cause: self._whole_return - cash_return}

    def _corporate_parts(self) -> ReturnByCause:
        """Credit is the return over that of the same bonds with their opening spread, so it includes any defaults."""
        earns_an_index = self._earns_an_index()
        has_no_spread = earns_an_index and not self._market.has_curve("corporate")
        priced_as = "fixed_gilts" if has_no_spread else self._declared.name
        as_expected, with_closing_yields, in_closing_market = self._bond_values(priced_as)
        closing_value = 1 + self._whole_return if earns_an_index else in_closing_market
        return {
            "carry": as_expected - 1,
            "yields": with_closing_yields - as_expected,
            "credit": closing_value - with_closing_yields,
        }

    def _index_linked_parts(self) -> ReturnByCause:
        """The month's prices move first, then nominal yields, and then expected inflation.

        A return index does not say how much of its return came from each. So the model bond gives the parts, and the
        index's return over that bond's return is shown as "not_split".
        """
        as_expected, with_closing_yields, in_closing_market = self._bond_values(self._declared.name)
        nominal, nominal_sources = self._curves("fixed_gilts")
        real, real_sources = self._curves(self._declared.name)
        sources = {"nominal": nominal_sources["opening_nominal"], "real": real_sources["opening_real"]}
        growth = expected_price_growth(nominal.opening, real.opening)
        expected_prices = Term(growth, "expected_price_growth(nominal, real)", sources)
        actual_prices = self._actual_price_growth()
        parts = {
            "carry": as_expected * expected_prices - 1,
            "actual_inflation": as_expected * (actual_prices - expected_prices),
            "yields": actual_prices * (with_closing_yields - as_expected),
            "expected_inflation": actual_prices * (in_closing_market - with_closing_yields),
        }
        if self._earns_an_index():
            parts["not_split"] = 1 + self._whole_return - actual_prices * in_closing_market
        return parts

    def _actual_price_growth(self) -> Term:
        """What a price of 1 became in the month, by the index to which the market's bonds are linked."""
        market = self._market
        index = "cpi" if market.currency != "GBP" and market.last_month("cpi") else "rpi"
        closing = market.price_index(index, self._month).named(f"closing_{index}")
        opening = market.price_index(index, self._last_month).named(f"opening_{index}")
        return closing / opening

    def _bond_values(self, priced_as: str) -> list[Term]:
        """The three `BondValues` of the bond that stands for the holding, on the curve of the class `priced_as`."""
        gilts, gilt_sources = self._curves("fixed_gilts")
        own, own_sources = self._curves(priced_as)
        sources = gilt_sources | own_sources
        figures = []
        for name, value in bond_values(own, gilts, self._duration)._asdict().items():
            step = name.replace("_", " ")
            formula = f"value of 1 in {describe_bond(self._duration)} after a month, {step}, from {', '.join(sources)}"
            figure = self._record("bond_value", Term(value, formula, sources), part=f"{self._label}, {step}")
            figures.append(figure.named(f"value_{name}"))
        return figures

    def _curves(self, asset_class: str) -> tuple[MonthsCurves, dict[str, Node]]:
        """The month's two curves for a class of bonds, and their sources by name."""
        name = pricing_curve(asset_class)
        months = (self._last_month, self._month)
        if self._earns_an_index():  # the return does not rest on any stand-in for a missing curve, so nor do its parts
            opening, closing = (self._market.curve(name, month) for month in months)
        else:
            opening, closing = (self._market.bond_curve(asset_class, month) for month in months)
        return MonthsCurves(opening[0], closing[0]), {f"opening_{name}": opening[1], f"closing_{name}": closing[1]}

    def _earns_an_index(self) -> bool:
        """Whether the class's return is the rise in a return index, by the rule in `class_returns.py`."""
        series = RETURN_SERIES[self._declared.name]
        has_index = self._market.is_fresh(series, self._last_month) and self._market.is_fresh(series, self._month)
        lacks_corporate_curve = self._declared.has_credit_spread and not self._market.has_curve("corporate")
        return has_index and (not self._duration or lacks_corporate_curve)

    def _without_the_data(self) -> tuple[ReturnByCause, str]:
        """The whole return as one part, and the note that says why."""
        title = self._declared.title.lower()
        if self._declared.kind == "bond":
            note = f"The return on {title} is not split by market cause, as curves or prices for the month are missing."
            return {"not_split": self._whole_return}, note
        note = f"The market has no return on cash for the month, so growth on {title} is measured over interest."
        return {"growth": self._whole_return}, note

    def _awaited_data(self) -> list[ObservationUsed]:
        """The remarks that have the month valued again when the data for a split arrives."""
        awaited = []
        for month in (self._last_month, self._month):
            awaited += [self._market.awaiting_curve(name, month) for name in ("nominal", "real", "corporate")]
            awaited += [self._market.awaiting(name, month) for name in (RETURN_SERIES["cash"], "rpi", "cpi")]
        return awaited
