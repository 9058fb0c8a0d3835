"""Reads a basis's named reserves from the settings, and makes a figure of each.

A reserve is an amount that the basis holds on top of the value of the benefits. `models.liabilities.reserves` has the
formulas. A `Term` is a number with its formula and inputs, and a `Source` cites a setting.
"""

from collections.abc import Mapping
from typing import NamedTuple

from fundline.checks.findings import Finding, Refusal, suggestion
from fundline.models.liabilities.reserves import Reserve
from fundline.models.lineage.nodes import Node, Source
from fundline.models.lineage.terms import Term
from fundline.pipelines.schemes.assumptions import Assumptions


class CitedReserve(NamedTuple):
    """The rule for one reserve, and the source that cites its table in the settings."""

    rule: Reserve
    source: Source

    def as_term(self, value: float, members: Node, benefit_inputs: Mapping[str, Node]) -> Term:
        """The reserve's value, with a formula. `benefit_inputs` are those of a present value of the benefits."""
        if self.rule.per_member:
            formula = "head counts of members, times the amounts in rule"
            return Term(value, formula, {"rule": self.source, "members": members})
        if not self.rule.tiers:
            return Term(value, "the amount in rule", {"rule": self.source})
        formula = "the share in rule of the present value of past service, for members, on basis"
        return Term(value, formula, {"rule": self.source, **benefit_inputs})


def cited_reserves(assumptions: Assumptions, basis: str) -> tuple[CitedReserve, ...]:
    """The reserves that a basis holds. Refuses any that the scheme's data cannot size."""
    reserves = []
    for name, settings in (assumptions.scheme_settings.bases[basis].reserves or {}).items():
        if settings is False:
            continue
        key = f"bases.{basis}.reserves.{name}"
        rule = settings.rule(name)
        _refuse_if_unsuited(rule, key, assumptions)
        reserves.append(CitedReserve(rule, assumptions.source(key)))
    return tuple(reserves)


def _refuse_if_unsuited(rule: Reserve, key: str, assumptions: Assumptions) -> None:
    file, written_key = assumptions.place(key)
    how_to_drop = f"To drop the reserve for this scheme, set {key} = false."
    if assumptions.scheme_settings.projections and (rule.per_member or rule.tranches):
        problem = f"{written_key} needs member data, and cannot be applied to [projections]"
        raise Refusal(Finding(problem, f"Give an amount, or a share of all the benefits. {how_to_drop}", file))
    known = [tranche.name for section in assumptions.benefits.sections for tranche in section.tranches]
    for name in rule.tranches or ():
        if name not in known:
            problem = f"{written_key}.tranches names {name}, which is not one of the scheme's tranches"
            raise Refusal(Finding(problem, f"{suggestion(name, dict.fromkeys(known))} {how_to_drop}", file))
