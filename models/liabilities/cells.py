"""An extract reduced to amounts by status, sex and whole age: the one pass over the members."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from fundline.models.arrays import Floats, Ints
from fundline.models.dates import years_since
from fundline.models.liabilities.benefits import Benefits

STATUSES = ("active", "deferred", "pensioner", "dependant")
ACTIVE, DEFERRED, PENSIONER, DEPENDANT = range(len(STATUSES))


@dataclass(frozen=True, eq=False)
class Cells:
    """One entry for each cell. `pensions` has a column for each tranche."""

    status: Ints
    male: Ints
    age: Ints
    salary: Floats
    pensions: Floats


def entitlements(members: pl.DataFrame, benefits: Benefits, at: date) -> pl.DataFrame:
    """Each member's exact age, pensionable salary and accrued pension in each tranche."""
    active = pl.col("status") == "active"
    columns = [tranche.column for tranche in benefits.tranches]
    by_formula = active & pl.all_horizontal(pl.col(columns).is_null())
    earned = pl.when(by_formula).then(pl.col("salary") * years_since(pl.col("date_joined"), at)).otherwise(0)
    return (
        members.lazy()
        .with_columns(earned=earned)
        .select(
            "status",
            "sex",
            *(
                pl.col(column).fill_null(0) + pl.col("earned") * float(accrual)
                for column, accrual in zip(columns, benefits.accrual_by_tranche, strict=True)
            ),
            age=years_since(pl.col("date_of_birth"), at),
            salary=pl.when(active).then(pl.col("salary").fill_null(0)).otherwise(0.0),
        )
        .collect()
    )


def benefit_cells(entitled: pl.DataFrame, benefits: Benefits) -> Cells:
    """Each member's amounts are shared between the two whole ages around the exact one."""
    columns = [tranche.column for tranche in benefits.tranches]
    amounts = pl.col("salary", *columns)
    keys = (
        pl.col("status").replace_strict(STATUSES, range(len(STATUSES)), return_dtype=pl.Int64),
        (pl.col("sex") == "M").cast(pl.Int64),
        pl.col("age").floor().cast(pl.Int64),
    )
    split = entitled.lazy().select(*keys, amounts, older=pl.col("age") % 1).group_by("status", "sex", "age")
    younger = split.agg((amounts * (1 - pl.col("older"))).sum())
    older = split.agg((amounts * pl.col("older")).sum()).with_columns(pl.col("age") + 1)
    cells = pl.concat([younger, older]).group_by("status", "sex", "age").sum().sort("status", "sex", "age").collect()
    return Cells(
        status=cells["status"].to_numpy(),
        male=cells["sex"].to_numpy(),
        age=cells["age"].to_numpy(),
        salary=cells["salary"].to_numpy(),
        pensions=np.ascontiguousarray(cells.select(columns).to_numpy()),
    )


def membership_summary(entitled: pl.DataFrame, benefits: Benefits) -> pl.DataFrame:
    """Headcount, mean age, yearly pensions and payroll for each status that has members."""
    pension = pl.sum_horizontal(tranche.column for tranche in benefits.tranches)
    return entitled.group_by("status").agg(
        members=pl.len(),
        average_age=pl.col("age").mean(),
        pensions=pension.sum(),
        payroll=pl.col("salary").sum(),
    )
