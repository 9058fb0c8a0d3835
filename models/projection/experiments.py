"""The policies of the back tests and the forward experiments in section 8 of Head et al."""

from dataclasses import replace

from fundline.models.projection.engine import Policy
from fundline.models.projection.fund import Contributions
from fundline.models.scenarios.paths import HEDGED

_REST = {"cash": 0.05, "fixed_gilts": 0.10, "index_linked_gilts": 0.05}
_TYPICAL = Policy({"equities": 0.6, "overseas_equities": 0.2, **_REST}, Contributions(spread_years=12))
BACK_TESTS = (
    _TYPICAL,
    replace(_TYPICAL, contributions=Contributions(factor=0.1)),
    replace(_TYPICAL, allocation={"equities": 0.5, "index_linked_gilts": 0.5}),
    replace(_TYPICAL, allocation={"index_linked_gilts": 1.0}),
)

_BARRIERS = 0.75, 1.25
_CENTRAL = Policy({"equities": 0.6, **_REST, "index_linked_gilts": 0.25}, Contributions(None, 0.1, _BARRIERS))
EXPERIMENTS = (
    replace(_CENTRAL, contributions=Contributions(factor=0.1, barriers=(0.1, 10.0))),
    _CENTRAL,
    replace(_CENTRAL, contributions=Contributions(factor=0.15, barriers=_BARRIERS)),
    replace(_CENTRAL, contributions=Contributions(factor=0.06, barriers=_BARRIERS)),
    replace(_CENTRAL, allocation={"equities": 0.8, "index_linked_gilts": 0.2}),
    replace(_CENTRAL, allocation={"equities": 0.4, "index_linked_gilts": 0.6}),
    replace(_CENTRAL, allocation={"index_linked_gilts": 1.0}),
    replace(_CENTRAL, allocation={"equities": 0.6, HEDGED: 0.2, **_REST}),
    replace(_CENTRAL, allocation={"equities": 0.6, "overseas_equities": 0.2, **_REST}),
    replace(_CENTRAL, allocation={"equities": 0.8, **_REST}),
)
