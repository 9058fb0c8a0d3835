"""The loops over members. Numba compiles them, since in NumPy each step would be another pass through memory.

The members are divided twice. A block, of up to 131,072 members, is the work that one core takes at a time: each loop
handles the block from `start` up to `stop`, and `in_blocks` runs the loop on every block. Within a block, the loops
that need ages take a batch of 1,024 members at a time. Batches affect only the speed.

The loops share these arguments:

    years_by_days  a table in which item n is the exact age in years of someone born n days before `today`
    today          the date of the extract of members, in days since 1970
    born           each member's date of birth, in days since 1970
    group          the number of each member's group of similar members, such as the deferred women
    is_given       a bit for each member, eight to a byte, which is set unless their amount is blank

A key is one number for a group and an age: group * AGES_PER_GROUP + age last birthday. With 128 ages to a group, a
member of group 2 who is aged 50.25 has the key 306.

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
AGES_PER_GROUP = OLDEST  # each group has a key for every whole age from 0 to OLDEST - 1
# The members in a block. Rounding depends on where a sum is split, so the size must not vary with the number of cores.
BLOCK = 131_072
# The members in a batch. Their ages are all looked up before any is used, so that the processor overlaps the look-ups.
_BATCH = 1024

# `_BITS[byte, n]` is bit n of that byte, counting from the lowest. For the byte 5, the row is 1, 0, 1, 0, 0, 0, 0, 0.
_BITS = (np.arange(256)[:, None] >> np.arange(8)) & 1
# A mask is -1 for a bit that is set, or else 0. All 64 bits of -1 are ones, so `x & -1` is x, whereas `x & 0` is 0.
_MASKS = -_BITS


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
    """The pool of threads for a process.

    `process_id` serves only as the key under which `@cache` keeps the pool. A forked process inherits its parent's
    cache but not its parent's threads, so it must make a pool of its own.
    """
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
    """A member's amount, or nil if it is blank.

    A blank amount may hold any number, even NaN, so multiplying it by 0 would not clear it. A mask does clear it, but
    `&` works only on integers. So `.view` reads the amount's 64 bits as an integer, without changing them, and then
    reads the masked bits as a float again. A float whose bits are all nil is 0.0.
    """
    # `>> 3` is `// 8`, and `& 7` is `% 8`. So member 19 has bit 3 of byte 2.
    mask = _MASKS[is_given[member >> uint64(3)], member & uint64(7)]
    bits = np.float64(amounts[member]).view(np.int64)
    return np.int64(bits & mask).view(np.float64)


@_inlined
def _exact_years(years_by_days: Array, days: int) -> Any:
    """The exact years since a date that was `days` ago, such as an age or a length of service.

    The days are capped, so that the look-up cannot fall outside the table. A date too early for the table gets its last
    item, which is nearly `OLDEST` years. So does a future date, because negative days become a huge number when they
    are unsigned. So dates after the extract's date must not reach the loops: `checks/member_rules.py` rejects them.
    """
    return years_by_days[np.minimum(uint64(days), uint64(len(years_by_days) - 1))]


@_inlined
def _fill_batch_keys(
    first: Any,
    stop: int,
    years_by_days: Array,
    today: int,
    born: Array,
    group: Array,
    ages_per_group: int,
    keys: Array,
    fractions: Array,
) -> Any:
    """Finds the key of each member in the batch that starts at member `first`, and returns the size of the batch.

    It fills `keys` with the members' keys, and `fractions` with the share of a year since each one's last birthday.
    """
    count = np.minimum(uint64(_BATCH), uint64(stop) - first)
    for position in range(count):
        age = _exact_years(years_by_days, today - born[first + position])
        whole_age = np.uint32(age)
        keys[position] = group[first + position] * ages_per_group + whole_age
        fractions[position] = age - whole_age
    return count


@compiled
def fill_status_and_sex(
    start: int, stop: int, status: Array, sex: Array, status_words: Array, sex_words: Array, codes: Array
) -> bool:
    """Fills `codes` with twice the number of each member's status, plus 1 for a man. Returns whether all were known.

    The codes are 0 and 1 for active women and men, 2 and 3 for deferred members, 4 and 5 for pensioners, and 6 and 7
    for dependants.

    Text is compared as numbers, for speed. `columns.text_as_numbers` gives each word as two 64-bit numbers: a head,
    which holds its length and first four letters, and a tail, which holds the rest. So "deferred" has the head
    (8, "defe") and the tail "rred". `status` and `sex` have a head and then a tail for each member. `status_words` has
    the same for the four statuses, and `sex_words` for F and M, which are so short that only their heads are compared.
    """
    status = status[2 * start : 2 * stop]
    sex = sex[2 * start : 2 * stop]
    codes = codes[start:stop]
    active_head, active_tail = status_words[0:2]
    deferred_head, deferred_tail = status_words[2:4]
    pensioner_head, pensioner_tail = status_words[4:6]
    dependant_head, dependant_tail = status_words[6:8]
    female_head, _, male_head, _ = sex_words
    unknown = 0
    for member in range(stop - start):
        head, tail = status[2 * member], status[2 * member + 1]
        is_active = (head == active_head) & (tail == active_tail)
        is_deferred = (head == deferred_head) & (tail == deferred_tail)
        is_pensioner = (head == pensioner_head) & (tail == pensioner_tail)
        is_dependant = (head == dependant_head) & (tail == dependant_tail)
        is_male = sex[2 * member] == male_head
        is_female = sex[2 * member] == female_head
        unknown |= not ((is_active | is_deferred | is_pensioner | is_dependant) & (is_male | is_female))
        # Each flag counts as 1 or 0, and at most one status is true. A deferred man gets 2 + 0 + 0 + 1 = 3.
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
    """Fills `accrued` with accrual * service * salary where the bit of `by_formula` is set, and else with `pension`.

    `joined` is each member's date of joining, in days since 1970. `by_formula` has a bit for each member, which must
    not be set if the member's `pension` is given. So at least one of the two amounts is nil, and adding them picks the
    other without an `if`.
    """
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
    ages_per_group: int,
    amounts: tuple[Array, ...],
    is_given: tuple[Array, ...],
    key_count: int,
) -> Array:
    """Sums each column of `amounts` by key. The result has shape (keys, columns + 1, 2).

    The last axis has the sum of the amounts, and then the sum of amount * share of a year since the birthday. A
    pension of 1,000 at age 50.25 adds 1,000 to the first and 250 to the second.

    The result has one more column than `amounts`, to mark the keys that are in use: `result[key, -1, 0]` is 1 if any
    member has that key. The sums cannot show this, because a member's amounts may all be nil.
    """
    width = 2 * len(amounts) + 2  # `sums` is flat, with this many numbers for each key
    keys, fractions = np.empty(_BATCH, uint64), np.empty(_BATCH)
    sums = np.zeros(key_count * width)
    for first in range(start, stop, _BATCH):
        count = _fill_batch_keys(
            uint64(first), stop, years_by_days, today, born, group, ages_per_group, keys, fractions
        )
        for position in range(count):
            row = keys[position] * uint64(width)
            fraction = fractions[position]
            for column in range(len(amounts)):
                amount = _amount_or_nil(amounts[column], is_given[column], uint64(first) + position)
                sums[row + uint64(2 * column)] += amount
                sums[row + uint64(2 * column + 1)] += amount * fraction
            sums[row + uint64(width - 2)] = 1  # marks the key as in use
    return sums.reshape(key_count, len(amounts) + 1, 2)


@compiled
def fill_member_values(
    start: int,
    stop: int,
    years_by_days: Array,
    today: int,
    born: Array,
    group: Array,
    ages_per_group: int,
    amounts: tuple[Array, ...],
    is_given: tuple[Array, ...],
    factors: Array,
    values: Array,
) -> None:
    """Fills `values` with the sum of each member's amounts times their factors, interpolated to the exact age.

    `factors` has shape (keys, columns, 2). Its last axis has the factor at the last birthday, and then the rise in the
    factor by the next birthday. If a pension of 1 is worth 12 at age 50 and 12.4 at age 51, the two are 12 and 0.4,
    and a pension of 1,000 at age 50.25 is worth 12,000 + 400 * 0.25 = 12,100.
    """
    flat_factors = factors.ravel()
    keys, fractions = np.empty(_BATCH, uint64), np.empty(_BATCH)
    for first in range(start, stop, _BATCH):
        count = _fill_batch_keys(
            uint64(first), stop, years_by_days, today, born, group, ages_per_group, keys, fractions
        )
        for position in range(count):
            row = keys[position] * uint64(2 * len(amounts))
            at_last_birthday = 0.0
            rise_to_next = 0.0
            for column in range(len(amounts)):
                amount = _amount_or_nil(amounts[column], is_given[column], uint64(first) + position)
                at_last_birthday += amount * flat_factors[row + uint64(2 * column)]
                rise_to_next += amount * flat_factors[row + uint64(2 * column + 1)]
            values[uint64(first) + position] = at_last_birthday + rise_to_next * fractions[position]
