"""Supplies a scheme's fund, bases and liabilities on any day, from its checked data.

Everything that publishes or studies a scheme's figures starts from a `SchemeValuation`. Three kinds of data are dated,
and a month uses the latest of each: the extract (the membership data), the asset statement, and the assumptions.

Results are figures: stored numbers that a user can trace to their inputs. A `Recorder` makes them, and they are handled
as `Term`s. Some intermediate steps need data that has been superseded, such as last month's extract. The figures of
those steps are labelled with a "scenario", which keeps them traceable but out of the month's listed results.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import lru_cache, partial

from fundline.checks.findings import Finding, Refusal
from fundline.checks.results import Liability
from fundline.models.dates import previous_month_end
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.extract import Extract
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.valuation.against_estimates import EstimateChecks
from fundline.pipelines.valuation.asset_values import value_by_asset_method
from fundline.pipelines.valuation.bases import refuse_classes_without_yields, resolve_basis
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.buy_in import BuyIns
from fundline.pipelines.valuation.experience import ExperienceSinceExtract, experience_since_extract
from fundline.pipelines.valuation.fund import Fund
from fundline.pipelines.valuation.payments import CashFlows, PaymentPeriod
from fundline.pipelines.valuation.resolved_basis import ResolvedBasis
from fundline.pipelines.valuation.roll_forward import LiabilityRollForward
from fundline.pipelines.valuation.scheme_history import SchemeHistory
from fundline.pipelines.valuation.transfers import Transfers

# The caches hold enough for two months, so that memory does not grow with the number of months in a run.
_CACHE_SIZE = 32
_ROLL_FORWARD_CACHE_SIZE = _CACHE_SIZE // 4  # each holds several valuations


class SchemeValuation:
    """Values one scheme, and keeps recent results for reuse. An argument named `month` may be any day.

    A month's figures depend only on the files, never on which months were run before.
    """

    def __init__(self, scheme_data: SchemeData) -> None:
        self.scheme_data = scheme_data
        self.market = scheme_data.market()
        self.history = SchemeHistory(self)
        self.buy_ins = BuyIns(self)
        self.checks = EstimateChecks(self)
        self.nil_liability = lru_cache(_CACHE_SIZE)(_nil_liability)
        self._transfers = Transfers(self)
        self._fund_by_statement_date: dict[date, Fund] = {}
        self._cached_experience = lru_cache(_CACHE_SIZE)(self._work_out_experience)
        self._cached_basis = lru_cache(_CACHE_SIZE)(self._work_out_basis)
        self._cached_valuation = lru_cache(_CACHE_SIZE)(self._work_out_valuation)
        self._cached_roll_forward = lru_cache(_ROLL_FORWARD_CACHE_SIZE)(self._work_out_roll_forward)

    def recorder(self, month: date, basis: str | None = None, scenario: str | None = None) -> Recorder:
        """The recorder that turns numbers into this scheme's figures at a month end, on a basis or on none."""
        return Recorder(self.scheme_data.scheme_id, month, self.market.currency, basis=basis, scenario=scenario)

    def resolved_basis(self, name: str, month: date) -> ResolvedBasis:
        """The rates of one of the scheme's bases, in a month's market and on the assumptions then in force."""
        return self._cached_basis(name, month, self.scheme_data.assumptions_at(month))

    def basis_valuation(self, basis: str, month: date, extract: Extract | None = None) -> BasisValuation:
        """The liabilities on a basis at a month end. The latest extract is valued, unless another is passed.

        An extract comes with the benefits under which it is valued, so one from an earlier month has that month's.
        An extract that is passed is a step towards the result, and is valued before this month's transfers out.
        """
        if extract is None:
            return self.after_transfers(basis, month, self.scheme_data.extract(month))
        return self._cached_valuation(basis, month, extract, self.scheme_data.assumptions_at(month))

    def valuation_on_assumptions(self, basis: str, day: date, assumptions: Assumptions) -> BasisValuation:
        """The liabilities of the latest extract on a day, on assumptions that may have come into force later."""
        return self._after_transfers(basis, day, self.scheme_data.extract(day), assumptions)

    def after_transfers(self, basis: str, month: date, extract: Extract) -> BasisValuation:
        """An extract's liabilities after this month's transfers out. With none, it is the valuation before them."""
        return self._after_transfers(basis, month, extract, self.scheme_data.assumptions_at(month))

    def _after_transfers(self, basis: str, day: date, extract: Extract, assumptions: Assumptions) -> BasisValuation:
        if self._transfers.in_period(extract, day):
            return self._cached_valuation(basis, day, extract, assumptions, after_transfers=True)
        return self._cached_valuation(basis, day, extract, assumptions)

    def experience_since(self, extract: Extract, month: date) -> ExperienceSinceExtract:
        """What prices and salaries did from an extract's date to a month end."""
        return self._cached_experience(extract, month)

    def liability_roll_forward(self, basis: str, month: date) -> LiabilityRollForward:
        """The steps from last month's liability on a basis to this month's."""
        return self._cached_roll_forward(basis, previous_month_end(month), month, scheme_benefits=False)

    def fund(self, month: date) -> Fund:
        """The fund as it is rolled forward from the latest asset statement by a month end."""
        statement = self.scheme_data.statements.at(month)
        if statement.date not in self._fund_by_statement_date:
            recorder = partial(self._fund_recorder, statement.date)
            self._fund_by_statement_date[statement.date] = Fund(statement, self, recorder)
        return self._fund_by_statement_date[statement.date]

    def hedged_valuation(self, month: date) -> BasisValuation:
        """The liabilities that hedges and insured annuities track: the scheme's own benefits, on the hedge basis."""
        return self.basis_valuation(self._hedge_basis_name(month), month).on_scheme_benefits

    def hedge_basis(self, month: date) -> str:
        """The name of the basis whose own liability hedges and insured annuities track. Refuses if there is none."""
        name = self._hedge_basis_name(month)
        assumptions = self.scheme_data.assumptions_at(month)
        if assumptions.scheme_settings.bases[name].is_ppf_level:
            problem = f"hedges and insured annuities follow the scheme's own benefits, and bases.{name} has the PPF's"
            remedy = 'Add a basis with method = "bond_yields", and name it as assets.hedge_basis.'
            raise Refusal(Finding(problem, remedy, assumptions.file.name))
        return name

    def _hedge_basis_name(self, month: date) -> str:
        assumptions = self.scheme_data.assumptions_at(month)
        name = assumptions.scheme_settings.hedge_basis
        if name is None:
            problem = (
                "insured annuities, and LDI with hedge ratios, move with a basis that follows gilts; there is none"
            )
            raise Refusal(Finding(problem, 'Add a basis with method = "bond_yields".', assumptions.file.name))
        return name

    def hedged_roll_forward(self, month: date, since: date | None = None) -> LiabilityRollForward:
        """The steps to this month's liability from that on the day `since`, on the hedge basis that was then in force.

        By default `since` is the end of last month. If it is before the first extract, that extract is valued as it
        stands, in the market of that day.
        """
        since = since or previous_month_end(month)
        if month < min(self.scheme_data.extract_files):
            problem = "LDI and insured annuities move with the liability, which is not known before the first extract"
            remedy = "Add a statement from the month end before that extract, or later."
            raise Refusal(Finding(problem, remedy, self.scheme_data.statements.file.name))
        name = self._hedge_basis_name(since)
        # A basis of the scheme's own benefits shares its steps with the analysis of change.
        days = (since, month)
        has_ppf_level = any(self.scheme_data.assumptions_at(day).scheme_settings.has_ppf_basis(name) for day in days)
        return self._cached_roll_forward(name, since, month, scheme_benefits=has_ppf_level)

    def cash_flows(self, record: Recorder, statement_date: date, after: date) -> CashFlows:
        """The fund's cash flows from just after the date `after` up to the date of `record`.

        `statement_date` is the date of the asset statement from which the fund is being rolled forward.
        """
        return self.payment_period(record, statement_date, after).cash_flows()

    def payment_period(self, record: Recorder, statement_date: date, after: date) -> PaymentPeriod:
        """The period whose cash flows `cash_flows` gives."""
        return PaymentPeriod(
            self.scheme_data,
            record,
            after=after,
            statement_date=statement_date,
            experience_since=self.experience_since,
            standard_rate=self._standard_rate_on_solvency_basis,
            remaining=self._transfers.before_period,
        )

    def _standard_rate_on_solvency_basis(self, extract: Extract, month: date) -> Term | None:
        solvency_basis = self.scheme_data.assumptions_at(month).scheme_settings.solvency
        if not extract.has_salaries:  # there is then no rate, and nothing need be valued
            self.resolved_basis(solvency_basis, month)  # called only to refuse a basis that cannot be set in that month
            return None
        return self.basis_valuation(solvency_basis, month, extract).standard_contribution_rate

    def _scenario(self, month: date, extract: Extract | None, assumptions: Assumptions) -> str | None:
        """The label for figures that use superseded assumptions, benefits or extract, or None if all are current."""
        if assumptions is not self.scheme_data.folder.assumptions_at(month):
            return "on the earlier assumptions"
        if extract is None:
            return None
        latest = self.scheme_data.extract(month)
        if extract.benefit_change_days != latest.benefit_change_days:
            return "on the earlier benefits"
        return None if extract is latest else "on the earlier extract"

    def _fund_recorder(self, statement_date: date, month: date) -> Recorder:
        """The recorder for a fund at a month end. If a newer statement exists by then, it labels a scenario."""
        is_superseded = self.scheme_data.statements.date_at(month) != statement_date
        return self.recorder(month, scenario="from the earlier statement" if is_superseded else None)

    def _work_out_experience(self, extract: Extract, month: date) -> ExperienceSinceExtract:
        assumptions_at = self.scheme_data.folder.assumptions_at
        record = self.recorder(month, scenario=self._scenario(month, extract, assumptions_at(month)))
        return experience_since_extract(extract, record, assumptions_at, self.market)

    def _work_out_basis(self, name: str, month: date, assumptions: Assumptions) -> ResolvedBasis:
        def allocation() -> Mapping[str, Term]:
            fund = self.fund(month)
            refuse_classes_without_yields(name, fund.statement.holdings, assumptions)
            return fund.allocation(month)

        record = self.recorder(month, basis=name, scenario=self._scenario(month, extract=None, assumptions=assumptions))
        asset_valuer = partial(value_by_asset_method, self.history)
        resolved = resolve_basis(record, assumptions, self.scheme_data.market, allocation, asset_valuer)
        return replace(resolved, buy_in=partial(self.buy_ins.at, month))

    def _work_out_valuation(
        self, basis: str, month: date, extract: Extract, assumptions: Assumptions, after_transfers: bool = False
    ) -> BasisValuation:
        scenario = self._scenario(month, extract, assumptions)
        if after_transfers:
            remaining = self._transfers.after_period(basis, extract, month)
        else:
            remaining = self._transfers.before_period(basis, extract, month)
            if self._transfers.in_period(extract, month):
                scenario = (scenario or f"at {month}") + ", before transfers"
        return BasisValuation(
            record=self.recorder(month, basis=basis, scenario=scenario),
            resolved_basis=self._cached_basis(basis, month, assumptions),
            extract=extract,
            demographic_basis=self.scheme_data.demographic_tables.demographic_basis(assumptions, basis),
            since_extract=self.experience_since(extract, month),
            remaining=remaining,
        )

    def _work_out_roll_forward(
        self, basis: str, since: date, month: date, scheme_benefits: bool
    ) -> LiabilityRollForward:
        """With `scheme_benefits`, the steps value the scheme's own benefits even on a basis of the PPF's."""
        # No step has this month's transfers out, even if the steps start within the month.
        starts_within_month = since > previous_month_end(month)
        opening = self.basis_valuation(basis, since, self.scheme_data.extract(since) if starts_within_month else None)
        opening_assumptions = self.scheme_data.assumptions_at(since)
        in_closing_market = self._cached_valuation(basis, month, opening.extract, opening_assumptions)

        closing_assumptions = self.scheme_data.assumptions_at(month)
        on_new_assumptions = None
        has_new_assumptions = closing_assumptions.differ_beyond_benefits(opening_assumptions)
        if has_new_assumptions and basis in closing_assumptions.scheme_settings.bases:
            # This keeps the opening benefits, since a change in the scheme's rules does not change what is insured.
            on_new_assumptions = self.basis_valuation(basis, month, opening.extract)
        if scheme_benefits:
            opening = opening.on_scheme_benefits
            in_closing_market = in_closing_market.on_scheme_benefits
            on_new_assumptions = on_new_assumptions.on_scheme_benefits if on_new_assumptions else None
        return LiabilityRollForward(opening, in_closing_market, on_new_assumptions, opening_assumptions)


def _nil_liability(extract: Extract) -> Liability:
    """A liability of nil, with the extract's headcount and payroll, which the checks of every basis and month share."""
    return Liability.of(0.0, extract.frame)
