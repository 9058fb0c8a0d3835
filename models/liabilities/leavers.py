"""The revaluation of deferred pensions whose date of leaving is known.

A cap or floor on revaluation is compounded from the day the member left, and the rate for GMP depends on that day too.
So the revaluation of these leavers is worked out one by one, whereas other members are valued in totals by age.

A tranche is a part of the pension with its own rule of revaluation. A rule of None means GMP at the statutory fixed
rate. Arrays have shape (leavers,). Times are in years from the date of the extract of members, and growth is a factor
such as 1.03. An `Outlook` gives prices from that date: actual up to the valuation date, and assumed after it.
"""

from collections.abc import Mapping
from datetime import date

import numpy as np
import polars as pl

from fundline.models.arrays import Floats, Ints
from fundline.models.dates import months_between, years_since
from fundline.models.economy.index import Index
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities import gmp
from fundline.models.liabilities.benefits import Section, Tranche
from fundline.models.liabilities.indexation import Indexation

IS_DATED_LEAVER = (pl.col("status") == "deferred") & pl.col("date_left").is_not_null()


def depends_on_history(rule: Indexation | None, section: Section) -> bool:
    """Whether a rule of revaluation needs the rise in its index between each member's leaving and the extract."""
    if rule is None or rule.index is None:
        return False
    return rule.limited or section.pensions_at_leaving


class Leavers:
    """A section's deferred members who have a date of leaving, with the revaluation that each has had so far."""

    def __init__(self, members: pl.DataFrame, section: Section, at: date, history: Mapping[str, Index]) -> None:
        """`members` is the table `Entitlements.frame`. `history` has each price index up to the extract's date `at`."""
        leavers = members.with_row_index("position").filter(IS_DATED_LEAVER)
        self.rows: Ints = leavers["position"].cast(pl.Int64).to_numpy()  # among the section's members
        self.years_since_leaving: Floats = leavers.select(years_since(pl.col("date_left"), at)).to_series().to_numpy()
        self.revaluation_so_far: dict[Tranche, Floats] = {}  # from leaving to the extract's date
        self.inflation_since_leaving: dict[Tranche, Floats] = {}  # only for tranches that depend on it
        self._gmp_revaluation_to_come: dict[Tranche, Floats] = {}
        for tranche in section.tranches:
            rule = tranche.revaluation
            if rule is None:
                # The ages are a pair for women and men, from which `male` picks as 0 or 1.
                gmp_age = np.take(tranche.retirement_age or gmp.GMP_AGES, leavers["male"].to_numpy())
                so_far, to_come = gmp.past_leavers_revaluation(
                    leavers["date_left"], leavers["date_of_birth"], gmp_age, at
                )
                self.revaluation_so_far[tranche] = so_far
                self._gmp_revaluation_to_come[tranche] = to_come
            elif rule.index is None:
                self.revaluation_so_far[tranche] = (1 + rule.margin) ** self.years_since_leaving
            elif depends_on_history(rule, section):
                # Only members with a pension in the tranche need its index to reach back to their leaving.
                has_pension = (leavers[tranche.column] > 0).to_numpy()
                start = np.where(has_pension, -self.years_since_leaving, 0.0)
                inflation = _inflation_since(start, rule, at, history)
                self.inflation_since_leaving[tranche] = inflation
                self.revaluation_so_far[tranche] = rule.compound(inflation, self.years_since_leaving)

    def date_matters(self, tranche: Tranche) -> bool:
        """Whether the tranche's revaluation after the extract depends on when each member left."""
        return tranche in self._gmp_revaluation_to_come or tranche in self.inflation_since_leaving

    def revaluation_to_come(self, tranche: Tranche, outlook: Outlook, deferral: Ints) -> Floats:
        """Each leaver's revaluation from the extract's date to their retirement, `deferral` years later.

        With an index, it is the limited growth from leaving to retirement, divided by the revaluation so far.

        For example, a member left 10 years ago with a cap of 5% a year, and prices have since risen by 30%. They rise
        by 7% a year for the 5 years to retirement. The total, 1.3 * 1.403 = 1.823, is within the cap of
        1.05 ^ 15 = 2.079, so the revaluation to come is the whole 1.403.
        """
        rule = tranche.revaluation
        if rule is None:
            return self._gmp_revaluation_to_come[tranche]
        future_prices = outlook.prices(str(rule.index)).at(np.arange(deferral.max() + 1.0))
        inflation = self.inflation_since_leaving[tranche] * future_prices[deferral]
        since_leaving = rule.compound(inflation, self.years_since_leaving + deferral, outlook.variance(0, deferral))
        return since_leaving / self.revaluation_so_far[tranche]


def _inflation_since(start: Floats, rule: Indexation, at: date, history: Mapping[str, Index]) -> Floats:
    """Price growth from each past time to the extract's date: by the RPI up to any `rpi_until`, then by the index."""

    def growth(index: str, first: Floats, last: Floats) -> Floats:
        if not (first < last).any():  # no member needs the index, so the history may lack it
            return np.ones(len(first))
        return history[index].at(last) / history[index].at(first)

    switch_time = start  # when each member's revaluation changes from the RPI to the rule's own index
    if rule.rpi_until:
        switch_time = np.clip(months_between(at, rule.rpi_until) / 12, start, 0)
    return growth("rpi", start, switch_time) * growth(str(rule.index), switch_time, np.zeros_like(start))
