"""A fund's accounts year by year, and everything else that an asset valuation method is given to work with.

These accounts are called the fund's history. A method is a function that takes a `MethodContext` and generates the
value of the assets at each date of the history.

`catalogue.py` lists the methods. Their arithmetic is on terms: a `Term` is a number that carries its own formula
and inputs. A figure is a term that has been recorded under a name (its measure), so that a user can trace its working.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import pairwise
from typing import Any

from fundline.models.assets.holdings import MissingInput, Securities
from fundline.models.lineage.terms import Term

# A method's result is the value of the assets at each date of the history, oldest first.
Values = Iterator[Term]


@dataclass(frozen=True)
class FundYear:
    """One row of a fund's history: its balances at a date, and its cash flows in the period that ends then.

    `year["market_value"]` gives an item, or raises `MissingInput` if the history does not have it. Periods are a year
    long, except at the end of a history, which may have part of a year and then a sudden shock that takes no time.
    """

    date: date
    items: Mapping[str, Term]  # by column of the history, in the fund's currency
    length: float = 1.0  # in years; nil for a sudden shock
    # Gives 1 plus a named asset class's total return over the period. Only a period that is estimated from the market,
    # after the last accounts, has this function.
    growth: Callable[[str], Term] | None = None

    @property
    def label(self) -> str:
        """The text that marks this period's items in a formula, as in `market_value[2021-12-31]`."""
        return str(self.date) if self.length else "shocked"

    def __getitem__(self, name: str) -> Term:
        if name not in self.items:
            raise MissingInput(f"{name} at {self.date}")
        return self.items[name].named(f"{name}[{self.label}]")

    @property
    def new_money(self) -> Term:
        """The period's contributions, less its benefits and any expenses."""
        net_cash_flow = self["contributions"] - self["benefits"]
        if "expenses" in self.items:
            return net_cash_flow - self["expenses"]
        return net_cash_flow

    @property
    def unrealised_appreciation(self) -> Term:
        return self["market_value"] - self["book_value"]

    def pro_rata(self, yearly: Term) -> Term:
        """Scale a yearly rate or share in proportion to the period's length."""
        return yearly if self.length == 1 else yearly * self.length

    def mean_invested(self, opening: Term) -> Term:
        """Return the mean amount invested over the period: the opening value plus half of the new money."""
        return opening + self.new_money / 2


def investment_return(previous: FundYear, year: FundYear) -> Term:
    """Return a period's income and gains, realised or not: the rise in market value, less the new money."""
    return year["market_value"] - previous["market_value"] - year.new_money


def market_yield(previous: FundYear, year: FundYear) -> Term:
    """Return a period's investment return as a fraction of the mean amount invested, at market value."""
    return investment_return(previous, year) / year.mean_invested(previous["market_value"])


def citing(value: Term, *settings: Term) -> Term:
    """Add settings to a value's inputs, so that its trace shows them although they do not appear in its formula."""
    inputs = dict(value.inputs)
    for setting in settings:
        inputs.update(setting.inputs)
    return replace(value, inputs=inputs)


def _no_securities() -> Securities:
    raise MissingInput("a holdings file")


def _no_share_index(month: date) -> Term:
    raise MissingInput("a share price index")


@dataclass
class MethodContext:
    """The history and settings that one run of an asset valuation method reads, and the place for its working.

    A method must produce the value for one of `years` before it reads the next year. The tests in `comparison.py` rely
    on that: they use each value to set the next year's contributions, and only then append that year.
    """

    years: list[FundYear]
    # Gives a setting by name: a term, a word, a flag or a table of terms, or None if it has no value.
    setting: Callable[[str], Any]
    # Records a term as a figure, given the name of its measure and its period.
    record: Callable[[str, Term, FundYear], Term]
    # These two give the holdings and transactions, and the share price index at a month end. They are functions so that
    # only a method that needs the data fails for the lack of it.
    securities: Callable[[], Securities] = _no_securities
    share_index: Callable[[date], Term] = _no_share_index
    # Gives the valuation rate that was in force on a past date, or None to use the setting `interest`.
    interest_at: Callable[[date], Term | None] = lambda day: None
    # The whole history as it really was, if `years` is a test's altered copy.
    actual_years: Sequence[FundYear] = ()
    # The write-ups that a method takes off the next year's contributions, by the date of the write-up.
    offsets: dict[date, Term] = field(default_factory=dict)
    # Sentences for the user. They are the keys of a dict, so that each is kept once and in order.
    notes: dict[str, None] = field(default_factory=dict)

    def required_setting(self, name: str) -> Term:
        """Return a setting that is a number, or raise `MissingInput` if it has no value."""
        setting = self.setting(name)
        if setting is None:
            raise MissingInput(f"the setting {name}")
        assert isinstance(setting, Term)
        return setting

    def interest_after(self, previous: FundYear) -> Term:
        """Return the valuation rate for the period that follows `previous`: the rate in force as that period opened."""
        return self.interest_at(previous.date) or self.required_setting("interest")

    def judgements_within(self, name: str, previous: FundYear | None, year: FundYear) -> list[Term]:
        """Return the entries of a dated setting, such as `adjustments`, that fall after `previous` and up to `year`."""
        start = previous.date if previous else date.min
        by_date = self.setting(name) or {}
        return [judgement for day, judgement in by_date.items() if start < date.fromisoformat(day) <= year.date]

    def record_figure(self, measure: str, year: FundYear, term: Term | float) -> Term:
        """Record a step of the working as a figure, and return a term that stands for it in later formulas."""
        return self.record(measure, Term.of(term), year).named(f"{measure}[{year.label}]")

    def periods(self) -> Iterator[tuple[FundYear, FundYear]]:
        """Return the pair `(previous, year)` for every row of the history after the first."""
        return pairwise(self.years)

    def note(self, sentence: str) -> None:
        """Add a sentence to the notes for the user, unless it is there already."""
        self.notes[sentence] = None
