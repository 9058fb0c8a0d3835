"""What each member of a section has earned by the date of the extract, which is the file of members.

This is the first step of a valuation. A section is one set of the scheme's rules, and a tranche is a part of its
pension. Amounts are yearly. Each is a `Column`, which shares the extract's memory where it can: `values` has a number
for each member, and `given` has a bit for each member that is 0 if the amount was left blank.
"""

from datetime import date
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fundline.models.arrays import Floats
from fundline.models.columns import Column, read_only, text_as_numbers
from fundline.models.dates import ages_by_days_since_birth, day_number, years_since
from fundline.models.liabilities import member_kernels
from fundline.models.liabilities.benefits import ACTIVE, STATUSES, AmountsByDate, Section, Tranche
from fundline.models.liabilities.optional_columns import has_values, optional_column
from fundline.models.liabilities.past_service import (
    SERVICE_COLUMN,
    pensionable_service,
    service_by_period,
    years_of_membership,
)
from fundline.models.liabilities.pensionable_salary import EXTRACT_COLUMN

# The compiled loops in `member_kernels` compare text as numbers.
_STATUS_WORDS = text_as_numbers(pl.Series(STATUSES))
_SEX_WORDS = text_as_numbers(pl.Series(["F", "M"]))
# The column that keeps each salary as it was before any cap and offset. Members who have it are not adjusted again.
FULL_SALARY = "salary before cap and offset"


class Entitlements:
    """Each member's status, sex, date of birth, salaries and pensions, in the order of the extract."""

    def __init__(self, members: pl.DataFrame, section: Section, at: date) -> None:
        members = _multiplied_by_head_count(_with_pensionable_pay(members, section, at), section)
        self.members = members
        self._at = at
        if any(members[name].has_nulls() for name in ("status", "sex", "date_of_birth")):
            raise ValueError("a member has no status, sex or date of birth")
        self.status_and_sex = _status_and_sex(members)  # 2 * the status's position in STATUSES, plus 1 for a man
        self.born = self._column("date_of_birth", pl.Date).values  # in days since 1970
        self.salary = self._column("salary")
        self.full_salary = self._column(FULL_SALARY) if FULL_SALARY in members else None  # None if it is `salary`
        self.pensionable_salary = section.pensionable_salary.at_extract(members, self.salary)
        self.pensions = {tranche.column: self._column(tranche.column) for tranche in section.tranches}
        gives_service = has_values(members, SERVICE_COLUMN)
        if section.accruing and (gives_service or has_values(members, "date_joined")):
            if section.earlier_accrual or gives_service:
                self._add_pensions_by_period(section)
            else:
                self.pensions[section.accruing.column] = self._accrued_pension(section.accruing, section.accrual)

    @property
    def head_count(self) -> Floats:
        """The number of members that each row stands for."""
        return self.members.select(optional_column(self.members, "head_count").fill_null(1.0)).to_series().to_numpy()

    @cached_property
    def frame(self) -> pl.DataFrame:
        """The members as a table, with `male`, exact `age`, `service` and `years_of_membership`, and nil for blanks.

        Only actives have salaries in the table. It is slow to make, so it is made only for valuations that need it.
        """
        status = self.status_and_sex // 2
        is_active = status == ACTIVE
        return self.members.with_columns(
            status=pl.Series(STATUSES, dtype=pl.Enum(STATUSES)).gather(status),
            male=pl.Series(self.status_and_sex % 2 == 1),
            age=years_since(pl.col("date_of_birth"), self._at),
            service=pensionable_service(self.members, self._at),
            years_of_membership=years_of_membership(self.members, self._at),
            salary=pl.Series(self.salary.filled() * is_active),
            pensionable_salary=pl.Series(self.pensionable_salary.filled() * is_active),
            **{column: pl.Series(pension.filled()) for column, pension in self.pensions.items()},
        )

    def _column(self, name: str, dtype: type[pl.DataType] = pl.Float64) -> Column:
        """A column of the extract, or nil for every member if the extract has no such column."""
        if name not in self.members:
            return Column.of(np.zeros(len(self.members)))
        series = self.members[name]
        return Column.of(series if series.dtype == dtype else series.cast(dtype))

    def _has_formula_pension(self) -> NDArray[np.uint8]:
        """A bit for each member, which is set for those with known service and a salary, but no stated pension."""
        any_pension_stated = np.bitwise_or.reduce([pension.given for pension in self.pensions.values()])
        sources = [name for name in ("date_joined", SERVICE_COLUMN) if has_values(self.members, name)]
        service_known = np.bitwise_or.reduce([Column.of(self.members[name]).given for name in sources])
        return read_only(service_known & self.pensionable_salary.given & ~any_pension_stated)

    def _add_pensions_by_period(self, section: Section) -> None:
        """Works out the pensions that are not stated, where the extract gives service or the accrual has changed.

        Each period gives its own tranche its accrual * the service within the period * pensionable salary.
        """
        salary = Column(self.pensionable_salary.values, self._has_formula_pension()).filled()
        for period, service in service_by_period(self.members, section, self._at):
            column = f"pension_{period.tranche}"
            earned = period.accrual * self.members.select(service).to_series().to_numpy() * salary
            self.pensions[column] = Column.of(self.pensions[column].filled() + earned)

    def _accrued_pension(self, accruing: Tranche, accrual: float) -> Column:
        """The pension in the accruing tranche, as stated or else by the formula.

        An active with no pension stated in any tranche has accrual * service * pensionable salary.
        """
        joined = self._column("date_joined", pl.Date)
        stated = self.pensions[accruing.column]
        by_formula = self._has_formula_pension()
        accrued = np.empty(len(self.members))
        member_kernels.in_blocks(
            member_kernels.fill_accrued_pensions,
            len(self.members),
            ages_by_days_since_birth(self._at),
            day_number(self._at),
            accrual,
            joined.values,
            self.pensionable_salary.values,
            by_formula,
            stated.values,
            stated.given,
            accrued,
        )
        return Column.of(accrued)


def _with_pensionable_pay(members: pl.DataFrame, section: Section, at: date) -> pl.DataFrame:
    """The members with each salary, and any final average, limited to the section's cap and reduced by its offset."""
    if not (section.salary_cap or section.salary_offset) or FULL_SALARY in members or "salary" not in members:
        return members
    cap = _in_force(section.salary_cap, at, otherwise=np.inf)
    offset = _in_force(section.salary_offset, at, otherwise=0.0)
    salaries = [pl.col(name).cast(pl.Float64) for name in ("salary", EXTRACT_COLUMN) if name in members]
    pensionable = [(salary.clip(upper_bound=cap) - offset).clip(0) for salary in salaries]
    return members.with_columns(*pensionable, pl.col("salary").alias(FULL_SALARY))


def _in_force(amounts: AmountsByDate, at: date, otherwise: float) -> float:
    """The latest amount that is dated on or before `at`."""
    return next((amount for day, amount in reversed(amounts) if day <= at), otherwise)


def _multiplied_by_head_count(members: pl.DataFrame, section: Section) -> pl.DataFrame:
    """The members with each amount for the whole of its row, where a row stands for several members who are alike."""
    if not has_values(members, "head_count"):
        return members
    columns = ["salary", EXTRACT_COLUMN, FULL_SALARY, "spouse_pension"]
    for tranche in section.tranches:
        columns += [tranche.column, tranche.gmp_column]
    head_count = pl.col("head_count").fill_null(1.0)
    return members.with_columns(pl.col(column) * head_count for column in columns if has_values(members, column))


def _status_and_sex(members: pl.DataFrame) -> NDArray[np.uint8]:
    """A code for each member: twice the position of their status in `STATUSES`, plus 1 for a man."""
    codes = np.empty(len(members), np.uint8)
    recognised = member_kernels.in_blocks(
        member_kernels.fill_status_and_sex,
        len(members),
        text_as_numbers(members["status"]),
        text_as_numbers(members["sex"]),
        _STATUS_WORDS,
        _SEX_WORDS,
        codes,
    )
    if not all(recognised):
        raise ValueError("a member's status or sex is not recognised")
    return codes
