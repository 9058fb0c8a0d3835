"""The investment and funding policy of a back test or forward test: the user's changes to it, and its figures.

These tests fund a scheme through history (back) or along simulated paths (forward), starting from the policies of Head
et al. (1999). A policy's contribution rule pays off a deficit over `spread_years`, or pays a fixed `factor` of it each
year. Its `barriers` are a low and a high funding level, beyond which the gap is settled at once.

A figure is a `Term` (a number with its formula and inputs) that is stored so that it can be traced. Its `part` here is
the name of the asset class or of the setting. A `Source` is a named input that a figure can be traced to.
"""

from argparse import Namespace
from collections.abc import Collection, Mapping
from dataclasses import replace

from fundline.checks.findings import UsageError, suggestion
from fundline.models.economy.methods import DURATIONS, LONG_TERM, REAL_SALARY_GROWTH
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.models.projection.engine import Policy


def policy_with_options(policy: Policy, arguments: Namespace, classes: Collection[str]) -> Policy:
    """The policy with any changes that the command line asks for. Its allocation may name only the given classes."""
    for name in arguments.allocation or ():
        if name not in classes:
            raise UsageError(f"--allocation names {name}, which this study cannot hold. {suggestion(name, classes)}")
    shares = arguments.allocation or policy.allocation
    allocation = {name: share for name, share in shares.items() if share}

    rule = policy.contributions
    if arguments.spread_years is not None or arguments.factor is not None:
        rule = replace(rule, spread_years=arguments.spread_years, factor=arguments.factor)
    if arguments.barriers:
        rule = replace(rule, barriers=arguments.barriers)
    return replace(policy, allocation=allocation, contributions=rule, opening_level=arguments.opening_level)


def policy_figures(policy: Policy, record: Recorder, origin: str) -> dict[str, dict[str, Term]]:
    """Records the policy's numbers as figures, keyed by "allocation" and "rule". `origin` names the test."""

    def figure(measure: str, part: str, value: float, unit: str = "ratio") -> Term:
        source = Source(f"{part}, in {origin}", repr(value))
        return record(measure, Term.naming(part, source, value), part=part, unit=unit)

    allocation = {name: figure("allocation", name, share) for name, share in policy.allocation.items()}
    contributions = policy.contributions
    rule = {}
    if contributions.spread_years is not None:
        rule["spread_years"] = figure("assumption", "spread_years", contributions.spread_years, unit="years")
    if contributions.factor is not None:
        rule["factor"] = figure("assumption", "factor", contributions.factor)
    rule["opening_level"] = figure("assumption", "opening_level", policy.opening_level)
    if contributions.barriers:
        lower, upper = contributions.barriers
        rule["lower"] = figure("assumption", "lower", lower)
        rule["upper"] = figure("assumption", "upper", upper)
    return {"allocation": allocation, "rule": rule}


def policy_node(figures: Mapping[str, Mapping[str, Term]]) -> Source:
    """Groups the result of `policy_figures` with the paper's valuation assumptions, as a single input for tracing."""
    assumptions = {**LONG_TERM, "real_salary_growth": REAL_SALARY_GROWTH, **DURATIONS}
    sources = {name: Source(name, repr(value)) for name, value in assumptions.items()}
    bases = Source("the assumptions of Head et al.", inputs=sources)
    inputs = {name: figure.node for group in figures.values() for name, figure in group.items()}
    return Source("policy", inputs={**inputs, "bases": bases})
