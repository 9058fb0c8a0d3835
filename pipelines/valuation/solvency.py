"""Stevenson's indices and their variants, and cover on winding up."""

from dataclasses import replace
from functools import cached_property

from fundline.models.funding.wind_up import cover
from fundline.models.liabilities.flows import Flows
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.extract import Members
from fundline.pipelines.valuation.basis_valuation import BasisValuation


class Solvency:
    """Pensions are valued on the basis. Lump sums count at the amount that would be paid today."""

    def __init__(self, valued: BasisValuation) -> None:
        self._valued, self._record = valued, valued.record
        members = valued.extract
        self._lump_sums = members.projection(valued.lives).lump_sums if isinstance(members, Members) else []

    @cached_property
    def actives_vested(self) -> Term | None:
        """None if supplied cash flows may include actives', whose benefits on leaving are then unknown."""
        valued = self._valued
        if not isinstance(valued.extract, Members):
            closed = valued.by_status and not valued.by_status["active"].value
            return self._record("vested_benefits", valued.by_status["active"], "active") if closed else None
        return self._of_actives("vested_benefits", valued.liabilities.on_leaving.past_service, "resignation")

    @cached_property
    def vested(self) -> Term | None:
        return self.actives_vested and self._with_the_rest("vested_benefits", self.actives_vested)

    @cached_property
    def accrued(self) -> Term:
        valued = self._valued
        if not valued.by_status:
            return self._record("accrued_benefits", valued.liability)
        if self._lump_sums or valued.on.actives_leave:
            return self._with_the_rest(
                "accrued_benefits", self._of_actives("accrued_benefits", self._staying, "accrued")
            )
        return self._with_the_rest(
            "accrued_benefits", self._record("accrued_benefits", valued.by_status["active"], "active")
        )

    def indices(self, assets: Term, prefix: str = "") -> list[Term]:
        benefits = {"vested_benefits": self.vested, "accrued_benefits": self.accrued}
        if self._lump_sums and not prefix:
            leaving = self._valued.liabilities.on_leaving.past_service
            actives = self._of_actives("retrenchment_benefits", leaving, "retrenchment")
            benefits["retrenchment_benefits"] = self._with_the_rest("retrenchment_benefits", actives)
            what = "present value of past service"
            benefits["present_value"] = self._valued.present("present_value", self._staying.value, what, None)
        return [
            self._record(f"{prefix}{name}_index", assets / amount)
            for name, amount in benefits.items()
            if amount and amount.value > 0
        ]

    def cover(self, assets: Term, assumptions: Assumptions) -> list[Term]:
        if not assumptions.scheme.funding.priority or self.actives_vested is None:
            return []
        owed = self._valued.by_status | {"active": self.actives_vested}
        ranks = [
            {name: owed[name] for name in rank if owed[name].value > 0} for rank in assumptions.scheme.funding.ranks
        ]
        order = {"priority": assumptions.source("funding.priority")}
        return [
            self._record("cover", replace(share, inputs={**share.inputs, **order}), name)
            for name, share in cover(assets, ranks)
        ]

    @cached_property
    def _staying(self) -> Flows:
        liabilities = self._valued.liabilities
        return (replace(liabilities, actives_leave=False) if liabilities.actives_leave else liabilities).past_service

    def _of_actives(self, measure: str, flows: Flows, benefit: str) -> Term:
        valued, outlook = self._valued, self._valued.liabilities.outlook
        parts = flows.parts.items()
        pensions = sum(value for part, value in parts if part.status == "active" and part.tranche != "lump_sum")
        what = f"present value of pensions{'' if benefit == 'accrued' else ' on leaving service now'}"
        if not self._lump_sums:
            return valued.present(measure, pensions, what, "active", "active")
        cash = float(sum(each.on_leaving(outlook, outlook.now, benefit).sum() for each in self._lump_sums))
        lump_sums = valued.projected("lump_sums", cash, f"sum of {benefit} benefits", "active", benefit)
        if pensions:
            lump_sums += valued.present("actives_pensions", pensions, what, "active", benefit)
        return self._record(measure, lump_sums, "active")

    def _with_the_rest(self, measure: str, actives: Term) -> Term:
        others = (value for status, value in self._valued.by_status.items() if status != "active")
        return self._record(measure, total([actives, *others]))
