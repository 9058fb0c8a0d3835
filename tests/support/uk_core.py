"""Rules, members and past prices for hand-worked tests of the UK's rules, on the defaults of `core.py`."""

from datetime import date

from fundline.models.economy.index import Index
from fundline.models.economy.outlook import AT_EXTRACT, Experience
from fundline.models.liabilities.indexation import IncreaseDate, Indexation
from support.core import months_later, past_prices, valued, yearly

APRIL = IncreaseDate(month=4, day=1, reference_month=9)
BY_ORDERS = Indexation("statutory", floor=0.0, cap=0.05)
EACH_APRIL = Indexation("cpi", on=APRIL)

# Invented. Prices rose by 2% a year up to September 2020, then by 10% to September 2021, and have been level since.
PRICES = past_prices({-45.25: 1 / 1.1 / 1.02**44, -1.25: 1 / 1.1, -0.25: 1, 0: 1})
HISTORY = {"statutory": PRICES, "cpi": PRICES}


def born(year, month, day, status="deferred", sex="M", **more):
    return {"status": status, "sex": sex, "date_of_birth": date(year, month, day), **more}


def later(months, inflation=0.0, salary_growth=0.0) -> Experience:
    """As `months_later`, with the statutory index too."""
    experience = months_later(months, inflation, salary_growth)
    prices: dict[str, Index] = {**experience.prices, "statutory": experience.prices["cpi"]}
    return Experience(prices, experience.salaries)


def payments(section, members, demography=None, on=None, after=AT_EXTRACT, history=HISTORY):
    """The payments for past service in each year from the valuation date."""
    return yearly(valued(section, members, demography, on, after, history).past_service)


def pension_at_65(*arguments, **more):
    """The yearly amount of a level pension that starts at 65, and so is paid three times."""
    return sum(payments(*arguments, **more)) / 3
