"""Records how far the assets would cover each status's benefits if the scheme wound up, and the steps to that result.

Everything is valued on one basis, with the actives leaving. Expenses are met first. What is left is shared either in
the UK's statutory order, which puts first the benefits that the Pension Protection Fund (PPF) would pay, or in the
scheme's own order of priority. `models.funding.wind_up` has the formulas, and docs/uk-solvency.md a worked example.

Amounts are `Term`s, which carry their formulas and inputs. Recording a term makes it a figure: a stored number that a
user can trace.
"""

from dataclasses import replace
from functools import cached_property

from fundline.checks.findings import Finding
from fundline.models.funding import wind_up
from fundline.models.lineage.nodes import Node, Source
from fundline.models.lineage.terms import Term, greater, total
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.ppf_inputs import ppf_rules
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.solvency import Solvency, assets_for_solvency

ByStatus = dict[str, Term]
_KEY = "funding.winding_up"
_ROUNDING_ERROR = 1e-9  # as a share of the benefits


def cover_on_winding_up(valuation: BasisValuation, market_value: Term, assumptions: Assumptions) -> list[Term]:
    """The cover for each status, and the totals behind it.

    The list is empty unless this is the valuation on the basis for winding up, and the actives' benefits on leaving
    are known. Insured annuities are pooled with the other assets, at the value of the scheme's own insured benefits.
    """
    if valuation.record.basis != assumptions.scheme_settings.winding_up_basis:
        return []
    solvency = Solvency(valuation.on_scheme_benefits)
    if not solvency.vested_by_status:
        return []
    assets = assets_for_solvency(valuation.on_scheme_benefits, market_value)
    return _WindingUp(valuation, solvency, assumptions).figures(assets)


class _WindingUp:
    """The winding up of a scheme on the basis of `valuation`. `solvency` measures the scheme's own benefits on it."""

    def __init__(self, valuation: BasisValuation, solvency: Solvency, assumptions: Assumptions) -> None:
        self._record = valuation.record
        self._valuation = valuation.on_scheme_benefits.with_recorder(valuation.record)
        self._solvency = solvency
        self._assumptions = assumptions
        self._settings = assumptions.scheme_settings.funding.winding_up_settings
        self._is_statutory = assumptions.scheme_settings.winds_up_in_statutory_order
        self._vested = {status: value for status, value in solvency.vested_by_status.items() if value.value > 0}

        # A scheme that gives only its own order of priority has the loading within each status's benefits.
        meets_loading_first = self._is_statutory or self._settings.basis or self._settings.expenses is not None
        self._loading_met_first = valuation.expense_loading if meets_loading_first else None

    def figures(self, all_assets: Term) -> list[Term]:
        if self._valuation.resolved_basis.buy_in():  # these are then not the market value, so the report shows them
            all_assets = self._record("assets_left", all_assets, part="before expenses")
        assets = greater(all_assets - self._expenses, 0) if self._expenses else all_assets
        assets = self._record("assets_left", assets, part="after expenses")
        benefits = {}
        for status, vested in self._vested.items():
            benefits[status] = self._record("winding_up_benefits", self._as_ranked(vested), part=status)
        results = [self._record("winding_up_benefits", total(benefits.values()))]

        if self._is_statutory:
            shares = self._statutory_cover(assets, benefits)
        else:
            shares = self._cover_by_priority(assets, benefits)
        choices = self._choices()
        for status, share in shares.items():
            results.append(self._record("cover", replace(share, inputs={**share.inputs, **choices}), part=status))
        return results

    # Expenses and reserves

    @cached_property
    def _expenses(self) -> Term | None:
        """The stated expenses, or else the basis's loading and its reserves for expenses. None if there are none."""
        if self._settings.expenses is not None:
            return self._record("winding_up_expenses", self._assumptions.term(f"{_KEY}.expenses"))
        amounts = []
        if self._loading_met_first:
            amounts.append(self._loading_met_first * self._without_loading(total(self._vested.values())))
        reserves = self._reserves(for_expenses=True)
        if reserves:
            amounts.append(reserves)
        return self._record("winding_up_expenses", total(amounts)) if amounts else None

    @cached_property
    def _uplift(self) -> Term | None:
        """The factor that spreads the reserves for benefits, such as GMP equalisation, over all the benefits."""
        reserves = self._reserves(for_expenses=False)
        if not reserves:
            return None
        return self._record("winding_up_uplift", 1 + reserves / self._without_loading(total(self._vested.values())))

    def _reserves(self, for_expenses: bool) -> Term | None:
        """The named reserves that are for expenses, or those that are not, as sized on the vested benefits."""
        reserves = self._valuation.liabilities.reserves
        rules = [rule for rule in reserves.rules if rule.for_expenses == for_expenses]
        if not rules:
            return None
        value = sum(reserves.value(rule, self._solvency.vested_flows) for rule in rules)
        part = "expenses" if for_expenses else "benefits"
        description = f"the reserves for {part}, with actives leaving now"
        return self._valuation.record_result("winding_up_reserves", value, description, part=part)

    def _without_loading(self, present_value: Term) -> Term:
        return present_value / (1 + self._loading_met_first) if self._loading_met_first else present_value

    def _as_ranked(self, present_value: Term) -> Term:
        """A present value on the basis, less any loading that is met first, and with its share of the reserves."""
        value = self._without_loading(present_value)
        return value * self._uplift if self._uplift else value

    # The two orders

    def _cover_by_priority(self, assets: Term, benefits: ByStatus) -> ByStatus:
        ranks = []
        for statuses in self._assumptions.scheme_settings.funding.ranks:
            ranks.append({status: benefits[status] for status in statuses if status in benefits})
        return dict(wind_up.cover(assets, ranks))

    def _statutory_cover(self, assets: Term, benefits: ByStatus) -> ByStatus:
        record = self._record
        first = self._priority_benefits()
        rest = {status: record("remaining_benefits", benefits[status] - first[status], part=status) for status in first}
        all_first = record("priority_benefits", total(first.values()))
        all_the_rest = record("remaining_benefits", total(rest.values()))

        share_of_first = record("priority_cover", wind_up.share_met(assets, all_first))
        assets_left = record("assets_left", greater(assets - all_first, 0), part="after priority benefits")
        if all_the_rest.value > _ROUNDING_ERROR * all_first.value:
            share_of_rest = record("remaining_cover", wind_up.share_met(assets_left, all_the_rest))
        else:
            inputs = {**assets_left.inputs, **all_the_rest.inputs}
            share_of_rest = record("remaining_cover", Term(1.0, "1 (no benefits remain)", inputs))
        return {
            status: wind_up.statutory_cover(first[status], share_of_first, rest[status], share_of_rest)
            for status in first
        }

    def _priority_benefits(self) -> ByStatus:
        """The benefits that rank first: each member's PPF-level benefits, but no more than the scheme's own."""
        own = self._valuation
        assert own.demographic_basis
        rules = ppf_rules(self._assumptions, str(self._record.basis))
        lives = own.demographic_basis.at_ppf_level(self._assumptions.scheme_settings.ppf.level, rules)
        ppf = own.varied("at the PPF's level", demographic_basis=lives).with_recorder(self._record)

        ppf_by_status = ppf.liabilities.past_service.value_by("status")
        excess_by_status = wind_up.excess_by_status(
            ppf.member_values(leaving=True), own.member_values(leaving=True), own.extract.frame["status"]
        )
        figures = {}
        for status, vested in self._vested.items():
            description = "present value at the PPF's level"
            value = ppf.record_present_value(
                "ppf_level_benefits", ppf_by_status[status], description, status=status, part=status
            )
            if excess_by_status[status] > _ROUNDING_ERROR * vested.value:
                description = "sum of each excess of a PPF-level value over the same person's own benefits"
                value -= ppf.record_present_value(
                    "ppf_level_excess", excess_by_status[status], description, status=status, part=status
                )
            figures[status] = self._record("priority_benefits", self._as_ranked(value), part=status)
        return figures

    # What the scheme has chosen, or left unstated

    def _choices(self) -> dict[str, Node]:
        """The sources that cite the order and the basis, with a warning on each that needs confirming."""
        sources = {"order": self._order(), "winding_up_basis": self._basis()}
        if self._assumptions.scheme_settings.funding.priority and not self._is_statutory:
            sources["priority"] = self._assumptions.source("funding.priority")
        return sources

    def _order(self) -> Node:
        if self._settings.order:
            return self._assumptions.source(f"{_KEY}.order")
        default = Source(f"{_KEY}.order, by default", "statutory" if self._is_statutory else "scheme")
        if not (self._is_statutory and self._assumptions.scheme_settings.funding.priority):
            return default
        problem = (
            "the cover on winding up for every status follows the statutory order, which puts PPF-level benefits "
            "first and overrides funding.priority"
        )
        remedy = f'Set {_KEY}.order to "statutory" to confirm that, or to "scheme" to keep the scheme\'s own order.'
        return replace(default, remarks=(self._warning(problem, remedy),))

    def _basis(self) -> Node:
        if self._settings.basis:
            return self._assumptions.source(f"{_KEY}.basis")
        expenses = "allows for expenses" if self._expenses or self._valuation.expense_loading else "has no expenses"
        problem = (
            f"no basis is named for winding up, so the cover is on the solvency basis, {self._record.basis}, "
            f"and {expenses}; buying the benefits from an insurer may cost more"
        )
        remedy = f"Set {_KEY}.basis to a basis that estimates that cost."
        return Source(f"{_KEY}.basis, by default", self._record.basis, remarks=(self._warning(problem, remedy),))

    def _warning(self, problem: str, remedy: str) -> Finding:
        file, _ = self._assumptions.place("funding.priority")
        return Finding(problem, remedy, file, severity="warning", kind="plausibility")
