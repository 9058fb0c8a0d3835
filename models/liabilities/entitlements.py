"""What each member of a section has earned by the extract's date."""

from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from fundline.models.columns import Column, frozen, words
from fundline.models.dates import day_number, years_by_days, years_since
from fundline.models.liabilities import member_kernels
from fundline.models.liabilities.benefits import STATUSES, Section
from fundline.models.liabilities.final_average import average_to_date

_CODES = words(pl.Series(STATUSES)), words(pl.Series(["F", "M"]))
_ACTIVE = pl.col("status") == "active"


def has(members: pl.DataFrame, column: str) -> bool:
    return column in members and members[column].null_count() < len(members)


def given(members: pl.DataFrame, column: str, dtype: type[pl.DataType] = pl.Float64) -> pl.Expr:
    """An optional column."""
    return pl.col(column) if has(members, column) else pl.repeat(None, pl.len(), dtype=dtype).alias(column)


class Entitlements:
    def __init__(self, members: pl.DataFrame, section: Section, at: date) -> None:
        self.members, self._at = members, at
        if any(members[name].has_nulls() for name in ("status", "sex", "date_of_birth")):
            raise ValueError("a member has no status, sex or date of birth")
        self.kind = np.empty(len(members), np.uint8)
        text = words(members["status"]), words(members["sex"])
        if not all(
            member_kernels.in_blocks(member_kernels.sort_by_status_and_sex, len(members), *text, *_CODES, self.kind)
        ):
            raise ValueError("a member's status or sex is not recognised")
        self.born = self._column("date_of_birth", pl.Date).values

        self.salary = self.average_salary = self._column("salary")
        if section.average_years:
            estimate = given(members, "salary") * average_to_date(
                section.past_salary_growth or 0, section.average_years
            )
            average = pl.when(_ACTIVE).then(given(members, "final_average_salary").fill_null(estimate))
            self.average_salary = Column.of(members.select(average).to_series())
        self.pensions = {tranche.column: self._column(tranche.column) for tranche in section.tranches}
        if section.accruing and has(members, "date_joined"):
            self.pensions[section.accruing.column] = self._earned(section.accruing.column, section.accrual)

    @cached_property
    def frame(self) -> pl.DataFrame:
        """The members, with exact `age` and `service` and with every amount filled in. It takes time to make."""
        salaries = {"salary": self.salary, "average_salary": self.average_salary}
        return self.members.with_columns(
            status=pl.Series(STATUSES, dtype=pl.Enum(STATUSES)).gather(self.kind // 2),
            male=pl.Series(self.kind % 2 == 1),
            age=years_since(pl.col("date_of_birth"), self._at),
            service=years_since(given(self.members, "date_joined", pl.Date), self._at),
            **{name: pl.Series(amounts.filled() * (self.kind < 2)) for name, amounts in salaries.items()},
            **{name: pl.Series(amounts.filled()) for name, amounts in self.pensions.items()},
        )

    def _column(self, name: str, dtype: type[pl.DataType] = pl.Float64) -> Column:
        if name not in self.members:
            return Column.of(np.zeros(len(self.members)))
        cells = self.members[name]
        return Column.of(cells if cells.dtype == dtype else cells.cast(dtype))

    def _earned(self, column: str, accrual: float) -> Column:
        """An active with no pension in any tranche has the formula's."""
        joined, salary = self._column("date_joined", pl.Date), self.average_salary
        stated = np.bitwise_or.reduce([each.given for each in self.pensions.values()])
        by_formula, earned = frozen(joined.given & salary.given & ~stated), np.empty(len(self.members))
        formula = (years_by_days(self._at), day_number(self._at), accrual, joined.values, salary.values, by_formula)
        member_kernels.in_blocks(member_kernels.earn, len(earned), *formula, *self.pensions[column], earned)
        return Column.of(earned)
