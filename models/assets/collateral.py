"""The collateral behind liability-driven investment (LDI): how much is needed, and how a call for more is met.

The collateral is the LDI's own value. The exposure is the value of what it hedges. A rise in yields takes the same
amount off both, so it raises the leverage. Headroom is the sudden rise in yields that would use up the collateral.

Amounts are `Term`s: numbers that carry their formulas and inputs.
"""

import math
from collections.abc import Callable, Mapping, Sequence

from fundline.models.lineage.terms import Term, greater, lesser

# Leverage has no finite value once the collateral is gone, and LDI that does not borrow can bear any rise in yields.
# Triggers need a number in both cases.
HIGHEST_LEVERAGE = 100.0
HIGHEST_HEADROOM = 0.2
_FIRST_RISE_TRIED = 0.02
_TOLERANCE = 1e-7  # a thousandth of a basis point
_MOST_STEPS = 50


def leverage(exposure: Term, collateral: Term) -> Term:
    """The exposure / the collateral, up to `HIGHEST_LEVERAGE`. With nothing hedged, it is nil."""
    if exposure.value < HIGHEST_LEVERAGE * collateral.value:
        return exposure / collateral
    inputs = {**exposure.inputs, **collateral.inputs}
    if exposure.value == 0:
        return Term(0.0, f"0, since {exposure.formula} is nil", inputs)
    return Term(HIGHEST_LEVERAGE, f"the highest that is shown for {exposure.formula} / {collateral.formula}", inputs)


def headroom(collateral: float, most_lost: float, loss: Callable[[float], float]) -> float:
    """The rise in yields at which loss(rise) = collateral, from nil up to `HIGHEST_HEADROOM`.

    `most_lost` is what the hedge would lose if yields rose without limit. The log of the share of that amount which is
    not yet lost is almost a straight line in the rise, so a few steps of the secant method solve for it.

    For example, collateral of 100 backs 300 of 20-year payments that yield 4%. A third of their value is lost when
    (1.04 / (1.04 + rise)) ^ 20 = 2 / 3, which is at a rise of 2.13%.
    """
    if collateral >= most_lost:
        return HIGHEST_HEADROOM
    if collateral <= 0:
        return 0.0
    wanted = math.log1p(-collateral / most_lost)
    last_rise, last_log = 0.0, 0.0
    rise = _FIRST_RISE_TRIED
    for _ in range(_MOST_STEPS):
        log = math.log1p(-loss(rise) / most_lost)
        if log == last_log:  # yields do not move the hedge
            return HIGHEST_HEADROOM
        next_rise = min(rise + (wanted - log) * (rise - last_rise) / (log - last_log), HIGHEST_HEADROOM)
        if abs(next_rise - rise) < _TOLERANCE:
            return next_rise
        last_rise, last_log = rise, log
        rise = next_rise
    raise ArithmeticError("the rise in yields that the collateral can bear was not found")


def sales_in_order(amount: Term, holdings: Mapping[str, Term], order: Sequence[str]) -> dict[str, Term]:
    """How much of each asset class is sold to raise an amount. A class is sold only once those before it are gone.

    To raise 50 from cash of 20 and then equities of 100, the sales are 20 and 30. They fall short of the amount if
    every class in `order` runs out.
    """
    sales = {}
    still_to_raise = amount
    for name in order:
        if name not in holdings or holdings[name].value <= 0:
            continue
        sales[name] = lesser(still_to_raise, holdings[name])
        if holdings[name].value >= still_to_raise.value:
            break
        still_to_raise = still_to_raise - holdings[name]
    return sales


def hedge_kept(collateral: Term, needed_for_whole_hedge: Term) -> Term:
    """The share of a hedge that some collateral can support: max(collateral, 0) / what the whole hedge needs."""
    return greater(collateral, 0) / needed_for_whole_hedge
