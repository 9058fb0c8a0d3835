"""Turns the tests' workspace into each kind of scheme that can be projected."""

import shutil
from datetime import date, timedelta

import polars as pl

from fundline.models.dates import month_ends
from support.members import frame, invented
from support.workspaces import INFLATION, MONTHS, REPOSITORY, START

TRANCHES = ("gmp_pre88", "gmp_post88", "pre97", "post97", "post09")


def _dated(member, age, chance):
    when = START - timedelta(chance.randrange(int(age - 22) * 200))
    dates = {"deferred": {"date_left": when}, "pensioner": {"date_retired": when}}.get(member["status"], {})
    if member["status"] == "deferred":
        dates["date_left"] = max(when, date(1991, 1, 1))
    if member["status"] == "pensioner" and age < (65 if member["sex"] == "M" else 60):
        dates |= {f"at_gmp_age_{name}": 1.2 * member[f"pension_{name}"] for name in TRANCHES if "gmp" in name}
    return {"section": chance.choice(["staff", "works"]), **dates}


def _with_example(firm, name, members):
    for path in REPOSITORY.glob("docs/examples/invented-*.csv"):
        shutil.copy(path, firm.scheme)
    shutil.copy(REPOSITORY / f"docs/examples/{name}.toml", firm.settings)
    frame(members).write_csv(firm.extract)
    months = month_ends(date(1989, 12, 31), MONTHS[-1])
    prices = [
        (month, index, 100 * (1 + rate) ** (number / 12))
        for index, rate in (("rpi", INFLATION), ("cpi", 0.022))
        for number, month in enumerate(months)
    ]
    pl.DataFrame(prices, ["date", "series", "value"], orient="row").write_csv(firm.market / "rpi.csv")


def uk(firm, each=10):
    """Every rule for pensions at once."""
    _with_example(firm, "uk", invented(each, TRANCHES, more=_dated))
    spots = [(month, "GBP", "corporate", term, 0.047) for month in MONTHS for term in (1, 10, 30)]
    pl.DataFrame(spots, ["date", "currency", "curve", "term", "rate"], orient="row").write_csv(firm.market / "aa.csv")


def australia(firm, each=20):
    _with_example(firm, "australia", invented(each, (), statuses=["active"]))
    firm.settings.write_text(firm.settings.read_text().replace('currency = "AUD"', ""))
    firm.statements((START, "equities", 1.5e6), (START, "fixed_gilts", 1e6))


def supplied(firm, each=None):
    shutil.rmtree(firm.extract.parent)
    basis = '{ method = "bond_yields", curve = true, real_salary_growth = 0.01 }'
    firm.settings.write_text(f'name = "Supplied"\nprojections.rpi = 0.03\nbases.gilts = {basis}\n')
    (firm.scheme / "projections").mkdir()
    rows = [f"{year},active,rpi,{1e5 * 1.01**year},{200.0 * year},{4e5 if year == 1 else ''}" for year in range(1, 51)]
    rows += [f"{year},pensioner,,{3e5 * 0.93**year},," for year in range(1, 41)]
    table = "\n".join(["year,status,index,payments,accrual,payroll", *rows, ""])
    (firm.scheme / f"projections/{START}.csv").write_text(table)


EXAMPLES = {"plain": lambda firm, each=None: None, "uk": uk, "australia": australia, "supplied": supplied}
