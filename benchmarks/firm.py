"""Times a whole firm's month, with and without its reports. `make benchmark-firm` runs it.

There are three comparisons: with the first release, with ten times the schemes, and with years of history or an old
asset statement. `firm_runs.py` says what is timed.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.firm_runs import (
    EXTRACT_DATES,
    NEXT_MONTH,
    STATEMENT_DATES,
    FirmRuns,
    first_load,
    next_month,
    with_next_month,
)
from benchmarks.lineage import FUNDLINE, TRACE_REPEATS, added_to_a_run, trace_seconds
from benchmarks.timing import Ratio, print_ratios

_THREE_YEARS_EARLIER = NEXT_MONTH.replace(year=NEXT_MONTH.year - 3)
_PARTS = ("size", "history", "lineage")


def new_firm(folder: Path, schemes: int, program: Path = FUNDLINE) -> FirmRuns:
    """The runs of a firm that has no history."""
    load = first_load(folder, schemes, program=program)
    return with_next_month(folder, load, schemes, program)


def month_ratios(runs: FirmRuns, over: FirmRuns, aims: tuple[str, str]) -> Iterator[Ratio]:
    """One firm's month over another's: with its reports, and without."""
    yield Ratio("A month with its reports", runs.month_with_reports.seconds, over.month_with_reports.seconds, aims[0])
    yield Ratio("A month without them", runs.month.seconds, over.month.seconds, aims[1])


def compare_with_release(folder: Path, schemes: int, ours: FirmRuns, release: Path) -> None:
    released = new_firm(folder / "release", schemes, release)
    ratios = [
        *month_ratios(released, ours, aims=("at least 5", "at least 3")),
        Ratio("The first load", released.first_load.seconds, ours.first_load.seconds),
        Ratio("Reports on disk, in kB a scheme", released.report_bytes / 1000, ours.report_bytes / 1000, "at least 3"),
    ]
    print_ratios(f"The release over this code: {schemes:,} schemes", ratios)


def compare_sizes(folder: Path, schemes: int, tenth: FirmRuns, traces: int) -> None:
    whole = new_firm(folder / "whole", schemes)
    unchanged = next_month(folder / "whole", "--no-reports", expected_changes=0)
    ratios = [
        *month_ratios(whole, tenth, aims=("at most 10", "at most 10, and 60 s")),
        Ratio("The first load", whole.first_load.seconds, tenth.first_load.seconds, "at most 10"),
        Ratio("A trace", trace_seconds(folder / "whole", traces), trace_seconds(folder / "tenth", traces), "about 1"),
        Ratio("An unchanged month, over a month", unchanged.seconds, whole.month.seconds),
    ]
    print_ratios(f"{schemes:,} schemes over a tenth as many", ratios)
    peak_bytes = max(run.peak_bytes for run in (whole.first_load, whole.month, whole.month_with_reports))
    print(f"Peak memory: {peak_bytes / 1e9:.1f} GB (aim: within 8)")


def compare_histories(folder: Path, schemes: int, years: int) -> None:
    """Start-up would hide some growth, so each ratio is also given less the time of a firm that has one scheme."""
    start_up = new_firm(folder / "single", 1)
    new = new_firm(folder / "new", schemes)
    long_load = first_load(folder / "old", schemes, 12 * years, EXTRACT_DATES, STATEMENT_DATES)
    old = with_next_month(folder / "old", long_load, schemes)
    stale_load = first_load(folder / "stale", schemes, 1, EXTRACT_DATES[-2:], [_THREE_YEARS_EARLIER])
    stale = with_next_month(folder / "stale", stale_load, schemes)

    for title, runs, aim in ((f"{years} years of history", old, "at most 1.5"), ("A statement 3 years old", stale, "")):
        ratios = list(month_ratios(runs, new, aims=(aim, aim)))
        for ratio, fixed in zip(tuple(ratios), (start_up.month_with_reports, start_up.month), strict=True):
            label = f"{ratio.label}, less start-up"
            ratios.append(Ratio(label, ratio.seconds - fixed.seconds, ratio.over - fixed.seconds))
        ratios.append(Ratio("Reports on disk, in kB a scheme", runs.report_bytes / 1000, new.report_bytes / 1000))
        print_ratios(f"{title}: {schemes:,} schemes", ratios)


def measure_lineage(folder: Path, schemes: int) -> None:
    first_load(folder / "sampled", schemes)
    cost = added_to_a_run(folder / "sampled", f"{NEXT_MONTH:%Y-%m}")
    print(f"\nLineage adds {cost:.1%} to a month (aim: under 20%)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--schemes", type=int, default=5000, help="how many schemes; a tenth as many are timed too")
    parser.add_argument("--release", type=Path, help="the first release's `fundline`, to time on that tenth")
    parser.add_argument("--with-history", type=int, default=200, help="how many schemes are given years of history")
    parser.add_argument("--years", type=int, choices=range(1, 11), default=10, help="how long that history is")
    parser.add_argument("--sampled", type=int, default=100, help="how many schemes are run to time lineage")
    parser.add_argument("--traces", type=int, default=TRACE_REPEATS, help="how many times each trace is timed")
    parser.add_argument("--without", choices=_PARTS, nargs="+", default=[], help="the parts to leave out")
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the workspaces")
    options = parser.parse_args()
    if options.schemes < 10:
        parser.error("--schemes must be at least 10")

    with TemporaryDirectory() as temporary:
        folder = options.keep or Path(temporary)
        # Python and Numba compile on first use, which is not to be timed.
        for number, program in enumerate(filter(None, (FUNDLINE, options.release))):
            first_load(folder / f"warm-up {number}", 2, program=program)
        if options.release or "size" not in options.without:
            tenth = new_firm(folder / "tenth", options.schemes // 10)
            if options.release:
                compare_with_release(folder, options.schemes // 10, tenth, options.release)
            if "size" not in options.without:
                compare_sizes(folder, options.schemes, tenth, options.traces)
        if "history" not in options.without:
            compare_histories(folder, options.with_history, options.years)
        if "lineage" not in options.without:
            measure_lineage(folder, options.sampled)


if __name__ == "__main__":
    main()
