"""The yardsticks in Jackson and Hamilton's tests of asset valuation methods, and the deviations from them.

`comparison.py` feeds a method's values back into a fund's contributions, and summarises these deviations. The standard
values are the asset values on which the contributions that were actually paid are taken to have been set.
"""

from collections.abc import Sequence
from math import log

from fundline.models.arrays import Number
from fundline.models.lineage.terms import call, exp, total


def mean_yield(yearly_yields: Sequence[Number]) -> Number:
    """The steady yearly rate that gives the same growth as the yields: their geometric mean."""
    mean_force = total(call("log", log, 1 + rate) for rate in yearly_yields) / len(yearly_yields)
    return exp(mean_force) - 1


def standard_value(opening_value: Number, new_money: Number, rate: Number) -> Number:
    """The fund a year later at a steady rate. New money earns simple interest for half the year."""
    return opening_value * (1 + rate) + new_money * (1 + rate / 2)


def ratio_deviation(tested: Number, tested_before: Number, paid: Number, paid_before: Number) -> Number:
    """How much faster contributions grow in a year under the method on test than those that were paid did."""
    return tested / tested_before - paid / paid_before


def unfunded_amount(liability: Number, asset_value: Number) -> Number:
    """The size of the deficit or surplus, to which the year's amortisation payment is proportional."""
    return call("abs", abs, liability - asset_value)


def capitalised_contributions(contributions: Number, amortisation: Number) -> Number:
    """The deficit for which the year's amortisation payment would be as large as its contributions."""
    return contributions / amortisation


def payment_deviation(monthly_value: Number, sampled_value: Number, amount_amortised: Number) -> Number:
    """The proportional change in a year's payment if the assets are valued less often than monthly."""
    return (monthly_value - sampled_value) / amount_amortised
