"""Finds the assets from which a plan's projection starts, on the day and the basis of a valuation."""

from fundline.checks.findings import Finding, Refusal
from fundline.models.asset_classes import ANNUITIES
from fundline.models.lineage.terms import Term
from fundline.pipelines.valuation.balance_sheet import balance_sheet
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.plan_projection import InsuredBenefits
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation


def assets_on(scheme: SchemeValuation, valuation: BasisValuation) -> Term:
    """The value that a valuation's basis puts on all the assets."""
    day = valuation.record.date
    return balance_sheet(valuation, scheme.fund(day).market_value(day)).assets


def buy_in_on(scheme: SchemeValuation, valuation: BasisValuation) -> InsuredBenefits | None:
    """The buy-in that the scheme holds on a valuation's day, or None. Refuses if the statements leave that in doubt."""
    day = valuation.record.date
    statements = scheme.scheme_data.statements
    first_statement = statements.dates[0]
    if day < first_statement:
        if ANNUITIES not in statements.at(first_statement).holdings:
            return None
        problem = f"the first statement, of {first_statement}, has a buy-in, and none says what was insured at {day}"
        raise Refusal(Finding(problem, f"Add the statement of {day}.", statements.file.name))
    buy_in = scheme.buy_ins.at(day)
    if buy_in is None:
        return None
    return InsuredBenefits(buy_in.benefits(valuation).liabilities, buy_in.value_on(valuation))
