"""The contributions that a fund takes in over a period, and the benefits, transfers and expenses that it pays out.

Each is taken from the scheme's cash flow file, for the days that it covers. Otherwise it is estimated from the extract
(the membership data) and the [funding] table of the scheme's settings. Transfers out are never estimated. A period lies
within one month, and may end on any day. `Fund` uses the amounts to roll the assets forward.

Amounts are `Term`s: numbers that carry their formulas and inputs. `record(name, term)` makes a term into a figure,
which is stored so that a user can trace it. A figure's `remarks` are notes that are printed in the report.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

from fundline.checks.findings import Finding, Refusal
from fundline.models.dates import counted_date, is_month_end, month_end, months_between
from fundline.models.liabilities.values import benefits_paid, salaries_paid
from fundline.models.lineage.nodes import Node
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.schemes.extract import Extract
from fundline.pipelines.schemes.ledger import TRANSFERS
from fundline.pipelines.schemes.schedule import Schedule
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.valuation.experience import ExperienceSinceExtract
from fundline.pipelines.valuation.remaining import Remaining


@dataclass(frozen=True)
class CashFlows:
    """The amounts paid in one period. Money paid out is positive, like contributions."""

    contributions: Term
    benefits: Term
    expenses: Term | None
    transfers_out: Term | None = None

    @property
    def regular(self) -> Term:
        """Contributions less benefits and expenses, which are taken to fall in the middle of the period."""
        regular = self.contributions - self.benefits
        return regular if self.expenses is None else regular - self.expenses

    @property
    def net(self) -> Term:
        """The money that came into the fund, less all the money that went out."""
        return self.regular if self.transfers_out is None else self.regular - self.transfers_out


class PaymentPeriod:
    """Works out the cash flows of a period that starts just after the date `after`, and ends at the date of `record`.

    `statement_date` is the date of the asset statement from which the fund is being rolled forward.
    `experience_since` gives prices and salaries from an extract to a month end. `standard_rate` gives an extract's
    standard contribution rate at a month end on the solvency basis, or None if nobody is accruing benefits.
    `remaining` gives what earlier months' transfers out have left of an extract's benefits, on a basis.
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
        remaining: Callable[[str, Extract, date], Remaining],
    ) -> None:
        self._scheme_data = scheme_data
        self._record = record
        self._after = after
        self._until = record.date
        self._statement_date = statement_date
        self._remaining = remaining
        self._schedule = Schedule(scheme_data.folder, known_on=record.date)
        self._experience_since = experience_since
        self._standard_rate = standard_rate
        self._assumptions = scheme_data.assumptions_at(record.date)

    def cash_flows(self) -> CashFlows:
        contributions = self._paid("contributions", "contributions", PaymentPeriod._estimated_contributions)
        if self._awaits_months_benefits():
            benefits: Term | None = self.expected_benefits()
        else:
            benefits = self._paid("benefits", "benefits_paid", PaymentPeriod.expected_benefits)
        expenses = self._paid("expenses", "expenses", PaymentPeriod._estimated_expenses)
        assert contributions and benefits
        return CashFlows(contributions, benefits, expenses, self._transfers_out())

    def _paid(self, column: str, measure: str, estimate: Callable[["PaymentPeriod"], Term | None]) -> Term | None:
        """The period's total in a column of the cash flow file, plus an estimate for any days not covered."""
        ledger = self._scheme_data.ledger
        covered = ledger.covered(column, self._after, self._until) if ledger else None
        if ledger is None or covered is None:
            return estimate(self)
        paid = ledger.total(column, *covered)
        for start, end in ((self._after, covered[0]), (covered[1], self._until)):
            estimated = estimate(self._part(start, end)) if start < end else None
            if estimated:
                paid += estimated.named(f"{measure} to {end}")
        note = f"{column.capitalize()} are taken from the scheme's cash flow file for the months that it covers."
        return self._record(measure, paid, remarks=(note,))

    def _part(self, start: date, end: date) -> "PaymentPeriod":
        """A part of this period, whose figures are not listed among the results."""
        part = copy(self)
        part._record = self._recorder_for(start, end)
        part._after, part._until = start, end
        return part

    def _awaits_months_benefits(self) -> bool:
        """Whether the period ends within a month whose benefits the file gives only as one sum, at the month's end.

        The liability falls as each pension is expected to be paid. So the fund pays what is expected until that sum is
        known, or the funding level would rise during every month and fall back on its last day.
        """
        ledger = self._scheme_data.ledger
        last_day = month_end(self._until)
        if ledger is None or self._until == last_day:
            return False
        entries = ledger.payments("benefits", self._after, last_day)
        return bool(entries) and all(
            entry.first_day > self._until and is_month_end(entry.first_day) for entry in entries
        )

    def _transfers_out(self) -> Term | None:
        ledger = self._scheme_data.ledger
        if ledger is None or not ledger.payments(TRANSFERS, self._after, self._until):
            return None
        return self._record(TRANSFERS, ledger.total(TRANSFERS, self._after, self._until))

    def _estimated_contributions(self) -> Term:
        """The contribution rate times the period's expected salaries, plus any stated or scheduled amounts."""
        notes: list[str | Finding] = []
        amounts = []
        spells = self._spells()
        for start, end in spells:
            amount, remarks = self._contributions_on_salaries(start, end)
            if len(spells) > 1:
                amount = self._recorder_for(start, end)("contributions", amount, estimate=True)
                amount = amount.named(f"contributions to {end}")
            amounts.append(amount)
            notes += remarks
        contributions: Term = total(amounts) if len(amounts) > 1 else amounts[0]

        deficit_contributions = self._share_of_yearly_amount("deficit_contributions")
        if deficit_contributions is not None:
            contributions += deficit_contributions
            notes.append("The stated deficit contributions are added to any that are estimated.")
        scheduled = self._schedule.amounts_due(self._after, self._until)
        if scheduled is not None:
            contributions += scheduled
            notes.append(
                "The amounts in the schedule of contributions are taken to be paid when due, "
                "unless a cash flow file gives what was paid."
            )
        return self._record("contributions", contributions, estimate=True, remarks=tuple(notes))

    def _spells(self) -> list[tuple[date, date]]:
        """The start and end of each part of the period, which is split at any change of benefits or scheduled rate."""
        changes = {layer.since for layer in self._scheme_data.folder.benefit_changes}
        changes.update(self._schedule.rate_changes(self._after, self._until))
        within = sorted(day for day in changes if self._after < day < self._until)
        return list(pairwise([self._after, *within, self._until]))

    def _recorder_for(self, start: date, end: date) -> Recorder:
        """The recorder for a spell. Only the whole period's figures are listed among the results."""
        if (start, end) == (self._after, self._until):
            return self._record
        return self._record.labelled(f"from {start} to {end}")

    def _contributions_on_salaries(self, start: date, end: date) -> tuple[Term, list[str | Finding]]:
        """The contribution rate times a spell's expected salaries, with remarks on how that was estimated."""
        extract = self._opening_extract(benefits_on=start)
        is_stated = self._assumptions.scheme_settings.funding.contribution_rate is not None
        rate = self._schedule.rate_on(end)
        if rate is not None:
            is_stated = False
            which_rate = "the rate in the schedule of contributions"
        elif is_stated:
            rate = self._assumptions.term("funding.contribution_rate")
            which_rate = "the scheme's stated rate"
        else:
            # The rate is fixed when the scheme's own data last changed, so it does not move with each month's market.
            latest_data_month = month_end(max(extract.date, self._statement_date, *extract.benefit_change_days))
            rate = self._standard_rate(extract, min(latest_data_month, self._record.date))
            events = (
                "extract, statement or change of benefits" if extract.benefit_change_days else "extract or statement"
            )
            which_rate = f"the standard rate on the solvency basis, as it stood at the latest {events}"

        if rate is None:
            inputs: dict[str, Node] = {"members": extract.source(status=None)}
            if extract.benefit_change_days:
                inputs["benefits"] = self._scheme_data.folder.benefits_at(max(start, extract.date)).benefit_rules
            note = "No contributions for accrual are assumed, as there is none."
            return Term(0.0, "0 (nobody is accruing benefits)", inputs), [note]

        expected_salaries = self._projected(salaries_paid, "salaries of", extract, start, end)
        salaries = self._recorder_for(start, end)("salaries_paid", expected_salaries, estimate=True)
        contributions = rate * salaries
        remarks: list[str | Finding] = [
            f"Contributions are estimated at {which_rate}, unless a cash flow file gives them."
        ]
        if is_stated and contributions.value:
            remarks += self._warnings_of_rate_after_closure(extract)
        return contributions, remarks

    def _warnings_of_rate_after_closure(self, extract: Extract) -> list[Finding]:
        """A warning if a dated change has stopped all accrual, and the stated rate has not been set again since."""
        sections = extract.benefits.sections
        accrual_ended = [period.until for section in sections for period in section.earlier_accrual if period.accrual]
        if not accrual_ended or any(section.accrual or section.lump_sum for section in sections):
            return []
        closed_on = max(accrual_ended)
        layer = self._assumptions.layer_setting("funding.contribution_rate")
        if layer and layer.since >= counted_date(closed_on):
            return []
        problem = (
            f"funding.contribution_rate is still taken to be paid on salaries, though accrual ended on {closed_on}"
        )
        next_month = month_end(closed_on) + timedelta(days=1)
        remedy = f"Give the rate that is paid since, if only 0, under [from.{next_month}.funding]."
        return [Finding(problem, remedy, self._assumptions.file.name, severity="warning", kind="plausibility")]

    def expected_benefits(self) -> Term:
        """The payments that fall due in the period, which are those that the liability has dropped by its end."""
        # The benefits of the last spell also know the accrual and the increases of the earlier spells.
        last_spell_start, _ = self._spells()[-1]
        extract = self._opening_extract(benefits_on=last_spell_start)
        benefits = self._projected(benefits_paid, "payments to", extract, self._after, self._until)
        note = "Benefits paid are projected from the extract, unless a cash flow file gives them."
        return self._record("benefits_paid", benefits, estimate=True, remarks=(note,))

    def _estimated_expenses(self) -> Term | None:
        expenses = self._share_of_yearly_amount("expenses")
        if expenses is None:
            return None
        return self._record("expenses", expenses, estimate=True)

    def _projected(
        self, amount_paid: Callable[..., float], description: str, extract: Extract, start: date, end: date
    ) -> Term:
        """The benefits or salaries that an extract projects from `start` to `end`, on the solvency basis's demography.

        `amount_paid` is `benefits_paid` or `salaries_paid`. `description` goes before "members" in the formula.
        """
        demographic_basis = self._scheme_data.demographic_tables.demographic_basis(
            self._assumptions, self._assumptions.scheme_settings.solvency
        )
        if demographic_basis:  # the fund pays the scheme's own benefits, whatever level the basis values
            demographic_basis = demographic_basis.on_scheme_benefits()
        since_extract = self._experience_since(extract, self._record.date)
        times = (_years_from_extract(extract, start), _years_from_extract(extract, end))
        remaining = self._remaining(self._assumptions.scheme_settings.solvency, extract, self._record.date)
        projection = remaining.applied_to(extract.projection(demographic_basis))
        amount = amount_paid(projection, since_extract.experience, *times)
        inputs = extract.inputs(status=None, demographic_basis=demographic_basis) | since_extract.inputs
        inputs |= remaining.inputs(status=None)
        return Term(amount, f"expected {description} members from {start}", inputs)

    def _opening_extract(self, benefits_on: date) -> Extract:
        """The extract in force at the start of the period, or the first extract if the period starts before any.

        It has the benefits of the day `benefits_on`. A period that starts more than a year before it is refused.
        """
        extract = self._scheme_data.extract(self._after, benefits_on)
        if _years_from_extract(extract, self._after) < -1:
            problem = "the asset statement is over a year older than the first extract"
            remedy = "Add a newer statement, or give the cash flows in between in cashflows.csv."
            raise Refusal(Finding(problem, remedy, f"schemes/{self._scheme_data.scheme_id}", kind="plausibility"))
        return extract

    def _share_of_yearly_amount(self, key: str) -> Term | None:
        """The period's share of a yearly amount in [funding], or None if that amount is nil or not set."""
        if not getattr(self._assumptions.scheme_settings.funding, key):
            return None
        return self._assumptions.term(f"funding.{key}") * months_between(self._after, self._until) / 12


def _years_from_extract(extract: Extract, day: date) -> float:
    return months_between(extract.date, day) / 12
