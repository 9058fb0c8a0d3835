"""Reduces a section's members to cells, in one pass over them. Every later step works on the cells.

A group is the members who agree in status, sex and anything else but age that affects the value of a pension of 1 (see
`member_groups.py`). A cell holds the total salaries and pensions of one group at one whole age. Summing is possible
because a liability is linear in a member's amounts.

A member aged 50.25 puts 75% of each amount in a cell for age 50 and 25% in a cell for age 51. So cells come in pairs:
the younger is just after a birthday, and the older is just before the next. Pair k is cells 2k and 2k + 1.

Ages and amounts are at the date of the extract of members. A `Column` has a value, or a blank, for each member.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import polars as pl

from fundline.models.arrays import Floats, Ints
from fundline.models.columns import Column, read_only
from fundline.models.dates import ages_by_days_since_birth, day_number
from fundline.models.liabilities import member_kernels
from fundline.models.liabilities.benefits import ACTIVE, DEFERRED, Section
from fundline.models.liabilities.entitlements import Entitlements
from fundline.models.liabilities.extract_amounts import RestatedPensions
from fundline.models.liabilities.member_groups import Grouping, MemberGroups, group_members
from fundline.models.liabilities.member_kernels import AGES_PER_GROUP
from fundline.models.liabilities.optional_columns import optional_column

A = TypeVar("A")


@dataclass(frozen=True, eq=False)
class Amounts(Generic[A]):
    """A section's yearly amounts at the extract's date. Each is an array by cell, or a `Column` by member."""

    salary: A
    pensionable_salary: A
    pensions: tuple[A, ...]  # one for each tranche
    # Each pension * salary / pensionable salary, which is needed to project a final average. Empty for final salary.
    pensions_on_salary: tuple[A, ...]


class TrancheAmounts(NamedTuple):
    """The yearly amounts in which one tranche's value is linear. Each has shape (cells,)."""

    salary: Floats
    pensionable_salary: Floats
    pension: Floats
    pension_on_salary: Floats


class Placements(NamedTuple):
    """Where some members' amounts are. Each member has an entry for each cell that holds a share of them."""

    member: Ints  # the member's position in the section
    cell: Ints
    share: Floats


class Cells:
    """A section's cells, in order of status. `age`, `is_older`, `groups` and `amounts` are by cell.

    The `unretired_count` cells of active and deferred members come first, and `unretired_slice` selects them from any
    array by cell. The `in_payment_count` cells of pensioners and dependants follow, at `in_payment_slice`.
    """

    def __init__(
        self, entitlements: Entitlements, restated: RestatedPensions, section: Section, at: date, grouping: Grouping
    ) -> None:
        """`restated` has the members' pensions, brought to the extract's date `at`."""
        self.entitlements = entitlements
        self.past_revaluation = restated.past_revaluation
        self.member_amounts = _member_amounts(entitlements, restated.pensions, section, grouping.pension_cap)

        # There is a row for each member, and further rows for any member who is shared between groups.
        self._rows = group_members(entitlements, section, at, grouping, restated.pensions)
        self._today = day_number(at)
        self._born = read_only(self._rows.repeated_by_row(entitlements.born))

        # The key of a pair of cells is its group * AGES_PER_GROUP + the age last birthday. The compiled loops keep a
        # total for every possible key, which is too many if there are many groups. They are then given the number of
        # each row's pair in place of its group, and a table of ages that has only the fraction of a year.
        self._years_by_days = ages_by_days_since_birth(at)
        self._group = read_only(self._rows.group)
        self._ages_per_group = AGES_PER_GROUP
        keys_in_use = None
        if self._rows.member is not None:
            keys_in_use, pair = _numbered(self._keys(slice(None)))
            self._years_by_days = self._years_by_days % 1
            self._group = read_only(pair)
            self._ages_per_group = 1
        self._pair_keys, self.amounts = self._sum_into_cells(self.member_amounts)
        keys = self._pair_keys if keys_in_use is None else keys_in_use

        self.is_older = np.tile([False, True], len(keys))  # whether it is the older of its pair
        self.age: Ints = np.repeat(keys % AGES_PER_GROUP, 2) + self.is_older
        self.groups: MemberGroups = self._rows.groups.take(np.repeat(keys // AGES_PER_GROUP, 2))

        self.unretired_count = int(np.isin(self.groups.status, (ACTIVE, DEFERRED)).sum())
        self.in_payment_count = len(self) - self.unretired_count
        self.unretired_slice = slice(self.unretired_count)
        self.in_payment_slice = slice(self.unretired_count, None)

    def __len__(self) -> int:
        return len(self.age)

    def tranche_amounts(self, number: int) -> TrancheAmounts:
        """The amounts by cell for the tranche at that position in the section."""
        amounts = self.amounts
        on_salary = amounts.pensions_on_salary or amounts.pensions  # under final salary the two are the same
        return TrancheAmounts(amounts.salary, amounts.pensionable_salary, amounts.pensions[number], on_salary[number])

    def summed(self, amounts: Column) -> Floats:
        """Any other amounts by member, added up by cell. Shape (cells,)."""
        _, by_cell = self._sum_into_cells(Amounts(amounts, amounts, pensions=(), pensions_on_salary=()))
        return by_cell.salary

    def placements(self, members: Ints) -> Placements:
        """The cells of the members at some positions. At age 50.25, the younger cell has 0.75 and the older 0.25."""
        rows = members
        member = members
        share = np.ones(len(members))
        if self._rows.member is not None and self._rows.share is not None:
            is_wanted = np.zeros(len(self.entitlements.born), np.bool_)
            is_wanted[members] = True
            rows = np.flatnonzero(is_wanted[self._rows.member])
            member, share = self._rows.member[rows], self._rows.share[rows]
        younger = 2 * np.searchsorted(self._pair_keys, self._keys(rows))
        fraction = self._exact_ages(rows) % 1
        return Placements(
            member=np.tile(member, 2),
            cell=np.concatenate([younger, younger + 1]),
            share=np.concatenate([share * (1 - fraction), share * fraction]),
        )

    def _exact_ages(self, rows: Ints | slice) -> Floats:
        ages: Floats = self._years_by_days[np.clip(self._today - self._born[rows], 0, len(self._years_by_days) - 1)]
        return ages

    def _keys(self, rows: Ints | slice) -> Ints:
        """The key that the compiled loops give each row."""
        keys: Ints = self._group[rows].astype(np.int64) * self._ages_per_group + self._exact_ages(rows).astype(np.int64)
        return keys

    def member_values(self, amounts_and_factors: Sequence[tuple[Column, Floats]]) -> Floats:
        """Each member's value: the sum of their amounts, each times its factor at their exact age. Shape (members,).

        Each item given is a column of amounts by member, with its factors: the value of 1 of that amount in each cell.
        """
        columns = [amounts for amounts, _ in amounts_and_factors]
        by_cell = np.array([factor for _, factor in amounts_and_factors])
        factors = np.zeros((self._pair_keys[-1] + 1, len(columns), 2))  # by key of pair, column, and younger or older
        factors[self._pair_keys] = by_cell.reshape(len(columns), -1, 2).transpose(1, 0, 2)
        factors[:, :, 1] -= factors[:, :, 0]  # `fill_member_values` takes the rise in place of the older factor
        values = np.empty(len(self._group))
        self._run_over_members(member_kernels.fill_member_values, columns, factors, values)
        return self._rows.summed_by_member(values)

    def _sum_into_cells(self, members: Amounts[Column]) -> tuple[Ints, Amounts[Floats]]:
        """Returns the keys of the pairs of cells that have any members, and the amounts in each of their cells."""
        columns = [members.salary, *members.pensions]
        if members.pensions_on_salary:
            columns += [members.pensionable_salary, *members.pensions_on_salary]
        group_count = len(self._rows.groups.status) if self._rows.member is None else self._group.max() + 1
        key_count = int(group_count * self._ages_per_group)
        sums = np.sum(self._run_over_members(member_kernels.sum_by_group_and_age, columns, key_count), axis=0)

        # `sums` has a row for every possible key. Its last column holds no amount, and is nil unless a key has members.
        pair_keys = np.flatnonzero(sums[:, -1, 0])
        # `by_pair` has shape (pairs, columns, 2). Its last axis starts as (total, older cell's part), and subtraction
        # makes it (younger cell's part, older cell's part). So 1,000 at age 50.25 goes from (1000, 250) to (750, 250).
        by_pair = sums[pair_keys, :-1]
        by_pair[:, :, 0] -= by_pair[:, :, 1]
        by_cell = by_pair.transpose(1, 0, 2).reshape(len(columns), -1)  # a row for each of `columns`, in its order

        salary, *pensions = by_cell[: 1 + len(members.pensions)]
        if not members.pensions_on_salary:
            return pair_keys, Amounts(
                salary, pensionable_salary=salary, pensions=tuple(pensions), pensions_on_salary=()
            )
        pensionable, *on_salary = by_cell[1 + len(members.pensions) :]
        return pair_keys, Amounts(salary, pensionable, tuple(pensions), tuple(on_salary))

    def _run_over_members(self, loop: Callable[..., A], columns: list[Column], *arguments: object) -> list[A]:
        """Runs a compiled loop over columns of members' amounts, and returns its result for each block of members."""
        by_row = [self._rows.shared_by_row(column) for column in columns]
        return member_kernels.in_blocks(
            loop,
            len(self._group),
            self._years_by_days,
            self._today,
            self._born,
            self._group,
            self._ages_per_group,
            tuple(column.values for column in by_row),
            tuple(column.given for column in by_row),
            *arguments,
        )


def _numbered(keys: Ints) -> tuple[Ints, Ints]:
    """Returns the distinct keys in order, and each key's position among them. It is quicker than sorting the keys."""
    is_in_use = np.zeros(keys.max() + 1, np.bool_)
    is_in_use[keys] = True
    return np.flatnonzero(is_in_use), (np.cumsum(is_in_use) - 1)[keys]


def _member_amounts(
    entitlements: Entitlements, pensions: list[Column], section: Section, cap: float | None
) -> Amounts[Column]:
    """Each member's amounts. Any `cap` limits the total pension of each member who is under retirement age."""
    if cap is not None:
        members = entitlements.frame
        normal_age = pl.Series(np.take(section.retirement_age, members["male"].to_numpy().astype(np.int64)))
        is_under_age = pl.col("age") < optional_column(members, "retirement_age").fill_null(normal_age)
        is_exempt = (pl.col("status") == "dependant") | (optional_column(members, "ill_health", pl.String) == "yes")
        is_capped = members.select(is_under_age & ~is_exempt.fill_null(False)).to_series().to_numpy()
        pension_each = np.sum([pension.filled() for pension in pensions], axis=0) / entitlements.head_count
        share_kept = np.where(is_capped, cap / np.maximum(pension_each, cap), 1.0)
        pensions = [Column.of(pension.filled() * share_kept) for pension in pensions]
    salary, pensionable = entitlements.salary, entitlements.pensionable_salary
    on_salary = section.pensionable_salary.restated_on_salary(pensions, salary, pensionable)
    return Amounts(salary, pensionable, tuple(pensions), on_salary)
