"""Puts the pensions in an extract (the file of members) on the one footing that the rest of the valuation expects.

On that footing, a pension includes every rise that has fallen by the extract's date, and none that has not:

- A deferred pension is revalued to the extract's date, or to pension age if that has passed (`past_revaluation.py`).
- A guaranteed minimum pension (GMP) that has not been drawn has the increases since GMP age, but not its increments.
- An increase that the extract has anticipated is taken out again, to be put back on its own day.

A section is one set of the scheme's rules, and a tranche is a part of its pension. `history` has each index up to the
extract's date `at`, with times in years from then.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from fundline.models.arrays import Floats, Ints
from fundline.models.columns import Column
from fundline.models.dates import birthdays_at, years_since
from fundline.models.economy.index import Index
from fundline.models.economy.index_names import CPI, STATUTORY
from fundline.models.liabilities import gmp
from fundline.models.liabilities.benefits import Section, Tranche
from fundline.models.liabilities.entitlements import Entitlements
from fundline.models.liabilities.indexation import IncreaseDate, Indexation
from fundline.models.liabilities.member_groups import share_of_increase_missed
from fundline.models.liabilities.optional_columns import optional_column
from fundline.models.liabilities.past_revaluation import Needs, PastRevaluation, depends_on_leaving, past_rises

_SEPTEMBER = 9


def history_for_tranche(members: pl.DataFrame, section: Section, tranche: Tranche, at: date) -> Needs:
    """Each index that a tranche needs from before the extract's date, with a day from which it is needed."""
    rules = section.for_tranche(tranche)
    needs: Needs = []
    for increase in tranche.increases:
        if increase.index and rules.increase_date:
            needs.append((increase.index, rules.increase_date.measured_from(at)))
    for rule in (tranche.revaluation, tranche.career_average):
        if rule and rule.index and rule.on:
            needs.append((rule.index, rule.on.measured_from(at)))
        elif rule and rule.by_orders:  # an order for a member who leaves today can reach back this far
            needs.append((STATUTORY, date(at.year - 2, 9, 30)))
    if depends_on_leaving(members, rules, tranche):
        needs += PastRevaluation(members, rules, tranche, at).history_needed()
    if tranche.gmp:
        needs += _UndrawnGmp(members, rules, tranche, at).history_needed()
    return needs


class RestatedPensions:
    """A section's pensions on that footing.

    pensions          a column of amounts by member, for each tranche
    past_revaluation  the deferred members of each tranche, or None where their own dates make no difference
    """

    def __init__(self, entitlements: Entitlements, section: Section, at: date, history: Mapping[str, Index]) -> None:
        self.pensions: list[Column] = []
        self.past_revaluation: list[PastRevaluation | None] = []
        members = entitlements.members
        for tranche in section.tranches:
            rules = section.for_tranche(tranche)
            pension = entitlements.pensions[tranche.column]
            past = None
            if depends_on_leaving(members, rules, tranche):
                past = PastRevaluation(members, rules, tranche, at)
            if past is not None and len(past.rows):
                pension = _scaled(pension, past.rows, past.restating_factors(history))
            else:
                past = None
            if tranche.gmp:
                undrawn = _UndrawnGmp(members, rules, tranche, at)
                factors = undrawn.increases_since_gmp_age(history) * undrawn.own_over_mean_increments()
                pension = _scaled(pension, undrawn.rows, factors)
            if rules.next_increase_included:
                pension = Column.of(pension.filled() / _anticipated(entitlements.frame, rules, tranche, at, history))
            self.pensions.append(pension)
            self.past_revaluation.append(past)


def _scaled(amounts: Column, rows: Ints, factors: Floats) -> Column:
    scaled = amounts.filled()
    scaled[rows] *= factors
    return Column.of(scaled)


class _UndrawnGmp:
    """The members who are past GMP age and have not drawn their GMP. `rows` are their positions in the section."""

    def __init__(self, members: pl.DataFrame, rules: Section, tranche: Tranche, at: date) -> None:
        self._at = at
        self._rises = rules.increase_date or gmp.STATUTORY_INCREASE_DATE
        # Each rule for increases, with the calendar year of the last increase so far to which it applied.
        last_days = [min(earlier.until - timedelta(days=1), at) for earlier in tranche.earlier_increases]
        rules_in_order = [*(earlier.rule for earlier in tranche.earlier_increases), tranche.increase]
        self._rules = [
            (self._as_paid(rule), self._rises.latest(last_day).year)
            for rule, last_day in zip(rules_in_order, [*last_days, at], strict=True)
        ]

        statuses = ["deferred"] if rules.salary_link_when_late else ["deferred", "active"]
        is_undrawn = pl.col("status").cast(pl.String).is_in(statuses) & (optional_column(members, tranche.column) > 0)
        undrawn = members.select("date_of_birth", "sex", position=pl.int_range(pl.len()), keep=is_undrawn).filter(
            "keep"
        )
        gmp_age = np.take(tranche.gmp_age or gmp.GMP_AGES, (undrawn["sex"] == "M").to_numpy().astype(np.int64))
        gmp_birthday = birthdays_at(undrawn["date_of_birth"], gmp_age)
        self.rows: Ints = undrawn["position"].filter(gmp_birthday <= at).to_numpy()
        self._gmp_birthday = gmp_birthday.filter(gmp_birthday <= at)

    def _as_paid(self, rule: Indexation) -> Indexation:
        """Increases by September's CPI are the statutory ones, which went by headline rates, and once by the RPI."""
        if rule.index == CPI and self._rises.reference_month == _SEPTEMBER:
            return replace(rule, index=STATUTORY)
        return rule

    def history_needed(self) -> Needs:
        first_day = self._gmp_birthday.min()
        if not isinstance(first_day, date) or self._rises.following(first_day) > self._at:
            return []
        return [(rule.index, self._rises.measured_from(first_day)) for rule, _ in self._rules if rule.index]

    def own_over_mean_increments(self) -> Floats:
        """The small factor that turns a cell's mean increments to date into those for each member's own weeks."""
        days_late = (self._at - self._gmp_birthday).dt.total_days().to_numpy()
        years_late = pl.select(years_since(pl.lit(self._gmp_birthday), self._at)).to_series().to_numpy()
        return gmp.increments_for_days(days_late) / gmp.increments(years_late)

    def increases_since_gmp_age(self, history: Mapping[str, Index]) -> Floats:
        """The product of the increases that have fallen since each member reached GMP age."""
        product = np.ones(len(self.rows))
        after_year = self._rises.latest_year(self._gmp_birthday)
        for rule, last_year in self._rules:
            up_to_year = np.maximum(after_year, last_year)
            product *= past_rises(rule, self._rises, after_year, up_to_year, self._at, history)
            after_year = up_to_year
        return product


def _anticipated(
    members: pl.DataFrame, rules: Section, tranche: Tranche, at: date, history: Mapping[str, Index]
) -> Floats:
    """The growth by which each pension in payment or in service has been raised ahead of its day. Shape (members,).

    `members` is the table `Entitlements.frame`. Deferred pensions have already been dealt with, and have 1.
    """

    def next_rise(rule: Indexation, rises: IncreaseDate) -> float:
        year = np.array([rises.following(at).year])
        return float(past_rises(rule, rises, year - 1, year, at, history)[0])

    status = pl.col("status")
    growth = pl.lit(1.0)
    career_average = tranche.career_average
    if career_average and career_average.on and career_average.on.is_imminent(at):
        growth = pl.when(status == "active").then(next_rise(career_average, career_average.on)).otherwise(growth)

    increase_date = rules.increase_date
    if increase_date and increase_date.is_imminent(at):
        full_rise = pl.lit(next_rise(tranche.increase_on(increase_date.following(at)), increase_date))
        if tranche.gmp_age and tranche.increase_before_gmp_age:
            women, men = tranche.gmp_age
            is_under_age = (status == "pensioner") & (pl.col("age") < pl.when("male").then(men).otherwise(women))
            earlier_rise = next_rise(tranche.increase_before_gmp_age, increase_date)
            full_rise = pl.when(is_under_age).then(earlier_rise).otherwise(full_rise)
        missed = pl.when(status == "pensioner").then(share_of_increase_missed(members, increase_date, at)).fill_null(0)
        is_in_payment = (status == "pensioner") | (status == "dependant")
        growth = pl.when(is_in_payment).then(full_rise * (1 - missed) + missed).otherwise(growth)
    return members.with_columns(growth=growth)["growth"].to_numpy()
