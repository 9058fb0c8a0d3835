"""Invented markets and funds, drawn from a seed, and a workspace in which to run them as a user would."""

import math
import random
from datetime import date

from fundline.models.dates import month_ends
from support import reference
from support.plain_scheme import MEMBERS, START
from support.workspaces import SCHEME, extract_text, fundline

MONTHS = month_ends(START, date(2022, 2, 28))
TERMS = (1, 5, 10, 20, 30, 40)
BENEFITS = SCHEME[: SCHEME.index("[bases.gilts]")]
GROWTH_INDICES = [f"{name}_total_return_index" for name in ("equity", "overseas_equity", "property")]
STATEMENT = ("date", "asset_class", "market_value", "duration", "inflation_duration", "interest_hedge")
STATEMENT += ("inflation_hedge",)


def csv_text(headings, rows):
    lines = (",".join(str(row.get(heading, "")) for heading in headings) for row in rows)
    return "\n".join([",".join(headings), *lines, ""])


def on_curve(premium, more=""):
    return f'{{ method = "bond_yields_plus", curve = true, premium = {premium}, real_salary_growth = 0.01{more} }}'


class Market:
    """Level curves that never move, with prices and growth assets rising just as those curves expect.

    The rates are continuously compounded. Change `curves` or `series` before running to make the market move.
    """

    def __init__(self, nominal, inflation, spread):
        self.nominal, self.inflation = nominal, inflation
        levels = {"nominal": nominal, "real": nominal - inflation, "corporate": nominal + spread}
        self.curves = {(name, month): dict.fromkeys(TERMS, level) for name, level in levels.items() for month in MONTHS}
        forces = {"rpi": inflation} | dict.fromkeys(GROWTH_INDICES, nominal)
        self.series = {
            (name, month): 100 * math.exp(force * number / 12)
            for name, force in forces.items()
            for number, month in enumerate(MONTHS)
        }

    @classmethod
    def drawn(cls, chance):
        return cls(chance.uniform(0.01, 0.05), chance.uniform(0.015, 0.04), chance.uniform(0.005, 0.02))

    def shift(self, since, term=None, **moves):
        """Moves the named curves from a month end onwards, at one term or at all."""
        for (name, month), rates in self.curves.items():
            for each in rates:
                if month >= since and term in (None, each):
                    rates[each] += moves.get(name, 0)
        return self

    def jump(self, since, **rises):
        for name, month in self.series:
            if month >= since:
                self.series[name, month] *= 1 + rises.get(name, 0)
        return self

    def shake(self, chance, size):
        """Moves each curve each month by up to `size`, with a smaller move at each term, and every index too."""
        for month in MONTHS[1:]:
            for term, scale in [(None, size), *((term, size / 4) for term in TERMS)]:
                moves = {name: chance.uniform(-scale, scale) for name in ("nominal", "real", "corporate")}
                self.shift(month, term, **moves)
            self.jump(month, rpi=chance.uniform(-size, size))
            self.jump(month, **{name: chance.uniform(-0.05, 0.05) for name in GROWTH_INDICES})
        return self

    def write(self, folder):
        folder.mkdir(exist_ok=True)
        spots = [
            {"date": month, "currency": "GBP", "curve": name, "term": term, "rate": f"{rate:.14f}"}
            for (name, month), rates in self.curves.items()
            for term, rate in rates.items()
        ]
        (folder / "curves.csv").write_text(csv_text(list(spots[0]), spots))
        levels = [{"date": month, "series": name, "value": level} for (name, month), level in self.series.items()]
        (folder / "series.csv").write_text(csv_text(list(levels[0]), levels))


def drawn_members(chance, statuses=("active", "deferred", "pensioner", "dependant")):
    return [member for status in statuses for member in chance.sample([m for m in MEMBERS if m["status"] == status], 3)]


def drawn_holdings(chance):
    """A holding of every class that the market prices. Each class of bonds may or may not have a stated duration."""
    growth = ("equities", "overseas_equities", "property", "cash")
    holdings = [{"asset_class": name} for name in growth]
    for name in ("fixed_gilts", "index_linked_gilts", "corporate_bonds"):
        holdings.append({"asset_class": name, "duration": chance.choice(["", round(chance.uniform(3, 28), 1)])})
    return [holding | {"market_value": chance.randrange(50_000, 400_000)} for holding in holdings]


def drawn_ldi(chance, by_hedge_ratios):
    holding = {"asset_class": "ldi", "market_value": chance.randrange(500_000, 900_000)}
    if by_hedge_ratios:
        return holding | {name: round(chance.uniform(0.2, 0.9), 2) for name in ("interest_hedge", "inflation_hedge")}
    return holding | {"duration": chance.randrange(35, 55), "inflation_duration": chance.randrange(10, 30)}


class Workspace:
    """A firm whose schemes are added one by one, and then run for three months."""

    def __init__(self, root, seed=0):
        self.root, self.chance = root, random.Random(seed)
        root.mkdir(parents=True, exist_ok=True)
        (root / "fundline.toml").write_text('name = "Invented Firm"\n[reports]\nengine = "embedded"\n')

    def add(self, name, members, holdings, bases, settings="", cash_flows=()):
        """`bases` gives each basis's table as TOML. The first is the solvency basis."""
        folder = self.root / "schemes" / name
        (folder / "members").mkdir(parents=True, exist_ok=True)
        tables = "".join(f"{basis} = {table}\n" for basis, table in bases.items())
        (folder / "scheme.toml").write_text(f"{BENEFITS}[bases]\n{tables}{settings}")
        (folder / "members" / f"{START}.csv").write_text(extract_text(members))
        for sex, rates in (("men", reference.MEN), ("women", reference.WOMEN)):
            (folder / f"{sex}.csv").write_text("age,qx\n" + "".join(f"{x},{q!r}\n" for x, q in rates.items()))
        (folder / "assets.csv").write_text(csv_text(STATEMENT, [{"date": START} | row for row in holdings]))
        if cash_flows:
            (folder / "cashflows.csv").write_text(csv_text(list(cash_flows[0]), cash_flows))
        return folder

    def __call__(self, *arguments):
        return fundline("-w", self.root, *arguments)

    def run(self, market, last=MONTHS[-1], reports=False):
        """Returns each figure's value by scheme, month, basis, measure and part."""
        market.write(self.root / "market")
        result = self("run", "--from", "2021-12", "--to", f"{last:%Y-%m}", *([] if reports else ["--no-reports"]))
        assert result.status == 0, result.err
        assert "analysis of change could not" not in result.err
        return {
            (row["scheme"], date.fromisoformat(row["date"]), row["basis"], row["measure"], row["part"]): row["value"]
            for row in self("figures", "--json").json
        }
