"""Times a whole firm's monthly run, at two sizes and after ten years of history. `make benchmark-firm` runs it.

The *first load* is a firm's first run, which must read every scheme's files. In the *month* that follows, only the
market data is new. Each time is for a whole `fundline` command, with its imports but without reports.
"""

import argparse
import json
import subprocess
import sys
import time
from contextlib import suppress
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import psutil

from benchmarks.invented_firm import MONTHS, write_firm, write_market
from benchmarks.lineage import FUNDLINE, TRACE_REPEATS, added_to_a_run, trace_seconds
from benchmarks.timing import Ratio, print_ratios

FIRST_LOAD_MONTH, NEXT_MONTH = MONTHS[-2:]
STATEMENT_DATES = [month for month in MONTHS if month.month % 3 == 0]
EXTRACT_DATES = [date(year, 3, 31) for year in (2015, 2018, 2021, 2024)]
_SECONDS_BETWEEN_MEMORY_READINGS = 0.25
_ERROR_CHARACTERS_SHOWN = 3000


class Run(NamedTuple):
    """What one `fundline run` cost."""

    seconds: float
    peak_bytes: int  # of all its processes together


def run(folder: Path, *options: str, expected_changes: int) -> Run:
    """Measures `fundline run` in a workspace, and checks how many of its schemes' months were given new figures."""
    command = [FUNDLINE, "run", "-w", folder, "--no-reports", "--json", *options]
    output_file = folder / ".out"
    error_file = folder / ".err"
    with output_file.open("wb") as output, error_file.open("wb") as errors:
        start = time.perf_counter()
        process = psutil.Popen(command, stdout=output, stderr=errors)
        peak_bytes = _peak_bytes_until_exit(process)
        seconds = time.perf_counter() - start
    if process.returncode:
        sys.exit(error_file.read_text()[-_ERROR_CHARACTERS_SHOWN:])

    valuations = json.loads(output_file.read_bytes())["valuations"]
    changes = sum(valuation["published"] and valuation["changed"] for valuation in valuations)
    assert changes == expected_changes, f"{changes} valuations changed, and not {expected_changes}"
    print(f"{folder.name} {' '.join(options)}: {seconds:.1f} s", file=sys.stderr)
    return Run(seconds, peak_bytes)


def _peak_bytes_until_exit(process: psutil.Popen) -> int:
    """Waits for a process to end, and returns the most memory that it and its workers were seen to hold together."""
    peak = 0
    while process.poll() is None:
        # A worker may end while it is being measured, and the wait usually times out.
        with suppress(psutil.Error, psutil.TimeoutExpired, subprocess.TimeoutExpired):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
            process.wait(_SECONDS_BETWEEN_MEMORY_READINGS)
    return peak


def first_load(folder: Path, schemes: int, years: int = 0) -> Run:
    """Invents a firm and runs it for the first time: for `years` years of months, or else for one month.

    The next month's market data is then put in the workspace, ready for `next_month`.
    """
    if years:
        members = write_firm(folder, schemes, EXTRACT_DATES, STATEMENT_DATES)
        month_count = 12 * years
    else:
        members = write_firm(folder, schemes, EXTRACT_DATES[-1:], STATEMENT_DATES[-1:])
        month_count = 1
    print(f"{schemes:,} schemes, with {members:,} members", file=sys.stderr)

    write_market(folder, FIRST_LOAD_MONTH)
    earliest_month = MONTHS[MONTHS.index(NEXT_MONTH) - month_count]
    period = ["--from", f"{earliest_month:%Y-%m}", "--to", f"{FIRST_LOAD_MONTH:%Y-%m}"]
    load = run(folder, *period, expected_changes=schemes * month_count)
    write_market(folder, NEXT_MONTH)
    return load


def next_month(folder: Path, expected_changes: int) -> Run:
    """Runs the month after the first load, and checks that it parsed no membership extract."""
    stored_extracts = set(folder.glob("store/tables/members/*"))
    assert stored_extracts, "the store's parsed extracts are not where this benchmark looks for them"
    month = run(folder, "--month", f"{NEXT_MONTH:%Y-%m}", expected_changes=expected_changes)
    assert set(folder.glob("store/tables/members/*")) == stored_extracts, "a member file was parsed"
    return month


def run_firms(folder: Path, options: argparse.Namespace) -> dict[str, Run]:
    """Makes four firms in the folder, and returns their runs by name.

    The firm "whole" has all the schemes, and "tenth" a tenth of them. The firm "old" has years of history, and "new"
    has as many schemes with none.
    """
    tenth = options.schemes // 10
    return {
        "tenth: first load": first_load(folder / "tenth", tenth),
        "tenth: month": next_month(folder / "tenth", expected_changes=tenth),
        "whole: first load": first_load(folder / "whole", options.schemes),
        "whole: month": next_month(folder / "whole", expected_changes=options.schemes),
        "whole: month again": next_month(folder / "whole", expected_changes=0),
        "new: first load": first_load(folder / "new", options.with_history),
        "new: month": next_month(folder / "new", expected_changes=options.with_history),
        "old: first load": first_load(folder / "old", options.with_history, options.years),
        "old: month": next_month(folder / "old", expected_changes=options.with_history),
    }


def ratios(runs: dict[str, Run], traces: dict[str, float], years: int) -> list[Ratio]:
    """Returns the rows of the results. `traces` has the seconds to trace a figure, by the name of the firm."""

    def ratio_of_runs(label: str, name: str, over: str, aim: str = "") -> Ratio:
        return Ratio(label, runs[name].seconds, runs[over].seconds, aim)

    return [
        ratio_of_runs("A month over the first load", "whole: month", "whole: first load", "under 0.1, and 60 s"),
        ratio_of_runs("An unchanged month over a month", "whole: month again", "whole: month"),
        ratio_of_runs("First load: ten times the schemes", "whole: first load", "tenth: first load", "at most 10"),
        ratio_of_runs("A month: ten times the schemes", "whole: month", "tenth: month", "at most 10"),
        ratio_of_runs(f"A month after {years} years over one after none", "old: month", "new: month", "at most 1.5"),
        Ratio("A trace over one in the demo", traces["whole"], traces["demo"], "about 1"),
        Ratio(f"A trace after {years} years over one in the demo", traces["old"], traces["demo"]),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--schemes", type=int, default=5000, help="how many schemes; a tenth as many are timed too")
    parser.add_argument("--with-history", type=int, default=200, help="how many schemes are given years of history")
    parser.add_argument("--years", type=int, choices=range(1, 11), default=10, help="how long that history is")
    parser.add_argument("--sampled", type=int, default=100, help="how many schemes are run to time lineage")
    parser.add_argument("--traces", type=int, default=TRACE_REPEATS, help="how many times each trace is timed")
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the workspaces")
    options = parser.parse_args()
    if options.schemes < 10:
        parser.error("--schemes must be at least 10")

    with TemporaryDirectory() as temporary:
        folder = options.keep or Path(temporary)
        runs = run_firms(folder, options)
        subprocess.run([FUNDLINE, "demo", folder / "demo"], capture_output=True, check=True)
        traces = {firm: trace_seconds(folder / firm, options.traces) for firm in ("demo", "whole", "old")}
        runs["sampled: first load"] = first_load(folder / "sampled", options.sampled)
        lineage_cost = added_to_a_run(folder / "sampled", f"{NEXT_MONTH:%Y-%m}")

    print_ratios(f"{options.schemes:,} schemes", ratios(runs, traces, options.years))
    print(f"Lineage adds {lineage_cost:.1%} to a month (aim: under 20%)")
    peak_bytes = max(measured.peak_bytes for measured in runs.values())
    print(f"Peak memory: {peak_bytes / 1e9:.1f} GB (aim: within 8)")


if __name__ == "__main__":
    main()
