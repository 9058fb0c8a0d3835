"""What a fund earns along each path. Cash flows are spread over the holdings, so they change none of this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from fundline.models.arrays import Floats, Number
from fundline.models.assets.returns import closing_fund, drifted_share
from fundline.models.lineage.terms import total

REBALANCING = ("each_step", "yearly", "never")


@dataclass(frozen=True, eq=False)
class Earned:
    """Arrays have a row for each year, or valuation, and a column for each path."""

    growth: Floats  # of 1 held as the year opens
    growth_of_flows: Floats  # of 1 that arrives evenly through it
    shares: Mapping[str, Number]  # at each valuation


def earned(
    allocation: Mapping[str, float], returns: Callable[[str], Floats], steps_a_year: int, rebalancing: str
) -> Earned:
    """`returns` gives a class's, by step and path."""
    held = {name: returns(name) for name in allocation}
    shares: Mapping[str, Number] = allocation
    if rebalancing == "each_step" or (rebalancing == "yearly" and steps_a_year == 1):
        fund = total(share * held[name] for name, share in allocation.items())
    else:
        fund, drifted = _drifting(allocation, held, steps_a_year if rebalancing == "yearly" else None)
        if rebalancing == "never":
            shares = {name: each[::steps_a_year] for name, each in drifted.items()}
    growth: Number = 1.0
    flows: Number = 0.0
    for step in range(steps_a_year):
        in_step = fund[step : len(fund) - len(fund) % steps_a_year : steps_a_year]
        growth, flows = growth * (1 + in_step), closing_fund(flows, in_step, 1 / steps_a_year)
    return Earned(growth, flows, shares)


def _drifting(
    allocation: Mapping[str, float], returns: Mapping[str, Floats], restored_every: int | None
) -> tuple[Floats, dict[str, Floats]]:
    fund: Floats = np.empty_like(next(iter(returns.values())))
    shares = {name: np.full((len(fund) + 1, fund.shape[1]), share) for name, share in allocation.items()}
    for step in range(len(fund)):
        fund[step] = total(share[step] * returns[name][step] for name, share in shares.items())
        if restored_every is None or (step + 1) % restored_every:
            for name, share in shares.items():
                share[step + 1] = drifted_share(share[step], returns[name][step], fund[step])
    return fund, shares
