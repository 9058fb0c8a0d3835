"""From one month's liability to the next, changing one thing at a time, on the opening members and assumptions."""

from dataclasses import replace
from functools import cached_property

from fundline.checks.findings import Finding, Refusal
from fundline.models.liabilities.unwinding import MONTH
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.experience import ExperienceSinceExtract


class LiabilityRollForward:
    """In order: `opening`, `expected`, then with actual inflation, with the closing yields, and `priced`.

    `reset` follows, on any new assumptions for the same basis.
    """

    def __init__(
        self, opening: BasisValuation, priced: BasisValuation, reset: BasisValuation | None, assumptions: Assumptions
    ) -> None:
        self.opening, self.priced, self.reset, self.assumptions = opening, priced, reset or priced, assumptions
        before, after = opening.on, priced.on
        source = Source("the opening basis, a month on", inputs={"opening_basis": before.source})
        rolled = replace(before, basis=before.basis.a_month_on(), source=source)
        experience = opening.liabilities.outlook.next_month(assumptions.scheme.indices)
        self.expected = priced.varied(
            "as expected", on=rolled, since=ExperienceSinceExtract(experience, opening.since.inputs)
        )
        self._indexed = priced.varied("with actual inflation", on=rolled)
        inputs = {"inflation": source, "discount": after.source}
        source = Source("the opening basis, with the closing discount rates", inputs=inputs)
        discounted = replace(after, basis=rolled.basis.discounting_as(after.basis), source=source)
        self._discounted = priced.varied("with the closing yields", on=discounted)

    @cached_property
    def actual_inflation(self) -> Term:
        return rise(self.expected, self._indexed)

    @cached_property
    def actual_prices(self) -> Term:
        """The part of that which an inflation hedge covers. Salaries keep their expected margin over prices."""
        if not self.opening.extract.has_salaries:
            return self.actual_inflation
        indexed, headline = self._indexed, self.assumptions.scheme.headline_index
        experience = self.opening.liabilities.outlook.with_prices(indexed.since.experience, headline)
        return rise(
            self.expected,
            indexed.varied("with actual prices", since=ExperienceSinceExtract(experience, indexed.since.inputs)),
        )

    @cached_property
    def yields(self) -> Term:
        return rise(self._indexed, self._discounted)

    @cached_property
    def expected_inflation(self) -> Term:
        return rise(self._discounted, self.priced)

    @property
    def insured_interest(self) -> Term:
        record = replace(self.priced.record, scenario="for the insured")
        return record("month_interest", month_interest(self.opening)).named("insured_interest")

    def insured(self, valued: BasisValuation) -> Term:
        return insured_liability(valued, self.assumptions)


def rise(before: BasisValuation, after: BasisValuation) -> Term:
    return _named(after) - _named(before)


def _named(valued: BasisValuation) -> Term:
    return valued.liability.named(f"liability {valued.record.scenario or f'at {valued.record.date}'}")


def month_interest(opening: BasisValuation) -> Term:
    rate = float(opening.on.basis.interest.at(MONTH)) - 1
    return Term(rate, "a month's interest on opening_basis", {"opening_basis": opening.on.source})


def insured_liability(valued: BasisValuation, assumptions: Assumptions) -> Term:
    """Of the members whom annuities cover: everyone, if the projection has no statuses."""
    flows, record = valued.liabilities.past_service, valued.record
    values = flows.by("status")
    insured = sum(values.get(status, 0.0) for status in assumptions.scheme.assets.insured) if values else flows.value
    if insured <= 0:
        problem = "the statement has insured annuities, but no member has a status that they cover"
        raise Refusal(Finding(problem, "Name the statuses as insured under [assets].", assumptions.file.name))
    working = valued.recording(replace(record, scenario=record.scenario or "for the insured"))
    source = assumptions.source("assets.insured")
    figure = working.present("liability", insured, "present value of past service", None, "insured", insured=source)
    return figure.named(f"insured {record.scenario or f'at {record.date}'}")
