"""The money that a fund takes in and pays out in a period: as recorded, or else as expected."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from fundline.checks.findings import Finding, Refusal
from fundline.models.dates import month_end, months_between
from fundline.models.liabilities.values import benefits_paid, salaries_paid
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.schemes.extract import Extract
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.valuation.experience import ExperienceSinceExtract


@dataclass(frozen=True)
class CashFlows:
    contributions: Term
    benefits: Term
    expenses: Term | None

    @property
    def net(self) -> Term:
        net = self.contributions - self.benefits
        return net - self.expenses if self.expenses else net


class Period:
    """From after one date to the recorder's."""

    def __init__(
        self,
        records: SchemeData,
        record: Recorder,
        after: date,
        since: Callable[[Extract, date], ExperienceSinceExtract],
    ) -> None:
        self._records, self._record, self._after, self._since = records, record, after, since
        self._assumptions = records.assumptions_at(record.date)

    def cash_flows(self, stated: date, standard_rate: Callable[[Extract, date], Term | None]) -> CashFlows:
        paid_in = self._actual("contributions", "contributions") or self._contributions(stated, standard_rate)
        paid_out = self._actual("benefits", "benefits_paid") or self._benefits()
        expenses = self._actual("expenses", "expenses")
        if not expenses and (stated_expenses := self._yearly("expenses")):
            expenses = self._record("expenses", stated_expenses, estimate=True)
        return CashFlows(paid_in, paid_out, expenses)

    def _actual(self, column: str, measure: str) -> Term | None:
        ledger = self._records.ledger
        given = ledger.paid(column, self._after, self._record.date) if ledger else None
        note = f"{column.capitalize()} are taken from the scheme's cash flow file for the months that it covers."
        return given and self._record(measure, given, remarks=(note,))

    def _timing(self) -> tuple[Extract, float, float]:
        """The extract in force as the period opens, and the period in years from that extract."""
        after, month = self._after, self._record.date
        extract = self._records.extract(after)
        start, end = (months_between(extract.date, day) / 12 for day in (after, month))
        if start < -1:
            problem = "the asset statement is over a year older than the first extract"
            remedy = "Add a newer statement, or give the cash flows in between in cashflows.csv."
            raise Refusal(Finding(problem, remedy, f"schemes/{self._records.scheme}", kind="plausibility"))
        return extract, start, end

    def _expected(self, paid: Callable[..., float], what: str) -> Term:
        extract, start, end = self._timing()
        lives = self._records.tables.lives(self._assumptions, self._assumptions.scheme.solvency)
        since = self._since(extract, self._record.date)
        amount = paid(extract.projection(lives), since.experience, start, end)
        return Term(amount, f"expected {what} members from {self._after}", extract.inputs(None, lives) | since.inputs)

    def _benefits(self) -> Term:
        note = "Benefits paid are projected from the extract, unless a cash flow file gives them."
        return self._record(
            "benefits_paid", self._expected(benefits_paid, "payments to"), estimate=True, remarks=(note,)
        )

    def _contributions(self, stated: date, standard_rate: Callable[[Extract, date], Term | None]) -> Term:
        (extract, _, _), record = self._timing(), self._record
        rate: Term | None
        if self._assumptions.scheme.funding.contribution_rate is not None:
            rate, how = self._assumptions.term("funding.contribution_rate"), "the scheme's stated rate"
        else:
            rate = standard_rate(extract, min(month_end(max(extract.date, stated)), record.date))
            how = "the standard rate on the solvency basis, as it stood at the latest extract or statement"
        if rate is None:
            paid = Term(0.0, "0 (nobody is accruing benefits)", {"members": extract.source(None)})
            notes = ["No contributions for accrual are assumed, as there is none."]
        else:
            paid = rate * record("salaries_paid", self._expected(salaries_paid, "salaries of"), estimate=True)
            notes = [f"Contributions are estimated at {how}, unless a cash flow file gives them."]
        if deficit := self._yearly("deficit_contributions"):
            paid += deficit
            notes.append("The stated deficit contributions are added to any that are estimated.")
        return record("contributions", paid, estimate=True, remarks=tuple(notes))

    def _yearly(self, key: str) -> Term | None:
        """The period's share of a yearly amount under [funding]."""
        if not getattr(self._assumptions.scheme.funding, key):
            return None
        return self._assumptions.term(f"funding.{key}") * months_between(self._after, self._record.date) / 12
