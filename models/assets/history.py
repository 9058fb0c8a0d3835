"""A fund's accounts year by year, and what an asset valuation method has to work with."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from fundline.models.assets.holdings import Lacks, Securities
from fundline.models.lineage.terms import Term


@dataclass(frozen=True)
class Year:
    """Values at a date, with the flows since the one before. Only the last of a history can be short."""

    date: date
    items: Mapping[str, Term]
    length: float = 1.0  # nil for a sudden shock
    growth: Callable[[str], Term] | None = None  # of an asset class with its income, if the period is not from accounts

    @property
    def label(self) -> str:
        return str(self.date) if self.length else "shocked"

    def __getitem__(self, name: str) -> Term:
        if name not in self.items:
            raise Lacks(f"{name} at {self.date}")
        return self.items[name].named(f"{name}[{self.label}]")

    @property
    def new_money(self) -> Term:
        net = self["contributions"] - self["benefits"]
        return net - self["expenses"] if "expenses" in self.items else net

    @property
    def unrealised(self) -> Term:
        return self["market_value"] - self["book_value"]

    def share_of(self, yearly: Term) -> Term:
        return yearly if self.length == 1 else yearly * self.length

    def invested(self, opening: Term) -> Term:
        """On average over the period."""
        return opening + self.new_money / 2


def investment_return(before: Year, year: Year) -> Term:
    """Income and gains together, realised or not."""
    return year["market_value"] - before["market_value"] - year.new_money


def market_yield(before: Year, year: Year) -> Term:
    return investment_return(before, year) / year.invested(before["market_value"])


def reached(lengths: Sequence[float], shares: Sequence[float]) -> list[float]:
    """For each period, the sum of the yearly `shares` that have fallen due since it began."""
    ages = list(accumulate(reversed(lengths)))[::-1]
    return [round(float(each), 12) for each in np.interp(ages, range(len(shares) + 1), [0, *accumulate(shares)])]


def moving_weights(lengths: Sequence[float], shares: Sequence[float]) -> list[float]:
    """Of each period in an average whose `shares` run from the latest year back. A short period counts for less."""
    weights = [earlier - later for earlier, later in pairwise([*reached(lengths, shares), 0.0])]
    return [each / sum(weights) for each in weights]


def _without(what: str) -> Callable[..., Any]:
    def lacking(*_: object) -> Any:
        raise Lacks(what)

    return lacking


@dataclass
class Working:
    """A method yields a value for each of `years`, and reads none ahead: a test adds them as it goes.

    `setting` gives a parameter as it was set: a term, a word, a table of terms, or None. `record` makes a figure.
    """

    years: list[Year]
    setting: Callable[[str], Any]
    record: Callable[[str, Term, Year], Term]
    securities: Callable[[], Securities] = field(default=_without("a holdings file"))
    share_index: Callable[[date], Term] = field(default=_without("a share price index"))
    interest_at: Callable[[date], Term | None] = lambda day: None  # where the valuation rate has changed
    as_given: Sequence[Year] = ()  # the whole history, if `years` is to differ from it
    offsets: dict[date, Term] = field(default_factory=dict)  # taken off the next year's contributions
    notes: dict[str, None] = field(default_factory=dict)

    def given(self, name: str) -> Term:
        if (found := self.setting(name)) is None:
            raise Lacks(f"the setting {name}")
        assert isinstance(found, Term)
        return found

    def interest(self, before: Year) -> Term:
        """For the period after that: the rate that was assumed as it opened."""
        return self.interest_at(before.date) or self.given("interest")

    def dated(self, name: str, before: Year | None, year: Year) -> list[Term]:
        """The judgements that fall within a period."""
        first = before.date if before else date.min
        return [
            each for day, each in (self.setting(name) or {}).items() if first < date.fromisoformat(day) <= year.date
        ]

    def figure(self, measure: str, year: Year, term: Term | float) -> Term:
        return self.record(measure, Term.of(term), year).named(f"{measure}[{year.label}]")

    def periods(self) -> Iterator[tuple[Year, Year]]:
        return pairwise(self.years)

    def note(self, words: str) -> None:
        self.notes[words] = None


Values = Iterator[Term]
