"""Writes the demonstration's workspace: three unlike schemes."""

from datetime import date
from importlib.resources import files
from pathlib import Path

import numpy as np
import polars as pl

from fundline.models.dates import month_ends
from fundline.pipelines.demo.market import invent_market
from fundline.pipelines.demo.members import invent_members, invented_mortality, years_later

MONTHS = month_ends(date(2022, 12, 31), date(2025, 12, 31))
FIRM = """\
# Made by `fundline demo`. Everything in this workspace is invented.
name = "Invented Actuaries"
invented = true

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
    random = np.random.RandomState(1999)  # unlike Generator, its streams never change
    prices = invent_market(folder / "market", MONTHS, random)
    start, later, last = MONTHS[0], MONTHS[24], MONTHS[-1]

    def write(scheme: str, name: str, table: pl.DataFrame, decimals: int = 2) -> None:
        path = folder / "schemes" / scheme / f"{name}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        table.write_csv(path, float_precision=decimals)

    def statements(scheme: str, millions: dict[date, dict[str, float]]) -> None:
        rows = [(day, name, value * 1e6) for day, held in millions.items() for name, value in held.items()]
        stated = pl.DataFrame(rows, ["date", "asset_class", "market_value"], orient="row")
        if "ldi" in stated["asset_class"]:
            in_ldi = pl.when(pl.col("asset_class") == "ldi")
            stated = stated.with_columns(interest_hedge=in_ldi.then(0.25), inflation_hedge=in_ldi.then(0.1))
        write(scheme, "assets", stated)

    # Open and mostly in equities, on every method, with a second extract.
    members = invent_members(
        {"active": 1800, "deferred": 700, "pensioner": 450, "dependant": 50}, ["main"], start, random
    )
    write("orchard", f"members/{start}", members)
    write("orchard", f"members/{later}", years_later(members, 2, later, prices[later] / prices[start], random))
    statements(
        "orchard",
        {
            start: {"equities": 195, "fixed_gilts": 26, "index_linked_gilts": 44, "cash": 9},
            later: {"equities": 205, "fixed_gilts": 34, "index_linked_gilts": 52, "cash": 10},
        },
    )

    # Closed, mature and well hedged, with its actual cash flows.
    counts = {"deferred": 1500, "pensioner": 4200, "dependant": 900}
    write("harbour", f"members/{start}", invent_members(counts, ["pre97", "post97"], start, random))
    mix = {
        "equities": 55,
        "fixed_gilts": 135,
        "index_linked_gilts": 150,
        "cash": 25,
        "ldi": 70,
        "insured_annuities": 150,
    }
    scales = {start: 1.0, MONTHS[12]: 0.99, later: 0.87, last: 0.87}
    statements(
        "harbour",
        {day: {name: value * scale for name, value in mix.items()} for day, scale in scales.items()},
    )
    paid = random.normal(3.55e6, 4e4, len(MONTHS) - 1)
    write(
        "harbour",
        "cashflows",
        pl.DataFrame({"date": MONTHS[1:], "contributions": 0.0, "benefits": paid, "expenses": 9e4}),
    )

    # Small and in deficit, with its own mortality table and nothing fresh for three years.
    write(
        "kiln",
        f"members/{start}",
        invent_members({"active": 45, "deferred": 60, "pensioner": 70}, ["main"], start, random),
    )
    statements("kiln", {start: {"equities": 7.5, "fixed_gilts": 4.5, "cash": 1.0}})
    ages = np.arange(16, 121)
    write(
        "kiln",
        "invented-mortality",
        pl.DataFrame({"age": ages, "qx": invented_mortality(ages.astype(float))}),
        6,
    )

    for scheme in ("orchard", "harbour", "kiln"):
        (folder / "schemes" / scheme / "scheme.toml").write_bytes((files(__package__) / f"{scheme}.toml").read_bytes())
    (folder / "fundline.toml").write_text(FIRM, encoding="utf-8")
