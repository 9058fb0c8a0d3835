"""The valuation in `benchmarks/job.py`, in hand-written NumPy: a matrix of members by years, summed by matrix products.

`model_points.py` explains the method, and the words "pension year" and "in payment".
"""

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.job import Answer
from benchmarks.peers.model_points import BIRTHDAYS, DISCOUNTS, INCREASES, LIVES, Batch, value_in_batches

BATCH_SIZE = 3_072  # small enough for the matrices to stay in cache


def value(members: pl.DataFrame) -> Answer:
    """Returns each member's present value, and the scheme's expected payments in each year."""
    return value_in_batches(members, project, BATCH_SIZE)


def project(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """Returns each member's value, and the batch's payments by the year of starting and the pension year."""
    years = batch.years
    in_payment = _in_payment(batch)
    increases = INCREASES[:, :years]
    discounted_increases = increases * DISCOUNTS[:years]
    shares = batch.shares()
    pensions_starting = shares[:, None] * batch.pensions  # by year of starting, tranche and member

    values = np.zeros(len(batch.row))
    payments = np.zeros((len(shares), years))
    for birthday in range(BIRTHDAYS):
        proportion = in_payment[:, birthday : birthday + years]  # by member and pension year
        annuities = discounted_increases @ proportion.T  # by tranche and member
        values += batch.value_weights[birthday] * np.einsum("tm,tm->m", batch.pensions, annuities)
        weighted_pensions = (pensions_starting * batch.paid_weights[birthday]).reshape(-1, len(values))
        before_increases = (weighted_pensions @ proportion).reshape(len(shares), -1, years)
        payments += (before_increases * increases).sum(axis=1)  # over the tranches
    return values, payments


def _in_payment(batch: Batch) -> np.ndarray:
    """Returns the proportion of each member's pension that is in payment at each birthday."""
    # A member's future l(x) is a run of the table, so it is copied whole and not gathered age by age.
    runs = sliding_window_view(LIVES, batch.years + BIRTHDAYS - 1)
    dead = runs[batch.row]
    dead *= -batch.per_life[:, None]
    dead += 1
    # In place: alive + dead * spouse = 1 + dead * (spouse - 1).
    in_payment = runs[batch.spouse_row]
    in_payment *= batch.per_spouse[:, None]
    in_payment -= 1
    in_payment *= dead
    in_payment += 1
    return in_payment
