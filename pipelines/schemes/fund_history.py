"""A fund's past accounts, holdings and transactions, for the methods that value assets at other than market value.

The tables are checked against each other here. A fault is reported as a `Finding`: an error refuses the table, and a
warning is passed on for the report. An amount from the accounts becomes a `Term`, which is a number that remembers
where it came from. A `Source` cites the rows used, so that a user can trace a result back to them.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, replace
from datetime import date
from typing import Any

from fundline.checks.findings import Finding, refuse_on_error
from fundline.checks.history_reconciliation import BALANCES, Row, dealing_faults, history_faults, unreconciled_holdings
from fundline.models.assets.history import FundYear
from fundline.models.assets.holdings import Holding, Securities, Transaction
from fundline.models.dates import counted_date, is_month_end
from fundline.models.lineage.nodes import Source, content_id
from fundline.models.lineage.terms import Term
from fundline.pipelines.readers.tables import Reading, refuse_on_error_in
from fundline.pipelines.schemes.statements import cell_term
from fundline.pipelines.workspace.input_file import InputFile

FileAndReading = tuple[InputFile, Reading]  # a file, and the table that was read from it

_FAULTS_SHOWN = 20
_VALUES_AGREE_WITHIN = 0.001  # as a proportion of the history's market value
# These bound the total of the listed holdings, divided by the fund's market value. A ratio outside the first two is
# refused, and a ratio below the third gets a warning.
_LEAST_LISTED, _MOST_LISTED = 0.5, 1.05
_USUALLY_LISTED = 0.9
# These bound the holdings' cost, divided by their market value. Outside them, the two files must differ in their units.
_LEAST_COST, _MOST_COST = 0.02, 10


def checked_years(read: FileAndReading) -> list[FundYear]:
    """Check a fund's history, and return a `FundYear` for each row. The first row gives the opening balances."""
    file, reading = read
    rows = _rows_at_month_ends(reading)
    warnings = _warnings_or_refusal(read, history_faults(rows))
    years = []
    for row in rows:
        # Each amount carries the warnings on its own row, and any warnings on the whole file.
        row_warnings = tuple(warning for warning in warnings if not warning.rows or warning.rows == (row["row"],))
        amounts = {
            column: cell_term(file, row, column, name=column, label=f"{column} at {row['date']}", remarks=row_warnings)
            for column in _columns_given(row, is_opening=row is rows[0])
        }
        years.append(FundYear(row["date"], amounts))
    return years


def _columns_given(row: Row, is_opening: bool) -> list[str]:
    """List the columns in which a row has an amount. The opening row's flows are left out if they are all nil."""
    columns = [column for column, value in row.items() if column not in ("row", "date") and value is not None]
    has_flows = any(row[column] for column in columns if column not in BALANCES)
    if is_opening and not has_flows:
        return [column for column in columns if column in BALANCES]
    return columns


def month_end_values(read: FileAndReading, years: Sequence[FundYear]) -> dict[date, Term]:
    """Check a table of the fund's market value at month ends against its history, and return the values by date."""
    file, reading = read
    rows = _rows_at_month_ends(reading)
    warnings = _warnings_or_refusal(read, _month_end_faults(rows, years))
    return {
        row["date"]: cell_term(
            file, row, "market_value", name="value", label=f"market value at {row['date']}", remarks=warnings
        )
        for row in rows
    }


def _month_end_faults(rows: list[Row], years: Sequence[FundYear]) -> Iterator[Finding]:
    in_history = {year.date: year["market_value"].value for year in years}
    one_a_month = "Give one value at the end of each month."
    days_seen: set[date] = set()
    for row in rows:
        day = row["date"]
        if day in days_seen:
            yield Finding("is a second value for its month", one_a_month, column="date", rows=(row["row"],))
        elif not is_month_end(day):
            yield Finding("is not a month end", one_a_month, column="date", rows=(row["row"],))
        elif day in in_history and abs(row["market_value"] / in_history[day] - 1) > _VALUES_AGREE_WITHIN:
            problem = f"is not the history's {in_history[day]:,.2f} at {day}"
            yield Finding(problem, "Make them agree.", column="market_value", rows=(row["row"],))
        days_seen.add(day)


def checked_securities(holdings: FileAndReading, transactions: FileAndReading | None) -> Securities:
    """Return the securities held at each date, with any purchases and sales, which must explain the holdings."""
    holdings_file, holdings_reading = holdings
    holding_rows = _rows_at_month_ends(holdings_reading)
    if transactions is None:
        return _listed_securities(holdings_file, holding_rows, _warnings_or_refusal(holdings, faults=()))

    deals_file, deals_reading = transactions
    deals = _spelt_as_in_holdings(_rows_by_date(deals_reading), holding_rows)
    deal_warnings = _warnings_or_refusal(transactions, dealing_faults(deals))
    holding_warnings = _warnings_or_refusal(holdings, unreconciled_holdings(holding_rows, deals))
    securities = _listed_securities(holdings_file, holding_rows, holding_warnings)
    deal_sources = {}
    for day in securities.holdings:
        deals_so_far = [deal for deal in deals if deal["date"] <= day]
        deal_sources[day] = _rows_source(deals_file, f"transactions up to {day}", deals_so_far, deal_warnings)
    return replace(
        securities, transactions=[_from_row(Transaction, deal) for deal in deals], transactions_sources=deal_sources
    )


def _listed_securities(file: InputFile, rows: list[Row], warnings: tuple[Finding, ...]) -> Securities:
    """Group the rows of holdings by date, with a source for each date's list."""
    rows_by_day: dict[date, list[Row]] = defaultdict(list)
    for row in rows:
        rows_by_day[row["date"]].append(row)
    holdings = {}
    sources = {}
    for day, listed in rows_by_day.items():
        holdings[day] = {row["security"]: _from_row(Holding, row) for row in listed}
        sources[day] = _rows_source(file, f"holdings at {day}", listed, warnings)
    return Securities(holdings, sources)


def _spelt_as_in_holdings(deals: list[Row], holding_rows: list[Row]) -> list[Row]:
    """Return the deals, with any security's name that differs from a holding's only in case changed to match."""
    names = {row["security"] for row in holding_rows}
    names_by_folded_case = {row["security"].casefold(): row["security"] for row in holding_rows}
    respelt = []
    for deal in deals:
        name = deal["security"]
        if name not in names:
            name = names_by_folded_case.get(name.casefold(), name)
        respelt.append(deal | {"security": name})
    return respelt


def _from_row(dataclass_type: Any, row: Row) -> Any:
    """Make a `Holding` or a `Transaction`, taking each of its fields from the column of the same name."""
    return dataclass_type(**{field.name: row.get(field.name) for field in fields(dataclass_type)})


def checked_against_fund(securities: Securities, years: Sequence[FundYear]) -> Securities:
    """Check that the holdings at each year end are of the fund's size, and return them with any warnings attached.

    Any part of the fund that is not listed counts at market value. So without this check, a list in the wrong units
    would give a plausible but wrong result.
    """
    sources = dict(securities.holdings_sources)
    for year in years:
        if year.date not in sources or not year.length:  # a year of no length stands for a sudden shock
            continue
        source = sources[year.date]
        file = source.citation.file if source.citation else None
        faults = [*_coverage_faults(securities, year), *_cost_faults(securities, year.date)]
        warnings = refuse_on_error(replace(fault, file=file) for fault in faults)
        sources[year.date] = replace(source, remarks=(*source.remarks, *warnings))
    return replace(securities, holdings_sources=sources)


def _coverage_faults(securities: Securities, year: FundYear) -> Iterator[Finding]:
    """Compare the total of the holdings at a year end with the fund's market value."""
    listed = sum(holding.market_value for holding in securities.holdings[year.date].values())
    share = listed / year["market_value"].value
    problem = f"the holdings at {year.date} come to {share:.0%} of the fund's market value"
    if not _LEAST_LISTED <= share <= _MOST_LISTED:
        yield Finding(problem, "List the whole fund, with its cash, in the same units.")
    elif share < _USUALLY_LISTED:
        problem += ", and the rest counts at market value"
        yield Finding(problem, "List it.", severity="warning", kind="plausibility")


def _cost_faults(securities: Securities, day: date) -> Iterator[Finding]:
    """Compare what the transactions say that the holdings cost with their market value on a day."""
    if not securities.transactions:
        return
    traded = [holding for holding in securities.holdings[day].values() if securities.has_transactions(holding.security)]
    market_value = sum(holding.market_value for holding in traded)
    if not market_value:
        return
    cost = sum(lot.cost for holding in traded for lot in securities.lots(holding.security, day, "average"))
    if not _LEAST_COST < cost / market_value < _MOST_COST:
        problem = f"the transactions make the holdings at {day} cost {cost / market_value:.1%} of their market value"
        yield Finding(problem, "Give both in the same units.")


def _rows_by_date(reading: Reading) -> list[Row]:
    return reading.frame.sort("date", maintain_order=True).to_dicts()


def _rows_at_month_ends(reading: Reading) -> list[Row]:
    """Return the rows in order of date, with any dated on a month's last business day moved to its last day."""
    rows = _rows_by_date(reading)
    for row in rows:
        row["date"] = counted_date(row["date"])
    return rows


def _warnings_or_refusal(read: FileAndReading, faults: Iterable[Finding]) -> tuple[Finding, ...]:
    """Return a table's warnings, from its reading and from `faults`. Refuse the table if either has an error."""
    file, reading = read
    return refuse_on_error([*reading.warnings, *refuse_on_error_in(file, reading.sheet, list(faults)[:_FAULTS_SHOWN])])


def _rows_source(file: InputFile, label: str, rows: list[Row], remarks: tuple[Finding, ...]) -> Source:
    """Return a source that cites some rows. Its id is a hash of their contents, ignoring their row numbers."""
    row_numbers = [row["row"] for row in rows] or [1]
    contents = []
    for row in rows:
        contents.append({column: value for column, value in row.items() if column != "row"})
    return Source(
        label,
        value=f"{len(rows):,} rows",
        citation=file.cite(f"rows {min(row_numbers)}-{max(row_numbers)}"),
        content=content_id(file.name, contents),
        remarks=remarks,
    )
