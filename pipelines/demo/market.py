"""Invents the demonstration's market data: gilt curves, price indices and equity indices.

The curves and the price indices are written in their publishers' layouts, so that the demonstration uses the same
readers as real data does. From September to September, the invented CPI rises by the real headline rate, since Fundline
has those rates built in.
"""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import TypeVar

import numpy as np
from openpyxl import Workbook

from fundline.models.arrays import Floats
from fundline.models.dates import month_ends
from fundline.models.economy.september_rates import HEADLINE_RATES, SEPTEMBER

T = TypeVar("T")

_TERM_STEP = 0.5  # years between the terms of a curve
_LONGEST_TERM = 40
_SLOPE_DECAY_YEARS = 7
_RPI_SERIES_ID = "CHAW"
_CPI_SERIES_ID = "D7BT"
_RPI_BASE = 300
_CPI_BASE = 100
_LATER_INFLATION = 0.025  # the CPI's, after the last September whose rate is built in
_RPI_ABOVE_CPI = 0.01  # a year
_EQUITY_INDEX_BASE = 5000
_DIVIDEND_YIELD = 0.036
_DIVIDEND_GROWTH = 0.04


def write_curve_workbook(path: Path, curve: str, terms: Sequence[float], rates: Mapping[date, Sequence[float]]) -> None:
    """Write spot curves in the layout of the Bank of England's workbooks.

    `curve` is "nominal" or "real". `rates` has, for each date, a rate in per cent at each of the `terms` in years.
    """
    book = Workbook()
    info = book.worksheets[0]
    info.title = "info"
    info.append(["Invented data in the layout of the Bank of England's workbooks. It is not the Bank's."])
    sheet = book.create_sheet("4. spot curve")
    sheet.append([None, f"Invented UK {curve} spot curve"])
    sheet.append([])
    sheet.append(["Maturity"])
    sheet.append(["years:", *terms])
    sheet.append([])
    for day, spot_rates in rates.items():
        sheet.append([day, *spot_rates])
    book.save(path)


def write_ons_series(path: Path, cdid: str, levels: Mapping[date, float], released: date) -> None:
    """Write a monthly index as a CSV file from the Office for National Statistics, whose id for a series is `cdid`."""
    rows = {
        "Title": "Invented index in the layout of an ONS series. It is not the ONS's.",
        "CDID": cdid,
        "Source dataset ID": "INVENTED",
        "PreUnit": "",
        "Unit": "Index",
        "Release date": f"{released:%d-%m-%Y}",
        "Next release": "",
        "Important notes": "",
    }
    for month, level in levels.items():
        rows[f"{month:%Y %b}".upper()] = f"{level:.1f}"
    path.write_text("".join(f'"{name}","{value}"\n' for name, value in rows.items()), encoding="utf-8")


def invent_market(
    folder: Path, months: Sequence[date], random: np.random.RandomState, through: date = date.max
) -> dict[date, float]:
    """Make a folder of market data for some month ends, and return the RPI, which starts up to two years earlier.

    Part of the way through, yields climb and equities stumble. The files leave out any month after `through`, as they
    would have at that date. The data for the earlier months is the same whatever `through` is.
    """
    folder.mkdir(parents=True)
    _invent_curves(folder, months, random, through)
    cpi = _invent_cpi(months, random)
    rpi = {
        month: level * _RPI_BASE / _CPI_BASE * (1 + _RPI_ABOVE_CPI) ** (number / 12)
        for number, (month, level) in enumerate(cpi.items())
    }
    released = min(months[-1], through)
    write_ons_series(folder / "invented rpi.csv", _RPI_SERIES_ID, _up_to(through, rpi), released)
    write_ons_series(folder / "invented cpi.csv", _CPI_SERIES_ID, _up_to(through, cpi), released)
    _invent_equities(folder, months, random, through)
    return rpi


def _up_to(last_month: date, by_month: dict[date, T]) -> dict[date, T]:
    return {month: value for month, value in by_month.items() if month <= last_month}


def _noisy_path(knots: list[float], noise: float, count: int, random: np.random.RandomState) -> Floats:
    """Return `count` values on straight lines through evenly spaced knots, plus normal errors.

    `noise` is the standard deviation of the errors.
    """
    trend = np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(knots)), knots)
    return trend + random.normal(0, noise, count)


def _invent_curves(folder: Path, months: Sequence[date], random: np.random.RandomState, through: date) -> None:
    """Write nominal and real curves, in per cent: spot rate = long yield - slope * exp(-term / 7)."""
    count = len(months)
    real_yield = _noisy_path([0.3, 0.1, 0.6, 1.5, 1.2, 1.3], noise=0.07, count=count, random=random)
    inflation = _noisy_path([3.1, 3.4, 3.5, 3.1], noise=0.04, count=count, random=random)
    slope = _noisy_path([0.9, 0.3, 0.7], noise=0.04, count=count, random=random)

    def write_curve(curve: str, long_yield: Floats, shortest_term: float) -> None:
        terms = np.arange(shortest_term, _LONGEST_TERM + _TERM_STEP, _TERM_STEP)
        spot_rates = long_yield[:, None] - slope[:, None] * np.exp(-terms / _SLOPE_DECAY_YEARS)  # (months, terms)
        by_month = dict(zip(months, spot_rates.round(4).tolist(), strict=True))
        write_curve_workbook(folder / f"invented {curve} curve.xlsx", curve, terms.tolist(), _up_to(through, by_month))

    write_curve("nominal", real_yield + inflation, shortest_term=0.5)
    write_curve("real", real_yield, shortest_term=2.5)


def _invent_cpi(months: Sequence[date], random: np.random.RandomState) -> dict[date, float]:
    """Return a CPI that wanders between Septembers. It starts early enough to set the first increase in `months`."""
    first_year = months[0].year - (1 if months[0].month > SEPTEMBER else 2)
    all_months = month_ends(date(first_year, SEPTEMBER, 30), months[-1])
    rates = [HEADLINE_RATES.get(month.year + (month.month > SEPTEMBER), _LATER_INFLATION) for month in all_months[1:]]
    log_levels = np.append(0.0, np.cumsum(np.log1p(rates) / 12))
    is_between_septembers = [month.month != SEPTEMBER for month in months]
    log_levels[-len(months) :] += random.normal(0, 0.001, len(months)) * is_between_septembers
    return dict(zip(all_months, (_CPI_BASE * np.exp(log_levels)).tolist(), strict=True))


def _invent_equities(folder: Path, months: Sequence[date], random: np.random.RandomState, through: date) -> None:
    """Write a total return index and a dividend yield, which both follow one path of share prices."""
    log_prices = _noisy_path([0, 0.1, 0.12, -0.04, 0.08, 0.2], noise=0.018, count=len(months), random=random)
    prices = np.exp(log_prices)
    years = np.arange(len(months)) / 12
    total_return_index = (_EQUITY_INDEX_BASE * prices * (1 + _DIVIDEND_YIELD) ** years).round(2)
    dividend_yields = (_DIVIDEND_YIELD * (1 + _DIVIDEND_GROWTH) ** years / prices).round(5)
    lines = ["date,series,value\n"]
    for month, index_level, dividend_yield in zip(months, total_return_index, dividend_yields, strict=True):
        if month <= through:
            lines.append(f"{month},equity_total_return_index,{index_level}\n")
            lines.append(f"{month},equity_dividend_yield,{dividend_yield}\n")
    (folder / "invented equities.csv").write_text("".join(lines), encoding="utf-8")
