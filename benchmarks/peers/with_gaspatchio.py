"""The valuation in `benchmarks/job.py`, in gaspatchio: formulae over columns that hold a list of years for each member.

`model_points.py` explains the method, and the words "pension year" and "in payment".
"""

from functools import reduce
from operator import add

import numpy as np
import polars as pl
from gaspatchio import ActuarialFrame, Table

from benchmarks.job import TRANCHES, Answer
from benchmarks.peers.model_points import BIRTHDAYS, DISCOUNTS, INCREASES, LIVES, Batch, value_in_batches

BATCH_SIZE = 16_384

_LIVES = Table(
    name="lives",
    source=pl.DataFrame({"row": np.arange(len(LIVES)), "lives": LIVES}),
    dimensions={"row": "row"},
    value="lives",
)


def value(members: pl.DataFrame) -> Answer:
    """Returns each member's present value, and the scheme's expected payments in each year."""
    # gaspatchio's own batch runners either keep only totals or write each member's results to disk.
    return value_in_batches(members, _project, BATCH_SIZE)


def _project(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """Returns each member's value, and the batch's payments by the year of starting and the pension year."""
    model_points = {
        "row": batch.row,
        "spouse_row": batch.spouse_row,
        "per_life": batch.per_life,
        "per_spouse": batch.per_spouse,
        **dict(zip(TRANCHES, batch.pensions, strict=True)),
        **{f"paid_weight_{birthday}": weights for birthday, weights in enumerate(batch.paid_weights)},
        **{f"value_weight_{birthday}": weights for birthday, weights in enumerate(batch.value_weights)},
    }
    model = _with_formulae(ActuarialFrame(model_points, mode="optimize"), batch.years)
    result = model.select("present_value", "paid").collect()
    paid = result["paid"].explode().to_numpy().reshape(-1, batch.years)
    return result["present_value"].to_numpy(), batch.shares() @ paid


def _with_formulae(af: ActuarialFrame, years: int) -> ActuarialFrame:
    """Adds to the model points the columns that lead to `paid`, by pension year, and to `present_value`."""
    # Each member's years start on a different date, so there is no calendar to build with `projection.set`.
    birthday_count = years + BIRTHDAYS - 1
    af.rows = pl.int_ranges("row", pl.col("row") + birthday_count)
    af.spouse_rows = pl.int_ranges("spouse_row", pl.col("spouse_row") + birthday_count)
    af.alive = _LIVES.lookup(row=af.rows) * af.per_life
    af.reversion = _LIVES.lookup(row=af.spouse_rows) * af.per_spouse
    af.in_payment = af.alive + (1 - af.alive) * af.reversion
    for birthday in range(BIRTHDAYS):
        af[f"in_payment_{birthday}"] = af.in_payment.list.slice(birthday, years)

    # Factors common to all members go in as literals, so that no power is taken for each member and year.
    for name, increases in zip(TRANCHES, INCREASES, strict=True):
        af[f"increases_{name}"] = _by_year(increases[:years])
    af.discount = _by_year(DISCOUNTS[:years])

    af.pension = reduce(add, (af[f"increases_{name}"] * af[name] for name in TRANCHES))
    proportions = [af[f"in_payment_{birthday}"] * af[f"paid_weight_{birthday}"] for birthday in range(BIRTHDAYS)]
    af.paid = af.pension * reduce(add, proportions)
    af.discounted = af.pension * af.discount
    af.present_value = sum(
        (af.discounted * af[f"in_payment_{birthday}"]).list.sum() * af[f"value_weight_{birthday}"]
        for birthday in range(BIRTHDAYS)
    )
    return af


def _by_year(factors: np.ndarray) -> pl.Expr:
    """Returns a list of yearly factors as a literal, which all the members share."""
    return pl.lit(factors.tolist(), dtype=pl.List(pl.Float64))
