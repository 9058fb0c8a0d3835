"""Writes the workspace for `fundline demo`: a firm's settings, its market data and ten unlike schemes.

A workspace is the folder of input files on which Fundline runs. Each scheme's settings are copied from the .toml file
of its name, beside this module. Its data starts at its last formal valuation, in 2024.
"""

import tomllib
from collections.abc import Mapping, Sequence
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from fundline.models.asset_classes import LDI
from fundline.models.dates import anniversary, month_end, month_ends
from fundline.pipelines.demo.ageing import with_monthly_pensions, year_later
from fundline.pipelines.demo.market import invent_market
from fundline.pipelines.demo.members import invent_members, with_gmp, with_service_history
from fundline.pipelines.demo.schemes import SCHEMES, InventedScheme

MONTHS = month_ends(date(2024, 9, 30), date(2025, 12, 31))
# The market data starts earlier, since significant maturity is measured in the conditions of 31 March 2023.
_MARKET_MONTHS = month_ends(date(2022, 12, 31), MONTHS[-1])
_SEED = 1999
_ENDS_OF_PERIODS = {"before_1997": date(1997, 4, 6), "1997_to_2009": date(2009, 4, 6), "after_2009": date(2016, 4, 6)}
_HEDGE_RATIOS = ("interest_hedge", "inflation_hedge")
_CORPORATE_BONDS_DURATION = 7.0
_VARIATION_IN_BENEFITS = 0.03  # the standard deviation of a month's payments, as a share of their mean

# The text of the workspace's fundline.toml.
FIRM_SETTINGS = """\
# Made by `fundline demo`. Everything in this workspace is invented.
name = "Invented Actuaries"
invented = true

# `fundline study funding` draws its paths from the model that is fitted to the UK's markets up to 2024.
[scenarios]
model = "history"

[reports.scheme_commentary.kiln]
2025-12 = "Gilt yields fell sharply in August and September. Little of the liability is hedged, so the deficit grew."

# Every scheme inherits the tables below, and may change or drop them.
[mortality]
male = { table = "soa:2386", improvements = 0.015, base_year = 2003 }
female = { table = "soa:2382", improvements = 0.015, base_year = 2003 }

[demographics]
proportion_married = 0.75
married_at = "retirement"
husband_older_by = 3
proportion_commuted = 0.2

# Each scheme sets its own premium over gilts.
[bases.technical_provisions]
method = "bond_yields_plus"
curve = true
premium = 0.005
real_salary_growth = 0.005
cpi_gap = { before_2030 = 0.01, after_2030 = 0.001 }

[triggers.behind_plan]
measure = "funding_level_ahead"
below = -0.05
action = "The trustees meet the employer within a month to review the contributions."

# The stresses start with the month that has reports, which keeps the demonstration quick.
[from.2025-12-31.stresses]
yields_down = { yields = -0.01 }
inflation_up = { inflation = 0.005 }
crash = { equities = -0.25, yields = -0.005 }
longer_lives = { longevity = 1 }
"""


def invent_firm(folder: Path) -> None:
    """Write the whole workspace into a folder. The data is the same every time."""
    # NumPy guarantees that a RandomState's numbers never change.
    rpi = invent_market(folder / "market", _MARKET_MONTHS, np.random.RandomState(_SEED))
    statements = _asset_statements()
    for name, scheme in SCHEMES.items():
        random = np.random.RandomState([_SEED, *name.encode()])
        scheme_folder = folder / "schemes" / name
        (scheme_folder / "members").mkdir(parents=True)

        settings_file = (files(__package__) / f"{name}.toml").read_bytes()
        (scheme_folder / "scheme.toml").write_bytes(settings_file)
        settings = tomllib.loads(settings_file.decode())
        extracts = _invent_extracts(scheme, settings, rpi, random)
        for extract_date, members in extracts.items():
            members.write_csv(scheme_folder / "members" / f"{extract_date}.csv", float_precision=2)
        cash_flows = _invent_cash_flows(scheme, settings["funding"], random)
        cash_flows.write_csv(scheme_folder / "cashflows.csv", float_precision=2)
        statements.filter(scheme=name).drop("scheme").write_csv(scheme_folder / "assets.csv", float_precision=2)
    (folder / "fundline.toml").write_text(FIRM_SETTINGS, encoding="utf-8")


def _invent_extracts(
    scheme: InventedScheme, settings: Mapping[str, Any], rpi: Mapping[date, float], random: np.random.RandomState
) -> dict[date, pl.DataFrame]:
    """Return the extract on which the formal valuation was made, and any that follows it, by their dates."""
    benefits = settings["benefits"]
    first_date = settings["funding"]["valuation"]["date"]
    tranche_ends = {}
    for name, rules in benefits["tranches"].items():
        if name != "gmp":
            tranche_ends[name] = _ENDS_OF_PERIODS[rules["earned"]] if "earned" in rules else date.max

    members = invent_members(scheme.counts, ["main"], first_date, random, scheme.age_ranges)
    members = with_service_history(members, tranche_ends, first_date, random)
    if "gmp" in benefits["tranches"]:
        members = with_gmp(members, first_date)
    extracts = {first_date: members}
    if scheme.has_second_extract:
        second_date = anniversary(first_date, 1)
        later_members = year_later(members, second_date, benefits, rpi, random)
        extracts[second_date] = with_monthly_pensions(later_members, scheme.monthly_pensions)
    return extracts


def _invent_cash_flows(
    scheme: InventedScheme, funding: Mapping[str, Any], random: np.random.RandomState
) -> pl.DataFrame:
    """Return the rows of a cashflows.csv, in which the employer pays what its schedule asks."""
    months = [month for month in MONTHS if month > funding["valuation"]["date"]]
    schedule = list(funding.get("schedule", {}).values())
    contributions = [_contributions(schedule, month, scheme.payroll) for month in months]
    benefits = scheme.yearly_benefits / 12 * random.normal(1, _VARIATION_IN_BENEFITS, len(months))
    expenses = funding.get("expenses", 0) / 12
    return pl.DataFrame({"date": months, "contributions": contributions, "benefits": benefits, "expenses": expenses})


def _contributions(schedule: Sequence[Mapping[str, Any]], month: date, payroll: float) -> float:
    """Return a month's payments under the lines of a schedule of contributions."""
    paid = 0.0
    for line in schedule:
        if "amount" in line:
            paid += line["amount"] if month_end(line["on"]) == month else 0
        elif line["starts"] <= month <= line.get("ends", date.max):
            paid += line["rate"] * payroll / 12 if "rate" in line else line["yearly_amount"] / 12
    return paid


def _asset_statements() -> pl.DataFrame:
    """Return the rows of every scheme's assets.csv. statements.csv has a column for each class, in millions."""
    table = pl.read_csv((files(__package__) / "statements.csv").read_bytes())
    rows = table.unpivot(index=["scheme", "date", *_HEDGE_RATIOS], variable_name="asset_class", value_name="millions")
    return (
        rows.drop_nulls("millions")
        .sort("date", maintain_order=True)
        .select(
            "scheme",
            "date",
            "asset_class",
            (pl.col("millions").cast(pl.Float64) * 1e6).alias("market_value"),
            pl.when(asset_class="corporate_bonds").then(_CORPORATE_BONDS_DURATION).alias("duration"),
            *(pl.when(asset_class=LDI).then(ratio) for ratio in _HEDGE_RATIOS),
        )
    )
