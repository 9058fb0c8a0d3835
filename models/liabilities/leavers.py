"""Deferred members with a date of leaving. A compound cap is not linear, so each is followed on their own."""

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

DATED = (pl.col("status") == "deferred") & pl.col("date_left").is_not_null()


def depends_on_history(rule: Indexation | None, section: Section) -> bool:
    return bool(rule and rule.index and (rule.limited or section.pensions_at_leaving))


class Leavers:
    def __init__(self, entitled: pl.DataFrame, section: Section, at: date, history: Mapping[str, Index]) -> None:
        dated = entitled.with_row_index("position").filter(DATED)
        self.rows: Ints = dated["position"].cast(pl.Int64).to_numpy()
        self._years = dated.select(years_since(pl.col("date_left"), at)).to_series().to_numpy()
        self._inflation: dict[Tranche, Floats] = {}
        self._fixed: dict[Tranche, Floats] = {}
        self.revalued: dict[Tranche, Floats] = {}  # growth from leaving to the extract's date
        for tranche in section.tranches:
            rule = tranche.revaluation
            if rule is None:
                ages = np.take(tranche.retirement_age or gmp.GMP_AGES, dated["male"].to_numpy())
                growth = gmp.past_leavers(dated["date_left"], dated["date_of_birth"], ages, at)
                self.revalued[tranche], self._fixed[tranche] = growth
            elif rule.index is None:
                self.revalued[tranche] = (1 + rule.margin) ** self._years
            elif depends_on_history(rule, section):
                # Only those with a pension in the tranche need its index to reach back to their leaving.
                start = -self._years * (dated[tranche.column] > 0).to_numpy()
                self._inflation[tranche] = _inflation_since(start, rule, at, history)
                self.revalued[tranche] = rule.compound(self._inflation[tranche], self._years)

    def followed(self, tranche: Tranche) -> bool:
        """Whether its revaluation from now on depends on when each member left."""
        return tranche in self._fixed or tranche in self._inflation

    def since_leaving(self, tranche: Tranche) -> tuple[Floats, Floats] | None:
        """The rise in its index, and the years, where they bear on its revaluation from now on."""
        return (self._inflation[tranche], self._years) if tranche in self._inflation else None

    def revaluation(self, tranche: Tranche, outlook: Outlook, deferral: Ints) -> Floats:
        """From the extract's date to retirement, `deferral` years later."""
        rule = tranche.revaluation
        if rule is None:
            return self._fixed[tranche]
        times = np.arange(deferral.max() + 1.0)
        inflation = self._inflation[tranche] * outlook.prices(str(rule.index)).at(times)[deferral]
        return rule.compound(inflation, self._years + deferral, outlook.variance(0, deferral)) / self.revalued[tranche]


def _inflation_since(start: Floats, rule: Indexation, at: date, history: Mapping[str, Index]) -> Floats:
    def growth(index: str, first: Floats, last: Floats) -> Floats:
        return history[index].at(last) / history[index].at(first) if (first < last).any() else np.ones(len(first))

    switch = np.clip(months_between(at, rule.rpi_until) / 12, start, 0) if rule.rpi_until else start
    return growth("rpi", start, switch) * growth(str(rule.index), switch, np.zeros_like(start))
