"""The kinds of value that keys under [benefits] in scheme.toml take: how each is read, its limits, and its unit.

Each kind is a type for pydantic. Within it, a validator reads or checks the value, `Field` sets limits, `Unit` says how
reports print the value, and `written_as` tells a text editor which spellings to accept.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime
from fractions import Fraction
from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from fundline.models.liabilities.benefits import AmountsByDate
from fundline.models.lineage.measures import MONEY
from fundline.pipelines.settings import toml_model
from fundline.pipelines.settings.benefit_tables import Unit
from fundline.pipelines.settings.rates import DECIMAL_PATTERN, decimal
from fundline.pipelines.settings.toml_model import Day, OneOrTable, Points, scale, written_as

_COMMON_YEAR = 2001  # it has no 29 February
_DECIMAL_OR_FRACTION = rf"{DECIMAL_PATTERN}|^[-+\d\s_]+/[\d\s_]+$"


def _share_of_salary(highest: float, example: str) -> Callable[[object], float]:
    """Makes a reader of a share of salary from nil to `highest`. It may be written as a fraction, such as "1/60"."""

    def read(written: object) -> float:
        with suppress(ValueError, ZeroDivisionError):
            text = str(written).replace(" ", "")
            share = float(Fraction(text)) if "/" in text else decimal(written)
            if 0 <= share <= highest:
                return share
        raise ValueError(f"should be a share of salary up to {highest:g}, such as {example}")

    return read


def parse_day_of_year(written: object) -> date:
    """Reads "1 April", "1 Apr" or "04-01" as that day in an arbitrary year. In "04-01" the month is first."""
    text = f"{written:%m-%d}" if isinstance(written, date) else str(written).strip()
    for layout in ("%m-%d", "%d %B", "%d %b"):
        with suppress(ValueError):
            return datetime.strptime(f"{_COMMON_YEAR} {text}", f"%Y {layout}").date()
    raise ValueError('should be a day that every year has, such as "1 April"')


def month_and_day(written: str) -> tuple[int, int]:
    """Reads "1 April" as (4, 1)."""
    day = parse_day_of_year(written)
    return day.month, day.day


def amounts_by_date(written: float | dict[str, float] | None) -> AmountsByDate:
    """Reads one amount for all time, or a table of amounts by the day from which each applies."""
    if not isinstance(written, dict):
        return () if written is None else ((date.min, written),)
    return tuple(sorted((date.fromisoformat(day), amount) for day, amount in written.items()))


def _rising_with_years(by_years: dict[str, float]) -> dict[str, float]:
    """Checks a table of the whole reduction or uplift for some numbers of years early or late."""
    changes = scale({"0": 0.0} | by_years).values
    if changes[0] or len(changes) < 2:
        raise ValueError("should give the change for 1 year or more, and none for 0 years")
    if changes[1] >= 1:
        raise ValueError("should give each change as a share of the pension, so write a factor of 1.08 as 0.08")
    if any(later <= earlier for earlier, later in pairwise(changes) if earlier):
        raise ValueError("should give the whole change for that many years, which rises, as in { 1 = 0.05, 5 = 0.25 }")
    return by_years


def _day_in_words(written: object) -> str:
    day = parse_day_of_year(written)
    return f"{day.day} {day:%B}"


def _plain_name(name: str) -> str:
    if not re.fullmatch("[A-Za-z0-9_]+", name) or name == "lump_sum":
        raise ValueError("should be named with letters, digits and _, and not lump_sum")
    return name


Name = Annotated[str, AfterValidator(_plain_name), written_as("^[A-Za-z0-9_]+$")]  # names a section or a tranche
DayOfYear = Annotated[str, BeforeValidator(_day_in_words)]
Month = Annotated[int, Unit("month")]
Years = Annotated[int, Unit("years")]
Age = Annotated[int, Field(ge=40, le=80), Unit("whole")]
Rate = Annotated[toml_model.Rate, Unit("rate")]
Reduction = Annotated[Rate, Field(ge=0)]
Share = Annotated[toml_model.Share, Unit("rate")]
Multiple = Annotated[float, Unit("multiple")]
CommutationFactor = Annotated[Multiple, Field(ge=1, le=60)]
CommutationFactors = OneOrTable[CommutationFactor, Points[CommutationFactor]]  # for all ages, or by age
# Each of these two is a compound yearly rate, or a table of the whole change by number of years.
_WholeReduction = Annotated[float, BeforeValidator(decimal), Field(ge=0, lt=1), Unit("rate")]
_WholeUplift = Annotated[float, BeforeValidator(decimal), Field(ge=0, le=10), Unit("rate")]
EarlyReduction = OneOrTable[Reduction, Annotated[Points[_WholeReduction], AfterValidator(_rising_with_years)]]
LateUplift = OneOrTable[Reduction, Annotated[Points[_WholeUplift], AfterValidator(_rising_with_years)]]
_YearlyAmount = Annotated[float, Field(ge=100), Unit(MONEY)]
YearlyAmounts = OneOrTable[_YearlyAmount, Annotated[dict[Day, _YearlyAmount], Field(min_length=1)]]
AccrualRate = Annotated[
    float,
    BeforeValidator(_share_of_salary(0.1, '"1/60"')),
    written_as(_DECIMAL_OR_FRACTION, minimum=0, maximum=0.1),
    Unit("fraction"),
]
LumpSumRate = Annotated[  # a proportion of salary, for each year of service
    float,
    BeforeValidator(_share_of_salary(0.5, "0.15")),
    written_as(_DECIMAL_OR_FRACTION, minimum=0, maximum=0.5),
    Unit("rate"),
]
