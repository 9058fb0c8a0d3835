"""The contributions that each funding method, and a recovery plan, call for on one basis."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fundline.models.economy.index import Forward
from fundline.models.economy.outlook import AT_EXTRACT
from fundline.models.funding import methods, recovery
from fundline.models.funding.methods import Funding
from fundline.models.liabilities.values import WORKING_LIFE
from fundline.models.lineage.nodes import Node
from fundline.models.lineage.terms import Term, call
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.extract import Members
from fundline.pipelines.valuation.basis_valuation import BasisValuation


def employer_rate(valued: BasisValuation, assumptions: Assumptions) -> list[Term]:
    """Where members or expenses make it differ from the standard rate."""
    if (rate := valued.standard_contribution_rate) is None:
        return []
    standard = rate
    if paid := valued.liabilities.member_contributions():
        share = paid / valued.salary_value.value
        rate -= valued.projected("member_contribution_rate", share, "mean rate, weighted by salary", "active")
    if assumptions.scheme.funding.expenses:
        rate += assumptions.term("funding.expenses") / valued.salary_value
    return [] if rate is standard else [valued.record("employer_contribution_rate", rate)]


def funding_methods(valued: BasisValuation, assets: Term, assumptions: Assumptions) -> Iterator[Term]:
    standard, members, record = valued.standard_contribution_rate, valued.extract, valued.record
    if standard is None or not isinstance(members, Members) or valued.on.actives_leave:
        return
    liabilities, past = valued.liabilities, valued.liability
    future = valued.present("future_service", liabilities.future_service, "present value of future service", "active")
    salaries = valued.projected(
        "future_salaries", liabilities.salary_value(WORKING_LIFE), "value of future salaries", "active"
    )
    leaving = liabilities.on_leaving
    what = "present value on leaving service now"
    current = valued.present("current_unit_liability", leaving.past_service.value, what, None)
    cost = valued.present("current_unit_cost", leaving.accrual_cost, f"rise in a year in the {what}", "active")
    by_method = {
        "projected_unit": Funding(standard, past),
        "current_unit": Funding(cost / valued.salary_value, current),
        "aggregate": methods.aggregate(past, future, salaries, assets),
        "attained_age": methods.attained_age(past, future, salaries),
    }
    if entrants := _entrants_rate(valued, members, assumptions):
        by_method["entry_age"] = methods.entry_age(past, future, salaries, entrants)

    spread = _spread_salaries(valued, assumptions) or salaries
    for name, method in by_method.items():
        normal = record("normal_contribution_rate", method.normal_rate, name)
        funding = Funding(normal, record("actuarial_liability", method.liability, name))
        extra = record("past_service_contribution_rate", funding.past_service_rate(assets, spread), name)
        yield record("contribution_rate", normal + extra, name)


def _entrants_rate(valued: BasisValuation, members: Members, assumptions: Assumptions) -> Term | None:
    if members.entry_age is None:
        return None
    entrants = replace(valued.liabilities, projection=members.entrants(valued.lives), experience=AT_EXTRACT)
    if not (salaries := entrants.salary_value(WORKING_LIFE)):
        return None
    if assumptions.scheme.funding.entry_age:
        age = assumptions.term("funding.entry_age")
    else:
        age = Term(members.entry_age, "mean age on joining of members", {"members": members.source("active")})
    what = "value of benefits over value of salaries, of an entrant at entry_age"
    entry_age = valued.record("entry_age", age).node
    return valued.present("entrants_rate", entrants.future_service / salaries, what, "active", entry_age=entry_age)


def _spread_salaries(valued: BasisValuation, assumptions: Assumptions) -> Term | None:
    funding = assumptions.scheme.funding
    if funding.spread_years is None:
        return None
    years = methods.payroll_annuity(valued.liabilities.outlook, funding.spread_years, funding.membership_growth or 0.0)
    keys = (key for key in ("spread_years", "membership_growth") if getattr(funding, key) is not None)
    inputs = {"basis": valued.on.source} | {key: assumptions.source(f"funding.{key}") for key in keys}
    annuity = Term(
        years, "annuity of spread_years at interest less growth in salaries and membership, on basis", inputs
    )
    return valued.salary_value * valued.record("payroll_annuity", annuity)


def recovery_plan(valued: BasisValuation, assets: Term, assumptions: Assumptions) -> list[Term]:
    if (plan := assumptions.scheme.funding.recovery) is None:
        return []
    interest = recovery.discount_rate_of_the_whole(valued.liabilities, plan.years)
    inputs: dict[str, Node] = {"recovery": assumptions.source("funding.recovery")}
    needed = valued.liability - assets
    extra: Forward = plan.outperformance
    if plan.best_estimate and valued.on.returns:
        best = valued.on.returns.best_estimate
        extra, inputs["best_estimate"] = np.repeat(best.rates - interest.yearly_rates(), 12), best.level.node
    if plan.outperformance or plan.best_estimate:
        value = recovery.outperformance_value(valued.liabilities.past_service, interest, plan.years, extra)
        needed -= valued.present("outperformance", value, "value of extra returns under recovery", None, None, **inputs)
    value = recovery.recovery_annuity(interest, plan.years, extra, plan.increase)
    annuity = valued.projected(
        "recovery_annuity", value, "value of 1 a year under recovery", None, None, None, **inputs
    )
    shortfall = call("positive_part", lambda amount: max(amount, 0.0), needed)
    return [valued.record("recovery_contributions", shortfall / annuity)]
