"""The valuation in `benchmarks/job.py`, in NumPy on model points grouped by age, as an actuary would write it.

There is a model point for each kind of member, sex and whole age. A member aged 50.25 puts 75% of each amount in the
point for age 50, and 25% in the point for 51. Only the points are projected, by `with_numpy.py`. A member's own value
is interpolated between the values of 1 at the two points.
"""

import numpy as np
import polars as pl

from benchmarks.job import Answer
from benchmarks.peers.model_points import member_arrays, value_arrays
from benchmarks.peers.with_numpy import BATCH_SIZE, project

_KINDS = 3  # yet to retire, pensioner and dependant


def value(members: pl.DataFrame) -> Answer:
    """Returns each member's present value, and the scheme's expected payments in each year."""
    columns = member_arrays(members)
    amounts = [columns["accrued_pension"], *columns["pensions"]]
    whole_age = columns["age"].astype(np.intp)
    part_year = columns["age"] - whole_age
    ages = whole_age.max() + 2
    kind_and_sex = 2 * (columns["retired"].view(np.uint8) + columns["dependant"]) + columns["male"]
    point = kind_and_sex * ages + whole_age
    grid = np.indices((_KINDS, 2, ages))  # every kind, sex and age, in the order in which `point` counts them
    kind, male, age = grid.reshape(3, -1)
    age = age.clip(whole_age.min())  # younger points are empty, and would lengthen the projection

    def value_points(by_point: np.ndarray) -> Answer:
        points = {"age": age.astype(float), "male": male == 1, "retired": kind > 0, "dependant": kind == 2}
        return value_arrays(points | {"accrued_pension": by_point[0], "pensions": by_point[1:]}, project, BATCH_SIZE)

    values = np.zeros(len(members))
    totals = np.zeros((len(amounts), len(age)))
    for number, amount in enumerate(amounts):
        for_next_age = amount * part_year
        moved_up = np.bincount(point, for_next_age, len(age))
        totals[number] = np.bincount(point, amount, len(age)) - moved_up + np.roll(moved_up, 1)
        units = np.zeros_like(totals)
        units[number] = 1
        factors = value_points(units).member_values
        values += amount * factors.take(point)
        values += for_next_age * np.diff(factors).take(point)
    return Answer(values, value_points(totals).payments)
