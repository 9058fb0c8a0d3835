"""The loops over members. Numba compiles them, since in NumPy each step would be another pass through memory.

Each loop takes the members from `start` up to `stop`, and `in_blocks` runs it over all of them. The loops share these
arguments:

    years_by_days  a table in which item n is the exact age in years of someone born n days before `today`
    today          the date of the extract of members, in days since 1970
    born           each member's date of birth, in days since 1970
    group          the number of each member's group of similar members, such as the deferred women
    is_given       a bit for each member, eight to a byte, which is set unless their amount is blank

The loops are written for speed. They use bit masks in place of `if`, because members come in no order and the processor
would guess the branch wrongly half the time. Their indices are unsigned (`uint64`), which saves Numba from testing for
a negative index. Nothing here checks that an index is within its array.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from multiprocessing import current_process
from typing import Any, TypeVar, cast

import numba
import numpy as np
import polars as pl
from numpy import uint64
from numpy.typing import NDArray

from fundline.models.dates import OLDEST

Array = NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
BLOCK = 1 << 17  # the members in a block; it is fixed, so that sums do not depend on the number of cores
_BATCH = 1024  # this many members' ages are looked up before any is used, so that the processor overlaps the look-ups
_MASKS = -((np.arange(256)[:, None] >> np.arange(8)) & 1)  # by byte and bit: all ones if the bit is set, or else nil


def compiled(function: F, **options: Any) -> F:
    """Has Numba compile a function when it is first called, and keep the compiled code on disk if it can."""
    try:
        return cast(F, numba.njit(function, nogil=True, cache=True, **options))
    except RuntimeError:  # there is nowhere to keep the compiled code
        return cast(F, numba.njit(function, nogil=True, **options))


def _inlined(function: F) -> F:
    return compiled(function, inline="always")


@cache
def _thread_pool(process_id: int) -> ThreadPoolExecutor:
    """The pool of threads for a process. Each process has its own, since threads do not survive a fork."""
    return ThreadPoolExecutor(pl.thread_pool_size())


def in_blocks(loop: Callable[..., T], count: int, *arguments: object) -> list[T]:
    """Runs one of this module's loops over `count` members on every core, and returns each block's result in order."""
    starts = range(0, count, BLOCK)
    unclaimed = iter(starts)  # shared by the threads, so that each block is taken once
    results: dict[int, T] = {}

    def run_unclaimed_blocks() -> None:
        for start in unclaimed:
            results[start] = loop(start, min(start + BLOCK, count), *arguments)

    other_threads = min(pl.thread_pool_size(), len(starts)) - 1
    running = [_thread_pool(current_process().pid).submit(run_unclaimed_blocks) for _ in range(other_threads)]
    run_unclaimed_blocks()
    for thread in running:
        thread.result()
    return [results[start] for start in starts]


@_inlined
def _amount_or_nil(amounts: Array, is_given: Array, member: Any) -> Any:
    """A member's amount, or nil if it is blank."""
    # The member's bit is number (member % 8) in byte (member // 8). A mask of all ones keeps the amount's 64 bits as
    # they are, and a mask of nil turns them into 0.0.
    mask = _MASKS[is_given[member >> uint64(3)], member & uint64(7)]
    bits = np.float64(amounts[member]).view(np.int64)
    return np.int64(bits & mask).view(np.float64)


@_inlined
def _exact_years(years_by_days: Array, days: int) -> Any:
    return years_by_days[np.minimum(uint64(days), uint64(len(years_by_days) - 1))]


@_inlined
def _locate_batch(
    first: Any, stop: int, years_by_days: Array, today: int, born: Array, group: Array, keys: Array, fractions: Array
) -> Any:
    """Finds the place of each member in the batch that starts at `first`, and returns the number of members in it.

    It fills `keys` with group * OLDEST + age last birthday, and `fractions` with the share of a year since then.
    """
    count = np.minimum(uint64(_BATCH), uint64(stop) - first)
    for position in range(count):
        age = _exact_years(years_by_days, today - born[first + position])
        whole_age = np.uint32(age)
        keys[position] = group[first + position] * OLDEST + whole_age
        fractions[position] = age - whole_age
    return count


@compiled
def fill_status_and_sex(
    start: int, stop: int, status: Array, sex: Array, status_words: Array, sex_words: Array, codes: Array
) -> bool:
    """Fills `codes` with twice the number of each member's status, plus 1 for a man. Returns whether all were known.

    All text comes from `columns.text_as_numbers`, which gives two numbers for each word. `status_words` has the four
    statuses in their order. `sex_words` has F and M, which differ in their first number.
    """
    status = status[2 * start : 2 * stop]
    sex = sex[2 * start : 2 * stop]
    codes = codes[start:stop]
    active_1, active_2, deferred_1, deferred_2, pensioner_1, pensioner_2, dependant_1, dependant_2 = status_words
    female, _, male, _ = sex_words
    unknown = 0
    for member in range(stop - start):
        first, second = status[2 * member], status[2 * member + 1]
        is_active = (first == active_1) & (second == active_2)
        is_deferred = (first == deferred_1) & (second == deferred_2)
        is_pensioner = (first == pensioner_1) & (second == pensioner_2)
        is_dependant = (first == dependant_1) & (second == dependant_2)
        is_male = sex[2 * member] == male
        is_female = sex[2 * member] == female
        unknown |= not ((is_active | is_deferred | is_pensioner | is_dependant) & (is_male | is_female))
        codes[member] = 2 * is_deferred + 4 * is_pensioner + 6 * is_dependant + is_male
    return unknown == 0


@compiled
def fill_accrued_pensions(
    start: int,
    stop: int,
    years_by_days: Array,
    today: int,
    accrual: float,
    joined: Array,
    salary: Array,
    by_formula: Array,
    pension: Array,
    is_given: Array,
    accrued: Array,
) -> None:
    """Fills `accrued` with accrual * service * salary where the bit of `by_formula` is set, and else with `pension`."""
    for member in range(uint64(start), uint64(stop)):
        service = _exact_years(years_by_days, today - joined[member])
        from_formula = accrual * service * _amount_or_nil(salary, by_formula, member)
        accrued[member] = from_formula + _amount_or_nil(pension, is_given, member)


@compiled
def sum_by_group_and_age(
    start: int,
    stop: int,
    years_by_days: Array,
    today: int,
    born: Array,
    group: Array,
    amounts: tuple[Array, ...],
    is_given: tuple[Array, ...],
    group_count: int,
) -> Array:
    """Sums each column of `amounts` by group and age last birthday. Shape (group_count * OLDEST, columns + 1, 2).

    The last axis has the sum of the amounts, and the sum of amount * share of a year since the birthday. In the extra
    last column, the first of those two places is 1 if the group has any member of that age.
    """
    width = 2 * len(amounts) + 2
    keys, fractions = np.empty(_BATCH, uint64), np.empty(_BATCH)
    sums = np.zeros(group_count * OLDEST * width)
    for first in range(start, stop, _BATCH):
        count = _locate_batch(uint64(first), stop, years_by_days, today, born, group, keys, fractions)
        for position in range(count):
            row = keys[position] * uint64(width)
            fraction = fractions[position]
            for column in range(len(amounts)):
                amount = _amount_or_nil(amounts[column], is_given[column], uint64(first) + position)
                sums[row + uint64(2 * column)] += amount
                sums[row + uint64(2 * column + 1)] += amount * fraction
            sums[row + uint64(width - 2)] = 1
    return sums.reshape(group_count * OLDEST, len(amounts) + 1, 2)


@compiled
def fill_member_values(
    start: int,
    stop: int,
    years_by_days: Array,
    today: int,
    born: Array,
    group: Array,
    amounts: tuple[Array, ...],
    is_given: tuple[Array, ...],
    factors: Array,
    values: Array,
) -> None:
    """Fills `values` with the sum of each member's amounts times their factors, interpolated to the exact age.

    `factors` has shape (keys, columns, 2), where a key is group * OLDEST + age last birthday. Its last axis has the
    factor at that age, and the rise in the factor by the next birthday.
    """
    flat_factors = factors.ravel()
    keys, fractions = np.empty(_BATCH, uint64), np.empty(_BATCH)
    for first in range(start, stop, _BATCH):
        count = _locate_batch(uint64(first), stop, years_by_days, today, born, group, keys, fractions)
        for position in range(count):
            row = keys[position] * uint64(2 * len(amounts))
            at_last_birthday = 0.0
            rise_to_next = 0.0
            for column in range(len(amounts)):
                amount = _amount_or_nil(amounts[column], is_given[column], uint64(first) + position)
                at_last_birthday += amount * flat_factors[row + uint64(2 * column)]
                rise_to_next += amount * flat_factors[row + uint64(2 * column + 1)]
            values[uint64(first) + position] = at_last_birthday + rise_to_next * fractions[position]
