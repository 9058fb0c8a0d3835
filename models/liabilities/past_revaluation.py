"""The revaluation that deferred members have had so far, worked out for each from their own dates.

An extract (the file of members) may give a deferred pension as at leaving, or revalued to some day. Every such amount
is restated here to one footing: revalued to the extract's date, or to the day on which it was due if that has passed.

    restated amount = amount given * revaluation from leaving to that date / revaluation that the amount includes

For example, statutory revaluation of 29.2% is included in an amount of 6,460. The member passed pension age a year
earlier, when it was 25.3%. So the pension that was due is 6,460 * 1.253 / 1.292 = 6,265, before any uplift.

A tranche is a part of the pension with its own rules. `history` has each index up to the extract's date, with times in
years from then. Arrays and series have an item for each deferred member who has a pension in the tranche.
"""

from collections.abc import Mapping
from datetime import date, timedelta

import numpy as np
import polars as pl

from fundline.models.arrays import Floats, Ints
from fundline.models.dates import (
    ages_by_days_since_birth,
    birthdays_at,
    complete_years,
    day_number,
    months_between,
)
from fundline.models.economy.index import Index
from fundline.models.economy.index_names import RPI, SECTION_148, STATUTORY
from fundline.models.liabilities import gmp
from fundline.models.liabilities.benefits import Section, Tranche
from fundline.models.liabilities.indexation import IncreaseDate, Indexation
from fundline.models.liabilities.optional_columns import has_values, optional_column
from fundline.models.liabilities.orders import FIRST_LEAVING_DAY, Orders
from fundline.models.liabilities.pension_ages import last_age_revalued, late_factor

Needs = list[tuple[str, date]]  # the name of an index, and a day from which it must be known


def depends_on_leaving(members: pl.DataFrame, rules: Section, tranche: Tranche) -> bool:
    """Whether any deferred member's own dates could affect the tranche. `rules` are the section's, for that tranche."""
    rule = tranche.revaluation
    if rules.revalued_to or rules.late_retirement or rules.revalued_past_pension_age is False or tranche.gmp:
        return True
    if rule and rule.on:
        return True
    has_limits = rule is not None and rule.index is not None and rule.limited
    return has_values(members, "date_left") and (rules.pensions_at_leaving or has_limits)


class PastRevaluation:
    """One tranche's deferred members.

    rows            their positions among the section's members
    left            their dates of leaving. A member with none counts as leaving on the latest day that is safe
    born            their dates of birth
    is_still_rising whether their revaluation goes on after the extract's date
    """

    def __init__(self, members: pl.DataFrame, rules: Section, tranche: Tranche, at: date) -> None:
        """`rules` are the section's rules for this tranche, and `at` is the extract's date."""
        self._rules = rules
        self._tranche = tranche
        self._at = at
        has_deferred_pension = (pl.col("status") == "deferred") & (optional_column(members, tranche.column) > 0)
        deferreds = members.select(
            pl.int_range(pl.len()).alias("position"),
            "date_of_birth",
            optional_column(members, "date_left", pl.Date),
            optional_column(members, "retirement_age").fill_null(-1).cast(pl.Int64),
            male=(pl.col("sex") == "M").cast(pl.Int64),
            keep=has_deferred_pension,
        ).filter("keep")
        self.rows: Ints = deferreds["position"].to_numpy()
        self.born = deferreds["date_of_birth"]
        age = last_age_revalued(rules, tranche, deferreds["male"].to_numpy(), deferreds["retirement_age"].to_numpy())
        self._due_day = birthdays_at(self.born, age)
        self.is_still_rising = (self._due_day > at).to_numpy()

        self._revalued_to = self._day_revalued_to()
        self._last_day = self._due_day.clip(upper_bound=at) if self._stops_when_due() else self._repeated(at)
        # The day up to which each member's amount in the extract is revalued, unless it is as at leaving.
        self._day_quoted = self._repeated(self._revalued_to)
        self._is_quoted_when_due = np.zeros(len(self.rows), np.bool_)
        if rules.revalued_past_pension_age is False:
            self._is_quoted_when_due = (self._due_day <= self._revalued_to).to_numpy() & ~self.is_still_rising
            self._day_quoted = self._day_quoted.zip_with(pl.Series(~self._is_quoted_when_due), self._due_day)
        self.has_date = deferreds["date_left"].is_not_null().to_numpy()
        self.left = deferreds["date_left"].fill_null(self._last_day.clip(upper_bound=self._day_quoted))

    def history_needed(self) -> Needs:
        """Each index that has revalued these pensions, with the first day from which it is needed."""
        rule = self._tranche.revaluation
        if not (rule and rule.index and len(self.rows)):
            return []
        first_day = self._counted_from().min()
        assert isinstance(first_day, date)
        if rule.by_orders:
            return [(STATUTORY, date(max(first_day, FIRST_LEAVING_DAY).year - 1, 9, 30))]
        if rule.on:
            return [(rule.index, rule.on.measured_from(first_day))]
        if rule.rpi_until and first_day < rule.rpi_until:
            return [(RPI, first_day), (rule.index, rule.rpi_until)]
        return [(rule.index, first_day)]

    def restating_factors(self, history: Mapping[str, Index]) -> Floats:
        """The factor that restates each member's amount in the extract."""
        rules, tranche = self._rules, self._tranche
        factors = self.so_far(history)
        if tranche.given_at_gmp_age:
            factors /= self._growth(self._due_day, history)
        elif not rules.pensions_at_leaving:
            factors /= self._growth(self._day_quoted, history, pension_starts=self._is_quoted_when_due)
            has_next_rise = bool(tranche.revaluation and tranche.revaluation.on) and self._revalued_to > self._at
            if not rules.late_retirement and not has_next_rise:
                # With no uplift to take its place, any revaluation that is quoted since pension age is kept.
                factors = np.where(self.is_still_rising, factors, np.maximum(factors, 1))
        if rules.late_retirement and not tranche.gmp:
            # A member who left after pension age already had an uplift for the time up to leaving.
            factors /= late_factor(rules.late_retirement, self._years_ago(self._due_day) - self._years_ago(self.left))
        return factors

    def so_far(self, history: Mapping[str, Index]) -> Floats:
        """The revaluation from leaving to the extract's date, or to the day on which the pension was due."""
        return self._growth(self._last_day, history, pension_starts=~self.is_still_rising)

    def years_since_leaving(self) -> Floats:
        return self._years_ago(self.left)

    def inflation_since_leaving(self, history: Mapping[str, Index]) -> Floats:
        """The growth in the index of a continuous rule, from leaving to the extract's date."""
        assert self._tranche.revaluation
        start = -self.years_since_leaving()
        return _inflation(self._tranche.revaluation, start, np.zeros_like(start), self._at, history)

    def _stops_when_due(self) -> bool:
        rule = self._tranche.revaluation
        return self._tranche.gmp or bool(self._rules.late_retirement) or bool(rule and rule.by_orders)

    def _day_revalued_to(self) -> date:
        """The day up to which the extract's amounts are revalued, unless they are as at leaving."""
        rules = self._rules
        rule = self._tranche.revaluation
        at = self._at
        if rules.revalued_to:
            day = IncreaseDate(*rules.revalued_to, reference_month=1)
            goes_by_dates = rule is None or rule.on or rule.by_orders
            if rules.next_increase_included and day.is_imminent(at):
                return day.following(at) if goes_by_dates else at
            return day.latest(at)
        if rules.next_increase_included and rule and rule.on and rule.index != SECTION_148 and rule.on.is_imminent(at):
            return rule.on.following(at)
        return at

    def _counted_from(self) -> pl.Series:
        """The day from which each member's revaluation must be known.

        It is the day of leaving, unless the earlier revaluation is in both the amount given and the amount restated,
        and so cancels out. That spares a scheme from needing an index for years that make no difference.
        """
        rule = self._tranche.revaluation
        depends_on_whole_period = rule is None or (rule.limited and not rule.on)
        if self._rules.pensions_at_leaving or depends_on_whole_period:
            return self.left
        day_before_last = self._last_day.clip(upper_bound=self._day_quoted)
        if rule and rule.on:  # a year earlier, to take in a rise on that very day, and any part of a first year
            day_before_last = day_before_last - timedelta(days=366)
        return self.left.clip(lower_bound=day_before_last)

    def _growth(
        self, end: pl.Series, history: Mapping[str, Index], pension_starts: np.ndarray | bool = False
    ) -> Floats:
        """The revaluation up to each day in `end`. It is 1 for a member who left later.

        `pension_starts` marks the members whose pension was due on that day, who do not get a yearly rise on it.
        """
        rule = self._tranche.revaluation
        start = self._counted_from()
        end = end.clip(lower_bound=start)
        if rule is None or rule.index == SECTION_148:
            return self._growth_of_gmp(rule, start, end, history)
        if rule.by_orders:
            years = complete_years(start, end) * (start >= FIRST_LEAVING_DAY).to_numpy()
            orders = Orders(rule, self._at, history[STATUTORY])
            return orders.as_published(end.dt.year().cast(pl.Int64).to_numpy(), years)
        if rule.on:
            return self._yearly_growth(rule, rule.on, start, end, history, pension_starts)
        start_time, end_time = -self._years_ago(start), -self._years_ago(end)
        if rule.index is None:
            return (1 + rule.margin) ** (end_time - start_time)
        return rule.compound(_inflation(rule, start_time, end_time, self._at, history), end_time - start_time)

    def _growth_of_gmp(
        self, rule: Indexation | None, start: pl.Series, end: pl.Series, history: Mapping[str, Index]
    ) -> Floats:
        """A rise for each 6 April, apart from the one that opens the tax year of GMP age, and any later.

        For example, a man born in June 1965 left in June 1995, so his fixed rate is 7%. By 31 December 2021 he has had
        26 rises. He is 65 in the tax year from April 2030, so he has 8 more to come.
        """
        tax_year = gmp.TAX_YEAR_START.latest_year
        first_year = tax_year(start)
        last_year = np.maximum(np.minimum(tax_year(end), tax_year(self._due_day) - 1), first_year)
        if rule is None:
            return (1 + gmp.fixed_rate(self.left)) ** (last_year - first_year)
        return past_rises(rule, gmp.TAX_YEAR_START, first_year, last_year, self._at, history)

    def _yearly_growth(
        self,
        rule: Indexation,
        rises: IncreaseDate,
        start: pl.Series,
        end: pl.Series,
        history: Mapping[str, Index],
        pension_starts: np.ndarray | bool,
    ) -> Floats:
        first_year, last_year = rises.latest_year(start), rises.latest_year(end)
        if not rises.proportionate:
            before_that_day = np.maximum(rises.latest_year(end - timedelta(days=1)), first_year)
            return past_rises(
                rule, rises, first_year, np.where(pension_starts, before_that_day, last_year), self._at, history
            )
        # A member who has had no rise yet stands at the amount on leaving. `leavers.py` allows for their part-year.
        first = first_year + rises.share_of_year_gone(start)
        last = np.where(pension_starts, last_year + rises.share_of_year_gone(end), last_year)
        return past_rises(rule, rises, first, np.maximum(first, last), self._at, history)

    def _years_ago(self, days: pl.Series) -> Floats:
        days_ago = day_number(self._at) - days.to_physical().to_numpy()
        return ages_by_days_since_birth(self._at).take(days_ago, mode="clip")

    def _repeated(self, day: date) -> pl.Series:
        return pl.repeat(day, len(self.rows), dtype=pl.Date, eager=True)


def past_rises(
    rule: Indexation,
    rises: IncreaseDate,
    after_year: Floats | Ints,
    up_to_year: Floats | Ints,
    at: date,
    history: Mapping[str, Index],
) -> Floats:
    """The product of a rule's yearly rises, from the one after `after_year` up to the one in `up_to_year`.

    A fraction of a year stands for that part of the next rise, compounded. `at` is the extract's date.
    """
    if not (up_to_year > after_year).any():
        return np.ones(len(after_year))
    years = np.arange(np.floor(after_year.min()), np.ceil(up_to_year.max()) + 1)
    first_reference_time = rises.reference_time(at) + years[1] - rises.following(at).year
    growth = rule.increases(
        prices=lambda index, times: history[index].at(times),
        variance=lambda start, end: None,
        first=first_reference_time,
        years=len(years) - 1,
    )
    log_levels = np.append(0.0, np.cumsum(np.log(growth)))
    product: Floats = np.exp(np.interp(up_to_year, years, log_levels) - np.interp(after_year, years, log_levels))
    return product


def _inflation(rule: Indexation, start: Floats, end: Floats, at: date, history: Mapping[str, Index]) -> Floats:
    """Price growth between past times: by the RPI up to any `rpi_until`, and then by the rule's own index."""

    def growth(index: str, first: Floats, last: Floats) -> Floats:
        if not (first < last).any():  # no member needs the index, so the history may lack it
            return np.ones(len(first))
        return history[index].at(last) / history[index].at(first)

    switch_time = start  # when each member's revaluation changes from the RPI to the rule's own index
    if rule.rpi_until:
        switch_time = np.clip(months_between(at, rule.rpi_until) / 12, start, end)
    return growth(RPI, start, switch_time) * growth(str(rule.index), switch_time, end)
