"""A section's members reduced to amounts by kind and whole age: the one pass over them.

A liability is linear in a member's amounts. Each is shared between the two whole ages around the exact
one, so cells come in pairs: just after one birthday, and just before the next.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Generic, TypeVar

import numpy as np

from fundline.models.arrays import Floats, Ints
from fundline.models.columns import Column, frozen
from fundline.models.dates import OLDEST, day_number, years_by_days
from fundline.models.economy.index import Index
from fundline.models.liabilities import member_kernels
from fundline.models.liabilities.benefits import DEFERRED, Section
from fundline.models.liabilities.entitlements import Entitlements, has
from fundline.models.liabilities.leavers import DATED, Leavers
from fundline.models.liabilities.member_groups import MemberGroups, classify

A = TypeVar("A")


@dataclass(frozen=True, eq=False)
class Amounts(Generic[A]):
    """By cell, or by member."""

    salary: A
    average_salary: A
    pensions: tuple[A, ...]  # by tranche
    on_salary: tuple[A, ...]  # the same, had they been worked out on salary and not on its average


class Cells:
    def __init__(self, entitled: Entitlements, section: Section, at: date, history: Mapping[str, Index]) -> None:
        self.leavers = None
        if has(entitled.members, "date_left") and entitled.members.select(DATED.any()).item():
            self.leavers = Leavers(entitled.frame, section, at, history)
        self.members = members = self._amounts(entitled, section)
        self._rows = rows = classify(entitled, section, at)
        self._places = (years_by_days(at), day_number(at), frozen(rows.of_members(entitled.born)), frozen(rows.kind))

        columns = [members.salary, *members.pensions]
        columns += [members.average_salary, *members.on_salary] if section.average_years else []
        sums = np.sum(self._pass(member_kernels.sum_by_cell, columns, len(rows.kinds.status)), axis=0)
        self._keys = np.flatnonzero(sums[:, -1, 0])
        self.before_birthday = np.tile([False, True], len(self._keys))
        self.age: Ints = np.repeat(self._keys % OLDEST, 2) + self.before_birthday
        self.kinds: MemberGroups = rows.kinds.take(np.repeat(self._keys // OLDEST, 2))
        self.waiting = int(np.sum(self.kinds.status <= DEFERRED))  # these cells come first

        sums = sums[self._keys, :-1]
        sums[:, :, 0] -= sums[:, :, 1]
        by_cell, each = sums.transpose(1, 0, 2).reshape(len(columns), -1), 1 + len(section.tranches)
        (salary, *pensions), (average, *on_salary) = by_cell[:each], by_cell[-each:]
        self.amounts: Amounts[Floats] = Amounts(salary, average, tuple(pensions), tuple(on_salary))

    def __len__(self) -> int:
        return len(self.age)

    def around(self, members: Ints) -> tuple[tuple[Ints, Floats], ...]:
        """The two cells of each of some deferred members, with their shares."""
        years, today, born, kind = self._places
        older, whole = np.modf(years[np.minimum(today - born[members], len(years) - 1)])
        younger = 2 * np.searchsorted(self._keys, kind[members].astype(np.int64) * OLDEST + whole)
        return (younger, 1 - older), (younger + 1, older)

    def look_up(self, terms: list[tuple[Column, Floats]]) -> Floats:
        """Each member's value, from pairs of members' amounts and cells' factors."""
        factors, values = np.zeros((self._keys[-1] + 1, len(terms), 2)), np.empty(len(self._rows.kind))
        factors[self._keys] = np.array([each for _, each in terms]).reshape(len(terms), -1, 2).transpose(1, 0, 2)
        factors[:, :, 1] -= factors[:, :, 0]
        self._pass(member_kernels.look_up, [amounts for amounts, _ in terms], factors, values)
        return self._rows.by_member(values)

    def _pass(self, loop: Callable[..., A], columns: list[Column], *more: object) -> list[A]:
        amounts, given = zip(*map(self._rows.shared, columns), strict=True)
        return member_kernels.in_blocks(loop, len(self._rows.kind), *self._places, amounts, given, *more)

    def _amounts(self, entitled: Entitlements, section: Section) -> Amounts[Column]:
        pensions = list(entitled.pensions.values())
        for number, tranche in enumerate(section.tranches):
            if self.leavers and section.pensions_at_leaving:
                revalued = pensions[number].filled()
                revalued[self.leavers.rows] *= self.leavers.revalued[tranche]
                pensions[number] = Column.of(revalued)
        on_salary = pensions
        if section.average_years:
            salary, average = entitled.salary.filled(), entitled.average_salary.filled()
            ratio = np.divide(salary, average, out=np.ones(len(salary)), where=average > 0)
            on_salary = [Column.of(each.filled() * ratio) for each in pensions]
        return Amounts(entitled.salary, entitled.average_salary, tuple(pensions), tuple(on_salary))
