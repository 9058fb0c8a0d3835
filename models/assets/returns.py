"""A month's return on bonds, on cash and on a whole fund, and how the fund's value and allocation then move.

Returns are for the period, and not yearly. An allocation gives each asset class's share of the fund's market value.
A `Number` is a float, an array of scenarios, or a `Term` (a number that carries its formula and inputs).
"""

import operator
from collections.abc import Iterable, Mapping
from functools import reduce

import numpy as np

from fundline.models.arrays import Floats, Number
from fundline.models.economy.curves import COUPON_TIMES, SpotCurve
from fundline.models.lineage.terms import Term, total


def _bond_payments(curve: SpotCurve, duration: float | None) -> tuple[Floats, Floats]:
    """The payments from investing 1 in a bond priced on a curve: their times in years from purchase, and amounts.

    With a `duration` there is a single payment at that time. Otherwise the bond is a 15-year gilt bought at par.
    """
    if duration is not None:
        times = np.array([duration])
        return times, 1 / curve.discount(times)
    amounts = np.full(len(COUPON_TIMES), curve.par_yield() / 2)  # coupons are half-yearly
    amounts[-1] += 1  # redemption
    return COUPON_TIMES, amounts


def bond_return(opening: SpotCurve, closing: SpotCurve, duration: float | None = None, years: float = 1 / 12) -> float:
    """The return from buying a bond on the opening curve, and selling it `years` later on the closing curve.

        return = the sum over the payments of amount * closing discount factor for (time - years) - 1

    The payments are those bought by investing 1. The bond is a single payment at `duration` or, if that is None, a
    15-year gilt bought at par. Real curves give a real return.
    """
    times, amounts = _bond_payments(opening, duration)
    return float(amounts @ closing.discount(times - years) - 1)


def cash_return(opening: SpotCurve, months: float = 1) -> float:
    """The return on cash over a month or part of one: exp(the opening curve's one-month rate * months / 12) - 1."""
    return float(np.expm1(opening.log_growth(1 / 12) * months))


def part_month_return(monthly_return: Number, share_of_month: float) -> Number:
    """The return for part of a month, if it is earned evenly: (1 + monthly return) ^ share of month - 1."""
    return (1 + monthly_return) ** share_of_month - 1


def compound_growth(returns: Iterable[Number]) -> Number:
    """What 1 grows to over one or more successive periods: the product of (1 + each period's return)."""
    return reduce(operator.mul, [1 + period_return for period_return in returns])


def weighted_return(allocation: Mapping[str, Number], class_returns: Mapping[str, Number]) -> Number:
    """The return on a fund: the sum over its asset classes of opening share * the class's return."""
    return total(share * class_returns[name] for name, share in allocation.items())


def closing_fund(opening: Number, fund_return: Number, net_cash_flow: Number) -> Number:
    """A fund's value at the end of a period with return r: opening * (1 + r) + net cash flow * (1 + r) ^ 0.5.

    The cash flow is taken to fall half way through the period.
    """
    return opening * (1 + fund_return) + net_cash_flow * (1 + fund_return) ** 0.5


def drifted_share(share: Number, class_return: Number, fund_return: Number) -> Number:
    """An asset class's share at the end of a period: opening share * (1 + class return) / (1 + fund return).

    Nothing is rebalanced, and cash flows are spread in proportion to the holdings.
    """
    return share * (1 + class_return) / (1 + fund_return)


def allocation_with_share(allocation: Mapping[str, Number], asset_class: str, share: Number) -> dict[str, Number]:
    """The allocation after one asset class is set to `share`.

    The other classes make up the remaining 1 - share in their present proportions. If there are none, cash does.
    Cash also does where scaling would change the sign of every holding, as when an overdraft exceeds the other classes.
    """
    others = {name: old_share for name, old_share in allocation.items() if name != asset_class}
    if not others:
        return {"cash": 1 - share, asset_class: share}
    total_of_others = total(others.values())
    can_be_scaled = (len(others) == 1 or Term.of(total_of_others).value > 0) and Term.of(share).value <= 1
    if set(others) != {"cash"} and not can_be_scaled:
        kept = {name: old_share for name, old_share in others.items() if name != "cash"} | {asset_class: share}
        return {"cash": 1 - total(kept.values())} | kept
    if len(others) == 1:  # one class takes the whole remainder, so it needs no rescaling
        (only_other,) = others
        return {only_other: 1 - share, asset_class: share}
    rescaled = {name: (1 - share) * old_share / total_of_others for name, old_share in others.items()}
    return rescaled | {asset_class: share}


def estimated_income(last_years_income: Number, years: float, mean_invested: Number, opening_value: Number) -> Number:
    """A period's investment income, where there are no accounts for it yet. Income is taken to grow with new money.

    It is last year's income * the period's length in years * the mean amount invested / the opening market value.
    New money is contributions less benefits and expenses, and the mean amount invested includes half of it.
    """
    return last_years_income * years * mean_invested / opening_value


def closing_book_value(opening_book_value: Number, new_money: Number, income: Number) -> Number:
    """A fund's book value after a period in which no gain is realised: opening book value + new money + income."""
    return opening_book_value + new_money + income
