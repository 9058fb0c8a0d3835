"""The contributions that a fund takes in over a period, and the benefits and expenses that it pays out.

Each is taken from the scheme's cash flow file, if that covers the period. Otherwise it is estimated from the extract
(the membership data) and the [funding] table of the scheme's settings. `Fund` uses them to roll the assets forward.

Amounts are `Term`s: numbers that carry their formulas and inputs. `record(name, term)` makes a term into a figure,
which is stored so that a user can trace it. A figure's `remarks` are notes that are printed in the report.
"""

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
    """The amounts paid in one period. Benefits and expenses are positive, like contributions."""

    contributions: Term
    benefits: Term
    expenses: Term | None

    @property
    def net(self) -> Term:
        """The money that came into the fund, less the money that went out."""
        net = self.contributions - self.benefits
        if self.expenses is None:
            return net
        return net - self.expenses


class PaymentPeriod:
    """Works out the cash flows of a period that starts just after the date `after`, and ends at the date of `record`.

    `statement_date` is the date of the asset statement from which the fund is being rolled forward.
    `experience_since` gives prices and salaries from an extract to a month end. `standard_rate` gives an extract's
    standard contribution rate at a month end on the solvency basis, or None if nobody is accruing benefits.
    """

    def __init__(
        self,
        scheme_data: SchemeData,
        record: Recorder,
        *,
        after: date,
        statement_date: date,
        experience_since: Callable[[Extract, date], ExperienceSinceExtract],
        standard_rate: Callable[[Extract, date], Term | None],
    ) -> None:
        self._scheme_data = scheme_data
        self._record = record
        self._after = after
        self._statement_date = statement_date
        self._experience_since = experience_since
        self._standard_rate = standard_rate
        self._assumptions = scheme_data.assumptions_at(record.date)

    def cash_flows(self) -> CashFlows:
        return CashFlows(
            contributions=self._actual("contributions", measure="contributions") or self._estimated_contributions(),
            benefits=self._actual("benefits", measure="benefits_paid") or self._estimated_benefits(),
            expenses=self._actual("expenses", measure="expenses") or self._estimated_expenses(),
        )

    def _actual(self, column: str, measure: str) -> Term | None:
        """The period's total in a column of the cash flow file, or None if no file covers the period."""
        ledger = self._scheme_data.ledger
        if ledger is None:
            return None
        paid = ledger.paid(column, self._after, self._record.date)
        if paid is None:
            return None
        note = f"{column.capitalize()} are taken from the scheme's cash flow file for the months that it covers."
        return self._record(measure, paid, remarks=(note,))

    def _estimated_contributions(self) -> Term:
        """The contribution rate times the period's expected salaries, plus any stated deficit contributions."""
        extract = self._opening_extract()
        rate: Term | None
        if self._assumptions.scheme_settings.funding.contribution_rate is not None:
            rate = self._assumptions.term("funding.contribution_rate")
            which_rate = "the scheme's stated rate"
        else:
            # The rate is fixed at the latest extract or statement, so it does not move with each month's market.
            latest_data_month = month_end(max(extract.date, self._statement_date))
            rate = self._standard_rate(extract, min(latest_data_month, self._record.date))
            which_rate = "the standard rate on the solvency basis, as it stood at the latest extract or statement"

        if rate is None:
            contributions = Term(0.0, "0 (nobody is accruing benefits)", {"members": extract.source(status=None)})
            notes = ["No contributions for accrual are assumed, as there is none."]
        else:
            expected_salaries = self._projected(salaries_paid, description="salaries of")
            salaries = self._record("salaries_paid", expected_salaries, estimate=True)
            contributions = rate * salaries
            notes = [f"Contributions are estimated at {which_rate}, unless a cash flow file gives them."]

        deficit_contributions = self._share_of_yearly_amount("deficit_contributions")
        if deficit_contributions is not None:
            contributions += deficit_contributions
            notes.append("The stated deficit contributions are added to any that are estimated.")
        return self._record("contributions", contributions, estimate=True, remarks=tuple(notes))

    def _estimated_benefits(self) -> Term:
        benefits = self._projected(benefits_paid, description="payments to")
        note = "Benefits paid are projected from the extract, unless a cash flow file gives them."
        return self._record("benefits_paid", benefits, estimate=True, remarks=(note,))

    def _estimated_expenses(self) -> Term | None:
        expenses = self._share_of_yearly_amount("expenses")
        if expenses is None:
            return None
        return self._record("expenses", expenses, estimate=True)

    def _projected(self, amount_paid: Callable[..., float], description: str) -> Term:
        """The benefits or salaries that the extract projects for the period, on the solvency basis's demography.

        `amount_paid` is `benefits_paid` or `salaries_paid`. `description` goes before "members" in the formula.
        """
        extract = self._opening_extract()
        demographic_basis = self._scheme_data.demographic_tables.demographic_basis(
            self._assumptions, self._assumptions.scheme_settings.solvency
        )
        since_extract = self._experience_since(extract, self._record.date)
        start = _years_from_extract(extract, self._after)
        end = _years_from_extract(extract, self._record.date)
        amount = amount_paid(extract.projection(demographic_basis), since_extract.experience, start, end)
        inputs = extract.inputs(status=None, demographic_basis=demographic_basis) | since_extract.inputs
        return Term(amount, f"expected {description} members from {self._after}", inputs)

    def _opening_extract(self) -> Extract:
        """The extract in force at the start of the period, or the first extract if the period starts before any.

        A period that starts more than a year before the first extract is refused.
        """
        extract = self._scheme_data.extract(self._after)
        if _years_from_extract(extract, self._after) < -1:
            problem = "the asset statement is over a year older than the first extract"
            remedy = "Add a newer statement, or give the cash flows in between in cashflows.csv."
            raise Refusal(Finding(problem, remedy, f"schemes/{self._scheme_data.scheme_id}", kind="plausibility"))
        return extract

    def _share_of_yearly_amount(self, key: str) -> Term | None:
        """The period's share of a yearly amount in [funding], or None if that amount is nil or not set."""
        if not getattr(self._assumptions.scheme_settings.funding, key):
            return None
        return self._assumptions.term(f"funding.{key}") * months_between(self._after, self._record.date) / 12


def _years_from_extract(extract: Extract, day: date) -> float:
    return months_between(extract.date, day) / 12
