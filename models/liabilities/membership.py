"""An extract, sorted into its sections and reduced to cells. Nothing here depends on any assumption."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from fundline.models.arrays import Ints, sums_by
from fundline.models.dates import day_number, year_before, years_by_days
from fundline.models.economy.index import Index
from fundline.models.liabilities.benefits import ACTIVE, STATUSES, Benefits, Section
from fundline.models.liabilities.cells import Cells
from fundline.models.liabilities.entitlements import Entitlements, has
from fundline.models.liabilities.leavers import DATED, depends_on_history


@dataclass(frozen=True, eq=False)
class SectionMembers:
    section: Section
    rows: Ints | slice  # in the extract
    entitled: Entitlements
    cells: Cells | None  # None in a lump-sum section


def _sections(members: pl.DataFrame, benefits: Benefits) -> Iterator[tuple[Section, Ints | slice, pl.DataFrame]]:
    for section in benefits.sections:
        if section.name is None:
            yield section, slice(None), members
        elif (belongs := members["section"] == section.name).any():
            yield section, belongs.arg_true().cast(pl.Int64).to_numpy(), members.filter(belongs)


def history_needed(members: pl.DataFrame, benefits: Benefits, at: date) -> dict[str, date]:
    """The first day from which each price index must be known, for increases pending and past revaluation."""
    needs = []
    for section, _, own in _sections(members, benefits):
        for tranche in section.tranches:
            if section.increase_date and tranche.increase.index:
                reference = section.increase_date.reference(at)
                needs.append((tranche.increase.index, year_before(reference)))
            rule = tranche.revaluation
            if rule and rule.index and depends_on_history(rule, section) and has(own, "date_left"):
                left = own.select(pl.col("date_left").filter(DATED & (pl.col(tranche.column) > 0)).min()).item()
                if left and rule.rpi_until and left < rule.rpi_until:
                    needs += [("rpi", left), (rule.index, rule.rpi_until)]
                elif left:
                    needs.append((rule.index, left))
    return {index: day for index, day in sorted(needs, reverse=True) if day < at}


class Membership:
    def __init__(
        self, members: pl.DataFrame, benefits: Benefits, at: date, history: Mapping[str, Index] | None = None
    ) -> None:
        """`history` has each index of `history_needed`, with times measured from `at`."""
        self.at, self.count, self.history = at, len(members), history or {}
        self.sections = []
        for section, rows, own in _sections(members, benefits):
            entitled = Entitlements(own, section, at)
            cells = None if section.lump_sum else Cells(entitled, section, at, self.history)
            self.sections.append(SectionMembers(section, rows, entitled, cells))

    def summary(self) -> dict[str, dict[str, float]]:
        """Headcount, mean age, yearly pensions and payroll for each status that has members."""
        totals, by_days = np.zeros((4, len(STATUSES))), years_by_days(self.at)
        for each in self.sections:
            entitled, status = each.entitled, each.entitled.kind.astype(np.int64) // 2
            ages = by_days[np.clip(day_number(self.at) - entitled.born, 0, len(by_days) - 1)]
            pensions = sum((own.filled() for own in each.cells.members.pensions) if each.cells else (), 0 * ages)
            amounts = (np.ones(len(ages)), ages, pensions, entitled.salary.filled() * (status == ACTIVE))
            totals += [sums_by(status, amount, len(STATUSES)) for amount in amounts]
        return {
            status: {"members": count, "average_age": ages / count, "pensions": pensions, "payroll": payroll}
            for status, (count, ages, pensions, payroll) in zip(STATUSES, totals.T.tolist(), strict=True)
            if count
        }

    def mean_entry_age(self) -> float | None:
        ages = (
            each.entitled.frame.filter(status=STATUSES[ACTIVE]).select(pl.col("age") - pl.col("service"))
            for each in self.sections
        )
        mean: float | None = pl.concat(ages).mean().item()
        return mean

    def entrants(self, age: float) -> "Membership":
        """New members of one age, in the actives' mix of sections and sexes."""
        born = self.at - timedelta(round(age * 365.25))
        groups = [
            each.entitled.frame.filter(pl.col("salary") > 0)
            .group_by("sex")
            .agg(pl.col("salary").sum(), final_average_salary=pl.col("average_salary").sum())
            .sort("sex")
            .with_columns(section=pl.lit(each.section.name, pl.String))
            for each in self.sections
        ]
        benefits = Benefits(tuple(each.section for each in self.sections))
        nothing = {f"pension_{name}": 0.0 for name in benefits.tranche_names}
        joining = {"status": pl.lit(STATUSES[ACTIVE]), "date_of_birth": pl.lit(born), "date_joined": pl.lit(self.at)}
        return Membership(pl.concat(groups).with_columns(**joining, **nothing), benefits, self.at, self.history)
