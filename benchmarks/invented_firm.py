"""Writes the input files of an invented firm of unlike schemes, for `firm.py` to run.

Most of the schemes are small and closed, as in the UK, and a few are very large. The random numbers are seeded, so
the same arguments always give the same firm. Drawing them in another order would give a different one.
"""

import shutil
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
from numpy.random import RandomState

from fundline.models.dates import month_ends
from fundline.models.liabilities.benefits import STATUSES
from fundline.pipelines.demo.market import invent_market
from fundline.pipelines.demo.members import invent_members

MEAN_MEMBERS = 1800  # in a scheme
MONTHS = month_ends(date(2014, 12, 31), date(2025, 11, 30))
FIRM_SETTINGS = """\
name = "Invented Actuaries"
invented = true

[bases]
funding = { method = "bond_yields_plus", curve = true, premium = 0.0075, real_salary_growth = 0.005 }
gilts = { method = "bond_yields", curve = true, real_salary_growth = 0.005 }
buy_out = { method = "bond_yields", curve = true, actives_leave = true, real_salary_growth = 0.0 }

[triggers]
shortfall_limit = { measure = "vested_benefits_index", below = 0.7 }
sharp_fall = { measure = "funding_level", fall = 0.05 }

[reports]
engine = "embedded"
"""
# How each tranche of pension increases in payment. A scheme has the first one, two or three of them.
_INCREASES = {
    "pre97": "fixed = {fixed_rate}",
    "post97": 'index = "rpi", floor = 0.0, cap = 0.05',
    "post05": 'index = "rpi", floor = 0.0, cap = 0.025',
}
_FEWEST_MEMBERS = 20
_LOWEST_ASSETS_A_MEMBER, _HIGHEST_ASSETS_A_MEMBER = 70_000, 130_000
# The chance that a scheme has each feature.
_CHANCE_OF_ACCRUAL = 0.3
_CHANCE_OF_COMMUTATION = 0.5
_CHANCE_OF_ASSET_CLASS = {"ldi": 0.4, "insured_annuities": 0.1}


def write_market(folder: Path, through: date) -> None:
    """Replaces the firm's market data with data up to a month end. A later month's files hold the same history."""
    shutil.rmtree(folder / "market", ignore_errors=True)
    invent_market(folder / "market", MONTHS, RandomState(0), through)


def write_firm(folder: Path, schemes: int, extract_dates: Sequence[date], statement_dates: Sequence[date]) -> int:
    """Writes the firm's settings and all its schemes' files in a new folder, and returns the number of members."""
    random = RandomState(schemes)
    folder.mkdir(parents=True)
    (folder / "fundline.toml").write_text(FIRM_SETTINGS)
    relative_sizes = random.lognormal(mean=0, sigma=1.4, size=schemes)
    extra_members = relative_sizes / relative_sizes.mean() * (MEAN_MEMBERS - _FEWEST_MEMBERS)
    sizes = np.ceil(_FEWEST_MEMBERS + extra_members).astype(int)
    for number, size in enumerate(sizes):
        _write_scheme(folder / f"schemes/s{number:04}", size, extract_dates, statement_dates, random)
    return int(sizes.sum())


def _write_scheme(
    folder: Path, size: int, extract_dates: Sequence[date], statement_dates: Sequence[date], random: RandomState
) -> None:
    """Writes the extracts, settings and asset statements of a scheme of `size` members. Its extracts are all alike."""
    (folder / "members").mkdir(parents=True)
    tranche_count = random.randint(1, len(_INCREASES) + 1)
    tranches = list(_INCREASES)[:tranche_count]
    counts = _members_by_status(size, random)
    members = invent_members(counts, tranches, extract_dates[0], random)
    for extract_date in extract_dates:
        members.write_csv(folder / f"members/{extract_date}.csv", float_precision=2)
    (folder / "scheme.toml").write_text(_scheme_settings(folder.name, tranches, "active" in counts, random))
    _asset_statements(size, statement_dates, random).write_csv(folder / "assets.csv", float_precision=2)


def _members_by_status(size: int, random: RandomState) -> dict[str, int]:
    """Shares out a scheme's members among the statuses, leaving out any status that gets none.

    Nine tenths are shared in proportions that vary from scheme to scheme about `weights`, and a tenth in fixed ones.
    """
    if random.uniform() < _CHANCE_OF_ACCRUAL:
        weights = [3, 8, 8, 2]
        fixed_shares = [0.025, 0.05, 0.025, 0.0]
    else:
        weights = [1e-9, 8, 8, 2]  # no actives, but a weight must be above zero
        fixed_shares = [0.0, 0.05, 0.025, 0.025]
    shares = random.dirichlet(weights) * 0.9 + fixed_shares
    counts = random.multinomial(size, shares / shares.sum())
    return {status: count for status, count in zip(STATUSES, counts, strict=True) if count}


def _scheme_settings(name: str, tranches: Sequence[str], has_actives: bool, random: RandomState) -> str:
    """Returns the text of a scheme.toml, with its benefit rules and assumptions drawn at random."""
    tranche_rules = "\n".join(_tranche_rules(tranche, random) for tranche in tranches)
    accrual_denominator = random.choice([60, 80])
    accrual = ""
    if has_actives:
        accrual = f'accrual = "1/{accrual_denominator}"\naccruing_tranche = "{tranches[-1]}"'
    adjustments = (
        f"age_rating = {random.randint(-2, 2)}, scaling = {random.uniform(0.85, 1.15):.2f}, "
        f"improvements = {random.choice([0.01, 0.0125, 0.015])}, base_year = 2013"
    )
    proportion_commuted = ""
    commutation_factor = ""
    if random.uniform() < _CHANCE_OF_COMMUTATION:
        proportion_commuted = "demographics.proportion_commuted = 0.2"
        commutation_factor = "commutation_factor = 18"
    return f"""\
name = "Invented scheme {name}"
mortality.male = {{ table = "soa:2386", {adjustments} }}
mortality.female = {{ table = "soa:2382", {adjustments} }}
demographics.proportion_married = {random.uniform(0.65, 0.9):.2f}
demographics.husband_older_by = {random.randint(1, 4)}
{proportion_commuted}
assets.hedge_basis = "funding"
bases.funding.premium = {random.uniform(0.0025, 0.015):.4f}

[benefits]
retirement_age = {random.choice([60, 62, 65])}
spouse_fraction = {random.choice([0.5, 0.6667])}
{accrual}
{commutation_factor}
{tranche_rules}
"""


def _tranche_rules(tranche: str, random: RandomState) -> str:
    """Returns the lines of scheme.toml that say how a tranche is revalued before retirement, and increased after."""
    revaluation_cap = random.choice([0.025, 0.05])
    increase = _INCREASES[tranche].format(fixed_rate=random.choice([0.0, 0.03]))
    return (
        f'tranches.{tranche}.revaluation = {{ index = "rpi", cap = {revaluation_cap} }}\n'
        f"tranches.{tranche}.increase = {{ {increase} }}"
    )


def _asset_statements(size: int, statement_dates: Sequence[date], random: RandomState) -> pl.DataFrame:
    """Returns the rows of assets.csv for a scheme of `size` members. The market values are the same at every date."""
    asset_classes = ["equities", "fixed_gilts", "index_linked_gilts", "cash"]
    for asset_class, chance in _CHANCE_OF_ASSET_CLASS.items():
        if random.uniform() < chance:
            asset_classes.append(asset_class)
    allocation = random.dirichlet([4] * len(asset_classes))  # about equal shares, which add up to 1
    market_values = allocation * size * random.uniform(_LOWEST_ASSETS_A_MEMBER, _HIGHEST_ASSETS_A_MEMBER)
    ldi_hedge_ratio = round(random.uniform(0.2, 0.6), 2)

    rows = []
    for statement_date in statement_dates:
        for asset_class, market_value in zip(asset_classes, market_values, strict=True):
            hedge_ratio = ldi_hedge_ratio if asset_class == "ldi" else None
            rows.append((statement_date, asset_class, market_value, hedge_ratio, hedge_ratio))
    columns = ["date", "asset_class", "market_value", "interest_hedge", "inflation_hedge"]
    return pl.DataFrame(rows, columns, orient="row", infer_schema_length=None)
