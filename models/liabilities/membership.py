"""An extract of members, sorted into its sections and reduced to cells. Nothing here depends on any assumption.

The extract is the file of members at one date. A section is one set of the scheme's rules, and a tranche is a part of
a section's pension. A cell holds the total salaries and pensions of similar members at one whole age.
"""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta

import numpy as np
import polars as pl

from fundline.models.arrays import Ints, sums_by
from fundline.models.columns import Column
from fundline.models.dates import ages_by_days_since_birth, day_number
from fundline.models.economy.index import Index
from fundline.models.economy.index_names import CPI
from fundline.models.liabilities import pensionable_salary
from fundline.models.liabilities.benefits import ACTIVE, STATUSES, Benefits, Section
from fundline.models.liabilities.cells import Cells
from fundline.models.liabilities.entitlements import FULL_SALARY, Entitlements
from fundline.models.liabilities.extract_amounts import RestatedPensions, history_for_tranche
from fundline.models.liabilities.member_groups import Grouping
from fundline.models.liabilities.optional_columns import optional_column

_DAYS_A_YEAR = 365.25


class SectionMembers:
    """The members of one section. `rows` are their positions in the extract."""

    def __init__(
        self, section: Section, rows: Ints | slice, members: pl.DataFrame, at: date, history: Mapping[str, Index]
    ) -> None:
        self.section = section
        self.rows = rows
        self.entitlements = Entitlements(members, section, at)
        self._at = at
        self._restated = RestatedPensions(self.entitlements, section, at, history)
        self._cells: dict[Grouping, Cells] = {}

    @property
    def pensions(self) -> list[Column]:
        """The members' pensions in each tranche, brought to the extract's date."""
        return self._restated.pensions

    @property
    def cells(self) -> Cells | None:
        """The members in cells, or None in a lump-sum section, whose members are followed one by one."""
        return None if self.section.lump_sum else self.cells_for(Grouping())

    def cells_for(self, grouping: Grouping) -> Cells:
        """The members of a pension section in cells, which make any further distinctions that `grouping` asks for."""
        if grouping not in self._cells:
            self._cells[grouping] = Cells(self.entitlements, self._restated, self.section, self._at, grouping)
        return self._cells[grouping]


def _by_section(members: pl.DataFrame, benefits: Benefits) -> Iterator[tuple[Section, Ints | slice, pl.DataFrame]]:
    """Generates each section that has members, with those members' positions in the extract and their data."""
    for section in benefits.sections:
        if section.name is None:  # the scheme has only this section
            yield section, slice(None), members
            continue
        belongs = members["section"] == section.name
        if belongs.any():
            yield section, belongs.arg_true().cast(pl.Int64).to_numpy(), members.filter(belongs)


def history_needed(members: pl.DataFrame, benefits: Benefits, at: date, ppf: bool = False) -> dict[str, date]:
    """The first day from which each index must be known, to value an extract dated `at`.

    Past prices set any increase that is still to be paid, and the revaluation of deferred pensions so far. Pass `ppf`
    if the members will be valued at the level of the Pension Protection Fund, whose increases follow the CPI.
    """
    needs: list[tuple[str, date]] = []
    for section, _, section_members in _by_section(members, benefits):
        for tranche in section.tranches:
            needs += history_for_tranche(section_members, section, tranche, at)
            increase_date = section.for_tranche(tranche).increase_date
            if ppf and increase_date:
                needs.append((CPI, increase_date.measured_from(at)))
    # Later entries overwrite earlier ones in the dict, so sorting in reverse leaves each index with its earliest day.
    return {index: day for index, day in sorted(needs, reverse=True) if day < at}


class Membership:
    """A scheme's members at the extract's date `at`, section by section."""

    def __init__(
        self, members: pl.DataFrame, benefits: Benefits, at: date, history: Mapping[str, Index] | None = None
    ) -> None:
        """`history` has each index that `history_needed` names, with times measured from `at`."""
        self.at = at
        self.count = len(members)
        self.history = history or {}
        self.sections = [
            SectionMembers(section, rows, section_members, at, self.history)
            for section, rows, section_members in _by_section(members, benefits)
        ]

    @property
    def has_benefits(self) -> bool:
        """Whether any member has a pension, or is in a section that pays lump sums."""
        return any(
            members.section.lump_sum or any(pension.any_above_nil() for pension in members.pensions)
            for members in self.sections
        )

    def summary(self) -> dict[str, dict[str, float]]:
        """The headcount, mean age, yearly pensions and payroll of each status that has members."""
        age_by_days = ages_by_days_since_birth(self.at)
        totals = np.zeros((4, len(STATUSES)))  # the rows are headcount, ages, pensions and salaries
        for members in self.sections:
            entitlements = members.entitlements
            status = entitlements.status_and_sex.astype(np.int64) // 2  # each member's position in STATUSES
            ages = age_by_days[np.clip(day_number(self.at) - entitlements.born, 0, len(age_by_days) - 1)]
            pensions = np.zeros(len(ages))
            for in_tranche in members.pensions:
                pensions += in_tranche.filled()
            salaries = entitlements.salary.filled() * (status == ACTIVE)
            heads = entitlements.head_count
            totals += [sums_by(status, numbers, len(STATUSES)) for numbers in (heads, ages * heads, pensions, salaries)]

        summary = {}
        for name, (count, total_age, total_pensions, payroll) in zip(STATUSES, totals.T.tolist(), strict=True):
            if count:
                summary[name] = {
                    "members": count,
                    "average_age": total_age / count,
                    "pensions": total_pensions,
                    "payroll": payroll,
                }
        return summary

    def mean_entry_age(self) -> float | None:
        """The mean age at which the actives joined, or None if no active has a date of joining or any service."""
        entry_ages = []
        for members in self.sections:
            actives = members.entitlements.frame.filter(status=STATUSES[ACTIVE])
            heads = optional_column(actives, "head_count").fill_null(1.0)
            entry_age = pl.col("age") - pl.col("years_of_membership")
            entry_ages.append(actives.select(entry_age=entry_age, heads=heads).drop_nulls())
        known = pl.concat(entry_ages)
        if known.is_empty():
            return None
        return float(np.average(known["entry_age"].to_numpy(), weights=known["heads"].to_numpy()))

    def entrants(self, age: float) -> "Membership":
        """Notional new members who join at `age` on the extract's date, for the entry age method.

        There is one entrant for each section and sex, who earns the total salaries of the actives of that kind.
        """
        payrolls = [
            members.entitlements.frame.filter(pl.col("salary") > 0)
            .group_by("sex")
            .agg(
                pl.col("salary").sum(),
                pl.col("pensionable_salary").sum().alias(pensionable_salary.EXTRACT_COLUMN),
                optional_column(members.entitlements.frame, FULL_SALARY)
                .fill_null(pl.col("salary"))
                .sum()
                .alias(FULL_SALARY),
            )
            .sort("sex")
            .with_columns(section=pl.lit(members.section.name, pl.String))
            for members in self.sections
        ]
        benefits = Benefits(tuple(members.section for members in self.sections))
        no_pensions = {f"pension_{name}": 0.0 for name in benefits.tranche_names}
        entrants = pl.concat(payrolls).with_columns(
            status=pl.lit(STATUSES[ACTIVE]),
            date_of_birth=pl.lit(self.at - timedelta(round(age * _DAYS_A_YEAR))),
            date_joined=pl.lit(self.at),
            **no_pensions,
        )
        return Membership(entrants, benefits, self.at, self.history)
