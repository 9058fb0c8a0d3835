"""The value that a basis puts on a scheme's assets, when its `asset_value` setting names an asset valuation method.

Such a method, smoothing for example, works through the fund's history year by year. The value that it reaches at the
valuation date is used in place of the market value.

Amounts are `Term`s: numbers that carry their formulas and inputs. A `Source` is an input that is not calculated, and
its remarks are the notes and warnings that reach the report.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

from fundline.checks.findings import Finding, Refusal, refuse_on_error
from fundline.checks.histories import HISTORY
from fundline.checks.history_reconciliation import BALANCES
from fundline.models.assets.history import FundYear
from fundline.models.assets.holdings import MissingInput
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.valuation.asset_methods import ChosenMethod
from fundline.pipelines.valuation.scheme_history import SchemeHistory

# Gives the relative change in an asset class's price in a shock, or None if the shock leaves the class alone.
PriceChange = Callable[[str], Term | None]

# These bound a method's value as a multiple of market value. A value outside the usual range gets a warning, and one
# outside the credible range is refused.
_LOWEST_USUAL, _HIGHEST_USUAL = 0.7, 1.3
_LOWEST_CREDIBLE, _HIGHEST_CREDIBLE = 0.1, 5
_NIL = Source("nothing, in an instant", "0")  # cited for each cash flow during a shock, which takes no time


def value_by_asset_method(
    history: SchemeHistory,
    record: Recorder,
    assumptions: Assumptions,
    market_value: Term,
    price_change: PriceChange | None = None,
) -> Term:
    """The value of the assets by a basis's asset valuation method. `record` gives the basis and the valuation date.

    For a stress, pass the `price_change` of each asset class, with the `market_value` just after the shock. Raises a
    `Refusal` if the method lacks data that it needs.
    """
    basis = str(record.basis)
    key = f"bases.{basis}.asset_value"
    settings = assumptions.scheme_settings.bases[basis].asset_value
    assert settings
    years = history.years(record.date)
    if price_change:
        years = [*years, _shock_as_a_year(years[-1], market_value, price_change)]

    def earlier_discount_rate(day: date) -> Term | None:
        """The basis's discount rate as it stood on an earlier day. None leaves the method to use today's rate."""
        if day >= record.date:
            return None
        return _stated_discount_rate(history.scheme_data.folder.assumptions_at(day), basis)

    interest = _stated_discount_rate(assumptions, basis)
    chosen = ChosenMethod(settings.method, interest, cited=assumptions, key=key)
    context = chosen.working(years, history.evidence(years), record, scenario=f"by method {chosen.code}")
    if settings.interest is None:
        context.interest_at = earlier_discount_rate

    file, key_as_written = assumptions.place(key)
    try:
        latest_value = chosen.values(context)[-1]
        value = context.record_figure("asset_value", years[-1], latest_value)
    except MissingInput as missing:
        problem = f"{key_as_written} is method {chosen.code}, which lacks {missing}"
        raise Refusal(Finding(problem, _remedy_for_missing_data(years), file)) from None

    remarks: list[Finding | str] = []
    for note in context.notes:
        remarks.append(f"Asset value on the {basis} basis: {note[0].lower()}{note[1:]}")
    if not price_change:
        remarks += _check_against_market_value(value.value / market_value.value, file, key_as_written)
    method_source = Source(f"asset valuation method {chosen.code}", chosen.method.name, remarks=tuple(remarks))
    return replace(value, inputs={**value.inputs, "method": method_source})


def _stated_discount_rate(assumptions: Assumptions, basis: str) -> Term | None:
    """The single discount rate in a basis's settings, or None if there is no such basis or no such rate."""
    settings = assumptions.scheme_settings.bases.get(basis)
    if settings is None or not settings.has_one_stated_rate:
        return None
    return assumptions.term(f"bases.{basis}.discount")


def _shock_as_a_year(last_year: FundYear, market_value: Term, price_change: PriceChange) -> FundYear:
    """A sudden shock, as a further year of history that has no length. Nothing is paid, and only prices move."""
    items = {}
    for column in HISTORY.columns[1:]:  # the first column is the date
        if column.name not in BALANCES:  # a column that is not a balance, such as book value, is a flow
            items[column.name] = Term.naming("nil", _NIL, 0.0)
    for name in BALANCES:
        if name in last_year.items:
            items[name] = last_year[name]
    items["market_value"] = market_value

    def class_growth(asset_class: str) -> Term:
        return 1 + (price_change(asset_class) or Term.of(0))

    return FundYear(last_year.date, items, length=0.0, growth=class_growth)


def _remedy_for_missing_data(years: list[FundYear]) -> str:
    book_value_stops = "book_value" in years[0].items and "book_value" not in years[-1].items
    if book_value_stops:
        return "Give the income in the last row of the history, from which later months are estimated."
    return "Add it, or choose another method. `fundline manual asset-values` says what each needs."


def _check_against_market_value(multiple: float, file: str, key_as_written: str) -> tuple[Finding, ...]:
    """Returns a warning if a method's value is an unusual `multiple` of market value, and refuses an incredible one."""
    if _LOWEST_USUAL <= multiple <= _HIGHEST_USUAL:
        return ()
    problem = f"{key_as_written} gives a value over 30% from market value"
    finding = Finding(problem, "Check its settings, and the units of its files.", file, kind="plausibility")
    if _LOWEST_CREDIBLE < multiple < _HIGHEST_CREDIBLE:
        finding = replace(finding, severity="warning")
    return refuse_on_error([finding])
