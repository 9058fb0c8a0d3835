"""Says that a month's or a day's market observation is missing, and what file would supply it."""

from datetime import date

from fundline.checks.columns import CURVES, SERIES
from fundline.checks.findings import Finding
from fundline.models.dates import is_last_day

_USUAL_PUBLICATIONS = {
    "rpi": "the ONS series CHAW",
    "cpi": "the ONS series D7BT",
    "GBP nominal curve": "the Bank of England's nominal curve workbook",
    "GBP real curve": "the Bank of England's real curve workbook",
    "AUD cpi": "the RBA's table G1",
    "AUD nominal curve": "the RBA's table F17",
}


def missing_observation(name: str, day: date, last_month: date | None, has_real_curve: bool) -> Finding:
    """Return the error for a series or curve that has nothing to serve `day`, and whose data ends in `last_month`."""
    if last_month is None:
        problem = f"there is no {name}"
    elif last_month < day:
        problem = f"there is no {name} after {last_month:%Y-%m}"
    elif is_last_day(day):
        problem = f"there is no {name} for {day:%Y-%m}"
    else:
        problem = f"there is no {name} for {day}, or for any day since the end of the month before"
    if is_last_day(day):
        months = "every month" if last_month is None else "that month and every one"
        period = f"{months} up to the valuation"
    else:
        period = str(day)
    remedy = (
        f"Add {_file_wanted(name, has_real_curve)} to market/, covering {period}. "
        "`fundline manual market-data` says where market data comes from."
    )
    return Finding(problem, remedy, "market", kind="plausibility")


def in_another_currency(name: str, other_name: str, file: str | None) -> Finding:
    """Return the error for a series that a file has only under `other_name`, such as "USD cpi" for "cpi"."""
    wanted, _, series = name.rpartition(" ")
    held = other_name.rpartition(" ")[0]
    problem = f"has {series} in the currency {held or 'GBP'}, which cannot serve a scheme in {wanted or 'GBP'}"
    return Finding(problem, f"Export it in {wanted or 'GBP'} too.", file, kind="plausibility")


def _file_wanted(name: str, has_real_curve: bool) -> str:
    """Name the publication that has a series or curve, or else list the headings of a file that would do."""
    if name == "GBP nominal curve" and not has_real_curve:
        return "the Bank of England's nominal and real curve workbooks"  # nearly every use needs both
    if name in _USUAL_PUBLICATIONS:
        return _USUAL_PUBLICATIONS[name]
    table = CURVES if name.endswith(" curve") else SERIES
    # A name such as "AUD cpi" needs the optional ("rare") columns too, since the currency is one of them.
    starts_with_currency = name[:3].isupper()
    headings = [column.name for column in table.columns if starts_with_currency or not column.rare]
    return f"a file of {','.join(headings)}"
