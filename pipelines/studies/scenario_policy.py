"""What the back and forward tests share: the policy and its changes, the model scheme's lineage, and the statistics."""

import math
from argparse import Namespace
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from fundline.checks.findings import UsageError, suggestion
from fundline.models.economy.methods import DURATIONS, LONG_TERM, METHODS, REAL_SALARY_GROWTH
from fundline.models.lineage.nodes import Figure, Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, call
from fundline.models.projection.engine import Policy
from fundline.models.projection.model_scheme import ENTRANTS
from fundline.pipelines.studies.model_scheme import AGE_RATING, TABLE

LABELS = {name: f"Method {number}" for name, number in METHODS.items()}


def with_changes(policy: Policy, arguments: Namespace, classes: Collection[str]) -> Policy:
    rule = policy.contributions
    if arguments.spread_years is not None or arguments.factor is not None:
        rule = replace(rule, spread_years=arguments.spread_years, factor=arguments.factor)
    for name in arguments.allocation or ():
        if name not in classes:
            raise UsageError(f"--allocation names {name}, which this study cannot hold. {suggestion(name, classes)}")
    allocation = {name: share for name, share in (arguments.allocation or policy.allocation).items() if share}
    rule = replace(rule, barriers=arguments.barriers or rule.barriers)
    return replace(policy, allocation=allocation, contributions=rule, opening_level=arguments.opening_level)


def policy_figures(policy: Policy, record: Recorder, origin: str) -> dict[str, dict[str, Term]]:
    def figure(measure: str, part: str, value: float, unit: str) -> Term:
        return record(measure, Term.naming(part, Source(f"{part}, in {origin}", repr(value)), value), part, unit=unit)

    rule = policy.contributions
    numbers = {"spread_years": (rule.spread_years, "years"), "factor": (rule.factor, "ratio")}
    numbers["opening_level"] = policy.opening_level, "ratio"
    numbers |= {name: (level, "ratio") for name, level in zip(("lower", "upper"), rule.barriers or (), strict=False)}
    return {
        "allocation": {name: figure("allocation", name, share, "ratio") for name, share in policy.allocation.items()},
        "rule": {
            name: figure("assumption", name, value, unit)
            for name, (value, unit) in numbers.items()
            if value is not None
        },
    }


def policy_node(figures: Mapping[str, Mapping[str, Term]]) -> Source:
    assumed = {**LONG_TERM, "real_salary_growth": REAL_SALARY_GROWTH, **DURATIONS}
    bases = Source("the assumptions of Head et al.", inputs={k: Source(k, repr(v)) for k, v in assumed.items()})
    inputs = {name: term.node for group in figures.values() for name, term in group.items()}
    return Source("policy", inputs={**inputs, "bases": bases})


def model_scheme_node(tests: str) -> Source:
    entrants = ", ".join(f"{count:g} at {age}" for age, count in ENTRANTS[tests].items())
    inputs = {
        "mortality": Source("mortality", f"{TABLE}, with an age rating of {AGE_RATING}"),
        "entrants": Source("entrants each year, by age", entrants),
    }
    return Source("the model scheme", "appendix C of Head et al.", inputs=inputs)


def heading(statistic: str) -> str:
    return f"\u221a{statistic}" if statistic.startswith("V") else statistic


def as_printed(record: Recorder, measure: str, statistic: str, found: Term) -> Term:
    """The paper's tables give the root of each variance."""
    if not statistic.startswith("V"):
        return found
    assert isinstance(found.node, Figure)
    return record(
        measure,
        call("sqrt", lambda value: math.sqrt(max(value, 0.0)), found),
        f"root {statistic}",
        unit=found.node.unit,
    )


def published(record: Recorder, table: str, columns: Sequence[str], row: Sequence[float], unit: str) -> dict[str, Term]:
    figures = {}
    for statistic, value in zip(columns, row, strict=True):
        source = Source(f"Head et al., {table}: {heading(statistic)} of {LABELS[str(record.basis)]}", repr(value))
        part = f"root {statistic}" if statistic.startswith("V") else statistic
        figures[statistic] = record("published_statistic", Term.naming("printed", source, value), part, unit=unit)
    return figures
