"""The two ways to provide for a scheme's expenses: by a reserve within the liability, or in the contribution rate.

A `Number` is a float, an array of scenarios, or a `Term` (a number that carries its formula and inputs).
"""

from fundline.models.arrays import Number


def expense_reserve(liability: Number, loading: Number) -> Number:
    """The part of a liability that is for expenses: liability * loading / (1 + loading).

    `liability` already includes the `loading`, which is a share of the value of the benefits.
    """
    return liability * loading / (1 + loading)


def expense_rate(yearly_expenses: Number, salary_value: Number) -> Number:
    """The contribution rate that pays for expenses: a year's expenses / the present value of a year's salaries."""
    return yearly_expenses / salary_value
