"""A scheme's basis in a month's market, and its liabilities on that basis."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from fundline.models.economy.basis import Basis
from fundline.models.economy.methods import DURATIONS, Method
from fundline.models.liabilities.cells import STATUSES
from fundline.models.lineage.nodes import Node, Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.valuation.assumptions import Assumptions
from fundline.pipelines.valuation.experience import Since
from fundline.pipelines.valuation.extract import Extract
from fundline.pipelines.valuation.market import Market

CASH_FLOW_YEARS = 60  # later years are reported as one


@dataclass(frozen=True)
class SetBasis:
    basis: Basis
    source: Source
    asset_mva: Term | None = None  # Method 0 adjusts the assets
    liability_mva: Term | None = None  # Methods 1 and 1a adjust the liabilities
    illustrations: tuple[Term, ...] = ()


def set_basis(
    record: Recorder, assumptions: Assumptions, market: Market, allocation: Callable[[], Mapping[str, Term]]
) -> SetBasis:
    """The basis that the recorder names, at its date."""
    key, month = f"bases.{record.basis}", record.date
    settings = assumptions.scheme.bases[str(record.basis)]

    def given(name: str) -> Term:
        if name in ("dividend_yield", "gilt_yield", "real_yield"):
            return market.rate(name, month)
        if name == "cash_return" and settings.cash_return is None:
            return market.rate(name, month)
        within = "premium_formula." if name == "constant" or name in DURATIONS else ""
        return assumptions.term(f"{key}.{within}{name}")

    def portfolio() -> Mapping[str, Term]:
        if not settings.notional:
            return allocation()
        return {
            name: assumptions.term(f"{key}.portfolio.{name}").named(f"portfolio[{name}]") for name in settings.portfolio
        }

    method = Method(settings.method, given, portfolio, settings.premium_formula is not None, record)
    inputs: dict[str, Node] = {"method": assumptions.source(f"{key}.method")}
    label = f"basis {record.basis} at {month}"
    if settings.curve:
        (nominal, inputs["nominal"]), (real, inputs["real"]) = (
            market.curve(name, month) for name in ("nominal", "real")
        )
        premium = method.premium() if settings.method == "bond_yields_plus" else Term.of(0)
        margin = record("real_salary_growth", given("real_salary_growth"))
        basis = Basis.on_curves(nominal, real, premium.value, margin.value)
        source = Source(label, inputs={**inputs, **premium.inputs, **margin.inputs})
        return SetBasis(basis, source, illustrations=tuple(market.spot_rates(month)))

    rates = method.rates()
    for rate in (rates.discount, rates.inflation, rates.salary_growth):
        inputs |= rate.inputs
    basis = Basis.flat(rates.discount.value, rates.inflation.value, rates.salary_growth.value)
    on_assets = settings.method == "traditional"
    return SetBasis(basis, Source(label, inputs=inputs), *((rates.mva, None) if on_assets else (None, rates.mva)))


class Valued:
    """One extract's liabilities on one basis. Figures are made as they are asked for."""

    def __init__(self, record: Recorder, on: SetBasis, extract: Extract, since: Since) -> None:
        self.record, self.on = record, on
        self._extract, self._since = extract, since
        self._projection_figure = partial(record, estimate=since.experience.years > 0)
        self._result = extract.projection.value(on.basis, since.experience)
        self.by_status = {
            status: self._adjusted(
                "liability",
                self._result.by_status[status],
                "present value of accrued pensions",
                status,
                status,
            )
            for status in STATUSES
        }
        self.liability = record("liability", total(self.by_status.values()))

    def standard_contribution_rate(self) -> Term | None:
        if not self._result.accrual_cost:
            return None
        cost = self._adjusted("accrual_cost", self._result.accrual_cost, "present value of a year's accrual", "active")
        salaries = self._projected(self._result.salary_value, "present value of a year's salaries", "active")
        return self.record("standard_contribution_rate", cost / self._projection_figure("salary_value", salaries))

    def vested_benefits(self) -> Term:
        formula = "present value, on leaving service now, of accrued pensions"
        actives = self._adjusted("vested_benefits", self._result.actives_as_leavers, formula, "active", "active")
        others = (value for status, value in self.by_status.items() if status != "active")
        return self.record("vested_benefits", total([actives, *others]))

    def cash_flows(self) -> list[Term]:
        flows = self._result.cash_flows
        by_year = {str(year): flow for year, flow in enumerate(flows[:CASH_FLOW_YEARS], 1)}
        by_year[f"{CASH_FLOW_YEARS + 1}+"] = flows[CASH_FLOW_YEARS:].sum()
        projection = Source("projection of accrued pensions", inputs=self._inputs(None))
        return [
            self._projection_figure(
                "cash_flow",
                Term(flow, f"payments in year {year} of projection", {"projection": projection}),
                year,
            )
            for year, flow in by_year.items()
            if flow
        ]

    def _inputs(self, status: str | None) -> dict[str, Node]:
        return {**self._extract.inputs(status), "basis": self.on.source, **self._since.inputs}

    def _projected(self, value: float, what: str, status: str) -> Term:
        return Term(value, f"{what} of members, by benefits and demography, on basis", self._inputs(status))

    def _adjusted(self, measure: str, value: float, what: str, status: str, part: str | None = None) -> Term:
        projected = self._projected(value, what, status)
        if self.on.liability_mva is not None:
            projected = self._projection_figure(f"long_term_{measure}", projected, part) / self.on.liability_mva
        return self._projection_figure(measure, projected, part)
