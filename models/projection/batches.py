"""Runs a projection on many paths, a batch at a time and on every core, so that memory holds little but the results."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
import polars as pl

from fundline.models.arrays import Floats
from fundline.models.scenarios.paths import Paths, Scenarios
from fundline.models.scenarios.shocks import BLOCK

Key = TypeVar("Key")
MOST_BYTES = 10**9  # the limit on the results' size, which keeps a whole run within 2 GB of memory
MOST_YEARS = 2_000
_PATH_YEARS_IN_A_BATCH = 28_000
_MOST_WORKERS = 8  # each thread holds a batch in memory, so their number is limited
_WARM_UP_BYTES = 30 * 2**20


class TooLarge(ValueError):
    """The results that were asked for would not fit in memory. The problem and remedy are worded for the user."""

    def __init__(self, problem: str, remedy: str) -> None:
        super().__init__(problem, remedy)
        self.problem = problem
        self.remedy = remedy


def in_batches(
    work: Callable[[Paths], Mapping[Key, Floats]],
    scenarios: Scenarios,
    paths: int,
    years: int,
    batch: int | None = None,
    workers: int | None = None,
) -> dict[Key, Floats]:
    """Calls `work` on each batch of the scenarios' first `paths` paths, and joins its results in the paths' order.

    `work` returns named arrays that have a row for each path. `batch` is the number of paths in a batch.
    Raises `TooLarge`, after trying only one path, if the results would not fit in memory.
    """
    if years > MOST_YEARS:
        raise TooLarge(f"{years:,} years are too many to hold in memory", f"Ask for at most {MOST_YEARS:,}.")
    # This array is made only to be freed. After freeing so large a block, Linux's memory allocator (glibc) keeps each
    # batch's memory for the next batch, which saves a third of the time.
    np.empty(_WARM_UP_BYTES, np.uint8)
    first_path = work(scenarios.paths(first=0, last=1, years=years))
    bytes_a_path = sum(array.nbytes for array in first_path.values())
    if paths * bytes_a_path > MOST_BYTES:
        gigabytes = paths * bytes_a_path / 1e9
        problem = f"the results of {paths:,} paths of {years:,} years need {gigabytes:,.1f} GB of memory"
        raise TooLarge(problem, f"Ask for at most {MOST_BYTES // bytes_a_path:,} paths, or for fewer years.")

    results = {key: np.empty((paths, *array.shape[1:])) for key, array in first_path.items()}
    batch_size = batch or _usual_batch_size(years)

    def run_batch(first: int) -> None:
        last = min(first + batch_size, paths)
        for key, array in work(scenarios.paths(first, last, years)).items():
            results[key][first:last] = array

    pool = ThreadPoolExecutor(workers or min(pl.thread_pool_size(), _MOST_WORKERS))
    try:
        list(pool.map(run_batch, range(0, paths, batch_size)))  # listed, so that any batch's error is raised here
    finally:
        pool.shutdown(cancel_futures=True)
    return results


def _usual_batch_size(years: int) -> int:
    """The paths in a batch: a whole number of the blocks for which the models draw their random numbers at once."""
    blocks = _PATH_YEARS_IN_A_BATCH // (years + 1) // BLOCK
    return max(blocks, 1) * BLOCK
