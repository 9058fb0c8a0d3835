"""An extract of members, sorted into its sections and reduced to cells. Nothing here depends on any assumption.

The extract is the file of members at one date. A section is one set of the scheme's rules, and a tranche is a part of
a section's pension. A cell holds the total salaries and pensions of similar members at one whole age.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from fundline.models.arrays import Ints, sums_by
from fundline.models.dates import ages_by_days_since_birth, day_number, year_before
from fundline.models.economy.index import Index
from fundline.models.liabilities import pensionable_salary
from fundline.models.liabilities.benefits import ACTIVE, STATUSES, Benefits, Section, Tranche
from fundline.models.liabilities.cells import Cells
from fundline.models.liabilities.entitlements import Entitlements
from fundline.models.liabilities.leavers import IS_DATED_LEAVER, depends_on_history
from fundline.models.liabilities.optional_columns import has_values

_DAYS_A_YEAR = 365.25


@dataclass(frozen=True, eq=False)
class SectionMembers:
    """The members of one section."""

    section: Section
    rows: Ints | slice  # their positions in the extract
    entitlements: Entitlements
    cells: Cells | None  # None in a lump-sum section, whose members are followed one by one


def _by_section(members: pl.DataFrame, benefits: Benefits) -> Iterator[tuple[Section, Ints | slice, pl.DataFrame]]:
    """Generates each section that has members, with those members' positions in the extract and their data."""
    for section in benefits.sections:
        if section.name is None:  # the scheme has only this section
            yield section, slice(None), members
            continue
        belongs = members["section"] == section.name
        if belongs.any():
            yield section, belongs.arg_true().cast(pl.Int64).to_numpy(), members.filter(belongs)


def history_needed(members: pl.DataFrame, benefits: Benefits, at: date) -> dict[str, date]:
    """The first day from which each price index must be known, to value an extract dated `at`.

    Past prices set any increase that is still to be paid, and the revaluation of deferred pensions so far.
    """
    needs: list[tuple[str, date]] = []
    for section, _, section_members in _by_section(members, benefits):
        for tranche in section.tranches:
            if section.increase_date and tranche.increase.index:
                needs.append((tranche.increase.index, year_before(section.increase_date.reference(at))))
            needs += _history_for_revaluation(section_members, section, tranche)
    # Later entries overwrite earlier ones in the dict, so sorting in reverse leaves each index with its earliest day.
    return {index: day for index, day in sorted(needs, reverse=True) if day < at}


def _history_for_revaluation(members: pl.DataFrame, section: Section, tranche: Tranche) -> list[tuple[str, date]]:
    """Each index that has revalued the tranche's deferred pensions, with the first day on which it did."""
    rule = tranche.revaluation
    if not (rule and rule.index and depends_on_history(rule, section) and has_values(members, "date_left")):
        return []
    has_deferred_pension = IS_DATED_LEAVER & (pl.col(tranche.column) > 0)
    first_left = members.select(pl.col("date_left").filter(has_deferred_pension).min()).item()
    if first_left is None:
        return []
    if rule.rpi_until and first_left < rule.rpi_until:
        return [("rpi", first_left), (rule.index, rule.rpi_until)]
    return [(rule.index, first_left)]


class Membership:
    """A scheme's members at the extract's date `at`, section by section."""

    def __init__(
        self, members: pl.DataFrame, benefits: Benefits, at: date, history: Mapping[str, Index] | None = None
    ) -> None:
        """`history` has each index that `history_needed` names, with times measured from `at`."""
        self.at = at
        self.count = len(members)
        self.history = history or {}
        self.sections: list[SectionMembers] = []
        for section, rows, section_members in _by_section(members, benefits):
            entitlements = Entitlements(section_members, section, at)
            cells = None if section.lump_sum else Cells(entitlements, section, at, self.history)
            self.sections.append(SectionMembers(section, rows, entitlements, cells))

    def summary(self) -> dict[str, dict[str, float]]:
        """The headcount, mean age, yearly pensions and payroll of each status that has members."""
        age_by_days = ages_by_days_since_birth(self.at)
        totals = np.zeros((4, len(STATUSES)))  # the rows are headcount, ages, pensions and salaries
        for members in self.sections:
            entitlements = members.entitlements
            status = entitlements.status_and_sex.astype(np.int64) // 2  # each member's position in STATUSES
            ages = age_by_days[np.clip(day_number(self.at) - entitlements.born, 0, len(age_by_days) - 1)]
            pensions = np.zeros(len(ages))
            if members.cells is not None:
                for in_tranche in members.cells.member_amounts.pensions:
                    pensions += in_tranche.filled()
            salaries = entitlements.salary.filled() * (status == ACTIVE)
            totals += [
                sums_by(status, numbers, len(STATUSES)) for numbers in (np.ones(len(ages)), ages, pensions, salaries)
            ]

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
        """The mean age at which the actives joined, or None if no active has a date of joining."""
        entry_ages = []
        for members in self.sections:
            actives = members.entitlements.frame.filter(status=STATUSES[ACTIVE])
            entry_ages.append(actives.select(pl.col("age") - pl.col("service")))
        mean: float | None = pl.concat(entry_ages).mean().item()
        return mean

    def entrants(self, age: float) -> "Membership":
        """Notional new members who join at `age` on the extract's date, for the entry age method.

        There is one entrant for each section and sex, who earns the total salaries of the actives of that kind.
        """
        payrolls = [
            members.entitlements.frame.filter(pl.col("salary") > 0)
            .group_by("sex")
            .agg(pl.col("salary").sum(), pl.col("pensionable_salary").sum().alias(pensionable_salary.EXTRACT_COLUMN))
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
