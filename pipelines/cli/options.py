"""The kinds of value that options take. This imports nothing heavy."""

import calendar
import re
from argparse import ArgumentParser, ArgumentTypeError, _ActionsContainer
from collections.abc import Callable
from datetime import UTC, date, datetime
from typing import TypeVar

from fundline.pipelines.settings import rates

T = TypeVar("T")
AddStudy = Callable[[str, str], ArgumentParser]  # from a study's name and purpose, with the options that all have


def checked(convert: Callable[[str], T]) -> Callable[[str], T]:
    def converted(text: str) -> T:
        try:
            return convert(text)
        except ValueError as error:
            raise ArgumentTypeError(f"{text!r} {error}") from None

    return converted


@checked
def month(text: str) -> date:
    if not re.fullmatch(r"(19[7-9]|2\d\d)\d-(0[1-9]|1[0-2])", text):
        raise ValueError("is not a month from 1970 on; write it as 2022-09")
    year, number = map(int, text.split("-"))
    return date(year, number, calendar.monthrange(year, number)[1])


@checked
def day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ValueError("is not a date; write it as 2021-12-31") from None


@checked
def moment(text: str) -> datetime:
    """In UTC, unless it says otherwise. A date is the end of that day."""
    try:
        when = datetime.fromisoformat(text if len(text) > len("2024-03-31") else f"{text}T23:59:59.999999")
        return when.astimezone(UTC).replace(tzinfo=None) if when.tzinfo else when
    except (ValueError, OverflowError):
        raise ValueError("is not a date or time; write it as 2024-03-31 or 2024-03-31T14:30") from None


@checked
def words(text: str) -> str:
    if not text.strip() or not "".join(text.split()).isprintable():
        raise ValueError("should be some words")
    return " ".join(text.split())


@checked
def portfolio(text: str) -> dict[str, float]:
    pairs = [pair.partition("=") for pair in text.split(",")]
    if not all(equals for _, equals, _ in pairs):
        raise ValueError("should be written as equities=0.8,cash=0.2")
    shares = {name.strip(): rates.share(share) for name, _, share in pairs}
    if len(shares) < len(pairs):
        raise ValueError("names an asset class twice")
    return rates.whole_portfolio(shares)


def whole(low: int, high: int) -> Callable[[str], int]:
    def within(text: str) -> int:
        if not text.isdecimal() or not low <= int(text) <= high:
            raise ValueError(f"is not a whole number from {low} to {high}")
        return int(text)

    return checked(within)


def add_rates(command: _ActionsContainer, required: bool, **meanings: str) -> None:
    for name, meaning in meanings.items():
        flag = f"--{name.replace('_', '-')}"
        command.add_argument(flag, type=checked(rates.rate), required=required, metavar="R", help=meaning)
