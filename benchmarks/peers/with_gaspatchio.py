"""The job in gaspatchio: formulae over list columns, one list of years for each member."""

from functools import reduce
from operator import add

import numpy as np
import polars as pl
from gaspatchio import ActuarialFrame, Table

from benchmarks.job import TRANCHES
from benchmarks.peers.model_points import DISCOUNTS, INCREASES, LIVES, Batch, value_in_batches

BATCH = 16_384

_LIVES = Table(
    name="lives",
    source=pl.DataFrame({"row": np.arange(len(LIVES)), "lives": LIVES}),
    dimensions={"row": "row"},
    value="lives",
)
_BIRTHDAYS = range(3)


def value(members: pl.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each member's present value, and the scheme's expected payments in each year."""
    # gaspatchio's own batch runners either keep only totals or write each member's results to disk.
    return value_in_batches(members, _project, BATCH)


def _project(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    points = {
        "row": batch.row,
        "spouse_row": batch.spouse_row,
        "per_life": batch.per_life,
        "per_spouse": batch.per_spouse,
        **dict(zip(TRANCHES, batch.pensions, strict=True)),
        **{f"paid_weight_{n}": batch.paid_weights[n] for n in _BIRTHDAYS},
        **{f"value_weight_{n}": batch.value_weights[n] for n in _BIRTHDAYS},
    }
    result = _model(ActuarialFrame(points, mode="optimize"), batch.years).select("present_value", "paid").collect()
    paid = result["paid"].explode().to_numpy().reshape(-1, batch.years)
    return result["present_value"].to_numpy(), batch.shares() @ paid


def _model(af: ActuarialFrame, years: int) -> ActuarialFrame:
    # Each member's years start on a different date, so there is no calendar to build with `projection.set`.
    af.rows = pl.int_ranges("row", pl.col("row") + years + 2)
    af.spouse_rows = pl.int_ranges("spouse_row", pl.col("spouse_row") + years + 2)
    af.alive = _LIVES.lookup(row=af.rows) * af.per_life
    af.reversion = _LIVES.lookup(row=af.spouse_rows) * af.per_spouse
    af.in_payment = af.alive + (1 - af.alive) * af.reversion
    for n in _BIRTHDAYS:
        af[f"in_payment_{n}"] = af.in_payment.list.slice(n, years)

    # Factors common to all members go in as literals, so that no power is taken for each member and year.
    for name, increases in zip(TRANCHES, INCREASES, strict=True):
        af[f"increases_{name}"] = _by_year(increases[:years])
    af.discount = _by_year(DISCOUNTS[:years])

    af.pension = reduce(add, (af[f"increases_{name}"] * af[name] for name in TRANCHES))
    af.paid = af.pension * reduce(add, (af[f"in_payment_{n}"] * af[f"paid_weight_{n}"] for n in _BIRTHDAYS))
    af.discounted = af.pension * af.discount
    af.present_value = sum(
        (af.discounted * af[f"in_payment_{n}"]).list.sum() * af[f"value_weight_{n}"] for n in _BIRTHDAYS
    )
    return af


def _by_year(factors: np.ndarray) -> pl.Expr:
    return pl.lit(factors.tolist(), dtype=pl.List(pl.Float64))
