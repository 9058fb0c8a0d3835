"""The assumptions, what is known of past prices, and the law's own rates."""

import math
from calendar import monthrange
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from support.every_rule import days
from support.every_rule.days import YEARS

# The headline rates of inflation in September, in per cent: the RPI's from 1986, and the CPI's from 2010.
_RPI = "3.1 4.2 5.7 7.6 10.9 4.1 3.6 1.8 2.2 3.9 2.1 3.6 3.2 1.1 3.3 1.7 1.7 2.8 3.1 2.7 3.6 3.9 5.0 -1.4"
_CPI = "3.1 5.2 2.2 2.7 1.2 -0.1 1.0 3.0 2.4 1.7 0.5 3.1 10.1 6.7 1.7 3.8"
SEPTEMBERS = dict(enumerate(map(float, f"{_RPI} {_CPI}".split()), start=1986))
# GMP's fixed rate of revaluation, in per cent, for leavers from 6 April of each year.
GMP_RATES = {0: 8.5, 1988: 7.5, 1993: 7, 1997: 6.25, 2002: 4.5, 2007: 4, 2012: 4.75, 2017: 3.5, 2022: 3.25}


def for_sex(setting, sex):
    by_sex = isinstance(setting, dict) and "male" in setting
    return setting["male" if sex == "M" else "female"] if by_sex else setting


def by_age(setting, age):
    return np.interp(age, list(map(int, setting)), list(setting.values())) if isinstance(setting, dict) else setting


def gmp_rate(left):
    return GMP_RATES[max(year for year in GMP_RATES if year <= days.tax_year(left))] / 100


class Rises:
    """A factor for each calendar year."""

    def __init__(self, factors):
        self.factors, self._products = factors, np.cumprod(factors)

    def of(self, year):
        return self.factors[year - YEARS[0]]

    def after(self, year, last):
        """The product for the years after `year`, up to and including `last`."""
        return self._products[np.maximum(last, year) - YEARS[0]] / self._products[year - YEARS[0]]


@dataclass
class World:
    """Times are years from `at`, which is a month's end."""

    at: date
    mortality: dict  # by sex: q(age, calendar time)
    discount: float = 0.05
    inflation: float = 0.03
    salary_growth: float = 0.04
    pre_retirement_discount: float | None = None
    cpi_gap: float = 0.0
    past: dict = field(default_factory=dict)  # by index: its level at a time before `at`, with 1 at `at`
    section_148: dict = field(default_factory=dict)  # by year: the order of 6 April
    service: dict = field(default_factory=dict)  # by age: withdrawal, ill health, retirement, and on the birthday
    scale: object = None
    married: float | dict = 0.8
    married_at: str = "extract"
    age_gap: int = 3
    commuted: float = 0.0
    retire_at: str | int | dict = "due"
    deferred_retirement: dict = field(default_factory=dict)
    other_mortality: dict = field(default_factory=dict)  # like `mortality`, for each kind of life or band of pension

    def prices(self, index, time):
        future = (1 + self.inflation - self.cpi_gap * (index == "cpi")) ** time
        return np.where(time < 0, self.past[index](time), future) if index in self.past else future

    def before_retirement(self, time):
        return (1 + (self.pre_retirement_discount or self.discount)) ** -time

    def survival(self, sex, age, kind=None):
        """A function of time, which is 1 now. It also runs back, for a spouse since the member retired."""
        table = self.other_mortality.get(kind, self.mortality)[sex]
        birthdays = np.arange(max(math.floor(age) - 60, 0), 125) - age
        now = self.at.year + self.at.month / 12
        rates = [min(table(round(age + t), now + t), 1) for t in birthdays[:-1].tolist()]
        alive = np.append(1, np.cumprod(1 - np.array(rates, float)))
        alive /= np.interp(0, birthdays, alive)
        return lambda time: np.interp(time, birthdays, alive)

    def time_of(self, year, day_of_year):
        """The start of a day, counted in equal months from the end of `at`, as payments are."""
        month, day = divmod(day_of_year, 100)
        return year - self.at.year + (month - 1 - self.at.month + (day - 1) / 30.5) / 12

    def time_to_end_of(self, day):
        """The end of a date, counted in calendar months, with a share of its own month."""
        share = day.day / monthrange(day.year, day.month)[1]
        return day.year - self.at.year + (day.month - 1 - self.at.month + share) / 12

    def inflation_to(self, index, time):
        return self.prices(index, time) / self.prices(index, time - 1) - 1

    def last_september(self):
        return days.last_year_with(930, days.number(self.at))

    def septembers(self):
        """Each year's September rate: the headline one if it is known, and otherwise the CPI's."""
        rates = self.inflation_to("cpi", self.time_of(YEARS, 1001))
        for year, percent in SEPTEMBERS.items():
            if year <= self.last_september():
                rates[year - YEARS[0]] = percent / 100
        return rates

    def earnings_orders(self):
        """An order is known from the end of the March before it."""
        latest = days.last_year_with(331, days.number(self.at))
        known = {year: rate for year, rate in self.section_148.items() if year <= latest}
        return Rises(1 + np.array([known.get(year, self.salary_growth) for year in YEARS.tolist()]))

    def yearly_rises(self, rule, day_of_year, reference_month):
        """The rise on a day of each year, by the index for the year to the last such month that has ended by then."""
        if "fixed" in rule:
            return Rises(np.full(len(YEARS), 1 + rule["fixed"]))
        month = day_of_year // 100
        if rule["index"] == "statutory":
            return Rises(limited(rule, np.roll(self.septembers(), int(month <= 9))))
        months_before = (month - 1 - reference_month) % 12
        ends = self.time_of(YEARS, month * 100 + 1) - months_before / 12
        return Rises(limited(rule, self.inflation_to(rule["index"], ends)))

    def expected_rise(self, rule):
        """A year's rise that lies wholly in the future."""
        return 1 + rule["fixed"] if "fixed" in rule else limited(rule, self.inflation_to(rule["index"], 1))


def limited(rule, inflation):
    return 1 + np.clip(inflation + rule.get("margin", 0), rule.get("floor", -1), rule.get("cap", 1))
