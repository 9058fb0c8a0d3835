"""Runs many paths a batch at a time, on every core, so that memory holds little more than the results."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
import polars as pl

from fundline.models.arrays import Floats
from fundline.models.scenarios.paths import Paths, Scenarios

K = TypeVar("K")
MEMORY = 10**9  # bytes of results. With the batches in hand, a run then stays within 2 GB
LONGEST = 2_000  # years
_PATH_YEARS = 28_000  # in a batch
_BLOCK = 64  # paths: the models draw their random numbers for so many at once
_KEPT_BYTES = 30 * 2**20
_WORKERS = 8  # at most, since each holds a batch


class TooLarge(ValueError):
    def __init__(self, problem: str, remedy: str) -> None:
        super().__init__(problem, remedy)
        self.problem, self.remedy = problem, remedy


def in_batches(
    work: Callable[[Paths], Mapping[K, Floats]],
    scenarios: Scenarios,
    paths: int,
    years: int,
    batch: int | None = None,
    workers: int | None = None,
) -> dict[K, Floats]:
    """`work` gives arrays with a row for each path, which are joined in order."""
    if years > LONGEST:
        raise TooLarge(f"{years:,} years are too many to hold in memory", f"Ask for at most {LONGEST:,}.")
    sample = work(scenarios.paths(0, 1, years))
    if paths * (each := sum(array.nbytes for array in sample.values())) > MEMORY:
        problem = f"the results of {paths:,} paths of {years:,} years need {paths * each / 1e9:,.1f} GB of memory"
        raise TooLarge(problem, f"Ask for at most {MEMORY // each:,} paths, or for fewer years.")
    results = {key: np.empty((paths, *array.shape[1:])) for key, array in sample.items()}
    size = batch or max(_PATH_YEARS // (years + 1) // _BLOCK, 1) * _BLOCK
    # Once it has freed a block this large, glibc keeps a batch's memory for the next, which saves a third of the time.
    np.empty(_KEPT_BYTES, np.uint8)

    def run(first: int) -> None:
        last = min(first + size, paths)
        for key, array in work(scenarios.paths(first, last, years)).items():
            results[key][first:last] = array

    pool = ThreadPoolExecutor(workers or min(pl.thread_pool_size(), _WORKERS))
    try:
        list(pool.map(run, range(0, paths, size)))
    finally:
        pool.shutdown(cancel_futures=True)
    return results
