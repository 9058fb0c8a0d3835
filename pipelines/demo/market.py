"""Invents the demonstration's market data: yield curves, price indices, and the returns on equities and property.

The gilt curves and the price indices are written in their publishers' layouts, so that the demonstration uses the same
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
_RETURN_INDEX_BASE = 5000
_DIVIDEND_YIELD = 0.036
_DIVIDEND_GROWTH = 0.04
_OVERSEAS_DIVIDEND_YIELD = 0.02
_RENTAL_YIELD = 0.045

# Each market moves in straight lines between these dates, with some noise. Yields drift up until the shock of August
# and September 2025, when they fall by about a point, equities dip and credit spreads widen.
_TURNING_POINTS = ("2022-12-31", "2024-03-31", "2024-12-31", "2025-07-31", "2025-08-31", "2025-09-30", "2025-12-31")
_REAL_YIELDS = (0.5, 1.2, 1.25, 1.5, 0.8, 0.5, 0.52)  # at the longest terms, in per cent
_INFLATION = (3.5, 3.45, 3.4, 3.3, 3.25, 3.2, 3.2)  # in per cent
_SLOPES = (0.6, 0.4, 0.6, 0.8, 0.6, 0.5, 0.55)  # the longest yield less the shortest, in per cent
_CREDIT_SPREADS = (1.1, 0.8, 0.7, 0.62, 0.72, 0.75, 0.58)  # in per cent
_UK_SHARE_PRICES = (1.0, 1.06, 1.08, 1.15, 1.12, 1.11, 1.16)
_OVERSEAS_SHARE_PRICES = (1.0, 1.16, 1.22, 1.31, 1.27, 1.26, 1.33)
_PROPERTY_PRICES = (1.0, 0.95, 0.96, 0.98, 0.98, 0.97, 0.97)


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

    The files leave out any month after `through`, as they would have at that date. The data for the earlier months is
    the same whatever `through` is.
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
    _invent_growth_assets(folder, months, random, through)
    return rpi


def _up_to(last_month: date, by_month: dict[date, T]) -> dict[date, T]:
    return {month: value for month, value in by_month.items() if month <= last_month}


def _noisy_path(levels: Sequence[float], noise: float, months: Sequence[date], random: np.random.RandomState) -> Floats:
    """Return a value for each month, on straight lines through the `levels` at the turning points, plus normal errors.

    `noise` is the standard deviation of the errors.
    """
    turning_days = [date.fromisoformat(day).toordinal() for day in _TURNING_POINTS]
    trend = np.interp([month.toordinal() for month in months], turning_days, levels)
    return trend + random.normal(0, noise, len(months))


def _invent_curves(folder: Path, months: Sequence[date], random: np.random.RandomState, through: date) -> None:
    """Write nominal, real and corporate curves: spot rate = long yield - slope * exp(-term / 7)."""
    real_yield = _noisy_path(_REAL_YIELDS, 0.04, months, random)
    nominal_yield = real_yield + _noisy_path(_INFLATION, 0.03, months, random)
    corporate_yield = nominal_yield + _noisy_path(_CREDIT_SPREADS, 0.02, months, random)
    slope = _noisy_path(_SLOPES, 0.03, months, random)

    def spot_rates(long_yield: Floats, terms: Floats) -> dict[date, list[float]]:
        percents = long_yield[:, None] - slope[:, None] * np.exp(-terms / _SLOPE_DECAY_YEARS)  # (months, terms)
        return _up_to(through, dict(zip(months, percents.round(4).tolist(), strict=True)))

    for curve, long_yield, shortest_term in (("nominal", nominal_yield, 0.5), ("real", real_yield, 2.5)):
        terms = np.arange(shortest_term, _LONGEST_TERM + _TERM_STEP, _TERM_STEP)
        path = folder / f"invented {curve} curve.xlsx"
        write_curve_workbook(path, curve, terms.tolist(), spot_rates(long_yield, terms))

    whole_years = np.arange(1.0, _LONGEST_TERM + 1)
    lines = ["date,currency,curve,term,rate\n"]
    for month, percents in spot_rates(corporate_yield, whole_years).items():
        for term, percent in zip(whole_years, percents, strict=True):
            lines.append(f"{month},GBP,corporate,{term:.0f},{percent / 100:.6f}\n")
    (folder / "invented corporate curve.csv").write_text("".join(lines), encoding="utf-8")


def _invent_cpi(months: Sequence[date], random: np.random.RandomState) -> dict[date, float]:
    """Return a CPI that wanders between Septembers. It starts early enough to set the first increase in `months`."""
    first_year = months[0].year - (1 if months[0].month > SEPTEMBER else 2)
    all_months = month_ends(date(first_year, SEPTEMBER, 30), months[-1])
    rates = [HEADLINE_RATES.get(month.year + (month.month > SEPTEMBER), _LATER_INFLATION) for month in all_months[1:]]
    log_levels = np.append(0.0, np.cumsum(np.log1p(rates) / 12))
    is_between_septembers = [month.month != SEPTEMBER for month in months]
    log_levels[-len(months) :] += random.normal(0, 0.001, len(months)) * is_between_septembers
    return dict(zip(all_months, (_CPI_BASE * np.exp(log_levels)).tolist(), strict=True))


def _invent_growth_assets(folder: Path, months: Sequence[date], random: np.random.RandomState, through: date) -> None:
    """Write total return indices of equities and property, and a dividend yield that follows the UK's share prices."""
    years = np.arange(len(months)) / 12
    uk_prices = _noisy_path(_UK_SHARE_PRICES, 0.012, months, random)
    overseas_prices = _noisy_path(_OVERSEAS_SHARE_PRICES, 0.012, months, random)
    property_prices = _noisy_path(_PROPERTY_PRICES, 0.002, months, random)

    def total_return_index(prices: Floats, income_yield: float) -> Floats:
        return np.round(_RETURN_INDEX_BASE * prices * (1 + income_yield) ** years, 2)

    values_by_series = {
        "equity_total_return_index": total_return_index(uk_prices, _DIVIDEND_YIELD),
        "equity_dividend_yield": np.round(_DIVIDEND_YIELD * (1 + _DIVIDEND_GROWTH) ** years / uk_prices, 5),
        "overseas_equity_total_return_index": total_return_index(overseas_prices, _OVERSEAS_DIVIDEND_YIELD),
        "property_total_return_index": total_return_index(property_prices, _RENTAL_YIELD),
    }
    lines = ["date,series,value\n"]
    for series, values in values_by_series.items():
        for month, value in _up_to(through, dict(zip(months, values, strict=True))).items():
            lines.append(f"{month},{series},{value}\n")
    (folder / "invented equities and property.csv").write_text("".join(lines), encoding="utf-8")
