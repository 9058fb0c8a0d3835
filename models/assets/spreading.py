"""Spreading a gain over several years, and moving averages, for the asset valuation methods that smooth.

Both follow a schedule of yearly shares (fractions), such as a fifth in each of five years. The first share is for the
year in which a gain arises, or for the latest year of an average. `lengths` are the lengths in years of the periods of
the fund's accounts, oldest first.

A `context` contains those accounts and the method's settings. Gains and settings are `Term`s: numbers that carry their
formula and inputs, for the audit trail. `citing` adds the settings that were used to a term's inputs.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from fundline.models.assets.history import MethodContext, citing
from fundline.models.lineage.terms import Term, total

# Shares are rounded to this many places, so that those which should add up to 1 do so exactly.
_DECIMALS = 12


class Schedule(NamedTuple):
    """Yearly shares that add up to 1, and the settings that they come from."""

    shares: list[float]
    settings: list[Term]


def yearly_schedule(context: MethodContext) -> Schedule:
    """Return the method's `weights` if it has any, and otherwise equal shares over its `years`."""
    weights_by_year = context.setting("weights")
    if weights_by_year:
        weights = list(weights_by_year.values())
        total_weight = sum(weight.value for weight in weights)
        return Schedule([weight.value / total_weight for weight in weights], weights)
    years = context.required_setting("years")
    return Schedule([1 / years.value] * int(years.value), [years])


def _cumulative_shares(lengths: Sequence[float], shares: Sequence[float]) -> list[float]:
    """Return, for each period, the sum of the yearly shares that fall due from its start to the end of the last period.

    Part of a year counts for that part of the year's share. With three whole years and shares of a fifth, the result is
    [0.6, 0.4, 0.2].
    """
    years_since_start = list(accumulate(reversed(lengths)))[::-1]
    due_after_whole_years = [0, *accumulate(shares)]
    due = np.interp(years_since_start, range(len(shares) + 1), due_after_whole_years)
    return [round(float(share), _DECIMALS) for share in due]


def moving_average_weights(lengths: Sequence[float], shares: Sequence[float]) -> list[float]:
    """Return each period's weight in a moving average, oldest first.

    A short period counts for less. The weights are scaled to add up to 1, even if the history is shorter than
    the schedule. With shares of a fifth, two whole years and then a half year have weights of [0.4, 0.4, 0.2].
    """
    cumulative = [*_cumulative_shares(lengths, shares), 0.0]
    weights = [earlier - later for earlier, later in pairwise(cumulative)]
    total_weight = sum(weights)
    return [weight / total_weight for weight in weights]


def unrecognised_gains(context: MethodContext, gains: Sequence[Term]) -> Term:
    """Return the part of past gains that is still to be recognised: the sum of gain * (1 - share recognised so far).

    `gains` has a gain for each period up to the date being valued, oldest first. Suppose that the accounts open at the
    end of 2020, and that gains of 100, 50 and -20 in 2021, 2022 and 2023 are each spread over five years. By the end of
    2023, 0.6, 0.4 and 0.2 of them have been recognised, which leaves 0.4 * 100 + 0.6 * 50 + 0.8 * -20 = 54.
    """
    schedule = yearly_schedule(context)
    periods = context.years[1:]  # the first row of the accounts has only the opening balances, and so has no gain
    periods_so_far = periods[: len(gains)]  # the accounts may go on beyond the date being valued
    lengths = [period.length for period in periods_so_far]
    recognised_shares = _cumulative_shares(lengths, schedule.shares)
    unrecognised = []
    for recognised_share, gain in zip(recognised_shares, gains, strict=True):
        if recognised_share < 1:
            unrecognised.append(round(1 - recognised_share, _DECIMALS) * gain)
    return citing(Term.of(total(unrecognised)), *schedule.settings)
