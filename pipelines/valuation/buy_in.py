"""A scheme's insured annuities (a buy-in) on any day: their market value, and their value on each basis.

The market value is the statement's, rolled forward by `insured_holding.py`. Every basis replaces that value with the
value of the benefits that the policy insures, which `insured_cover.py` works out. The two can differ even on the basis
that the statement used, and the warnings here say when they do.
"""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache, partial
from typing import TYPE_CHECKING

from fundline.checks.findings import Finding
from fundline.models.asset_classes import ANNUITIES
from fundline.models.lineage.terms import Term
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.insured_members import names_insured_members
from fundline.pipelines.schemes.statements import Statement
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.insured_cover import InsuredCover, basis_of_statements

if TYPE_CHECKING:
    from fundline.pipelines.valuation.scheme_valuation import SchemeValuation

_WHOLE_COVER_WITHIN = 0.005  # an inferred share this near to 1 is the whole pension, but for rounding
_USUAL_DIFFERENCE = 0.02  # between the market value and the insured benefits, as a share of those benefits
_KEYS = ("insured_share", "insured_retired_by", "insured_basis")


@dataclass(frozen=True)
class BuyIn:
    """The annuities on one day. `market_value` is their part of the fund's market value."""

    market_value: Term
    share: Term  # of the insured members' benefits
    cover: InsuredCover

    def benefits(self, valuation: BasisValuation) -> BasisValuation:
        """A valuation of the insured members' benefits alone, with no loading or reserves. `share` of it is insured."""
        return self.cover.benefits(valuation)

    def value_on(self, valuation: BasisValuation) -> Term:
        """The value of the benefits that the annuities insure, on a valuation's basis."""
        benefits = self.benefits(valuation).liability.named("insured_members_benefits")
        return valuation.record("insured_benefits", self.share * benefits)

    def adjustment_on(self, valuation: BasisValuation) -> Term:
        """The annuities' value on a valuation's basis, less their market value."""
        return valuation.record("insured_adjustment", self.value_on(valuation) - self.market_value)


class BuyIns:
    """Gives one scheme's buy-in on any day, and keeps recent results for reuse."""

    def __init__(self, scheme: "SchemeValuation") -> None:
        self._scheme = scheme
        self._cover = lru_cache(4)(self._work_out_cover)
        self.at = lru_cache(4)(self._at)

    def cover(self, statement: Statement, assumptions: Assumptions) -> InsuredCover:
        """The cover of the annuities in a statement, which must have some."""
        return self._cover(statement.date, assumptions)

    def _work_out_cover(self, statement_date: date, assumptions: Assumptions) -> InsuredCover:
        return InsuredCover(self._scheme, self._scheme.scheme_data.statements.at(statement_date), assumptions)

    def _at(self, day: date) -> BuyIn | None:
        """The buy-in on a day, or None if the latest statement has no annuities."""
        scheme = self._scheme
        fund = scheme.fund(day)
        if ANNUITIES not in fund.statement.holdings:
            return None
        cover = self.cover(fund.statement, scheme.scheme_data.assumptions_at(day))
        share = scheme.recorder(day)("insured_share", cover.share(scheme.scheme_data.extract(day)))
        return BuyIn(fund.holdings(day)[ANNUITIES], share, cover)

    def warnings(self, day: date) -> list[Finding]:
        """The doubts on a day about what the annuities cover, or about settings that describe annuities not held."""
        scheme_data = self._scheme.scheme_data
        assumptions = scheme_data.assumptions_at(day)
        extract = scheme_data.extract(day)
        warning = partial(Finding, file=assumptions.file.name, severity="warning", kind="plausibility")
        buy_in = self.at(day)
        if buy_in is None:
            unused = [f"assets.{key} is set" for key in _KEYS if getattr(assumptions.scheme_settings.assets, key)]
            if names_insured_members(extract) and "yes" in extract.frame["insured"]:
                unused.append("the extract marks members as insured")
            if not unused:
                return []
            problem = f"{' and '.join(unused)}, but the statement has no insured_annuities, so no buy-in is counted"
            return [warning(problem, "Add the policy to the statement, if the scheme holds it.")]

        doubts = []
        if buy_in.cover.is_share_inferred(extract):
            doubts = self._doubts_of_inferred_share(buy_in, day)
        doubts = doubts or self._doubts_of_market_value(buy_in, day)
        return [warning(problem, remedy) for problem, remedy in doubts]

    def _doubts_of_inferred_share(self, buy_in: BuyIn, day: date) -> list[tuple[str, str]]:
        """A problem and its remedy, unless the statement's value is that of the insured members' whole benefits."""
        statement = self._scheme.fund(day).statement
        stated = statement.holdings[ANNUITIES].value
        benefits = buy_in.cover.benefits_when_stated.value
        if abs(stated / benefits - 1) <= _WHOLE_COVER_WITHIN:
            return []
        basis = basis_of_statements(self._scheme.scheme_data.assumptions_at(buy_in.cover.stated_on))
        outcome = f"{stated / benefits:.1%} of each pension"
        if stated > benefits:
            outcome = "the whole of each pension, and no basis counts the excess"
        problem = (
            f"the statement of {statement.date} has insured annuities of {stated:,.0f}, against insured members' "
            f"benefits of {benefits:,.0f} on the {basis} basis, so the policy is taken to insure {outcome}"
        )
        remedy = (
            "Set assets.insured_share (1 for whole pensions), or mark the members in the extract's column insured. "
            "If the statement's value is on another basis, name that as assets.insured_basis."
        )
        return [(problem, remedy)]

    def _doubts_of_market_value(self, buy_in: BuyIn, day: date) -> list[tuple[str, str]]:
        """A problem and its remedy, if the market value is far from the insured benefits on the basis of statements."""
        basis = basis_of_statements(self._scheme.scheme_data.assumptions_at(day))
        benefits = buy_in.value_on(self._scheme.basis_valuation(basis, day).on_scheme_benefits).value
        market_value = buy_in.market_value.value
        if abs(market_value / benefits - 1) <= _USUAL_DIFFERENCE:
            return []
        problem = (
            f"the insured annuities have a market value of {market_value:,.0f} at {day}, but the benefits that they "
            f"insure are worth {benefits:,.0f} on the {basis} basis; every basis counts the benefits"
        )
        remedy = (
            "Check who is insured and for what share, or add a newer statement. "
            "If the statement's value is on another basis, name that as assets.insured_basis."
        )
        return [(problem, remedy)]
