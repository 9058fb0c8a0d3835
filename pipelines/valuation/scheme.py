"""One scheme's figures, month by month."""

from dataclasses import replace
from datetime import date
from functools import cache, partial

from fundline.checks.findings import Finding, Refusal, gate
from fundline.models.dates import month_end, months_between
from fundline.models.liabilities.values import benefits_paid, salaries_paid
from fundline.models.lineage.nodes import Figure, beneath
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.valuation.bases import SetBasis, set_basis
from fundline.pipelines.valuation.description import assumption_figures, describe, membership_figures
from fundline.pipelines.valuation.experience import Since, extract_age, since_extract
from fundline.pipelines.valuation.extract import Extract
from fundline.pipelines.valuation.fund import Fund
from fundline.pipelines.valuation.lives import Lives
from fundline.pipelines.valuation.outcome import Outcome, findings_of
from fundline.pipelines.valuation.records import Records
from fundline.pipelines.valuation.results import basis_results
from fundline.pipelines.valuation.valued import Valued


class SchemeValuation:
    """A month's figures depend only on the files, never on which months were run before."""

    def __init__(self, records: Records) -> None:
        self._records, self._market = records, records.market()
        self._assumptions = records.assumptions
        self.settings = records.assumptions.scheme
        self._funds: dict[date, Fund] = {}
        self._since = cache(self._work_out_since)
        self._basis = cache(self._set_basis)
        self._valued = cache(self._value)

    def outcome(self, month: date) -> Outcome:
        gate(
            findings_of(
                lambda: self._since(self._records.extract(month), month),
                lambda: self._fund(month).mix(month),
                *(partial(self._basis, name, month) for name in self.settings.bases),
            )
        )
        extract, fund, record = self._records.extract(month), self._fund(month), self._recorder(month)
        assets = fund.market_value(month)
        results = [assets, *fund.holdings(month), *fund.mix(month).shares.values(), fund.age(month)]
        results.append(extract_age(extract, record))
        for name in self.settings.bases:
            results += basis_results(
                self.valued(name, month), assets, self._assumptions, name == self.settings.solvency
            )
        results += membership_figures(record, extract)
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
            description=describe(self._assumptions, self._records.tables.titles)
            | {
                "notes": [each for each in remarks if isinstance(each, str)],
                "market": self._market.observations.relied_on(remarks),
            },
        )

    def valued(self, basis: str, month: date) -> Valued:
        return self._valued(basis, self._records.extract(month), month)

    def _lives(self, basis: str) -> Lives | None:
        return self._records.tables.lives(self._assumptions, basis)

    def _recorder(self, month: date) -> Recorder:
        return Recorder(self._records.scheme, month, self.settings.currency)

    def _work_out_since(self, extract: Extract, month: date) -> Since:
        return since_extract(extract, self._recorder(month), self._assumptions, self._market)

    def _set_basis(self, name: str, month: date) -> SetBasis:
        record = replace(self._recorder(month), basis=name)
        return set_basis(record, self._assumptions, self._records.market, lambda: self._fund(month).mix(month).shares)

    def _value(self, name: str, extract: Extract, month: date) -> Valued:
        record = replace(self._recorder(month), basis=name)
        return Valued(record, self._basis(name, month), extract, self._lives(name), self._since(extract, month))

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
        if not expenses and (stated_expenses := self._yearly("expenses", after, month)):
            expenses = record("expenses", stated_expenses, estimate=True)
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
        lives = self._lives(self.settings.solvency)
        paid = benefits_paid(extract.projection(lives), since.experience, start, end)
        term = Term(paid, f"expected payments to members from {after}", extract.inputs(None, lives) | since.inputs)
        note = "Benefits paid are projected from the extract, unless a cash flow file gives them."
        return self._recorder(month)("benefits_paid", term, estimate=True, remarks=(note,))

    def _contributions(self, stated: date, after: date, month: date) -> Term:
        extract, since, start, end = self._period(after, month)
        record, lives = self._recorder(month), self._lives(self.settings.solvency)
        rate: Term | None
        if self.settings.funding.contribution_rate is not None:
            rate, how = self._assumptions.term("funding.contribution_rate"), "the scheme's stated rate"
        else:
            fixed_at = min(month_end(max(extract.date, stated)), month)
            rate = self._valued(self.settings.solvency, extract, fixed_at).standard_contribution_rate
            how = "the standard rate on the solvency basis, as it stood at the latest extract or statement"
        if rate is None:
            paid = Term(0.0, "0 (nobody is accruing benefits)", {"members": extract.source(None)})
            notes = ["No contributions for accrual are assumed, as there is none."]
        else:
            salaries = salaries_paid(extract.projection(lives), since.experience, start, end)
            inputs = extract.inputs(None, lives) | since.inputs
            payroll = Term(salaries, f"expected salaries of members from {after}", inputs)
            paid = rate * record("salaries_paid", payroll, estimate=True)
            notes = [f"Contributions are estimated at {how}, unless a cash flow file gives them."]
        if deficit := self._yearly("deficit_contributions", after, month):
            paid += deficit
            notes.append("The stated deficit contributions are added to any that are estimated.")
        return record("contributions", paid, estimate=True, remarks=tuple(notes))

    def _yearly(self, key: str, after: date, month: date) -> Term | None:
        """The period's share of a yearly amount under [funding]."""
        if not getattr(self.settings.funding, key):
            return None
        return self._assumptions.term(f"funding.{key}") * months_between(after, month) / 12
