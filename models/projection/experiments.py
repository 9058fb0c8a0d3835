"""The investment and funding policies that Head et al. (1999) try in their section 8.

A policy's place in `BACK_TESTS` or `EXPERIMENTS` is its number in the paper, and on the command line.

Contributions are the standard rate, adjusted for any deficit or surplus. A `ContributionRule` spreads that amount over
`spread_years`, or pays a fixed `factor` of it each year. Its `barriers` are a low and a high funding level, beyond
which the gap is settled at once. `HEDGED` is overseas equities with the currency hedged.
"""

from dataclasses import replace

from fundline.models.projection.engine import Policy
from fundline.models.projection.fund import ContributionRule
from fundline.models.scenarios.paths import HEDGED

_BONDS_AND_CASH = {"cash": 0.05, "fixed_gilts": 0.10, "index_linked_gilts": 0.05}

# The back tests, on history. Each changes one thing in test 0.
_TYPICAL = Policy(
    allocation={"equities": 0.6, "overseas_equities": 0.2, **_BONDS_AND_CASH},
    contributions=ContributionRule(spread_years=12),
)
BACK_TESTS = (
    _TYPICAL,  # 0
    replace(_TYPICAL, contributions=ContributionRule(factor=0.1)),  # 1
    replace(_TYPICAL, allocation={"equities": 0.5, "index_linked_gilts": 0.5}),  # 2
    replace(_TYPICAL, allocation={"index_linked_gilts": 1.0}),  # 3
)

# The forward tests, on simulated paths. Each changes one thing in experiment 1.
_BARRIERS = 0.75, 1.25
_CENTRAL = Policy(
    allocation={"equities": 0.6, "cash": 0.05, "fixed_gilts": 0.10, "index_linked_gilts": 0.25},
    contributions=ContributionRule(factor=0.1, barriers=_BARRIERS),
)
EXPERIMENTS = (
    replace(_CENTRAL, contributions=ContributionRule(factor=0.1, barriers=(0.1, 10.0))),  # 0
    _CENTRAL,  # 1
    replace(_CENTRAL, contributions=ContributionRule(factor=0.15, barriers=_BARRIERS)),  # 2
    replace(_CENTRAL, contributions=ContributionRule(factor=0.06, barriers=_BARRIERS)),  # 3
    replace(_CENTRAL, allocation={"equities": 0.8, "index_linked_gilts": 0.2}),  # 4
    replace(_CENTRAL, allocation={"equities": 0.4, "index_linked_gilts": 0.6}),  # 5
    replace(_CENTRAL, allocation={"index_linked_gilts": 1.0}),  # 6
    replace(_CENTRAL, allocation={"equities": 0.6, HEDGED: 0.2, **_BONDS_AND_CASH}),  # 7
    replace(_CENTRAL, allocation={"equities": 0.6, "overseas_equities": 0.2, **_BONDS_AND_CASH}),  # 8
    replace(_CENTRAL, allocation={"equities": 0.8, **_BONDS_AND_CASH}),  # 9
)
