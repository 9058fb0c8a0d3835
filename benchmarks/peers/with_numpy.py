"""The job in hand-written NumPy: a matrix of members by years, summed by matrix products."""

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.peers.model_points import DISCOUNTS, INCREASES, LIVES, Batch, value_in_batches

BATCH = 3_072  # small enough for the matrices to stay in cache


def value(members: pl.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each member's present value, and the scheme's expected payments in each year."""
    return value_in_batches(members, _project, BATCH)


def _project(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    years = batch.years
    # A member's future l(x) is a run of the table, so it is copied whole and not gathered age by age.
    runs = sliding_window_view(LIVES, years + 2)
    dead = runs[batch.row]
    dead *= -batch.per_life[:, None]
    dead += 1
    # In place: alive + dead * spouse = 1 + dead * (spouse - 1).
    in_payment = runs[batch.spouse_row]
    in_payment *= batch.per_spouse[:, None]
    in_payment -= 1
    in_payment *= dead
    in_payment += 1

    increases = INCREASES[:, :years]
    discounted = increases * DISCOUNTS[:years]
    shares = batch.shares()
    shared = shares[:, None] * batch.pensions
    values, paid = np.zeros(len(batch.row)), np.zeros((len(shares), years))
    for birthday in range(3):
        proportion = in_payment[:, birthday : birthday + years]
        values += batch.value_weights[birthday] * np.einsum("tm,tm->m", batch.pensions, discounted @ proportion.T)
        weighted = (shared * batch.paid_weights[birthday]).reshape(-1, len(values))
        paid += ((weighted @ proportion).reshape(len(shares), -1, years) * increases).sum(axis=1)
    return values, paid
