"""A month's return on each asset class, and on the fund."""

import numpy as np

from fundline.models.arrays import Floats, Number
from fundline.models.economy.curves import COUPON_TIMES, SpotCurve


def _bond(curve: SpotCurve, duration: float | None) -> tuple[Floats, Floats]:
    """The times and amounts that 1 buys: a single payment at the duration, or else the usual gilt at par."""
    if duration is not None:
        times = np.array([duration])
        return times, 1 / curve.discount(times)
    return COUPON_TIMES, curve.par_yield() / 2 + (COUPON_TIMES[-1] == COUPON_TIMES)


def bond_return(opening: SpotCurve, closing: SpotCurve, duration: float | None = None, years: float = 1 / 12) -> float:
    """From buying on one curve and selling on the other; a real return if the curves are real."""
    times, amounts = _bond(opening, duration)
    return float(amounts @ closing.discount(times - years) - 1)


def cash_return(opening: SpotCurve) -> float:
    return float(np.expm1(opening.log_growth(1 / 12)))


def closing_fund(opening: Number, fund_return: Number, net_cash_flow: Number) -> Number:
    """With the cash flow falling half way through the period."""
    return opening * (1 + fund_return) + net_cash_flow * (1 + fund_return) ** 0.5


def drifted_share(share: Number, class_return: Number, fund_return: Number) -> Number:
    """Nothing is rebalanced, and cash flows are spread in proportion to the holdings."""
    return share * (1 + class_return) / (1 + fund_return)
