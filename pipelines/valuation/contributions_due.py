"""Sets the contributions that have fallen due under a scheme's schedule against those that were paid.

Only the scheme's cash flow file says what was paid. For days that it does not cover, what was paid is not known, and
no figure claims that it is. A period runs from just after the day `after` up to and including the day `until`.
`record(name, term)` makes a `Term`, a number that carries its formula and inputs, into a figure that can be traced.
"""

from collections import defaultdict
from datetime import date, timedelta
from itertools import pairwise

from fundline.checks.findings import Finding
from fundline.models.dates import month_end, month_ends, months_between, previous_month_end
from fundline.models.liabilities.values import salaries_paid
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.schemes.extract import Extract
from fundline.pipelines.valuation.agreed_payments import AgreedPayments
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation

_COLUMN = "contributions"
_DAY = timedelta(days=1)
Period = tuple[date, date]  # after, until


class ContributionsDue:
    """The contributions due and paid from just after the day `after` up to a month end."""

    def __init__(self, scheme: SchemeValuation, payments: AgreedPayments, after: date, month: date) -> None:
        self._scheme = scheme
        self._payments = payments
        self._after = after
        self._month = month
        self._record = scheme.recorder(month)
        self._assumptions = scheme.scheme_data.assumptions_at(month)

    @property
    def known_period(self) -> Period | None:
        """The part of the whole period that the cash flow file covers, or None if it covers none."""
        ledger = self._scheme.scheme_data.ledger
        return ledger.covered(_COLUMN, self._after, self._month) if ledger else None

    @property
    def unknown_periods(self) -> list[Period]:
        """The parts of the whole period for which what was paid is not known."""
        known_after, known_until = self.known_period or (self._month, self._month)
        periods = [(self._after, known_after), (known_until, self._month)]
        return [(after, until) for after, until in periods if after < until]

    def figures(self) -> list[Term]:
        """What was due in all and in the month; and, as far as it is known, what was paid and what is unpaid."""
        if self._after >= self._month:
            return []
        record = self._record
        this_month = (max(self._after, previous_month_end(self._month)), self._month)
        figures = [record("contributions_due", self._due(*this_month), part="month")]
        parts = []
        if self.known_period:
            due = record("contributions_due", self._due(*self.known_period), part="known")
            paid = record("contributions_paid", self._paid(*self.known_period))
            parts.append(due)
            figures.append(record("contributions_unpaid", due - paid))
            if self.known_period[1] == self._month:
                figures.append(record("contributions_paid", self._paid(*this_month), part="month"))
        if self.unknown_periods:
            amounts = [self._due(after, until) for after, until in self.unknown_periods]
            parts.append(record("contributions_due", total(amounts), part="unknown"))
        return [record("contributions_due", total(parts)), *figures]

    def _paid(self, after: date, until: date) -> Term:
        ledger = self._scheme.scheme_data.ledger
        assert ledger
        return ledger.total(_COLUMN, after, until)

    def _due(self, after: date, until: date) -> Term:
        """All that fell due in a period, as an intermediate figure."""
        record = self._record.labelled(f"after {after} up to {until}")
        fixed = self._payments.fixed_contributions(after, until)
        amounts = [] if fixed is None else [record("contributions_due", fixed, part="amounts")]
        warnings = []
        for (extract, _), spells in self._spells_by_extract_and_rate(after, until).items():
            start, end = spells[0][0], spells[-1][1]
            rate = self._payments.rate_on(end)
            if rate is None:
                warnings += self._warnings_of_no_rate(extract, start)
                continue
            on_salaries = rate * self._salaries(extract, spells)
            amounts.append(record("contributions_due", on_salaries, part=f"salaries to {end}"))
        due = total(amounts) if amounts else Term(0.0, "0 (nothing is due)", self._payments.schedule.sources)
        return record("contributions_due", due, remarks=tuple(warnings)).named(f"due after {after} up to {until}")

    def _spells_by_extract_and_rate(self, after: date, until: date) -> dict[tuple[Extract, object], list[Period]]:
        """A period's months, split where the rate changes, and grouped by the extract and the rate that they use."""
        days = {after, *month_ends(after, until), *self._payments.schedule.rate_changes(after, until)}
        groups: dict[tuple[Extract, object], list[Period]] = defaultdict(list)
        for start, end in pairwise(sorted(days)):
            extract = self._scheme.scheme_data.extract(start)
            rate = self._payments.rate_on(end)
            if extract.has_salaries:
                settings_used = tuple(node.id for node in rate.inputs.values()) if rate else None
                groups[extract, settings_used].append((start, end))
        return groups

    def _salaries(self, extract: Extract, spells: list[Period]) -> Term:
        """The salaries that an extract projects for some spells, as the roll-forward estimates them."""
        first_day, last_day = spells[0][0] + _DAY, spells[-1][1]
        tables = self._scheme.scheme_data.demographic_tables
        demographic_basis = tables.demographic_basis(self._assumptions, self._assumptions.scheme_settings.solvency)
        if demographic_basis:
            demographic_basis = demographic_basis.on_scheme_benefits()
        projection = extract.projection(demographic_basis)
        since_extract = self._scheme.experience_since(extract, month_end(last_day))
        amount = 0.0
        for spell in spells:
            start, end = (months_between(extract.date, day) / 12 for day in spell)
            amount += salaries_paid(projection, since_extract.experience, start, end)
        inputs = extract.inputs(status=None, demographic_basis=demographic_basis) | since_extract.inputs
        salaries = Term(amount, f"expected salaries of members from {first_day} to {last_day}", inputs)
        record = self._record.labelled(f"from {first_day} to {last_day}")
        return record("salaries_paid", salaries, estimate=True)

    def _warnings_of_no_rate(self, extract: Extract, after: date) -> list[Finding]:
        is_accruing = any(section.accrual or section.lump_sum for section in extract.benefits.sections)
        if not is_accruing and not self._assumptions.scheme_settings.projections:
            return []
        problem = "members are earning benefits on days with no agreed rate on salaries, so none is counted as due"
        remedy = f"Add a line to funding.schedule with the rate from {after + _DAY}, if only 0."
        return [Finding(problem, remedy, self._assumptions.file.name, severity="warning", kind="plausibility")]
