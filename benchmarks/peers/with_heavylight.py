"""The valuation in `benchmarks/job.py`, in heavylight: cached formulae of time, each over an array of members.

`model_points.py` explains the method, and the words "pension year" and "in payment".
"""

from dataclasses import replace

import numpy as np
import polars as pl
from heavylight import LightModel, agg

from benchmarks.job import Answer
from benchmarks.peers.model_points import DISCOUNTS, INCREASES, LIVES, Batch, value_in_batches

BATCH_SIZE = 16_384  # spreads the cost of each cached call, while a step's arrays still fit in the processor's cache


class Pensions(LightModel):
    """The model of a batch of members. heavylight calls each of its formulae for t = 0, 1, 2 and so on.

    `t` counts pension years. In `in_payment` it counts birthdays, from the last one before the pension starts.
    """

    def __init__(self) -> None:
        super().__init__(agg_function=None)  # the default sums every formula at every step

    def Load(self, batch: Batch) -> None:  # capitalised, or heavylight would cache it
        self.batch = batch
        self.shares = batch.shares()
        self.values = np.zeros(len(batch.row))

    def in_payment(self, t: int) -> np.ndarray:
        alive = LIVES[t:].take(self.batch.row) * self.batch.per_life
        reversion = LIVES[t:].take(self.batch.spouse_row) * self.batch.per_spouse
        return alive + (1 - alive) * reversion

    def pension(self, t: int) -> np.ndarray:
        return INCREASES[:, t] @ self.batch.pensions

    @agg(np.copy)  # kept after the cache lets it go
    def paid(self, t: int) -> np.ndarray:
        """The batch's payments in pension year t, by the year in which the pensions start."""
        return self.shares @ self._over_year(self.batch.paid_weights, t)

    def discount(self, t: int) -> None:
        """Adds pension year t to a running total of the values, because an optimised run keeps no member's results."""
        self.values += DISCOUNTS[t] * self._over_year(self.batch.value_weights, t)

    def _over_year(self, weights: np.ndarray, t: int) -> np.ndarray:
        """Returns each member's pension for year t, times the weighted proportion in payment at its three birthdays."""
        total = weights[0] * self.in_payment(t)
        total += weights[1] * self.in_payment(t + 1)
        total += weights[2] * self.in_payment(t + 2)
        total *= self.pension(t)
        return total


def value(members: pl.DataFrame) -> Answer:
    """Returns each member's present value, and the scheme's expected payments in each year."""
    models: dict[int, Pensions] = {}  # by the number of years projected

    def project(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        if batch.years not in models:
            models[batch.years] = _rehearsed_model(batch)
        model = models[batch.years]
        model.Load(batch)
        model.RunOptimized()
        return model.values, np.transpose([model.paid.cache_agg[t,] for t in range(batch.years)])

    return value_in_batches(members, project, BATCH_SIZE)


def _rehearsed_model(batch: Batch) -> Pensions:
    """Returns a model for batches as many years long as this one.

    It has been run on one member, which teaches heavylight when each array can be freed.
    """
    first_member = {name: field[..., :1] for name, field in vars(batch).items() if isinstance(field, np.ndarray)}
    model = Pensions()
    model.Load(replace(batch, **first_member))
    model.RunModel(batch.years - 1)
    return model
