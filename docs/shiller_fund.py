"""Prints the history of an invented fund on Robert Shiller's US share prices, dividends and ten-year yields.

    python docs/shiller_fund.py ie_data.xls 1957 1967 > history.csv

The history has a row for each December from the first year to the last. validation.md uses it to rank the methods of
valuing assets.

The fund is set up five years before the first row with 100 million, half in shares and half in ten-year bonds at par,
so it opens with unrealised gains. Each December it takes its income, sells at least a tenth of its shares and all its
bonds, and invests so as to be half in each again. Contributions start at 20 million and benefits at 6, and both grow
by 5% a year.
"""

import io
import subprocess
import sys
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import polars as pl

OPENING_FUND = 1e8
FIRST_CONTRIBUTIONS = 2e7
FIRST_BENEFITS = 6e6
CASH_FLOW_GROWTH = 1.05  # the factor from one year to the next
EQUITY_TURNOVER = 0.1  # the least share of the equities that is sold each year
BOND_TERM = 10  # years, when bought
YEARS_BEFORE_FIRST_ROW = 5


class YearEnd(NamedTuple):
    """A row of the history: the fund at a year's end, and the flows in that year. The fields are the CSV's columns."""

    date: date
    market_value: float
    book_value: float
    contributions: float
    benefits: float
    income: float
    realised_gains: float
    equity_market_value: float
    equity_book_value: float
    equity_income: float
    equity_realised_gains: float


def history(series: pl.DataFrame, first_year: int, last_year: int) -> Iterator[YearEnd]:
    """Yields the fund's year ends. `series` is the table that `fundline read` makes of Shiller's workbook."""
    values = {(str(day), name): value for day, name, value in series.select("date", "series", "value").iter_rows()}

    def december(year: int, name: str) -> float:
        return values[f"{year}-12-31", name]

    equities = equity_book_value = bonds = OPENING_FUND / 2
    first_year_of_fund = first_year - YEARS_BEFORE_FIRST_ROW + 1
    for year in range(first_year_of_fund, last_year + 1):
        opening_price = december(year - 1, "equity_price_index")
        dividends = equities / opening_price * december(year, "equity_dividends")
        equities *= december(year, "equity_price_index") / opening_price

        coupon = december(year - 1, "gs10")  # the ten-year yield at which the bonds were bought
        income = dividends + bonds * coupon
        bond_gains = _gain_on_par_bonds(bonds, coupon, closing_yield=december(year, "gs10"))

        growth = CASH_FLOW_GROWTH ** (year - first_year_of_fund)
        contributions = FIRST_CONTRIBUTIONS * growth
        benefits = FIRST_BENEFITS * growth
        fund = equities + bonds + bond_gains + income + contributions - benefits

        # A sale realises its share of the unrealised gain. Book value rises by that gain, and by the net purchases.
        share_sold = max(EQUITY_TURNOVER, 1 - fund / 2 / equities)
        equity_gains = share_sold * (equities - equity_book_value)
        equity_book_value += fund / 2 - equities + equity_gains
        equities = bonds = fund / 2
        if year >= first_year:
            yield YearEnd(
                date=date(year, 12, 31),
                market_value=fund,
                book_value=equity_book_value + bonds,
                contributions=contributions,
                benefits=benefits,
                income=income,
                realised_gains=equity_gains + bond_gains,
                equity_market_value=equities,
                equity_book_value=equity_book_value,
                equity_income=dividends,
                equity_realised_gains=equity_gains,
            )


def _gain_on_par_bonds(par_value: float, coupon: float, closing_yield: float) -> float:
    """Returns the gain on bonds bought at par a year ago: the coupon's excess over the yield, for their term left."""
    years_left = BOND_TERM - 1
    return par_value * (coupon - closing_yield) * (1 - (1 + closing_yield) ** -years_left) / closing_yield


def main(workbook: str, first_year: str, last_year: str) -> None:
    series_csv = subprocess.run(["fundline", "read", workbook], check=True, capture_output=True).stdout
    year_ends = history(pl.read_csv(io.BytesIO(series_csv)), int(first_year), int(last_year))
    print(pl.DataFrame(list(year_ends), YearEnd._fields, orient="row").write_csv(float_precision=2), end="")


if __name__ == "__main__":
    main(*sys.argv[1:])
