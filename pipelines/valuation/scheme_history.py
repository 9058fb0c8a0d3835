"""A scheme's fund year by year, up to any month: the history on which an asset valuation method works.

An asset valuation method, such as smoothing, needs past years. The history starts with the accounts in the scheme's
history.csv. Without that file, it starts at the first month that can be valued. It then continues with the market
values and cash flows of the fund, as rolled forward from the asset statements. Each `FundYear` holds the balances at
its date, and the flows since the previous year's date. The last year may be shorter than twelve months.

Amounts are `Term`s, which carry their formulas and inputs. `record(name, term)` stores a term so that it can be traced.
"""

from collections.abc import Callable
from datetime import date
from functools import cache, cached_property, lru_cache, partial
from typing import Protocol

from fundline.checks.findings import Finding, Refusal
from fundline.checks.histories import HISTORY, HOLDINGS, TRANSACTIONS
from fundline.models.asset_classes import EQUITIES
from fundline.models.assets.history import FundYear
from fundline.models.assets.holdings import MissingInput, Securities
from fundline.models.assets.returns import closing_book_value, compound_growth, estimated_income
from fundline.models.dates import is_month_end, month_end, month_ends, months_between, previous_month_end
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.schemes.fund_history import checked_against_fund, checked_securities, checked_years
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.valuation.asset_methods import Evidence
from fundline.pipelines.valuation.fund import Fund

SHARE_INDEX = "equity_price_index"  # the market series of share prices
_MONTHS_UNTIL_ACCOUNTS_ARE_OVERDUE = 18  # a year's accounts are ready well within this
_STATEMENT_TOLERANCE = 0.001  # the proportion by which a statement's total may differ from the accounts' market value
_CACHED_MONTHS = 32


class HistoryOwner(Protocol):
    """What a history needs from its scheme. `SchemeValuation` provides it."""

    scheme_data: SchemeData
    market: Market

    def fund(self, month: date) -> Fund: ...

    def recorder(self, month: date, basis: str | None = None, scenario: str | None = None) -> Recorder: ...


class SchemeHistory:
    """The years of one scheme's fund: first any from its accounts, and then those that are rolled forward."""

    def __init__(self, owner: HistoryOwner) -> None:
        self._owner = owner
        self.scheme_data = owner.scheme_data
        self._cached_years = lru_cache(_CACHED_MONTHS)(self._work_out_years)

    @cached_property
    def accounts(self) -> list[FundYear]:
        """The years in history.csv, or none if the scheme has no such file."""
        history_file = self.scheme_data.optional_table(HISTORY)
        return checked_years(history_file) if history_file else []

    @property
    def first_month(self) -> date:
        """The first month end by which the scheme has both an asset statement and membership data."""
        return month_end(max(self.scheme_data.statements.dates[0], min(self.scheme_data.extract_files)))

    def years(self, month: date) -> list[FundYear]:
        """The whole history, ending with a year or part of a year that is dated at `month`."""
        return self._cached_years(month)

    def evidence(self, years: list[FundYear]) -> Evidence:
        """The scheme's securities, checked against `years`, and share prices. Neither is read until it is wanted."""

        @cache
        def securities() -> Securities:
            return checked_against_fund(self._securities, years)

        return Evidence(securities, partial(self._owner.market.value, SHARE_INDEX))

    @cached_property
    def _securities(self) -> Securities:
        holdings_file = self.scheme_data.optional_table(HOLDINGS)
        if not holdings_file:
            raise MissingInput("a holdings file")
        return checked_securities(holdings_file, self.scheme_data.optional_table(TRANSACTIONS))

    def _work_out_years(self, month: date) -> list[FundYear]:
        years = [year for year in self.accounts if year.date <= month]
        if years:
            self._check_against_statement(years[-1])
        else:
            start = min(self.first_month, month)
            years = [FundYear(start, {"market_value": self._owner.fund(start).market_value(start)})]

        accounts_date = years[-1].date
        while years[-1].date < month:
            later_months = month_ends(years[-1].date, month)[1:]  # the first month end is the last year's own date
            years.append(self._rolled_year(years[-1], later_months[:12], accounts_date))
        return years

    def _check_against_statement(self, year: FundYear) -> None:
        """Refuses accounts that cannot be continued, because no asset statement agrees with their last year."""
        if not is_month_end(year.date):
            problem = f"a basis needs the history's year ends to be month ends, and {year.date} is not one"
            remedy = "Date the rows, and their statements, at the nearest month end."
            raise Refusal(Finding(problem, remedy, f"schemes/{self.scheme_data.scheme_id}"))

        statements = self.scheme_data.statements
        if not any(is_month_end(day) and month_end(day) == year.date for day in statements.dates):
            problem = f"has no statement at {year.date}, the latest month end of the scheme's history"
            remedy = "Add one, since the history is continued from it."
            raise Refusal(Finding(problem, remedy, statements.file.name))

        in_statement = self._owner.fund(year.date).market_value(year.date).value
        in_accounts = year["market_value"].value
        if abs(in_statement / in_accounts - 1) > _STATEMENT_TOLERANCE:
            problem = f"comes to {in_statement:,.0f} at {year.date}, and the scheme's history has {in_accounts:,.0f}"
            raise Refusal(Finding(problem, "Make them agree.", statements.file.name))

    def _rolled_year(self, last_year: FundYear, months: list[date], accounts_date: date) -> FundYear:
        """The year that follows `last_year`, made of up to twelve `months` of the fund as it is rolled forward.

        `accounts_date` is the date of the last year that was not rolled forward.
        """
        year_end = months[-1]
        length = len(months) / 12
        record = self._owner.recorder(year_end, scenario=f"since {last_year.date}")
        cash_flows = self._total_cash_flows(record, months)
        items = {"market_value": self._owner.fund(year_end).market_value(year_end), **cash_flows}
        class_growth: Callable[[str], Term] = cache(partial(self._class_growth, record, months))
        year = FundYear(year_end, items, length, class_growth)
        if "income" not in last_year.items:  # the accounts give no income from which to estimate
            return year
        estimates = self._estimated_accounts(record, last_year, year, accounts_date)
        return FundYear(year_end, items | estimates, length, class_growth)

    def _total_cash_flows(self, record: Recorder, months: list[date]) -> dict[str, Term]:
        """The contributions, benefits and any expenses, each summed over the months. Benefits include transfers out."""
        flows_by_month = {month: self._owner.fund(previous_month_end(month)).cash_flows(month) for month in months}
        measure_by_item = {"contributions": "contributions", "benefits": "benefits_paid", "expenses": "expenses"}
        totals = {}
        for item, measure in measure_by_item.items():
            amounts = []
            for month, flows in flows_by_month.items():
                amount = getattr(flows, item)
                if amount is not None:
                    amounts.append(amount.named(f"{item}[{month}]"))
                if item == "benefits" and flows.transfers_out:
                    amounts.append(flows.transfers_out.named(f"transfers_out[{month}]"))
            if amounts:
                totals[item] = record(measure, total(amounts))
        return totals

    def _class_growth(self, record: Recorder, months: list[date], asset_class: str) -> Term:
        """What 1 invested in an asset class grows to over the months, with its income."""
        returns = []
        for month in months:
            duration = self._owner.fund(previous_month_end(month)).statement.duration(asset_class)
            returns.append(self._owner.market.class_return(asset_class, month, duration).named(f"return[{month}]"))
        return record("class_growth", compound_growth(returns), part=asset_class)

    def _estimated_accounts(
        self, record: Recorder, last_year: FundYear, year: FundYear, accounts_date: date
    ) -> dict[str, Term]:
        """Estimates the items that only accounts can give, such as income and book value, from the year before.

        Income grows with the amount invested. Nothing is taken to be sold, so no gains are realised and the book value
        of the equities does not change.
        """
        remarks = self._remarks_on_estimates(accounts_date, year.date)
        estimates = {}

        def estimate(item: str, amount: Term) -> None:
            estimates[item] = record("estimated_account", amount, part=item, estimate=True, remarks=remarks)

        opening_value = last_year["market_value"]
        for item in last_year.items:
            if item.endswith("income"):
                mean_invested = year.mean_invested(opening_value)
                estimate(item, estimated_income(last_year[item], year.length, mean_invested, opening_value))
            elif item.endswith(("realised_gains", "disposals")):
                estimate(item, Term.of(0))
        if "book_value" in last_year.items:
            estimate("book_value", closing_book_value(last_year["book_value"], year.new_money, estimates["income"]))
        if "equity_book_value" in last_year.items:
            holdings = self._owner.fund(year.date).holdings(year.date)
            equities = total(value for name, value in holdings.items() if name in EQUITIES)
            estimate("equity_book_value", last_year["equity_book_value"])
            estimate("equity_market_value", Term.of(equities))
        return estimates

    def _remarks_on_estimates(self, accounts_date: date, year_end: date) -> tuple[Finding | str, ...]:
        """The report's note on how the accounts are estimated, with a warning if newer accounts are overdue."""
        note = (
            f"Since the accounts of {accounts_date}, income is taken to grow with new money, "
            "and no gain to be realised."
        )
        if months_between(accounts_date, year_end) <= _MONTHS_UNTIL_ACCOUNTS_ARE_OVERDUE:
            return (note,)
        problem = f"book value and income are estimated, since the history stops at {accounts_date}"
        folder = f"schemes/{self.scheme_data.scheme_id}"
        return note, Finding(problem, "Add the later years.", folder, severity="warning", kind="plausibility")
