"""Writes the workspace for `fundline demo`: a firm's settings, three years of market data and three unlike schemes.

A workspace is the folder of input files on which Fundline runs. Each scheme's settings are copied from the .toml file
of its name, beside this module.
"""

from datetime import date
from importlib.resources import files
from pathlib import Path

import numpy as np
import polars as pl

from fundline.models.asset_classes import LDI
from fundline.models.dates import month_ends
from fundline.pipelines.demo.market import invent_market
from fundline.pipelines.demo.members import (
    invent_members,
    invented_mortality,
    later_extract,
    with_gmp,
    with_service_history,
)

MONTHS = month_ends(date(2022, 12, 31), date(2025, 12, 31))
_START = MONTHS[0]
_AFTER_ONE_YEAR = MONTHS[12]
_AFTER_TWO_YEARS = MONTHS[24]
_END = MONTHS[-1]
_SEED = 1999
_APRIL_1997 = date(1997, 4, 6)
_APRIL_2009 = date(2009, 4, 6)

# The text of the workspace's fundline.toml.
FIRM_SETTINGS = """\
# Made by `fundline demo`. Everything in this workspace is invented.
name = "Invented Actuaries"
invented = true

# `fundline study funding` draws its paths from the model that is fitted to the UK's markets up to 2024.
[scenarios]
model = "history"

# Every scheme inherits these, and may change or drop them.
[triggers]
shortfall_limit = { measure = "vested_benefits_index", below = 0.95 }
sharp_fall = { measure = "funding_level", fall = 0.03 }
stale_assets = { measure = "statement_age", above = 15 }

[stresses]
yields_down = { yields = -0.01 }
inflation_up = { inflation = 0.005 }
crash = { equities = -0.25, yields = -0.005 }
longer_lives = { longevity = 1 }
"""


def invent_firm(folder: Path) -> None:
    """Write the whole workspace into a folder. The data is the same every time."""
    random = np.random.RandomState(_SEED)  # NumPy guarantees that this class's numbers never change
    price_index = invent_market(folder / "market", MONTHS, random)
    schemes = folder / "schemes"
    _invent_orchard(schemes / "orchard", price_index, random)
    _invent_harbour(schemes / "harbour", random)
    _invent_kiln(schemes / "kiln", random)
    for scheme in ("orchard", "harbour", "kiln"):
        settings = files(__package__) / f"{scheme}.toml"
        (schemes / scheme / "scheme.toml").write_bytes(settings.read_bytes())
    (folder / "fundline.toml").write_text(FIRM_SETTINGS, encoding="utf-8")


def _invent_orchard(folder: Path, price_index: dict[date, float], random: np.random.RandomState) -> None:
    """Write an open scheme that is mostly in equities and is valued on every method, with two member extracts."""
    counts = {"active": 1800, "deferred": 700, "pensioner": 450, "dependant": 50}
    members = invent_members(counts, ["main"], _START, random)
    members = with_service_history(members, {"all": date.max}, _START, random)
    _write_csv(folder / "members" / f"{_START}.csv", members)

    price_ratio = price_index[_AFTER_TWO_YEARS] / price_index[_START]
    increases = {"all": 1.05**2}  # inflation was above the cap in both years
    survivors = later_extract(
        members, years=2, extract_date=_AFTER_TWO_YEARS, price_ratio=price_ratio, increases=increases, random=random
    )
    _write_csv(folder / "members" / f"{_AFTER_TWO_YEARS}.csv", survivors)

    millions_by_date: dict[date, dict[str, float]] = {
        _START: {"equities": 195, "fixed_gilts": 26, "index_linked_gilts": 44, "cash": 9},
        _AFTER_TWO_YEARS: {"equities": 251.6, "fixed_gilts": 34.2, "index_linked_gilts": 59.8, "cash": 11.5},
    }
    _write_csv(folder / "assets.csv", _asset_statements(millions_by_date))


def _invent_harbour(folder: Path, random: np.random.RandomState) -> None:
    """Write a closed, mature and well hedged scheme with GMP, which reports its actual cash flows."""
    counts = {"deferred": 1500, "pensioner": 4200, "dependant": 900}
    members = invent_members(counts, ["main"], _START, random)
    members = with_service_history(members, {"pre97": _APRIL_1997, "post97": _APRIL_2009}, _START, random)
    _write_csv(folder / "members" / f"{_START}.csv", with_gmp(members, _START))

    # Each later statement is close to what the invented market and cash flows make of the one before.
    classes = ("equities", "fixed_gilts", "index_linked_gilts", "cash", "ldi", "insured_annuities")
    statement_millions = {
        _START: (60.0, 160.0, 170.0, 25.0, 80.0, 169.8),
        _AFTER_ONE_YEAR: (68.9, 147.1, 166.0, 24.3, 70.4, 161.1),
        _AFTER_TWO_YEARS: (58.5, 110.9, 139.6, 12.0, 77.4, 142.1),
        _END: (68.9, 114.4, 137.5, 11.7, 81.3, 141.0),
    }
    millions_by_date = {day: dict(zip(classes, millions, strict=True)) for day, millions in statement_millions.items()}
    on_ldi_rows = pl.when(pl.col("asset_class") == LDI)
    statements = _asset_statements(millions_by_date).with_columns(
        interest_hedge=on_ldi_rows.then(0.25), inflation_hedge=on_ldi_rows.then(0.1)
    )
    _write_csv(folder / "assets.csv", statements)

    months = MONTHS[1:]
    benefits = random.normal(loc=3_550_000, scale=40_000, size=len(months))
    cash_flows = pl.DataFrame({"date": months, "contributions": 0.0, "benefits": benefits, "expenses": 90_000.0})
    _write_csv(folder / "cashflows.csv", cash_flows)


def _invent_kiln(folder: Path, random: np.random.RandomState) -> None:
    """Write a small scheme in deficit, which has its own mortality table, closes to accrual and sends no new data."""
    counts = {"active": 45, "deferred": 60, "pensioner": 70}
    members = invent_members(counts, ["main"], _START, random)
    members = with_service_history(members, {"all": date.max}, _START, random)
    _write_csv(folder / "members" / f"{_START}.csv", members)

    statements = _asset_statements({_START: {"equities": 8.2, "fixed_gilts": 5.0, "cash": 1.0}})
    _write_csv(folder / "assets.csv", statements)

    ages = np.arange(16, 121)
    mortality = pl.DataFrame({"age": ages, "qx": invented_mortality(ages.astype(float))})
    _write_csv(folder / "invented-mortality.csv", mortality, decimals=6)


def _asset_statements(millions_by_date: dict[date, dict[str, float]]) -> pl.DataFrame:
    """Return the rows of an assets.csv, given the market value of each asset class in millions at each date."""
    rows = []
    for day, millions_by_class in millions_by_date.items():
        for asset_class, millions in millions_by_class.items():
            rows.append((day, asset_class, millions * 1e6))
    return pl.DataFrame(rows, ["date", "asset_class", "market_value"], orient="row")


def _write_csv(path: Path, table: pl.DataFrame, decimals: int = 2) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    table.write_csv(path, float_precision=decimals)
