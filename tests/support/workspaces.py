"""A small invented scheme in a market so steady that results can be worked out by hand."""

import contextlib
import io
import json
import math
import re
import shutil
import sys
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pytest

from fundline.models.dates import month_ends
from fundline.pipelines.cli.main import main
from fundline.pipelines.demo.market import write_curve_workbook, write_ons_series
from support import reference
from support.plain_scheme import INFLATION, INTEREST, MEMBERS, RULES, START

REPOSITORY = Path(__file__).parents[2]
SHARED = REPOSITORY.parent / "shared"
COMMAND = shutil.which("fundline", path=Path(sys.executable).parent)
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="publishers' files are not at ../shared")

MONTHS = month_ends(date(2020, 11, 30), date(2023, 3, 31))
TERMS = [half / 2 for half in range(1, 51)]
FIRMS = re.compile("assets|market_value|liability|surplus|funding_level|schemes|total_deficit|stressed")
HEADINGS = "member_id,status,sex,date_of_birth,date_joined,salary,pension_old,pension_new"

SCHEME = """\
name = "Invented Scheme"

[benefits]
retirement_age = 65
accrual = "1/60"
accruing_tranche = "new"
spouse_fraction = 0.5
tranches.old = { revaluation = { index = "rpi", cap = 0.05 }, increase = { fixed = 0.0 } }
tranches.new = { revaluation = { index = "rpi", cap = 0.025 }, increase = { index = "rpi", floor = 0.0, cap = 0.05 } }

[mortality]
male = { table = "men.csv", age_rating = -1 }
female = { table = "women.csv" }

[demographics]
proportion_married = 0.8
husband_older_by = 3

[bases.gilts]
method = "bond_yields"
curve = true
real_salary_growth = 0.01
"""


def expected_after(months, rates):
    """The liability then, with the payments so far, if all goes as expected and the rates then change."""
    years, before, after = months / 12, reference.flat(INTEREST, INFLATION, INFLATION + 0.01), reference.flat(*rates)
    paths = [lambda t, a=a, b=b: a(min(t, years)) * b(max(t - years, 0)) for a, b in zip(before, after, strict=True)]

    def with_accrual(member):
        if member["status"] != "active":
            return member
        served = min(years, max(65 - reference.exact_years(member["date_of_birth"], START), 0))
        earned = member["salary"] / 60 * reference.exact_years(member["date_joined"], START)
        return member | {"pension_new": member.get("pension_new", earned) + member["salary"] / 60 * served}

    return sum(reference.value_member(with_accrual(each), START, RULES, *paths) for each in MEMBERS) / before[0](years)


def extract_text(members=MEMBERS):
    rows = (",".join(str(member.get(name, "")) for name in HEADINGS.split(",")) for member in members)
    return "\n".join([HEADINGS, *rows, ""])


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


def fundline(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return Result(status, out.getvalue(), err.getvalue())


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def nodes(tree):
    yield tree
    for below in tree["inputs"]:
        yield from nodes(below)


class Firm:
    def __init__(self, root):
        self.root = root
        self.market = root / "market"
        self.scheme = root / "schemes" / "one"
        self.settings = self.scheme / "scheme.toml"
        self.extract = self.scheme / "members" / f"{START}.csv"

    def create(self):
        self.market.mkdir(parents=True)
        self.extract.parent.mkdir(parents=True)
        (self.root / "fundline.toml").write_text('name = "Invented Firm"\n[reports]\nengine = "embedded"\n')
        self.settings.write_text(SCHEME)
        self.extract.write_text(extract_text())
        self.statements((START, "equities", 2e6), (START, "fixed_gilts", 2e6), (START, "index_linked_gilts", 3e6))
        for name, rates in (("men", reference.MEN), ("women", reference.WOMEN)):
            (self.scheme / f"{name}.csv").write_text("age,qx\n" + "".join(f"{x},{q!r}\n" for x, q in rates.items()))
        for curve in ("nominal", "real"):
            self.curves(curve)
        rows = ["date,series,value"]
        for number, month in enumerate(MONTHS):
            rows.append(f"{month},equity_total_return_index,{1000 * 1.01**number!r}")
            rows.append(f"{month},equity_dividend_yield,0.0292")
        (self.market / "equities.csv").write_text("\n".join([*rows, ""]))
        self.rpi()
        return self

    def curves(self, curve, months=MONTHS, name=None, change=None):
        rate = math.log(1 + INTEREST) - (math.log(1 + INFLATION) if curve == "real" else 0)
        rates = {month: [100 * rate] * len(TERMS) for month in months}
        if change:
            change(rates)
        write_curve_workbook(self.market / f"{name or curve}.xlsx", curve, TERMS, rates)

    def rpi(self, months=MONTHS, name="rpi", released=date(2023, 4, 19), revised=None):
        # Large, so that publishing to one decimal place loses nothing.
        levels = {month: 1e9 * (1 + INFLATION) ** (MONTHS.index(month) / 12) for month in months}
        levels = {month: level * (revised or {}).get(month, 1) for month, level in levels.items()}
        write_ons_series(self.market / f"{name}.csv", "CHAW", levels, released)

    def statements(self, *rows):
        lines = ["date,asset_class,market_value", *(",".join(map(str, row)) for row in rows), ""]
        (self.scheme / "assets.csv").write_text("\n".join(lines))

    def copy_scheme(self, name, settings):
        folder = shutil.copytree(self.scheme, self.scheme.with_name(name))
        (folder / "scheme.toml").write_text(settings)
        return folder

    def add(self, toml):
        self.settings.write_text(self.settings.read_text() + toml)

    def add_to_firm(self, toml):
        with (self.root / "fundline.toml").open("a") as settings:
            settings.write(toml)

    def __call__(self, *arguments):
        return fundline("-w", self.root, *arguments)

    def run(self, first, last=None, reports=False):
        return self("run", "--from", first, "--to", last or first, *([] if reports else ["--no-reports"]))

    def figures(self, *narrowing):
        return self("figures", "--json", *narrowing).json

    def month(self, month, scheme="one"):
        """A scheme's figures and the market's, or with None the firm's, as a function of measure, basis and part."""
        figures = self.figures("--month", month)
        listed = [each for each in figures if each["scheme"] == scheme]
        listed += [each for each in figures if scheme and not each["scheme"] and not FIRMS.match(each["measure"])]
        found = {(each["measure"], each["basis"], each["part"]): each for each in listed}
        assert len(found) == len(listed)
        return lambda measure, basis=None, part=None, field="value": found[measure, basis, part][field]

    def valued(self, month):
        result = self.run(month)
        assert result.status == 0, result.err
        return self.month(month)

    def pages(self, months="[0-9]*"):
        return {path.relative_to(self.root): path.read_bytes() for path in self.root.glob(f"output/{months}/**/*.html")}

    def id(self, month="2022-02", measure="funding_level"):
        return self.month(month)(measure, "gilts", field="id")

    def lose_files(self):
        for folder in ("market", "schemes"):
            shutil.rmtree(self.root / folder)
        (self.root / "fundline.toml").unlink()
