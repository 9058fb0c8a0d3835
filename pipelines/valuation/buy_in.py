"""A scheme's insured annuities (a buy-in) on any day: their market value, and their value on each basis.

The market value is the statement's, rolled forward by `insured_holding.py`. Every basis replaces that value with the
value of the benefits that the policy insures, which `insured_cover.py` works out. The two can differ even on the basis
that the statement used, and the warnings here say when they do.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache, partial
from typing import TYPE_CHECKING

from fundline.checks.findings import Finding
from fundline.models.asset_classes import ANNUITIES
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.extract import Extract
from fundline.pipelines.schemes.insured_members import insured_part, names_insured_members, nobody_insured
from fundline.pipelines.schemes.statements import Statement
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.insured_cover import (
    InsuredCover,
    basis_of_statements,
    inferred_share,
    stated_share,
    value_insured_members,
)

if TYPE_CHECKING:
    from fundline.pipelines.valuation.scheme_valuation import SchemeValuation

_WHOLE_COVER_WITHIN = 0.005  # an inferred share this near to 1 is the whole pension, but for rounding
_USUAL_DIFFERENCE = 0.02  # between the market value and the insured benefits, as a share of those benefits
_KEYS = ("insured_share", "insured_retired_by", "insured_basis")
_IF_ON_ANOTHER_BASIS = "If the statement's value is on another basis, name that as assets.insured_basis."


@dataclass(frozen=True)
class BuyIn:
    """The annuities on one day. They insure a `share` of the benefits of some members."""

    market_value: Term  # their part of the fund's market value
    share: Term
    # Given any valuation, this values the insured members' benefits alone on its basis, with no loading or reserves.
    benefits: Callable[[BasisValuation], BasisValuation]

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
        return InsuredCover(self._scheme, self._scheme.fund(statement_date).annuities, assumptions)

    def _at(self, day: date) -> BuyIn | None:
        """The buy-in on a day, or None if the latest statement has no annuities."""
        scheme = self._scheme
        fund = scheme.fund(day)
        if ANNUITIES not in fund.statement.holdings:
            return None
        cover = self.cover(fund.statement, scheme.scheme_data.assumptions_at(day))
        share = scheme.recorder(day)("insured_share", cover.share(scheme.scheme_data.extract(day)))
        return BuyIn(fund.holdings(day)[ANNUITIES], share, cover.benefits)

    def warnings(self, day: date) -> list[Finding]:
        """At most one warning for a day: on what the annuities cover, or on cover that is given with no annuities."""
        scheme = self._scheme
        assumptions = scheme.scheme_data.assumptions_at(day)
        extract = scheme.scheme_data.extract(day)
        buy_in = self.at(day)
        if buy_in is None:
            return _warnings_of_unused_cover(extract, assumptions)

        fund = scheme.fund(day)
        cover = self.cover(fund.statement, assumptions)
        warnings = []
        if cover.is_share_inferred(extract):
            stated = fund.annuities.stated_value().value
            assumptions_then = scheme.scheme_data.assumptions_at(cover.stated_on)
            benefits = cover.benefits_when_stated.value
            warnings = _warnings_of_inferred_share(stated, benefits, cover.stated_on, assumptions_then)
        valuation = scheme.basis_valuation(basis_of_statements(assumptions), day).on_scheme_benefits
        warnings = _warnings_of_settlement(valuation, assumptions) or warnings
        return warnings or _warnings_of_market_value(buy_in, valuation, assumptions)


def buy_in_when_stated(
    stated: Term,
    extract: Extract,
    assumptions: Assumptions,
    record: Recorder,
    valuation_on: Callable[[str], BasisValuation],
) -> BuyIn:
    """The buy-in of a valuation that has no history: the annuities are worth `stated` on the extract's own date.

    `valuation_on` values the extract on the basis of that name. Any warning is a remark on the insured share.
    """
    members = insured_part(extract, extract, assumptions)
    if members is None:
        raise nobody_insured(extract, extract, assumptions)
    benefits = lru_cache(4)(partial(value_insured_members, members=members))
    valuation = valuation_on(basis_of_statements(assumptions)).on_scheme_benefits
    if assumptions.scheme_settings.assets.insured_share or names_insured_members(extract):
        share = stated_share(extract, assumptions)
        warnings = _warnings_of_market_value(BuyIn(stated, share, benefits), valuation, assumptions)
    else:
        whole = benefits(valuation).liability
        share = inferred_share(stated, whole, assumptions)
        warnings = _warnings_of_inferred_share(stated.value, whole.value, extract.date, assumptions)
    return BuyIn(stated, record("insured_share", share, remarks=tuple(warnings)), benefits)


def _warnings_of_unused_cover(extract: Extract, assumptions: Assumptions) -> list[Finding]:
    unused = [f"assets.{key} is set" for key in _KEYS if getattr(assumptions.scheme_settings.assets, key)]
    if names_insured_members(extract) and "yes" in extract.frame["insured"]:
        unused.append("the extract marks members as insured")
    if not unused:
        return []
    problem = f"{' and '.join(unused)}, but the statement has no insured_annuities, so no buy-in is counted"
    return [_warning(problem, "Add the policy to the statement, if the scheme holds it.", assumptions)]


def _warnings_of_settlement(valuation: BasisValuation, assumptions: Assumptions) -> list[Finding]:
    """A warning if transfers out have reduced the benefits of a status that the annuities cover."""
    settled = [status for status in assumptions.scheme_settings.assets.insured if status in valuation.remaining.shares]
    if not settled:
        return []
    problem = (
        f"transfers out have reduced the liability for {' and '.join(settled)} members, but the insured annuities "
        "still count in full, so the funding level may be too high"
    )
    return [_warning(problem, "Add a statement and an extract from after the settlement.", assumptions)]


def _warnings_of_inferred_share(stated: float, benefits: float, day: date, assumptions: Assumptions) -> list[Finding]:
    """A warning, unless the statement's value is that of the insured members' whole benefits."""
    if abs(stated / benefits - 1) <= _WHOLE_COVER_WITHIN:
        return []
    outcome = f"{stated / benefits:.1%} of each pension"
    if stated > benefits:
        outcome = "the whole of each pension, and no basis counts the excess"
    problem = (
        f"the statement puts insured annuities at {stated:,.0f} on {day}, against insured members' benefits of "
        f"{benefits:,.0f} on the {basis_of_statements(assumptions)} basis, so the policy is taken to insure {outcome}"
    )
    remedy = "Set assets.insured_share (1 for whole pensions), or mark the members in the extract's column insured."
    return [_warning(problem, f"{remedy} {_IF_ON_ANOTHER_BASIS}", assumptions)]


def _warnings_of_market_value(buy_in: BuyIn, valuation: BasisValuation, assumptions: Assumptions) -> list[Finding]:
    """A warning if the market value is far from the insured benefits in a valuation on the basis of statements."""
    benefits = buy_in.value_on(valuation).value
    market_value = buy_in.market_value.value
    if abs(market_value / benefits - 1) <= _USUAL_DIFFERENCE:
        return []
    record = valuation.record
    problem = (
        f"the insured annuities have a market value of {market_value:,.0f} at {record.date}, but the benefits that "
        f"they insure are worth {benefits:,.0f} on the {record.basis} basis; every basis counts the benefits"
    )
    remedy = "Check who is insured and for what share, or add a newer statement."
    return [_warning(problem, f"{remedy} {_IF_ON_ANOTHER_BASIS}", assumptions)]


def _warning(problem: str, remedy: str, assumptions: Assumptions) -> Finding:
    return Finding(problem, remedy, assumptions.file.name, severity="warning", kind="plausibility")
