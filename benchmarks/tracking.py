"""Times `fundline track` against the monthly run of the same invented firm. The aim is a day under a fifth of a month.

Times are of the processor, summed over the command and its workers, and include starting Python. Two costs of a day are
given. *One new day* is what the daemon does each morning: it must open every scheme's files for the sake of one day.
*Each further day* is the cost when a command has several days to estimate, and so opens the files once for them all.
"""

import argparse
import json
import resource
import subprocess
import sys
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.firm_runs import FIRST_LOAD_MONTH, NEXT_MONTH, first_load
from benchmarks.lineage import FUNDLINE
from benchmarks.timing import Ratio, print_ratios
from fundline.pipelines.demo.market import write_curve_workbook

_TERMS = np.arange(2.5, 40.5, 0.5)
_LONG_YIELDS = {"nominal": 4.4, "real": 1.3}  # per cent, as the invented market has them at its end
_FURTHER_DAYS = 5


def write_daily_curves(folder: Path, days: Sequence[date]) -> None:
    """Adds invented curves for the days, which rise by 0.01% a day."""
    for curve, long_yield in _LONG_YIELDS.items():
        spot_rates = long_yield - 0.7 * np.exp(-_TERMS / 7)
        rates = {day: (spot_rates + 0.01 * number).round(4).tolist() for number, day in enumerate(days)}
        write_curve_workbook(folder / f"market/invented daily {curve} curve.xlsx", curve, _TERMS.tolist(), rates)


def processor_seconds(folder: Path, *arguments: str) -> tuple[float, str]:
    """Runs a `fundline` command, and returns the processor's time and what the command printed."""

    def seconds_so_far() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    start = seconds_so_far()
    finished = subprocess.run([FUNDLINE, "-w", folder, *arguments], capture_output=True, text=True, check=False)
    if finished.returncode:
        sys.exit(finished.stderr)
    return seconds_so_far() - start, finished.stdout


def track_seconds(folder: Path, to: date, expected_new: int) -> float:
    seconds, printed = processor_seconds(folder, "track", "--to", str(to))
    assert f" {expected_new:,} are new and 0 are restated" in printed, printed
    return seconds


def measure(folder: Path, schemes: int) -> list[Ratio]:
    """Invents a firm, tracks it through the first days of a month, and then runs that month."""
    first_load(folder, schemes)
    calendar_days = [FIRST_LOAD_MONTH + timedelta(days=number) for number in range(1, 15)]
    days = [day for day in calendar_days if day.weekday() < 5][: 2 + _FURTHER_DAYS + 1]
    write_daily_curves(folder, days)

    track_seconds(folder, days[0], expected_new=schemes)  # this reads the new market files, for every later command
    one_day = track_seconds(folder, days[1], expected_new=schemes)
    no_day = track_seconds(folder, days[1], expected_new=0)
    several_days = track_seconds(folder, days[-1], expected_new=schemes * (1 + _FURTHER_DAYS))
    month, printed = processor_seconds(folder, "run", "--month", f"{NEXT_MONTH:%Y-%m}", "--no-reports", "--json")
    assert sum(valuation["changed"] for valuation in json.loads(printed)["valuations"]) == schemes
    return [
        Ratio("One new day over a month", one_day, month, "under 0.2"),
        Ratio("Each further day over a month", (several_days - one_day) / _FURTHER_DAYS, month, "under 0.2"),
        Ratio("No new day over a month", no_day, month),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--schemes", type=int, default=5000, help="how many schemes the firm has")
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the workspace")
    options = parser.parse_args()
    with TemporaryDirectory() as temporary:
        ratios = measure(options.keep or Path(temporary, "firm"), options.schemes)
    print_ratios(f"{options.schemes:,} schemes", ratios)


if __name__ == "__main__":
    main()
