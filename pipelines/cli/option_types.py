"""Converts the text of an option to its value: a month, a rate, an allocation and so on. This imports nothing heavy.

The functions here are given to argparse as an option's `type`.
"""

import calendar
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from datetime import UTC, date, datetime
from typing import TypeVar

from fundline.pipelines.settings import rates

T = TypeVar("T")

_MONTH_FROM_1970 = r"(19[7-9]|2\d\d)\d-(0[1-9]|1[0-2])"


def option_type(convert: Callable[[str], T]) -> Callable[[str], T]:
    """Wrap a converter so that argparse prints the text of its `ValueError`, after the text that the user typed."""

    def convert_option(text: str) -> T:
        try:
            return convert(text)
        except ValueError as error:
            raise ArgumentTypeError(f"{text!r} {error}") from None

    return convert_option


# These numbers are written just as they are in the settings.
rate = option_type(rates.rate)
share = option_type(rates.share)
decimal = option_type(rates.decimal)


@option_type
def month(text: str) -> date:
    """Return the last day of a month that is written as 2022-09."""
    if not re.fullmatch(_MONTH_FROM_1970, text):
        raise ValueError("is not a month from 1970 on; write it as 2022-09")
    year, month_number = map(int, text.split("-"))
    _, last_day = calendar.monthrange(year, month_number)
    return date(year, month_number, last_day)


@option_type
def day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ValueError("is not a date; write it as 2021-12-31") from None


@option_type
def moment(text: str) -> datetime:
    """Return a time in UTC, with no zone attached.

    The text is taken to be in UTC unless it names another zone. A date alone means the end of that day.
    """
    has_time = len(text) > len("2024-03-31")
    try:
        time = datetime.fromisoformat(text if has_time else f"{text}T23:59:59.999999")
        if time.tzinfo:
            return time.astimezone(UTC).replace(tzinfo=None)
        return time
    except (ValueError, OverflowError):
        raise ValueError("is not a date or time; write it as 2024-03-31 or 2024-03-31T14:30") from None


@option_type
def words(text: str) -> str:
    """Return free text, such as a name or a reason, on one line with single spaces."""
    one_line = " ".join(text.split())
    if not one_line or not one_line.isprintable():
        raise ValueError("should be some words")
    return one_line


@option_type
def portfolio(text: str) -> dict[str, float]:
    """Return the share of each asset class, from text such as equities=0.8,cash=0.2. The shares must add up to 1."""
    entries = text.split(",")
    if not all("=" in entry for entry in entries):
        raise ValueError("should be written as equities=0.8,cash=0.2")
    shares = {}
    for entry in entries:
        asset_class, _, share_text = entry.partition("=")
        shares[asset_class.strip()] = rates.share(share_text)
    if len(shares) < len(entries):
        raise ValueError("names an asset class twice")
    return rates.whole_portfolio(shares)


def whole_number(low: int, high: int) -> Callable[[str], int]:
    """Return the type of an option that takes a whole number from `low` to `high` inclusive."""

    @option_type
    def convert(text: str) -> int:
        if not text.isdecimal() or not low <= int(text) <= high:
            raise ValueError(f"is not a whole number from {low} to {high}")
        return int(text)

    return convert
