"""Records the figures of a scheme's solvency on one basis: its solvency indices, and the benefits behind them.

A solvency index is the assets divided by one measure of the benefits. Vested benefits are what members would get if all
actives resigned now, and retrenchment benefits are what they would get if all were made redundant. Accrued benefits are
those earned so far, if actives stay. `models.funding.solvency` has the formulas.

Amounts are `Term`s, which carry their formulas and inputs. Recording a term makes it a figure: a stored number that a
user can trace. A figure's `part` says which status of member, or which kind of lump sum, it covers.
"""

from dataclasses import replace
from functools import cached_property

from fundline.models.funding.solvency import (
    actives_pensions,
    benefits_of_all_members,
    lump_sums_payable_now,
    solvency_index,
)
from fundline.models.liabilities.flows import Flows
from fundline.models.lineage.terms import Term
from fundline.pipelines.schemes.extract import MemberExtract
from fundline.pipelines.valuation.basis_valuation import PAST_SERVICE, BasisValuation


def assets_for_solvency(valuation: BasisValuation, market_value: Term) -> Term:
    """The assets at market value, except that insured annuities are worth the benefits that they insure."""
    buy_in = valuation.resolved_basis.buy_in()
    return market_value + buy_in.adjustment_on(valuation) if buy_in else market_value


class Solvency:
    """The measures of benefits in one valuation, and the indices on them.

    Pensions are valued on the basis. Actives' lump sums count at the amount that would be paid today. Each measure
    includes the basis's named reserves.
    """

    def __init__(self, valuation: BasisValuation) -> None:
        self._valuation = valuation
        self._record = valuation.record
        extract = valuation.extract
        self._lump_sum_sections = (  # the sections of the scheme that pay lump sums in place of pensions
            extract.projection(valuation.demographic_basis).lump_sum_sections
            if isinstance(extract, MemberExtract)
            else []
        )

    @cached_property
    def vested_benefits(self) -> Term | None:
        """The vested benefits of all members, or None if the actives' vested benefits are not known."""
        if self._actives_vested_benefits is None:
            return None
        return self._record_for_all_members("vested_benefits", self._actives_vested_benefits, self.vested_flows)

    @cached_property
    def accrued_benefits(self) -> Term:
        """The accrued benefits of all members.

        These equal the liability, unless there are lump sums or the basis takes actives to leave service.
        """
        valuation = self._valuation
        if not valuation.liability_by_status:
            return self._record("accrued_benefits", valuation.liability)
        if self._lump_sum_sections or valuation.resolved_basis.actives_leave:
            actives = self._record_for_actives("accrued_benefits", self._flows_if_actives_stay, benefit="accrued")
        else:
            actives = self._record("accrued_benefits", valuation.liability_by_status["active"], part="active")
        return self._record_for_all_members("accrued_benefits", actives, self._flows_if_actives_stay)

    def indices(self, market_value: Term) -> list[Term]:
        """The vested and accrued benefits indices, for assets at market value and any insured annuities on the basis.

        A scheme with lump sums also gets the retrenchment benefits index, and one on the present value of past service.
        """
        benefits_by_index = {
            "vested_benefits_index": self.vested_benefits,
            "accrued_benefits_index": self.accrued_benefits,
        }
        if self._lump_sum_sections:
            actives = self._record_for_actives(
                "retrenchment_benefits", self._flows_if_actives_leave, benefit="retrenchment"
            )
            retrenchment_benefits = self._record_for_all_members("retrenchment_benefits", actives, self.vested_flows)
            benefits_by_index["retrenchment_benefits_index"] = retrenchment_benefits
            flows = self._flows_if_actives_stay
            benefits_by_index["present_value_index"] = self._valuation.record_present_value(
                "present_value", flows.value + self._valuation.liabilities.reserves.before_mva(flows), PAST_SERVICE
            )
        return self._record_indices(assets_for_solvency(self._valuation, market_value), benefits_by_index)

    def actuarial_indices(self, assets: Term) -> list[Term]:
        """The vested and accrued benefits indices, for assets at the value that the basis puts on them."""
        benefits_by_index = {
            "actuarial_vested_benefits_index": self.vested_benefits,
            "actuarial_accrued_benefits_index": self.accrued_benefits,
        }
        return self._record_indices(assets, benefits_by_index)

    @cached_property
    def vested_by_status(self) -> dict[str, Term]:
        """Each status's vested benefits, without named reserves. It is empty if the actives' are not known."""
        if self._actives_vested_benefits is None:
            return {}
        return self._valuation.liability_by_status | {"active": self._actives_vested_benefits}

    @property
    def vested_flows(self) -> Flows:
        """The payments that the vested benefits value. Supplied cash flows have only one set of payments."""
        if isinstance(self._valuation.extract, MemberExtract):
            return self._flows_if_actives_leave
        return self._valuation.liabilities.past_service

    @cached_property
    def _actives_vested_benefits(self) -> Term | None:
        """The actives' vested benefits, or None if they are not known.

        Cash flows that are supplied in place of members do not show what actives would get on leaving. The amount is
        then known only if the cash flows are split by status and have nothing for actives.
        """
        if isinstance(self._valuation.extract, MemberExtract):
            return self._record_for_actives("vested_benefits", self._flows_if_actives_leave, benefit="resignation")
        by_status = self._valuation.liability_by_status
        if by_status and by_status["active"].value == 0:
            return self._record("vested_benefits", by_status["active"], part="active")
        return None

    @property
    def _flows_if_actives_leave(self) -> Flows:
        return self._valuation.liabilities.if_actives_leave.past_service

    @cached_property
    def _flows_if_actives_stay(self) -> Flows:
        liabilities = self._valuation.liabilities
        if liabilities.actives_leave:
            liabilities = replace(liabilities, actives_leave=False)
        return liabilities.past_service

    def _record_for_actives(self, measure: str, flows: Flows, benefit: str) -> Term:
        """Records the actives' part of a measure: the value of their pensions in `flows`, plus their lump sums.

        `benefit` says which lump sum counts: "resignation", "retrenchment" or "accrued".
        """
        valuation = self._valuation
        pensions = actives_pensions(flows)
        if benefit == "accrued":
            description = "present value of pensions"
        else:
            description = "present value of pensions on leaving service now"
        if not self._lump_sum_sections:
            return valuation.record_present_value(measure, pensions, description, status="active", part="active")

        lump_sums = lump_sums_payable_now(self._lump_sum_sections, valuation.liabilities.outlook, benefit)
        lump_sums *= valuation.remaining.of("active")
        benefits = valuation.record_result(
            "lump_sums", lump_sums, f"sum of {benefit} benefits", status="active", part=benefit
        )
        if pensions:
            benefits += valuation.record_present_value(
                "actives_pensions", pensions, description, status="active", part=benefit
            )
        return self._record(measure, benefits, part="active")

    def _record_for_all_members(self, measure: str, actives_benefits: Term, flows: Flows) -> Term:
        benefits = benefits_of_all_members(actives_benefits, self._valuation.liability_by_status)
        return self._record(measure, self._valuation.plus_reserves(measure, benefits, flows))

    def _record_indices(self, assets: Term, benefits_by_index: dict[str, Term | None]) -> list[Term]:
        """Records each index whose benefits are known and more than nil."""
        return [
            self._record(index, solvency_index(assets, benefits))
            for index, benefits in benefits_by_index.items()
            if benefits is not None and benefits.value > 0
        ]
