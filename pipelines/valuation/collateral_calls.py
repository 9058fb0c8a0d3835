"""Tests the collateral behind liability-driven investment (LDI) against the scheme's limit, and meets any call.

The formulas are in `models.assets.collateral`. Numbers are `Term`s, which carry their formulas and inputs.
`record(name, term)` makes a term into a figure: a stored number that a user can trace. A "share" is a proportion of the
fund.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce

from fundline.checks.findings import Finding
from fundline.models.asset_classes import ANNUITIES, LDI
from fundline.models.assets import collateral as formulas
from fundline.models.assets import ldi
from fundline.models.assets.history import citing
from fundline.models.lineage.nodes import Node
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, greater, total
from fundline.pipelines.schemes.assumptions import Assumptions

_KEY = "assets.collateral"
_ROUNDING_ERROR = 1e-9  # as a share of the collateral
_NEWER_STATEMENT = "Add a newer statement, with the hedge as it now stands."


@dataclass(frozen=True)
class Hedge:
    """What the LDI hedges on one day, before any call on that day."""

    exposure: Term
    loss: Callable[[float], float]  # what the LDI loses if all yields suddenly rise by that much
    most_lost: float  # what it would lose if they rose without limit
    inputs: Mapping[str, Node]  # what the loss rests on, by name

    @property
    def description(self) -> str:
        return f"the loss on {' and '.join(self.inputs)}"


@dataclass(frozen=True)
class Call:
    """One day's call for collateral, and how it was met."""

    collateral: Term  # the LDI's value before the call
    amount: Term
    sales: dict[str, Term]  # by asset class
    hedge_kept: Term | None  # the share of the hedge that is left, or None if the call was met in full
    shares: dict[str, Term]  # each class's share of the fund afterwards
    warning: Finding


def collateral_needed(record: Recorder, assumptions: Assumptions, hedge: Hedge, level: str) -> Term:
    """The least collateral that meets the stated "limit", or the "target" that a call restores.

    For a leverage it is the exposure / that leverage. For a headroom it is the loss if yields rose by that much. If the
    scheme states both, the greater is needed.
    """
    leverage_key, headroom_key = {
        "limit": (f"{_KEY}.max_leverage", f"{_KEY}.min_headroom"),
        "target": (f"{_KEY}.target_leverage", f"{_KEY}.target_headroom"),
    }[level]
    amounts = []
    if assumptions.value(leverage_key):
        amounts.append(hedge.exposure / assumptions.term(leverage_key))
    if assumptions.value(headroom_key):
        rise = assumptions.term(headroom_key)
        formula = f"{hedge.description} if yields rise by {rise.formula}"
        amounts.append(Term(hedge.loss(rise.value), formula, {**hedge.inputs, **rise.inputs}))
    least = hedge.exposure / formulas.HIGHEST_LEVERAGE
    if max(amount.value for amount in amounts) < least.value:  # a hedge of inflation alone loses nothing from yields
        amounts.append(least)
    return record("collateral_needed", reduce(greater, amounts), part=level)


def is_short(collateral: Term, needed: Term) -> bool:
    return collateral.value < needed.value * (1 - _ROUNDING_ERROR)


def call_at_limit(
    record: Recorder, assumptions: Assumptions, hedge: Hedge, shares: dict[str, Term], market_value: Term
) -> Call | None:
    """The call that [assets.collateral] requires, or None if the LDI is within its limit.

    Take LDI worth 20 that hedges 80, with a limit of 3 times leverage and a target of 2. It calls for 80 / 2 - 20 = 20.
    If the classes that may be sold raise only 10, its collateral of 30 supports a hedge of 60, so 75% of the hedge is
    kept.
    """
    collateral = record("ldi_collateral", market_value * shares[LDI])
    at_limit = collateral_needed(record, assumptions, hedge, "limit")
    if not is_short(collateral, at_limit):
        return None
    at_target = collateral_needed(record, assumptions, hedge, "target")
    amount = record("collateral_call", citing(at_target - collateral, at_limit))

    # These are intermediate figures, since the published holdings are those after the call.
    record_before = Recorder(record.scheme, record.date, record.currency, scenario="before the call for collateral")
    saleable = {name: share for name, share in shares.items() if name not in (LDI, ANNUITIES)}
    holdings = {name: record_before("assets", market_value * share, part=name) for name, share in saleable.items()}
    order: list[str] = assumptions.value(f"{_KEY}.sell")
    raised = formulas.sales_in_order(amount, holdings, order)
    collateral_after = total([collateral, *raised.values()])

    hedge_kept = None
    if is_short(collateral_after, at_target):
        hedge_kept = record("ldi_hedge_kept", formulas.hedge_kept(collateral_after, at_target), part="in_call")
    is_in_debt = collateral_after.value < 0
    if is_in_debt:
        raised = _with_debt_paid(raised, -collateral_after, holdings)
    order_cited = Term.naming("sell", assumptions.source(f"{_KEY}.sell"), 0.0)
    sales = {name: record("collateral_call", citing(sale, order_cited), part=name) for name, sale in raised.items()}

    shares_after = dict(shares)
    for name, sale in sales.items():
        shares_after[name] = (holdings.get(name, Term.of(0)) - sale) / market_value
    ldi_value = total([collateral, *sales.values()])
    if is_in_debt:  # the sum is nil but for rounding, and a rounding error would later be taken for a holding
        ldi_value = Term(0.0, ldi_value.formula, ldi_value.inputs, ldi_value.binding)
    shares_after[LDI] = ldi_value / market_value
    return Call(collateral, amount, sales, hedge_kept, shares_after, _call_warning(record, amount, sales, hedge_kept))


def _with_debt_paid(sales: dict[str, Term], debt: Term, holdings: dict[str, Term]) -> dict[str, Term]:
    """Adds the sales that pay for a loss beyond all the collateral, which is the scheme's to bear.

    The classes that were not to be sold pay in the order in which reports list them. If they run out too, cash is
    overdrawn.
    """
    forced = formulas.sales_in_order(debt, holdings, [name for name in holdings if name not in sales])
    sales = sales | forced
    unpaid = debt - total(forced.values())
    if unpaid.value > _ROUNDING_ERROR * debt.value:
        sales["cash"] = sales["cash"] + unpaid if "cash" in sales else unpaid
    return sales


def call_when_exhausted(
    record: Recorder, shares: dict[str, Term], stated_values: Mapping[str, Term], market_value: Term
) -> Call:
    """The call of LDI that has no stated limit, and no collateral left. It goes back to its share in the statement."""
    restored = ldi.restore_collateral(shares, stated_values)
    collateral = record("ldi_collateral", market_value * shares[LDI])
    amount = record("collateral_call", market_value * restored[LDI] - collateral)
    sales = {
        name: record("collateral_call", market_value * (shares.get(name, Term.of(0)) - share), part=name)
        for name, share in restored.items()
        if name not in (LDI, ANNUITIES)
    }
    problem = (
        f"the LDI's collateral runs out in {record.date:%Y-%m}, and is taken to be restored with {amount.value:,.0f} "
        "from other assets"
    )
    remedy = f"State under [{_KEY}] when collateral is called. {_NEWER_STATEMENT}"
    return Call(collateral, amount, sales, None, restored, ldi_warning(record, problem, remedy))


def _call_warning(record: Recorder, amount: Term, sales: dict[str, Term], hedge_kept: Term | None) -> Finding:
    problem = f"on {record.date} the LDI is past its limit, and calls for collateral of {amount.value:,.0f}"
    if sales:
        sold = " and ".join(f"{sale.value:,.0f} of {name}" for name, sale in sales.items())
        problem += f"; the fund is taken to pay with {sold}"
    if hedge_kept is None:
        return ldi_warning(record, problem, _NEWER_STATEMENT)
    problem += f"; the assets in {_KEY}.sell run out, so the hedge is cut by {1 - hedge_kept.value:.1%}"
    return ldi_warning(record, problem, f"Check that list. {_NEWER_STATEMENT}")


def ldi_warning(record: Recorder, problem: str, remedy: str) -> Finding:
    return Finding(problem, remedy, f"schemes/{record.scheme}", severity="warning", kind="plausibility")
