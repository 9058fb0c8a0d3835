"""The formulas of the analysis of change in surplus, which explains a month's change cause by cause.

"Opening" is the end of the last month, and "closing" the end of this one. Rates and returns are for the month, and
not yearly. The net cash flow is contributions less benefits and expenses, and falls in the middle of the month.

A `Number` is a float, an array of scenarios, or a `Term` (a number that carries its formula and inputs).
"""

from collections.abc import Iterable
from dataclasses import replace

from fundline.models.arrays import Number
from fundline.models.economy.basis import Basis
from fundline.models.economy.index import Index
from fundline.models.lineage.terms import total


def blended_interest_rate(
    interest: Number, opening_liability: Number, accrual: Number, change_from_benefits: Number
) -> Number:
    """The single rate that a liability earns in the month, when it has different rates before and after retirement.

    It is interest / (opening liability + accrual + change from benefits), all four of which are amounts of money.
    Paying benefits reduces the liability, so `change_from_benefits` is negative.
    """
    return interest / (opening_liability + accrual + change_from_benefits)


def interest_on_assets(opening_assets: Number, net_cash_flow: Number, rate: Number) -> Number:
    """What the fund would earn at the discount rate i: opening assets * i + net cash flow * ((1 + i) ^ 0.5 - 1)."""
    return opening_assets * rate + net_cash_flow * ((1 + rate) ** 0.5 - 1)


def returns_over_interest(opening_assets: Number, net_cash_flow: Number, fund_return: Number, rate: Number) -> Number:
    """What the fund earned at its return r, less what it would have earned at the discount rate i.

    It is opening assets * (r - i) + net cash flow * ((1 + r) ^ 0.5 - (1 + i) ^ 0.5).
    """
    return opening_assets * (fund_return - rate) + net_cash_flow * ((1 + fund_return) ** 0.5 - (1 + rate) ** 0.5)


def amount_invested(opening_assets: Number, net_cash_flow: Number, fund_return: Number, rate: Number) -> Number:
    """The amount on which the fund earns its return r over the discount rate i, allowing for the month's cash flow.

    It is opening assets + net cash flow / ((1 + r) ^ 0.5 + (1 + i) ^ 0.5), so about half of the cash flow counts.
    Multiplied by r - i, it gives `returns_over_interest` exactly. Any split of r - i therefore splits that amount too.
    """
    return opening_assets + net_cash_flow / ((1 + fund_return) ** 0.5 + (1 + rate) ** 0.5)


def annuities_return_on_cash_flows(
    net_cash_flow: Number,
    fund_return: Number,
    insured_share: Number,
    insured_pensions: Number,
    annuity_return: Number,
    rate: Number,
) -> Number:
    """What the other assets gain because the month's cash flows are taken to earn a return that includes annuities'.

    The net cash flow earns half a month of the whole fund's return r, and the pensions that the annuities pay in earn
    half a month of the annuities' return a. With h(x) = (1 + x) ^ 0.5 + (1 + i) ^ 0.5 for the discount rate i, it is

        (net cash flow * insured share / h(r) + insured pensions / h(a)) * (a - i)

    That is nil in a fund that is wholly insured, where the annuities' pensions are the only cash flow.
    """
    of_cash_flow = insured_share * net_cash_flow / ((1 + fund_return) ** 0.5 + (1 + rate) ** 0.5)
    of_pensions = insured_pensions / ((1 + annuity_return) ** 0.5 + (1 + rate) ** 0.5)
    return (of_cash_flow + of_pensions) * (annuity_return - rate)


def with_move_in_gilts(basis: Basis, opening_gilts: Index, closing_gilts: Index) -> Basis:
    """A basis whose discount rates have moved as gilt yields did in the month, so that its spreads are unchanged.

    The indices are the growth of 1 on the gilt curve at each end of the month, at the `MONTHLY` times. The growth to
    each time is multiplied by closing growth / the growth that the opening curve's forward rates implied. A discount
    rate that is set from the CPI does not move.
    """
    move = closing_gilts.logs - opening_gilts.a_month_on.logs
    pre_retirement = basis.pre_retirement
    if pre_retirement and basis.pre_retirement_cpi_margin is None:
        pre_retirement = Index(pre_retirement.times, pre_retirement.logs + move)
    interest = Index(basis.interest.times, basis.interest.logs + move)
    return replace(basis, interest=interest, pre_retirement=pre_retirement)


def implied_investment_gain(opening_assets: Number, closing_assets: Number, net_cash_flow: Number) -> Number:
    """What the fund must have earned, given its two values: closing assets - opening assets - net cash flow."""
    return closing_assets - opening_assets - net_cash_flow


def change_from_mva(market_value: Number, mva_before: Number, mva_after: Number) -> Number:
    """The change in the assets' value from a new market value adjustment (MVA): market value * (after - before).

    The MVA is the factor by which the traditional method turns market value into an actuarial value of the assets.
    """
    return market_value * (mva_after - mva_before)


def surplus_change(asset_change: Number | None, liability_change: Number | None) -> Number | None:
    """The change in surplus from one cause: the change in the assets less the change in the liability.

    Pass None for the assets or the liability if the cause does not affect it, so that it is left out of the formula.
    The result is None if the cause affects neither.
    """
    if liability_change is None:
        return asset_change
    if asset_change is None:
        return -liability_change
    return asset_change - liability_change


def residual(actual_change: Number, changes_by_cause: Iterable[Number]) -> Number:
    """The change in surplus that no cause explains: the actual change less the sum of the changes by cause."""
    return actual_change - total(changes_by_cause)
