"""Times the valuation of a scheme with all the UK's rules against that of the plain scheme in `job.py`.

Both go by the default path, with every check, from a CSV file to each member's value and the scheme's yearly payments.
Each size of each scheme is timed in a process of its own, so that its peak memory is its own.
"""

import argparse
import cProfile
import multiprocessing
import pstats
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple, TypeVar

import polars as pl

from benchmarks import job, uk_scheme, valuation
from benchmarks.timing import Ratio, median_seconds, peak_bytes, print_ratios
from fundline.pipelines import api

T = TypeVar("T")

_WARM_UP_MEMBERS = 1000
_AGREEMENT = 1e-6  # between the members' values and the cash flows' values, which are worked out separately


class Measurement(NamedTuple):
    """The result of timing one scheme at one size."""

    seconds: float
    peak_bytes: int


def value(folder: Path, count: int) -> None:
    """Values the scheme in a folder on its extract of `count` members. Ends the benchmark if the results disagree."""
    market = folder / "market.csv"
    scheme = api.Scheme(folder / "scheme.toml")
    members = api.Valuation(
        scheme, folder / f"{count}.csv", job.VALUATION_DATE, market=market if market.exists() else None
    )
    result = members.on("first")
    by_member = result.members()["liability"].sum()
    by_year = result.cash_flows()["present_value"].sum()
    if not abs(by_member / by_year - 1) <= _AGREEMENT:
        sys.exit(f"The members' values come to {by_member:,.0f}, but the cash flows' come to {by_year:,.0f}.")


def measure(folder: Path, count: int, repeats: int) -> Measurement:
    """Times the valuation, after a small one that takes the time for imports and compilation."""
    value(folder, _WARM_UP_MEMBERS)
    return Measurement(median_seconds(partial(value, folder, count), repeats), peak_bytes())


def write_extract(folder: Path, invent_members: Callable[[int], pl.DataFrame], count: int) -> None:
    invent_members(count).write_csv(folder / f"{count}.csv")


def in_new_process(work: Callable[[], T]) -> T:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work).result()


def measured_at_sizes(
    folder: Path, invent_members: Callable[[int], pl.DataFrame], counts: list[int], repeats: int
) -> list[Measurement]:
    """Invents an extract of each size for the scheme in a folder, and times its valuation."""
    write_extract(folder, invent_members, _WARM_UP_MEMBERS)
    measurements = []
    for count in counts:
        print(f"Timing {count:,} members of the {folder.name} scheme", file=sys.stderr)
        # A process starts with its parent's peak memory, so the members are not invented in this one.
        in_new_process(partial(write_extract, folder, invent_members, count))
        measurements.append(in_new_process(partial(measure, folder, count, repeats)))
    return measurements


def print_profile(folder: Path, count: int) -> None:
    """Prints the functions of Fundline in which one valuation of the UK scheme spends most time."""
    for size in (_WARM_UP_MEMBERS, count):
        write_extract(folder, uk_scheme.invent_members, size)
    value(folder, _WARM_UP_MEMBERS)
    with cProfile.Profile() as profile:
        value(folder, count)
    pstats.Stats(profile).sort_stats("cumulative").print_stats("fundline", 60)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=3, help="how many times each valuation is timed")
    parser.add_argument("--profile", action="store_true", help="show where the time goes, in place of the ratios")
    options = parser.parse_args()
    count = options.members

    with TemporaryDirectory() as temporary:
        plain_folder, uk_folder = Path(temporary, "plain"), Path(temporary, "UK")
        plain_folder.mkdir()
        uk_folder.mkdir()
        valuation.write_scheme(plain_folder)
        uk_scheme.write_scheme(uk_folder)
        if options.profile:
            print_profile(uk_folder, count)
            return
        (plain,) = measured_at_sizes(plain_folder, job.invent_members, [count], options.repeats)
        uk, larger = measured_at_sizes(uk_folder, uk_scheme.invent_members, [count, 10 * count], options.repeats)

    ratios = [
        Ratio("All the UK's rules over the plain scheme", uk.seconds, plain.seconds),
        Ratio("All the UK's rules: ten times the members", larger.seconds, uk.seconds, "at most 12"),
    ]
    print_ratios(f"{count:,} members, from CSV, checked", ratios)
    peaks = {"the plain scheme": plain, "all the UK's rules": uk, "ten times the members": larger}
    for name, measurement in peaks.items():
        print(f"Peak memory for {name}: {measurement.peak_bytes / 1e9:.1f} GB")


if __name__ == "__main__":
    main()
