"""Prints the history of an invented fund on Robert Shiller's prices, dividends and ten-year yields.

    python docs/shiller_fund.py ie_data.xls 1957 1967 > history.csv

It is set up five years before the first row with 100 million, half in shares and half in ten-year bonds at par, so it
opens with unrealised gains. Each December it takes its income, sells a tenth of its shares and all its bonds, and
invests so as to be half in each again. Contributions start at 20 million and benefits at 6, and both grow by 5% a year.
"""

import io
import subprocess
import sys
from collections.abc import Iterator
from datetime import date

import polars as pl

HEADINGS = (
    *("date", "market_value", "book_value", "contributions", "benefits", "income", "realised_gains"),
    *("equity_market_value", "equity_book_value", "equity_income", "equity_realised_gains"),
)
OPENING, TURNOVER, GROWTH = 1e8, 0.1, 1.05


def history(series: pl.DataFrame, first: int, last: int) -> Iterator[tuple[object, ...]]:
    """`series` is what `fundline read` makes of Shiller's workbook."""
    values = {(str(day), name): value for day, name, value in series.select("date", "series", "value").iter_rows()}

    def at(year: int, name: str) -> float:
        return values[f"{year}-12-31", name]

    shares = cost = bonds = OPENING / 2
    for year in range(first - 4, last + 1):
        coupon, rate = at(year - 1, "gs10"), at(year, "gs10")
        dividends = shares / at(year - 1, "equity_price_index") * at(year, "equity_dividends")
        income, on_bonds = dividends + bonds * coupon, bonds * (coupon - rate) * (1 - (1 + rate) ** -9) / rate
        shares *= at(year, "equity_price_index") / at(year - 1, "equity_price_index")
        contributions, benefits = (share * OPENING * GROWTH ** (year - first + 4) for share in (0.2, 0.06))
        fund = shares + bonds + on_bonds + income + contributions - benefits
        sold = max(TURNOVER, 1 - fund / 2 / shares)
        on_shares = sold * (shares - cost)
        cost += fund / 2 - shares + on_shares
        shares = bonds = fund / 2
        flows = contributions, benefits, income, on_shares + on_bonds
        if year >= first:
            yield date(year, 12, 31), fund, cost + bonds, *flows, shares, cost, dividends, on_shares


if __name__ == "__main__":
    read = subprocess.run(["fundline", "read", sys.argv[1]], check=True, capture_output=True).stdout
    rows = history(pl.read_csv(io.BytesIO(read)), *map(int, sys.argv[2:]))
    print(pl.DataFrame(list(rows), HEADINGS, orient="row").write_csv(float_precision=2), end="")
