"""What each member of a section has earned by the extract's date."""

from datetime import date

import polars as pl

from fundline.models.dates import years_since
from fundline.models.liabilities.benefits import STATUSES, Section
from fundline.models.liabilities.final_average import average_to_date

STATUS = pl.Enum(STATUSES)


def has(members: pl.DataFrame, column: str) -> bool:
    return column in members and members[column].null_count() < len(members)


def given(members: pl.DataFrame, column: str, dtype: type[pl.DataType] = pl.Float64) -> pl.Expr:
    """An optional column."""
    return pl.col(column) if has(members, column) else pl.repeat(None, pl.len(), dtype=dtype).alias(column)


def entitlements(members: pl.DataFrame, section: Section, at: date) -> pl.DataFrame:
    """The members, with their exact `age` and `service`, and with salaries and pensions filled in."""
    active, pensions = pl.col("status") == "active", [tranche.column for tranche in section.tranches]
    salary = average = pl.when(active).then(given(members, "salary").fill_null(0.0)).otherwise(0.0)
    if section.average_years:
        estimate = salary * average_to_date(section.past_salary_growth or 0.0, section.average_years)
        average = pl.when(active).then(given(members, "final_average_salary")).fill_null(estimate)
    filled = {column: pl.col(column).fill_null(0.0) for column in pensions}
    if section.accruing:
        earned = section.accrual * pl.col("average_salary") * pl.col("service").fill_null(0.0)
        by_formula = pl.all_horizontal(pl.col(pensions).is_null())
        filled[section.accruing.column] = pl.when(by_formula).then(earned).otherwise(filled[section.accruing.column])
    return members.with_columns(
        pl.col("status").cast(STATUS),
        male=pl.col("sex") == "M",
        age=years_since(pl.col("date_of_birth"), at),
        service=years_since(given(members, "date_joined", pl.Date), at),
        salary=salary,
        average_salary=average,
    ).with_columns(**filled)
