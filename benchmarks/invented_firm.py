"""A firm of unlike schemes, all invented. Most are small and closed, as in the UK, and a few are very large."""

import shutil
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from fundline.models.dates import month_ends
from fundline.pipelines.demo.market import invent_market
from fundline.pipelines.demo.members import invent_members

MEMBERS_EACH = 1800
MONTHS = month_ends(date(2014, 12, 31), date(2025, 11, 30))
FIRM = """\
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
_CAPS = {
    "pre97": "fixed = {fixed}",
    "post97": 'index = "rpi", floor = 0.0, cap = 0.05',
    "post05": 'index = "rpi", floor = 0.0, cap = 0.025',
}


def write_market(folder: Path, through: date) -> None:
    """Next month's files hold the same history and one month more."""
    shutil.rmtree(folder / "market", ignore_errors=True)
    invent_market(folder / "market", MONTHS, np.random.RandomState(0), through)


def write_firm(folder: Path, count: int, extracts: Sequence[date], statements: Sequence[date]) -> int:
    """Returns the number of members in the latest extracts."""
    random = np.random.RandomState(count)
    folder.mkdir(parents=True)
    (folder / "fundline.toml").write_text(FIRM)
    sizes = random.lognormal(0, 1.4, count)
    sizes = np.ceil(20 + sizes / sizes.mean() * (MEMBERS_EACH - 20)).astype(int)
    return sum(
        _scheme(folder / f"schemes/s{number:04}", size, extracts, statements, random)
        for number, size in enumerate(sizes)
    )


def _scheme(
    folder: Path, size: int, extracts: Sequence[date], statements: Sequence[date], random: np.random.RandomState
) -> int:
    (folder / "members").mkdir(parents=True)
    tranches, accruing = list(_CAPS)[: random.randint(1, 4)], random.uniform() < 0.3
    shares = random.dirichlet([3 if accruing else 1e-9, 8, 8, 2]) * 0.9 + [
        0.025 * accruing,
        0.05,
        0.025,
        0.025 * (not accruing),
    ]
    counts = dict(
        zip(
            ("active", "deferred", "pensioner", "dependant"),
            random.multinomial(size, shares / shares.sum()),
            strict=True,
        )
    )
    members = invent_members({status: each for status, each in counts.items() if each}, tranches, extracts[0], random)
    for day in extracts:
        members.write_csv(folder / f"members/{day}.csv", float_precision=2)

    rules = "\n".join(
        f'tranches.{name}.revaluation = {{ index = "rpi", cap = {random.choice([0.025, 0.05])} }}\n'
        f"tranches.{name}.increase = {{ {_CAPS[name].format(fixed=random.choice([0.0, 0.03]))} }}"
        for name in tranches
    )
    accrual = f'accrual = "1/{random.choice([60, 80])}"\naccruing_tranche = "{tranches[-1]}"' * bool(counts["active"])
    lives = f"age_rating = {random.randint(-2, 2)}, scaling = {random.uniform(0.85, 1.15):.2f}"
    lives += f", improvements = {random.choice([0.01, 0.0125, 0.015])}, base_year = 2013"
    commuting = bool(random.uniform() < 0.5)
    (folder / "scheme.toml").write_text(f"""\
name = "Invented scheme {folder.name}"
mortality.male = {{ table = "soa:2386", {lives} }}
mortality.female = {{ table = "soa:2382", {lives} }}
demographics.proportion_married = {random.uniform(0.65, 0.9):.2f}
demographics.husband_older_by = {random.randint(1, 4)}
{"demographics.proportion_commuted = 0.2" * commuting}
bases.funding.premium = {random.uniform(0.0025, 0.015):.4f}

[benefits]
retirement_age = {random.choice([60, 62, 65])}
spouse_fraction = {random.choice([0.5, 0.6667])}
{accrual}
{"commutation_factor = 18" * commuting}
{rules}
""")
    classes = ["equities", "fixed_gilts", "index_linked_gilts", "cash"]
    classes += ["ldi"] * (random.uniform() < 0.4) + ["insured_annuities"] * (random.uniform() < 0.1)
    held = dict(zip(classes, random.dirichlet([4] * len(classes)) * size * random.uniform(7e4, 1.3e5), strict=True))
    hedge = round(random.uniform(0.2, 0.6), 2)
    rows = [
        (day, name, value, *[hedge if name == "ldi" else None] * 2)
        for day in statements
        for name, value in held.items()
    ]
    columns = ["date", "asset_class", "market_value", "interest_hedge", "inflation_hedge"]
    pl.DataFrame(rows, columns, orient="row", infer_schema_length=None).write_csv(
        folder / "assets.csv", float_precision=2
    )
    return len(members)
