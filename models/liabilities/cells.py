"""A section's members reduced to amounts by kind and whole age: the one pass over them.

A liability is linear in a member's amounts. Each is shared between the two whole ages around the exact
one, so cells come in pairs: just after one birthday, and just before the next.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from fundline.models.arrays import Floats, Ints, sums_by
from fundline.models.dates import OLDEST
from fundline.models.economy.index import Index
from fundline.models.liabilities.benefits import DEFERRED, Section
from fundline.models.liabilities.entitlements import has
from fundline.models.liabilities.kinds import Kinds, classify
from fundline.models.liabilities.leavers import DATED, Leavers


@dataclass(frozen=True, eq=False)
class Amounts:
    """By cell, or by member."""

    salary: Floats
    average_salary: Floats
    pensions: tuple[Floats, ...]  # by tranche
    on_salary: tuple[Floats, ...]  # the same, had they been worked out on salary and not on its average


class Cells:
    def __init__(self, entitled: pl.DataFrame, section: Section, at: date, history: Mapping[str, Index]) -> None:
        self.leavers = None
        if has(entitled, "date_left") and entitled.select(DATED.any()).item():
            self.leavers = Leavers(entitled, section, at, history)
        self.members = self._amounts(entitled, section)
        self._rows = rows = classify(entitled, section, at)

        age = rows.of_members(entitled["age"].to_numpy())
        whole = age.astype(np.int64)
        self._older, self._key = age - whole, rows.kind * OLDEST + whole
        self._keys = np.flatnonzero(np.bincount(self._key))
        self.before_birthday = np.tile([False, True], len(self._keys))
        self.age: Ints = np.repeat(self._keys % OLDEST, 2) + self.before_birthday
        self.kinds: Kinds = rows.kinds.take(np.repeat(self._keys // OLDEST, 2))
        self.waiting = int(np.sum(self.kinds.status <= DEFERRED))  # these cells come first

        members = self.members
        salary, pensions = self._summed(members.salary), tuple(map(self._summed, members.pensions))
        if section.average_years:
            on_salary = tuple(map(self._summed, members.on_salary))
            self.amounts = Amounts(salary, self._summed(members.average_salary), pensions, on_salary)
        else:
            self.amounts = Amounts(salary, salary, pensions, pensions)

    def __len__(self) -> int:
        return len(self.age)

    def around(self, members: Ints) -> tuple[tuple[Ints, Floats], ...]:
        """The two cells of each of some deferred members, with their shares."""
        younger, older = 2 * np.searchsorted(self._keys, self._key[members]), self._older[members]
        return (younger, 1 - older), (younger + 1, older)

    def look_up(self, terms: list[tuple[Floats, Floats]]) -> Floats:
        """Each member's value, from pairs of members' amounts and cells' factors."""
        values = np.zeros(len(self._key))
        for amounts, factors in terms:
            younger, rise = np.zeros((2, self._keys[-1] + 1))
            younger[self._keys], rise[self._keys] = factors[::2], factors[1::2] - factors[::2]
            values += self._rows.shared(amounts) * (younger[self._key] + rise[self._key] * self._older)
        return self._rows.by_member(values)

    def _summed(self, amounts: Floats) -> Floats:
        amounts = self._rows.shared(amounts)
        whole, older = (sums_by(self._key, each)[self._keys] for each in (amounts, amounts * self._older))
        return np.column_stack([whole - older, older]).ravel()

    def _amounts(self, entitled: pl.DataFrame, section: Section) -> Amounts:
        pensions = [entitled[tranche.column].to_numpy() for tranche in section.tranches]
        for number, tranche in enumerate(section.tranches):
            if self.leavers and section.pensions_at_leaving:
                pensions[number] = pensions[number].copy()
                pensions[number][self.leavers.rows] *= self.leavers.revalued[tranche]
        salary, average = entitled["salary"].to_numpy(), entitled["average_salary"].to_numpy()
        if not section.average_years:
            return Amounts(salary, salary, tuple(pensions), tuple(pensions))
        ratio = np.divide(salary, average, out=np.ones(len(salary)), where=average > 0)
        return Amounts(salary, average, tuple(pensions), tuple(each * ratio for each in pensions))
