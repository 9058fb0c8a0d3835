"""The yardsticks in Jackson and Hamilton's tests of asset valuation methods, and the deviations from them.

The test of smoothness compares the contributions that a method would have called for with the contributions that were
paid. Those paid are taken to have been set on "standard" asset values. These are the book values or, for a fund that
has none, the result of `standard_value` at the fund's `mean_yield`.

The test of frequency asks how much the year's payment changes if market value is taken yearly or quarterly, and not
monthly. `comparison.py` has the rest of both tests.

A `Number` is a float or a `Term` (a number that carries its formula and inputs). `call` applies a function to either,
and its first argument is the name that the formula shows.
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
    """The fund a year later at a steady rate. New money (the net cash flow) earns simple interest for half a year."""
    return opening_value * (1 + rate) + new_money * (1 + rate / 2)


def ratio_deviation(tested: Number, tested_before: Number, paid: Number, paid_before: Number) -> Number:
    """A year's growth in contributions under the method being tested, less the growth in the contributions paid.

    `tested` and `paid` are this year's contributions, and `tested_before` and `paid_before` are last year's.
    """
    return tested / tested_before - paid / paid_before


def unfunded_amount(liability: Number, asset_value: Number) -> Number:
    """The size of the deficit or surplus, to which the year's amortisation payment is proportional."""
    return call("abs", abs, liability - asset_value)


def capitalised_contributions(contributions: Number, amortisation: Number) -> Number:
    """The deficit whose amortisation payment would equal the year's contributions.

    `amortisation` is the yearly payment for each 1 of deficit. The result is used where the liability is not known.
    """
    return contributions / amortisation


def payment_deviation(monthly_value: Number, sampled_value: Number, amount_amortised: Number) -> Number:
    """The proportional change in a year's payment if the assets are valued less often than monthly.

    `monthly_value` is the mean of twelve market values, and `sampled_value` is the yearly or quarterly equivalent.
    `amount_amortised` is the result of `unfunded_amount` or of `capitalised_contributions`.
    """
    return (monthly_value - sampled_value) / amount_amortised
