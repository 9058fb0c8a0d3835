"""A fund's history, holdings and transactions, checked against each other, as terms that cite their rows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, replace
from datetime import date
from functools import partial
from typing import Any

from fundline.checks.findings import Finding, gate
from fundline.checks.histories import BALANCES, Row, dealing_faults, history_faults, unreconciled_holdings
from fundline.models.assets.history import Year
from fundline.models.assets.holdings import Holding, Securities, Transaction
from fundline.models.dates import is_month_end, month_end
from fundline.models.lineage.nodes import Source, content_id
from fundline.models.lineage.terms import Term
from fundline.pipelines.readers.tables import Reading, placed
from fundline.pipelines.schemes.statements import cell
from fundline.pipelines.workspace.input_file import InputFile

Read = tuple[InputFile, Reading]
_FAULTS_SHOWN = 20


def _rows(reading: Reading, at_month_ends: bool = True) -> list[Row]:
    """In order of date. A month's last business day stands for its end."""
    rows = reading.frame.sort("date", maintain_order=True).to_dicts()
    return [
        row | {"date": month_end(row["date"])} if at_month_ends and is_month_end(row["date"]) else row for row in rows
    ]


def _checked(read: Read, faults: Iterable[Finding]) -> tuple[Finding, ...]:
    file, reading = read
    return gate([*reading.warnings, *placed(file, reading.sheet, list(faults)[:_FAULTS_SHOWN])])


def years_of(read: Read) -> list[Year]:
    rows = _rows(read[1])
    warnings, years = _checked(read, history_faults(rows)), []
    for row in rows:
        given = [name for name, value in row.items() if name not in ("row", "date") and value is not None]
        if row is rows[0] and not any(row[name] for name in given if name not in BALANCES):
            given = [name for name in given if name in BALANCES]  # noughts that only fill the opening row
        own = tuple(each for each in warnings if each.rows in ((), (row["row"],)))
        years.append(
            Year(row["date"], {name: cell(read[0], name, f"{name} at {row['date']}", row, name, own) for name in given})
        )
    return years


def month_end_values(read: Read, years: Sequence[Year]) -> dict[date, Term]:
    rows, faults, seen = _rows(read[1]), [], set[date]()
    stated = {year.date: year["market_value"].value for year in years}
    for row in rows:
        day, place = row["date"], partial(Finding, rows=(row["row"],))
        if not is_month_end(day) or day in seen:
            problem = "is a second value for its month" if day in seen else "is not a month end"
            faults.append(place(problem, "Give one value at the end of each month.", column="date"))
        elif day in stated and abs(row["market_value"] / stated[day] - 1) > 0.001:
            problem = f"is not the history's {stated[day]:,.2f} at {day}"
            faults.append(place(problem, "Make them agree.", column="market_value"))
        seen.add(day)
    warnings = _checked(read, faults)
    return {
        row["date"]: cell(read[0], "value", f"market value at {row['date']}", row, "market_value", warnings)
        for row in rows
    }


def securities_of(holdings: Read, transactions: Read | None) -> Securities:
    rows, by_date = _rows(holdings[1]), defaultdict[date, list[Row]](list)
    for row in rows:
        by_date[row["date"]].append(row)
    deals = _rows(transactions[1], at_month_ends=False) if transactions else []
    spelt = {row["security"].casefold(): row["security"] for row in rows} | {
        row["security"]: row["security"] for row in rows
    }
    deals = [
        deal | {"security": spelt.get(name := deal["security"], spelt.get(name.casefold(), name))} for deal in deals
    ]
    of_deals = _checked(transactions, dealing_faults(deals)) if transactions else ()
    warnings = _checked(holdings, unreconciled_holdings(rows, deals) if transactions else ())
    securities = Securities(
        {day: {row["security"]: _made(Holding, row) for row in own} for day, own in by_date.items()},
        {day: _source(holdings[0], f"holdings at {day}", own, warnings) for day, own in by_date.items()},
    )
    if not transactions:
        return securities
    dealings = {
        day: _source(
            transactions[0], f"transactions up to {day}", [each for each in deals if each["date"] <= day], of_deals
        )
        for day in by_date
    }
    return replace(securities, transactions=[_made(Transaction, deal) for deal in deals], dealings=dealings)


def _made(kind: Any, row: Row) -> Any:
    return kind(**{each.name: row.get(each.name) for each in fields(kind)})


def against_the_fund(securities: Securities, years: Sequence[Year]) -> Securities:
    """What is not listed counts at market value, so a list in the wrong units would pass for a method's result."""
    sources = dict(securities.sources)
    for year in (each for each in years if each.date in sources and each.length):
        citation = sources[year.date].citation
        found = gate(replace(each, file=citation.file if citation else None) for each in _out_of_line(securities, year))
        sources[year.date] = replace(sources[year.date], remarks=(*sources[year.date].remarks, *found))
    return replace(securities, sources=sources)


def _out_of_line(securities: Securities, year: Year) -> Iterator[Finding]:
    held, fund = securities.holdings[year.date].values(), year["market_value"].value
    share = sum(each.market_value for each in held) / fund
    problem = f"the holdings at {year.date} come to {share:.0%} of the fund's market value"
    if not 0.5 <= share <= 1.05:
        yield Finding(problem, "List the whole fund, with its cash, in the same units.")
    elif share < 0.9:
        yield Finding(
            f"{problem}, and the rest counts at market value", "List it.", severity="warning", kind="plausibility"
        )
    dealt = [each for each in held if securities.transactions and securities.dealt_in(each.security)]
    if at_market := sum(each.market_value for each in dealt):
        cost = sum(lot.cost for each in dealt for lot in securities.lots(each.security, year.date, "average"))
        if not 0.02 < cost / at_market < 10:
            problem = (
                f"the transactions make the holdings at {year.date} cost {cost / at_market:.1%} of their market value"
            )
            yield Finding(problem, "Give both in the same units.")


def _source(file: InputFile, label: str, rows: list[Row], remarks: tuple[Finding, ...]) -> Source:
    numbers = [row["row"] for row in rows] or [1]
    content = content_id(file.name, [{name: each for name, each in row.items() if name != "row"} for row in rows])
    return Source(
        label, f"{len(rows):,} rows", file.cite(f"rows {min(numbers)}-{max(numbers)}"), content, remarks=remarks
    )
