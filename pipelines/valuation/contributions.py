"""Records the contributions that one basis calls for: the employer's rate, each funding method's, and a recovery plan.

The formulas are in `models.funding`. This module takes their inputs from a valuation and from the [funding] table of
the scheme's settings, and turns the results into figures, which are published numbers that cite their inputs.

Figures are handled as `Term`s, which carry their formulas through arithmetic. Each call that records a figure gives its
name and its value. Where the value is a plain number, the call also gives the words that a trace shows as its formula.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.asset_classes import ANNUITIES
from fundline.models.economy.index import Forward
from fundline.models.economy.outlook import AT_EXTRACT
from fundline.models.funding import methods, recovery
from fundline.models.funding.expenses import expense_rate
from fundline.models.funding.methods import Funding
from fundline.models.liabilities.values import WORKING_LIFE
from fundline.models.lineage.nodes import Node
from fundline.models.lineage.terms import Term
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.extract import MemberExtract
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.expected_returns import ExpectedReturns

_ROUNDING_ERROR = 1e-6  # as a share of the fund


def employer_rate(valuation: BasisValuation, assumptions: Assumptions) -> Term | None:
    """The employer's contribution rate: the standard rate, less what members pay, plus the rate for expenses.

    Returns None if there is no standard rate, or if neither members nor expenses change that rate.
    """
    rate = valuation.standard_contribution_rate
    if rate is None:
        return None
    member_contributions = valuation.liabilities.member_contributions()
    has_expenses = bool(assumptions.scheme_settings.funding.expenses)
    if not member_contributions and not has_expenses:
        return None

    if member_contributions:
        member_rate = member_contributions / valuation.salary_value.value
        rate -= valuation.record_result(
            "member_contribution_rate", member_rate, "mean rate, weighted by salary", status="active"
        )
    if has_expenses:
        rate += expense_rate(assumptions.term("funding.expenses"), valuation.salary_value)
    return valuation.record("employer_contribution_rate", rate)


def funding_methods(valuation: BasisValuation, assets: Term, assumptions: Assumptions) -> Iterator[Term]:
    """Generates each funding method's contribution rate: its normal rate, plus a rate that spreads its deficit.

    There are no rates if nobody is accruing benefits, if cash flows were supplied in place of members, or if the basis
    assumes that actives leave service, as one of PPF-level benefits does.
    """
    standard_rate = valuation.standard_contribution_rate
    members = valuation.extract
    actives_leave = valuation.resolved_basis.actives_leave or valuation.is_ppf_level
    if standard_rate is None or not isinstance(members, MemberExtract) or actives_leave:
        return

    liabilities = valuation.liabilities
    past_service = valuation.liability
    future_service = valuation.record_present_value(
        "future_service", liabilities.future_service_cost, "present value of future service", status="active"
    )
    future_salaries = valuation.record_result(
        "future_salaries", liabilities.salary_value(WORKING_LIFE), "value of future salaries", status="active"
    )
    funding_by_method = {
        "projected_unit": methods.projected_unit(past_service, standard_rate),
        "current_unit": _current_unit(valuation),
        "aggregate": methods.aggregate(past_service, future_service, future_salaries, assets),
        "attained_age": methods.attained_age(past_service, future_service, future_salaries),
    }
    entrants_rate = _entrants_rate(valuation, members, assumptions)
    if entrants_rate is not None:
        funding_by_method["entry_age"] = methods.entry_age(past_service, future_service, future_salaries, entrants_rate)

    record = valuation.record
    salaries_to_spread_over = _salaries_in_spread_period(valuation, assumptions) or future_salaries
    for method, funding in funding_by_method.items():
        recorded = Funding(
            normal_rate=record("normal_contribution_rate", funding.normal_rate, part=method),
            liability=record("actuarial_liability", funding.liability, part=method),
        )
        past_service_rate = record(
            "past_service_contribution_rate", recorded.past_service_rate(assets, salaries_to_spread_over), part=method
        )
        yield record("contribution_rate", recorded.normal_rate + past_service_rate, part=method)


def _current_unit(valuation: BasisValuation) -> Funding:
    """The current unit method's liability and normal rate, which value benefits as if actives left service."""
    on_leaving = valuation.liabilities.if_actives_leave
    description = "present value on leaving service now"
    liability = valuation.record_present_value("current_unit_liability", on_leaving.value_with_reserves, description)
    cost = valuation.record_present_value(
        "current_unit_cost", on_leaving.accrual_cost, f"rise in a year in the {description}", status="active"
    )
    return methods.current_unit(liability, cost, valuation.salary_value)


def _entrants_rate(valuation: BasisValuation, members: MemberExtract, assumptions: Assumptions) -> Term | None:
    """The level contribution rate that pays for all of a new entrant's benefits.

    The entry age is the scheme's setting, or else the actives' mean age on joining. Returns None if neither is known,
    or if an entrant of that age would be paid no salary.
    """
    entry_age = assumptions.scheme_settings.funding.entry_age or members.mean_entry_age
    if entry_age is None:
        return None
    # The entrants join at the valuation date, so no past experience of prices or salaries applies to them.
    projection = members.entrants(valuation.demographic_basis, entry_age)
    entrants = replace(valuation.liabilities, projection=projection, experience=AT_EXTRACT)
    future_salaries = entrants.salary_value(WORKING_LIFE)
    if not future_salaries:
        return None
    if assumptions.scheme_settings.funding.entry_age:
        age = assumptions.term("funding.entry_age")
    else:
        age = Term(entry_age, "mean age on joining of members", {"members": members.source("active")})
    return valuation.record_present_value(
        "entrants_rate",
        entrants.future_service_cost / future_salaries,
        "value of benefits over value of salaries, of an entrant at entry_age",
        status="active",
        other_inputs={"entry_age": valuation.record("entry_age", age).node},
    )


def _salaries_in_spread_period(valuation: BasisValuation, assumptions: Assumptions) -> Term | None:
    """The present value of the payroll for the scheme's `spread_years`, or None if it sets no such period."""
    settings = assumptions.scheme_settings.funding
    if settings.spread_years is None:
        return None
    inputs = {"basis": valuation.resolved_basis.source, "spread_years": assumptions.source("funding.spread_years")}
    if settings.membership_growth is not None:
        inputs["membership_growth"] = assumptions.source("funding.membership_growth")
    membership_growth = settings.membership_growth or 0.0
    # This is the present value of `spread_years` of payroll, for each 1 of the first year's. Payroll grows with both
    # salaries and the number of members.
    annuity = Term(
        methods.payroll_annuity(valuation.liabilities.outlook, settings.spread_years, membership_growth),
        "annuity of spread_years at interest less growth in salaries and membership, on basis",
        inputs,
    )
    return valuation.salary_value * valuation.record("payroll_annuity", annuity)


def recovery_plan(valuation: BasisValuation, assets: Term, assumptions: Assumptions) -> list[Term]:
    """A list of one figure: the yearly contributions that clear the deficit under the scheme's recovery plan.

    The plan starts afresh at the valuation date. The list is empty if the scheme has no plan. Insured annuities only
    pay the benefits that they insure, so they earn no outperformance.
    """
    plan = assumptions.scheme_settings.funding.recovery
    if plan is None:
        return []
    buy_in = valuation.resolved_basis.buy_in()
    interest = recovery.blended_interest(valuation.liabilities, plan.years)
    inputs: dict[str, Node] = {"recovery": assumptions.source("funding.recovery")}

    # The fund may be assumed to beat the discount rate: by a stated margin, or by earning its best estimate return.
    outperformance: Forward = plan.outperformance
    if plan.best_estimate and valuation.resolved_basis.expected_returns:
        expected_returns = valuation.resolved_basis.expected_returns
        rates = best_estimate_of_other_assets(expected_returns) if buy_in else expected_returns.best_estimate.rates
        outperformance = recovery.outperformance_by_month(rates, interest)
        inputs["best_estimate"] = expected_returns.best_estimate.level.node

    deficit = valuation.liability - assets
    if plan.outperformance or plan.best_estimate:
        value = recovery.outperformance_with_reserves(valuation.liabilities, interest, plan.years, outperformance)
        description = "value of extra returns under recovery"
        cited = dict(inputs)
        if buy_in:
            insured_flows = buy_in.benefits(valuation).liabilities.past_service
            on_insured = recovery.outperformance_value(insured_flows, interest, plan.years, outperformance)
            value -= buy_in.share.value * on_insured
            description += ", with none on insured_benefits"
            cited["insured_benefits"] = buy_in.value_on(valuation).node
        deficit -= valuation.record_present_value("outperformance", value, description, other_inputs=cited)
    annuity = valuation.record_result(
        "recovery_annuity",
        recovery.recovery_annuity(interest, plan.years, outperformance, plan.increase),
        "value of 1 a year under recovery",
        other_inputs=inputs,
    )
    return [valuation.record("recovery_contributions", recovery.recovery_contributions(deficit, annuity))]


def best_estimate_of_other_assets(expected_returns: ExpectedReturns) -> Floats:
    """The best estimate of each year's return on the assets other than insured annuities. Shape (years,).

    In a year when the portfolio has nothing else, new money is taken to earn the risk-free rate.
    """
    portfolio = expected_returns.portfolio
    is_other_class = np.array([name != ANNUITIES for name in expected_returns.classes])
    weights = portfolio.weights * is_other_class
    share_of_others = weights.sum(axis=1)
    has_others = share_of_others > _ROUNDING_ERROR
    others = replace(portfolio, weights=weights / np.where(has_others, share_of_others, 1)[:, None])
    return np.where(has_others, others.best_estimate, portfolio.risk_free)
