"""An invented plan for a few widows, and a month-by-month calculation of it that shares no code with Fundline."""

from datetime import date

from support import reference
from support.plain_scheme import START

# Each is a whole age at the start, with a level pension and no spouse.
WIDOWS = [
    {"member_id": str(age), "status": "dependant", "sex": "F", "date_of_birth": date(2021 - age, 12, 31)}
    | {"pension_old": pension, "pension_new": 0}
    for age, pension in ((60, 40000), (70, 30000), (85, 20000))
]
ALIVE = reference.life_table(reference.WOMEN)
MONTHS = 12 * 70

SCHEDULE = """
[funding]
expenses = 6000

[funding.schedule]
one_off = { amount = 40000, on = 2022-06-15 }

[funding.schedule.recovery]
yearly_amount = 36000
paid = "quarterly"
starts = 2022-01-15
ends = 2030-12-31
increase = 0.05
first_increase = 2022-10-01
"""


def scheduled(month):
    """What SCHEDULE makes due in a month. January 2022 is month 1."""
    quarterly = 9000 * 1.05 ** ((month + 2) // 12) if month % 3 == 1 and month <= 108 else 0
    return quarterly + (40000 if month == 6 else 0)


def pensions(month, widows=WIDOWS):
    """The pensions expected at the start of a month."""
    ages = [START.year - widow["date_of_birth"].year for widow in widows]
    return sum(
        widow["pension_old"] / 12 * ALIVE(age + (month - 1) / 12) / ALIVE(age)
        for widow, age in zip(widows, ages, strict=True)
    )


def liabilities(rate, widows=WIDOWS):
    """The liability at the end of each month from 0, worked back from the last payment."""
    values = [0.0]
    for month in range(MONTHS, 0, -1):
        values.insert(0, pensions(month, widows) + values[0] / (1 + rate) ** (1 / 12))
    return values


def fund(opening, rate_in, paid_in=scheduled, paid_out=pensions, first=0):
    """The fund at the end of each month from `first`, by month. Cash flows fall in the middle of the month."""
    values = {first: opening}
    for month in range(first + 1, MONTHS + 1):
        growth = (1 + rate_in(month)) ** (1 / 12)
        values[month] = values[month - 1] * growth + (paid_in(month) - paid_out(month) - 500) * growth**0.5
    return values


def first_month(assets, liability, level=1):
    return next(month for month in assets if assets[month] >= level * liability[month])


def as_date(month):
    return 2022 + (month - 0.5) / 12


def signed(assets, liability, more="", table="funding", day=START, basis="gilts"):
    return (
        f'\n[{table}.valuation]\ndate = {day}\nbasis = "{basis}"\nassets = {assets}\nliability = {liability}\n{more}\n'
    )
