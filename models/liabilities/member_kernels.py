"""The loops over members. They are compiled, since in NumPy each step would be another pass through memory.

Members come in no order, so a branch would be mispredicted half the time: hence the masks. Unsigned
indices spare a test for counting from the end. Nothing here checks its bounds.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from multiprocessing import current_process
from typing import Any, TypeVar, cast

import numba
import numpy as np
import polars as pl
from numpy import uint64 as index
from numpy.typing import NDArray

from fundline.models.dates import OLDEST

Array = NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
BLOCK = 1 << 17  # members; fixed, so that sums do not depend on the number of cores
_BATCH = 1024  # members whose cells are found before any is used, so that the look-ups overlap
_MASKS = -((np.arange(256)[:, None] >> np.arange(8)) & 1)  # by byte and bit: all ones, or none


def compiled(function: F, **options: Any) -> F:
    try:
        return cast(F, numba.njit(function, nogil=True, cache=True, **options))
    except RuntimeError:  # there is nowhere to keep the compiled code
        return cast(F, numba.njit(function, nogil=True, **options))


def _inlined(function: F) -> F:
    return compiled(function, inline="always")


@cache
def _threads(process: int) -> ThreadPoolExecutor:
    """One pool for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(pl.thread_pool_size())


def in_blocks(loop: Callable[..., T], count: int, *arguments: object) -> list[T]:
    """Runs one of the loops below over `count` members, on every core."""
    starts, results = list(range(0, count, BLOCK)), {}
    waiting, others = iter(starts), min(pl.thread_pool_size(), len(starts)) - 1

    def work() -> None:
        for start in waiting:
            results[start] = loop(start, min(start + BLOCK, count), *arguments)

    helpers = [_threads(current_process().pid).submit(work) for _ in range(others)]
    work()
    for helper in helpers:
        helper.result()
    return [results[start] for start in starts]


@_inlined
def _amount(values: Array, given: Array, member: Any) -> Any:
    """Nil where it is blank."""
    mask = _MASKS[given[member >> index(3)], member & index(7)]
    return np.int64(np.float64(values[member]).view(np.int64) & mask).view(np.float64)


@_inlined
def _years(by_days: Array, days: int) -> Any:
    return by_days[np.minimum(index(days), index(len(by_days) - 1))]


@_inlined
def _locate(
    first: Any, stop: int, by_days: Array, today: int, born: Array, kind: Array, cells: Array, older: Array
) -> Any:
    """For a batch: each member's kind and whole age, and the share of a year since. Returns how many."""
    count = np.minimum(index(_BATCH), index(stop) - first)
    for each in range(count):
        age = _years(by_days, today - born[first + each])
        cells[each], older[each] = kind[first + each] * OLDEST + np.uint32(age), age - np.uint32(age)
    return count


@compiled
def sort_by_status_and_sex(
    start: int, stop: int, status: Array, sex: Array, statuses: Array, sexes: Array, kind: Array
) -> bool:
    """Into `kind`, twice the status's number plus the sex's. Returns whether every one was recognised."""
    status, sex, kind, unknown = status[2 * start : 2 * stop], sex[2 * start : 2 * stop], kind[start:stop], 0
    (a0, a1, b0, b1, c0, c1, d0, d1), (female, _, male, _) = statuses, sexes
    for member in range(stop - start):
        low, high, own = status[2 * member], status[2 * member + 1], sex[2 * member]
        a, b = (low == a0) & (high == a1), (low == b0) & (high == b1)
        c, d = (low == c0) & (high == c1), (low == d0) & (high == d1)
        unknown |= not ((a | b | c | d) & ((own == male) | (own == female)))
        kind[member] = 2 * b + 4 * c + 6 * d + (own == male)
    return unknown == 0


@compiled
def earn(
    start: int,
    stop: int,
    by_days: Array,
    today: int,
    accrual: float,
    joined: Array,
    salary: Array,
    by_formula: Array,
    pension: Array,
    given: Array,
    earned: Array,
) -> None:
    """Into `earned`, accrual x service x salary, or the pension as given."""
    for member in range(index(start), index(stop)):
        formula = accrual * _years(by_days, today - joined[member]) * _amount(salary, by_formula, member)
        earned[member] = formula + _amount(pension, given, member)


@compiled
def sum_by_cell(
    start: int,
    stop: int,
    by_days: Array,
    today: int,
    born: Array,
    kind: Array,
    amounts: tuple[Array, ...],
    given: tuple[Array, ...],
    kinds: int,
) -> Array:
    """By kind and whole age: each amount with its share for the next birthday, and then 1 if anyone is there."""
    width, cells, older = 2 * len(amounts) + 2, np.empty(_BATCH, index), np.empty(_BATCH)
    sums = np.zeros(kinds * OLDEST * width)
    for batch in range(start, stop, _BATCH):
        for each in range(_locate(index(batch), stop, by_days, today, born, kind, cells, older)):
            cell, share = cells[each] * index(width), older[each]
            for number in range(len(amounts)):
                amount = _amount(amounts[number], given[number], index(batch) + each)
                sums[cell + index(2 * number)] += amount
                sums[cell + index(2 * number + 1)] += amount * share
            sums[cell + index(width - 2)] = 1
    return sums.reshape(kinds * OLDEST, len(amounts) + 1, 2)


@compiled
def look_up(
    start: int,
    stop: int,
    by_days: Array,
    today: int,
    born: Array,
    kind: Array,
    amounts: tuple[Array, ...],
    given: tuple[Array, ...],
    factors: Array,
    values: Array,
) -> None:
    """Into `values`, each amount times its factor: that at the whole age, and its rise to the next."""
    flat, cells, older = factors.ravel(), np.empty(_BATCH, index), np.empty(_BATCH)
    for batch in range(start, stop, _BATCH):
        for each in range(_locate(index(batch), stop, by_days, today, born, kind, cells, older)):
            cell, value, rise = cells[each] * index(2 * len(amounts)), 0.0, 0.0
            for number in range(len(amounts)):
                amount = _amount(amounts[number], given[number], index(batch) + each)
                value += amount * flat[cell + index(2 * number)]
                rise += amount * flat[cell + index(2 * number + 1)]
            values[index(batch) + each] = value + rise * older[each]
