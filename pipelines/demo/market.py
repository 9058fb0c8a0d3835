"""An invented market, written in the publishers' layouts."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import TypeVar

import numpy as np
from openpyxl import Workbook

from fundline.models.arrays import Floats

T = TypeVar("T")


def write_curve_workbook(path: Path, curve: str, terms: Sequence[float], rates: Mapping[date, Sequence[float]]) -> None:
    """As the Bank of England lays it out, with rates in per cent."""
    book = Workbook()
    info = book.worksheets[0]
    info.title = "info"
    info.append(["Invented data in the layout of the Bank of England's workbooks. It is not the Bank's."])
    sheet = book.create_sheet("4. spot curve")
    for row in ([None, f"Invented UK {curve} spot curve"], [], ["Maturity"], ["years:", *terms], []):
        sheet.append(row)
    for day, spots in rates.items():
        sheet.append([day, *spots])
    book.save(path)


def write_ons_series(path: Path, cdid: str, levels: Mapping[date, float], released: date) -> None:
    header = {
        "Title": "Invented index in the layout of an ONS series. It is not the ONS's.",
        "CDID": cdid,
        "Source dataset ID": "INVENTED",
        "PreUnit": "",
        "Unit": "Index",
        "Release date": f"{released:%d-%m-%Y}",
        "Next release": "",
        "Important notes": "",
    }
    rows = header | {f"{month:%Y %b}".upper(): f"{level:.1f}" for month, level in levels.items()}
    path.write_text("".join(f'"{name}","{value}"\n' for name, value in rows.items()), encoding="utf-8")


def invent_market(
    folder: Path, months: Sequence[date], random: np.random.RandomState, through: date = date.max
) -> dict[date, float]:
    """Yields climb in the second year and equities stumble. Returns the price index.

    The files stop at `through`, as they would have then.
    """
    folder.mkdir(parents=True)
    count = len(months)

    def so_far(by_month: dict[date, T]) -> dict[date, T]:
        return {month: each for month, each in by_month.items() if month <= through}

    def path(knots: list[float], noise: float) -> Floats:
        trend = np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(knots)), knots)
        return trend + random.normal(0, noise, count)

    real, inflation, slope = (
        path([0.3, 0.1, 0.6, 1.5, 1.2, 1.3], 0.07),
        path([3.1, 3.4, 3.5, 3.1], 0.04),
        path([0.9, 0.3, 0.7], 0.04),
    )
    for curve, level, shortest in (("nominal", real + inflation, 0.5), ("real", real, 2.5)):
        terms = np.arange(shortest, 40.5, 0.5)
        spots = level[:, None] - slope[:, None] * np.exp(-terms / 7)
        by_month = dict(zip(months, spots.round(4).tolist(), strict=True))
        write_curve_workbook(folder / f"invented {curve} curve.xlsx", curve, terms.tolist(), so_far(by_month))

    prices = dict(
        zip(
            months,
            (300 * np.exp(np.cumsum(path([0.03, 0.06, 0.04, 0.03], 0.015) / 12))).tolist(),
            strict=True,
        )
    )
    write_ons_series(folder / "invented rpi.csv", "CHAW", so_far(prices), min(months[-1], through))

    shares = np.exp(path([0, 0.1, 0.12, -0.04, 0.08, 0.2], 0.018))
    years = np.arange(count) / 12
    series = {
        "equity_total_return_index": (5000 * shares * 1.036**years).round(2),
        "equity_dividend_yield": (0.036 * 1.04**years / shares).round(5),
    }
    rows = [
        f"{month},{name},{values[at]}\n"
        for at, month in enumerate(months)
        if month <= through
        for name, values in series.items()
    ]
    (folder / "invented equities.csv").write_text("".join(["date,series,value\n", *rows]), encoding="utf-8")
    return prices
