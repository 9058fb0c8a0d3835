"""What a fund earns along each path, given its allocation and how often it is rebalanced.

Cash flows are spread over the holdings in proportion, so they change neither the returns nor the shares.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from fundline.models.arrays import Floats, Number
from fundline.models.assets.returns import closing_fund, drifted_share
from fundline.models.lineage.terms import total

# A step is the period of one return on a path, which is a month or a year.
REBALANCING = ("each_step", "yearly", "never")


@dataclass(frozen=True, eq=False)
class FundGrowth:
    """A fund's growth in each year. Arrays have a row for each year, or valuation, and a column for each path."""

    growth: Floats  # what 1, held as the year opens, becomes by its end
    growth_of_flows: Floats  # what 1, arriving evenly through the year, becomes by its end
    shares: Mapping[str, Number]  # each asset class's share at each valuation; one number if it never changes


def earned(
    allocation: Mapping[str, float], returns: Callable[[str], Floats], steps_a_year: int, rebalancing: str
) -> FundGrowth:
    """The yearly growth of a fund that starts with the allocation, and is brought back to it as `rebalancing` says.

    `returns` gives the returns on the asset class that it is asked for, by step and path.
    """
    class_returns = {name: returns(name) for name in allocation}
    shares: Mapping[str, Number] = allocation
    if rebalancing == "each_step" or (rebalancing == "yearly" and steps_a_year == 1):
        fund_returns = total(share * class_returns[name] for name, share in allocation.items())
    elif rebalancing == "yearly":
        fund_returns, _ = _drifting_fund(allocation, class_returns, rebalanced_every=steps_a_year)
    elif rebalancing == "never":
        fund_returns, shares_by_step = _drifting_fund(allocation, class_returns, rebalanced_every=None)
        shares = {name: by_step[::steps_a_year] for name, by_step in shares_by_step.items()}
    else:
        raise ValueError(f"rebalancing must be one of: {', '.join(REBALANCING)}")

    steps_in_whole_years = len(fund_returns) - len(fund_returns) % steps_a_year
    growth: Number = 1.0
    growth_of_flows: Number = 0.0
    for step in range(steps_a_year):
        step_returns = fund_returns[step:steps_in_whole_years:steps_a_year]  # in this step of every year
        growth = growth * (1 + step_returns)
        # Each step adds an equal part of the year's flow of 1 to what has built up so far.
        growth_of_flows = closing_fund(growth_of_flows, step_returns, 1 / steps_a_year)
    return FundGrowth(growth, growth_of_flows, shares)


def _drifting_fund(
    allocation: Mapping[str, float], class_returns: Mapping[str, Floats], rebalanced_every: int | None
) -> tuple[Floats, dict[str, Floats]]:
    """The fund's return in each step, and each class's share at the start and after each step, by path.

    The shares drift with the returns, and go back to the allocation after every `rebalanced_every` steps, if ever.
    """
    fund_returns: Floats = np.empty_like(next(iter(class_returns.values())))
    steps, paths = fund_returns.shape
    shares = {name: np.full((steps + 1, paths), share) for name, share in allocation.items()}
    for step in range(steps):
        fund_returns[step] = total(share[step] * class_returns[name][step] for name, share in shares.items())
        if rebalanced_every is not None and (step + 1) % rebalanced_every == 0:
            continue  # the next row holds the allocation already
        for name, share in shares.items():
            share[step + 1] = drifted_share(share[step], class_returns[name][step], fund_returns[step])
    return fund_returns, shares
