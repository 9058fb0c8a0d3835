"""How the benchmarks measure time and memory, and print their results.

Each result is a ratio of two times from the same run, since a ratio changes least from one machine to another.
This module is also used in the peers' own Python environment, so it must not import Fundline.
"""

import resource
import sys
import time
from collections.abc import Callable, Sequence
from statistics import median
from typing import NamedTuple

SECONDS = 4.0  # for which a job is repeated, unless the command line says otherwise
_FEWEST_REPEATS = 3


class Ratio(NamedTuple):
    """One row of a benchmark's results: a time, the time by which it is divided, and the target for that ratio."""

    label: str
    seconds: float
    over: float
    aim: str = ""


def seconds_taken(work: Callable[[], object], clock: Callable[[], float] = time.perf_counter) -> float:
    """Calls `work` once, and returns the seconds that it took."""
    start = clock()
    work()
    return clock() - start


def median_seconds(work: Callable[[], object], repeats: int, clock: Callable[[], float] = time.perf_counter) -> float:
    """Calls `work` a given number of times, and returns the median of the seconds that it took."""
    return median(seconds_taken(work, clock) for _ in range(repeats))


def settled_seconds(work: Callable[[], object], repeat_for: float) -> float:
    """Repeats `work` for `repeat_for` seconds, and at least three times, and returns the median time.

    One call comes first and is not counted, so that imports and compilation are left out.
    """
    work()
    times: list[float] = []
    while len(times) < _FEWEST_REPEATS or sum(times) < repeat_for:
        times.append(seconds_taken(work))
    return median(times)


def peak_bytes() -> int:
    """The most memory that this process has held at any time since it started."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024  # macOS counts bytes, and Linux kilobytes


def print_ratios(title: str, ratios: Sequence[Ratio]) -> None:
    print(f"\n{title:45}{'seconds':>11}{'over':>11}{'ratio':>10}  aim")
    for label, seconds, over, aim in ratios:
        print(f"{label:45}{seconds:11.4f}{over:11.4f}{seconds / over:10.3g}  {aim}")
