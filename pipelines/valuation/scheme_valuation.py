"""A scheme's fund and liabilities in any month."""

from collections.abc import Mapping
from datetime import date
from functools import lru_cache, partial

from fundline.checks.findings import Finding, Refusal
from fundline.models.dates import previous_month_end
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.extract import Extract
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.valuation.asset_values import SchemeHistory
from fundline.pipelines.valuation.bases import ResolvedBasis, own_portfolio, resolve_basis
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.experience import ExperienceSinceExtract, since_extract
from fundline.pipelines.valuation.fund import Fund
from fundline.pipelines.valuation.payments import CashFlows, Period
from fundline.pipelines.valuation.roll_forward import LiabilityRollForward

_KEPT = 32  # enough for two months, so that a backfill's memory does not grow with its length


class SchemeValuation:
    """A month's figures depend only on the files, never on which months were run before."""

    def __init__(self, records: SchemeData) -> None:
        self.records, self.market = records, records.market()
        self._funds: dict[date, Fund] = {}
        self.history = SchemeHistory(self)
        self.since, self._basis = lru_cache(_KEPT)(self._work_out_since), lru_cache(_KEPT)(self._set_basis)
        self._valued, self.steps = lru_cache(_KEPT)(self._value), lru_cache(_KEPT // 4)(self._steps)

    def recorder(self, month: date, basis: str | None = None, scenario: str | None = None) -> Recorder:
        return Recorder(self.records.scheme, month, self.market.currency, basis, scenario)

    def basis(self, name: str, month: date) -> ResolvedBasis:
        return self._basis(name, month, self.records.assumptions_at(month))

    def valued(self, basis: str, month: date, extract: Extract | None = None) -> BasisValuation:
        return self._valued(basis, month, extract or self.records.extract(month), self.records.assumptions_at(month))

    def fund(self, month: date) -> Fund:
        statement = self.records.statements.at(month)
        if statement.date not in self._funds:
            self._funds[statement.date] = Fund(statement, self, partial(self._fund_recorder, statement.date))
        return self._funds[statement.date]

    def hedge_basis(self, month: date) -> str:
        assumptions = self.records.assumptions_at(month)
        if (name := assumptions.scheme.hedge_basis) is None:
            problem = (
                "insured annuities, and LDI with hedge ratios, move with a basis that follows gilts; there is none"
            )
            raise Refusal(Finding(problem, 'Add a basis with method = "bond_yields".', assumptions.file.name))
        return name

    def hedged_steps(self, month: date) -> LiabilityRollForward:
        if (before := previous_month_end(month)) < min(self.records.extract_files):
            problem = "LDI and insured annuities move with the liability, which is not known before the first extract"
            remedy = "Add a statement from the end of that extract's month or later."
            raise Refusal(Finding(problem, remedy, self.records.statements.file.name))
        return self.steps(self.hedge_basis(before), month)

    def cash_flows(self, record: Recorder, stated: date, after: date) -> CashFlows:
        def standard_rate(extract: Extract, month: date) -> Term | None:
            solvency = self.records.assumptions_at(month).scheme.solvency
            return self.valued(solvency, month, extract).standard_contribution_rate

        return Period(self.records, record, after, self.since).cash_flows(stated, standard_rate)

    def _scenario(self, month: date, extract: Extract | None, assumptions: Assumptions) -> str | None:
        """None if those are what is in force."""
        if assumptions is not self.records.folder.assumptions_at(month):
            return "on the earlier assumptions"
        return "on the earlier extract" if extract and extract is not self.records.extract(month) else None

    def _fund_recorder(self, stated: date, month: date) -> Recorder:
        superseded = self.records.statements.date_at(month) != stated
        return self.recorder(month, scenario="from the earlier statement" if superseded else None)

    def _work_out_since(self, extract: Extract, month: date) -> ExperienceSinceExtract:
        in_force = self.records.folder.assumptions_at
        record = self.recorder(month, None, self._scenario(month, extract, in_force(month)))
        return since_extract(extract, record, in_force, self.market)

    def _set_basis(self, name: str, month: date, assumptions: Assumptions) -> ResolvedBasis:
        def allocation() -> Mapping[str, Term]:
            fund = self.fund(month)
            own_portfolio(name, fund.statement.holdings, assumptions)
            return fund.shares(month)

        record = self.recorder(month, name, self._scenario(month, None, assumptions))
        return resolve_basis(record, assumptions, self.records.market, allocation, self.history.value)

    def _value(self, name: str, month: date, extract: Extract, assumptions: Assumptions) -> BasisValuation:
        record = self.recorder(month, name, self._scenario(month, extract, assumptions))
        on, lives = self._basis(name, month, assumptions), self.records.tables.lives(assumptions, name)
        return BasisValuation(record, on, extract, lives, self.since(extract, month))

    def _steps(self, name: str, month: date) -> LiabilityRollForward:
        before = previous_month_end(month)
        opening, assumptions = self.valued(name, before), self.records.assumptions_at(before)
        priced, now = self._valued(name, month, opening.extract, assumptions), self.records.assumptions_at(month)
        reset = now is not assumptions and name in now.scheme.bases
        return LiabilityRollForward(
            opening, priced, self.valued(name, month, opening.extract) if reset else None, assumptions
        )
