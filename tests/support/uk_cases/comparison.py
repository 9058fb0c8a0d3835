"""Values a scheme through Fundline's public API, and by following each member."""

from dataclasses import dataclass
from datetime import timedelta
from functools import cache

import polars as pl
import tomli_w

from fundline.pipelines import api
from support.every_rule.settings import values
from support.reference import exact_years
from support.uk_cases.facts import FILES, MARKET

IN_TOTAL, FOR_A_MEMBER, UNDER_AGE = 0.001, 0.005, 90
FOR_ACCRUAL = 0.005
COLUMNS = {
    "service.csv": ["age", "withdrawal", "ill_health", "retirement", "retirement_on_birthday"],
    "scale.csv": ["age", "scale"],
}


@dataclass
class Comparison:
    members: list
    found: list
    expected: list
    ages: list
    accrual_found: float
    accrual_expected: float
    actives_leave: bool

    @property
    def accrual(self):
        return difference(self.accrual_found, self.accrual_expected)

    def accrual_differs(self):
        allowed = FOR_ACCRUAL * abs(self.accrual_expected)
        if self.actives_leave:
            # The current unit cost is a year's rise in the actives' whole value, so it carries that value's error.
            values = zip(self.members, self.expected, strict=True)
            allowed += IN_TOTAL * sum(value for member, value in values if member["status"] == "active")
        return not abs(self.accrual_found - self.accrual_expected) <= allowed

    def describe_accrual(self):
        amounts = f"Fundline {self.accrual_found:,.0f}, calendar {self.accrual_expected:,.0f}"
        return f"{self.accrual:+.3%}: {amounts}: the cost of a year's accrual"

    @property
    def total(self):
        return difference(sum(self.found), sum(self.expected))

    def by_member(self):
        """(difference, member, Fundline's value, the calendar's) for members under 90, with the largest first."""
        rows = zip(self.members, self.found, self.expected, self.ages, strict=True)
        rows = [(difference(found, right), each, found, right) for each, found, right, age in rows if age < UNDER_AGE]
        return sorted(rows, key=lambda row: -abs(row[0]))

    def faults(self):
        lines = [describe(*row) for row in self.by_member() if not abs(row[0]) <= FOR_A_MEMBER]
        if self.accrual_differs():
            lines.append(self.describe_accrual())
        return lines if abs(self.total) <= IN_TOTAL else [f"{self.total:+.3%} in total", *lines]


def difference(found, expected):
    return (found - expected) / max(abs(expected), 0.01)


def describe(difference, member, found, expected):
    data = " ".join(f"{key}={value}" for key, value in member.items() if value is not None)
    return f"{difference:+.3%}: Fundline {found:,.0f}, calendar {expected:,.0f}: {data}"


@cache
def market_to(at):
    """At the end of March, that includes the section 148 order of 6 April."""
    latest = at + timedelta(6)
    rows = [(day, name, value) for name, series in MARKET.items() for day, value in series.items() if day <= latest]
    return pl.DataFrame(rows, ["date", "series", "value"], orient="row")


def write(folder, scheme):
    for name, table in FILES.items():
        rows = [(age, *values) if isinstance(values, tuple) else (age, values) for age, values in table.items()]
        lines = [COLUMNS.get(name, ["age", "qx"]), *rows]
        (folder / name).write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    (folder / "scheme.toml").write_text(tomli_w.dumps(scheme.settings()))
    return folder / "scheme.toml"


def compare(folder, scheme, members):
    extract = pl.DataFrame(members, infer_schema_length=None)
    valuation = api.Valuation(api.Scheme(write(folder, scheme)), extract, scheme.at, market=market_to(scheme.at))
    result = valuation.on(**scheme.basis)
    found = result.members()["liability"].to_list()
    accrual = result.figures().filter(pl.col("part").is_null(), measure="accrual_cost")["value"].sum()
    followed = [values(each, scheme.settings(), scheme.basis, scheme.at, FILES, MARKET) for each in members]
    expected, costs = zip(*followed, strict=True)
    ages = [exact_years(each["date_of_birth"], scheme.at) for each in members]
    return Comparison(members, found, list(expected), ages, accrual, sum(costs), "actives_leave" in scheme.rules)
