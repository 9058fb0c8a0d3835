"""Compares what a scheme reports with what was estimated: each new asset statement, and the benefits that it paid.

These checks need a valuation, so they cannot be made as the files are read. They give warnings, which an actuary may
waive, and never hold a month back. A warning is repeated in every month whose figures rest on the doubtful rows.
"""

from datetime import date
from functools import cache
from typing import Protocol

from fundline.checks.findings import Finding, Refusal, errors
from fundline.checks.schemes import far_from_estimate
from fundline.models.dates import counted_date, month_ends, previous_month_end
from fundline.models.lineage.nodes import nodes_beneath
from fundline.models.lineage.recorder import Recorder
from fundline.pipelines.market.observations import ObservationUsed
from fundline.pipelines.schemes.ledger import Entry, Ledger
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.valuation.fund import Fund
from fundline.pipelines.valuation.payments import PaymentPeriod

Remark = Finding | ObservationUsed | str  # a warning, a marker of the market data used, or a note for the report

# A month's benefits are queried if they are over this multiple of those expected, by over this share of the fund.
_MULTIPLE_OF_EXPECTED = 2
_SHARE_OF_FUND = 0.005


class ChecksOwner(Protocol):
    """What the checks need from their scheme. `SchemeValuation` provides it."""

    scheme_data: SchemeData

    def fund(self, month: date) -> Fund: ...

    def recorder(self, month: date, basis: str | None = None, scenario: str | None = None) -> Recorder: ...

    def payment_period(self, record: Recorder, statement_date: date, after: date) -> PaymentPeriod: ...


class EstimateChecks:
    """The checks of one scheme's statements and benefits against their estimates. Each is made only once."""

    def __init__(self, owner: ChecksOwner) -> None:
        self._owner = owner
        self._scheme_data = owner.scheme_data
        self._of_statement = cache(self._compare_statement)
        self._of_benefits = cache(self._compare_benefits)

    def remarks(self, day: date) -> list[Remark]:
        """The remarks on the statement in force on a day, and on the benefits paid since it or since the extract."""
        statement_date = self._scheme_data.statements.date_at(day)
        since = counted_date(min(statement_date, self._scheme_data.extract(day).date))
        return [*self._of_statement(statement_date), *self._benefit_warnings(since, day)]

    def every_warning(self) -> list[Finding]:
        """The warnings on every statement and every month's benefits, as far as the market data allows a comparison."""
        remarks = [remark for day in self._scheme_data.statements.dates for remark in self._of_statement(day)]
        ledger = self._scheme_data.ledger
        if ledger and "benefits" in ledger.spans:
            remarks += self._benefit_warnings(min(self._scheme_data.extract_files), ledger.spans["benefits"][1])
        return [remark for remark in remarks if isinstance(remark, Finding)]

    def _compare_statement(self, day: date) -> list[Remark]:
        """Compares a statement with the one before it, rolled forward to the same day."""
        statements = self._scheme_data.statements
        earlier = max((other for other in statements.dates if other < day), default=None)
        if earlier is None or counted_date(earlier) == counted_date(day):
            return []
        try:
            holdings = self._owner.fund(earlier).holdings(counted_date(day))
        except Refusal as refusal:
            reason = errors(refusal.findings)[0]
            where = f"{reason.file}: " if reason.file else ""
            return [f"The statement at {day} could not be compared with an estimate ({where}{reason.problem})."]
        # These markers have the month valued again if any market data behind the estimate is revised.
        nodes = nodes_beneath(holding.node for holding in holdings.values())
        markers = {remark: None for node in nodes for remark in node.remarks if isinstance(remark, ObservationUsed)}
        estimates = {name: holding.value for name, holding in holdings.items()}
        finding = far_from_estimate(statements.rows[day], estimates, estimated_from=earlier)
        return [*(statements.decided(finding) if finding else ()), *markers]

    def _benefit_warnings(self, since: date, until: date) -> list[Finding]:
        """A warning for each row, or month of rows, whose benefits are far above those expected."""
        ledger = self._scheme_data.ledger
        if ledger is None:
            return []
        months = [month for month in month_ends(since, until) if since < month <= until]
        warnings: dict[tuple[int, ...], Finding] = {}  # by rows, so that a total for a year is queried only once
        for month in months:
            for warning in self._of_benefits(month):
                warnings.setdefault(warning.rows, warning)
        return list(warnings.values())

    def _compare_benefits(self, month: date) -> list[Finding]:
        ledger = self._scheme_data.ledger
        assert ledger
        after = previous_month_end(month)
        entries = ledger.payments("benefits", after, month)
        if not entries:
            return []
        statements = self._scheme_data.statements
        statement_date = statements.date_at(max(month, statements.dates[0]))
        fund_size = sum(row["market_value"] for row in statements.rows[statement_date])
        paid = ledger.total("benefits", after, month).value
        if paid <= _excess_to_query(fund_size, entries):
            return []
        record = self._owner.recorder(month, scenario="as expected")
        try:
            expected = self._owner.payment_period(record, statement_date, after).expected_benefits().value
        except Refusal:  # a month that needs the same missing data is refused, with the reason
            return []
        if paid <= _MULTIPLE_OF_EXPECTED * expected or paid - expected <= _excess_to_query(fund_size, entries):
            return []
        return _large_benefits(ledger, entries, month, paid, expected)


def _excess_to_query(fund_size: float, entries: list[Entry]) -> float:
    """The least excess in one month that matters. A total for a year shows only a twelfth of its excess each month."""
    months = max(len(month_ends(entry.first_day, entry.last_day)) for entry in entries)
    return _SHARE_OF_FUND * fund_size / months


def _large_benefits(ledger: Ledger, entries: list[Entry], month: date, paid: float, expected: float) -> list[Finding]:
    problem = (
        f"benefits of {paid:,.0f} in {month:%B %Y} are far above the {expected:,.0f} expected. "
        "The excess leaves the assets and takes no liability with it, so the funding level may be too low"
    )
    remedy = (
        "Move any transfer or other settlement to a column transfers_out. Give a period_start on a row that is a total "
        'for a quarter or a year. If it is neither, waive check "large_benefits" in decisions.toml.'
    )
    return ledger.warning("large_benefits", problem, remedy, "benefits", entries)
