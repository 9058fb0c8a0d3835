"""One scheme's figures, month by month."""

from dataclasses import replace
from datetime import date
from functools import cache, partial

from fundline.checks.findings import Finding, Refusal, gate
from fundline.models.dates import month_end, months_between
from fundline.models.lineage.nodes import Figure, beneath
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.valuation.bases import SetBasis, Valued, set_basis
from fundline.pipelines.valuation.description import assumption_figures, describe, membership_figures
from fundline.pipelines.valuation.experience import Since, extract_age, since_extract
from fundline.pipelines.valuation.extract import Extract
from fundline.pipelines.valuation.fund import Fund
from fundline.pipelines.valuation.market import Market
from fundline.pipelines.valuation.outcome import Outcome, findings_of
from fundline.pipelines.valuation.records import Records


class SchemeValuation:
    """A month's figures depend only on the files, never on which months were run before."""

    def __init__(self, records: Records, market: Market) -> None:
        self._records, self._market = records, market
        self._assumptions = records.assumptions
        self._settings = records.assumptions.scheme
        self._funds: dict[date, Fund] = {}
        self._since = cache(self._work_out_since)
        self._basis = cache(self._set_basis)
        self._valued = cache(self._value)

    def outcome(self, month: date) -> Outcome:
        gate(
            findings_of(
                lambda: self._since(self._records.extract(month), month),
                lambda: self._fund(month).mix(month),
                *(partial(self._basis, name, month) for name in self._settings.bases),
            )
        )
        extract, fund, record = self._records.extract(month), self._fund(month), self._recorder(month)
        assets = fund.market_value(month)
        results = [assets, *fund.holdings(month), *fund.mix(month).shares.values(), fund.age(month)]
        results.append(extract_age(extract, record))
        for name in self._settings.bases:
            results += _balance_sheet(self._valued(name, extract, month), assets)
        results += _solvency(self._valued(self._settings.solvency, extract, month), assets)
        results += membership_figures(record, extract, self._assumptions)
        results += assumption_figures(record, self._assumptions)

        nodes = beneath(result.node for result in results)
        remarks = dict.fromkeys(remark for node in nodes for remark in node.remarks)
        return Outcome(
            self._records.scheme,
            month,
            findings=gate(
                [
                    *self._market.observations.file_findings,
                    *(each for each in remarks if isinstance(each, Finding)),
                ]
            ),
            figures=tuple(node for node in nodes if isinstance(node, Figure) and node.date == month),
            extract_date=extract.date,
            statement_date=fund.statement.date,
            description=describe(self._assumptions) | {"notes": [each for each in remarks if isinstance(each, str)]},
        )

    def _recorder(self, month: date) -> Recorder:
        return Recorder(self._records.scheme, month, self._settings.currency)

    def _work_out_since(self, extract: Extract, month: date) -> Since:
        return since_extract(extract, self._recorder(month), self._assumptions, self._market)

    def _set_basis(self, name: str, month: date) -> SetBasis:
        record = replace(self._recorder(month), basis=name)
        return set_basis(record, self._assumptions, self._market, lambda: self._fund(month).mix(month).shares)

    def _value(self, name: str, extract: Extract, month: date) -> Valued:
        record = replace(self._recorder(month), basis=name)
        return Valued(record, self._basis(name, month), extract, self._since(extract, month))

    def _fund(self, month: date) -> Fund:
        statement = self._records.statement(month)
        if statement.date not in self._funds:
            net_cash_flow = partial(self._net_cash_flow, statement.date)
            self._funds[statement.date] = Fund(statement, self._market, self._recorder, net_cash_flow)
        return self._funds[statement.date]

    def _net_cash_flow(self, stated: date, after: date, month: date) -> Term:
        record = self._recorder(month)

        def actual(column: str, measure: str) -> Term | None:
            given = self._records.cash_flow(column, after, month)
            note = f"{column.capitalize()} are taken from the scheme's cash flow file for the months that it covers."
            return given and record(measure, given, remarks=(note,))

        paid_in = actual("contributions", "contributions") or self._contributions(stated, after, month)
        paid_out = actual("benefits", "benefits_paid") or self._benefits_paid(after, month)
        expenses = actual("expenses", "expenses")
        return paid_in - paid_out - expenses if expenses else paid_in - paid_out

    def _period(self, after: date, month: date) -> tuple[Extract, Since, float, float]:
        """The extract in force as the period opens, and the period in years from that extract."""
        extract = self._records.extract(month_end(after) if months_between(after, month) == 1 else after)
        start, end = (months_between(extract.date, day) / 12 for day in (after, month))
        if start < -1:
            problem = "the asset statement is over a year older than the first extract"
            remedy = "Add a newer statement, or give the cash flows in between in cashflows.csv."
            raise Refusal(Finding(problem, remedy, f"schemes/{self._records.scheme}", kind="plausibility"))
        return extract, self._since(extract, month), start, end

    def _benefits_paid(self, after: date, month: date) -> Term:
        extract, since, start, end = self._period(after, month)
        paid = extract.projection.benefits_paid(since.experience, start, end)
        formula = f"expected payments to members from {after}, by benefits and demography"
        note = "Benefits paid are projected from the extract, unless a cash flow file gives them."
        term = Term(paid, formula, extract.inputs() | since.inputs)
        return self._recorder(month)("benefits_paid", term, estimate=True, remarks=(note,))

    def _contributions(self, stated: date, after: date, month: date) -> Term:
        extract, since, start, end = self._period(after, month)
        record = self._recorder(month)
        if self._settings.funding.contribution_rate is not None:
            rate, how = self._assumptions.term("funding.contribution_rate"), "the scheme's stated rate"
        else:
            fixed_at = month_end(max(extract.date, stated))
            fixed_at = min(fixed_at, month)
            standard = self._valued(self._settings.solvency, extract, fixed_at).standard_contribution_rate()
            if standard is None:
                nil = Term(0.0, "nil, as no members are accruing benefits", extract.inputs("active"))
                note = "No contributions are assumed, as nobody is accruing benefits."
                return record("contributions", nil, estimate=True, remarks=(note,))
            rate, how = (
                standard,
                "the standard rate on the solvency basis, as it stood at the latest extract or statement",
            )
        salaries = extract.projection.salaries_paid(since.experience, start, end)
        paid = Term(salaries, f"expected salaries of members from {after}", extract.inputs("active") | since.inputs)
        note = f"Contributions are estimated at {how}, unless a cash flow file gives them."
        return record("contributions", rate * record("salaries_paid", paid, estimate=True), remarks=(note,))


def _balance_sheet(valued: Valued, market_value: Term) -> list[Term]:
    record, mva = valued.record, valued.on.asset_mva
    at_market = market_value.named("market_value")
    assets = record("assets", at_market * mva if mva else at_market)
    results = [
        record("surplus", assets - valued.liability),
        record("funding_level", assets / valued.liability),
    ]
    return [*results, *filter(None, [valued.standard_contribution_rate()]), *valued.on.illustrations]


def _solvency(valued: Valued, market_value: Term) -> list[Term]:
    at_market = market_value.named("market_value")
    return [
        valued.record("vested_benefits_index", at_market / valued.vested_benefits()),
        valued.record("accrued_benefits_index", at_market / valued.liability),
        *valued.cash_flows(),
    ]
