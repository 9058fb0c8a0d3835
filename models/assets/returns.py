"""A month's return on each asset class, and on the fund."""

import numpy as np

from fundline.models.arrays import Number
from fundline.models.economy.curves import COUPON_TIMES, SpotCurve

ASSET_CLASSES = ("equities", "fixed_gilts", "index_linked_gilts", "cash")


def gilt_return(opening: SpotCurve, closing: SpotCurve) -> float:
    """On a gilt bought at par and sold a month later; a real return if the curves are real."""
    discounts = closing.discount(COUPON_TIMES - 1 / 12)
    return float(opening.par_yield() / 2 * discounts.sum() + discounts[-1] - 1)


def cash_return(opening: SpotCurve) -> float:
    return float(np.expm1(opening.log_growth(1 / 12)))


def closing_fund(opening: Number, fund_return: Number, net_cash_flow: Number) -> Number:
    """With the cash flow falling half way through the period."""
    return opening * (1 + fund_return) + net_cash_flow * (1 + fund_return) ** 0.5


def drifted_share(share: Number, class_return: Number, fund_return: Number) -> Number:
    """Nothing is rebalanced, and cash flows are spread in proportion to the holdings."""
    return share * (1 + class_return) / (1 + fund_return)
