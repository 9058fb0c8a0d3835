"""How old a market observation is on the date that it serves, and the findings that say so.

Ages are in business days, which are counted as weekdays: Fundline has no calendar of holidays. It leaves out only the
bank holidays on which a month can end, so that a month whose data is complete draws no warning. Those are Good Friday,
Easter Monday and, for sterling, the last Mondays of May and August.
"""

from datetime import date, timedelta
from functools import lru_cache

import numpy as np
from dateutil.easter import easter

from fundline.checks.findings import Finding, Severity
from fundline.models.dates import month_end
from fundline.pipelines.market.citing import Row

_ONE_DAY = timedelta(days=1)


@lru_cache(maxsize=4096)
def business_days(after: date, up_to: date, currency: str) -> int:
    """Count the business days after one date, up to and including another. From a Friday to the Sunday it is nil."""
    if up_to <= after:
        return 0
    holidays = [day for year in range(after.year, up_to.year + 1) for day in _month_end_holidays(year, currency)]
    return int(np.busday_count(after + _ONE_DAY, up_to + _ONE_DAY, holidays=holidays))


def closing_date(day: date, currency: str) -> date:
    """The month's end, if no business day of the month comes after `day`, and otherwise `day` itself."""
    return day if business_days(day, month_end(day), currency) else month_end(day)


def _month_end_holidays(year: int, currency: str) -> list[date]:
    easter_day = easter(year)
    holidays = [easter_day - 2 * _ONE_DAY, easter_day + _ONE_DAY]
    if currency == "GBP":
        last_days = (date(year, 5, 31), date(year, 8, 31))
        holidays += [day - day.weekday() * _ONE_DAY for day in last_days]  # Monday is weekday 0
    return holidays


def age_of(row: Row, day: date) -> int:
    """Return the age on `day`, in business days, of the observation that `row` is part of."""
    return business_days(row["date"], day, row["currency"])


def in_business_days(count: int) -> str:
    return "1 business day" if count == 1 else f"{count} business days"


def age_warnings(row: Row, day: date) -> list[Finding]:
    """Return a warning if an observation is older than the day that it serves, and otherwise nothing."""
    age = age_of(row, day)
    if not age:
        return []
    problem = f"{row['name']} for {day} is that of {row['date']}, which is {in_business_days(age)} old"
    return [_finding(row, problem, f"Add data for {day}, unless the market was closed.", "warning", check="age")]


def too_old(row: Row, day: date, most_days: int) -> Finding:
    """Return the error for a day whose latest observation is more than `most_days` calendar days before it."""
    problem = (
        f"there is no {row['name']} for {day}, or for the {most_days} days before: "
        f"the latest is that of {row['date']}, which is {in_business_days(age_of(row, day))} old"
    )
    remedy = "Add daily data that reaches that day, or raise checks.stale_after_days in fundline.toml."
    return _finding(row, problem, remedy, "error", check=None)


def _finding(row: Row, problem: str, remedy: str, severity: Severity, check: str | None) -> Finding:
    return Finding(
        problem,
        remedy,
        file=row["file"],
        sheet=row["sheet"],
        rows=(row["row"],),
        severity=severity,
        kind="plausibility",
        check=check,
    )
